//! Fingerprints: a normal form that tells that `p + (1-p)` is 1 without expanding anything.
//!
//! A node's fingerprint is its value at two pseudo-random points, modulo a 62-bit prime. Anything but
//! field arithmetic counts as an unknown of its own. Two different functions of degree d share a
//! fingerprint with a chance of about (d / 2⁶²)² (Schwartz and Zippel), and two different constants with
//! one of about 2⁻⁶¹ for each 62 bits of their length. The prime and the points are derived from the
//! whole input, so these chances hold for a model that is written to collide, too.

use pmc_base::scalar::Scalar;
use pmc_base::scalar::modular::Field;
use rustc_hash::FxHashMap;

use super::{Binary, Circuit, Node, Number, Op};

/// The values of a function at the two points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fingerprint([u64; 2]);

impl Fingerprint {
    pub const ZERO: Self = Self([0; 2]);

    fn zip(self, other: Self, op: impl Fn(u64, u64) -> u64) -> Self {
        Self([op(self.0[0], other.0[0]), op(self.0[1], other.0[1])])
    }

    #[inline]
    pub fn add(self, other: Self, field: Field) -> Self {
        self.zip(other, |a, b| field.add(a, b))
    }

    pub fn sub(self, other: Self, field: Field) -> Self {
        self.zip(other, |a, b| field.sub(a, b))
    }

    #[inline]
    pub fn mul(self, other: Self, field: Field) -> Self {
        self.zip(other, |a, b| field.mul(a, b))
    }

    /// The fingerprint of a fresh unknown for each `number`, distinct from the unknowns of nodes.
    #[inline]
    pub fn of_symbol(number: u32, field: Field) -> Self {
        Self([0, 1].map(|point| field.scatter((1 << 40) + 2 * u64::from(number) + point)))
    }

    /// Whether the function has the same value at both points, and so is taken for a constant.
    pub fn is_constant(self) -> bool {
        self.0[0] == self.0[1]
    }
}

impl Circuit {
    pub(super) fn fingerprint_of(&self, op: Op, node: Node) -> Fingerprint {
        let field = self.field;
        let unknown =
            || Fingerprint([0, 1].map(|point| field.scatter(2 * u64::from(node.0) + point)));
        match op {
            Op::Constant(index) => match &self.constants[index as usize] {
                Scalar::Exact(value) => Fingerprint([field.of_rational(value); 2]),
                Scalar::Near(_) => unknown(),
            },
            Op::ToMass(x) => self.fingerprint(x),
            Op::Binary(op, a, b) => {
                let a = self.fingerprint(a);
                let b = self.fingerprint(b);
                match op {
                    Binary::Add | Binary::MassAdd => a.add(b, field),
                    Binary::Sub => a.sub(b, field),
                    Binary::Mul | Binary::MassMul => a.mul(b, field),
                    Binary::Div if b != Fingerprint::ZERO => {
                        a.zip(b, |a, b| field.mul(a, field.inverse(b)))
                    }
                    _ => unknown(),
                }
            }
            _ => unknown(),
        }
    }

    /// The first number seen here that is the same function as `number`.
    pub fn canonical(&mut self, number: Number) -> Number {
        if self.is_constant(number) {
            return number;
        }
        if let Some(&known) = self.by_fingerprint.get(&self.fingerprint(number)) {
            return known;
        }
        let simplest = self.as_constant(number.0).unwrap_or(number);
        self.by_fingerprint.insert(self.fingerprint(number), simplest);
        simplest
    }

    /// The constant that a node equals everywhere, if it does.
    pub(super) fn as_constant(&mut self, node: Node) -> Option<Number> {
        use Binary::*;
        if !self.fingerprint(node).is_constant() {
            return None;
        } else if self.fingerprint(node) == self.fingerprint(Node::ONE) {
            return Some(Number::ONE);
        }
        // Any values will do for the unknowns.
        let is_unknown = |node| {
            !matches!(
                self.op(node),
                Op::ToMass(_) | Op::Binary(Add | Sub | Mul | Div | MassAdd | MassMul, ..)
            )
        };
        let mut values: FxHashMap<Node, Scalar> = FxHashMap::default();
        for inner in self.cone_until(&[node], is_unknown) {
            let value = match self.op(inner) {
                _ if is_unknown(inner) => {
                    let exact = self.value(inner).filter(|value| value.exact().is_some());
                    exact.cloned().unwrap_or(Scalar::fraction(i64::from(inner.0) + 2, 1_009))
                }
                Op::Binary(op, a, b) => values[&a].apply(op, &values[&b]).shortened(),
                Op::ToMass(x) => values[&x].clone(),
                _ => return None,
            };
            values.insert(inner, value);
        }
        let value = values.remove(&node).filter(|value| value.exact().is_some())?;
        Some(self.constant(value))
    }
}
