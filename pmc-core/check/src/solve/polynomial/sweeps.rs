//! Samples by iteration, for a system that elimination would fill in. Each point starts from the last.

use pmc_base::graph::StateId;
use pmc_circuit::kernel::Rows;
use pmc_runtime::chain::krylov::Krylov;
use pmc_runtime::chain::splitting::Splitting;

use super::equations::Equations;
use super::nodes::add_times;
use super::sampler::Point;

/// The residuals at which a point is done, relative to its values.
const RESIDUAL: f64 = 2e-14;
/// One correction is not asked for more.
const REDUCTION: f64 = 1e-8;
const MAX_CORRECTIONS: usize = 8;
const MAX_PASSES: u32 = 4_000;

/// The tables of a `Splitting`. The rate out of each state is a weight of its own, after the others.
pub struct Sweeps {
    order: Vec<usize>,
    positions: Vec<usize>,
    rows: Rows,
    returns: Vec<u32>,
    exits: Vec<u32>,
}

impl Sweeps {
    pub fn new(equations: &Equations, order: &[StateId]) -> Self {
        let positions: Vec<usize> = crate::solve::system::tabulate::positions(order)
            .iter()
            .map(|state| state.index())
            .collect();
        let (order, count): (Vec<usize>, _) =
            (order.iter().map(|state| state.index()).collect::<Vec<_>>(), equations.weights.len());
        let mut rows = Rows::default();
        let mut returns = Vec::new();
        for (are_earlier, &state) in
            [true, false].into_iter().flat_map(|half| order.iter().map(move |state| (half, state)))
        {
            let edges = equations.rows[state]
                .edges
                .iter()
                .filter(|edge| (positions[edge.0] < positions[state]) == are_earlier);
            rows.lengths.push(edges.clone().count() as u32);
            rows.edges.extend(
                edges.clone().map(|&(target, weight)| [positions[target] as u32, weight as u32]),
            );
            let back = |target: usize| {
                equations.rows[target]
                    .edges
                    .iter()
                    .find(|edge| edge.0 == state)
                    .map_or(count, |edge| edge.1)
            };
            returns.extend(edges.filter(|_| are_earlier).map(|edge| back(edge.0) as u32));
        }
        let exits = (count as u32 + 1..).take(order.len()).collect();
        Self { order, positions, rows, returns, exits }
    }

    /// Lends the equations at some weights, with the total rate of each state.
    fn at<T>(
        &self,
        equations: &Equations,
        weights: &[f64],
        work: impl FnOnce(&mut Splitting<u32, f64>, &[f64]) -> T,
    ) -> T {
        let exit =
            |&state: &usize| equations.rows[state].exits.iter().map(|&exit| weights[exit]).sum();
        let weights = &weights
            .iter()
            .copied()
            .chain([0.0])
            .chain(self.order.iter().map(exit))
            .collect::<Vec<_>>();
        let [earlier, later] = self.rows.matrix().halves().expect("each state has two rows");
        let [inverses, excesses, totals] = &mut self.vectors();
        let mut splitting = Splitting {
            earlier,
            later,
            exits: &self.exits,
            weights,
            slacks: weights,
            pinned: None,
            inverses,
            excesses,
        };
        splitting.totals(totals);
        work(&mut splitting, totals)
    }

    fn vectors<const N: usize>(&self) -> [Vec<f64>; N] {
        std::array::from_fn(|_| vec![0.0; self.order.len()])
    }

    /// A state that a chain without exits visits often.
    pub fn busiest(&self, equations: &Equations, weights: &[f64]) -> usize {
        let [visits, first, second] = &mut self.vectors();
        let steps = 64 * self.order.len() + 4_096;
        let found = self.at(equations, weights, |splitting, totals| {
            splitting.busiest(steps, totals, visits, [first, second])
        });
        self.order[found.unwrap_or(0)]
    }

    /// As `Samples::solve`.
    pub fn solve(
        &self,
        equations: &Equations,
        pinned: Option<usize>,
        points: impl Iterator<Item = Point>,
    ) -> Vec<f64> {
        let mut all = Vec::new();
        let mut average = 0.0;
        let [values, durations] = &mut self.vectors();
        for [weights, gains] in points {
            let gains: Vec<f64> = self.order.iter().map(|&state| gains[state]).collect();
            let times: Vec<f64> =
                self.order.iter().map(|&state| weights[equations.rows[state].time]).collect();
            self.at(equations, &weights, |splitting, totals| {
                splitting.pinned = pinned.map(|state| self.positions[state]);
                splitting.factorise(&self.returns, totals);
                let trip = splitting.pinned.map(|pinned| {
                    self.correct(splitting, durations, &times, REDUCTION);
                    (pinned, self.residuals(splitting, durations, &times)[pinned])
                });
                for _ in 0..MAX_CORRECTIONS {
                    let mut gains = gains.clone();
                    add_times(&mut gains, -average, &times);
                    let is_done = self.correct(splitting, values, &gains, RESIDUAL);
                    // What a round trip gains above the average is spread over its duration.
                    if let Some((pinned, duration)) = trip {
                        let more = self.residuals(splitting, values, &gains)[pinned] / duration;
                        average += more;
                        add_times(values, -more, durations);
                    }
                    if is_done {
                        break;
                    }
                }
            });
            all.extend(self.positions.iter().map(|&position| values[position]).chain([average]));
        }
        all
    }

    fn residuals(
        &self,
        splitting: &Splitting<u32, f64>,
        values: &[f64],
        gains: &[f64],
    ) -> Vec<f64> {
        let [mut residuals, mut doubts] = self.vectors();
        splitting.drifts(values, None, &mut residuals, &mut doubts);
        add_times(&mut residuals, 1.0, gains);
        residuals
    }

    /// True if the relative residuals were at the `goal` already.
    fn correct(
        &self,
        splitting: &Splitting<u32, f64>,
        values: &mut [f64],
        gains: &[f64],
        goal: f64,
    ) -> bool {
        let mut residuals = self.residuals(splitting, values, gains);
        let largest = values.iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
        // The values of an average have no scale of their own.
        let floor = if splitting.pinned.is_some() {
            largest
        } else {
            values[self.positions[0]].abs().max(1e-30 * largest).max(f64::MIN_POSITIVE)
        };
        let sizes = values.iter().map(|value| value.abs() + floor);
        let relative = residuals.iter().zip(&*splitting.inverses).zip(sizes.clone());
        let worst = relative
            .map(|((residual, inverse), size)| residual.abs() * inverse / size)
            .fold(0.0, f64::max);
        if worst > goal {
            let scales = &mut sizes.map(|size| floor / size).collect::<Vec<_>>();
            let [direction, image, step, spare] = &mut self.vectors();
            let mut krylov = Krylov { scales, direction, image, step, spare, passes: MAX_PASSES };
            krylov.correct(splitting, values, &mut residuals, (0.1 * goal / worst).max(REDUCTION));
        }
        worst <= goal
    }
}
