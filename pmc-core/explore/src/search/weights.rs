//! Evaluates and checks the weights of a command's branches in a state. Probabilities are scaled to
//! add up to exactly 1.

use std::collections::BTreeSet;
use std::rc::Rc;

use pmc_base::diagnostic::{Diagnostic, Errors, Result, Span};
use pmc_base::scalar::Scalar;
use pmc_circuit::{Binary, Circuit, Node, Number, Op, Truth, Unary};
use pmc_model::{Command, Distribution, Expr, Model, Relation};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{ConditionRole, Conditions, Symbolic, rows};

/// The effort charged for each new node of the circuit, which takes the time and the memory of many
/// states.
const NODE_EFFORT: u64 = 1_000;
/// The most sets of weights that are remembered for one command.
const MAX_CACHED: usize = 1 << 16;

/// A command with its weights in some state, before they are scaled. Of the states in which all its
/// weights are constant, only the first is recorded.
#[derive(Debug)]
pub struct Branching {
    pub branches: Vec<(Span, Number)>,
    /// Whether the weights have the same sum at every point.
    pub adds_up: bool,
    pub is_delay: bool,
}

/// The weights of one command in the states so far. They depend on few variables, so most states
/// repeat the weights of an earlier one.
struct WeightCache {
    /// The variables that the weights depend on.
    variables: Vec<usize>,
    /// Keyed by the values of `variables`, read as the digits of one number. `None` if that number
    /// could overflow.
    weights: Option<FxHashMap<u64, Rc<[Number]>>>,
}

impl WeightCache {
    fn new(command: &Command, model: &Model) -> Self {
        let mut variables = BTreeSet::new();
        let weights = command.branches.iter().map(|branch| &branch.weight);
        let probabilities =
            command.distributions.iter().flat_map(|distribution| &distribution.probabilities);
        for expr in weights.chain(&command.positive_factors).chain(probabilities) {
            expr.collect_variables(&mut variables);
        }
        let count = variables.iter().try_fold(1_u64, |count, &variable| {
            count.checked_mul(model.variables[variable].size())
        });
        Self {
            variables: variables.into_iter().collect(),
            weights: count.map(|_| FxHashMap::default()),
        }
    }

    fn key(&self, model: &Model, state: &[i64]) -> u64 {
        self.variables.iter().fold(0_u64, |key, &index| {
            let variable = &model.variables[index];
            key.wrapping_mul(variable.size()).wrapping_add(state[index].abs_diff(variable.low))
        })
    }
}

/// Evaluates weights to nodes of the circuit, and caches them with their products and sums.
pub struct Weigher<'a> {
    pub model: &'a Model,
    pub circuit: &'a mut Circuit,
    pub branchings: Vec<Branching>,
    /// Errors that do not end the search, so that one run reports several.
    pub errors: Errors,
    /// The work spent on evaluating expressions so far.
    pub effort: u64,
    conditions: &'a mut Conditions,
    params: Vec<Number>,
    known: FxHashMap<*const Command, WeightCache>,
    /// Maps weights that have passed `check` to their scaled form.
    checked: FxHashMap<Vec<Number>, Rc<[Number]>>,
    /// The weights that each command has a `Branching` for. Constant ones are left out of the key.
    recorded: FxHashSet<(*const Command, Vec<Number>)>,
    products: FxHashMap<(Number, Number), Number>,
    totals: FxHashMap<Vec<Number>, Number>,
}

impl<'a> Weigher<'a> {
    pub fn new(model: &'a Model, circuit: &'a mut Circuit, conditions: &'a mut Conditions) -> Self {
        let params = circuit.params();
        Self {
            model,
            circuit,
            branchings: Vec::new(),
            errors: Errors::default(),
            effort: 0,
            conditions,
            params,
            known: FxHashMap::default(),
            checked: FxHashMap::default(),
            recorded: FxHashSet::default(),
            products: FxHashMap::default(),
            totals: FxHashMap::default(),
        }
    }

    /// The checked and scaled weight of each branch of `command` in `state`. Invalid weights are
    /// recorded in `errors` and returned as written.
    pub fn weigh(&mut self, command: &Command, state: &[i64]) -> Result<Rc<[Number]>> {
        let known =
            self.known.entry(command).or_insert_with(|| WeightCache::new(command, self.model));
        let key = known.key(self.model, state);
        self.effort += known.variables.len() as u64;
        if let Some(weights) = known.weights.as_ref().and_then(|weights| weights.get(&key)) {
            return Ok(Rc::clone(weights));
        }
        let weights = self.evaluate(command, state)?;
        let known = self
            .known
            .get_mut(&std::ptr::from_ref(command))
            .and_then(|known| known.weights.as_mut());
        if let Some(known) = known.filter(|known| known.len() < MAX_CACHED) {
            known.insert(key, Rc::clone(&weights));
        }
        Ok(weights)
    }

