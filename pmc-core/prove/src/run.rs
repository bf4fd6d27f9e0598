//! Encloses the roots of a program over a box, or over the part of it in which some questions have given answers.
//!
//! Invariant: each value encloses one function on the whole box, which is the exact one at the valid
//! points that give those answers. So a slope may be followed through points that are not valid.

use pmc_circuit::Binary;
use pmc_circuit::kernel::Tolerance;
use pmc_runtime::number::interval::Interval;
use pmc_runtime::number::numeric::Numeric;
use rustc_hash::FxHashMap;

use super::form::Form;
use super::program::{Program, Step};
use super::question::{Answers, Question, Ratio};
use super::region::is_open;
use super::sloped::{ONE, Plain, Sloped, UNIT, WIDTH, ZERO};
use super::term::{Small, Term};
use super::work::Work;

impl Program<'_> {
    /// The form of each root, and what it would help to know of it. None if no point gives these answers.
    pub fn forms(
        &self,
        cell: &[Interval],
        answers: &Answers,
        work: &Work,
    ) -> Option<Vec<(Form, Option<Question>)>> {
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
            self.run(cell, group, answers, work)
        };
        let mut forms =
            vec![(Form::constant(Interval::UNKNOWN, cell.len()), None); self.roots.len()];
        for group in open.chunks(WIDTH).chain(open.is_empty().then_some(&[][..])) {
            for ((form, question), (found, own)) in forms.iter_mut().zip(pass(cell, group)?) {
                (form.range, form.centre) = (form.range.within(found.range), found.centre);
                for (&param, slope) in group.iter().zip(found.slopes) {
                    form.slopes[param] = slope;
                }
                *question = question.or(own);
            }
        }
        if open.len() > WIDTH {
            let mut centre = cell.to_vec();
            for &param in &open {
                centre[param] = Interval::exact(cell[param].middle());
            }
            for ((form, _), (found, _)) in
                forms.iter_mut().zip(pass(&centre, &[]).unwrap_or_default())
            {
                // With answers, the function at the centre can be another than that on the box.
                if answers.is_empty() {
                    form.centre = found.range;
                    form.tighten();
                }
            }
        }
        Some(forms)
    }

    /// With slopes in the parameters of `group`.
    fn run(
        &self,
        cell: &[Interval],
        group: &[usize],
        answers: &Answers,
        work: &Work,
    ) -> Option<Vec<(Plain, Option<Question>)>> {
        let slots = self.slots.iter().max().map_or(0, |&last| last as usize + 1);
        let mut values = vec![Term::constant(ZERO); slots];
        let mut small = Small::default();
        let mut outputs = FxHashMap::<u32, (Vec<Plain>, Option<Question>)>::default();
        let ratio = Ratio::of(answers);
        // Its weights are shares of their sum, which then cancels.
        let pair = ratio
            .map(|ratio| (ratio, small.positive(ratio.0.steps[0], Sloped::constant(ratio.0.sum))));
        for (place, step) in (0..).zip(&self.steps) {
            let at = |operand: u32| &values[self.slots[operand as usize] as usize];
            let whole = |operand: u32| small.whole(at(operand)).plain;
            let mut term = match *step {
                Step::Constant { range, is_positive } => {
                    let mut term = Term::constant(range);
                    term.is_positive |= is_positive;
                    term
                }
                Step::Param(param) => match group.iter().position(|&own| own == param) {
                    Some(index) => Sloped::from(Plain::variable(cell[param], index)).into(),
                    None => Term::constant(cell[param]),
                },
                Step::Unary(op, x) => Term::of(op.apply(whole(x)).into(), [at(x); 2], false),
                Step::Binary(op, a, b) => binary(&small, op, at(a), at(b)),
                Step::Share(part, rest) => small.share(at(part), at(rest)),
                Step::Select(test, a, b) => match whole(test) {
                    Plain { range: ONE, .. } => *at(a),
                    Plain { range: ZERO, .. } => *at(b),
                    open => {
                        let digits = open.select(whole(a), whole(b));
                        let [a, b] = [at(a), at(b)];
                        let mut term =
                            Term::of(digits.into(), [a, b], a.is_positive && b.is_positive);
                        term.question = at(test).question.or(term.question);
                        term
                    }
                },
                Step::AtLeastZero(x) if at(x).is_mass() => *at(x),
                Step::AtMostOne(x) if whole(x).range.high <= 1.0 => *at(x),
                Step::AtLeastZero(x) => binary(&small, Binary::Max, at(x), &Term::constant(ZERO)),
                Step::AtMostOne(x) => binary(&small, Binary::Min, at(x), &Term::constant(ONE)),
                Step::Call(kernel, ref weights) => {
                    let found = kernel.run(&weights.iter().copied().map(whole).collect::<Vec<_>>());
                    let has_failed =
                        |tolerance: Tolerance| found[tolerance.outputs].range.low == 0.0;
                    if kernel.tolerance().is_some_and(has_failed) {
                        work.spend(kernel.cost_of_failure());
                    }
                    outputs.insert(
                        place,
                        (found, weights.iter().find_map(|&weight| at(weight).question)),
                    );
                    Term::constant(ZERO)
                }
                Step::Output(call, index) => {
                    let (found, question) = &outputs[&call];
                    let mut term = Term::from(Sloped::from(found[index]));
                    term.question = *question;
                    term
                }
            };
            if let Some((share, sum)) =
                pair.as_ref().and_then(|(ratio, sum)| Some((ratio.share(place)?, sum)))
            {
                let share = match share.low > 0.0 {
                    true => Term::constant(share),
                    false => small.positive(place, Sloped::constant(share)),
                };
                term = small.mul(sum, &share);
            } else if self.askable[place as usize].is_some() {
                let is_truth = matches!(
                    step,
                    Step::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal, ..)
                );
                term = match is_truth {
                    true => inner_truth(term, place, answers)?,
                    false => weight(&mut small, term, place, answers)?,
                };
            }
            values[self.slots[place as usize] as usize] = term;
        }
        let last_resort =
            ratio.or(small.rivals.get().map(Ratio::any)).and_then(Ratio::next_question);
        let root = |&root: &u32| {
            let term = &values[self.slots[root as usize] as usize];
            (small.whole(term).plain, term.question.or(last_resort))
        };
        Some(self.roots.iter().map(root).collect())
    }
}

