//! The circuit: one shared graph of arithmetic, in which all properties are computed.
//!
//! Equal expressions share a node, and operands precede their users. A value is a [`Number`], a
//! [`Mass`] or a [`Truth`]; `ToMass` and `ToNumber` convert between the first two. The *cone* of a
//! node is the set of nodes that it depends on. A *valid point* gives the parameters values that
//! meet all of the model's conditions.
//!
//! Read `sorts` first, then `facts`, which derives the error bound that each node carries.
//! `arithmetic`, `mass`, `logic` and `call` build nodes, and `evaluate` runs them. `delicate`,
//! `guards`, `filter` and `precision` add the tests that make plain floats trustworthy.

mod arithmetic;
mod call;
mod cost;
mod delicate;
mod display;
mod evaluate;
mod facts;
mod filter;
mod fingerprint;
mod folding;
mod gradient;
mod guards;
pub mod kernel;
mod logic;
mod mass;
mod precision;
mod presence;
mod ranges;
mod sorts;
mod support;
mod uncertain;
mod walk;

// Polynomials, and with them the closed forms of a circuit.
pub mod algebra;
pub mod closed;

pub use call::Call;
pub use cost::{Cost, Repetition};
pub use evaluate::Tape;
use facts::Facts;
pub use facts::Margin;
pub use fingerprint::Fingerprint;
pub use gradient::Gradient;
pub use guards::Guarded;
pub use kernel::Kernel;
use pmc_base::scalar::{Field, Float, Scalar};
use pmc_runtime::number::interval::Interval;
pub use pmc_runtime::number::op::{Binary, Unary};
pub use precision::Refinement;
use rustc_hash::{FxHashMap, FxHashSet};
pub use sorts::{Handle, Mass, Number, Sort, Truth, nodes};

/// A value of any sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(u32);

impl Node {
    /// The constant 0, which is also the truth "false".
    pub const ZERO: Self = Self(0);
    /// The constant 1, which is also the truth "true".
    pub const ONE: Self = Self(1);

    fn index(self) -> usize {
        self.0 as usize
    }
}

/// The operation of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// An index into the circuit's constants.
    Constant(u32),
    Param(u32),
    Unary(Unary, Node),
    Binary(Binary, Node, Node),
    /// `test ? then : otherwise`.
    Select(Node, Node, Node),
    /// A `Select` whose first branch is for a face of the valid region, where some weight is 0.
    /// Derivatives come from the second branch.
    BoundarySelect(Node, Node, Node),
    /// A number that is not negative at any valid point, as a mass.
    ToMass(Node),
    /// A solver's result, as a number.
    ToNumber {
        mass: Node,
        /// A bound on the relative error of `mass`.
        margin: Margin,
        /// Whether the value is capped at 1.
        is_probability: bool,
        /// The range test: a truth under which plain floats had the range for `mass`. It is not an
        /// operand. An evaluation in plain floats tests it, and where it fails starts again with
        /// wide exponents (`runtime::number::scaled`).
        in_range: Truth,
    },
    /// A run of a kernel, as an index into the circuit's calls. Its values are read by `Output`.
    Call(u32),
    /// A `Call` node, and the index of one of its outputs.
    Output(Node, u32),
}

