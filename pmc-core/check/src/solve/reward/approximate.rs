//! Two more ways to bound both time and a reward, from Baier, Haverkort, Hermanns and Katoen. Each
//! turns the reward into layers of states, and neither has an error bound.
//!
//! They take the systems of `occupation`, but with each state's rate of reward as its entry of `TIME`.

use pmc_base::graph::{StateId, Target};
use pmc_base::scalar::{Rational, Scalar, gcd};
use pmc_circuit::{Handle, Mass, Node, Number};

use crate::solve::system::column::{BEYOND, NO, REWARD, START, TIME};
use crate::solve::system::{Sums, System};
use crate::solve::{Refusal, Result, Solver};

/// Numbers the states of `count` copies of a system that has `width` states. A layer stands for an amount of
/// reward.
#[derive(Clone, Copy)]
struct Layers {
    count: u64,
    width: usize,
}

impl Layers {
    fn new(solver: &Solver, system: &System, count: u64) -> Result<Self> {
        let entries = count.saturating_mul(system.rows.entries().len() as u64);
        if entries > solver.tuning.max_operations {
            return Err(Refusal::TooLarge);
        }
        Ok(Self { count, width: system.size() })
    }

    fn states(self) -> usize {
        self.count as usize * self.width
    }

    fn copy(self, layer: u64, state: StateId) -> StateId {
        StateId::new(layer as usize * self.width + state.index())
    }

    /// The layer and the original state of a copy.
    fn split(self, copy: StateId) -> (u64, StateId) {
        ((copy.index() / self.width) as u64, StateId::new(copy.index() % self.width))
    }
}

/// Approximates the bound on the reward by a random bound with the same mean, the sum of `phases` exponential
/// phases. Returns a system that has only a time bound.
pub fn erlang(solver: &mut Solver, system: &System, bound: Number, phases: u32) -> Result<System> {
    let system = system.clone().lumped(solver.circuit);
    let layers = Layers::new(solver, &system, phases.into())?;
    let circuit = &mut *solver.circuit;
    let phase_count = circuit.constant_mass(i64::from(phases).into());
    let bound = circuit.mass(bound);
    let phase_rate = circuit.quotient(phase_count, bound);
    let wanted = system.wanted.iter().copied();
    let layered =
        System::reachable(circuit, layers.states(), wanted, Sums::Any, |circuit, copy, entries| {
            let (layer, state) = layers.split(copy);
            for &(column, weight) in &system.rows[state] {
                match column {
                    TIME if layer + 1 == layers.count => {
                        let rate = circuit.product(weight, phase_rate);
                        entries.extend([
                            (NO, rate),
                            (REWARD, circuit.product(rate, system.entry(state, BEYOND))),
                        ]);
                    }
                    TIME => entries.push((
                        layers.copy(layer + 1, state).into(),
                        circuit.product(weight, phase_rate),
                    )),
                    START => entries.push((START, weight)),
                    _ => entries.extend(
                        column.state().map(|target| (layers.copy(layer, target).into(), weight)),
                    ),
                }
            }
        });
    Ok(layered)
}

/// Approximates the chain by one in which time and reward advance in `steps` equal steps, each with at most
/// one jump (Tijms and Veldman). Returns a system that has only a step bound. The bounds and the rates of
/// reward must be exact constants.
pub fn discretised(
    solver: &mut Solver,
    system: &System,
    duration: Number,
    bound: Number,
    steps: u32,
) -> Result<System> {
    let system = system.clone().lumped(solver.circuit);
    let exact = |node: Node| {
        solver.circuit.value(node).and_then(Scalar::exact).cloned().ok_or(Refusal::NeedsConstants)
    };
    let rewards: Vec<Rational> = system
        .states()
        .map(|state| exact(system.entry(state, TIME).node()))
        .collect::<Result<Vec<_>>>()?;
    let step = &exact(duration.node())? / &i64::from(steps).into();
    // The largest amount of which the reward of every step is a multiple.
    let unit = rewards.iter().fold(Rational::ZERO, |unit, reward| {
        let (a, b) = unit.parts();
        let (c, d) = (reward * &step).parts();
        Rational::new(gcd(&(a * &d), &(c * &b)), b * d)
    });
    let in_units = |amount: Rational| {
        if unit.is_zero() {
            return 0;
        }
        (&amount / &unit).floor().to_integer().map_or(u64::MAX, i64::unsigned_abs)
    };
    let layers = Layers::new(solver, &system, in_units(exact(bound.node())?).saturating_add(1))?;

    let circuit = &mut *solver.circuit;
    let length = circuit.constant_mass(Scalar::Exact(step.clone()));
    let wanted = system.wanted.iter().copied();
    let layered =
        System::reachable(circuit, layers.states(), wanted, Sums::One, |circuit, copy, entries| {
            let (layer, state) = layers.split(copy);
            entries.push((START, system.entry(state, START)));
            let next = in_units(&rewards[state] * &step).saturating_add(layer);
            if next >= layers.count {
                return entries.push((REWARD, system.entry(state, BEYOND)));
            }
            // Dividing by the total makes these weights probabilities, however large a rate is.
            let jumps = system.rows[state]
                .iter()
                .filter_map(|&(column, rate)| Some((column.state()?, rate)));
            let (mut targets, mut odds): (Vec<StateId>, Vec<Mass>) = jumps
                .filter(|&(target, _)| target != state)
                .map(|(target, rate)| (target, circuit.product(rate, length)))
                .unzip();
            targets.push(state);
            odds.push(Mass::ONE);
            let total = circuit.total_mass(&odds);
            let chance =
                |(target, odds)| (layers.copy(next, target).into(), circuit.share(odds, total));
            entries.extend(targets.into_iter().zip(odds).map(chance));
        });
    Ok(layered)
}
