//! The options that have a few values, and their names on a command line or in a macro.

use std::num::NonZeroU32;
use std::str::FromStr;

use crate::Error;

/// The number type of the generated code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Float {
    /// `f32`, for microcontrollers.
    F32,
    /// `f64`.
    #[default]
    F64,
}

/// Code that is generated only on request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Extra {
    /// `gradient`: the partial derivatives of each value.
    Gradient,
    /// `bounds` and `check_within`: guarantees over a box of parameters.
    Bounds,
    /// `values`: many points in one call, with vector instructions.
    Batch,
    /// A `Monitor` that learns the parameters from events, and `judge`. It brings `Bounds` with it.
    Monitor,
    /// `State`, and each property as a function of the state that the system is in now. With choices, also
    /// `policy` and `best_action`.
    States,
    /// For every function, however small, the form that borrows its scratch memory.
    Scratch,
    /// `headroom`: how far one parameter can move before a requirement fails. It brings `Bounds` with it.
    Headroom,
}

/// How a path with bounds on both time and a reward is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RewardMethod {
    /// Sericola's occupation times, with an error bound.
    #[default]
    Sericola,
    /// An Erlang approximation of the bound, with so many phases. It gives no guarantee.
    Erlang(NonZeroU32),
    /// The discretisation of Tijms and Veldman, in so many steps. It gives no guarantee.
    Discretised(NonZeroU32),
}

/// When a value is solved over the declared ranges at build time, and shipped as a polynomial with a proved error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Polynomial {
    /// Where that is clearly cheaper to run. A short exact result stays exact.
    #[default]
    Auto,
    /// Wherever one can be had, with a warning where that fails.
    Always,
    /// Nowhere.
    Never,
}

#[doc(hidden)]
impl From<Polynomial> for pmc_core::request::Polynomials {
    fn from(choice: Polynomial) -> Self {
        match choice {
            Polynomial::Auto => Self::Auto,
            Polynomial::Always => Self::Always,
            Polynomial::Never => Self::Never,
        }
    }
}

#[doc(hidden)]
impl From<Extra> for pmc_emit::Extra {
    fn from(extra: Extra) -> Self {
        match extra {
            Extra::Gradient => Self::Gradient,
            Extra::Bounds => Self::Bounds,
            Extra::Batch => Self::Batch,
            Extra::Monitor => Self::Monitor,
            Extra::States => Self::States,
            Extra::Scratch => Self::Scratch,
            Extra::Headroom => Self::Headroom,
        }
    }
}

#[doc(hidden)]
impl From<Float> for pmc_core::scalar::Float {
    fn from(float: Float) -> Self {
        match float {
            Float::F32 => Self::F32,
            Float::F64 => Self::F64,
        }
    }
}

#[doc(hidden)]
impl From<RewardMethod> for pmc_core::request::RewardMethod {
    fn from(method: RewardMethod) -> Self {
        match method {
            RewardMethod::Sericola => Self::Sericola,
            RewardMethod::Erlang(phases) => Self::Erlang(phases),
            RewardMethod::Discretised(steps) => Self::Discretised(steps),
        }
    }
}

impl FromStr for RewardMethod {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.split_once('=').map(|(name, count)| (name, count.parse())) {
            None if text == "sericola" => Ok(Self::Sericola),
            Some(("erlang", Ok(phases))) => Ok(Self::Erlang(phases)),
            Some(("discretised", Ok(steps))) => Ok(Self::Discretised(steps)),
            _ => Err(Error::plain(
                format!("`{text}` is not a method"),
                "the choices are sericola, erlang=PHASES, discretised=STEPS",
            )),
        }
    }
}

#[doc(hidden)]
pub const FLOATS: [(&str, Float); 2] = [("f64", Float::F64), ("f32", Float::F32)];

#[doc(hidden)]
pub const POLYNOMIALS: [(&str, Polynomial); 3] =
    [("auto", Polynomial::Auto), ("always", Polynomial::Always), ("never", Polynomial::Never)];

#[doc(hidden)]
pub const EXTRAS: [(&str, Extra); 7] = [
    ("gradient", Extra::Gradient),
    ("bounds", Extra::Bounds),
    ("batch", Extra::Batch),
    ("monitor", Extra::Monitor),
    ("states", Extra::States),
    ("scratch", Extra::Scratch),
    ("headroom", Extra::Headroom),
];

/// Looks up `name` among `choices`. The error says that it is not `noun`, and lists the choices.
fn choose<T: Copy>(name: &str, noun: &str, choices: &[(&str, T)]) -> Result<T, Error> {
    let entry = choices.iter().find(|&&(word, _)| word == name);
    entry.map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        Error::plain(
            format!("`{name}` is not {noun}"),
            format!("the choices are {}", names.join(", ")),
        )
    })
}

impl FromStr for Float {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        choose(name, "a number type", &FLOATS)
    }
}

impl FromStr for Extra {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        choose(name, "an extra", &EXTRAS)
    }
}

impl FromStr for Polynomial {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        choose(name, "a choice for polynomials", &POLYNOMIALS)
    }
}
