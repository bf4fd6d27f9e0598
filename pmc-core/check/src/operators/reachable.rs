//! Finds the states that are reachable at the point. Where an edge has weight 0, some explored
//! states may not be.

use pmc_base::graph::StateId;
use pmc_circuit::{Mass, Truth};
use pmc_explore::explicit::Explicit;

use crate::solve::{Fixpoint, Result, Solver, Sums, System, YES, fixpoint};

/// Whether some path leads from an initial state to each wanted one, under any scheduler.
pub fn reachable(solver: &mut Solver, model: &Explicit, wanted: &[StateId]) -> Result<Vec<Truth>> {
    let sources = model.sources(|_, mass| mass);
    let wanted = wanted.iter().copied();
    let backward = System::reachable(
        solver.circuit,
        model.state_count(),
        wanted,
        Sums::Any,
        |_, state, entries| {
            if model.is_initial(state) {
                entries.push((YES, Mass::ONE));
            } else {
                entries.extend(sources[state].iter().map(|&(source, mass)| (source.into(), mass)));
            }
        },
    );
    let support = backward.support(solver.circuit);
    fixpoint(solver, &support, Fixpoint::Min)
}
