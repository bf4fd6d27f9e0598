//! A short circuit on large numbers: a statement for each operation, from slots to a slot.
//!
//! Slots are reused, so this takes far less of a device's stack than a variable for each value would.

use pmc_circuit::{Node, Op};
use proc_macro2::TokenStream;
use quote::quote;

use super::block::Block;
use super::slots::Slots;
use super::term::{Term, index};
use super::{Lowering, kernels, weights};

/// Returns statements that store `roots` from slot `first` on, and the length of the scratch array.
pub fn lower(
    lowering: &Lowering,
    tape: &[Node],
    roots: &[Node],
    first: usize,
) -> (TokenStream, usize) {
    let roots: Vec<Node> = roots.iter().map(|&root| lowering.resolve(root)).collect();
    let uses = tape.iter().map(|&node| lowering.operands(node));
    let slots = Slots::new(first, roots.iter().copied(), uses).sharing_result(first, tape.last());
    let mut steps = Steps { lowering, first, slots, statements: TokenStream::new() };
    steps.borrow_cells();
    for (node, term) in lowering.known {
        let slot = steps.slots.assign(*node);
        steps.write(slot, &lowering.input(term));
    }
    for (time, &node) in tape.iter().enumerate() {
        steps.compute(node, time);
    }
    for (place, &root) in (first..).zip(&roots) {
        if steps.slots.slot_of(root) != Some(place) {
            steps.write(place, &steps.reading(&[root]).term(root));
        }
    }
    let statements = steps.statements;
    let count = steps.slots.count();
    let results = index(roots.len());
    if lowering.is_scaled() {
        (
            quote!({ type S = runtime::scaled::Scaled<N>; #statements cells.finish(#results); }),
            first + 2 * (count - first),
        )
    } else {
        (statements, count)
    }
}

struct Steps<'a> {
    lowering: &'a Lowering<'a>,
    /// The first slot for values. The slots before it belong to kernels.
    first: usize,
    slots: Slots,
    statements: TokenStream,
}

impl<'a> Steps<'a> {
    fn compute(&mut self, node: Node, time: usize) {
        let circuit = self.lowering.circuit;
        let operands = self.lowering.operands(node);
        let block = self.reading(&operands);
        let term = match circuit.op(node) {
            Op::Call(call) => {
                let call = circuit.call_at(call);
                self.statements.extend(weights::store(self.lowering, &block, node, call));
                self.statements.extend(self.lowering.kernels.run(call, self.lowering.is_scaled()));
                self.borrow_cells();
                return self.slots.release(operands, time);
            }
            Op::Output(call, output) => self.read(kernels::output(circuit, call, output)),
            _ => block.generic(node),
        };
        self.slots.release(operands, time);
        let slot = self.slots.assign(node);
        self.write(slot, &term);
    }

    /// A block that finds these nodes in their slots.
    fn reading(&self, nodes: &[Node]) -> Block<'a> {
        let terms =
            nodes.iter().filter_map(|&node| Some((node, self.read(self.slots.slot_of(node)?))));
        Block::new(self.lowering, &[], terms.collect())
    }

    /// With wide exponents, declares `cells`, a view of `scratch` in which a number takes two
    /// cells. The view is declared anew after each kernel, which borrows `scratch` itself.
    fn borrow_cells(&mut self) {
        let first = index(self.first);
        let cells =
            quote!(let mut cells = runtime::pairs::Pairs { cells: scratch, first: #first };);
        self.statements.extend(self.lowering.is_scaled().then_some(cells));
    }

    fn read(&self, slot: usize) -> Term {
        let place = index(slot);
        if self.lowering.is_scaled() {
            Term::atom(quote!(cells.get(#place)))
        } else {
            Term::slot(slot)
        }
    }

    fn write(&mut self, slot: usize, term: &Term) {
        let slot = index(slot);
        let number = term.number();
        self.statements.extend(if self.lowering.is_scaled() {
            quote!(cells.set(#slot, #number);)
        } else {
            quote!(scratch[#slot] = #number;)
        });
    }
}
