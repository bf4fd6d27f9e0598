//! Seeded random networks, in which all of JANI's ways to pass values meet, against the oracle.

use std::array::from_fn;
use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::{Value, json};

use super::oracle::{Network, State, eval};
use super::{initially, op};
use crate::Folder;

const STEPS: usize = 3;

struct Generator {
    rng: Rng,
    selects: bool,
}

impl Generator {
    /// From 0 to 2.
    fn number(&mut self, depth: u32) -> Value {
        match self.rng.u8(..if depth == 0 { 5 } else { 8 }) {
            0 => json!(self.rng.u8(..3)),
            pick @ 1..5 => json!(["x", "y", "t", "u"][usize::from(pick - 1)]),
            5 => self.element(),
            6 => op(op(self.number(depth - 1), "+", self.number(depth - 1)), "%", 3),
            _ => {
                json!({"op": "ite", "if": self.test(), "then": self.number(depth - 1), "else": self.number(depth - 1)})
            }
        }
    }

    fn element(&mut self) -> Value {
        json!({"op": "aa", "exp": "a", "index": op(self.number(0), "%", 2)})
    }

    fn test(&mut self) -> Value {
        op(self.number(0), ["≤", "≠"][self.rng.usize(..2)], self.number(0))
    }

    fn assignment(&mut self, index: i64) -> Value {
        let target = match self.rng.usize(..6) {
            5 => self.element(),
            pick => json!(["x", "y", "y", "t", "u"][pick]),
        };
        let value = match self.selects && self.rng.u8(..6) == 0 {
            true => {
                json!({"op": "nondet", "var": "i", "exp": op(op(self.number(0), "≤", "i"), "∧", op("i", "≤", 2))})
            }
            false => self.number(1),
        };
        json!({"ref": target, "value": value, "index": index})
    }

    fn edge(&mut self, number: usize) -> Value {
        let probabilities = [&[1.0][..], &[0.25, 0.75]][self.rng.usize(..2)];
        let guard = if self.rng.bool() { self.test() } else { json!(true) };
        let action = [None, Some("go"), Some("go"), Some("stop")][self.rng.usize(..4)];
        let destination = |probability: &f64| {
            let indices: Vec<i64> = (-1..=1).filter(|_| self.rng.u8(..5) < 2).collect();
            let assignments: Vec<Value> =
                indices.into_iter().map(|own| self.assignment(own)).collect();
            json!({"location": self.rng.u8(..2).to_string(), "probability": {"exp": probability}, "assignments": assignments})
        };
        let destinations: Vec<Value> = probabilities.iter().map(destination).collect();
        json!({"location": (number % 2).to_string(), "action": action, "guard": {"exp": guard}, "destinations": destinations})
    }

    fn model(&mut self) -> Value {
        let small = json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 2});
        let variable = |name: &str, is_transient: bool, start: u8| json!({"name": name, "type": small, "transient": is_transient, "initial-value": start});
        let mut automaton = |name: &str, values: Value| {
            let edges: Vec<Value> = (0..5).map(|number| self.edge(number)).collect();
            json!({"name": name, "variables": [variable("y", false, 1)], "initial-locations": ["0"], "edges": edges,
                "locations": [{"name": "0"}, {"name": "1", "transient-values": values}]})
        };
        let automata =
            [automaton("one", json!([{"ref": "t", "value": "y"}])), automaton("two", json!([]))];
        let array = json!({"name": "a", "type": {"kind": "array", "base": small}, "initial-value": {"op": "av", "elements": [0, 2]}});
        json!({
            "jani-version": 1, "name": "random", "type": if self.selects { "mdp" } else { "dtmc" },
            "actions": [{"name": "go"}, {"name": "stop"}],
            "variables": [variable("x", false, 0), array, variable("t", true, 0), variable("u", true, 1)],
            "automata": automata,
            "system": {
                "elements": [{"automaton": "one"}, {"automaton": "two"}, {"automaton": "two"}],
                "syncs": [{"synchronise": ["go", "go", null]}, {"synchronise": ["stop", "stop", "go"]}, {"synchronise": [null, null, "stop"]}],
            },
        })
    }
}

