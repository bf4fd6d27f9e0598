//! Proves that, at every point of the ranges, one of a few policies is optimal. The value is then the best of a few
//! chains, and needs no loop.
//!
//! A policy is optimal where no choice has an advantage over it. Each advantage is a product of powers of
//! polynomials, most of which keep their sign throughout the ranges. The others are split into coprime factors, the
//! *switches*. The ranges are halved until, on each cell, every possible assignment of signs to the switches leaves
//! some policy without a better choice.
//!
//! Candidates come from policy iteration in floats at sample points. The proof does not trust them, since it works
//! on exact polynomials. Within it, `None` means that the proof is given up.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;

use pmc_base::graph::{ChoiceId, StateId};
use pmc_base::scalar::Rational;
use pmc_circuit::algebra::sign::{Cell, Enclosed, coprime_basis, halves};
use pmc_circuit::algebra::{Fraction, Fuel, Poly};
use pmc_circuit::{Call, Circuit, Mass, Number, Tape};
use pmc_runtime::mdp::optimum::Report;
use pmc_runtime::number::interval::Interval;

use super::advantage::SymbolicProblem;
use super::optimum::ReducedProblem;
use super::problem::{Next, Problem, Repeats};
use crate::solve::Solver;
use crate::solve::strategy::budget::LoopBudget;

const MAX_EDGES: usize = 20_000;
const MAX_PARAMS: usize = 4;
const MAX_POLICIES: usize = 12;
/// If the values of a policy take more operations than this, their signs would take too many.
const MAX_SOLVING: u64 = 500_000;
/// The most polynomials whose signs are left open on one cell.
const MAX_OPEN: usize = 6;
/// How often the ranges are halved to show that a polynomial keeps its sign.
const DEPTH: u32 = 10;

/// The condition that the product of `factors` is not positive, or not negative if `is_negated`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct SignCondition<P> {
    factors: BTreeSet<P>,
    is_negated: bool,
}

/// A policy that is best at some sample point, with its exact values.
struct Candidate {
    policy: Vec<ChoiceId>,
    values: Vec<Fraction>,
    /// The policy is optimal where all of these hold.
    conditions: BTreeSet<SignCondition<Rc<Poly>>>,
}

/// What the signs of the switches show about a cell.
enum Coverage {
    /// At each point of the cell, some candidate is optimal.
    Covered,
    /// The cell must be cut along one of these sides.
    Undecided { sides: BTreeSet<usize> },
}

/// The candidates so far, and what is known about the signs of their advantages.
struct Proof<'a> {
    symbolic: SymbolicProblem<'a>,
    maximises: bool,
    /// The declared ranges.
    whole: Cell,
    fuel: &'a mut Fuel,
    /// For each polynomial, whether it is positive or negative throughout the ranges. `None` if neither was shown.
    signs: BTreeMap<Rc<Poly>, Option<bool>>,
    candidates: Vec<Candidate>,
    /// The coprime factors of the polynomials that may change their sign.
    switches: Vec<Enclosed>,
    /// The conditions of each candidate, in terms of indices into `switches`.
    conditions: Vec<BTreeSet<SignCondition<usize>>>,
}

