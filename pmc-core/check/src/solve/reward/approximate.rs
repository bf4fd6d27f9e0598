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

/// So many copies of the states of a system.
#[derive(Clone, Copy)]
struct Layers {
    count: u64,
    width: usize,
}

impl Layers {
    fn new(solver: &Solver, system: &System, count: u64) -> Result<Self> {
        let entries = count.saturating_mul(system.rows.entries().len() as u64);
        (entries <= solver.tuning.max_operations)
            .then_some(Self { count, width: system.size() })
            .ok_or(Refusal::TooLarge)
    }

    fn states(self) -> usize {
        self.count as usize * self.width
    }

    fn copy(self, layer: u64, state: StateId) -> StateId {
        StateId::new(layer as usize * self.width + state.index())
    }

    fn split(self, copy: StateId) -> (u64, StateId) {
        ((copy.index() / self.width) as u64, StateId::new(copy.index() % self.width))
    }
}

/// The system of a time bound, in which the bound on the reward has become a random one with the same mean: the sum of so many exponential phases.
pub fn erlang(solver: &mut Solver, system: &System, bound: Number, phases: u32) -> Result<System> {
    let system = system.clone().lumped(solver.circuit);
    let layers = Layers::new(solver, &system, phases.into())?;
    let circuit = &mut *solver.circuit;
    let many = circuit.constant_mass(i64::from(phases).into());
    let bound = circuit.mass(bound);
    let pace = circuit.quotient(many, bound);
    let wanted = system.wanted.iter().copied();
    let layered =
        System::reachable(circuit, layers.states(), wanted, Sums::Any, |circuit, copy, entries| {
            let (layer, state) = layers.split(copy);
            for &(column, weight) in &system.rows[state] {
                match column {
                    TIME if layer + 1 == layers.count => {
                        let rate = circuit.product(weight, pace);
                        entries.extend([
                            (NO, rate),
                            (REWARD, circuit.product(rate, system.entry(state, BEYOND))),
                        ]);
                    }
                    TIME => entries.push((
                        layers.copy(layer + 1, state).into(),
                        circuit.product(weight, pace),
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

/// The system of a step bound, in which time and reward advance in so many equal steps, each with at most one jump (Tijms and Veldman).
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
    let in_units = |amount: Rational| match unit.is_zero() {
        true => 0,
        false => (&amount / &unit).floor().to_integer().map_or(u64::MAX, i64::unsigned_abs),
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
            // Dividing by the total keeps these probabilities however large a rate is.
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
