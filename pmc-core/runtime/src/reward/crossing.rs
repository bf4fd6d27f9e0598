//! An until whose intervals of time and reward start above 0.
//!
//! The two intervals make a box in the plane of time and reward. A path enters the box at most
//! once, through the edge at the first time or the edge at the least reward. From there it goes on
//! in a second chain, under upper bounds only. So the result is an integral along each edge, of the
//! density of arriving there times the value of what remains.
//!
//! 1. A path that has earned at one rate so far lies on a ray and has no density. It meets the box
//!    in one point, which is a time bound on the states of that rate with Sericola's value at its
//!    end. The circuit computes that part, decides by comparisons where a ray touches a corner, and
//!    passes it in as `known`.
//! 2. The other paths have a density. Write a point of a cone as α ticks along its lower ray and β
//!    along its upper ray. The density is a sum of c(i,j) Poisson(i; α) Poisson(j; β), whose
//!    coefficients follow Sericola's recursion with the mass that leaves each ray as a source. The
//!    recursion runs transposed, which gives all initial states at once.
//! 3. The value of what remains has the same form, seen from the far corner of the box. Along an
//!    edge, the ticks before and after add up to a constant, so the exponential factors cancel and
//!    the product is a polynomial. It is integrated in Bernstein's basis, without a subtraction.
//! 4. Without a last time, what remains is a time bound on the dual chain, which has that form too.
//!
//! Every value is at most 1, so apart from rounding the error is at most the Poisson tails that the
//! segments leave out. The series grow until those add up to less than the accuracy times the
//! result.

use super::bernstein::Polynomials;
use super::cones::{Cones, advance_transposed};
use super::levels::{Reading, RewardLevels};
use super::segment::{AxisLine, Segment};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, attempt, fill, gather, take};
use crate::timed::uniformisation::{
    CLOCK_HEADROOM, LEAST_RATE, NEGLIGIBLE, Uniform, compounded, highest, stay, step_error,
};

/// The constant tables of the kernel. An edge is a side of the box, not a transition.
#[derive(Clone, Copy, Debug)]
pub struct Crossing<'a, I> {
    /// The rows of the chain before the box, then the rows of the chain inside it. Then, for each
    /// edge, a row for each state of the first chain, with the probabilities of going on in each
    /// state of the second.
    pub matrix: Matrix<'a, I>,
    /// For each state of both chains, the index of the weight that is its reward rate.
    pub rewards: &'a [I],
    /// For each state of the second chain, the index of the weight that is its value if time runs
    /// out.
    pub within: &'a [I],
    /// For each state of the second chain, the index of the weight that is its value if the reward
    /// runs out.
    pub beyond: &'a [I],
    /// Five entries for each edge. The first is 1 if time varies along the edge, and 0 if reward
    /// does. The others are indices of weights: the fixed coordinate, how much of that coordinate
    /// remains inside the box, and the start and the end of the varying one, which runs out at that
    /// end.
    pub edges: &'a [I],
    /// For each output, its state in the first chain.
    pub wanted: &'a [I],
    /// For each output, the index of a weight to add: the value of the paths that keep one reward
    /// rate.
    pub known: &'a [I],
    /// The number of results.
    pub outputs: usize,
    /// The number of weights, from the first on, that are reward rates. One of them is 0.
    pub levels: usize,
    /// The most ticks for which there is scratch memory.
    pub capacity: usize,
    /// The relative error allowed for cutting off the series.
    pub accuracy: Real,
    /// A bound on the relative error of the masses among the weights.
    pub input_error: Real,
}

/// The most by which the expected ticks may change along a segment. It keeps the coefficients of
/// the polynomials far inside the float's range; a longer segment is cut into parts.
pub const MAX_SPAN: Real = Real::MAX_EXP as Real / 8.0;

/// Whether two rates of reward are far enough apart. The place of a point in the cone between them is a
/// difference divided by their distance, so for closer ones it would lose over half of its digits.
pub fn are_apart(low: Real, high: Real, epsilon: Real) -> bool {
    let distance = (high - low) / high;
    distance * distance >= epsilon
}

