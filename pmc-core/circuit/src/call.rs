//! Calls of kernels, as nodes.

use std::sync::Arc;

use pmc_base::scalar::Scalar;
use pmc_runtime::number::interval::Interval;

use super::{Binary, Circuit, Handle, Kernel, Margin, Mass, Node, Op, Truth};

const ROUNDING: f64 = f64::EPSILON / 2.0;
/// The error of a weight that enters a loop at build time as one float: an enclosure of up to three
/// roundings, and one more to take its middle.
const POINT_ERROR: f64 = 4.0 * ROUNDING;

/// A kernel and its weights. The weights are masses, unless the kernel `subtracts`.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub kernel: Arc<Kernel>,
    pub weights: Vec<Node>,
}

impl Call {
    /// Whether the kernel subtracts some weights, so that a constant must reach it as an enclosure.
    pub fn subtracts(&self) -> bool {
        self.kernel.traits().subtracts
    }
}

impl Circuit {
    pub fn call_at(&self, index: u32) -> &Call {
        &self.calls[index as usize]
    }

    /// The call of an `Op::Call` node, which is the operand of each of its outputs.
    pub fn call_of(&self, call: Node) -> &Call {
        let Op::Call(index) = self.op(call) else { unreachable!("only a call has outputs") };
        self.call_at(index)
    }

    pub fn calls(&self) -> &[Call] {
        &self.calls
    }

    /// Whether the derivatives of the roots are those of their exact values, and so can show them to be
    /// monotonic. Those of a loop that stops at some accuracy are not.
    pub fn has_true_slopes(&self, roots: &[impl Handle]) -> bool {
        self.calls_of(roots).iter().all(|(_, call)| call.kernel.tolerance().is_none())
    }

    /// The calls that the roots need, each with its node.
    pub fn calls_of(&self, roots: &[impl Handle]) -> Vec<(Node, &Call)> {
        let call = |node| {
            if let Op::Call(index) = self.op(node) {
                Some((node, self.call_at(index)))
            } else {
                None
            }
        };
        self.cone(roots).into_iter().filter_map(call).collect()
    }

    /// Whether every loop that the roots need has given an answer.
    pub fn succeeded(&mut self, roots: &[impl Handle]) -> Truth {
        let status = |(node, call): (Node, &Call)| {
            Some(Op::Output(node, call.kernel.tolerance()?.outputs as u32))
        };
        let statuses: Vec<Op> = self.calls_of(roots).into_iter().filter_map(status).collect();
        let mut succeeded = Truth::TRUE;
        for status in statuses {
            let status = self.intern(status);
            let has_answer = self.comparison(Binary::Less, Node::ZERO, status);
            succeeded = self.and(succeeded, has_answer);
        }
        succeeded
    }

    /// The chosen outputs of a call. If all weights are constant, the kernel runs now and the
    /// outputs are enclosed constants, or NaN if it fails.
    pub fn call(&mut self, call: Call, outputs: impl IntoIterator<Item = usize>) -> Vec<Mass> {
        debug_assert!(
            call.subtracts()
                || call.weights.iter().all(|&weight| Mass::checked(self, weight).is_some())
        );
        let constants: Option<Vec<&Scalar>> =
            call.weights.iter().map(|&weight| self.value(weight)).collect();
        if let Some(constants) = constants {
            let outputs: Vec<usize> = outputs.into_iter().collect();
            let values = in_plain_floats(&call.kernel, &constants, &outputs)
                .or_else(|| run_now(&call, &constants));
            let shows_paths = call.kernel.traits().shows_paths
                && constants.iter().all(|weight| weight.is_positive() || **weight == Scalar::ZERO);
            let value = |index: usize| {
                let enclosed =
                    |value: Interval| Scalar::enclosed(value, shows_paths && value.high > 0.0);
                values.as_ref().map_or(Scalar::NAN, |values| enclosed(values[index]))
            };
            return outputs.into_iter().map(|index| self.constant_mass(value(index))).collect();
        }
        let index = self.calls.iter().position(|known| *known == call).unwrap_or_else(|| {
            self.calls.push(call);
            self.calls.len() - 1
        });
        let node = self.intern(Op::Call(index as u32));
        outputs.into_iter().map(|index| Mass(self.intern(Op::Output(node, index as u32)))).collect()
    }

    pub(super) fn call_error(&self, call: &Call) -> f64 {
        let weight_error = |place: u32| self.error(call.weights[place as usize]);
        call.kernel.describe().error(&call.kernel.rows, &weight_error, self.float.rounding())
    }
}

/// A bound on the relative error of a kernel's outputs at build time, where each weight enters as one float.
fn error_at_build_time(kernel: &Kernel) -> f64 {
    kernel.describe().error(&kernel.rows, &|_| POINT_ERROR, ROUNDING)
}

/// Runs a step-bounded kernel in plain floats, which is several times as quick as on intervals, and
/// encloses its outputs by their error bound. Returns `None` unless each weight is a point, and
/// each of `outputs` is so large that no underflow can have mattered.
fn in_plain_floats(
    kernel: &Kernel,
    weights: &[&Scalar],
    outputs: &[usize],
) -> Option<Vec<Interval>> {
    const LEAST: f64 = 1e-200;
    let is_plain =
        |weight: &&Scalar| **weight == Scalar::ZERO || (is_point(weight) && weight.to_f64() < 1e50);
    let traits = kernel.traits();
    if !traits.counts_steps || traits.is_qualitative || !weights.iter().all(is_plain) {
        return None;
    }
    let values = kernel.run(&weights.iter().map(|weight| weight.to_f64()).collect::<Vec<_>>());
    if !outputs.iter().all(|&output| values[output] >= LEAST) {
        return None;
    }
    let margin = Margin::unrounded(error_at_build_time(kernel) + ROUNDING);
    Some(
        values
            .into_iter()
            .map(|value| Interval::exact(value).to_number(margin, f64::INFINITY))
            .collect(),
    )
}

/// Whether a constant can enter a loop as one float. One that is known less well than `POINT_ERROR`
/// stays an interval.
fn is_point(weight: &Scalar) -> bool {
    weight.to_f64().is_normal()
        && weight.uncertainty() <= POINT_ERROR - ROUNDING
        && weight.interval().low > 0.0
}

/// Runs a kernel on intervals and encloses its outputs. Returns `None` if its status is a failure.
fn run_now(call: &Call, weights: &[&Scalar]) -> Option<Vec<Interval>> {
    let kernel = &*call.kernel;
    let enter = |weight: &&Scalar| {
        if !call.subtracts() && is_point(weight) {
            Interval::exact(weight.to_f64())
        } else {
            weight.interval()
        }
    };
    let values = kernel
        .run_with(&weights.iter().map(enter).collect::<Vec<_>>(), Some(Margin::new(POINT_ERROR)));
    if kernel.tolerance().is_some_and(|tolerance| values[tolerance.outputs].low == 0.0) {
        return None;
    }
    let error = error_at_build_time(kernel);
    Some(
        values
            .into_iter()
            .map(|value| value.to_number(Margin::unrounded(error), f64::INFINITY))
            .collect(),
    )
}
