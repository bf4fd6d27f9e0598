//! Each kind of bad input, and its whole message.

use crate::{Folder, RELAY};

const PROPERTY: &str = "P=? [ F fail ]";

fn refusal(model: &str, arguments: &[&str]) -> String {
    let run = Folder::with(model).pmc(&[&["check", "model.pm"], arguments].concat());
    assert_eq!((run.status, run.stdout.as_str()), (2, ""), "{arguments:?}\n{model}");
    run.stderr
}

#[test]
fn in_a_model() {
    let edits = [
        ("init 0;", "init 0"),
        ("0.15 : (s'=2)", "0.15 : (s=2)"),
        ("dtmc", "pomdp"),
        ("s=4 -> (s'=5)", "s=4 -> (s'=true)"),
        ("s=4 ->", "s+4 ->"),
        ("1-z :", "1-zz :"),
        ("0.85", "0.8"),
        ("0.15 : (s'=2) + 0.85", "-0.15 : (s'=2) + 1.15"),
        ("(s'=5)", "(s'=s+4)"),
        ("(s'=5)", "(s'=pow(s, 40))"),
        ("init 0", "init 8"),
        ("s=4 ->", "s=4 & x>0 ->"),
        (
            "const double x;",
            "const double x; const int N; formula f = g; formula g = f+1; label \"l\" = f>N;",
        ),
        ("const double y;", "const double x;"),
    ];
    let message = |(right, wrong): (&str, &str)| {
        refusal(&RELAY.replacen(right, wrong, 1), &["--prop", PROPERTY, "--at=x=0,y=1,z=1"])
    };
    insta::assert_snapshot!(edits.map(message).concat());
}

#[test]
fn in_a_property() {
    let model = format!(
        "{RELAY}rewards \"debt\" s=3 : -1; endrewards\nrewards \"rate\" true : 1/s; endrewards"
    );
    let properties = [
        "P=? [ F \"fial\" ]",
        "P=? [ F fail",
        "P<=1.5 [ F fail ]",
        "P=? [ F[5,2] fail ]",
        "P=? [ F<0 fail ]",
        "P=? [ F<=-1 fail ]",
        "P=? [ F<=2.5 fail ]",
        "T=? [ G F fail ]",
        "P=? [ (F s=1) + (F fail) ]",
        "R{\"dept\"}=? [ C ]",
        "R{\"debt\"}=? [ C ]",
        "R{\"rate\"}=? [ C ]",
        "filter(max, s, s>7)",
        "filter(state, s, s>5)",
    ];
    insta::assert_snapshot!(
        properties
            .map(|property| refusal(&model, &["--prop", property, "--at=x=0.1,y=0.5,z=0.5"]))
            .concat()
    );
}

#[test]
fn in_an_option() {
    let options: [&[&str]; 8] = [
        &[],
        &["--at=x=0.6,y=0.6,z=0"],
        &["--at=y=0.1,zz=0.1"],
        &["--at=y=0,5"],
        &["--range=z=0.3..0.2"],
        &["--range=z=0..0.2", "--at=y=1,z=0.3"],
        &["--max-states=4"],
        &["P=? [ F fail ]"],
    ];
    let messages =
        options.map(|options| refusal(RELAY, &[&["--prop", PROPERTY], options].concat()));
    insta::assert_snapshot!(messages.concat());
}

#[test]
fn in_continuous_time() {
    let model = include_str!("../../../tests/models/tmr.sm");
    let cases = [
        ("P=? [ F[3,2] down ]", "mu=1"),
        ("P=? [ F[mu,2] down ]", "mu=3"),
        ("S=? [ up ]", "mu=-1"),
        ("P=? [ F[1e20,1e20] down ]", "mu=1"),
        ("P=? [ F{\"repairs\"}<=2 down ]", "mu=1"),
        ("P=? [ up W>=1,{\"cost\"}<=2 down ]", "mu=1"),
    ];
    let message = |(property, at)| {
        refusal(
            model,
            &["--const=N=3", "--prop", property, "--at=lambda=0.1,nu=0.1,delta=1", "--at", at],
        )
    };
    insta::assert_snapshot!(cases.map(message).concat());
}

#[test]
fn in_an_infinite_chain() {
    let model =
        "ctmc\nconst double r;\nmodule m n : int init 1; [] true -> r*n*n : (n'=n+1); endmodule";
    let cases = [
        ["--prop=P=? [ F n<0 ]", "--at=r=1"],
        ["--prop=P=? [ F<=3 n<0 ]", "--json"],
        ["--prop=P=? [ F<=3 n<0 ]", "--at=r=1"],
    ];
    insta::assert_snapshot!(
        cases
            .map(|[property, more]| refusal(model, &[property, more, "--max-states=5000"]))
            .concat()
    );
}

