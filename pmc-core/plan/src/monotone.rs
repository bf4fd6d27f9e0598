//! Where the corners of a box are enough to bound a value over it.

use pmc_base::scalar::Scalar;
use pmc_circuit::closed::{Monotonicity, monotonicity};
use pmc_circuit::{Node, Op};
use pmc_runtime::number::interval::Interval;

use super::Plan;

impl Plan {
    /// Analyses how `value` rises or falls with its parameters. Returns `None` if that fails, or if
    /// a parameter is limited by more than its own range, since then a corner of a box may be
    /// invalid.
    pub fn monotonicity(&mut self, value: Node) -> Option<Monotonicity> {
        let circuit = &self.circuit;
        let mut ranges = vec![Interval::UNKNOWN; self.params.len()];
        let used = circuit.params_of(&[value]);
        for condition in &self.conditions {
            let Op::Param(param) = circuit.op(condition.number) else {
                if circuit.params_of(&[condition.number]).iter().any(|param| used.contains(param)) {
                    return None;
                }
                continue;
            };
            // The limits are rounded as generated code has them.
            let [low, high] = condition.floats(circuit).map(|end| {
                if end.abs() < circuit.float.largest() {
                    circuit.float.literal(&Scalar::from_float(end)).value
                } else {
                    end * f64::INFINITY
                }
            });
            ranges[param as usize] = ranges[param as usize].within(Interval { low, high });
        }
        monotonicity(&mut self.circuit, value, &ranges)
    }
}
