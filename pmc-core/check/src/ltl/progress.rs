//! Formula progression (Bacchus and Kabanza): the residual formula that must hold after one more
//! step.
//!
//! A residual is kept as a disjunction of conjunctions of temporal formulas, in which no
//! conjunction implies another. A formula therefore has only finitely many residuals.

use pmc_model::{Expr, Ltl};
use rustc_hash::FxHashMap;

use super::formula::{Formula, Formulas, Shape, Until};

/// The most comparisons of formulas that building one automaton may take.
const MAX_WORK: u64 = 100_000_000;
/// The most conjunctions in one residual.
const MAX_TERMS: usize = 2_048;

/// A bit for each atom that holds.
pub type Letter = u64;

/// The id of a residual formula, which is a state of the automaton's first part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Residual(u32);

impl Residual {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);
}

/// A disjunction of conjunctions. No conjunction at all is false, and an empty conjunction is true.
pub(super) type Terms = Vec<Vec<Formula>>;

/// An automaton that grows as its transitions are asked for. Its methods return `None` once it is
/// past its limits.
#[derive(Debug)]
pub struct Automaton {
    pub(super) formulas: Formulas,
    /// The terms of each residual, by its id.
    residuals: Vec<Terms>,
    /// The id of each residual, by its terms.
    numbers: FxHashMap<Terms, Residual>,
    /// The transitions that have been computed so far.
    next: FxHashMap<(Residual, Letter), Residual>,
    /// The cached results of `progress`.
    progressed: FxHashMap<(Formula, Letter), Terms>,
    work_left: u64,
}

impl Automaton {
    /// The automaton for a formula or its negation, with its initial state. `atom` gives the bit of
    /// a state formula in a letter.
    pub fn new(
        formula: &Ltl,
        is_negated: bool,
        atom: impl Fn(&Expr) -> usize,
    ) -> Option<(Self, Residual)> {
        let mut formulas = Formulas::new();
        let whole =
            formulas.read(formula, &atom, &mut FxHashMap::default())[usize::from(is_negated)];
        let mut automaton = Self {
            formulas,
            residuals: Vec::new(),
            numbers: FxHashMap::default(),
            next: FxHashMap::default(),
            progressed: FxHashMap::default(),
            work_left: MAX_WORK,
        };
        // False and true are numbered first, so that they get the ids of `Residual::FALSE` and
        // `Residual::TRUE`.
        let [.., first] =
            [Formula::FALSE, Formula::TRUE, whole].map(|formula| automaton.residual_of(formula));
        Some((automaton, first?))
    }

    /// Whether `residual` has no unbounded weak until, so that every path that satisfies it shows that
    /// within finitely many steps.
    pub fn is_co_safe(&self, residual: Residual) -> bool {
        self.formulas.unbounded_untils(self.parts(residual), true).is_empty()
    }

    /// The residual that follows `residual` on reading `letter`.
    pub fn after(&mut self, residual: Residual, letter: Letter) -> Option<Residual> {
        if let Some(&known) = self.next.get(&(residual, letter)) {
            return Some(known);
        }
        let next = self.mapped(residual, |this, part| this.progress(part, letter))?;
        self.next.insert((residual, letter), next);
        Some(next)
    }

    /// The temporal formulas that occur in the conjunctions of `residual`.
    pub(super) fn parts(&self, residual: Residual) -> impl Iterator<Item = Formula> {
        self.residuals[residual.0 as usize].iter().flatten().copied()
    }

    pub(super) fn residual_of(&mut self, formula: Formula) -> Option<Residual> {
        let terms = self.terms(formula)?;
        Some(self.numbered(terms))
    }

    /// The residual that results from replacing each part of `residual` by what `change` returns for
    /// it.
    pub(super) fn mapped(
        &mut self,
        residual: Residual,
        mut change: impl FnMut(&mut Self, Formula) -> Option<Terms>,
    ) -> Option<Residual> {
        let mut all = Terms::new();
        for term in self.residuals[residual.0 as usize].clone() {
            let join = |so_far: Terms, part: Formula| {
                let replacement = change(self, part)?;
                self.conjunction(&so_far, &replacement)
            };
            all.extend(term.into_iter().try_fold(vec![Vec::new()], join)?);
        }
        let terms = self.minimised(all)?;
        Some(self.numbered(terms))
    }

    /// The id of the residual with these terms, which is added if it is new.
    fn numbered(&mut self, terms: Terms) -> Residual {
        *self.numbers.entry(terms).or_insert_with_key(|terms| {
            self.residuals.push(terms.clone());
            Residual(self.residuals.len() as u32 - 1)
        })
    }

    /// The disjunctive normal form of `formula`.
    pub(super) fn terms(&mut self, formula: Formula) -> Option<Terms> {
        self.joined(formula, |_, part| Some(vec![vec![part]]), Self::terms)
    }

    /// What must hold from the next step on, for `formula` to hold at a step that shows `letter`.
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
                let later = this.formulas.intern(match until.steps {
                    Some(0) => Shape::Constant(until.is_weak),
                    steps => Shape::Until(Until { steps: steps.map(|steps| steps - 1), ..until }),
                });
                let ends = this.progress(until.right, letter)?;
                let goes_on = this.progress(until.left, letter)?;
                let later = this.terms(later)?;
                let goes_on = this.conjunction(&goes_on, &later)?;
                this.minimised([ends, goes_on].concat())
            }
            _ => unreachable!("`joined` takes the rest apart"),
        };
        let terms =
            self.joined(formula, of_part, |this, operand| this.progress(operand, letter))?;
        self.progressed.insert((formula, letter), terms.clone());
        Some(terms)
    }

    /// The terms of `formula`. A conjunction or a disjunction combines what `of_operand` gives for
    /// its operands, and an atom or a temporal formula is left to `of_part`.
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
                self.conjunction(&a, &b)
            }
            Shape::Or(a, b) => {
                let all = [of_operand(self, a)?, of_operand(self, b)?].concat();
                self.minimised(all)
            }
            _ => of_part(self, formula),
        }
    }

    /// The conjunction of two disjunctions, multiplied out.
    fn conjunction(&mut self, a: &Terms, b: &Terms) -> Option<Terms> {
        if a.len() * b.len() > MAX_TERMS {
            return None;
        }
        let term = |(a, b): (&Vec<Formula>, &Vec<Formula>)| {
            let mut parts = [&a[..], b].concat();
            parts.sort();
            parts.dedup();
            let is_needed = |&part: &Formula| {
                !parts.iter().any(|&other| other != part && self.formulas.implies(other, part))
            };
            parts.iter().copied().filter(is_needed).collect::<Vec<_>>()
        };
        let all: Vec<_> = a.iter().flat_map(|a| b.iter().map(move |b| (a, b))).map(term).collect();
        self.minimised(all)
    }

    /// Sorts the conjunctions and drops each one that implies another, since it adds nothing to the
    /// disjunction.
    fn minimised(&mut self, mut terms: Terms) -> Option<Terms> {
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
                .filter(|&term| !terms.iter().any(|other| other != term && implies(term, other)))
                .cloned()
                .collect(),
        )
    }
}
