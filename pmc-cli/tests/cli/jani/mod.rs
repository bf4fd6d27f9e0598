//! Models in JANI. Each is in a file named `model.pm`, since only the content tells the format.

mod mistakes;
mod oracle;
mod random;

use serde_json::{Value, json};

use crate::{Folder, assert_results};

const PUMP: &str = include_str!("../../../../docs/models/pump.jani");

fn op(left: impl Into<Value>, op: &str, right: impl Into<Value>) -> Value {
    json!({"op": op, "left": left.into(), "right": right.into()})
}

fn of(op: &str, exp: impl Into<Value>) -> Value {
    json!({"op": op, "exp": exp.into()})
}

fn initially(name: &str, values: Value) -> Value {
    json!({"name": name, "expression": {"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": values}})
}

fn bounded(high: impl Into<Value>) -> Value {
    json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": high.into()})
}

/// An edge while `n` is below 3, with the probability and the assignments of each destination.
fn edge(destinations: &[(Value, &[(&str, Value)])]) -> Value {
    let destination = |(probability, assignments): &(Value, &[(&str, Value)])| {
        let assignments: Vec<Value> =
            assignments.iter().map(|(name, value)| json!({"ref": name, "value": value})).collect();
        json!({"location": "l", "probability": {"exp": probability}, "assignments": assignments})
    };
    json!({"location": "l", "guard": {"exp": op("n", "<", 3)}, "destinations": destinations.iter().map(destination).collect::<Vec<_>>()})
}

/// It counts `n` up to 3. A step succeeds with the probability `p`, and then sets `cost` to 2.
fn counter(kind: &str) -> Value {
    let mut edge = edge(&[
        (json!("p"), &[("n", op("n", "+", 1)), ("cost", json!(2))]),
        (op(1, "-", "p"), &[]),
    ]);
    if kind == "ctmc" || kind == "ma" {
        edge["rate"] = json!({"exp": 4});
    }
    json!({
        "jani-version": 1, "name": "counter", "type": kind, "actions": [{"name": "go"}],
        "constants": [{"name": "p", "type": "real"}, {"name": "K", "type": "int"}],
        "variables": [
            {"name": "n", "type": bounded(3), "initial-value": 0},
            {"name": "cost", "type": "real", "transient": true, "initial-value": 0},
            {"name": "done", "type": "bool", "transient": true, "initial-value": false},
        ],
        "properties": [initially("ends", of("Pmin", of("F", "done")))],
        "automata": [{
            "name": "counter", "initial-locations": ["l"], "edges": [edge],
            "locations": [{"name": "l", "transient-values": [{"ref": "done", "value": op("n", "=", 3)}]}],
        }],
        "system": {"elements": [{"automaton": "counter"}]},
    })
}

/// Asserts the exact result of each of JANI's own properties, at `p=1/2`.
#[track_caller]
fn assert_own(mut model: Value, cases: &[(Value, &str)]) {
    model["properties"] = cases
        .iter()
        .enumerate()
        .map(|(place, case)| initially(&format!("own{place}"), case.0.clone()))
        .collect();
    let names: Vec<String> = (0..cases.len()).map(|place| format!("own{place}")).collect();
    let named: Vec<(&str, &str)> =
        names.iter().zip(cases).map(|(name, case)| (&**name, case.1)).collect();
    assert_results(&model.to_string(), &["--at", "p=1/2"], &named);
}

#[test]
fn operators_of_expressions() {
    let fold = json!({"op": "call", "function": "factorial", "args": [5]});
    let squares = json!({"op": "ac", "var": "i", "length": 4, "exp": op("i", "*", "i")});
    let at = |array: &Value, index: Value| json!({"op": "aa", "exp": array, "index": index});
    let table = json!({"op": "av", "elements": [{"op": "av", "elements": [1, 2]}, {"op": "av", "elements": [3, 4]}]});
    let mut model = counter("dtmc");
    let smaller = json!({"op": "call", "function": "factorial", "args": [op("k", "-", 1)]});
    model["functions"] = json!([{"name": "factorial", "type": "int", "parameters": [{"name": "k", "type": "int"}],
        "body": {"op": "ite", "if": op("k", "≤", 1), "then": 1, "else": op("k", "*", smaller)}}]);
    let negative = op(op("n", "-", 5), "/", 2);
    assert_own(
        model,
        &[
            (op(0.1, "+", 0.2), "3/10"),
            (op(2, "pow", -2), "1/4"),
            (op(op(2, "pow", 3), "%", 5), "3"),
            (op(op("n", "-", 1), "%", 3), "2"),
            (of("abs", negative.clone()), "5/2"),
            (of("trc", negative.clone()), "-2"),
            (of("floor", negative.clone()), "-3"),
            (of("ceil", negative.clone()), "-2"),
            (of("sgn", negative), "-1"),
            (op(op(3, "min", "n"), "max", -1), "0"),
            (op("done", "⇒", false), "true"),
            (of("floor", op(json!({"constant": "π"}), "*", 1e9)), "3141592653"),
            (of("floor", op(1000, "log", json!({"constant": "e"}))), "6"),
            (fold, "120"),
            (at(&squares, op("n", "+", 3)), "9"),
            (at(&at(&table, op("n", "+", 1)), json!("n")), "3"),
            (op(table.clone(), "=", table), "true"),
        ],
    );
}

