//! Weights that are intervals, each taken at the end that moves a value one way.

use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::Index;

#[derive(Clone, Copy)]
pub struct IntervalWeights<'a, N> {
    pub weights: &'a [N],
    /// 1 for the highest value, -1 for the lowest, and 0 to take every weight at its upper end.
    pub direction: Real,
}

/// An entry of a loop that chooses by plain floats, whatever holds them.
#[inline]
pub fn float<N: Numeric>(values: &[N], index: impl Index) -> Real {
    read(values, index.into()).nudged()
}

#[inline]
pub fn put<N>(values: &mut [N], index: impl Index, value: N) {
    if let Some(place) = values.get_mut(index.into() as usize) {
        *place = value;
    }
}

#[inline]
pub fn set<N: Numeric>(values: &mut [N], index: impl Index, value: Real) {
    put(values, index, N::exact(value));
}

/// `a + b c`. Such a loop bounds its own error, so only a derivative needs more than a float.
#[inline]
pub fn add_product<N: Numeric>(a: N, b: N, c: N) -> N {
    if N::DIFFERENTIATES { a.add(b.mul(c)) } else { N::exact(a.nudged() + b.nudged() * c.nudged()) }
}

#[inline]
pub fn plus<N: Numeric>(a: N, b: N) -> N {
    if N::DIFFERENTIATES { a.add(b) } else { N::exact(a.nudged() + b.nudged()) }
}

#[inline]
pub fn minus<N: Numeric>(a: N, b: N) -> N {
    if N::DIFFERENTIATES { a.sub(b) } else { N::exact(a.nudged() - b.nudged()) }
}

#[inline]
pub fn times<N: Numeric>(a: N, b: N) -> N {
    if N::DIFFERENTIATES { a.mul(b) } else { N::exact(a.nudged() * b.nudged()) }
}

#[inline]
pub fn over<N: Numeric>(a: N, b: N) -> N {
    if N::DIFFERENTIATES { a.div(b) } else { N::exact(a.nudged() / b.nudged()) }
}

impl<N: Numeric> IntervalWeights<'_, N> {
    #[inline]
    pub fn ends(self, weight: impl Index) -> (Real, Real) {
        let own = read(self.weights, weight.into());
        if N::DIFFERENTIATES { (own.nudged(), own.nudged()) } else { own.ends() }
    }

    /// Whether a weight is above 0. One that is in doubt is, if that `counts`.
    #[inline]
    pub fn is_present(self, weight: impl Index, counts: bool) -> bool {
        let (low, high) = self.ends(weight);
        (if counts || self.direction == 0.0 { high } else { low }) > 0.0
    }

    /// `weight`, with its derivatives.
    #[inline]
    pub fn number(self, weight: impl Index, effect: Real) -> N {
        match N::DIFFERENTIATES {
            true => read(self.weights, weight.into()),
            false => N::exact(self.weight(weight, effect)),
        }
    }

    /// A weight by which the value changes by `effect`.
    #[inline]
    pub fn weight(self, weight: impl Index, effect: Real) -> Real {
        let (low, high) = self.ends(weight);
        if low < high && effect * self.direction < 0.0 { low } else { high }
    }

    /// How fast the value of `state` changes, at the rates that would serve best for `guide`.
    #[inline]
    pub fn drift<I: Index>(self, state: I, edges: &[[I; 2]], values: &[N], guide: &[N]) -> N {
        edges.iter().fold(N::exact(0.0), |sum, &[target, rate]| {
            let rate = self.number(rate, float(guide, target) - float(guide, state));
            add_product(sum, rate, minus(read(values, target.into()), read(values, state.into())))
        })
    }

    /// The mean of `values`, with the probabilities that would serve best for `guide`. Each has its
    /// least, and what is left of 1 goes to the best targets first.
    #[inline]
    pub fn mean<I: Index>(self, edges: &[[I; 2]], values: &[N], guide: &[N]) -> N {
        let rank = |place: usize, edge: &[I; 2]| (self.direction * float(guide, edge[0]), place);
        let chance = |place: usize, edge: &[I; 2]| {
            let (low, high) = self.ends(edge[1]);
            if low >= high || self.direction == 0.0 {
                return self.number(edge[1], 0.0);
            }
            let taken = edges.iter().enumerate().map(|(other, rival)| {
                let (low, high) = self.ends(rival[1]);
                if rank(other, rival) > rank(place, edge) { high } else { low }
            });
            let left = 1.0 - taken.sum::<Real>();
            N::exact((low + left.greatest(0.0)).least(high))
        };
        edges.iter().enumerate().fold(N::exact(0.0), |sum, (place, edge)| {
            add_product(sum, chance(place, edge), read(values, edge[0].into()))
        })
    }
}
