//! Masses: their arithmetic, and the ways from a number to one and back.

use pmc_base::scalar::Scalar;

use super::{Binary, Circuit, Handle, Margin, Mass, Node, Number, Op, Sort, Truth, nodes};

impl Circuit {
    pub fn constant_mass(&mut self, value: Scalar) -> Mass {
        debug_assert!(!value.is_negative(), "{value} is no mass");
        Mass(self.constant(value).0)
    }

    pub fn sum(&mut self, a: impl Into<Mass>, b: impl Into<Mass>) -> Mass {
        Mass(self.binary(Binary::MassAdd, a.into().0, b.into().0))
    }

    pub fn product(&mut self, a: impl Into<Mass>, b: impl Into<Mass>) -> Mass {
        Mass(self.binary(Binary::MassMul, a.into().0, b.into().0))
    }

    pub fn quotient(&mut self, a: Mass, b: Mass) -> Mass {
        Mass(self.binary(Binary::MassDiv, a.0, b.0))
    }

    /// A quotient that is at most 1, since `part` is a term of `whole`.
    pub fn share(&mut self, part: Mass, whole: Mass) -> Mass {
        Mass(self.binary(Binary::MassShare, part.0, whole.0))
    }

    /// The sum, pairwise.
    pub fn sum_all(&mut self, terms: &[Mass]) -> Mass {
        Mass(self.balanced(Binary::MassAdd, terms))
    }

    /// The sum, with constants and equal terms collected.
    pub fn total_mass(&mut self, terms: &[Mass]) -> Mass {
        Mass(self.collected(Binary::MassAdd, terms))
    }

    pub fn product_all(&mut self, factors: &[Mass]) -> Mass {
        Mass(self.balanced(Binary::MassMul, factors))
    }

    pub fn mass_power(&mut self, base: Mass, exponent: u64) -> Mass {
        Mass(self.whole_power(Binary::MassMul, base.0, exponent))
    }

    /// The least of some masses, or 0 if there are none.
    pub fn least_mass(&mut self, masses: &[Mass]) -> Mass {
        self.extreme_mass(false, masses)
    }

    /// The greatest or the least of some masses. Choosing one adds no error.
    pub fn extreme_mass(&mut self, is_greatest: bool, masses: &[Mass]) -> Mass {
        // The result has the sort of its operands.
        let as_mass = |&mass: &Mass| match self.sort(mass.0) {
            Sort::Truth if masses.len() > 1 => self.intern(Op::ToMass(mass.0)),
            _ => mass.0,
        };
        let operands: Vec<Node> = masses.iter().map(as_mass).collect();
        Mass(self.balanced(if is_greatest { Binary::Max } else { Binary::Min }, &operands))
    }

    /// Compares masses as they are computed, without their margins. That is enough for a range test.
    pub fn is_at_most(&mut self, a: Mass, b: Mass) -> Truth {
        self.comparison(Binary::LessOrEqual, a.0, b.0)
    }

    /// The mass of a number that is not negative at any valid point.
    pub fn mass(&mut self, number: Number) -> Mass {
        if let Some(&known) = self.masses.get(&number) {
            return known;
        }
        let mass = match self.op(number) {
            Op::Constant(index) => {
                self.constant_mass(self.constants[index as usize].apply(Binary::Max, &Scalar::ZERO))
            }
            _ if self.sort(number.0) == Sort::Truth => Mass(number.0),
            Op::Binary(op @ (Binary::Add | Binary::Mul | Binary::Div), a, b)
                if self.is_not_negative(a) && self.is_not_negative(b) =>
            {
                let a = self.mass(Number(a));
                let b = self.mass(Number(b));
                match op {
                    Binary::Add => self.sum(a, b),
                    Binary::Mul => self.product(a, b),
                    _ => self.quotient(a, b),
                }
            }
            _ => {
                let weight = self.intern(Op::ToMass(number.0));
                self.note_if_delicate(weight, number.0);
                Mass(weight)
            }
        };
        self.masses.insert(number, mass);
        mass
    }

    /// The number of a mass, with the margin that follows from its operations.
    pub fn number(&mut self, mass: Mass, is_probability: bool) -> Number {
        self.number_in_range(mass, f64::INFINITY, is_probability, Truth::TRUE)
    }

