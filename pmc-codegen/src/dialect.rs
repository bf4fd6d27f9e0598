//! Messages name an option as the command spells it. A build script and a macro spell it otherwise.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Command,
    Builder,
    Macro,
}

impl Dialect {
    /// Rewrites each `--option` that stands in backticks.
    pub(crate) fn translate(self, text: &str) -> String {
        let piece = |(place, piece): (usize, &str)| match piece.strip_prefix("--") {
            Some(option) if place % 2 == 1 => self.option(option),
            _ => piece.to_owned(),
        };
        text.split('`').enumerate().map(piece).collect::<Vec<_>>().join("`")
    }

    fn option(self, option: &str) -> String {
        let (flag, argument) = option.split_once(' ').unwrap_or((option, ""));
        let name = flag.replace('-', "_");
        let method = match flag {
            "const" => "constant",
            "prop" => "property",
            _ => &name,
        };
        match (self, argument.split_once('=')) {
            (Self::Command, _) => format!("--{option}"),

            (Self::Macro, _) => {
                format!("{name} {}", argument.replace('=', " = ")).trim_end().to_owned()
            }
            (Self::Builder, _) if argument.is_empty() => format!("Config::{method}"),
            (Self::Builder, None) => format!(".{method}(\"{argument}\")"),
            (Self::Builder, Some((name, "..."))) => format!(".{method}(\"{name}\", ...)"),
            (Self::Builder, Some((name, value))) => {
                format!(".{method}(\"{name}\", {})", value.replace("..", "..="))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_front_end_gets_its_own_spelling() {
        let text = "`--const N=1`, `--range x=0.5..2.5`, `--param p` or `--max-states`, --not `x`";
        assert_eq!(Dialect::Command.translate(text), text);
        assert_eq!(
            Dialect::Macro.translate(text),
            "`const N = 1`, `range x = 0.5..2.5`, `param p` or `max_states`, --not `x`"
        );
        assert_eq!(
            Dialect::Builder.translate(text),
            r#"`.constant("N", 1)`, `.range("x", 0.5..=2.5)`, `.param("p")` or `Config::max_states`, --not `x`"#
        );
    }
}
