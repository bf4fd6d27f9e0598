//! One property as a function of only the parameters that it needs.

use pmc_explore::Condition;
use pmc_plan::Plan;
use proc_macro2::TokenStream;
use quote::quote;

use super::routine::Element;
use super::{Emitter, with_runtime};
use crate::Refusal;
use crate::lower::Body;

/// A module with `Params` and `result(&Params)`, which is a `const fn` if it needs no parameter.
#[derive(Debug)]
pub struct Expression {
    pub items: TokenStream,
    /// The indices of the parameters that are fields of `Params`.
    pub params: Vec<usize>,
}

/// Generates the plan's last property. A parameter of `given` is validated even if the result does
/// not need it.
pub fn expression(plan: &Plan, given: &[usize]) -> Result<Expression, Refusal> {
    let emitter = Emitter::new(plan, &[]);
    let circuit = &plan.circuit;
    let outcome = plan.properties.last().expect("a plan has a property").initial;
    let root = outcome.truth.or(outcome.value).expect("a property has a truth or a value");
    let mut params = [&circuit.params_of(&[root]), given].concat();
    params.sort_unstable();
    params.dedup();
    let can_test = |condition: &&Condition| {
        circuit.params_of(&[condition.number]).iter().all(|param| params.contains(param))
    };
    let conditions: Vec<&Condition> = plan.conditions.iter().filter(can_test).collect();

    let Body { statements, results, scratch } = emitter.plain().body(&[root]);
    let real = &emitter.real;
    let stack = Element::plain(circuit.float).on_stack(scratch);
    let (output, result, invalid) = match outcome.truth {
        Some(_) => (quote!(bool), results[0].truth(), quote!(false)),
        None => (quote!(#real), results[0].number(), quote!(#real::NAN)),
    };
    let guard = (!conditions.is_empty()).then(|| {
        let tests = emitter.validation(&conditions);
        quote! {
            struct ParamError { condition: &'static str }
            #[inline]
            fn validate(p: &Params) -> Result<(), ParamError> { #tests }
            if validate(p).is_err() {
                return #invalid;
            }
        }
    });
    let constness = (guard.is_none() && circuit.is_constant(root)).then(|| quote!(const));
    let fields = params.iter().map(|&param| &emitter.names.fields[param]);
    let tables = emitter.tables();
    let items = quote! {
        pub struct Params { #(pub #fields: #real),* }
        #[inline]
        pub #constness fn result(p: &Params) -> #output { #guard #stack #statements #result }
        #tables
    };
    Ok(Expression { items: with_runtime(&items, circuit.float)?, params })
}
