//! Graph analysis: finds the states whose optimal value is 0, 1 or infinite at every valid point, and merges end
//! components.
//!
//! An edge that may be 0 counts as present or as absent, whichever makes the conclusion hold at every point.

use pmc_base::graph::{ChoiceId, Sparse, StateId};
use pmc_circuit::{Circuit, Mass, Truth};
use pmc_explore::explicit::{EndComponents, Graph, complement};

use super::problem::{End, Next, Problem, Repeats};
use super::{Aim, Optimisation};

struct GraphAnalysis<'a> {
    problem: &'a Problem,
    graph: Graph<'a>,
    circuit: &'a Circuit,
}

impl Problem {
    /// Turns the decided states into ends, and drops the choices that surely have the worst value. Each end
    /// component that earns nothing and that the scheduler wants to leave becomes one state, with the choices that
    /// leave it.
    pub(crate) fn without_decided(self, circuit: &mut Circuit, optimisation: Optimisation) -> Self {
        let is_sure = |weight: Mass| circuit.is_positive(weight);
        let analysis =
            GraphAnalysis { problem: &self, graph: Graph::new(&self.model, &is_sure), circuit };
        let ends = analysis.ends(optimisation);
        let model = &self.model;
        // If staying for ever suits the scheduler, the states where it can do so have been decided already.
        let stays_unwillingly = optimisation.maximises != optimisation.aim.traps_are_high();
        let mut is_usable = vec![false; model.choice_count()];
        for (state, choice) in model.all_choices().filter(|_| stays_unwillingly) {
            is_usable[choice] = ends[state].is_none() && model.reward(choice) == Mass::ZERO;
        }
        let EndComponents { firsts, stays } =
            analysis.graph.end_components(true, &|choice| is_usable[choice]);
        drop(analysis);
        let members =
            Sparse::grouped(self.size(), self.open_states().map(|state| (firsts[state], state)));
        let worst = if optimisation.maximises {
            End::ZERO
        } else if optimisation.aim.is_probability() {
            End::ONE
        } else {
            End::INFINITE
        };
        let replacement =
            |state: StateId| ends[state].map_or(Next::State(firsts[state]), Next::End);
        self.rewritten(circuit, Repeats::Dropped, replacement, |circuit, first, draft| {
            let is_worst = |choice: ChoiceId| {
                let mut edges = model.edges(choice).iter();
                if worst == End::INFINITE {
                    edges.any(|edge| ends[edge.0] == Some(worst) && circuit.is_positive(edge.1))
                } else {
                    model.reward(choice) == Mass::ZERO
                        && edges.all(|edge| ends[edge.0] == Some(worst))
                }
            };
            let choices = members[first].iter().flat_map(|&state| model.choices(state));
            let mut useful =
                choices.filter(|&choice| !stays[choice] && !is_worst(choice)).peekable();
            if useful.peek().is_none() {
                draft.add([(Next::End(worst), Mass::ONE)], Mass::ZERO, false);
            }
            for choice in useful {
                draft.copy(model, choice);
            }
        })
    }

    /// When the least reward is sought, drops each choice whose value is surely infinite. A state that has only
    /// such choices keeps its first.
    pub(crate) fn without_endless_choices(
        self,
        circuit: &mut Circuit,
        optimisation: Optimisation,
    ) -> Self {
        let model = &self.model;
        if optimisation.maximises || !self.ends.contains(&Some(End::INFINITE)) {
            return self;
        }
        self.rewritten(circuit, Repeats::Dropped, Next::State, |circuit, state, draft| {
            let is_endless = |edge: &(StateId, Mass)| {
                self.ends[edge.0] == Some(End::INFINITE) && circuit.is_positive(edge.1)
            };
            let finite =
                model.choices(state).filter(|&choice| !model.edges(choice).iter().any(is_endless));
            let fallback = model.choices(state).take(usize::from(finite.clone().next().is_none()));
            for choice in finite.chain(fallback) {
                draft.copy(model, choice);
            }
        })
    }

