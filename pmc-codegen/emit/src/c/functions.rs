//! The entry points for the functions of each property.

use quote::{format_ident, quote};

use super::{Returns, Writer};
use crate::interface::{self, Function, spelling};
use crate::text::printable;
use crate::{Refusal, Usage};

impl Writer<'_> {
    /// Writes the entry points that belong to no property.
    pub(super) fn shared_functions(&mut self) {
        self.comment("Whether a point is valid.");
        let point = || ("p", "&Params");
        let arguments = |writer: &Self, list: &[(&str, &str)]| {
            list.iter().map(|(name, ty)| writer.argument(name, ty)).collect::<Vec<_>>()
        };
        self.entry(
            "params_validate",
            &arguments(self, &[point()]),
            Returns::Code,
            &quote!(model::Params::from(p).validate().code()),
        );
        if self.has("Setting") {
            let body = quote!(model::Setting::from(setting).validate(&p.into()).code());
            self.entry(
                "setting_validate",
                &arguments(self, &[("setting", "&Setting"), point()]),
                Returns::Code,
                &body,
            );
        }
        if self.has("Policy") {
            self.comment("The best action of a state, or an error.");
            let list = arguments(self, &[("policy", "&Policy"), ("state", "&State")]);
            self.entry(
                "policy_action",
                &list,
                Returns::Code,
                &quote!(policy.action(&state.into()).code()),
            );
        }
    }

    /// Writes an entry point for each public function of a property that C can call.
    pub(super) fn property(&mut self, usage: &Usage) -> Result<(), Refusal> {
        let module = format_ident!("{}", usage.module);
        self.comment(&printable(&usage.text));
        for Function { name, inputs, output, .. } in
            interface::functions(interface::module(self.items, Some(&module)))
        {
            let inputs: Vec<(String, String)> =
                inputs.iter().map(|(name, ty)| (spelling(name), spelling(ty))).collect();
            // Slices and borrowed memory stay in Rust.
            if inputs.iter().any(|(_, ty)| ty.starts_with("&mut") || ty.contains('[')) {
                continue;
            }
            let passed = inputs.iter().map(|(name, ty)| match format_ident!("{name}") {
                name if ty.starts_with('&') && ty != "&Monitor" => quote!(&#name.into()),
                name => quote!(#name),
            });
            let call = quote!(model::#module::#name(#(#passed),*));
            let output = spelling(&output);
            let success = output
                .strip_prefix("Result<")
                .and_then(|rest| rest.rsplit_once(','))
                .map(|parts| parts.0);
            let (out, returns, body) = match (success, output.as_str()) {
                (None, "bool") => (None, Returns::Bool, call),
                (None, "f32" | "f64") => (None, Returns::Real, call),
                // Rust gives NaN for what has no answer.
                (None, "Params") => (
                    Some("out Params".into()),
                    Returns::Code,
                    quote!(let found = #call; if found.to_array().iter().map(|slope| slope.is_nan()).min() == Some(true) { return INVALID; } put(out, found); OK),
                ),
                (None, "(f32,f32)" | "(f64,f64)") => (
                    Some("pair".into()),
                    Returns::Code,
                    quote!(let ends = #call; if ends.0.is_nan() { return INVALID; } put(out, ends); OK),
                ),
                (None, other) => return Err(Refusal::bug("C has no form of this type", other)),
                (Some(pair), _) if pair.starts_with("Option<(") => (
                    Some("pair".into()),
                    Returns::Code,
                    quote!(#call.map(|ends| ends.map(|ends| put(out, ends))).code()),
                ),
                (Some(ty @ ("f32" | "f64" | "Setting" | "Policy")), _) => (
                    Some(format!("out {ty}")),
                    Returns::Code,
                    quote!(#call.map(|found| put(out, found)).code()),
                ),
                (Some(_), _) => (None, Returns::Code, quote!(#call.code())),
            };
            let all = inputs.iter().cloned().chain(out.map(|ty| ("out".into(), ty)));
            let arguments: Vec<_> = all.map(|(name, ty)| self.argument(&name, &ty)).collect();
            self.entry(&format!("{module}_{name}"), &arguments, returns, &body);
        }
        Ok(())
    }
}
