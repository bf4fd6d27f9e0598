//! Encloses the roots of a program over a cell, or over one case of it (see `case_split`).
//!
//! Invariant: each value encloses one function on the whole cell, which is the exact function at
//! the valid points of the case. So a slope may be followed through points that are not valid.

use pmc_circuit::Binary;
use pmc_circuit::kernel::Tolerance;
use pmc_runtime::number::interval::Interval;
use pmc_runtime::number::numeric::Numeric;
use rustc_hash::FxHashMap;

use super::case_split::{CaseSplit, Outcomes, Ratio};
use super::factored::{Factored, SmallWeights};
use super::form::Form;
use super::program::{Instruction, Program};
use super::region::is_open;
use super::sloped::{ONE, Plain, Sloped, UNIT, WIDTH, ZERO};
use super::work::Work;

impl Program<'_> {
    /// The mean-value form of each root, with a case split that could narrow it. Returns `None` if
    /// no point of the cell has these outcomes. Slopes take one pass for every `WIDTH` parameters.
    pub fn forms(
        &self,
        cell: &[Interval],
        outcomes: &Outcomes,
        work: &Work,
    ) -> Option<Vec<(Form, Option<CaseSplit>)>> {
        let mut open: Vec<usize> =
            self.params.iter().copied().filter(|&i| is_open(cell[i])).collect();
        if !self.has_true_slopes {
            // The slopes of several passes do not add up to a bound, so the widest sides get the one pass.
            let width =
                |param: &usize| (cell[*param].high - cell[*param].low) / cell[*param].size();
            open.sort_by(|a, b| width(b).total_cmp(&width(a)));
            open.truncate(WIDTH);
        }
        let pass = |cell: &[Interval], group: &[usize]| {
            work.spend(self.operations.saturating_mul(1 + group.len() as u64));
            self.run(cell, group, outcomes, work)
        };
        let mut forms =
            vec![(Form::constant(Interval::UNKNOWN, cell.len()), None); self.roots.len()];
        for group in open.chunks(WIDTH).chain(open.is_empty().then_some(&[][..])) {
            for ((form, case_split), (enclosure, proposed)) in
                forms.iter_mut().zip(pass(cell, group)?)
            {
                (form.range, form.centre) = (form.range.within(enclosure.range), enclosure.centre);
                for (&param, slope) in group.iter().zip(enclosure.slopes) {
                    form.slopes[param] = slope;
                }
                *case_split = case_split.or(proposed);
            }
        }
        if open.len() > WIDTH {
            let mut centre = cell.to_vec();
            for &param in &open {
                centre[param] = Interval::exact(cell[param].middle());
            }
            for ((form, _), (enclosure, _)) in
                forms.iter_mut().zip(pass(&centre, &[]).unwrap_or_default())
            {
                // In a case, the function at the centre can differ from the one on the cell.
                if outcomes.is_empty() {
                    form.centre = enclosure.range;
                    form.tighten();
                }
            }
        }
        Some(forms)
    }

    /// One pass over the steps, with slopes in the parameters of `group`.
    fn run(
        &self,
        cell: &[Interval],
        group: &[usize],
        outcomes: &Outcomes,
        work: &Work,
    ) -> Option<Vec<(Plain, Option<CaseSplit>)>> {
        let slots = self.slots.iter().max().map_or(0, |&last| last as usize + 1);
        let mut values = vec![Factored::constant(ZERO); slots];
        let mut small = SmallWeights::default();
        let mut outputs = FxHashMap::<u32, (Vec<Plain>, Option<CaseSplit>)>::default();
        let ratio = Ratio::of(outcomes);
        // The weights of a split pair become shares of their sum, so that the sum can cancel.
        let pair = ratio.map(|ratio| {
            (ratio, small.positive(ratio.pair.steps[0], Sloped::constant(ratio.pair.sum)))
        });
        for (place, step) in (0..).zip(&self.steps) {
            let at = |operand: u32| &values[self.slots[operand as usize] as usize];
            let whole = |operand: u32| small.whole(at(operand)).plain;
            let mut term = match *step {
                Instruction::Constant { range, is_positive } => {
                    let mut term = Factored::constant(range);
                    term.is_positive |= is_positive;
                    term
                }
                Instruction::Param(param) => match group.iter().position(|&member| member == param)
                {
                    Some(index) => Sloped::from(Plain::variable(cell[param], index)).into(),
                    None => Factored::constant(cell[param]),
                },
                Instruction::Unary(op, x) => {
                    Factored::of(op.apply(whole(x)).into(), [at(x); 2], false)
                }
                Instruction::Binary(op, a, b) => binary(&small, op, at(a), at(b)),
                Instruction::Share(part, rest) => small.share(at(part), at(rest)),
                Instruction::Select(test, a, b) => match whole(test) {
                    Plain { range: ONE, .. } => *at(a),
                    Plain { range: ZERO, .. } => *at(b),
                    open => {
                        let digits = open.select(whole(a), whole(b));
                        let [a, b] = [at(a), at(b)];
                        let mut term =
                            Factored::of(digits.into(), [a, b], a.is_positive && b.is_positive);
                        term.case_split = at(test).case_split.or(term.case_split);
                        term
                    }
                },
                Instruction::AtLeastZero(x) if at(x).is_mass() => *at(x),
                Instruction::AtMostOne(x) if whole(x).range.high <= 1.0 => *at(x),
                Instruction::AtLeastZero(x) => {
                    binary(&small, Binary::Max, at(x), &Factored::constant(ZERO))
                }
                Instruction::AtMostOne(x) => {
                    binary(&small, Binary::Min, at(x), &Factored::constant(ONE))
                }
                Instruction::Call(kernel, ref weights) => {
                    let results =
                        kernel.run(&weights.iter().copied().map(whole).collect::<Vec<_>>());
                    let has_failed =
                        |tolerance: Tolerance| results[tolerance.outputs].range.low == 0.0;
                    if kernel.tolerance().is_some_and(has_failed) {
                        work.spend(kernel.cost_of_failure());
                    }
                    outputs.insert(
                        place,
                        (results, weights.iter().find_map(|&weight| at(weight).case_split)),
                    );
                    Factored::constant(ZERO)
                }
                Instruction::Output(call, index) => {
                    let (results, case_split) = &outputs[&call];
                    let mut term = Factored::from(Sloped::from(results[index]));
                    term.case_split = *case_split;
                    term
                }
            };
            if let Some((share, sum)) =
                pair.as_ref().and_then(|(ratio, sum)| Some((ratio.share(place)?, sum)))
            {
                let share = if share.low > 0.0 {
                    Factored::constant(share)
                } else {
                    small.positive(place, Sloped::constant(share))
                };
                term = small.mul(sum, &share);
            } else if self.splittable[place as usize].is_some() {
                let is_truth = matches!(
                    step,
                    Instruction::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal, ..)
                );
                term = if is_truth {
                    inner_truth(term, place, outcomes)?
                } else {
                    weight(&mut small, term, place, outcomes)?
                };
            }
            values[self.slots[place as usize] as usize] = term;
        }
        let last_resort =
            ratio.or(small.unordered_pair.get().map(Ratio::any)).and_then(Ratio::next_split);
        let root = |&root: &u32| {
            let term = &values[self.slots[root as usize] as usize];
            (small.whole(term).plain, term.case_split.or(last_resort))
        };
        Some(self.roots.iter().map(root).collect())
    }
}