    fn evaluate(&mut self, command: &Command, state: &[i64]) -> Result<Rc<[Number]>> {
        self.effort += command.branches.iter().map(|branch| 20 + branch.weight.effort).sum::<u64>();
        let nodes = self.circuit.size();
        let mut symbolic =
            Symbolic { circuit: self.circuit, params: &self.params, state, answers: &[] };
        let written = command.branches.iter().map(|branch| symbolic.number(&branch.weight));
        let mut written = written.collect::<Result<Vec<_>>>()?;
        for factor in &command.positive_factors {
            let is_enabled = self.is_above_zero(factor, state)?;
            for weight in &mut written {
                *weight = self.circuit.select(is_enabled, *weight, Number::ZERO);
            }
        }
        // The probabilities that split a rate of 0 are often 0/0.
        if !command.is_delay || written.iter().any(|&weight| weight != Number::ZERO) {
            for distribution in &command.distributions {
                self.check_factors(distribution, state)?;
            }
        }
        self.record_branching(command, &written);
        let weights = match self.checked.get(&written) {
            Some(weights) => Rc::clone(weights),
            None => {
                let checked = self.check(command, &written, state);
                match self.errors.note(checked) {
                    Some(weights) => {
                        Rc::clone(self.checked.entry(written).or_insert(weights.into()))
                    }
                    None => written.into(),
                }
            }
        };
        self.effort += NODE_EFFORT * (self.circuit.size() - nodes) as u64;
        Ok(weights)
    }

    /// Adds a `Branching` for a command with these weights, unless one stands for them already.
    fn record_branching(&mut self, command: &Command, written: &[Number]) {
        let is_parametric = written.iter().any(|&weight| !self.circuit.is_constant(weight));
        let key = if is_parametric { written.to_vec() } else { Vec::new() };
        if self.recorded.insert((command, key)) {
            let total = self.total(written);
            let spans = command.branches.iter().map(|branch| branch.span);
            self.branchings.push(Branching {
                branches: spans.zip(written.iter().copied()).collect(),
                is_delay: command.is_delay,
                adds_up: self.circuit.is_constant(total),
            });
        }
    }

    /// The truth that stands for a guard's test `factor > 0`, where `factor` is a factor of the
    /// command's rate.
    ///
    /// A parametric factor without subtraction is required to be non-negative, like any rate. Where
    /// it is 0 so is the rate, so only the sign of its constant coefficient needs a test.
    fn is_above_zero(&mut self, factor: &Expr, state: &[i64]) -> Result<Truth> {
        let circuit = &mut *self.circuit;
        let number =
            Symbolic { circuit, params: &self.params, state, answers: &[] }.number(factor)?;
        let subtracts = |node: &Node| match circuit.op(*node) {
            Op::Binary(Binary::Sub, ..) | Op::Unary(Unary::Ln, _) => true,
            _ => circuit.value(*node).is_some_and(|value| value.to_f64() < 0.0),
        };
        let (scale, rest) = match circuit.op(number) {
            Op::Binary(Binary::Mul, scale, rest) if circuit.is_constant(scale) => {
                (circuit.typed(scale), circuit.typed(rest))
            }
            _ => (Number::ONE, number),
        };
        if circuit.is_constant(rest) || circuit.cone(&[rest]).iter().any(subtracts) {
            return Ok(circuit.relate(Relation::Less, Number::ZERO, number));
        }
        self.conditions.require(circuit, rest, ConditionRole::Rate, factor.span);
        Ok(circuit.relate(Relation::Less, Number::ZERO, scale))
    }

    /// Checks that the probabilities that split a weight form a distribution, and records an error
    /// if they do not.
    fn check_factors(&mut self, distribution: &Distribution, state: &[i64]) -> Result<()> {
        let Distribution { probabilities, span } = distribution;
        let mut symbolic =
            Symbolic { circuit: self.circuit, params: &self.params, state, answers: &[] };
        let numbers = probabilities.iter().map(|probability| symbolic.number(probability));
        let numbers = numbers.collect::<Result<Vec<_>>>()?;
        let checked = self
            .check_each(ConditionRole::Probability, probabilities.iter(), &numbers, state)
            .and_then(|()| self.check_total(&numbers, *span, state));
        self.errors.note(checked);
        Ok(())
    }

