//! The second part of an automaton, which checks a guess.
//!
//! A path satisfies a formula exactly if, from some step on, it fits a guess of the strong untils
//! that hold infinitely often and the weak untils that hold for ever. Substituting the guess leaves
//! one safety formula that must never fail, and some goals that must each be met infinitely often.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::formula::{Formula, Shape, Until};
use super::progress::{Automaton, Letter, Residual};

/// The most untils that one guess may be about. The number of guesses is exponential in it.
const MAX_GUESSED: usize = 12;

/// A state of the second part, which watches whether a path fits one guess.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Watch {
    /// The residual of the formula that must never fail.
    safety: Residual,
    /// The formulas that must be met infinitely often. They are awaited one after another, in
    /// rounds.
    goals: Rc<[Residual]>,
    /// The index of the goal that is awaited.
    turn: usize,
    /// The residual of the goal that is awaited.
    goal: Residual,
    /// Whether the last step completed a round of the goals. A path is accepted if that happens
    /// infinitely often.
    pub accepts: bool,
}

impl Watch {
    fn new(safety: Residual, goals: Rc<[Residual]>) -> Self {
        Self {
            safety,
            goal: goals.first().copied().unwrap_or(Residual::TRUE),
            goals,
            turn: 0,
            accepts: false,
        }
    }

    pub fn has_failed(&self) -> bool {
        self.safety == Residual::FALSE
    }
}

fn subsets(all: &[Formula]) -> impl Iterator<Item = Vec<Formula>> {
    (0..1_u32 << all.len()).map(|set| {
        (0..all.len()).filter(|place| set >> place & 1 == 1).map(|place| all[place]).collect()
    })
}

impl Automaton {
    /// The start state of the second part for each guess about `residual` that is not wrong at once. A
    /// strong until outside every weak until needs no guess, since the first part can wait for it.
    /// `None` if the automaton is past its limits.
    pub fn guesses(&mut self, residual: Residual) -> Option<Vec<Watch>> {
        let weak = self.formulas.unbounded_untils(self.parts(residual), true);
        let strong = self.formulas.unbounded_untils(weak.iter().copied(), false);
        let mut watches = Vec::new();
        let guessed =
            strong.len() + self.formulas.unbounded_untils(strong.iter().copied(), true).len();
        if guessed > MAX_GUESSED {
            return None;
        }
        for often in subsets(&strong).filter(|_| !weak.is_empty()) {
            let weakened = |formula: Formula, until: Until| {
                if until.is_weak || often.contains(&formula) {
                    Shape::Until(Until { is_weak: true, ..until })
                } else {
                    Shape::Constant(false)
                }
            };
            for always in subsets(&self.formulas.unbounded_untils(often.iter().copied(), true)) {
                let strengthened = |formula: Formula, until: Until| {
                    if always.contains(&formula) {
                        Shape::Constant(true)
                    } else {
                        Shape::Until(Until { is_weak: false, ..until })
                    }
                };
                let mut done = FxHashMap::default();
                let mut invariant = Formula::TRUE;
                for &formula in &always {
                    let left = self.formulas.rewritten(formula, &weakened, &mut done);
                    let kept = self.formulas.intern(Shape::Until(Until {
                        left,
                        right: Formula::FALSE,
                        is_weak: true,
                        steps: None,
                    }));
                    invariant = self.formulas.intern(Shape::And(invariant, kept));
                }
                let safety = self.mapped(residual, |this, part| {
                    let formula = this.formulas.rewritten(part, &weakened, &mut done);
                    let with_invariant = this.formulas.intern(Shape::And(formula, invariant));
                    this.terms(with_invariant)
                })?;
                let goal = |&formula: &Formula| {
                    let right =
                        self.formulas.rewritten(formula, &strengthened, &mut FxHashMap::default());
                    let again = self.formulas.intern(Shape::Until(Until {
                        left: Formula::TRUE,
                        right,
                        is_weak: false,
                        steps: None,
                    }));
                    self.residual_of(again)
                };
                let goals: Rc<[Residual]> = often.iter().map(goal).collect::<Option<_>>()?;
                if safety != Residual::FALSE && !goals.contains(&Residual::FALSE) {
                    watches.push(Watch::new(safety, goals));
                }
            }
        }
        Some(watches)
    }

    /// The state of the second part after reading `letter`. `None` if the automaton is past its
    /// limits.
    pub fn watched(&mut self, watch: &Watch, letter: Letter) -> Option<Watch> {
        let safety = self.after(watch.safety, letter)?;
        let goal = self.after(watch.goal, letter)?;
        let goals = Rc::clone(&watch.goals);
        Some(match goals.get(watch.turn + 1) {
            _ if safety == Residual::FALSE => Watch::new(safety, Rc::new([])),
            _ if goal != Residual::TRUE => {
                Watch { safety, goals, turn: watch.turn, goal, accepts: false }
            }
            Some(&goal) => Watch { safety, goals, turn: watch.turn + 1, goal, accepts: false },
            None => Watch { accepts: true, ..Watch::new(safety, goals) },
        })
    }
}
