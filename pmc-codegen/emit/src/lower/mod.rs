//! Turns nodes of a circuit into Rust statements. Start at [`Lowering::body`].
//!
//! The form depends on the length of the circuit. All forms compute the same bits at every valid
//! point.
//!
//! - `block`: a short circuit is one block of expressions.
//! - `parts`: a long circuit on floats is cut into functions, since rustc is slow on a long
//!   function.
//! - `steps`: a short circuit on large number types has one statement for each operation.
//! - `table`: any other circuit is a table for a small interpreter.
//!
//! Three modules add code for points where plain floats are not enough: `fallback` for their range,
//! `delicate` for the digits of a weight, and `refinement` for the digits of a result.
//!
//! Statements may use `p: &Params` and the array `scratch`. That array holds the memory of kernels,
//! then the results (if they are stored), then intermediate values.

mod block;
mod bundles;
mod delicate;
mod fallback;
mod kernels;
mod packed;
mod parts;
mod refinement;
mod slots;
mod steps;
mod table;
mod term;
#[cfg(test)]
mod tests;
mod unrolled;
mod weights;

use block::Block;
use fallback::Fallback;
pub use kernels::Kernels;
use pmc_base::scalar::Literal;
use pmc_circuit::{Circuit, Node, Op, Sort};
use proc_macro2::TokenStream;
use quote::quote;
use refinement::Refinement;
use rustc_hash::FxHashMap;
pub use term::{Term, index, literal, real, unsigned};

/// The most operations on plain floats in one block.
const MAX_BLOCK: usize = 1_500;
/// The most operations on plain floats in straight-line code. A longer circuit becomes a table.
const MAX_STRAIGHT: usize = 40_000;
/// The most operations on another number type in one block. Each is a call or many instructions, so
/// a table pays off early.
const MAX_GENERIC_BLOCK: usize = 300;

/// The most operations that `steps` lowers. Unlike a table, its statements can be followed by a
/// reader.
const MAX_STEPS: usize = 100;

/// The number type to compute in.
#[derive(Clone, Copy)]
pub enum Numbers<'a> {
    /// The float itself, with `bool` for truths.
    Plain,
    /// Plain floats for each point of `group`, with `runtime::lanes::Lanes` in `scratch`. Only for
    /// a long circuit.
    Lanes,
    /// A `runtime::numeric::Numeric` that the caller has named `N`. The slice has each parameter as
    /// an expression of that type.
    Generic(&'a [TokenStream]),
    /// Like `Generic`, for a type that does not rely on the error bounds of masses and is so large
    /// that its values are always kept in `scratch`.
    Wide(&'a [TokenStream]),
    /// Like `Generic`, for `runtime::rounded::Rounded` or, with wide exponents,
    /// `runtime::precise::Precise`. These types bound all their rounding errors, including those of
    /// constants.
    Bounded(&'a [TokenStream]),
}

/// Where the code does more than the circuit says, to keep the digits of plain floats.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Care {
    /// Every node is evaluated as the circuit has it.
    None,
    /// A delicate weight comes from a function of its own.
    Weights,
    /// Like `Weights`, and a root that has a refinement is evaluated again in twice the digits
    /// where needed.
    Roots,
}

/// When numbers get exponents of their own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exponents {
    /// In a second evaluation, if the first has left the range of the float.
    WhenNeeded,
    Never,
    /// The code computes in `Scaled<N>`, which it calls `S`.
    Always,
}

/// A circuit, and the choices that decide which code it becomes.
#[derive(Clone, Copy)]
pub struct Lowering<'a> {
    pub circuit: &'a Circuit,
    /// The field of `Params` for each parameter.
    pub fields: &'a [syn::Ident],
    pub kernels: &'a Kernels,
    pub numbers: Numbers<'a>,
    pub exponents: Exponents,
    pub care: Care,
    /// Nodes that the caller has computed already.
    pub known: &'a [(Node, Term)],
}

/// Statements, and the expressions that give the roots after them.
pub struct Body {
    pub statements: TokenStream,
    /// One expression for each root.
    pub results: Vec<Term>,
    /// The length that the array `scratch` must have.
    pub scratch: usize,
}

/// Statements that leave the roots side by side in `scratch`.
pub struct Stored {
    pub statements: TokenStream,
    /// The slot of the first root.
    pub first: usize,
    /// The length that the array `scratch` must have.
    pub scratch: usize,
}

