//! The generated monitor: its estimates, its guarantee, and its saved state.

use fastrand::Rng;

use crate::harness::{assert_close, generate};
use relay::{Event, Evidence, Given, Monitor, MonitorError, Params, Verdict, reliable};

pmc_macros::model!(mod relay = "models/relay.pm", "models/relay.props", with monitor);
pmc_macros::model!(mod small = "models/relay.pm", "models/relay.props", with monitor, float f32, range z = 0..0.2);
pmc_macros::model!(mod choices = "models/choices.pm", "models/choices.props", with monitor);

fn seen(events: &[(Event, usize)]) -> Monitor {
    let mut monitor = Monitor::new(Given {});
    events
        .iter()
        .flat_map(|&(event, count)| vec![event; count])
        .for_each(|event| monitor.observe(event));
    monitor
}

#[test]
fn estimates_are_posterior_means() {
    let mut monitor =
        seen(&[(Event::X, 1), (Event::Y, 3), (Event::NeitherXNorY, 6), (Event::NotZ, 9)]);
    assert_eq!(monitor.estimate(), Params { x: 1.5 / 11.5, y: 3.5 / 11.5, z: 0.05 });
    let confidence = monitor.confidence();
    monitor.set_prior(Event::NotZ, 90.5).unwrap();
    assert_eq!((monitor.estimate().z, monitor.confidence()), (0.005, confidence));
}

#[test]
fn each_kind_of_row_is_learnt_or_given() {
    use choices::{Event::*, Given, Monitor};
    assert_eq!(
        choices::Event::ALL,
        [Half, NotHalf, First, NotFirst, Second, NotSecond, Left, Right]
    );
    let mut monitor = Monitor::new(Given { hidden: 0.3, cost: 1.0 });
    [Half, NotFirst, Second, Left, Left, Left].into_iter().for_each(|event| monitor.observe(event));
    assert_eq!(monitor.estimate().to_array(), [0.375, 0.25, 0.75, 0.4375, 0.0625, 0.3, 1.0]);
    assert_eq!(monitor.estimate().validate(), Ok(()));
    monitor.given.cost = f64::NAN;
    assert!(choices::cheap::judge(&monitor).is_err());
}

#[test]
fn a_verdict_waits_for_evidence() {
    let judge = |failures, successes| {
        reliable::judge(&seen(&[(Event::Z, failures), (Event::NotZ, successes)]))
    };
    assert_eq!([judge(0, 0), judge(1, 9), judge(0, 100)], [Ok(Evidence::NotEnough); 3]);
    assert_eq!(judge(0, 20_000), Ok(Evidence::Holds));
    let monitor = seen(&[(Event::Y, 50), (Event::X, 50), (Event::Z, 10), (Event::NotZ, 90)]);
    assert_eq!(reliable::judge(&monitor), Ok(Evidence::Violated));
}

#[test]
fn an_interval_ends_where_the_mixture_test_rejects() {
    // The exact likelihood ratio of Krichevsky and Trofimov, one event at a time.
    let log_ratio = |hits: usize, misses: usize, z: f64| {
        let mixture = (0..hits)
            .chain(0..misses)
            .zip(0..)
            .map(|(own, all)| ((own as f64 + 0.5) / (f64::from(all) + 1.0)).ln());
        mixture.sum::<f64>() - hits as f64 * z.ln() - misses as f64 * (1.0 - z).ln()
    };
    for (hits, misses) in
        [(0, 1), (0, 1_000), (1, 1), (3, 50_000), (40, 60), (30_000, 20_000), (999, 1)]
    {
        let (low, high) = seen(&[(Event::Z, hits), (Event::NotZ, misses)]).confidence();
        for end in [low.z, high.z].into_iter().filter(|end| 0.0 < *end && *end < 1.0) {
            let excess = log_ratio(hits, misses, end) - f64::ln(3.0 / 0.01);
            assert!((0.0..1.0).contains(&excess), "{hits} of {} at {end}: {excess}", hits + misses);
        }
    }
}

#[test]
fn the_box_misses_no_more_often_than_its_risk_under_repeated_looks() {
    const RUNS: usize = 300;
    let mut rng = Rng::with_seed(1);
    for (memory, z) in [(None, 0.5), (None, 0.02), (Some(100), 0.2)] {
        let mut misses = || {
            let mut monitor = Monitor::new(Given {});
            // Each of the three parameters has a third of it.
            monitor.set_risk(0.6).unwrap();
            monitor.set_memory(memory).unwrap();
            let first_look = if memory.is_some() { 400 } else { 0 };
            (0..500).any(|step| {
                monitor.observe(if rng.f64() < z { Event::Z } else { Event::NotZ });
                let (low, high) = monitor.confidence();
                step >= first_look && !(low.z..=high.z).contains(&z)
            })
        };
        let count = (0..RUNS).filter(|_| misses()).count();
        assert!(count <= RUNS / 5, "{count} misses at {z} with the memory {memory:?}");
    }
}

