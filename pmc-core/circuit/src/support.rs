//! Whether an output of a kernel is above 0, in a way that no underflow can falsify where there is one.

use std::sync::Arc;

use pmc_runtime::chain::frontal::OWN;
use pmc_runtime::mdp::optimum::Report;
use rustc_hash::FxHashMap;

use super::{Binary, Call, Circuit, Kernel, Method, Node, Truth, nodes};

impl Circuit {
    /// Most loops run again on the presence of their weights.
    pub(super) fn output_presence(&mut self, output: Node, call: Node, index: u32) -> Truth {
        if let Some(&known) =
            self.supports.get(&call).and_then(|support| support.get(index as usize))
        {
            return known;
        }
        let Call { kernel, weights } = self.call_of(call).clone();
        if let Method::Optimum { is_analysed: true, .. } = kernel.method {
            return Truth::TRUE;
        } else if matches!(
            kernel.method,
            Method::Deadline { .. }
                | Method::LongRun { .. }
                | Method::Occupation { .. }
                | Method::Crossing { .. }
                | Method::Polynomial { .. }
        ) {
            return self.comparison(Binary::Less, Node::ZERO, output);
        }
        // An open count is the last weight, and stays what it is.
        let count = weights
            .last()
            .copied()
            .filter(|_| matches!(kernel.method, Method::Steps { is_open: true, .. }));
        let mut weights: Vec<Truth> =
            weights.iter().map(|&weight| self.is_present(weight)).collect();
        let mut method = kernel.method.clone();
        let outputs = match &mut method {
            Method::Steps { support_only, starts, .. } => {
                *support_only = true;
                starts.len()
            }
            Method::Optimum { report, wanted, .. } => {
                *report = Report::Support;
                wanted.len()
            }
            Method::Frontal { support_only, .. } => {
                *support_only = true;
                OWN
            }
            Method::Transient { timing, gains, starts, .. } => {
                let outputs = timing.outputs;
                let count = gains.len() as u64 + 1;
                // In continuous time, a first value never dies away entirely.
                let gains = self.either(&mut weights, gains, starts);
                let starts = std::mem::take(starts);
                method = Method::steps(gains, starts, (count, false), true);
                outputs
            }
            // Every wanted state of an iteration can reach a gain, unless an edge is 0.
            _ => {
                weights.retain(|&present| present != Truth::FALSE);
                let has_all = self.all(&weights);
                let is_seen = self.comparison(Binary::Less, Node::ZERO, output);
                return self.or(has_all, is_seen);
            }
        };
        let kernel =
            Arc::new(Kernel { rows: kernel.rows.clone(), method, origins: kernel.origins.clone() });
        let weights: Vec<_> = nodes(&weights).into_iter().chain(count).collect();
        let support = self.call(Call { kernel, weights }, 0..outputs);
        let support: Vec<Truth> = support
            .into_iter()
            .map(|value| self.comparison(Binary::Less, Node::ZERO, value.0))
            .collect();
        self.supports.entry(call).or_insert(support)[index as usize]
    }

    /// For each pair of places, a new one with the truth that either holds.
    fn either(&mut self, truths: &mut Vec<Truth>, first: &[u32], second: &[u32]) -> Vec<u32> {
        let mut known = FxHashMap::default();
        let place = |(&a, &b): (&u32, &u32)| {
            *known.entry((a, b)).or_insert_with(|| {
                truths.push(self.or(truths[a as usize], truths[b as usize]));
                truths.len() as u32 - 1
            })
        };
        first.iter().zip(second).map(place).collect()
    }
}
