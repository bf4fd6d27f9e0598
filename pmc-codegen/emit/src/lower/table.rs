//! A circuit as a table for `runtime::table::run`. Its inputs are the parameters, then the constants.

use std::collections::BTreeMap;

use pmc_base::scalar::Float;
use pmc_circuit::{Binary, Node, Op};
use pmc_runtime::number::table::{ACCUMULATE, BINARY, COPY, SELECT, TO_MASS, TO_NUMBER, UNARY};
use proc_macro2::TokenStream;
use quote::quote;
use rustc_hash::FxHashMap;

use super::block::Block;
use super::packed::byte_string;
use super::slots::Slots;
use super::term::{Term, index, literal};
use super::{Lowering, MAX_STRAIGHT, Numbers, delicate, kernels};

/// The most operands of one step.
const MAX_CHAIN: usize = 1_000;

/// Returns statements that store `roots` from slot `first` on, and the length of the scratch array.
pub fn lower(
    lowering: &Lowering,
    tape: &[Node],
    roots: &[Node],
    first: usize,
) -> (TokenStream, usize) {
    let program = fused(lowering, tape, roots);
    let results = roots.iter().map(|&root| lowering.resolve(root));
    let uses = program.iter().map(|step| step.1.iter().copied());
    let slots = Slots::new(first, results, uses).sharing_result(first, tape.last());
    let mut table = Table {
        lowering,
        first,
        slots,
        statements: TokenStream::new(),
        steps: Vec::new(),
        params: BTreeMap::new(),
        constants: Vec::new(),
        constant_indices: FxHashMap::default(),
    };
    for (node, term) in lowering.known {
        table.store(*node, &lowering.input(term));
    }
    for (time, (node, operands)) in program.into_iter().enumerate() {
        table.compute(node, operands, time);
    }
    for (place, &root) in (first..).zip(roots) {
        table.copy(lowering.resolve(root), None, place);
    }
    table.flush();

    table.finish(roots.len())
}

/// Returns each step as a node with its operands, after fusing products of masses into sums.
///
/// A sum absorbs a product that nothing else uses, and then has the operands `[addend, a, b]`. In a
/// long table a sum absorbs any product, and also an earlier fused sum, which gives a chain
/// `[addend, a1, b1, a2, b2, ...]`. A node that all its users have absorbed gets no step.
fn fused(lowering: &Lowering, tape: &[Node], roots: &[Node]) -> Vec<(Node, Vec<Node>)> {
    let is = |op: Binary, node: Node| {
        matches!(lowering.circuit.op(node), Op::Binary(actual, ..) if actual == op)
            && !lowering.is_known(node)
    };
    let mut users = FxHashMap::<Node, u32>::default();
    let operands = tape.iter().flat_map(|&node| lowering.operands(node));
    for node in operands.chain(roots.iter().map(|&root| lowering.resolve(root))) {
        *users.entry(node).or_default() += 1;
    }
    let may_fuse = !matches!(lowering.numbers, Numbers::Wide(_));
    // Factors wait longer in a chain, which takes memory that a device may not have.
    let may_chain = tape.len() > MAX_STRAIGHT && lowering.circuit.float == Float::F64;
    let is_in_slot =
        |&factor: &Node| !matches!(lowering.circuit.op(factor), Op::Constant(_) | Op::Param(_));
    let mut program = Vec::<(Node, Vec<Node>)>::new();
    let mut chains = FxHashMap::<Node, usize>::default();
    let mut absorbed = FxHashMap::<Node, u32>::default();
    for &node in tape {
        let mut operands = lowering.operands(node);
        let is_product =
            |operand: &Node| is(Binary::MassMul, *operand) && (may_chain || users[operand] == 1);
        if let Some(place) =
            operands.iter().rposition(is_product).filter(|_| may_fuse && is(Binary::MassAdd, node))
        {
            let product = operands.swap_remove(place);
            *absorbed.entry(product).or_default() += 1;
            let factors = lowering.operands(product);
            if let Some(step) =
                chains.remove(&operands[0]).filter(|_| factors.iter().all(is_in_slot))
            {
                absorbed.insert(operands[0], 1);
                operands = std::mem::take(&mut program[step].1);
            }
            operands.extend(factors);
            if may_chain && users[&node] == 1 && operands.len() < MAX_CHAIN {
                chains.insert(node, program.len());
            }
        }
        program.push((node, operands));
    }
    program.retain(|(node, _)| absorbed.get(node) != users.get(node));
    program
}

