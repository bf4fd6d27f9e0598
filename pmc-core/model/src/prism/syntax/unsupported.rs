//! What PRISM and Storm read and pmc does not. Each is refused by name, with what to do instead.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::{Flag, Help};

use super::cursor::{Context, Cursor};
use super::lexer::Kind;

const HIDDEN_STATE: &str =
    "pmc has no hidden state; fix a controller in the model, and make it a `dtmc`";
const CLOCKS: &str = "pmc has no clocks; count time in an integer variable of a `dtmc`, or use the random delays of a `ctmc`";
const GAMES: &str =
    "pmc does not solve games; fix each player's strategy in the model, and make it a `dtmc`";
const DISCOUNTS: &str = "let each step end the run with probability 1 minus the discount, and ask for the reward up to that end";

const MODEL_TYPES: &[(&[&str], &str)] = &[
    (&["pomdp", "ipomdp"], HIDDEN_STATE),
    (&["pta", "popta"], CLOCKS),
    (&["smg", "csg", "stpg", "tptg"], GAMES),
    (&["ctmdp"], "write it as an `ma`, with an action before each delay"),
    (&["lts"], "make it a `dtmc`, and ask `E` and `A` about its paths"),
];

fn intervals() -> Help {
    help![
        "write a parameter, as in `const double p;`, give it a ",
        Flag::Range.range("p", ["0.2", "0.4"]),
        ", and ask the generated code for its `bounds`"
    ]
}

impl Cursor<'_> {
    /// The error, if a model type that is not supported stands here. Nothing after it can be read.
    pub fn unsupported_model_type(&self) -> Option<Box<Diagnostic>> {
        let word = self.text(0);
        let help = match word {
            "idtmc" | "imdp" => intervals(),
            _ => MODEL_TYPES.iter().find(|(words, _)| words.contains(&word))?.1.into(),
        };
        Some(self.unsupported(&format!("the model type `{word}` is"), help))
    }

    /// The error, if a declaration that is not supported starts here.
    pub fn unsupported_declaration(&self) -> Option<Box<Diagnostic>> {
        let word = self.text(0);
        let help = match word {
            "evolve" | "hole" => {
                help![
                    "declare `const double p;` and give its range with ",
                    Flag::Range.range("p", ["0.1", "0.2"]),
                    "; an integer takes a run for each ",
                    Flag::Const
                ]
            }
            "observables" | "observable" => HIDDEN_STATE.into(),
            "player" => GAMES.into(),
            "clock" | "invariant" => CLOCKS.into(),
            _ => return None,
        };
        Some(self.unsupported(&format!("`{word}` is"), help))
    }

    /// Refuses an interval such as `[0.2,0.4]`. Call this where a weight is expected.
    pub fn refuse_interval(&self) -> Result<()> {
        if self.at("[") && !self.at_command() {
            return Err(self.unsupported("an interval as a probability is", intervals()));
        }
        Ok(())
    }

    /// Refuses the operators of properties that pmc lacks. Call this where an operand is expected.
    pub fn refuse_unsupported_expression(&self) -> Result<()> {
        let (subject, help) = match [0, 1].map(|ahead| self.text(ahead)) {
            _ if self.context == Context::Model => return Ok(()),
            ["multi", "("] => {
                ("several objectives in `multi` are", "check each as a property of its own".into())
            }
            ["fair" | "fairness", "(" | "[" | "{"] => (
                "fairness is",
                "every scheduler counts; make the fair choice a probabilistic one".into(),
            ),
            ["quantile", "("] => {
                ("`quantile` is", "make the bound a parameter, and vary it with `pmc sweep`".into())
            }
            ["<", "<"] => ("a coalition of players is", GAMES.into()),
            ["Pminmin" | "Pminmax" | "Pmaxmin" | "Pmaxmax", _]
            | ["Rminmin" | "Rminmax" | "Rmaxmin" | "Rmaxmax", _] => {
                ("an optimum over interval probabilities is", intervals())
            }
            _ => return Ok(()),
        };
        Err(self.unsupported(subject, help))
    }

    /// Refuses a discount. Call this after an operator's name, and around what `R` measures. Tools
    /// spell a discount as `Cdiscount=0.9`, `C<=5 discount=0.9`, `C{0.9}` and `R{"r"}{disc=0.9}`.
    pub fn refuse_discount(&self) -> Result<()> {
        let is_discount = match [0, 1, 2, 3].map(|ahead| self.text(ahead)) {
            ["Cdiscount" | "discount", "=", ..] | ["{", "disc" | "discount", "=", _] => true,
            ["C", "{", _, "}"] => self.peek(2).kind == Kind::Number,
            _ => false,
        };
        if is_discount { Err(self.unsupported("discounting is", DISCOUNTS)) } else { Ok(()) }
    }

    fn unsupported(&self, subject: &str, help: impl Into<Help>) -> Box<Diagnostic> {
        Diagnostic::new(self.here(), format!("{subject} not supported")).help(help)
    }
}
