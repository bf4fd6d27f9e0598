//! A value as a Chebyshev series in the parameters, on each cell of their ranges.
//!
//! Its error was proved at build time, with the rounding of `sum` at a point. It needs no scratch memory,
//! and no cell has a loop whose length depends on the point.

use crate::Real;
use crate::number::interval::Interval;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::attempt;

/// The coefficients in a block.
pub const BLOCK: usize = 4;
/// The numbers that `Polynomial::run` takes from its scratch memory: the value and the status.
pub const SCRATCH_LEN: usize = 2;

/// `ORDERS` is a power of two above every order, and at least `BLOCK`.
#[derive(Clone, Copy, Debug)]
pub struct Polynomial<'a, const AXES: usize, const ORDERS: usize> {
    /// The range of each parameter. There is no answer outside it.
    pub ranges: [[Real; 2]; AXES],
    /// A tree, with its root first. The numbers after those of the splits stand for the cells.
    pub splits: &'a [Split],
    pub cells: &'a [Cell<'a, AXES>],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Split {
    pub axis: u8,
    pub at: Real,
    /// Where to go on below `at`, and from there up.
    pub next: [u16; 2],
}

#[derive(Clone, Copy, Debug)]
pub struct Cell<'a, const AXES: usize> {
    /// `(parameter - centre) * scale` is from -1 to 1.
    pub centre: [Real; AXES],
    pub scale: [Real; AXES],
    /// A bound on the absolute error.
    pub error: Real,
    /// A block is a byte for the order on each axis, and then its coefficients, with the least byte first.
    /// Along those, the order on the last axis rises. Here each is an `i16`, which counts units.
    pub small: &'a [u8],
    pub unit: Real,
    /// Here each is a float. The largest come last, which keeps rounding small.
    pub large: &'a [u8],
}

/// For each axis, a number for each order.
type Table<const AXES: usize, const ORDERS: usize> = [[Real; ORDERS]; AXES];

impl<const AXES: usize, const ORDERS: usize> Polynomial<'_, AXES, ORDERS> {
    #[inline]
    pub fn run<N: Numeric>(&self, params: &[N], scratch: &mut [N]) {
        attempt(1, scratch, |results, _| {
            let params: [N; AXES] = *params.first_chunk()?;
            let mut point = [0.0; AXES];
            let mut is_wide = false;
            for ((middle, param), range) in point.iter_mut().zip(params).zip(self.ranges) {
                let (low, high) = param.ends();
                (range[0] <= low && high <= range[1]).then_some(())?;
                is_wide |= low < high;
                *middle = if low < high { Interval { low, high }.middle() } else { low };
            }
            let cell = self.cell_at(point)?;
            let mut table = [[0.0; ORDERS]; AXES];
            chebyshev(&mut table, cell.scaled(point), 1.0);
            let value = cell.sum(&table, unchanged);
            let own = N::near(value, value - cell.error, value + cell.error);
            *results.first_mut()? =
                if is_wide || N::HAS_SLOPES { self.around(params, point, own) } else { own };
            Some(cell.error)
        });
    }

    #[inline]
    fn cell_at(&self, point: [Real; AXES]) -> Option<&Cell<'_, AXES>> {
        let mut node = 0;
        while let Some(&Split { axis, at, next: [below, above] }) = self.splits.get(node) {
            node = usize::from(if *point.get(usize::from(axis))? < at { below } else { above });
        }
        self.cells.get(node.wrapping_sub(self.splits.len()))
    }

    /// The mean value theorem, from the `value` at a `point` of the box. At the border of two cells the
    /// series jumps by at most their errors, and a straight path enters each cell once.
    #[inline(never)]
    fn around<N: Numeric>(&self, params: [N; AXES], point: [Real; AXES], value: N) -> N {
        let mut corners = [point; 2];
        let [lowest, highest] = &mut corners;
        for ((low, high), param) in lowest.iter_mut().zip(highest).zip(params) {
            (*low, *high) = param.ends();
        }
        let (slopes, jumps) = self.slopes(corners);
        let mut result = value.add(N::near(0.0, -jumps, jumps));
        for (axis, (&(slope, Interval { low, high }), middle)) in
            (0..).zip(slopes.iter().zip(point))
        {
            let step = read(&params, axis).sub(N::exact(middle));
            result = result.add(N::near(slope, low, high).mul(step));
        }
        result.to_mass(0.0)
    }

    /// Each derivative in the cells that a box meets, as a guess and an enclosure, and the sum of the jumps.
    fn slopes(&self, [lowest, highest]: [[Real; AXES]; 2]) -> ([(Real, Interval); AXES], Real) {
        let mut slopes = [(0.0, Interval::EMPTY); AXES];
        let mut jumps = 0.0;
        for cell in self.cells {
            let low = cell.scaled(lowest);
            let high = cell.scaled(highest);
            if low.iter().all(|&low| low <= 1.0) && high.iter().all(|&high| high >= -1.0) {
                jumps += 3.0 * cell.error;
                for (all, own) in slopes.iter_mut().zip(cell.slopes::<ORDERS>(low, high)) {
                    *all = (own.middle(), all.1.hull(own));
                }
            }
        }
        (slopes, jumps)
    }
}

