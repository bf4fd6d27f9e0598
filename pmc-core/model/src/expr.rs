//! Typed expressions and the operators of properties, which contain each other.
//!
//! Expressions are reference-counted, so the body of a formula is shared among its uses.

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

/// The operation at the root of an expression.
#[derive(Clone, Debug)]
pub enum Kind {
    Bool(bool),
    Int(i64),
    Double(Scalar),
    /// An index into the model's variables.
    Variable(usize),
    /// An index into the model's parameters.
    Param(usize),
    Not(Expr),
    Logic(Logic, Expr, Expr),
    Relation(Relation, Expr, Expr),
    Arithmetic(Arithmetic, Expr, Expr),
    Round(Rounding, Expr),
    If(Expr, Expr, Expr),
    Query(Rc<Query>),
    /// An error with this message, but only where it is evaluated. A fault stands in a branch of an
    /// `If`.
    Fault(&'static str),
}

/// One use of a shared [`Term`], with the place where that use is written.
#[derive(Clone, Debug)]
pub struct Expr {
    term: Rc<Term>,
    pub span: Span,
}

/// A node of an expression, with facts about the whole tree below it.
#[derive(Debug)]
pub struct Term {
    pub kind: Kind,
    pub ty: Type,
    /// Whether the value can differ between states.
    pub varies: bool,
    /// Whether the tree has a parameter or a query, and so needs a circuit to be evaluated.
    pub symbolic: bool,
    /// The number of nodes, with every formula written out.
    pub size: u64,
    pub depth: u32,
    /// An upper bound on the work of one evaluation, in operations on integers.
    pub effort: u64,
}

#[derive(Clone, Debug)]
pub struct Property {
    pub name: Option<String>,
    /// The property's position in the input, counted from 1.
    pub position: usize,
    pub formula: Expr,
    pub span: Span,
    /// The text to show, or `None` to show the source at `span`.
    pub text: Option<String>,
}

/// A state formula or a value that cannot be computed from the variables of one state alone.
#[derive(Debug)]
pub enum Query {
    /// The label `"init"`.
    Initial,
    /// The label `"deadlock"`.
    Deadlock,
    /// The value of a measure, as in `P=? [...]`.
    Value(Rc<Measure>),
    /// A measure compared with a threshold, as in `P<=0.01 [...]`.
    Bounded(Rc<Measure>, Relation, Expr),
    /// `E [path]`. `A` is its dual.
    Exists(Path),
    /// Combines the values of `operand` over the states that satisfy `states`.
    Filter { op: Filter, operand: Expr, states: Expr },
}

/// A number that each state has.
#[derive(Debug)]
pub enum Measure {
    Probability(Path),
    /// The long-run probability of the states that satisfy a formula.
    Steady(Expr),
    /// An expected reward, with the index of its structure. Without a structure, steps or time are
    /// counted.
    Reward(Option<usize>, Accrual),
    /// A probability or a reward before a target, on the paths that satisfy a condition.
    Given(Box<Measure>, Rc<Ltl>),
    /// The optimum of a measure over all schedulers: the maximum for `true`, and the minimum for
    /// `false`.
    Best(bool, Box<Measure>),
}

/// Which part of a path a reward is measured on.
#[derive(Debug)]
pub enum Accrual {
    /// Accumulated until a target state is reached: `F target`.
    Until(Expr),
    /// Accumulated until the steps so far show that a co-safe formula holds.
    Satisfied(Rc<Ltl>),
    /// Accumulated up to a time or a number of steps: `C<=t`.
    Cumulative(Expr),
    /// Accumulated from one time to another: `C[a,b]`.
    Between(Expr, Expr),
    /// Accumulated for ever: `C`.
    Total,
    /// The state reward at one instant: `I=t`.
    Instantaneous(Expr),
    /// The long-run average: `S`.
    LongRun,
    /// Another accrual, earned only in the states that satisfy a formula (Baier, Haverkort,
    /// Hermanns and Katoen).
    Where(Expr, Box<Accrual>),
}

/// A path formula. One with a single temporal operator is brought into the shape of a next or an
/// until, or the negation of one.
#[derive(Clone, Debug)]
pub struct Path {
    pub negated: bool,
    pub shape: Shape,
    /// The `a` of `a W b`, if its window has a lower end. `W` is stored as the negation of an until
    /// that describes a violation, and a path that leaves `a` before the window opens is a
    /// violation too.
    pub invariant: Option<Box<Expr>>,
    /// The bound on steps or time.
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
    /// Any other formula. Its bounds are inside it, and not in [`Path::window`].
    Ltl(Rc<Ltl>),
}

/// An interval of steps, time or reward.
#[derive(Clone, Debug, Default)]
pub struct Window {
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    /// Whether the lower and the upper end are excluded. A strict bound on steps is moved by one
    /// instead.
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
    /// The direct subexpressions, from left to right.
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

/// The work to evaluate one node without its operands. Exact fractions cost more, and long ones
/// quadratically.
fn node_effort(kind: &Kind, ty: Type) -> u64 {
    match kind {
        Kind::Double(Scalar::Exact(value)) => 4 + value.bits() / 64 * (100 + value.bits() / 64),
        Kind::Arithmetic(..) if ty == Type::Double => 25,
        _ => 1,
    }
}

impl Expr {
    /// Builds an expression, and folds it if it is constant. If folding fails, the expression stays
    /// as it is, since short-circuiting may never evaluate it.
    pub fn new(kind: Kind, ty: Type, span: Span) -> Self {
        let operands = kind.operands();
        let term = Term {
            ty,
            varies: matches!(kind, Kind::Variable(_) | Kind::Query(_))
                || operands.iter().any(|operand| operand.varies),
            symbolic: matches!(kind, Kind::Param(_) | Kind::Query(_))
                || operands.iter().any(|operand| operand.symbolic),
            size: operands.iter().fold(1, |size, operand| operand.size.saturating_add(size)),
            depth: 1 + operands.iter().map(|operand| operand.depth).max().unwrap_or(0),
            effort: operands.iter().fold(node_effort(&kind, ty), |effort, operand| {
                operand.effort.saturating_add(effort)
            }),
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

    /// This expression, as a use of it that is written at `span`.
    pub fn at(&self, span: Span) -> Self {
        Self { term: Rc::clone(&self.term), span }
    }

    pub fn not(&self) -> Self {
        Self::new(Kind::Not(self.clone()), Type::Bool, self.span)
    }

    pub fn and(&self, other: &Self) -> Self {
        Self::new(Kind::Logic(Logic::And, self.clone(), other.clone()), Type::Bool, self.span)
    }

    /// Whether the two expressions have the same structure, whatever their spans.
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

    /// The index of the leftmost parameter in the expression, or `None` if it has none.
    pub fn first_param(&self) -> Option<usize> {
        match &self.kind {
            Kind::Param(index) => Some(*index),
            kind => kind
                .operands()
                .into_iter()
                .filter(|operand| operand.symbolic)
                .find_map(Self::first_param),
        }
    }

    /// Joins `parts` as a balanced tree, which keeps recursion shallow. `None` if there are no
    /// parts.
    pub fn balanced(parts: &[Self], join: &dyn Fn(&Self, &Self) -> Self) -> Option<Self> {
        if parts.len() < 2 {
            return parts.first().cloned();
        }
        let (left, right) = parts.split_at(parts.len() / 2);
        Some(join(&Self::balanced(left, join)?, &Self::balanced(right, join)?))
    }

    /// Adds the variables that the expression reads to `variables`.
    pub fn collect_variables(&self, variables: &mut BTreeSet<usize>) {
        if let Kind::Variable(variable) = self.kind {
            variables.insert(variable);
        }
        for operand in self.kind.operands().into_iter().filter(|operand| operand.varies) {
            operand.collect_variables(variables);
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

    /// Reads a test such as `x<=3`, `b` or `!b` as a variable and the range of values that pass it.
    /// `None` for a test of any other form.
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
