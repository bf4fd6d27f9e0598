//! Single points: floats to find a good one, and enclosures to be sure of it.

use std::cell::Cell;

use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Handle, Node, Tape};
use pmc_explore::ConditionRole;
use pmc_runtime::number::interval::Interval;

use super::decimal::{MAX_DIGITS, rounded};
use super::exact;
use super::logic::Logic;
use super::region::Region;
use super::sloped::UNIT;
use super::work::Work;

/// Where floats leave less of a margin than this, a requirement may be met exactly.
pub const NEAR: f64 = 1e-13;
/// A point is tried with so many digits in turn, so that the one which is shown is short.
const DIGITS: [usize; 9] = [1, 2, 3, 4, 6, 8, 10, 12, MAX_DIGITS];
/// A coordinate from the secant method is rounded to this many digits, to drop its rounding noise.
const SOLVED_DIGITS: usize = 13;
/// How far rounding may take the number of a condition past its limit.
const SLACK: f64 = 4.0 * f64::EPSILON;
/// The work of one operation on fractions, where one on intervals counts 1.
const EXACT_WORK: u64 = 64;
/// How many operations on floats count as one on intervals.
const FLOATS_PER_UNIT: u64 = 4;
/// Fractions get at most one part in so many of the budget, since a tie along a curve asks for them again and again.
const EXACT_PART: u64 = 4;

/// The requirements and the value at a valid point, in plain floats and without a guarantee.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// By how much the requirements hold, relative to their bounds. It is negative where they fail.
    pub margin: f64,
    #[cfg_attr(not(feature = "command"), expect(dead_code, reason = "only optima read it"))]
    pub value: f64,
}

/// Enclosures of the truth of the requirements and of the value.
#[derive(Clone, Copy, Debug)]
pub struct Enclosures {
    pub truth: Interval,
    pub value: Interval,
}

/// Evaluates the conditions, the requirements and the value at single points.
pub struct Points<'a> {
    circuit: &'a Circuit,
    region: &'a Region<'a>,
    logic: &'a Logic,
    work: &'a Work<'a>,
    /// The number of each condition, and its parameters.
    conditions: Vec<(Tape<'a>, Vec<usize>)>,
    /// Computes the value, and then the two sides of each leaf of the logic.
    guesses: Tape<'a>,
    /// The value, and then the truth of each leaf. `enclosures` is their tape.
    roots: Vec<Node>,
    enclosures: Tape<'a>,
    operations: u64,
    exact_work: Cell<u64>,
}

