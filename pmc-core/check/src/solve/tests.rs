//! The solvers on systems small enough to solve by hand.

use pmc_base::graph::StateId;
use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::{Circuit, Handle, Mass, Number, Truth};

use super::reward::occupation::occupation;
use super::*;

type Rows<'a> = &'a [&'a [(Column, i64)]];

fn to(state: usize) -> Column {
    StateId::new(state).into()
}

/// A system of integer rates, in which the first state is wanted.
fn system(circuit: &mut Circuit, rows: Rows) -> System {
    System::reachable(circuit, rows.len(), [to(0)], Sums::Any, |circuit, state, entries| {
        let row = rows[state].iter();
        entries.extend(row.map(|&(column, rate)| (column, circuit.constant_mass(rate.into()))));
    })
}

/// The constant that `solve` gives for the first state of the system of `rows`.
fn solved<T: Handle>(
    rows: Rows,
    solve: impl FnOnce(&mut Solver, System) -> Result<Vec<T>>,
) -> Scalar {
    let mut circuit = Circuit::new(Float::F64, 0, 1 << 10, pmc_base::scalar::Field::FIRST);
    let system = system(&mut circuit, rows);
    let values =
        solve(&mut Solver::new(&mut circuit, Tuning::FOR_TESTS, Budget::NONE), system).unwrap();
    circuit.value(values[0]).unwrap().clone()
}

#[test]
fn elimination_gives_exact_fractions() {
    let absorbed = |rows, goal| solved(rows, |solver, system| absorb(solver, system, goal));
    let ruin: Rows = &[&[(NO, 1), (to(1), 2)], &[(to(0), 1), (YES, 2)]];
    assert_eq!(absorbed(ruin, Goal::Reach), Scalar::fraction(4, 7));
    assert_eq!(absorbed(ruin, Goal::Miss), Scalar::fraction(3, 7));
    let queue: Rows = &[&[(to(1), 2), (REWARD, 1)], &[(to(0), 1), (YES, 2), (REWARD, 1)]];
    assert_eq!(absorbed(queue, Goal::ReachabilityReward), Scalar::fraction(5, 4));
    let unit: Rows = &[&[(to(1), 1), (REWARD, 1), (TIME, 1)], &[(to(0), 3), (TIME, 1)]];
    assert_eq!(absorbed(unit, Goal::LongRun { is_probability: true }), Scalar::fraction(3, 4));
}

#[test]
fn a_time_bound_encloses_the_exponential() {
    let decay = solved(&[&[(to(1), 2)], &[(START, 1)]], |solver, system| {
        transient(solver, &system, Mass::ONE)
    });
    let computed = decay.interval();
    let exact = -f64::exp_m1(-2.0);
    assert!(computed.low <= exact && exact <= computed.high && computed.high - computed.low < 1e-9);
}

#[test]
fn lumping_merges_only_states_with_the_same_rates() {
    let circuit = &mut Circuit::new(Float::F64, 0, 1 << 10, pmc_base::scalar::Field::FIRST);
    let fan: Rows = &[&[(to(1), 1), (to(2), 2), (to(3), 3)], &[(YES, 5)], &[(YES, 5)], &[(YES, 6)]];
    let lumped = system(circuit, fan).lumped(circuit);
    assert_eq!(lumped.size(), 3);
    assert_eq!(circuit.value(lumped.entry(StateId::new(0), to(1))), Some(&3.into()));
}

#[test]
fn a_path_may_go_on_for_ever_only_in_the_greatest_fixpoint() {
    let exists = |rows, kind| {
        solved(rows, |solver, system| {
            let support = system.support(solver.circuit);
            fixpoint(solver, &support, kind)
        }) == Scalar::ONE
    };
    let ring: Rows = &[&[(to(1), 1)], &[(to(0), 1)]];
    let dead_end: Rows = &[&[(to(1), 1)], &[(NO, 1)]];
    assert!(
        exists(ring, Fixpoint::Max)
            && !exists(ring, Fixpoint::Min)
            && !exists(dead_end, Fixpoint::Max)
    );
}

#[test]
fn steps_agree_whether_they_are_written_out_or_a_loop() {
    // x = x + 1, from 5. Exact fractions run out of work long before the second bound.
    let counter: Rows = &[&[(to(0), 1), (REWARD, 1), (START, 5)]];
    for count in [3, 1_000_000] {
        let computed =
            solved(counter, |solver, system| after_steps(solver, &system, count, false)).interval();
        let want = (5 + count) as f64;
        // Each step adds at most 6 units of roundoff, on either side.
        let width = 7.0 * count as f64 * f64::EPSILON * want;
        assert!(
            computed.low <= want && want <= computed.high && computed.high - computed.low < width
        );
    }
}

#[test]
fn a_reward_as_the_clock_skips_a_state_that_earns_nothing() {
    // The second state earns 4 in a unit of time, so it is left at the rate 1/2 for each unit earned.
    let rows: Rows = &[&[(to(1), 7)], &[(to(2), 2), (TIME, 4)], &[(START, 1), (TIME, 1)]];
    let computed =
        solved(rows, |solver, system| until_earned(solver, &system, Mass::ONE, Truth::FALSE));
    assert!((computed.to_f64() + f64::exp_m1(-0.5)).abs() < 1e-10);
}

#[test]
fn an_occupation_time_is_bounded_by_the_earlier_of_its_two_limits() {
    // Earning 2 in a unit of time, the jump must come by 1/2 for the reward to stay within 1.
    let computed = solved(&[&[]], |solver, _| {
        let circuit = &mut *solver.circuit;
        let mut levels = Levels::default();
        let two = circuit.constant(2.into());
        let three = circuit.constant_mass(3.into());
        let rows = [
            [(to(1), three), levels.entry(circuit, two)],
            [(START, Mass::ONE), levels.entry(circuit, Number::ZERO)],
        ];
        let system = System::reachable(circuit, 2, [to(0)], Sums::Any, |_, state, row| {
            row.extend(rows[state.index()])
        });
        occupation(solver, system, &levels, Number::ONE, Number::ONE)
    });
    assert!((computed.to_f64() + f64::exp_m1(-1.5)).abs() < 1e-9);
}