/// The chain before or after an edge, with that edge as the chain's own cones see it.
struct Side<'a, I, N> {
    chain: Uniform<'a, I, N>,
    line: AxisLine<'a, N>,
    rewards: &'a [I],
    ranks: &'a [N],
}

/// A segment in a cone of one side, and the degree at which its series is cut off.
#[derive(Clone, Copy)]
struct Expansion<N> {
    cone: usize,
    segment: Segment<N>,
    degree: usize,
}

/// The integrals over the segments so far, and what their error bound needs.
struct Integrals<'m, N> {
    /// The integral for each state of the first chain.
    values: &'m mut [N],
    /// The probability that each series may leave out.
    target: Real,
    /// A bound on the probability that all series together have left out.
    lost: Real,
    /// The most steps of the two chains for any one segment.
    steps: usize,
    /// Whether every series was long enough that an integral of 0 is exactly 0.
    is_complete: bool,
}

impl<I: Index> Crossing<'_, I> {
    /// The numbers that `run` takes from its scratch memory: the outputs and the status, the sorted
    /// levels with their ranks, some vectors over the states of both chains, and for each tick the coefficients of
    /// their polynomials and cones.
    pub fn scratch_len(&self) -> usize {
        let after = self.within.len();
        let before = self.rewards.len() - after;
        let cones = (self.levels - 1) * before.max(after);
        let for_each_tick = 2 + 2 * before + after + cones;
        self.outputs
            + 1
            + 2 * self.levels
            + (4 + self.levels) * self.rewards.len()
            + (self.capacity + 1) * for_each_tick
    }

    /// Leaves the outputs and then the status at the start of `scratch`.
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        // The kernel subtracts levels, so plain floats have no error bound. Only an enclosure does.
        attempt(self.outputs, scratch, |results, memory| {
            self.solve(weights, results, memory).map(|()| Real::INFINITY)
        });
    }

    /// Integrates with ever longer series until the results are accurate or stop improving. Returns
    /// `None` if two levels are too close, or if too much is still left out.
    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<()> {
        let zero = N::exact(0.0);
        let sorted =
            &RewardLevels::new(weights, self.levels as u32, 0, Reading::Unchanged, &mut memory)?;
        let is_wide =
            |pair: &[N]| are_apart(read(pair, 0).ends().1, read(pair, 1).ends().0, Real::EPSILON);
        if !sorted.levels.windows(2).all(is_wide) {
            return None;
        }
        let values = take(&mut memory, self.rewards.len().checked_sub(self.within.len())?)?;
        let mut target = self.accuracy * self.accuracy;
        let mut lost_before = Real::INFINITY;
        loop {
            values.fill(zero);
            let sums = &mut Integrals { values, target, lost: 0.0, steps: 0, is_complete: true };
            let (_, mut links) = self.matrix.split(self.rewards.len())?;
            for edge in self.edges.chunks_exact(5) {
                let edge_links;
                (edge_links, links) = links.split(sums.values.len())?;
                self.along(edge, edge_links, (weights, sorted), sums, memory)?;
            }
            let parts = gather(self.wanted, sums.values).zip(gather(self.known, weights));
            fill(results, parts.map(|(integral, known)| integral.add(known)));

            let is_zero = |result: &N| *result == zero && sums.is_complete;
            let is_accurate = |result: &N| {
                is_zero(result)
                    || sums.lost <= self.accuracy * result.ends().1
                    || sums.lost <= 1e3 * NEGLIGIBLE
            };
            if results.iter().all(is_accurate) || sums.lost >= lost_before {
                let is_usable = sums.lost <= self.accuracy;
                if !is_usable {
                    return None;
                }
                let per_step =
                    step_error(self.matrix.degree(), sums.steps as Real)? + self.input_error;
                let relative = compounded(2.0 * (sums.steps as Real + 3.0) * per_step) + sums.lost;
                for result in results.iter_mut().filter(|result| !is_zero(result)) {
                    // An inaccurate result still has a true enclosure, but is NaN in plain floats.
                    let digits =
                        N::near(if is_accurate(result) { 0.0 } else { Real::NAN }, 0.0, 0.0);
                    *result = result.widen(relative, sums.lost).add(digits);
                }
                return Some(());
            }
            target = (target * target * target).greatest(NEGLIGIBLE);
            lost_before = sums.lost;
        }
    }

    /// Adds the integral along one edge. `links` leads from the first chain's states to the
    /// second's.
    fn along<N: Numeric>(
        &self,
        edge: &[I],
        links: Matrix<I>,
        (weights, sorted): (&[N], &RewardLevels<N>),
        sums: &mut Integrals<N>,
        mut memory: &mut [N],
    ) -> Option<()> {
        let &[kind, fixed, rest, from, to] = edge else { return None };
        let [fixed, rest, from, to] =
            [fixed, rest, from, to].map(|place| read(weights, place.into()));
        let along_time = kind.into() == 1;
        let zero = N::exact(0.0);
        // An edge of length 0 adds nothing to the value but can add to its derivative, so there is
        // no gradient where an edge is about to grow.
        let is_nascent = |size: N| size.ends().1 == 0.0 && size != zero;
        if N::DIFFERENTIATES && (is_nascent(fixed) || is_nascent(to.sub(from))) {
            return None;
        }

        let (first, later) = self.matrix.split(links.rows())?;
        let (second, _) = later.split(self.within.len())?;
        let (rewards_before, rewards_after) = self.rewards.split_at_checked(links.rows())?;
        let stays_before = take(&mut memory, rewards_before.len())?;
        let stays_after = take(&mut memory, rewards_after.len())?;
        let [time_before, time_after] = if along_time { [to; 2] } else { [fixed, rest] };
        let mut rates = [
            clock(first, weights, time_before, stays_before),
            clock(second, weights, time_after, stays_after),
        ];
        if along_time {
            // Only with one clock do the ticks before and after add up to the same everywhere.
            rates = [rates[0].greatest(rates[1]); 2];
        }
        let side = |matrix, stays, rate: Real, fixed, rewards| {
            let stays: &mut [N] = stays;
            stays.iter_mut().for_each(|total| *total = stay(rate, *total));
            Side {
                chain: Uniform { matrix, weights, stays, rate, step_error: 0.0, input_error: 0.0 },
                line: AxisLine { levels: sorted.levels, along_time, fixed, rate },
                rewards,
                ranks: sorted.ranks,
            }
        };
        let sides = &[
            side(first, stays_before, rates[0], fixed, rewards_before),
            side(second, stays_after, rates[1], rest, rewards_after),
        ];

        // Each pair of cones is tried, so that an enclosure need not know in which order they end.
        let [near, far] = sides.each_ref().map(|side| side.line);
        let top = sorted.levels.len().checked_sub(1)?;
        for (cone, far_cone) in
            (0..top).flat_map(|cone| (0..=top).map(move |far_cone| (cone, far_cone)))
        {
            if near.is_point(cone) || far.is_point(far_cone) {
                continue;
            }
            let (enters, leaves) = near.extent(cone);
            // The second chain measures backward from the end of the edge.
            let (last, first) = far.extent(far_cone);
            let start = from.greatest(enters).greatest(first.map_or(from, |first| to.sub(first)));
            let end = to.least(leaves.unwrap_or(to)).least(to.sub(last));
            let length = end.sub(start);
            if length.ends().1 <= 0.0 {
                continue;
            }
            let segments = |ends: [N; 2]| {
                [near.segment(cone, ends), far.segment(far_cone, ends.map(|end| to.sub(end)))]
            };
            let span = segments([start, end])
                .iter()
                .fold(0.0, |span, segment| segment.span.greatest(span));
            let fits = span <= 2.0 * self.capacity as Real;
            if !fits {
                return None;
            }
            let parts = (span / MAX_SPAN) as u32 + 1;
            let step = length.greatest(zero).div(N::exact(parts as Real));
            for part in 0..parts {
                let ends = [part, part + 1].map(|at| start.add(step.mul(N::exact(at as Real))));
                let [near_segment, far_segment] = segments(ends);
                let expansions = [
                    self.expansion(cone, near_segment, rewards_before, sums)?,
                    self.expansion(far_cone, far_segment, rewards_after, sums)?,
                ];
                self.integrate(sides, expansions, (links, step), sums, memory)?;
            }
        }
        Some(())
    }

    /// Chooses the degree for a segment, and records in `sums` what that leaves out. Returns `None`
    /// if the segment has too many ticks for the memory.
    fn expansion<N: Numeric>(
        &self,
        cone: usize,
        segment: Segment<N>,
        states: &[I],
        sums: &mut Integrals<N>,
    ) -> Option<Expansion<N>> {
        let (degree, tail) = segment.degree(sums.target, self.capacity)?;
        // The tail counts three times: the two sums that normalise the weights are cut off too.
        sums.lost += 3.0 * tail;
        sums.steps = sums.steps.max(2 * degree);
        // A path that counts can be cut down to three paths without a cycle, which meet at its
        // least and its greatest reward rate.
        sums.is_complete &= tail == 0.0 || degree >= states.len().saturating_mul(3);
        Some(Expansion { cone, segment, degree })
    }

    /// Adds the integral along one segment of this `length`: the value of what remains, taken back
    /// through `links`, times the density of arriving.
    fn integrate<N: Numeric>(
        &self,
        [before, after]: &[Side<I, N>; 2],
        [near, far]: [Expansion<N>; 2],
        (links, length): (Matrix<I>, N),
        sums: &mut Integrals<N>,
        mut memory: &mut [N],
    ) -> Option<()> {
        let mut polynomials = |states: usize, degree: usize| {
            let cells = take(&mut memory, states.checked_mul(degree + 1)?)?;
            cells.fill(N::exact(0.0));
            Some(Polynomials { cells, states: states.max(1) })
        };
        let states = links.rows();
        let weights = before.chain.weights;
        let mut remaining = polynomials(self.within.len(), far.degree)?;
        let mut linked = polynomials(states, far.degree)?;
        let mut moments = polynomials(states, near.degree)?;
        after.remaining(far, [self.within, self.beyond], &mut remaining, memory)?;
        let rows = linked.cells.chunks_exact_mut(linked.states);
        for (row, values) in rows.zip(remaining.cells.chunks_exact(remaining.states)) {
            links.add_product(weights, values, row);
            for (value, reward) in row.iter_mut().zip(gather(before.rewards, weights)) {
                // Mass crosses a level of reward at the speed at which it earns.
                *value =
                    value.mul(if before.line.along_time { length.mul(reward) } else { length });
            }
        }
        linked.expand(far.degree, far.segment.lines, memory)?;
        moments.integrate(near.degree, (&linked, far.degree), memory)?;
        moments.contract(near.degree, near.segment.lines, memory)?;
        before.arriving(near, &mut moments, sums.values, memory)
    }
}

