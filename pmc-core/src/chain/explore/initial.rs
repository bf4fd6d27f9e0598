//! Lists the initial states.

use crate::Limits;
use crate::chain::States;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{Expr, Kind, Logic, Model};

pub fn insert_initial(model: &Model, states: &mut States, limits: &Limits) -> Result<()> {
    let Some(init) = &model.init else {
        let values: Vec<i64> = model.variables.iter().map(|variable| variable.init).collect();
        states.intern(&states.pack(&values));
        return Ok(());
    };
    let mut ranges: Vec<(i64, i64)> =
        model.variables.iter().map(|variable| (variable.low, variable.high)).collect();
    for (variable, values) in init.conjuncts().into_iter().filter_map(Expr::as_range) {
        ranges[variable] =
            (ranges[variable].0.max(*values.start()), ranges[variable].1.min(*values.end()));
    }
    let max_states =
        limits.states.max(Limits::DEFAULT.states).min(limits.states_of(states.width()));
    let tries = limits.effort() / init.effort.saturating_mul(10);
    let mut search = Search { init, ranges: &ranges, states, max_states, tries };
    search.extend(&mut Vec::new())?;
    match states.count() {
        0 => Err(Diagnostic::new(init.span, "no state satisfies the `init` block")
            .help("compare it with the ranges of the variables")),
        _ => Ok(()),
    }
}

struct Search<'a> {
    init: &'a Expr,
    ranges: &'a [(i64, i64)],
    states: &'a mut States,
    max_states: u32,
    /// How many more partial states may be tried.
    tries: u64,
}

impl Search<'_> {
    /// Adds the initial states whose first variables have these values.
    fn extend(&mut self, values: &mut Vec<i64>) -> Result<()> {
        self.tries = self.tries.saturating_sub(1);
        if self.states.count() > self.max_states || self.tries == 0 {
            return Err(Diagnostic::new(self.init.span, "the `init` block leaves too many states to try")
                .help("fix more variables in it, as in `x=0 & ...`, or raise the limit with `--max-states`"));
        }
        let Some(&(low, high)) = self.ranges.get(values.len()) else {
            if self.init.truth(values)? {
                self.states.intern(&self.states.pack(values));
            }
            return Ok(());
        };
        if partial_truth(self.init, values) != Some(false) {
            for value in low..=high {
                values.push(value);
                self.extend(values)?;
                values.pop();
            }
        }
        Ok(())
    }
}

/// The truth of `expr`, if the first variables decide it.
fn partial_truth(expr: &Expr, values: &[i64]) -> Option<bool> {
    match &expr.kind {
        Kind::Not(a) => partial_truth(a, values).map(|holds| !holds),
        Kind::Logic(op @ (Logic::And | Logic::Or), a, b) => {
            let decisive = Some(*op == Logic::Or);
            let sides = [a, b].map(|side| partial_truth(side, values));
            if sides.contains(&decisive) { decisive } else { sides[0].and(sides[1]) }
        }
        _ => is_known(expr, values.len()).then(|| expr.truth(values).ok())?,
    }
}

fn is_known(expr: &Expr, variables: usize) -> bool {
    match &expr.kind {
        Kind::Variable(index) => *index < variables,
        kind => {
            !expr.varies || kind.operands().into_iter().all(|operand| is_known(operand, variables))
        }
    }
}
