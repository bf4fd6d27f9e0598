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

/// A bound on the expected reward of `items` in a step or a unit of time, at any moment up to `end`
/// after a state of the frontier. None if none is known.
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
        let size = |state: Vec<i64>| counted.iter().map(|&own| state[own].abs()).sum::<i64>();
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

/// The variables that make up the size: those without a finite range on which the reward depends, or
/// the rate at which another such one changes.
fn counted_variables(model: &Model, items: &[&RewardItem], ranges: &Ranges) -> BTreeSet<usize> {
    let commands =
        |step: usize| model.moves[step].groups.iter().flat_map(|&own| &model.groups[own].commands);
    let add_rates = |step: usize, variables: &mut BTreeSet<usize>| {
        let weights = commands(step).flat_map(|own| &own.branches).map(|own| &own.weight);
        weights
            .filter(|weight| weight.size <= Ranges::MAX_SIZE)
            .filter(|_| model.kind.time() == Time::Continuous)
            .for_each(|weight| weight.collect_variables(variables));
    };
    let mut counted = BTreeSet::new();
    for item in items.iter().filter(|item| item.value.size <= Ranges::MAX_SIZE) {
        item.value.collect_variables(&mut counted);
    }
    let rewarded = items.iter().flat_map(|item| item.moves.iter().flatten());
    rewarded.for_each(|&step| add_rates(step, &mut counted));
    counted.retain(|&variable| !ranges.is_finite(variable));
    loop {
        let known = counted.clone();
        let raises = |command: &Command| {
            let mut updates = command.updates().filter(|own| known.contains(&own.variable));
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

/// Bounds on some jumps.
struct Jumps {
    /// On the sum of their rates.
    rate: Majorant,
    /// On the sum of each rate times what its jump adds to the size.
    drift: Majorant,
    /// On what one of them adds.
    longest: f64,
}

struct Growth<'a> {
    model: &'a Model,
    counted: &'a BTreeSet<usize>,
    bounds: Majoriser<'a>,
}

impl Growth<'_> {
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

    /// A number whose powers up to `1 + higher` bound those moments of the size, from `start` until `end`.
    fn size_after(
        &mut self,
        start: i64,
        higher: usize,
        end: Number,
        ranges: &Ranges,
    ) -> Option<Number> {
        let Jumps { drift, longest, .. } = self.jumps(0..self.model.moves.len(), ranges);
        // Sums of whole floats are exact far beyond this.
        (longest <= f64::from(u32::MAX)).then_some(())?;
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

    /// Those of some synchronisation vectors.
    fn jumps(&mut self, moves: impl Iterator<Item = usize>, ranges: &Ranges) -> Jumps {
        let each: Vec<Jumps> =
            moves.map(|step| self.synchronised(&self.model.moves[step], ranges)).collect();
        self.racing(each)
    }

    /// The rates of its groups multiply, and what they add to the size adds up.
    fn synchronised(&mut self, step: &SyncVector, ranges: &Ranges) -> Jumps {
        let rate = Majorant::up_to(self.bounds.circuit, 1.0);
        let mut all = Jumps { rate, drift: Majorant::ZERO, longest: 0.0 };
        for &group in &step.groups {
            let mut branches = Vec::new();
            for command in &self.model.groups[group].commands {
                let Some(ranges) = ranges.given(&command.guard, true) else { continue };
                branches.extend(command.branches.iter().map(|own| self.branch(own, &ranges)));
            }
            let own = self.racing(branches);
            let circuit = &mut *self.bounds.circuit;
            let drift = all.drift.times(circuit, &own.rate);
            all = Jumps {
                drift: all.rate.times(circuit, &own.drift).plus(circuit, &drift),
                rate: all.rate.times(circuit, &own.rate),
                longest: all.longest + own.longest,
            };
        }
        all
    }

    fn branch(&mut self, branch: &Branch, ranges: &Ranges) -> Jumps {
        let rate = self.bounds.majorant(&branch.weight, ranges);
        let updates = branch.updates.iter().filter(|own| self.counted.contains(&own.variable));
        // A fall counts only so far that it cannot cancel a rise that is too long to add exactly.
        let growths = updates.map(|update| ranges.growth(update).max(-f64::from(u32::MAX)));
        let longest = growths.sum::<f64>().max(0.0);
        let circuit = &mut *self.bounds.circuit;
        Jumps { drift: Majorant::up_to(circuit, longest).times(circuit, &rate), rate, longest }
    }

    fn racing(&mut self, each: Vec<Jumps>) -> Jumps {
        let circuit = &mut *self.bounds.circuit;
        let none = Jumps { rate: Majorant::ZERO, drift: Majorant::ZERO, longest: 0.0 };
        each.into_iter().fold(none, |all, own| Jumps {
            rate: all.rate.plus(circuit, &own.rate),
            drift: all.drift.plus(circuit, &own.drift),
            longest: all.longest.max(own.longest),
        })
    }
}
