//! A matrix of series times a vector of series, with a bound on the error of the result.
//!
//! A product keeps all of its orders, also those beyond the basis, so the caller knows what it drops. Two errors
//! remain. The remainder of an entry counts times the norm of its column. Rounding counts one unit roundoff for
//! each entry of the row and for each sum that lands on one coefficient, times the norms of the entry and its
//! column.

use pmc_circuit::kernel::{MAX_AXES, Orders};
use pmc_runtime::sparse::matrix::fill;
use pmc_runtime::timed::uniformisation::HEADROOM;
use rustc_hash::FxHashMap;

use super::attempt::{Degrees, ErrorByAxis};
use super::nodes::add_times;
use super::series::{CONSTANT, ROUNDING, Series, norm, products};
use crate::solve::strategy::cost::fitting;

/// The exponent p of the p-norm whose unit ball holds the basis, with each order divided by its degree. It lies
/// between total degree (1) and Euclidean degree (2), as the large coefficients of most functions do.
const BASIS_EXPONENT: f64 = 1.5;

/// The orders that are kept, with the constant first. The axis of the highest degree runs fastest.
pub fn basis(degrees: Degrees) -> Vec<Orders> {
    let mut kept = vec![(CONSTANT, 0.0)];
    let mut axes: Vec<(usize, u8)> = degrees.into_iter().enumerate().collect();
    axes.sort_by_key(|axis| axis.1);
    for (axis, degree) in axes {
        let shares: Vec<f64> = (0..=degree)
            .map(|order| (f64::from(order) / (f64::from(degree) + 0.5)).powf(BASIS_EXPONENT))
            .collect();
        let raised = |(orders, used): (Orders, f64)| {
            (0..).zip(&shares).take_while(move |(_, share)| used + **share <= 1.0).map(
                move |(order, share)| {
                    (
                        std::array::from_fn(
                            |other| if other == axis { order } else { orders[other] },
                        ),
                        used + share,
                    )
                },
            )
        };
        kept = kept.into_iter().flat_map(raised).collect();
    }
    kept.into_iter().map(|(orders, _)| orders).collect()
}

/// Attributes the sizes of some coefficients to the axes whose degrees are too low for them. The result only steers
/// the next degrees.
pub fn error_by_axis(degrees: Degrees, terms: impl Iterator<Item = (Orders, f64)>) -> ErrorByAxis {
    let mut errors = [0.0; MAX_AXES];
    for (orders, size) in terms {
        let shares: ErrorByAxis = std::array::from_fn(|axis| {
            (f64::from(orders[axis]) / f64::from(degrees[axis].max(1))).powi(4)
        });
        let total: f64 = shares.iter().sum();
        add_times(&mut errors, size.abs() / total.max(f64::MIN_POSITIVE), &shares);
    }
    errors
}

/// A series for each column, over one basis.
#[derive(Clone)]
pub struct SeriesVector {
    /// The number of terms in the basis.
    pub length: usize,
    /// The coefficients, one column after another.
    pub factors: Vec<f64>,
    /// The norm of each column.
    pub norms: Vec<f64>,
}

impl SeriesVector {
    /// A vector whose last column is the constant 1, and whose other columns are 0.
    pub fn new(columns: usize, length: usize) -> Self {
        let mut vector =
            Self { length, factors: vec![0.0; columns * length], norms: vec![0.0; columns] };
        vector.factors[(columns - 1) * length] = 1.0;
        vector.norms[columns - 1] = 1.0;
        vector
    }

    pub fn column(&self, column: usize) -> &[f64] {
        &self.factors[column * self.length..][..self.length]
    }

    pub fn set(&mut self, column: usize, factors: impl Iterator<Item = f64>) {
        let places = &mut self.factors[column * self.length..][..self.length];
        fill(places, factors);
        self.norms[column] = norm(places);
    }
}

struct OperatorRow {
    /// The row, grouped by the terms of its entries: a term's index in `Operator::moves`, and its coefficient in
    /// each column that has it.
    parts: Vec<(usize, Vec<(usize, f64)>)>,
    /// For each column, the factor by which its norm adds to the error, through rounding and remainders.
    slacks: Vec<(usize, f64)>,
}

/// Consecutive terms of the basis that a multiplication sends to consecutive terms of the product.
struct OrderRun {
    from: usize,
    to: usize,
    length: usize,
}

/// A sparse matrix of series, laid out for repeated products with vectors over one basis.
pub struct Operator {
    rows: Vec<OperatorRow>,
    /// For each term of the entries, where multiplying by it sends the terms of the basis. The list is empty for
    /// the constant term, which moves nothing.
    moves: Vec<Vec<OrderRun>>,
    /// The basis, and after it the other orders that a product can have.
    pub orders: Vec<Orders>,
    /// Scratch space for the sum of the columns that one term multiplies.
    combined: Vec<f64>,
    product: Vec<f64>,
}

