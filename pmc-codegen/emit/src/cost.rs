//! What the documentation of a function says of its cost, and of where it has no answer.

use pmc_base::scalar::Float;
use pmc_circuit::{Call, Cost, Method, Node, Piecewise, Repetition};

use pmc_plan::Answer;
use pmc_runtime::mdp::deadline::HIGHEST_ORDER;

use super::Emitter;
use super::docs::code_span;
use crate::lower::Numbers;

impl Emitter<'_> {
    /// Of computing the roots in plain floats, and where there is no answer.
    pub(super) fn cost(&self, roots: &[Node]) -> String {
        let cost = self.cost_in_words(roots, self.plan.circuit.cost_of(roots), "");
        format!("{cost}{}{}", self.second_try(roots), self.limits_of_loops(roots))
    }

    /// `cost` is that of a function that needs the loops of `roots`. `remark` ends its sentence.
    pub(super) fn cost_in_words(&self, roots: &[Node], cost: Cost, remark: &str) -> String {
        let circuit = &self.plan.circuit;
        let mut text = format!("Cost: {cost}{remark}.");
        let calls = circuit.calls_of(roots);
        let is_timed = |method: &Method| matches!(method, Method::Transient { .. });
        if self.plan.truncated.is_some()
            && calls
                .iter()
                .any(|(_, call)| is_timed(&call.kernel.method) && call.kernel.cost().is_some())
        {
            text += " Outside the declared ranges it can take more.";
        }
        match cost.each_step {
            None => {}
            Some((_, Repetition::Convergence)) => {
                text += " The loop ends at the accuracy that was asked for."
            }
            Some((_, Repetition::Ticks)) => {
                text += " There are about as many steps as the largest rate times the time.";
                let unbounded = calls.iter().filter(|(_, call)| call.kernel.cost().is_none());
                let params =
                    circuit.params_of(&unbounded.map(|(node, _)| *node).collect::<Vec<_>>());
                let open = params.into_iter().filter(|&param| {
                    self.plan.param_specs.get(param).is_some_and(|setting| setting.range.is_none())
                });
                let names: Vec<String> =
                    open.map(|param| code_span(&self.plan.params[param])).collect();
                if !names.is_empty() {
                    text += &format!(
                        " For a bound on them, declare the range of {}.",
                        names.join(", ")
                    );
                }
            }
        }
        let series = calls.iter().filter_map(|(_, call)| call.kernel.series());
        let terms: usize = series.map(|series| series.coefficients.len()).sum();
        if terms > 0 {
            text += &format!(
                " While the parametric rates are slow, at most {terms} terms of a series can replace the steps."
            );
        }
        text
    }

    /// A sentence on `lower::fallback`, if the roots have one.
    pub(super) fn second_try(&self, roots: &[Node]) -> String {
        if self.plan.circuit.range_tests(roots, &|_| false).is_empty() {
            return String::new();
        } else if self.lowering(Numbers::Plain, &[]).may_give_up(roots) {
            return " There is no answer (NaN, false) where a cycle is almost never left, and the least probabilities are so small that their product could underflow.".into();
        }
        format!(
            " Where a number could leave the range of `{}`, it starts again in slower numbers with a wider one.",
            self.real
        )
    }

    /// A paragraph for each polynomial that the roots need, and one if they need a loop that stops at some accuracy.
    pub(super) fn limits_of_loops(&self, roots: &[Node]) -> String {
        let calls = self.plan.circuit.calls_of(roots);
        let (polynomials, calls): (Vec<_>, Vec<_>) =
            calls.into_iter().partition(|(_, call)| call.kernel.polynomial().is_some());
        let polynomials = polynomials.iter().filter_map(|(_, call)| call.kernel.polynomial());
        polynomials
            .map(|pieces| polynomial(pieces, self.plan.circuit.float))
            .chain([Self::limits_of(&calls)])
            .collect()
    }

    fn limits_of(calls: &[(Node, &Call)]) -> String {
        let Some(timing) = calls.iter().find_map(|(_, call)| call.kernel.timing()) else {
            return String::new();
        };
        const NO_ANSWER: &str = "There is no answer (NaN, false, `TooClose`)";
        let order = calls.iter().find_map(|(_, call)| match call.kernel.method {
            Method::Deadline { order, .. } => Some(order),
            _ => None,
        });
        if let Some(order) = order {
            let error = match order {
                HIGHEST_ORDER.. => format!(
                    "a relative {:e}, or to the square of the float's epsilon if that is more",
                    timing.accuracy
                ),
                _ => format!("an absolute {:e}, since its order is limited", timing.accuracy),
            };
            return format!(
                "\n\nThe deadline is solved to {error}. {NO_ANSWER} if the loop cannot reach that."
            );
        } else if calls.iter().any(|(_, call)| call.kernel.method.decisions().is_some()) {
            return format!(
                "\n\nThe best choices are proved to within a relative {:e}, plus rounding. {NO_ANSWER} if a cycle is left so seldom that this could reach 1%.",
                timing.accuracy
            );
        }
        if calls.iter().any(|(_, call)| call.kernel.method.converges()) {
            return format!(
                "\n\nAn iteration proves a relative error of {:e}, plus its rounding. {NO_ANSWER} if the chain mixes so slowly that this could reach 1%, or if a weight of 0 traps mass.",
                timing.accuracy
            );
        }
        let capacity = calls.iter().filter_map(|(_, call)| call.kernel.method.capacity()).min();
        let capacity = capacity.map(|steps| format!(", or if it needs more than {steps} steps"));
        // The loss of a cut has a loop of its own, which needs few digits.
        let accuracy = calls
            .iter()
            .filter_map(|(_, call)| call.kernel.timing())
            .fold(timing.accuracy, |least, timing| timing.accuracy.min(least));
        format!(
            "\n\nSeries are cut off at a relative error of {accuracy:e}. {NO_ANSWER} if the largest rate times \
             the time is so large that rounding could reach 1%{}.",
            capacity.unwrap_or_default()
        )
    }

    /// How far `value` may be from the exact value.
    pub(super) fn error(&self, answer: &Answer, value: Node) -> String {
        let circuit = &self.plan.circuit;
        if answer.is_approximate {
            return "The chosen method gives no guarantee of its error.".into();
        } else if circuit.is_constant(value) {
            return String::new();
        }
        // Two digits, rounded up.
        let error = 1.05 * circuit.relative_error(value);
        let stops =
            circuit.calls_of(&[value]).iter().any(|(_, call)| call.kernel.timing().is_some());
        let rounding = if stops { ", plus the rounding of the loop's steps" } else { "" };
        let again = match circuit.refinement(value) {
            Some(_) => {
                " Where plain floats cannot show that, it is computed again in twice the digits, on the stack."
            }
            None => "",
        };
        format!(
            "Each probability or reward in it has a relative error of at most {error:.1e}{rounding}, or else it is NaN.{again}"
        )
    }

    /// Where `check` says `TooClose`.
    pub(super) fn margin(&self, truth: Node) -> String {
        let circuit = &self.plan.circuit;
        let plan = self.plan;
        let Some(relative) = circuit.verdict_margin(truth) else {
            return "`TooClose` is only for where rounding hides the sign of a weight or a difference.".into();
        };
        // Two digits, rounded up.
        let relative = format!("a relative {:.1e}", relative * 1.05);
        let distance = format!(
            "{relative} of its bound (above 0.5, for a probability, both are measured from 1)"
        );
        let has_loop =
            circuit.calls_of(&[truth]).iter().any(|(_, call)| call.kernel.timing().is_some());
        let rounding = if has_loop { ", plus the rounding of the loop's steps" } else { "" };
        let cut = if plan.truncated.is_some() { ", plus what the cut loses" } else { "" };
        format!(
            "`TooClose` is only for a value within {distance}{rounding}{cut}, or where a weight cancels, a number \
             underflows or an inner formula is too close."
        )
    }
}

fn polynomial(pieces: &Piecewise, float: Float) -> String {
    let cells = pieces.pieces.len();
    let plural = if pieces.pieces.len() == 1 { "" } else { "s" };
    format!(
        "\n\nA polynomial of {} coefficients in {} bytes, on {cells} cell{plural} of the ranges, has a proved relative error of at most \
         {:.1e}, rounding included. There is no answer (NaN, false) outside the ranges.",
        pieces.coefficients(),
        pieces.bytes(float),
        1.05 * pieces.relative_error()
    )
}