/// Solves the first steps of a network by recursion.
struct Horizon<'a> {
    network: Network<'a>,
    known: BTreeMap<(usize, State), [f64; 4]>,
    on_exit: &'a Value,
    on_step: &'a Value,
}

impl Horizon<'_> {
    /// The least and the greatest reward on exits, and the same on steps. None if two assignments conflict.
    fn rewards(&mut self, left: usize, state: &State) -> Option<[f64; 4]> {
        let key = (left, state.clone());
        if left == 0 || self.known.contains_key(&key) {
            return Some(self.known.get(&key).copied().unwrap_or_default());
        }
        let best = |a: [f64; 4], b: [f64; 4]| {
            from_fn(|k| if k % 2 == 0 { a[k].min(b[k]) } else { a[k].max(b[k]) })
        };
        let sum = |a: [f64; 4], b: [f64; 4]| from_fn(|k| a[k] + b[k]);
        let mut each = Vec::new();
        for destinations in self.network.transitions(state)? {
            let mut total = [0.0; 4];
            for ways in destinations {
                let earns = |(weight, next, after): &(f64, State, State)| {
                    let now = eval(self.on_step, after, 0) as f64;
                    Some(
                        sum(self.rewards(left - 1, next)?, [0.0, 0.0, now, now])
                            .map(|own| weight * own),
                    )
                };
                total = sum(
                    total,
                    ways.iter().map(earns).collect::<Option<Vec<_>>>()?.into_iter().reduce(best)?,
                );
            }
            each.push(total);
        }
        let later = match each.len() {
            0 => self.rewards(left - 1, state)?,
            count if self.network.0["type"] == "dtmc" => {
                each.into_iter().reduce(sum)?.map(|own| own / count as f64)
            }
            _ => each.into_iter().reduce(best)?,
        };
        let now = eval(self.on_exit, &self.network.seen(state), 0) as f64;
        Some(*self.known.entry(key).or_insert(sum(later, [now, now, 0.0, 0.0])))
    }
}

#[test]
fn random_networks_earn_what_the_specification_says() {
    let seeds = std::env::var("PMC_SEEDS").unwrap_or("0..24".into());
    let (first, end) = seeds.split_once("..").unwrap();
    let seeds = first.parse::<u64>().unwrap()..end.parse().unwrap();
    let mut compared = 0;
    for seed in seeds.clone() {
        let mut generator = Generator { rng: Rng::with_seed(seed), selects: seed % 2 == 0 };
        let mut model = generator.model();
        let all = op(op("x", "+", "t"), "+", json!({"op": "aa", "exp": "a", "index": 1}));
        // What a step earns decides which automata are multiplied out, so some read few variables.
        let on_step = [json!(0), json!("u"), all.clone()][seed as usize % 3].clone();
        let mut horizon = Horizon {
            network: Network(&model),
            known: BTreeMap::new(),
            on_exit: &all,
            on_step: &on_step,
        };
        let Some(expected) = horizon.rewards(STEPS, &Network(&model).initial()) else { continue };
        let property = |(place, (exp, when)): (usize, (&Value, &str))| {
            let values = json!({"op": (["Emin", "Emax"][place % 2]), "exp": exp, "accumulate": [when], "step-instant": STEPS});
            initially(&format!("reward {place}"), values)
        };
        let rewards = [(&all, "exit"), (&all, "exit"), (&on_step, "steps"), (&on_step, "steps")];
        model["properties"] = rewards.into_iter().enumerate().map(property).collect();
        let run = Folder::with(&model.to_string()).pmc(&["check", "model.pm", "--json"]);
        // The oracle does not see a conflict after the horizon, and selections in many destinations multiply.
        if run.stderr.contains("a second value at once") || run.stderr.contains("--max-terms") {
            continue;
        }
        assert_eq!(run.status, 0, "seed {seed}: {}", run.stderr);
        let report: Value = serde_json::from_str(&run.stdout).unwrap();
        for (place, want) in expected.into_iter().enumerate() {
            let got = report["results"][place]["value"].as_f64().unwrap();
            assert!(
                (got - want).abs() < 1e-12,
                "seed {seed}, reward {place}: got {got}, want {want}"
            );
        }
        compared += 1;
    }
    assert!(compared * 3 >= seeds.count(), "only {compared} networks had no conflict");
}
