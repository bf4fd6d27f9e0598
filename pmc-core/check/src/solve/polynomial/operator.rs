//! A matrix of series times a vector of series, with a bound on all that the result leaves out.

use pmc_circuit::kernel::{MAX_AXES, Orders};
use pmc_runtime::sparse::matrix::fill;
use pmc_runtime::timed::uniformisation::HEADROOM;
use rustc_hash::FxHashMap;

use super::nodes::add_times;
use super::series::{CONSTANT, Series, norm, products};
use super::{Degrees, ErrorByAxis, ROUNDING};
use crate::solve::strategy::cost::fitting;

/// Terms are kept within the unit ball of this norm, with each order over its degree. It lies between
/// the total degree and the Euclidean one, as the large coefficients of most functions do.
const NORM: f64 = 1.5;

/// The orders that are kept, with the constant first. The axis of the highest degree runs fastest.
pub fn basis(degrees: Degrees) -> Vec<Orders> {
    let mut found = vec![(CONSTANT, 0.0)];
    let mut axes: Vec<(usize, u8)> = degrees.into_iter().enumerate().collect();
    axes.sort_by_key(|axis| axis.1);
    for (axis, degree) in axes {
        let shares: Vec<f64> = (0..=degree)
            .map(|order| (f64::from(order) / (f64::from(degree) + 0.5)).powf(NORM))
            .collect();
        let raised = |(orders, used): (Orders, f64)| {
            (0..).zip(&shares).take_while(move |(_, share)| used + **share <= 1.0).map(
                move |(order, share)| {
                    (
                        std::array::from_fn(|own| if own == axis { order } else { orders[own] }),
                        used + share,
                    )
                },
            )
        };
        found = found.into_iter().flat_map(raised).collect::<Vec<_>>();
    }
    found.into_iter().map(|(orders, _)| orders).collect()
}

/// Shares the sizes of some coefficients among the axes whose degrees are too low for them.
pub fn blame(degrees: Degrees, terms: impl Iterator<Item = (Orders, f64)>) -> ErrorByAxis {
    let mut blame = [0.0; MAX_AXES];
    for (orders, size) in terms {
        let shares: ErrorByAxis = std::array::from_fn(|axis| {
            (f64::from(orders[axis]) / f64::from(degrees[axis].max(1))).powi(4)
        });
        let total: f64 = shares.iter().sum();
        add_times(&mut blame, size.abs() / total.max(f64::MIN_POSITIVE), &shares);
    }
    blame
}

/// A series for each column, over one basis.
#[derive(Clone)]
pub struct Field {
    pub length: usize,
    pub factors: Vec<f64>,
    pub norms: Vec<f64>,
}

impl Field {
    /// The last column is 1, and the others 0.
    pub fn new(columns: usize, length: usize) -> Self {
        let mut field =
            Self { length, factors: vec![0.0; columns * length], norms: vec![0.0; columns] };
        (field.factors[(columns - 1) * length], field.norms[columns - 1]) = (1.0, 1.0);
        field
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

struct Row {
    /// For each term that its entries have: that term's place in `Operator::moves`, and its factor in some columns.
    parts: Vec<(usize, Vec<(usize, f64)>)>,
    /// What the norm of a column adds to the error, through rounding and remainders.
    slacks: Vec<(usize, f64)>,
}

/// Neighbouring orders that stay neighbours.
struct Run {
    from: usize,
    to: usize,
    length: usize,
}

pub struct Operator {
    rows: Vec<Row>,
    /// For a term: where the orders of the basis go in a product with it. Empty for the constant.
    moves: Vec<Vec<Run>>,
    /// The basis, and after it the other orders that a product can have.
    pub orders: Vec<Orders>,
    combined: Vec<f64>,
    product: Vec<f64>,
}

impl Operator {
    pub fn new(basis: &[Orders], rows: &mut dyn Iterator<Item = Vec<(usize, Series)>>) -> Self {
        let mut terms = vec![CONSTANT];
        let mut places = FxHashMap::from_iter([(CONSTANT, 0)]);
        let row = |entries: Vec<(usize, Series)>| {
            let mut factors = Vec::new();
            for (column, series) in &entries {
                for &(orders, factor) in &series.terms {
                    let place = *places.entry(orders).or_insert(terms.len());
                    terms.extend((place == terms.len()).then_some(orders));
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
            let slack = |(column, series): &(usize, Series)| {
                (*column, series.remainder + roundings * ROUNDING * series.norm())
            };
            Row { parts, slacks: entries.iter().map(slack).collect() }
        };
        let rows: Vec<_> = rows.map(row).collect();
        let mut orders = basis.to_vec();
        let mut places = basis.iter().copied().zip(0..).collect::<FxHashMap<Orders, usize>>();
        let mut place = |own: Orders| {
            *places.entry(own).or_insert_with(|| {
                orders.push(own);
                orders.len() - 1
            })
        };
        let moves_of = |&term: &Orders| {
            let mut runs = Vec::<Run>::new();
            for choice in (0..products(term, CONSTANT).count()).filter(|_| term != CONSTANT) {
                let targets = basis.iter().filter_map(|&own| products(term, own).nth(choice));
                for (from, to) in targets.map(&mut place).enumerate() {
                    match runs
                        .last_mut()
                        .filter(|run| (run.from + run.length, run.to + run.length) == (from, to))
                    {
                        Some(run) => run.length += 1,
                        None => runs.push(Run { from, to, length: 1 }),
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

    /// The predicted seconds for all rows.
    pub fn seconds(&self) -> f64 {
        let sum = |length: usize| fitting::SUM_START + fitting::SUM_COEFFICIENT * length as f64;
        let moving: Vec<f64> =
            self.moves.iter().map(|runs| runs.iter().map(|run| sum(run.length)).sum()).collect();
        let of_part = |(term, factors): &(usize, Vec<_>)| {
            (1 + factors.len()) as f64 * sum(self.combined.len()) + moving[*term]
        };
        let of_row = |row: &Row| {
            row.parts.iter().map(of_part).sum::<f64>() + 4.0 * sum(self.product.len() + 30)
        };
        self.rows.iter().map(of_row).sum()
    }

    /// One row times the field, over `orders`, and a bound on the error of that.
    pub fn apply(&mut self, row: usize, field: &Field) -> (&[f64], f64) {
        let Row { parts, slacks } = &self.rows[row];
        let product = &mut self.product[..];
        product.fill(0.0);
        for (term, factors) in parts {
            let add = |sums: &mut [f64]| {
                factors
                    .iter()
                    .for_each(|&(column, factor)| add_times(sums, factor, field.column(column)))
            };
            let moves = &self.moves[*term];
            if moves.is_empty() {
                add(product);
                continue;
            }
            self.combined.fill(0.0);
            add(&mut self.combined);
            for &Run { from, to, length } in moves {
                let sums = &mut product[to..][..length];
                let terms = &self.combined[from..][..length];
                for (sum, term) in sums.iter_mut().zip(terms) {
                    *sum += term;
                }
            }
        }
        let slack: f64 = slacks.iter().map(|&(column, slack)| slack * field.norms[column]).sum();
        (product, HEADROOM * slack + (slacks.len() * field.length) as f64 * f64::MIN_POSITIVE)
    }
}
