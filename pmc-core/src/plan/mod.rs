//! The whole way from text to a plan, which the front ends print, or emit as code.

mod answer;
mod events;
mod point;
mod policy;
mod rates;
mod request;
mod truncate;

use std::collections::BTreeSet;

use crate::analysis::{Analysis, Loss};
use crate::chain::{self, Chain, Condition, Conditions, Extent};
use crate::circuit::{Circuit, Node};
use crate::closed::Formula;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::model::{Model, ModelType, Variable};
use crate::solve::Solver;
pub use events::{Choice, Event};
pub use policy::Policy;
pub use request::{Limits, Options, Request, RewardMethod, Role};

/// Enough for the deepest expression that the parser accepts, in an unoptimised build.
const STACK_BYTES: usize = 256 << 20;

#[derive(Debug)]
pub struct Plan {
    pub circuit: Circuit,
    /// The names of the run-time parameters, as the model orders them.
    pub params: Vec<String>,
    /// What makes a point valid.
    pub conditions: Vec<Condition>,
    pub properties: Vec<Answer>,
    /// Every state, if `Options::by_state` is set.
    pub states: Option<StateList>,
    /// What a monitor can count, if `Options::events` is set.
    pub choices: Vec<Choice>,
    /// The names of the actions that a `Policy` chooses among.
    pub actions: Vec<String>,
    /// Whether time is continuous.
    pub has_rates: bool,
    /// Set if only a part of the chain was built.
    pub truncated: Option<Truncated>,
    /// The error that is promised whatever the value is. It is 0 except in an `ma`.
    pub absolute_accuracy: f64,
    pub size: Size,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
pub struct Truncated {
    losses: Vec<Loss>,
    is_at_limit: bool,
}

impl Truncated {
    /// At the limit on states, this absolute error will do for a value that may be 0.
    pub const NEGLIGIBLE: f64 = 1e-30;

    fn warnings(&self) -> Vec<Diagnostic> {
        let mut spans: Vec<Span> = self
            .losses
            .iter()
            .filter(|loss| !loss.is_guaranteed && loss.error != Node::ZERO)
            .map(|loss| loss.span)
            .collect();
        spans.dedup();
        let warning = |span| {
            Diagnostic::new(span, "the chain is cut off, and nothing limits this reward beyond the cut")
                .help("the value is guaranteed from below; from above, it assumes no larger reward than at the cut")
        };
        spans.into_iter().map(|span| *warning(span)).collect()
    }
}

/// What a property comes to.
#[derive(Clone, Debug)]
pub struct Answer {
    pub name: Option<String>,
    /// The property as it is written, on one line.
    pub text: String,
    pub span: Span,
    /// From the initial states.
    pub initial: Outcome,
    /// The same for enclosures, which need no guard against a chain that was cut off too early.
    pub enclosed: Outcome,
    /// From each state of `Plan::states`.
    pub by_state: Vec<Outcome>,
    pub enclosed_by_state: Vec<Outcome>,
    pub policy: Option<Policy>,
    pub formula: Option<Formula>,
    /// The most states in one of its systems, after lumping.
    pub lumped_states: usize,
    /// Whether it rests on a method without an error bound.
    pub is_approximate: bool,
}

/// A query has only a value, a purely Boolean property only a truth, and a requirement both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Outcome {
    pub value: Option<Node>,
    pub truth: Option<Node>,
}

#[derive(Clone, Debug)]
pub struct StateList {
    pub variables: Vec<Variable>,
    /// The values of the variables in each state, in ascending order.
    pub values: Vec<Vec<i64>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub states: usize,
    pub transitions: usize,
}

/// How far exact fractions are carried before floats take over.
#[derive(Clone, Copy)]
struct Exactness {
    bits: u64,
    work: u64,
}

impl Exactness {
    const WHILE_CHEAP: Self = Self { bits: 1 << 10, work: 2_000_000 };
    const IN_FLOATS: Self = Self { bits: 1 << 10, work: 100_000 };
    const TO_DECIDE: Self = Self { bits: 1 << 18, work: 500_000_000 };
    const ON_REQUEST: Self = Self { bits: 1 << 22, work: 20_000_000_000 };
}

impl Outcome {
    pub fn nodes(self) -> Vec<Node> {
        self.value.into_iter().chain(self.truth).collect()
    }
}