impl Lowering<'_> {
    /// Lowers `roots` to statements and an expression for each root.
    pub fn body(&self, roots: &[Node]) -> Body {
        if let Some(refinement) = Refinement::new(self, roots) {
            return refinement.body();
        }
        let longest = match self.numbers {
            Numbers::Plain => MAX_BLOCK,
            Numbers::Generic(_) | Numbers::Bounded(_) => MAX_GENERIC_BLOCK,
            Numbers::Wide(_) | Numbers::Lanes => 0,
        };
        let fallback = Fallback::new(self, roots);
        let needed = fallback.as_ref().map_or_else(|| roots.to_vec(), Fallback::roots);
        let tape = self.tape(&needed);
        if tape.len() > longest {
            let Stored { statements, first, scratch } = self.stored(roots);
            return Body {
                statements,
                results: (first..first + roots.len()).map(Term::slot).collect(),
                scratch,
            };
        }
        let body = self.block(&tape, &needed);
        match fallback {
            Some(fallback) => fallback.after_block(body),
            None => body,
        }
    }

    /// Whether `body` gives no answer, rather than start again, where a float may lack the range.
    pub fn may_give_up(&self, roots: &[Node]) -> bool {
        Fallback::new(self, roots).and_then(|fallback| fallback.second_tests()).is_some()
    }

    /// Lowers `roots` to statements that store them in consecutive slots of `scratch`.
    pub fn stored(&self, roots: &[Node]) -> Stored {
        if let Some(refinement) = Refinement::new(self, roots) {
            return refinement.stored();
        }
        let fallback = Fallback::new(self, roots);
        let needed = fallback.as_ref().map_or_else(|| roots.to_vec(), Fallback::roots);
        let tape = self.tape(&needed);
        let first = self.kernel_memory(&tape);
        let (statements, scratch) = if self.is_plain() && tape.len() + needed.len() <= MAX_STRAIGHT
        {
            parts::lower(self, &tape, &needed, first)
        } else {
            self.in_slots(&tape, &needed, first)
        };
        let stored = Stored { statements, first, scratch };
        match fallback {
            Some(fallback) => fallback.after_stored(stored),
            None => stored,
        }
    }

    /// Returns statements that keep every number in `scratch` from slot `first` on, and the length
    /// that `scratch` must have.
    fn in_slots(&self, tape: &[Node], roots: &[Node], first: usize) -> (TokenStream, usize) {
        let lower =
            if tape.len() <= MAX_STEPS && !self.is_plain() { steps::lower } else { table::lower };
        lower(self, tape, roots, first)
    }

    fn block(&self, tape: &[Node], roots: &[Node]) -> Body {
        let known = self.known.iter().map(|(node, term)| (*node, self.input(term)));
        let mut block = Block::new(self, tape, known.collect());
        let statements = block.statements(roots, &FxHashMap::default());
        Body {
            statements,
            results: roots.iter().map(|&root| block.term(root)).collect(),
            scratch: self.kernel_memory(tape),
        }
    }

    fn is_scaled(&self) -> bool {
        self.exponents == Exponents::Always
    }

    /// What generic code calls the type that it computes in.
    fn number_type(&self) -> TokenStream {
        if self.is_scaled() { quote!(S) } else { quote!(N) }
    }

    /// Converts a value that the caller has computed to the type that this code computes in.
    fn input(&self, term: &Term) -> Term {
        let number = term.number();
        if self.is_scaled() { Term::atom(quote!(S::new(#number, 0))) } else { term.clone() }
    }

    fn is_plain(&self) -> bool {
        matches!(self.numbers, Numbers::Plain | Numbers::Lanes)
    }

    /// Skips the conversions between masses and numbers that need no code, and returns the node
    /// whose value is used in place of `node`.
    ///
    /// Only types that enclose the value at a point need every conversion. For the other types,
    /// `ToMass` is needed only if its operand could come out negative.
    fn resolve(&self, mut node: Node) -> Node {
        let is_safe = |number: Node| {
            if self.is_plain() {
                !self.circuit.cancels(number)
            } else {
                matches!(self.circuit.op(number), Op::Param(_))
                    && self.circuit.range(number).low >= 0.0
            }
        };
        let keeps_sorts = matches!(self.numbers, Numbers::Generic(_) | Numbers::Bounded(_));
        while !keeps_sorts && !self.is_known(node) && !self.is_called(node) {
            match self.circuit.op(node) {
                // This conversion clamps to 1, which the rounding of a long loop could exceed.
                Op::ToNumber { mass, is_probability: true, .. }
                    if matches!(self.circuit.op(mass), Op::Output(..)) =>
                {
                    break;
                }
                Op::ToNumber { mass, .. } => node = mass,
                Op::ToMass(number) if is_safe(number) => node = number,
                _ => break,
            }
        }
        node
    }

    /// Returns the rounded value and the bounds of a constant as an operand of `user`, with its
    /// wide exponent (or 0). Returns `None` if the node is not a constant.
    ///
    /// The error bound of a mass already allows for the rounding of its constants. So an operand of
    /// a mass is a point interval, unless it is outside the range in which rounding is relative.
    ///
    /// The error bound of a mass already allows for the rounding of its constants, so there they are
    /// points, unless they are outside the range in which rounding is relative.
    fn enclosure(&self, constant: Node, user: Option<Node>) -> Option<(Literal, i32)> {
        let circuit = self.circuit;
        let value = self.circuit.value(constant)?;
        let (digits, exponent) =
            if self.is_scaled() { circuit.float.scaled(value) } else { (value.clone(), 0) };
        let literal = circuit.float.literal(&digits);
        let is_mass = user
            .filter(|_| !matches!(self.numbers, Numbers::Wide(_) | Numbers::Bounded(_)))
            .is_some_and(|user| match circuit.op(user) {
                Op::Binary(..) => circuit.sort(user) == Sort::Mass,
                Op::Call(call) => !circuit.call_at(call).subtracts(),
                _ => false,
            });
        let is_relative = circuit.float.is_normal(literal.low)
            && circuit.float.is_normal(literal.high)
            && literal.low > 0.0;
        // In plain floats an edge must not vanish because its weight is too small for them.
        let is_tiny = value.is_positive()
            && literal.low == 0.0
            && literal.value <= circuit.float.least_normal();
        let literal = if is_mass && is_relative {
            Literal::exact(literal.value)
        } else if is_mass && is_tiny {
            Literal { value: circuit.float.least_normal(), ..literal }
        } else {
            literal
        };
        Some((literal, exponent))
    }

    /// Returns the floats that represent a constant in the type to compute in, with its wide
    /// exponent (or 0). Returns `None` if the node is not a constant.
    fn parts(&self, constant: Node, user: Option<Node>) -> Option<(Vec<f64>, i32)> {
        if self.is_precise() {
            let (digits, exponent) = self.circuit.float.scaled(self.circuit.value(constant)?);
            return Some((self.circuit.float.precise(&digits).into(), exponent));
        }
        let (Literal { value, low, high }, exponent) = self.enclosure(constant, user)?;
        Some((vec![value, low, high], exponent))
    }

    /// Whether the code computes in twice the digits.
    fn is_precise(&self) -> bool {
        matches!(self.numbers, Numbers::Bounded(_)) && self.is_scaled()
    }

    /// Whether a node is a delicate weight that comes from its function, and so has no operands here.
    fn is_called(&self, node: Node) -> bool {
        self.care >= Care::Weights && self.circuit.is_delicate(node)
    }

    fn is_known(&self, node: Node) -> bool {
        self.known.iter().any(|known| known.0 == node)
    }

    /// The resolved operands of a node. A delicate weight that comes from its function has none.
    fn operands(&self, node: Node) -> Vec<Node> {
        let mut operands = Vec::new();
        if !self.is_called(node) {
            self.circuit.for_operands(node, |operand| operands.push(self.resolve(operand)));
        }
        operands
    }

    /// The nodes to compute, in order. The outputs of a call follow it at once, because the next
    /// call overwrites them.
    fn tape(&self, roots: &[Node]) -> Vec<Node> {
        let mut cone =
            self.circuit.schedule(roots, &|node| self.is_known(node) || self.is_called(node));
        if cone.len() > MAX_STRAIGHT {
            // In the order of elimination, neighbouring steps of a table do not wait for each other.
            cone.sort_unstable();
        }
        let mut tape = Vec::new();
        let mut outputs = FxHashMap::<Node, Vec<Node>>::default();
        for node in
            cone.into_iter().filter(|&node| !self.is_known(node) && self.resolve(node) == node)
        {
            match self.circuit.op(node) {
                Op::Constant(_) | Op::Param(_) => {}
                Op::Output(call, _) => outputs.entry(call).or_default().push(node),
                _ => tape.push(node),
            }
        }
        tape.into_iter()
            .flat_map(|node| [node].into_iter().chain(outputs.remove(&node).unwrap_or_default()))
            .collect()
    }

    /// The cells at the start of `scratch` that the largest kernel call of the tape needs.
    fn kernel_memory(&self, tape: &[Node]) -> usize {
        let memory = |&node: &Node| match self.circuit.op(node) {
            Op::Call(index) => kernels::memory(self.circuit.call_at(index)),
            _ => 0,
        };
        tape.iter().map(memory).max().unwrap_or(0)
    }

    /// A place in `scratch`, in straight-line code.
    fn slot(&self, slot: usize) -> Term {
        let slot = Term::slot(slot);
        if matches!(self.numbers, Numbers::Lanes) {
            Term::atom(quote!(#slot.0[lane]))
        } else {
            slot
        }
    }
}
