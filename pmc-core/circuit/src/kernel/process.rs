//! The tables that the kernels for a decision process share.

use pmc_runtime::mdp::evaluation::Fill;
use pmc_runtime::mdp::process as runtime;

use super::{Field, NO_ANSWER, Record, Rows, Tolerance};

/// The data of a [`runtime::Process`] beside its rows, and of the [`Fill`] of its eliminations.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Process {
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

impl Process {
    pub(super) fn process<'a>(&'a self, rows: &'a Rows) -> runtime::Process<'a, u32> {
        let Self { starts, rewards, firsts, blocks, .. } = self;
        let matrix = rows.matrix();
        runtime::Process {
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

    pub(super) fn fill(&self) -> Fill<'_, u32> {
        let Self { offsets, order, earlier_starts, earlier, later_starts, later, .. } = self;
        Fill { offsets, order, earlier_starts, earlier, later_starts, later }
    }

    /// The most sweeps that any of its blocks may take.
    pub(super) fn most_sweeps(&self, rows: &Rows) -> u64 {
        let process = self.process(rows);
        let of_block =
            |(number, block)| process.most_sweeps(&block, self.fill().of_block(number).is_some());
        process.each_block().map(of_block).max().unwrap_or(0)
    }

    /// The fields `process` and `fill` of the runtime's kernels.
    pub(super) fn fields<'a>(&'a self, rows: &'a Rows) -> [(&'static str, Field<'a>); 2] {
        let process = [
            ("matrix", Field::Matrix(rows, None)),
            ("starts", Field::Indices(&self.starts)),
            ("rewards", Field::Indices(&self.rewards)),
            ("firsts", Field::Indices(&self.firsts)),
            ("blocks", Field::Indices(&self.blocks)),
            ("degree", Field::Count(rows.matrix().degree().into())),
            ("base_sweeps", Field::Count(self.base_sweeps.into())),
            ("work", Field::Count(self.work.into())),
        ];
        let fill = [
            ("offsets", Field::Indices(&self.offsets)),
            ("order", Field::Indices(&self.order)),
            ("earlier_starts", Field::Indices(&self.earlier_starts)),
            ("earlier", Field::Indices(&self.earlier)),
            ("later_starts", Field::Indices(&self.later_starts)),
            ("later", Field::Indices(&self.later)),
        ];
        [
            ("process", Field::Record(Record::new("process", "Process", process))),
            ("fill", Field::Record(Record::new("evaluation", "Fill", fill))),
        ]
    }
}

/// What the documentation of generated code says of a loop over choices.
pub(super) fn limits_of_choices(tolerance: Tolerance) -> String {
    format!(
        "The best choices are proved to within a relative {:e}, plus rounding. {NO_ANSWER} if a cycle is left so \
         seldom that this could reach 1%.",
        tolerance.accuracy
    )
}
