//! What every search does with a cell: check that it has valid points, and enclose it case by case.

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::scalar::Scalar;
use pmc_circuit::{Handle, Node};
use pmc_plan::Plan;
use pmc_runtime::number::interval::Interval;

use super::form::Form;
use super::logic::{Logic, Need};
use super::points::Points;
use super::program::{Program, Root};
use super::question::{Answers, Question, Ratio};
use super::region::{Region, no_valid_point};
use super::sloped::{ONE, UNIT, ZERO};
use super::work::Work;

/// The most cases that one cell is divided into.
const MAX_CASES: usize = 64;

pub struct Search<'a> {
    pub plan: &'a Plan,
    pub region: &'a Region<'a>,
    pub points: Points<'a>,
    pub work: &'a Work<'a>,
    logic: &'a Logic,
    conditions: Program<'a>,
    /// Its roots are the value, and then for each leaf of the logic its truth and its margin.
    pub program: Program<'a>,
}

/// A function that is positive where a condition or a comparison holds, and negative where it fails.
pub struct Margin {
    pub form: Form,
    /// Whether it fails at 0 too.
    pub is_strict: bool,
    /// Whether the requirements fail without it.
    pub is_necessary: bool,
}

/// The points of a cell that give the same answers to some questions.
pub struct Case {
    pub truth: Interval,
    /// Of the comparisons that keep the truth open.
    pub margins: Vec<Margin>,
    pub value: Form,
    /// The parameters that those answers depend on.
    pub tied: Vec<usize>,
    /// Whether they divide the ratio of two weights, which then have no slopes.
    pub has_ratio: bool,
    question: Option<Question>,
}

/// Runs `search` for some requirements and a value. It is an error if the ranges have no valid point.
pub fn with_search<T>(
    plan: &Plan,
    (truths, value): (&[Node], Node),
    span: Span,
    work: &Work,
    search: impl FnOnce(&Search) -> Result<T>,
) -> Result<T> {
    let circuit = &plan.circuit;
    let roots = [truths, &[value]].concat();
    if circuit.calls_of(&roots).iter().any(|(_, call)| call.kernel.traits().has_open_count) {
        return Err(Diagnostic::new(span, "a step bound here is left to run time")
            .help(help!["fix it with ", Flag::Const]));
    }
    let region = &Region::new(plan, &roots, span)?;
    let logic = &Logic::new(circuit, truths);
    let leaves = logic.leaves.iter().flat_map(|leaf| {
        let truth = Root::Value(leaf.truth);
        [truth, leaf.sides.map_or(truth, |[lesser, greater]| Root::Difference(greater, lesser))]
    });
    let program =
        Program::new(circuit, &[Root::Value(value)].into_iter().chain(leaves).collect::<Vec<_>>());
    let numbers = region.conditions.iter().map(|condition| Root::Value(condition.number.node()));
    let conditions = Program::new(circuit, &numbers.collect::<Vec<_>>());
    let points = Points::new(circuit, region, (logic, value), program.operations, work);
    let own = Search { plan, region, points, work, logic, conditions, program };
    own.require_valid_point(span)?;
    work.finish(search(&own)?, span)
}

