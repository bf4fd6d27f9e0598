//! What programs may rely on. A change that needs an edit here breaks them.

use std::process::Command;

use pmc_contract::{built, expanded, extras, job, narrow, proved, pump, rover, sender, tries};
use pmc_macros::verify;
use serde_json::{json, Value};

#[test]
fn verify_captures_or_is_given_its_parameters() {
    let (loss, fallback) = (0.125, 0.5);
    assert!(verify!("models/link.pm", "P<=0.1[F fail]"));
    assert_eq!(verify!("models/link.pm", "P=? [F fail]", loss = 2.0 * loss, fallback = 0.0), 0.25);
    assert_eq!(verify!("models/link.pm", "P=? [F s=2]", loss = 1.0), 1.0);
    assert!(!verify!("models/link.pm", "P<=0.1[F fail]", loss = -0.1));
    assert!(verify!("models/link.pm", "P=? [F fail]", loss = 1.1).is_nan());
}

macro_rules! module_has_its_items {
    ($module:ident) => {
        #[test]
        fn $module() {
            use $module::{p2, possible, reliable, ParamError, Params, Verdict};
            const P: Params = Params::from_array([0.125, 0.5, 1.0]);
            let names: [&'static str; 3] = Params::NAMES;
            assert_eq!(
                (names, P.loss, P.fallback, P.type_),
                (["loss", "fallback", "type"], 0.125, 0.5, 1.0)
            );
            assert_eq!(
                (P.validate(), reliable::value(&P), reliable::holds(&P)),
                (Ok(()), 0.0625, true)
            );
            assert_eq!((p2::value(&P), possible::holds(&P)), (f64::INFINITY, true));
            let verdicts = [0.0, 0.2, 1.0].map(|loss| reliable::check(&Params { loss, ..P }));
            assert_eq!(verdicts, [Verdict::Holds, Verdict::TooClose, Verdict::Violated].map(Ok));

            let invalid = Params { fallback: 2.0, ..P };
            let error: ParamError = invalid.validate().unwrap_err();
            assert!(error.to_string().contains("0 <= fallback <= 1"));
            assert_eq!((reliable::holds(&invalid), reliable::check(&invalid)), (false, Err(error)));
        }
    };
}

module_has_its_items!(built);
module_has_its_items!(expanded);

#[test]
fn extras_have_their_items() {
    use extras::{reliable, Event, Evidence, Given, Monitor, Params};
    let [low, high] = [0.125_f32, 0.5].map(|loss| Params { loss, busy: 0.5, type_: 1.0 });
    assert_eq!(reliable::gradient(&low), Params { loss: 0.75, busy: 0.0, type_: 0.0 });
    let (least, most) = reliable::bounds(&low, &high);
    assert!((0.0937..=0.09375).contains(&least) && (0.375..0.3751).contains(&most));
    let mut out = [0.0; 2];
    reliable::values(&[low, high], &mut out);
    assert_eq!(out, [0.09375, 0.375]);
    assert_eq!(reliable::value_with(&low, &mut reliable::ValueScratch::new()), 0.09375);
    assert!(Params { loss: 0.6, ..low }.validate().is_err());

    let mut monitor = Monitor::new(Given { type_: 1.0 });
    (0..500).for_each(|_| {
        [Event::NotBusy, Event::NotLoss].into_iter().for_each(|event| monitor.observe(event))
    });
    assert_eq!(reliable::judge(&monitor), Ok(Evidence::Holds));
}

#[test]
fn a_saved_monitor_is_restored() {
    use extras::{Event, Given, Monitor};
    let mut monitor = Monitor::new(Given { type_: 1.0 });
    (0..50).for_each(|_| monitor.observe(Event::Loss));
    let bytes: [u8; Monitor::SAVED_BYTES] = monitor.save();
    let mut restored = Monitor::new(Given { type_: 1.0 });
    restored.restore(&bytes).unwrap();
    assert_eq!(restored.estimate(), monitor.estimate());
    assert!(restored.restore(&bytes[1..]).is_err());
}

#[test]
fn a_setting_follows_the_parameters() {
    use sender::{reliable, time, NoSetting, Params, Setting, Verdict};
    let (link, setting) = (Params { loss: 0.25 }, Setting { MAX: 3, backoff: true });
    assert_eq!(reliable::value(&link, &setting), 1.0 - 0.25 / 64.0);
    assert!(reliable::holds(&link, &setting) && setting.is_safe(&link));
    assert_eq!(reliable::check(&link, &Setting { MAX: 1, ..setting }), Ok(Verdict::Violated));
    assert_eq!(time::minimise(&link), Ok(Setting { MAX: 4, backoff: false }));
    assert_eq!(time::maximise(&link), Ok(Setting { MAX: 5, backoff: true }));
    assert_eq!(time::minimise(&Params { loss: 0.9 }), Err(NoSetting::NoneIsSafe));
    assert_eq!(Setting::all().count(), 10);

    let outside = Setting { MAX: 6, ..setting };
    assert!(outside.validate(&link).is_err() && time::value(&link, &outside).is_nan());
}

#[test]
fn one_monitor_serves_all_settings() {
    use tries::{reliable, time, Event, Evidence, Given, Monitor, Setting};
    let mut monitor = Monitor::new(Given {});
    (0..5_000).for_each(|_| monitor.observe(Event::NotLoss));
    let once = Setting { MAX: 1, backoff: false };
    assert_eq!(reliable::judge(&monitor, &once), Ok(Evidence::Holds));
    assert!(once.is_safe_for(&monitor));
    assert_eq!(time::minimise_for(&monitor), Ok(once));
}

#[test]
fn a_policy_names_the_best_action() {
    use rover::{moves, Action, Params, State, StateError};
    let start = State { x: 0, y: 0 };
    assert_eq!(moves::best_action(&Params { sink: 0.0 }, &start), Ok(Some(Action::East)));
    let sandy = Params { sink: 0.9 };
    assert_eq!(moves::policy(&sandy).unwrap().action(&start), Ok(Some(Action::North)));
    assert!((moves::value_from(&sandy, &start).unwrap() - 5.0).abs() < 1e-7);
    assert_eq!(moves::value_from(&sandy, &State { x: 9, y: 0 }), Err(StateError::Unreachable));
    let mut values = [0.0; State::COUNT];
    moves::value_from_each(&sandy, &mut values).unwrap();
    assert!((values[start.index().unwrap()] - 5.0).abs() < 1e-7);
}

#[test]
fn a_policy_for_a_deadline_takes_the_time_left() {
    use job::{in_time, Action, Params, State};
    let (p, choosing) = (Params { start: 1.0, quick: 8.0, slow: 2.0 }, State { s: 1 });
    assert_eq!(in_time::best_action(&p, &choosing, 0.3), Ok(Some(Action::Risky)));
    assert_eq!(in_time::best_action(&p, &choosing, 1.5), Ok(Some(Action::Sure)));
}

#[test]
fn a_proof_leaves_the_code_as_it_is() {
    let p = proved::Params { loss: 0.125, type_: 1.0 };
    assert_eq!(proved::reliable::check(&p), Ok(proved::Verdict::Holds));
    assert!(proved::evaluate(&p).unwrap().reliable.holds);
    assert!(narrow::reliable::holds(&narrow::Params { loss: 0.125, type_: 1.0 }));
}

#[test]
fn a_jani_model_has_its_own_properties_and_headroom() {
    use pump::{available, Params, Verdict};
    let wear = 0.5;
    assert!(verify!("models/pump.jani", "available"));
    // The availability is 2 / (2 + wear), which is 0.75 at a wear of 2/3.
    let (least, most) = available::headroom(&Params { wear }, 0).unwrap().unwrap();
    assert!(least < 0.01 && (0.66..=2.0 / 3.0).contains(&most), "{least} {most}");
    assert_eq!(available::headroom(&Params { wear: 1.0 }, 0), Ok(None));
    let verdict = available::check_within(&Params { wear: 0.1 }, &Params { wear });
    assert_eq!(verdict, Ok(Verdict::Holds));
}

#[test]
#[cfg(unix)]
fn a_program_in_c_calls_the_library() {
    let library = concat!(env!("OUT_DIR"), "/link/c");
    let scratch = concat!(env!("CARGO_TARGET_TMPDIR"), "/from_c");
    let succeed =
        |command: &mut Command| assert!(command.status().unwrap().success(), "{command:?}");
    succeed(
        Command::new(env!("CARGO"))
            .args(["build", "--quiet", "--release", "--target-dir", scratch])
            .current_dir(library),
    );
    succeed(
        Command::new("cc")
            .args(["-std=c99", "-Wall", "-Werror", "-I", library, "tests/main.c"])
            .args([format!("{scratch}/release/liblink.a"), format!("-o{scratch}/main")]),
    );
    succeed(&mut Command::new(format!("{scratch}/main")));
}

/// The exit status, and the output or else the message. Arguments are separated by two spaces.
fn pmc(arguments: &str) -> (i32, String) {
    let output = Command::new("pmc").args(arguments.split("  ")).output().unwrap();
    let text = if output.stdout.is_empty() { output.stderr } else { output.stdout };
    (output.status.code().unwrap(), String::from_utf8(text).unwrap())
}

fn report(arguments: &str) -> Value {
    serde_json::from_str(&pmc(&format!("{arguments}  --json")).1).unwrap()
}

#[test]
#[ignore = "needs an installed pmc; .ci/packages runs it"]
fn the_command_has_its_flags_output_and_status() {
    let check = "check  models/link.pm  models/link.props  --prop  T=? [ F s>0 ]  --const  fallback=1/3  --at  type=1  --at";
    let results = report(&format!("{check}  loss=0.1"))["results"].clone();
    let results: Vec<_> = results
        .as_array()
        .unwrap()
        .iter()
        .map(|result| json!([result["name"], result["value"]]))
        .collect();
    assert_eq!(
        json!(results),
        json!([["reliable", true], ["p2", "inf"], ["possible", true], ["p4", 2.0]])
    );
    assert_eq!(["0.1", "0.9", "2"].map(|loss| pmc(&format!("{check}  loss={loss}")).0), [0, 1, 2]);
    assert!(pmc("check  models/link.props").1.contains("models/link.props:1:1"));

    let lamp = r#"check  models/lamp.sm  --const  N=1  --at  wear=1  --prop  P=? [ true U<=10,{"energy"}<=2 broken=1 ]  --accuracy  1e-10"#;
    let route = "check  models/route.ma  --prop  Pmin=? [ F<=1 s=3 ]";
    for (command, error) in [(lamp, 1e-10), (route, 1e-6)] {
        assert!(
            (report(command)["results"][0]["value"].as_f64().unwrap() + f64::exp_m1(-1.0)).abs()
                < error
        );
    }

    let file = format!("{}/link.rs", env!("CARGO_TARGET_TMPDIR"));
    let options =
        "--param  busy  --range  busy=0..0.9  --float  f32  --with  gradient,bounds,batch,monitor";
    let summary =
        report(&format!("compile  models/link.pm  models/link.props  {options}  -o  {file}"));
    let first = &summary["properties"][0];
    assert_eq!(summary["params"], json!(["loss", "fallback", "busy", "type"]));
    assert_eq!(
        json!([first["name"], first["module"], first["ops"]]),
        json!(["reliable", "reliable", 2])
    );
    assert!(std::fs::read_to_string(file)
        .unwrap()
        .contains("pub fn values(points: &[Params], out: &mut [f32])"));
    assert!(pmc("formula  models/link.pm  --prop  P=? [ F fail ]  --const  fallback=0")
        .1
        .ends_with("  loss\n"));
}

#[test]
#[ignore = "needs an installed pmc; .ci/packages runs it"]
fn the_command_proves_optimises_and_writes_policies() {
    let reliable = "models/link.pm  models/link.props  --only  reliable  --at  fallback=0.5";
    let prove = |range: &str| format!("prove  {reliable}  --range  loss={range}");
    assert_eq!([pmc(&prove("0..0.125")).0, pmc(&prove("0..0.5")).0], [0, 1]);
    assert_eq!(
        report(&prove("0..0.5")),
        json!({ "results": [{ "name": "reliable", "verdict": "violated", "witness": { "loss": 0.5 } }] })
    );
    let best = report(&format!("optimise  {reliable}  --maximise  loss  --range  loss=0..1"));
    for number in [&best["point"]["loss"], &best["value"], &best["bounds"][0], &best["bounds"][1]] {
        assert!((number.as_f64().unwrap() - 0.2).abs() < 1e-4, "{best}");
    }

    let folder = env!("CARGO_TARGET_TMPDIR");
    let policy = format!(
        "check  models/rover.nm  models/rover.props  --at  sink=0.9  --policy  {folder}/policy.csv"
    );
    assert_eq!(pmc(&policy).0, 0);
    let rows = std::fs::read_to_string(format!("{folder}/policy.csv")).unwrap();
    assert!(rows.starts_with("x,y,action\n0,0,north\n"), "{rows}");

    let settings = format!("compile  models/tries.pm  models/tries.props  --setting  MAX=1..5,backoff  --crate  {folder}/tries  --c");
    assert_eq!(report(&settings)["settings"], json!(["MAX", "backoff"]));
    assert!(std::fs::read_to_string(format!("{folder}/tries/c/tries.h"))
        .unwrap()
        .contains("tries_setting"));

    let pump = report("check  models/pump.jani  --at  wear=0.5");
    assert_eq!(
        json!([pump["results"][0]["name"], pump["results"][0]["value"]]),
        json!(["available", true])
    );
    let sweep = "sweep  models/link.pm  models/link.props  --only  1  --vary  loss=0..0.5  --at  fallback=0.5  --steps  1";
    assert_eq!(
        pmc(sweep),
        (0, "loss,reliable,reliable verdict\n0,0,holds\n0.5,0.25,violated\n".into())
    );
}
