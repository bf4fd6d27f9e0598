//! Input that could be taken for something else is read right, or refused with its cause.

use crate::{Folder, Run, assert_results};

const LINE: &str = r#"dtmc module m s : [0..3]; [] s<3 -> (s'=s+1); [] s=3 -> true; endmodule
    label "a" = s=2; label "b" = s=1; label "c" = s=3;"#;

/// A model whose first state has branches with these weights, to s=1, s=2 and so on.
fn row(weights: &[&str]) -> String {
    let branches: Vec<String> =
        (1..).zip(weights).map(|(to, weight)| format!("{weight} : (s'={to})")).collect();
    format!(
        "dtmc const double a; const double b; module m s : [0..9]; [] s=0 -> {}; [] s>0 -> true; endmodule",
        branches.join(" + ")
    )
}

fn check(model: &str, property: &str, more: &[&str]) -> Run {
    Folder::with(model).pmc(&[&["check", "model.pm", "--prop", property], more].concat())
}

#[track_caller]
fn assert_refused(run: &Run, cause: &str) {
    assert!(run.status == 2 && run.stderr.contains(cause), "{}{}", run.stdout, run.stderr);
}

#[test]
fn a_row_is_scaled_only_where_rounding_explains_its_total() {
    let at = ["--at", "a=0,b=0"];
    let rounded: [&[&str]; 5] = [
        &["0.33333", "0.33333", "0.33333"],
        &["0.333333", "0.0333333", "0.633333"],
        &["0.166667", "0.166667", "0.666667"],
        &["0.1", "0.2", "0.7000000000000002"],
        &["0.33333*a", "0.33333*a", "0.33333*a", "1-a"],
    ];
    for weights in rounded {
        let run = check(&row(weights), "P=? [ X s>0 ]", &at);
        assert_eq!((run.status, &*run.stdout), (0, "P=? [ X s>0 ]: 1\n"), "{}", run.stderr);
    }
    let mistaken: [(&[&str], &str); 5] = [
        (&["0.99999"], "add up to 0.99999"),
        (&["0.99999", "0.000001"], "add up to 0.999991"),
        (&["1", "0.000001"], "add up to 1.000001"),
        (&["0.5", "0.5", "a"], "leaves `a` no freedom"),
        (&["a*a", "1-a"], "leaves `a` no freedom"),
    ];
    for (weights, cause) in mistaken {
        assert_refused(&check(&row(weights), "P=? [ X s>0 ]", &at), cause);
    }
}

#[test]
fn a_wrong_complement_gets_a_warning() {
    let warnings =
        |weights: &[&str]| check(&row(weights), "P=? [ X s=1 ]", &["--at", "a=0.5,b=0.5"]).stderr;
    assert!(warnings(&["a", "1-b"]).contains("ties `a` and `b` together"));
    assert_eq!(warnings(&["a", "b"]) + &warnings(&["a", "b", "1-a-b"]), "");
}

#[test]
fn what_is_ambiguous_is_refused() {
    assert_refused(
        &check(&row(&["0·001", "1-0·001"]), "true", &[]),
        "a decimal point or a product",
    );
    assert_refused(&check(LINE, "P=? [ s=0 U s=3 W s=1 ]", &[]), "parentheses");
    assert_results(
        LINE,
        &[],
        &[("P=? [ s=0 U (s=3 U s=1) ]", "1"), ("P=? [ (s=0 U s=3) U s=1 ]", "0"), ("2 · 3", "6")],
    );
}

