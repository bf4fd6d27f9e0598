//! Plans orders of elimination from the pattern of a system alone, which is far cheaper than trying them.

use petgraph::visit::{Bfs, VisitMap};
use pmc_base::graph::{Digraph, StateId, Target, Visited};

use super::eliminate::{Algebra, Elimination, Order, Row};
use crate::solve::system::System;
use crate::solve::system::column::Column;

/// Up to this many products, every order is worth a try: equal subexpressions can change the ranking.
const CHEAP_PRODUCTS: u64 = 30_000;
/// A set of states this small is not dissected further.
const MAX_LEAF_STATES: usize = 12;
/// The search for the least fill keeps a bit for each pair of states.
const MAX_FILL_STATES: usize = 1_500;

/// The orders that are worth a try within `limit` products, each with its products, the fewest first.
pub fn candidates(system: &System, components: &[u32], limit: u64) -> Vec<(u64, Order)> {
    let count = components.iter().max().map_or(0, |&last| last as usize + 1);
    let mut tried = Candidates { system, limit, counted: Vec::new() };
    tried.try_order(Order::Phases(components.to_vec()));
    if count > 1 {
        tried.try_order(Order::FewestProducts);
    }
    if count + MAX_LEAF_STATES < components.len() {
        tried.try_order(Order::Phases(dissection(system)));
        if components.len() <= MAX_FILL_STATES {
            tried.try_order(Order::Phases(least_fill(system, tried.limit)));
        }
    }
    let is_cheap = tried.limit <= CHEAP_PRODUCTS;
    if is_cheap {
        tried.try_order(Order::FewestEntries);
        if count > 1 {
            tried.try_order(Order::Phases(
                components.iter().map(|component| count as u32 - component).collect(),
            ));
        }
    }
    tried.counted.retain(|&(products, _)| products <= tried.limit);
    tried.counted.sort_by_key(|&(products, _)| products);
    tried.counted.truncate(if is_cheap { usize::MAX } else { 2 });
    tried.counted
}

/// The orders that have been counted so far.
struct Candidates<'a> {
    system: &'a System,
    /// An order with more products than this is too far behind the best to be kept.
    limit: u64,
    /// Each order with its number of products.
    counted: Vec<(u64, Order)>,
}

impl Candidates<'_> {
    /// Counts the products of `order`. If they are within the limit, keeps the order and tightens the limit.
    fn try_order(&mut self, order: Order) {
        if let Some(products) = products(self.system, &order, self.limit) {
            self.limit = self
                .limit
                .min((2 * products + 100).min(CHEAP_PRODUCTS).max(products + products / 4));
            self.counted.push((products, order));
        }
    }
}

/// The number of products that elimination in `order` takes. `None` if that is above `limit`.
fn products(system: &System, order: &Order, limit: u64) -> Option<u64> {
    let mut count = ProductCounter { products: 0, limit };
    Elimination::new(&mut count, unweighted_rows(system)).run(&system.wanted, order)?;
    Some(count.products)
}

/// An algebra without weights, which only counts the products.
struct ProductCounter {
    products: u64,
    limit: u64,
}

impl Algebra for ProductCounter {
    type Weight = ();

    fn sum(&mut self, (): &(), (): &()) {}

    fn product(&mut self, (): &(), (): &()) {
        self.products += 1;
    }

    fn close(&mut self, _: StateId, _: &mut Row<()>, _: Option<()>) -> bool {
        true
    }

    fn substituted(&mut self, _: StateId, _: StateId, _: &()) -> bool {
        self.products <= self.limit
    }
}

/// A record of which rows an elimination substitutes into which. States are given by their indices.
pub struct Pattern {
    /// The states in the order of their removal.
    pub order: Vec<usize>,
    /// For each state, the states whose rows are substituted into its row, in that order.
    pub earlier: Vec<Vec<usize>>,
    /// For each state, the states that its closed row has entries for.
    pub later: Vec<Vec<usize>>,
}

/// Records the elimination of `system` in `order`, with the state `last` removed last.
pub fn pattern(system: &System, order: &Order, last: Column) -> Pattern {
    let lists = vec![Vec::new(); system.size()];
    let mut pattern = Pattern { order: Vec::new(), earlier: lists.clone(), later: lists };
    Elimination::new(&mut pattern, unweighted_rows(system)).run(&[last], order);
    pattern
}

impl Algebra for Pattern {
    type Weight = ();

    fn sum(&mut self, (): &(), (): &()) {}

    fn product(&mut self, (): &(), (): &()) {}

    fn close(&mut self, state: StateId, row: &mut Row<()>, _: Option<()>) -> bool {
        self.order.push(state.index());
        self.later[state] =
            row.iter().filter_map(|entry| entry.0.state()).map(StateId::index).collect();
        true
    }

    fn substituted(&mut self, from: StateId, into: StateId, _: &()) -> bool {
        self.earlier[into].push(from.index());
        true
    }
}

fn unweighted_rows(system: &System) -> Vec<Row<()>> {
    system.rows.iter().map(|row| row.iter().map(|entry| (entry.0, ())).collect()).collect()
}

