//! Gives policy iteration at run time a good policy to start from, its *seed*.
//!
//! A grid is laid over the declared ranges, and the best policy at the centre of each cell is found at build time.
//! A check starts from the policy of the cell that holds its point. A seed affects only the speed.

use std::sync::Arc;

use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::kernel::Algorithm;
use pmc_circuit::{Call, Circuit, Handle, Kernel, Number};
use pmc_model::Relation;
use pmc_runtime::mdp::optimum::Report;
use pmc_runtime::number::interval::Interval;

/// How large the table of seeds may be.
struct SeedLimits {
    cells: usize,
    /// The most entries of all policies together.
    entries: usize,
}

/// `f32` is for small devices, so its table is smaller.
const LIMITS_F32: SeedLimits = SeedLimits { cells: 16, entries: 512 };
const LIMITS_F64: SeedLimits = SeedLimits { cells: 400, entries: 32_768 };
/// The most cuts of one side. Each cut is a comparison at run time.
const MAX_CUTS: usize = 19;
/// The most edges that are solved for, over all cells.
const MAX_WORK: usize = 2_000_000;

/// The rows and edges that the sweeps for one cell may visit. A seed is only a hint, and not worth a wait.
const WORK_FOR_CELL: u32 = 1 << 25;

/// A grid over the ranges of the parameters on which the weights depend.
struct SeedGrid {
    /// Each parameter with its declared range.
    sides: Vec<(usize, Interval)>,
    /// The number of equal parts into which every side is cut.
    parts: usize,
}

/// Adds seeds to a call of the `Optimum` kernel, if it can use them and they can be found.
pub fn seed(circuit: &mut Circuit, call: &mut Call) {
    let Algorithm::Optimum(optimum) = &call.kernel.algorithm else { return };
    // Only policy iteration has a use for a seed, and that needs an order of elimination.
    if optimum.process.order.is_empty() {
        return;
    }
    let states = optimum.process.firsts.len() - 1;
    let limits = if circuit.float == Float::F64 { LIMITS_F64 } else { LIMITS_F32 };
    let most_cells = limits.cells.min(MAX_WORK / call.kernel.rows.edges.len()).max(1);
    let side = |param: usize| Some((param, circuit.declared_side(param)?));
    let sides: Vec<_> = circuit.params_of(&call.weights).into_iter().filter_map(side).collect();
    let mut grid = SeedGrid { sides, parts: MAX_CUTS + 1 };
    while grid.cells() > most_cells {
        grid.parts -= 1;
    }
    let (policies, cells) = loop {
        let Some((policies, cells)) = grid.policies(circuit, call, states) else { return };
        if policies.len() * states <= limits.entries || grid.parts == 1 {
            break (policies, cells);
        }
        grid.parts /= 2;
    };
    if let Algorithm::Optimum(optimum) = &mut Arc::make_mut(&mut call.kernel).algorithm {
        optimum.seeds = policies.concat();
        if policies.len() > 1 {
            optimum.nearest = cells;
            let cell = grid.cell(circuit);
            call.weights.push(circuit.mass(cell).node());
        }
    }
}

impl SeedGrid {
    fn cells(&self) -> usize {
        self.parts.saturating_pow(self.sides.len() as u32)
    }

    /// The point that lies so many `parts` above the low end of a side.
    fn at(&self, side: Interval, parts: f64) -> f64 {
        side.low + (side.high - side.low) * parts / self.parts as f64
    }

    /// The distinct policies, and for each cell the index of its policy. `None` if no policy is found for the first
    /// cell.
    fn policies(
        &self,
        circuit: &Circuit,
        call: &Call,
        states: usize,
    ) -> Option<(Vec<Vec<u32>>, Vec<u32>)> {
        let weights = circuit.tape(&call.weights);
        let mut point = circuit.typical_point();
        let mut probe = Kernel::clone(&call.kernel);
        let mut policies = Vec::<Vec<u32>>::new();
        let mut cells = Vec::<u32>::new();
        for cell in 0..self.cells() {
            for (place, &(param, side)) in (0..).zip(&self.sides) {
                point[param] =
                    self.at(side, (cell / self.parts.pow(place) % self.parts) as f64 + 0.5);
            }
            // Each cell starts from the previous cell's policy, so ties are broken alike and fewer policies differ.
            if let Algorithm::Optimum(optimum) = &mut probe.algorithm {
                optimum.process.base_sweeps = 0;
                optimum.process.work = WORK_FOR_CELL;
                optimum.tolerance.outputs = states;
                optimum.wanted = (0..states as u32).collect();
                optimum.report = Report::Choice;
                optimum.seeds =
                    cells.last().map_or(Vec::new(), |&last| policies[last as usize].clone());
            }
            let places = probe.run(&weights.run(&point)).into_iter().take(states);
            // A cell whose centre is not valid, or where the loop fails, takes the previous cell's policy.
            let policy = places
                .map(|place| (!place.is_nan()).then_some(place as u32))
                .collect::<Option<Vec<_>>>();
            let Some(policy) = policy else {
                cells.push(*cells.last()?);
                continue;
            };
            let known = policies.iter().position(|known| *known == policy);
            cells.push(known.unwrap_or(policies.len()) as u32);
            if known.is_none() {
                policies.push(policy);
            }
        }
        Some((policies, cells))
    }

    /// The number of the cell that holds the parameters, counted from 1, as a node of the circuit.
    fn cell(&self, circuit: &mut Circuit) -> Number {
        let mut terms = vec![Number::ONE];
        for (place, &(param, side)) in (0..).zip(&self.sides) {
            let is_past = |cut: usize| {
                // The cut is rounded to `f32`, so that either float type holds it and compares it exactly.
                let param = circuit.param(param);
                let cut = f64::from(self.at(side, cut as f64) as f32);
                let cut = circuit.constant(Scalar::from_float(cut));
                circuit.relate(Relation::Greater, param, cut).number()
            };
            let passed: Vec<Number> = (1..self.parts).map(is_past).collect();
            let passed = circuit.add_all(&passed);
            let stride = circuit.constant((self.parts.pow(place) as i64).into());
            terms.push(circuit.mul(stride, passed));
        }
        circuit.add_all(&terms)
    }
}
