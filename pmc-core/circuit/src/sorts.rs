//! The three sorts of value, as types, so that the wrong operation does not compile.
//!
//! Every builder takes and returns these types. A bare `Node` is for reading and for walks, and gets
//! its type back only through `Circuit::typed`.

use std::hash::Hash;

use super::{Binary, Circuit, Node, Op, Unary};

/// A real number, which may be negative or infinite. Its error is not known: `check` encloses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Number(pub(super) Node);

/// A value that is not negative and never subtracted, so that its relative error has a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Mass(pub(super) Node);

/// True or false. It is also the number and the mass 1 or 0, which switches an edge on or off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Truth(pub(super) Node);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Number,
    Mass,
    Truth,
}

impl Number {
    pub const ZERO: Self = Self(Node::ZERO);
    pub const ONE: Self = Self(Node::ONE);
}

impl Mass {
    pub const ZERO: Self = Self(Node::ZERO);
    pub const ONE: Self = Self(Node::ONE);
}

impl Truth {
    pub const FALSE: Self = Self(Node::ZERO);
    pub const TRUE: Self = Self(Node::ONE);

    pub fn of(holds: bool) -> Self {
        if holds { Self::TRUE } else { Self::FALSE }
    }

    /// The value of a constant truth. `None` if it depends on the point, or is too close to call.
    pub fn known(self) -> Option<bool> {
        (self <= Self::TRUE).then_some(self == Self::TRUE)
    }

    pub fn mass(self) -> Mass {
        Mass(self.0)
    }

    pub fn number(self) -> Number {
        Number(self.0)
    }
}

impl From<Truth> for Mass {
    fn from(truth: Truth) -> Self {
        truth.mass()
    }
}

/// A node of one sort, or of any.
pub trait Handle: Copy + Ord + Hash {
    fn node(self) -> Node;

    /// The typed handle of a node, or `None` if the node is of another sort.
    fn checked(circuit: &Circuit, node: Node) -> Option<Self>;
}

impl Handle for Node {
    #[inline(always)]
    fn node(self) -> Node {
        self
    }

    fn checked(_: &Circuit, node: Node) -> Option<Self> {
        Some(node)
    }
}

impl Handle for Number {
    #[inline(always)]
    fn node(self) -> Node {
        self.0
    }

    fn checked(circuit: &Circuit, node: Node) -> Option<Self> {
        (circuit.sort(node) != Sort::Mass).then_some(Self(node))
    }
}

impl Handle for Mass {
    #[inline(always)]
    fn node(self) -> Node {
        self.0
    }

    fn checked(circuit: &Circuit, node: Node) -> Option<Self> {
        let is_mass = match circuit.op(node) {
            Op::Constant(index) => !circuit.constants[index as usize].is_negative(),
            _ => circuit.sort(node) != Sort::Number,
        };
        is_mass.then_some(Self(node))
    }
}

impl Handle for Truth {
    #[inline(always)]
    fn node(self) -> Node {
        self.0
    }

    fn checked(circuit: &Circuit, node: Node) -> Option<Self> {
        (node <= Node::ONE || circuit.sort(node) == Sort::Truth).then_some(Self(node))
    }
}

impl Circuit {
    /// The sort that a node's operation gives. A constant counts as a number, whatever it is used
    /// as.
    pub fn sort(&self, node: Node) -> Sort {
        use Binary::*;
        match self.op(node) {
            Op::Unary(Unary::Not, _) | Op::Binary(Less | LessOrEqual | Equal | And | Or, ..) => {
                Sort::Truth
            }
            Op::Binary(MassAdd | MassMul | MassDiv | MassShare, ..)
            | Op::ToMass(_)
            | Op::Output(..) => Sort::Mass,
            Op::Binary(Min | Max, ..) if self.facts[node.index()].picks_mass => Sort::Mass,
            _ => Sort::Number,
        }
    }

    /// Gives a bare node its type. Panics if the node is of another sort.
    pub fn typed<T: Handle>(&self, node: Node) -> T {
        T::checked(self, node).expect("a node has the sort of its place")
    }
}

/// The bare nodes of some handles, for a walk over several sorts.
pub fn nodes(handles: &[impl Handle]) -> Vec<Node> {
    handles.iter().map(|handle| handle.node()).collect()
}
