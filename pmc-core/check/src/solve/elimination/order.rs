//! Plans orders of elimination from the pattern of a system alone, which is far cheaper than trying them.

use petgraph::visit::{Bfs, VisitMap};
use pmc_base::graph::{Digraph, StateId, Target, Visited};

use super::eliminate::{Algebra, Elimination, Order, Row};
use crate::solve::system::System;
use crate::solve::system::column::Column;

/// Up to this many products, every order is worth a try: equal subexpressions can change the ranking.
const CHEAP: u64 = 30_000;
/// A set of states this small is not dissected further.
const LEAF: usize = 12;
/// The search for the least fill keeps a bit for each pair of states.
const MAX_FILL_STATES: usize = 1_500;

/// The orders that are worth a try within `limit` products, each with its products, the fewest first.
pub fn candidates(system: &System, components: &[u32], limit: u64) -> Vec<(u64, Order)> {
    let count = components.iter().max().map_or(0, |&last| last as usize + 1);
    let mut race = Race { system, limit, counted: Vec::new() };
    race.enter(Order::Phases(components.to_vec()));
    if count > 1 {
        race.enter(Order::FewestProducts);
    }
    if count + LEAF < components.len() {
        race.enter(Order::Phases(dissection(system)));
        if components.len() <= MAX_FILL_STATES {
            race.enter(Order::Phases(least_fill(system, race.limit)));
        }
    }
    let is_cheap = race.limit <= CHEAP;
    if is_cheap {
        race.enter(Order::FewestEntries);
        if count > 1 {
            race.enter(Order::Phases(
                components.iter().map(|component| count as u32 - component).collect::<Vec<_>>(),
            ));
        }
    }
    race.counted.retain(|&(products, _)| products <= race.limit);
    race.counted.sort_by_key(|&(products, _)| products);
    race.counted.truncate(if is_cheap { usize::MAX } else { 2 });
    race.counted
}

struct Race<'a> {
    system: &'a System,
    /// An order with more products is too far behind the best.
    limit: u64,
    counted: Vec<(u64, Order)>,
}

impl Race<'_> {
    fn enter(&mut self, order: Order) {
        if let Some(products) = products(self.system, &order, self.limit) {
            self.limit =
                self.limit.min((2 * products + 100).min(CHEAP).max(products + products / 4));
            self.counted.push((products, order));
        }
    }
}

/// None past the limit.
fn products(system: &System, order: &Order, limit: u64) -> Option<u64> {
    let mut count = Count { products: 0, limit };
    Elimination::new(&mut count, bare_rows(system)).run(&system.wanted, order)?;
    Some(count.products)
}

struct Count {
    products: u64,
    limit: u64,
}

impl Algebra for Count {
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

/// What an elimination does, in the numbers of the states.
pub struct Pattern {
    pub order: Vec<usize>,
    /// For each state, those that go into its row, in their order, and those that its closed row has.
    pub earlier: Vec<Vec<usize>>,
    pub later: Vec<Vec<usize>>,
}

pub fn pattern(system: &System, order: &Order, last: Column) -> Pattern {
    let lists = vec![Vec::new(); system.size()];
    let mut pattern = Pattern { order: Vec::new(), earlier: lists.clone(), later: lists };
    Elimination::new(&mut pattern, bare_rows(system)).run(&[last], order);
    pattern
}

impl Algebra for Pattern {
    type Weight = ();

    fn sum(&mut self, (): &(), (): &()) {}

    fn product(&mut self, (): &(), (): &()) {}

    fn close(&mut self, state: StateId, row: &mut Row<()>, _: Option<()>) -> bool {
        self.order.push(state.index());
        self.later[state] =
            row.iter().filter_map(|entry| entry.0.state()).map(StateId::index).collect::<Vec<_>>();
        true
    }

