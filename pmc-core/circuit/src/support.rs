//! Whether an output of a kernel is above 0. Where the kernel allows it, this is decided on truths,
//! so that no underflow can falsify it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::kernel::{Algorithm, Steps, Support};
use super::{Binary, Call, Circuit, Kernel, Node, Truth, nodes};

impl Circuit {
    /// The truth that `output`, which is output `index` of `call`, is above 0. Most kernels are run
    /// a second time for this, with each weight replaced by the truth that it is present.
    pub(super) fn output_presence(&mut self, output: Node, call: Node, index: u32) -> Truth {
        if let Some(&known) =
            self.supports.get(&call).and_then(|support| support.get(index as usize))
        {
            return known;
        }
        let Call { kernel, weights } = self.call_of(call).clone();
        let support = match kernel.describe().support() {
            Support::Always => return Truth::TRUE,
            Support::AsComputed => return self.comparison(Binary::Less, Node::ZERO, output),
            support => support,
        };
        // An open count is the last weight, and stays what it is.
        let count = weights.last().copied().filter(|_| kernel.traits().has_open_count);
        let mut weights: Vec<Truth> =
            weights.iter().map(|&weight| self.is_present(weight)).collect();
        let (algorithm, outputs) = match support {
            Support::OnTruths { algorithm, outputs } => (algorithm, outputs),
            Support::ByReachability { gains, starts, outputs } => {
                let longest_path = gains.len() as u64 + 1;
                // In continuous time, a first value never dies away entirely, so it counts like a gain.
                let gains = self.pairwise_or(&mut weights, &gains, &starts);
                let steps =
                    Steps { support_only: true, ..Steps::of_chain(gains, starts, longest_path) };
                (Algorithm::Steps(steps), outputs)
            }
            _ => {
                weights.retain(|&present| present != Truth::FALSE);
                let has_all = self.all(&weights);
                let is_seen = self.comparison(Binary::Less, Node::ZERO, output);
                return self.or(has_all, is_seen);
            }
        };
        let kernel = Arc::new(Kernel {
            rows: kernel.rows.clone(),
            algorithm,
            origins: kernel.origins.clone(),
        });
        let weights: Vec<_> = nodes(&weights).into_iter().chain(count).collect();
        let support = self.call(Call { kernel, weights }, 0..outputs);
        let support: Vec<Truth> = support
            .into_iter()
            .map(|value| self.comparison(Binary::Less, Node::ZERO, value.0))
            .collect();
        self.supports.entry(call).or_insert(support)[index as usize]
    }

    /// Appends `truths[a] | truths[b]` for each pair of indices from `first` and `second`, and
    /// returns the indices of those disjunctions.
    fn pairwise_or(&mut self, truths: &mut Vec<Truth>, first: &[u32], second: &[u32]) -> Vec<u32> {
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
