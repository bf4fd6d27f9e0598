//! Independent units that fail and are repaired, whose joint chances are products of closed forms.

use pmc_base::scalar::Float;

use super::*;
use crate::solve::Budget;
use crate::solve::{Sums, Tuning};

/// In a state, each bit is a unit that is down. The value is the chance that all are, at time 1.
fn units(circuit: &mut Circuit, rates: &[[i64; 2]], payoff: Column, wanted: usize) -> System {
    let states = 1 << rates.len();
    System::reachable(
        circuit,
        states,
        StateId::below(wanted),
        Sums::Any,
        |circuit, state, entries| {
            for (unit, rates) in rates.iter().enumerate() {
                let rate = circuit.constant_mass(rates[state.index() >> unit & 1].into());
                entries.push((StateId::new(state.index() ^ 1 << unit).into(), rate));
            }
            entries.extend((state.index() == states - 1).then_some((payoff, Mass::ONE)));
        },
    )
}

fn is_down([fail, repair]: [i64; 2], was_down: bool, time: f64) -> f64 {
    let (limit, decay) = (fail as f64 / (fail + repair) as f64, -(fail + repair) as f64 * time);
    if was_down { limit + (1.0 - limit) * decay.exp() } else { -limit * decay.exp_m1() }
}

fn values(rates: &[[i64; 2]], payoff: Column, wanted: usize) -> Vec<Interval> {
    let circuit = &mut Circuit::new(Float::F64, 0, 64, pmc_base::scalar::Field::FIRST);
    let system = units(circuit, rates, payoff, wanted);
    let chain = Uniformised::of(circuit, &system).unwrap();
    let tuning = Tuning { max_operations: 1 << 20, accuracy: 1e-8, ..Tuning::FOR_TESTS };
    chain.values(&Solver::new(circuit, tuning, Budget::NONE), wanted).unwrap()
}

#[track_caller]
fn assert_encloses(enclosure: Interval, want: f64) {
    let slack = 1e-13 * want;
    let width = enclosure.high - enclosure.low;
    assert!(
        enclosure.low <= want + slack && want - slack <= enclosure.high && width <= 1e-7 * want,
        "{enclosure:?} for {want:e}"
    );
}

#[test]
fn both_ways_enclose_the_product_of_the_units() {
    let brisk: Vec<[i64; 2]> = (1..=11).map(|unit| [unit, 13 - unit]).collect();
    let rare: Vec<[i64; 2]> = (1..=7).map(|unit| [1, 1_000 * unit]).collect();
    let long = [[200_000, 300_000], [100_000, 700_000], [500_000, 900_000]];
    for (rates, wanted) in
        [&brisk[..], &rare, &long].into_iter().flat_map(|rates| [(rates, 1), (rates, 8)])
    {
        for (state, enclosure) in values(rates, START, wanted).into_iter().enumerate() {
            let down =
                |(unit, &rates): (usize, &[i64; 2])| is_down(rates, state >> unit & 1 == 1, 1.0);
            assert_encloses(enclosure, rates.iter().enumerate().map(down).product());
        }
    }
}

#[test]
fn a_gain_adds_up_to_the_integral() {
    for ([fail, repair], wanted) in
        [([2, 3], 1), ([2, 3], 4), ([1, 2_000_000], 1), ([1, 2_000_000], 4)]
    {
        // Two like units are both down with the square of one's chance.
        let (limit, total) = (fail as f64 / (fail + repair) as f64, (fail + repair) as f64);
        let want = limit
            * limit
            * (1.0 + 2.0 * (-total).exp_m1() / total - (-2.0 * total).exp_m1() / (2.0 * total));
        assert_encloses(values(&[[fail, repair]; 2], REWARD, wanted)[0], want);
    }
}
