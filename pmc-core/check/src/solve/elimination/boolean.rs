//! Questions about which paths exist: the least or the greatest solution of `x = A x | b` over truths.
//!
//! These are the fixpoints of CTL. Graph searches decide what they can, and state elimination in the
//! Boolean algebra does the rest, so that an edge may be there at some points and not at others.

use pmc_base::graph::{StateId, Target};
use pmc_circuit::{Circuit, Truth};

use super::eliminate::{Algebra, Elimination, Order, Row, add_to};
use crate::solve::system::column::{Column, NO, YES};
use crate::solve::system::{Sums, System, entry};
use crate::solve::{Refusal, Result, Solver};

/// Which solution of the equations is wanted, and so what a true state means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fixpoint {
    /// Some path takes the exit `YES`.
    Min,
    /// Some path takes the exit `YES`, or goes on for ever.
    Max,
}

/// The truth of each wanted state in the fixpoint. An entry of `system` says whether its edge is present.
pub fn fixpoint(solver: &mut Solver, system: &System<Truth>, kind: Fixpoint) -> Result<Vec<Truth>> {
    let system = without_decided(solver.circuit, system, kind);
    let mut algebra = BooleanAlgebra {
        circuit: solver.circuit,
        kind,
        products_left: solver.tuning.max_operations,
    };
    let rows = Elimination::new(&mut algebra, system.owned_rows())
        .run(&system.wanted, &Order::FewestProducts)
        .ok_or(Refusal::TooLarge)?;
    let truth = |&wanted: &Column| {
        wanted.state().map_or(Truth::of(wanted == YES), |state| entry(&rows[state], YES))
    };
    Ok(system.wanted.iter().map(truth).collect())
}

/// Replaces by `YES` each state that is true with only the edges that are always present, and by `NO` each
/// state that is false even with all edges.
fn without_decided(circuit: &mut Circuit, system: &System<Truth>, kind: Fixpoint) -> System<Truth> {
    let sources = system.rows.transposed();
    let holds_with = |is_present: fn(Truth) -> bool| {
        let exits = system.states().filter(|&state| is_present(system.entry(state, YES)));
        if kind == Fixpoint::Min {
            return sources.reach(exits, |_, edge| is_present(edge));
        }
        let mut live_edges: Vec<usize> = system
            .rows
            .iter()
            .map(|row| row.iter().filter(|entry| entry.0 != NO && is_present(entry.1)).count())
            .collect();
        let mut stuck: Vec<StateId> =
            system.states().filter(|&state| live_edges[state] == 0).collect();
        while let Some(state) = stuck.pop() {
            for &(source, _) in sources[state].iter().filter(|source| is_present(source.1)) {
                live_edges[source] -= 1;
                if live_edges[source] == 0 {
                    stuck.push(source);
                }
            }
        }
        live_edges.into_iter().map(|count| count > 0).collect()
    };
    let surely = holds_with(|edge| edge == Truth::TRUE);
    let possibly = holds_with(|edge| edge != Truth::FALSE);
    let standin = |column: Column| match column.state() {
        Some(state) if surely[state] => YES,
        Some(state) if !possibly[state] => NO,
        _ => column,
    };
    system.rewritten(
        circuit,
        system.wanted.iter().copied().map(standin),
        Sums::Any,
        |circuit, state, entries| {
            let mut exit = Truth::FALSE;
            for &(column, edge) in &system.rows[state] {
                match standin(column) {
                    YES => exit = circuit.or(exit, edge),
                    NO => {}
                    target => entries.push((target, edge)),
                }
            }
            entries.push((YES, exit));
        },
    )
}

/// The algebra with "or" as its sum and "and" as its product.
struct BooleanAlgebra<'a> {
    circuit: &'a mut Circuit,
    kind: Fixpoint,
    products_left: u64,
}

impl Algebra for BooleanAlgebra<'_> {
    type Weight = Truth;

    fn sum(&mut self, a: &Truth, b: &Truth) -> Truth {
        self.circuit.or(*a, *b)
    }

    fn product(&mut self, a: &Truth, b: &Truth) -> Truth {
        self.products_left = self.products_left.saturating_sub(1);
        self.circuit.and(*a, *b)
    }

    fn close(&mut self, _: StateId, row: &mut Row<Truth>, self_loop: Option<Truth>) -> bool {
        if let (Fixpoint::Max, Some(self_loop)) = (self.kind, self_loop) {
            add_to(self, row, YES, self_loop);
        }
        true
    }

    fn substituted(&mut self, _: StateId, _: StateId, _: &Truth) -> bool {
        self.products_left > 0
    }
}
