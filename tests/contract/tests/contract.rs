//! What programs may rely on. A change that needs an edit here breaks them.

use std::process::Command;

use pmc_contract::{built, expanded, extras};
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
