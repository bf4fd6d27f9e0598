//! `pmc prove` and `pmc optimise`, on models whose extremes are known by hand.

use serde_json::{Value, json};

use crate::{Folder, Run};

const RETRY: &str = include_str!("../../../docs/models/retry.pm");
const ROVER: &str = include_str!("../../../docs/models/rover.nm");
const JOB: &str = include_str!("../../../docs/models/job.ma");
const QUEUE: &str = include_str!("../../../docs/models/queue.sm");

/// One step, to s=1 with x, to s=2 with y, and otherwise to s=3.
const ROW: &str = "dtmc const double x; const double y; module m s : [0..3];
    [] s=0 -> x : (s'=1) + y : (s'=2) + 1-x-y : (s'=3); [] s>0 -> true; endmodule";
/// It waits until x happens, and then gets to s=1 with y. At x=0 it waits for ever.
const WAIT: &str = "dtmc const double x; const double y; module m s : [0..2];
    [] s=0 -> x*y : (s'=1) + x*(1-y) : (s'=2) + 1-x : true; [] s>0 -> true; endmodule";
/// s=1 is reached with 4x(1-x), and from there s=2 with y.
const HILL: &str = "dtmc const double x; const double y; module m s : [0..3];
    [] s=0 -> 4*x*(1-x) : (s'=1) + 1-4*x*(1-x) : (s'=3);
    [] s=1 -> y : (s'=2) + 1-y : (s'=3); [] s>1 -> true; endmodule";
/// To get to s=2, x must come before y, and then y before x.
const RACES: &str = "dtmc const double x; const double y; module m s : [0..3];
    [] s=0 -> x : (s'=1) + y : (s'=3) + 1-x-y : true;
    [] s=1 -> y : (s'=2) + x : (s'=3) + 1-x-y : true; [] s>1 -> true; endmodule";
const DECAY: &str = "ctmc const double x; const double t; module m s : [0..2];
    [] s=0 -> x : (s'=1); [] s=1 -> x : (s'=2); [] s=2 -> 1 : true; endmodule";

fn pmc(model: &str, command: &str, flags: &[&str]) -> Run {
    Folder::with(model).pmc(&[&[command, "model.pm"], flags].concat())
}

/// The witness, or the verdict if there is none.
#[track_caller]
fn prove(model: &str, requirement: &str, ranges: &str) -> Value {
    let run = pmc(
        model,
        "prove",
        &["--prop", requirement, "--range", ranges, "--json", "--max-work=2000000"],
    );
    assert_ne!(run.status, 2, "{}", run.stderr);
    let result = serde_json::from_str::<Value>(&run.stdout).unwrap()["results"][0].take();
    assert_eq!(result["verdict"], ["holds", "violated", "", "unknown"][run.status as usize]);
    let Some(witness) = result["witness"].as_object() else { return result["verdict"].clone() };
    let at: Vec<String> = witness.iter().map(|(name, value)| format!("{name}={value}")).collect();
    let check =
        pmc(model, "check", &["--prop", requirement, "--range", ranges, "--at", &at.join(",")]);
    assert_eq!(check.status, 1, "{requirement} at {at:?}: {}{}", check.stdout, check.stderr);
    result["witness"].clone()
}

#[test]
fn a_bound_just_beyond_the_extreme_holds_and_one_just_within_fails() {
    for (model, requirement, ranges, holds, fails) in [
        // 0.05 / 0.95, at the corner.
        (RETRY, "P<=BOUND [ F failed ]", "loss=0..0.1,give_up=0..0.5", "0.05264", "0.05263"),
        (HILL, "P<=BOUND [ F s=2 ]", "x=0..0.9,y=0.1..0.8", "0.8001", "0.7999"),
        // The corner x=y=0.7 would give more, but is not valid.
        (ROW, "P=? [ F s=1 ] * P=? [ F s=2 ] <= BOUND", "x=0..0.7,y=0..0.9", "0.2501", "0.2499"),
        // x t exp(-x t) is at most 1/e.
        (DECAY, "P<=BOUND [ F=t s=1 ]", "x=0..3,t=0.5..0.7", "0.37", "0.367"),
        // Around the sand it takes 5 moves.
        (ROVER, "Tmin<=BOUND [ F there ]", "sink=0..1", "5.01", "4.99"),
        // Surely: (1 - exp(-2)) - 4 exp(-2) = 0.3233 with all rates 1. The risky way has 0.297.
        (JOB, "Pmax>=BOUND [ F<=2 s=5 ]", "start=1..2,quick=1..2,slow=1..1.1", "0.3", "0.4"),
        // An infinite chain. Without service it is 1 - exp(-1).
        (QUEUE, "P<=BOUND [ F<=1 waiting>0 ]", "arrive=0..1,serve=0..2", "0.633", "0.632"),
        // The inner formula switches the value off from y=0.5 on.
        (HILL, "P<=BOUND [ P<0.5 [ X s=2 ] U s=2 ]", "x=0..0.9,y=0..0.9", "0.501", "0.499"),
    ] {
        assert_eq!(
            prove(model, &requirement.replace("BOUND", holds), ranges),
            "holds",
            "{requirement}"
        );
        assert!(
            prove(model, &requirement.replace("BOUND", fails), ranges).is_object(),
            "{requirement}"
        );
    }
}

#[test]
fn zero_and_one_count() {
    assert_eq!(prove(WAIT, "P>=0.5 [ F s=1 ]", "x=0..1,y=0.6..1")["x"], 0.0);
    assert_eq!(prove(WAIT, "P>=0.5 [ F s=1 ]", "x=1e-9..1,y=0.6..1"), "holds");
    // Beside x=0 the value is 0/0 to an interval.
    assert_eq!(prove(WAIT, "P<=0.61 [ F s=1 ]", "x=0..1,y=0..0.6"), "holds");
    assert_eq!(
        prove(RETRY, "P>=1 [ F s>1 ]", "loss=0..1,give_up=0..1"),
        json!({ "loss": 1.0, "give_up": 0.0 })
    );
    assert_eq!(prove(RETRY, "P>=1 [ F s>1 ]", "loss=0..1,give_up=0.1..1"), "holds");
    // In each box at x=y=0, the two races take every value, but their product is at most 1/4.
    assert_eq!(prove(RACES, "P<=0.3 [ F s=2 ]", "x=0..0.5,y=0..0.5"), "holds");
    // Only on the line x + y = 1, which no corner is on.
    assert!(prove(ROW, "P>0 [ F s=3 ]", "x=0.13..0.61,y=0.2..0.57").is_object());
}

#[test]
fn a_bound_that_is_met_exactly_at_a_corner_is_decided() {
    assert_eq!(prove(HILL, "P<=0.108 [ F s=2 ]", "x=0..0.1,y=0..0.3"), "holds");
    assert_eq!(
        prove(HILL, "P<0.108 [ F s=2 ]", "x=0..0.1,y=0..0.3"),
        json!({ "x": 0.1, "y": 0.3 })
    );
}

#[test]
fn a_narrow_spike_is_found() {
    let model = "dtmc const double x; const double y; formula d = (x-0.3141)*(x-0.3141) + (y-0.7182)*(y-0.7182);
        formula spike = max(x/10, 0.9-1e12*d); module m s : [0..2];
        [] s=0 -> spike : (s'=1) + 1-spike : (s'=2); [] s>0 -> true; endmodule";
    assert_eq!(
        prove(model, "P<=0.5 [ F s=1 ]", "x=0..1,y=0..1"),
        json!({ "x": 0.3141, "y": 0.7182 })
    );
    assert_eq!(prove(model, "P<=0.91 [ F s=1 ]", "x=0..1,y=0..1"), "holds");
}

#[test]
fn a_proof_that_runs_out_says_what_is_left() {
    let flags = [
        "--prop",
        "P<=0.8001 [ F s=2 ]",
        "--range",
        "x=0..0.9,y=0.1..0.8",
        "--max-work=1000",
        "--json",
    ];
    let run = pmc(HILL, "prove", &flags);
    let result = serde_json::from_str::<Value>(&run.stdout).unwrap()["results"][0].take();
    assert_eq!((run.status, result["verdict"].as_str()), (3, Some("unknown")));
    let [low, high] = [0, 1].map(|end| result["within"]["x"][end].as_f64().unwrap());
    assert!(low <= 0.5 && 0.5 <= high && run.stderr.contains("`--max-work`"), "{}", run.stderr);
}

#[test]
fn the_bounds_enclose_the_optimum() {
    let product = "P=? [ F s=1 ] * P=? [ F s=2 ]";
    for (model, flags, optimum) in [
        (
            HILL,
            &["--maximise", "P=? [ F s=2 ]", "--range", "x=0..0.9", "--at", "y=1/3"][..],
            1.0 / 3.0,
        ),
        (ROW, &["--maximise", product, "--range", "x=0..0.7,y=0..0.9"], 0.25),
        // x + y is least at x = y.
        (
            ROW,
            &[
                "--minimise",
                "P=? [ F s=1|s=2 ]",
                "--prop",
                &format!("{product} >= 0.02"),
                "--range",
                "x=0..0.7,y=0..0.9",
            ],
            0.08_f64.sqrt(),
        ),
        (
            RETRY,
            &[
                "--maximise",
                "loss",
                "--prop",
                "P<=0.06 [ F failed ]",
                "--range",
                "loss=0..1",
                "--at",
                "give_up=0.5",
            ],
            6.0 / 53.0,
        ),
        (
            RETRY,
            &[
                "--minimise",
                "cost",
                "--prop",
                "\"cost\": T=? [ F s>1 ]",
                "--range",
                "loss=0.1..1,give_up=0..1",
            ],
            1.1,
        ),
        (WAIT, &["--minimise", "P=? [ F s=1 ]", "--range", "x=0..1,y=0.5..1"], 0.0),
        (
            DECAY,
            &["--maximise", "P=? [ F=t s=1 ]", "--range", "x=0..3", "--at", "t=0.7"],
            (-1_f64).exp(),
        ),
        (ROVER, &["--minimise", "Tmin=? [ F there ]", "--range", "sink=0..1"], 3.0),
    ] {
        let run = pmc(model, "optimise", &[flags, &["--json"]].concat());
        assert_eq!(run.status, 0, "{flags:?}: {}{}", run.stdout, run.stderr);
        let found: Value = serde_json::from_str(&run.stdout).unwrap();
        let [low, value, high] = [&found["bounds"][0], &found["value"], &found["bounds"][1]]
            .map(|x| x.as_f64().unwrap());
        assert!(
            low <= optimum && optimum <= high && low <= value && value <= high,
            "{flags:?}: {found}"
        );
        assert!(high - low <= 1.001e-5 * high, "{flags:?}: {found}");
    }
}

#[test]
fn a_search_that_runs_out_still_encloses_the_optimum() {
    let run = pmc(
        HILL,
        "optimise",
        &[
            "--maximise",
            "P=? [ F s=2 ]",
            "--range",
            "x=0..0.9,y=0..0.8",
            "--max-work=900",
            "--json",
        ],
    );
    let bounds = serde_json::from_str::<Value>(&run.stdout).unwrap()["bounds"].take();
    assert!(
        run.status == 3 && bounds[0].as_f64() <= Some(0.8) && bounds[1].as_f64() > Some(0.801),
        "{bounds}"
    );
}

#[test]
fn bad_input_gets_a_message() {
    let (requirement, query) = ("--prop=P<=0.5 [ F s=1 ]", "--minimise=P=? [ F s=1 ]");
    for (model, command, flags, message) in [
        (
            ROW,
            "prove",
            &[requirement, "--range=x=0.3..0.2,y=0..1"][..],
            "the range of `x` is empty",
        ),
        (
            ROW,
            "prove",
            &[requirement, "--range=x=0.6..0.7,y=0.5..1"],
            "a valid point has 0 <= 1-x-y <= 1",
        ),
        (ROW, "optimise", &[query, "--range=x=2..3,y=0..1"], "no point of the ranges is valid"),
        (
            ROW,
            "prove",
            &[requirement, "--range=x=0.6..0.7", "--at=y=0.5"],
            "no point of the ranges is valid",
        ),
        (ROW, "prove", &[requirement, "--range=x=0..0.5"], "needs a range for `y`"),
        (ROW, "optimise", &[query], "needs a range for `x`, `y`"),
        (
            ROW,
            "prove",
            &["--prop=P=? [ F s=1 ]", "--range=x=0..1,y=0..1"],
            "no requirement to prove",
        ),
        (
            ROW,
            "optimise",
            &[query, requirement, "--range=x=0.6..1,y=0..1"],
            "no valid point of the ranges meets",
        ),
        (
            ROW,
            "optimise",
            &["--minimise=P<=0.5 [ F s=1 ]", "--range=x=0..1,y=0..1"],
            "only a query can be optimised",
        ),
        (ROW, "optimise", &["--minimise=x; y", "--range=x=0..1,y=0..1"], "takes one query"),
        (ROW, "optimise", &["--minimise=cost", requirement, "--range=x=0..1,y=0..1"], "`cost`"),
        (
            JOB,
            "prove",
            &["--prop=Pmax<=1 [ F s=5 ]", "--range=start=1..2,quick=1..2,slow=1..2", "--svg=a.svg"],
            "one or two ranges, not 3",
        ),
    ] {
        let run = pmc(model, command, flags);
        assert!(
            run.status == 2 && run.stdout.is_empty() && run.stderr.contains(message),
            "{flags:?}: {}",
            run.stderr
        );
    }
}

#[test]
fn the_picture_has_each_kind_of_region() {
    let folder = Folder::with(ROW);
    let draw = |requirement: &str, flags: &[&str]| {
        folder.pmc(&[&["prove", "model.pm", "--svg=a.svg", "--prop", requirement], flags].concat());
        let svg = folder.read("a.svg");
        roxmltree::Document::parse(&svg).unwrap();
        ["proved to hold", "proved to fail", "not valid", "witness"].map(|key| svg.contains(key))
    };
    assert_eq!(draw("P<=0.3 [ F s=1 ]", &["--range=x=0..1,y=0..1"]), [true; 4]);
    assert_eq!(
        draw("P<=0.3 [ F s=1 ]", &["--range=x=0..0.3", "--at=y=0.5"]),
        [true, false, false, false]
    );
}

#[test]
fn a_window_that_opens_late_is_proved_within_the_budget() {
    let model = format!("{DECAY} rewards s=0 : 2; s=1 : 1; endrewards");
    let flags = ["--prop", "P<=0.9 [ F[1,2],{1}>=2.5 s=1 ]", "--range", "x=1..1.1"];
    assert_eq!(pmc(&model, "prove", &flags).status, 0);
}

#[test]
fn a_point_without_a_value_neither_meets_a_requirement_nor_violates_it() {
    for property in ["P>=0 [ F s=1 || F s=1 ]", "P>=0.5 [ F s=1 || F s=1 ]"] {
        let prove = |ranges: &str| pmc(ROW, "prove", &["--prop", property, "--range", ranges]);
        let run = prove("x=0..0.5,y=0..0.5");
        assert!(run.status == 3 && run.stdout.contains("unknown"), "{}", run.stdout);
        assert_eq!(prove("x=0.1..0.5,y=0..0.5").status, 0);
    }
}

#[test]
fn a_long_run_whose_loop_fails_near_0_ends_its_proof() {
    let model = "mdp const double p; module m s : [0..2]; [a] s=0 -> (s'=1); [b] s=0 -> (s'=2);
        [a] s=1 -> p : (s'=0) + 1-p : true; [b] s=1 -> p/2 : (s'=0) + 1-p/2 : true;
        [a] s=2 -> p : (s'=0) + 1-p : true; [b] s=2 -> 0.5 : (s'=0) + 0.5 : (s'=1); endmodule";
    // A policy can stay away from s=1, so the value is 0 throughout.
    let run = pmc(model, "prove", &["--prop", "Smin<=0.9 [ s=1 ]", "--range", "p=0..1"]);
    assert!(matches!(run.status, 0 | 3), "{}{}", run.stdout, run.stderr);
}
