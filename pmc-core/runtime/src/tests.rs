//! Tests of the number types, mostly against exact rational arithmetic, and of the list of parts.

use num_rational::BigRational;
use pmc_seeded::seeded;
use proptest::prelude::*;

use super::PARTS;
use super::monitor::dwell::Dwell;
use super::number::elementary;
use super::number::interval::Interval;
use super::number::numeric::Numeric;
use super::number::scaled::Scaled;

fn exact(x: f64) -> BigRational {
    BigRational::from_float(x).unwrap()
}

fn encloses(interval: Interval, value: &BigRational) -> bool {
    (interval.low == f64::NEG_INFINITY || exact(interval.low) <= *value)
        && (interval.high == f64::INFINITY || *value <= exact(interval.high))
}

/// Any finite float, with extra weight on moderate numbers and small integers.
fn finite() -> impl Strategy<Value = f64> {
    use proptest::num::f64::*;
    prop_oneof![
        POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO,
        -2.0..2.0,
        (-9..9).prop_map(f64::from)
    ]
}

proptest! {
    #![proptest_config(seeded(2_000))]

    #[test]
    fn signed_arithmetic_encloses_the_exact_result(a in finite(), b in finite()) {
        let [x, y] = [a, b].map(Interval::exact);
        prop_assert!(encloses(x.add(y), &(exact(a) + exact(b))));
        prop_assert!(encloses(x.sub(y), &(exact(a) - exact(b))));
        prop_assert!(encloses(x.mul(y), &(exact(a) * exact(b))));
        prop_assert!(b == 0.0 || encloses(x.div(y), &(exact(a) / exact(b))));
    }

    #[test]
    fn masses_are_enclosed_through_underflow_and_overflow(a in finite(), b in finite(), c in finite()) {
        let [x, y, z] = [a, b, c].map(|number| Interval::exact(number.abs()).to_mass(0.0));
        let [a, b, c] = [a, b, c].map(|number| exact(number.abs()));
        let to_number = |mass: Interval| mass.to_number(1.1 * f64::EPSILON, f64::INFINITY);
        prop_assert!(encloses(to_number(x.mass_mul(y).mass_add(z)), &(&a * &b + &c)));
        prop_assert!(z.high == 0.0 || encloses(to_number(x.mass_mul(y).mass_div(z)), &(a * b / c)));
    }

    #[test]
    fn dwell_times_add_as_floats_do(a in finite(), b in finite()) {
        let [a, b] = [a, b].map(|time| if time.is_normal() { time.abs() } else { 0.0 });
        let sum = Dwell::of(a).unwrap().add(Dwell::of(b).unwrap());
        prop_assert_eq!(Dwell::of(a).unwrap().0, a.to_bits());
        prop_assert!(sum.0.abs_diff((a + b).min(f64::MAX).to_bits()) <= 1);
        prop_assert_eq!(sum.real().to_bits(), sum.0);
    }

    #[test]
    fn scaled_masses_are_enclosed_to_their_last_digits(a in finite(), b in finite(), c in finite()) {
        prop_assume!([a, b, c].iter().all(|number| number.is_normal()));
        let [x, y, z] = [a, b, c].map(|number| Scaled::<Interval>::exact(number.abs()));
        let [a, b, c] = [a, b, c].map(|number| exact(number.abs()));
        let part = x.mass_mul(y);
        let want = &a * &b / (&a * &b + &c * &c);
        let share = part.mass_share(part.mass_add(z.mass_mul(z))).to_number(3.0 * f64::EPSILON, 1.0).plain();
        prop_assert!(encloses(share, &want));
        prop_assert!(share.high - share.low <= 1e-14 * share.high + f64::MIN_POSITIVE);
    }

    #[test]
    fn elementary_functions_are_within_their_stated_error(x in finite(), power in -700.0..700.0) {
        let agrees = |got: f64, want: f64| got == want || (got - want).abs() <= 4.0 * f64::EPSILON * want.abs();
        prop_assert_eq!(elementary::floor(x), x.floor());
        prop_assert!(agrees(elementary::ln(x.abs()), x.abs().ln()));
        prop_assert!(agrees(elementary::exp(power), f64::exp(power)));
    }
}

#[test]
fn a_part_uses_only_those_before_it() {
    for (index, part) in PARTS.iter().enumerate() {
        let imports =
            part.text.lines().filter(|line| line.starts_with("use ") && !line.contains("core::"));
        for later in &PARTS[index..] {
            assert!(
                !imports.clone().any(|line| line.contains(&format!("::{}::", later.name))),
                "{} uses {}",
                part.name,
                later.name
            );
        }
    }
}

#[test]
fn a_jet_takes_the_limit_of_0_over_0() {
    use super::number::jet::Jet;
    // t / (2t + 3t²) is 1/2 - 3t/4 + ...
    let step = Jet::param(0.0, 1.0);
    let whole = step.mul(Jet::exact(2.0).add(step.mul(Jet::exact(3.0))));
    assert_eq!((step.div(whole).ends().0, step.div(whole).slope()), (0.5, -0.75));
    assert!(Jet::exact(1.0).div(step).slope().is_nan());
}

#[test]
fn full_counters_are_halved_and_keep_their_ratio() {
    use super::monitor::estimator::{Estimator, FULL};
    let mut estimator = Estimator { counts: [FULL / 4, FULL / 4 * 3], ..Estimator::NEW };
    estimator.observe(1, 0..2);
    assert_eq!(estimator.counts, [FULL / 8, FULL / 8 * 3 + (1 << 32)]);
}

#[test]
fn operations_are_listed_by_their_codes() {
    use super::number::op::{Binary, Unary};
    assert!(Binary::ALL.iter().enumerate().all(|(code, &op)| op as usize == code));
    assert!(Unary::ALL.iter().enumerate().all(|(code, &op)| op as usize == code));
}

#[test]
fn a_wide_exponent_keeps_the_error_of_a_loop() {
    let value = Scaled::new(Interval::exact(0.5), 0);
    let (low, high) = value.widen(0.125, 0.25).ends();
    assert!((0.43..=0.4375).contains(&low) && (0.8125..0.85).contains(&high), "{low} {high}");
}
