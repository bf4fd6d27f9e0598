//! A system as the tables of `runtime::frontal`, which eliminates it at run time.
//!
//! The states are taken by their distance from the wanted one, the farthest first (reverse Cuthill and
//! McKee), which keeps each edge short.

use pmc_base::graph::{Sparse, StateId, Target};
use pmc_base::scalar::Scalar;
use pmc_circuit::kernel::{Algorithm, Frontal};
use pmc_circuit::{Circuit, Mass, Truth};
use pmc_runtime::chain::frontal::{OWN, PANEL};

use crate::solve::system::System;
use crate::solve::system::column::{Column, GAIN, NO, REWARD, TIME, YES};
use crate::solve::system::tabulate::{Tables, positions};

pub struct Band {
    order: Vec<StateId>,
    positions: Vec<StateId>,
    width: usize,
    substitutions: u64,
    is_closed: bool,
}

impl Band {
    /// None unless one state is wanted, and no other traps mass at an ordinary point.
    pub fn of(system: &System, components: &[u32]) -> Option<Self> {
        let [wanted] = system.wanted[..] else { return None };
        let closed = system.closed_components(components);
        let is_closed = closed == [true];
        (is_closed || !closed.contains(&true)).then_some(())?;
        let mut order = system.neighbours().breadth_first([wanted.state()?]);
        order.reverse();
        let positions = positions(&order);
        let mut width = PANEL;
        let mut substitutions = 0;
        for state in system.states() {
            let own = positions[state].index();
            let targets = system.edges(state).map(|edge| positions[edge.0].index());
            width = targets
                .clone()
                .fold(width, |width, target| width.max(own.abs_diff(target) + PANEL));
            // From its first target on, each state that is removed can go into its row.
            substitutions += (own - targets.fold(own, usize::min)) as u64;
        }
        Some(Self { order, positions, width, substitutions, is_closed })
    }

    pub fn products(&self) -> f64 {
        (self.substitutions + 8 * self.order.len() as u64) as f64 * (self.width + OWN) as f64
    }

    /// The closed row of the wanted state, and the truth that plain floats had the range for it.
    pub fn eliminate(
        &self,
        circuit: &mut Circuit,
        system: &System,
    ) -> (Vec<(Column, Mass)>, Truth) {
        let Self { ref order, ref positions, width, substitutions, is_closed } = *self;
        let edges = order.iter().flat_map(|&state| {
            system
                .edges(state)
                .map(move |(target, mass)| (positions[state], positions[target], mass))
        });
        let leaving = edges
            .clone()
            .filter(|edge| edge.0 < edge.1)
            .map(|(source, target, mass)| (source, (target, mass)));
        let entering = edges
            .filter(|edge| edge.0 > edge.1)
            .map(|(source, target, mass)| (target, (source, mass)));
        let leaving = Sparse::grouped(order.len(), leaving);
        let entering = Sparse::grouped(order.len(), entering);
        let mut tables = Tables::default();
        leaving.iter().chain(entering.iter()).for_each(|row| tables.add_row(row.iter().copied()));
        tables.origins.extend(order.iter().filter_map(|&state| system.origin(state)));
        let [hits, misses, rewards] =
            [YES, NO, REWARD].map(|column| tables.list(order, |state| system.entry(state, column)));
        // Without a time of its own, a state counts its visits, which is what the range test needs.
        let times = tables.list(order, |state| {
            Some(system.entry(state, TIME)).filter(|&time| time != Mass::ZERO).unwrap_or(Mass::ONE)
        });
        let frontal = Frontal {
            hits,
            misses,
            rewards,
            times,
            width,
            support_only: false,
            is_closed,
            substitutions,
        };
        let outputs = circuit.call(tables.call(Algorithm::Frontal(frontal)), 0..OWN);
        let limit = circuit.constant_mass(Scalar::from_float(circuit.float.max_magnification()));
        let in_range = circuit.is_at_most(outputs[OWN - 1], limit);
        ([YES, NO, REWARD, GAIN].into_iter().zip(outputs).collect::<Vec<_>>(), in_range)
    }
}
