//! Continuous time, where there is a closed form or a second method to compare with.

use std::num::NonZeroU32;

use pmc_codegen::{Config, Float, RewardMethod};
use pmc_macros::verify;

use crate::harness::{assert_close, generate, model_file, run};

pmc_macros::model!(mod unit = "models/unit.sm", "models/unit.props", with gradient);

#[test]
fn a_tiny_probability_keeps_its_digits() {
    let (fail, t) = (1e-13, 10.0);
    assert_close(verify!("models/unit.sm", "P=? [ F<=t !up ]"), 1e-12 - 5e-25, 1e-8);
    assert_close(verify!("models/unit.sm", "P=? [ G<=t up ]", fail = 20), f64::exp(-200.0), 1e-8);
    assert_close(
        verify!("models/unit.sm", "P=? [ F<=t !up ]", float f32, fail = 1e-13, t = 10.0).into(),
        1e-12,
        1e-5,
    );
    assert!(!verify!("models/unit.sm", "P>=1 [ G<=t up ]", fail = 1e-300));
    assert!(verify!("models/unit.sm", "P>=1 [ G<=t up ]", t = 0));
}

#[test]
fn a_long_time_is_squared_and_one_past_the_limit_is_an_error_value() {
    let (fail, repair) = (1.0, 3.0);
    assert_close(verify!("models/unit.sm", "P=? [ F[t,t] up ]", t = 1e9), 0.75, 1e-12);
    assert_close(verify!("models/unit.sm", "R=? [ C<=t ]", t = 1e9), 0.75e9 + 0.0625, 1e-12);
    assert!(verify!("models/unit.sm", "P=? [ F[t,t] up ]", t = 1e15).is_nan());
    assert!(!verify!("models/unit.sm", "!P>0.5 [ F[t,t] up ]", t = 1e15));
    assert!(verify!("models/unit.sm", "P=? [ F[t,2] up ]", t = 3).is_nan());
    assert!(verify!("models/unit.sm", "S=? [ up ]", fail = -1).is_nan());
    let p = unit::Params { fail, repair, t: 1e300 };
    assert_eq!(unit::available::check(&p), Ok(unit::Verdict::TooClose));
}

#[test]
fn a_chain_too_large_to_square_stops_once_it_has_settled() {
    // A ladder with a way back to its foot from every rung, which makes the long run geometric.
    let model = "ctmc const double t; module m s : [0..99];
        [] true -> 9 : (s'=min(s+1, 99)) + 1 : (s'=0); endmodule rewards s=1 : 1; endrewards";
    let properties = ["P=? [ F[t,t] s=1 ]", "R=? [ C<=t ]"];
    let code =
        generate(model, |config| properties.into_iter().fold(config, Config::property)).unwrap();
    assert!(!code.contains("may_square: true"));
    let output = run(
        code,
        "let p = &Params { t: 1e4 }; print!(\"{} {}\", p1::value(&Params { t: 1e9 }), p2::value(p));",
    );
    let [at, share] =
        output.split(' ').map(|number| number.parse().unwrap()).collect::<Vec<f64>>()[..]
    else {
        panic!("{output}")
    };
    assert_close(at, 0.09, 1e-8);
    assert_close(share, 900.0 + 0.072, 1e-8);
}

#[test]
fn the_gradient_of_a_timed_value() {
    let p @ unit::Params { fail, repair, t } = unit::Params { fail: 0.2, repair: 1.5, t: 0.7 };
    let (total, decay) = (fail + repair, f64::exp(-(fail + repair) * t));
    let gradient = unit::available::gradient(&p);
    assert_close(gradient.t, -fail * decay, 1e-6);
    assert_close(
        gradient.repair,
        fail / total.powi(2) * (1.0 - decay) - fail / total * t * decay,
        1e-6,
    );
}

#[test]
fn performability_has_its_closed_form_and_its_atom() {
    // Without repair, the time up is exponential until the mission ends.
    let (fail, repair, t) = (0.3, 0.0, 5.0);
    assert_close(
        verify!("models/unit.sm", "P=? [ true U[t,t],{1}<=2 true ]"),
        1.0 - f64::exp(-0.6),
        1e-8,
    );
    assert_close(verify!("models/unit.sm", "P=? [ true U[t,t],{1}<=t true ]"), 1.0, 1e-8);
    assert!(verify!("models/unit.sm", "P<=0 [ true U[t,t],{1}<=2 up ]"));
    const { assert!(verify!("models/unit.sm", "P<=0 [ F<=1,{1}<=0 !up ]", const fail = 1)) };
    assert_close(verify!("models/unit.sm", "P=? [ G<=t,{1}<=2 up ]"), f64::exp(-0.6), 1e-8);
    assert_close(verify!("models/unit.sm", "P=? [ F<=t,{1}<=9 !up ]"), 1.0 - f64::exp(-1.5), 1e-8);
}

#[test]
fn the_approximations_approach_sericola_and_promise_nothing() {
    let count = |count| NonZeroU32::new(count).unwrap();
    let answer = |method: RewardMethod| {
        let config = Config::new(model_file("tmr.sm")).constant("N", 3).reward_method(method);
        let code =
            config.property("P<=0.6 [ true U[4,4],{\"procs\"}<=9 true ]").generate().unwrap();
        let output = run(
            code,
            "let p = &Params::from_array([0.3, 1.0, 0.05, 0.2]); print!(\"{} {:?}\", p1::value(p), p1::check(p).unwrap());",
        );
        let (value, verdict) = output.split_once(' ').unwrap();
        (value.parse::<f64>().unwrap(), verdict.to_owned())
    };
    let (truth, verdict) = answer(RewardMethod::Sericola);
    assert_eq!(verdict, "Holds");
    for method in [RewardMethod::Erlang, RewardMethod::Discretised] {
        let [(coarse, _), (fine, verdict)] = [40, 400].map(|size| answer(method(count(size))));
        assert!(
            (fine - truth).abs() < (coarse - truth).abs().min(0.01),
            "{coarse} and {fine} for {truth}"
        );
        assert_eq!(verdict, "TooClose");
    }
}

#[test]
fn an_accuracy_beyond_the_float_is_refused() {
    let config =
        Config::new(model_file("unit.sm")).properties(model_file("unit.props")).accuracy(1e-9);
    assert!(config.generate().is_ok());
    assert!(
        config
            .float(Float::F32)
            .generate()
            .unwrap_err()
            .to_string()
            .contains("1e-9 cannot be given in f32")
    );
}