impl Request {
    /// Solves every property. This is pure: the same request always gives the same plan.
    pub fn plan(&self) -> Result<Plan> {
        let run = || self.whole_or_truncated(&self.model()?);
        crate::parallel::join(STACK_BYTES, run, || ()).0
    }

    /// None if the chain is past the limit of its extent.
    fn solve(&self, model: &Model, exactness: Exactness, extent: &Extent) -> Result<Option<Plan>> {
        let max_operations = self.options.limits.operations;
        let params: Vec<String> = model.params.iter().map(|param| param.name.clone()).collect();
        let mut circuit = Circuit::new(self.options.float, params.len(), exactness.bits);
        let (mut conditions, mut warnings) = (Conditions::default(), Vec::new());
        // Ranges only say where to cut a chain off. What is lost outside them is measured.
        if let Extent::Whole(_) = extent {
            conditions.require_ranges(&mut circuit, &model.params);
        }
        let Some(chain) = chain::explore(
            model,
            &mut circuit,
            &mut conditions,
            extent,
            self.progress,
            &mut warnings,
        )?
        else {
            return Ok(None);
        };
        let conditions = point::all_conditions(model, &chain, &mut circuit, conditions)?;
        let point = point::bind(model, &mut circuit, &conditions)?;

        let order = self.options.by_state.then(|| sorted_states(&chain));
        let mut analysis = Analysis::new(
            model,
            &chain,
            Solver::new(&mut circuit, max_operations, exactness.work, self.accuracy(model)?),
            point,
        );
        analysis.solver.order =
            self.options.order.map_or(analysis.solver.order, |order| order.get().min(20).into());
        // A cut is moved several times, and each would pay for a series.
        if !chain.frontier.is_empty() {
            analysis.solver.series_work = 0;
        }
        analysis.reward_method = self.options.reward_method;
        let answers = model.properties.iter().map(|property| {
            self.answer(&mut analysis, property, chain.initial, order.as_deref(), &params)
        });
        let mut properties: Vec<Answer> = answers.collect::<Result<_>>()?;
        let names =
            if self.options.by_state { self.action_names(model, &chain) } else { Vec::new() };
        let actions: Vec<String> =
            names.iter().flatten().cloned().collect::<BTreeSet<_>>().into_iter().collect();
        for (answer, property) in
            properties.iter_mut().zip(&model.properties).filter(|_| !actions.is_empty())
        {
            answer.policy = policy::policy(
                &mut analysis,
                property,
                order.as_deref().unwrap_or_default(),
                (&names, &actions),
            )?;
        }
        let truncated = (!chain.frontier.is_empty())
            .then_some(Truncated { losses: analysis.losses, is_at_limit: chain.is_at_limit });
        warnings.extend(truncated.iter().flat_map(Truncated::warnings));
        warnings.extend(properties.iter().filter_map(|answer| answer.range_warning(&circuit)));
        warnings.extend(properties.iter().filter(|answer| answer.is_approximate).map(|answer| {
            *Diagnostic::new(answer.span, "this `--reward-method` gives no guarantee of its error")
                .help("`check` always says TooClose; the default method has an error bound")
        }));
        let states = order.map(|order| StateList {
            variables: model.variables.clone(),
            values: order.iter().map(|&state| chain.states.values(state)).collect(),
        });
        let size = Size { states: chain.edges.rows(), transitions: chain.edges.entries().len() };
        let has_rates = model.kind != ModelType::Dtmc;
        let choices = match (self.options.events, has_rates) {
            (false, _) => Vec::new(),
            (true, false) => events::choices(&circuit, &chain.branchings, self.sources()),
            (true, true) => rates::rates(&circuit, &chain, self.sources()),
        };
        Ok(Some(Plan {
            truncated,
            circuit,
            params,
            conditions,
            properties,
            states,
            choices,
            has_rates,
            actions,
            absolute_accuracy: if model.kind == ModelType::Ma {
                self.accuracy(model)?
            } else {
                0.0
            },
            size,
            warnings,
        }))
    }
}

fn sorted_states(chain: &Chain) -> Vec<u32> {
    let mut order: Vec<u32> = (0..chain.states.count()).collect();
    order.sort_by_cached_key(|&state| chain.states.values(state));
    order
}