    /// Checks each constant weight against its role, and adds a condition for each parametric one.
    fn check_each<'e>(
        &mut self,
        role: ConditionRole,
        written: impl Iterator<Item = &'e Expr>,
        weights: &[Number],
        state: &[i64],
    ) -> Result<()> {
        let (noun, rule) = match role {
            ConditionRole::Rate => ("rate", "a rate is finite and not negative"),
            _ => ("probability", "a probability is a number from 0 to 1"),
        };
        for (expr, &weight) in written.zip(weights) {
            match self.circuit.value(weight) {
                None => self.conditions.require(self.circuit, weight, role, expr.span),
                Some(value) if role.admits(value) => {}
                Some(value) => {
                    let state = self.model.describe(state);
                    let message = format!("this {noun} is {value} in the state {state}");
                    return Err(Diagnostic::new(expr.span, message).help(rule));
                }
            }
        }
        Ok(())
    }

    /// The sum of some probabilities, which must be about 1.
    fn check_total(&mut self, weights: &[Number], span: Span, state: &[i64]) -> Result<Number> {
        let total = self.total(weights);
        let command = self.model.hints.command;
        let complaint = match self.circuit.value(total) {
            Some(value) if self.is_about_one(weights, value) => return Ok(total),
            Some(value) => format!("add up to {value}, not 1"),
            None => match rows::pinned_param(self.circuit, weights, total) {
                Some(param) => {
                    let names: Vec<_> =
                        self.model.params.iter().map(|param| param.name.clone()).collect();
                    let sum = self.circuit.display(total, &names);
                    format!("add up to `{sum}`, which leaves `{}` no freedom", names[param])
                }
                None => {
                    self.conditions.require(self.circuit, total, ConditionRole::Row, span);
                    return Ok(total);
                }
            },
        };
        let state = self.model.describe(state);
        Err(Diagnostic::new(
            span,
            format!("the probabilities of this {command} {complaint}, in the state {state}"),
        )
        .help("correct a probability, or add a branch for the rest"))
    }

    fn is_about_one(&self, weights: &[Number], total: &Scalar) -> bool {
        let distance = total.apply(Binary::Sub, &Scalar::ONE).to_f64().abs();
        total.compare_loosely(&Scalar::ONE).is_some_and(|order| order.is_eq())
            || rows::rounding_explains(self.circuit, weights, distance)
    }

    /// Checks the weights of a command. Returns rates unchanged, and probabilities divided by their
    /// total.
    fn check(
        &mut self,
        command: &Command,
        weights: &[Number],
        state: &[i64],
    ) -> Result<Vec<Number>> {
        let role = if command.is_delay { ConditionRole::Rate } else { ConditionRole::Probability };
        self.check_each(
            role,
            command.branches.iter().map(|branch| &branch.weight),
            weights,
            state,
        )?;
        if command.is_delay {
            return Ok(weights.to_vec());
        }
        let unweighted = command.branches.iter().any(|branch| branch.weight.span == branch.span);
        let total = self.check_total(weights, command.origin.span, state).map_err(|error| {
            if unweighted && weights.len() > 1 {
                error.help(self.model.hints.unweighted_branch)
            } else {
                error
            }
        })?;
        Ok(weights.iter().map(|&weight| self.circuit.div(weight, total)).collect())
    }

    pub fn product(&mut self, a: Number, b: Number) -> Number {
        if a == Number::ONE || b == Number::ONE {
            return if a == Number::ONE { b } else { a };
        }
        *self.products.entry((a, b)).or_insert_with(|| {
            let product = self.circuit.mul(a, b);
            self.circuit.canonical(product)
        })
    }

    pub fn total(&mut self, weights: &[Number]) -> Number {
        if let [only] = weights {
            return *only;
        } else if let Some(&known) = self.totals.get(weights) {
            return known;
        }
        let total = self.circuit.total(weights);
        let total = self.circuit.canonical(total);
        self.circuit.assume_not_negative(total);
        self.totals.insert(weights.to_vec(), total);
        total
    }

    /// Sorts the entries by key, and adds up the weights of equal keys.
    pub fn merged<K: Copy + Ord>(
        &mut self,
        entries: &mut [(K, Number)],
    ) -> impl Iterator<Item = (K, Number)> {
        entries.sort_unstable();
        entries.chunk_by(|a, b| a.0 == b.0).map(|run| match run {
            [only] => *only,
            _ => (run[0].0, self.total(&run.iter().map(|entry| entry.1).collect::<Vec<_>>())),
        })
    }
}
