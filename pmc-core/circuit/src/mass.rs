//! Masses: their arithmetic, and the ways from a number to one and back.

use pmc_base::lean::*;
use pmc_base::scalar::Scalar;

use super::{Binary, Circuit, Handle, Margin, Mass, Method, Node, Number, Op, Sort, Truth, nodes};

impl Circuit {
    pub fn constant_mass(&mut self, value: Scalar) -> Mass {
        debug_assert!(!value.is_negative(), "{value} is no mass");
        Mass(self.constant(value).0)
    }

    pub fn sum(&mut self, a: impl Into<Mass>, b: impl Into<Mass>) -> Mass {
        Mass(self.binary(Binary::MassAdd, a.into().0, b.into().0))
    }

    pub fn product(&mut self, a: impl Into<Mass>, b: impl Into<Mass>) -> Mass {
        Mass(self.binary(Binary::MassMul, a.into().0, b.into().0))
    }

    pub fn quotient(&mut self, a: Mass, b: Mass) -> Mass {
        Mass(self.binary(Binary::MassDiv, a.0, b.0))
    }

    /// A quotient that is at most 1, since `part` is a term of `whole`.
    pub fn share(&mut self, part: Mass, whole: Mass) -> Mass {
        Mass(self.binary(Binary::MassShare, part.0, whole.0))
    }

    /// The sum, pairwise.
    pub fn sum_all(&mut self, terms: &[Mass]) -> Mass {
        Mass(self.balanced(Binary::MassAdd, terms))
    }

    /// The sum, with constants and equal terms collected.
    pub fn total_mass(&mut self, terms: &[Mass]) -> Mass {
        Mass(self.collected(Binary::MassAdd, terms))
    }

    pub fn product_all(&mut self, factors: &[Mass]) -> Mass {
        Mass(self.balanced(Binary::MassMul, factors))
    }

    pub fn mass_power(&mut self, base: Mass, exponent: u64) -> Mass {
        Mass(self.whole_power(Binary::MassMul, base.0, exponent))
    }

    /// It is 0 if there are none.
    pub fn least_mass(&mut self, masses: &[Mass]) -> Mass {
        self.extreme_mass(false, masses)
    }

    /// The greatest or the least. It adds no error.
    pub fn extreme_mass(&mut self, is_greatest: bool, masses: &[Mass]) -> Mass {
        // The result has the sort of its operands.
        let as_mass = |&mass: &Mass| match self.sort(mass.0) {
            Sort::Truth if masses.len() > 1 => self.intern(Op::ToMass(mass.0)),
            _ => mass.0,
        };
        let operands: Vec<Node> = masses.iter().map_vec(as_mass);
        Mass(self.balanced(if is_greatest { Binary::Max } else { Binary::Min }, &operands))
    }

    /// Compares masses as they are computed, without their margins. That is enough for a range test.
    pub fn is_at_most(&mut self, a: Mass, b: Mass) -> Truth {
        self.comparison(Binary::LessOrEqual, a.0, b.0)
    }

    /// The mass of a number that is not negative at any valid point.
    pub fn mass(&mut self, number: Number) -> Mass {
        if let Some(&known) = self.masses.get(&number) {
            return known;
        }
        let mass = match self.op(number) {
            Op::Constant(index) => {
                self.constant_mass(self.constants[index as usize].apply(Binary::Max, &Scalar::ZERO))
            }
            _ if self.sort(number.0) == Sort::Truth => Mass(number.0),
            Op::Binary(op @ (Binary::Add | Binary::Mul | Binary::Div), a, b)
                if self.is_not_negative(a) && self.is_not_negative(b) =>
            {
                let (a, b) = (self.mass(Number(a)), self.mass(Number(b)));
                match op {
                    Binary::Add => self.sum(a, b),
                    Binary::Mul => self.product(a, b),
                    _ => self.quotient(a, b),
                }
            }
            _ => Mass(self.intern(Op::ToMass(number.0))),
        };
        self.masses.insert(number, mass);
        mass
    }

