//! A system with its weights as places in a list, so that each is expanded once.

use pmc_base::graph::StateId;
use pmc_circuit::{Handle, Mass, Node};
use rustc_hash::FxHashMap;

use crate::solve::system::System;
use crate::solve::system::column::{Column, START, TIME};

pub struct Equations {
    pub weights: Vec<Node>,
    pub rows: Vec<Equation>,
}

pub struct Equation {
    /// A target and a weight.
    pub edges: Vec<(usize, usize)>,
    pub exits: Vec<usize>,
    pub gain: usize,
    pub time: usize,
    pub start: usize,
}

impl Equations {
    /// Only a step in discrete time `keeps_loops`.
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
            let own = system.entry(state, state);
            let own = (keeps_loops && own != Mass::ZERO).then_some((state, own));
            let edges: Vec<_> = system
                .edges(state)
                .chain(own)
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
