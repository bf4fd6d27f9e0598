//! Tests whether plain floats have the range for an elimination.
//!
//! The error bound of `gth` assumes that nothing underflows. A product that underflows changes one weight by
//! less than the smallest float. That moves a result by at most the same amount for each expected visit to
//! the state (or each unit of time spent there), times the largest value that a state can have. So underflow
//! is harmless while the expected times and rewards are moderate, and then nothing overflows either. On a
//! chain that drifts they grow geometrically with its length.
//!
//! "Moderate" means at most `Float::max_magnification`, which takes a third of the exponent's range. What
//! underflow can still change is then below the absolute floor that `docs/accuracy.md` states.
//!
//! [`is_moderate`] tries to show this at build time for every valid point. Where it cannot, [`Magnification`]
//! adds nodes to the circuit that measure it at the point.

use std::collections::BinaryHeap;

use pmc_base::graph::StateId;
use pmc_base::scalar::Scalar;
use pmc_circuit::{Binary, Circuit, Handle, Mass, Node, Op, Truth};
use pmc_runtime::number::interval::Interval;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::solve::system::column::{Column, GAIN, TIME};
use crate::solve::system::{System, entry};

/// Collects what could magnify an underflow, as states are eliminated.
pub struct Magnification {
    /// For each open row, the time spent in eliminated states for each unit of time in the row's own state,
    /// unless its `TIME` entry already counts that. For a closed row, the whole time until the state is left.
    times: Vec<Mass>,
    is_closed: Vec<bool>,
    /// The times, payoffs and total rates of the closed rows. A path leaves each of those at most once.
    sizes: Vec<Mass>,
    /// Maps each guard's test "the exits add up to 0" to that sum. A sum that underflows passes the test too.
    traps: FxHashMap<Node, Mass>,
    /// For each row that was divided, the probability of leaving its state. `None` once a row has rates or
    /// payoffs, since the pivots then do not bound the magnification.
    pivots: Option<Vec<Mass>>,
}

impl Magnification {
    pub fn new(states: usize) -> Self {
        Self {
            times: vec![Mass::ZERO; states],
            is_closed: vec![false; states],
            sizes: Vec::new(),
            traps: FxHashMap::default(),
            pivots: Some(Vec::new()),
        }
    }

    /// Notes a closed row, the sum of its exits, and what it was divided by.
    pub fn close(
        &mut self,
        circuit: &mut Circuit,
        state: StateId,
        row: &[(Column, Mass)],
        [exits, divisor]: [Mass; 2],
        has_rates: bool,
    ) {
        self.is_closed[state] = true;
        self.pivots.take_if(|_| has_rates || row.iter().any(|entry| !entry.0.takes_mass()));
        if let Some(pivots) = &mut self.pivots
            && divisor != Mass::ONE
        {
            pivots.push(exits);
        }
        // The last row of a closed class is not divided, and has the time of a round trip.
        if divisor != Mass::ONE || entry(row, GAIN) != Mass::ZERO {
            let own_visit = Truth::of(entry(row, TIME) == Mass::ZERO);
            let time = circuit.sum(self.times[state], own_visit);
            self.times[state] = circuit.quotient(time, divisor);
            let payoffs = row.iter().filter(|entry| !entry.0.takes_mass() && entry.0 != GAIN);
            self.sizes.extend(payoffs.map(|entry| entry.1).chain([self.times[state]]));
            if has_rates {
                self.sizes.push(divisor);
            }
        }
    }

    /// Records a guard's test that `exits` is 0, unless it holds at every point.
    pub fn trap(&mut self, is_trapped: Truth, exits: Mass) {
        if is_trapped != Truth::TRUE {
            self.traps.insert(is_trapped.node(), exits);
        }
    }

    /// The guards' tests that are false at an ordinary point, where no parametric edge is 0. If such a test
    /// is true, underflow may be the cause. The last state of a closed class has exits only through other
    /// traps, so its test is rightly true while theirs are false, and it is left out.
    fn unusual_traps(&self, circuit: &Circuit) -> Vec<Truth> {
        let mut zero_nodes = FxHashSet::from_iter([Node::ZERO]);
        let mut unusual = Vec::new();
        for node in circuit.cone(&self.traps.keys().copied().collect::<Vec<_>>()) {
            let is_zero = |node: Node| zero_nodes.contains(&node);
            let is_zero = match (self.traps.get(&node), circuit.op(node)) {
                (Some(&exits), _) => {
                    unusual.extend((!is_zero(exits.node())).then(|| circuit.typed::<Truth>(node)));
                    !is_zero(exits.node())
                }
                (_, Op::Binary(Binary::MassAdd, a, b)) => is_zero(a) && is_zero(b),
                (_, Op::Binary(Binary::MassMul | Binary::And, a, b)) => is_zero(a) || is_zero(b),
                (_, Op::Binary(Binary::MassDiv | Binary::MassShare, a, _)) => is_zero(a),
                _ => false,
            };
            if is_zero {
                zero_nodes.insert(node);
            }
        }
        unusual
    }

