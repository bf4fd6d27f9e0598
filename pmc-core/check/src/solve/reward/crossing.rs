//! Questions whose intervals of time and reward have lower bounds. Writes them as the tables of
//! `runtime::reward::crossing`, which has the method and its error.
//!
//! The two intervals make a box in the plane of time and reward. A path enters the box at most once, through
//! one of its edges. It follows one chain before that crossing, and another chain, with only upper bounds,
//! after it.

use pmc_base::graph::{StateId, Target};
use pmc_base::scalar::{Rational, Scalar};
use pmc_circuit::kernel::{Algorithm, Crossing, Tolerance};
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_runtime::reward::crossing::are_apart;

use super::duality::Dual;
use super::occupation::{Levels, capacity};
use crate::solve::system::column::{BEYOND, Column, NO, START};
use crate::solve::system::tabulate::{Tables, input_error};
use crate::solve::system::{Sums, System};
use crate::solve::transient::most_ticks;
use crate::solve::{Refusal, Result, Solver};

/// A longer unit would itself not be exact in `f32`.
const MAX_UNIT_BITS: u64 = 24;

/// The states in which a path may go on after a crossing, each with its probability.
pub type Link = Vec<(StateId, Mass)>;

/// An edge of the box: a segment of a line of fixed time, or of fixed reward.
pub struct Edge {
    /// Whether the reward is fixed on the edge, so that time runs along it.
    pub is_level: bool,
    /// The value of the fixed coordinate, and how much of that coordinate remains until its upper bound.
    pub fixed: [Number; 2],
    /// Where the edge starts and ends in the other coordinate, which reaches its upper bound at that end.
    pub ends: [Number; 2],
    /// For each state of the model, where a path that crosses the edge in that state goes on.
    pub links: Vec<Link>,
}

/// The edges, and the chain that a path follows after crossing one. A state of that chain has the value
/// `START` if time runs out in it, and `BEYOND` if the reward does.
#[derive(Default)]
pub struct Plane {
    pub levels: Levels,
    pub edges: Vec<Edge>,
    rows: Vec<Vec<(Column, Mass)>>,
}

impl Plane {
    /// Adds an absorbing state with this value.
    pub fn constant(&mut self, circuit: &Circuit, value: Mass) -> StateId {
        self.rows.push(vec![
            (START, value),
            (BEYOND, value),
            self.levels.entry(circuit, Number::ZERO),
        ]);
        StateId::new(self.rows.len() - 1)
    }

    /// Adds the states of a system whose rows have their reward levels, and returns the link to each wanted
    /// state.
    pub fn add(&mut self, system: &System) -> Vec<Link> {
        let first = self.rows.len();
        let moved = |state: StateId| StateId::new(first + state.index());
        let entry = |&(column, mass): &(Column, Mass)| {
            (column.state().map_or(column, |state| moved(state).into()), mass)
        };
        self.rows.extend(system.rows.iter().map(|row| row.iter().map(entry).collect()));
        let link = |wanted: &Column| {
            wanted.state().map(|state| (moved(state), Mass::ONE)).into_iter().collect()
        };
        system.wanted.iter().map(link).collect()
    }

    /// Adds the states of a chain whose clock is the reward, and returns the link to each wanted state. Its
    /// states earn at the rate 1, so with as much time as reward, only the reward runs out. Mass that never
    /// earns again has the value `trapped`.
    pub fn add_dual(&mut self, circuit: &mut Circuit, dual: &Dual, trapped: Truth) -> Vec<Link> {
        let trap = self.constant(circuit, trapped.mass());
        let first = self.rows.len();
        let links = self.add(&dual.timed);
        let level = self.levels.entry(circuit, Number::ONE);
        for row in &mut self.rows[first..] {
            row.retain(|entry| entry.0.takes_mass() || entry.0 == START);
            for (column, _) in &mut *row {
                *column = match *column {
                    START => BEYOND,
                    NO => trap.into(),
                    state => state,
                };
            }
            row.push(level);
        }
        let target = |&(place, chance): &(Option<usize>, Mass)| {
            (place.map_or(trap, |place| links[place][0].0), chance)
        };
        dual.entrances.iter().map(|entrance| entrance.iter().map(target).collect()).collect()
    }

