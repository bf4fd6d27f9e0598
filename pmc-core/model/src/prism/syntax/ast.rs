//! Syntax trees. Names are not yet resolved, and nothing is typed.

use std::rc::Rc;

use pmc_base::diagnostic::{Result, Span};
use pmc_base::scalar::Rational;

pub use crate::{Arithmetic, Logic, Relation, Type};

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    Logic(Logic),
    Relation(Relation),
    Arithmetic(Arithmetic),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Bool(bool),
    Int(i64),
    Double(Rational),
    Name(String),
    /// A label, or the name of a property.
    Quoted(String),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    Infix(Infix, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    Call(Name, Vec<Expr>),
    Temporal(Box<Temporal>),
    Operator(Box<Operator>),
    Filter(Box<Filter>),
    /// An operand that another front end has checked.
    #[cfg_attr(not(feature = "jani"), expect(dead_code))]
    Checked(crate::Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modality {
    Next,
    Finally,
    Globally,
    Until,
    WeakUntil,
    Release,
}

/// A temporal operator. `X`, `F` and `G` have only a `right` operand.
#[derive(Clone, Debug)]
pub struct Temporal {
    pub modality: Modality,
    pub left: Option<Expr>,
    pub right: Expr,
    pub windows: Vec<Window>,
}

/// A bound on steps or time or, with `reward`, on the reward earned.
#[derive(Clone, Debug)]
pub struct Window {
    pub reward: Option<Expr>,
    pub lower: Option<Endpoint>,
    pub upper: Option<Endpoint>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Endpoint {
    /// Shared, because `F=k` has the same expression at both ends.
    pub value: Rc<Expr>,
    pub strict: bool,
}

/// One of `P`, `S`, `R`, `T`, `E` and `A`, with its brackets.
#[derive(Clone, Debug)]
pub struct Operator {
    /// The condition of a conditional probability or reward, which follows `||`.
    pub condition: Option<Expr>,
    pub kind: OperatorKind,
    /// True after `max`, and false after `min`.
    pub maximises: Option<bool>,
    /// The thresholds: none for `=?`, `E` and `A`, one for a comparison, and two for an interval.
    pub bounds: Vec<(Relation, Expr)>,
}

#[derive(Clone, Debug)]
pub enum OperatorKind {
    Probability(Expr),
    Steady(Expr),
    /// The reward structure, if one is named, and what is measured.
    Reward(Option<Expr>, Accrual),
    Time(Expr),
    Exists(Expr),
    Forall(Expr),
}

/// What an `R` operator measures.
#[derive(Clone, Debug)]
pub enum Accrual {
    Path(Expr),
    Cumulative(Expr),
    /// `C[a,b]`.
    Between(Window),
    Total,
    Instantaneous(Expr),
    LongRun,
    /// An accrual other than a path, restricted to the states that satisfy the formula written
    /// after it.
    Where(Expr, Box<Accrual>),
}

#[derive(Clone, Debug)]
pub struct Filter {
    /// `None` for the older form `P=? [ ... {states} ]` without `{min}` or `{max}`.
    pub op: Option<Name>,
    pub operand: Expr,
    pub states: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Constant {
    pub name: Name,
    pub ty: Type,
    pub value: Option<Expr>,
}

/// A formula, a label, or a value given to a name.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Name,
    pub value: Expr,
}

#[derive(Clone, Debug, Default)]
pub struct Definitions {
    pub constants: Vec<Constant>,
    pub formulas: Vec<Definition>,
    pub labels: Vec<Definition>,
}

#[derive(Clone, Debug)]
pub enum Domain {
    Bool,
    Range(Expr, Expr),
    Unbounded,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Name,
    pub domain: Domain,
    pub init: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub weight: Option<Expr>,
    pub updates: Vec<Definition>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Command {
    pub action: Option<Name>,
    /// Whether the command is a delay, marked with `<>` or `<action>`.
    pub markovian: bool,
    pub guard: Expr,
    pub branches: Vec<Branch>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Module {
    pub name: Name,
    pub body: ModuleBody,
}

#[derive(Clone, Debug)]
pub enum ModuleBody {
    Written { variables: Vec<Variable>, commands: Vec<Command> },
    Renamed { base: Name, renaming: Vec<(Name, Name)> },
}

/// What earns a reward: a state, or a transition with this action.
#[derive(Clone, Debug)]
pub enum Earner {
    State,
    Transition(Option<Name>),
}

#[derive(Clone, Debug)]
pub struct RewardItem {
    pub earner: Earner,
    pub guard: Expr,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct Rewards {
    pub name: Option<Name>,
    pub items: Vec<RewardItem>,
}

/// The process algebra of a `system` block.
#[derive(Clone, Debug)]
pub enum System {
    Module(Name),
    /// Another `system` block, by its quoted name.
    Named(Name),
    /// Synchronises on the listed actions or, with None, on all that both sides have.
    Parallel(Box<[System; 2]>, Option<Vec<Name>>),
    Hide(Box<System>, Vec<Name>),
    Rename(Box<System>, Vec<(Name, Name)>),
}

#[derive(Clone, Debug)]
pub struct Model {
    /// The keyword of the model type.
    pub kind: Option<Name>,
    pub definitions: Definitions,
    pub globals: Vec<Variable>,
    pub modules: Vec<Module>,
    pub rewards: Vec<Rewards>,
    pub init: Option<Expr>,
    pub systems: Vec<(Option<Name>, System)>,
    /// The first token.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Property {
    pub name: Option<Name>,
    /// An error here matters only if the property is wanted.
    pub formula: Result<Expr>,
    /// False if it is not clear where a broken property ends. The positions of later properties are
    /// then in doubt.
    pub is_delimited: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Properties {
    pub definitions: Definitions,
    pub properties: Vec<Property>,
}

/// The values that an option gives a constant or a parameter.
#[derive(Clone, Debug)]
pub struct Range {
    pub name: Name,
    pub low: Expr,
    pub high: Expr,
    /// From PRISM's `low:step:high`.
    pub step: Option<Expr>,
}
