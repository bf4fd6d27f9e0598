//! A system whose weights are indices into one list, so that each distinct weight is expanded only once on a cell.

use pmc_base::graph::StateId;
use pmc_circuit::{Handle, Mass, Node};
use rustc_hash::FxHashMap;

use crate::solve::system::System;
use crate::solve::system::column::{Column, START, TIME};

pub struct Equations {
    /// The distinct weights.
    pub weights: Vec<Node>,
    pub rows: Vec<Equation>,
}

/// The equation of one state. Each weight is an index into `Equations::weights`.
pub struct Equation {
    /// The target state and the weight of each edge.
    pub edges: Vec<(usize, usize)>,
    /// The weights with which mass leaves the system.
    pub exits: Vec<usize>,
    /// What a visit adds to the value.
    pub gain: usize,
    /// The duration of a visit, for a long-run average.
    pub time: usize,
    /// The value before the first step, for a bounded question.
    pub start: usize,
}

impl Equations {
    /// `gain` is the column that adds to the value. Only steps in discrete time need `keeps_loops`: in the other
    /// equations a self-loop cancels.
    pub fn new(system: &System, gain: Column, keeps_loops: bool) -> Self {
        let mut weights = Vec::new();
        let mut places = FxHashMap::default();
        let mut place = |weight: Mass| {
            *places.entry(weight).or_insert_with(|| {
                weights.push(weight.node());
                weights.len() - 1
            })
        };
        let equation = |state: StateId| {
            let self_loop = system.entry(state, state);
            let self_loop = (keeps_loops && self_loop != Mass::ZERO).then_some((state, self_loop));
            let edges: Vec<_> = system
                .edges(state)
                .chain(self_loop)
                .map(|(target, weight)| (target.index(), place(weight)))
                .collect();
            let exits = system.rows[state]
                .iter()
                .filter(|entry| entry.0.takes_mass() && !entry.0.is_state());
            let exits: Vec<_> = exits.map(|entry| place(entry.1)).collect();
            let [gain, time, start] =
                [gain, TIME, START].map(|column| place(system.entry(state, column)));
            Equation { edges, exits, gain, time, start }
        };
        let rows: Vec<_> = system.states().map(equation).collect();
        Self { weights, rows }
    }
}

impl Equation {
    /// The weights of its edges and its exits.
    pub fn leaving(&self) -> impl Iterator<Item = usize> + Clone {
        self.edges.iter().map(|edge| edge.1).chain(self.exits.iter().copied())
    }
}
