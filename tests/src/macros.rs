//! `verify!` and `model!`.

use pmc_macros::{model, verify};

use crate::harness::{assert_close, model_file};

const _: () = assert!(verify!("models/retry.pm", "P>=1 [ F sent ]", const loss = 0.5));
const RISK: f64 = verify!("models/relay.pm", "P=? [ F fail ]", const y = 1/2, const z = 1);

model!(
    /// In `f32`, with a range.
    mod small = "models/relay.pm", "models/relay.props", float f32, range z = 0.0..=0.2, with states,
);

#[test]
fn verify_captures_only_the_parameters_that_it_needs() {
    let (y, z) = (0.3, 0.002);
    assert!(verify!("models/relay.pm", "P<=0.001[F fail]"));
    assert!(!verify!("models/relay.pm", "P<=0.001[F fail]", z = 2.0 * z));
    assert_close(verify!("models/relay.pm", "P=? [F fail]", y = 1), z / (0.85 + 0.15 * z), 1e-15);
    assert_close(verify!("models/relay.pm", "P=? [F fail]", y = 0.5_f32, z = 1.0), RISK, 0.0);
    assert_eq!(verify!("models/relay.pm", "P=? [F fail]", float f32, y = 0.5, z = 1.0), 0.5_f32);
}

#[test]
fn an_invalid_point_gives_false_or_nan() {
    let z = 0.0;
    for y in [-0.1, 1.1, f64::NAN, f64::INFINITY] {
        assert!(!verify!("models/relay.pm", "P<=0.001[F fail]"));
        assert!(verify!("models/relay.pm", "P=? [F fail]").is_nan());
    }
    assert!(!verify!("models/relay.pm", "P<=0.001[F fail]", x = 0.6, y = 0.6));
}

#[test]
fn results_are_right_where_an_edge_vanishes() {
    let (loss, energy) = (1.0, 0.0);
    assert_eq!(verify!("models/retry.pm", "P=? [ F sent ]"), 0.5);
    assert_eq!(verify!("models/retry.pm", "R=? [ F sent ]"), f64::INFINITY);
    assert_eq!(verify!("models/retry.pm", "R=? [ C ]"), 0.0);
    assert!(!verify!("models/relay.pm", "P>=1 [ G !fail ]", y = 1e-200, z = 1e-200));
}

#[test]
fn model_takes_options() {
    use small::{Params, State, StateError, Verdict, reliable};
    let p = Params { x: 0.0, y: 0.3, z: 0.002_f32 };
    assert_eq!(reliable::check(&p), Ok(Verdict::Holds));
    assert_eq!(reliable::check_from(&p, &State { s: 2 }), Ok(Verdict::Violated));
    assert_eq!(reliable::value_from(&p, &State { s: -1 }), Err(StateError::Unreachable));
    let mut each = [0.0; State::COUNT];
    reliable::value_from_each(&p, &mut each).unwrap();
    assert_eq!(each[State { s: 7 }.index().unwrap()], 1.0);
    assert_eq!(Params { z: 0.3, ..p }.validate().unwrap_err().condition(), "0 <= z <= 0.2");
}

#[test]
fn settings_come_from_files() {
    let risk = |z: f64| verify!("models/relay.pm", "P=? [ F fail ]", constants "models/relay.constants", ranges "models/relay.ranges");
    assert_close(risk(0.1), 0.05 / 0.865, 1e-15);
    assert!(risk(0.3).is_nan());

    let config = || pmc_codegen::Config::new(model_file("relay.pm")).property("P=? [ F fail ]");
    let from_files =
        config().constants(model_file("relay.constants")).ranges(model_file("relay.ranges"));
    let typed = config().constant("x", 0).constant("y", 0.5).range("z", 0.0..=0.2);
    assert_eq!(from_files.generate().unwrap(), typed.generate().unwrap());
}

#[test]
fn a_fragment_keeps_its_grouping() {
    macro_rules! halved {
        ($e:expr) => {
            [
                verify!("models/relay.pm", "P=? [ F fail ]", const y = $e / 2, const z = 1),
                verify!("models/relay.pm", "P=? [ F fail ]", y = $e / 2.0, z = 1.0),
            ]
        };
    }
    halved!(0.2 + 0.4).into_iter().for_each(|risk| assert_close(risk, 0.3, 1e-15));
}

#[test]
fn a_path_may_be_forwarded_or_put_together() {
    macro_rules! forwarded {
        ($path:literal, $property:expr) => {
            verify!($path, $property, const y = 1/2, const z = 1)
        };
    }
    let joined = verify!(concat!(env!("CARGO_MANIFEST_DIR"), "/models/", "relay.pm"), "P=? [ F fail ]", const y = 1/2, const z = 1);
    assert_eq!([forwarded!("models/relay.pm", "P=? [ F fail ]"), joined], [RISK; 2]);
}

#[test]
fn only_leaves_out_a_stale_property() {
    model!(mod some = "models/relay.pm", "models/stale.props", only "risk", only 3);
    let p = some::Params { x: 0.0, y: 0.5, z: 1.0 };
    assert_eq!((some::risk::value(&p), some::p3::holds(&p)), (RISK, true));
    let config =
        pmc_codegen::Config::new(model_file("relay.pm")).properties(model_file("stale.props"));
    assert!(config.generate().is_err());
    assert!(config.only("risk").generate().unwrap().contains("pub mod risk"));
}

#[test]
fn a_jani_model_has_open_rates_and_its_own_properties() {
    // The slowest scheduler picks the size 3 twice.
    let speed = 4.0;
    assert_close(verify!("models/jobs.jani", "slowest"), 6.0 / speed, 1e-15);
    assert_close(verify!("models/jobs.jani", "Tmin=? [ F served=2 ]"), 2.0 / speed, 1e-15);
    assert!(verify!("models/jobs.jani", "slowest", speed = -1.0).is_nan());

    // The first job ends in time with 1 - exp(-speed), which is 1/2 at 0.693.
    model!(mod jobs = "models/jobs.jani");
    let verdicts = [0.69, 0.70].map(|speed| jobs::prompt::check(&jobs::Params { speed }));
    assert_eq!(verdicts, [Ok(jobs::Verdict::Violated), Ok(jobs::Verdict::Holds)]);
    assert_eq!(jobs::work::value(&jobs::Params { speed }), 2.0);
    assert!(
        pmc_codegen::Config::new(model_file("jobs.jani"))
            .generate()
            .unwrap()
            .contains("pub mod prompt")
    );
}
