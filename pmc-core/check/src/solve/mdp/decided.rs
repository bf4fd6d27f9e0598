//! What the graph decides at every valid point: values of 0, 1 and infinity, and end components.

use pmc_base::graph::{ChoiceId, Sparse, StateId};
use pmc_circuit::{Circuit, Mass, Truth};
use pmc_explore::explicit::{EndComponents, Graph, complement};

use super::problem::{End, Next, Problem, Repeats};
use super::{Aim, Wish};

struct Analysis<'a> {
    problem: &'a Problem,
    graph: Graph<'a>,
    circuit: &'a Circuit,
}

impl Problem {
    /// Gives the decided states their ends, drops the choices that nobody would take, and merges each end
    /// component that costs nothing into one state with its ways out.
    pub(crate) fn without_decided(self, circuit: &mut Circuit, wish: Wish) -> Self {
        let is_sure = |weight: Mass| circuit.is_positive(weight);
        let analysis =
            Analysis { problem: &self, graph: Graph::new(&self.model, &is_sure), circuit };
        let ends = analysis.ends(wish);
        let model = &self.model;
        // Whoever likes to stay for ever has been decided.
        let stays_unwillingly = wish.maximises != wish.aim.traps_are_high();
        let mut is_usable = vec![false; model.choice_count()];
        for (state, choice) in model.all_choices().filter(|_| stays_unwillingly) {
            is_usable[choice] = ends[state].is_none() && model.reward(choice) == Mass::ZERO;
        }
        let EndComponents { firsts, stays } =
            analysis.graph.end_components(true, &|choice| is_usable[choice]);
        drop(analysis);
        let members =
            Sparse::grouped(self.size(), self.open_states().map(|state| (firsts[state], state)));
        let worst = match wish.maximises {
            true => End::ZERO,
            false if wish.aim.is_probability() => End::ONE,
            false => End::INFINITE,
        };
        let standin = |state: StateId| ends[state].map_or(Next::State(firsts[state]), Next::End);
        self.rewritten(circuit, Repeats::Dropped, standin, |circuit, first, draft| {
            let is_worst = |choice: ChoiceId| match (model.edges(choice).iter(), worst) {
                (mut edges, End::INFINITE) => {
                    edges.any(|edge| ends[edge.0] == Some(worst) && circuit.is_positive(edge.1))
                }
                (mut edges, _) => {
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
            useful.for_each(|choice| draft.copy(model, choice));
        })
    }

    /// Where the least reward is sought, drops each choice that is infinite and has a rival.
    pub(crate) fn without_endless_choices(self, circuit: &mut Circuit, wish: Wish) -> Self {
        let model = &self.model;
        if wish.maximises || !self.ends.contains(&Some(End::INFINITE)) {
            return self;
        }
        self.rewritten(circuit, Repeats::Dropped, Next::State, |circuit, state, draft| {
            let is_endless = |edge: &(StateId, Mass)| {
                self.ends[edge.0] == Some(End::INFINITE) && circuit.is_positive(edge.1)
            };
            let finite =
                model.choices(state).filter(|&choice| !model.edges(choice).iter().any(is_endless));
            let any = model.choices(state).take(usize::from(finite.clone().next().is_none()));
            finite.chain(any).for_each(|choice| draft.copy(model, choice));
        })
    }

    /// Within a bound: gives an end to each state whose optimal paths meet only `starts` of 0, or only of 1.
    pub(crate) fn without_settled(
        self,
        circuit: &mut Circuit,
        starts: &[Mass],
        wish: Wish,
    ) -> Self {
        let graph = Graph::new(&self.model, &|_| true);
        let mut ends = self.ends.clone();
        for end in
            [End::ZERO, End::ONE].into_iter().take(1 + usize::from(wish.aim.is_probability()))
        {
            let own = |state: StateId| {
                self.ends[state].unwrap_or_else(|| End::of(starts[self.origins[state]]))
            };
            let others: Vec<_> = self.model.states().map(|state| own(state) != end).collect();
            let kept = self.keeping_from(&graph, others, wish.maximises == (end == End::ONE));
            for state in self.model.states().filter(|&state| kept[state]) {
                ends[state] = Some(end);
            }
        }
        drop(graph);
        self.with_ends(circuit, &ends)
    }

    /// The states from which no path meets `others` or earns: under some scheduler if that `wants` it, and
    /// otherwise under every one.
    fn keeping_from(&self, graph: &Graph, others: Vec<bool>, wants: bool) -> Vec<bool> {
        let is_free = |choice: ChoiceId| self.model.reward(choice) == Mass::ZERO;
        if wants {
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

impl Analysis<'_> {
    fn ends(&self, wish: Wish) -> Vec<Option<End>> {
        let mut ends = self.problem.ends.clone();
        let mut decide = |states: Vec<bool>, end: End| {
            ends.iter_mut().zip(states).filter(|pair| pair.1).for_each(|pair| *pair.0 = Some(end));
        };
        decide(self.surely(End::ZERO, !wish.maximises, !wish.aim.traps_are_high()), End::ZERO);
        match wish.aim.is_probability() {
            true => {
                decide(self.surely(End::ONE, wish.maximises, wish.aim.traps_are_high()), End::ONE)
            }
            false => decide(self.infinite(wish), End::INFINITE),
        }
        ends
    }

    fn with_end(&self, holds: impl Fn(End) -> bool) -> Vec<bool> {
        self.problem.ends.iter().map(|end| end.is_some_and(&holds)).collect()
    }

    fn is_free(&self, choice: ChoiceId) -> bool {
        self.problem.model.reward(choice) == Mass::ZERO
    }

    /// The states whose value is the least or the greatest `end`. The scheduler `wants` that or not, and
    /// a path that stays for ever has it or not.
    fn surely(&self, end: End, wants: bool, traps_have_it: bool) -> Vec<bool> {
        let goal = self.with_end(|own| own == end);
        match (wants, traps_have_it) {
            (_, true) => {
                self.problem.keeping_from(&self.graph, self.with_end(|own| own != end), wants)
            }
            (true, false) => self.graph.prob1(&goal, true, &|choice| self.is_free(choice)),
            (false, false) => {
                let avoiding = complement(&self.graph.force(goal, true, &|_| true));
                self.problem.keeping_from(&self.graph, avoiding, false)
            }
        }
    }

    fn infinite(&self, Wish { aim, maximises }: Wish) -> Vec<bool> {
        let model = &self.problem.model;
        let graph = &self.graph;
        let mut goal = self.with_end(|end| (end.is_infinite == Truth::TRUE) == maximises);
        let earns = |choice: ChoiceId| self.circuit.is_positive(model.reward(choice));
        if maximises {
            let EndComponents { stays, .. } = graph.end_components(true, &|_| true);
            let endless = model
                .all_choices()
                .filter(|&(_, choice)| stays[choice] && (aim == Aim::Reward || earns(choice)));
            endless.for_each(|(state, _)| goal[state] = true);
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
