//! Points at which plain floats give the wrong verdict, so that `check` must not trust them.

use pmc_codegen::Float;

use crate::harness::assert_on;

#[test]
fn a_weight_that_cancels_is_not_trusted() {
    let model = "dtmc const double x; const double y; const double limit;
        module m s : [0..2]; [] s=0 -> x : (s'=1) + y : (s'=1) + 1-x-y : (s'=2); [] s>0 -> true; endmodule";
    // 1-x rounds up to 1, so floats alone find a chance that is about 1.6% too high.
    let assertions = "let p = Params { x: 0.5_f64.powi(56), y: 1.0 - 0.5_f64.powi(50), limit: 0.5_f64.powi(50) * 0.995 };
        assert!(p1::holds(&p));
        close(p1::value(&p), 0.5_f64.powi(50) - 0.5_f64.powi(56), 1e-15);
        assert_ne!(p1::check(&p), Ok(Verdict::Violated));";
    assert_on(model, &["P<=limit [ F s=2 ]"], |config| config, assertions);
}

#[test]
fn a_weight_that_underflows_is_not_trusted() {
    let model = "ctmc const double a; const double b; const double c;
        module m s : [0..2]; [] s=0 -> a*b*c : (s'=1) + 1e-12 : (s'=2); [] s>0 -> true; endmodule";
    // The rate is 1e-12, and on the way to it a product is 1e-50.
    let assertions =
        "for point in [[1e-25, 1e-25, 1e38], [1e38, 1e-25, 1e-25], [1e-25, 1e38, 1e-25]] {
            assert_ne!(p1::check(&Params::from_array(point)), Ok(Verdict::Holds));
        }";
    assert_on(model, &["P<=0.4 [ F s=1 ]"], |config| config.float(Float::F32), assertions);
}

#[test]
fn the_error_of_a_loop_is_allowed_for() {
    let model = "ctmc const double rate; const double limit;
        module m n : [0..9]; [] n<9 -> (9-n)*rate : (n'=n+1); [] n=9 -> true; endmodule";
    let assertions = "let (mut wrong, all) = (0, (1..200).map(|k| 2.0 + k as f64 / 100.0));
        for (rate, shift) in all.flat_map(|rate| [(rate, -1e-12), (rate, 1e-12)]) {
            let p = Params { rate, limit: (-f64::exp_m1(-rate)).powi(9) * (1.0 + shift) };
            wrong += usize::from(p1::holds(&p) != (shift > 0.0));
            assert_ne!(p1::check(&p), Ok(if shift > 0.0 { Verdict::Violated } else { Verdict::Holds }));
        }
        assert!(wrong > 0);";
    assert_on(model, &["P<=limit [ F<=1 n=9 ]"], |config| config.accuracy(1e-3), assertions);
}

#[test]
fn a_sign_that_is_only_rounding_is_not_trusted() {
    let model = "ctmc const double x; const double y; const double z; const double v;
        module m s : [0..1]; [] s=0 -> (1-x-y)*z - v : (s'=1); [] s=1 -> true; endmodule";
    // The rate is exactly 0.
    let assertions = "let [x, y, v] = [26, 18, 19].map(|bits| 0.5_f32.powi(bits));
        assert_ne!(p1::check(&Params { x, y: 1.0 - y, z: 0.5, v: v - x / 2.0 }), Ok(Verdict::Holds));";
    assert_on(model, &["P>0 [ F s=1 ]"], |config| config.float(Float::F32), assertions);
}

#[test]
fn a_short_series_allows_for_the_reward_that_it_leaves_out() {
    let model = "ctmc const double t; const double limit;
        module m s : [0..1]; [] true -> 1 : (s'=1-s); endmodule rewards s=0 : 1; s=1 : 0.9; endrewards";
    let assertions = "for (t, shift) in (100..600).flat_map(|k| [-1e-13, 1e-13].map(|shift| (k as f64 / 1e3, shift))) {
            let p = Params { t, limit: (0.95 * t - 0.025 * f64::exp_m1(-2.0 * t)) * (1.0 + shift) };
            assert_ne!(p1::check(&p), Ok(if shift > 0.0 { Verdict::Violated } else { Verdict::Holds }), \"{t}\");
        }";
    assert_on(model, &["R<=limit [ C<=t ]"], |config| config.accuracy(1e-3), assertions);
}
