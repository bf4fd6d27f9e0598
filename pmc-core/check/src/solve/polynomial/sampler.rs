//! Solves one system at many points, for every state. Nothing here is trusted: `resting` checks it.
//!
//! In an average, one state that is visited often has the value 0. Each other has what it gains above
//! the average until it gets there.

use pmc_base::graph::StateId;
use pmc_circuit::Circuit;

use super::equations::Equations;
use super::sweeps::Sweeps;
use crate::solve::elimination::eliminate::Order;
use crate::solve::elimination::order::{Pattern, candidates, pattern};
use crate::solve::iteration::sweep_order;
use crate::solve::strategy::cost;
use crate::solve::strategy::cost::fitting;
use crate::solve::system::System;
use crate::solve::system::column::Column;
use crate::solve::system::graph::Graph;

/// So many points are eliminated side by side, in vector instructions.
const LANES: usize = 8;
type Lanes = [f64; LANES];
const MAX_PRODUCTS: f64 = 3e7;

/// Each weight, and the gain of each state.
pub type Point = [Vec<f64>; 2];

pub struct Sampler<'a> {
    system: &'a System,
    equations: &'a Equations,
    pub is_average: bool,
    /// That of an elimination, if it is quicker than the sweeps.
    order: Option<Order>,
    sweeps: Sweeps,
    seconds: f64,
}

/// A sampler for one cell.
pub struct Samples<'a> {
    sampler: &'a Sampler<'a>,
    pinned: Option<usize>,
    pattern: Option<Pattern>,
}

impl<'a> Sampler<'a> {
    pub fn new(
        circuit: &Circuit,
        system: &'a System,
        graph: &Graph,
        equations: &'a Equations,
        is_average: bool,
    ) -> Self {
        let iteration = cost::Profile::of(system, &graph.components).iteration();
        let limit = (iteration / fitting::SAMPLE_PRODUCT).min(MAX_PRODUCTS) as u64;
        let best = candidates(system, &graph.components, limit).into_iter().next();
        let entries = system.rows.entries().len() as u64;
        let seconds = best
            .as_ref()
            .map_or(iteration, |best| fitting::SAMPLE_PRODUCT * (best.0 + 50 * entries) as f64);
        let sweeps = Sweeps::new(equations, &sweep_order::order(circuit, system, graph));
        Self { system, equations, is_average, order: best.map(|best| best.1), sweeps, seconds }
    }

    /// The predicted time of a point.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// For points near these weights.
    pub fn around(&self, weights: &[f64]) -> Samples<'_> {
        let pinned = self.is_average.then(|| self.sweeps.busiest(self.equations, weights));
        let last = Column::from(StateId::new(pinned.unwrap_or(0)));
        let pattern = self.order.as_ref().map(|order| pattern(self.system, order, last));
        Samples { sampler: self, pinned, pattern }
    }
}

impl Samples<'_> {
    /// For each point the value of each state, and then the average, or 0.
    pub fn solve(&self, mut points: impl Iterator<Item = Point>) -> Vec<f64> {
        let Sampler { equations, sweeps, .. } = self.sampler;
        let Some(pattern) = &self.pattern else {
            return sweeps.solve(equations, self.pinned, points);
        };
        let mut all = Vec::new();
        let mut closed = Vec::new();
        loop {
            let group: Vec<Point> = points.by_ref().take(LANES).collect();
            let Some(first) = group.first() else { return all };
            let side_by_side = |list: usize| -> Vec<Lanes> {
                let lanes = |place: usize| {
                    std::array::from_fn(|lane| group.get(lane).unwrap_or(first)[list][place])
                };
                (0..first[list].len()).map(lanes).collect::<Vec<_>>()
            };
            let values = self.eliminate(pattern, &side_by_side(0), &side_by_side(1), &mut closed);
            for lane in 0..group.len() {
                all.extend(values.iter().map(|value| value[lane]));
            }
        }
    }

    /// By the method of `gth`. A closed row has its later states, and then its exit, its gain and its time.
    fn eliminate(
        &self,
        pattern: &Pattern,
        weights: &[Lanes],
        gains: &[Lanes],
        closed: &mut Vec<Lanes>,
    ) -> Vec<Lanes> {
        const ZERO: Lanes = [0.0; LANES];
        let rows = &self.sampler.equations.rows;
        let states = gains.len();
        let mut row = vec![ZERO; states];
        let mut starts = vec![0; states];
        let mut values = vec![ZERO; states + 1];
        let one = [1.0; LANES];
        closed.clear();
        for &state in &pattern.order {
            let equation = &rows[state];
            let mut own = [ZERO, gains[state], weights[rows[state].time]];
            for &exit in &equation.exits {
                add(&mut own[0], &one, &weights[exit]);
            }
            for &(target, weight) in &equation.edges {
                row[target] = weights[weight];
            }
            for &earlier in &pattern.earlier[state] {
                let factor = std::mem::take(&mut row[earlier]);
                let later = &pattern.later[earlier];
                let (edges, rest) = closed[starts[earlier]..].split_at(later.len());
                for (&target, onward) in later.iter().zip(edges) {
                    add(&mut row[target], &factor, onward);
                }
                for (own, onward) in own.iter_mut().zip(rest) {
                    add(own, &factor, onward);
                }
            }
            (row[state], starts[state]) = (ZERO, closed.len());
            let mut total = own[0];
            for &target in &pattern.later[state] {
                add(&mut total, &one, &row[target]);
            }
            if Some(state) == self.pinned {
                values[states] = std::array::from_fn(|lane| own[1][lane] / own[2][lane]);
                total = [f64::INFINITY; LANES];
            }
            let inverse = total.map(f64::recip);
            let entries = pattern.later[state]
                .iter()
                .map(|&target| std::mem::take(&mut row[target]))
                .chain(own);
            closed.extend(
                entries.map(|entry| -> Lanes {
                    std::array::from_fn(|lane| entry[lane] * inverse[lane])
                }),
            );
        }
        let less = values[states].map(|average| -average);
        for &state in pattern.order.iter().rev() {
            let (edges, own) = closed[starts[state]..].split_at(pattern.later[state].len());
            let mut value = own[1];
            add(&mut value, &less, &own[2]);
            for (&target, edge) in pattern.later[state].iter().zip(edges) {
                add(&mut value, edge, &values[target]);
            }
            values[state] = value;
        }
        values
    }
}

#[inline(always)]
fn add(sum: &mut Lanes, factor: &Lanes, other: &Lanes) {
    *sum = std::array::from_fn(|lane| sum[lane] + factor[lane] * other[lane]);
}
