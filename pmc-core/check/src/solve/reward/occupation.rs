//! Questions with a bound on both time and a reward, as the tables of `runtime::reward::occupation`,
//! which has Sericola's method and its error.
//!
//! Rows have rates to states, and no exit. The value at the end is that of `START` if the reward is
//! within its bound, and that of `BEYOND` if not.

use pmc_base::graph::StateId;
use pmc_base::scalar::Float;
use pmc_circuit::kernel::{Algorithm, Occupation, Tolerance, most_steps};
use pmc_circuit::{Circuit, Fingerprint, Handle, Mass, Number};
use rustc_hash::FxHashMap;

use crate::solve::system::column::{BEYOND, Column, START};
use crate::solve::system::tabulate::{Tables, input_error};
use crate::solve::system::{System, in_unit_time};
use crate::solve::transient::{most_ticks, run};
use crate::solve::{Refusal, Result, Solver};

/// The numbers of scratch space for the kernel in `f32`, where no declared range bounds the ticks.
const DEFAULT_CELLS_F32: usize = 1 << 10;
/// The numbers of scratch space for the kernel in `f64`, where no declared range bounds the ticks.
const DEFAULT_CELLS_F64: usize = 1 << 15;

/// The distinct rates of reward, or *levels*. The method subtracts them, so they are numbers and cannot be
/// entries, which are masses. A row instead has a 1 in the spare column of its level, which also keeps
/// lumping from mixing levels.
#[derive(Default)]
pub struct Levels {
    rates: Vec<Number>,
    columns: FxHashMap<Fingerprint, Column>,
}

impl Levels {
    /// The rate of each level, in the order of their spare columns.
    pub(crate) fn rates(&self) -> &[Number] {
        &self.rates
    }

    /// The entry of a state that earns at this rate.
    pub fn entry(&mut self, circuit: &Circuit, rate: Number) -> (Column, Mass) {
        let column = self.columns.entry(circuit.fingerprint(rate)).or_insert_with(|| {
            self.rates.push(rate);
            Column::spare(self.rates.len() - 1)
        });
        (*column, Mass::ONE)
    }

    /// The rate at which `state` earns.
    pub(crate) fn of(&self, system: &System, state: StateId) -> Number {
        let place = system.rows[state].iter().find_map(|(column, _)| column.as_spare());
        self.rates[place.expect("each row has a level")]
    }
}

/// The number of ticks that the kernel gets memory for. Each tick takes `cells` numbers, and `work`
/// operations for each tick before it. Refuses if that exceeds the limit on memory or on work.
pub(crate) fn capacity(
    solver: &Solver,
    tables: &Tables,
    most_ticks: f64,
    cells: usize,
    work: f64,
) -> Result<usize> {
    let tuning = solver.tuning;
    // This many ticks leave out a probability below 1e-30, by the same bound as in `most_steps`.
    let needed = most_ticks + 12.0 * most_ticks.sqrt() + 60.0;
    let default_cells =
        if solver.circuit.float == Float::F64 { DEFAULT_CELLS_F64 } else { DEFAULT_CELLS_F32 };
    let default = default_cells / cells.max(16);
    let fits = |&capacity: &usize| {
        let work = (capacity as f64).powi(2) * work;
        capacity.saturating_mul(cells) as u64 <= tuning.max_scratch()
            && work <= tuning.max_float_operations() as f64
    };
    // At build time there is memory for the far tail too.
    let ample = tables.are_constant(solver.circuit).then(|| most_steps(most_ticks) as usize);
    let usual = if needed.is_finite() { needed as usize } else { default.max(64) };
    ample.into_iter().chain([usual]).find(fits).ok_or(Refusal::TooLarge)
}

/// The mass for each wanted state after `duration`, in which the reward may come to `bound`.
pub fn occupation(
    solver: &mut Solver,
    mut system: System,
    levels: &Levels,
    duration: Number,
    bound: Number,
) -> Result<Vec<Mass>> {
    let circuit = &mut *solver.circuit;
    system.wanted = system.wanted_among(&system.reaching(&[START, BEYOND]));
    if system.outputs() == 0 {
        return Ok(vec![Mass::ZERO; system.wanted.len()]);
    }
    let system = system.lumped(circuit);
    let mass = circuit.mass(duration);
    let system = in_unit_time(circuit, system, mass);
    let earned_in_duration = |state: StateId| match levels.of(&system, state) {
        Number::ZERO => Number::ZERO,
        rate => circuit.mul(rate, duration),
    };
    let earned: Vec<Number> = system.states().map(earned_in_duration).collect();
    solver.note_lumped(system.size());

    // The levels are the first weights.
    let mut tables = Tables::default();
    let levels = earned.iter().fold(0, |count, &level| count.max(tables.place(level) as usize + 1));
    let bound = tables.place(bound);
    let state_weights = |state| {
        [
            system.entry(state, START).node(),
            system.entry(state, BEYOND).node(),
            earned[state].node(),
        ]
    };
    let [within, beyond, rewards] = tables.add_system(&system, false, state_weights);

    let tolerance = Tolerance {
        outputs: system.outputs(),
        accuracy: solver.tuning.accuracy,
        input_error: input_error(solver.circuit, &tables.weights[levels..]),
    };
    let most_ticks = most_ticks(solver.circuit, &system);
    let work = (levels * system.rows.entries().len()) as f64;
    let capacity = capacity(solver, &tables, most_ticks, levels * system.size(), work)?;
    let occupation = Occupation { tolerance, within, beyond, rewards, levels, bound, capacity };
    run(solver.circuit, &system, tables, Algorithm::Occupation(occupation))
}
