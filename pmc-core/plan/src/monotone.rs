//! Where the corners of a box are enough to bound a value over it.

use pmc_base::scalar::Scalar;
use pmc_circuit::closed::{Monotony, monotony};
use pmc_circuit::{Node, Op};
use pmc_runtime::number::interval::Interval;

use super::Plan;

impl Plan {
    /// None unless each parameter of `value` is limited only by its own range, since a corner must be valid.
    pub fn monotony(&mut self, value: Node) -> Option<Monotony> {
        let circuit = &self.circuit;
        let mut ranges = vec![Interval::UNKNOWN; self.params.len()];
        let used = circuit.params_of(&[value]);
        for condition in &self.conditions {
            let Op::Param(param) = circuit.op(condition.number) else {
                if !circuit.params_of(&[condition.number]).iter().all(|param| !used.contains(param))
                {
                    return None;
                }
                continue;
            };
            // As generated code has them.
            let [low, high] =
                condition.floats(circuit).map(|end| match end.abs() < circuit.float.largest() {
                    true => circuit.float.literal(&Scalar::from_float(end)).value,
                    false => end * f64::INFINITY,
                });
            ranges[param as usize] = ranges[param as usize].within(Interval { low, high });
        }
        monotony(&mut self.circuit, value, &ranges)
    }
}
