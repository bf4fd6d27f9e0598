//! Integers and Booleans that are chosen at run time.

use pmc_codegen::{Config, Extra};

use crate::harness::{assert_close, assert_on, generate, model_file};
use tries::{
    NoSetting, Params, Setting, State, StateError, Verdict, late, possible, reliable, time,
};

pmc_macros::model!(
    mod tries = "models/tries.pm", "models/tries.props", setting MAX = 1..4, setting backoff, setting K = 0..1000,
    with gradient, with batch, with states, with scratch, with headroom
);

const USUAL: Setting = Setting { MAX: 3, backoff: false, K: 2 };

/// The chance that the first so many tries fail.
fn all_lost(loss: f64, tries: i32, backoff: bool) -> f64 {
    loss.powi(tries) * if backoff { 0.5_f64.powi((tries - 1).max(0)) } else { 1.0 }
}

#[test]
fn every_function_follows_its_setting() {
    assert_eq!(Setting::all().count(), 4 * 2 * 1_001);
    for setting @ Setting { MAX: most, backoff, K: steps } in
        Setting::all().filter(|own| own.K < 6 || own.K == 1_000)
    {
        let (p, setting) = (&Params { loss: 0.3 }, &setting);
        let lost = all_lost(0.3, most, backoff);
        assert_close(reliable::value(p, setting), 1.0 - lost, 1e-14);
        assert_close(late::value(p, setting), all_lost(0.3, most.min(steps), backoff), 1e-14);
        assert_eq!(possible::holds(p, setting), most >= 2 && steps >= 2);
        assert_eq!(reliable::check(p, setting) == Ok(Verdict::Holds), lost <= 0.01);
        assert_close(reliable::gradient(p, setting).loss, -lost * f64::from(most) / 0.3, 1e-12);
        let (least, greatest) = reliable::bounds(&Params { loss: 0.1 }, p, setting);
        assert_close(least, 1.0 - lost, 1e-12);
        assert_close(greatest, 1.0 - all_lost(0.1, most, backoff), 1e-12);
        assert_eq!(tries::evaluate(p, setting).unwrap().time, time::value(p, setting));
    }
}

#[test]
fn batches_states_and_borrowed_memory_take_a_setting() {
    let points: Vec<Params> = (0..70).map(|at| Params { loss: f64::from(at) / 70.0 }).collect();
    let (mut out, memory) = ([0.0; 70], &mut late::ValueScratch::new());
    for setting in &[USUAL, Setting { MAX: 4, backoff: true, K: 9 }, USUAL] {
        late::values(&points, setting, &mut out);
        for (p, found) in points.iter().zip(out) {
            assert_eq!([late::value(p, setting), late::value_with(p, setting, memory)], [found; 2]);
        }
    }
    let (p, state) = (&Params { loss: 0.5 }, &State { n: 2, sent: false });
    assert_eq!(reliable::value_from(p, &USUAL, state), Ok(0.5));
    assert_eq!(
        reliable::value_from(p, &Setting { MAX: 1, ..USUAL }, state),
        Err(StateError::Unreachable)
    );
}

#[test]
fn a_setting_out_of_its_range_has_no_answer() {
    let p = &Params { loss: 0.0 };
    for setting in &[0, 5, i32::MIN, i32::MAX].map(|most| Setting { MAX: most, ..USUAL }) {
        assert!(reliable::value(p, setting).is_nan() && !reliable::holds(p, setting));
        assert!(
            reliable::gradient(p, setting).loss.is_nan()
                && reliable::bounds(p, p, setting).0.is_nan()
        );
        assert_eq!(reliable::check(p, setting).unwrap_err().condition(), "MAX = 1..4");
    }
    assert_eq!(Setting { K: 1_001, ..USUAL }.validate(p).unwrap_err().condition(), "K = 0..1000");
    assert!(late::value(p, &Setting { K: -1, ..USUAL }).is_nan());
}

