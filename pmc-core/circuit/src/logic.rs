//! Truths: comparisons, and their connectives.

use pmc_base::scalar::Relation;
use rustc_hash::FxHashMap;

use super::{Binary, Circuit, Fingerprint, Mass, Node, Number, Op, Sort, Truth, Unary};

/// The truth table of each of the first six tests of a weight for 0.
const COLUMNS: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

/// Truth tables over the tests of the first six weights for 0. Formulas with equal tables share a
/// node, so they stay small however large the chain behind them is.
#[derive(Debug)]
pub struct TruthTables {
    tables: FxHashMap<Truth, u64>,
    by_table: FxHashMap<u64, Truth>,
    /// Each weight that has a column, with the truth table of its being 0.
    weights: Vec<(Fingerprint, u64)>,
}

impl TruthTables {
    pub fn new() -> Self {
        let constants = [(Truth::FALSE, 0), (Truth::TRUE, u64::MAX)];
        Self {
            tables: constants.into_iter().collect(),
            by_table: constants.into_iter().map(|(node, table)| (table, node)).collect(),
            weights: Vec::new(),
        }
    }

    fn table(&self, node: Truth) -> Option<u64> {
        self.tables.get(&node).copied()
    }
}

impl Circuit {
    /// Returns the node that already has this truth table, or else a node for `op`.
    fn tabled(&mut self, op: Op, table: Option<u64>) -> Truth {
        let Some(table) = table else { return Truth(self.intern(op)) };
        if let Some(&known) = self.truths.by_table.get(&table) {
            return known;
        }
        let truth = Truth(self.intern(op));
        self.truths.tables.insert(truth, table);
        self.truths.by_table.insert(table, truth);
        truth
    }

    pub fn not(&mut self, x: Truth) -> Truth {
        match self.op(x) {
            Op::Constant(_) => Truth::of(x == Truth::FALSE),
            Op::Unary(Unary::Not, inner) => Truth(inner),
            _ => self.tabled(Op::Unary(Unary::Not, x.0), self.truths.table(x).map(|table| !table)),
        }
    }

    pub fn and(&mut self, a: Truth, b: Truth) -> Truth {
        self.junction(Binary::And, a, b)
    }

    pub fn or(&mut self, a: Truth, b: Truth) -> Truth {
        self.junction(Binary::Or, a, b)
    }

    pub fn all(&mut self, truths: &[Truth]) -> Truth {
        Truth(self.balanced(Binary::And, truths))
    }

    pub fn any(&mut self, truths: &[Truth]) -> Truth {
        Truth(self.balanced(Binary::Or, truths))
    }

    /// `a & b` or `a | b`, simplified by the laws of identity, complement and absorption.
    pub(super) fn junction(&mut self, op: Binary, a: Truth, b: Truth) -> Truth {
        let (a, b) = (a.min(b), a.max(b));
        let absorbing = Truth::of(op == Binary::Or);
        let are_opposite = self.op(b) == Op::Unary(Unary::Not, a.0) && !self.is_inexact(a);
        if a == absorbing || b == absorbing || are_opposite {
            return absorbing;
        } else if self.is_constant(a) || a == b {
            return b;
        }
        if let Op::Binary(inner @ (Binary::And | Binary::Or), x, y) = self.op(b)
            && (x == a.0 || y == a.0)
        {
            return if inner == op { b } else { a };
        }
        let tables = self.truths.table(a).zip(self.truths.table(b));
        self.tabled(
            Op::Binary(op, a.0, b.0),
            tables.map(|(a, b)| if op == Binary::Or { a | b } else { a & b }),
        )
    }

    pub fn select_truth(&mut self, test: Truth, then: Truth, otherwise: Truth) -> Truth {
        if then == otherwise {
            return then;
        }
        let fails = self.not(test);
        let then = self.and(test, then);
        let otherwise = self.and(fails, otherwise);
        self.or(then, otherwise)
    }

    pub fn relate(&mut self, relation: Relation, a: Number, b: Number) -> Truth {
        match relation {
            Relation::Less => self.comparison(Binary::Less, a.0, b.0),
            Relation::LessOrEqual => self.comparison(Binary::LessOrEqual, a.0, b.0),
            Relation::Equal => self.comparison(Binary::Equal, a.0, b.0),
            Relation::Greater | Relation::GreaterOrEqual => self.relate(relation.mirrored(), b, a),
            Relation::NotEqual => {
                let equal = self.comparison(Binary::Equal, a.0, b.0);
                self.not(equal)
            }
        }
    }

    /// The truth of `a op b`, folded if both are constants that can be told apart.
    pub(super) fn comparison(&mut self, op: Binary, a: Node, b: Node) -> Truth {
        if let (Some(x), Some(y)) = (self.value(a), self.value(b)) {
            let relation = match op {
                Binary::Less => Relation::Less,
                Binary::LessOrEqual => Relation::LessOrEqual,
                _ => Relation::Equal,
            };
            match x.compare(y) {
                // What has no value is neither true nor false, so the comparison stays open.
                None => self.met_close_constants |= !x.is_nan() && !y.is_nan(),
                order => return Truth::of(relation.admits(order)),
            }
        } else if a == b && !self.is_inexact(a) {
            return Truth::of(op != Binary::Less);
        } else if op == Binary::Equal && b == Node::ZERO && self.sort(a) != Sort::Number {
            return self.is_zero(Mass(a));
        }
        Truth(self.intern(Op::Binary(op, a, b)))
    }

    /// Whether a mass, as computed, is 0. This takes one comparison, but an underflow also makes it
    /// true; `is_present` has no such fault.
    pub fn is_zero(&mut self, mass: Mass) -> Truth {
        let op = Op::Binary(Binary::Equal, mass.0, Node::ZERO);
        match self.op(mass) {
            _ if self.is_positive(mass) => Truth::FALSE,
            _ if mass == Mass::ZERO || self.sort(mass.0) == Sort::Truth => self.not(Truth(mass.0)),
            Op::ToMass(_)
                if !self.known.contains_key(&op) && self.truths.weights.len() < COLUMNS.len() =>
            {
                // A weight and its complement are never both 0.
                let complement =
                    self.fingerprint(Node::ONE).sub(self.fingerprint(mass), self.field);
                let excluded =
                    self.truths.weights.iter().find(|(fingerprint, _)| *fingerprint == complement);
                let table =
                    COLUMNS[self.truths.weights.len()] & !excluded.map_or(0, |(_, table)| *table);
                self.truths.weights.push((self.fingerprint(mass), table));
                self.tabled(op, Some(table))
            }
            _ => Truth(self.intern(op)),
        }
    }
}