/// Puts the total rate of each state into `totals`, and returns a uniformisation rate for a run of
/// this much `time`.
fn clock<I: Index, N: Numeric>(
    matrix: Matrix<I>,
    weights: &[N],
    time: N,
    totals: &mut [N],
) -> Real {
    let total = |edges: &[[I; 2]]| {
        edges.iter().fold(N::exact(0.0), |sum, edge| sum.mass_add(read(weights, edge[1].into())))
    };
    fill(totals, matrix.each_row().map(total));
    let least = if time.ends().1 > 0.0 { LEAST_RATE / time.ends().1 } else { LEAST_RATE };
    CLOCK_HEADROOM * highest(totals.iter().copied()).greatest(least)
}

impl<I: Index, N: Numeric> Side<'_, I, N> {
    /// Each state, with the index of its reward among the sorted levels.
    fn state_ranks(&self) -> impl Iterator<Item = (usize, usize)> + use<'_, I, N> {
        gather(self.rewards, self.ranks).map(|rank| rank.ends().0 as usize).enumerate()
    }

    /// Applies one step of the uniformised chain to `vector` in place.
    fn step(&self, vector: &mut [N], spare: &mut [N]) {
        self.chain.step(vector, spare);
        fill(vector, spare.iter().copied());
    }

    /// Sets `values` to each state's value along the segment, in powers of the segment's two lines.
    /// `if_late` and `if_spent` index the values for when time or reward runs out.
    fn remaining(
        &self,
        Expansion { cone, segment, degree }: Expansion<N>,
        [if_late, if_spent]: [&[I]; 2],
        values: &mut Polynomials<N>,
        mut memory: &mut [N],
    ) -> Option<()> {
        let states = self.rewards.len();
        let levels = self.line.levels;
        let weights = self.chain.weights;
        let [lower, upper] = segment.weights(degree, &mut memory)?;
        let within = take(&mut memory, states)?;
        let spare = take(&mut memory, states)?;
        fill(within, gather(if_late, weights));
        let cone_count = if cone + 1 < levels.len() { levels.len() - 1 } else { 0 };
        let [lower_unit, upper_unit] = segment.unit;
        for ticks in 0..=degree {
            let mut cones = Cones { cells: memory, states, cone_count, ticks };
            for k in (0..=ticks).rev() {
                values.blend(
                    k,
                    lower_unit,
                    k.saturating_sub(1),
                    if k > 0 { upper_unit } else { N::exact(0.0) },
                );
            }
            for ((state, rank), beyond) in self.state_ranks().zip(gather(if_spent, weights)) {
                let within = *within.get(state)?;
                cones.advance(levels, state, rank, [within, beyond])?;
                for k in 0..=if cone_count > 0 { ticks } else { 0 } {
                    let coefficient =
                        if cone_count > 0 { *cones.cell(cone, k, state)? } else { within };
                    let term = coefficient.mul(*lower.get(ticks - k)?).mul(*upper.get(k)?);
                    values.set(k, state, values.at(k, state).add(term));
                }
            }
            cones
                .vectors(ticks + 1)
                .chain([&mut *within])
                .for_each(|vector| self.step(vector, spare));
        }
        Some(())
    }

    /// Adds to each state's result the integral of its density times a function. `moments` holds
    /// the integrals of that function times the powers of the segment's two lines.
    fn arriving(
        &self,
        Expansion { cone, segment, degree }: Expansion<N>,
        moments: &mut Polynomials<N>,
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<()> {
        let states = self.rewards.len();
        let levels = self.line.levels;
        let zero = N::exact(0.0);
        let [lower, upper] = segment.weights(degree, &mut memory)?;
        // The adjoints of mass that is still on the ray of its state, and of mass that jumps from
        // each ray.
        let on_ray = take(&mut memory, states)?;
        let spare = take(&mut memory, states)?;
        let jumping = &mut Polynomials { cells: take(&mut memory, states * levels.len())?, states };
        let cells = take(&mut memory, states * (levels.len() - 1) * (degree + 1))?;
        on_ray.fill(zero);
        cells.fill(zero);
        let [lower_unit, upper_unit] = segment.unit;
        for ticks in (0..=degree).rev() {
            let cones = &mut Cones { cells, states, cone_count: levels.len() - 1, ticks };
            for (state, rank) in self.state_ranks() {
                for k in 0..=ticks {
                    let term = moments.at(k, state).mul(*lower.get(ticks - k)?).mul(*upper.get(k)?);
                    let cell = cones.cell(cone, k, state)?;
                    *cell = cell.add(term);
                }
                advance_transposed(cones, levels, (state, rank), |level, adjoint| {
                    jumping.set(level, state, adjoint)
                })?;
                jumping.set(rank, state, *on_ray.get(state)?);
            }
            let rays = jumping.cells.chunks_exact_mut(states.max(1));
            cones.vectors(ticks).chain(rays).for_each(|vector| self.step(vector, spare));
            fill(on_ray, self.state_ranks().map(|(state, rank)| jumping.at(rank, state)));
            for k in 0..ticks {
                moments.blend(k, lower_unit, k + 1, upper_unit);
            }
        }
        for (result, integral) in results.iter_mut().zip(on_ray) {
            *result = result.add(integral.mul(N::exact(self.chain.rate)));
        }
        Some(())
    }
}