impl Operator {
    /// Lays out a matrix whose `rows` list a column and a series for each entry.
    pub fn new(basis: &[Orders], rows: &mut dyn Iterator<Item = Vec<(usize, Series)>>) -> Self {
        let mut terms = vec![CONSTANT];
        let mut places = FxHashMap::from_iter([(CONSTANT, 0)]);
        let row = |entries: Vec<(usize, Series)>| {
            let mut factors = Vec::new();
            for (column, series) in &entries {
                for &(orders, factor) in &series.terms {
                    let place = *places.entry(orders).or_insert(terms.len());
                    if place == terms.len() {
                        terms.push(orders);
                    }
                    factors.push((
                        place,
                        (*column, factor / products(orders, CONSTANT).count() as f64),
                    ));
                }
            }
            factors.sort_by_key(|factor| factor.0);
            let part = |alike: &[(usize, (usize, f64))]| {
                (alike[0].0, alike.iter().map(|factor| factor.1).collect::<Vec<_>>())
            };
            let parts: Vec<(usize, Vec<_>)> =
                factors.chunk_by(|a, b| a.0 == b.0).map(part).collect();
            // On each axis of a term, at most three products land on one order.
            let sums = parts
                .iter()
                .map(|part| 3_usize.pow(products(terms[part.0], CONSTANT).count().ilog2()));
            let roundings = (entries.len() + sums.sum::<usize>()) as f64;
            let rounding_error = |(column, series): &(usize, Series)| {
                (*column, series.remainder + roundings * ROUNDING * series.norm())
            };
            OperatorRow { parts, slacks: entries.iter().map(rounding_error).collect() }
        };
        let rows: Vec<_> = rows.map(row).collect();
        let mut orders = basis.to_vec();
        let mut places = basis.iter().copied().zip(0..).collect::<FxHashMap<Orders, usize>>();
        let mut place = |term_orders: Orders| {
            *places.entry(term_orders).or_insert_with(|| {
                orders.push(term_orders);
                orders.len() - 1
            })
        };
        let moves_of = |&term: &Orders| {
            let mut runs = Vec::<OrderRun>::new();
            for choice in (0..products(term, CONSTANT).count()).filter(|_| term != CONSTANT) {
                let targets =
                    basis.iter().filter_map(|&term_orders| products(term, term_orders).nth(choice));
                for (from, to) in targets.map(&mut place).enumerate() {
                    match runs
                        .last_mut()
                        .filter(|run| (run.from + run.length, run.to + run.length) == (from, to))
                    {
                        Some(run) => run.length += 1,
                        None => runs.push(OrderRun { from, to, length: 1 }),
                    }
                }
            }
            runs
        };
        let moves: Vec<_> = terms.iter().map(moves_of).collect();
        Self {
            rows,
            moves,
            combined: vec![0.0; basis.len()],
            product: vec![0.0; orders.len()],
            orders,
        }
    }

    /// The predicted seconds to apply every row once.
    pub fn seconds(&self) -> f64 {
        let sum = |length: usize| fitting::SUM_START + fitting::SUM_COEFFICIENT * length as f64;
        let moving: Vec<f64> =
            self.moves.iter().map(|runs| runs.iter().map(|run| sum(run.length)).sum()).collect();
        let of_part = |(term, factors): &(usize, Vec<_>)| {
            (1 + factors.len()) as f64 * sum(self.combined.len()) + moving[*term]
        };
        let of_row = |row: &OperatorRow| {
            row.parts.iter().map(of_part).sum::<f64>() + 4.0 * sum(self.product.len() + 30)
        };
        self.rows.iter().map(of_row).sum()
    }

    /// The coefficients of one row times `vector`, indexed like `orders`, and a bound on their total error.
    pub fn apply(&mut self, row: usize, vector: &SeriesVector) -> (&[f64], f64) {
        let OperatorRow { parts, slacks } = &self.rows[row];
        let product = &mut self.product[..];
        product.fill(0.0);
        for (term, factors) in parts {
            let add = |sums: &mut [f64]| {
                for &(column, factor) in factors {
                    add_times(sums, factor, vector.column(column));
                }
            };
            let moves = &self.moves[*term];
            if moves.is_empty() {
                add(product);
                continue;
            }
            self.combined.fill(0.0);
            add(&mut self.combined);
            for &OrderRun { from, to, length } in moves {
                let sums = &mut product[to..][..length];
                let terms = &self.combined[from..][..length];
                for (sum, term) in sums.iter_mut().zip(terms) {
                    *sum += term;
                }
            }
        }
        let rounding_error: f64 = slacks
            .iter()
            .map(|&(column, rounding_error)| rounding_error * vector.norms[column])
            .sum();
        (
            product,
            HEADROOM * rounding_error + (slacks.len() * vector.length) as f64 * f64::MIN_POSITIVE,
        )
    }
}