    /// The number of a mass that plain floats get right only where `in_range` holds. `error` is the
    /// solver's own bound on its relative error; the tighter of that and the bound from its
    /// operations is used.
    pub fn number_in_range(
        &mut self,
        mass: Mass,
        error: f64,
        is_probability: bool,
        in_range: Truth,
    ) -> Number {
        if self.is_constant(mass) {
            return if is_probability {
                self.min(Number(mass.0), Number::ONE)
            } else {
                Number(mass.0)
            };
        }
        let margin = Margin::new(error.min(self.error(mass)));
        Number(self.intern(Op::ToNumber { mass: mass.0, margin, is_probability, in_range }))
    }

    /// Caps a result at 1, where it is known to be a probability though its solver was not told so.
    pub fn at_most_one(&mut self, result: Number) -> Number {
        match self.op(result) {
            Op::ToNumber { mass, margin, in_range, .. } => {
                Number(self.intern(Op::ToNumber { mass, margin, is_probability: true, in_range }))
            }
            Op::Constant(_) => self.min(result, Number::ONE),
            _ => result,
        }
    }

    /// The truths that must all hold for plain floats to have the range for the roots. The nodes
    /// where `is_known` holds are skipped, with all that lies behind them.
    pub fn range_tests(&self, roots: &[impl Handle], is_known: &dyn Fn(Node) -> bool) -> Vec<Node> {
        let is_huge = |operand: Node| {
            let is_huge = |value: &Scalar| value.to_f64() > self.float.max_magnification();
            self.value(operand).is_some_and(|value| value.is_finite() && is_huge(value))
        };
        let mut tests = Vec::new();
        for node in self.cone_until(roots, is_known).into_iter().filter(|&node| !is_known(node)) {
            tests.extend(self.node_tests.get(&node).map(|test| test.0));
            match self.op(node) {
                Op::ToNumber { in_range, .. } if in_range != Truth::TRUE => tests.push(in_range.0),
                // Such a factor would bring to light what has underflowed in the other.
                Op::Binary(Binary::MassMul | Binary::MassDiv, a, _) if is_huge(a) => {
                    tests.push(Node::ZERO);
                }
                _ => {}
            }
        }
        tests.sort_unstable();
        tests.dedup();
        tests
    }

    /// Adds a range test to each weight in `masses` that may be too large for plain floats. A reward
    /// multiplies every probability that leads to it, and so whatever has underflowed in those.
    pub fn test_sizes(&mut self, masses: &[Mass]) {
        let most = self.float.max_magnification();
        let limit = self.constant_mass(Scalar::from_float(most));
        for node in self.cone_until(masses, |node| matches!(self.op(node), Op::ToMass(_))) {
            let is_open = matches!(self.op(node), Op::ToMass(_) | Op::Binary(Binary::MassDiv, ..));
            if is_open && self.range(node).high > most {
                let fits = self.is_at_most(Mass(node), limit);
                self.node_tests.insert(node, fits);
            }
        }
    }

    /// Adds a range test to a time bound if it could magnify an underflow in one of the `rates`.
    pub fn test_duration(&mut self, duration: Mass, mut rates: impl Iterator<Item = Mass>) {
        let may_underflow = |rate: Mass| {
            (self.is_delicate(rate.0) || matches!(self.op(rate), Op::Binary(..)))
                && self.range(rate).low < self.float.least_normal()
        };
        if rates.any(may_underflow) {
            self.test_sizes(&[duration]);
        }
    }

    /// Records `second`, a truth that can stand in for the range test `test`, and holds at all but
    /// extreme points. Pass false if there is no such truth.
    pub fn add_second_test(&mut self, test: Truth, second: Truth) {
        // Two results can share a test, and each then needs its own second one.
        let known = self.second_tests.get(&test).copied().unwrap_or(Truth::TRUE);
        let both = self.and(known, second);
        self.second_tests.insert(test, both);
    }

    /// The truth that can stand in for a range test, if one was recorded.
    pub fn second_test(&self, test: Node) -> Option<Node> {
        self.second_tests
            .get(&Truth(test))
            .map(|second| second.0)
            .filter(|&second| second != Node::ZERO)
    }

    /// The roots, and their `range_tests`.
    pub fn with_range_tests(&self, roots: &[impl Handle]) -> Vec<Node> {
        [nodes(roots), self.range_tests(roots, &|_| false)].concat()
    }
}
