//! Until within a window that opens late: any interval of time together with any interval of a
//! reward (CSRL, by Baier, Haverkort, Hermanns and Katoen).
//!
//! The two intervals make a box in the plane of time and reward. Neither coordinate ever falls, so
//! a path enters the box at most once, through the edge at the first time or the edge at the least
//! reward. From there on it has only upper bounds, which `reward_bound.rs` solves. There are two
//! kinds of path:
//!
//! 1. A path that has earned at one rate so far lies on a ray from the origin, and meets the box in
//!    one point. Getting there is a time bound on the states of that rate, with the value of the
//!    remaining box (by Sericola's method) at its end. Comparisons in the circuit decide a ray that
//!    touches a corner. See `Opening::on_ray`.
//!
//! 2. The other paths have a density. Between two neighbouring rays, write a point as α ticks along
//!    the lower ray and β ticks along the upper. The density is then a sum of c(i,j) Poisson(i; α)
//!    Poisson(j; β), whose coefficients follow Sericola's recursion, with the mass that leaves each
//!    ray as a source. `Opening::plane` lists the edges along which the kernel integrates this
//!    density against the value of what remains.
//!
//! Every value is at most 1, so the kernel's error is at most the Poisson tails that it leaves out.

use pmc_base::graph::StateId;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::Explicit;
use pmc_model::Relation;

use super::reward_bound::{DoubleBound, by_rate, doubly_bounded, earning};
use super::timed::{ChainPhase, TimeInterval, timed_until};
use super::until::{Question, Until};
use crate::solve::strategy::reward::late_window;
use crate::solve::{
    BEYOND, Edge, Link, NO, Plane, Result, START, Solver, Sums, System, dual, transient,
};

/// An until whose window of time and reward opens late.
pub(super) struct Opening<'a> {
    pub chain: &'a Explicit,
    pub until: &'a Until,
    pub bound: &'a DoubleBound,
    pub question: Question,
}

/// Where a ray meets the box, or leaves the part of the plane from which it could.
struct Meeting {
    time: Number,
    /// Whether the ray enters the box, instead of missing it.
    enters: Truth,
    /// The intervals of time and of reward that remain, measured from the meeting point.
    remaining: [TimeInterval; 2],
}

