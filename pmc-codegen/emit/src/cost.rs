//! What the documentation of a function says of its cost, and of where it has no answer.

use pmc_circuit::{Call, Cost, Node, Repetition};

use pmc_plan::Answer;

use super::Emitter;
use super::docs::code_span;
use crate::lower::Numbers;

impl Emitter<'_> {
    /// Documentation of what the roots cost in plain floats, and of where they have no answer.
    pub(super) fn cost(&self, roots: &[Node]) -> String {
        let cost = self.cost_in_words(roots, self.plan.circuit.cost_of(roots), "");
        format!("{cost}{}{}", self.second_try(roots), self.limits_of_loops(roots))
    }

    /// Sentences on the `cost` of a function that runs the loops of `roots`. `remark` ends the
    /// first sentence.
    pub(super) fn cost_in_words(&self, roots: &[Node], cost: Cost, remark: &str) -> String {
        let circuit = &self.plan.circuit;
        let mut text = format!("Cost: {cost}{remark}.");
        let calls = circuit.calls_of(roots);
        let is_bounded_by_ranges = |(_, call): &(Node, &Call)| {
            call.kernel.traits().follows_clock && call.kernel.cost().is_some()
        };
        if self.plan.truncated.is_some() && calls.iter().any(is_bounded_by_ranges) {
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

    /// A paragraph on the error of each kernel that the roots need, and on where it has no answer.
    pub(super) fn limits_of_loops(&self, roots: &[Node]) -> String {
        let circuit = &self.plan.circuit;
        let mut paragraphs = Vec::new();
        for call in circuit.accurate_calls(roots) {
            let limits = call.kernel.describe().limits(circuit.float);
            paragraphs.extend(limits.filter(|limits| !paragraphs.contains(limits)));
        }
        paragraphs.iter().flat_map(|paragraph| ["\n\n", paragraph]).collect()
    }

    /// A sentence on how far `value` may be from the exact value.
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
            circuit.calls_of(&[value]).iter().any(|(_, call)| call.kernel.tolerance().is_some());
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

    /// A sentence on where `check` says `TooClose`.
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
            circuit.calls_of(&[truth]).iter().any(|(_, call)| call.kernel.tolerance().is_some());
        let rounding = if has_loop { ", plus the rounding of the loop's steps" } else { "" };
        let cut = if plan.truncated.is_some() { ", plus what the cut loses" } else { "" };
        format!(
            "`TooClose` is only for a value within {distance}{rounding}{cut}, or where a weight cancels, a number \
             underflows or an inner formula is too close."
        )
    }
}
