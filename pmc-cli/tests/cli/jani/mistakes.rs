//! What is wrong or too large in a JANI file gets a message with its place.

use serde_json::{Value, json};

use super::{PUMP, bounded, counter, edge, of, op};
use crate::Folder;

#[track_caller]
fn refusal(text: &str) -> String {
    let run = Folder::with(text).pmc(&["check", "model.pm"]);
    assert_eq!(run.status, 2, "{}", run.stdout);
    run.stderr
}

#[test]
fn a_message_has_the_line_and_the_path() {
    let messages = [
        ("\"rate\"", "\"rates\""),
        ("\"exp\": 2 ", "\"exp\": -2 "),
        ("\"exp\": 2 ", "\"exp\": 2,"),
        ("ctmc", "pta"),
    ]
    .map(|(old, new)| refusal(&PUMP.replacen(old, new, 1)));
    insta::assert_snapshot!(messages.join("\n"));
}

#[test]
fn each_mistake_is_named() {
    const EDGE: &str = "/automata/0/edges/0";
    const VALUE: &str = "/automata/0/edges/0/destinations/0/assignments/0/value";
    const PATH: &str = "/properties/0/expression/values/exp";
    let pick = |exp: Value| json!({"op": "nondet", "var": "i", "exp": exp});
    let pair = json!({"op": "av", "elements": [1, 2]});
    let costs = json!([{"exp": "cost", "accumulate": ["steps"], "bounds": {"upper": 4}}]);
    let with_rate = |mut edge: Value| {
        edge["rate"] = json!({"exp": 1});
        edge
    };
    let negative =
        edge(&[(json!(0.5), &[("cost", json!(-1))]), (json!(0.5), &[("cost", json!(3))])]);
    for (kind, place, value, cause) in [
        ("dtmc", "/type", json!("sha"), "the hybrid model type `sha`"),
        ("dtmc", "/jani-version", json!(2), "this version of JANI"),
        ("dtmc", "/variables/0/type", json!("clock"), "the type `clock`"),
        ("dtmc", "/variables/0/type", json!("real"), "`n` is a real variable"),
        ("dtmc", "/variables/0/type", bounded("K"), "the constant `K` has no value"),
        ("dtmc", "/variables/0/initial-value", json!(4), "`n` is 4, beyond this bound of 3"),
        ("dtmc", "/variables/1/name", json!("n"), "`n` is already declared"),
        (
            "dtmc",
            "/automata/0/locations/0/transient-values/0/value",
            op("cost", ">", 0),
            "`cost` cannot be read here",
        ),
        (
            "dtmc",
            "/automata/0/locations/0/transient-values/0",
            json!({"ref": "n", "value": 1}),
            "sets only transient",
        ),
        ("dtmc", "/automata/0/edges/0/location", json!("m"), "unknown location `m`"),
        (
            "dtmc",
            "/automata/0/edges/0/guard/exp",
            op("n", "<", "p"),
            "a guard depends on the run-time parameter",
        ),
        ("dtmc", "/automata/0/edges/0/guard/exp", op("n", "<=", 2), "JANI writes it `≤`"),
        ("dtmc", VALUE, json!(4), "outside its range [0..3], in the state (n=0)"),
        ("dtmc", VALUE, op(op("n", "+", 1), "/", 2), "not a whole number"),
        ("dtmc", VALUE, json!({"op": "aa", "exp": pair, "index": "n"}), "outside the array"),
        ("dtmc", VALUE, pair, "expected a single value, found an array"),
        ("dtmc", VALUE, json!(true), "expected a number, found a Boolean"),
        ("dtmc", VALUE, of("sin", 1), "`sin` is not supported"),
        ("dtmc", VALUE, pick(json!(true)), "a nondeterministic selection is not supported here"),
        ("mdp", VALUE, pick(op("i", ">", 0)), "more than 100000 integers"),
        (
            "mdp",
            VALUE,
            pick(op(op("n", "<", "i"), "∧", op("i", "≤", 2))),
            "no integer can be selected",
        ),
        ("mdp", VALUE, of("floor", op(2, "*", pick(json!(true)))), "a selection among reals"),
        ("ma", VALUE, pick(op("i", "=", 1)), "on an edge with a rate"),
        (
            "dtmc",
            EDGE,
            edge(&[(json!(1), &[("n", json!(1)), ("n", json!(2))])]),
            "a second value at once",
        ),
        ("dtmc", EDGE, edge(&[(json!(1), &[("p", json!(1))])]), "this cannot be set"),
        ("dtmc", EDGE, with_rate(edge(&[(json!(1), &[])])), "a rate in discrete time"),
        ("ctmc", EDGE, edge(&[(json!(1), &[])]), "has no \"rate\""),
        ("ctmc", EDGE, with_rate(edge(&[(json!(0.5), &[]), (json!(0.4), &[])])), "add up to 0.9"),
        (
            "dtmc",
            PATH,
            json!({"op": "F", "exp": "done", "reward-bounds": costs}),
            "differs between the branches",
        ),
        (
            "ctmc",
            PATH,
            json!({"op": "F", "exp": "done", "step-bounds": {"upper": 1}}),
            "steps in continuous time",
        ),
        (
            "dtmc",
            PATH,
            json!({"op": "F", "exp": "done", "step-bound": {"upper": 1}}),
            "did you mean \"step-bounds\"",
        ),
        (
            "dtmc",
            "/system",
            json!({"elements": [{"automaton": "counter"}], "syncs": [{"synchronise": []}]}),
            "does not fit",
        ),
    ] {
        let mut model = counter(kind);
        *model.pointer_mut(place).unwrap() = value;
        let run = Folder::with(&model.to_string()).pmc(&["check", "model.pm", "--at", "p=0.5"]);
        assert!(
            run.status == 2 && run.stderr.contains(cause) && run.stderr.contains("note: at "),
            "{cause}: {}",
            run.stderr
        );
    }
    let mut model = counter("dtmc");
    model["automata"][0]["edges"][0] = negative;
    let run =
        Folder::with(&model.to_string()).pmc(&["check", "model.pm", "--prop", "R=? [ C<=1 ]"]);
    assert!(run.stderr.contains("this reward is negative"), "{}", run.stderr);
}