/// Replaces an inner comparison by its assumed outcome, or proposes a split on it if it is open.
/// Returns `None` if its enclosure contradicts the outcome.
fn inner_truth(mut term: Factored, place: u32, outcomes: &Outcomes) -> Option<Factored> {
    let range = term.digits.range();
    match CaseSplit::Holds(place).outcome(outcomes).map(|holds| if holds { ONE } else { ZERO }) {
        Some(given) => (range == UNIT || range == given).then(|| Factored::constant(given)),
        None => {
            term.case_split =
                term.case_split.or((range == UNIT).then_some(CaseSplit::Holds(place)));
            Some(term)
        }
    }
}

/// Applies the assumption that a weight is 0, or that it is above 0. Returns `None` if its
/// enclosure contradicts that.
fn weight(
    small: &mut SmallWeights,
    mut term: Factored,
    place: u32,
    outcomes: &Outcomes,
) -> Option<Factored> {
    match CaseSplit::IsPositive(place).outcome(outcomes) {
        Some(false) => (!term.is_positive).then(|| Factored::constant(ZERO)),
        Some(true) => {
            let value = small.whole(&term).plain.to_mass(0.0);
            (value.range.high > 0.0).then(|| small.positive(place, value.into()))
        }
        None => {
            if !term.is_positive && term.digits.range().high > 0.0 {
                term.vanishes_with = term.vanishes_with.or(Some(place));
            }
            Some(term)
        }
    }
}

fn binary(small: &SmallWeights, op: Binary, a: &Factored, b: &Factored) -> Factored {
    use Binary::*;
    let plainly = |is_positive: bool| {
        Factored::of(
            op.apply(small.whole(a).plain, small.whole(b).plain).into(),
            [a, b],
            is_positive,
        )
    };
    let mut term = match op {
        Add | MassAdd => return small.add(a, b),
        Mul | MassMul => return small.mul(a, b),
        // 0/0 has no value. Where the divisor may be 0, a case split on its weights finds that out.
        Div if !a.is_positive && !b.is_positive && small.whole(b).range().low == 0.0 => {
            let mut unknown = plainly(false);
            unknown.case_split = unknown.case_split.or(b.vanishes_with.map(CaseSplit::IsPositive));
            return unknown;
        }
        Div | MassDiv | MassShare => return small.div(a, b),
        Less | LessOrEqual | Equal => return compare(small, op, a, b),
        Min | Max => {
            let is_positive = if op == Min {
                a.is_positive && b.is_positive
            } else {
                a.is_positive || b.is_positive
            };
            let left = small.whole(a).range();
            let right = small.whole(b).range();
            // An operand that is taken as it is keeps its powers and its relative slopes.
            return match (left.high <= right.low, right.high <= left.low) {
                (true, _) => *(if op == Min { a } else { b }),
                (_, true) => *(if op == Min { b } else { a }),
                _ => plainly(is_positive),
            };
        }
        Sub | And | Or => plainly(false),
    };
    term.vanishes_with = None;
    let range = term.digits.range();
    if op != Sub && range != UNIT { Factored::constant(range) } else { term }
}

/// Encloses a comparison. If it stays open and one side is 0, this proposes a split on a weight
/// that may make the other side 0.
fn compare(small: &SmallWeights, op: Binary, a: &Factored, b: &Factored) -> Factored {
    let left = small.whole(a).plain;
    let right = small.whole(b).plain;
    let truth = op.apply(left, right);
    let known = if a.is_positive && b.is_zero() {
        ZERO
    } else if a.is_zero() && b.is_positive {
        if op == Binary::Equal { ZERO } else { ONE }
    } else if truth.range == UNIT {
        // The two sides can move together.
        op.apply(left.sub(right).range, ZERO)
    } else {
        truth.range
    };
    if known != UNIT {
        return Factored::constant(known);
    }
    let mut term = Factored::of(truth.into(), [a, b], false);
    let weight = term.vanishes_with.take().filter(|_| a.is_zero() || b.is_zero());
    term.case_split = term.case_split.or(weight.map(CaseSplit::IsPositive));
    term
}
