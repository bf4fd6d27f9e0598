//! `Monitor`, and each requirement's verdict with confidence.

use pmc_base::scalar::{Literal, Scalar};
use pmc_circuit::Op;
use pmc_plan::Answer;
use pmc_runtime::monitor::saved;
use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::docs::{code_span, docs};
use crate::Extra;
use crate::lower::{index, literal};

/// How a parameter is learnt: it is `scale` times the share of an event in a row, or a rate.
struct Learnt<'a> {
    scale: &'a Scalar,
    /// The arguments that name the event to the estimator.
    place: TokenStream,
    /// Whether its choice has no other parameter.
    is_alone: bool,
}

impl Emitter<'_> {
    /// How each parameter is learnt, or `None` for a parameter that the application gives.
    fn learnt(&self) -> Vec<Option<Learnt<'_>>> {
        let mut learnt: Vec<Option<Learnt>> = self.names.fields.iter().map(|_| None).collect();
        for (choice, event, number, row) in self.events() {
            let is_alone =
                choice.outcomes.iter().filter(|event| event.param.is_some()).count() == 1;
            if let Some((param, scale)) = &event.param {
                let [event, first, end] = [number, row.start, row.end].map(index);
                let row = (!self.plan.has_rates).then(|| quote!(, #first..#end));
                learnt[*param] = Some(Learnt { scale, place: quote!(#event #row), is_alone });
            }
        }
        learnt
    }

    /// Whether `judge` has a joint confidence set beside the box.
    pub(super) fn has_joint_set(&self) -> bool {
        self.extras.contains(&Extra::Monitor)
            && self.learnt().iter().flatten().filter(|param| param.is_alone).count() > 1
    }

    pub(super) fn monitor(&self) -> TokenStream {
        let real = &self.real;
        let learnt = self.learnt();
        let spreads = self.has_joint_set().then(|| self.spreads(&learnt));
        let event_items = self.event_items();
        let given = self.given(&learnt);
        let estimate = self.estimate(&learnt);
        let confidence = self.confidence(&learnt);
        let cells = self.plan.distributions.iter().map(|choice| self.cells(choice)).sum();
        let count = index(cells);
        let bytes = index(saved::length(cells));
        let has_rates = self.plan.has_rates;
        let dwell = has_rates.then(|| self.dwell());
        let [new, observe, version, restore] = if has_rates {
            [
                quote!(OF_RATES),
                quote!(self.estimator.observe_rate(event.place().0);),
                quote!(FLOATING_TIME),
                quote!(rates::restore),
            ]
        } else {
            [
                quote!(NEW),
                quote!(let (event, row) = event.place(); self.estimator.observe(event, row);),
                quote!(WITH_FACTORS),
                quote!(saved::restore),
            ]
        };
        let fingerprint = self.fingerprints();
        quote! {
                    pub use runtime::estimator::MonitorError;

                    #event_items
                    #given

                    /// What the events so far say about a requirement.
                    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
                    pub enum Evidence {
                        /// It holds for every value of the parameters that the events leave possible.
                        Holds,
                        /// It holds for none of them.
                        Violated,
                        /// The events do not settle it yet.
                        NotEnough,
                    }

                    /// Learns the parameters from events, in fixed memory.
                    #[derive(Clone, Debug, PartialEq)]
                    pub struct Monitor {
                        /// The parameters that are not learnt. Change them at any time.
                        pub given: Given,
                        estimator: runtime::estimator::Estimator<#count>,
                    }

                    impl Monitor {
                        /// The length of a saved state.
                        pub const SAVED_BYTES: usize = #bytes;

                        /// A monitor that has seen nothing and never forgets, with a risk of 1%.
                        pub const fn new(given: Given) -> Self {
                            Self { given, estimator: runtime::estimator::Estimator::#new }
                        }

                        /// Reports that something happened. A choice with 2³⁰ events has its counts halved, so none overflows.
                        pub fn observe(&mut self, event: Event) {
                            #observe
                        }

                        #dwell

                        /// How often an event has happened, after fading.
                        pub fn count(&self, event: Event) -> #real {
                            self.estimator.count(event.place().0)
                        }

                        /// Makes the estimate start as if `event` had happened `weight` times. The default is 0.5.
                        ///
                        /// A prior never fades, and has no part in [`Self::confidence`], so a wrong one cannot
                        /// cause a wrong verdict.
                        pub fn set_prior(&mut self, event: Event, weight: #real) -> Result<(), MonitorError> {
                            self.estimator.set_prior(event.place().0, weight)
                        }

                        /// Lets evidence fade, so that a choice remembers about so many of its latest events.
                        pub fn set_memory(&mut self, events: Option<u32>) -> Result<(), MonitorError> {
                            self.estimator.set_memory(events)
                        }

                        /// Sets the chance of error that [`Self::confidence`] may take.
                        pub fn set_risk(&mut self, risk: #real) -> Result<(), MonitorError> {
                            self.estimator.set_risk(risk as f32)
                        }

                        #estimate
                        #confidence
        #spreads

                        /// Everything but [`Self::given`], in a format that later releases of pmc can read.
                        pub fn save(&self) -> [u8; Self::SAVED_BYTES] {
                            let mut bytes = [0; Self::SAVED_BYTES];
                            runtime::saved::save(&self.estimator, runtime::saved::#version, #fingerprint, &mut bytes);
                            bytes
                        }

                        /// Goes back to what [`Self::save`] gave. After an error, nothing has changed.
                        pub fn restore(&mut self, saved: &[u8]) -> Result<(), MonitorError> {
                            self.estimator = runtime::#restore(saved, #fingerprint)?;
                            Ok(())
                        }
                    }
                }
    }

    fn dwell(&self) -> TokenStream {
        let real = &self.real;
        quote! {
            /// Reports `time` in which `event` could have happened. If its rate was some multiple of the
            /// parameter then, as with `3*lambda`, report that multiple of the time.
            pub fn dwell(&mut self, event: Event, time: #real) -> Result<(), MonitorError> {
                self.estimator.dwell(event.place().0, time)
            }

            /// The dwell time that goes with [`Self::set_prior`]. The default is 0, which suits any unit of time.
            pub fn set_prior_dwell(&mut self, event: Event, time: #real) -> Result<(), MonitorError> {
                self.estimator.set_prior_dwell(event.place().0, time)
            }
        }
    }

    /// The struct `Given`, with the parameters that are not learnt.
    fn given(&self, learnt: &[Option<Learnt>]) -> TokenStream {
        let given: Vec<usize> =
            (0..learnt.len()).filter(|&param| learnt[param].is_none()).collect();
        let names: Vec<String> =
            given.iter().map(|&param| code_span(&self.plan.params[param])).collect();
        let listed = if names.is_empty() {
            "This model has none.".into()
        } else {
            format!("They are {}.", names.join(", "))
        };
        let summary = docs(&[format!(
            "The parameters that no [`Event`] identifies, which the application sets. {listed}"
        )]);
        let field_docs = names.iter().map(|name| docs(&[format!("The model's {name}.")]));
        let real = &self.real;
        let fields = given.iter().map(|&param| &self.names.fields[param]);
        quote! {
            #summary
            #[derive(Clone, Copy, Debug, PartialEq)]
            pub struct Given {
                #(#field_docs pub #fields: #real,)*
            }
        }
    }

    fn estimate(&self, learnt: &[Option<Learnt>]) -> TokenStream {
        let circuit = &self.plan.circuit;
        let fields = &self.names.fields;
        let method = if self.plan.has_rates { quote!(mean_rate) } else { quote!(mean) };
        let values = learnt.iter().zip(fields).enumerate().map(|(param, (learnt, field))| {
            let Some(Learnt { scale, place, .. }) = learnt else {
                return quote!(self.given.#field);
            };
            let factor = (**scale != Scalar::ONE)
                .then(|| literal(scale.to_f64(), circuit.float))
                .into_iter();
            let mean = quote!(#(#factor *)* self.estimator.#method(#place));
            let is_range = |condition: &&pmc_explore::Condition| {
                condition.role == pmc_explore::ConditionRole::Range
                    && circuit.op(condition.number) == Op::Param(param as u32)
            };
            self.plan.conditions.iter().filter(is_range).fold(mean, |mean, range| {
                let [low, high] = self.limits(range);
                quote!(runtime::real::least(runtime::real::greatest(#mean, #low), #high))
            })
        });
        quote! {
            /// The posterior mean of each parameter, kept within its declared range.
            pub fn estimate(&self) -> Params {
                Params { #(#fields: #values),* }
            }
        }
    }

    fn confidence(&self, learnt: &[Option<Learnt>]) -> TokenStream {
        let float = self.plan.circuit.float;
        let fields = &self.names.fields;
        let intervals = literal(learnt.iter().flatten().count() as f64, float);
        let intervals =
            if self.has_joint_set() { quote!(self.estimator.parts(#intervals)) } else { intervals };
        let method = if self.plan.has_rates { quote!(rate) } else { quote!(share) };
        let sides = learnt.iter().zip(fields).map(|(learnt, field)| {
            let Some(Learnt { scale, place, .. }) = learnt else {
                return quote!(N::exact(self.given.#field));
            };
            let Literal { value, low, high } = float.literal(scale);
            let ends = [value, low, high].map(|end| literal(end, float));
            let scaling = (**scale != Scalar::ONE).then(|| quote!(.mul(N::near(#(#ends),*))));
            quote!(self.estimator.#method(#place, #intervals) #scaling)
        });
        let count = index(fields.len());
        quote! {
            /// The lowest and the highest corner of a box around the true parameters.
            ///
            /// If they are constant and nothing fades, the chance that the box ever misses them is at most
            /// the risk, however often you look. With fading, each parameter has an equal part of the
            /// risk for every run of events of its choice that is as long as the memory.
            pub fn confidence(&self) -> (Params, Params) {
                type N = runtime::interval::Interval;
                let sides: [N; #count] = [#(#sides),*];
                (Params::from_array(sides.map(|side| side.low)), Params::from_array(sides.map(|side| side.high)))
            }
        }
    }

    /// The method `Monitor::spreads`. Only a parameter that is alone in its distribution joins the
    /// joint set.
    fn spreads(&self, learnt: &[Option<Learnt>]) -> TokenStream {
        let method = if self.plan.has_rates { quote!(rate_spread) } else { quote!(share_spread) };
        let spreads = learnt.iter().map(|learnt| match learnt {
            Some(Learnt { scale, place, is_alone: true }) => {
                let scale = literal(scale.to_f64(), self.plan.circuit.float);
                quote!(self.estimator.#method(#place, #scale))
            }
            _ => quote!(None),
        });
        let count = index(learnt.len());
        quote! {
            /// For the joint confidence set. None if the counts fade.
            #[inline(never)]
            fn spreads(&self) -> Option<[Option<runtime::joint::Spread>; #count]> {
                (self.estimator.memory == 0).then(|| [#(#spreads),*])
            }
        }
    }

    /// The function `judge`. `input` and `setting` add a setting to a signature and to a call, or
    /// are empty.
    pub(super) fn judge(
        &self,
        answer: &Answer,
        [input, setting]: &[TokenStream; 2],
    ) -> TokenStream {
        let docs = docs(&[
            format!("Whether the events so far show that {} holds.", code_span(&answer.text)),
            format!(
                "This is [`check_within`] on [`Monitor::confidence`]{}, so it is wrong only when that misses the true parameters, and may be read after every event. \
             It is an error if a given parameter is invalid, or if the events rule out a declared range.",
                if self.has_joint_set() {
                    ", less the corners that the events rule out together"
                } else {
                    ""
                }
            ),
        ]);
        let real = &self.real;
        let mut verdict = quote!(check_within(&low, &high #setting)?);
        if self.has_joint_set() {
            verdict = quote!(match #verdict {
              Verdict::TooClose => jointly(monitor, &low, &high #setting)?,
              verdict => verdict,
            });
        }
        let jointly = self.has_joint_set().then(|| quote! {
  #[inline(never)]
  fn jointly(monitor: &Monitor, low: &Params, high: &Params #input) -> Result<Verdict, ParamError> {
     let Some(spreads) = &monitor.spreads() else { return Ok(Verdict::TooClose) };
     check_jointly(low, high #setting, &runtime::joint::Joint { spreads, risk: monitor.estimator.risk as #real })
  }
});
        quote! {
                    #jointly
                    #docs
                    pub fn judge(monitor: &Monitor #input) -> Result<Evidence, ParamError> {
                        let (low, high) = monitor.confidence();
                        let verdict = #verdict;
        Ok(match verdict {
                            Verdict::Holds => Evidence::Holds,
                            Verdict::Violated => Evidence::Violated,
                            Verdict::TooClose => Evidence::NotEnough,
                        })
                    }
                }
    }
}
