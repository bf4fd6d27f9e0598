//! Decision processes beyond the reach of the exact oracle: large, stiff, or proved over ranges.

use pmc_codegen::{Extra, Float};
use pmc_macros::verify;

use crate::harness::{assert_on, generate};

/// A walk to the far corner of a square. Each step goes astray with the chance `slip`, and is then lost.
const SQUARE: &str = "mdp const int N; const double slip;
    module m x : [0..N]; y : [0..N];
    [east] x<N -> 1-slip : (x'=x+1) + slip : true; [west] x>0 -> 1-slip : (x'=x-1) + slip : true;
    [north] y<N -> 1-slip : (y'=y+1) + slip : true; [south] y>0 -> 1-slip : (y'=y-1) + slip : true;
    [home] x=N & y=N -> (x'=0) & (y'=0);
    endmodule
    rewards [east] true : 1; [west] true : 1+y; [north] true : 1; [south] true : 1+x; endrewards";

#[test]
fn a_block_too_large_to_eliminate_is_iterated_with_every_extra() {
    assert_on(
        SQUARE,
        &["Rmin<=100 [ F x=N & y=N ]", "Rmin=? [ S ]"],
        |config| config.constant("N", 24).float(Float::F32).with(Extra::Gradient).with(Extra::Bounds).with(Extra::States),
        "let (p, wider) = (&Params { slip: 0.2 }, &Params { slip: 0.21 });
        close(p1::value(p), 48.0 / 0.8, 1e-3);
        close(p1::gradient(p).slip, 48.0 / 0.64, 1e-3);
        assert_eq!((p1::check(p), p1::check(&Params { slip: 0.6 })), (Ok(Verdict::Holds), Ok(Verdict::Violated)));
        assert_eq!(p1::value(&Params { slip: 1.0 }), f32::INFINITY);
        let (low, high) = p1::bounds(p, wider);
        assert!(59.0 < low && low <= 60.0 && 48.0 / 0.79 <= high && high < 62.0, \"{low} {high}\");
        let (policy, mut at) = (p1::policy(p).unwrap(), State { x: 0, y: 0 });
        for _ in 0..48 {
            match policy.action(&at) { Ok(Some(Action::East)) => at.x += 1, Ok(Some(Action::North)) => at.y += 1, other => panic!(\"{other:?}\") }
        }
        // A round trip takes one more step, which is free.
        close(p2::value(p), 60.0 / 61.0, 1e-3);",
    );
}

#[test]
fn a_cycle_through_two_choices_may_be_left_very_seldom() {
    let model = "mdp const double e; module m s : [0..3];
        [on] s=0 -> 1-e : (s'=1) + e : (s'=2); [on] s=1 -> 1-e/2 : (s'=0) + e/2 : (s'=3);
        [off] s<2 -> 0.5 : (s'=2) + 0.5 : (s'=3); [] s>1 -> true; endmodule";
    assert_on(
        model,
        &["Pmax=? [ F s=2 ]"],
        |config| config,
        "for e in [0.5, 1e-3, 1e-9, 1e-12] { close(p1::value(&Params { e }), 1.0 / (1.5 - e / 2.0), 1e-8); }
        assert_eq!(p1::value(&Params { e: 0.0 }), 0.5);
        // One step cannot tell the choices apart here.
        let hidden = p1::value(&Params { e: 1e-20 });
        assert!(hidden.is_nan() || (hidden - 2.0 / 3.0).abs() < 1e-8, \"{hidden}\");",
    );
}

#[test]
fn a_cheap_cycle_that_never_ends_is_no_way_to_the_goal() {
    let model = "mdp module m s : [0..4];
        [a] s=0 -> (s'=2); [b] s=0 -> (s'=1); [a] s=1 -> 0.5 : (s'=0) + 0.5 : (s'=3); [b] s=1 -> (s'=3);
        [a] s=2 -> (s'=0); [a] s=3 -> (s'=4); [a] s=4 -> true; endmodule
        rewards s=0 | s=2 : 1; s=3 : 10; endrewards";
    assert_on(
        model,
        &["Rmin=11 [ F s=4 ] & Rmin=11 [ C ] & Tmin=3 [ F s=4 ]"],
        |config| config,
        "assert!(p1::holds(&Params {}));",
    );
}

#[test]
fn over_ranges_two_policies_replace_the_loop() {
    let model = include_str!("../../docs/models/rover.nm");
    let code =
        generate(model, |config| config.property("Tmin=? [ F there ]").range("sink", 0.01..=0.6));
    assert!(!code.unwrap().contains("KERNEL"));
    assert_on(
        model,
        &["Tmin=? [ F there ]"],
        |config| config.range("sink", 0.01..=0.6),
        "for sink in (1..=60).map(|step| f64::from(step) / 100.0) {
            close(p1::value(&Params { sink }), f64::min(5.0, (3.0 - sink) / (1.0 - sink).powi(2)), 1e-14);
        }",
    );
}

#[test]
fn the_macro_takes_a_process_and_a_bound_holds_for_every_scheduler() {
    let sink = 0.1;
    assert!(verify!(
        "../docs/models/rover.nm",
        "Tmin<=3.6 [ F there ] & !T<=3.6 [ F there ] & Pmax>=1 [ F there ] & !P>0 [ F there ]"
    ));
}

#[test]
fn a_policy_waits_for_its_window_and_then_goes() {
    assert_on(
        "mdp module m s : [0..2]; [idle] s=0 -> true; [go] s=0 -> (s'=1); [on] s>0 -> (s'=2); endmodule",
        &["Pmax=? [ F>=3 s=1 ]", "Pmax=? [ F[3,3] s=1 ]"],
        |config| config.with(Extra::States),
        "use Action::*;
        let (p, start) = (&Params {}, &State { s: 0 });
        assert_eq!([4, 3, 1, 0].map(|left| p1::best_action(p, start, left).unwrap().unwrap()), [Idle, Idle, Go, Go]);
        assert_eq!([3, 2, 1].map(|left| p2::best_action(p, start, left).unwrap().unwrap()), [Idle, Idle, Go]);",
    );
}

#[test]
fn a_batch_and_a_monitor_work_on_a_loop_over_choices() {
    assert_on(
        include_str!("../../docs/models/rover.nm"),
        &["Tmin<=4 [ F there ]"],
        |config| config.with(Extra::Batch).with(Extra::Monitor),
        "let (points, mut out) = ([0.0, 0.1, 1.0].map(|sink| Params { sink }), [0.0; 3]);
        p1::values(&points, &mut out);
        assert_eq!(out, [3.0, p1::value(&points[1]), 5.0]);
        for (sinks, evidence) in [(1, Evidence::Holds), (8, Evidence::Violated)] {
            let mut monitor = Monitor::new(Given {});
            assert_eq!(p1::judge(&monitor), Ok(Evidence::NotEnough));
            (0..2_000).for_each(|count| monitor.observe(if count % 20 < sinks { Event::Sink } else { Event::NotSink }));
            assert_eq!(p1::judge(&monitor), Ok(evidence));
        }",
    );
}