    /// For each wanted state of `before`, its entry of `known` plus the value of the paths that earn at more than one rate
    /// until they cross. The states of `before` are those of the model, and each row has its level.
    pub fn value(
        mut self,
        solver: &mut Solver,
        before: &System,
        known: &[Mass],
    ) -> Result<Vec<Mass>> {
        let circuit = &mut *solver.circuit;
        // At time 0 there is no density.
        let is_empty = |edge: &Edge| {
            edge.ends[0] == edge.ends[1] || (!edge.is_level && edge.fixed[0] == Number::ZERO)
        };
        self.edges.retain(|edge| {
            !is_empty(edge) && edge.links.iter().flatten().any(|link| link.1 != Mass::ZERO)
        });
        let (before, after) = self.lumped(circuit, before);
        if before.outputs() == 0 {
            return Ok(known.to_vec());
        }
        solver.note_lumped(before.size().max(after.size()));

        self.refuse_close_levels(solver.circuit)?;
        let [per_time, per_reward] = self.units(solver.circuit);
        let circuit = &mut *solver.circuit;
        let per_level = circuit.div(per_reward, per_time);
        let rate_scale = circuit.div(Number::ONE, per_time);
        let rate_scale = circuit.mass(rate_scale);

        // The levels are the first weights.
        let mut tables = Tables::default();
        let both = [&before, &after];
        tables.place(Number::ZERO);
        let states =
            both.iter().flat_map(|&system| system.states().map(move |state| (system, state)));
        let rewards: Vec<_> = states
            .clone()
            .map(|(system, state)| {
                tables.place(circuit.mul(self.levels.of(system, state), per_level))
            })
            .collect();
        let levels = tables.weights.len();
        let mut edges = Vec::new();
        for Edge { is_level, fixed, ends, .. } in &self.edges {
            edges.push(u32::from(*is_level));
            let [across, along] =
                if *is_level { [per_reward, per_time] } else { [per_time, per_reward] };
            let numbers = [
                fixed.map(|number| circuit.mul(number, across)),
                ends.map(|number| circuit.mul(number, along)),
            ];
            edges.extend(numbers.as_flattened().iter().map(|&number| tables.place(number)));
        }
        let numbers = tables.weights.len();
        for (system, state) in states {
            tables.add_row(
                system
                    .edges(state)
                    .map(|(target, rate)| (target, circuit.product(rate, rate_scale))),
            );
        }
        for (edge, state) in
            (0..self.edges.len()).flat_map(|edge| before.states().map(move |state| (edge, state)))
        {
            let link_of_edge = |&(column, chance): &(Column, Mass)| {
                let place = column.as_spare()?.checked_sub(self.levels.rates().len())?;
                (place / after.size() == edge).then(|| (StateId::new(place % after.size()), chance))
            };
            tables.add_row(before.rows[state].iter().filter_map(link_of_edge));
        }
        let later: Vec<StateId> = after.states().collect();
        let [within, beyond] =
            [START, BEYOND].map(|column| tables.list(&later, |state| after.entry(state, column)));
        let mut outputs: Vec<(StateId, Mass)> = before
            .wanted
            .iter()
            .zip(known)
            .filter_map(|(wanted, &known)| Some((wanted.state()?, known)))
            .collect();
        outputs.sort();
        outputs.dedup();
        let (wanted, added) = outputs
            .iter()
            .map(|&(state, known)| (state.index() as u32, tables.place(known)))
            .unzip();

        let tolerance = Tolerance {
            outputs: outputs.len(),
            input_error: input_error(solver.circuit, &tables.weights[numbers..]),
            accuracy: solver.tuning.accuracy,
        };
        let cells = (levels + 3) * before.size().max(after.size());
        let work = (2 * self.edges.len() * levels * levels * tables.rows.edges.len()) as f64;
        let capacity = capacity(solver, &tables, self.most_ticks(solver, both), cells, work)?;
        let crossing = Crossing {
            tolerance,
            rewards,
            within,
            beyond,
            edges,
            wanted,
            known: added,
            levels,
            capacity,
        };
        let values = tables
            .run(solver.circuit, Algorithm::Crossing(crossing), outputs.len())
            .ok_or(Refusal::TooManyTicks)?;
        let value = |(wanted, &known): (&Column, &Mass)| {
            let place =
                wanted.state().and_then(|state| outputs.binary_search(&(state, known)).ok());
            place.map_or(known, |place| values[place])
        };
        Ok(before.wanted.iter().zip(known).map(value).collect())
    }

