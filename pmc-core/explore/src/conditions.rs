//! The conditions that make a point (a value for each parameter) valid: probabilities lie between 0
//! and 1, rows add up to 1, rates and rewards are not negative, and declared ranges are met.

use pmc_base::diagnostic::Span;
use pmc_base::scalar::Scalar;
use pmc_circuit::{Binary, Circuit, Node, Number, Op};
use pmc_model::Param;
use rustc_hash::FxHashSet;

/// What a number is for, which decides the values that it may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ConditionRole {
    Probability,
    /// The total of a command's probabilities.
    Row,
    Rate,
    Reward,
    /// A bound on time or a reward, or the length of an interval.
    Bound,
    /// A parameter with a declared range.
    Range,
    /// A parameter that nothing else bounds.
    Parameter,
}

/// `low <= number <= high`, where an infinite end still demands a finite number.
#[derive(Clone, Debug)]
pub struct Condition {
    pub number: Number,
    pub low: Scalar,
    pub high: Scalar,
    pub role: ConditionRole,
    pub span: Span,
}

/// Collects conditions while a model is explored, once for each number and role.
#[derive(Debug, Default)]
pub struct Conditions {
    list: Vec<Condition>,
    seen: FxHashSet<(Number, ConditionRole)>,
}

impl ConditionRole {
    /// The lowest and the highest value that a number in this role may take.
    pub fn limits(self) -> (Scalar, Scalar) {
        match self {
            Self::Probability => (Scalar::ZERO, Scalar::ONE),
            // The tolerance is that of PRISM, whose models rely on it.
            Self::Row => (Scalar::fraction(99_999, 100_000), Scalar::fraction(100_001, 100_000)),
            Self::Rate | Self::Reward | Self::Bound => (Scalar::ZERO, Scalar::INFINITY),
            Self::Range | Self::Parameter => {
                (Scalar::from_float(f64::NEG_INFINITY), Scalar::INFINITY)
            }
        }
    }

    /// Whether a constant is finite and within the limits of this role.
    pub fn admits(self, value: &Scalar) -> bool {
        let (low, high) = self.limits();
        is_between(value, &low, &high)
    }
}

fn is_between(value: &Scalar, low: &Scalar, high: &Scalar) -> bool {
    let at_most = |a: &Scalar, b: &Scalar| a.compare_loosely(b).is_some_and(|order| order.is_le());
    value.is_finite() && at_most(low, value) && at_most(value, high)
}

impl Condition {
    /// How far outside its limits rounding may put the number: `1-x-y` at 0.9 and 0.1 is below 0.
    fn tolerance(&self, circuit: &Circuit) -> f64 {
        let rounds = circuit.cancels(self.number) && self.role == ConditionRole::Probability;
        if rounds {
            f64::from(circuit.slack(self.number).get()) + 2.0 * circuit.float.rounding()
        } else {
            0.0
        }
    }

    /// Whether this condition holds wherever each parameter meets its own conditions.
    fn always_holds(&self, circuit: &Circuit) -> bool {
        // `min` and `max` can hide from an interval that a number is NaN.
        let clamps =
            |node: Node| matches!(circuit.op(node), Op::Binary(Binary::Min | Binary::Max, ..));
        let range = circuit.range(self.number);
        let largest = circuit.float.largest();
        self.low.interval().high.max(-largest) <= range.low
            && range.high <= self.high.interval().low.min(largest)
            && !circuit.cone(&[self.number]).into_iter().any(clamps)
    }

    /// The least and the greatest float that meet this condition, allowing for rounding.
    pub fn floats(&self, circuit: &Circuit) -> [f64; 2] {
        let tolerance = self.tolerance(circuit);
        let largest = circuit.float.largest();
        [self.low.to_f64() - tolerance, self.high.to_f64() + tolerance]
            .map(|end| end.clamp(-largest, largest))
    }

    /// Whether `value` meets this condition, allowing for rounding.
    pub fn admits(&self, value: &Scalar, circuit: &Circuit) -> bool {
        let tolerance = Scalar::from_float(self.tolerance(circuit));
        is_between(
            value,
            &self.low.apply(Binary::Sub, &tolerance),
            &self.high.apply(Binary::Add, &tolerance),
        )
    }

    /// The condition as an inequality for messages. `names` are the names of the parameters.
    pub fn describe(&self, circuit: &Circuit, names: &[String]) -> String {
        let number = circuit.display(self.number, names);
        match (self.role, self.low.is_finite(), self.high.is_finite()) {
            (ConditionRole::Row, ..) => format!("{number} = 1, within 1e-5"),
            (_, true, true) => format!("{} <= {number} <= {}", self.low, self.high),
            (_, true, false) => format!("{} <= {number} < inf", self.low),
            (_, false, true) => format!("-inf < {number} <= {}", self.high),
            _ => format!("{number} is finite"),
        }
    }
}

impl Conditions {
    /// Requires a parametric `number` to be within the limits of its role, and lets the circuit
    /// assume that it is.
    pub fn require(
        &mut self,
        circuit: &mut Circuit,
        mut number: Number,
        role: ConditionRole,
        span: Span,
    ) {
        if !self.seen.insert((number, role)) {
            return;
        }
        circuit.assume_not_negative(number);
        if let Op::Binary(Binary::Mul, factor, rest) = circuit.op(number)
            && circuit.value(factor).is_some_and(|value| value.is_finite() && value.to_f64() > 0.0)
        {
            let rest: Number = circuit.typed(rest);
            circuit.assume_not_negative(rest);
            // `n*lambda` is one condition, not one for each n.
            if matches!(role, ConditionRole::Rate | ConditionRole::Reward) {
                if !self.seen.insert((rest, role)) {
                    return;
                }
                number = rest;
            }
        }
        let (low, high) = role.limits();
        circuit.assume(number, &low, &high);
        self.list.push(Condition { number, low, high, role, span });
    }

    /// Demands the bounds of each parameter's type, and if `with_ranges` is set, its declared range.
    pub fn require_ranges(&mut self, circuit: &mut Circuit, params: &[Param], with_ranges: bool) {
        for (index, param) in params.iter().enumerate() {
            let range = param
                .range
                .as_ref()
                .filter(|&range| with_ranges && Some(range) != param.limits.as_ref());
            for (low, high) in range.into_iter().chain(&param.limits).cloned() {
                let number = circuit.param(index);
                circuit.assume(number, &low, &high);
                let role = ConditionRole::Range;
                self.list.push(Condition { number, low, high, role, span: param.span });
            }
        }
    }

    /// The whole list, without what other conditions on the same parameters imply.
    pub fn finish(mut self, circuit: &mut Circuit, params: &[Param]) -> Vec<Condition> {
        let bounded: FxHashSet<Number> =
            self.list.iter().map(|condition| condition.number).collect();
        for (index, param) in params.iter().enumerate() {
            let number = circuit.param(index);
            let role = ConditionRole::Parameter;
            if !bounded.contains(&number) {
                let (low, high) = role.limits();
                self.list.push(Condition { number, low, high, role, span: param.span });
            }
        }
        self.list.retain(|condition| match circuit.op(condition.number) {
            Op::Binary(Binary::Sub, Node::ONE, rest)
                if self.seen.contains(&(circuit.typed(rest), ConditionRole::Probability)) =>
            {
                false
            }
            Op::Param(_) => true,
            _ => !condition.always_holds(circuit),
        });
        // An error should name a parameter itself before an expression that it is in.
        self.list.sort_by_key(|condition| match circuit.op(condition.number) {
            Op::Param(index) => index,
            _ => u32::MAX,
        });
        self.list
    }
}