impl Opening<'_> {
    /// The value of the until in each wanted state.
    pub fn values(&self, solver: &mut Solver, wanted: &[StateId]) -> Result<Vec<Number>> {
        let Self { chain, until, .. } = self;
        let DoubleBound { time, reward, rates } = self.bound;
        // What a path earns once it has failed does not matter, and 0 lets more states be lumped.
        let level = |(&stays, &rate): (&Truth, &Number)| {
            if stays == Truth::FALSE { Number::ZERO } else { rate }
        };
        let levels: Vec<Number> = until.stays.iter().zip(rates).map(level).collect();
        let on_rays =
            by_rate(&levels, wanted, |rate, states| self.on_ray(solver, &levels, rate, states))?;

        let (mut plane, in_range) = self.plane(solver)?;
        let level_entries: Vec<_> =
            levels.iter().map(|&rate| plane.levels.entry(solver.circuit, rate)).collect();
        let before = System::of_chain(
            solver.circuit,
            chain,
            wanted,
            |state| until.stays[state],
            |state| [level_entries[state]],
        );
        let masses = late_window(solver, plane, &before, &on_rays)?;
        let number = |mass| solver.circuit.number_in_range(mass, f64::INFINITY, true, in_range);
        let mut values: Vec<Number> = masses.into_iter().map(number).collect();

        let circuit = &mut *solver.circuit;
        let waits = circuit.or(time.waits, reward.waits);
        let is_empty = circuit.or(time.is_empty, reward.is_empty);
        if waits != Truth::TRUE {
            let whole = [time.end, reward.end].map(|end| TimeInterval::up_to(circuit, end));
            for (value, at_once) in values.iter_mut().zip(self.within(solver, whole, wanted)?) {
                *value = solver.circuit.select(waits, *value, at_once);
            }
        }
        let if_empty = Truth::of(until.negated).number();
        Ok(values
            .into_iter()
            .map(|value| solver.circuit.select(is_empty, if_empty, value))
            .collect())
    }

    /// The value of the until in another box. Time must start at 0 there, and so must the reward
    /// unless time is unbounded.
    fn within(
        &self,
        solver: &mut Solver,
        [time, reward]: [TimeInterval; 2],
        wanted: &[StateId],
    ) -> Result<Vec<Number>> {
        let bound = DoubleBound { time, reward, rates: self.bound.rates.clone() };
        doubly_bounded(solver, self.chain, self.until, &bound, self.question, wanted)
            .expect("what remains of a box does not open late")
    }

    /// Finds where the ray of the paths that earn at `rate` meets the box.
    fn meeting(&self, circuit: &mut Circuit, rate: Number) -> Meeting {
        let DoubleBound { time, reward, .. } = self.bound;
        let (earns, pace) = earning(circuit, rate);
        let earned = circuit.mul(rate, time.start);

        let has_enough = circuit.exactly_below(reward.start, earned, reward.is_open[0]);
        let is_in_reach = reward.end.map_or(Truth::TRUE, |most| {
            // Just after an open start, a state that earns is past the end that it had reached.
            let is_strict = if time.is_open[0] { earns } else { Truth::FALSE };
            let [less, at_most] = [true, reward.is_open[1]]
                .map(|is_strict| circuit.exactly_below(earned, most, is_strict));
            circuit.select_truth(is_strict, less, at_most)
        });
        let shortfall = remainder(circuit, reward.start, earned);
        let Some(end) = time.end else {
            // From here on only the reward matters.
            let most = reward.end.map(|most| remainder(circuit, most, earned));
            let rest = TimeInterval::new(circuit, shortfall, most, [false; 2]);
            let remaining = [
                TimeInterval::up_to(circuit, None),
                TimeInterval { waits: circuit.not(has_enough), ..rest },
            ];
            return Meeting { time: time.start, enters: is_in_reach, remaining };
        };
        let at_most = circuit.mul(rate, end);
        let crossing = circuit.div(reward.start, pace);
        let gets_there =
            circuit.exactly_below(reward.start, at_most, time.is_open[1] || reward.is_open[0]);
        let later = circuit.max(crossing, time.start);
        let later = circuit.min(later, end);
        let later = circuit.select(earns, later, end);
        let at = circuit.select(has_enough, time.start, later);
        let spent = circuit.max(earned, reward.start);
        let ends = [
            Some(remainder(circuit, end, at)),
            reward.end.map(|most| remainder(circuit, most, spent)),
        ];
        let enters = circuit.select_truth(has_enough, is_in_reach, gets_there);
        Meeting { time: at, enters, remaining: ends.map(|end| TimeInterval::up_to(circuit, end)) }
    }

    /// The value of the paths that earn at `rate` all the way until they meet the box. Every wanted
    /// state earns at that rate. `levels` holds each state's rate.
    fn on_ray(
        &self,
        solver: &mut Solver,
        levels: &[Number],
        rate: Number,
        wanted: &[StateId],
    ) -> Result<Vec<Mass>> {
        let Self { chain, until, .. } = self;
        let circuit = &mut *solver.circuit;
        let Meeting { time, enters, remaining } = self.meeting(circuit, rate);
        let is_alike = |&level: &Number| {
            if level == rate { Truth::TRUE } else { circuit.relate(Relation::Equal, level, rate) }
        };
        let are_alike: Vec<Truth> = levels.iter().map(is_alike).collect();
        // The kernel compares the levels in the same way, and gives no answer for two rates that
        // are close but not equal.
        for &is_alike in &are_alike {
            circuit.note_continuous(is_alike);
        }
        let mut values = vec![Number::ZERO; levels.len()];
        if enters != Truth::FALSE {
            let alike: Vec<StateId> =
                chain.states().filter(|&state| are_alike[state] != Truth::FALSE).collect();
            let on_entry = self.within(solver, remaining, &alike)?;
            for (state, value) in alike.into_iter().zip(on_entry) {
                values[state] = value;
            }
        }
        let circuit = &mut *solver.circuit;
        let missed = circuit.select_truth(enters, Truth::FALSE, until.on_leaving);
        let ends = until.on_opening(circuit, &values);
        let row = |circuit: &mut Circuit, state: StateId, entries: &mut Vec<_>| {
            let entered = circuit.product(enters, ends[state]);
            entries.extend([(START, entered), (START, missed.mass())]);
            for &(target, rate) in chain.edges_from(state) {
                let rate = circuit.product(until.stays[state], rate);
                let differs = circuit.not(are_alike[target]);
                entries.push((target.into(), circuit.product(are_alike[target], rate)));
                entries.push((NO, circuit.product(differs, rate)));
            }
        };
        let system =
            System::reachable(circuit, levels.len(), wanted.iter().copied(), Sums::Any, row);
        let time = circuit.mass(time);
        transient(solver, &system, time)
    }

    /// The edges at which a path enters the box or has missed it, each with the value of what
    /// follows. The returned truth says that `Dual::in_range` holds for every dual chain that was
    /// used.
    fn plane(&self, solver: &mut Solver) -> Result<(Plane, Truth)> {
        let Self { chain, until, .. } = self;
        let DoubleBound { time, reward, rates } = self.bound;
        let mut plane = Plane::default();
        let mut in_range = Truth::TRUE;
        let circuit = &mut *solver.circuit;
        let all: Vec<StateId> = chain.states().collect();
        let sure = plane.constant(circuit, Mass::ONE);
        // `out_of_reach` is more than any path can earn by the last time that matters.
        let fastest = circuit.extreme(true, rates);
        let last = time.end.unwrap_or(time.start);
        let reach = circuit.mul(fastest, last);
        let out_of_reach = circuit.add_all(&[reach, reach, reward.end.unwrap_or(reward.start)]);
        let least = reward.start;
        let most = reward.end.unwrap_or(out_of_reach);
        // An edge at a fixed time, which spans the rewards between `ends`.
        let at =
            |time, rest, ends, links| Edge { is_level: false, fixed: [time, rest], ends, links };
        // A path that enters the box in a state outside `stays` has left too early.
        let entered = |circuit: &mut Circuit, links: Vec<Link>| -> Vec<Link> {
            let guarded = |(&stays, link): (&Truth, Link)| {
                let left =
                    (sure, circuit.select_truth(stays, Truth::FALSE, until.on_leaving).mass());
                let stayed = link
                    .into_iter()
                    .map(|(target, chance)| (target, circuit.product(stays, chance)));
                stayed.chain([left]).collect()
            };
            until.stays.iter().zip(links).map(guarded).collect()
        };
        let missed = vec![vec![(sure, until.on_leaving.mass())]; all.len()];
        let ends = until.ends(circuit, &until.succeeds);

        if let Some(end) = time.end {
            let mut entry = |state: StateId| {
                let goes_on = until.goes_on[state];
                let stops = circuit.not(until.goes_on[state]);
                let spent = circuit.product(goes_on, until.on_leaving);
                let decided = circuit.product(stops, ends[state]);
                let level = if goes_on == Truth::FALSE { Number::ZERO } else { rates[state] };
                [
                    (START, ends[state]),
                    (BEYOND, circuit.sum(spent, decided)),
                    plane.levels.entry(circuit, level),
                ]
            };
            let payoffs: Vec<_> = chain.states().map(&mut entry).collect();
            let open = System::of_chain(
                circuit,
                chain,
                &all,
                |state| until.goes_on[state],
                |state| payoffs[state],
            );
            let links = entered(circuit, plane.add(&open));
            let duration = remainder(circuit, end, time.start);
            let amount = remainder(circuit, most, least);
            let ends = [time.start, circuit.select(reward.waits, end, time.start)];
            plane.edges.push(at(time.start, duration, [least, most], links.clone()));
            plane.edges.push(Edge { is_level: true, fixed: [least, amount], ends, links });
            plane.edges.push(at(end, Number::ZERO, [Number::ZERO, least], missed.clone()));
        } else {
            // Without a last time, what remains is a time bound on the dual chain.
            let clock: Vec<Mass> = rates.iter().map(|&rate| circuit.mass(rate)).collect();
            let amount = reward.end.map(|most| remainder(circuit, most, least));
            let rest = (TimeInterval::up_to(circuit, amount), Some(&clock[..]));
            let on_entry = timed_until(solver, chain, until, rest, self.question, &all)?;
            let on_entry = until.on_opening(solver.circuit, &on_entry);
            let mut by_reward = |moving: &[Truth], ends: &[Mass], stretch: [Number; 2]| {
                let phase =
                    ChainPhase { chain, moving, clock: Some(&clock), if_stuck: until.on_leaving };
                let system = phase.system(solver.circuit, ends, &all);
                let dual = dual(solver, &system, until.on_leaving)?;
                let links = plane.add_dual(solver.circuit, &dual, until.on_leaving);
                let amount = remainder(solver.circuit, stretch[1], stretch[0]);
                plane.edges.push(at(time.start, amount, stretch, entered(solver.circuit, links)));
                in_range = solver.circuit.and(in_range, dual.in_range);
                Result::Ok(())
            };
            if least != Number::ZERO {
                by_reward(&until.stays, &on_entry, [Number::ZERO, least])?;
            }
            if reward.end.is_some() {
                by_reward(&until.goes_on, &ends, [least, most])?;
            } else {
                let links: Vec<_> = on_entry.iter().map(|&value| vec![(sure, value)]).collect();
                plane.edges.push(at(time.start, Number::ZERO, [least, most], links));
            }
        }
        plane.edges.push(at(time.start, Number::ZERO, [most, out_of_reach], missed));
        Ok((plane, in_range))
    }
}

/// What remains of `amount` after `used`, and at least 0.
fn remainder(circuit: &mut Circuit, amount: Number, used: Number) -> Number {
    let difference = circuit.difference(amount, used);
    circuit.max(difference, Number::ZERO)
}