    /// The number of a mass, with the margin that follows from its operations.
    pub fn number(&mut self, mass: Mass, is_probability: bool) -> Number {
        self.number_in_range(mass, f64::INFINITY, is_probability, Truth::TRUE)
    }

    /// The same for a mass that plain floats get right only where `in_range` holds. `error` is another
    /// bound on its relative error, and the tighter one is used.
    pub fn number_in_range(
        &mut self,
        mass: Mass,
        error: f64,
        is_probability: bool,
        in_range: Truth,
    ) -> Number {
        if self.is_constant(mass) {
            return if is_probability {
                self.min(Number(mass.0), Number::ONE)
            } else {
                Number(mass.0)
            };
        }
        let margin = Margin::new(error.min(self.error(mass)));
        Number(self.intern(Op::ToNumber { mass: mass.0, margin, is_probability, in_range }))
    }

    /// A result that is known to be a probability, though its solver was not told so.
    pub fn at_most_one(&mut self, result: Number) -> Number {
        match self.op(result) {
            Op::ToNumber { mass, margin, in_range, .. } => {
                Number(self.intern(Op::ToNumber { mass, margin, is_probability: true, in_range }))
            }
            Op::Constant(_) => self.min(result, Number::ONE),
            _ => result,
        }
    }

    /// The truths that must all hold for plain floats to get the roots right. Those of the nodes
    /// where `is_known` holds are left out.
    pub fn range_tests(&self, roots: &[impl Handle], is_known: &dyn Fn(Node) -> bool) -> Vec<Node> {
        let test = |node: Node| match self.op(node) {
            Op::ToNumber { in_range, .. } if in_range != Truth::TRUE && !is_known(node) => {
                Some(in_range.0)
            }
            _ => None,
        };
        let mut tests: Vec<Node> =
            self.cone_until(roots, is_known).into_iter().filter_map_vec(test);
        tests.sort_unstable();
        tests.dedup();
        tests
    }

    /// Records a truth that is as good as a range test, and holds at all but extreme points. It is
    /// false if there is none.
    pub fn add_second_test(&mut self, test: Truth, second: Truth) {
        // Two results can share a test, and each then needs its own second one.
        let known = self.second_tests.get(&test).copied().unwrap_or(Truth::TRUE);
        let both = self.and(known, second);
        self.second_tests.insert(test, both);
    }

    pub fn second_test(&self, test: Node) -> Option<Node> {
        self.second_tests
            .get(&Truth(test))
            .map(|second| second.0)
            .filter(|&second| second != Node::ZERO)
    }

    /// The roots, and their `range_tests`.
    pub fn with_range_tests(&self, roots: &[impl Handle]) -> Vec<Node> {
        [nodes(roots), self.range_tests(roots, &|_| false)].concat()
    }

    /// The relative distance from a bound within which a verdict on `truth` can be TooClose, if no
    /// weight cancels and nothing underflows. None if it compares no result.
    pub fn verdict_margin(&self, truth: Node) -> Option<f64> {
        let margin = |node: Node| {
            if let Op::ToNumber { margin, .. } = self.op(node) {
                Some(margin.get().into())
            } else {
                None
            }
        };
        let widest: f64 = self.cone(&[truth]).into_iter().filter_map(margin).reduce(f64::max)?;
        // A deadline has an absolute error instead.
        let calls = self.calls_of(&[truth]);
        let relative =
            calls.iter().filter(|(_, call)| !matches!(call.kernel.method, Method::Deadline { .. }));
        let accuracies: Vec<f64> =
            relative.filter_map_vec(|(_, call)| Some(call.kernel.timing()?.accuracy));
        // The loss of a cut has a loop of its own, whose few digits hardly matter.
        let accuracy = accuracies.iter().copied().reduce(f64::min).unwrap_or(0.0);
        // An enclosure is twice its margin wide. Applying that, and enclosing the bound, add the rest.
        Some(2.0 * accuracy * accuracies.len() as f64 + 2.0 * widest + 10.0 * self.float.rounding())
    }
}
