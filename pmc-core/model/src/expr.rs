//! Typed expressions and the operators of properties, which contain each other. A
//! formula's body is shared among its uses.

use std::collections::BTreeSet;
use std::ops::{Deref, RangeInclusive};
use std::rc::Rc;

use pmc_base::diagnostic::Span;
use pmc_base::scalar::{Relation, Scalar};

use super::ltl::Ltl;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Bool,
    Int,
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logic {
    And,
    Or,
    Implies,
    Iff,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Modulo,
    Log,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Floor,
    Ceil,
    Nearest,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Bool(bool),
    Int(i64),
    Double(Scalar),
    Variable(usize),
    Param(usize),
    Not(Expr),
    Logic(Logic, Expr, Expr),
    Relation(Relation, Expr, Expr),
    Arithmetic(Arithmetic, Expr, Expr),
    Round(Rounding, Expr),
    If(Expr, Expr, Expr),
    Query(Rc<Query>),
    /// An error with this message, but only where it is evaluated. It stands in a branch of an `If`.
    Fault(&'static str),
}

#[derive(Clone, Debug)]
pub struct Expr {
    term: Rc<Term>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Term {
    pub kind: Kind,
    pub ty: Type,
    /// Whether the value can differ between states.
    pub varies: bool,
    /// Whether it holds a parameter or a query, and so needs a circuit to be evaluated.
    pub symbolic: bool,
    /// The number of nodes, with every formula written out.
    pub size: u64,
    pub depth: u32,
    /// The most work to evaluate it, in operations on integers.
    pub effort: u64,
}

#[derive(Clone, Debug)]
pub struct Property {
    pub name: Option<String>,
    /// Its place in the input, from 1.
    pub position: usize,
    pub formula: Expr,
    pub span: Span,
    /// How it is shown, if not as it is written.
    pub text: Option<String>,
}

#[derive(Debug)]
pub enum Query {
    Initial,
    Deadlock,
    Value(Rc<Measure>),
    Bounded(Rc<Measure>, Relation, Expr),
    /// `E [path]`. `A` is its dual.
    Exists(Path),
    Filter {
        op: Filter,
        operand: Expr,
        states: Expr,
    },
}

#[derive(Debug)]
pub enum Measure {
    Probability(Path),
    Steady(Expr),
    /// Without a reward structure, steps or time are counted.
    Reward(Option<usize>, Accrual),
    /// A probability or a reward before a target, on the paths that satisfy a condition.
    Given(Box<Measure>, Rc<Ltl>),
    /// Its greatest value over the schedulers, or if false its least.
    Best(bool, Box<Measure>),
}

#[derive(Debug)]
pub enum Accrual {
    Until(Expr),
    /// Until the steps so far show that a co-safe formula holds.
    Satisfied(Rc<Ltl>),
    Cumulative(Expr),
    /// From one time to another.
    Between(Expr, Expr),
    Total,
    Instantaneous(Expr),
    LongRun,
    /// Only in the states that satisfy a formula (Baier, Haverkort, Hermanns and Katoen).
    Where(Expr, Box<Accrual>),
}

/// A path with one operator is a next or an until, or the negation of one.
#[derive(Clone, Debug)]
pub struct Path {
    pub negated: bool,
    pub shape: Shape,
    /// The `a` of `a W b`, if its window opens late. A path that leaves it before then satisfies the
    /// until, which stands for a violation.
    pub invariant: Option<Box<Expr>>,
    pub window: Window,
    pub reward_bound: Option<Box<RewardBound>>,
}

/// A window on the reward that a path has earned.
#[derive(Clone, Debug)]
pub struct RewardBound {
    pub structure: usize,
    pub window: Window,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Next(Expr),
    Until(Expr, Expr),
    /// It has its own windows.
    Ltl(Rc<Ltl>),
}

/// An interval of steps, time or reward.
#[derive(Clone, Debug, Default)]
pub struct Window {
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    /// Whether each end is left out. For steps, the end has been moved instead.
    pub is_open: [bool; 2],
}

impl Window {
    pub fn is_bounded(&self) -> bool {
        self.lower.is_some() || self.upper.is_some()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filter {
    Min,
    Max,
    ArgMin,
    ArgMax,
    Count,
    Sum,
    Average,
    First,
    State,
    Forall,
    Exists,
}

impl Deref for Expr {
    type Target = Term;
    fn deref(&self) -> &Term {
        &self.term
    }
}

impl Kind {
    pub fn operands(&self) -> Vec<&Expr> {
        match self {
            Self::Not(a) | Self::Round(_, a) => vec![a],
            Self::Logic(_, a, b) | Self::Relation(_, a, b) | Self::Arithmetic(_, a, b) => {
                vec![a, b]
            }
            Self::If(a, b, c) => vec![a, b, c],
            Self::Query(query) => query.operands(),
            _ => Vec::new(),
        }
    }
}

fn own_effort(kind: &Kind, ty: Type) -> u64 {
    match kind {
        Kind::Double(Scalar::Exact(value)) => 4 + value.bits() / 64 * (100 + value.bits() / 64),
        Kind::Arithmetic(..) if ty == Type::Double => 25,
        _ => 1,
    }
}

impl Expr {
    /// A constant expression is folded, unless that fails: short-circuiting may never reach it.
    pub fn new(kind: Kind, ty: Type, span: Span) -> Self {
        let operands = kind.operands();
        let term = Term {
            ty,
            varies: matches!(kind, Kind::Variable(_) | Kind::Query(_))
                || operands.iter().any(|e| e.varies),
            symbolic: matches!(kind, Kind::Param(_) | Kind::Query(_))
                || operands.iter().any(|e| e.symbolic),
            size: operands.iter().fold(1, |size, e| e.size.saturating_add(size)),
            depth: 1 + operands.iter().map(|e| e.depth).max().unwrap_or(0),
            effort: operands
                .iter()
                .fold(own_effort(&kind, ty), |effort, e| e.effort.saturating_add(effort)),
            kind: kind.clone(),
        };
        let expr = Self { term: Rc::new(term), span };
        if expr.size > 1 && expr.is_constant() { expr.folded(ty).unwrap_or(expr) } else { expr }
    }

    pub fn is_constant(&self) -> bool {
        !self.varies && !self.symbolic
    }

    /// The value of a constant expression, as a literal of type `ty`.
    pub fn folded(&self, ty: Type) -> pmc_base::diagnostic::Result<Self> {
        let kind = match ty {
            Type::Bool => Kind::Bool(self.truth(&[])?),
            Type::Int => Kind::Int(self.int(&[])?),
            Type::Double => Kind::Double(self.scalar(&[])?),
        };
        Ok(Self::new(kind, ty, self.span))
    }

    /// The same expression, as it is referred to at `span`.
    pub fn at(&self, span: Span) -> Self {
        Self { term: Rc::clone(&self.term), span }
    }

    pub fn not(&self) -> Self {
        Self::new(Kind::Not(self.clone()), Type::Bool, self.span)
    }

    pub fn and(&self, other: &Self) -> Self {
        Self::new(Kind::Logic(Logic::And, self.clone(), other.clone()), Type::Bool, self.span)
    }

    /// Whether the two are written alike.
    pub fn is_same(&self, other: &Self) -> bool {
        let is_same_root = match (&self.kind, &other.kind) {
            _ if Rc::ptr_eq(&self.term, &other.term) => return true,
            (Kind::Bool(a), Kind::Bool(b)) => a == b,
            (Kind::Int(a), Kind::Int(b)) => a == b,
            (Kind::Double(a), Kind::Double(b)) => a == b,
            (Kind::Variable(a), Kind::Variable(b)) | (Kind::Param(a), Kind::Param(b)) => a == b,
            (Kind::Logic(a, ..), Kind::Logic(b, ..)) => a == b,
            (Kind::Relation(a, ..), Kind::Relation(b, ..)) => a == b,
            (Kind::Arithmetic(a, ..), Kind::Arithmetic(b, ..)) => a == b,
            (Kind::Round(a, _), Kind::Round(b, _)) => a == b,
            (Kind::Not(_), Kind::Not(_)) | (Kind::If(..), Kind::If(..)) => true,
            _ => false,
        };
        let mut operands = self.kind.operands().into_iter().zip(other.kind.operands());
        is_same_root && operands.all(|(a, b)| a.is_same(b))
    }

    /// The first parameter in it.
    pub fn first_param(&self) -> Option<usize> {
        match &self.kind {
            Kind::Param(index) => Some(*index),
            kind => kind.operands().into_iter().filter(|e| e.symbolic).find_map(Self::first_param),
        }
    }

    /// The parts joined as a shallow tree. None if there are none.
    pub fn balanced(parts: &[Self], join: &dyn Fn(&Self, &Self) -> Self) -> Option<Self> {
        if parts.len() < 2 {
            return parts.first().cloned();
        }
        let (left, right) = parts.split_at(parts.len() / 2);
        Some(join(&Self::balanced(left, join)?, &Self::balanced(right, join)?))
    }

    /// Adds the variables in it to a set.
    pub fn collect_variables(&self, variables: &mut BTreeSet<usize>) {
        if let Kind::Variable(variable) = self.kind {
            variables.insert(variable);
        }
        for e in self.kind.operands().into_iter().filter(|e| e.varies) {
            e.collect_variables(variables);
        }
    }

    /// The parts of a conjunction, from the left.
    pub fn conjuncts(&self) -> Vec<&Self> {
        let mut parts = Vec::new();
        let mut pending = vec![self];
        while let Some(expr) = pending.pop() {
            match &expr.kind {
                Kind::Logic(Logic::And, a, b) => pending.extend([b, a]),
                _ => parts.push(expr),
            }
        }
        parts
    }

    /// The variable and its values, if this says only that the one is among the others.
    pub fn as_range(&self) -> Option<(usize, RangeInclusive<i64>)> {
        let (variable, relation, value) = match &self.kind {
            Kind::Variable(variable) => (*variable, Relation::Equal, 1),
            Kind::Not(inner) if inner.size == 1 => (inner.as_range()?.0, Relation::Equal, 0),
            Kind::Relation(relation, a, b) => match (&a.kind, &b.kind) {
                (Kind::Variable(v), Kind::Int(n)) => (*v, *relation, *n),
                (Kind::Int(n), Kind::Variable(v)) => (*v, relation.mirrored(), *n),
                (Kind::Variable(v), Kind::Bool(b)) => (*v, *relation, i64::from(*b)),
                _ => return None,
            },
            _ => return None,
        };
        let values = match relation {
            Relation::Less => i64::MIN..=value.checked_sub(1)?,
            Relation::LessOrEqual => i64::MIN..=value,
            Relation::Equal => value..=value,
            Relation::GreaterOrEqual => value..=i64::MAX,
            Relation::Greater => value.checked_add(1)?..=i64::MAX,
            Relation::NotEqual => return None,
        };
        Some((variable, values))
    }
}
