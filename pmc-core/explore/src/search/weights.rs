//! The weights of a command's branches in a state, checked, and in a DTMC scaled to add up to 1.

use std::collections::BTreeSet;
use std::rc::Rc;

use pmc_base::diagnostic::{Diagnostic, Errors, Result, Span};
use pmc_base::scalar::Scalar;
use pmc_circuit::{Binary, Circuit, Node, Number, Op, Truth, Unary};
use pmc_model::{Command, Distribution, Expr, Model, Relation};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{ConditionRole, Conditions, Symbolic, rows};

/// A new weight takes the time and the memory of many states.
const NODE_EFFORT: u64 = 1_000;
/// The most sets of weights that are remembered for one command.
const MAX_KNOWN: usize = 1 << 16;

/// A command with its weights, as they are written, in some state. Of those in which they are all
/// constant, one stands for the rest.
#[derive(Debug)]
pub struct Branching {
    pub branches: Vec<(Span, Number)>,
    /// Whether the weights have the same sum at every point.
    pub adds_up: bool,
    pub is_delay: bool,
}

/// The weights of a command so far. They depend on few variables, so most states repeat another's.
struct Known {
    variables: Vec<usize>,
    /// By the values of those, as digits of one number. None if that would be too large.
    weights: Option<FxHashMap<u64, Rc<[Number]>>>,
}

impl Known {
    fn new(command: &Command, model: &Model) -> Self {
        let mut variables = BTreeSet::new();
        let weights = command.branches.iter().map(|branch| &branch.weight);
        weights
            .chain(&command.positive_factors)
            .chain(command.distributions.iter().flat_map(|own| &own.probabilities))
            .for_each(|expr| expr.collect_variables(&mut variables));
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

pub struct Weigher<'a> {
    pub model: &'a Model,
    pub circuit: &'a mut Circuit,
    pub branchings: Vec<Branching>,
    /// The search goes on after these, to find others.
    pub errors: Errors,
    /// That of all the expressions so far.
    pub effort: u64,
    conditions: &'a mut Conditions,
    params: Vec<Number>,
    known: FxHashMap<*const Command, Known>,
    checked: FxHashMap<Vec<Number>, Rc<[Number]>>,
    /// The weights that each command has a `Branching` for. Constant ones are left out of the key.
    recorded: FxHashSet<(*const Command, Vec<Number>)>,
    products: FxHashMap<(Number, Number), Number>,
    totals: FxHashMap<Vec<Number>, Number>,
}

impl<'a> Weigher<'a> {
    pub fn new(model: &'a Model, circuit: &'a mut Circuit, conditions: &'a mut Conditions) -> Self {
        let params = circuit.params();
        let (branchings, known, checked, recorded, products, totals) = Default::default();
        Self {
            model,
            circuit,
            branchings,
            errors: Errors::default(),
            effort: 0,
            conditions,
            params,
            known,
            checked,
            recorded,
            products,
            totals,
        }
    }

    pub fn weigh(&mut self, command: &Command, state: &[i64]) -> Result<Rc<[Number]>> {
        let known = self.known.entry(command).or_insert_with(|| Known::new(command, self.model));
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
        if let Some(known) = known.filter(|known| known.len() < MAX_KNOWN) {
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
            command.distributions.iter().try_for_each(|own| self.check_factors(own, state))?;
        }
        let is_parametric = written.iter().any(|&weight| !self.circuit.is_constant(weight));
        let key = if is_parametric { written.clone() } else { Vec::new() };
        if self.recorded.insert((command, key)) {
            let total = self.total(&written);
            let spans = command.branches.iter().map(|branch| branch.span);
            self.branchings.push(Branching {
                branches: spans.zip(written.clone()).collect(),
                is_delay: command.is_delay,
                adds_up: self.circuit.is_constant(total),
            });
        }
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

    /// Whether a guard's test of a factor of its rate lets the rate stand. A factor that subtracts
    /// nothing is, like any rate, not negative at a valid point, and where it is 0 so is the rate.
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

    fn check(
        &mut self,
        command: &Command,
        weights: &[Number],
        state: &[i64],
    ) -> Result<Vec<Number>> {
        let role = if command.is_delay { ConditionRole::Rate } else { ConditionRole::Probability };
        self.check_each(role, command.branches.iter().map(|own| &own.weight), weights, state)?;
        if command.is_delay {
            return Ok(weights.to_vec());
        }
        let unweighted = command.branches.iter().any(|branch| branch.weight.span == branch.span);
        let total =
            self.check_total(weights, command.origin.span, state).map_err(
                |error| match unweighted && weights.len() > 1 {
                    true => error.help(self.model.hints.unweighted_branch),
                    false => error,
                },
            )?;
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

    /// The entries by their key, with the weights of equal keys added up.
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
