//! The kernel that evaluates a value as a Chebyshev series on each cell of the declared ranges.
//!
//! This file only holds the coefficients and encodes them for the runtime. The solver in
//! pmc-check's `solve/polynomial` fits the series and proves the error of each cell.

use pmc_base::scalar::Float;
use pmc_runtime::number::numeric::Numeric;
use pmc_runtime::region::polynomial::{self as runtime, BLOCK, Cell, Split};

use super::{Describe, Field, Generic, Record, Rows, Table, Tolerance, Traits, in_scratch};

/// The most parameters of a polynomial.
pub const MAX_AXES: usize = 6;
/// Every order is below this.
pub const MAX_ORDERS: usize = 64;

/// The order of a product of Chebyshev's polynomials, on each axis. Axes that are not used have 0.
pub type Orders = [u8; MAX_AXES];

/// A kernel without rows, whose weights are the parameters on its axes.
#[derive(Clone, Debug, PartialEq)]
pub struct Polynomial {
    pub tolerance: Tolerance,
    pub pieces: Piecewise,
}

/// The data of a [`runtime::Polynomial`], whose documentation says what each field means.
#[derive(Clone, Debug, PartialEq)]
pub struct Piecewise {
    pub ranges: Vec<[f64; 2]>,
    pub splits: Vec<Split>,
    pub pieces: Vec<Piece>,
}

/// The series on one cell. Its numbers fit the float of the generated code exactly.
#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    /// On each axis, `(parameter - centre) * scale` runs from -1 to 1 across the cell.
    pub centre: Vec<f64>,
    pub scale: Vec<f64>,
    /// A bound on the absolute error anywhere on the cell.
    pub error: f64,
    /// `error`, divided by the least value on the cell.
    pub relative_error: f64,
    /// A power of two, of which each coefficient is a multiple.
    pub unit: f64,
    /// The coefficients in groups of `BLOCK`, each group with its orders.
    pub blocks: Vec<(Orders, [f64; BLOCK])>,
}

impl Piece {
    /// Encodes the blocks as the `small` and the `large` list of a `Cell`. A block is small if each
    /// coefficient is a 16-bit multiple of `unit`.
    pub fn bytes(&self, float: Float) -> [Vec<u8>; 2] {
        let mut lists = [Vec::new(), Vec::new()];
        for (orders, factors) in &self.blocks {
            let is_large =
                factors.iter().any(|factor| factor.abs() > f64::from(i16::MAX) * self.unit);
            let bytes = &mut lists[usize::from(is_large)];
            bytes.extend(&orders[..self.centre.len()]);
            for &factor in factors {
                match float {
                    _ if !is_large => bytes.extend(((factor / self.unit) as i16).to_le_bytes()),
                    Float::F32 => bytes.extend((factor as f32).to_le_bytes()),
                    Float::F64 => bytes.extend(factor.to_le_bytes()),
                }
            }
        }
        lists
    }
}

impl Piecewise {
    /// The constant `ORDERS` of the runtime's `Polynomial`: a power of two above every order.
    pub fn orders(&self) -> usize {
        let orders = self.pieces.iter().flat_map(|piece| &piece.blocks).flat_map(|block| block.0);
        (usize::from(orders.max().unwrap_or(0)) + 1).next_power_of_two().max(BLOCK)
    }

    /// The number of coefficients in all cells.
    pub fn coefficients(&self) -> usize {
        BLOCK * self.pieces.iter().map(|piece| piece.blocks.len()).sum::<usize>()
    }

    /// The size of the encoded coefficients of all cells.
    pub fn bytes(&self, float: Float) -> usize {
        self.pieces.iter().flat_map(|piece| piece.bytes(float)).map(|list| list.len()).sum()
    }

    /// The largest relative error of any cell.
    pub fn relative_error(&self) -> f64 {
        self.pieces.iter().fold(0.0, |most, piece| piece.relative_error.max(most))
    }

    /// The operations of one evaluation in the cell that has the most blocks.
    pub fn operations(&self) -> usize {
        let blocks = self.pieces.iter().fold(0, |most, piece| piece.blocks.len().max(most));
        let axes = self.ranges.len();
        2 * axes * (self.orders() + 2) + blocks * (3 * BLOCK + axes.saturating_sub(2)) + BLOCK
    }

