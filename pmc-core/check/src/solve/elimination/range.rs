//! Whether plain floats have the range for an elimination.
//!
//! A product that underflows changes one weight by less than the smallest float. That moves a result by
//! at most so much for each unit of time that the chain spends in the state, times what is at stake. So
//! underflow is harmless while the expected times and rewards are moderate, and then nothing overflows
//! either. On a chain that drifts they grow geometrically with its length.
//!
//! Where `is_moderate` cannot show this for every valid point, `Magnification` measures it at the point.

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
    /// For each row, the time spent in eliminated states for each unit of its own, unless its `TIME`
    /// has that. Once the row is closed, the whole time until it is left.
    times: Vec<Mass>,
    is_closed: Vec<bool>,
    /// The times, payoffs and total rates of the closed rows. A path leaves each of those at most once.
    sizes: Vec<Mass>,
    /// Tests of exits for 0, which an underflow passes too, each with those exits.
    traps: FxHashMap<Node, Mass>,
    /// The chances to leave the rows that were divided. None if there are rates or payoffs.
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
        self.pivots
            .iter_mut()
            .filter(|_| divisor != Mass::ONE)
            .for_each(|pivots| pivots.push(exits));
        // The last row of a closed class is not divided, and has the time of a round trip.
        if divisor != Mass::ONE || entry(row, GAIN) != Mass::ZERO {
            let own = Truth::of(entry(row, TIME) == Mass::ZERO);
            let time = circuit.sum(self.times[state], own);
            self.times[state] = circuit.quotient(time, divisor);
            let payoffs = row.iter().filter(|entry| !entry.0.takes_mass() && entry.0 != GAIN);
            self.sizes.extend(payoffs.map(|entry| entry.1).chain([self.times[state]]));
            self.sizes.extend(has_rates.then_some(divisor));
        }
    }

    pub fn trap(&mut self, is_trapped: Truth, exits: Mass) {
        self.traps.extend((is_trapped != Truth::TRUE).then_some((is_trapped.node(), exits)));
    }

    /// The tests that fail at an ordinary point. The last state of a closed class has exits only
    /// through other traps, so its test passes for a good reason while those fail.
    fn unusual_traps(&self, circuit: &Circuit) -> Vec<Truth> {
        let mut are_zero = FxHashSet::from_iter([Node::ZERO]);
        let mut unusual = Vec::new();
        for node in circuit.cone(&self.traps.keys().copied().collect::<Vec<_>>()) {
            let is_zero = |node: Node| are_zero.contains(&node);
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
            are_zero.extend(is_zero.then_some(node));
        }
        unusual
    }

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

    /// The truth that it is small enough. An infinity or NaN makes it false.
    pub fn is_small(&mut self, circuit: &mut Circuit) -> Truth {
        // A state is visited at most once over the product of the pivots. That is a cheaper test,
        // and with few of them ordinary points pass it.
        let limit = circuit.float.max_magnification();
        let few = circuit.float.exponent_range() / 60;
        if let Some(pivots) = self.pivots.as_ref().filter(|pivots| pivots.len() <= few as usize) {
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
/// A state is visited at most 1/e times if it has a chance of e to reach an exit without coming back.
/// Dijkstra's search finds such chances, the best first. A state has that of a successor times the
/// least chance of the edge; and whatever its weights are, it has that of its worst successor.
pub fn is_moderate(circuit: &Circuit, system: &System) -> bool {
    let limit = circuit.float.max_magnification();
    let mut known = FxHashMap::<Mass, Interval>::default();
    let mut range = |weight: Mass| *known.entry(weight).or_insert_with(|| circuit.range(weight));
    let mut totals = Vec::new();
    // How many of each state's successors have no chance yet.
    let mut open = Vec::new();
    // Floats that are not negative are ordered as their bits are.
    let mut pending = BinaryHeap::<(u64, StateId)>::new();
    for state in system.states() {
        let row = &system.rows[state];
        let moves = || {
            row.iter().filter(|entry| {
                entry.0.takes_mass() && (system.is_stochastic() || entry.0 != state)
            })
        };
        let total = match system.is_stochastic() {
            true => Interval::exact(1.0),
            false => moves().fold(Interval::exact(0.0), |total, entry| total.add(range(entry.1))),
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
        open.push(moves().filter(|entry| entry.0.is_state()).count());
        let leaves: f64 = moves()
            .filter(|entry| !entry.0.is_state())
            .map(|entry| range(entry.1).low.max(0.0))
            .sum();
        let chance = if open[state] == 0 { 1.0 } else { leaves / total.high };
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
            open[source] -= 1;
            let share = match open[source] {
                0 => 1.0,
                _ => range(weight).low.max(0.0) / totals[source].high,
            };
            pending.push(((share * chance).to_bits(), source));
        }
    }
    true
}
