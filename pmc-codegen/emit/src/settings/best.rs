//! `minimise` and `maximise`: the best setting that meets every requirement.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::Facade;
use crate::Extra;
use crate::docs::docs;

impl Facade<'_> {
    /// `NoSetting`, and the methods of `Setting` that every property's `minimise` and `maximise`
    /// call.
    pub(super) fn choosing(&self) -> TokenStream {
        let emitter = &self.emitter;
        let real = &self.emitter.real;
        let answers = emitter.plan.properties.iter().zip(&emitter.names.modules);
        let requirements: Vec<_> = answers
            .filter(|(answer, _)| answer.is_requirement())
            .map(|(_, module)| module)
            .collect();
        let with_monitor = emitter.extras.contains(&Extra::Monitor).then(|| quote! {
            /// Whether the events so far show that every requirement holds with this setting.
            pub fn is_safe_for(&self, monitor: &Monitor) -> bool {
                self.validate(&monitor.estimate()).is_ok() #(&& #requirements::judge(monitor, self) == Ok(Evidence::Holds))*
            }
        });
        quote! {
            /// Why no setting was picked.
            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            pub enum NoSetting {
                /// None is known to meet every requirement, and to have a value.
                NoneIsSafe,
                /// The point is not valid.
                Invalid(ParamError),
            }

            impl core::fmt::Display for NoSetting {
                fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                    match self {
                        Self::NoneIsSafe => f.write_str("no setting is known to meet every requirement"),
                        Self::Invalid(error) => core::fmt::Display::fmt(error, f),
                    }
                }
            }

            impl core::error::Error for NoSetting {}

            impl Setting {
                /// Whether the point is valid with this setting, and `check` says `Holds` of every requirement.
                pub fn is_safe(&self, p: &Params) -> bool {
                    self.validate(p).is_ok() #(&& #requirements::check(p, self) == Ok(Verdict::Holds))*
                }

                #with_monitor

                /// The first safe one with the least cost. A verdict is dearer than a value, so it comes second.
                fn cheapest(p: &Params, cost: impl Fn(&Self) -> #real, is_safe: impl Fn(&Self) -> bool) -> Result<Self, NoSetting> {
                    p.validate().map_err(NoSetting::Invalid)?;
                    let mut best: Option<(#real, Self)> = None;
                    for setting in Self::all().filter(|setting| setting.validate(p).is_ok()) {
                        let own = cost(&setting);
                        if best.map_or(!own.is_nan(), |best| own < best.0) && is_safe(&setting) {
                            best = Some((own, setting));
                        }
                    }
                    best.map(|best| best.1).ok_or(NoSetting::NoneIsSafe)
                }
            }
        }
    }

    /// `minimise` and `maximise`, for the module of a property that has a value.
    pub(super) fn best(&self) -> TokenStream {
        let one = |(name, word, sign): (&str, &str, TokenStream)| {
            let at_point = format_ident!("{name}");
            let learnt = format_ident!("{name}_for");
            let summary = docs(&[format!(
                "The setting with the {word} [`value`], of those that meet every requirement: see [`Setting::is_safe`]. Of equals, it is the first."
            )]);
            let learnt_summary = docs(&[format!(
                "[`{name}`] at [`Monitor::estimate`], of the settings that meet every requirement with the monitor's confidence: see [`Setting::is_safe_for`]."
            )]);
            let with_monitor = self.emitter.extras.contains(&Extra::Monitor).then(|| quote! {
                #learnt_summary
                pub fn #learnt(monitor: &Monitor) -> Result<Setting, NoSetting> {
                    let p = &monitor.estimate();
                    Setting::cheapest(p, |setting| #sign value(p, setting), |setting| setting.is_safe_for(monitor))
                }
            });
            quote! {
                #summary
                pub fn #at_point(p: &Params) -> Result<Setting, NoSetting> {
                    Setting::cheapest(p, |setting| #sign value(p, setting), |setting| setting.is_safe(p))
                }
                #with_monitor
            }
        };
        [("minimise", "least", quote!()), ("maximise", "greatest", quote!(-))]
            .into_iter()
            .map(one)
            .collect()
    }
}
