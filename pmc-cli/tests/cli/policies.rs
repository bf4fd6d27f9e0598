//! Models with choices: policies as tables and in plots, and what is refused.

use crate::{Folder, assert_results};

const ROVER: &str = include_str!("../../../docs/models/rover.nm");

fn policy(model: &str, property: &str, more: &[&str]) -> String {
    let folder = Folder::with(model);
    let run = folder
        .pmc(&[&["check", "model.pm", "--prop", property, "--policy=out.csv"], more].concat());
    if run.status == 2 { run.stderr } else { folder.read("out.csv") }
}

#[test]
fn a_policy_is_a_table_that_follows_the_point() {
    let first = |sink: &str| {
        policy(ROVER, "Tmin=? [ F there ]", &["--at", sink])
            .lines()
            .take(2)
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(
        [first("sink=0.1"), first("sink=0.5")],
        ["x,y,action 0,0,east", "x,y,action 0,0,north"]
    );
    let bounded = policy(ROVER, "Pmax=? [ F<=5 there ]", &["--at=sink=0.1"]);
    let starts: Vec<&str> = bounded
        .lines()
        .filter(|line| !line.starts_with(['1', '2', '3']) && !line.starts_with("0,1"))
        .take(3)
        .collect();
    assert_eq!(starts, ["x,y,steps_left,action", "0,0,5,north", "0,0,4,east"]);
}

#[test]
fn a_policy_leaves_an_end_component_and_names_the_module_of_a_copied_line() {
    let model = "module a x : bool;\n[] true -> true;\n[] !x -> (x'=true);\nendmodule module b = a [x=y] endmodule";
    let table = policy(model, "Pmax=? [ F x & y ]", &[]);
    assert!(table.contains("false,true,a_line_3\ntrue,false,b_line_3\n"), "{table}");
}

#[test]
fn what_has_no_policy_says_why() {
    let said = |model: &str, property: &str, cause: &str| {
        let message = policy(model, property, &["--at=sink=0.1"]);
        assert!(message.contains(cause), "{message}");
    };
    said(&ROVER.replace("mdp", "dtmc"), "P=? [ F there ]", "a chain has no choices");
    said(ROVER, "E [ F there ]", "no property has a policy");
    said(ROVER, "Tmin=? [ F there ]; Tmax=? [ F there ]", "choose one with `--only`");
    said(ROVER, "P=? [ F there ]", "`Pmin=?` or `Pmax=?`");
    said(ROVER, "multi(Pmax=? [ F there ], P>=1 [ F there ])", "several objectives");
    assert!(policy(ROVER, "Pmax=? [ F there ]", &["--fair"]).contains("fairness is not supported"));
}

#[test]
fn a_plot_shows_where_the_first_action_changes() {
    let folder = Folder::with(ROVER);
    let plot = |range: &str| {
        folder.pmc(&[
            "sweep",
            "model.pm",
            "--prop=Tmin=? [ F there ]",
            "--vary",
            range,
            "--svg=out.svg",
        ]);
        ["east", "north"].map(|action| folder.read("out.svg").contains(action))
    };
    assert_eq!([plot("sink=0..1"), plot("sink=0..0.2")], [[true, true], [true, false]]);
}

#[test]
fn an_optimum_over_a_cycle_is_an_exact_fraction() {
    assert_results(
        ROVER,
        &["--at=sink=0.1"],
        &[("Tmin=? [ F there ]", "290/81"), ("Tmin<=290/81 [ F there ]", "true")],
    );
}