impl Search<'_> {
    /// Otherwise everything would hold, for want of a point.
    fn require_valid_point(&self, span: Span) -> Result<()> {
        if let Err(broken) = self.validity(&self.region.whole) {
            return Err(no_valid_point(self.plan, Some(self.region.conditions[broken]), span));
        }
        let mut pending = std::collections::VecDeque::from([self.region.whole.clone()]);
        let mut is_sure = true;
        while let Some(cell) = pending.pop_front() {
            let Ok(limits) = self.validity(&cell) else { continue };
            let probes = [self.region.centre(&cell), self.corner(&cell, limits.iter(), true)];
            let mut probes = probes.iter().flat_map(|point| self.points.roundings(point));
            let is_valid = |point: Vec<Scalar>| self.points.is_valid(&point);
            let at_point = self.only_point(&cell).and_then(is_valid);
            if limits.is_empty()
                || at_point == Some(true)
                || probes
                    .any(|point| self.region.as_printed(&point).and_then(is_valid) == Some(true))
            {
                return Ok(());
            }
            match self.split(&cell, limits.iter()).filter(|_| !self.work.is_spent()) {
                Some(halves) => pending.extend(halves),
                None => is_sure &= at_point == Some(false),
            }
        }
        Err(match is_sure {
            true => no_valid_point(self.plan, None, span),
            false => Diagnostic::new(span, "no valid point was found in the ranges")
                .help(help!["narrow them to where the valid points are, or raise ", Flag::MaxWork]),
        })
    }

    /// The margins of the conditions that some points of a cell may break, or one that they all do.
    pub fn validity(&self, cell: &[Interval]) -> std::result::Result<Vec<Form>, usize> {
        let mut margins = Vec::new();
        let conditions = &self.region.conditions;
        let forms = (!conditions.is_empty()).then(|| self.conditions.forms(cell, &[], self.work));
        for (index, (condition, (mut form, _))) in
            conditions.iter().zip(forms.flatten().unwrap_or_default()).enumerate()
        {
            let is_finite = form.range.size().is_finite();
            if !is_finite {
                // Any move can end where the number is infinite, which is not valid.
                let params = self.plan.circuit.params_of(&[condition.number]);
                for param in params {
                    form.slopes[param] = Interval::UNKNOWN;
                }
            }
            let above =
                condition.high.is_finite().then(|| form.minus(condition.high.interval()).negated());
            for margin in [form.minus(condition.low.interval())].into_iter().chain(above) {
                if margin.range.high < 0.0 {
                    return Err(index);
                } else if margin.range.low < 0.0 || !is_finite {
                    margins.push(margin);
                }
            }
        }
        Ok(margins)
    }

    /// Divides a cell into cases until each is settled, or has no question left. Gives those that are not
    /// settled. If one of them is enough to know, it `is_hasty`, and leaves the others undivided.
    pub fn open_cases(
        &self,
        cell: &[Interval],
        is_hasty: bool,
        mut is_settled: impl FnMut(&Case) -> bool,
    ) -> Vec<Case> {
        self.work.count_box();
        let mut open = Vec::new();
        let mut pending = vec![Vec::new()];
        let mut count = 1;
        while let Some(answers) = pending.pop() {
            let Some(case) = self.case(cell, &answers).filter(|case| !is_settled(case)) else {
                continue;
            };
            let may_ask =
                count < MAX_CASES && !self.work.is_spent() && (open.is_empty() || !is_hasty);
            match case.question.filter(|_| may_ask) {
                Some(question) => {
                    pending.extend(
                        [false, true].map(|answer| [&answers[..], &[(question, answer)]].concat()),
                    );
                    count += 1;
                }
                None => open.push(case),
            }
        }
        open
    }

    fn case(&self, cell: &[Interval], answers: &Answers) -> Option<Case> {
        let mut forms = self.program.forms(cell, answers, self.work)?;
        let (mut value, of_value) = forms.remove(0);
        let truth = |(leaf, own): (&super::logic::Leaf, &[(Form, _)])| match leaf.sides {
            Some(_) if leaf.is_strict => own[0].0.range.within(ZERO.less(own[1].0.range)),
            Some(_) => own[0].0.range.within(ZERO.less_or_equal(own[1].0.range)),
            None => own[0].0.range,
        };
        let truths: Vec<Interval> =
            self.logic.leaves.iter().zip(forms.chunks(2)).map(truth).collect();
        // An inner formula that is also at the top can have been given an answer that its margin rules out.
        if !truths.iter().all(|truth| truth.low <= truth.high) {
            return None;
        }
        let (mut truth, needs) = self.logic.decide(&truths);
        let is_smooth = |form: &Form| form.slopes.iter().all(|slope| slope.size().is_finite());
        if answers.is_empty()
            && self.points.may_leave_range()
            && !forms.iter().map(|own| &own.0).chain([&value]).all(is_smooth)
        {
            let wide = self.points.enclose(cell);
            (truth, value.range) = (truth.within(wide.truth), value.range.within(wide.value));
        }
        let margin = |&Need { leaf, answer, is_necessary }: &Need| {
            let own = self.logic.leaves[leaf];
            let form = &forms[2 * leaf + 1].0;
            let form =
                if own.sides.is_some() { form.clone() } else { form.minus(Interval::exact(0.5)) };
            Margin {
                form: if answer { form } else { form.negated() },
                is_strict: own.is_strict == answer,
                is_necessary,
            }
        };
        let needs = if truth == UNIT { &needs[..] } else { &[] };
        let asked =
            answers.iter().filter_map(|answer| self.program.askable[answer.0.step()? as usize]);
        Some(Case {
            truth,
            margins: needs.iter().map(margin).collect(),
            value,
            tied: self.plan.circuit.params_of(&asked.collect::<Vec<_>>()),
            has_ratio: Ratio::of(answers).is_some(),
            question: needs.iter().find_map(|need| forms[2 * need.leaf].1).or(of_value),
        })
    }

    /// The one point of a cell, if it has no other.
    pub fn only_point(&self, cell: &[Interval]) -> Option<Vec<Scalar>> {
        cell.iter().enumerate().map(|(param, &side)| self.region.only_value(side, param)).collect()
    }

    /// The ranged parameters of a point.
    pub fn coordinates(&self, point: &[f64]) -> Vec<(usize, f64)> {
        // Adding 0 drops the sign of a zero.
        self.region.ranged.iter().map(|&param| (param, point[param] + 0.0)).collect()
    }
}

impl Case {
    /// Whether the requirements hold at each of its points at which none of `limits` is negative.
    pub fn holds(&self, limits: &[Form]) -> bool {
        let is_met = |margin: &Margin| {
            let least = margin.form.least_under(limits.iter());
            least > 0.0 || (least == 0.0 && !margin.is_strict)
        };
        self.truth == ONE || (self.truth == UNIT && self.margins.iter().all(is_met))
    }
}
