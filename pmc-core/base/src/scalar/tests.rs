use num_rational::BigRational;
use pmc_seeded::seeded;
use proptest::prelude::*;

use super::modular::Field;
use super::{Binary, Float, Rational, Scalar};

fn big(value: &Rational) -> BigRational {
    let (numerator, denominator) = value.parts();
    BigRational::new(numerator, denominator)
}

/// Fractions on both sides of the size at which machine words overflow.
fn rational() -> impl Strategy<Value = Rational> {
    let integer = || prop_oneof![-20..20_i64, any::<i64>(), Just(i64::MIN), Just(i64::MAX)];
    (integer(), integer().prop_filter("a denominator", |d| *d != 0))
        .prop_map(|(n, d)| Rational::new(n.into(), d.into()))
}

proptest! {
    #![proptest_config(seeded(1_000))]

    #[test]
    fn short_fractions_behave_as_long_ones(a in rational(), b in rational()) {
        prop_assert_eq!(big(&(&a + &b)), big(&a) + big(&b));
        prop_assert_eq!(big(&(&a - &b)), big(&a) - big(&b));
        prop_assert_eq!(big(&(&a * &b)), big(&a) * big(&b));
        prop_assert_eq!(big(&a.floor()), big(&a).floor());
        prop_assert_eq!(a.cmp(&b), big(&a).cmp(&big(&b)));
        // Equal values must have one representation, or they would be different constants.
        prop_assert_eq!(&(&a + &b) - &b, a);
    }

    #[test]
    fn a_literal_encloses_its_constant_tightly(value in rational()) {
        for float in [Float::F32, Float::F64] {
            let literal = float.literal(&Scalar::Exact(value.clone()));
            let exact = |x: f64| BigRational::from_float(x).unwrap();
            prop_assert!(exact(literal.low) <= big(&value) && big(&value) <= exact(literal.high));
            prop_assert!(literal.high - literal.low <= 2.0 * float.rounding() * literal.value.abs());
        }
    }

    #[test]
    fn residues_follow_the_fractions(a in rational(), b in rational()) {
        let field = Field::FIRST;
        let x = field.of_rational(&a);
        let y = field.of_rational(&b);
        prop_assert_eq!(field.of_rational(&(&a * &b)), field.mul(x, y));
        prop_assert_eq!(field.of_rational(&(&a - &b)), field.sub(x, y));
    }
}

#[test]
fn powers_and_logarithms_are_exact_where_they_can_be() {
    let fraction = Scalar::fraction;
    assert_eq!(fraction(4, 9).pow(&fraction(-3, 2)), fraction(27, 8));
    assert_eq!(fraction(1, 8).log(&fraction(2, 1)), fraction(-3, 1));
    let root = fraction(2, 1).pow(&fraction(1, 2));
    let square = root.apply(Binary::Mul, &root).interval();
    assert!(square.low < 2.0 && 2.0 < square.high && square.high - square.low < 1e-13);
}
