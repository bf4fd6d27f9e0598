//! Probabilistic model checking while your crate compiles.
//!
//! [`verify!`] is one property as an expression, and [`model!`] is a module for a file of them. Both
//! expand to `no_std` arithmetic with no dependency. Paths start at the crate's manifest, and an
//! edit of a file rebuilds the crate. A path or a property may be built by `concat!`, `env!` and
//! `stringify!`. A model in JANI needs the feature `jani`.
//!
//! # Options
//!
//! Either macro takes these after its other arguments, separated by commas.
//!
//! | option | meaning |
//! | --- | --- |
//! | `const N = 16` | fixes a constant; the value is in the model's language, and cannot name a Rust constant |
//! | `param p` | makes a parameter of a constant that the model defines |
//! | `range x = 0.0..0.2` | declares a parameter's range, both ends included |
//! | `constants "a.txt"`, `ranges "b.txt"` | the same from files, one to a line |
//! | `only reliable`, `only 2` | keeps just that property, by its name or its position from 1 |
//! | `prove`, `max_work 1_000_000_000` | fails the build unless each requirement is proved over the ranges; raises the budget of that |
//! | `float f32` | the number type; the default is `f64` |
//! | `with states` | more generated code, for `model!` |
//! | `polynomial always`, `polynomial never` | forces or forbids a polynomial over the ranges; unforced, a macro gives one little work |
//! | `accuracy 1e-6`, `reward_method erlang = 100`, `order 2` | for continuous time |
//! | `max_states 20_000_000` | raises a limit; so do `max_operations`, `max_code`, `max_bytes`, `max_depth`, `max_terms` and `max_digits` |
//! | `max_seconds 300` | waits longer than 50 s for a solution |

#![warn(missing_docs)]

mod arguments;
mod fragments;
mod model;
mod verify;

use proc_macro::TokenStream;

/// Checks one property of a model, for the values that its parameters have at run time.
///
/// A requirement gives a `bool`, which is false at an invalid point. A query (`=?`) gives a number,
/// which is NaN there. Each parameter that the result depends on is given as `name = value` or
/// captured by name, as in `format!`.
///
/// ```
/// use pmc_macros::verify;
///
/// let (loss, give_up) = (0.1, 0.5);
/// assert!(verify!("examples/retry.pm", "P<=0.06 [ F failed ]"));
///
/// let risk = verify!("examples/retry.pm", "P=? [ F failed ]", loss = 0.5);
/// assert!((risk - 1.0 / 3.0).abs() < 1e-15);
///
/// // Without parameters the result is exact, and a constant.
/// const _: () = assert!(verify!(
///     "examples/retry.pm", "P<=1/3 [ F failed ]", const loss = 1/2, const give_up = 1/2
/// ));
/// ```
#[proc_macro]
pub fn verify(input: TokenStream) -> TokenStream {
    // In a block, several errors are still one expression.
    let expanded = syn::parse(input).and_then(verify::expand);
    expanded
        .unwrap_or_else(|error| {
            let error = error.into_compile_error();
            quote::quote!({ #error })
        })
        .into()
}

/// Declares a module with `Params`, and with `value`, `holds` and `check` for each property.
///
/// ```
/// pmc_macros::model!(pub mod retry = "examples/retry.pm", "examples/retry.props");
///
/// let link = retry::Params { loss: 0.1, give_up: 0.5 };
/// assert_eq!(retry::reliable::check(&link), Ok(retry::Verdict::Holds));
/// assert!(retry::attempts::value(&link) < 1.1);
/// ```
#[proc_macro]
pub fn model(input: TokenStream) -> TokenStream {
    syn::parse(input).and_then(model::expand).unwrap_or_else(syn::Error::into_compile_error).into()
}
