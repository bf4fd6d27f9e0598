//! Whether the exact value of a mass is above 0. This follows which weights are present and multiplies
//! nothing, so no underflow can falsify it.

use pmc_base::scalar::Relation;

use super::{Binary, Circuit, Handle, Mass, Node, Number, Op, Sort, Truth, Unary};

impl Circuit {
    /// The truth that the exact value of a mass is above 0. It also takes a solver's result, which
    /// is a mass converted to a number.
    pub fn is_present(&mut self, mass: impl Handle) -> Truth {
        let is_leaf = |node: Node| {
            let is_compound = match self.op(node) {
                Op::Binary(Binary::Equal, ..) => self.tested_mass(node).is_some(),
                Op::Binary(op, ..) => {
                    self.sort(node) == Sort::Mass || matches!(op, Binary::And | Binary::Or)
                }
                Op::Unary(op, _) => op == Unary::Not,
                op => matches!(
                    op,
                    Op::ToNumber { .. } | Op::Select(..) | Op::BoundarySelect(..) | Op::ToMass(_)
                ),
            };
            !is_compound
                || self.is_positive(node)
                || self.presence.contains_key(&node)
                || self.is_weight(node)
        };
        for node in self.cone_until(&[mass], is_leaf) {
            if !self.presence.contains_key(&node) {
                let present = self.presence_of(node);
                self.presence.insert(node, present);
            }
        }
        self.presence[&mass.node()]
    }

    /// The mass that a node tests for 0, if it is such a test.
    pub fn tested_mass(&self, node: Node) -> Option<Node> {
        match self.op(node) {
            Op::Binary(Binary::Equal, mass, Node::ZERO) if self.sort(mass) == Sort::Mass => {
                Some(mass)
            }
            _ => None,
        }
    }

    /// Whether this is where a number from the model, not an earlier result, becomes a mass.
    fn is_weight(&self, node: Node) -> bool {
        matches!(self.op(node), Op::ToMass(x) if !self.is_result(x))
    }

    /// Whether a number is a solver's result, or selects one.
    fn is_result(&self, number: Node) -> bool {
        match self.op(number) {
            Op::ToNumber { .. } | Op::BoundarySelect(..) => true,
            Op::Select(_, a, b) => self.is_result(a) || self.is_result(b),
            _ => false,
        }
    }

    /// The presence of a node whose operands' presence is known.
    fn presence_of(&mut self, node: Node) -> Truth {
        let presence = |circuit: &Self, operand: Node| circuit.presence[&operand];
        match self.op(node) {
            _ if self.is_positive(node) => Truth::TRUE,
            Op::Unary(Unary::Not, x) => self.not(presence(self, x)),
            Op::Binary(Binary::Equal, x, _) if self.tested_mass(node).is_some() => {
                self.not(presence(self, x))
            }
            Op::ToMass(x) if self.sort(x) == Sort::Truth => Truth(x),
            Op::ToMass(x) if self.is_weight(node) => self.weight_presence(Mass(node), x),
            Op::Binary(Binary::MassAdd | Binary::Or, a, b) => {
                self.or(presence(self, a), presence(self, b))
            }
            Op::Binary(Binary::MassMul | Binary::And, a, b) => {
                self.and(presence(self, a), presence(self, b))
            }
            Op::Binary(Binary::Max, a, b) if self.sort(node) == Sort::Mass => {
                self.or(presence(self, a), presence(self, b))
            }
            Op::Binary(Binary::Min, a, b) if self.sort(node) == Sort::Mass => {
                self.and(presence(self, a), presence(self, b))
            }
            Op::Binary(Binary::MassDiv | Binary::MassShare, x, _)
            | Op::ToMass(x)
            | Op::ToNumber { mass: x, .. } => presence(self, x),
            Op::Select(test, a, b) | Op::BoundarySelect(test, a, b) => {
                self.select_truth(Truth(test), presence(self, a), presence(self, b))
            }
            Op::Output(call, index) => self.output_presence(node, call, index),
            _ if self.sort(node) == Sort::Truth => Truth(node),
            _ => self.relate(Relation::NotEqual, Number(node), Number::ZERO),
        }
    }

    /// The presence of `weight`, the mass of `number`. A product can underflow, so its factors are
    /// tested one by one.
    fn weight_presence(&mut self, weight: Mass, number: Node) -> Truth {
        if !self.cancels(number)
            && matches!(self.op(number), Op::Binary(Binary::Mul | Binary::Div, ..))
        {
            return self.is_not_zero(number);
        }
        let is_zero = self.is_zero(weight);
        self.not(is_zero)
    }

    fn is_not_zero(&mut self, number: Node) -> Truth {
        match self.op(number) {
            Op::Binary(Binary::Mul, a, b) => {
                let first = self.is_not_zero(a);
                let second = if a == b { first } else { self.is_not_zero(b) };
                self.and(first, second)
            }
            Op::Binary(Binary::Div, a, _) => self.is_not_zero(a),
            _ => self.relate(Relation::NotEqual, Number(number), Number::ZERO),
        }
    }
}