#[test]
fn properties_in_discrete_time() {
    let within =
        |bounds: Value| of("Pmax", json!({"op": "F", "exp": "done", "step-bounds": bounds}));
    let until = |exp: Value, when: &str| json!({"op": "Emin", "exp": exp, "accumulate": [when], "reach": "done"});
    let steps = json!([{"exp": 1, "accumulate": ["exit"], "bounds": {"upper": 4}}]);
    for kind in ["dtmc", "mdp"] {
        assert_own(
            counter(kind),
            &[
                (within(json!({"upper": 4})), "5/16"),
                (within(json!({"upper": 4, "upper-exclusive": true})), "1/8"),
                (of("Pmax", json!({"op": "F", "exp": "done", "reward-bounds": steps})), "5/16"),
                (op(of("Pmin", of("F", "done")), "=", 1), "true"),
                (op(1, ">", of("Pmin", of("F", "done"))), "false"),
                (of("Pmin", of("F", of("G", "done"))), "1"),
                (of("∃", of("G", of("¬", "done"))), "true"),
                (of("∀", op(of("¬", "done"), "W", op("n", "=", 2))), "true"),
                (until(json!("cost"), "steps"), "6"),
                // Two steps leave each of 0, 1 and 2, and one of them arrives at the next.
                (until(json!("n"), "exit"), "6"),
                (until(json!("n"), "steps"), "9"),
                (json!({"op": "Emax", "exp": "n", "step-instant": 2}), "1"),
                (json!({"op": "Emax", "exp": "cost", "accumulate": ["steps"]}), "6"),
                (
                    json!({"op": "filter", "fun": "count", "values": of("¬", json!({"op": "deadlock"})), "states": true}),
                    "3",
                ),
            ],
        );
    }
}

#[test]
fn rewards_in_continuous_time() {
    let until = |exp: &str, when: Value| json!({"op": "Emin", "exp": exp, "accumulate": when, "reach": "done"});
    for kind in ["ctmc", "ma"] {
        assert_own(
            counter(kind),
            &[
                (until("n", json!(["time"])), "3/2"),
                (until("n", json!(["exit"])), "6"),
                (until("n", json!(["steps", "time"])), "21/2"),
                (until("cost", json!(["steps"])), "6"),
            ],
        );
    }
}

