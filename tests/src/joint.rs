//! A monitor of many parameters: its joint confidence set, and the corners that bound a monotonic value.

use fastrand::Rng;
use pmc_codegen::Extra;

use crate::harness::{assert_on, generate};
use stages::{Event, Evidence, Given, Monitor, reliable};

pmc_macros::model!(mod stages = "models/stages.pm", "models/stages.props", with monitor, float f32);

/// The first verdict, and after how many missions it came. Each stage fails as often as gives this `risk` in all.
fn first_verdict(seed: u64, risk: f64, most: u32, mut monitor: Monitor) -> (Evidence, u32) {
    let (rng, fault) = (&mut Rng::with_seed(seed), 1.0 - (1.0 - risk).powf(0.125));
    for mission in 1..=most {
        for stage in Event::ALL.chunks(2) {
            let fails = rng.f64() < fault;
            monitor.observe(stage[usize::from(!fails)]);
            if fails {
                break;
            }
        }
        match (mission % 200 == 0).then(|| reliable::judge(&monitor).unwrap()) {
            None | Some(Evidence::NotEnough) => {}
            Some(verdict) => return (verdict, mission),
        }
    }
    (Evidence::NotEnough, most)
}

#[test]
fn eight_stages_are_judged_together() {
    let mut runs: Vec<_> =
        (0..101).map(|seed| first_verdict(seed, 0.07, 30_000, Monitor::new(Given {}))).collect();
    runs.sort_by_key(|run| run.1);
    println!("the median is {} missions", runs[50].1);
    assert!(runs.iter().all(|run| run.0 == Evidence::Holds) && runs[50].1 <= 10_000, "{runs:?}");
    assert_eq!(first_verdict(0, 0.13, 14_000, Monitor::new(Given {})).0, Evidence::Violated);
}

#[test]
fn a_joint_verdict_has_no_point_of_the_set_against_it() {
    // With equal counts, the set comes nearest to the bound where all stages are equal.
    let (at_bound, mut verdicts) = (1.0 - 0.9_f64.powf(0.125), Vec::new());
    for faults in (0..200).step_by(3) {
        let (mut monitor, total) = (Monitor::new(Given {}), 8_000);
        for stage in Event::ALL.chunks(2) {
            (0..total).for_each(|run| monitor.observe(stage[usize::from(run >= faults)]));
        }
        // The exact likelihood ratio of Krichevsky and Trofimov.
        let mixture = (0..faults)
            .chain(0..total - faults)
            .zip(0..)
            .map(|(own, all)| ((f64::from(own) + 0.5) / (f64::from(all) + 1.0)).ln());
        let one = mixture.sum::<f64>()
            - f64::from(faults) * at_bound.ln()
            - f64::from(total - faults) * (-at_bound).ln_1p();
        let verdict = reliable::judge(&monitor).unwrap();
        if verdict != Evidence::NotEnough {
            assert!(8.0 * one > f64::ln(1_000.0), "{faults}: {verdict:?} at {one}");
            assert_eq!(verdict == Evidence::Holds, f64::from(faults) < at_bound * f64::from(total));
        }
        // It gives away little.
        assert!(verdict != Evidence::NotEnough || one < 3.5, "{faults}: {one}");
        verdicts.push(verdict);
    }
    verdicts.dedup();
    assert_eq!(verdicts, [Evidence::Holds, Evidence::NotEnough, Evidence::Violated]);
}

#[test]
fn rates_are_judged_together_in_any_unit_unless_they_fade() {
    let model = "ctmc const double a; const double b; const double c; const double d; const double t;
        module m s : [0..4]; [] s=0 -> a : (s'=1) + b : (s'=2) + c : (s'=3) + d : (s'=4); endmodule";
    let assertions = "for unit in [1.0, 1e-20, 1e20] {
        let judge = |events, memory| {
            let mut monitor = Monitor::new(Given { t: 0.25 * unit });
            monitor.set_memory(memory).unwrap();
            for event in Event::ALL {
                monitor.dwell(event, 1000.0 * unit).unwrap();
                (0..events).for_each(|_| monitor.observe(event));
            }
            let (low, high) = monitor.confidence();
            (p1::judge(&monitor).unwrap(), p1::check_within(&low, &high).unwrap())
        };
        assert_eq!(judge(865, None), (Evidence::Holds, Verdict::TooClose));
        assert_eq!(judge(865, Some(1 << 24)).0, Evidence::NotEnough);
        assert_eq!(judge(900, None).0, Evidence::NotEnough);
    }";
    assert_on(model, &["P<=0.6321 [ F<=t s>0 ]"], |config| config.with(Extra::Monitor), assertions);
}

#[test]
fn only_a_monotonic_value_does_without_a_search() {
    let model = "dtmc const double x; const double y; module m s : [0..3];
        [] s=0 -> x : (s'=1) + 1-x : (s'=3); [] s=1 -> y : (s'=3) + (1-y)*(1-x) : (s'=2) + (1-y)*x : (s'=0); endmodule";
    let searches = |property: &str| {
        let model = model.replace("(1-y)*(1-x) : (s'=2) + (1-y)*x : (s'=0)", "1-y : (s'=2)");
        generate(&model, |config| config.property(property).with(Extra::Bounds))
            .unwrap()
            .contains("Search {")
    };
    assert!(!searches("P<=0.1 [ F s=2 ]") && searches("P=? [ F s=2 ] * P=? [ F s=3 ]"));
    // The loop is never left at x=1 and y=0, where the value drops from 1/2 to 0.
    let assertions = "let point = |x, y| Params { x, y };
        let (least, most) = p1::bounds(&point(0.5, 0.0), &point(1.0, 0.0));
        assert!(least <= 0.0 && most >= 0.4999, \"{least} {most}\");
        let (least, most) = p2::bounds(&point(0.5, 0.0), &point(1.0, 0.5));
        assert!(least <= 0.0 && most >= 1.0, \"{least} {most}\");";
    assert_on(
        model,
        &["P=? [ F s=2 ]", "P=? [ F s>1 ]"],
        |config| config.with(Extra::Bounds),
        assertions,
    );
}