fn inner_truth(mut term: Term, place: u32, answers: &Answers) -> Option<Term> {
    let range = term.digits.range();
    match Question::Holds(place).answer(answers).map(|holds| if holds { ONE } else { ZERO }) {
        Some(given) => (range == UNIT || range == given).then(|| Term::constant(given)),
        None => {
            term.question = term.question.or((range == UNIT).then_some(Question::Holds(place)));
            Some(term)
        }
    }
}

fn weight(small: &mut Small, mut term: Term, place: u32, answers: &Answers) -> Option<Term> {
    match Question::IsPositive(place).answer(answers) {
        Some(false) => (!term.is_positive).then(|| Term::constant(ZERO)),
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

fn binary(small: &Small, op: Binary, a: &Term, b: &Term) -> Term {
    use Binary::*;
    let plainly = |is_positive: bool| {
        Term::of(op.apply(small.whole(a).plain, small.whole(b).plain).into(), [a, b], is_positive)
    };
    let mut term = match op {
        Add | MassAdd => return small.add(a, b),
        Mul | MassMul => return small.mul(a, b),
        // 0/0 has no value. Where the divisor may be 0, a question on its weights finds that out.
        Div if !a.is_positive && !b.is_positive && small.whole(b).range().low == 0.0 => {
            let mut unknown = plainly(false);
            unknown.question = unknown.question.or(b.vanishes_with.map(Question::IsPositive));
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
            let own = small.whole(a).range();
            let other = small.whole(b).range();
            // An operand that is taken as it is keeps its powers and its relative slopes.
            return match (own.high <= other.low, other.high <= own.low) {
                (true, _) => *(if op == Min { a } else { b }),
                (_, true) => *(if op == Min { b } else { a }),
                _ => plainly(is_positive),
            };
        }
        Sub | And | Or => plainly(false),
    };
    term.vanishes_with = None;
    let range = term.digits.range();
    if op != Sub && range != UNIT { Term::constant(range) } else { term }
}

fn compare(small: &Small, op: Binary, a: &Term, b: &Term) -> Term {
    let left = small.whole(a).plain;
    let right = small.whole(b).plain;
    let truth = op.apply(left, right);
    let known = match () {
        () if a.is_positive && b.is_zero() => ZERO,
        () if a.is_zero() && b.is_positive => {
            if op == Binary::Equal {
                ZERO
            } else {
                ONE
            }
        }
        // The two sides can move together.
        () if truth.range == UNIT => op.apply(left.sub(right).range, ZERO),
        () => truth.range,
    };
    if known != UNIT {
        return Term::constant(known);
    }
    let mut term = Term::of(truth.into(), [a, b], false);
    let weight = term.vanishes_with.take().filter(|_| a.is_zero() || b.is_zero());
    term.question = term.question.or(weight.map(Question::IsPositive));
    term
}
