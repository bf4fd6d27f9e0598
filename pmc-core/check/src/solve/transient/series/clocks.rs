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

/// With more, a series of any use has too many terms.
const MAX_CLOCKS: usize = 12;

/// A sum of constants, each times a product of masses.
type Linear = BTreeMap<Vec<Mass>, f64>;

/// What happens at the ticks of one clock.
pub struct RateComponent {
    /// Its rate is `rate` times these masses.
    pub factors: Vec<Mass>,
    pub rate: f64,
    /// The chance of each move. After the states comes one of value 1, whose moves are the gains.
    pub moves: Sparse<StateId, (StateId, f64)>,
    /// The most that a tick gains without leaving the states.
    pub gain: f64,
}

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
    /// None unless the first values are constants, and the rates have few parametric parts.
    pub fn of(circuit: &Circuit, system: &System) -> Option<Self> {
        let is_fixed = |state: StateId| circuit.is_constant(system.entry(state, START));
        if !system.states().all(is_fixed) {
            return None;
        }
        let weights: Vec<Mass> = system.weights().collect();
        let forms = linear_forms(circuit, &weights)?;
        let mut products: Vec<&Vec<Mass>> =
            weights.iter().flat_map(|weight| forms[&weight.node()].0.keys()).collect();
        products.retain(|factors| !factors.is_empty());
        products.sort();
        products.dedup();
        if !(1..=MAX_CLOCKS).contains(&products.len()) {
            return None;
        }

        let part = |weight: Mass, factors: &[Mass]| {
            forms.get(&weight.node()).and_then(|form| form.0.get(factors)).copied().unwrap_or(0.0)
        };
        let mut ends: Vec<f64> =
            system.states().map(|state| part(system.entry(state, START), &[])).collect();
        let mut top = ends.iter().copied().fold(0.0, f64::max);
        ends.push(1.0);
        let mut clock = |factors: &[Mass]| {
            RateComponent::new(system, factors, |weight| part(weight, factors), &mut top)
        };
        let constant = clock(&[])?;
        let parametric =
            products.into_iter().map(|factors| clock(factors)).collect::<Option<Vec<_>>>()?;
        let error = weights.iter().map(|weight| forms[&weight.node()].1).fold(0.0, f64::max);
        Some(Self { constant, parametric, ends, top, error })
    }

    pub fn all(&self) -> impl Iterator<Item = &RateComponent> {
        std::iter::once(&self.constant).chain(&self.parametric)
    }

    /// Puts first the clock that must tick most often before states are reached, and gives those counts.
    pub fn deepest_first(&mut self) -> Vec<usize> {
        let depths = (0..self.parametric.len()).map(|clock| (clock, self.depths(clock)));
        let total =
            |depths: &[usize]| depths.iter().filter(|&&depth| depth != usize::MAX).sum::<usize>();
        let (deepest, depths) =
            depths.max_by_key(|(_, depths)| total(depths)).expect("there is a parametric clock");
        self.parametric.swap(0, deepest);
        depths
    }

    /// For each state, the fewest ticks of one clock that lead there from the first.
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
    /// None for a parameter that is only a reward. `top` is raised to what leaving the states is worth.
    fn new(
        system: &System,
        factors: &[Mass],
        part: impl Fn(Mass) -> f64,
        top: &mut f64,
    ) -> Option<Self> {
        let leaving = |state: StateId| -> f64 {
            let row = system.rows[state].iter().filter(|entry| entry.0.is_state() || entry.0 == NO);
            row.map(|entry| part(entry.1)).sum()
        };
        // Constant gains need some ticks, too.
        let least = if factors.is_empty() { LEAST_RATE } else { 0.0 };
        let rate = Some(system.states().map(leaving).fold(least, f64::max))
            .filter(|rate| rate.is_normal())?;
        let mut moves = Sparse::default();
        let mut gain = 0.0_f64;
        let gained = StateId::new(system.size());
        for state in system.states() {
            let [earned, exit] = [REWARD, NO].map(|column| part(system.entry(state, column)));
            match exit > 0.0 {
                true => *top = top.max(earned / exit),
                false => gain = gain.max(earned / rate),
            }
            let edges = system.rows[state]
                .iter()
                .filter_map(|entry| Some((entry.0.state()?, part(entry.1))));
            let all = edges.chain([(state, rate - leaving(state)), (gained, earned)]);
            moves.push(all.filter(|edge| edge.1 > 0.0).map(|(target, own)| (target, own / rate)));
        }
        moves.push([(gained, 1.0)]);
        Some(Self { factors: factors.to_vec(), rate, moves, gain })
    }
}

/// The weights multiplied out, each with the relative error of its constants.
fn linear_forms(circuit: &Circuit, weights: &[Mass]) -> Option<FxHashMap<Node, (Linear, f64)>> {
    let is_leaf =
        |node| !matches!(circuit.op(node), Op::Binary(Binary::MassAdd | Binary::MassMul, ..));
    let mut forms = FxHashMap::<Node, (Linear, f64)>::default();
    for node in circuit.cone_until(weights, is_leaf) {
        let (terms, error): (Vec<(Vec<Mass>, f64)>, f64) =
            match (circuit.op(node), circuit.value(node)) {
                (_, Some(value)) if value.interval().low <= 0.0 => return None,
                (_, Some(value)) => (vec![(Vec::new(), value.to_f64())], value.uncertainty()),
                (Op::Binary(Binary::MassAdd, a, b), _) => {
                    let [a, b] = [&forms[&a], &forms[&b]];
                    (a.0.clone().into_iter().chain(b.0.clone()).collect::<Vec<_>>(), a.1.max(b.1))
                }
                (Op::Binary(Binary::MassMul, a, b), _) => {
                    let [a, b] = [&forms[&a], &forms[&b]];
                    let pairs =
                        a.0.iter().flat_map(|left| b.0.iter().map(move |right| (left, right)));
                    (
                        pairs
                            .map(|(a, b)| ([&a.0[..], b.0].concat(), a.1 * b.1))
                            .collect::<Vec<_>>(),
                        a.1 + b.1,
                    )
                }
                _ => (vec![(vec![circuit.typed(node)], 1.0)], 0.0),
            };
        let mut form = Linear::new();
        let roundings = terms.len() as f64;
        for (mut factors, constant) in terms {
            (constant.is_normal() && factors.len() <= MAX_CLOCKS).then_some(())?;
            factors.sort();
            *form.entry(factors).or_default() += constant;
        }
        (form.len() <= MAX_CLOCKS + 1).then_some(())?;
        forms.insert(node, (form, error + roundings * f64::EPSILON));
    }
    Some(forms)
}
