//! Formula progression (Bacchus and Kabanza): what is left to hold after one more step.
//!
//! That is kept as a disjunction of conjunctions of temporal formulas, none of which implies another, so
//! a formula has only finitely many rests.

use pmc_model::{Expr, Ltl};
use rustc_hash::FxHashMap;

use super::formula::{Formula, Formulas, Shape, Until};

/// The most comparisons of formulas, and the most conjunctions in one rest.
const MAX_WORK: u64 = 100_000_000;
const MAX_TERMS: usize = 2_048;

/// A bit for each atom that holds.
pub type Letter = u64;

/// What is left to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Rest(u32);

impl Rest {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);
}

pub(super) type Terms = Vec<Vec<Formula>>;

/// A method gives None once the automaton is past its limits.
#[derive(Debug)]
pub struct Automaton {
    pub(super) formulas: Formulas,
    rests: Vec<Terms>,
    numbers: FxHashMap<Terms, Rest>,
    next: FxHashMap<(Rest, Letter), Rest>,
    progressed: FxHashMap<(Formula, Letter), Terms>,
    work_left: u64,
}

impl Automaton {
    /// Also its first state. `atom` gives the bit of a state formula.
    pub fn new(
        formula: &Ltl,
        is_negated: bool,
        atom: impl Fn(&Expr) -> usize,
    ) -> Option<(Self, Rest)> {
        let mut formulas = Formulas::new();
        let whole =
            formulas.read(formula, &atom, &mut FxHashMap::default())[usize::from(is_negated)];
        let (rests, numbers, next, progressed) = Default::default();
        let mut automaton =
            Self { formulas, rests, numbers, next, progressed, work_left: MAX_WORK };
        let [.., first] = [Formula::FALSE, Formula::TRUE, whole].map(|own| automaton.rest_of(own));
        Some((automaton, first?))
    }

    /// Whether each path that satisfies it shows that after some steps.
    pub fn is_co_safe(&self, rest: Rest) -> bool {
        self.formulas.endless(self.parts(rest), true).is_empty()
    }

    pub fn after(&mut self, rest: Rest, letter: Letter) -> Option<Rest> {
        if let Some(&known) = self.next.get(&(rest, letter)) {
            return Some(known);
        }
        let next = self.mapped(rest, |this, part| this.progress(part, letter))?;
        self.next.insert((rest, letter), next);
        Some(next)
    }

    pub(super) fn parts(&self, rest: Rest) -> impl Iterator<Item = Formula> {
        self.rests[rest.0 as usize].iter().flatten().copied()
    }

    pub(super) fn rest_of(&mut self, formula: Formula) -> Option<Rest> {
        let terms = self.terms(formula)?;
        Some(self.numbered(terms))
    }

    /// With each of its parts replaced.
    pub(super) fn mapped(
        &mut self,
        rest: Rest,
        mut change: impl FnMut(&mut Self, Formula) -> Option<Terms>,
    ) -> Option<Rest> {
        let mut all = Terms::new();
        for term in self.rests[rest.0 as usize].clone() {
            let join = |so_far: Terms, part: Formula| {
                let own = change(self, part)?;
                self.both(&so_far, &own)
            };
            all.extend(term.into_iter().try_fold(vec![Vec::new()], join)?);
        }
        let terms = self.shortest(all)?;
        Some(self.numbered(terms))
    }

    fn numbered(&mut self, terms: Terms) -> Rest {
        *self.numbers.entry(terms).or_insert_with_key(|terms| {
            self.rests.push(terms.clone());
            Rest(self.rests.len() as u32 - 1)
        })
    }

    pub(super) fn terms(&mut self, formula: Formula) -> Option<Terms> {
        self.joined(formula, |_, part| Some(vec![vec![part]]), Self::terms)
    }

    fn progress(&mut self, formula: Formula, letter: Letter) -> Option<Terms> {
        if let Some(known) = self.progressed.get(&(formula, letter)) {
            return Some(known.clone());
        }
        let of_part = |this: &mut Self, part: Formula| match this.formulas.shape(part) {
            Shape::Atom(bit, holds) => {
                Some(vec![Vec::new(); usize::from((letter >> bit & 1 == 1) == holds)])
            }
            Shape::Next(inner) => this.terms(inner),
            Shape::Until(until) => {
                let later = this.formulas.of(match until.steps {
                    Some(0) => Shape::Constant(until.is_weak),
                    steps => Shape::Until(Until { steps: steps.map(|steps| steps - 1), ..until }),
                });
                let ends = this.progress(until.right, letter)?;
                let goes_on = this.progress(until.left, letter)?;
                let later = this.terms(later)?;
                let goes_on = this.both(&goes_on, &later)?;
                this.shortest([ends, goes_on].concat())
            }
            _ => unreachable!("`joined` takes the rest apart"),
        };
        let terms =
            self.joined(formula, of_part, |this, operand| this.progress(operand, letter))?;
        self.progressed.insert((formula, letter), terms.clone());
        Some(terms)
    }

    /// The terms of a constant or a connective from those of its operands, and otherwise those `of_part`.
    fn joined(
        &mut self,
        formula: Formula,
        of_part: impl FnOnce(&mut Self, Formula) -> Option<Terms>,
        of_operand: impl Fn(&mut Self, Formula) -> Option<Terms>,
    ) -> Option<Terms> {
        match self.formulas.shape(formula) {
            Shape::Constant(holds) => Some(vec![Vec::new(); holds.into()]),
            Shape::And(a, b) => {
                let a = of_operand(self, a)?;
                let b = of_operand(self, b)?;
                self.both(&a, &b)
            }
            Shape::Or(a, b) => {
                let all = [of_operand(self, a)?, of_operand(self, b)?].concat();
                self.shortest(all)
            }
            _ => of_part(self, formula),
        }
    }

    fn both(&mut self, a: &Terms, b: &Terms) -> Option<Terms> {
        (a.len() * b.len() <= MAX_TERMS).then_some(())?;
        let term = |(a, b): (&Vec<Formula>, &Vec<Formula>)| {
            let mut parts = [&a[..], b].concat();
            parts.sort();
            parts.dedup();
            let is_needed = |&own: &Formula| {
                !parts.iter().any(|&other| other != own && self.formulas.implies(other, own))
            };
            parts.iter().copied().filter(is_needed).collect::<Vec<_>>()
        };
        let all: Vec<_> = a.iter().flat_map(|a| b.iter().map(move |b| (a, b))).map(term).collect();
        self.shortest(all)
    }

    /// Without the terms that imply another.
    fn shortest(&mut self, mut terms: Terms) -> Option<Terms> {
        terms.sort();
        terms.dedup();
        let size = terms.iter().map(Vec::len).sum::<usize>() as u64;
        self.work_left =
            self.work_left.checked_sub(50 + size * size).filter(|_| terms.len() <= MAX_TERMS)?;
        let implies = |a: &[Formula], b: &[Formula]| {
            b.iter().all(|&b| a.iter().any(|&a| self.formulas.implies(a, b)))
        };
        Some(
            terms
                .iter()
                .filter(|&own| !terms.iter().any(|other| other != own && implies(own, other)))
                .cloned()
                .collect::<Vec<_>>(),
        )
    }
}
