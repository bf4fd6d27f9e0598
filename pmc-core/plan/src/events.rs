//! Which parameters can be learnt by counting branches.
//!
//! A command can be counted if each weight is a constant times parameters and rests such as `1-x-y`.
//! Its likelihood is then a product of Dirichlet ones. Counting only some branches of any other
//! command would bias the estimate, so it is left out whole.

use std::collections::BTreeMap;

use pmc_base::diagnostic::{Diagnostic, Span};
use pmc_base::scalar::{Rational, Scalar};
use pmc_circuit::{Binary, Circuit, Handle, Node, Op};
use pmc_explore::Branching;
use rustc_hash::{FxHashMap, FxHashSet};

use super::sightings::{EventBranch, EventBranches};

/// The outcomes of one random choice, whose shares add up to 1. In continuous time, one rate.
#[derive(Clone, Debug)]
pub struct Distribution {
    /// In the order of their parameters, and then the rest.
    pub outcomes: Vec<Event>,
}

/// One outcome of a distribution, which a monitor counts.
#[derive(Clone, Debug)]
pub struct Event {
    /// The index of the outcome's parameter, and the scale that turns the outcome's share into that
    /// parameter. `None` for the rest, such as `1-x-y`.
    pub param: Option<(usize, Scalar)>,
    /// The branches whose weight has this outcome as a factor.
    pub branches: Vec<EventBranch>,
}

/// Parameters whose shares add up to 1, together with a rest if `has_rest` is set.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Simplex {
    /// Each parameter, and its value where it has the whole share.
    members: BTreeMap<usize, Rational>,
    has_rest: bool,
}

/// A constant plus a linear combination of parameters.
pub(super) struct Linear {
    pub constant: Rational,
    /// The coefficient of each parameter. None of them is 0.
    pub coefficients: BTreeMap<usize, Rational>,
}

/// The weights of a command, split into factors that are each an outcome of a simplex.
struct Factorisation {
    simplices: Vec<Simplex>,
    /// For each factor: the index of its simplex, its parameter (`None` for the rest), and its
    /// branch.
    outcomes: Vec<(usize, Option<usize>, Span)>,
}

/// A branch whose weight has an outcome as a factor.
struct CountedBranch {
    /// The outcome's parameter, or `None` for the rest.
    param: Option<usize>,
    span: Span,
    /// The index of the branching that the branch belongs to.
    branching: usize,
}

/// The distributions that a monitor can learn. Adds a warning for each command that could be
/// mistaken for evidence about them.
pub fn distributions(
    sightings: &EventBranches,
    warnings: &mut Vec<Diagnostic>,
) -> Vec<Distribution> {
    let circuit = sightings.circuit;
    let branchings = sightings.branchings;
    let mut factorisations: Vec<(usize, Factorisation)> = (0..branchings.len())
        .filter_map(|index| Some((index, factorise(circuit, &branchings[index])?)))
        .collect();
    // A parameter belongs to one simplex. Where commands disagree, the larger simplex says more.
    factorisations.sort_by_key(|(_, factorisation)| {
        std::cmp::Reverse(factorisation.simplices.iter().map(|simplex| simplex.members.len()).max())
    });
    let mut by_first_param = BTreeMap::<usize, (Simplex, Vec<CountedBranch>)>::new();
    let mut owners = BTreeMap::<usize, Simplex>::new();
    let mut is_counted = vec![false; branchings.len()];
    for (branching, Factorisation { simplices, outcomes }) in factorisations {
        let fits = |simplex: &Simplex| {
            simplex
                .members
                .keys()
                .all(|param| owners.get(param).is_none_or(|owner| owner == simplex))
        };
        if simplices.iter().all(fits) {
            is_counted[branching] = !outcomes.is_empty();
            for (index, outcome, span) in outcomes {
                let simplex = &simplices[index];
                for &param in simplex.members.keys() {
                    owners.insert(param, simplex.clone());
                }
                let first = simplex.members.keys().next().copied().expect("a simplex has a member");
                let (_, counted) =
                    by_first_param.entry(first).or_insert((simplex.clone(), Vec::new()));
                counted.push(CountedBranch { param: outcome, span, branching });
            }
        }
    }
    warnings.extend(uncounted(sightings, &is_counted, &owners.keys().copied().collect::<Vec<_>>()));
    let distribution = |(simplex, counted): (Simplex, Vec<CountedBranch>)| {
        let params =
            simplex.members.into_iter().map(|(param, scale)| Some((param, Scalar::Exact(scale))));
        let event = |param: Option<(usize, Scalar)>| {
            let index = param.as_ref().map(|&(index, _)| index);
            let branches = counted.iter().filter(|branch| branch.param == index);
            Event {
                branches: sightings.of(branches.map(|branch| (branch.span, branch.branching))),
                param,
            }
        };
        Distribution {
            outcomes: params.chain(simplex.has_rest.then_some(None)).map(event).collect(),
        }
    };
    by_first_param.into_values().map(distribution).collect()
}

