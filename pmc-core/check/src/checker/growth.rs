//! Bounds the expected reward beyond a cut, from the text of the model.
//!
//! The reward is at most a polynomial of degree k in the size m of the state (see `majorant`). Let no
//! jump add more than d to m, and let the rates times what they add be at most a + b m in sum. Dynkin's
//! formula for the products (m + i d) ... (m + (k-1) d) gives y_n' <= n b y_n + n a y_(n-1) for the
//! mean of the one with n factors. The powers of z with z' = a + b z solve this with equality. So up to
//! time t, each moment of m up to the k-th is at most that power of (m + (k-1) d + a t) exp(b t).

use std::collections::BTreeSet;

use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Number};
use pmc_model::{Branch, Command, Model, Ranges, RewardItem, SyncVector, Time};

use super::Subject;
use super::majorant::{Majorant, Majoriser};

/// A bound on the expected reward of `items` in one step or unit of time, at any moment up to `end`
/// after a state of the frontier. `None` if no bound is known.
pub fn most_expected(
    circuit: &mut Circuit,
    subject: &Subject,
    items: &[&RewardItem],
    frontier: &[bool],
    end: Number,
) -> Option<Number> {
    let Subject { model, space, params, .. } = subject;
    let at_cut = || {
        let states = space.explicit.states().filter(|&state| frontier[state]);
        states.map(|state| space.states.values(state))
    };
    if at_cut().next().is_none() {
        return Some(Number::ZERO);
    }
    let ranges = Ranges::reachable(model, at_cut());
    let counted = counted_variables(model, items, &ranges);
    let mut growth = Growth { model, counted: &counted, bounds: Majoriser { circuit, params } };
    let reward = growth.reward(items, &ranges);
    let coefficients = reward.coefficients()?;
    let size = if let [_, _, higher @ ..] = coefficients {
        let size =
            |state: Vec<i64>| counted.iter().map(|&variable| state[variable].abs()).sum::<i64>();
        growth.size_after(at_cut().map(size).max()?, higher.len(), end, &ranges)?
    } else {
        Number::ZERO
    };
    let horner = coefficients.iter().rev().copied().reduce(|sum, coefficient| {
        let sum = circuit.mul(sum, size);
        circuit.add(sum, coefficient)
    });
    Some(horner.unwrap_or(Number::ZERO))
}

/// The variables that make up the size. They have no finite range, and either the reward depends on
/// them, or the rate at which another counted variable grows does.
fn counted_variables(model: &Model, items: &[&RewardItem], ranges: &Ranges) -> BTreeSet<usize> {
    let commands = |step: usize| {
        model.moves[step].groups.iter().flat_map(|&group| &model.groups[group].commands)
    };
    let add_rates = |step: usize, variables: &mut BTreeSet<usize>| {
        let weights =
            commands(step).flat_map(|command| &command.branches).map(|branch| &branch.weight);
        if model.kind.time() == Time::Continuous {
            for weight in weights.filter(|weight| weight.size <= Ranges::MAX_SIZE) {
                weight.collect_variables(variables);
            }
        }
    };
    let mut counted = BTreeSet::new();
    for item in items.iter().filter(|item| item.value.size <= Ranges::MAX_SIZE) {
        item.value.collect_variables(&mut counted);
    }
    let rewarded = items.iter().flat_map(|item| item.moves.iter().flatten());
    for &step in rewarded {
        add_rates(step, &mut counted);
    }
    counted.retain(|&variable| !ranges.is_finite(variable));
    loop {
        let known = counted.clone();
        let raises = |command: &Command| {
            let mut updates = command.updates().filter(|update| known.contains(&update.variable));
            let enabled = ranges.given(&command.guard, true);
            enabled.is_some_and(|ranges| updates.any(|update| ranges.growth(update) > 0.0))
        };
        let raising = (0..model.moves.len()).filter(|&step| commands(step).any(raises));
        for step in raising {
            add_rates(step, &mut counted);
        }
        counted.retain(|&variable| !ranges.is_finite(variable));
        if counted == known {
            return counted;
        }
    }
}

/// Upper bounds for a set of jumps.
struct JumpBounds {
    /// A bound on the sum of their rates.
    rate: Majorant,
    /// A bound on the sum of each rate times what its jump adds to the size.
    drift: Majorant,
    /// A bound on what one jump adds to the size.
    longest: f64,
}

struct Growth<'a> {
    model: &'a Model,
    /// The variables that make up the size.
    counted: &'a BTreeSet<usize>,
    bounds: Majoriser<'a>,
}

