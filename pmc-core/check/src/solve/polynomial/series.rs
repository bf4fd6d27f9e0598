//! Chebyshev series with a remainder, and the expansion of a system's weights as such series.
//!
//! On a cell each axis runs from -1 to 1, where no Chebyshev polynomial exceeds 1 in size. So the sum of the
//! absolute values of some coefficients, their *norm*, bounds what those terms add anywhere on the cell.
//!
//! A weight is a series and a remainder, which takes in every rounding and the error of the weight's constants. The
//! product of two series is again a finite series, because `T(m) T(n) = (T(m + n) + T(|m - n|)) / 2`. Whatever is
//! dropped from a product is therefore known, and its norm bounds the error.

use pmc_circuit::kernel::{MAX_AXES, Orders};
use pmc_circuit::{Binary, Circuit, Node, Op};
use pmc_runtime::number::interval::Interval;
use rustc_hash::FxHashMap;

use super::failure::Failure;

/// The unit roundoff of `f64`, in which every fit is computed.
pub const ROUNDING: f64 = f64::EPSILON / 2.0;
/// The orders of the constant term.
pub const CONSTANT: Orders = [0; MAX_AXES];
/// A weight with more terms is cheaper on smaller cells.
const MAX_TERMS: usize = 300;
/// A divisor that strays further from its mean, as a share of that, needs a smaller cell.
const MAX_STRAY: f64 = 0.75;

/// A function that is within `remainder` of the sum of the terms.
#[derive(Clone, Debug, Default)]
pub struct Series {
    pub terms: Vec<(Orders, f64)>,
    pub remainder: f64,
}

/// The sum of the absolute values of some coefficients.
pub fn norm(factors: &[f64]) -> f64 {
    let (chunks, rest) = factors.as_chunks::<4>();
    let sums = chunks.iter().fold([0.0; 4], |sums: [f64; 4], chunk| {
        std::array::from_fn(|lane| sums[lane] + chunk[lane].abs())
    });
    sums.iter().chain(rest).map(|factor| factor.abs()).sum()
}

/// The product of two basis polynomials is the mean of the basis polynomials with these orders, which may repeat.
/// Their number depends only on `left`.
pub fn products(left: Orders, right: Orders) -> impl Iterator<Item = Orders> {
    let count = left.iter().filter(|&&order| order > 0).count();
    (0..1_u32 << count).map(move |mut signs| {
        std::array::from_fn(|axis| {
            let is_sum = signs & 1 == 0;
            signs >>= u32::from(left[axis] > 0);
            if is_sum { left[axis] + right[axis] } else { left[axis].abs_diff(right[axis]) }
        })
    })
}

impl Series {
    pub fn constant(value: f64) -> Self {
        Self { terms: Vec::from_iter((value != 0.0).then_some((CONSTANT, value))), remainder: 0.0 }
    }

    /// A bound on the absolute value of the function on the cell, including the remainder.
    pub fn norm(&self) -> f64 {
        self.terms.iter().map(|term| term.1.abs()).sum::<f64>() + self.remainder
    }

    /// The coefficient of the term with these orders.
    pub fn factor(&self, orders: Orders) -> f64 {
        self.terms.iter().find(|term| term.0 == orders).map_or(0.0, |term| term.1)
    }

    /// An enclosure of the function on the cell.
    pub fn range(&self) -> Interval {
        let mean = self.factor(CONSTANT);
        let norm = self.norm();
        let spread = norm - mean.abs() + (self.terms.len() + 4) as f64 * f64::EPSILON * norm;
        Interval { low: mean - spread, high: mean + spread }
    }

    /// Adds up like terms, each of which has been rounded once. Those that rounding hides join the remainder.
    fn collected(mut terms: Vec<(Orders, f64)>, remainder: f64) -> Self {
        terms.sort_by_key(|term| term.0);
        let mut series = Self { terms: Vec::new(), remainder };
        let mut rounded = 0.0;
        for alike in terms.chunk_by(|a, b| a.0 == b.0) {
            rounded += alike.len() as f64 * alike.iter().map(|term| term.1.abs()).sum::<f64>();
            series.terms.push((alike[0].0, alike.iter().map(|term| term.1).sum()));
        }
        let hidden = 0.25 * ROUNDING * series.norm();
        let dropped = series.terms.extract_if(.., |term| term.1.abs() <= hidden);
        series.remainder += dropped.map(|term| term.1.abs()).sum::<f64>() + ROUNDING * rounded;
        // This covers the rounding of the remainder itself, and underflow.
        series.remainder += 1e-9 * series.remainder + terms.len() as f64 * f64::MIN_POSITIVE;
        series
    }

