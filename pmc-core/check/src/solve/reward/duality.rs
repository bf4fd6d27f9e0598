//! Turns a bound on a reward into a bound on time, by the duality of Baier, Haverkort, Hermanns and Katoen.
//!
//! Dividing a state's rates by its rate of reward makes the reward the chain's clock. A state without a
//! reward then takes no time, and is eliminated. A parameter may decide whether a state earns, so each state
//! gets an *entrance*, which takes no time. The entrance leads to the state itself where that earns, and
//! straight on to its successors' entrances where it does not.

use pmc_base::graph::{StateId, Target};
use pmc_circuit::{Circuit, Mass, Truth};

use crate::solve::elimination::eliminate::{Algebra, Elimination, Order, Row};
use crate::solve::elimination::gth::Gth;
use crate::solve::system::column::{Column, NO, REWARD, START, TIME};
use crate::solve::system::{Sums, System, entry};
use crate::solve::{Refusal, Result, Solver};

/// A chain whose clock is a reward.
pub struct Dual {
    /// The states that earn. `NO` is the rate at which mass gets to where it never earns again.
    pub timed: System,
    /// For each wanted state, where it first earns: indices into `timed.wanted`, each with its probability.
    /// `None` stands for never earning.
    pub entrances: Vec<Vec<(Option<usize>, Mass)>>,
    /// Whether plain floats had the range for the elimination.
    pub in_range: Truth,
}

/// The dual of a system whose rows have only states, `START`, and the rate of reward as `TIME`. Mass that
/// stays for ever where nothing is earned has the value `trapped`.
pub fn dual(solver: &mut Solver, system: &System, trapped: Truth) -> Result<Dual> {
    let circuit = &mut *solver.circuit;
    let system = system.clone().lumped(circuit);
    let count = system.size();
    let mut is_timed = Vec::new();
    let wanted = system.wanted.iter().copied();
    let doubled =
        System::reachable(circuit, 2 * count, wanted, Sums::Any, |circuit, node, entries| {
            is_timed.push(node.index() >= count);
            write_doubled_row(circuit, &system, node, entries);
        });
    let may_lie_in_bscc = vec![true; is_timed.len()];
    let mut algebra = Entrances {
        inner: Gth::new(circuit, &doubled, &may_lie_in_bscc, solver.tuning.max_products()),
        is_timed: &is_timed,
    };
    let rows = Elimination::new(&mut algebra, doubled.owned_rows())
        .run(&doubled.wanted, &Order::FewestProducts)
        .ok_or(Refusal::TooLarge)?;
    let in_range = algebra.inner.in_range();

    let entrances =
        doubled.wanted.iter().map(|wanted| &rows[wanted.state().expect("no entrance is an exit")]);
    let mut reached: Vec<StateId> =
        entrances.clone().flatten().filter_map(|entry| entry.0.state()).collect();
    reached.sort_unstable();
    reached.dedup();
    let timed = System::reachable(
        circuit,
        rows.len(),
        reached.iter().copied(),
        Sums::Any,
        |circuit, state, entries| {
            entries.extend(&rows[state]);
            entries.push((REWARD, circuit.product(entry(&rows[state], NO), trapped)));
        },
    );
    // The only exit is that of trapped mass.
    let place = |&(column, chance): &(Column, Mass)| {
        (column.state().and_then(|state| reached.binary_search(&state).ok()), chance)
    };
    let entrances: Vec<_> =
        entrances.map(|row| row.iter().map(place).collect::<Vec<_>>()).collect();
    Ok(Dual { timed, entrances, in_range })
}

/// Writes a row of the doubled system. With n states, node s is the entrance of state s, and node n + s is
/// the state itself.
fn write_doubled_row(
    circuit: &mut Circuit,
    system: &System,
    node: StateId,
    entries: &mut Vec<(Column, Mass)>,
) {
    let count = system.size();
    let state = StateId::new(node.index() % count);
    let reward = system.entry(state, TIME);
    let earns = circuit.is_present(reward);
    let earns_nothing = circuit.not(earns);
    let edges = system.rows[state].iter().filter(|entry| entry.0.is_state() && entry.0 != state);
    if node == state {
        entries.push((StateId::new(count + state.index()).into(), earns.mass()));
        entries.extend(edges.map(|&(target, rate)| (target, circuit.product(earns_nothing, rate))));
    } else {
        let clock = circuit.sum(reward, earns_nothing);
        entries.push((START, system.entry(state, START)));
        entries.extend(edges.map(|&(target, rate)| {
            let rate = circuit.product(earns, rate);
            (target, circuit.quotient(rate, clock))
        }));
    }
}

/// Eliminates the entrances, and keeps the states.
struct Entrances<'a> {
    inner: Gth<'a>,
    is_timed: &'a [bool],
}

impl Algebra for Entrances<'_> {
    type Weight = Mass;

    fn sum(&mut self, a: &Mass, b: &Mass) -> Mass {
        self.inner.sum(a, b)
    }

    fn product(&mut self, a: &Mass, b: &Mass) -> Mass {
        self.inner.product(a, b)
    }

    fn close(&mut self, state: StateId, row: &mut Row<Mass>, self_loop: Option<Mass>) -> bool {
        !self.is_timed[state] && self.inner.close(state, row, self_loop)
    }

    fn substituted(&mut self, from: StateId, into: StateId, weight: &Mass) -> bool {
        self.inner.substituted(from, into, weight)
    }
}
