//! The advantage of each choice over a policy, as an exact rational function of the parameters.
//!
//! The policy's values come from state elimination in the field of rational functions. Functions here return `None`
//! if the fuel runs out or the arithmetic fails, and `cover` then has no proof.

use std::collections::hash_map::Entry;

use pmc_base::graph::{ChoiceId, StateId};
use pmc_base::scalar::Rational;
use pmc_circuit::algebra::{Fraction, Fuel};
use pmc_circuit::closed::fraction;
use pmc_circuit::{Circuit, Mass};
use rustc_hash::FxHashMap;

use super::problem::Problem;
use crate::solve::elimination::eliminate::{Algebra, Elimination, Order, Row};
use crate::solve::{Column, REWARD};

/// A problem whose weights are rational functions.
pub struct SymbolicProblem<'a> {
    problem: &'a Problem,
    weights: FxHashMap<Mass, Fraction>,
}

/// Elimination in the field of rational functions. An entry is None once the fuel is used up.
struct RationalFunctions<'a> {
    fuel: &'a mut Fuel,
}

fn difference(a: &Fraction, b: &Fraction, fuel: &mut Fuel) -> Option<Fraction> {
    a.add(&b.mul(&Rational::from(-1).into())?, fuel)
}

impl Algebra for RationalFunctions<'_> {
    type Weight = Option<Fraction>;

    fn sum(&mut self, a: &Self::Weight, b: &Self::Weight) -> Self::Weight {
        self.fuel.spend(16)?;
        a.as_ref()?.add(b.as_ref()?, self.fuel)
    }

    fn product(&mut self, a: &Self::Weight, b: &Self::Weight) -> Self::Weight {
        self.fuel.spend(8)?;
        a.as_ref()?.mul(b.as_ref()?)
    }

    fn close(
        &mut self,
        _: StateId,
        row: &mut Row<Self::Weight>,
        self_loop: Option<Self::Weight>,
    ) -> bool {
        if let Some(self_loop) = self_loop {
            let visits = self_loop
                .and_then(|stays| difference(&Rational::ONE.into(), &stays, self.fuel)?.recip());
            for (_, weight) in row.iter_mut() {
                *weight = self.product(weight, &visits);
            }
        }
        true
    }

    fn substituted(&mut self, _: StateId, _: StateId, _: &Self::Weight) -> bool {
        self.fuel.0 > 0
    }
}

impl<'a> SymbolicProblem<'a> {
    pub fn new(circuit: &Circuit, problem: &'a Problem, fuel: &mut Fuel) -> Option<Self> {
        let mut weights = FxHashMap::default();
        for weight in problem.weights().chain([Mass::ZERO]) {
            if let Entry::Vacant(entry) = weights.entry(weight) {
                entry.insert(fraction(circuit, weight, fuel)?);
            }
        }
        Some(Self { problem, weights })
    }

    /// The value of each state under a policy. The policy's entries for ends are ignored.
    pub fn values(&self, policy: &[ChoiceId], fuel: &mut Fuel) -> Option<Vec<Fraction>> {
        let model = &self.problem.model;
        let row = |state: StateId| {
            let (edges, reward) = match self.problem.ends[state] {
                Some(end) => (&[][..], end.mass),
                None => (model.edges(policy[state]), model.reward(policy[state])),
            };
            let entries = edges.iter().map(|&(target, weight)| (Column::from(target), weight));
            entries
                .chain([(REWARD, reward)])
                .map(|(column, weight)| (column, Some(self.weights[&weight].clone())))
                .collect::<Vec<_>>()
        };
        let all: Vec<Column> = model.states().map(Column::from).collect();
        let rows = model.states().map(row).collect();
        let rows = Elimination::new(&mut RationalFunctions { fuel }, rows)
            .run(&all, &Order::FewestProducts)?;
        rows.into_iter().map(|mut row| row.pop()?.1).collect()
    }

    /// For each choice that the policy does not take, its value less that of its state, where `values` are those of
    /// the policy. Differences that are 0 everywhere are left out.
    pub fn advantages(
        &self,
        policy: &[ChoiceId],
        values: &[Fraction],
        fuel: &mut Fuel,
    ) -> Option<Vec<Fraction>> {
        let model = &self.problem.model;
        let mut advantages = Vec::new();
        for (state, choice) in
            model.all_choices().filter(|&(state, choice)| policy[state] != choice)
        {
            let add = |sum: Fraction, &(target, weight): &(StateId, Mass)| {
                sum.add(&self.weights[&weight].mul(&values[target])?, fuel)
            };
            let worth = model
                .edges(choice)
                .iter()
                .try_fold(self.weights[&model.reward(choice)].clone(), add)?;
            let advantage = difference(&worth, &values[state], fuel)?;
            if !advantage.scale.is_zero() {
                advantages.push(advantage);
            }
        }
        Some(advantages)
    }

    /// Whether the values of two policies are proved equal in all wanted states.
    pub fn agree(&self, a: &[Fraction], b: &[Fraction], fuel: &mut Fuel) -> bool {
        self.problem.wanted.iter().all(|&state| {
            difference(&a[state], &b[state], fuel).is_some_and(|gap| gap.scale.is_zero())
        })
    }
}
