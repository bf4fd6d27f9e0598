//! Maximal end components: strongly connected sets of states in which a scheduler can stay for
//! ever.
//!
//! The graph is split into strongly connected components, and the choices that leave their
//! component are removed, until nothing changes (Baier and Katoen).

use pmc_base::graph::{ChoiceId, Sparse, StateId};

use super::Graph;

pub struct EndComponents {
    /// For each state, the lowest-numbered state of its end component. A state outside all end
    /// components maps to itself.
    pub firsts: Vec<StateId>,
    /// Whether each choice stays in the component of its state.
    pub stays: Vec<bool>,
}

impl<W: Copy> Graph<'_, W> {
    /// The maximal end components of the `usable` choices. If `surely` is set, they are end
    /// components at every point. Otherwise they are sets that contain the end components of any
    /// point.
    pub fn end_components(&self, surely: bool, usable: &dyn Fn(ChoiceId) -> bool) -> EndComponents {
        let model = self.model;
        let is_sure = self.is_sure;
        let mut stays: Vec<bool> = ChoiceId::below(model.choice_count()).map(usable).collect();
        loop {
            let has_no_choice: Vec<_> =
                model.states().map(|state| model.choices(state).len() == 0).collect();
            let must_leave = self.force(has_no_choice, !surely, &|choice| stays[choice]);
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
            let mut has_shrunk = false;
            for (state, choice) in model.all_choices() {
                let is_inside = |edge: &(StateId, W)| components[edge.0] == components[state];
                let edges = model.edges(choice);
                let can_stay = !must_leave[state]
                    && edges.iter().any(is_inside)
                    && edges.iter().all(|edge| is_inside(edge) || !(surely || is_sure(edge.1)));
                has_shrunk |= stays[choice] && !can_stay && !must_leave[state];
                stays[choice] &= can_stay;
            }
            if !has_shrunk {
                let mut leaders = vec![None; model.state_count()];
                let first = |(state, component): (StateId, u32)| {
                    *leaders[component as usize].get_or_insert(state)
                };
                return EndComponents {
                    firsts: model.states().zip(components).map(first).collect(),
                    stays,
                };
            }
        }
    }
}