impl ReducedProblem<'_> {
    /// Whether a proof that a few policies suffice can be tried, and would gain anything.
    pub(crate) fn suits_few_policies(&self, circuit: &Circuit) -> bool {
        let problem = self.problem;
        if !self.is_analysed
            || problem.model.edge_count() > MAX_EDGES
            || !problem.has_exits(self.optimisation.aim)
        {
            return false;
        }
        // Without a cycle, straight-line code is as good.
        let last_component = problem.model.components().into_iter().max();
        let has_cycle = last_component.is_some_and(|last| last + 1 < problem.size() as u32);
        let params = circuit.params_of(&problem.weights().collect::<Vec<_>>());
        let is_bounded = |&param: &usize| circuit.declared_side(param).is_some();
        has_cycle && (1..=MAX_PARAMS).contains(&params.len()) && params.iter().all(is_bounded)
    }

    /// Policies of which one is the best at each point of the ranges. `None` if no proof is found within the budget.
    pub(crate) fn few_policies(&self, solver: &mut Solver) -> Option<Vec<Vec<ChoiceId>>> {
        // Each property leaves most of the budget to the next.
        let mut remaining = Fuel(solver.budget.policies);
        let policies =
            remaining.within(remaining.0 / 3, |fuel| self.sufficient_policies(solver, fuel));
        solver.budget.policies = remaining.0;
        policies
    }

    /// The problem that is left when each state takes the choice of `policy`.
    pub(crate) fn under(&self, circuit: &mut Circuit, policy: &[ChoiceId]) -> Problem {
        self.problem.rewritten(circuit, Repeats::Dropped, Next::State, |_, state, draft| {
            draft.copy(&self.problem.model, policy[state]);
        })
    }

    /// The best of the values that one state has under several policies.
    pub(crate) fn best_of(&self, circuit: &mut Circuit, values: &[Number]) -> Number {
        if values.iter().all(|&value| value == values[0]) {
            return values[0];
        }
        let masses: Vec<Mass> = values.iter().map(|&value| circuit.mass(value)).collect();
        let best = circuit.extreme_mass(self.optimisation.maximises, &masses);
        circuit.number(best, self.optimisation.aim.is_probability())
    }

    /// Searches for the proof. No two of the policies returned are known to have the same values in the wanted
    /// states.
    fn sufficient_policies(
        &self,
        solver: &mut Solver,
        fuel: &mut Fuel,
    ) -> Option<Vec<Vec<ChoiceId>>> {
        let open: Vec<StateId> = self.problem.open_states().collect();
        let call =
            self.call(solver, &open, Report::Choice, LoopBudget::usual(solver.circuit.float));
        let circuit = &*solver.circuit;
        let typical = solver.circuit.typical_point();
        let side = |param: usize| {
            circuit
                .declared_side(param)
                .map_or(Interval::exact(typical[param]), |_| circuit.range_of_param(param))
        };
        let whole: Cell = (0..typical.len()).map(side).collect();
        let weights = circuit.tape(&call.weights);
        let mut proof = Proof {
            symbolic: SymbolicProblem::new(circuit, self.problem, fuel)?,
            maximises: self.optimisation.maximises,
            whole: whole.clone(),
            fuel,
            signs: BTreeMap::new(),
            candidates: Vec::new(),
            switches: Vec::new(),
            conditions: Vec::new(),
        };
        let mut pending = VecDeque::from([whole]);
        let mut visits = 0.0;
        while let Some(cell) = pending.pop_front() {
            // Sample points advance by irrational strides, so they reach both sides of any curve and miss the
            // centre, where policies often tie.
            visits += 1.0;
            let inside = |(side, prime): (&Interval, f64)| {
                side.low + (visits * prime.sqrt()).fract() * (side.high - side.low)
            };
            let point: Vec<f64> =
                cell.iter().zip([2.0, 3.0, 5.0, 7.0].into_iter().cycle()).map(inside).collect();
            if proof.candidates.is_empty() || proof.lacks_candidate(&point)? {
                proof.add(self.policy_at(&call, &weights, &open, &point)?)?;
                pending.push_back(cell);
            } else if let Coverage::Undecided { sides } = proof.coverage(&cell)? {
                pending.extend(halves(&cell, &proof.whole, sides)?);
            }
        }
        let Proof { candidates, symbolic, fuel, .. } = proof;
        let mut distinct: Vec<Candidate> = Vec::new();
        for candidate in candidates {
            if !distinct.iter().any(|other| symbolic.agree(&other.values, &candidate.values, fuel))
            {
                distinct.push(candidate);
            }
        }
        Some(distinct.into_iter().map(|candidate| candidate.policy).collect())
    }

    /// The policy that policy iteration in floats finds best at a point. `None` if the iteration fails.
    fn policy_at(
        &self,
        call: &Call,
        weights: &Tape,
        open: &[StateId],
        point: &[f64],
    ) -> Option<Vec<ChoiceId>> {
        let mut policy = vec![ChoiceId::new(0); self.problem.size()];
        for (&state, place) in open.iter().zip(call.kernel.run(&weights.run(point))) {
            policy[state] = self
                .problem
                .model
                .choices(state)
                .nth(place as usize)
                .filter(|_| !place.is_nan())?;
        }
        Some(policy)
    }
}

impl<P: Ord> SignCondition<P> {
    const EMPTY: Self = Self { factors: BTreeSet::new(), is_negated: false };

    /// Multiplies the product by `factor`. A factor that occurs twice cancels, since a square does not change the
    /// sign.
    fn multiply(&mut self, factor: P) {
        if !self.factors.remove(&factor) {
            self.factors.insert(factor);
        }
    }

    /// Whether the condition holds, given the sign of each factor. `None` if a sign is not known.
    fn holds(&self, is_positive: impl Fn(&P) -> Option<bool>) -> Option<bool> {
        self.factors
            .iter()
            .try_fold(self.is_negated, |holds, factor| Some(holds == is_positive(factor)?))
    }
}

