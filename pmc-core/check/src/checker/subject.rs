//! The model that properties are checked on, with its weights converted to masses.

use pmc_base::diagnostic::Result;
use pmc_base::progress::Progress;
use pmc_circuit::{Circuit, Mass, Number};
use pmc_explore::explicit::Explicit;
use pmc_explore::{Conditions, Earnings, StateSpace};
use pmc_model::Model;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::solve::Tuning;

/// Everything about the model that stays fixed while its properties are checked.
pub struct Subject<'a> {
    pub model: &'a Model,
    pub space: &'a StateSpace,
    /// The explored model at the point, without the edges whose weight is 0 there.
    pub explicit: Explicit,
    /// What each parameter stands for: itself, or its value at the point.
    pub params: Vec<Number>,
    pub tuning: Tuning,
    pub progress: &'a Progress,
}

impl<'a> Subject<'a> {
    pub fn new(
        circuit: &mut Circuit,
        model: &'a Model,
        space: &'a StateSpace,
        params: Vec<Number>,
        tuning: Tuning,
        progress: &'a Progress,
    ) -> Self {
        let masses = mass_of_each(circuit, &params, space.explicit.weights());
        let explicit = space
            .explicit
            .reweighted(|weight| Some(masses[&weight]).filter(|&mass| mass != Mass::ZERO));
        Self { model, space, explicit, params, tuning, progress }
    }

    /// Converts weights to masses, with the values of any fixed parameters substituted.
    pub(super) fn masses(&self, circuit: &mut Circuit, weights: Vec<Number>) -> Vec<Mass> {
        let masses = mass_of_each(circuit, &self.params, weights.iter().copied());
        weights.into_iter().map(|weight| masses[&weight]).collect()
    }

    /// The rewards of a structure, with no parameter substituted yet. If `structure` is `None`,
    /// steps or time are counted.
    pub(super) fn earnings(
        &self,
        circuit: &mut Circuit,
        structure: Option<usize>,
    ) -> Result<Earnings<Number>> {
        let Some(structure) = structure else {
            let duration = |(_, choice)| {
                if self.explicit.is_action(choice) { Number::ZERO } else { Number::ONE }
            };
            let total: Vec<_> = self.explicit.all_choices().map(duration).collect();
            return Ok(Earnings { state: vec![Number::ONE; self.explicit.state_count()], total });
        };
        // The conditions on parametric rewards were collected with those of the edges.
        let items: Vec<_> = self.model.rewards[structure].items.iter().collect();
        self.space.earnings(self.model, &items, circuit, &mut Conditions::default())
    }
}

/// The mass of each distinct weight, with `params` substituted for the parameters.
fn mass_of_each(
    circuit: &mut Circuit,
    params: &[Number],
    weights: impl Iterator<Item = Number>,
) -> FxHashMap<Number, Mass> {
    let mut seen = FxHashSet::default();
    let mut distinct: Vec<Number> = weights.filter(|&weight| seen.insert(weight)).collect();
    distinct.sort_unstable();
    let is_bound = params.iter().any(|&param| circuit.is_constant(param));
    let numbers = if is_bound { circuit.bind(&distinct, params) } else { distinct.clone() };
    distinct
        .into_iter()
        .zip(numbers)
        .map(|(weight, number)| (weight, circuit.mass(number)))
        .collect()
}
