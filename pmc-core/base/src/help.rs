//! What to do about a diagnostic. An option is named as data, since each front end spells it its own way.

/// An option of pmc.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flag {
    Accuracy,
    At,
    Const,
    Exact,
    MaxBytes,
    MaxCode,
    MaxDepth,
    MaxDigits,
    MaxOperations,
    MaxSettings,
    MaxStates,
    MaxTerms,
    MaxWork,
    Order,
    Param,
    Polynomial,
    Range,
    RewardMethod,
    Setting,
}

/// The argument that a piece of advice shows with an option.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Argument {
    None,
    Name(String),
    /// A name and its value. Without one, the value is left for the user to fill in.
    Value(String, Option<&'static str>),
    Range(String, [&'static str; 2]),
}

/// A part of some advice: plain text, or an option for the front end to spell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Text(String),
    Option(Flag, Argument),
}

/// The advice that goes with a diagnostic. The `help!` macro builds it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Help(pub Vec<Piece>);

impl Flag {
    pub fn name(self, name: impl Into<String>) -> Help {
        self.with(Argument::Name(name.into()))
    }

    pub fn value(self, name: impl Into<String>, value: Option<&'static str>) -> Help {
        self.with(Argument::Value(name.into(), value))
    }

    pub fn range(self, name: impl Into<String>, ends: [&'static str; 2]) -> Help {
        self.with(Argument::Range(name.into(), ends))
    }

    fn with(self, argument: Argument) -> Help {
        Help(vec![Piece::Option(self, argument)])
    }
}

impl From<Flag> for Help {
    fn from(flag: Flag) -> Self {
        flag.with(Argument::None)
    }
}

impl From<String> for Help {
    fn from(text: String) -> Self {
        Self(vec![Piece::Text(text)])
    }
}

impl From<&str> for Help {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

/// Joins text and options, as in `help!["raise ", Flag::MaxStates]`.
#[macro_export]
macro_rules! help {
    ($($piece:expr),* $(,)?) => {
        $crate::help::Help([$($crate::help::Help::from($piece).0),*].concat())
    };
}