#[test]
fn nesting_and_growth_are_limited() {
    let call = |argument: Value| json!({"op": "call", "function": "f", "args": [argument]});
    let guarded = |body: Value, guard: &str| {
        let mut model = counter("dtmc");
        model["functions"] = json!([{"name": "f", "type": "int", "parameters": [{"name": "k", "type": "int"}], "body": body}]);
        model["automata"][0]["edges"][0]["guard"]["exp"] = json!("GUARD");
        model.to_string().replace("\"GUARD\"", guard)
    };
    let nested = |depth: usize| {
        format!("{}true{}", r#"{"op":"∧","left":true,"right":"#.repeat(depth), "}".repeat(depth))
    };
    let run =
        Folder::with(&guarded(json!(0), &nested(9_900))).pmc(&["check", "model.pm", "--at", "p=0"]);
    assert!(run.stderr.contains("outside its range"), "{}", run.stderr);

    let uses_f = op(call(json!("n")), "<", 3).to_string();
    let row =
        |exp: Value| json!({"op": "ac", "var": "i", "length": 1_000_000_000_000_u64, "exp": exp});
    let wide =
        op(row(json!({"op": "ac", "var": "j", "length": 100_000, "exp": 1})), "=", 0).to_string();
    for (model, option) in [
        (guarded(json!(0), &nested(10_001)), "--max-depth"),
        (format!("{{\"a\":{}", "[".repeat(1_000_000)), "--max-depth"),
        (guarded(call(op("k", "+", 1)), &uses_f), "--max-depth"),
        (guarded(call(op("k", "+", "k")), &uses_f), "--max-terms"),
        (guarded(json!(0), &wide), "--max-terms"),
        (guarded(json!(0), "1e99999"), "--max-digits"),
    ] {
        let message = refusal(&model);
        assert!(message.contains(option), "{option}: {message}");
    }
}

#[test]
fn a_byte_order_mark_and_escapes_change_nothing() {
    let check =
        |text: &str| Folder::with(text).pmc(&["check", "model.pm", "--at", "wear=0.5"]).stdout;
    let plain = check(PUMP);
    assert!(plain.contains("0.8"), "{plain}");
    assert_eq!(
        check(&format!("\u{feff}\r\n{}", PUMP.replace('≥', "\\u2265").replace('\n', "\r\n"))),
        plain
    );
}
