//! Chooses the states of a truncated chain, by simulating its distribution at one point.
//!
//! Probability mass is pushed forward step by step in plain floats, and a state is expanded when
//! enough mass arrives there. No error bound rests on these numbers: the loss at the cut is
//! measured afterwards.

use pmc_base::diagnostic::Result;
use pmc_base::graph::StateId;
use pmc_base::scalar::Scalar;
use pmc_circuit::Number;
use rustc_hash::FxHashMap;

use super::{Explorer, Truncation};
use crate::{Stop, Symbolic};

/// The most edges that mass may be pushed along, for each state that the limit allows.
const WORK_PER_STATE: u64 = 100;

/// States, each with an amount of probability mass.
pub type Masses = Vec<(StateId, f64)>;

/// How a state passes its mass on in one step. In each lane, an edge takes the share `weight /
/// totals[lane]`.
pub struct StepRule<const LANES: usize> {
    pub totals: [f64; LANES],
    /// The weight of the self-loop.
    pub stay: f64,
}

/// Why a simulation ended.
pub enum FlowEnd {
    /// The remaining mass is negligible, or no longer finds new states. Holds the peak mass of each
    /// visited state.
    Done(Masses),
    /// A state has this exit rate, which is above the rate of uniformisation.
    RateExceeded(f64),
    AtLimit(Stop),
}

/// The edges of a state at the point, without a self-loop.
#[derive(Clone, Default)]
enum Outflow {
    /// The state has not been expanded yet.
    #[default]
    Unknown,
    /// The properties are decided in this state, so mass is not followed further.
    Decided,
    Edges {
        exit: f64,
        edges: Box<[(StateId, f64)]>,
    },
}

/// The simulation at one point, with the weights and rewards that it has evaluated there.
pub struct Flow<'s, 'a> {
    explorer: &'s mut Explorer<'a>,
    truncation: &'s Truncation,
    point: Vec<Number>,
    weights: FxHashMap<Number, f64>,
    /// The reward for each pair of a reward structure and a state.
    rewards: FxHashMap<(usize, StateId), f64>,
    rows: Vec<Outflow>,
    work_left: u64,
}

impl<'s, 'a> Flow<'s, 'a> {
    pub fn new(
        explorer: &'s mut Explorer<'a>,
        truncation: &'s Truncation,
        point: Vec<Number>,
    ) -> Self {
        let work = WORK_PER_STATE * u64::from(explorer.max_states);
        Self {
            explorer,
            truncation,
            point,
            weights: FxHashMap::default(),
            rewards: FxHashMap::default(),
            rows: Vec::new(),
            work_left: work,
        }
    }

    /// Whether the limit on work allows so many steps along all the known edges.
    pub fn affords(&self, steps: f64) -> bool {
        let work = WORK_PER_STATE * u64::from(self.explorer.max_states);
        steps * self.explorer.space.edges.entries().len() as f64 <= work as f64
    }

