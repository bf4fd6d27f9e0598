//! Prob0 and Prob1: the states whose value follows from the graph alone.

use pmc_base::graph::StateId;
use pmc_circuit::Circuit;

use super::System;
use super::column::{Column, NO, REWARD, YES};
use super::goal::Goal;

/// Replaces by an exit each state whose value follows from the graph. A state that cannot reach the target
/// still cannot where a parametric edge is 0. A state that reaches it almost surely may cease to, so that
/// conclusion is drawn only where no trap can form.
pub fn with_prob0_and_prob1(circuit: &mut Circuit, mut system: System, goal: Goal) -> System {
    let mut graph = system.graph();
    let may_lie_in_bscc = system.may_lie_in_bscc(circuit, &graph);
    if matches!(goal, Goal::LongRun { .. }) && may_lie_in_bscc.contains(&false) {
        // What is earned on the way to a closed class does not count.
        system =
            system.rewritten(circuit, system.wanted.clone(), system.sums, |_, state, entries| {
                let row = system.rows[state].iter();
                entries.extend(row.filter(|entry| entry.0.takes_mass() || may_lie_in_bscc[state]));
            });
        graph = system.graph();
    }
    let sources = graph.sources;
    let reaching = |columns: &[Column], more: Vec<StateId>| {
        sources.reach(system.states_with(columns).chain(more), |_, _| true)
    };
    let mut standins: Vec<Column> = system.states().map(Column::from).collect();
    let mut decide_others = |exit: Column, undecided: &[bool]| {
        for (standin, &is_undecided) in standins.iter_mut().zip(undecided) {
            if !is_undecided {
                *standin = exit;
            }
        }
    };
    if matches!(goal, Goal::TotalReward | Goal::LongRun { .. }) {
        decide_others(NO, &reaching(&[REWARD], Vec::new()));
    } else {
        let can_reach_target = reaching(&[YES], Vec::new());
        let may_miss =
            system.states().filter(|&state| may_lie_in_bscc[state] || !can_reach_target[state]);
        decide_others(YES, &reaching(&[NO, REWARD], may_miss.collect()));
        decide_others(NO, &can_reach_target);
        if goal == Goal::ReachabilityReward {
            let lost = system.states().filter(|&state| {
                !can_reach_target[state] || circuit.is_positive(system.entry(state, NO))
            });
            let infinite = sources.reach(lost, |_, weight| circuit.is_positive(weight));
            decide_others(NO, &infinite.iter().map(|infinite| !infinite).collect::<Vec<_>>());
        }
    }
    drop(sources);
    system.redirected(circuit, &standins)
}
