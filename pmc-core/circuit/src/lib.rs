//! The shared graph of arithmetic that everything is computed in.
//!
//! Equal expressions share a node, and operands precede their users. A value is a `Number`, a `Mass` or
//! a `Truth`; `ToMass` and `ToNumber` convert between the first two. Each node carries what is known
//! of it at every valid point, such as a bound on its error, which `docs/theory.md` derives.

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
    /// Also "false".
    pub const ZERO: Self = Self(0);
    /// Also "true".
    pub const ONE: Self = Self(1);

    fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Constant(u32),
    Param(u32),
    Unary(Unary, Node),
    Binary(Binary, Node, Node),
    Select(Node, Node, Node),
    /// A `Select` whose first choice is for a face of the valid region, where an edge is 0.
    /// Derivatives come from the second.
    BoundarySelect(Node, Node, Node),
    ToMass(Node),
    ToNumber {
        mass: Node,
        margin: Margin,
        is_probability: bool,
        /// A truth under which plain floats had the range for `mass`. It is no operand: whoever
        /// evaluates in them tests it, and where it fails starts again in `runtime::scaled`.
        in_range: Truth,
    },
    Call(u32),
    Output(Node, u32),
}

#[derive(Debug)]
pub struct Circuit {
    pub float: Float,
    /// The field of its fingerprints.
    pub field: Field,
    /// A folded mass longer than this is enclosed.
    pub exact_bits: u64,
    /// Set when two constants were too close to compare. Longer fractions may decide it.
    pub met_close_constants: bool,
    ops: Vec<Op>,
    facts: Vec<Facts>,
    known: FxHashMap<Op, Node>,
    constants: Vec<Scalar>,
    known_constants: FxHashMap<Scalar, Node>,
    calls: Vec<Call>,
    /// For a call, whether each of its outputs is above 0.
    supports: FxHashMap<Node, Vec<Truth>>,
    ranges: Vec<Interval>,
    /// The ranges that the user has declared. On a chain that is cut off, a valid point can be outside them.
    declared: Vec<Interval>,
    by_fingerprint: FxHashMap<Fingerprint, Number>,
    not_negative: FxHashSet<Node>,
    masses: FxHashMap<Number, Mass>,
    /// The weights that plain floats may get wrong. See `delicate`.
    delicate: FxHashSet<Node>,
    /// Range tests that apply wherever a node is used, beside those of results.
    node_tests: FxHashMap<Node, Truth>,
    /// Comparisons at which no result jumps, so that rounding may decide them.
    continuous: FxHashSet<Node>,
    /// By the guarded root that they belong to.
    refinements: FxHashMap<Node, Refinement>,
    second_tests: FxHashMap<Truth, Truth>,
    truths: logic::Truths,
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
            truths: logic::Truths::new(),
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

    /// Every parameter, as itself.
    pub fn params(&mut self) -> Vec<Number> {
        (0..self.ranges.len()).map(|index| self.param(index)).collect()
    }

    /// A number that a generated function takes beside the parameters, and has checked to be finite and
    /// not negative. Whoever lowers it must supply it.
    pub fn argument(&mut self) -> Number {
        self.param(self.ranges.len())
    }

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