    /// Pushes mass forward from `start`, and expands the states that it reaches.
    ///
    /// Several lanes run side by side. Each starts at its entry of `scales` times `start` and is an
    /// upper bound on the mass that matters, so the least lane counts. `chance(step)` is the
    /// probability that a step still matters. `step_rule` gets a state's exit rate and its reward
    /// in `structure`, and returns `None` if that rate is too high.
    pub fn run<const LANES: usize>(
        &mut self,
        start: &Masses,
        scales: [f64; LANES],
        structure: Option<usize>,
        chance: impl Fn(u64) -> f64,
        step_rule: impl Fn(f64, f64) -> Option<StepRule<LANES>>,
    ) -> Result<FlowEnd> {
        let least = |lanes: &[f64; LANES]| lanes.iter().copied().fold(f64::INFINITY, f64::min);
        let mut now: Vec<(StateId, [f64; LANES])> =
            start.iter().map(|&(state, mass)| (state, scales.map(|scale| scale * mass))).collect();
        let mut next = Vec::<[f64; LANES]>::new();
        let mut peak_mass = Vec::<f64>::new();
        let mut reached = Vec::new();
        let mut last_discovery = 0;
        for step in 0_u64.. {
            let chance = if step == 0 { 1.0 } else { chance(step) };
            now.retain(|(_, mass)| least(mass) * chance >= self.truncation.threshold);
            if now.is_empty()
                || step > self.truncation.idle_steps.saturating_mul(last_discovery + 100)
            {
                break;
            }
            for &(state, mass) in &now {
                if matches!(self.rows.get(state.index()), None | Some(Outflow::Unknown)) {
                    if self.explorer.is_nearly_full()
                        || self.rows.len() > self.truncation.max_states
                    {
                        return Ok(FlowEnd::AtLimit(Stop::States));
                    }
                    self.load_outflow(state)?;
                    last_discovery = step;
                }
                next.resize(self.rows.len(), [0.0; LANES]);
                peak_mass.resize(self.rows.len(), 0.0);
                peak_mass[state] = peak_mass[state].max(least(&mass) * chance);
                let reward =
                    structure.map_or(Ok(0.0), |structure| self.reward(structure, state))?;
                let Outflow::Edges { exit, edges } = &self.rows[state] else { continue };
                let Some(StepRule { totals, stay }) = step_rule(*exit, reward) else {
                    return Ok(FlowEnd::RateExceeded(*exit));
                };
                for &(target, weight) in
                    edges.iter().chain([&(state, stay)]).filter(|edge| edge.1 > 0.0)
                {
                    if next[target][0] == 0.0 {
                        reached.push(target);
                    }
                    for ((sum, total), mass) in next[target].iter_mut().zip(totals).zip(mass) {
                        *sum += (weight / total * mass).max(f64::MIN_POSITIVE);
                    }
                }
                let Some(work) = self.work_left.checked_sub(1 + edges.len() as u64) else {
                    return Ok(FlowEnd::AtLimit(Stop::Work));
                };
                self.work_left = work;
            }
            let take = |state: StateId| (state, std::mem::replace(&mut next[state], [0.0; LANES]));
            now.clear();
            now.extend(reached.drain(..).map(take));
        }
        let visited =
            StateId::below(peak_mass.len()).zip(peak_mass).filter(|&(_, mass)| mass > 0.0);
        Ok(FlowEnd::Done(visited.collect()))
    }

    /// Expands a state unless the properties are decided there, and evaluates its edges at the
    /// point.
    fn load_outflow(&mut self, state: StateId) -> Result<()> {
        let explorer = &mut *self.explorer;
        let row = if explorer.model.is_decided(&explorer.space.states.values(state))? {
            Outflow::Decided
        } else {
            let choice = explorer.choice_of(state)?;
            let mut moving = explorer.space.edges[choice].to_vec();
            moving.retain(|edge| edge.0 != state);
            let edges: Box<[_]> = moving
                .into_iter()
                .map(|(target, weight)| (target, self.at_point(weight)))
                .collect();
            Outflow::Edges { exit: edges.iter().map(|edge| edge.1).sum(), edges }
        };
        self.rows.resize(self.explorer.space.states.count() as usize, Outflow::Unknown);
        self.rows[state] = row;
        Ok(())
    }

    /// What a state earns in a step or a unit of time. It is 0 unless the state has edges.
    fn reward(&mut self, structure: usize, state: StateId) -> Result<f64> {
        if let Some(&known) = self.rewards.get(&(structure, state)) {
            return Ok(known);
        } else if !matches!(self.rows[state], Outflow::Edges { .. }) {
            return Ok(0.0);
        }
        let model = self.explorer.model;
        let choice = self.explorer.choice_of(state)?;
        let values = self.explorer.space.states.values(state);
        let mut total = 0.0;
        for item in &model.rewards[structure].items {
            let weights: Vec<Number> = match &item.moves {
                None => vec![Number::ONE],
                Some(moves) => {
                    let taken = self.explorer.space.moves[choice].iter();
                    taken
                        .filter(|&&(step, _)| moves.contains(&(step as usize)))
                        .map(|&(_, weight)| weight)
                        .collect()
                }
            };
            if !weights.is_empty() && item.guard.truth(&values)? {
                let circuit = &mut *self.explorer.weigher.circuit;
                let params = &self.point;
                let value = Symbolic { circuit, params, state: &values, answers: &[] }
                    .number(&item.value)?;
                let frequency: f64 = weights.into_iter().map(|weight| self.at_point(weight)).sum();
                total += frequency * self.at_point(value);
            }
        }
        self.rewards.insert((structure, state), total);
        Ok(total)
    }

    /// Evaluates a weight at the point. A corner of the ranges need not be a valid point, so a
    /// negative or non-finite value counts as 0.
    fn at_point(&mut self, weight: Number) -> f64 {
        let circuit = &mut *self.explorer.weigher.circuit;
        *self.weights.entry(weight).or_insert_with(|| {
            let bound = circuit.bind(&[weight], &self.point)[0];
            let value = circuit.value(bound).map(Scalar::to_f64);
            value.filter(|value| value.is_finite()).unwrap_or(0.0).max(0.0)
        })
    }
}
