//! Loops over constant tables, where straight-line code would be too long or cannot exist.
//!
//! These are the owned twins of the runtime's loops, whose documentation says what each field means.

use pmc_base::graph::StateId;
use pmc_runtime::chain::{frontal, iterative};
use pmc_runtime::mdp::optimum::Report;
use pmc_runtime::mdp::qualitative::Aim;
use pmc_runtime::sparse::matrix::Matrix;
use pmc_runtime::timed::{squaring, tiny};

use super::{Decisions, Margin, Piecewise};

#[derive(Clone, Debug, PartialEq)]
pub struct Kernel {
    pub rows: Rows,
    pub method: Method,
    pub origins: Origins,
}

/// The data of a `Matrix`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rows {
    pub lengths: Vec<u32>,
    pub edges: Vec<[u32; 2]>,
}

/// For each row, the place of a weight in the list of a call.
pub type Places = Vec<u32>;

/// For each state of a kernel, a state of the model that it stands for. Empty if its states are made up.
#[derive(Clone, Debug, Default)]
pub struct Origins(pub Vec<StateId>);

/// They are only for readers, so two kernels that differ in nothing else are one.
impl PartialEq for Origins {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// The data of a `Series`.
#[derive(Clone, Debug, PartialEq)]
pub struct Expansion {
    pub clocks: usize,
    pub coefficients: Vec<f64>,
    /// The most monomials of one degree that it works on.
    pub widest: usize,
    pub reach: f64,
    pub top: [f64; 2],
    pub error: f64,
    pub lost: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Method {
    Steps {
        gains: Places,
        starts: Places,
        choices: Vec<u32>,
        maximises: bool,
        count: u64,
        is_open: bool,
        support_only: bool,
    },
    Transient {
        timing: Timing,
        gains: Places,
        starts: Places,
        exits: Places,
        may_square: bool,
        /// What it tries first.
        series: Option<Expansion>,
    },
    Occupation {
        timing: Timing,
        within: Places,
        beyond: Places,
        rewards: Places,
        levels: usize,
        bound: u32,
        capacity: usize,
    },
    Crossing {
        timing: Timing,
        rewards: Places,
        within: Places,
        beyond: Places,
        edges: Vec<u32>,
        wanted: Vec<u32>,
        known: Places,
        levels: usize,
        capacity: usize,
    },
    Deadline {
        timing: Timing,
        owners: Vec<u32>,
        ends: Places,
        rewards: Places,
        states: usize,
        maximises: bool,
        order: usize,
        depth: usize,
    },
    Optimum {
        timing: Timing,
        decisions: Box<Decisions>,
        ends: Places,
        depths: Vec<u32>,
        seeds: Vec<u32>,
        nearest: Vec<u32>,
        wanted: Vec<u32>,
        aim: Aim,
        maximises: bool,
        is_analysed: bool,
        report: Report,
        /// That of one block. `timing` has that of all.
        accuracy: f64,
    },
    LongRun {
        timing: Timing,
        decisions: Box<Decisions>,
        durations: Places,
        maximises: bool,
        is_analysed: bool,
        report: Report,
    },
    Frontal {
        hits: Places,
        misses: Places,
        rewards: Places,
        times: Places,
        width: usize,
        support_only: bool,
        is_closed: bool,
        /// The most rows that others go into, in all.
        substitutions: u64,
    },
    Iteration {
        timing: Timing,
        returns: Places,
        exits: Places,
        gains: Places,
        times: Places,
        wanted: Vec<u32>,
        /// How many there are in the list of a call.
        weights: usize,
        passes: u32,
    },
    /// Its weights are parameters, and it has no rows.
    Polynomial { timing: Timing, pieces: Piecewise },
}

/// What the loops that stop at some accuracy have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    pub outputs: usize,
    pub accuracy: f64,
    pub input_error: Margin,
    /// The most expected ticks at a valid point. Infinite without declared ranges.
    pub most_ticks: f64,
}

impl Method {
    /// The steps of a chain.
    pub fn steps(
        gains: Places,
        starts: Places,
        (count, is_open): (u64, bool),
        support_only: bool,
    ) -> Self {
        Self::Steps {
            gains,
            starts,
            choices: Vec::new(),
            maximises: false,
            count,
            is_open,
            support_only,
        }
    }

    pub fn has_choices(&self) -> bool {
        match self {
            Self::Steps { choices, .. } => !choices.is_empty(),
            _ => matches!(self, Self::Deadline { .. }) || self.decisions().is_some(),
        }
    }

    pub fn decisions(&self) -> Option<&Decisions> {
        match self {
            Self::Optimum { decisions, .. } | Self::LongRun { decisions, .. } => Some(decisions),
            _ => None,
        }
    }