impl Proof<'_> {
    /// Adds a candidate with its conditions. Gives up if the policy is a candidate already, or there are too many.
    fn add(&mut self, policy: Vec<ChoiceId>) -> Option<()> {
        let is_new = self.candidates.iter().all(|known| known.policy != policy);
        if !is_new || self.candidates.len() >= MAX_POLICIES {
            return None;
        }
        let values = self.fuel.within(MAX_SOLVING, |fuel| self.symbolic.values(&policy, fuel))?;
        let mut conditions = BTreeSet::new();
        for advantage in self.symbolic.advantages(&policy, &values, self.fuel)? {
            let mut condition = SignCondition {
                is_negated: (advantage.scale < Rational::ZERO) == self.maximises,
                ..SignCondition::EMPTY
            };
            for (factor, _) in advantage.factors.into_iter().filter(|factor| factor.1 % 2 != 0) {
                match self.sign(&factor)? {
                    Some(is_positive) => condition.is_negated ^= !is_positive,
                    None => condition.multiply(factor),
                }
            }
            conditions.insert(condition);
        }
        self.candidates.push(Candidate { policy, values, conditions });
        self.find_switches()
    }

    /// Whether a polynomial is positive or negative throughout the ranges. The inner `None` means that neither was
    /// shown.
    fn sign(&mut self, poly: &Rc<Poly>) -> Option<Option<bool>> {
        if let Some(&known) = self.signs.get(poly) {
            return Some(known);
        }
        let sign = Enclosed::new(poly)?.is_positive_on_parts(&self.whole, DEPTH, self.fuel)?;
        Some(*self.signs.entry(Rc::clone(poly)).or_insert(sign))
    }

    /// Recomputes the switches, and the candidates' conditions on them. Two policies that tie along a curve share
    /// the polynomial of that curve as a factor, and the proof must see that both have the same sign for it.
    fn find_switches(&mut self) -> Option<()> {
        let conditions = self.candidates.iter().flat_map(|candidate| &candidate.conditions);
        let changing: BTreeSet<Rc<Poly>> =
            conditions.flat_map(|condition| condition.factors.iter().cloned()).collect();
        let basis = coprime_basis(changing.clone(), self.fuel)?;
        let mut products = BTreeMap::new();
        for poly in changing {
            let mut rest = (*poly).clone();
            let mut product = SignCondition::EMPTY;
            for (number, factor) in basis.iter().enumerate() {
                while let Some(quotient) = rest.div(factor, self.fuel) {
                    rest = quotient;
                    product.multiply(number);
                }
            }
            if !rest.is_constant() {
                return None;
            }
            product.is_negated = rest.primitive().0 < 0.into();
            products.insert(poly, product);
        }
        let rewritten = |condition: &SignCondition<Rc<Poly>>| {
            let mut new =
                SignCondition { is_negated: condition.is_negated, ..SignCondition::EMPTY };
            for product in condition.factors.iter().map(|factor| &products[factor]) {
                new.is_negated ^= product.is_negated;
                for &number in &product.factors {
                    new.multiply(number);
                }
            }
            new
        };
        self.conditions = self
            .candidates
            .iter()
            .map(|candidate| candidate.conditions.iter().map(rewritten).collect())
            .collect();
        self.switches = basis.iter().map(Enclosed::new).collect::<Option<Vec<_>>>()?;
        Some(())
    }

    /// For each switch, whether it is positive or negative throughout a cell, if that can be shown.
    fn signs_on(&mut self, cell: &Cell) -> Option<Vec<Option<bool>>> {
        self.fuel.spend(100)?;
        self.switches.iter().map(|switch| switch.is_positive(cell, self.fuel)).collect()
    }

    /// The conditions of each candidate that may be optimal where the switches have these signs.
    fn possible(
        &self,
        signs: &[Option<bool>],
    ) -> impl Iterator<Item = &BTreeSet<SignCondition<usize>>> {
        let may_hold = |condition: &SignCondition<usize>| {
            condition.holds(|&number| signs[number]) != Some(false)
        };
        self.conditions.iter().filter(move |conditions| conditions.iter().all(may_hold))
    }

    /// Whether no candidate is optimal at a point.
    fn lacks_candidate(&mut self, point: &[f64]) -> Option<bool> {
        let signs =
            self.signs_on(&point.iter().copied().map(Interval::exact).collect::<Vec<_>>())?;
        Some(self.possible(&signs).next().is_none())
    }

    /// Tries every assignment of signs to the switches whose sign on the cell is not known.
    fn coverage(&mut self, cell: &Cell) -> Option<Coverage> {
        let mut signs = self.signs_on(cell)?;
        let factors = self.possible(&signs).flatten().flat_map(|condition| &condition.factors);
        let open: BTreeSet<usize> =
            factors.copied().filter(|&number| signs[number].is_none()).collect();
        let is_covered = open.len() <= MAX_OPEN
            && (0..1_u32 << open.len()).all(|assignment| {
                for (bit, &number) in open.iter().enumerate() {
                    signs[number] = Some(assignment >> bit & 1 == 1);
                }
                self.possible(&signs).next().is_some()
            });
        if is_covered {
            return Some(Coverage::Covered);
        }
        let sides = open.iter().flat_map(|&number| self.switches[number].variables()).collect();
        Some(Coverage::Undecided { sides })
    }
}
