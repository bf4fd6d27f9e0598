//! Until with a bound on an integer reward in discrete time. It is solved as an ordinary until on
//! the product of the model with a counter of the reward earned.

use pmc_base::graph::StateId;
use pmc_circuit::{Number, Truth};
use pmc_explore::explicit::Explicit;

use super::bound::Bound;
use super::chain::exists;
use super::objective::{Objective, Paths};
use super::optimal::value_or_optimum;
use super::until::Until;
use crate::solve::{Refusal, Result, Solver};

/// A bound on an integer reward: a path must have earned from `least` to `most` when it succeeds.
pub struct RewardWindow {
    /// What each choice earns.
    pub costs: Vec<u64>,
    pub least: u64,
    pub most: Option<u64>,
}

/// An until on the product of a model and its reward counter.
pub struct Counted {
    model: Explicit,
    paths: Paths,
    wanted: Vec<StateId>,
}

impl Counted {
    /// Builds the product. `steps` is the until's window of steps. The until must have no separate
    /// invariant.
    pub fn new(
        solver: &mut Solver,
        model: &Explicit,
        until: &Until,
        steps: (u64, Option<u64>),
        window: &RewardWindow,
        wanted: &[StateId],
    ) -> Result<Self> {
        let RewardWindow { ref costs, least, most } = *window;
        let limit = solver.tuning.max_states;
        // All counts beyond the window behave alike, so the counter saturates at `top`.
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
                if count > limit as usize {
                    return Err(Refusal::Product(limit));
                }
                Ok(next.into_iter().collect())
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

    /// The probability from each wanted state. `maximises` is `None` on a chain.
    pub fn probability(self, solver: &mut Solver, maximises: Option<bool>) -> Result<Vec<Number>> {
        value_or_optimum(
            solver,
            &self.model,
            &Objective::Probability(self.paths),
            maximises,
            &self.wanted,
        )
    }

    /// Whether a satisfying path starts in each wanted state.
    pub fn exists(self, solver: &mut Solver) -> Result<Vec<Truth>> {
        let chain = self.model.uniformly_scheduled(solver.circuit);
        exists(solver, &chain, &self.paths, &self.wanted)
    }
}