struct Table<'a> {
    lowering: &'a Lowering<'a>,
    /// The first slot for values. The slots before it belong to kernels.
    first: usize,
    slots: Slots,
    statements: TokenStream,
    /// The encoded steps that have not yet been flushed into a statement.
    steps: Vec<i32>,
    params: BTreeMap<u32, Term>,
    /// The array literal of each constant, with its wide exponent.
    constants: Vec<(TokenStream, i32)>,
    /// The index in `constants`, by the bits and the exponent of a constant.
    constant_indices: FxHashMap<(Vec<u64>, i32), usize>,
}

impl Table<'_> {
    /// The statements, and the length of the scratch array.
    fn finish(self, results: usize) -> (TokenStream, usize) {
        let pairs = self.pairs();
        let Self { lowering, first, statements, params, constants, slots, .. } = self;
        let count = index(constants.len());
        let offset = index(lowering.fields.len());
        let real = super::real(lowering.circuit.float);
        // Wide numbers share one interpreter, which saves a device's flash. Floats get their own, which is faster.
        let ty = lowering.number_type();
        let shared = (!lowering.is_plain()).then(|| quote!(: &dyn core::ops::Fn(u32) -> #ty));
        let numbers = params.keys().map(|&param| index(param as usize));
        let params = params.values();
        let (constants, mut exponents): (Vec<_>, Vec<_>) = constants.into_iter().unzip();
        exponents.truncate(
            exponents.iter().rposition(|&exponent| exponent != 0).map_or(0, |last| last + 1),
        );
        let exponents = exponents.into_iter().map(proc_macro2::Literal::i32_unsuffixed);
        let (module, width) =
            if lowering.is_precise() { (quote!(precise), 4) } else { (quote!(pairs), 3) };
        let width = index(width);
        let constant = match pairs {
            Some(_) => {
                quote!(runtime::#module::constant(&CONSTANTS, &[#(#exponents),*], number.wrapping_sub(#offset)))
            }
            None => {
                quote!(runtime::table::table_constant(&CONSTANTS, number.wrapping_sub(#offset)))
            }
        };
        let statements = quote! {
            static CONSTANTS: [[#real; #width]; #count] = [#(#constants),*];
            let input #shared = &|number: u32| match number {
                #(#numbers => #params,)*
                _ => #constant,
            };
            #statements
        };
        let Some(pairs) = pairs else { return (quote!({ #statements }), slots.count()) };
        let results = index(results);
        let statements =
            quote!({ type S = runtime::scaled::Scaled<N>; #statements #pairs.finish(#results); });
        (statements, first + 2 * (slots.count() - first))
    }

    /// An expression that views `scratch` as numbers with wide exponents, or `None` if the code has
    /// none.
    fn pairs(&self) -> Option<TokenStream> {
        let first = index(self.first);
        self.lowering
            .is_scaled()
            .then(|| quote!(runtime::pairs::Pairs { cells: scratch, first: #first }))
    }

    /// Gives a node a slot, and puts there what is computed outside the table.
    fn store(&mut self, node: Node, term: &Term) {
        let slot = index(self.slots.assign(node));
        let value = term.number();
        self.statements.extend(match self.pairs() {
            Some(pairs) => quote!(runtime::table::Slots::store(&mut #pairs, #slot, #value);),
            None => quote!(scratch[#slot] = #value;),
        });
    }

    /// In a batch, evaluates a term over `p` for each point of the group. Otherwise returns the
    /// term.
    fn in_each_lane(&self, term: Term) -> Term {
        match self.lowering.numbers {
            Numbers::Lanes => {
                Term::atom(quote!(runtime::lanes::Lanes(group.each_ref().map(|p| #term))))
            }
            _ => term,
        }
    }

    /// Adds the step for one node. A delicate weight or a kernel call interrupts the table with a
    /// statement.
    fn compute(&mut self, node: Node, operands: Vec<Node>, time: usize) {
        let circuit = self.lowering.circuit;
        if self.lowering.is_called(node) {
            self.flush();
            let weight = self.in_each_lane(delicate::call(self.lowering, node));
            return self.store(node, &weight);
        } else if let Op::Call(call) = circuit.op(node) {
            for (place, &weight) in operands.iter().enumerate() {
                self.copy(weight, Some(node), place);
            }
            self.flush();
            self.statements.extend(
                self.lowering.kernels.run(circuit.call_at(call), self.lowering.is_scaled()),
            );
            return self.slots.release(operands, time);
        } else if let Op::Output(call, output) = circuit.op(node) {
            let target = self.slots.assign(node);
            return self.push(COPY, target, &[kernels::output(circuit, call, output) as i32]);
        }
        let mut places: Vec<i32> =
            operands.iter().map(|&operand| self.operand(operand, Some(node))).collect();
        let (code, floats) = match circuit.op(node) {
            Op::Binary(..) if places.len() >= 3 => {
                (ACCUMULATE - (places.len() as i32 - 3) / 2, Vec::new())
            }
            Op::Binary(op, ..) => (BINARY + op as i32, Vec::new()),
            Op::Unary(op, _) => (UNARY + op as i32, Vec::new()),
            Op::ToMass(x) => (TO_MASS, vec![circuit.slack(x).get()]),
            Op::ToNumber { margin, is_probability, .. } => {
                (TO_NUMBER, vec![margin.get(), if is_probability { 1.0 } else { f32::INFINITY }])
            }
            _ => (SELECT, Vec::new()),
        };
        places.extend(floats.into_iter().map(f64::from).map(|float| {
            if self.lowering.is_precise() {
                self.constant((vec![float, 0.0, 0.0, f64::INFINITY], 0))
            } else {
                self.constant((vec![float; 3], 0))
            }
        }));
        self.slots.release(operands, time);
        let target = self.slots.assign(node);
        self.push(code, target, &places);
    }

    /// Encodes an operand: a slot as its index, and an input as the bitwise complement of its
    /// index.
    fn operand(&mut self, node: Node, user: Option<Node>) -> i32 {
        match (
            self.slots.slot_of(node),
            self.lowering.parts(node, user),
            self.lowering.circuit.op(node),
        ) {
            (Some(slot), ..) => slot as i32,
            (_, Some(constant), _) => self.constant(constant),
            (.., Op::Param(param)) => {
                if !self.params.contains_key(&param) {
                    let term = Block::new(self.lowering, &[], FxHashMap::default()).term(node);
                    self.params.insert(param, self.in_each_lane(term));
                }
                !(param as i32)
            }
            _ => unreachable!("the tape has each operand before its users"),
        }
    }

    /// Interns a constant, and returns its encoding as an operand.
    fn constant(&mut self, (parts, exponent): (Vec<f64>, i32)) -> i32 {
        let number = self
            .constant_indices
            .entry((parts.iter().map(|part| part.to_bits()).collect::<Vec<_>>(), exponent))
            .or_insert_with(|| {
                let parts = parts.iter().map(|&part| literal(part, self.lowering.circuit.float));
                self.constants.push((quote!([#(#parts),*]), exponent));
                self.constants.len() - 1
            });
        !((self.lowering.fields.len() + *number) as i32)
    }

    fn copy(&mut self, node: Node, user: Option<Node>, target: usize) {
        if self.slots.slot_of(node) != Some(target) {
            let source = self.operand(node, user);
            self.push(COPY, target, &[source]);
        }
    }

    fn push(&mut self, code: i32, target: usize, operands: &[i32]) {
        // A step has room for three operands, and ignores those that it does not need.
        let operand = |place: usize| operands.get(place).copied().unwrap_or(0);
        self.steps.extend(
            [code, target as i32].into_iter().chain((0..operands.len().max(3)).map(operand)),
        );
    }

    /// Emits a statement that interprets the pending steps, in words of 2 bytes if they all fit, or
    /// else 4.
    fn flush(&mut self) {
        let words = std::mem::take(&mut self.steps);
        let width = if words.iter().all(|&word| i16::try_from(word).is_ok()) { 2 } else { 4 };
        let bytes: Vec<u8> =
            words.iter().flat_map(|word| word.to_le_bytes().into_iter().take(width)).collect();
        let steps = byte_string(&bytes);
        let width = index(width);
        self.statements.extend(match self.pairs() {
            Some(pairs) => quote!(runtime::table::run::<_, _, #width>(#steps, input, &mut #pairs);),
            None => quote!(runtime::table::run::<_, [_], #width>(#steps, input, scratch);),
        });
    }
}
