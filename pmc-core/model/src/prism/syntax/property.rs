//! A list of properties, with the constants, formulas and labels that they use.

use pmc_base::diagnostic::{Diagnostic, Result};

use super::ast::{Expr, Properties, Property};
use super::cursor::{Context, Cursor};
use super::lexer::Kind;

const OPERATORS: &[&str] = &[
    "P", "Pmin", "Pmax", "R", "Rmin", "Rmax", "T", "Tmin", "Tmax", "S", "LRA", "E", "A", "filter",
];

impl Cursor<'_> {
    /// Parses the whole text, and appends its properties and definitions to `into`.
    pub fn properties(mut self, into: &mut Properties) {
        self.context = Context::Property;
        while !self.at_end() {
            if self.at("module") || (self.at_model_type() && self.peek(1).kind == Kind::Word) {
                let error =
                    Diagnostic::new(self.here(), "this is a model, where properties were expected");
                self.reject(*error.help("give the model first, and the properties second"));
            } else if self.at_definition() {
                self.statement(Self::resumes, |cursor| {
                    cursor.definition(&mut into.definitions).map(drop)
                });
            } else if !self.eat(";") {
                into.properties.push(self.property());
            }
        }
    }

    /// Whether reading can go on here after an error.
    fn resumes(&self) -> bool {
        self.previous().text == ";"
            || ((self.at_property() || self.at_definition()) && self.at_line_start())
    }

    pub fn at_property(&self) -> bool {
        (self.peek(0).kind == Kind::Quoted && self.text(1) == ":")
            || OPERATORS.contains(&self.text(0))
            || (matches!(self.text(0), "multi" | "quantile") && self.text(1) == "(")
    }

    /// Parses one property. An error is stored in it, since it matters only if the property is
    /// wanted.
    fn property(&mut self) -> Property {
        let name = if self.text(1) == ":" { self.quoted() } else { None };
        if name.is_some() {
            self.advance();
        }
        let start = self.here();
        let formula = self.recovering(Self::resumes, Self::formula);
        let is_delimited = formula.is_ok()
            || self.at_end()
            || self.previous().text == ";"
            || self.is_one_line(self.since(start));
        Property { name, formula, is_delimited }
    }

    fn formula(&mut self) -> Result<Expr> {
        let first = self.text(0);
        // Only a new line can stand in for the semicolon, or a typing error would split a property.
        let formula = self.expr().and_then(|formula| {
            if self.at(";") || self.at_end() || self.at_line_start() {
                Ok(formula)
            } else {
                Err(self.expected("an operator or `;`"))
            }
        });
        let meant = OPERATORS
            .iter()
            .find(|operator| operator.eq_ignore_ascii_case(first) && **operator != first);
        match (formula, meant.filter(|_| matches!(self.text(0), "?" | "[" | "{"))) {
            (Err(error), Some(meant)) => {
                Err(error.help(format!("letter case matters: write `{meant}`, not `{first}`")))
            }
            (formula, _) => formula,
        }
    }
}
