//! The unit costs of the methods, and the predictions that are made from them.
//!
//! Costs are rough seconds on a desktop processor. They come from the graph alone, never from a clock, so the same
//! input always gets the same method.

use std::cell::Cell;

use petgraph::visit::VisitMap;
use pmc_base::graph::Digraph;
use pmc_circuit::{Circuit, Node, Op};
use pmc_runtime::timed::squaring;

use crate::solve::system::System;

/// Seconds for each product that a [`Profile`] counts. Elimination at build time merges sparse rows of enclosures,
/// in an order that fills in more than nested dissection would.
const SPARSE_PRODUCT: f64 = 150e-9;
/// Seconds for a product and a sum in a circuit.
pub const CIRCUIT_PRODUCT: f64 = 1.5e-9;
/// Seconds for a product and a sum in a dense row.
pub const DENSE_PRODUCT: f64 = 0.18e-9;
/// Seconds for one entry in a pass of an iteration.
const PASS: f64 = 2e-9;
/// Seconds for one entry in a step of uniformisation.
const STEP: f64 = 0.5e-9;
/// How many times slower a loop is on intervals than on floats.
pub const INTERVALS: f64 = 6.0;
/// Operations for one term of a polynomial at run time.
pub const POLYNOMIAL_TERM: f64 = 3.5;

/// Seconds for the steps of fitting a polynomial.
pub mod fitting {
    /// Starting to expand some weights into series.
    pub const EXPANSION: f64 = 1e-3;
    /// Expanding one weight.
    pub const EXPANDED_WEIGHT: f64 = 2e-6;
    /// One coefficient of one step, in a mean under a Poisson clock.
    pub const MEAN_COEFFICIENT: f64 = 0.4e-9;
    /// One coefficient in a sum of vectors.
    pub const SUM_COEFFICIENT: f64 = 0.3e-9;
    /// Starting a sum of vectors.
    pub const SUM_START: f64 = 3e-9;
    /// One product of an elimination at one sample point.
    pub const SAMPLE_PRODUCT: f64 = 0.45e-9;
    /// One product of a Chebyshev transform.
    pub const TRANSFORM_PRODUCT: f64 = 0.3e-9;
}

/// A strongly connected component with at most so many states cannot fill in enough to matter.
pub const SMALL_COMPONENT: usize = 128;

/// What the levels of a breadth-first search show of the large components of a system.
pub struct Profile {
    /// The products of eliminating all those components.
    pub products: f64,
    /// The most levels in one component.
    depth: usize,
    entries: usize,
}

impl Profile {
    /// A level separates the states before it from those after it, so elimination fills it in. Taking
    /// the levels in turn costs the cube of each. Dissection costs about ten cubes of the widest, as
    /// George found for a grid.
    pub fn of(system: &System, components: &[u32]) -> Self {
        let mut sizes = vec![0; system.size()];
        for &component in components {
            sizes[component as usize] += 1;
        }
        let current = Cell::new(0);
        let graph = Digraph {
            rows: &system.rows,
            follows: &|target, _| components[target] == current.get(),
        };
        let mut search = graph.breadth_first([]);
        let mut profile = Self { products: 0.0, depth: 0, entries: system.rows.entries().len() };
        for root in
            system.states().filter(|&root| sizes[components[root] as usize] > SMALL_COMPONENT)
        {
            current.set(components[root]);
            search.stack.extend(search.discovered.visit(root).then_some(root));
            let mut cubes = 0.0;
            let mut largest = 0.0_f64;
            let mut depth = 0;
            while let width @ 1.. = search.stack.len() {
                for _ in 0..width {
                    _ = search.next(graph);
                }
                let cube = (width as f64).powi(3);
                (cubes, largest, depth) = (cubes + cube, largest.max(cube), depth + 1);
            }
            profile.products += cubes.min(10.0 * largest);
            profile.depth = profile.depth.max(depth);
        }
        profile
    }

    /// Seconds for an iteration. A Krylov method needs passes in proportion to the distance that values travel.
    pub fn iteration(&self) -> f64 {
        PASS * self.entries as f64 * (100 + 4 * self.depth) as f64
    }

    /// Seconds for elimination in floats at build time.
    pub fn float_elimination(&self) -> f64 {
        SPARSE_PRODUCT * self.products + PASS * self.entries as f64
    }
}

/// Seconds for uniformisation in floats, if the clock is expected to make so many `ticks`.
pub fn uniformisation(system: &System, ticks: f64) -> f64 {
    STEP * entries_with_diagonal(system) * (ticks + 10.0 * ticks.sqrt() + 10.0)
}

/// Seconds for scaling and squaring on intervals, if the clock is expected to make so many `ticks`.
pub fn squaring(system: &System, ticks: f64) -> f64 {
    INTERVALS * STEP * squaring::cost(system.size() as f64, entries_with_diagonal(system), ticks)
}

fn entries_with_diagonal(system: &System) -> f64 {
    (system.rows.entries().len() + system.size()) as f64
}

/// Estimated operations in one typical evaluation of a result. The bound on a loop's work can be far above that.
pub fn typical_operations(circuit: &Circuit, result: Node) -> u64 {
    /// The steps that are assumed for a loop that runs until it has converged.
    const TYPICAL_STEPS: f64 = 100.0;
    let typical = |node: Node| {
        let Op::Call(index) = circuit.op(node) else { return circuit.own_operations(node) as f64 };
        let kernel = &*circuit.call_at(index).kernel;
        let typical = kernel.describe().typical_cost(&kernel.rows);
        let worst = kernel.cost().map(|cost| cost as f64);
        typical.or(worst).unwrap_or(TYPICAL_STEPS * kernel.step_cost() as f64)
    };
    circuit.cone(&circuit.with_range_tests(&[result])).into_iter().map(typical).sum::<f64>() as u64
}

/// Estimated seconds to evaluate so many operations of the circuit at build time.
pub fn evaluation(operations: u64) -> f64 {
    1e-5 + STEP * operations as f64
}
