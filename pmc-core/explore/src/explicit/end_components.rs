//! Maximal end components: sets of states in which a scheduler can stay for ever, and move at will.
//!
//! They are found by splitting into strongly connected components until no choice leaves its own
//! (Baier and Katoen).

use pmc_base::graph::{ChoiceId, Sparse, StateId};

use super::Graph;

pub struct EndComponents {
    /// For each state, the first of its component. One that has none is its own.
    pub firsts: Vec<StateId>,
    /// Whether each choice stays in the component of its state.
    pub stays: Vec<bool>,
}

impl<W: Copy> Graph<'_, W> {
    /// Those of the `usable` choices: at every point if `surely`, and otherwise sets that hold all that
    /// any point has.
    pub fn end_components(&self, surely: bool, usable: &dyn Fn(ChoiceId) -> bool) -> EndComponents {
        let model = self.model;
        let is_sure = self.is_sure;
        let mut stays: Vec<bool> = ChoiceId::below(model.choice_count()).map(usable).collect();
        loop {
            let ends: Vec<_> =
                model.states().map(|state| model.choices(state).len() == 0).collect();
            let must_leave = self.force(ends, !surely, &|choice| stays[choice]);
            let inside = |state: StateId| {
                let stays = &stays;
                let must_leave = &must_leave;
                let choices =
                    model.choices(state).filter(move |&choice| stays[choice] && !must_leave[state]);
                let edges = choices.flat_map(|choice| model.edges(choice));
                edges.filter(move |edge| !surely || is_sure(edge.1)).map(|edge| (edge.0, ()))
            };
            let components =
                model.states().map(inside).collect::<Sparse<StateId, _>>().components();
            let mut is_smaller = false;
            for (state, choice) in model.all_choices() {
                let is_inside = |edge: &(StateId, W)| components[edge.0] == components[state];
                let edges = model.edges(choice);
                let can_stay = !must_leave[state]
                    && edges.iter().any(is_inside)
                    && edges.iter().all(|edge| is_inside(edge) || !(surely || is_sure(edge.1)));
                is_smaller |= stays[choice] && !can_stay && !must_leave[state];
                stays[choice] &= can_stay;
            }
            if !is_smaller {
                let mut leaders = vec![None; model.state_count()];
                let first =
                    |(state, own): (StateId, u32)| *leaders[own as usize].get_or_insert(state);
                return EndComponents {
                    firsts: model.states().zip(components).map(first).collect(),
                    stays,
                };
            }
        }
    }
}
