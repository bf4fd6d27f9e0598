//! The one place that predicts what each method would cost, and chooses.
//!
//! Costs are rough seconds on a desktop processor. They come from the graph alone, never from a clock,
//! so the same input always gets the same method. A wrong prediction costs time, never accuracy.

use std::cell::Cell;

use petgraph::visit::VisitMap;
use pmc_base::graph::Digraph;
use pmc_circuit::{Circuit, Method, Node, Op};
use pmc_runtime::timed::squaring;

use crate::solve::Tuning;
use crate::solve::system::System;

pub const ELIMINATION: &str = "elimination";
pub const FRONTAL: &str = "elimination in a loop";
pub const ITERATION: &str = "iteration";
pub const UNIFORMISATION: &str = "uniformisation";
pub const SQUARING: &str = "squaring";
pub const POLYNOMIAL: &str = "a polynomial";

/// The seconds for each product that a `Profile` counts. Elimination at build time merges sparse rows of
/// enclosures, in an order that fills in more than dissection would.
const SPARSE_PRODUCT: f64 = 150e-9;
/// The seconds of a product and a sum: in a circuit, and in a dense row.
const CIRCUIT_PRODUCT: f64 = 1.5e-9;
const DENSE_PRODUCT: f64 = 0.18e-9;
/// The seconds for an entry, in a pass of an iteration and in a step of uniformisation.
const PASS: f64 = 2e-9;
const STEP: f64 = 0.5e-9;
/// How many times slower a loop is on intervals.
const INTERVALS: f64 = 6.0;
/// Elimination gives all the digits, so it is used while it is this quick, whatever else is quicker.
const NO_WAIT: f64 = 0.1;
/// A circuit with more products takes seconds to build and to compile.
const LONG_CIRCUIT: u64 = 100_000;
/// A result of fewer operations is never replaced by a polynomial, so one that is exact stays so.
const SMALL_RESULT: u64 = 3_000;
/// The operations of one term of a polynomial, and how many times cheaper it must be than an exact result.
const TERM: f64 = 3.5;
const WORTH_EXACTNESS: f64 = 2.0;
/// A component this small cannot fill in enough to matter.
pub const SMALL_COMPONENT: usize = 128;

/// The method that was chosen, and the cost of each that was weighed.
pub struct Decision {
    pub method: &'static str,
    pub predicted: Vec<(&'static str, f64)>,
}

impl Decision {
    pub fn cost(&self, method: &str) -> f64 {
        self.predicted.iter().find(|own| own.0 == method).map_or(f64::INFINITY, |own| own.1)
    }
}

/// What the levels of a breadth-first search show of the large components of a system.
pub struct Profile {
    /// The products of eliminating them all.
    products: f64,
    /// The most levels in one.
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

    /// A Krylov method needs passes in proportion to the distance that values must travel.
    pub fn iteration(&self) -> f64 {
        PASS * self.entries as f64 * (100 + 4 * self.depth) as f64
    }

    /// For a system whose weights are all constant.
    pub fn at_build_time(&self) -> Decision {
        let elimination = SPARSE_PRODUCT * self.products + PASS * self.entries as f64;
        let iteration = self.iteration();
        let method = if elimination <= iteration.max(NO_WAIT) { ELIMINATION } else { ITERATION };
        Decision { method, predicted: vec![(ELIMINATION, elimination), (ITERATION, iteration)] }
    }
}

/// Whether an elimination of this predicted cost may fit the limit on work. The prediction can be far
/// too high, as for a tree.
pub fn may_try(elimination: f64, tuning: Tuning) -> bool {
    elimination / SPARSE_PRODUCT <= 100.0 * tuning.max_float_operations() as f64
}

/// For a system with parameters, by the cost of one check. `circuit` has the products of the best order,
/// if that is within the limit. `frontal` gives those of a loop, if there can be one.
pub fn at_run_time(
    system: &System,
    components: &[u32],
    circuit: Option<u64>,
    frontal: impl FnOnce() -> Option<f64>,
) -> Decision {
    let mut predicted: Vec<_> = circuit
        .map(|products| (ELIMINATION, CIRCUIT_PRODUCT * products as f64))
        .into_iter()
        .collect();
    if circuit.is_some_and(|products| products <= LONG_CIRCUIT) {
        return Decision { method: ELIMINATION, predicted };
    }
    predicted.extend(frontal().map(|products| (FRONTAL, DENSE_PRODUCT * products)));
    // Iteration has no answer where an edge of weight 0 traps mass, so it never replaces a circuit.
    predicted.extend(
        circuit.is_none().then(|| (ITERATION, Profile::of(system, components).iteration())),
    );
    let cheapest = predicted
        .iter()
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .expect("there is a circuit or an iteration");
    Decision { method: cheapest.0, predicted }
}

/// For a time bound whose weights are all constant, with so many expected ticks. None if it is so
/// small that the loop of generated code will do.
pub fn in_time(system: &System, ticks: f64, may_square: bool) -> Option<Decision> {
    let states = system.size() as f64;
    let entries = (system.rows.entries().len() + system.size()) as f64;
    let stepping = STEP * entries * (ticks + 10.0 * ticks.sqrt() + 10.0);
    let mut predicted = vec![(UNIFORMISATION, stepping)];
    predicted.extend(
        may_square.then(|| (SQUARING, INTERVALS * STEP * squaring::cost(states, entries, ticks))),
    );
    let method = predicted.iter().min_by(|a, b| a.1.total_cmp(&b.1))?.0;
    (INTERVALS * stepping > NO_WAIT / 10.0).then_some(Decision { method, predicted })
}

/// Those of a typical check. A bound on a loop's work can be far above that.
pub fn operations(circuit: &Circuit, result: Node) -> u64 {
    let typical = |node: Node| {
        let Op::Call(index) = circuit.op(node) else { return circuit.own_operations(node) as f64 };
        let kernel = &*circuit.call_at(index).kernel;
        let step = kernel.step_cost() as f64;
        let states = kernel.rows.count() as f64;
        let Method::Transient { timing, may_square, .. } = kernel.method else {
            return kernel.cost().map_or(100.0 * step, |cost| cost as f64);
        };
        let ticks = if timing.most_ticks.is_finite() { timing.most_ticks / 2.0 } else { 100.0 };
        let stepping = step * (ticks + 6.0 * ticks.sqrt() + 10.0);
        let squaring = 2.0 * squaring::cost(states, step / 2.0, ticks);
        if may_square || kernel.tiny().is_some() { stepping.min(squaring) } else { stepping }
    };
    circuit.cone(&circuit.with_range_tests(&[result])).into_iter().map(typical).sum::<f64>() as u64
}

/// The seconds of those at build time.
pub fn on_a_tape(operations: u64) -> f64 {
    1e-5 + STEP * operations as f64
}

/// The most terms with which a polynomial is better than a result of so many operations.
pub fn terms_worth_having(circuit: &Circuit, result: Node, operations: u64) -> Option<usize> {
    let is_exact =
        circuit.calls_of(&[result]).iter().all(|(_, call)| call.kernel.timing().is_none());
    let each = if is_exact { TERM * WORTH_EXACTNESS } else { TERM };
    (operations >= SMALL_RESULT).then_some((operations as f64 / each) as usize)
}
