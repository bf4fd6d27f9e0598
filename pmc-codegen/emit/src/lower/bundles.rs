//! Orders a tape so that the compiler finds vector instructions for it.
//!
//! A value with one user is part of that user's expression tree. Trees with the same shape and the
//! same dependency level are independent of each other, and form a bundle. LLVM's vectoriser looks
//! for such trees with their results stored side by side.

use std::hash::BuildHasher;

use pmc_circuit::{Node, Op};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Lowering;

/// The most trees in one bundle, which keeps each generated function short.
const MAX_HEIGHT: u32 = 7;
/// Keeps each function short.
const MAX_TREES: usize = 64;

#[derive(Default)]
pub struct Bundle {
    /// The nodes of its trees, each after its operands.
    pub tape: Vec<Node>,
    /// The values to store side by side.
    pub tops: Vec<Node>,
}

#[derive(Clone, Copy, Default)]
struct Tree {
    /// The length of the longest chain of other trees that must be computed first.
    level: u32,
    /// A hash of the operations and their nesting, which ignores the leaves.
    shape: u64,
    height: u32,
    /// Whether the node ends its tree, because it is shared, is a root, or has reached
    /// `MAX_HEIGHT`.
    is_top: bool,
}

/// Partitions the tape into bundles, in an order in which they can be evaluated.
pub fn bundles(lowering: &Lowering, tape: &[Node], roots: &[Node]) -> Vec<Bundle> {
    let trees = trees(lowering, tape, roots);
    let mut tops: Vec<Node> = tape.iter().copied().filter(|node| trees[node].is_top).collect();
    let kind = |node: &Node| (trees[node].level, trees[node].shape);
    tops.sort_by_key(kind);
    let mut places = FxHashMap::<Node, usize>::default();
    let bundle = |alike: &[Node]| {
        let member = |&top: &Node| {
            let is_leaf = |node: Node| {
                node != top
                    && lowering.resolve(node) == node
                    && trees.get(&node).is_none_or(|tree| tree.is_top)
            };
            let cone = lowering.circuit.cone_until(&[top], is_leaf);
            let (leaves, interior): (Vec<Node>, Vec<Node>) =
                cone.into_iter().partition(|&node| is_leaf(node));
            // Sorting by where the inputs are stored makes adjacent trees read adjacent slots.
            let inputs: Vec<usize> =
                leaves.iter().filter_map(|leaf| places.get(leaf).copied()).collect();
            (inputs, top, interior)
        };
        let mut members: Vec<_> = alike.iter().map(member).collect();
        members.sort();
        let tops: Vec<Node> = members.iter().map(|member| member.1).collect();
        places.extend(tops.iter().copied().zip(places.len()..));
        let tape =
            members.into_iter().flat_map(|member| member.2).filter(|node| trees.contains_key(node));
        Bundle { tape: tape.collect(), tops: if tops.len() > 1 { tops } else { Vec::new() } }
    };
    tops.chunk_by(|a, b| kind(a) == kind(b))
        .flat_map(|alike| alike.chunks(MAX_TREES))
        .map(bundle)
        .collect()
}

/// Describes the expression tree below each node of the tape.
fn trees(lowering: &Lowering, tape: &[Node], roots: &[Node]) -> FxHashMap<Node, Tree> {
    let mut users = FxHashMap::<Node, u32>::default();
    for operand in tape.iter().flat_map(|&node| lowering.operands(node)) {
        *users.entry(operand).or_default() += 1;
    }
    users.extend(roots.iter().map(|&root| (lowering.resolve(root), 2)));
    let mut trees = FxHashMap::<Node, Tree>::default();
    for &node in tape {
        let operand = |operand: Node| match trees.get(&operand) {
            Some(tree) if tree.is_top => Tree { level: tree.level + 1, ..Tree::default() },
            tree => tree.copied().unwrap_or_default(),
        };
        let operands: Vec<Tree> = lowering.operands(node).into_iter().map(operand).collect();
        let operation =
            if let Op::Binary(op, ..) = lowering.circuit.op(node) { op as u64 } else { u64::MAX };
        let shape = operands
            .iter()
            .fold(operation, |shape, tree| FxBuildHasher.hash_one((1_u64, shape, tree.shape)));
        let highest = |measure: fn(&Tree) -> u32| operands.iter().map(measure).max().unwrap_or(0);
        let level = highest(|tree| tree.level);
        let height = 1 + highest(|tree| tree.height);
        trees.insert(
            node,
            Tree { level, shape, height, is_top: users[&node] > 1 || height >= MAX_HEIGHT },
        );
    }
    trees
}
