//! The values of options, and files of them: `N=16,p=1/3`, `x=0..0.2` and `p,q`.

use pmc_base::diagnostic::Result;

use super::ast::{Definition, Expr, ExprKind, Name, Range};
use super::cursor::Cursor;
use super::lexer::Kind;

impl Cursor<'_> {
    pub fn values(self) -> Vec<Definition> {
        self.items(|cursor| Ok(Definition { name: cursor.setting()?, value: cursor.expr()? }))
    }

    pub fn ranges(self) -> Vec<Range> {
        self.items(|cursor| cursor.range(false))
    }

    /// Ranges that may have steps. A bare name stands for `false..true`.
    pub fn series(self) -> Vec<Range> {
        self.items(|cursor| {
            if cursor.text(1) == "=" || cursor.at("const") {
                return cursor.range(true);
            }
            let name = cursor.name()?;
            let [low, high] =
                [false, true].map(|end| Expr { kind: ExprKind::Bool(end), span: name.span });
            Ok(Range { name, low, high, step: None })
        })
    }

    fn range(&mut self, has_steps: bool) -> Result<Range> {
        let name = self.setting()?;
        let low = self.expr()?;
        if has_steps && self.eat(":") {
            let second = self.expr()?;
            let (step, high) = if self.eat(":") {
                (second, self.expr()?)
            } else {
                (Expr { kind: ExprKind::Int(1), span: second.span }, second)
            };
            return Ok(Range { name, low, high, step: Some(step) });
        } else if !self.eat("..") {
            return Err(
                self.expected_as("`..`", format!("a range looks like `{}=0..0.2`", name.text))
            );
        }
        self.eat("=");
        Ok(Range { name, low, high: self.expr()?, step: None })
    }

    pub fn names(self) -> Vec<Name> {
        self.items(Self::name)
    }

    /// Takes `name =`, after a `const double` or the like if the line was copied from a model.
    fn setting(&mut self) -> Result<Name> {
        if self.eat("const") && matches!(self.text(0), "int" | "double" | "bool") {
            self.advance();
        }
        let name = self.name()?;
        if self.eat("=") {
            Ok(name)
        } else {
            Err(self.expected_as(
                "`=`",
                "write `name=value`; a file of such settings is given as `@FILE`",
            ))
        }
    }

    /// Parses the whole text as items that are separated by commas, semicolons or line ends.
    fn items<T>(mut self, item: impl Fn(&mut Self) -> Result<T>) -> Vec<T> {
        self.drop_hash_comments();
        let mut items = Vec::new();
        while !self.at_end() {
            self.statement(Self::at_line_start, |cursor| {
                items.push(item(cursor)?);
                let is_decimal = cursor.at(",") && cursor.peek(1).kind == Kind::Number;
                let is_ended = !is_decimal
                    && (cursor.eat(",")
                        || cursor.eat(";")
                        || cursor.at_end()
                        || cursor.at_line_start());
                match cursor.text(0) {
                    _ if is_ended => Ok(()),
                    ":" => Err(cursor.expected_as(
                        "the next setting",
                        "give one value; `pmc sweep` varies a constant over a range",
                    )),
                    _ => Err(cursor.expected("the next setting")),
                }
            });
        }
        items
    }
}