#[test]
fn in_an_automaton() {
    let model = include_str!("../../../tests/models/deadline.ma");
    let at = "--at=start=1,quick=8,slow=2";
    let zeno = refusal(
        &model.replace("<>      s=2 ->", "[] s=2 -> (s'=1);\n<> s=2 ->"),
        &["--prop=Pmax=? [ F<=1 goal ]", at],
    );
    let properties = ["P=? [ F<=1 goal ]", "S=? [ goal ]"];
    insta::assert_snapshot!(
        zeno + &properties.map(|property| refusal(model, &["--prop", property, at])).concat()
    );
}

/// The place and the help of each error.
fn causes(model: &str, properties: &str) -> String {
    let messages = refusal(model, &["--prop", properties]);
    messages
        .lines()
        .filter(|line| line.contains("--> ") || line.contains("= help"))
        .map(|line| line.trim().to_owned() + "\n")
        .collect()
}

#[test]
fn several_in_the_syntax() {
    let model = "DTMC
        const Double p;
        module m
          s : [0..3] INIT 0;
          t : bool
          [] s=0 -> 0,5 : (s'=1) + 0,5 : (s'=2);
          [] s=1 && t -> true;
          [] s=2 -> p : (s=1) +
            1-p : (s'=3);
          # done
        endModule
        label \"a = s=1;";
    let properties =
        "p=? [ F s=1 ]\nP=? [ f<=2 s=1 ]\nP<=0,5 [ F s=1 ];\nP=? [ s=0 u s=1 ]\nP=? [ F s=1 ]";
    insta::assert_snapshot!(causes(model, properties));
}

#[test]
fn several_in_names_and_types_each_once() {
    let model = "dtmc const N; formula f = g; formula g = f;
        module m s : [0..N]; t : [0..3] init 7;
          [a] tt=0 & s=N -> true;
          [] f -> (s'=0.5);
        endmodule
        module n = m [ s=u, t=v ] endmodule
        rewards [a] true : N; [b] true : 1; endrewards";
    insta::assert_snapshot!(causes(model, "P=? [ F Init ]; P=? [ F f ]"));
}

#[test]
fn several_in_the_states() {
    let model = RELAY
        .replace("0.85", "0.8")
        .replace("(s'=5)", "(s'=s+5)")
        .replace("(s'=1)", "0.15 : (s'=1) + 0.8 : true");
    insta::assert_snapshot!(causes(&model, PROPERTY));
}

#[test]
fn swapped_files_get_one_message_each() {
    insta::assert_snapshot!(causes(
        "const double t;\n\"a\": P=? [ F<=t fail ];\nP=? [ F fail ]",
        RELAY
    ));
}

#[test]
fn habits_from_prism_get_the_right_words() {
    let rewarded = format!("{RELAY} rewards \"bets\" true : 1; endrewards");
    for (model, options, help) in [
        (RELAY, ["-const", "x=0"], "use `--const`"),
        (RELAY, ["--prop", "1"], "`--only` takes its number"),
        (RELAY, ["--const", "x=0:0.1:1"], "`pmc sweep` varies"),
        (&rewarded, ["--prop", "R{bets}=? [ C ]"], "write `\"bets\"`"),
        (&RELAY.replace("endmodule", "end module"), ["--prop", "true"], "it is one word"),
        (&RELAY.replace("(s'=5)", "(s'=5),(t'=1)"), ["--prop", "true"], "joined by `&`"),
    ] {
        let message = refusal(model, &options);
        assert!(message.contains(help) && message.matches("error:").count() == 1, "{message}");
    }
}

#[test]
fn what_is_not_supported_is_named() {
    let edits = [
        ("dtmc", "pomdp"),
        ("dtmc", "pta"),
        ("dtmc", "smg"),
        ("0.15 :", "[0.1,0.2] :"),
        ("const double x;", "evolve double x [0.1..0.2];"),
        ("const double x;", "hole int x in {1, 2};"),
    ];
    let in_model =
        |(old, new): (&str, &str)| refusal(&RELAY.replacen(old, new, 1), &["--prop", PROPERTY]);
    let properties = [
        "multi(Pmax=? [ F fail ], P>=0.5 [ F s=1 ])",
        "R=? [ Cdiscount=0.9 ]",
        "<<a>> Pmax=? [ F fail ]",
    ];
    let in_property = |property: &str| refusal(RELAY, &["--prop", property]);
    insta::assert_snapshot!(edits.map(in_model).concat() + &properties.map(in_property).concat());
}
