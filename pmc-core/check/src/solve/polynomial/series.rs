//! Chebyshev series with a remainder, and the weights of a system as such.
//!
//! On a cell each axis runs from -1 to 1, where no polynomial of the basis exceeds 1. So the sum of the
//! sizes of some coefficients, their *norm*, bounds what they add.

use pmc_circuit::kernel::{MAX_AXES, Orders};
use pmc_circuit::{Binary, Circuit, Node, Op};
use pmc_runtime::number::interval::Interval;
use rustc_hash::FxHashMap;

use super::{Failure, ROUNDING};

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

pub fn norm(factors: &[f64]) -> f64 {
    let (chunks, rest) = factors.as_chunks::<4>();
    let sums = chunks.iter().fold([0.0; 4], |sums: [f64; 4], chunk| {
        std::array::from_fn(|lane| sums[lane] + chunk[lane].abs())
    });
    sums.iter().chain(rest).map(|factor| factor.abs()).sum()
}

/// The orders whose mean is the product of two polynomials, with repeats. How many there are depends on `own` alone.
pub fn products(own: Orders, other: Orders) -> impl Iterator<Item = Orders> {
    let count = own.iter().filter(|&&order| order > 0).count();
    (0..1_u32 << count).map(move |mut signs| {
        std::array::from_fn(|axis| {
            let is_sum = signs & 1 == 0;
            signs >>= u32::from(own[axis] > 0);
            if is_sum { own[axis] + other[axis] } else { own[axis].abs_diff(other[axis]) }
        })
    })
}

impl Series {
    pub fn constant(value: f64) -> Self {
        Self { terms: Vec::from_iter((value != 0.0).then_some((CONSTANT, value))), remainder: 0.0 }
    }

    /// With the remainder.
    pub fn norm(&self) -> f64 {
        self.terms.iter().map(|term| term.1.abs()).sum::<f64>() + self.remainder
    }

    pub fn factor(&self, orders: Orders) -> f64 {
        self.terms.iter().find(|term| term.0 == orders).map_or(0.0, |term| term.1)
    }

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
        // For its own rounding, and for underflow.
        series.remainder += 1e-9 * series.remainder + terms.len() as f64 * f64::MIN_POSITIVE;
        series
    }

    /// The sum of some series, times a factor.
    pub fn sum<'a>(all: impl Iterator<Item = &'a Self> + Clone, factor: f64) -> Self {
        let terms =
            all.clone().flat_map(|own| &own.terms).map(|&(orders, own)| (orders, own * factor));
        Self::collected(
            terms.collect::<Vec<_>>(),
            factor.abs() * all.map(|own| own.remainder).sum::<f64>(),
        )
    }

    pub fn times(&self, factor: f64) -> Self {
        Self::sum([self].into_iter(), factor)
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::sum([self, other].into_iter(), 1.0)
    }

    fn product(&self, other: &Self) -> Result<Self, Failure> {
        let is_short = |own: &Self| {
            own.terms.len() <= MAX_TERMS
                && own.terms.iter().all(|term| term.0.iter().all(|&order| order < 80))
        };
        (is_short(self) && is_short(other)).then_some(()).ok_or(Failure::Wide)?;
        let mut terms = Vec::new();
        for (&(own, a), &(theirs, b)) in
            self.terms.iter().flat_map(|own| other.terms.iter().map(move |theirs| (own, theirs)))
        {
            let count = products(own, theirs).count() as f64;
            terms.extend(products(own, theirs).map(|orders| (orders, a * b / count)));
        }
        Ok(Self::collected(terms, self.remainder * other.norm() + other.remainder * self.norm()))
    }

    /// 1/(1-e) is (1+e)(1+e²)(1+e⁴) and so on. After some factors, the next power over 1-e is left.
    fn reciprocal(&self) -> Result<Self, Failure> {
        let scale = 1.0 / self.factor(CONSTANT);
        let one = Self::constant(1.0);
        let mut power = one.plus(&self.times(-scale));
        let stray = power.norm();
        let mut result = one.clone();
        (stray <= MAX_STRAY).then_some(()).ok_or(Failure::Wide)?;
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

/// Nodes that `are_rational`, from the series of each parameter.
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
