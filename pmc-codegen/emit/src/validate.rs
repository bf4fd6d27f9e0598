//! Refuses what cannot be generated, and warns of what will be large, before any of it is made.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::scalar::Float;
use pmc_circuit::Node;
use pmc_circuit::kernel::Field;
use pmc_plan::{Answer, Plan};

use super::has_bounds;
use crate::Extra;

/// With more operations and table entries, rustc takes over ten seconds.
const SLOW_TO_COMPILE: usize = 1_000_000;
/// With more bytes of tables or of working memory, a check does not fit a usual microcontroller.
const DEVICE_FLASH: usize = 1 << 20;
const DEVICE_MEMORY: usize = 1 << 18;
/// The stack of a thread that Rust spawns.
const THREAD_STACK: usize = 1 << 21;

/// Checks that every answer has the guarantees that the extras need, and that the plans together
/// stay within `limit` operations and table entries.
pub fn validate<'a>(
    plans: impl Iterator<Item = &'a Plan>,
    extras: &[Extra],
    limit: u64,
) -> Result<()> {
    let mut size = 0;
    for plan in plans {
        require_guarantees(plan, extras)?;
        size = within_limit(plan, extras.len(), size, limit)?;
    }
    Ok(())
}

fn require_guarantees(plan: &Plan, extras: &[Extra]) -> Result<()> {
    for answer in &plan.properties {
        plan.doubt(answer)?;
        if answer.is_approximate && has_bounds(extras) {
            return Err(Diagnostic::new(
                answer.span,
                "bounds and monitors need a method with a guarantee",
            )
            .help(help!["leave ", Flag::RewardMethod, " at its default"]));
        }
    }
    Ok(())
}

/// Adds the estimated size of this plan's code to `size`, and fails if the sum exceeds `limit`.
/// Each extra repeats a circuit about once.
fn within_limit(plan: &Plan, extras: usize, mut size: usize, limit: u64) -> Result<usize> {
    // An entry of an array takes the generator as much memory as several operations of a table.
    size += plan
        .states
        .as_ref()
        .map_or(0, |states| 2 * states.values.len() * (1 + states.variables.len()));
    size += 20 * plan.conditions.len();
    for answer in &plan.properties {
        let Size { operations, entries, .. } = Size::of(plan, answer);
        size += 100 + operations * (1 + extras) + 2 * entries + 4 * answer.by_state.len();
        if size as u64 > limit {
            let message = format!(
                "with this, the generated code has more than the limit of {limit} operations and table entries"
            );
            return Err(Diagnostic::new(answer.span, message).help(help![
                "fix some parameters, ask for fewer extras, or raise the limit with ",
                Flag::MaxCode
            ]));
        }
    }
    Ok(size)
}

/// The size of the code for one property.
struct Size {
    operations: usize,
    /// The numbers in the tables of its loops.
    entries: usize,
    /// The working memory of its largest loop, in numbers.
    scratch: usize,
}

impl Size {
    fn of(plan: &Plan, answer: &Answer) -> Self {
        let roots: Vec<Node> = answer
            .by_state
            .iter()
            .chain([&answer.initial])
            .flat_map(|outcome| outcome.nodes())
            .collect();
        let calls = plan.circuit.calls_of(&roots);
        let kernels = calls.iter().map(|(_, call)| &call.kernel);
        let entries = kernels.clone().map(|kernel| {
            let mut entries = 0;
            kernel.table(plan.circuit.float).value.for_each_leaf(&mut |field| {
                entries += match field {
                    Field::Indices(list) => list.len(),
                    Field::Matrix(rows, _) => rows.count() + 2 * rows.edges.len(),
                    // An entry takes about two bytes.
                    Field::Bytes(bytes) => bytes.len() / 2,
                    _ => 0,
                };
            });
            entries
        });
        let scratch = kernels.fold(0, |most, kernel| kernel.scratch().max(most));
        Self { operations: plan.circuit.cone(&roots).len(), entries: entries.sum(), scratch }
    }
}

/// A warning for each property whose code will be slow to compile, or too large for where it is
/// likely to run. `f32` is taken to mean a device.
pub fn size_warnings(plan: &Plan, extras: &[Extra]) -> Vec<Diagnostic> {
    let is_device = plan.circuit.float == Float::F32;
    let warning = |answer: &Answer| {
        let Size { operations, entries, scratch } = Size::of(plan, answer);
        let cause = if operations > entries {
            format!("its elimination takes {operations} operations")
        } else {
            format!("its loop has {} states", answer.lumped_states)
        };
        // `check` works in intervals.
        let numbers = if answer.is_requirement() { 2 } else { 1 };
        let flash = 8 * operations + 2 * entries;
        let memory = scratch * numbers * if is_device { 4 } else { 8 };
        let smaller = help![
            "fix parameters with ",
            Flag::Const.value("N", Some("1")),
            ", make the model smaller, or declare ranges so that a time bound can cut it off"
        ];
        let (effect, remedy) = if operations * (1 + extras.len()) + entries > SLOW_TO_COMPILE {
            ("will be slow to compile".to_owned(), smaller)
        } else if is_device && (flash > DEVICE_FLASH || memory > DEVICE_MEMORY) {
            (
                format!("needs about {} KB of flash and {} KB of RAM", flash >> 10, memory >> 10),
                smaller,
            )
        } else if memory > THREAD_STACK / 2 {
            (
                format!("needs {} KB of stack", memory >> 10),
                "call the functions that end in `_with`, and keep their scratch in a static".into(),
            )
        } else {
            return None;
        };
        Some(
            *Diagnostic::new(answer.span, format!("the code for this {effect}, since {cause}"))
                .help(remedy),
        )
    };
    plan.properties.iter().filter_map(warning).collect()
}
