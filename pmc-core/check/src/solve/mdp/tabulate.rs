//! Lays out a problem as the tables of `runtime::mdp::process`: first its ends, and then its open states in blocks.

use std::collections::VecDeque;

use pmc_base::graph::{ChoiceId, StateId};
use pmc_circuit::Mass;
use pmc_circuit::kernel::Process;

use super::fill::{add_fill, add_no_fill};
use super::problem::{End, Problem};
use crate::solve::strategy::budget::LoopBudget;
use crate::solve::system::column::Column;
use crate::solve::system::tabulate::Tables;

/// The tables of a decision process, while states and blocks are being added.
pub struct ProcessLayout {
    pub tables: Tables,
    pub process: Process,
    budget: LoopBudget,
}

impl ProcessLayout {
    /// Starts the tables. `ends` is the number of states that come before the first block.
    pub fn new(ends: usize, budget: LoopBudget) -> Self {
        let zero = || vec![0];
        let process = Process {
            starts: zero(),
            firsts: vec![0; ends + 1],
            blocks: vec![ends as u32],
            base_sweeps: budget.base_sweeps,
            work: LoopBudget::WORK,
            offsets: zero(),
            earlier_starts: zero(),
            later_starts: zero(),
            ..Process::default()
        };
        Self { tables: Tables::default(), process, budget }
    }

    /// Adds a state, from the edges and the reward of each of its choices.
    pub fn add_state<E: IntoIterator<Item = (StateId, Mass)>>(
        &mut self,
        choices: impl Iterator<Item = (E, Mass)>,
    ) {
        for (edges, reward) in choices {
            self.tables.add_row(edges);
            self.process.starts.push(self.tables.rows.edges.len() as u32);
            self.process.rewards.push(self.tables.place(reward));
        }
        self.process.firsts.push(self.tables.rows.count() as u32);
    }

    /// Makes a block of the states that were added since the previous block. `last` is the state to eliminate last,
    /// counted from the start of the block, if that matters.
    pub fn end_block(&mut self, has_cycle: bool, last: Option<StateId>) {
        let Process { starts, firsts, blocks, .. } = &mut self.process;
        let block = blocks[blocks.len() - 1] as usize..firsts.len() - 1;
        blocks.push(block.end as u32);
        let first_edge = |state: usize| starts[firsts[state] as usize] as usize;
        let edges = (first_edge(block.end) - first_edge(block.start)) as u64;
        let max_products = self.budget.products(edges);
        // With several choices in a state, elimination takes many times as many products as the block has edges, so
        // a large block is not even tried.
        if !has_cycle || 32 * edges > max_products {
            return add_no_fill(&mut self.process);
        }
        let row = |state: usize| {
            let edges = &self.tables.rows.edges[first_edge(state)..first_edge(state + 1)];
            let inside =
                edges.iter().filter_map(|edge| (edge[0] as usize).checked_sub(block.start));
            let mut row: Vec<(Column, ())> =
                inside.map(|target| (StateId::new(target).into(), ())).collect();
            row.sort();
            row.dedup();
            row
        };
        let rows: Vec<_> = block.clone().map(row).collect();
        add_fill(&mut self.process, rows, last, max_products);
    }
}

impl Problem {
    /// An order of the states in which one sweep carries values from the ends to all states.
    ///
    /// Where possible a state comes after some target of each of its choices, and otherwise after a target of one
    /// choice. An end of 0 has no value to pass on, and comes late.
    pub(crate) fn sweep_order(&self) -> Vec<StateId> {
        let model = &self.model;
        let sources = self.model.sources(|choice, _| choice);
        let mut choices_missing: Vec<u32> =
            model.states().map(|state| model.choices(state).len() as u32).collect();
        let mut has_placed_target = vec![false; model.choice_count()];
        let mut is_placed: Vec<bool> =
            self.ends.iter().map(|end| end.is_some_and(|end| end != End::ZERO)).collect();
        let mut order: Vec<StateId> = model.states().filter(|&state| is_placed[state]).collect();
        let mut waiting: VecDeque<StateId> =
            model.states().filter(|&state| self.ends[state] == Some(End::ZERO)).collect();
        let mut others = model.states().collect::<Vec<_>>();
        let mut done = 0;
        while order.len() < self.size() {
            let Some(&target) = order.get(done) else {
                let next = waiting.pop_front().or_else(|| others.pop());
                order.extend(next.filter(|&state| !std::mem::replace(&mut is_placed[state], true)));
                continue;
            };
            done += 1;
            for &(state, choice) in &sources[target] {
                if !is_placed[state] && !std::mem::replace(&mut has_placed_target[choice], true) {
                    choices_missing[state] -= 1;
                    is_placed[state] = choices_missing[state] == 0;
                    if is_placed[state] { order.push(state) } else { waiting.push_back(state) }
                }
            }
        }
        order
    }

    /// The edges and the reward of a choice, with each target replaced by its entry in `numbers`.
    pub(crate) fn numbered<'a>(
        &'a self,
        choice: ChoiceId,
        numbers: &'a [StateId],
    ) -> (impl Iterator<Item = (StateId, Mass)> + 'a, Mass) {
        (
            self.model.edges(choice).iter().map(|&(target, weight)| (numbers[target], weight)),
            self.model.reward(choice),
        )
    }
}
