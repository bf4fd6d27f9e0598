//! Where floats or a method cannot give the right answer, there is none: nothing unknown becomes a fact.

use pmc_codegen::{Config, Extra, Float};

use crate::harness::{FLUSH_TO_ZERO, Program, assert_on, generate};

fn in_f32(config: Config) -> Config {
    config.float(Float::F32)
}

/// A chain that goes to s=1 with the chance `weight`, and otherwise to s=2.
fn fork(params: &[&str], weight: &str) -> String {
    let params: String = params.iter().map(|name| format!("const double {name}; ")).collect();
    format!(
        "dtmc {params} module m s : [0..2];
        [] s=0 -> {weight} : (s'=1) + 1-({weight}) : (s'=2); [] s>0 -> true; endmodule"
    )
}

#[test]
fn a_choice_whose_weight_has_no_upper_bound_stays_in_a_maximum() {
    let model = "mdp const double p; const double q; formula w = p/(p+q); module m s : [0..3];
        [a] s=0 -> (s'=1); [b] s=0 -> 0.25 : (s'=2) + 0.75 : (s'=3);
        [a] s=1 -> 0.5 : (s'=0) + 0.5 : (s'=3); [b] s=1 -> w : (s'=2) + 1-w : (s'=3);
        [] s>1 -> true; endmodule";
    // The value is max(0.25, p/(p+q)).
    let assertions = "let (low, high) = (Params { p: 0.0, q: 0.0 }, Params { p: 1.0, q: 1.0 });
        assert_eq!(p1::bounds(&low, &high).1, 1.0);
        assert_eq!(p1::check_within(&low, &high), Ok(Verdict::TooClose));
        let (_, most) = p1::headroom(&Params { p: 0.1, q: 1.0 }, 0).unwrap().unwrap();
        assert!(most <= 1.0, \"{most}\");";
    assert_on(model, &["Pmax<=0.5 [ F s=2 ]"], |config| config.with(Extra::Headroom), assertions);
}

#[test]
fn a_loop_that_overflows_gives_no_verdict() {
    let model = "ma const double c; module m s : [0..3]; <> s=0 -> 1 : (s'=1);
        [x] s=1 -> (s'=2); [y] s=1 -> (s'=3); <> s=2 -> 1 : (s'=0); <> s=3 -> c : (s'=0); endmodule
        rewards s=0 : 100; s=2 : 20; s=3 : 50; endrewards";
    // The value is 60, and 50/c overflows.
    let assertions = "let p = &Params { c: 1e-37 };
        assert_ne!(p1::check(p), Ok(Verdict::Violated));
        assert_ne!(p2::check(p), Ok(Verdict::Holds));
        assert!(!p2::holds(p));
        let (least, most) = p1::bounds(p, p);
        assert!(least <= 60.0 && 60.0 <= most, \"{least} {most}\");";
    let properties = ["Rmax>=10 [ S ]", "!(Rmax>=10 [ S ])"];
    assert_on(model, &properties, |config| in_f32(config).with(Extra::Bounds), assertions);
}

#[test]
fn what_has_no_value_decides_nothing_unless_the_rest_does() {
    let given = "[ X s=1 || F s=1 ]";
    let properties = [
        format!("P>=0.9 {given}"),
        format!("!(P<0.9 {given})"),
        format!("max(0.5, P=? {given})"),
        format!("P>0 [ F s=1 ] => P>=0.9 {given}"),
        format!("(P>0.5 {given}) ? 1 : 2"),
    ];
    let assertions = "let p = &Params { x: 0.0 };
        assert_eq!((p1::holds(p), p1::check(p)), (false, Ok(Verdict::TooClose)));
        assert_eq!((p2::holds(p), p2::check(p)), (false, Ok(Verdict::TooClose)));
        assert!(p1::value(p).is_nan() && p3::value(p).is_nan() && p5::value(p).is_nan());
        assert_eq!((p4::holds(p), p4::check(p)), (true, Ok(Verdict::Holds)));
        assert_eq!(p2::holds_from(p, &State { s: 0 }), Ok(false));
        let p = &Params { x: 0.5 };
        assert!(p1::holds(p) && p2::holds(p) && p4::holds(p));
        assert_eq!([p3::value(p), p5::value(p)], [1.0; 2]);";
    let properties = properties.each_ref().map(String::as_str);
    assert_on(&fork(&["x"], "x"), &properties, |config| config.with(Extra::States), assertions);
}

#[test]
fn a_condition_that_underflows_keeps_its_digits() {
    let model = "dtmc const double x; module m s : [0..4];
        [] s<2 -> x : (s'=s+1) + 1-x : (s'=4); [] s=2 -> 0.3 : (s'=3) + 0.7 : (s'=4); [] s>2 -> true; endmodule";
    let assertions = "close(p1::value(&Params { x: 3e-23 }), 0.3, 1e-6);";
    assert_on(model, &["P=? [ F s=3 || F s=2 ]"], in_f32, assertions);
}

#[test]
fn a_huge_reward_does_not_magnify_an_underflow() {
    let model = |reward: &str| {
        format!(
            "dtmc const double p; const double q; const double r; module m s : [0..3];
            [] s=0 -> p : (s'=1) + 1-p : (s'=3); [] s=1 -> q : (s'=2) + 1-q : (s'=3);
            [] s=2 -> 0.5 : (s'=3) + 0.5 : true; [] s=3 -> true; endmodule rewards s=2 : {reward}; endrewards"
        )
    };
    let assertions = "let p = &Params { p: 1e-24, q: 1e-24, r: 1e35 };
        close(p1::value(p), 2e-13, 1e-5);
        close(p2::value(p), 1.5e-13, 1e-5);
        assert!(!p1::holds(p) && p1::check(p) != Ok(Verdict::Holds));";
    for reward in ["1e35", "r"] {
        assert_on(&model(reward), &["R<=1e-15 [ F s=3 ]", "R=? [ C<=4 ]"], in_f32, assertions);
    }
}

#[test]
fn a_reward_that_overflows_within_a_step_bound_is_not_infinite() {
    let model = "dtmc const double p; const double r; module m s : [0..2];
        [] s=0 -> p : (s'=1) + 1-p : (s'=2); [] s>0 -> true; endmodule rewards s=1 : r; endrewards";
    let assertions = "let p = &Params { p: 1e-30, r: 1e36 };
        let value = p1::value(p);
        assert!(value.is_nan() || (value / 999e6 - 1.0).abs() < 1e-3, \"{value}\");
        assert!(!p1::holds(p) && !p2::holds(p) && p1::check(p) != Ok(Verdict::Holds));
        close(p1::value(&Params { r: 1e30, ..*p }), 999.0, 1e-3);";
    assert_on(model, &["R>=1e20 [ C<=1000 ]", "!(R<1e20 [ C<=1000 ])"], in_f32, assertions);
}

#[test]
fn flushing_small_floats_to_0_changes_no_answer() {
    let model = "dtmc const double p; const double q; module m s : [0..2];
        [] s=0 -> pow(p,8) : (s'=1) + pow(q,8) : (s'=2) + 1-pow(p,8)-pow(q,8) : true; [] s>0 -> true; endmodule";
    let configure = |config| in_f32(config).with(Extra::Bounds).property("P<=0.001 [ F s=1 ]");
    let main = "use checks::model::*; fn main() { with_flushing(true, || {
        let p = &std::hint::black_box(Params { p: 1e-5, q: 1e-5 });
        assert_eq!((p1::value(p), p1::holds(p), p1::check(p)), (0.5, false, Ok(Verdict::Violated)));
        let (least, most) = p1::bounds(p, p);
        assert!(least <= 0.5 && 0.5 <= most, \"{least} {most}\");
    }) }";
    let code = generate(model, configure).unwrap();
    Program::build(&[("model", code)], &format!("{main}{FLUSH_TO_ZERO}")).run("");
}

#[test]
fn a_weight_keeps_its_digits_where_it_cancels_or_jumps() {
    let cases = [
        ("pow(0.5, floor(x/49))", "49.0", "0.5"),
        ("pow(0.5, floor(x/49))", "48.99999", "1.0"),
        ("1 - pow(1-x, 8)", "1e-12", "8.0 * f64::from(p.x)"),
        ("1 - pow(2.718281828459045235360287, -x)", "1e-9", "f64::from(p.x)"),
        ("1 - x/3 - 2*x/3", "1.0", "0.0"),
        ("1 - x - x - x", "0.3333333", "1.0 - 3.0 * f64::from(p.x)"),
        ("1 - x - x - 0.5", "0.25", "0.0"),
        ("0.9 - x", "0.89999", "0.9 - f64::from(p.x)"),
        ("x*3 > 0.9 ? 0.25 : 0.5", "0.3", "0.25"),
        ("log(x, 2)", "1.0001", "f64::from(p.x).log2()"),
    ];
    for (weight, x, value) in cases {
        let assertions =
            format!("let p = &Params {{ x: {x} }}; close(p1::value(p), {value}, 1e-5);");
        assert_on(&fork(&["x"], weight), &["P=? [ F s=1 ]"], in_f32, &assertions);
    }
}

#[test]
fn an_edge_whose_weight_underflows_is_still_there() {
    let model = |kind: &str, rival: &str| {
        format!(
            "{kind} const double p; const double q; module m s : [0..3];
            [a] s=0 -> p*q : (s'=1) + 1-p*q : (s'=2); [a] s=2 -> (s'=0); {rival} [] s=1 | s=3 -> true; endmodule"
        )
    };
    let assertions = "let p = &Params { p: 1e-25, q: 1e-25 };
        assert!(!p1::holds(p) && !(p1::value(p) < 0.99), \"{}\", p1::value(p));";
    assert_on(&model("dtmc", ""), &["P<=0.001 [ F s=1 ]"], in_f32, assertions);
    let rivals = "[b] s=0 -> p : (s'=3) + 1-p : (s'=2); [b] s=2 -> q : (s'=3) + 1-q : (s'=0);";
    assert_on(&model("mdp", rivals), &["Pmax<=0.001 [ F s=1 ]"], in_f32, assertions);
}

#[test]
fn a_million_steps_keep_their_digits_in_f32() {
    let model = "dtmc const double p; module m s : [0..1]; [] s=0 -> p : (s'=1) + 1-p : true; [] s=1 -> true; endmodule";
    let assertions = "let p = &Params { p: 1e-8 };
        close(p1::value(p), (-0.01_f64).exp(), 1e-6);
        assert!(!p1::holds(p));";
    assert_on(model, &["P>=0.995 [ G<=1000000 s=0 ]"], in_f32, assertions);
}

#[test]
fn an_inner_formula_that_is_very_close_is_decided_exactly() {
    // As floats, 0.1 * 3 and 0.3 are neighbours. Exactly, the float 0.1 is above a tenth.
    let assertions =
        "assert_eq!([0.1, 0.1_f64.next_down()].map(|x| p1::value(&Params { x })), [1.0, 0.0]);";
    assert_on(
        &fork(&["x"], "3*x"),
        &["P=? [ F (s=0 & P>0.3 [ X s=1 ]) ]"],
        |config| config,
        assertions,
    );
}

#[test]
fn value_is_nan_at_an_invalid_point() {
    let assertions = "let p = Params { x: 1.5 };
        assert!(p1::value(&p).is_nan());
        assert_eq!(p1::value_unchecked(&p), 1.5);
        let mut out = [0.0; 2];
        p1::values(&[Params { x: 0.5 }, p], &mut out);
        assert!(out[0] == 0.5 && out[1].is_nan());";
    assert_on(
        &fork(&["x"], "x"),
        &["P=? [ F s=1 ]"],
        |config| config.with(Extra::Batch),
        assertions,
    );
}

#[test]
fn what_lies_beyond_a_cut_is_not_taken_for_nothing() {
    let model = "ctmc const double l; module m n : int init 0; [] true -> l : (n'=n+1); endmodule
        rewards true : 1; n>=30 : pow(10.0, 2*n); endrewards";
    // The reward is about 1e43.
    let in_range = |config: Config| config.range("l", 0.5..=1.5);
    let assertions = "let p = &Params { l: 1.0 };
        assert!(p1::value(p).is_nan() && !p1::holds(p) && p2::holds(p));";
    assert_on(model, &["R<=2 [ C<=1 ]", "R>=0.5 [ C<=1 ]"], in_range, assertions);
    let assertions = "assert!(!p1::holds(&Params { l: 1.0 }));";
    assert_on(model, &["P<=0 [ F<=1 n=200 ]"], in_range, assertions);
}

#[test]
fn a_cut_is_accurate_inside_its_ranges() {
    // The rate is least at both ends and in the middle, and about 20 between those.
    let model = "ctmc const double x; formula rate = 1 + 320*x*(1-x)*(2*x-1)*(2*x-1);
        module m n : int init 0; [] true -> rate : (n'=n+1); endmodule rewards true : n; endrewards";
    let assertions = "for x in [0.1, 0.15, 0.3, 0.85] {
            close(p1::value(&Params { x }), 1.0 + 320.0 * x * (1.0 - x) * (2.0 * x - 1.0_f64).powi(2), 3e-8);
        }";
    assert_on(model, &["R=? [ I=1 ]"], |config| config.range("x", 0.0..=1.0), assertions);
}

#[test]
fn a_rare_deadline_has_a_relative_accuracy() {
    let model = "ma const double l; module m s : [0..7]; [a] s=0 -> (s'=1); [b] s=0 -> (s'=2);
        <> s>=1 & s<7 -> l : (s'=s+1); <> s=7 -> true; endmodule";
    // The chance of at least so many ticks of a Poisson clock.
    let assertions = "let tail = |l: f64, least: i32| -> f64 {
            (least..60).map(|n| (1..=n).fold((-l).exp(), |term, k| term * l / f64::from(k))).sum()
        };
        for l in [0.001, 0.01, 1.0, 9.0] {
            close(p1::value(&Params { l }), tail(l, 5), 1e-6);
            close(p2::value(&Params { l }), tail(l, 6), 1e-6);
        }
        assert_eq!(p1::value(&Params { l: 0.0 }), 0.0);
        assert_eq!([0.01, 0.1].map(|l| p1::check(&Params { l })), [Verdict::Holds, Verdict::Violated].map(Ok));
        assert_eq!([0.01, 0.1].map(|l| p3::check(&Params { l })), [Verdict::Holds, Verdict::Violated].map(Ok));";
    let properties = ["Pmax<=1e-10 [ F<=1 s=7 ]", "Pmin=? [ F<=1 s=7 ]", "P>=1-1e-10 [ G<=1 s<7 ]"];
    assert_on(model, &properties, |config| config, assertions);
}

#[test]
fn a_state_that_was_saved_with_another_factor_is_refused() {
    let model = fork(&["p"], "n*p").replace("dtmc", "dtmc const int n;");
    let code = |n: i32| {
        generate(&model, |config| {
            config.constant("n", n).property("P<=0.1 [ F s=1 ]").with(Extra::Monitor)
        })
    };
    let main = "use checks::{four, one}; fn main() {
        let mut monitor = one::Monitor::new(one::Given {});
        monitor.observe(one::Event::P);
        assert_eq!(one::Monitor::new(one::Given {}).restore(&monitor.save()), Ok(()));
        assert_eq!(four::Monitor::new(four::Given {}).restore(&monitor.save()), Err(four::MonitorError::OtherModel));
    }";
    Program::build(&[("one", code(1).unwrap()), ("four", code(4).unwrap())], main).run("");
}

#[test]
fn a_stiff_decision_process_is_right_or_gives_up_within_its_budget() {
    let model = "mdp const double p; const double e; module m s : [0..4];
        [a] s=0 -> p : (s'=1) + 1-p : (s'=2); [b] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=2);
        [a] s=1 -> e : (s'=3) + 1-e : (s'=0); [b] s=1 -> e/2 : (s'=3) + e/2 : (s'=4) + 1-e : (s'=0);
        [] s=2 -> e : (s'=4) + 1-e : (s'=0); [] s>2 -> true; endmodule";
    // The value is max(p, 0.5), whatever e is. The code is not optimised, so a long loop would never end.
    let assertions = "for digits in 0..40 {
            for p in [0.3, 0.5, 0.500_000_001, 0.9] {
                let point = &Params { p, e: 0.1_f64.powi(digits) };
                let value = p1::value(point);
                if digits < 6 || !value.is_nan() { close(value, p.max(0.5), 0.01); }
                let wrong = if p < 0.6 { Verdict::Violated } else { Verdict::Holds };
                assert_ne!(p1::check(point), Ok(wrong));
            }
        }";
    assert_on(model, &["Pmax<=0.6 [ F s=3 ]"], |config| config, assertions);
}

#[test]
fn a_long_walk_with_choices_compiles_without_its_hints() {
    let model = "mdp const double p; module m x : [0..30000] init 15000;
        [a] x>0 & x<30000 -> p : (x'=x+1) + 1-p : (x'=x-1);
        [b] x>0 & x<30000 -> 0.3 : (x'=min(30000,x+2)) + 0.7 : (x'=x-1);
        [c] x=0 | x=30000 -> true; endmodule";
    let code =
        generate(model, |config| config.property("Pmax=? [ F x=30000 ]").range("p", 0.1..=0.9));
    assert!(code.unwrap().contains("pub fn value"));
}

#[test]
fn a_comparison_of_parameters_is_decided_exactly() {
    let model = "dtmc const double x; const double y; module m s : [0..3];
        [] s=0 -> x : (s'=1) + y : (s'=2) + 1-x-y : (s'=3); [] s>0 -> true; endmodule";
    // The floats 0.3 and 0.7 add up to less than 1, and the float 0.1 is above a tenth.
    let assertions = "let p = &Params { x: 0.3, y: 0.7 };
        close(p1::value(p), 0.7, 1e-12);
        assert!(!p1::holds(p));
        assert_eq!(p2::value(&Params { x: 0.1, y: 0.5 }), 0.0);";
    let properties = ["P<0.5 [ F s=2 & 1-x-y>0 ]", "P=? [ F s=1 & x<=0.1 ]"];
    assert_on(model, &properties, |config| config, assertions);

    let model = "ctmc const double x; const double y; module m s : [0..2]; [] s<2 -> 1 : (s'=s+1); endmodule
        rewards \"r\" s=0 : 1; s=1 : 2; endrewards";
    let assertions =
        "let [close_call, clear] = [1e-20, 0.1].map(|y| p1::value(&Params { x: 0.5, y }));
        assert!(clear > 0.5 && (close_call.is_nan() || (close_call - clear).abs() < 1e-7));";
    assert_on(model, &["P=? [ F[0,2],{\"r\"}[0,3] s=2 & x+y>0.5 ]"], |config| config, assertions);
}

#[test]
fn a_threshold_that_cancels_keeps_its_digits() {
    // The threshold is 3.96e-8.
    let assertions = "let p = Params { x: 2e-8, y: 0.99999994, z: 5e-8 };
        assert!(!p1::holds(&p) && p1::holds(&Params { z: 3e-8, ..p }));";
    assert_on(&fork(&["x", "y", "z"], "z"), &["P<=1-x-y [ F s=1 ]"], in_f32, assertions);
}

#[test]
fn a_long_time_does_not_magnify_a_rate_that_underflows() {
    let model = |kind: &str, delay: &str| {
        format!(
            "{kind} const double x; const double y; const double t;
            module m s : [0..1]; {delay} s=0 -> x*y : (s'=1); {delay} s=1 -> 1 : true; endmodule"
        )
    };
    let assertions = "close(p1::value(&Params { x: 1e-25, y: 1e-25, t: 1e38 }), 1e-12, 0.03);
        close(p1::value(&Params { x: 1e-37, y: 1.0, t: 1e37 }), 1.0 - (-1.0_f64).exp(), 1e-3);";
    assert_on(&model("ctmc", "[]"), &["P=? [ F<=t s=1 ]"], in_f32, assertions);
    assert_on(&model("ma", "<>"), &["Pmax=? [ F<=t s=1 ]"], in_f32, assertions);
}

#[test]
fn only_a_weight_that_is_surely_positive_makes_an_edge() {
    let model = |weight: &str| {
        format!(
            "dtmc const double x; const double y; formula w = {weight};
            module m s : [0..1]; [] s=0 -> w : (s'=1) + 1-w : true; [] s=1 -> true; endmodule"
        )
    };
    let holds = |expected: bool| {
        format!("assert_eq!(p1::holds(&Params {{ x: 0.1, y: 0.2 }}), {expected});")
    };
    let property = ["P>=1 [ F s=1 ]"];
    assert_on(&model("max(2*pow(x,60.5)-pow(y,60.5),0)"), &property, in_f32, &holds(false));
    assert_on(&model("pow(x*y,60.5)"), &property, in_f32, &holds(true));
}

#[test]
fn a_quotient_by_a_tiny_difference_keeps_its_digits_when_flushing() {
    let model = fork(&["x", "y", "z", "w"], "z/(w*(1-x-y))");
    let code = generate(&model, |config| in_f32(config).property("P=? [ F s=1 ]")).unwrap();
    let main = "use checks::model::*; fn main() { with_flushing(true, || {
        let p = &std::hint::black_box(Params { x: 0.1, y: 0.89999, z: 1e-37, w: 1e-27 });
        assert!((p1::value(p) / 1.0023728e-5 - 1.0).abs() < 1e-5, \"{}\", p1::value(p));
    }) }";
    Program::build(&[("model", code)], &format!("{main}{FLUSH_TO_ZERO}")).run("");
}

#[test]
fn a_property_may_be_named_like_the_module_of_the_delicate_weights() {
    let properties = ["\"weights\": P=? [ F s=1 ]", "\"delicate_weights\": P=? [ F s=2 ]"];
    let assertions = "let p = &Params { x: 0.25 };
        assert_eq!([weights::value(p), delicate_weights_::value(p)], [0.5; 2]);";
    assert_on(&fork(&["x"], "1-x-x"), &properties, |config| config, assertions);
}
