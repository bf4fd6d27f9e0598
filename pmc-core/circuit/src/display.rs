//! Circuits as text, in PRISM's notation.

use rustc_hash::FxHashMap;

use super::{Binary, Circuit, Handle, Node, Op, Unary};

/// How tightly the outermost operator of a text binds.
type Binding = u8;
const ATOM: Binding = 9;

/// Longer texts are cut, since shared nodes can make them exponentially long.
const LONGEST: usize = 200;

impl Circuit {
    /// A node as one expression. `names` has the name of each parameter.
    pub fn display(&self, root: impl Handle, names: &[String]) -> String {
        let mut texts = FxHashMap::default();
        for node in self.cone(&[root]) {
            let (text, binding) = self.text(node, names, &texts);
            texts.insert(
                node,
                if text.len() > LONGEST { ("...".to_owned(), ATOM) } else { (text, binding) },
            );
        }
        texts[&root.node()].0.clone()
    }

    /// The cone of a node as one assignment for each operation. The last line gives the result.
    pub fn listing(&self, root: Node, names: &[String]) -> Vec<String> {
        let mut lines = Vec::new();
        let mut texts = FxHashMap::default();
        for node in self.cone(&[root]) {
            let mut text = self.text(node, names, &texts);
            if self.own_operations(node) > 0 && !matches!(self.op(node), Op::ToMass(_)) {
                let name = format!("t{}", lines.len() + 1);
                lines.push(format!("{name} = {}", text.0));
                text = (name, ATOM);
            }
            texts.insert(node, text);
        }
        lines.push(format!("result = {}", texts[&root].0));
        lines
    }

    /// The text of a node, from the `texts` of its operands.
    fn text(
        &self,
        node: Node,
        names: &[String],
        texts: &FxHashMap<Node, (String, Binding)>,
    ) -> (String, Binding) {
        let at_least = |operand: Node, needed: Binding| match &texts[&operand] {
            (text, binding) if *binding < needed => format!("({text})"),
            (text, _) => text.clone(),
        };
        let function = |name: &str, operands: &[Node]| {
            let operands: Vec<String> =
                operands.iter().map(|&operand| at_least(operand, 0)).collect();
            (format!("{name}({})", operands.join(", ")), ATOM)
        };
        match self.op(node) {
            Op::Constant(index) => (self.constants[index as usize].to_string(), ATOM),
            Op::Param(index) => (names[index as usize].clone(), ATOM),
            Op::ToMass(x) | Op::ToNumber { mass: x, .. } => texts[&x].clone(),
            Op::Unary(Unary::Not, x) => (format!("!{}", at_least(x, ATOM)), 3),
            Op::Unary(op, x) => function(&format!("{op:?}").to_lowercase(), &[x]),
            Op::Binary(op, a, b) => {
                let (symbol, binding) = match op {
                    Binary::Min => return function("min", &[a, b]),
                    Binary::Max => return function("max", &[a, b]),
                    Binary::Or => (" | ", 1),
                    Binary::And => (" & ", 2),
                    Binary::Less => ("<", 4),
                    Binary::LessOrEqual => ("<=", 4),
                    Binary::Equal => ("=", 4),
                    Binary::Add | Binary::MassAdd => ("+", 5),
                    Binary::Sub => ("-", 5),
                    Binary::Mul | Binary::MassMul => ("*", 6),
                    Binary::Div | Binary::MassDiv | Binary::MassShare => ("/", 6),
                };
                let right = binding + Binding::from(!matches!(symbol, "+" | "*"));
                (format!("{}{symbol}{}", at_least(a, binding), at_least(b, right)), binding)
            }
            Op::Select(test, a, b) | Op::BoundarySelect(test, a, b) => {
                (format!("{} ? {} : {}", at_least(test, 1), at_least(a, 1), at_least(b, 0)), 0)
            }
            Op::Call(index) => {
                let call = self.call_at(index);
                function(&call.kernel.describe().name(), &call.weights)
            }
            Op::Output(call, index) => (format!("{}[{index}]", at_least(call, ATOM)), ATOM),
        }
    }
}
