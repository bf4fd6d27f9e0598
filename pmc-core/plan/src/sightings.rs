//! The branches that an event is reported for.
//!
//! One branch of the text can have other weights in other states, or in a renamed module. If only some
//! of those are counted, a report for any other would bias the estimate.

use std::collections::{BTreeMap, BTreeSet};

use pmc_base::diagnostic::{Source, Span};
use pmc_circuit::Circuit;
use pmc_explore::Branching;

/// A branch that counts as an event.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EventBranch {
    pub line: usize,
    pub text: String,
    pub only: Only,
    /// The combinations of settings under which the branch counts. Empty if it counts under all.
    pub settings: Vec<String>,
}

/// Where a branch counts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Only {
    Anywhere,
    /// Only where the weights of its command are not all constant.
    WithParams,
    /// Only where the weights of its command are one of these lists.
    With(Vec<String>),
}

/// Describes counted branches in terms of the model's text.
pub struct EventBranches<'a> {
    pub circuit: &'a Circuit,
    pub branchings: &'a [Branching],
    pub params: &'a [String],
    pub sources: &'a [Source],
    /// For the start of each branch in the text, the indices of the branchings that contain it.
    instances: BTreeMap<usize, Vec<usize>>,
}

impl<'a> EventBranches<'a> {
    pub fn new(
        circuit: &'a Circuit,
        branchings: &'a [Branching],
        params: &'a [String],
        sources: &'a [Source],
    ) -> Self {
        let mut instances = BTreeMap::<usize, Vec<usize>>::new();
        for (index, branching) in branchings.iter().enumerate() {
            for (span, _) in &branching.branches {
                instances.entry(span.start).or_default().push(index);
            }
        }
        Self { circuit, branchings, params, sources, instances }
    }

    /// One sighting for each branch of the text in `counted`, which pairs a branch with the index
    /// of a branching in which it counts.
    pub fn of(&self, counted: impl Iterator<Item = (Span, usize)>) -> Vec<EventBranch> {
        let mut branches = BTreeMap::<usize, (Span, BTreeSet<usize>)>::new();
        for (span, index) in counted {
            branches.entry(span.start).or_insert((span, BTreeSet::new())).1.insert(index);
        }
        let sighting = |(span, counted): (Span, BTreeSet<usize>)| EventBranch {
            line: span.line(self.sources),
            text: span.quote(self.sources),
            only: self.only(span, &counted),
            settings: Vec::new(),
        };
        branches.into_values().map(sighting).collect()
    }

    /// Describes where the branch at `span` counts, given the branchings in which it does.
    fn only(&self, span: Span, counted: &BTreeSet<usize>) -> Only {
        let weights = |index: usize| self.branchings[index].branches.iter().map(|branch| branch.1);
        let others: Vec<usize> = self.instances[&span.start]
            .iter()
            .copied()
            .filter(|index| !counted.contains(index))
            .collect();
        if others.is_empty() {
            return Only::Anywhere;
        } else if others
            .into_iter()
            .flat_map(weights)
            .all(|weight| self.circuit.is_constant(weight))
        {
            return Only::WithParams;
        }
        let list = |&index: &usize| {
            let texts = weights(index).map(|weight| self.circuit.display(weight, self.params));
            texts.collect::<Vec<_>>().join(", ")
        };
        Only::With(counted.iter().map(list).collect::<BTreeSet<_>>().into_iter().collect())
    }
}
