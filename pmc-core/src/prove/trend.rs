//! Whether a value is monotonic in a parameter, by the sign of its enclosed derivative.

use super::region::is_open;
use super::search::with_search;
use super::work::Work;
use super::{Effort, guaranteed};
use crate::plan::{Answer, Plan};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    Constant,
    NeverFalls,
    NeverRises,
}

/// How the value goes with `param` over the valid points of the ranges. None if that is not proved
/// within the budget, or a range is missing, or a loop stops at some accuracy.
pub fn trend(plan: &Plan, answer: &Answer, param: usize, effort: &Effort) -> Option<Trend> {
    let (value, work) =
        (guaranteed(answer).ok()?.value?, Work::new(effort.max_work, &effort.progress));
    let found = with_search(plan, (&[], value), answer.span, &work, |search| {
        if !search.program.params.contains(&param) {
            return Ok(Some(Trend::Constant));
        } else if !search.program.has_true_slopes || !is_open(search.region.whole[param]) {
            return Ok(None);
        }
        // Cells without a valid point count too, since they can lie between two that have one.
        let (mut pending, mut ways) = (vec![search.region.whole.clone()], [true; 2]);
        while let Some(cell) = pending.pop() {
            let forms = search.program.forms(&cell, &[], &work).filter(|_| is_open(cell[param]));
            let Some((form, _)) = forms.and_then(|forms| forms.into_iter().next()) else {
                return Ok(None);
            };
            let own = [true, false].map(|upward| form.never_falls(param, upward));
            if own != [false; 2] {
                ways = [ways[0] && own[0], ways[1] && own[1]];
            } else if let Some(halves) = search.split(&cell, [&form].into_iter()) {
                pending.extend(halves);
            } else {
                return Ok(None);
            }
            if ways == [false; 2] || (work.is_spent() && !pending.is_empty()) {
                return Ok(None);
            }
        }
        Ok(Some(match ways {
            [true, true] => Trend::Constant,
            [true, false] => Trend::NeverFalls,
            _ => Trend::NeverRises,
        }))
    });
    found.ok().flatten()
}