impl Growth<'_> {
    /// A bound on what `items` earn together in one step or unit of time.
    fn reward(&mut self, items: &[&RewardItem], ranges: &Ranges) -> Majorant {
        let mut total = Majorant::ZERO;
        for item in items {
            let Some(ranges) = ranges.given(&item.guard, true) else { continue };
            let mut reward = self.bounds.majorant(&item.value, &ranges);
            // In discrete time, a step takes one transition.
            if let (Some(moves), Time::Continuous) = (&item.moves, self.model.kind.time()) {
                let rate = self.jumps(moves.iter().copied(), &ranges).rate;
                reward = reward.times(self.bounds.circuit, &rate);
            }
            total = total.plus(self.bounds.circuit, &reward);
        }
        total
    }

    /// A number whose k-th power bounds the k-th moment of the size, for k up to `1 + higher`, from
    /// a state of size `start` until the time `end`. `None` if a jump can be too long, or if the
    /// drift has no linear bound.
    fn size_after(
        &mut self,
        start: i64,
        higher: usize,
        end: Number,
        ranges: &Ranges,
    ) -> Option<Number> {
        let JumpBounds { drift, longest, .. } = self.jumps(0..self.model.moves.len(), ranges);
        // Up to this limit, and far beyond it, sums of integers are exact in floats.
        let is_exact = longest <= f64::from(u32::MAX);
        if !is_exact {
            return None;
        }
        let circuit = &mut *self.bounds.circuit;
        let longest = longest as i64;
        let (start, steady, relative) = match (self.model.kind.time(), drift.coefficients()) {
            (Time::Discrete, _) => (start, circuit.constant(longest.into()), Number::ZERO),
            (Time::Continuous, Some(drift)) if drift.len() <= 2 => {
                let [a, b] = [0, 1].map(|power| drift.get(power).copied().unwrap_or(Number::ZERO));
                (start + higher as i64 * longest, a, b)
            }
            _ => return None,
        };
        let start = circuit.constant(Scalar::from(start));
        let [added, exponent] = [steady, relative].map(|rate| circuit.mul(rate, end));
        let sum = circuit.add(start, added);
        let factor = circuit.exp(exponent);
        Some(circuit.mul(sum, factor))
    }

    /// Bounds the jumps of the synchronisation vectors with the indices `moves`.
    fn jumps(&mut self, moves: impl Iterator<Item = usize>, ranges: &Ranges) -> JumpBounds {
        let each: Vec<JumpBounds> =
            moves.map(|step| self.synchronised(&self.model.moves[step], ranges)).collect();
        self.racing(each)
    }

    /// Bounds the jumps of one synchronisation vector. The rates of its groups multiply, and their
    /// changes to the size add up.
    fn synchronised(&mut self, step: &SyncVector, ranges: &Ranges) -> JumpBounds {
        let rate = Majorant::up_to(self.bounds.circuit, 1.0);
        let mut all = JumpBounds { rate, drift: Majorant::ZERO, longest: 0.0 };
        for &group in &step.groups {
            let mut branches = Vec::new();
            for command in &self.model.groups[group].commands {
                let Some(ranges) = ranges.given(&command.guard, true) else { continue };
                branches.extend(command.branches.iter().map(|branch| self.branch(branch, &ranges)));
            }
            let group_jumps = self.racing(branches);
            let circuit = &mut *self.bounds.circuit;
            let drift = all.drift.times(circuit, &group_jumps.rate);
            all = JumpBounds {
                drift: all.rate.times(circuit, &group_jumps.drift).plus(circuit, &drift),
                rate: all.rate.times(circuit, &group_jumps.rate),
                longest: all.longest + group_jumps.longest,
            };
        }
        all
    }

    fn branch(&mut self, branch: &Branch, ranges: &Ranges) -> JumpBounds {
        let rate = self.bounds.majorant(&branch.weight, ranges);
        let updates =
            branch.updates.iter().filter(|update| self.counted.contains(&update.variable));
        // A decrease is clamped, so that it cannot cancel an increase that is too large to add
        // exactly.
        let growths = updates.map(|update| ranges.growth(update).max(-f64::from(u32::MAX)));
        let longest = growths.sum::<f64>().max(0.0);
        let circuit = &mut *self.bounds.circuit;
        JumpBounds { drift: Majorant::up_to(circuit, longest).times(circuit, &rate), rate, longest }
    }

    /// Bounds the union of sets of jumps that compete: rates and drifts add up.
    fn racing(&mut self, each: Vec<JumpBounds>) -> JumpBounds {
        let circuit = &mut *self.bounds.circuit;
        let none = JumpBounds { rate: Majorant::ZERO, drift: Majorant::ZERO, longest: 0.0 };
        each.into_iter().fold(none, |all, jumps| JumpBounds {
            rate: all.rate.plus(circuit, &jumps.rate),
            drift: all.drift.plus(circuit, &jumps.drift),
            longest: all.longest.max(jumps.longest),
        })
    }
}