/// The phase of each state in George's nested dissection: a narrow level of a breadth-first search cuts the
/// states in two, and is eliminated after both parts.
fn dissection(system: &System) -> Vec<u32> {
    let neighbours = system.neighbours();
    let graph = Digraph { rows: &neighbours, follows: &|_, ()| true };
    // States outside the part at hand count as visited, so a search stays inside.
    let mut search =
        Bfs { stack: Default::default(), discovered: Visited(vec![true; system.size()]) };
    let mut phases = vec![0; system.size()];
    let mut pending = vec![(system.states().collect::<Vec<StateId>>(), u32::MAX - 1)];
    while let Some((states, phase)) = pending.pop() {
        // A deeper dissection would mean that the cuts are not balanced.
        if states.len() <= MAX_LEAF_STATES || phase < u32::MAX - 64 {
            continue;
        }
        let mut levels_from = |start: StateId| {
            for &state in &states {
                search.discovered.0[state] = state == start;
            }
            search.stack.push_back(start);
            let mut levels = Vec::<Vec<StateId>>::new();
            while !search.stack.is_empty() {
                levels.push((0..search.stack.len()).map_while(|_| search.next(graph)).collect());
            }
            levels
        };
        // Two searches: the first finds a far end, and the second any states that are not connected to it.
        let far = levels_from(states[0]).pop().map_or(states[0], |last| last[0]);
        let levels = levels_from(far);
        let unreached: Vec<StateId> =
            states.iter().copied().filter(|&state| search.discovered.visit(state)).collect();
        let total = states.len() - unreached.len();
        let mut before = 0;
        let sparsity = |level: &Vec<StateId>| {
            before += level.len();
            ((before - level.len()) * (total - before)) as f64 / level.len() as f64
        };
        let best = levels.iter().map(sparsity).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((cut, _)) = best.filter(|best| best.1 > 0.0) {
            for &state in &levels[cut] {
                phases[state] = phase;
            }
            pending.extend([
                (levels[..cut].concat(), phase - 1),
                (levels[cut + 1..].concat(), phase - 1),
            ]);
        }
        pending.push((unreached, phase - 1));
    }
    phases
}

/// The phase of each state in the greedy minimum-fill order, which always removes the state that creates the
/// fewest new entries. The search ends past `limit` products, since the order is then of no use.
fn least_fill(system: &System, limit: u64) -> Vec<u32> {
    let count = system.size();
    let [mut successors, mut predecessors] =
        [(); 2].map(|()| vec![vec![0_u64; count.div_ceil(64)]; count]);
    for (state, row) in system.rows.iter().enumerate() {
        // With every loop present, a new one never counts as fill.
        for target in
            row.iter().filter_map(|entry| entry.0.state()).map(StateId::index).chain([state])
        {
            successors[state][target / 64] |= 1 << (target % 64);
            predecessors[target][state / 64] |= 1 << (state % 64);
        }
    }
    let fill = |state: usize, successors: &[Vec<u64>], predecessors: &[Vec<u64>]| -> u32 {
        let new = |source: usize| {
            successors[state]
                .iter()
                .zip(&successors[source])
                .map(|(targets, old)| (targets & !old).count_ones())
                .sum::<u32>()
        };
        members(&predecessors[state]).map(new).sum()
    };
    let mut fills: Vec<Option<u32>> =
        (0..count).map(|state| Some(fill(state, &successors, &predecessors))).collect();
    let mut phases = vec![count as u32; count];
    let mut products = 0;
    for phase in 0..count as u32 {
        let Some((added, state)) =
            fills.iter().zip(0..).filter_map(|(fill, state)| fill.zip(Some(state))).min()
        else {
            break;
        };
        phases[state] = phase;
        fills[state] = None;
        let targets = std::mem::take(&mut successors[state]);
        let sources = std::mem::take(&mut predecessors[state]);
        products += (members(&targets).skip(1).count() * members(&sources).skip(1).count()) as u64;
        if products > limit {
            break;
        }
        for (sets, neighbours, others) in
            [(&mut successors, &sources, &targets), (&mut predecessors, &targets, &sources)]
        {
            for other in members(neighbours).filter(|&other| other != state) {
                for (word, more) in sets[other].iter_mut().zip(others) {
                    *word |= more;
                }
                sets[other][state / 64] &= !(1 << (state % 64));
            }
        }
        // If the removal made no new entries, no state's fill can rise, so a fill of 0 stays 0.
        for other in members(&targets).chain(members(&sources)) {
            fills[other] = fills[other].map(|old| {
                if old + added == 0 { 0 } else { fill(other, &successors, &predecessors) }
            });
        }
    }
    phases
}

/// The indices of the bits that are set, in ascending order.
fn members(set: &[u64]) -> impl Iterator<Item = usize> {
    set.iter().enumerate().flat_map(|(place, &word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|&rest| rest != 0)
            .map(move |rest| 64 * place + rest.trailing_zeros() as usize)
    })
}