impl<'a> Points<'a> {
    pub fn new(
        circuit: &'a Circuit,
        region: &'a Region,
        (logic, value): (&'a Logic, Node),
        operations: u64,
        work: &'a Work,
    ) -> Self {
        let sides = logic.leaves.iter().flat_map(|leaf| leaf.sides.unwrap_or([leaf.truth; 2]));
        let guesses = circuit.tape(&[value].into_iter().chain(sides).collect::<Vec<_>>());
        let roots: Vec<Node> =
            [value].into_iter().chain(logic.leaves.iter().map(|leaf| leaf.truth)).collect();
        let numbers = region.conditions.iter().map(|condition| [condition.number]);
        let conditions: Vec<_> =
            numbers.map(|number| (circuit.tape(&number), circuit.params_of(&number))).collect();
        let enclosures = circuit.tape(&roots);
        let exact_work = Cell::new(0);
        Self {
            circuit,
            region,
            logic,
            work,
            conditions,
            guesses,
            roots,
            enclosures,
            operations,
            exact_work,
        }
    }

    /// Moves a point into the ranges, and onto each condition that it breaks. False if it is still not valid.
    pub fn repair(&self, point: &mut [f64]) -> bool {
        self.region.clamp(point);
        self.work.spend(self.conditions.len() as u64);
        for index in 0..self.conditions.len() {
            for &param in self.conditions[index].1.iter().rev() {
                let Some(target) = self.target(index, point) else { break };
                self.solve(index, target, param, point);
            }
        }
        (0..self.conditions.len()).all(|index| self.target(index, point).is_none())
    }

    /// The value to which the number of a broken condition must be moved. `None` if the condition
    /// is met.
    fn target(&self, index: usize, point: &[f64]) -> Option<f64> {
        let condition = self.region.conditions[index];
        let number = self.conditions[index].0.run(point)[0];
        let low = condition.low.to_f64();
        let high = condition.high.to_f64();
        let is_met = number.is_finite() && (low - SLACK..=high + SLACK).contains(&number);
        let nearest =
            if condition.role == ConditionRole::Row { 1.0 } else { number.max(low).min(high) };
        (!is_met).then_some(nearest)
    }

    /// Moves `param` within its range until the number of a condition is `target`, by the secant
    /// method.
    fn solve(&self, index: usize, target: f64, param: usize, point: &mut [f64]) {
        const STEPS: usize = 8;
        let [low, high] = self.region.inner[param];
        let mut current = point[param];
        let mut miss = |x: f64| {
            point[param] = x;
            self.conditions[index].0.run(point)[0] - target
        };
        let mut previous = if current - low > high - current { low } else { high };
        for _ in 0..STEPS {
            let before = miss(previous);
            let now = miss(current);
            let next = current - now * (current - previous) / (now - before);
            if !next.is_finite() || next == current {
                break;
            }
            (previous, current) = (current, next.max(low).min(high));
        }
        point[param] = rounded(current, SOLVED_DIGITS).max(low).min(high);
    }

    /// Repairs the point and evaluates it in floats. Returns `None` if it cannot be made valid.
    pub fn guess(&self, point: &mut [f64]) -> Option<Estimate> {
        if !self.repair(point) {
            return None;
        }
        self.work.spend(self.operations / FLOATS_PER_UNIT);
        let values = self.guesses.run(point);
        let margins = self.logic.leaves.iter().zip(values[1..].chunks(2)).map(|(leaf, sides)| {
            let lesser = sides[0];
            let greater = sides[1];
            let margin = (greater - lesser) / (lesser.abs() + greater.abs());
            match leaf.sides {
                None => {
                    if lesser == 1.0 {
                        1.0
                    } else {
                        -1.0
                    }
                }
                // A side is infinite or has no value, or both are 0.
                Some(_) if margin.is_nan() => {
                    if lesser < greater || (lesser == greater && !leaf.is_strict) {
                        1.0
                    } else {
                        -1.0
                    }
                }
                Some(_) => margin,
            }
        });
        Some(Estimate { margin: self.logic.margin(&margins.collect::<Vec<_>>()), value: values[0] })
    }

    /// The point rounded to ever more digits, and repaired. Roundings that stay invalid are left
    /// out.
    pub fn roundings(&self, point: &[f64]) -> Vec<Vec<f64>> {
        let with = |digits: usize| {
            let mut point: Vec<f64> = point.iter().map(|&x| rounded(x, digits)).collect();
            self.repair(&mut point).then_some(point)
        };
        let mut points: Vec<Vec<f64>> = DIGITS.into_iter().filter_map(with).collect();
        points.dedup();
        points
    }

    /// Whether a point meets every condition. `None` if one is too close to its limit to tell.
    pub fn is_valid(&self, point: &[Scalar]) -> Option<bool> {
        let conditions = &self.region.conditions;
        let numbers: Vec<Node> =
            conditions.iter().map(|condition| condition.number.node()).collect();
        self.work.spend(EXACT_WORK * numbers.len() as u64);
        let mut is_sure = true;
        for (condition, number) in
            conditions.iter().zip(exact::evaluate(self.circuit, &numbers, point))
        {
            let orders = [condition.low.compare(&number), number.compare(&condition.high)];
            if number.is_nan()
                || number.is_infinite()
                || orders.iter().flatten().any(|order| order.is_gt())
            {
                return Some(false);
            }
            is_sure &= !orders.contains(&None);
        }
        is_sure.then_some(true)
    }

    /// The enclosures at a point as it is printed. `None` unless that point is surely valid.
    pub fn confirm(&self, point: &[f64]) -> Option<Enclosures> {
        let point = self.region.as_printed(point)?;
        self.is_valid(&point)?.then(|| self.known(&point))
    }

    /// The enclosures at a point: by intervals, and by fractions too if those leave the truth open
    /// or the value wide, while the budget for fractions lasts.
    pub fn known(&self, point: &[Scalar]) -> Enclosures {
        let near = self.enclose(&point.iter().map(Scalar::interval).collect::<Vec<_>>());
        let is_narrow = near.value.high - near.value.low <= 1e-3 * near.value.low.abs()
            || near.value.low == near.value.high;
        let cost = self.operations.saturating_mul(EXACT_WORK);
        if (near.truth != UNIT && is_narrow)
            || self.exact_work.get() > self.work.limit() / EXACT_PART
        {
            return near;
        }
        self.exact_work.set(self.exact_work.get().saturating_add(cost));
        self.work.spend(cost);
        let values = exact::evaluate(self.circuit, &self.roots, point);
        let exact = self.read(&values.iter().map(exact::enclosure).collect::<Vec<_>>());
        Enclosures { truth: near.truth.within(exact.truth), value: near.value.within(exact.value) }
    }

    /// The enclosures on a cell by plain intervals, with a wide exponent if a result may leave the
    /// range of a float.
    pub fn enclose(&self, cell: &[Interval]) -> Enclosures {
        self.work.spend(self.operations);
        self.read(&self.enclosures.enclose(cell))
    }

    pub fn may_leave_range(&self) -> bool {
        self.enclosures.has_range_tests()
    }

    fn read(&self, roots: &[Interval]) -> Enclosures {
        Enclosures { truth: self.logic.decide(&roots[1..]).0, value: roots[0] }
    }

    /// A point near `point` with a lower score, by compass search. It ends early at a score below `enough`.
    pub fn descend(
        &self,
        mut point: Vec<f64>,
        enough: f64,
        score: impl Fn(Estimate) -> f64,
    ) -> Vec<f64> {
        /// The last step is the range over two to this power.
        const HALVINGS: i32 = 16;
        /// A descent takes at most `1 / PART` of the budget.
        const PART: u64 = 16;
        /// The most rounds with one length of step.
        const ROUNDS: usize = 4;
        let end = self.work.done().saturating_add(self.work.limit() / PART);
        let mut best = self.guess(&mut point).map_or(f64::INFINITY, &score);
        for halvings in 0..=HALVINGS {
            for _ in 0..ROUNDS {
                let before = best;
                for (&param, sign) in
                    self.region.ranged.iter().flat_map(|param| [(param, -1.0), (param, 1.0)])
                {
                    if best < enough || self.work.done() >= end || self.work.is_spent() {
                        return point;
                    }
                    let [low, high] = self.region.inner[param];
                    let mut next = point.clone();
                    next[param] = (point[param] + sign * (high - low) * 0.5_f64.powi(halvings))
                        .max(low)
                        .min(high);
                    let next_score =
                        (next != point).then(|| self.guess(&mut next)).flatten().map(&score);
                    if let Some(next_score) = next_score.filter(|&next_score| next_score < best) {
                        (best, point) = (next_score, next);
                    }
                }
                if best == before {
                    break;
                }
            }
        }
        point
    }
}
