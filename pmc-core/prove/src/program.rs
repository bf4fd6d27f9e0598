//! Some nodes of a circuit, rewritten for being enclosed over many boxes.

use pmc_circuit::{Binary, Circuit, Kernel, Node, Op, Sort, Unary};
use pmc_runtime::number::interval::Interval;
use rustc_hash::{FxHashMap, FxHashSet};

/// How many terms of a sum are searched for the part of a share.
const MAX_TERMS: usize = 64;
/// A loop that runs until it has converged counts as so many of its steps. It takes more, but in plain
/// floats, which are dozens of times as quick as slopes.
const USUAL_STEPS: u64 = 4;

/// One step of a program. Its operands are the indices of earlier steps.
#[derive(Clone, Debug)]
pub enum Instruction<'a> {
    Constant {
        range: Interval,
        is_positive: bool,
    },
    Param(usize),
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
    /// `part / (part + rest)`.
    Share(u32, u32),
    Select(u32, u32, u32),
    AtLeastZero(u32),
    AtMostOne(u32),
    Call(&'a Kernel, Vec<u32>),
    Output(u32, usize),
}

/// What a program is to enclose: a node, or the first of two nodes minus the second.
#[derive(Clone, Copy, Debug)]
pub enum Root {
    Value(Node),
    Difference(Node, Node),
}

/// The cone of some roots as a list of steps. `run` evaluates it.
pub struct Program<'a> {
    pub steps: Vec<Instruction<'a>>,
    pub roots: Vec<u32>,
    /// For each step, its node if a case split may test it: a weight, or a comparison of an inner
    /// formula.
    pub splittable: Vec<Option<Node>>,
    /// The slot in which each step keeps its value. A value that is no longer needed gives up its
    /// slot.
    pub slots: Vec<u32>,
    /// The parameters that the roots depend on.
    pub params: Vec<usize>,
    /// Whether the slopes are those of the exact function. A loop that stops at some accuracy gives
    /// only slopes that are good for a bound.
    pub has_true_slopes: bool,
    /// The estimated work of one pass without slopes.
    pub operations: u64,
    places: FxHashMap<Node, u32>,
}

impl Instruction<'_> {
    fn operands(&self) -> Vec<u32> {
        match *self {
            Self::Constant { .. } | Self::Param(_) => Vec::new(),
            Self::Unary(_, x) | Self::AtLeastZero(x) | Self::AtMostOne(x) | Self::Output(x, _) => {
                vec![x]
            }
            Self::Binary(_, a, b) | Self::Share(a, b) => vec![a, b],
            Self::Select(test, a, b) => vec![test, a, b],
            Self::Call(_, ref weights) => weights.clone(),
        }
    }
}

impl<'a> Program<'a> {
    pub fn new(circuit: &'a Circuit, roots: &[Root]) -> Self {
        let nodes = roots.iter().flat_map(|&root| match root {
            Root::Value(node) => [node; 2],
            Root::Difference(a, b) => [a, b],
        });
        let nodes: Vec<Node> = nodes.collect();
        let cone = circuit.cone(&nodes);
        let calls = circuit.calls_of(&nodes);
        let loops = calls.iter().map(|(_, call)| usual_cost(&call.kernel));
        let mut program = Self {
            steps: Vec::new(),
            roots: Vec::new(),
            splittable: Vec::new(),
            slots: Vec::new(),
            params: circuit.params_of(&nodes),
            has_true_slopes: circuit.has_true_slopes(&nodes),
            operations: loops.fold(cone.len() as u64, u64::saturating_add),
            places: FxHashMap::default(),
        };
        let splittable = splittable(circuit, &cone);
        for node in cone {
            let place = program.translate(circuit, node);
            program.places.insert(node, place);
            if splittable.contains(&node) {
                program.splittable[place as usize] = Some(node);
            }
        }
        for &root in roots {
            let place = match root {
                Root::Value(node) => program.places[&node],
                Root::Difference(a, b) => program.push(Instruction::Binary(
                    Binary::Sub,
                    program.places[&a],
                    program.places[&b],
                )),
            };
            program.roots.push(place);
        }
        program.allocate();
        program
    }

    fn push(&mut self, step: Instruction<'a>) -> u32 {
        self.steps.push(step);
        self.splittable.push(None);
        self.steps.len() as u32 - 1
    }

    fn translate(&mut self, circuit: &'a Circuit, node: Node) -> u32 {
        let at = |node: Node| self.places[&node];
        let step = match circuit.op(node) {
            Op::Constant(_) => {
                // An interval would pass over NaN, and a comparison with it could then seem to hold.
                let value = circuit.value(node).filter(|value| !value.is_nan());
                Instruction::Constant {
                    range: value.map_or(Interval::UNKNOWN, |value| value.interval()),
                    is_positive: value.is_some_and(|value| value.is_positive()),
                }
            }
            Op::Param(index) => Instruction::Param(index as usize),
            Op::Unary(op, x) => Instruction::Unary(op, at(x)),
            Op::Binary(Binary::MassShare, part, whole) => return self.share(circuit, part, whole),
            Op::Binary(op, a, b) => Instruction::Binary(op, at(a), at(b)),
            Op::Select(test, a, b) | Op::BoundarySelect(test, a, b) => {
                Instruction::Select(at(test), at(a), at(b))
            }
            Op::ToMass(x) => Instruction::AtLeastZero(at(x)),
            Op::ToNumber { mass, is_probability: true, .. } => Instruction::AtMostOne(at(mass)),
            // Every step rounds outward, so no margin is needed.
            Op::ToNumber { mass, .. } => Instruction::AtLeastZero(at(mass)),
            Op::Call(index) => {
                let call = circuit.call_at(index);
                Instruction::Call(&call.kernel, call.weights.iter().copied().map(at).collect())
            }
            Op::Output(call, index) => Instruction::Output(at(call), index as usize),
        };
        self.push(step)
    }