    /// The sum of some series, times a factor.
    pub fn sum<'a>(all: impl Iterator<Item = &'a Self> + Clone, factor: f64) -> Self {
        let terms = all
            .clone()
            .flat_map(|part| &part.terms)
            .map(|&(orders, coefficient)| (orders, coefficient * factor));
        Self::collected(terms.collect(), factor.abs() * all.map(|part| part.remainder).sum::<f64>())
    }

    pub fn times(&self, factor: f64) -> Self {
        Self::sum([self].into_iter(), factor)
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::sum([self, other].into_iter(), 1.0)
    }

    fn product(&self, other: &Self) -> Result<Self, Failure> {
        let is_short = |series: &Self| {
            series.terms.len() <= MAX_TERMS
                && series.terms.iter().all(|term| term.0.iter().all(|&order| order < 80))
        };
        if !is_short(self) || !is_short(other) {
            return Err(Failure::Wide);
        }
        let mut terms = Vec::new();
        for &(left, a) in &self.terms {
            for &(right, b) in &other.terms {
                let count = products(left, right).count() as f64;
                terms.extend(products(left, right).map(|orders| (orders, a * b / count)));
            }
        }
        Ok(Self::collected(terms, self.remainder * other.norm() + other.remainder * self.norm()))
    }

    /// Writes the series as its mean times 1 - e, and uses 1/(1 - e) = (1 + e)(1 + e²)(1 + e⁴)... What a finite
    /// product leaves out is the next power of e over 1 - e, which joins the remainder.
    fn reciprocal(&self) -> Result<Self, Failure> {
        let scale = 1.0 / self.factor(CONSTANT);
        let one = Self::constant(1.0);
        let mut power = one.plus(&self.times(-scale));
        let stray = power.norm();
        let mut result = one.clone();
        let converges = stray <= MAX_STRAY;
        if !converges {
            return Err(Failure::Wide);
        }
        while !power.terms.is_empty() {
            result = result.product(&one.plus(&power))?;
            power = power.product(&power)?;
            let hidden = power.terms.extract_if(.., |term| term.1.abs() <= 0.25 * ROUNDING);
            power.remainder += hidden.map(|term| term.1.abs()).sum::<f64>();
        }
        result.remainder += 1.01 * power.remainder / (1.0 - stray);
        Ok(result.times(scale))
    }
}

/// Whether the nodes are rational functions of the parameters, in which no weight is negative within the ranges.
pub fn are_rational(circuit: &Circuit, nodes: &[Node]) -> bool {
    use Binary::*;
    circuit.cone(nodes).into_iter().all(|node| match circuit.op(node) {
        Op::Constant(_) | Op::Param(_) => true,
        Op::ToMass(number) => circuit.declared_range(number).low >= 0.0,
        Op::Binary(op, ..) => {
            matches!(op, Add | Sub | Mul | Div | MassAdd | MassMul | MassDiv | MassShare)
        }
        _ => false,
    })
}

/// Expands `nodes`, which must pass [`are_rational`], given the series of each parameter.
pub fn expanded(
    circuit: &Circuit,
    nodes: &[Node],
    param: impl Fn(usize) -> Series,
) -> Result<Vec<Series>, Failure> {
    let mut known = FxHashMap::<Node, Series>::default();
    for node in circuit.cone(nodes) {
        let series = match (circuit.op(node), circuit.value(node)) {
            (_, Some(constant)) => {
                let value = constant.to_f64();
                let range = constant.interval();
                Series {
                    remainder: (range.high - value).max(value - range.low),
                    ..Series::constant(value)
                }
            }
            (Op::Param(index), _) => param(index as usize),
            (Op::ToMass(number), _) => known[&number].clone(),
            (Op::Binary(op, a, b), _) => match op {
                Binary::Add | Binary::MassAdd => known[&a].plus(&known[&b]),
                Binary::Sub => known[&a].plus(&known[&b].times(-1.0)),
                Binary::Mul | Binary::MassMul => known[&a].product(&known[&b])?,
                _ => known[&a].product(&known[&b].reciprocal()?)?,
            },
            _ => unreachable!("the nodes are rational"),
        };
        if !series.norm().is_finite() {
            return Err(Failure::Wide);
        }
        known.insert(node, series);
    }
    Ok(nodes.iter().map(|node| known[node].clone()).collect())
}
