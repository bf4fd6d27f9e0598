//! Integers and Booleans that take several values: in a sweep, and in generated code.

use crate::Folder;

const TRIES: &str = include_str!("../../../tests/models/tries.pm");

fn sweep(flags: &[&str]) -> crate::Run {
    Folder::with(TRIES)
        .pmc(&[&["sweep", "model.pm", "--prop", "P=? [ G<=K !sent ]"], flags].concat())
}

#[test]
fn a_sweep_takes_integers_step_bounds_and_the_steps_of_prism() {
    let table = |flags: &[&str]| sweep(flags).stdout.replace('\n', " ");
    let fixed = ["--at", "loss=0.5", "--const", "backoff=false"];
    assert_eq!(
        table(&[&fixed[..], &["--vary", "K=1..3,MAX=1:2:4"]].concat()),
        "K,MAX,p1 1,1,0.5 1,3,0.5 2,1,0.5 2,3,0.25 3,1,0.5 3,3,0.125 "
    );
    assert_eq!(
        table(&["--at", "loss=0.5", "--const", "K=9", "--vary", "backoff,MAX=2:3"]),
        "backoff,MAX,p1 0,2,0.25 0,3,0.125 1,2,0.125 1,3,0.03125 "
    );
    assert_eq!(
        table(&["--const", "K=9,MAX=1,backoff=true", "--vary", "loss=0.1:0.1:0.3"]),
        "loss,p1 0.1,0.1 0.2,0.2 0.3,0.3 "
    );
}

#[test]
fn a_second_constant_gets_a_curve_for_each_value() {
    let folder = Folder::with(TRIES);
    for vary in ["loss=0..1,MAX=1..3", "MAX=1..3,loss=0..1"] {
        let flags = ["--const", "K=9,backoff=false", "--vary", vary, "--svg", "plot.svg"];
        let run = folder
            .pmc(&[&["sweep", "model.pm", "--prop", "P>=0.9 [ F sent ]"], &flags[..]].concat());
        assert!(run.stdout.contains("of 303 valid points"), "{}{}", run.stdout, run.stderr);
        let plot = folder.read("plot.svg");
        assert!(
            ["MAX = 1", "MAX = 2", "MAX = 3", "threshold"].iter().all(|key| plot.contains(key))
        );
    }
}

#[test]
fn a_series_that_makes_no_sense_is_refused() {
    for (vary, message) in [
        ("MAX=3..1", "the range of `MAX` is empty"),
        ("MAX=1:0:3", "the range of `MAX` is empty"),
        ("MAX=1..9999999999", "does not fit 32 bits"),
        ("MAX=1..9999", "9999 combinations"),
        ("MAX", "needs a range"),
        ("MAX=0.5..2", "int"),
        ("MAX=1..2,loss=0:0:1", "the step of `loss` is not above 0"),
        ("MAX=1..2,loss=0:1e-300:1", "at most 4000000 points"),
    ] {
        let run = sweep(&["--const", "K=9,backoff=false", "--vary", vary]);
        assert!(run.status == 2 && run.stderr.contains(message), "{vary}: {}", run.stderr);
    }
}

#[test]
fn the_summary_and_the_file_name_the_settings() {
    let folder = Folder::with(TRIES);
    let flags =
        ["--setting", "MAX=2:2:6,backoff", "--setting", "K=0..50", "--crate", "tries", "--c"];
    let run =
        folder.pmc(&[&["compile", "model.pm", "--prop", "P=? [ F<=K sent ]"], &flags[..]].concat());
    assert!(
        run.stdout.starts_with("settings: MAX = 2:2:6, backoff, K = 0..50 (plans: 6;"),
        "{}{}",
        run.stdout,
        run.stderr
    );
    assert!(
        folder
            .read("tries/src/model.rs")
            .contains("// Settings: MAX = 2:2:6, backoff, K = 0..50\n")
    );
    assert!(
        folder.read("tries/c/tries.h").contains(
            "double tries_p1_value(const tries_params *p, const tries_setting *setting);"
        )
    );
}
