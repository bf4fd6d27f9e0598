//! The graph algorithms on models small enough to see through.

use super::*;

/// Builds a Markov automaton from the targets of each action of each state.
fn automaton(states: &[&[&[usize]]]) -> Explicit {
    let mut choices = Choices::default();
    for actions in states {
        choices.push(actions.iter().map(|_| true));
    }
    let row = |targets: &&[usize]| {
        targets.iter().map(|&target| (StateId::new(target), Mass::ONE)).collect::<Vec<_>>()
    };
    Explicit::new(
        Time::Continuous,
        1,
        Some(choices),
        states.iter().copied().flatten().map(row).collect(),
    )
}

/// The first two states can pass the turn for ever, or try until they reach the third.
fn patient() -> Explicit {
    automaton(&[&[&[1]], &[&[0], &[0, 2]], &[]])
}

#[test]
fn the_graph_tells_the_best_scheduler_from_the_worst() {
    let model = patient();
    let goal = [false, false, true];
    assert_eq!(
        (model.prob1(&goal, true), model.prob1(&goal, false)),
        (vec![true; 3], goal.to_vec())
    );
    assert_eq!(
        (model.may_reach(&goal, true), model.may_reach(&goal, false)),
        (vec![true; 3], goal.to_vec())
    );
}

#[test]
fn a_choice_with_two_edges_into_the_goal_counts_once() {
    let model = automaton(&[&[&[1, 2], &[3]], &[], &[], &[]]);
    assert!(!model.may_reach(&[false, true, true, false], false)[0]);
    assert!(model.may_reach(&[false, true, false, true], false)[0]);
}

#[test]
fn an_end_component_has_the_choices_that_stay() {
    let model = patient();
    let graph = Graph::new(&model, &|_| true);
    let EndComponents { firsts, stays } = graph.end_components(true, &|_| true);
    assert_eq!((firsts, stays), ([0, 0, 2].map(StateId::new).to_vec(), vec![true, true, false]));
    let without_return = graph.end_components(true, &|choice| choice.index() != 1);
    assert_eq!(without_return.stays, [false; 3]);
}

#[test]
fn an_edge_that_may_be_0_proves_nothing_and_can_trap() {
    let model = automaton(&[&[&[0, 1]], &[]]);
    let graph = Graph::new(&model, &|_| false);
    assert_eq!(
        [true, false].map(|surely| graph.prob1(&[false, true], surely, &|_| true)[0]),
        [false, true]
    );
    assert_eq!(
        [true, false].map(|surely| graph.end_components(surely, &|_| true).stays[0]),
        [false, true]
    );
}

#[test]
fn actions_are_ordered_unless_they_form_a_cycle() {
    let order = automaton(&[&[&[1], &[2]], &[&[2]], &[&[3]], &[]]).urgent_order();
    assert_eq!(order, Ok([2, 1, 0].map(StateId::new).to_vec()));
    assert_eq!(patient().urgent_order(), Err(ZenoCycle([0, 1].map(StateId::new).to_vec())));
}