    /// For a bounded question, turns a state into an end if its optimal paths earn nothing and meet only states
    /// whose last value is 0, or only states whose last value is 1. `starts` has the last value of each state of
    /// the explored model.
    pub(crate) fn without_settled(
        self,
        circuit: &mut Circuit,
        starts: &[Mass],
        optimisation: Optimisation,
    ) -> Self {
        let graph = Graph::new(&self.model, &|_| true);
        let mut ends = self.ends.clone();
        let extremes: &[End] =
            if optimisation.aim.is_probability() { &[End::ZERO, End::ONE] } else { &[End::ZERO] };
        for &end in extremes {
            let last_value = |state: StateId| {
                self.ends[state].unwrap_or_else(|| End::of(starts[self.origins[state]]))
            };
            let others: Vec<_> =
                self.model.states().map(|state| last_value(state) != end).collect();
            let kept =
                self.avoiding_for_free(&graph, others, optimisation.maximises == (end == End::ONE));
            for state in self.model.states().filter(|&state| kept[state]) {
                ends[state] = Some(end);
            }
        }
        drop(graph);
        self.with_ends(circuit, &ends)
    }

    /// The states from which no path meets a state of `others` or earns a reward: under some scheduler if
    /// `scheduler_helps`, and otherwise under every scheduler.
    fn avoiding_for_free(
        &self,
        graph: &Graph,
        others: Vec<bool>,
        scheduler_helps: bool,
    ) -> Vec<bool> {
        let is_free = |choice: ChoiceId| self.model.reward(choice) == Mass::ZERO;
        if scheduler_helps {
            return complement(&graph.force(others, false, &is_free));
        }
        let differs = |state: StateId| others[state] || !self.model.choices(state).all(is_free);
        complement(&graph.reach(
            self.model.states().map(differs).collect::<Vec<_>>(),
            false,
            &|_| true,
        ))
    }
}

impl GraphAnalysis<'_> {
    /// The ends of the problem, with an end added for each state that the graph decides.
    fn ends(&self, optimisation: Optimisation) -> Vec<Option<End>> {
        let mut ends = self.problem.ends.clone();
        let mut decide = |states: Vec<bool>, end: End| {
            for (slot, is_decided) in ends.iter_mut().zip(states) {
                if is_decided {
                    *slot = Some(end);
                }
            }
        };
        decide(
            self.surely(End::ZERO, !optimisation.maximises, !optimisation.aim.traps_are_high()),
            End::ZERO,
        );
        if optimisation.aim.is_probability() {
            decide(
                self.surely(End::ONE, optimisation.maximises, optimisation.aim.traps_are_high()),
                End::ONE,
            );
        } else {
            decide(self.infinite(optimisation), End::INFINITE);
        }
        ends
    }

    /// For each state, whether it is an end for which `holds` is true.
    fn with_end(&self, holds: impl Fn(End) -> bool) -> Vec<bool> {
        self.problem.ends.iter().map(|end| end.is_some_and(&holds)).collect()
    }

    /// Whether a choice earns nothing at any point.
    fn is_free(&self, choice: ChoiceId) -> bool {
        self.problem.model.reward(choice) == Mass::ZERO
    }

    /// The states whose optimal value is `end`, which is the least or the greatest possible value.
    /// `scheduler_helps` says whether the scheduler aims for that value, and `traps_have_it` whether a path that
    /// never reaches an end has it.
    fn surely(&self, end: End, scheduler_helps: bool, traps_have_it: bool) -> Vec<bool> {
        let goal = self.with_end(|other| other == end);
        match (scheduler_helps, traps_have_it) {
            (_, true) => self.problem.avoiding_for_free(
                &self.graph,
                self.with_end(|other| other != end),
                scheduler_helps,
            ),
            (true, false) => self.graph.prob1(&goal, true, &|choice| self.is_free(choice)),
            (false, false) => {
                let avoiding = complement(&self.graph.force(goal, true, &|_| true));
                self.problem.avoiding_for_free(&self.graph, avoiding, false)
            }
        }
    }

    /// The states whose optimal reward is infinite at every valid point.
    fn infinite(&self, Optimisation { aim, maximises }: Optimisation) -> Vec<bool> {
        let model = &self.problem.model;
        let graph = &self.graph;
        let mut goal = self.with_end(|end| (end.is_infinite == Truth::TRUE) == maximises);
        let earns = |choice: ChoiceId| self.circuit.is_positive(model.reward(choice));
        if maximises {
            let EndComponents { stays, .. } = graph.end_components(true, &|_| true);
            let endless = model
                .all_choices()
                .filter(|&(_, choice)| stays[choice] && (aim == Aim::Reward || earns(choice)));
            for (state, _) in endless {
                goal[state] = true;
            }
            return graph.reach(goal, true, &|_| true);
        } else if aim == Aim::Total {
            let must_earn = graph.force(self.with_end(|_| true), true, &|choice| !earns(choice));
            for state in self.problem.open_states() {
                goal[state] = !must_earn[state];
            }
        }
        complement(&graph.prob1(&goal, false, &|_| true))
    }
}