    fn substituted(&mut self, from: StateId, into: StateId, _: &()) -> bool {
        self.earlier[into].push(from.index());
        true
    }
}

fn bare_rows(system: &System) -> Vec<Row<()>> {
    system
        .rows
        .iter()
        .map(|row| row.iter().map(|entry| (entry.0, ())).collect::<Vec<_>>())
        .collect()
}

/// George's nested dissection: a narrow level of a breadth-first search cuts the states in two, and goes last.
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
        if states.len() <= LEAF || phase < u32::MAX - 64 {
            continue;
        }
        let mut levels_from = |start: StateId| {
            for &state in &states {
                search.discovered.0[state] = state == start;
            }
            search.stack.push_back(start);
            let mut levels = Vec::<Vec<StateId>>::new();
            while !search.stack.is_empty() {
                levels.push(
                    (0..search.stack.len()).map_while(|_| search.next(graph)).collect::<Vec<_>>(),
                );
            }
            levels
        };
        // Two searches: the first finds a far end, and the second any states that are not connected to it.
        let far = levels_from(states[0]).pop().map_or(states[0], |last| last[0]);
        let levels = levels_from(far);
        let apart: Vec<StateId> =
            states.iter().copied().filter(|&state| search.discovered.visit(state)).collect();
        let total = states.len() - apart.len();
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
        pending.push((apart, phase - 1));
    }
    phases
}

/// Each time, the state whose removal makes the fewest entries that were not there. Past `limit` products
/// the order has lost, and the search ends.
fn least_fill(system: &System, limit: u64) -> Vec<u32> {
    let count = system.size();
    let [mut outs, mut ins] = [(); 2].map(|()| vec![vec![0_u64; count.div_ceil(64)]; count]);
    for (state, row) in system.rows.iter().enumerate() {
        // With every loop present, a new one never counts as fill.
        for target in
            row.iter().filter_map(|entry| entry.0.state()).map(StateId::index).chain([state])
        {
            outs[state][target / 64] |= 1 << (target % 64);
            ins[target][state / 64] |= 1 << (state % 64);
        }
    }
    let fill = |state: usize, outs: &[Vec<u64>], ins: &[Vec<u64>]| -> u32 {
        let new = |source: usize| {
            outs[state]
                .iter()
                .zip(&outs[source])
                .map(|(own, old)| (own & !old).count_ones())
                .sum::<u32>()
        };
        members(&ins[state]).map(new).sum()
    };
    let mut fills: Vec<Option<u32>> =
        (0..count).map(|state| Some(fill(state, &outs, &ins))).collect();
    let mut phases = vec![count as u32; count];
    let mut products = 0;
    for phase in 0..count as u32 {
        let Some((added, state)) =
            fills.iter().zip(0..).filter_map(|(fill, state)| fill.zip(Some(state))).min()
        else {
            break;
        };
        (phases[state], fills[state]) = (phase, None);
        let targets = std::mem::take(&mut outs[state]);
        let sources = std::mem::take(&mut ins[state]);
        products += (members(&targets).skip(1).count() * members(&sources).skip(1).count()) as u64;
        if products > limit {
            break;
        }
        for (sets, own, others) in [(&mut outs, &sources, &targets), (&mut ins, &targets, &sources)]
        {
            for other in members(own).filter(|&other| other != state) {
                for (word, more) in sets[other].iter_mut().zip(others) {
                    *word |= more;
                }
                sets[other][state / 64] &= !(1 << (state % 64));
            }
        }
        // Without new entries no fill can rise, so one that is 0 stays so.
        for other in members(&targets).chain(members(&sources)) {
            fills[other] =
                fills[other].map(|old| if old + added == 0 { 0 } else { fill(other, &outs, &ins) });
        }
    }
    phases
}

fn members(set: &[u64]) -> impl Iterator<Item = usize> {
    set.iter().enumerate().flat_map(|(place, &word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|&rest| rest != 0)
            .map(move |rest| 64 * place + rest.trailing_zeros() as usize)
    })
}
