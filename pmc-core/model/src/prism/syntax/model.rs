//! The declarations of a model file.

use pmc_base::diagnostic::{Diagnostic, Result, nearest};

use super::ast::{
    Branch, Command, Constant, Definition, Definitions, Domain, Earner, Model, Module, ModuleBody,
    Name, RewardItem, Rewards, Type, Variable,
};
use super::cursor::Cursor;
use super::keywords::{DECLARATIONS, MODEL_TYPES};
use super::lexer::Kind;

impl Cursor<'_> {
    /// Parses the whole text as a model. After an error it goes on with the next declaration.
    pub fn model(mut self) -> Model {
        let mut model = Model {
            kind: None,
            definitions: Definitions::default(),
            globals: Vec::new(),
            modules: Vec::new(),
            rewards: Vec::new(),
            init: None,
            systems: Vec::new(),
            span: self.here(),
        };
        while !self.at_end() {
            if let Some(error) = self.unsupported_model_type() {
                self.reject(*error);
            } else if self.at_property() && model.kind.is_none() && model.modules.is_empty() {
                self.reject(*self.not_a_declaration());
            } else {
                self.statement(Self::at_declaration, |cursor| cursor.declaration(&mut model));
            }
        }
        model
    }

    pub fn at_model_type(&self) -> bool {
        MODEL_TYPES.contains(&self.text(0))
    }

    /// Whether a declaration's keyword stands here, in any letter case. `init` counts only at the
    /// start of a line, since it is also part of a variable's declaration.
    fn at_declaration(&self) -> bool {
        let is = |keyword: &&str| self.text(0).eq_ignore_ascii_case(keyword);
        DECLARATIONS.iter().any(is) && (self.at_line_start() || !is(&"init"))
    }

    /// The statements of a block, up to and including `closer`.
    fn block(
        &mut self,
        closer: &str,
        mut statement: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let resumes = |cursor: &Self| {
            let is_item = cursor.at_command()
                || matches!([1, 2].map(|ahead| cursor.text(ahead)), [":", "[" | "bool" | "int"]);
            cursor.previous().text == ";"
                || (is_item && cursor.at_line_start())
                || matches!(&*cursor.text(0).to_lowercase(), "endmodule" | "endrewards")
                || cursor.at_declaration()
        };
        let mut is_sound = true;
        while !self.eat(closer) {
            if self.at_end() || DECLARATIONS.contains(&self.text(0)) && self.text(1) != ":" {
                // After an error, the closer may have been skipped.
                return if is_sound { self.expect(closer) } else { Ok(()) };
            }
            let is_split = self.at("end") && closer.strip_prefix("end") == Some(self.text(1));
            if is_split || self.text(0).eq_ignore_ascii_case(closer) {
                let error = self.expected_as(&format!("`{closer}`"), "it is one word");
                self.advance();
                if is_split {
                    self.advance();
                }
                return Err(error);
            }
            is_sound = self.statement(resumes, &mut statement);
        }
        Ok(())
    }

    fn declaration(&mut self, model: &mut Model) -> Result<()> {
        let start = self.here();
        let second =
            |what: &str| Diagnostic::new(start, format!("a second {what}")).help("keep only one");
        if self.at_model_type() {
            if model.kind.replace(self.take_name()).is_some() {
                return Err(second("model type"));
            }
        } else if self.eat("global") {
            model.globals.push(self.variable()?);
        } else if self.eat("module") {
            model.modules.push(self.module()?);
        } else if self.eat("rewards") {
            model.rewards.push(self.rewards()?);
        } else if self.at("init") {
            if model.init.replace(self.between(["init", "endinit"], Self::expr)?).is_some() {
                return Err(second("`init` block"));
            }
        } else if self.eat("system") {
            let is_name = self.text(1) != "endsystem"
                && (self.peek(1).kind != Kind::Symbol || self.text(1) == "(");
            let name = if is_name { self.quoted() } else { None };
            model.systems.push((name, self.system(0)?));
            self.expect("endsystem")?;
        } else if !self.definition(&mut model.definitions)? {
            return Err(self.unsupported_declaration().unwrap_or_else(|| self.not_a_declaration()));
        }
        Ok(())
    }

    fn not_a_declaration(&self) -> Box<Diagnostic> {
        let what = "a declaration, such as `const` or `module`";
        match nearest(self.text(0), DECLARATIONS.iter().chain(MODEL_TYPES).copied()) {
            _ if self.at_property() => self.expected_as(
                what,
                "this looks like a property: give the model first, and the properties second",
            ),
            Some(keyword) => self.expected_as(what, format!("did you mean `{keyword}`?")),
            None => self.expected(what),
        }
    }

    /// Whether `rate` or `prob`, PRISM's old words for `const double`, starts a constant here.
    fn at_old_type(&self) -> bool {
        matches!(self.text(0), "rate" | "prob") && self.peek(1).kind == Kind::Word
    }

    pub fn at_definition(&self) -> bool {
        matches!(self.text(0), "const" | "formula" | "label") || self.at_old_type()
    }

    /// Takes a constant, a formula or a label if one starts here, and returns whether one did.
    pub fn definition(&mut self, into: &mut Definitions) -> Result<bool> {
        if self.eat("const") || self.at_old_type() {
            let ty = match self.text(0) {
                "bool" => Some(Type::Bool),
                "int" => Some(Type::Int),
                word => (word == "double" || self.at_old_type()).then_some(Type::Double),
            };
            if ty.is_some() {
                self.advance();
            } else if self.at_name() && self.peek(1).kind == Kind::Word {
                return Err(self.expected("`int`, `double` or `bool`"));
            }
            let name = self.name()?;
            let value = self.eat("=").then(|| self.expr()).transpose()?;
            into.constants.push(Constant { name, ty: ty.unwrap_or(Type::Int), value });
        } else if self.eat("formula") {
            let name = self.name()?;
            into.formulas.push(self.value_of(name)?);
        } else if self.eat("label") {
            let name = self.quoted().ok_or_else(|| self.expected("a name in quotes"))?;
            into.labels.push(self.value_of(name)?);
        } else {
            return Ok(false);
        }
        self.end_statement()?;
        Ok(true)
    }

    /// Parses `= expression` as the definition of `name`.
    fn value_of(&mut self, name: Name) -> Result<Definition> {
        self.expect("=")?;
        Ok(Definition { name, value: self.expr()? })
    }

    fn variable(&mut self) -> Result<Variable> {
        let name = self.name()?;
        self.expect(":")?;
        let domain = if self.eat("bool") {
            Domain::Bool
        } else if self.eat("int") {
            Domain::Unbounded
        } else if self.eat("[") {
            let low = self.expr()?;
            Domain::Range(low, self.between(["..", "]"], Self::expr)?)
        } else {
            let expected = || self.expected("`bool` or a range such as `[0..3]`");
            return Err(self.unsupported_declaration().unwrap_or_else(expected));
        };
        let init = self.eat("init").then(|| self.expr()).transpose()?;
        self.end_last_statement("endmodule")?;
        Ok(Variable { name, domain, init })
    }

    fn module(&mut self) -> Result<Module> {
        let name = self.name()?;
        if self.eat("=") {
            let base = self.name()?;
            let renaming = self.between(["[", "]"], |cursor| cursor.pairs(&["="]))?;
            self.expect("endmodule")?;
            return Ok(Module { name, body: ModuleBody::Renamed { base, renaming } });
        }
        let mut variables = Vec::new();
        let mut commands = Vec::new();
        self.block("endmodule", |cursor| match (cursor.text(0), cursor.text(1)) {
            ("[" | "<>" | "<", _) => cursor.command().map(|command| commands.push(command)),
            (_, ":") => cursor.variable().map(|variable| variables.push(variable)),
            _ => Err(cursor
                .unsupported_declaration()
                .unwrap_or_else(|| cursor.expected("a variable, a command or `endmodule`"))),
        })?;
        Ok(Module { name, body: ModuleBody::Written { variables, commands } })
    }

    /// Parses a renaming, such as `a=b, c=d`. `joint` has the tokens between an old and a new name.
    pub fn pairs(&mut self, joint: &[&str]) -> Result<Vec<(Name, Name)>> {
        self.list(",", |cursor| {
            let old = cursor.name()?;
            joint.iter().try_for_each(|symbol| cursor.expect(symbol))?;
            Ok((old, cursor.name()?))
        })
    }

    fn action(&mut self) -> Result<Option<Name>> {
        self.between(["[", "]"], |cursor| (!cursor.at("]")).then(|| cursor.name()).transpose())
    }

    /// Whether a command starts here, with `[]`, `[name]`, `<>` or `<name>`.
    pub fn at_command(&self) -> bool {
        matches!(
            [0, 1, 2].map(|ahead| self.text(ahead)),
            ["<>", ..] | ["[", "]", _] | ["[", _, "]"] | ["<", _, ">"]
        )
    }

    fn command(&mut self) -> Result<Command> {
        let start = self.here();
        let markovian = !self.at("[");
        let action = if !markovian {
            self.action()?
        } else if self.eat("<>") {
            None
        } else {
            self.between(["<", ">"], |cursor| (!cursor.at(">")).then(|| cursor.name()).transpose())?
        };
        let guard = self.expr()?;
        if !self.eat("->") {
            return Err(self.expected_as(
                "`->`",
                "a command looks like `[] s=0 -> 0.5 : (s'=1) + 0.5 : true;`",
            ));
        }
        let branches = self.list("+", Self::branch)?;
        let span = self.since(start);
        self.end_last_statement("endmodule")?;
        Ok(Command { action, markovian, guard, branches, span })
    }

    /// Takes a semicolon, which may be left out before the `closer` of a block.
    fn end_last_statement(&mut self, closer: &str) -> Result<()> {
        if self.at(closer) { Ok(()) } else { self.end_statement() }
    }

    fn branch(&mut self) -> Result<Branch> {
        let start = self.here();
        self.refuse_interval()?;
        let unweighted = (self.at("(") && self.text(2) == "'")
            || (self.text(0).eq_ignore_ascii_case("true") && !matches!(self.text(1), "?" | ":"));
        let weight = (!unweighted).then(|| self.expr()).transpose()?;
        if weight.is_some() && !self.eat(":") {
            return Err(self.expected_as("`:`", "a branch looks like `0.5 : (s'=1)`"));
        }
        let updates = if self.eat("true") { Vec::new() } else { self.list("&", Self::update)? };
        Ok(Branch { weight, updates, span: self.since(start) })
    }

    fn update(&mut self) -> Result<Definition> {
        self.between(["(", ")"], |cursor| {
            let name = cursor.name()?;
            if !cursor.eat("'") {
                return Err(cursor.expected_as(
                    "`'`",
                    format!("the new value is written with a prime: `({}'=...)`", name.text),
                ));
            }
            cursor.value_of(name)
        })
    }

    fn rewards(&mut self) -> Result<Rewards> {
        let name = self.quoted();
        let mut items = Vec::new();
        self.block("endrewards", |cursor| {
            let earner =
                if cursor.at("[") { Earner::Transition(cursor.action()?) } else { Earner::State };
            let guard = cursor.expr()?;
            cursor.expect(":")?;
            items.push(RewardItem { earner, guard, value: cursor.expr()? });
            cursor.end_last_statement("endrewards")
        })?;
        Ok(Rewards { name, items })
    }
}
