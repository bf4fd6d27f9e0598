//! Splits the rates of a system among Poisson clocks: one for the constants, and one for each
//! product of parameters that rates are multiples of.

use std::collections::BTreeMap;

use petgraph::algo::dijkstra;
use petgraph::graph::{DiGraph, NodeIndex};
use pmc_base::graph::{Sparse, StateId, Target};
use pmc_circuit::{Binary, Circuit, Handle, Mass, Node, Op};
use pmc_runtime::timed::uniformisation::LEAST_RATE;
use rustc_hash::FxHashMap;

use crate::solve::system::System;
use crate::solve::system::column::{NO, REWARD, START};

/// With more parametric clocks, a series of any useful degree has too many terms.
const MAX_CLOCKS: usize = 12;

/// A polynomial in masses. Each key is a sorted list of factors, and its value is the coefficient of their
/// product.
type Polynomial = BTreeMap<Vec<Mass>, f64>;

/// A node of the circuit, multiplied out.
struct Expanded {
    terms: Polynomial,
    /// A bound on the relative error of the coefficients.
    error: f64,
}

/// What happens at the ticks of one clock.
pub struct RateComponent {
    /// The clock's rate is `rate` times the product of these masses.
    pub factors: Vec<Mass>,
    pub rate: f64,
    /// The probability of each move at a tick. An extra last state has the value 1, and a move to it stands
    /// for a gain.
    pub moves: Sparse<StateId, (StateId, f64)>,
    /// The most that a tick gains without leaving the states.
    pub gain: f64,
}

/// A system as independent Poisson clocks, each with constant probabilities at its ticks.
pub struct RateComponents {
    pub constant: RateComponent,
    pub parametric: Vec<RateComponent>,
    /// The value of ending in each state.
    pub ends: Vec<f64>,
    /// The most that ending in a state, or leaving the states, is worth.
    pub top: f64,
    /// A bound on the relative error of the constants.
    pub error: f64,
}

impl RateComponents {
    /// Splits the rates of `system`. `None` unless its `START` values are constants, and its rates have at
    /// least one and at most `MAX_CLOCKS` different products of parameters.
    pub fn of(circuit: &Circuit, system: &System) -> Option<Self> {
        let is_fixed = |state: StateId| circuit.is_constant(system.entry(state, START));
        if !system.states().all(is_fixed) {
            return None;
        }
        let weights: Vec<Mass> = system.weights().collect();
        let forms = expanded(circuit, &weights)?;
        let mut products: Vec<&Vec<Mass>> =
            weights.iter().flat_map(|weight| forms[&weight.node()].terms.keys()).collect();
        products.retain(|factors| !factors.is_empty());
        products.sort();
        products.dedup();
        if !(1..=MAX_CLOCKS).contains(&products.len()) {
            return None;
        }

        let coefficient = |weight: Mass, factors: &[Mass]| {
            forms
                .get(&weight.node())
                .and_then(|form| form.terms.get(factors))
                .copied()
                .unwrap_or(0.0)
        };
        let mut ends: Vec<f64> =
            system.states().map(|state| coefficient(system.entry(state, START), &[])).collect();
        let mut top = ends.iter().copied().fold(0.0, f64::max);
        ends.push(1.0);
        let mut clock = |factors: &[Mass]| {
            RateComponent::new(system, factors, |weight| coefficient(weight, factors), &mut top)
        };
        let constant = clock(&[])?;
        let parametric =
            products.into_iter().map(|factors| clock(factors)).collect::<Option<Vec<_>>>()?;
        let error = weights.iter().map(|weight| forms[&weight.node()].error).fold(0.0, f64::max);
        Some(Self { constant, parametric, ends, top, error })
    }

    pub fn all(&self) -> impl Iterator<Item = &RateComponent> {
        std::iter::once(&self.constant).chain(&self.parametric)
    }

    /// Moves to the front the parametric clock whose `depths` have the largest sum, and returns those depths.
    /// The deeper a state is, the fewer terms it needs.
    pub fn deepest_first(&mut self) -> Vec<usize> {
        let depths = (0..self.parametric.len()).map(|clock| (clock, self.depths(clock)));
        let total =
            |depths: &[usize]| depths.iter().filter(|&&depth| depth != usize::MAX).sum::<usize>();
        let (deepest, depths) =
            depths.max_by_key(|(_, depths)| total(depths)).expect("there is a parametric clock");
        self.parametric.swap(0, deepest);
        depths
    }

