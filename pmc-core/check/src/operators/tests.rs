//! The operators on a chain whose values are known from their definitions.

use pmc_base::graph::StateId;
use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::Explicit;
use pmc_model::Time;

use super::*;
use crate::solve::{Budget, Solver, Tuning};

const FIRST: [StateId; 1] = [StateId::new(0)];

/// A chain whose first state goes to two absorbing states, with the given weights.
fn fork(circuit: &mut Circuit, time: Time, weights: [Scalar; 2]) -> Explicit {
    let [a, b] = weights.map(|weight| circuit.constant_mass(weight));
    let rows = [vec![(1, a), (2, b)], vec![(1, Mass::ONE)], vec![(2, Mass::ONE)]];
    let rows = rows.map(|row| row.into_iter().map(|(target, mass)| (StateId::new(target), mass)));
    Explicit::new(time, 1, None, rows.into_iter().collect())
}

fn eventually_second(circuit: &mut Circuit, negated: bool) -> Until {
    Until::new(
        circuit,
        vec![Truth::TRUE; 3],
        [false, true, false].map(Truth::of).to_vec(),
        None,
        negated,
    )
}

fn probability(circuit: &mut Circuit, chain: &Explicit, paths: Paths) -> f64 {
    let solver = &mut Solver::new(circuit, Tuning::FOR_TESTS, Budget::NONE);
    let values = value(solver, chain, &Objective::Probability(paths), &FIRST).unwrap();
    circuit.value(values[0]).unwrap().to_f64()
}

#[test]
fn a_path_and_its_negation_share_the_mass() {
    let circuit = &mut Circuit::new(Float::F64, 0, 1 << 10, pmc_base::scalar::Field::FIRST);
    let chain = fork(circuit, Time::Discrete, [Scalar::fraction(1, 4), Scalar::fraction(3, 4)]);
    for (wait, end, want) in
        [(0, None, 0.25), (0, Some(0), 0.0), (1, Some(1), 0.25), (5, None, 0.25)]
    {
        let [plain, negated] = [false, true].map(|negated| {
            let until = eventually_second(circuit, negated);
            probability(
                circuit,
                &chain,
                Paths::Until(until, Bound::Steps(wait, Option::<u64>::map(end, Into::into))),
            )
        });
        assert_eq!((plain, negated), (want, 1.0 - want), "from {wait} to {end:?}");
    }
}

#[test]
fn a_jump_must_fall_into_its_interval_but_an_until_may_have_arrived_earlier() {
    let circuit = &mut Circuit::new(Float::F64, 0, 1 << 10, pmc_base::scalar::Field::FIRST);
    let chain = fork(circuit, Time::Continuous, [1.into(), 3.into()]);
    let start = circuit.constant(Scalar::fraction(1, 2));
    let interval = TimeInterval::new(circuit, start, Some(Number::ONE), [false; 2]);
    let until = eventually_second(circuit, false);
    let next = Paths::TimedNext {
        targets: until.succeeds.clone(),
        interval,
        reward: None,
        negated: false,
    };
    let survives = |time: f64| (-4.0 * time).exp();
    assert!(
        (probability(circuit, &chain, next) - (survives(0.5) - survives(1.0)) / 4.0).abs() < 1e-10
    );
    let until = Paths::Until(until, Bound::Time(interval));
    assert!((probability(circuit, &chain, until) - (1.0 - survives(1.0)) / 4.0).abs() < 1e-10);
}

#[test]
fn a_state_behind_an_edge_of_weight_0_is_not_reachable() {
    let circuit = &mut Circuit::new(Float::F64, 0, 1 << 10, pmc_base::scalar::Field::FIRST);
    let chain = fork(circuit, Time::Continuous, [0.into(), 3.into()]);
    let all: Vec<StateId> = chain.states().collect();
    let reached =
        reachable(&mut Solver::new(circuit, Tuning::FOR_TESTS, Budget::NONE), &chain, &all)
            .unwrap();
    assert_eq!(reached, [true, false, true].map(Truth::of));
}