#[test]
fn the_best_setting_meets_every_requirement() {
    let best = |loss| time::minimise(&Params { loss });
    assert_eq!(best(0.05), Ok(Setting { MAX: 2, backoff: false, K: 2 }));
    assert_eq!(best(0.3), Ok(Setting { MAX: 4, backoff: false, K: 2 }));
    assert_eq!(best(0.5), Ok(Setting { MAX: 4, backoff: true, K: 2 }));
    assert_eq!(best(0.9), Err(NoSetting::NoneIsSafe));
    assert!(matches!(best(1.5), Err(NoSetting::Invalid(_))));
    assert_eq!(time::maximise(&Params { loss: 0.05 }), Ok(Setting { MAX: 4, backoff: true, K: 2 }));
}

#[test]
fn the_headroom_ends_just_before_the_requirement_does() {
    let limit = 0.01_f64.cbrt();
    for loss in [0.0, 1e-30, 0.1, 0.215] {
        let (low, high) = reliable::headroom(&Params { loss }, &USUAL, 0).unwrap().unwrap();
        assert!((0.0..=0.002 * loss).contains(&low), "{low} from {loss}");
        assert!(high <= limit && limit - high < 0.002 * (limit - loss), "{high} from {loss}");
    }
    assert_eq!(reliable::headroom(&Params { loss: 0.3 }, &USUAL, 0), Ok(None));
    assert!(reliable::headroom(&Params { loss: 0.1 }, &USUAL, 1).is_err());
}

#[test]
fn the_headroom_does_not_jump_a_gap() {
    let model = "dtmc const double x; const double cost; module m s : [0..3];
        [] s=0 -> x : (s'=1) + 1-x : (s'=3); [] s=1 -> x : (s'=3) + 1-x : (s'=2); endmodule rewards s=0 : cost; endrewards";
    let assertions = "let p = &Params { x: 0.1, cost: 1.0 };
        close(p1::headroom(p, 0).unwrap().unwrap().1, 0.49, 0.01);
        assert!(p1::headroom(p, 1).unwrap().unwrap().1 > 1e300);
        close(p2::headroom(p, 1).unwrap().unwrap().1, 5e6, 0.002);";
    assert_on(
        model,
        &["P<=0.2499 [ F s=2 ]", "R<=5e6 [ F s>0 ]"],
        |config| config.with(Extra::Headroom),
        assertions,
    );
}

#[test]
fn a_step_bound_is_a_loop_and_equal_plans_are_one() {
    let code = |property: &str, steps| {
        let config = Config::new(model_file("tries.pm")).constant("MAX", 3).switch("backoff");
        config.setting("K", steps).property(property).generate()
    };
    let cases = |property, steps| code(property, steps).unwrap().matches("pub mod case").count();
    assert_eq!(cases("R=? [ C<=K ] + P=? [ F<K sent ]", 1..=1_000_000), 2);
    // Each of these is solved for each value, and the last gives the same from 3 on.
    assert_eq!(cases("P=? [ F[K,K] sent ]", 2..=3), 4);
    assert_eq!(cases("P=? [ F sent & n<K ]", 2..=9), 4);
    let refusal = code("P=? [ F<=2*K sent ]", 1..=1_000).unwrap_err().to_string();
    assert!(refusal.contains("2000 combinations") && refusal.contains("max_settings"), "{refusal}");
}