    /// The most ticks that there is memory for, if it has levels of reward. It subtracts those.
    pub fn capacity(&self) -> Option<usize> {
        match *self {
            Self::Occupation { capacity, .. } | Self::Crossing { capacity, .. } => Some(capacity),
            _ => None,
        }
    }

    /// Whether it runs until it has converged, however long that takes.
    pub fn converges(&self) -> bool {
        self.decisions().is_some() || matches!(self, Self::Deadline { .. } | Self::Iteration { .. })
    }

    /// The lists that it has beside the rows and any `decisions`, each under the name of its field.
    pub fn columns(&self) -> Vec<(&'static str, &[u32])> {
        match self {
            Self::Steps { gains, starts, choices, .. } => {
                vec![("gains", gains), ("starts", starts), ("choices", choices)]
            }
            Self::Transient { gains, starts, exits, .. } => {
                vec![("gains", gains), ("starts", starts), ("exits", exits)]
            }
            Self::Occupation { within, beyond, rewards, .. } => {
                vec![("within", within), ("beyond", beyond), ("rewards", rewards)]
            }
            Self::Crossing { rewards, within, beyond, edges, wanted, known, .. } => vec![
                ("rewards", rewards),
                ("within", within),
                ("beyond", beyond),
                ("edges", edges),
                ("wanted", wanted),
                ("known", known),
            ],
            Self::Deadline { owners, ends, rewards, .. } => {
                vec![("owners", owners), ("ends", ends), ("rewards", rewards)]
            }
            Self::Optimum { ends, depths, seeds, nearest, wanted, .. } => {
                vec![
                    ("ends", ends),
                    ("depths", depths),
                    ("seeds", seeds),
                    ("nearest", nearest),
                    ("wanted", wanted),
                ]
            }
            Self::LongRun { durations, .. } => vec![("durations", durations)],
            Self::Frontal { hits, misses, rewards, times, .. } => {
                vec![("hits", hits), ("misses", misses), ("rewards", rewards), ("times", times)]
            }
            Self::Iteration { returns, exits, gains, times, wanted, .. } => vec![
                ("returns", returns),
                ("exits", exits),
                ("gains", gains),
                ("times", times),
                ("wanted", wanted),
            ],
            Self::Polynomial { .. } => Vec::new(),
        }
    }
}

impl Timing {
    /// Enough steps for any result that does not underflow. By Chernoff's bound, a clock that is
    /// expected to tick n times ticks k times with a chance below exp(k - n - k ln(k/n)): here, exp(-745).
    pub fn most_steps(self) -> f64 {
        self.most_ticks + 40.0 * self.most_ticks.sqrt() + 200.0
    }
}

impl Rows {
    pub fn count(&self) -> usize {
        self.lengths.len()
    }

    pub fn matrix(&self) -> Matrix<'_, u32> {
        Matrix { lengths: &self.lengths, edges: &self.edges, unrolled: None }
    }
}

impl Kernel {
    /// A loop that stops at some accuracy can fail. Its output after the values is the status of `runtime::matrix::attempt`.
    pub fn timing(&self) -> Option<Timing> {
        match self.method {
            Method::Steps { .. } | Method::Frontal { .. } => None,
            Method::Transient { timing, .. }
            | Method::Occupation { timing, .. }
            | Method::Crossing { timing, .. }
            | Method::Deadline { timing, .. }
            | Method::Iteration { timing, .. }
            | Method::Polynomial { timing, .. }
            | Method::LongRun { timing, .. }
            | Method::Optimum { timing, .. } => Some(timing),
        }
    }

    pub fn series(&self) -> Option<&Expansion> {
        if let Method::Transient { series, .. } = &self.method { series.as_ref() } else { None }
    }

    /// For a time bound on so few states that it runs as `runtime::tiny`, the place of each rate.
    pub fn tiny(&self) -> Option<Vec<Vec<u8>>> {
        let states = self.rows.count();
        (matches!(self.method, Method::Transient { series: None, .. })
            && (1..=tiny::MAX_STATES).contains(&states))
        .then_some(())?;
        let place = |edges: &[[u32; 2]], target: u32| {
            edges.iter().find(|edge| edge[0] == target).map_or(u8::MAX, |edge| edge[1] as u8)
        };
        Some(
            self.rows
                .matrix()
                .each_row()
                .map(|edges| {
                    (0..states as u32).map(|target| place(edges, target)).collect::<Vec<_>>()
                })
                .collect::<Vec<_>>(),
        )
    }

    pub fn polynomial(&self) -> Option<&Piecewise> {
        if let Method::Polynomial { pieces, .. } = &self.method { Some(pieces) } else { None }
    }

