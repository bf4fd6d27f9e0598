//! Evaluates a value that was fitted as a Chebyshev series on each cell of the parameters' ranges.
//!
//! The kernel needs no working memory, and no cell has a loop whose length depends on the point.
//!
//! The error of each cell is proved at build time, and includes the rounding here. With u as half
//! of `EPSILON`, a scaled parameter is off by 2u and each step of the recurrence by 3u, so a
//! Chebyshev polynomial of order k is off by less than 4k²u. A term counts that for each axis, u
//! for each product, and u for each sum that it goes through. The largest terms go through the
//! fewest sums.

use crate::Real;
use crate::number::interval::Interval;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::attempt;

/// The number of coefficients in a block, which are for consecutive orders on the last axis.
pub const BLOCK: usize = 4;
/// The numbers that `Polynomial::run` takes from its scratch memory: the value and the status.
pub const SCRATCH_LEN: usize = 2;

/// The constant tables of the kernel, with one axis for each parameter. `ORDERS` is a power of two
/// above every order, and at least `BLOCK`.
#[derive(Clone, Copy, Debug)]
pub struct Polynomial<'a, const AXES: usize, const ORDERS: usize> {
    /// The range of each parameter. There is no answer outside it.
    pub ranges: [[Real; 2]; AXES],
    /// The inner nodes of a binary tree that finds a point's cell, with the root first. Node
    /// `splits.len() + i` is cell i.
    pub splits: &'a [Split],
    pub cells: &'a [Cell<'a, AXES>],
}

/// An inner node of the tree of cells, which compares the parameter on `axis` with `at`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Split {
    pub axis: u8,
    pub at: Real,
    /// The next node for a parameter below `at`, and the next node for any other.
    pub next: [u16; 2],
}

/// A box of parameters with a series of its own.
///
/// Coefficients are stored in blocks. A block has one byte for the order on each axis, and then
/// `BLOCK` little-endian coefficients, along which the order on the last axis rises.
#[derive(Clone, Copy, Debug)]
pub struct Cell<'a, const AXES: usize> {
    /// The middle of the cell on each axis.
    pub centre: [Real; AXES],
    /// The factors with which `(parameter - centre) * scale` runs from -1 to 1.
    pub scale: [Real; AXES],
    /// A bound on the absolute error of the series anywhere in the cell.
    pub error: Real,
    /// The blocks of small coefficients. Each is an `i16`, in multiples of `unit`.
    pub small: &'a [u8],
    pub unit: Real,
    /// The blocks of large coefficients, each a float. The largest come last, which keeps rounding
    /// small.
    pub large: &'a [u8],
}

/// For each axis, a number for each order.
type Table<const AXES: usize, const ORDERS: usize> = [[Real; ORDERS]; AXES];

impl<const AXES: usize, const ORDERS: usize> Polynomial<'_, AXES, ORDERS> {
    /// Leaves the value and then the status at the start of `scratch`.
    #[inline]
    pub fn run<N: Numeric>(&self, params: &[N], scratch: &mut [N]) {
        attempt(1, scratch, |results, _| {
            let params: [N; AXES] = *params.first_chunk()?;
            let mut point = [0.0; AXES];
            let mut is_wide = false;
            for ((middle, param), range) in point.iter_mut().zip(params).zip(self.ranges) {
                let (low, high) = param.ends();
                let is_in_range = range[0] <= low && high <= range[1];
                if !is_in_range {
                    return None;
                }
                is_wide |= low < high;
                *middle = if low < high { Interval { low, high }.middle() } else { low };
            }
            let cell = self.cell_at(point)?;
            let mut table = [[0.0; ORDERS]; AXES];
            chebyshev(&mut table, cell.scaled(point), 1.0);
            let value = cell.sum(&table, unchanged);
            let at_point = N::near(value, value - cell.error, value + cell.error);
            *results.first_mut()? = if is_wide || N::HAS_SLOPES {
                self.around(params, point, at_point)
            } else {
                at_point
            };
            Some(cell.error)
        });
    }

    /// The cell that holds `point`. Only a damaged table gives `None`.
    #[inline]
    fn cell_at(&self, point: [Real; AXES]) -> Option<&Cell<'_, AXES>> {
        let mut node = 0;
        while let Some(&Split { axis, at, next: [below, above] }) = self.splits.get(node) {
            node = usize::from(if *point.get(usize::from(axis))? < at { below } else { above });
        }
        self.cells.get(node.wrapping_sub(self.splits.len()))
    }

    /// Extends the `value` at a `point` to the box `params` around it, by the mean value theorem.
    /// At the border of two cells the series jumps by at most their errors, and a straight path
    /// enters each cell once.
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

    /// For each axis, an estimate and an enclosure of the derivative over the cells that a box
    /// meets. Also returns a bound on the sum of the jumps between those cells.
    fn slopes(&self, [lowest, highest]: [[Real; AXES]; 2]) -> ([(Real, Interval); AXES], Real) {
        let mut slopes = [(0.0, Interval::EMPTY); AXES];
        let mut jumps = 0.0;
        for cell in self.cells {
            let low = cell.scaled(lowest);
            let high = cell.scaled(highest);
            if low.iter().all(|&low| low <= 1.0) && high.iter().all(|&high| high >= -1.0) {
                jumps += 3.0 * cell.error;
                for ((estimate, hull), in_cell) in
                    slopes.iter_mut().zip(cell.slopes::<ORDERS>(low, high))
                {
                    *estimate = in_cell.middle();
                    *hull = hull.hull(in_cell);
                }
            }
        }
        (slopes, jumps)
    }
}

