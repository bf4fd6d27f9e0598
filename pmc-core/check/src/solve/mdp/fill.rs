//! The entries that the elimination of a block can fill under any policy, for `runtime::evaluation`.

use pmc_base::graph::{StateId, Target};
use pmc_circuit::kernel::Process;

use crate::solve::elimination::eliminate::{Algebra, Elimination, Order, Row};
use crate::solve::system::column::Column;

/// Records an elimination, and computes nothing.
struct Pattern {
    order: Vec<StateId>,
    earlier: Vec<Vec<StateId>>,
    later: Vec<Vec<StateId>>,
    products_left: u64,
}

impl Algebra for Pattern {
    type Weight = ();

    fn sum(&mut self, (): &(), (): &()) {}

    fn product(&mut self, (): &(), (): &()) {
        self.products_left = self.products_left.saturating_sub(1);
    }

    fn close(&mut self, state: StateId, row: &mut Row<()>, _: Option<()>) -> bool {
        self.order.push(state);
        self.later[state] = row.iter().filter_map(|entry| entry.0.state()).collect::<Vec<_>>();
        true
    }

    fn substituted(&mut self, from: StateId, into: StateId, (): &()) -> bool {
        self.earlier[into].push(from);
        self.products_left > 0
    }
}

/// Adds the next block, which is not eliminated.
pub(crate) fn add_no_fill(tables: &mut Process) {
    tables.offsets.push(tables.order.len() as u32);
}

/// Adds the next block, from the targets of each of its states within it. It is not eliminated if that
/// takes more products than `most`. `last` is the state to eliminate last, if it matters.
pub(crate) fn add_fill(tables: &mut Process, rows: Vec<Row<()>>, last: Option<StateId>, most: u64) {
    let lists = vec![Vec::new(); rows.len()];
    let mut pattern =
        Pattern { order: Vec::new(), earlier: lists.clone(), later: lists, products_left: most };
    let last: Vec<Column> = last.into_iter().map(Column::from).collect();
    if Elimination::new(&mut pattern, rows).run(&last, &Order::FewestProducts).is_some() {
        let numbers = |states: Vec<StateId>| states.into_iter().map(|state| state.index() as u32);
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