#[test]
fn properties_in_prisms_syntax_see_variables_locations_and_rewards() {
    assert_results(
        &counter("dtmc").to_string(),
        &["--at", "p=1/2"],
        &[
            (r#"P=? [ F<=3 "done" ]"#, "1/8"),
            (r#"R{"cost"}=? [ F n=2 ]"#, "4"),
            (r#""ends" / 2"#, "1/2"),
        ],
    );
    assert_results(
        PUMP,
        &["--at", "wear=1"],
        &[(r#"S=? [ "pump.broken" ]"#, "1/3"), ("T=? [ F pump=1 ]", "1")],
    );
}

#[test]
fn several_initial_states_are_restricted_and_filtered() {
    let mut model = counter("dtmc");
    model["variables"][0]["initial-value"].take();
    model["restrict-initial"] = json!({"exp": op("n", "≠", 0)});
    let steps = json!({"op": "Emin", "exp": 1, "accumulate": ["steps"], "reach": "done"});
    let over = |fun: &str| json!({"op": "filter", "fun": fun, "values": steps, "states": {"op": "initial"}});
    model["properties"] =
        ["max", "avg"].map(|fun| json!({"name": fun, "expression": over(fun)})).into();
    assert_results(&model.to_string(), &["--at", "p=1/2"], &[(r#""max""#, "4"), (r#""avg""#, "2")]);
}

#[test]
fn an_action_needs_a_vector_and_all_its_partners_unless_they_are_input_enabled() {
    let mut model = counter("dtmc");
    model["automata"][0]["edges"][0]["action"] = json!("go");
    let once = json!({"name": "once", "locations": [{"name": "new"}, {"name": "used"}], "initial-locations": ["new"],
        "edges": [{"location": "new", "action": "go", "destinations": [{"location": "used"}]}]});
    model["automata"].as_array_mut().unwrap().push(once);
    let both = json!([{"synchronise": ["go", "go"]}]);
    for (enabled, syncs, want) in
        [(json!([]), json!([]), "0"), (json!([]), both.clone(), "1/2"), (json!(["go"]), both, "1")]
    {
        model["system"] = json!({"elements": [{"automaton": "counter"}, {"automaton": "once", "input-enable": enabled}], "syncs": syncs});
        assert_results(&model.to_string(), &["--at", "p=1/2"], &[("P=? [ F n>0 ]", want)]);
    }
}

#[test]
fn a_rate_that_a_converter_split_is_right_where_it_is_0() {
    let total = op("p", "+", op(2, "*", "p"));
    let mut model = counter("ctmc");
    model["automata"][0]["edges"][0] = edge(&[
        (op("p", "/", total.clone()), &[("n", json!(3)), ("cost", json!(6))]),
        (op(op(2, "*", "p"), "/", total.clone()), &[("n", json!(1))]),
    ]);
    model["automata"][0]["edges"][0]["rate"] = json!({"exp": total});
    assert_results(
        &model.to_string(),
        &["--at", "p=0"],
        &[("P=? [ F n=3 ]", "0"), ("R=? [ C ]", "0")],
    );
    assert_results(
        &model.to_string(),
        &["--at", "p=5"],
        &[("P=? [ X n=3 ]", "1/3"), ("R=? [ C ]", "6")],
    );
}

#[test]
fn selections_are_actions_with_names_of_their_own() {
    let pick = json!({"op": "nondet", "var": "i", "exp": op(op(op("n", "+", 1), "≤", "i"), "∧", op("i", "≤", 3))});
    let mut model = counter("mdp");
    model["automata"][0]["edges"][0] = edge(&[(json!(1), &[("n", of("trc", pick))])]);
    let folder = Folder::with(&model.to_string());
    let run =
        folder.pmc(&["check", "model.pm", "--prop", "Tmax=? [ F done ]", "--policy", "policy.csv"]);
    assert_eq!(run.stdout, "Tmax=? [ F done ]: 3\n", "{}", run.stderr);
    let actions: Vec<String> = (0..3).map(|n| format!("{n},counter_edge_0_{}", n + 1)).collect();
    assert_eq!(folder.read("policy.csv").lines().skip(1).take(3).collect::<Vec<_>>(), actions);
}

#[test]
fn sweeps_and_searches_take_its_own_properties() {
    let mut model = counter("dtmc");
    model["constants"][0]["type"] =
        json!({"kind": "bounded", "base": "real", "lower-bound": 0.25, "upper-bound": 1});
    let soon = of("Pmin", json!({"op": "F", "exp": "done", "step-bounds": {"upper": "K"}}));
    model["properties"] = json!([initially("soon", op(soon, "≥", 0.125))]);
    let folder = Folder::with(&model.to_string());
    let sweep = folder.pmc(&["sweep", "model.pm", "--vary", "K=2:2:4", "--at", "p=0.5"]);
    assert_eq!(
        sweep.stdout, "K,soon,soon verdict\n2,0,violated\n4,0.3125,holds\n",
        "{}",
        sweep.stderr
    );
    // The type gives the range, and the requirement p³ >= 1/8 still counts beside the objective.
    let best = folder.pmc(&["optimise", "model.pm", "--const", "K=3", "--minimise", "p", "--json"]);
    let value = serde_json::from_str::<Value>(&best.stdout).unwrap()["value"].as_f64().unwrap();
    assert!((0.5..0.50001).contains(&value), "{value}");
}

#[test]
fn an_assignment_on_an_edge_belongs_to_each_destination() {
    let mut model = counter("dtmc");
    model["automata"][0]["edges"][0] =
        edge(&[(json!("p"), &[("n", op("n", "+", 1))]), (op(1, "-", "p"), &[])]);
    model["automata"][0]["edges"][0]["assignments"] = json!([{"ref": "cost", "value": 5}]);
    assert_results(&model.to_string(), &["--at", "p=1/2"], &[("R=? [ F done ]", "30")]);
}

#[test]
fn a_selection_without_a_value_is_no_error_where_it_is_not_made() {
    let pick = of(
        "trc",
        json!({"op": "nondet", "var": "i", "exp": op(op(op("n", "+", 1), "≤", "i"), "∧", op("i", "≤", 2))}),
    );
    let mut model = counter("mdp");
    let value = json!({"op": "ite", "if": op("n", "<", 2), "then": pick, "else": 3});
    model["automata"][0]["edges"][0] = edge(&[(json!(1), &[("n", value)])]);
    assert_results(
        &model.to_string(),
        &[],
        &[("Tmin=? [ F done ]", "2"), ("Tmax=? [ F done ]", "3")],
    );
}

#[test]
fn a_legal_name_stays_and_others_make_way() {
    // The automaton, which comes first, has the name of its variable.
    let mut model: Value = serde_json::from_str(&PUMP.replace("wear", "wear-rate")).unwrap();
    model["automata"][0]["variables"] =
        json!([{"name": "pump", "type": "int", "initial-value": 7}]);
    assert_results(
        &model.to_string(),
        &["--at", "wear_rate=2"],
        &[("pump", "7"), ("S=? [ up ]", "1/2")],
    );
}

fn check_counter(model: &Value, property: &str, more: &[&str]) -> crate::Run {
    Folder::with(&model.to_string())
        .pmc(&[&["check", "model.pm", "--prop", property], more].concat())
}

#[test]
fn a_selection_is_among_the_integers_that_its_reals_round_to() {
    let between = op(op(1, "<", "v"), "∧", op("v", "<", 3));
    for (rounding, reached) in [
        ("trc", [true, true, false]),
        ("floor", [true, true, false]),
        ("ceil", [false, true, true]),
    ] {
        let pick = of(rounding, json!({"op": "nondet", "var": "v", "exp": between}));
        let mut model = counter("mdp");
        model["automata"][0]["edges"][0] = edge(&[(json!(1), &[("n", pick)])]);
        let found =
            [1, 2, 3].map(|n| check_counter(&model, &format!("E [ X n={n} ]"), &[]).status == 0);
        assert_eq!(found, reached, "{rounding}");
    }
}

#[test]
fn the_type_of_a_parameter_limits_its_points_whatever_the_range() {
    let mut model = counter("dtmc");
    model["constants"][0]["type"] = json!({"kind": "bounded", "base": "real", "upper-bound": 0.25});
    let status = |more: &[&str]| check_counter(&model, "P=? [ X n=1 ]", more).status;
    assert_eq!(status(&["--at", "p=0.25"]), 0);
    assert_eq!(
        [status(&["--at", "p=0.5"]), status(&["--at", "p=0.5", "--range", "p=0..1"])],
        [2, 2]
    );
}

#[test]
fn a_transient_variable_keeps_to_its_type() {
    for (value, status) in [(1, 0), (50, 2)] {
        let mut model = counter("dtmc");
        let variable =
            json!({"name": "paid", "type": bounded(1), "transient": true, "initial-value": 0});
        model["variables"].as_array_mut().unwrap().push(variable);
        model["automata"][0]["edges"][0] =
            edge(&[(json!(1), &[("n", json!(3)), ("paid", json!(value))])]);
        let run = check_counter(&model, r#"R{"paid"}=? [ F n=3 ]"#, &[]);
        assert_eq!(run.status, status, "{}", run.stderr);
    }
}

#[test]
fn an_automaton_cannot_restrict_a_global_variable() {
    let mut model = counter("dtmc");
    model["variables"].as_array_mut().unwrap().push(json!({"name": "g", "type": bounded(1)}));
    model["automata"][0]["restrict-initial"] = json!({"exp": op("g", "=", 0)});
    let run = check_counter(&model, "g=0", &[]);
    assert!(
        run.status == 2 && run.stderr.contains("cannot restrict the global `g`"),
        "{}",
        run.stderr
    );
}

#[test]
fn names_stay_text_in_a_policy_and_a_plot() {
    for (name, cell) in [("a,b", "\"a,b\""), ("=1+2", "'=1+2"), ("a\u{1}", "a\\u{1}")] {
        let mut model = counter("mdp");
        let mut edges = [
            edge(&[(json!(1), &[("n", json!(3))])]),
            edge(&[(json!("p"), &[]), (op(1, "-", "p"), &[])]),
        ];
        edges[0]["action"] = json!(name);
        model["actions"] = json!([{"name": name}]);
        model["automata"][0]["edges"] = json!(edges);
        let folder = Folder::with(&model.to_string());
        let inputs = ["model.pm", "--prop", "Tmin=? [ F n=3 ]"];
        let run = folder
            .pmc(&[&["check"], &inputs[..], &["--at", "p=0.5", "--policy", "policy.csv"]].concat());
        assert_eq!(folder.read("policy.csv"), format!("n,action\n0,{cell}\n"), "{}", run.stderr);
        folder.pmc(&[&["sweep"], &inputs[..], &["--vary", "p=0..1", "--svg", "plot.svg"]].concat());
        assert!(!folder.read("plot.svg").contains('\u{1}'));
    }
}