    /// For each state, the fewest ticks of the parametric clock `counted` on a path to it from the first
    /// state, or `usize::MAX` if there is no path.
    fn depths(&self, counted: usize) -> Vec<usize> {
        let mut graph = DiGraph::<(), usize>::new();
        let nodes: Vec<NodeIndex> = self.ends.iter().map(|_| graph.add_node(())).collect();
        for (index, clock) in self.all().enumerate() {
            for (&source, moves) in nodes.iter().zip(clock.moves.iter()) {
                let ticks = usize::from(index == counted + 1);
                graph.extend_with_edges(
                    moves.iter().map(|&(target, _)| (source, nodes[target], ticks)),
                );
            }
        }
        let depths = dijkstra(&graph, nodes[0], None, |edge| *edge.weight());
        nodes.iter().map(|node| depths.get(node).copied().unwrap_or(usize::MAX)).collect()
    }
}

impl RateComponent {
    /// The clock for the product of `factors`, whose coefficient in a weight is given by `coefficient`.
    /// Raises `top` to what leaving the states is worth. `None` if the clock has no rate, as for a parameter
    /// that occurs only in rewards.
    fn new(
        system: &System,
        factors: &[Mass],
        coefficient: impl Fn(Mass) -> f64,
        top: &mut f64,
    ) -> Option<Self> {
        let leaving = |state: StateId| -> f64 {
            let row = system.rows[state].iter().filter(|entry| entry.0.is_state() || entry.0 == NO);
            row.map(|entry| coefficient(entry.1)).sum()
        };
        // Constant gains need some ticks, too.
        let least = if factors.is_empty() { LEAST_RATE } else { 0.0 };
        let rate = Some(system.states().map(leaving).fold(least, f64::max))
            .filter(|rate| rate.is_normal())?;
        let mut moves = Sparse::default();
        let mut gain = 0.0_f64;
        let gained = StateId::new(system.size());
        for state in system.states() {
            let [earned, exit] =
                [REWARD, NO].map(|column| coefficient(system.entry(state, column)));
            if exit > 0.0 {
                *top = top.max(earned / exit);
            } else {
                gain = gain.max(earned / rate);
            }
            let edges = system.rows[state]
                .iter()
                .filter_map(|entry| Some((entry.0.state()?, coefficient(entry.1))));
            let all = edges.chain([(state, rate - leaving(state)), (gained, earned)]);
            moves.push(
                all.filter(|edge| edge.1 > 0.0)
                    .map(|(target, move_rate)| (target, move_rate / rate)),
            );
        }
        moves.push([(gained, 1.0)]);
        Some(Self { factors: factors.to_vec(), rate, moves, gain })
    }
}

/// Multiplies out the weights and the nodes under them, each with the relative error of its coefficients.
/// `None` if a coefficient is not a positive normal float, or there are too many terms or factors.
fn expanded(circuit: &Circuit, weights: &[Mass]) -> Option<FxHashMap<Node, Expanded>> {
    let is_leaf =
        |node| !matches!(circuit.op(node), Op::Binary(Binary::MassAdd | Binary::MassMul, ..));
    let mut forms = FxHashMap::<Node, Expanded>::default();
    for node in circuit.cone_until(weights, is_leaf) {
        let (terms, error): (Vec<(Vec<Mass>, f64)>, f64) =
            match (circuit.op(node), circuit.value(node)) {
                (_, Some(value)) if value.interval().low <= 0.0 => return None,
                (_, Some(value)) => (vec![(Vec::new(), value.to_f64())], value.uncertainty()),
                (Op::Binary(Binary::MassAdd, a, b), _) => {
                    let [a, b] = [&forms[&a], &forms[&b]];
                    (
                        a.terms.clone().into_iter().chain(b.terms.clone()).collect(),
                        a.error.max(b.error),
                    )
                }
                (Op::Binary(Binary::MassMul, a, b), _) => {
                    let [a, b] = [&forms[&a], &forms[&b]];
                    let pairs = a
                        .terms
                        .iter()
                        .flat_map(|left| b.terms.iter().map(move |right| (left, right)));
                    (
                        pairs.map(|(a, b)| ([&a.0[..], b.0].concat(), a.1 * b.1)).collect(),
                        a.error + b.error,
                    )
                }
                _ => (vec![(vec![circuit.typed(node)], 1.0)], 0.0),
            };
        let mut form = Polynomial::new();
        let roundings = terms.len() as f64;
        for (mut factors, constant) in terms {
            if !constant.is_normal() || factors.len() > MAX_CLOCKS {
                return None;
            }
            factors.sort();
            *form.entry(factors).or_default() += constant;
        }
        if form.len() > MAX_CLOCKS + 1 {
            return None;
        }
        forms.insert(node, Expanded { terms: form, error: error + roundings * f64::EPSILON });
    }
    Some(forms)
}
