//! Computes the coefficients: steps through the chain with a polynomial for each state.
//!
//! The hot loops use only indices and short arrays, which stay quick in an unoptimised build script.

use pmc_base::graph::StateId;
use rustc_hash::FxHashMap;

use super::clocks::RateComponents;

const LANES: usize = 4;
type Chunk = [f64; LANES];

/// How many monomials in `clocks` variables have at most this degree.
pub fn count(clocks: usize, degree: usize) -> usize {
    (1..=clocks).fold(1, |count: usize, clock| count.saturating_mul(degree + clock) / clock)
}

/// How many monomials a state can have, if the first clock must tick `depth` times to reach it.
pub fn count_at(clocks: usize, degree: usize, depth: usize) -> usize {
    degree.checked_sub(depth).map_or(0, |left| count(clocks, left))
}

/// The exponents of all monomials up to `degree`, in descending order, so that the monomials that a state can
/// have are a prefix of the list.
fn monomials(clocks: usize, degree: usize) -> Vec<Vec<usize>> {
    let Some(others) = clocks.checked_sub(1) else { return vec![Vec::new()] };
    let with = |first: usize| {
        monomials(others, degree - first)
            .into_iter()
            .map(move |rest| [&[first], &rest[..]].concat())
    };
    (0..=degree).rev().flat_map(with).collect()
}

/// The coefficients of the series, in the order that `runtime::timed::series` reads them. `chances` has the
/// probability of each number of constant ticks.
pub fn coefficients(
    clocks: &RateComponents,
    depths: &[usize],
    degree: usize,
    chances: &[f64],
) -> Vec<f64> {
    let variables = clocks.parametric.len();
    let monomials = monomials(variables, degree);
    let degrees: Vec<usize> = monomials.iter().map(|monomial| monomial.iter().sum()).collect();
    let chunks = |depth: usize| count_at(variables, degree, depth).div_ceil(LANES);
    let sources: Vec<Vec<usize>> = (0..variables).map(|clock| sources(&monomials, clock)).collect();

    let mut now: Vec<Vec<Chunk>> =
        depths.iter().map(|&depth| vec![[0.0; LANES]; chunks(depth)]).collect();
    let mut next = now.clone();
    let mut spare = vec![[0.0; LANES]; chunks(0)];
    now[0].as_flattened_mut()[monomials.len() - 1] = 1.0;
    let mut sums = vec![0.0; monomials.len()];
    // The binomial coefficients: the ways to place each number of parametric ticks among the steps so far.
    let mut ways: Vec<f64> = (0..=degree).map(|ticks| f64::from(ticks == 0)).collect();
    for step in 0..chances.len() + degree {
        let share = |ticks: usize| Some(chances.get(step.checked_sub(ticks)?)? / ways[ticks]);
        let shares: Vec<f64> = (0..=degree).map(|ticks| share(ticks).unwrap_or(0.0)).collect();
        if shares.iter().any(|&share| share > 0.0) {
            spare.fill([0.0; LANES]);
            for (row, &end) in now.iter().zip(&clocks.ends).filter(|pair| *pair.1 > 0.0) {
                add_scaled(&mut spare, end, row);
            }
            for ((sum, value), &ticks) in sums.iter_mut().zip(spare.as_flattened()).zip(&degrees) {
                *sum += value * shares[ticks];
            }
        }
        for ticks in (1..=degree).rev() {
            ways[ticks] += ways[ticks - 1];
        }

        for (state, row) in
            StateId::below(now.len()).zip(&mut now).filter(|pair| !pair.1.is_empty())
        {
            for &(target, chance) in &clocks.constant.moves[state] {
                add_scaled(&mut next[target], chance, row);
            }
            for (clock, sources) in clocks.parametric.iter().zip(&sources) {
                let raised = &mut spare[..row.len()];
                gather(raised.as_flattened_mut(), sources, row.as_flattened());
                for &(target, chance) in &clock.moves[state] {
                    add_scaled(&mut next[target], chance, raised);
                }
            }
            row.fill([0.0; LANES]);
        }
        std::mem::swap(&mut now, &mut next);
    }
    let mut terms: Vec<(usize, f64)> = degrees.into_iter().zip(sums).collect();
    terms.sort_by_key(|term| term.0);
    terms.into_iter().map(|term| term.1).collect()
}

/// For each monomial, the index of the monomial with one tick less of `clock`, or `usize::MAX` if there is
/// none.
fn sources(monomials: &[Vec<usize>], clock: usize) -> Vec<usize> {
    let places: FxHashMap<&[usize], usize> = monomials.iter().map(Vec::as_slice).zip(0..).collect();
    let source = |place: usize| {
        let mut lower = monomials.get(place)?.clone();
        lower[clock] = lower[clock].checked_sub(1)?;
        places.get(&lower[..]).copied()
    };
    (0..monomials.len().next_multiple_of(LANES))
        .map(|place| source(place).unwrap_or(usize::MAX))
        .collect()
}

/// Copies the entry of `row` at each of `sources`, or 0 for an index past its end. This multiplies a
/// polynomial by one clock's variable.
fn gather(into: &mut [f64], sources: &[usize], row: &[f64]) {
    let mut place = 0;
    let end = into.len();
    let length = row.len();
    while place < end {
        let source = sources[place];
        into[place] = if source < length { row[source] } else { 0.0 };
        place += 1;
    }
}

/// Adds `factor` times `row` to `sums`. Where their lengths differ, the terms past the shorter one are 0.
fn add_scaled(sums: &mut [Chunk], factor: f64, row: &[Chunk]) {
    let mut place = 0;
    let end = sums.len().min(row.len());
    while place < end {
        let [a, b, c, d] = sums[place];
        let [e, f, g, h] = row[place];
        sums[place] = [a + factor * e, b + factor * f, c + factor * g, d + factor * h];
        place += 1;
    }
}