impl<const AXES: usize> Cell<'_, AXES> {
    /// Maps a point to the coordinates in which the cell runs from -1 to 1.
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

    /// Encloses each partial derivative of the series between two scaled corners.
    ///
    /// It takes the derivative at the middle, and bounds how far each factor can move from there.
    /// By Markov's inequality, the Chebyshev polynomial of order k has a first derivative of at
    /// most k², and a second derivative of at most k⁴/3.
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
            *middle = 0.5 * (low + high);
            *radius = 0.5 * (high - low) + 8.0 * Real::EPSILON;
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
                for (order, ((factor, widest), earlier)) in
                    row.iter_mut().zip(widest).zip(earlier).enumerate()
                {
                    let square = order as Real * order as Real;
                    let mut spread = Real::least(square * radius, 2.5);
                    if axis == moved {
                        // The derivative of T(k) is k U(k-1), with U of the second kind.
                        *factor = order as Real * earlier;
                        spread = square * Real::least(square * radius / 3.0, 2.5);
                    }
                    *widest = factor.abs() + spread;
                }
            }
            let centre = self.sum(&table, unchanged);
            let most = self.sum(&widest, Real::abs);
            table.as_flattened_mut().iter_mut().for_each(|factor| *factor = factor.abs());
            let spread = most - self.sum(&table, Real::abs) + most * rounding + Real::MIN_POSITIVE;
            *slope = Interval { low: centre - spread, high: centre + spread }
                .mul(Interval::exact(scale));
        }
        slopes
    }
}

/// Fills `table` with the Chebyshev polynomials at `point`, of the first or second `kind` (1 or 2).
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

/// Adds up the terms of `blocks`, whose coefficients take `BYTES` bytes each. There is a separate
/// sum for each place in a block, so that a processor can run them side by side.
#[inline]
fn sum<const AXES: usize, const ORDERS: usize, const BYTES: usize>(
    blocks: &[u8],
    table: &Table<AXES, ORDERS>,
    decode: impl Fn([u8; BYTES]) -> Real,
) -> Real {
    let Some((last, others)) = table.split_last() else { return Real::NAN };
    let mut sums = [0.0; BLOCK];
    for block in blocks.chunks_exact(AXES + BLOCK * BYTES) {
        let Some((orders, factors)) = block.split_first_chunk::<AXES>() else { break };
        let at = |(row, &order): (&[Real; ORDERS], &u8)| {
            row.get(usize::from(order) % ORDERS).copied().unwrap_or(0.0)
        };
        let outer = others.iter().zip(orders).map(at).fold(1.0, |product, factor| product * factor);
        let first = orders.last().map_or(0, |&order| usize::from(order) % ORDERS / BLOCK * BLOCK);
        let Some(inner) = last.get(first..).and_then(<[Real]>::first_chunk::<BLOCK>) else { break };
        for ((sum, bytes), inner) in sums.iter_mut().zip(factors.chunks_exact(BYTES)).zip(inner) {
            *sum += bytes.first_chunk().copied().map_or(0.0, &decode) * inner * outer;
        }
    }
    let [a, b, c, d] = sums;
    (a + c) + (b + d)
}

/// The identity. With a closure in each caller, `sum` would be compiled once for each.
#[inline]
fn unchanged(factor: Real) -> Real {
    factor
}
