//! Solves a system at many points by iteration, where elimination would fill in too much. Each point starts from
//! the solution of the previous one. As in `sampler`, the results need no error bound.

use pmc_base::graph::StateId;
use pmc_circuit::kernel::Rows;
use pmc_runtime::chain::krylov::Krylov;
use pmc_runtime::chain::splitting::Splitting;

use super::equations::Equations;
use super::nodes::add_times;

/// The residuals at which a point is done, relative to its values.
const RESIDUAL: f64 = 2e-14;
/// One correction is never asked to shrink the residuals to less than this share.
const REDUCTION: f64 = 1e-8;
const MAX_CORRECTIONS: usize = 8;
const MAX_PASSES: u32 = 4_000;

/// The numbers of the equations at one point of a cell.
pub struct Point {
    /// The value of each of `Equations::weights`.
    pub weights: Vec<f64>,
    /// The gain of each state.
    pub gains: Vec<f64>,
}

/// The tables of a [`Splitting`]. The total rate of each state's exits is a weight of its own, after the others.
pub struct Sweeps {
    /// The states in the order of a sweep.
    order: Vec<usize>,
    /// The position of each state in `order`.
    positions: Vec<usize>,
    /// The edges of every state to earlier states, and then those of every state to later ones.
    rows: Rows,
    /// For each edge to an earlier state, the weight of the opposite edge.
    returns: Vec<u32>,
    exits: Vec<u32>,
}

impl Sweeps {
    pub fn new(equations: &Equations, order: &[StateId]) -> Self {
        let positions: Vec<usize> = crate::solve::system::tabulate::positions(order)
            .iter()
            .map(|state| state.index())
            .collect();
        let order: Vec<usize> = order.iter().map(|state| state.index()).collect();
        // `with_splitting` puts a weight of 0 after those of the equations.
        let zero_weight = equations.weights.len();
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
                    .map_or(zero_weight, |edge| edge.1)
            };
            returns.extend(edges.filter(|_| are_earlier).map(|edge| back(edge.0) as u32));
        }
        let exits = (zero_weight as u32 + 1..).take(order.len()).collect();
        Self { order, positions, rows, returns, exits }
    }

    /// Calls `work` with the splitting at these weights, and with the total rate of each state.
    fn with_splitting<T>(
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
        let busiest = self.with_splitting(equations, weights, |splitting, totals| {
            splitting.busiest(steps, totals, visits, [first, second])
        });
        self.order[busiest.unwrap_or(0)]
    }

    /// Returns the values in the layout of `Samples::solve`. For an average, `pinned` is the state whose value is
    /// 0.
    pub fn solve(
        &self,
        equations: &Equations,
        pinned: Option<usize>,
        points: impl Iterator<Item = Point>,
    ) -> Vec<f64> {
        let mut solutions = Vec::new();
        let mut average = 0.0;
        let [values, durations] = &mut self.vectors();
        for Point { weights, gains } in points {
            let gains: Vec<f64> = self.order.iter().map(|&state| gains[state]).collect();
            let times: Vec<f64> =
                self.order.iter().map(|&state| weights[equations.rows[state].time]).collect();
            self.with_splitting(equations, &weights, |splitting, totals| {
                splitting.pinned = pinned.map(|state| self.positions[state]);
                splitting.factorise(&self.returns, totals);
                let round_trip = splitting.pinned.map(|pinned| {
                    self.correct(splitting, durations, &times, REDUCTION);
                    (pinned, self.residuals(splitting, durations, &times)[pinned])
                });
                for _ in 0..MAX_CORRECTIONS {
                    let mut gains = gains.clone();
                    add_times(&mut gains, -average, &times);
                    let is_done = self.correct(splitting, values, &gains, RESIDUAL);
                    // What a round trip gains above the average is spread over its duration.
                    if let Some((pinned, duration)) = round_trip {
                        let more = self.residuals(splitting, values, &gains)[pinned] / duration;
                        average += more;
                        add_times(values, -more, durations);
                    }
                    if is_done {
                        break;
                    }
                }
            });
            solutions
                .extend(self.positions.iter().map(|&position| values[position]).chain([average]));
        }
        solutions
    }

    /// What is left of each equation when `values` are put into it.
    fn residuals(
        &self,
        splitting: &Splitting<u32, f64>,
        values: &[f64],
        gains: &[f64],
    ) -> Vec<f64> {
        let [mut residuals, mut uncertainties] = self.vectors();
        splitting.drifts(values, None, &mut residuals, &mut uncertainties);
        add_times(&mut residuals, 1.0, gains);
        residuals
    }

    /// Improves `values` by one Krylov solve. Returns true, and changes nothing, if the relative residuals are
    /// already within `tolerance`.
    fn correct(
        &self,
        splitting: &Splitting<u32, f64>,
        values: &mut [f64],
        gains: &[f64],
        tolerance: f64,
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
        if worst > tolerance {
            let scales = &mut sizes.map(|size| floor / size).collect::<Vec<_>>();
            let [direction, image, step, spare] = &mut self.vectors();
            let mut krylov = Krylov { scales, direction, image, step, spare, passes: MAX_PASSES };
            krylov.correct(
                splitting,
                values,
                &mut residuals,
                (0.1 * tolerance / worst).max(REDUCTION),
            );
        }
        worst <= tolerance
    }
}
