//! Until with a bound on a reward in whole numbers, in discrete time: the model with a counter of what is earned.

use pmc_base::graph::StateId;
use pmc_circuit::{Number, Truth};
use pmc_explore::explicit::Explicit;

use super::{Bound, Objective, Paths, Until, exists, value_or_optimum};
use crate::solve::{Refusal, Result, Solver};

/// A path must end with a reward from `least` to `most`.
pub struct Budget {
    /// What each choice earns.
    pub costs: Vec<u64>,
    pub least: u64,
    pub most: Option<u64>,
}

/// An until on the model with its counter.
pub struct Counted {
    model: Explicit,
    paths: Paths,
    wanted: Vec<StateId>,
}

impl Counted {
    /// `steps` is the window of the until, which has no invariant of its own.
    pub fn new(
        solver: &mut Solver,
        model: &Explicit,
        until: &Until,
        steps: (u64, Option<u64>),
        budget: &Budget,
        wanted: &[StateId],
    ) -> Result<Self> {
        let Budget { ref costs, least, most } = *budget;
        let limit = solver.tuning.max_states;
        // Beyond the window, all counts are alike.
        let top = most.map_or(least, |most| most.saturating_add(1));
        let is_over = |earned: u64| most.is_some_and(|most| earned > most);
        let starts: Vec<_> = wanted.iter().map(|&state| (state, 0_u64)).collect();
        let product =
            model.product(solver.circuit, starts, &mut |&(state, earned), choice, count| {
                let has_succeeded =
                    until.succeeds[state] == Truth::TRUE && earned >= least && steps.0 == 0;
                // The frontier of a cut chain has no edges, and gets a loop as a decided state does.
                let goes_on = !model.edges(choice).is_empty()
                    && !is_over(earned)
                    && until.stays[state] != Truth::FALSE
                    && !has_succeeded;
                let next =
                    goes_on.then(|| (earned.saturating_add(costs[choice]).min(top), Truth::TRUE));
                (count <= limit as usize)
                    .then(|| next.into_iter().collect())
                    .ok_or(Refusal::Product(limit))
            })?;
        let left = product
            .each(|state, &earned| if is_over(earned) { Truth::FALSE } else { until.stays[state] });
        let right = product.each(|state, &earned| {
            if is_over(earned) || earned < least { Truth::FALSE } else { until.succeeds[state] }
        });
        let paths = Paths::Until(
            Until::new(solver.circuit, left, right, None, until.negated),
            Bound::Steps(steps.0, steps.1.map(Into::into)),
        );
        Ok(Self { model: product.model, paths, wanted: product.starts })
    }

    pub fn probability(self, solver: &mut Solver, maximises: Option<bool>) -> Result<Vec<Number>> {
        value_or_optimum(
            solver,
            &self.model,
            &Objective::Probability(self.paths),
            maximises,
            &self.wanted,
        )
    }

    pub fn exists(self, solver: &mut Solver) -> Result<Vec<Truth>> {
        let chain = self.model.uniformly_scheduled(solver.circuit);
        exists(solver, &chain, &self.paths, &self.wanted)
    }
}
