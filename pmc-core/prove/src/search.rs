//! What every search does with a cell: check that it has valid points, and enclose it case by case.

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::scalar::Scalar;
use pmc_circuit::{Handle, Node};
use pmc_plan::Plan;
use pmc_runtime::number::interval::Interval;

use super::case_split::{CaseSplit, Outcomes, Ratio};
use super::form::Form;
use super::logic::{Logic, Need};
use super::points::Points;
use super::program::{Program, Root};
use super::region::{Region, no_valid_point};
use super::sloped::{ONE, UNIT, ZERO};
use super::work::Work;

/// The most cases that one cell is divided into.
const MAX_CASES: usize = 64;

/// What a proof, an optimisation and a map share: the region, and the programs that enclose on it.
pub struct BoxSearch<'a> {
    pub plan: &'a Plan,
    pub region: &'a Region<'a>,
    pub points: Points<'a>,
    pub work: &'a Work<'a>,
    logic: &'a Logic,
    /// Computes the number of each of the region's conditions.
    conditions: Program<'a>,
    /// Computes the value, and then for each leaf of the logic its truth and its margin.
    pub program: Program<'a>,
}

/// A function that is positive where a condition or a comparison holds, and negative where it fails.
pub struct SignedMargin {
    pub form: Form,
    /// Whether the comparison also fails where the margin is 0.
    pub is_strict: bool,
    /// Whether the requirements fail wherever this comparison does.
    #[cfg_attr(not(feature = "command"), expect(dead_code, reason = "only optima read it"))]
    pub is_necessary: bool,
}

/// The enclosures on those points of a cell at which some case splits have given outcomes.
pub struct Case {
    /// Encloses the truth of the requirements: 0, 1, or the interval between if it is open.
    pub truth: Interval,
    /// The margins of the comparisons that keep the truth open.
    pub margins: Vec<SignedMargin>,
    #[cfg_attr(
        not(any(test, feature = "command")),
        expect(dead_code, reason = "only optima read it")
    )]
    pub value: Form,
    /// The parameters on which the splits of this case depend.
    pub tied: Vec<usize>,
    /// Whether the case splits the ratio of two weights, which then have no slopes.
    pub has_ratio: bool,
    /// A further split that could narrow the enclosures.
    case_split: Option<CaseSplit>,
}

/// Runs `search` for some requirements and a value. It is an error if the ranges have no valid point.
pub fn with_search<T>(
    plan: &Plan,
    (truths, value): (&[Node], Node),
    span: Span,
    work: &Work,
    search: impl FnOnce(&BoxSearch) -> Result<T>,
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
    let box_search = BoxSearch { plan, region, points, work, logic, conditions, program };
    box_search.require_valid_point(span)?;
    work.finish(search(&box_search)?, span)
}

impl BoxSearch<'_> {
    /// Gives an error unless a valid point is found. Without one, every requirement would hold
    /// vacuously.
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
        Err(if is_sure {
            no_valid_point(self.plan, None, span)
        } else {
            Diagnostic::new(span, "no valid point was found in the ranges")
                .help(help!["narrow them to where the valid points are, or raise ", Flag::MaxWork])
        })
    }

    /// The margins of the conditions that some points of a cell may break. `Err` has the index of a
    /// condition that all of its points break.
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

    /// Splits a cell into cases until each is settled or has no split left, and returns those that
    /// are not settled. If `one_suffices`, no case is split further once one has stayed open.
    pub fn open_cases(
        &self,
        cell: &[Interval],
        one_suffices: bool,
        mut is_settled: impl FnMut(&Case) -> bool,
    ) -> Vec<Case> {
        self.work.count_box();
        let mut open = Vec::new();
        let mut pending = vec![Vec::new()];
        let mut count = 1;
        while let Some(outcomes) = pending.pop() {
            let Some(case) = self.case(cell, &outcomes).filter(|case| !is_settled(case)) else {
                continue;
            };
            let may_split =
                count < MAX_CASES && !self.work.is_spent() && (open.is_empty() || !one_suffices);
            match case.case_split.filter(|_| may_split) {
                Some(case_split) => {
                    pending.extend(
                        [false, true]
                            .map(|outcome| [&outcomes[..], &[(case_split, outcome)]].concat()),
                    );
                    count += 1;
                }
                None => open.push(case),
            }
        }
        open
    }

    /// Encloses one case of a cell. Returns `None` if no point of the cell has these outcomes.
    fn case(&self, cell: &[Interval], outcomes: &Outcomes) -> Option<Case> {
        let mut forms = self.program.forms(cell, outcomes, self.work)?;
        let (mut value, value_split) = forms.remove(0);
        let truth = |(leaf, leaf_forms): (&super::logic::Leaf, &[(Form, _)])| match leaf.sides {
            Some(_) if leaf.is_strict => {
                leaf_forms[0].0.range.within(ZERO.less(leaf_forms[1].0.range))
            }
            Some(_) => leaf_forms[0].0.range.within(ZERO.less_or_equal(leaf_forms[1].0.range)),
            None => leaf_forms[0].0.range,
        };
        let truths: Vec<Interval> =
            self.logic.leaves.iter().zip(forms.chunks(2)).map(truth).collect();
        // An inner formula that is also at the top can have been given an outcome that its margin rules out.
        if !truths.iter().all(|truth| truth.low <= truth.high) {
            return None;
        }
        let (mut truth, needs) = self.logic.decide(&truths);
        let is_smooth = |form: &Form| form.slopes.iter().all(|slope| slope.size().is_finite());
        if outcomes.is_empty()
            && self.points.may_leave_range()
            && !forms.iter().map(|(form, _)| form).chain([&value]).all(is_smooth)
        {
            let wide = self.points.enclose(cell);
            (truth, value.range) = (truth.within(wide.truth), value.range.within(wide.value));
        }
        let margin = |&Need { leaf, answer, is_necessary }: &Need| {
            let comparison = self.logic.leaves[leaf];
            let form = &forms[2 * leaf + 1].0;
            let form = if comparison.sides.is_some() {
                form.clone()
            } else {
                form.minus(Interval::exact(0.5))
            };
            SignedMargin {
                form: if answer { form } else { form.negated() },
                is_strict: comparison.is_strict == answer,
                is_necessary,
            }
        };
        let needs = if truth == UNIT { &needs[..] } else { &[] };
        let split_nodes = outcomes
            .iter()
            .filter_map(|(split, _)| self.program.splittable[split.step()? as usize]);
        Some(Case {
            truth,
            margins: needs.iter().map(margin).collect(),
            value,
            tied: self.plan.circuit.params_of(&split_nodes.collect::<Vec<_>>()),
            has_ratio: Ratio::of(outcomes).is_some(),
            case_split: needs.iter().find_map(|need| forms[2 * need.leaf].1).or(value_split),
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
    /// Whether the requirements hold at each point of the case at which none of `limits` is
    /// negative.
    pub fn holds(&self, limits: &[Form]) -> bool {
        let is_met = |margin: &SignedMargin| {
            let least = margin.form.least_under(limits.iter());
            least > 0.0 || (least == 0.0 && !margin.is_strict)
        };
        self.truth == ONE || (self.truth == UNIT && self.margins.iter().all(is_met))
    }
}
