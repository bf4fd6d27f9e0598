//! How the command, a build script and a macro each spell an option.

use pmc_core::help::{Argument, Flag, Help, Piece};

/// How pmc was invoked: as the command, through `Config` in a build script, or as a macro.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrontEnd {
    Command,
    Builder,
    Macro,
}

impl FrontEnd {
    /// Renders advice, with each option written as a user of this front end would type it.
    pub(crate) fn spell(self, help: &Help) -> String {
        let piece = |piece: &Piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Option(flag, argument) => format!("`{}`", self.option(*flag, argument)),
        };
        help.0.iter().map(piece).collect()
    }

    fn option(self, flag: Flag, argument: &Argument) -> String {
        let word = word(flag);
        let (name, value) = match argument {
            Argument::None => (None, None),
            Argument::Name(name) => (Some(name), None),
            Argument::Value(name, value) => (Some(name), Some(value.unwrap_or("...").to_owned())),
            Argument::Range(name, [low, high]) => {
                let dots = if self == Self::Builder { "..=" } else { ".." };
                (Some(name), Some(format!("{low}{dots}{high}")))
            }
        };
        let after =
            |sign: &str| value.as_ref().map_or(String::new(), |value| format!("{sign}{value}"));
        let method = if flag == Flag::Const { "constant" } else { word };
        match (self, name) {
            (Self::Command, None) => format!("--{}", word.replace('_', "-")),
            (Self::Command, Some(name)) => format!("--{word} {name}{}", after("=")),
            (Self::Macro, None) => word.to_owned(),
            (Self::Macro, Some(name)) => format!("{word} {name}{}", after(" = ")),
            (Self::Builder, None) => format!("Config::{method}"),
            (Self::Builder, Some(name)) => format!(".{method}(\"{name}\"{})", after(", ")),
        }
    }
}

fn word(flag: Flag) -> &'static str {
    match flag {
        Flag::Accuracy => "accuracy",
        Flag::At => "at",
        Flag::Const => "const",
        Flag::Exact => "exact",
        Flag::MaxBytes => "max_bytes",
        Flag::MaxCode => "max_code",
        Flag::MaxDepth => "max_depth",
        Flag::MaxDigits => "max_digits",
        Flag::MaxOperations => "max_operations",
        Flag::MaxSettings => "max_settings",
        Flag::MaxStates => "max_states",
        Flag::MaxTerms => "max_terms",
        Flag::MaxWork => "max_work",
        Flag::Order => "order",
        Flag::Param => "param",
        Flag::Polynomial => "polynomial",
        Flag::Range => "range",
        Flag::RewardMethod => "reward_method",
        Flag::Setting => "setting",
    }
}

#[cfg(test)]
mod tests {
    use pmc_core::help;

    use super::*;

    #[test]
    fn each_front_end_gets_its_own_spelling() {
        let constant = Flag::Const.value("N", Some("1"));
        let range = Flag::Range.range("x", ["0.5", "2.5"]);
        let help = help![constant, range, Flag::Param.name("p"), Flag::MaxStates, " `--text`"];
        assert_eq!(
            [FrontEnd::Command, FrontEnd::Macro, FrontEnd::Builder]
                .map(|front_end| front_end.spell(&help)),
            [
                "`--const N=1``--range x=0.5..2.5``--param p``--max-states` `--text`",
                "`const N = 1``range x = 0.5..2.5``param p``max_states` `--text`",
                r#"`.constant("N", 1)``.range("x", 0.5..=2.5)``.param("p")``Config::max_states` `--text`"#,
            ]
        );
    }
}
