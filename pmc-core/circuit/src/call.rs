//! Calls of kernels, as nodes.

use std::sync::Arc;

use pmc_base::scalar::Scalar;
use pmc_runtime::chain::frontal::PART;
use pmc_runtime::number::interval::Interval;

use super::{Binary, Circuit, Handle, Kernel, Margin, Mass, Method, Node, Op, Truth};

const ROUNDING: f64 = f64::EPSILON / 2.0;
/// The error of a weight that enters a loop at build time as one float: an enclosure of up to three
/// roundings, and one more to take its middle.
const OF_POINT: f64 = 4.0 * ROUNDING;

/// A kernel and its weights. Those are masses, unless it `subtracts`.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub kernel: Arc<Kernel>,
    pub weights: Vec<Node>,
}

impl Call {
    /// Whether it subtracts some weights, so that a constant must reach it as an enclosure.
    pub fn subtracts(&self) -> bool {
        self.kernel.method.capacity().is_some() || self.kernel.polynomial().is_some()
    }
}

impl Circuit {
    pub fn call_at(&self, index: u32) -> &Call {
        &self.calls[index as usize]
    }

    /// The call that an output belongs to, from its operand.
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
        self.calls_of(roots).iter().all(|(_, call)| call.kernel.timing().is_none())
    }

    /// The calls that the roots need.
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
            Some(Op::Output(node, call.kernel.timing()?.outputs as u32))
        };
        let statuses: Vec<Op> = self.calls_of(roots).into_iter().filter_map(status).collect();
        let mut succeeded = Truth::TRUE;
        for status in statuses {
            let status = self.intern(status);
            let is_one = self.comparison(Binary::Less, Node::ZERO, status);
            succeeded = self.and(succeeded, is_one);
        }
        succeeded
    }

    /// The outputs of a call. With constant weights it runs now, in floating point, and if it then
    /// fails they are NaN.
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
            // These loops give exactly 0 where no path counts, so any other result is above 0.
            let shows_paths = matches!(
                call.kernel.method,
                Method::Steps { .. }
                    | Method::Transient { .. }
                    | Method::Iteration { .. }
                    | Method::Optimum { .. }
            ) && constants
                .iter()
                .all(|weight| weight.is_positive() || **weight == Scalar::ZERO);
            let value = |index: usize| {
                let enclosed =
                    |value: Interval| Scalar::enclosed(value, shows_paths && value.high > 0.0);
                values.as_ref().map_or(Scalar::NAN, |values| enclosed(values[index]))
            };
            return outputs
                .into_iter()
                .map(value)
                .map(|value| self.constant_mass(value))
                .collect::<Vec<_>>();
        }
        let index = self.calls.iter().position(|known| *known == call).unwrap_or_else(|| {
            self.calls.push(call);
            self.calls.len() - 1
        });
        let node = self.intern(Op::Call(index as u32));
        outputs.into_iter().map(|index| Mass(self.intern(Op::Output(node, index as u32)))).collect()
    }

    pub(super) fn call_error(&self, call: &Call) -> f64 {
        compounded(
            &call.kernel,
            |weight| self.error(call.weights[weight as usize]),
            self.float.rounding(),
        )
    }
}

/// A bound on the relative error of every output, from that of each weight. A loop that stops at some
/// accuracy widens its outputs itself. `docs/theory.md` derives both cases.
fn compounded(kernel: &Kernel, error: impl Fn(u32) -> f64, rounding: f64) -> f64 {
    let mut lists = kernel.method.columns();
    lists.retain(|list| list.0 != "choices");
    let of_lists =
        || lists.iter().flat_map(|list| list.1).map(|&weight| error(weight)).fold(0.0, f64::max);
    let of_edges =
        || kernel.rows.edges.iter().map(|&[_, weight]| error(weight)).fold(0.0, f64::max);
    match kernel.method {
        Method::Steps { count, support_only: false, .. } => {
            of_lists()
                + count as f64
                    * (of_edges() + f64::from(kernel.rows.matrix().degree() + 1) * rounding)
        }
        Method::Frontal { width, substitutions, support_only: false, .. } => {
            /// Beside the sum of a row: its two exits, its assembly, the guard, the gain of a trap (three) and the division.
            const CLOSING: usize = 8;
            let closing = (PART + width.div_ceil(PART) + CLOSING) as f64 * rounding;
            let of_rows = (kernel.rows.count() / 2) as f64 * (of_lists().max(of_edges()) + closing);
            2.0 * (of_rows + substitutions as f64 * (closing + 2.0 * rounding))
        }
        _ => 0.0,
    }
}

/// Steps are several times as quick without intervals. None unless each weight is a point, and each of
/// `outputs` so large that no underflow can have mattered.
fn in_plain_floats(
    kernel: &Kernel,
    weights: &[&Scalar],
    outputs: &[usize],
) -> Option<Vec<Interval>> {
    const LEAST: f64 = 1e-200;
    let is_plain =
        |weight: &&Scalar| **weight == Scalar::ZERO || (is_point(weight) && weight.to_f64() < 1e50);
    (matches!(kernel.method, Method::Steps { support_only: false, .. })
        && weights.iter().all(is_plain))
    .then_some(())?;
    let values = kernel.run(&weights.iter().map(|weight| weight.to_f64()).collect::<Vec<_>>());
    if !outputs.iter().all(|&output| values[output] >= LEAST) {
        return None;
    }
    let margin = Margin::unrounded(compounded(kernel, |_| OF_POINT, ROUNDING) + ROUNDING);
    Some(
        values
            .into_iter()
            .map(|value| Interval::exact(value).to_number(margin, f64::INFINITY))
            .collect::<Vec<_>>(),
    )
}

/// A weight that is known less well than `OF_POINT` stays wide.
fn is_point(weight: &Scalar) -> bool {
    weight.to_f64().is_normal()
        && weight.uncertainty() <= OF_POINT - ROUNDING
        && weight.interval().low > 0.0
}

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
        .run_with(&weights.iter().map(enter).collect::<Vec<_>>(), Some(Margin::new(OF_POINT)));
    if kernel.timing().is_some_and(|timing| values[timing.outputs].low == 0.0) {
        return None;
    }
    let error = compounded(kernel, |_| OF_POINT, ROUNDING);
    Some(
        values
            .into_iter()
            .map(|value| value.to_number(Margin::unrounded(error), f64::INFINITY))
            .collect::<Vec<_>>(),
    )
}