    /// A part and its whole move together, which an interval forgets. So the part is taken out of the
    /// whole, unless folding has hidden it there.
    fn share(&mut self, circuit: &Circuit, part: Node, whole: Node) -> u32 {
        let part_step = self.places[&part];
        let Some(others) = other_terms(circuit, part, whole) else {
            let quotient =
                self.push(Instruction::Binary(Binary::MassDiv, part_step, self.places[&whole]));
            return self.push(Instruction::AtMostOne(quotient));
        };
        let others: Vec<u32> = others.iter().map(|term| self.places[term]).collect();
        let rest =
            others.into_iter().reduce(|a, b| self.push(Instruction::Binary(Binary::MassAdd, a, b)));
        let zero = Instruction::Constant { range: Interval::exact(0.0), is_positive: false };
        let rest = rest.unwrap_or_else(|| self.push(zero));
        self.push(Instruction::Share(part_step, rest))
    }

    /// Fills `slots`, reusing each slot after the last use of its value.
    fn allocate(&mut self) {
        let mut last_uses: Vec<usize> = (0..self.steps.len()).collect();
        for (place, step) in self.steps.iter().enumerate() {
            for operand in step.operands() {
                last_uses[operand as usize] = place;
            }
        }
        for &root in &self.roots {
            last_uses[root as usize] = usize::MAX;
        }
        let mut free = Vec::new();
        let mut count = 0;
        for (place, step) in self.steps.iter().enumerate() {
            self.slots.push(free.pop().unwrap_or_else(|| {
                count += 1;
                count - 1
            }));
            for used in step.operands().into_iter().map(|operand| operand as usize).chain([place]) {
                if last_uses[used] == place {
                    last_uses[used] = usize::MAX;
                    free.push(self.slots[used]);
                }
            }
        }
    }
}

/// The estimated operations of a typical run of a kernel.
fn usual_cost(kernel: &Kernel) -> u64 {
    match kernel.cost() {
        None => kernel.step_cost().saturating_mul(USUAL_STEPS),
        Some(most) => most / kernel.describe().pessimism(),
    }
}

/// The terms that add up to `whole` together with `part`. Returns `None` if `part` is not among the
/// first `MAX_TERMS` terms of the sum.
fn other_terms(circuit: &Circuit, part: Node, whole: Node) -> Option<Vec<Node>> {
    // Each term, with the term that it is half of and its other half.
    let mut terms = vec![(whole, None)];
    for next in 0..MAX_TERMS {
        let &(term, mut parent) = terms.get(next)?;
        if term == part {
            let mut others = Vec::new();
            while let Some((above, other)) = parent {
                others.push(other);
                (_, parent) = terms[above];
            }
            return Some(others);
        } else if let Op::Binary(Binary::MassAdd, a, b) = circuit.op(term) {
            terms.extend([(a, Some((next, b))), (b, Some((next, a)))]);
        }
    }
    None
}

/// The nodes of a cone that a case split may test.
fn splittable(circuit: &Circuit, cone: &[Node]) -> FxHashSet<Node> {
    let mut splittable = FxHashSet::default();
    let mut inner = FxHashSet::default();
    for &node in cone.iter().rev() {
        let op = circuit.op(node);
        let is_logic =
            matches!(op, Op::Unary(Unary::Not, _) | Op::Binary(Binary::And | Binary::Or, ..));
        if !is_logic || inner.contains(&node) {
            circuit.for_operands(node, |operand| {
                if circuit.sort(operand) == Sort::Truth {
                    inner.insert(operand);
                }
            });
        }
        let is_weight = |x: Node| circuit.sort(x) == Sort::Number && circuit.is_not_negative(x);
        splittable.extend(match op {
            Op::ToMass(x) | Op::Binary(Binary::Equal, x, Node::ZERO) if is_weight(x) => Some(x),
            Op::ToMass(x) if circuit.sort(x) == Sort::Number => Some(node),
            // Whether a mass is 0, or a loop has failed, follows from the weights.
            Op::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal, a, b) => {
                let has_mass = [a, b].iter().any(|&side| circuit.sort(side) == Sort::Mass);
                (!has_mass && inner.contains(&node)).then_some(node)
            }
            _ => None,
        });
    }
    // One node can stand for two values that have the same enclosure, and their outcomes may differ.
    let mut inexact = FxHashSet::default();
    for &node in cone {
        let mut is_inexact = circuit.value(node).is_some_and(|value| value.is_inexact());
        circuit.for_operands(node, |operand| is_inexact |= inexact.contains(&operand));
        if is_inexact {
            inexact.insert(node);
            splittable.remove(&node);
        }
    }
    splittable
}
