//! `bounds` and `check_within`: guarantees over a box of parameters.

use std::collections::BTreeSet;

use pmc_circuit::closed::Monotonicity;
use pmc_circuit::{Handle, Node, Op, Sort};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use rustc_hash::FxHashMap;

use super::Emitter;
use super::comparisons::Comparison;
use super::routine::{Element, Routine};
use crate::lower::{Body, Numbers, Stored, Term, index, literal};
use crate::text::printable;

/// A search may take about this many operations, within the two limits on evaluations.
const SEARCH_WORK: u64 = 20_000_000;
const MIN_EVALUATIONS: u64 = 8;
const MAX_EVALUATIONS: u64 = 256;
/// With at most so many parameters, all settings search in all of them, and so share one copy of the search.
const MAX_SHARED_WIDTH: usize = 4;

/// An expression that encloses a function over `region`, using `scratch`.
struct Enclosure {
    expression: TokenStream,
    scratch: usize,
    /// The budget of the search, in evaluations of the function.
    evaluations: u64,
}

/// The numbers that are monotonic in all their parameters.
pub type Monotone = FxHashMap<Node, Monotonicity>;

/// What an enclosure is for.
#[derive(Clone, Copy)]
enum Aim<'a> {
    /// The least and the greatest value over the region.
    Extremes(&'a Monotone),
    /// Only the sign, so the search may stop as soon as that is known.
    Sign(&'a Monotone),
    /// The part of the region that is in the confidence set `joint`.
    Joint,
}

impl Emitter<'_> {
    /// The private function that turns two corners into a region.
    pub(super) fn box_items(&self) -> TokenStream {
        let circuit = &self.plan.circuit;
        let fields = &self.names.fields;
        let count = index(fields.len());
        let params: Vec<TokenStream> =
            (0..fields.len()).map(index).map(|param| quote!(region[#param])).collect();
        let tests = self.plan.conditions.iter().map(|condition| {
            let Body { statements, results, scratch } =
                self.lowering(Numbers::Generic(&params), &[]).body(&[condition.number.node()]);
            let stack = Element::interval(circuit.float).on_stack(scratch);
            let number = &results[0];
            let [low, high] = self.limits(condition);
            let text = printable(&condition.describe(circuit, &self.plan.params));
            match circuit.op(condition.number) {
                Op::Param(_) => quote!(#number = require(#number, #low, #high, #text)?;),
                _ => quote!(require({ #stack #statements #number }, #low, #high, #text)?;),
            }
        });
        let real = &self.real;
        quote! {
            /// The box, cut to the parameters' own ranges. An error if it surely has no valid point.
            #[inline(never)]
            fn region(low: &Params, high: &Params) -> Result<[runtime::interval::Interval; #count], ParamError> {
                type N = runtime::interval::Interval;
                let require = |number: N, low: #real, high: #real, condition| {
                    Some(number.within(N { low, high })).filter(|part| part.low <= part.high).ok_or(ParamError { condition })
                };
                let mut region: [N; #count] = [#(N { low: low.#fields, high: high.#fields }),*];
                if !region.iter().all(|side| side.low <= side.high) {
                    return Err(ParamError { condition: "low <= high" });
                }
                #(#tests)*
                Ok(region)
            }
        }
    }

    /// The function `bounds`, which encloses `value` over a box.
    pub(super) fn bounds(&self, value: Node, monotone: &Monotone) -> TokenStream {
        let circuit = &self.plan.circuit;
        let real = &self.real;
        let used = self.searched_params(&[value]);
        let Enclosure { expression, scratch, evaluations } =
            self.search(value, &used, Aim::Extremes(monotone));
        let docs = vec![
            "Numbers below and above the exact [`value`] at every valid point from `low` to `high`. Both are NaN if the box is empty, has a NaN, or lies outside the valid region.".into(),
            match monotone.get(&value) {
                Some(Monotonicity { inside: None, .. }) => format!("It is monotonic, so this takes 2 evaluations on intervals. One takes {}.", circuit.cost_of(&[value])),
                _ => format!(
                    "Cost: at most 3 evaluations with derivatives where the value is shown to be monotonic, and otherwise up to {}. One takes {}.",
                    2 * evaluations + 3,
                    circuit.cost_of(&[value])
                ),
            },
        ];
        let [least, most] = self.extent(value).map(|end| literal(end, circuit.float));
        let body = quote! {
            let Ok(region) = region(low, high) else { return (#real::NAN, #real::NAN) };
            let found = #expression.within(runtime::interval::Interval { low: #least, high: #most });
            if found.low <= found.high { (found.low, found.high) } else { (#real::NAN, #real::NAN) }
        };
        Routine { docs, body, scratch, ..self.box_routine("bounds", quote!((#real, #real)), &used) }
            .items(self.extras)
    }

    /// The function `check_within`, and `check_jointly` if the monitor has a joint confidence set.
    pub(super) fn check_within(
        &self,
        truth: Node,
        comparisons: &[Comparison],
        monotone: &Monotone,
    ) -> TokenStream {
        let differences: Vec<Node> =
            comparisons.iter().map(|comparison| comparison.difference).collect();
        let used = self.searched_params(&differences);
        let (body, scratch) = self.over_region(truth, comparisons, &used, Aim::Sign(monotone));
        let docs = vec![
            "[`check`] for every valid point from `low` to `high` at once: `Holds` if it holds at all of them, `Violated` if at none, and otherwise, or if that cannot be shown, `TooClose`.".into(),
            "An error if the box is empty, has a NaN, or lies outside the valid region.".into(),
        ];
        let routine = self.box_routine("check_within", quote!(Result<Verdict, ParamError>), &used);
        let jointly = self.has_joint_set().then(|| {
            let (body, scratch) = self.over_region(truth, comparisons, &used, Aim::Joint);
            let stack = routine.element.on_stack(scratch);
            let visibility = self.is_case.then(|| quote!(pub));
            quote! {
                #[inline(never)]
                #visibility fn check_jointly(low: &Params, high: &Params, joint: &runtime::joint::Joint<'_>) -> Result<Verdict, ParamError> {
                    #stack
                    #body
                }
            }
        });
        let items = Routine { docs, body, scratch, ..routine }.items(self.extras);
        quote!(#items #jointly)
    }

    /// A body that gives a verdict, and the memory that it borrows. Comparisons of results are enclosed,
    /// and the logic above them runs on plain intervals.
    fn over_region(
        &self,
        truth: Node,
        comparisons: &[Comparison],
        used: &[usize],
        aim: Aim,
    ) -> (TokenStream, usize) {
        let circuit = &self.plan.circuit;
        let mut known = Vec::new();
        let mut searches = TokenStream::new();
        let mut borrowed = 0;
        for (number, &Comparison { truth, difference, is_strict }) in (1_usize..).zip(comparisons) {
            let Enclosure { expression, scratch, .. } = self.search(difference, used, aim);
            let name = format_ident!("test{number}");
            let method = if is_strict { quote!(less) } else { quote!(less_or_equal) };
            searches.extend(
                quote!(let #name = #expression.#method(runtime::interval::Interval::exact(0.0));),
            );
            known.push((truth, Term::atom(name)));
            borrowed = borrowed.max(scratch);
        }
        let params: Vec<TokenStream> =
            (0..self.names.fields.len()).map(index).map(|param| quote!(region[#param])).collect();
        let Body { statements, results, scratch } =
            self.lowering(Numbers::Generic(&params), &known).body(&[truth]);
        let stack = Element::interval(circuit.float).on_stack(scratch);
        let result = &results[0];
        let body = quote! {
            let region = region(low, high)?;
            #searches
            type N = runtime::interval::Interval;
            #stack
            #statements
            Ok(#result.verdict())
        };
        (body, borrowed)
    }

    /// The parameters that a search tracks slopes for, in ascending order. A parameter that is only
    /// ever compared has no slope, and is carried as a plain interval.
    fn searched_params(&self, numbers: &[Node]) -> Vec<usize> {
        let circuit = &self.plan.circuit;
        if self.is_case && self.plan.params.len() <= MAX_SHARED_WIDTH {
            return (0..self.plan.params.len()).collect();
        }
        let mut computed = numbers.to_vec();
        for node in
            circuit.cone(numbers).into_iter().filter(|&node| circuit.sort(node) != Sort::Truth)
        {
            circuit.for_operands(node, |operand| computed.push(operand));
        }
        computed.retain(|&node| matches!(circuit.op(node), Op::Param(_)));
        circuit.params_of(&computed)
    }

    /// A function of two corners, still without a body, whose scratch holds slopes in the
    /// parameters `used`.
    fn box_routine(&self, name: &'static str, output: TokenStream, used: &[usize]) -> Routine {
        let float = self.plan.circuit.float;
        let width = index(used.len());
        Routine {
            inputs: vec![("low", quote!(&Params)), ("high", quote!(&Params))],
            element: Element::of(
                quote!(runtime::slopes::Slopes<#width>),
                4 + 2 * used.len(),
                float,
            ),
            ..Routine::new(name, output, float)
        }
    }

    /// Encloses `number` over `region` by a search in the parameters `used`, or by two corners
    /// where it is known to be monotonic.
    fn search(&self, number: Node, used: &[usize], aim: Aim) -> Enclosure {
        let variable = |param: usize| {
            let place = used.binary_search(&param).ok().map(index);
            let side = index(param);
            place.map_or_else(
                || quote!(N::constant(region[#side])),
                |place| quote!(N::variable(part[#place], #place)),
            )
        };
        let params: Vec<TokenStream> = (0..self.names.fields.len()).map(variable).collect();
        let Stored { statements, first, scratch } =
            self.lowering(Numbers::Wide(&params), &[]).stored(&[number]);
        let result = Term::slot(first);
        let work = self.plan.circuit.operations(&[number]).saturating_mul(used.len() as u64).max(1);
        let evaluations = (SEARCH_WORK / work).clamp(MIN_EVALUATIONS, MAX_EVALUATIONS);
        let width = index(used.len());
        let budget = index(evaluations as usize);
        let sides: Vec<_> = used.iter().copied().map(index).collect();
        let may_pin = self.plan.circuit.has_true_slopes(&[number]);
        let sign_only = matches!(aim, Aim::Sign(_));
        let enclose = match aim {
            Aim::Joint => quote! {
                let sides = &[#(region[#sides]),*];
                joint.enclose(&function(sides), sides, [#(#sides),*])
            },
            _ => {
                quote!(runtime::search::Search { function, budget: #budget, sign_only: #sign_only, may_pin: #may_pin }.enclose(&[#(region[#sides]),*]))
            }
        };
        let count = index(self.names.fields.len());
        let length = index(scratch);
        let mut body = quote!(#statements #result);
        if self.has_joint_set() {
            let shared = self.helpers.name("slopes", quote! {
                (part: &runtime::search::Region<#width>, region: &runtime::search::Region<#count>, scratch: &mut [runtime::slopes::Slopes<#width>]) -> runtime::slopes::Slopes<#width> {
                    use runtime::numeric::Numeric;
                    type N = runtime::slopes::Slopes<#width>;
                    let Some(scratch) = scratch.first_chunk_mut::<#length>() else { return N::constant(runtime::interval::Interval::UNKNOWN) };
                    #body
                }
            });
            body = quote!(#shared(part, &region, scratch));
        }
        let search = quote! {{
            use runtime::numeric::Numeric;
            type N = runtime::slopes::Slopes<#width>;
            let function = &mut |part: &runtime::search::Region<#width>| { #body };
            #enclose
        }};
        // The memory stays even where no search does, since a caller may lend it.
        let expression = match aim {
            Aim::Extremes(monotone) | Aim::Sign(monotone) if monotone.contains_key(&number) => {
                self.at_corners(number, &monotone[&number], &search)
            }
            _ => search,
        };
        Enclosure { expression, scratch, evaluations }
    }

    /// A lower and an upper bound on `value` at every valid point, such as 0 and 1 for a
    /// probability.
    fn extent(&self, value: Node) -> [f64; 2] {
        let circuit = &self.plan.circuit;
        let mut extent = [f64::INFINITY, f64::NEG_INFINITY];
        let mut pending = BTreeSet::from_iter([value]);
        while let Some(node) = pending.pop_last() {
            let [low, high] = match (circuit.op(node), circuit.value(node)) {
                (Op::BoundarySelect(_, a, b) | Op::Select(_, a, b), _) => {
                    pending.insert(a);
                    pending.insert(b);
                    continue;
                }
                (Op::ToNumber { is_probability, .. }, _) => {
                    [0.0, if is_probability { 1.0 } else { f64::INFINITY }]
                }
                (_, Some(constant)) => {
                    [circuit.float.literal(constant).low, circuit.float.literal(constant).high]
                }
                _ => return [f64::NEG_INFINITY, f64::INFINITY],
            };
            extent = [extent[0].min(low), extent[1].max(high)];
        }
        extent
    }
}