    fn run<N: Numeric>(&self, params: &[N], scratch: &mut [N]) {
        let run = [
            Self::run_on_axes::<N, 1>,
            Self::run_on_axes::<N, 2>,
            Self::run_on_axes::<N, 3>,
            Self::run_on_axes::<N, 4>,
            Self::run_on_axes::<N, 5>,
            Self::run_on_axes::<N, MAX_AXES>,
        ];
        run[self.ranges.len() - 1](self, params, scratch);
    }

    fn run_on_axes<N: Numeric, const AXES: usize>(&self, params: &[N], scratch: &mut [N]) {
        self.with_runtime::<AXES>(&mut |polynomial| polynomial.run(params, scratch));
    }

    /// Calls `work` with the runtime's form of the polynomial, which borrows the encoded blocks.
    fn with_runtime<const AXES: usize>(
        &self,
        work: &mut dyn FnMut(runtime::Polynomial<AXES, MAX_ORDERS>),
    ) {
        let bytes: Vec<_> = self.pieces.iter().map(|piece| piece.bytes(Float::F64)).collect();
        let cells = &self
            .pieces
            .iter()
            .zip(&bytes)
            .map(|(piece, [small, large])| Cell {
                centre: for_axes(&piece.centre),
                scale: for_axes(&piece.scale),
                error: piece.error,
                small,
                unit: piece.unit,
                large,
            })
            .collect::<Vec<_>>();
        work(runtime::Polynomial { ranges: for_axes(&self.ranges), splits: &self.splits, cells });
    }
}

fn for_axes<T: Copy, const AXES: usize>(list: &[T]) -> [T; AXES] {
    *list.first_chunk().expect("there is one for each axis")
}

impl Polynomial {
    pub(super) fn run<N: Numeric>(&self, params: &[N]) -> Vec<N> {
        in_scratch(runtime::SCRATCH_LEN, |scratch| self.pieces.run(params, scratch))
    }
}

impl Describe for Polynomial {
    fn name(&self) -> String {
        "polynomial".into()
    }

    fn purpose(&self) -> &'static str {
        "A polynomial on each cell of the ranges"
    }

    fn traits(&self) -> Traits {
        Traits { subtracts: true, ..Traits::default() }
    }

    fn tolerance(&self) -> Option<Tolerance> {
        Some(self.tolerance)
    }

    fn scratch(&self, _: &Rows) -> usize {
        runtime::SCRATCH_LEN
    }

    fn worst_cost(&self, _: &Rows) -> f64 {
        self.pieces.operations() as f64
    }

    fn limits(&self, float: Float) -> Option<String> {
        let cells = self.pieces.pieces.len();
        Some(format!(
            "A polynomial of {} coefficients in {} bytes, on {cells} cell{} of the ranges, has a proved relative \
             error of at most {:.1e}, rounding included. There is no answer (NaN, false) outside the ranges.",
            self.pieces.coefficients(),
            self.pieces.bytes(float),
            if cells == 1 { "" } else { "s" },
            // This rounds the two digits up.
            1.05 * self.pieces.relative_error()
        ))
    }

    fn table<'a>(&'a self, _: &'a Rows, float: Float) -> Table<'a> {
        let Piecewise { ranges, splits, pieces } = &self.pieces;
        let split = |&Split { axis, at, next }: &Split| {
            let next = next.map(|node| Field::Count(node.into()));
            let fields = [
                ("axis", Field::Count(axis.into())),
                ("at", Field::Real(at)),
                ("next", Field::Array(next.into())),
            ];
            Field::Record(Record::new("polynomial", "Split", fields))
        };
        let cell = |piece: &Piece| {
            let [small, large] = piece.bytes(float);
            let fields = [
                ("centre", Field::Array(Field::reals(&piece.centre))),
                ("scale", Field::Array(Field::reals(&piece.scale))),
                ("error", Field::Real(piece.error)),
                ("small", Field::Bytes(small)),
                ("unit", Field::Real(piece.unit)),
                ("large", Field::Bytes(large)),
            ];
            Field::Record(Record::new("polynomial", "Cell", fields))
        };
        let fields = [
            (
                "ranges",
                Field::Array(
                    ranges.iter().map(|range| Field::Array(Field::reals(range))).collect(),
                ),
            ),
            ("splits", Field::Slice(splits.iter().map(split).collect())),
            ("cells", Field::Slice(pieces.iter().map(cell).collect())),
        ];
        Table {
            value: Record::new("polynomial", "Polynomial", fields),
            generics: vec![
                Generic::Static,
                Generic::Size(ranges.len()),
                Generic::Size(self.pieces.orders()),
            ],
        }
    }
}