#[test]
fn old_evidence_fades() {
    let mut monitor = seen(&[(Event::Z, 1_000), (Event::Y, 7)]);
    monitor.set_memory(Some(100)).unwrap();
    (0..500).for_each(|_| monitor.observe(Event::NotZ));
    let kept = 0.99_f64.powi(500);
    assert_close(monitor.count(Event::Z), 1_000.0 * kept, 1e-6);
    assert_close(monitor.count(Event::NotZ), 100.0 * (1.0 - kept), 1e-6);
    assert_eq!(monitor.count(Event::Y), 7.0);
}

#[test]
fn bad_settings_and_boxes_are_errors() {
    let mut monitor = seen(&[]);
    for bad in [f64::NAN, f64::INFINITY, -1.0, 0.0] {
        assert_eq!(
            (monitor.set_prior(Event::Z, bad), monitor.set_risk(bad)),
            (Err(MonitorError::Prior), Err(MonitorError::Risk))
        );
    }
    assert_eq!((monitor.set_memory(Some(1)), &monitor), (Err(MonitorError::Memory), &seen(&[])));

    let point = |x, y| Params { x, y, z: 0.0 };
    assert_eq!(reliable::check_within(&point(-1.0, 0.0), &point(2.0, 1.0)), Ok(Verdict::Holds));
    for (low, high) in [
        (point(0.2, 0.0), point(0.1, 1.0)),
        (point(f64::NAN, 0.0), point(1.0, 1.0)),
        (point(0.6, 0.6), point(0.7, 0.7)),
    ] {
        assert!(
            reliable::check_within(&low, &high).is_err()
                && reliable::bounds(&low, &high).1.is_nan()
        );
    }

    let mut narrow = small::Monitor::new(small::Given {});
    (0..100).for_each(|_| narrow.observe(small::Event::Z));
    assert_eq!(
        (narrow.estimate().z, small::reliable::judge(&narrow).unwrap_err().condition()),
        (0.2, "0 <= z <= 0.2")
    );
}

#[test]
fn an_event_is_documented_only_where_it_is_counted() {
    let branches = |weight: &str| {
        let model = format!(
            "dtmc const double p; module m n : [1..3] init 1; lost : bool;
            [] !lost -> {weight} : (lost'=true) + 1-{weight} : (n'=min(n+1, 3)); endmodule"
        );
        let code = generate(&model, |config| {
            config.property("P<0.5 [ X lost ]").with(pmc_codegen::Extra::Monitor)
        });
        let code = code.unwrap().replace("\n        ///   ", " ");
        let listed = code.split_once("(lost'=true)`").unwrap().1;
        listed.lines().next().unwrap().to_owned()
    };
    assert_eq!(branches("p"), "");
    assert_eq!(branches("n*p"), ", but only where the weights of its command are `p, 1-p`");
    assert_eq!(
        branches("(n>1 ? p : 0.5)"),
        ", but only where the weights of its command have a parameter"
    );
}

/// Version 1. Every release must restore these bytes.
const SAVED: &str = "\
    504d434d01000000a9e195e3e80300000000803e\
    00000000000000000000000003000000000000000000000000000000010000000000000002010000\
    00000000020000000000008000000000000000800000000000000080000000000000008000000000\
    77967561";

pub fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

fn saved() -> Vec<u8> {
    bytes(SAVED)
}

#[test]
fn a_saved_state_of_version_1_opens_whole_in_either_float() {
    let mut expected = seen(&[(Event::Y, 3), (Event::Z, 1), (Event::NotZ, 258)]);
    expected
        .set_memory(Some(1_000))
        .and(expected.set_risk(0.25))
        .and(expected.set_prior(Event::X, 2.0))
        .unwrap();
    let (mut wide, mut narrow) = (Monitor::new(Given {}), small::Monitor::new(small::Given {}));
    assert_eq!((wide.restore(&saved()), narrow.restore(&saved())), (Ok(()), Ok(())));
    assert_eq!((&wide, narrow.count(small::Event::NotZ)), (&expected, 258.0));
    // It is saved again in version 3, with another fingerprint and checksum.
    let (old, new) = (saved(), wide.save());
    assert_eq!((new[4], &new[12..new.len() - 4]), (3, &old[12..old.len() - 4]));
}

#[test]
fn damage_is_noticed_and_changes_nothing() {
    let mut monitor = seen(&[(Event::X, 1)]);
    for at in 0..saved().len() {
        let mut flipped = saved();
        flipped[at] ^= 0x10;
        assert_eq!(
            [monitor.restore(&flipped), monitor.restore(&saved()[..at])],
            [Err(MonitorError::Damaged); 2]
        );
    }
    assert_eq!(monitor, seen(&[(Event::X, 1)]));
    let mut other = choices::Monitor::new(choices::Given { hidden: 0.0, cost: 0.0 });
    assert_eq!(other.restore(&saved()), Err(choices::MonitorError::OtherModel));
}
