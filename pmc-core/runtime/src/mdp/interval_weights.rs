//! Weights that are intervals, each taken at the end that moves a value in one direction.
//!
//! The kernels for decision processes bound their own error, so they compute in plain floats even
//! when the number type is an interval. The helpers here do that, and keep the full number type
//! only where it carries derivatives.

use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::Index;

/// The weights of a process, with the direction in which their intervals are resolved.
#[derive(Clone, Copy)]
pub struct IntervalWeights<'a, N> {
    pub weights: &'a [N],
    /// 1 for the highest value, -1 for the lowest, and 0 to take every weight at its upper end.
    pub direction: Real,
}

/// Reads an entry as a plain float, by which choices can be compared.
#[inline]
pub fn float<N: Numeric>(values: &[N], index: impl Index) -> Real {
    read(values, index.into()).nudged()
}

/// Writes an entry. An index out of range does nothing, so that there is no panic.
#[inline]
pub fn put<N>(values: &mut [N], index: impl Index, value: N) {
    if let Some(place) = values.get_mut(index.into() as usize) {
        *place = value;
    }
}

/// Writes a plain float as an entry.
#[inline]
pub fn set<N: Numeric>(values: &mut [N], index: impl Index, value: Real) {
    put(values, index, N::exact(value));
}

/// `a + b c`, in plain floats unless the numbers carry derivatives.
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
    /// The lower and the upper end of a weight. They are equal for a number with derivatives.
    #[inline]
    pub fn ends(self, weight: impl Index) -> (Real, Real) {
        let number = read(self.weights, weight.into());
        if N::DIFFERENTIATES { (number.nudged(), number.nudged()) } else { number.ends() }
    }

    /// Whether a weight is above 0. Over a box, a weight that is 0 in only a part of it gives
    /// `if_uncertain`.
    #[inline]
    pub fn is_present(self, weight: impl Index, if_uncertain: bool) -> bool {
        let (low, high) = self.ends(weight);
        (if if_uncertain || self.direction == 0.0 { high } else { low }) > 0.0
    }

    /// The end of a weight that the method `weight` picks, or the weight itself if it carries
    /// derivatives.
    #[inline]
    pub fn number(self, weight: impl Index, effect: Real) -> N {
        if N::DIFFERENTIATES {
            read(self.weights, weight.into())
        } else {
            N::exact(self.weight(weight, effect))
        }
    }

    /// The end of a weight that moves the value in `direction`. `effect` is positive if a larger
    /// weight raises the value, and negative if it lowers it.
    #[inline]
    pub fn weight(self, weight: impl Index, effect: Real) -> Real {
        let (low, high) = self.ends(weight);
        if low < high && effect * self.direction < 0.0 { low } else { high }
    }

    /// The sum over `edges` of the rate times the change in `values` from `state` to the target.
    /// Each rate is at the end that would move the values `guide` in `direction`.
    #[inline]
    pub fn drift<I: Index>(self, state: I, edges: &[[I; 2]], values: &[N], guide: &[N]) -> N {
        edges.iter().fold(N::exact(0.0), |sum, &[target, rate]| {
            let rate = self.number(rate, float(guide, target) - float(guide, state));
            add_product(sum, rate, minus(read(values, target.into()), read(values, state.into())))
        })
    }

    /// The expectation of `values`, under the distribution within the intervals that would move the
    /// values `guide` furthest in `direction`. Each edge gets its lower end, and the remaining
    /// probability goes to the most extreme targets first.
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
