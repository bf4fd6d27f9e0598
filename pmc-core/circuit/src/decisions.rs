//! The owned twins of the runtime's tables for a decision process.

use pmc_runtime::mdp::evaluation::Fill;
use pmc_runtime::mdp::process::Process;

use super::Rows;

/// The data of a `Process` beside its rows, and of a `Fill`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Decisions {
    pub starts: Vec<u32>,
    pub rewards: Vec<u32>,
    pub firsts: Vec<u32>,
    pub blocks: Vec<u32>,
    pub base_sweeps: u32,
    pub work: u32,
    pub offsets: Vec<u32>,
    pub order: Vec<u32>,
    pub earlier_starts: Vec<u32>,
    pub earlier: Vec<u32>,
    pub later_starts: Vec<u32>,
    pub later: Vec<u32>,
}

impl Decisions {
    pub fn process<'a>(&'a self, rows: &'a Rows) -> Process<'a, u32> {
        let Self { starts, rewards, firsts, blocks, .. } = self;
        let matrix = rows.matrix();
        Process {
            matrix,
            starts,
            rewards,
            firsts,
            blocks,
            degree: matrix.degree(),
            base_sweeps: self.base_sweeps,
            work: self.work,
        }
    }

    /// The most sweeps that any of its blocks may take.
    pub(super) fn most_sweeps(&self, rows: &Rows) -> u64 {
        let process = self.process(rows);
        let of_block =
            |(number, block)| process.most_sweeps(&block, self.fill().of_block(number).is_some());
        process.each_block().map(of_block).max().unwrap_or(0)
    }

    pub fn fill(&self) -> Fill<'_, u32> {
        let Self { offsets, order, earlier_starts, earlier, later_starts, later, .. } = self;
        Fill { offsets, order, earlier_starts, earlier, later_starts, later }
    }

    /// The lists of the `Process`, each under the name of its field.
    pub fn process_columns(&self) -> Vec<(&'static str, &[u32])> {
        vec![
            ("starts", &self.starts),
            ("rewards", &self.rewards),
            ("firsts", &self.firsts),
            ("blocks", &self.blocks),
        ]
    }

    /// Those of the `Fill`.
    pub fn fill_columns(&self) -> Vec<(&'static str, &[u32])> {
        vec![
            ("offsets", &self.offsets),
            ("order", &self.order),
            ("earlier_starts", &self.earlier_starts),
            ("earlier", &self.earlier),
            ("later_starts", &self.later_starts),
            ("later", &self.later),
        ]
    }

    /// Four numbers for each state, and four more and the entries for the largest block that is eliminated.
    pub(super) fn scratch(&self) -> usize {
        let of_block = |ends: &[u32]| {
            let [start, end] = [ends[0], ends[1]].map(|place| self.later_starts[place as usize]);
            (4 * (ends[1] - ends[0]) + end - start) as usize
        };
        4 * (self.firsts.len() - 1) + self.offsets.windows(2).map(of_block).max().unwrap_or(0)
    }
}
