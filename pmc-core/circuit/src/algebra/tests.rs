use pmc_seeded::seeded;
use proptest::prelude::*;

use super::factor::factors;
use super::gcd::gcd;
use super::interpolate::interpolate;
use super::{FieldOp, FieldProgram, Fuel, Monomial, Poly};

fn plenty() -> Fuel {
    Fuel(100_000_000)
}

fn product<'a>(polys: impl IntoIterator<Item = &'a Poly>) -> Poly {
    polys.into_iter().fold(Poly::constant(1), |all, poly| all.mul(poly, &mut plenty()).unwrap())
}

/// In three variables, and not constant.
fn poly() -> impl Strategy<Value = Poly> {
    let term = (prop::collection::vec(0..3_u32, 3), -9..9_i64);
    let terms = prop::collection::vec(
        term.prop_map(|(exponents, c)| (Monomial::new(exponents), c.into())),
        1..4,
    );
    terms.prop_map(Poly::from_iter).prop_filter("not constant", |poly| !poly.is_constant())
}

/// Adds the steps that compute a polynomial, and gives the number of the last.
fn spell(poly: &Poly, steps: &mut Vec<FieldOp>) -> usize {
    let mut push = |step: FieldOp| {
        steps.push(step);
        steps.len() - 1
    };
    let mut sum = push(FieldOp::Constant(0.into()));
    for (monomial, coefficient) in poly.terms() {
        let mut term = push(FieldOp::Constant(coefficient.clone().into()));
        for variable in
            monomial.powers().flat_map(|(variable, exponent)| (0..exponent).map(move |_| variable))
        {
            let factor = push(FieldOp::Variable(variable));
            term = push(FieldOp::Mul(term, factor));
        }
        sum = push(FieldOp::Add(sum, term));
    }
    sum
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn the_gcd_divides_both_and_has_what_they_share(shared in poly(), a in poly(), b in poly()) {
        let (a, b) = (product([&shared, &a]), product([&shared, &b]));
        let divisor = gcd(&a, &b, &mut plenty()).unwrap();
        prop_assert!(a.div(&divisor, &mut plenty()).is_some() && b.div(&divisor, &mut plenty()).is_some());
        prop_assert!(divisor.div(&shared.primitive().1, &mut plenty()).is_some());
    }

    #[test]
    fn a_product_is_taken_apart(a in poly(), b in poly()) {
        let whole = product([&a, &b]).primitive().1;
        let parts = factors(&whole, &mut plenty());
        prop_assert!(parts.len() >= 2);
        prop_assert_eq!(product(&parts).primitive().1, whole);
    }

    #[test]
    fn interpolation_recovers_a_fraction_without_its_common_factor(shared in poly(), a in poly(), b in poly()) {
        let mut steps = Vec::new();
        let (above, below) = (spell(&product([&a, &shared]), &mut steps), spell(&product([&b, &shared]), &mut steps));
        steps.push(FieldOp::Div(above, below));
        let fraction = interpolate(&FieldProgram { field: pmc_base::scalar::Field::FIRST, variables: 3, steps }, 1_000, &mut plenty()).unwrap();
        let [above, below] = [1, -1].map(|side| fraction.expanded(side, &mut plenty()).unwrap());
        let (numerator, denominator) = fraction.scale.parts();
        prop_assert_eq!(product([&above, &b]).scaled(&numerator), product([&below, &a]).scaled(&denominator));
        prop_assert!(b.div(&below, &mut plenty()).is_some());
    }
}