#[test]
fn valid_properties_are_not_refused() {
    let cases = [
        ("P=? [ s=0 ]", "1"),
        ("P=? [ !(s=0) ]", "0"),
        (r#"P=? [ F "b" || !"c" U "a" ]"#, "1"),
        ("filter(forall, s=1, s=7)", "true"),
        ("filter(count, s=1, s=7)", "0"),
    ];
    assert_results(LINE, &[], &cases);
    let automaton = "ma module m s : [0..1]; <> s=0 -> 1 : (s'=1); <> s=1 -> true; endmodule";
    assert_results(automaton, &[], &[("Pmax=? [ s=0 ]", "1"), ("Pmin=? [ s=1 ]", "0")]);
}

#[test]
fn properties_are_counted_past_those_that_are_refused() {
    let folder = Folder::with(LINE);
    folder.write(
        "all.props",
        "quantile(min k, P>=0.5 [ F<=k s=3 ])\nmulti(P=? [ F s=1 ], P=? [ F s=2 ])\nT=? [ F s=3 ]",
    );
    assert_eq!(
        folder.pmc(&["check", "model.pm", "all.props", "--only", "3"]).stdout,
        "T=? [ F s=3 ]: 3\n"
    );
}

#[test]
fn an_explicit_model_is_refused_by_name() {
    assert_refused(&check("// Exported\n@type: DTMC\n@parameters\n", "true", &[]), "DRN");
}

#[test]
fn a_file_of_values_may_name_other_parameters() {
    let folder = Folder::with(&row(&["a", "1-a"]));
    folder.write("point.txt", "a = 0.25\nhours = 10");
    let check =
        |at: &str| folder.pmc(&["check", "model.pm", "--prop", "P=? [ X s=1 ]", "--at", at]);
    assert_eq!(check("@point.txt").stdout, "P=? [ X s=1 ]: 0.25\n");
    assert_refused(&check("a=0.25,hours=10"), "`hours` is not a run-time parameter");
}

#[test]
fn weights_that_agree_modulo_a_known_prime_stay_apart() {
    // They differ by 4312769418530196467 / 10^19.
    let model = "dtmc const double p; module m s : [0..4]; [] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=2);
        [] s=1 -> 0.1*p : (s'=3) + 1-0.1*p : (s'=4);
        [] s=2 -> 0.5312769418530196467*p : (s'=3) + 1-0.5312769418530196467*p : (s'=4); [] s>2 -> true; endmodule";
    assert_results(
        model,
        &["--at", "p=0.5"],
        &[("P=? [ F s=3 ]", "6312769418530196467/40000000000000000000")],
    );
}

#[test]
fn a_condition_of_0_in_one_initial_state_gives_no_verdict() {
    let model = "dtmc const double p; module m s : [0..3]; [] s=0 -> 0.5 : (s'=2) + 0.5 : (s'=3);
        [] s=1 -> p : (s'=2) + 1-p : (s'=3); [] s>1 -> true; endmodule init s<2 endinit";
    assert_refused(
        &check(model, "P>=0.9 [ X s=2 || F s=2 ]", &["--at", "p=0"]),
        "this has no value",
    );
}

#[test]
fn a_reward_without_a_limit_beyond_a_cut_has_only_a_lower_bound() {
    let model = "ctmc module m n : int init 0; [] true -> (n'=n+1); endmodule rewards true : pow(10.0, n); endrewards";
    assert_refused(&check(model, "R=? [ C<=1 ]", &[]), "only known to be at least");
    assert_eq!(
        check(model, "R>=1 [ C<=1 ]", &[]).stdout.lines().next(),
        Some("R>=1 [ C<=1 ]: true")
    );
}

#[test]
fn the_monitor_names_a_command_that_it_cannot_count() {
    let model = "dtmc const double p; module m s : [0..2]; [] s=0 -> p : (s'=2) + 1-p : (s'=1);
        [] s=1 -> 4*p : (s'=2) + 1-4*p : (s'=0); [] s=2 -> true; endmodule";
    let run = Folder::with(model).pmc(&[
        "compile",
        "model.pm",
        "--prop",
        "T=? [ F s=2 ]",
        "--with",
        "monitor",
        "-o",
        "a.rs",
    ]);
    assert!(
        run.stderr.contains("learns `p` from another command")
            && run.stderr.contains("model.pm:2:"),
        "{}",
        run.stderr
    );
}

#[test]
fn a_choice_with_a_quotient_is_not_lost_from_a_proof() {
    let model = "mdp const double p; formula w = 0.9/(1+100*pow(p-0.2,2)); module m s : [0..3];
        [a] s=0 -> (s'=1); [b] s=0 -> 0.25 : (s'=2) + 0.75 : (s'=3);
        [a] s=1 -> 0.5 : (s'=0) + 0.5 : (s'=3); [b] s=1 -> w : (s'=2) + 1-w : (s'=3); [] s>1 -> true; endmodule";
    let run = Folder::with(model).pmc(&[
        "prove",
        "model.pm",
        "--prop",
        "Pmax<=0.5 [ F s=2 ]",
        "--range",
        "p=0..1",
    ]);
    assert_eq!(run.status, 1, "{}", run.stdout);
}

#[test]
fn a_deadline_past_the_limit_on_work_is_refused() {
    let model = "ma module m x : [0..10]; d : [0..2]; [f] d=0 -> (d'=1); [s] d=0 -> (d'=2);
        <> d>0 -> d : (x'=min(10,x+1)) & (d'=0) + 3 : (x'=max(0,x-1)) & (d'=0); endmodule";
    assert_refused(&check(model, "Pmax=? [ F<=1e9 x=10 ]", &[]), "limit on work");
}
