//! A small chain as text to draw.

use pmc_base::graph::StateId;
use pmc_circuit::Circuit;
use pmc_explore::StateSpace;
use pmc_model::Model;

const MAX_STATES: usize = 16;
const MAX_EDGES: usize = 48;

#[derive(Clone, Debug)]
pub struct Diagram {
    pub states: Vec<Vertex>,
    /// The source, the target and the weight.
    pub edges: Vec<(usize, usize, String)>,
}

#[derive(Clone, Debug)]
pub struct Vertex {
    /// The values of the state's variables.
    pub text: String,
    pub labels: Vec<String>,
    pub is_initial: bool,
}

impl Diagram {
    /// Describes a model for drawing. Returns `None` if it is too large, or truncated.
    pub fn of(
        model: &Model,
        space: &StateSpace,
        circuit: &Circuit,
        params: &[String],
    ) -> Option<Self> {
        let explicit = &space.explicit;
        if explicit.state_count() > MAX_STATES
            || explicit.transition_count() > MAX_EDGES
            || space.cut.is_some()
        {
            return None;
        }
        let vertex = |state: StateId| {
            let values = space.states.values(state);
            let labels = model
                .labels
                .iter()
                .filter(|(_, label)| !label.symbolic && label.truth(&values) == Ok(true));
            Vertex {
                text: model.describe(&values).trim_matches(['(', ')']).to_owned(),
                labels: labels.map(|(name, _)| name.clone()).collect(),
                is_initial: explicit.is_initial(state),
            }
        };
        let weight = |state: StateId, target: StateId| {
            let of_choice = |choice| {
                let &(_, weight) = explicit.edges(choice).iter().find(|edge| edge.0 == target)?;
                let action = space.actions(state).find(|action| action.0 == choice);
                let label = action.map(|(_, action)| {
                    format!("[{}] ", model.moves[action.step].action.as_deref().unwrap_or(""))
                });
                Some(label.unwrap_or_default() + &circuit.display(weight, params))
            };
            explicit.choices(state).filter_map(of_choice).collect::<Vec<_>>().join(", ")
        };
        // A model's author most often numbers the states in the order of the story.
        let order = space.sorted_states();
        let successors = explicit.successors();
        let mut places = vec![0; order.len()];
        for (place, &state) in order.iter().enumerate() {
            places[state] = place;
        }
        let places = &places;
        let edges = |&state: &StateId| {
            successors[state]
                .iter()
                .map(move |&(target, ())| (places[state], places[target], weight(state, target)))
        };
        Some(Self {
            states: order.iter().copied().map(vertex).collect(),
            edges: order.iter().flat_map(edges).collect(),
        })
    }
}
