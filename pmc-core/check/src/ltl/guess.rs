//! The second part of an automaton, which checks a guess.
//!
//! A path satisfies a formula exactly if, from some step on, it fits a guess of the strong untils that hold
//! infinitely often and the weak ones that hold for good. With the guess put in, what is left is one
//! formula that must never fail, and some that must be met again and again.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::formula::{Formula, Shape, Until};
use super::progress::{Automaton, Letter, Rest};

/// The most untils that one guess is about.
const MAX_GUESSED: usize = 12;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Watch {
    safety: Rest,
    /// They are met in turn.
    goals: Rc<[Rest]>,
    /// Whose turn it is, and what is left of that.
    turn: usize,
    goal: Rest,
    /// Whether the last step has ended a round. A path is accepted if that happens infinitely often.
    pub accepts: bool,
}

impl Watch {
    fn new(safety: Rest, goals: Rc<[Rest]>) -> Self {
        Self {
            safety,
            goal: goals.first().copied().unwrap_or(Rest::TRUE),
            goals,
            turn: 0,
            accepts: false,
        }
    }

    pub fn has_failed(&self) -> bool {
        self.safety == Rest::FALSE
    }
}

fn subsets(all: &[Formula]) -> impl Iterator<Item = Vec<Formula>> {
    (0..1_u32 << all.len()).map(|set| {
        (0..all.len())
            .filter(|place| set >> place & 1 == 1)
            .map(|place| all[place])
            .collect::<Vec<_>>()
    })
}

impl Automaton {
    /// One for each guess that is not wrong at once. An until outside the weak ones needs none: the first part can wait for it.
    pub fn guesses(&mut self, rest: Rest) -> Option<Vec<Watch>> {
        let weak = self.formulas.endless(self.parts(rest), true);
        let strong = self.formulas.endless(weak.iter().copied(), false);
        let mut watches = Vec::new();
        (strong.len() + self.formulas.endless(strong.iter().copied(), true).len() <= MAX_GUESSED)
            .then_some(())?;
        for often in subsets(&strong).filter(|_| !weak.is_empty()) {
            let weakened = |own: Formula, until: Until| match until.is_weak || often.contains(&own)
            {
                true => Shape::Until(Until { is_weak: true, ..until }),
                false => Shape::Constant(false),
            };
            for always in subsets(&self.formulas.endless(often.iter().copied(), true)) {
                let strengthened = |own: Formula, until: Until| match always.contains(&own) {
                    true => Shape::Constant(true),
                    false => Shape::Until(Until { is_weak: false, ..until }),
                };
                let mut done = FxHashMap::default();
                let mut invariant = Formula::TRUE;
                for &own in &always {
                    let left = self.formulas.rewritten(own, &weakened, &mut done);
                    let kept = self.formulas.of(Shape::Until(Until {
                        left,
                        right: Formula::FALSE,
                        is_weak: true,
                        steps: None,
                    }));
                    invariant = self.formulas.of(Shape::And(invariant, kept));
                }
                let safety = self.mapped(rest, |this, part| {
                    let own = this.formulas.rewritten(part, &weakened, &mut done);
                    let with_invariant = this.formulas.of(Shape::And(own, invariant));
                    this.terms(with_invariant)
                })?;
                let goal = |&own: &Formula| {
                    let right =
                        self.formulas.rewritten(own, &strengthened, &mut FxHashMap::default());
                    let again = self.formulas.of(Shape::Until(Until {
                        left: Formula::TRUE,
                        right,
                        is_weak: false,
                        steps: None,
                    }));
                    self.rest_of(again)
                };
                let goals: Rc<[Rest]> = often.iter().map(goal).collect::<Option<_>>()?;
                watches.extend(
                    (safety != Rest::FALSE && !goals.contains(&Rest::FALSE))
                        .then(|| Watch::new(safety, goals)),
                );
            }
        }
        Some(watches)
    }

    pub fn watched(&mut self, watch: &Watch, letter: Letter) -> Option<Watch> {
        let safety = self.after(watch.safety, letter)?;
        let goal = self.after(watch.goal, letter)?;
        let goals = Rc::clone(&watch.goals);
        Some(match goals.get(watch.turn + 1) {
            _ if safety == Rest::FALSE => Watch::new(safety, Rc::new([])),
            _ if goal != Rest::TRUE => {
                Watch { safety, goals, turn: watch.turn, goal, accepts: false }
            }
            Some(&goal) => Watch { safety, goals, turn: watch.turn + 1, goal, accepts: false },
            None => Watch { accepts: true, ..Watch::new(safety, goals) },
        })
    }
}
