//! Turns nodes of a circuit into Rust statements.
//!
//! A short circuit is one block of expressions. A long one is cut into functions, since rustc is
//! slow on a long one. Longer still, it is a table for a small interpreter. The forms compute the
//! same bits at every valid point.
//!
//! Statements may use `p: &Params` and `scratch`, an array laid out as: the memory of kernels, then
//! the results (where they are stored), then values in flight.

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

const MAX_BLOCK: usize = 1_500;
const MAX_STRAIGHT: usize = 40_000;
/// Each operation on a wider number is a call or many instructions, so a table pays off early.
const MAX_GENERIC_BLOCK: usize = 300;

/// Up to this, numbers that live in slots still get a statement for each operation, which a reader can follow.
const MAX_STEPS: usize = 100;

/// The number type to compute in.
#[derive(Clone, Copy)]
pub enum Numbers<'a> {
    /// The float itself, with `bool` for truths.
    Plain,
    /// The same for each point of `group`, with `runtime::lanes::Lanes` in `scratch`. Only for a long circuit.
    Lanes,
    /// A `runtime::numeric::Numeric` that the caller has named `N`, and each parameter as one.
    Generic(&'a [TokenStream]),
    /// The same for a type that does not rely on the error bounds of masses, and is too large to be
    /// kept anywhere but in a table's slots.
    Wide(&'a [TokenStream]),
    /// `Generic` for `runtime::rounded::Rounded`, or scaled for `runtime::precise::Precise`. Those bound
    /// all their own rounding, that of constants too.
    Bounded(&'a [TokenStream]),
}

/// Where the code does more than the circuit says, to keep the digits of plain floats.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Care {
    None,
    /// A delicate weight comes from a function of its own.
    Weights,
    /// A root is also evaluated again in twice the digits, where it has a refinement.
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

#[derive(Clone, Copy)]
pub struct Lowering<'a> {
    pub circuit: &'a Circuit,
    pub fields: &'a [syn::Ident],
    pub kernels: &'a Kernels,
    pub numbers: Numbers<'a>,
    pub exponents: Exponents,
    pub care: Care,
    /// Nodes that the caller has computed already.
    pub known: &'a [(Node, Term)],
}

pub struct Body {
    pub statements: TokenStream,
    /// One for each root.
    pub results: Vec<Term>,
    pub scratch: usize,
}

/// Statements that leave the roots side by side in `scratch`.
pub struct Stored {
    pub statements: TokenStream,
    pub first: usize,
    pub scratch: usize,
}

impl Lowering<'_> {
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

    pub fn stored(&self, roots: &[Node]) -> Stored {
        if let Some(refinement) = Refinement::new(self, roots) {
            return refinement.stored();
        }
        let fallback = Fallback::new(self, roots);
        let needed = fallback.as_ref().map_or_else(|| roots.to_vec(), Fallback::roots);
        let tape = self.tape(&needed);
        let first = self.kernel_memory(&tape);
        let (statements, scratch) =
            match self.is_plain() && tape.len() + needed.len() <= MAX_STRAIGHT {
                true => parts::lower(self, &tape, &needed, first),
                false => self.in_slots(&tape, &needed, first),
            };
        let stored = Stored { statements, first, scratch };
        match fallback {
            Some(fallback) => fallback.after_stored(stored),
            None => stored,
        }
    }

    /// Statements that keep every number in `scratch` from `first` on, and how much of that they use.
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

    /// A value of the caller's, in the type to compute in.
    fn input(&self, term: &Term) -> Term {
        let number = term.number();
        if self.is_scaled() { Term::atom(quote!(S::new(#number, 0))) } else { term.clone() }
    }

    fn is_plain(&self) -> bool {
        matches!(self.numbers, Numbers::Plain | Numbers::Lanes)
    }

    /// The node that stands for this one. Only enclosures of a point make a difference between masses
    /// and numbers, as long as a number cannot be negative.
    fn resolve(&self, mut node: Node) -> Node {
        let is_safe = |number: Node| match self.is_plain() {
            true => !self.circuit.cancels(number),
            false => {
                matches!(self.circuit.op(number), Op::Param(_))
                    && self.circuit.range(number).low >= 0.0
            }
        };
        let keeps_sorts = matches!(self.numbers, Numbers::Generic(_) | Numbers::Bounded(_));
        while !keeps_sorts && !self.is_known(node) && !self.is_called(node) {
            match self.circuit.op(node) {
                // The rounding of a long loop would show, as a probability above 1.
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

    /// A constant as an operand of `user`, and its exponent if it has one.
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
        let literal = match is_mass {
            true if is_relative => Literal::exact(literal.value),
            true if is_tiny => Literal { value: circuit.float.least_normal(), ..literal },
            _ => literal,
        };
        Some((literal, exponent))
    }

    /// The floats that make up a constant in the type to compute in, and its exponent if it has one.
    fn parts(&self, constant: Node, user: Option<Node>) -> Option<(Vec<f64>, i32)> {
        if self.is_precise() {
            let (digits, exponent) = self.circuit.float.scaled(self.circuit.value(constant)?);
            return Some((self.circuit.float.precise(&digits).into(), exponent));
        }
        let (Literal { value, low, high }, exponent) = self.enclosure(constant, user)?;
        Some((vec![value, low, high], exponent))
    }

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
