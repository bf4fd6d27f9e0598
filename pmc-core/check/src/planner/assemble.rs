//! Takes a checked model through exploration and checking, and puts the plan together.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::graph::StateId;
use pmc_base::progress::Stage;
use pmc_base::scalar::Field;
use pmc_circuit::Circuit;
use pmc_explore::{Conditions, Extent, explore, rows};
use pmc_model::Time;
use pmc_plan::{
    Actions, Answer, Diagram, EventBranches, Loss, ParamSpec, Plan, Size, StateList, Truncated,
    events, point, rates,
};

use super::driver::Planner;
use super::{answer, policy};
use crate::checker::{Checker, Memo, Subject};
use crate::solve::strategy::budget::Exactness;
use crate::solve::{Budget, NoPolynomial, Tuning};

/// The most states of a kernel's table that are named in the generated code. Nobody reads a longer
/// table, and the names would be most of the file.
const MAX_NAMED_STATES: usize = 1_000;

impl Planner<'_> {
    /// Explores the model to `extent` and checks every property. `None` if the model has more
    /// states than the extent allows.
    pub(super) fn solve(&self, exactness: Exactness, extent: &Extent) -> Result<Option<Plan>> {
        let model = self.model;
        let params: Vec<String> = model.params.iter().map(|param| param.name.clone()).collect();
        let field = Field::derived_from(self.sources.iter().map(|source| source.text.as_str()));
        let mut circuit = Circuit::new(self.options.float, params.len(), exactness.bits, field);
        let mut conditions = Conditions::default();
        let mut warnings = Vec::new();
        for (index, param) in model.params.iter().enumerate() {
            if let Some((low, high)) = &param.range {
                circuit.declare(index, low, high);
            }
        }
        // For a truncated chain, the ranges only say where to cut. A point outside them stays
        // valid, and its loss is measured.
        conditions.require_ranges(&mut circuit, &model.params, matches!(extent, Extent::Whole(_)));
        let explored = explore(
            model,
            &mut circuit,
            &mut conditions,
            extent,
            self.options.limits,
            self.progress,
            &mut warnings,
        )?;
        let Some(space) = explored else { return Ok(None) };
        warnings.extend(rows::wrong_complements(&circuit, &space.branchings, &params));
        let conditions = point::all_conditions(model, &space, &mut circuit, conditions)?;
        let mut point = point::bind(model, &mut circuit, &conditions)?;
        if self.options.for_report {
            point = circuit.params();
        }

        let has_policies = self.options.policies && model.kind.has_choices();
        let order = (self.options.by_state || has_policies).then(|| space.sorted_states());
        let subject = Subject::new(
            &mut circuit,
            model,
            &space,
            point,
            Tuning::new(&self.options, self.accuracy, exactness),
            self.progress,
        );
        let Checked { properties, no_polynomials, losses, actions } =
            self.check(&subject, &mut circuit, order.as_deref(), &params, &mut warnings)?;
        let truncated =
            space.cut.as_ref().map(|cut| Truncated { losses, stopped_by: cut.stopped_by });
        warnings.extend(truncated.iter().flat_map(Truncated::warnings));
        for (property, no_polynomial) in properties.iter().zip(no_polynomials) {
            warnings.extend(
                answer::warnings(property, no_polynomial, &circuit, self.options)
                    .into_iter()
                    .flatten(),
            );
        }

        let sightings = EventBranches::new(&circuit, &space.branchings, &params, self.sources);
        let distributions = match model.kind.time() {
            _ if !self.options.events => Vec::new(),
            Time::Discrete => events::distributions(&sightings, &mut warnings),
            Time::Continuous => rates::rates(&sightings, &space),
        };

        let tables = circuit.calls().iter().map(|call| &call.kernel.origins.0);
        let named = tables.filter(|states| states.len() <= MAX_NAMED_STATES).flatten();
        let state_names = named.map(|&state| (state, model.describe(&space.states.values(state))));

        Ok(Some(Plan {
            state_names: state_names.collect(),
            param_specs: model.params.iter().map(ParamSpec::of).collect(),
            extents: model.params.iter().map(point::extent).collect(),
            states: order.map(|order| StateList {
                variables: model.variables.clone(),
                initial: order.iter().position(|state| state.index() == 0).unwrap_or(0),
                values: order.iter().map(|&state| space.states.values(state)).collect(),
            }),
            constants: model.constants.clone(),
            distributions,
            has_rates: model.kind.time() == Time::Continuous,
            accuracy: self.accuracy,
            size: Size {
                states: space.explicit.state_count(),
                transitions: space.explicit.transition_count(),
            },
            diagram: self
                .options
                .for_report
                .then(|| Diagram::of(model, &space, &circuit, &params))
                .flatten(),
            truncated,
            circuit,
            params,
            conditions,
            properties,
            actions,
            warnings,
        }))
    }

    /// Answers every property, and then adds policies and counterexamples. `order` lists every
    /// state if answers or actions for each are wanted.
    fn check(
        &self,
        subject: &Subject,
        circuit: &mut Circuit,
        order: Option<&[StateId]>,
        params: &[String],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Checked> {
        let Subject { model, space, .. } = *subject;
        let budget = Budget::new(&self.options);
        // A truncated chain gets no budget for a series: each move of the cut would pay for it
        // again, and the chain is also used outside its ranges.
        let mut memo = Memo::new(if space.cut.is_some() { Budget::NONE } else { budget });
        let initial: Vec<StateId> = space.explicit.initial_states().collect();
        let mut properties = Vec::new();
        let mut no_polynomials = Vec::new();
        let mut losses = Vec::new();
        for (done, property) in model.properties.iter().enumerate() {
            self.progress.report(
                Stage::Solving { done, properties: model.properties.len() },
                property.span,
            )?;
            let mut checker = Checker::new(subject, circuit, &mut memo);
            let all = order.filter(|_| self.options.by_state);
            let (answer, no_polynomial) =
                self.answer(&mut checker, property, &initial, all, params)?;
            properties.push(answer);
            no_polynomials.push(no_polynomial);
            losses.extend(checker.notes.losses);
        }
        let order = order.filter(|_| model.kind.has_choices());
        let actions = order
            .map_or_else(Actions::default, |order| Actions::new(model, space, order, self.sources));
        if let Some(order) = order.filter(|_| !actions.names.is_empty()) {
            for (answer, property) in properties.iter_mut().zip(&model.properties) {
                // The values are still right without a policy, so a refusal is only a warning.
                match policy::find(&mut Checker::new(subject, circuit, &mut memo), property, order)
                {
                    Ok(policy) => answer.policy = policy,
                    Err(mut refusal) => {
                        refusal.message.insert_str(0, "there is no policy: ");
                        warnings.push(*refusal)
                    }
                }
            }
        }
        // Counterexamples come last, so that they take nothing from the budgets of the answers.
        #[cfg(feature = "command")]
        if self.options.counterexamples {
            for (answer, property) in properties.iter_mut().zip(&model.properties) {
                let mut checker = Checker::new(subject, circuit, &mut memo);
                answer.counterexample =
                    super::counterexample::find(&mut checker, subject, property, answer);
            }
        }
        Ok(Checked { properties, no_polynomials, losses, actions })
    }
}

/// The results of checking all properties.
struct Checked {
    properties: Vec<Answer>,
    /// For each property, why it got no polynomial, if one was tried.
    no_polynomials: Vec<Option<NoPolynomial>>,
    losses: Vec<Loss>,
    actions: Actions,
}