    /// Records that the closed row of `from`, times `weight`, has gone into the row of `into`.
    pub fn substitute(
        &mut self,
        circuit: &mut Circuit,
        from: StateId,
        into: StateId,
        weight: Mass,
    ) {
        if !self.is_closed[into] {
            let time = circuit.product(weight, self.times[from]);
            self.times[into] = circuit.sum(self.times[into], time);
        }
    }

    /// The truth that the magnification is within the limit. An infinity or NaN makes it false.
    pub fn is_small(&mut self, circuit: &mut Circuit) -> Truth {
        // The expected visits to a state are at most 1 over the product of the pivots. That test is cheaper,
        // and ordinary points pass it if there are few pivots.
        let limit = circuit.float.max_magnification();
        let max_pivots = circuit.float.exponent_range() / 60;
        if let Some(pivots) =
            self.pivots.as_ref().filter(|pivots| pivots.len() <= max_pivots as usize)
        {
            let least = circuit.constant_mass(Scalar::from_float(self.times.len() as f64 / limit));
            let product = circuit.product_all(pivots);
            return circuit.is_at_most(least, product);
        }
        self.sizes.sort_unstable();
        self.sizes.dedup();
        let total = circuit.sum_all(&self.sizes);
        let limit = circuit.constant_mass(Scalar::from_float(limit));
        let is_small = circuit.is_at_most(total, limit);
        let is_trapped = circuit.any(&self.unusual_traps(circuit));
        circuit.select_truth(is_trapped, Truth::FALSE, is_small)
    }
}

/// Whether the time in each state, and each constant payoff, is moderate at every valid point.
///
/// A state is visited at most 1/e times on average if it has a probability e of escaping: of reaching an exit
/// without coming back. Dijkstra's search finds lower bounds on these probabilities, the largest first. A state's
/// bound is at least a successor's bound times the least probability of the edge to it. Whatever its weights
/// are, it is also at least the bound of its worst successor.
pub fn is_moderate(circuit: &Circuit, system: &System) -> bool {
    let limit = circuit.float.max_magnification();
    let mut ranges = FxHashMap::<Mass, Interval>::default();
    let mut range = |weight: Mass| *ranges.entry(weight).or_insert_with(|| circuit.range(weight));
    let mut totals = Vec::new();
    // How many of each state's successors the search has yet to finish.
    let mut unfinished_successors = Vec::new();
    // Floats that are not negative are ordered as their bits are.
    let mut pending = BinaryHeap::<(u64, StateId)>::new();
    for state in system.states() {
        let row = &system.rows[state];
        let moves = || {
            row.iter().filter(|entry| {
                entry.0.takes_mass() && (system.is_stochastic() || entry.0 != state)
            })
        };
        let total = if system.is_stochastic() {
            Interval::exact(1.0)
        } else {
            moves().fold(Interval::exact(0.0), |total, entry| total.add(range(entry.1)))
        };
        let is_huge = |entry: &(Column, Mass)| {
            circuit
                .cone(&[entry.1])
                .iter()
                .filter_map(|&node| circuit.value(node))
                .any(|value| value.to_f64() > limit)
        };
        if total.low <= 0.0
            || total.high > limit
            || row.iter().filter(|entry| !entry.0.takes_mass()).any(is_huge)
        {
            return false;
        }
        unfinished_successors.push(moves().filter(|entry| entry.0.is_state()).count());
        let exit_weight: f64 = moves()
            .filter(|entry| !entry.0.is_state())
            .map(|entry| range(entry.1).low.max(0.0))
            .sum();
        let chance = if unfinished_successors[state] == 0 { 1.0 } else { exit_weight / total.high };
        pending.push((chance.to_bits(), state));
        totals.push(total);
    }
    let sources = system.rows.transposed();
    let mut is_done = vec![false; totals.len()];
    while let Some((bits, state)) = pending.pop() {
        let chance = f64::from_bits(bits);
        if std::mem::replace(&mut is_done[state], true) {
            continue;
        } else if chance * totals[state].low.min(1.0) * limit < 1.0 {
            return false;
        }
        for &(source, weight) in sources[state].iter().filter(|source| !is_done[source.0]) {
            unfinished_successors[source] -= 1;
            let share = match unfinished_successors[source] {
                0 => 1.0,
                _ => range(weight).low.max(0.0) / totals[source].high,
            };
            pending.push(((share * chance).to_bits(), source));
        }
    }
    true
}