/// An arena of nodes, with what is known about them and about the parameters.
#[derive(Debug)]
pub struct Circuit {
    /// The float type of the generated code, which sets the size of a rounding.
    pub float: Float,
    /// The prime field in which fingerprints are computed.
    pub field: Field,
    /// A folded mass whose fraction needs more bits than this is replaced by an enclosure.
    pub exact_bits: u64,
    /// Set when two constants were too close to compare. Longer fractions may decide it.
    pub met_close_constants: bool,
    ops: Vec<Op>,
    facts: Vec<Facts>,
    /// The node of each operation, so that equal expressions are shared.
    known: FxHashMap<Op, Node>,
    constants: Vec<Scalar>,
    known_constants: FxHashMap<Scalar, Node>,
    calls: Vec<Call>,
    /// For a call, whether each of its outputs is above 0.
    supports: FxHashMap<Node, Vec<Truth>>,
    /// For each parameter, an interval that holds it at every valid point.
    ranges: Vec<Interval>,
    /// The ranges that the user has declared. On a chain that is cut off, a valid point can be outside them.
    declared: Vec<Interval>,
    /// The canonical number of each function; see `canonical`.
    by_fingerprint: FxHashMap<Fingerprint, Number>,
    /// The numbers that the model's conditions keep from being negative.
    not_negative: FxHashSet<Node>,
    /// The mass of each number that has been converted.
    masses: FxHashMap<Number, Mass>,
    /// The weights that plain floats may get wrong. See `delicate`.
    delicate: FxHashSet<Node>,
    /// Range tests that apply wherever a node is used, beside those of results.
    node_tests: FxHashMap<Node, Truth>,
    /// Comparisons at which no result jumps, so that rounding may decide them.
    continuous: FxHashSet<Node>,
    /// The second evaluation of each guarded root that may need one.
    refinements: FxHashMap<Node, Refinement>,
    /// An alternative for each range test that has one; see `add_second_test`.
    second_tests: FxHashMap<Truth, Truth>,
    truths: logic::TruthTables,
    /// The cache of `is_present`.
    presence: FxHashMap<Node, Truth>,
}

impl Circuit {
    pub fn new(float: Float, params: usize, exact_bits: u64, field: Field) -> Self {
        let mut circuit = Self {
            float,
            field,
            exact_bits,
            met_close_constants: false,
            ops: Vec::new(),
            facts: Vec::new(),
            known: FxHashMap::default(),
            constants: Vec::new(),
            known_constants: FxHashMap::default(),
            calls: Vec::new(),
            supports: FxHashMap::default(),
            ranges: vec![Interval::UNKNOWN; params],
            declared: vec![Interval::UNKNOWN; params],
            by_fingerprint: FxHashMap::default(),
            not_negative: FxHashSet::default(),
            masses: FxHashMap::default(),
            delicate: FxHashSet::default(),
            node_tests: FxHashMap::default(),
            continuous: FxHashSet::default(),
            refinements: FxHashMap::default(),
            second_tests: FxHashMap::default(),
            truths: logic::TruthTables::new(),
            presence: FxHashMap::default(),
        };
        circuit.constant(Scalar::ZERO);
        circuit.constant(Scalar::ONE);
        for index in 0..params {
            let param = circuit.param(index);
            circuit.canonical(param);
        }
        circuit
    }

    /// The number of nodes, also those that nothing uses.
    pub fn size(&self) -> usize {
        self.ops.len()
    }

    pub fn op(&self, node: impl Handle) -> Op {
        self.ops[node.node().index()]
    }

    /// The value of a constant, or `None` for any other node.
    pub fn value(&self, node: impl Handle) -> Option<&Scalar> {
        match self.op(node) {
            Op::Constant(index) => Some(&self.constants[index as usize]),
            _ => None,
        }
    }

    pub fn is_constant(&self, node: impl Handle) -> bool {
        matches!(self.op(node), Op::Constant(_))
    }

    pub fn constant(&mut self, value: Scalar) -> Number {
        if let Some(&node) = self.known_constants.get(&value) {
            return Number(node);
        }
        self.constants.push(value.clone());
        let node = self.push(Op::Constant(self.constants.len() as u32 - 1));
        self.known_constants.insert(value, node);
        Number(node)
    }

    pub fn param(&mut self, index: usize) -> Number {
        Number(self.intern(Op::Param(index as u32)))
    }

    pub fn param_count(&self) -> usize {
        self.ranges.len()
    }

    /// The node of every parameter, in order.
    pub fn params(&mut self) -> Vec<Number> {
        (0..self.ranges.len()).map(|index| self.param(index)).collect()
    }

    /// A number that a generated function takes beside the parameters, and has checked to be finite and
    /// not negative. Whoever lowers it must supply it.
    pub fn argument(&mut self) -> Number {
        self.param(self.ranges.len())
    }

    /// Returns the node of an operation, which is created only if it is new.
    fn intern(&mut self, op: Op) -> Node {
        if let Some(&node) = self.known.get(&op) {
            return node;
        }
        let node = self.push(op);
        self.known.insert(op, node);
        node
    }

    fn push(&mut self, op: Op) -> Node {
        let node = Node(self.ops.len() as u32);
        self.ops.push(op);
        self.facts.push(self.facts_of(node));
        node
    }
}
