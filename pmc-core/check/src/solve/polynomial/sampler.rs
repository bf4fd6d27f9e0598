//! Solves one system at many points, for every state. Nothing here is trusted: `unbounded` bounds the error of the
//! fit.
//!
//! For a long-run average, one state that is visited often is pinned to the value 0. The value of any other state
//! is its bias: what it gains above the average until it reaches the pinned state.
//!
//! The elimination follows a fixed pattern from `elimination::order`, as `runtime::mdp::evaluation` does for a
//! policy. Its numeric loop is separate, because it solves eight points at once in plain floats and needs no error
//! bound. The runtime's loop solves one point in any number type, without allocation, and also counts its roundings
//! and handles traps and interval weights.

use pmc_base::graph::StateId;
use pmc_circuit::Circuit;

use super::equations::Equations;
use super::sweeps::{Point, Sweeps};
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
/// An elimination with more products is not considered.
const MAX_PRODUCTS: f64 = 3e7;

/// The positions of the entries that follow the edges of a closed row.
const EXIT: usize = 0;
const GAIN: usize = 1;
const TIME: usize = 2;

/// The method by which a system is solved at points, chosen once for all cells.
pub struct Sampler<'a> {
    system: &'a System,
    equations: &'a Equations,
    pub is_average: bool,
    /// The order of elimination, or `None` if iteration is predicted to be quicker.
    order: Option<Order>,
    sweeps: Sweeps,
    seconds: f64,
}

/// A sampler for one cell.
pub struct Samples<'a> {
    sampler: &'a Sampler<'a>,
    /// For an average, the state whose value is 0.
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

    /// The predicted seconds to solve the system at one point.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// Prepares to solve at points whose weights are near `weights`.
    pub fn around(&self, weights: &[f64]) -> Samples<'_> {
        let pinned = self.is_average.then(|| self.sweeps.busiest(self.equations, weights));
        let last = Column::from(StateId::new(pinned.unwrap_or(0)));
        let pattern = self.order.as_ref().map(|order| pattern(self.system, order, last));
        Samples { sampler: self, pinned, pattern }
    }
}

impl Samples<'_> {
    /// Returns, for one point after another, the value of each state and then the average (0 if none is asked for).
    pub fn solve(&self, mut points: impl Iterator<Item = Point>) -> Vec<f64> {
        let Sampler { equations, sweeps, .. } = self.sampler;
        let Some(pattern) = &self.pattern else {
            return sweeps.solve(equations, self.pinned, points);
        };
        let mut solutions = Vec::new();
        let mut closed = Vec::new();
        loop {
            let group: Vec<Point> = points.by_ref().take(LANES).collect();
            let Some(first) = group.first() else { return solutions };
            let side_by_side = |list: fn(&Point) -> &[f64]| -> Vec<Lanes> {
                let lanes = |place: usize| {
                    std::array::from_fn(|lane| list(group.get(lane).unwrap_or(first))[place])
                };
                (0..list(first).len()).map(lanes).collect()
            };
            let weights = side_by_side(|point| &point.weights);
            let gains = side_by_side(|point| &point.gains);
            let values = self.eliminate(pattern, &weights, &gains, &mut closed);
            for lane in 0..group.len() {
                solutions.extend(values.iter().map(|value| value[lane]));
            }
        }
    }

    /// Solves `LANES` points by elimination without subtraction (GTH). `closed` is scratch space for the closed
    /// rows, each of which has its edges to later states, and then its exit, its gain and its time.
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
            let mut tail = [ZERO, gains[state], weights[rows[state].time]];
            for &exit in &equation.exits {
                add(&mut tail[EXIT], &one, &weights[exit]);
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
                for (entry, onward) in tail.iter_mut().zip(rest) {
                    add(entry, &factor, onward);
                }
            }
            row[state] = ZERO;
            starts[state] = closed.len();
            let mut total = tail[EXIT];
            for &target in &pattern.later[state] {
                add(&mut total, &one, &row[target]);
            }
            if Some(state) == self.pinned {
                values[states] = std::array::from_fn(|lane| tail[GAIN][lane] / tail[TIME][lane]);
                total = [f64::INFINITY; LANES];
            }
            let inverse = total.map(f64::recip);
            let entries = pattern.later[state]
                .iter()
                .map(|&target| std::mem::take(&mut row[target]))
                .chain(tail);
            closed.extend(
                entries.map(|entry| -> Lanes {
                    std::array::from_fn(|lane| entry[lane] * inverse[lane])
                }),
            );
        }
        let minus_average = values[states].map(|average| -average);
        for &state in pattern.order.iter().rev() {
            let (edges, tail) = closed[starts[state]..].split_at(pattern.later[state].len());
            let mut value = tail[GAIN];
            add(&mut value, &minus_average, &tail[TIME]);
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
