//! Pushes mass forward step by step in plain floats, at one point, and expands a state when enough of
//! it arrives.

use pmc_base::diagnostic::Result;
use pmc_base::graph::StateId;
use pmc_base::scalar::Scalar;
use pmc_circuit::Number;
use rustc_hash::FxHashMap;

use super::{Explorer, Truncation};
use crate::{Stop, Symbolic};

/// The most edges that mass may be pushed along, for each state that the limit allows.
const WORK_PER_STATE: u64 = 100;

pub type Masses = Vec<(StateId, f64)>;

/// How a state passes its mass on in one step: each edge takes its weight over the lane's total.
pub struct Pace<const LANES: usize> {
    pub totals: [f64; LANES],
    /// The weight with which it stays.
    pub stay: f64,
}

pub enum End {
    /// With the most mass that each state has had.
    Done(Masses),
    /// A state is left at this rate, for which there is no pace.
    Faster(f64),
    AtLimit(Stop),
}

/// The edges of a state at the point, without a self-loop.
#[derive(Clone, Default)]
enum Row {
    #[default]
    Unknown,
    Decided,
    Edges {
        exit: f64,
        edges: Box<[(StateId, f64)]>,
    },
}

pub struct Flow<'s, 'a> {
    explorer: &'s mut Explorer<'a>,
    truncation: &'s Truncation,
    point: Vec<Number>,
    weights: FxHashMap<Number, f64>,
    /// By structure and state.
    rewards: FxHashMap<(usize, StateId), f64>,
    rows: Vec<Row>,
    work: u64,
}

impl<'s, 'a> Flow<'s, 'a> {
    pub fn new(
        explorer: &'s mut Explorer<'a>,
        truncation: &'s Truncation,
        point: Vec<Number>,
    ) -> Self {
        let (weights, rewards, rows) = Default::default();
        let work = WORK_PER_STATE * u64::from(explorer.max_states);
        Self { explorer, truncation, point, weights, rewards, rows, work }
    }

    /// Whether the limit on work allows so many steps along all the known edges.
    pub fn affords(&self, steps: f64) -> bool {
        let work = WORK_PER_STATE * u64::from(self.explorer.max_states);
        steps * self.explorer.found.edges.entries().len() as f64 <= work as f64
    }

    /// Each lane is an upper bound on the mass that matters, which starts at `scales` times `start`.
    /// `chance` is that of a step still mattering. `pace` gets a state's exit rate, and its reward in `structure`.
    pub fn run<const LANES: usize>(
        &mut self,
        start: &Masses,
        scales: [f64; LANES],
        structure: Option<usize>,
        chance: impl Fn(u64) -> f64,
        pace: impl Fn(f64, f64) -> Option<Pace<LANES>>,
    ) -> Result<End> {
        let least = |lanes: &[f64; LANES]| lanes.iter().copied().fold(f64::INFINITY, f64::min);
        let mut now: Vec<(StateId, [f64; LANES])> =
            start.iter().map(|&(state, mass)| (state, scales.map(|scale| scale * mass))).collect();
        let mut next = Vec::<[f64; LANES]>::new();
        let mut most = Vec::<f64>::new();
        let mut reached = Vec::new();
        let mut last_news = 0;
        for step in 0_u64.. {
            let chance = if step == 0 { 1.0 } else { chance(step) };
            now.retain(|(_, mass)| least(mass) * chance >= self.truncation.threshold);
            if now.is_empty() || step > self.truncation.idle_steps.saturating_mul(last_news + 100) {
                break;
            }
            for &(state, mass) in &now {
                if matches!(self.rows.get(state.index()), None | Some(Row::Unknown)) {
                    if self.explorer.is_nearly_full()
                        || self.rows.len() > self.truncation.max_states
                    {
                        return Ok(End::AtLimit(Stop::States));
                    }
                    self.learn(state)?;
                    last_news = step;
                }
                next.resize(self.rows.len(), [0.0; LANES]);
                most.resize(self.rows.len(), 0.0);
                most[state] = most[state].max(least(&mass) * chance);
                let reward = structure.map_or(Ok(0.0), |own| self.reward(own, state))?;
                let Row::Edges { exit, edges } = &self.rows[state] else { continue };
                let Some(Pace { totals, stay }) = pace(*exit, reward) else {
                    return Ok(End::Faster(*exit));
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
                let Some(work) = self.work.checked_sub(1 + edges.len() as u64) else {
                    return Ok(End::AtLimit(Stop::Work));
                };
                self.work = work;
            }
            let take = |state: StateId| (state, std::mem::replace(&mut next[state], [0.0; LANES]));
            now.clear();
            now.extend(reached.drain(..).map(take));
        }
        Ok(End::Done(
            StateId::below(most.len()).zip(most).filter(|own| own.1 > 0.0).collect::<Vec<_>>(),
        ))
    }

    fn learn(&mut self, state: StateId) -> Result<()> {
        let explorer = &mut *self.explorer;
        let row = if explorer.model.is_decided(&explorer.found.states.values(state))? {
            Row::Decided
        } else {
            let choice = explorer.choice_of(state)?;
            let mut moving = explorer.found.edges[choice].to_vec();
            moving.retain(|edge| edge.0 != state);
            let edges: Box<[_]> = moving
                .into_iter()
                .map(|(target, weight)| (target, self.at_point(weight)))
                .collect();
            Row::Edges { exit: edges.iter().map(|edge| edge.1).sum(), edges }
        };
        self.rows.resize(self.explorer.found.states.count() as usize, Row::Unknown);
        self.rows[state] = row;
        Ok(())
    }

    /// What a state earns in a step or a unit of time. It is 0 unless the state has edges.
    fn reward(&mut self, structure: usize, state: StateId) -> Result<f64> {
        if let Some(&known) = self.rewards.get(&(structure, state)) {
            return Ok(known);
        } else if !matches!(self.rows[state], Row::Edges { .. }) {
            return Ok(0.0);
        }
        let model = self.explorer.model;
        let choice = self.explorer.choice_of(state)?;
        let values = self.explorer.found.states.values(state);
        let mut total = 0.0;
        for item in &model.rewards[structure].items {
            let weights: Vec<Number> = match &item.moves {
                None => vec![Number::ONE],
                Some(moves) => {
                    let taken = self.explorer.found.moves[choice].iter();
                    taken
                        .filter(|own| moves.contains(&(own.0 as usize)))
                        .map(|own| own.1)
                        .collect::<Vec<_>>()
                }
            };
            if !weights.is_empty() && item.guard.truth(&values)? {
                let circuit = &mut *self.explorer.weigher.circuit;
                let params = &self.point;
                let value = Symbolic { circuit, params, state: &values, answers: &[] }
                    .number(&item.value)?;
                let often: f64 = weights.into_iter().map(|weight| self.at_point(weight)).sum();
                total += often * self.at_point(value);
            }
        }
        self.rewards.insert((structure, state), total);
        Ok(total)
    }

    /// A corner of the ranges need not be a valid point. What is no weight there counts as 0.
    fn at_point(&mut self, weight: Number) -> f64 {
        let circuit = &mut *self.explorer.weigher.circuit;
        *self.weights.entry(weight).or_insert_with(|| {
            let bound = circuit.bind(&[weight], &self.point)[0];
            let value = circuit.value(bound).map(Scalar::to_f64);
            value.filter(|value| value.is_finite()).unwrap_or(0.0).max(0.0)
        })
    }
}
