//! Every operator of the property language, on a chain that can be solved by hand.

use crate::{Folder, assert_results};

/// From 0: stay (1/2), end in 1 (1/4), or alternate between 2 and 3 for ever (1/4).
const FORK: &str = r#"dtmc
    module m
      s : [0..3];
      [go] s=0 -> 0.5 : true + 0.25 : (s'=1) + 0.25 : (s'=2);
      [] s=1 -> true;
      [] s>=2 -> (s'=5-s);
    endmodule
    rewards "height" true : s; endrewards
    rewards "tries" [go] true : 1; endrewards"#;

#[test]
fn paths() {
    let cases = [
        ("P=? [ X s=0 ]", "1/2"),
        ("P=? [ F s=3 ]", "1/2"),
        ("P=? [ F<=2 s=1 ]", "3/8"),
        ("P=? [ F<2 s=1 ]", "1/4"),
        ("P=? [ F=2 s=2 ]", "1/8"),
        ("P=? [ F>=3 s=0 ]", "1/8"),
        ("P=? [ F>3 s=0 ]", "1/16"),
        ("P=? [ s=0 U[2,3] s=1 ]", "3/16"),
        ("P=? [ G s<2 ]", "1/2"),
        ("P=? [ G<=2 s=0 ]", "1/4"),
        ("P=? [ s!=1 W false ]", "1/2"),
        ("P=? [ false W>=1 false ]", "0"),
        ("P=? [ s=0 W[2,3] s=1 ]", "5/16"),
        ("P>=(true ? 0.4 : 0.6) [ F s=1 ] & P>=true?0.4:0.6 [ F s=1 ]", "true"),
        ("P=? [ s=2 R s!=3 ]", "1"),
        ("E [ G s=0 ] & !A [ F s>0 ] & P>=1 [ F s>0 ]", "true"),
        ("P=? [ X P>0.4 [ F<=1 s=3 ] ]", "1/4"),
    ];
    assert_results(FORK, &[], &cases);
}

#[test]
fn rewards_and_the_long_run() {
    let cases = [
        ("S=? [ s=3 ]", "1/4"),
        ("LRA=? [ s=3 ] + R{\"height\"}=? [ LRA ]", "2"),
        ("R{\"tries\"}=? [ true U s>0 ]", "2"),
        ("R=? [ S ]", "7/4"),
        ("R=? [ I=1 ]", "3/4"),
        ("R=? [ C<=2 ]", "3/4"),
        ("R=? [ C ]", "inf"),
        ("R{\"tries\"}=? [ C ]", "2"),
        ("R{2}=? [ F s>0 ]", "2"),
        ("R{2}=? [ F s=1 ]", "inf"),
        ("T=? [ F s=1 | s=3 ]", "5/2"),
    ];
    assert_results(FORK, &[], &cases);
}

#[test]
fn combinations_and_filters() {
    let cases = [
        ("\"ends\": P=? [ F s=1 ]", "1/2"),
        ("P=? [ F<=1 s=1 ] / \"ends\"", "1/2"),
        ("filter(sum, \"ends\")", "3/2"),
        ("filter(min, \"ends\", s<2)", "1/2"),
        ("filter(first, s, s>1)", "2"),
        ("filter(forall, \"ends\" < 1)", "false"),
        ("filter(state, s, filter(argmax, \"ends\"))", "1"),
        ("P=? [ X s=3 {s=2} ]", "1"),
        ("P=? [ F s=1 {s<2}{max} ]", "1"),
    ];
    assert_results(FORK, &[], &cases);
}

#[test]
fn a_verdict_without_parameters_is_exact() {
    let model = "dtmc const double p; module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); [] s>0 -> true; endmodule";
    let cases = [
        ("P>=1 [ F s=2 ]", "false"),
        ("P<=1e-21 [ F s=1 ]", "true"),
        ("P<1e-21 [ F s=1 ]", "false"),
    ];
    assert_results(model, &["--at", "p=1e-21"], &cases);
    // Long enough that the first attempt, in floats, cannot tell.
    let run = Folder::with(FORK).pmc(&["check", "model.pm", "--prop", "P<0.5 [ F<=2000 s=1 ]"]);
    assert_eq!((run.status, run.stdout.contains("true")), (0, true), "{}", run.stderr);
}

#[test]
fn a_probability_is_never_above_1() {
    let model = "ctmc module m s : [0..1]; [] s=0 -> 1 : (s'=1); [] s=1 -> true; endmodule";
    let run = Folder::with(model).pmc(&["check", "model.pm", "--prop=P=? [ F<=100 s=1 ]"]);
    let value: f64 =
        run.stdout.split(": ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!((1.0 - 1e-8..=1.0).contains(&value), "{value}");
}

#[test]
fn only_keeps_some_properties_by_name_or_position() {
    let folder = Folder::with(FORK);
    folder
        .write("all.props", "\"stale\": P=? [ F gone ];\n\"half\": P=? [ X s=0 ];\n2 * \"half\";");
    let check = |only: &[&str]| folder.pmc(&[&["check", "model.pm", "all.props"], only].concat());
    assert_eq!(
        [check(&[]).status, check(&["--only", "4"]).status, check(&["--only", "hlaf"]).status],
        [2; 3]
    );
    assert_eq!(check(&["--only", "3"]).stdout.lines().count(), 1);
    let both = check(&["--only", "half", "--only", "3"]);
    assert_eq!((both.status, both.stdout.lines().count()), (0, 2), "{}", both.stderr);
}
