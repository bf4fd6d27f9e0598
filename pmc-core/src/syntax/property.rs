//! A list of properties, with the constants, formulas and labels that they use.

use super::ast::{Properties, Property};
use super::cursor::{Context, Cursor};
use super::lexer::Kind;
use crate::diagnostic::{Diagnostic, Result};

const OPERATORS: [&str; 13] =
    ["P", "Pmin", "Pmax", "R", "Rmin", "Rmax", "T", "Tmin", "Tmax", "S", "E", "A", "filter"];

impl Cursor<'_> {
    pub fn properties(mut self, into: &mut Properties) {
        self.context = Context::Property;
        let resumes = |cursor: &Self| {
            let is_start =
                cursor.at_property() || matches!(cursor.text(0), "const" | "formula" | "label");
            cursor.previous().text == ";" || (is_start && cursor.at_line_start())
        };
        while !self.at_end() {
            if self.at("module") || (self.at_model_type() && self.peek(1).kind == Kind::Word) {
                let error =
                    Diagnostic::new(self.here(), "this is a model, where properties were expected");
                self.reject(*error.help("give the model first, and the properties second"));
            } else if !self.eat(";") {
                self.statement(resumes, |cursor| {
                    match cursor.definition(&mut into.definitions)? {
                        true => Ok(()),
                        false => cursor.property().map(|property| into.properties.push(property)),
                    }
                });
            }
        }
    }

    pub fn at_property(&self) -> bool {
        (self.peek(0).kind == Kind::Quoted && self.text(1) == ":")
            || OPERATORS.contains(&self.text(0))
    }

    fn property(&mut self) -> Result<Property> {
        let name = if self.text(1) == ":" { self.quoted() } else { None };
        if name.is_some() {
            self.advance();
        }
        let first = self.text(0);
        // Only a new line can stand in for the semicolon, or a typing error would split a property.
        let formula = self.expr().and_then(|formula| {
            match self.at(";") || self.at_end() || self.at_line_start() {
                true => Ok(formula),
                false => Err(self.expected("an operator or `;`")),
            }
        });
        let meant = OPERATORS
            .iter()
            .find(|operator| operator.eq_ignore_ascii_case(first) && **operator != first);
        match (formula, meant.filter(|_| matches!(self.text(0), "?" | "[" | "{"))) {
            (Err(error), Some(meant)) => {
                Err(error.help(format!("letter case matters: write `{meant}`, not `{first}`")))
            }
            (formula, _) => Ok(Property { name, formula: formula? }),
        }
    }
}
