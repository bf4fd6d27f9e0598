//! Formulas with negation only on atoms, each stored once.

use pmc_model::{Expr, Ltl};
use rustc_hash::FxHashMap;
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Formula(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Constant(bool),
    /// Its number, and whether it is to hold.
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
    pub is_weak: bool,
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

    /// Constants are folded. The atom `true` is none: it takes a step to see that `X true` holds.
    pub fn of(&mut self, shape: Shape) -> Formula {
        const FALSE: Formula = Formula::FALSE;
        const TRUE: Formula = Formula::TRUE;
        match shape {
            Shape::Constant(holds) => Formula(holds.into()),
            Shape::And(TRUE, own)
            | Shape::And(own, TRUE)
            | Shape::Or(FALSE, own)
            | Shape::Or(own, FALSE) => own,
            Shape::And(FALSE, _)
            | Shape::And(_, FALSE)
            | Shape::Until(Until { right: FALSE, is_weak: false, .. }) => FALSE,
            Shape::Or(TRUE, _)
            | Shape::Or(_, TRUE)
            | Shape::Until(Until { left: TRUE, is_weak: true, .. }) => TRUE,
            Shape::Next(own @ (FALSE | TRUE))
            | Shape::Until(
                Until { left: FALSE, right: own, .. } | Until { right: own @ TRUE, .. },
            ) => own,
            _ => *self.known.entry(shape).or_insert_with(|| {
                self.shapes.push(shape);
                Formula(self.shapes.len() as u32 - 1)
            }),
        }
    }

    /// A formula as it is written, and its negation. `atom` gives the number of a state formula.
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
            Ltl::State(leaf) => [true, false].map(|holds| self.of(Shape::Atom(atom(leaf), holds))),
            Ltl::Not(inner) => {
                let [own, negation] = read(inner);
                [negation, own]
            }
            Ltl::And(a, b) => {
                let a = read(a);
                let b = read(b);
                [self.of(Shape::And(a[0], b[0])), self.of(Shape::Or(a[1], b[1]))]
            }
            Ltl::Next(inner) => read(inner).map(|own| self.of(Shape::Next(own))),
            &Ltl::Until { ref left, ref right, is_weak, wait, steps } => {
                let left = left.as_deref().map_or([Formula::TRUE, Formula::FALSE], &mut read);
                let right = read(right);
                let own =
                    self.of(Shape::Until(Until { left: left[0], right: right[0], is_weak, steps }));
                let neither = self.of(Shape::And(left[1], right[1]));
                let negation = self.of(Shape::Until(Until {
                    left: right[1],
                    right: neither,
                    is_weak: !is_weak,
                    steps,
                }));
                (0..wait).fold([own, negation], |later, _| {
                    let later = later.map(|own| self.of(Shape::Next(own)));
                    [self.of(Shape::And(left[0], later[0])), self.of(Shape::Or(left[1], later[1]))]
                })
            }
        };
        done.insert(written, both);
        both
    }

    /// The untils without a bound in some formulas, weak or not, and in order.
    pub fn endless(&self, roots: impl IntoIterator<Item = Formula>, is_weak: bool) -> Vec<Formula> {
        let (mut pending, mut seen): (Vec<Formula>, _) =
            (roots.into_iter().collect::<Vec<_>>(), FxHashSet::default());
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
        let is_wanted = |&own: &Formula| matches!(self.shape(own), Shape::Until(until) if until.steps.is_none() && until.is_weak == is_weak);
        seen.into_iter().filter(is_wanted).collect()
    }

    /// With each until without a bound replaced by what `change` makes of it, once its operands have been.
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
        let new = self.of(shape);
        done.insert(formula, new);
        new
    }

    /// Whether one surely implies the other: they are the same, or differ only in their bounds.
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