#[test]
fn a_policy_and_a_step_bound_follow_their_setting() {
    let model = "mdp const double x; const int WAYS; const int K; module m s : [0..2];
        [slow] s=0 -> 0.5 : (s'=1) + 0.5 : true; [risky] s=0 & WAYS>1 -> x : (s'=1) + 1-x : (s'=2); endmodule";
    let settings = |config: Config| config.setting("WAYS", 1..=2).setting("K", 1..=3);
    let values = "let p = &Params { x: 0.75 };
        let found: Vec<f64> = Setting::all().map(|setting| p1::value(p, &setting)).collect();
        assert_eq!(found, [0.5, 0.75, 0.875, 0.75, 0.875, 0.9375]);";
    assert_on(model, &["Pmax=? [ F<=K s=1 ]"], settings, values);
    let actions = "let (p, start) = (&Params { x: 0.75 }, &State { s: 0 });
        let [one, two] = [1, 2].map(|WAYS| Setting { WAYS, K: 1 });
        assert_eq!(p1::best_action(p, &two, start), Ok(Some(Action::Risky)));
        assert_eq!(p1::policy(p, &two).unwrap().action(start), Ok(Some(Action::Risky)));
        assert_eq!(p1::policy(p, &one).unwrap().action(start), Ok(Some(Action::Slow)));";
    assert_on(model, &["Pmin=? [ F s=1 ]"], |config| settings(config).with(Extra::States), actions);
}

#[test]
fn one_monitor_serves_every_setting() {
    // Without a spare, nothing depends on its fault.
    let model = "dtmc const double fault; const double spare_fault; const bool spare; module m s : [0..3];
        [] s=0 -> fault : (s'=spare ? 1 : 2) + 1-fault : (s'=3); [] s=1 -> spare_fault : (s'=2) + 1-spare_fault : (s'=3);
        endmodule rewards s=0 : spare ? 2 : 1; endrewards";
    let assertions = "let mut monitor = Monitor::new(Given {});
        assert_eq!(p2::minimise_for(&monitor), Err(NoSetting::NoneIsSafe));
        let mut see = |event, count| (0..count).for_each(|_| monitor.observe(event));
        see(Event::Fault, 4); see(Event::NotFault, 96); see(Event::NotSpareFault, 100);
        assert_eq!(p2::minimise(&monitor.estimate()), Ok(Setting { spare: false }));
        assert_eq!(p2::minimise_for(&monitor), Ok(Setting { spare: true }));
        (0..1000).for_each(|_| monitor.observe(Event::NotFault));
        assert_eq!(p2::minimise_for(&monitor), Ok(Setting { spare: false }));";
    assert_on(
        model,
        &["P<=0.05 [ F s=2 ]", "R=? [ F s>1 ]"],
        |config| config.switch("spare").with(Extra::Monitor),
        assertions,
    );
}

#[test]
fn a_mistake_names_its_setting() {
    let model = "dtmc const double x; const int N; module m s : [0..2]; [] s=0 -> N*x : (s'=N) + 1-N*x : (s'=1); endmodule";
    let refusal = |configure: fn(Config) -> Config| {
        generate(model, |config| configure(config.property("P=? [ F s=2 ]")))
            .unwrap_err()
            .to_string()
    };
    for (found, wanted) in [
        (refusal(|config| config.setting("N", 1..=3)), "with N = 3"),
        (
            refusal(|config| config.setting("N", 1..=2).with(Extra::Monitor)),
            "`x` is not learnt from the same events",
        ),
        (refusal(|config| config.switch("N")), "`N` is an integer, so it needs a range"),
        (refusal(|config| config.setting("x", 0..=1)), "`x` is a double"),
        (refusal(|config| config.setting("M", 0..=1)), "`M` is not a constant"),
        (refusal(|config| config.setting("N", 1..=2).constant("N", 1)), "`N` is set twice"),
    ] {
        assert!(found.contains(wanted), "{found}");
    }
    // A point can be valid with one setting, and not with another.
    let assertions = "let p = &Params { x: 0.75 };
        assert!(p.validate().is_ok() && Setting { N: 1 }.validate(p).is_ok() && Setting { N: 2 }.validate(p).is_err());
        assert_eq!(p1::maximise(p), Ok(Setting { N: 1 }));";
    assert_on(model, &["P=? [ F s=2 ]"], |config| config.setting("N", 1..=2), assertions);
}