/// A warning for each command whose weights have a `learnt` parameter, but are not always counted. A
/// report of such a branch would pass for evidence about that parameter.
fn uncounted(sightings: &EventBranches, is_counted: &[bool], learnt: &[usize]) -> Vec<Diagnostic> {
    let EventBranches { circuit, branchings, params, .. } = sightings;
    let command = |branching: &Branching| branching.branches.first().map(|branch| branch.0.start);
    let rows = || branchings.iter().zip(is_counted);
    let counted: FxHashSet<_> = rows().filter(|row| *row.1).map(|row| command(row.0)).collect();
    let mut warned = FxHashSet::default();
    let warning = |branching: &Branching| {
        let is_partly_counted = counted.contains(&command(branching));
        let (span, param) = branching.branches.iter().find_map(|&(span, weight)| {
            let matters = |param: &usize| is_partly_counted || learnt.contains(param);
            Some((span, circuit.params_of(&[weight]).into_iter().find(matters)?))
        })?;
        let message = if is_partly_counted {
            "the monitor can count this command only with some of its weights".to_owned()
        } else {
            format!(
                "the monitor learns `{}` from another command, and cannot count this one",
                params[param]
            )
        };
        let help = "report its events only where the documentation of `Event` says; any other report biases the estimate";
        warned.insert(command(branching)).then(|| *Diagnostic::new(span, message).help(help))
    };
    rows().filter(|row| !*row.1).map(|row| row.0).filter_map(warning).collect()
}

/// Splits the weights of a command into outcomes. Returns `None` if the command cannot be counted.
fn factorise(circuit: &Circuit, branching: &Branching) -> Option<Factorisation> {
    let mut factors = Vec::new();
    for &(span, weight) in &branching.branches {
        let mut pending = vec![weight.node()];
        while let Some(node) = pending.pop() {
            match circuit.op(node) {
                Op::Constant(_) => {}
                Op::Binary(Binary::Mul, a, b) if factors.len() < 1 << 12 => pending.extend([a, b]),
                _ => factors.push((linear(circuit, node)?, span)),
            }
        }
    }
    let mut simplices: Vec<Simplex> = Vec::new();
    if branching.adds_up {
        simplices.extend(factors.iter().filter_map(|(factor, _)| rest_of(factor)));
    } else {
        simplices.push(without_rest(circuit, branching)?);
    }
    let owner =
        |param: &usize| simplices.iter().position(|simplex| simplex.members.contains_key(param));
    let outcome = |(factor, span): &(Linear, Span)| {
        let (param, coefficient) = factor.coefficients.iter().next()?;
        match rest_of(factor) {
            Some(rest) => owner(param)
                .filter(|_| {
                    rest.members
                        .keys()
                        .all(|member| owner(member).is_some_and(|index| simplices[index] == rest))
                })
                .map(|index| (index, None, *span)),
            None => (factor.constant.is_zero()
                && factor.coefficients.len() == 1
                && *coefficient > Rational::ZERO)
                .then_some((owner(param)?, Some(*param), *span)),
        }
    };
    let outcomes = factors.iter().map(outcome).collect::<Option<Vec<_>>>()?;
    Some(Factorisation { simplices, outcomes })
}

/// The simplex whose rest is a multiple of this linear form, such as `0.9-x-2*y`. Returns `None`
/// unless the constant is positive and there are coefficients, all negative.
fn rest_of(Linear { constant, coefficients }: &Linear) -> Option<Simplex> {
    let member = |(&param, coefficient): (&usize, &Rational)| {
        (*coefficient < Rational::ZERO).then(|| (param, -&(constant / coefficient)))
    };
    let members: BTreeMap<_, _> = coefficients.iter().map(member).collect::<Option<_>>()?;
    (*constant > Rational::ZERO && !members.is_empty())
        .then_some(Simplex { members, has_rest: true })
}

/// The simplex of a row such as `p : ... + q : ...`, which is valid only where its parameters fill
/// it. Returns `None` for a row of any other form.
fn without_rest(circuit: &Circuit, branching: &Branching) -> Option<Simplex> {
    let mut room = Rational::ONE;
    let mut members = BTreeMap::new();
    for &(_, weight) in &branching.branches {
        let Linear { constant, coefficients } = linear(circuit, weight)?;
        room = &room - &constant;
        for (param, coefficient) in coefficients {
            let sum = members.entry(param).or_insert(Rational::ZERO);
            *sum = &*sum + &coefficient;
        }
    }
    let member = |(param, coefficient): (usize, Rational)| {
        (coefficient > Rational::ZERO).then(|| (param, &room / &coefficient))
    };
    let members: BTreeMap<_, _> = members.into_iter().map(member).collect::<Option<_>>()?;
    (room > Rational::ZERO && members.len() > 1).then_some(Simplex { members, has_rest: false })
}

/// Writes `root` as a linear form with exact coefficients. Returns `None` if it is not built as
/// one.
pub(super) fn linear(circuit: &Circuit, root: impl Handle) -> Option<Linear> {
    let mut forms = FxHashMap::<Node, Linear>::default();
    for node in circuit.cone(&[root]) {
        let mut form = Linear { constant: Rational::ZERO, coefficients: BTreeMap::new() };
        let mut add = |operand: Node, factor: &Rational| {
            let Linear { constant, coefficients } = &forms[&operand];
            form.constant = &form.constant + &(constant * factor);
            for (&param, coefficient) in coefficients {
                let sum = form.coefficients.entry(param).or_insert(Rational::ZERO);
                *sum = &*sum + &(coefficient * factor);
            }
        };
        match circuit.op(node) {
            Op::Param(index) => {
                form.coefficients = BTreeMap::from_iter([(index as usize, Rational::ONE)])
            }
            Op::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                add(a, &Rational::ONE);
                add(b, &if op == Binary::Add { 1 } else { -1 }.into());
            }
            Op::Binary(Binary::Mul, factor, x) => add(x, circuit.value(factor)?.exact()?),
            _ => form.constant = circuit.value(node)?.exact()?.clone(),
        }
        form.coefficients.retain(|_, coefficient| !coefficient.is_zero());
        forms.insert(node, form);
    }
    forms.remove(&root.node())
}
