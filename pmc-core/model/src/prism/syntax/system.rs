//! The process algebra of a `system` block.

use pmc_base::diagnostic::Result;

use super::ast::System;
use super::cursor::Cursor;

impl Cursor<'_> {
    /// Parses a composition of the operators from precedence `level` upward, where 0 allows all.
    ///
    /// As in PRISM's parser, `|||` binds most loosely, then `||`, then `|[a,b]|`, then hiding and
    /// renaming.
    pub fn system(&mut self, level: usize) -> Result<System> {
        let Some(&symbol) = ["|||", "||", "|"].get(level) else { return self.subsystem() };
        let depth = self.depth;
        let mut left = self.system(level + 1)?;
        while self.eat(symbol) {
            self.deepen()?;
            let actions = match symbol {
                "|||" => Some(Vec::new()),
                "||" => None,
                _ => {
                    let actions =
                        self.between(["[", "]"], |cursor| cursor.list(",", Self::name))?;
                    self.expect("|")?;
                    Some(actions)
                }
            };
            left = System::Parallel(Box::new([left, self.system(level + 1)?]), actions);
        }
        self.depth = depth;
        Ok(left)
    }

    /// Parses an operand of a parallel composition, with any hiding and renaming after it.
    fn subsystem(&mut self) -> Result<System> {
        let depth = self.depth;
        self.deepen()?;
        let mut system = match self.quoted() {
            Some(name) => System::Named(name),
            None if self.at("(") => self.between(["(", ")"], |cursor| cursor.system(0))?,
            None => System::Module(self.name()?),
        };
        while self.at("/") || self.at("{") {
            self.deepen()?;
            let inner = Box::new(system);
            system = if self.eat("/") {
                System::Hide(
                    inner,
                    self.between(["{", "}"], |cursor| cursor.list(",", Self::name))?,
                )
            } else {
                System::Rename(inner, self.between(["{", "}"], |cursor| cursor.pairs(&["<", "-"]))?)
            };
        }
        self.depth = depth;
        Ok(system)
    }
}
