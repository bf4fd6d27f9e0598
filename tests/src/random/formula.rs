//! Random nested formulas.

use fastrand::Rng;

use crate::oracle::{Accrual, Formula, Measure, Operator, Path, Relation, Window, fraction};

pub struct Formulas<'a> {
    pub rng: &'a mut Rng,
    pub states: usize,
    pub has_choices: bool,
}

impl Formulas<'_> {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    pub fn relation(&mut self) -> Relation {
        self.pick(&[Relation::Below, Relation::AtMost, Relation::AtLeast, Relation::Above])
    }

    /// `depth` is how many operators may be nested in it.
    pub fn formula(&mut self, depth: u32) -> Formula {
        match self.rng.u8(..if depth == 0 { 1 } else { 12 }) {
            0..4 => Formula::Among((0..self.states).filter(|_| self.rng.u8(..5) < 2).collect()),
            4 => Formula::Not(self.formula(depth).into()),
            5 => Formula::And(self.formula(depth).into(), self.formula(depth - 1).into()),
            6 => Formula::Or(self.formula(depth - 1).into(), self.formula(depth).into()),
            _ => self.operator(depth),
        }
    }

    pub fn operator(&mut self, depth: u32) -> Formula {
        match self.rng.u8(..7) {
            6 => {
                Formula::Compared([(); 2].map(|()| self.measure(depth - 1)).into(), self.relation())
            }
            0 => Formula::Exists(self.path(depth - 1).into()),
            1 => Formula::Forall(self.path(depth - 1).into()),
            _ => {
                let measure = self.measure(depth - 1);
                let largest = if measure.is_reward() { 5 } else { 1 };
                let bound =
                    fraction(largest * self.pick(&[0, 0, 100, 100, 50, 13, 37, 61, 93]), 100);
                Formula::Bounded(measure.into(), self.relation(), bound)
            }
        }
    }

    pub fn measure(&mut self, depth: u32) -> Measure {
        let measure = self.plain_measure(depth);
        if self.has_choices { Measure::Best(self.rng.bool(), measure.into()) } else { measure }
    }

    fn plain_measure(&mut self, depth: u32) -> Measure {
        match self.rng.u8(..14) {
            0 => Measure::Steady(self.formula(depth)),
            1 | 2 => Measure::Reward(Accrual::Until(self.formula(depth))),
            3 => Measure::Reward(Accrual::Cumulative(self.steps())),
            4 => Measure::Reward(Accrual::Instantaneous(self.steps())),
            5 => Measure::Reward(Accrual::Total),
            6 => Measure::Reward(Accrual::LongRun),
            _ => Measure::Probability(self.path(depth)),
        }
    }

    /// Now and then enough to be a loop.
    fn steps(&mut self) -> u32 {
        if self.rng.u8(..10) == 0 { 34 } else { self.rng.u32(..5) }
    }

    fn path(&mut self, depth: u32) -> Path {
        use Operator::*;
        let steps = self.steps();
        let window = match self.rng.u8(..7) {
            0 | 1 => Window::Related(self.relation(), steps + 1),
            2 => Window::Exactly(steps),
            3 => Window::Between(steps, steps + self.rng.u32(..4)),
            _ => Window::Always,
        };
        let operator =
            self.pick(&[Next, Finally, Finally, Globally, Until, Until, WeakUntil, Release]);
        Path {
            operator,
            window,
            left: Formula::Not(self.formula(depth).into()),
            right: self.formula(depth),
        }
    }
}