    /// How many numbers it needs to work in.
    pub fn scratch(&self) -> usize {
        let states = self.rows.count();
        match self.method {
            Method::Steps { ref starts, .. } => 2 * starts.len(),
            Method::Polynomial { .. } => 2,
            Method::Frontal { width, .. } => {
                frontal::OWN + (width + frontal::PANEL) * (width + frontal::OWN)
            }
            Method::Iteration { timing, ref exits, weights, .. } => {
                timing.outputs
                    + 1
                    + iterative::MEMORY.0 * exits.len()
                    + iterative::MEMORY.1 * weights
            }
            Method::Deadline { timing, states, order, .. } => {
                timing.outputs + 1 + states * (order + 4)
            }
            Method::Optimum { timing, ref decisions, .. }
            | Method::LongRun { timing, ref decisions, .. } => {
                timing.outputs + 1 + decisions.scratch()
            }
            Method::Transient { timing, .. } if self.tiny().is_some() => timing.outputs + 1,
            Method::Transient { timing: Timing { outputs, .. }, may_square, .. } => {
                let squaring = if may_square { squaring::memory(states) } else { 0 };
                let widest = self.series().map_or(0, |series| series.widest);
                widest.max(outputs + 1 + states + squaring.max(2 * (states + outputs)))
            }
            Method::Occupation { timing, levels, capacity, .. } => {
                2 * (timing.outputs + levels)
                    + 1
                    + 4 * states
                    + (capacity + 1) * (1 + (levels - 1) * states)
            }
            Method::Crossing { timing, ref rewards, ref within, levels, capacity, .. } => {
                let before = rewards.len() - within.len();
                let after = within.len();
                let cones = (levels - 1) * before.max(after);
                timing.outputs
                    + 1
                    + 2 * levels
                    + (4 + levels) * rewards.len()
                    + (capacity + 1) * (2 + 2 * before + after + cones)
            }
        }
    }

    pub fn step_cost(&self) -> u64 {
        let diagonal = match self.method {
            Method::Steps { ref starts, .. } => self.rows.count() - starts.len(),
            Method::Frontal { .. } => 0,
            // Each state has two rows, and takes part in about as many sums of vectors as that has edges.
            Method::Iteration { .. } => 5 * self.rows.count(),
            _ => self.rows.count(),
        };
        2 * (self.rows.edges.len() + diagonal) as u64
    }

    /// The operations of a run that gives no answer, if it fails only once it has used up its budget.
    pub fn cost_of_failure(&self) -> u64 {
        let sweeps = match self.method {
            Method::Iteration { passes, .. } => passes.into(),
            _ => self.method.decisions().map_or(0, |decisions| decisions.most_sweeps(&self.rows)),
        };
        self.step_cost().saturating_mul(sweeps)
    }

    /// The most operations that a run takes, unless that depends on parameters without a range.
    pub fn cost(&self) -> Option<u64> {
        let step = self.step_cost() as f64;
        let states = self.rows.count() as f64;
        let cost = match self.method {
            Method::Steps { count, .. } => count as f64 * step,
            Method::Polynomial { ref pieces, .. } => pieces.operations() as f64,
            Method::Deadline { .. }
            | Method::Optimum { .. }
            | Method::LongRun { .. }
            | Method::Iteration { .. } => {
                return None;
            }
            Method::Frontal { width, substitutions, .. } => {
                (2.0 * substitutions as f64 + states) * (width + frontal::OWN) as f64
            }
            Method::Transient { timing, .. } if self.tiny().is_some() => {
                // Two tries, each with a series of at most so many terms. No float can take more halvings.
                let terms = 25.0 + 170.0;
                let halvings = 3.0 + timing.most_ticks.max(2.0).log2().ceil().min(45.0);
                2.0 * (terms + 2.0 * halvings) * states * (states + 1.0) * (states + 2.0)
            }
            Method::Transient { timing, may_square, .. } => {
                let halvings = 3.0 + timing.most_ticks.max(2.0).log2().ceil();
                let squaring =
                    2.0 * (states + 2.0) * (200.0 * step + 2.0 * halvings * states * states);
                let stepping = 2.0 * timing.most_steps() * step;
                // It squares only where that is cheaper than the ticks, or steps where it is not.
                let series = self.series().map_or(0, |series| 4 * series.coefficients.len());
                series as f64 + if may_square { stepping.min(8.0 * squaring) } else { stepping }
            }
            Method::Occupation { levels, capacity, .. } => {
                (capacity * capacity * levels) as f64 * (step + 3.0 * states) / 2.0
            }
            Method::Crossing { ref edges, levels, capacity, .. } => {
                // The cones of both chains cut each edge, and a long stretch is cut again.
                let stretches = edges.len() / 5 * levels * (2 + capacity / 8);
                (capacity * capacity * (levels + 8)) as f64
                    * (step + 3.0 * states)
                    * stretches as f64
            }
        };
        cost.is_finite().then_some(cost as u64)
    }
}
