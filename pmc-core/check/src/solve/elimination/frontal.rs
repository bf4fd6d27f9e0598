//! Writes a system as the tables of `runtime::chain::frontal`, which eliminates it at run time.
//!
//! The states are ordered by their distance from the wanted state, the farthest first (reverse
//! Cuthill-McKee). Each edge then joins states that are close in the order, so the loop holds only a narrow
//! *front* of rows and columns at a time. The method and its error bound are those of `gth`.

use pmc_base::graph::{Sparse, StateId, Target};
use pmc_base::scalar::Scalar;
use pmc_circuit::kernel::{Algorithm, Frontal};
use pmc_circuit::{Circuit, Mass, Truth};
use pmc_runtime::chain::frontal::{EXTRA_COLUMNS, PANEL};

use crate::solve::system::System;
use crate::solve::system::column::{Column, GAIN, NO, REWARD, TIME, YES};
use crate::solve::system::tabulate::{Tables, positions};

/// An order of elimination that keeps the entries of a system in a band around the diagonal. A wider band
/// costs time, and the error bound allows for its width.
pub struct Band {
    order: Vec<StateId>,
    /// The position of each state in `order`.
    positions: Vec<StateId>,
    /// The width of the front: the longest edge in the order, plus the `PANEL` rows of one pass.
    width: usize,
    /// An upper bound on how often one row is substituted into another.
    substitutions: u64,
    /// Whether the whole system is one strongly connected component without an exit.
    is_closed: bool,
}

impl Band {
    /// Orders the states of `system`. `None` unless exactly one state is wanted, and the system either has no
    /// closed component or is a single closed component.
    pub fn of(system: &System, components: &[u32]) -> Option<Self> {
        let [wanted] = system.wanted[..] else { return None };
        let closed = system.closed_components(components);
        let is_closed = closed == [true];
        if !is_closed && closed.contains(&true) {
            return None;
        }
        let mut order = system.neighbours().breadth_first([wanted.state()?]);
        order.reverse();
        let positions = positions(&order);
        let mut width = PANEL;
        let mut substitutions = 0;
        for state in system.states() {
            let position = positions[state].index();
            let targets = system.edges(state).map(|edge| positions[edge.0].index());
            width = targets
                .clone()
                .fold(width, |width, target| width.max(position.abs_diff(target) + PANEL));
            // From its first target on, each state that is removed can go into its row.
            substitutions += (position - targets.fold(position, usize::min)) as u64;
        }
        Some(Self { order, positions, width, substitutions, is_closed })
    }

    /// An estimate of the products in one run of the loop.
    pub fn products(&self) -> f64 {
        (self.substitutions + 8 * self.order.len() as u64) as f64
            * (self.width + EXTRA_COLUMNS) as f64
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
        for row in leaving.iter().chain(entering.iter()) {
            tables.add_row(row.iter().copied());
        }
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
        let outputs = circuit.call(tables.call(Algorithm::Frontal(frontal)), 0..EXTRA_COLUMNS);
        let limit = circuit.constant_mass(Scalar::from_float(circuit.float.max_magnification()));
        let in_range = circuit.is_at_most(outputs[EXTRA_COLUMNS - 1], limit);
        ([YES, NO, REWARD, GAIN].into_iter().zip(outputs).collect(), in_range)
    }
}
