//! LTL formulas in negation normal form. Equal formulas are stored once and share an id.

use pmc_model::{Expr, Ltl};
use rustc_hash::{FxHashMap, FxHashSet};

/// The id of a formula in `Formulas`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Formula(u32);

/// The outermost operator of a formula, with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Constant(bool),
    /// The index of an atom, and whether it must be true or false.
    Atom(usize, bool),
    And(Formula, Formula),
    Or(Formula, Formula),
    Next(Formula),
    Until(Until),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Until {
    pub left: Formula,
    pub right: Formula,
    /// Whether the formula also holds if `left` holds for ever, or to the end of the bound.
    pub is_weak: bool,
    /// The most steps until `right` must hold, or `None` for no bound.
    pub steps: Option<u64>,
}

#[derive(Debug)]
pub struct Formulas {
    shapes: Vec<Shape>,
    known: FxHashMap<Shape, Formula>,
}

impl Formula {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);
}

impl Formulas {
    pub fn new() -> Self {
        Self {
            shapes: vec![Shape::Constant(false), Shape::Constant(true)],
            known: FxHashMap::default(),
        }
    }

    pub fn shape(&self, formula: Formula) -> Shape {
        self.shapes[formula.0 as usize]
    }

    /// The id of the formula with this shape, after folding constants. A `true` that the user wrote
    /// is an atom and not a constant, since it takes a step to see that `X true` holds.
    pub fn intern(&mut self, shape: Shape) -> Formula {
        const FALSE: Formula = Formula::FALSE;
        const TRUE: Formula = Formula::TRUE;
        match shape {
            Shape::Constant(holds) => Formula(holds.into()),
            Shape::And(TRUE, operand)
            | Shape::And(operand, TRUE)
            | Shape::Or(FALSE, operand)
            | Shape::Or(operand, FALSE) => operand,
            Shape::And(FALSE, _)
            | Shape::And(_, FALSE)
            | Shape::Until(Until { right: FALSE, is_weak: false, .. }) => FALSE,
            Shape::Or(TRUE, _)
            | Shape::Or(_, TRUE)
            | Shape::Until(Until { left: TRUE, is_weak: true, .. }) => TRUE,
            Shape::Next(operand @ (FALSE | TRUE))
            | Shape::Until(
                Until { left: FALSE, right: operand, .. } | Until { right: operand @ TRUE, .. },
            ) => operand,
            _ => *self.known.entry(shape).or_insert_with(|| {
                self.shapes.push(shape);
                Formula(self.shapes.len() as u32 - 1)
            }),
        }
    }

    /// Converts a formula of the model, and returns it and its negation. `atom` gives the index of
    /// a state formula, and `done` caches shared subformulas.
    pub fn read(
        &mut self,
        written: &Ltl,
        atom: &impl Fn(&Expr) -> usize,
        done: &mut FxHashMap<*const Ltl, [Formula; 2]>,
    ) -> [Formula; 2] {
        if let Some(&known) = done.get(&std::ptr::from_ref(written)) {
            return known;
        }
        let mut read = |part: &Ltl| self.read(part, atom, done);
        let both = match written {
            Ltl::State(leaf) => {
                [true, false].map(|holds| self.intern(Shape::Atom(atom(leaf), holds)))
            }
            Ltl::Not(inner) => {
                let [plain, negation] = read(inner);
                [negation, plain]
            }
            Ltl::And(a, b) => {
                let a = read(a);
                let b = read(b);
                [self.intern(Shape::And(a[0], b[0])), self.intern(Shape::Or(a[1], b[1]))]
            }
            Ltl::Next(inner) => read(inner).map(|operand| self.intern(Shape::Next(operand))),
            &Ltl::Until { ref left, ref right, is_weak, wait, steps } => {
                let left = left.as_deref().map_or([Formula::TRUE, Formula::FALSE], &mut read);
                let right = read(right);
                let plain = self.intern(Shape::Until(Until {
                    left: left[0],
                    right: right[0],
                    is_weak,
                    steps,
                }));
                let neither = self.intern(Shape::And(left[1], right[1]));
                let negation = self.intern(Shape::Until(Until {
                    left: right[1],
                    right: neither,
                    is_weak: !is_weak,
                    steps,
                }));
                (0..wait).fold([plain, negation], |later, _| {
                    let later = later.map(|operand| self.intern(Shape::Next(operand)));
                    [
                        self.intern(Shape::And(left[0], later[0])),
                        self.intern(Shape::Or(left[1], later[1])),
                    ]
                })
            }
        };
        done.insert(written, both);
        both
    }

    /// The unbounded untils within `roots`: the weak ones if `is_weak` is set, otherwise the strong
    /// ones. Their order is arbitrary but the same in every run.
    pub fn unbounded_untils(
        &self,
        roots: impl IntoIterator<Item = Formula>,
        is_weak: bool,
    ) -> Vec<Formula> {
        let mut pending: Vec<Formula> = roots.into_iter().collect();
        let mut seen = FxHashSet::default();
        while let Some(formula) = pending.pop() {
            match self.shape(formula) {
                _ if !seen.insert(formula) => {}
                Shape::Constant(_) | Shape::Atom(..) => {}
                Shape::Next(inner) => pending.push(inner),
                Shape::And(a, b)
                | Shape::Or(a, b)
                | Shape::Until(Until { left: a, right: b, .. }) => pending.extend([a, b]),
            }
        }
        let is_wanted = |&formula: &Formula| match self.shape(formula) {
            Shape::Until(until) => until.steps.is_none() && until.is_weak == is_weak,
            _ => false,
        };
        seen.into_iter().filter(is_wanted).collect()
    }

    /// Rewrites `formula` from the leaves up, and replaces each unbounded until by the result of
    /// `change`. `change` gets the original id, and the until with its operands rewritten.
    pub fn rewritten(
        &mut self,
        formula: Formula,
        change: &impl Fn(Formula, Until) -> Shape,
        done: &mut FxHashMap<Formula, Formula>,
    ) -> Formula {
        if let Some(&known) = done.get(&formula) {
            return known;
        }
        let shape = self.shape(formula);
        let mut new = |part: Formula| self.rewritten(part, change, done);
        let shape = match shape {
            Shape::Constant(_) | Shape::Atom(..) => shape,
            Shape::And(a, b) => Shape::And(new(a), new(b)),
            Shape::Or(a, b) => Shape::Or(new(a), new(b)),
            Shape::Next(inner) => Shape::Next(new(inner)),
            Shape::Until(until) => {
                match (Until { left: new(until.left), right: new(until.right), ..until }) {
                    until if until.steps.is_none() => change(formula, until),
                    until => Shape::Until(until),
                }
            }
        };
        let new = self.intern(shape);
        done.insert(formula, new);
        new
    }

    /// A sufficient test that `a` implies `b`: they are equal, or are untils that differ only in
    /// that `a` has the stricter bound.
    pub fn implies(&self, a: Formula, b: Formula) -> bool {
        let (Shape::Until(first), Shape::Until(second)) = (self.shape(a), self.shape(b)) else {
            return a == b;
        };
        let is_stricter = |(a, b): (u64, u64)| if first.is_weak { a >= b } else { a <= b };
        a == b
            || (first == Until { steps: first.steps, ..second }
                && first.steps.zip(second.steps).is_some_and(is_stricter))
    }
}