impl<const AXES: usize> Cell<'_, AXES> {
    #[inline]
    fn scaled(&self, mut point: [Real; AXES]) -> [Real; AXES] {
        for ((x, centre), scale) in point.iter_mut().zip(self.centre).zip(self.scale) {
            *x = (*x - centre) * scale;
        }
        point
    }

    /// The series, with the table in place of its polynomials, and `change` applied to each coefficient.
    #[inline]
    fn sum<const ORDERS: usize>(
        &self,
        table: &Table<AXES, ORDERS>,
        change: impl Fn(Real) -> Real,
    ) -> Real {
        let small = sum(self.small, table, |bytes| change(Real::from(i16::from_le_bytes(bytes))));
        small * self.unit + sum(self.large, table, |bytes| change(Real::from_le_bytes(bytes)))
    }

    /// Encloses each derivative of the series between two scaled corners, as a middle and a radius.
    ///
    /// By Markov's inequality, the polynomial of order k has a slope of at most k², and that one of k⁴/3.
    fn slopes<const ORDERS: usize>(
        &self,
        low: [Real; AXES],
        high: [Real; AXES],
    ) -> [Interval; AXES] {
        let mut middle = low;
        let mut radius = high;
        for (middle, radius) in middle.iter_mut().zip(&mut radius) {
            let low = Real::greatest(*middle, -1.0);
            let high = Real::least(*radius, 1.0);
            // The recurrences round by no more than moving so far would change.
            (*middle, *radius) = (0.5 * (low + high), 0.5 * (high - low) + 8.0 * Real::EPSILON);
        }
        let mut first = [[0.0; ORDERS]; AXES];
        let mut second = [[0.0; ORDERS]; AXES];
        chebyshev(&mut first, middle, 1.0);
        chebyshev(&mut second, middle, 2.0);
        let rounding = (self.small.len() / BLOCK) as Real * Real::EPSILON
            + (self.large.len() / BLOCK) as Real * Real::EPSILON
            + 16.0 * Real::EPSILON;
        let mut slopes = [Interval::UNKNOWN; AXES];
        for (moved, (slope, scale)) in slopes.iter_mut().zip(self.scale).enumerate() {
            let mut table = first;
            let mut widest = first;
            let rows = table.iter_mut().zip(&mut widest).zip(second.iter().zip(radius));
            for (axis, ((row, widest), (second, radius))) in rows.enumerate() {
                let earlier = [0.0].iter().chain(second);
                for (order, ((own, widest), earlier)) in
                    row.iter_mut().zip(widest).zip(earlier).enumerate()
                {
                    let square = order as Real * order as Real;
                    let mut spread = Real::least(square * radius, 2.5);
                    if axis == moved {
                        (*own, spread) = (
                            order as Real * earlier,
                            square * Real::least(square * radius / 3.0, 2.5),
                        );
                    }
                    *widest = own.abs() + spread;
                }
            }
            let centre = self.sum(&table, unchanged);
            let most = self.sum(&widest, Real::abs);
            table.as_flattened_mut().iter_mut().for_each(|own| *own = own.abs());
            let spread = most - self.sum(&table, Real::abs) + most * rounding + Real::MIN_POSITIVE;
            *slope = Interval { low: centre - spread, high: centre + spread }
                .mul(Interval::exact(scale));
        }
        slopes
    }
}

/// Chebyshev's polynomials of the first or the second `kind`.
#[inline]
fn chebyshev<const AXES: usize, const ORDERS: usize>(
    table: &mut Table<AXES, ORDERS>,
    point: [Real; AXES],
    kind: Real,
) {
    let mut pairs = point.map(|x| (1.0, kind * x));
    // The axes take turns, so that a processor overlaps them.
    for order in 0..ORDERS {
        for ((row, (now, next)), x) in table.iter_mut().zip(&mut pairs).zip(point) {
            if let Some(place) = row.get_mut(order) {
                *place = *now;
            }
            (*now, *next) = (*next, 2.0 * x * *next - *now);
        }
    }
}

#[inline]
fn sum<const AXES: usize, const ORDERS: usize, const BYTES: usize>(
    blocks: &[u8],
    table: &Table<AXES, ORDERS>,
    decode: impl Fn([u8; BYTES]) -> Real,
) -> Real {
    let (mut sums, Some((last, others))) = ([0.0; BLOCK], table.split_last()) else {
        return Real::NAN;
    };
    for block in blocks.chunks_exact(AXES + BLOCK * BYTES) {
        let Some((orders, factors)) = block.split_first_chunk::<AXES>() else { break };
        let at = |(row, &order): (&[Real; ORDERS], &u8)| {
            row.get(usize::from(order) % ORDERS).copied().unwrap_or(0.0)
        };
        let outer = others.iter().zip(orders).map(at).fold(1.0, |product, own| product * own);
        let first = orders.last().map_or(0, |&order| usize::from(order) % ORDERS / BLOCK * BLOCK);
        let Some(inner) = last.get(first..).and_then(<[Real]>::first_chunk::<BLOCK>) else { break };
        for ((sum, bytes), inner) in sums.iter_mut().zip(factors.chunks_exact(BYTES)).zip(inner) {
            *sum += bytes.first_chunk().copied().map_or(0.0, &decode) * inner * outer;
        }
    }
    let [a, b, c, d] = sums;
    (a + c) + (b + d)
}

/// One function for all callers, where a closure in each would compile `sum` again.
#[inline]
fn unchanged(factor: Real) -> Real {
    factor
}
