//! The entries that the elimination of a block can fill under any policy, as tables for `runtime::mdp::evaluation`.
//!
//! The elimination is run once at build time, without numbers, on the union of the edges of each state's choices.
//! The pattern of every policy lies within that of the union, so the memory at run time is fixed.

use pmc_base::graph::StateId;
use pmc_circuit::kernel::Process;

use crate::solve::elimination::eliminate::{Algebra, Elimination, Order, Row};
use crate::solve::elimination::order::Pattern;
use crate::solve::system::column::Column;

/// Records the pattern of an elimination, and gives up after a number of products.
struct LimitedPattern {
    pattern: Pattern,
    products_left: u64,
}

impl Algebra for LimitedPattern {
    type Weight = ();

    fn sum(&mut self, (): &(), (): &()) {}

    fn product(&mut self, (): &(), (): &()) {
        self.products_left = self.products_left.saturating_sub(1);
    }

    fn close(&mut self, state: StateId, row: &mut Row<()>, self_loop: Option<()>) -> bool {
        self.pattern.close(state, row, self_loop)
    }

    fn substituted(&mut self, from: StateId, into: StateId, (): &()) -> bool {
        self.pattern.substituted(from, into, &()) && self.products_left > 0
    }
}

/// Ends the next block's part of the tables. Called alone, it adds a block that has no pattern and is not
/// eliminated.
pub(crate) fn add_no_fill(tables: &mut Process) {
    tables.offsets.push(tables.order.len() as u32);
}

/// Adds the pattern of the next block, given the targets of each of its states within the block. The block gets no
/// pattern if its elimination uses up `max_products`. `last` is the state to eliminate last, if that matters.
pub(crate) fn add_fill(
    tables: &mut Process,
    rows: Vec<Row<()>>,
    last: Option<StateId>,
    max_products: u64,
) {
    let lists = vec![Vec::new(); rows.len()];
    let pattern = Pattern { order: Vec::new(), earlier: lists.clone(), later: lists };
    let mut limited = LimitedPattern { pattern, products_left: max_products };
    let last: Vec<Column> = last.into_iter().map(Column::from).collect();
    if Elimination::new(&mut limited, rows).run(&last, &Order::FewestProducts).is_some() {
        let pattern = limited.pattern;
        let numbers = |states: Vec<usize>| states.into_iter().map(|state| state as u32);
        tables.order.extend(numbers(pattern.order));
        for (earlier, later) in pattern.earlier.into_iter().zip(pattern.later) {
            tables.earlier.extend(numbers(earlier));
            tables.earlier_starts.push(tables.earlier.len() as u32);
            tables.later.extend(numbers(later));
            tables.later_starts.push(tables.later.len() as u32);
        }
    }
    add_no_fill(tables);
}
