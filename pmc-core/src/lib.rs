//! The engine of pmc: from a model and its properties to a plan of arithmetic.
//!
//! This crate is an implementation detail of `pmc-codegen`, `pmc-macros` and the `pmc` command.
//! Use those: nothing here is a stable interface.
//!
//! It re-exports the engine for the command, the macros and build scripts. The engine touches no file and no
//! terminal, and knows no Rust syntax. Each of its stages is a crate; `docs/architecture.md` has the map.
//!
//! ```
//! use pmc_core::diagnostic::Source;
//! use pmc_core::progress::Progress;
//! use pmc_core::request::{Options, Request, Role};
//!
//! let source = |text: &str| Source { name: "example".into(), text: text.into(), is_file: false };
//! let coin = "dtmc const double p; module coin heads : bool; [] true -> p : (heads'=true) + 1-p : true; endmodule";
//! let mut request = Request::new(source(coin), Options::default());
//! request.add(Role::Properties, source("T=? [ F heads ]"));
//!
//! let plan = pmc_core::plan(&request, &Progress::default()).unwrap();
//! let value = plan.properties[0].initial.value.unwrap();
//! assert_eq!(plan.circuit.tape(&[value]).run(&[0.25]), [4.0]);
//! ```

#![doc(hidden)]

pub use pmc_base::{Limits, diagnostic, help, method, progress, request, scalar};
pub use pmc_check::{family, plan, validate};
pub use pmc_circuit as circuit;
pub use pmc_circuit::closed::Formula;
pub use pmc_explore::Condition;
pub use pmc_model::{Variable, input};
pub use pmc_plan as plan;
pub use pmc_runtime as runtime;