    /// Refuses constant rates of reward that are too close for floats to separate. The kernel would detect
    /// them too, but could not say why it has no answer.
    fn refuse_close_levels(&self, circuit: &Circuit) -> Result<()> {
        let fixed = self.levels.rates().iter().filter_map(|&rate| circuit.value(rate));
        let mut rates: Vec<f64> = fixed.map(Scalar::to_f64).filter(|&rate| rate > 0.0).collect();
        rates.sort_by(f64::total_cmp);
        let epsilon = 2.0 * circuit.float.rounding();
        let are_wide = rates.windows(2).all(|pair| are_apart(pair[0], pair[1], epsilon));
        if are_wide { Ok(()) } else { Err(Refusal::CloseRewards) }
    }

    /// The lumped chains before and after the crossing. Each link becomes a spare column of the first chain,
    /// after the columns of the levels, so that lumping respects it.
    fn lumped(&self, circuit: &mut Circuit, before: &System) -> (System, System) {
        let all = StateId::below(self.rows.len());
        let row = |_: &mut Circuit, state: StateId, entries: &mut Vec<_>| {
            entries.extend(&self.rows[state])
        };
        let after =
            System::reachable(circuit, self.rows.len(), all, Sums::Any, row).lumped(circuit);
        let has_value = after.reaching(&[START, BEYOND]);
        let mut columns = Vec::new();
        let row = |_: &mut Circuit, state: StateId, entries: &mut Vec<(Column, Mass)>| {
            entries.extend(&before.rows[state]);
            let origin = before.origin(state).expect("these are states of the model");
            for (edge, Edge { links, .. }) in self.edges.iter().enumerate() {
                for &(target, chance) in &links[origin] {
                    let Some(target) = after.wanted[target]
                        .state()
                        .filter(|&lumped| has_value[lumped] && chance != Mass::ZERO)
                    else {
                        continue;
                    };
                    let place = self.levels.rates().len() + edge * after.size() + target.index();
                    entries.push((Column::spare(place), chance));
                    columns.push(Column::spare(place));
                }
            }
        };
        let mut before = before.rewritten(circuit, before.wanted.iter().copied(), Sums::Any, row);
        columns.sort();
        columns.dedup();
        before.wanted = before.wanted_among(&before.reaching(&columns));
        (before.lumped(circuit), after)
    }

    /// Factors on time and on the reward that make all the numbers of the plane whole, or else 1. Floats
    /// then see exactly where a ray meets a corner, so a box that is only touched gets 0.
    fn units(&self, circuit: &mut Circuit) -> [Number; 2] {
        let exact = |number: &Number| circuit.value(*number)?.exact().cloned();
        let numbers = |is_time: bool| {
            self.edges.iter().flat_map(move |edge| {
                if edge.is_level == is_time { &edge.ends } else { &edge.fixed }
            })
        };
        let multiple = |unit: Rational, number: Option<Rational>| {
            let whole = &unit * &Rational::from((&number? * &unit).parts().1);
            (whole.bits() <= MAX_UNIT_BITS).then_some(whole)
        };
        let units = numbers(true).map(exact).try_fold(Rational::ONE, multiple).and_then(|time| {
            let levels = self.levels.rates().iter().map(|rate| Some(&exact(rate)? / &time));
            let reward =
                numbers(false).map(exact).chain(levels).try_fold(Rational::ONE, multiple)?;
            Some([time, reward])
        });
        units.map_or([Number::ONE; 2], |units| {
            units.map(|unit| circuit.constant(Scalar::Exact(unit)))
        })
    }

    /// The most ticks that either chain can expect on one edge, anywhere in the declared ranges.
    fn most_ticks(&self, solver: &Solver, systems: [&System; 2]) -> f64 {
        let [rate_before, rate_after] = systems.map(|system| most_ticks(solver.circuit, system));
        let ticks = |rate: f64, time: Number| match solver.circuit.declared_range(time).high {
            0.0 => 0.0,
            _ if rate == 0.0 => 0.0,
            time => rate * time,
        };
        let ticks_on = |edge: &Edge| {
            if edge.is_level {
                ticks(rate_before.max(rate_after), edge.ends[1])
            } else {
                ticks(rate_before, edge.fixed[0]).max(ticks(rate_after, edge.fixed[1]))
            }
        };
        self.edges.iter().map(ticks_on).fold(0.0, f64::max)
    }
}
