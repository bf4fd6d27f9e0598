//! The paths under false properties, against the definitions of the model and of the operators.

use serde_json::{Value, json};

use crate::Folder;

const STATES: usize = 6;
/// Longer than any window, stem and loop below together.
const HORIZON: usize = 40;

/// A model with one variable, as it is at the point `p=0`.
struct Graph {
    text: String,
    initial: Vec<usize>,
    successors: Vec<Vec<usize>>,
    /// Whether `a` and `b` hold in each state.
    letters: Vec<[bool; 2]>,
}

impl Graph {
    fn random(kind: &str, rng: &mut fastrand::Rng) -> Self {
        let (mut commands, mut successors) = (String::new(), Vec::new());
        for s in 0..STATES {
            let [x, y] = [(s + 1) % STATES, rng.usize(..STATES)];
            let delay = if kind == "ma" { "<>" } else { "[]" };
            let (own, targets) = match (rng.u8(..10), kind) {
                (0, _) => (String::new(), vec![s]),
                (1, "ctmc" | "ma") => (format!("{delay} s={s} -> p : (s'={x});"), vec![s]),
                (2..=3, _) => (format!("{delay} s={s} -> 1-p : (s'={x}) + p : (s'={y});"), vec![x]),
                (4..=5, "mdp") => {
                    (format!("[] s={s} -> (s'={x}); [] s={s} -> (s'={y});"), vec![x, y])
                }
                // An action is urgent. It leads only upwards, so that time cannot stop.
                (4..=5, "ma") if x > s => {
                    (format!("[] s={s} -> (s'={x}); <> s={s} -> (s'={y});"), vec![x])
                }
                _ => (format!("{delay} s={s} -> 0.5 : (s'={x}) + 0.5 : (s'={y});"), vec![x, y]),
            };
            commands += &own;
            successors.push(targets);
        }
        let initial: Vec<usize> = (0..STATES).filter(|&s| s == 0 || rng.u8(..5) == 0).collect();
        let letters: Vec<_> = (0..STATES).map(|_| [rng.u8(..4) > 0, rng.u8(..4) == 0]).collect();
        let set = |has: &dyn Fn(usize) -> bool| {
            (0..STATES).filter(|&s| has(s)).fold("false".into(), |all, s| format!("{all} | s={s}"))
        };
        let (init, a, b): (String, String, String) =
            (set(&|s| initial.contains(&s)), set(&|s| letters[s][0]), set(&|s| letters[s][1]));
        let text = format!(
            "{kind} const double p; module m s : [0..{STATES}]; {commands} endmodule
             init {init} endinit formula a = {a}; formula b = {b};"
        );
        Self { text, initial, successors, letters }
    }

    /// Every path of fewer than `count` states.
    fn paths_below(&self, count: usize) -> Vec<Vec<usize>> {
        let (mut all, mut open): (Vec<_>, Vec<_>) =
            (Vec::new(), self.initial.iter().map(|&s| vec![s]).collect());
        while let Some(path) = open.pop() {
            if path.len() < count {
                let next = &self.successors[path[path.len() - 1]];
                open.extend(next.iter().map(|&s| [&path[..], &[s]].concat()));
                all.push(path);
            }
        }
        all
    }

    fn closes(&self, path: &[usize], place: usize) -> bool {
        self.successors[path[path.len() - 1]].contains(&path[place])
    }

    /// Whether a lasso refutes a formula, or a finite path does whatever follows it.
    fn refutes(&self, path: &[usize], loops_to: Option<usize>, formula: &Formula) -> bool {
        let word: Vec<[bool; 2]> = path.iter().map(|&s| self.letters[s]).collect();
        // The operators are monotone, so these are the best and the worst that can follow.
        let loops = loops_to.map_or(vec![&[[false; 2]][..], &[[true; 2]]], |at| vec![&word[at..]]);
        loops.into_iter().all(|rest| {
            let word: Vec<_> =
                word.iter().chain(rest.iter().cycle()).take(HORIZON).copied().collect();
            formula.holds_on(&word) != formula.is_universal
        })
    }
}

/// `A [ ... ]` or `!E [ ... ]`.
struct Formula {
    is_universal: bool,
    operator: &'static str,
    window: (&'static str, usize, usize),
}

impl Formula {
    fn all(has_steps: bool) -> Vec<Self> {
        let end = HORIZON - 1;
        let windows = [
            ("", 0, end),
            ("<=0", 0, 0),
            ("<=2", 0, 2),
            ("<5", 0, 4),
            (">=2", 2, end),
            ("[1,3]", 1, 3),
        ];
        let mut all = Vec::new();
        for operator in ["X", "F", "G", "U", "W", "R"] {
            for &window in &windows[..if has_steps && operator != "X" { windows.len() } else { 1 }]
            {
                all.extend([true, false].map(|is_universal| Self {
                    is_universal,
                    operator,
                    window,
                }));
            }
        }
        all
    }

    fn text(&self) -> String {
        let (left, right) = match self.operator {
            "X" | "G" => ("", "a"),
            "F" => ("", "b"),
            "R" => ("b", "a"),
            _ => ("a", "b"),
        };
        let quantifier = if self.is_universal { "A" } else { "!E" };
        format!("{quantifier} [ {left} {}{} {right} ]", self.operator, self.window.0)
    }

    fn holds_on(&self, word: &[[bool; 2]]) -> bool {
        let (a, b) = (|i: usize| word[i][0], |i: usize| word[i][1]);
        let mut window = self.window.1..=self.window.2;
        match self.operator {
            "X" => a(1),
            "F" => window.any(b),
            "G" => window.all(a),
            "U" => window.any(|i| b(i) && (0..i).all(a)),
            "W" => window.any(|i| b(i) && (0..i).all(a)) || (0..=self.window.2).all(a),
            _ => window.all(|i| a(i) || (0..i).any(b)),
        }
    }
}

fn results(model: &str, flags: &[&str], properties: &[impl AsRef<str>]) -> Vec<Value> {
    let mut arguments = [&["check", "model.pm", "--json"], flags].concat();
    arguments.extend(properties.iter().flat_map(|property| ["--prop", property.as_ref()]));
    let run = Folder::with(model).pmc(&arguments);
    assert!(run.status < 2, "{model}\n{}", run.stderr);
    serde_json::from_str::<Value>(&run.stdout).unwrap()["results"].as_array().unwrap().clone()
}

/// The values of `s` along the path of a result, and where it loops to.
fn path_of(result: &Value) -> Option<(Vec<usize>, Option<usize>)> {
    let (path, number) =
        (result.get("counterexample")?, |own: &Value| own.as_u64().unwrap() as usize);
    let states = path["states"].as_array().unwrap().iter().map(|state| number(&state["s"]));
    Some((states.collect(), path.get("loops_to").map(number)))
}

#[test]
fn each_path_is_real_refutes_its_formula_and_is_a_shortest() {
    let (mut finite, mut lassos) = (0, 0);
    for (seed, kind) in (0..80).zip(["dtmc", "ctmc", "mdp", "ma"].into_iter().cycle()) {
        let graph = Graph::random(kind, &mut fastrand::Rng::with_seed(seed));
        let formulas = Formula::all(matches!(kind, "dtmc" | "mdp"));
        let texts: Vec<String> = formulas.iter().map(Formula::text).collect();
        for (formula, result) in formulas.iter().zip(results(&graph.text, &["--at", "p=0"], &texts))
        {
            let case = format!("{}\n{}\n{result}", graph.text, formula.text());
            assert_eq!(path_of(&result).is_none(), result["value"] == true, "{case}");
            let Some((path, loops_to)) = path_of(&result) else { continue };
            assert!(graph.initial.contains(&path[0]), "{case}");
            assert!(
                path.windows(2).all(|step| graph.successors[step[0]].contains(&step[1])),
                "{case}"
            );
            assert!(loops_to.is_none_or(|place| graph.closes(&path, place)), "{case}");
            assert!(graph.refutes(&path, loops_to, formula), "{case}");
            // The steps before a window opens, and that of `X`, are never folded into a loop.
            let folds = formula.window.1 == 0 && formula.operator != "X";
            for shorter in graph.paths_below(path.len()) {
                let loops = (0..shorter.len()).filter(|&at| folds && graph.closes(&shorter, at));
                let mut ends = loops.map(Some).chain([None]);
                assert!(
                    !ends.any(|end| graph.refutes(&shorter, end, formula)),
                    "{case}\n{shorter:?}"
                );
            }
            *if loops_to.is_some() { &mut lassos } else { &mut finite } += 1;
        }
    }
    assert!(finite > 1_000 && lassos > 100, "{finite} finite paths and {lassos} lassos");
}

/// A request in 1 is answered in 2. One in 4 can wait for ever, between 5 and 6.
const SERVER: &str = "const double p; module m s : [0..6];
    [] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=3);
    [] s=1 -> (s'=2);
    [] s=2 -> (s'=0);
    [] s=3 -> 1-p : (s'=4) + p : (s'=6);
    [] s=4 -> (s'=5);
    [] s=5 -> 0.5 : (s'=6) + 0.5 : (s'=2);
    [] s=6 -> (s'=5);
    endmodule
    formula req = s=1 | s=4; formula ack = s=2; rewards \"r\" true : 1; endrewards";

#[test]
fn a_path_follows_the_logic_and_nested_operators() {
    let cases: [(&str, &[usize], Option<usize>); 14] = [
        ("A [ G (req => A [ F ack ]) ]", &[0, 3, 4, 5, 6], Some(3)),
        ("A [ G (req => A [ X ack ]) ]", &[0, 3, 4, 5], None),
        ("A [ X A [ X s!=4 ] ]", &[0, 3, 4], None),
        ("!E [ F (s=5 & E [ G !ack ]) ]", &[0, 3, 4, 5, 6], Some(3)),
        ("A [ s=0 U A [ X ack ] ]", &[0, 3, 4], None),
        ("A [ G E [ X !ack ] ]", &[0, 1], None),
        ("A [ G P<1 [ X s=5 ] ]", &[0, 3, 4], None),
        ("A [ G s<7 ] & E [ X s=6 ] & A [ G s!=5 ] & A [ G s!=4 ]", &[0, 3, 4], None),
        ("s=1 & A [ G s<7 ]", &[0], None),
        ("E [ F s=6 ] => A [ G !ack ]", &[0, 1, 2], None),
        ("E [ F ack ] => s=1", &[0, 1, 2], None),
        ("s=1 | A [ G !ack ]", &[0, 1, 2], None),
        ("s=1 <=> E [ F ack ]", &[0, 1, 2], None),
        ("s=1 ? A [ G s!=1 ] : A [ G !ack ]", &[0, 1, 2], None),
    ];
    for kind in ["dtmc", "ctmc", "mdp"] {
        let results =
            results(&format!("{kind} {SERVER}"), &["--at", "p=0"], &cases.map(|own| own.0));
        for ((property, states, loops_to), result) in cases.into_iter().zip(results) {
            assert_eq!(path_of(&result), Some((states.to_vec(), loops_to)), "{kind} {property}");
        }
    }
}

#[test]
fn an_edge_counts_only_where_it_is_surely_there() {
    let path = |flags| path_of(&results(&format!("dtmc {SERVER}"), flags, &["A [ G s<5 ]"])[0]);
    assert_eq!(path(&["--at", "p=0"]), Some((vec![0, 3, 4, 5], None)));
    assert_eq!(path(&["--at", "p=1e-400"]), Some((vec![0, 3, 6], None)));
    let open = "dtmc const double p; module m s : [0..3];
        [] s=0 -> p/2 : (s'=3) + (1-p)/2 : true + 0.5 : (s'=1); [] s>0 -> (s'=min(s+1, 3)); endmodule";
    assert_eq!(path_of(&results(open, &[], &["A [ G s<3 ]"])[0]), Some((vec![0, 1, 2, 3], None)));
}

#[test]
fn a_path_starts_in_an_initial_state_that_fails() {
    let model = format!("dtmc {SERVER} init s=1 | s=3 endinit");
    let results = results(&model, &["--at", "p=0"], &["A [ G !ack ]", "s=3 => A [ G !ack ]"]);
    assert_eq!(path_of(&results[0]), Some((vec![1, 2], None)));
    assert_eq!(path_of(&results[1]), Some((vec![3, 4, 5, 2], None)));
}

#[test]
fn what_one_path_cannot_show_has_none() {
    let anywhere = [
        "E [ X ack ]",
        "!A [ G s<7 ]",
        "A [ G s!=1 ] | A [ G s!=3 ]",
        "E [ F ack ] => E [ X ack ]",
        "A [ G F ack ]",
        "P<0.5 [ F ack ] & A [ G s<7 ]",
        "s=1",
    ];
    for (kind, own) in [
        ("dtmc", "A [ G{\"r\"}<=5 !ack ]"),
        ("ctmc", "A [ G<=2.5 !ack ]"),
        ("ctmc", "A [ X<=1 s>0 ]"),
    ] {
        let properties = [&anywhere[..], &[own]].concat();
        let results = results(&format!("{kind} {SERVER}"), &["--at", "p=0"], &properties);
        for (property, result) in properties.into_iter().zip(results) {
            assert_eq!((&result["value"], path_of(&result)), (&json!(false), None), "{property}");
        }
    }
}

#[test]
fn a_long_path_is_abbreviated_only_in_text() {
    let model = "dtmc module m s : [0..50000]; late : bool;
        [] s<50000 -> (s'=s+1); [] s=50000 & !late -> (late'=true); [] s=50000 & late -> (s'=20) & (late'=false);
        endmodule";
    let (path, loops_to) = path_of(&results(model, &[], &["A [ F s<0 ]"])[0]).unwrap();
    assert!(path.into_iter().eq((0..=50_000).chain([50_000])) && loops_to == Some(20));
    let run = Folder::with(model).pmc(&["check", "model.pm", "--prop", "A [ F s<0 ]"]);
    let lines: Vec<&str> = run.stdout.lines().map(str::trim).collect();
    assert_eq!((run.status, lines.len()), (1, 26));
    assert_eq!(
        lines[..4],
        ["A [ F s<0 ]: false", "counterexample:", "0: s=0, late=false", "1: s=1"]
    );
    assert_eq!(
        lines[11..16],
        ["9: s=9", "... 10 states", "20: s=20", "... 49971 states", "49992: s=49992"]
    );
    assert_eq!(lines[24..], ["50001: late=true", "back to 20, for ever"]);
}

#[test]
fn a_wide_state_is_abbreviated_only_in_text() {
    let variables: String = (0..23).map(|index| format!("v{index} : bool; ")).collect();
    let model = format!("dtmc module m {variables} [] true -> (v22'=true); endmodule");
    let last = &results(&model, &[], &["A [ G !v22 ]"])[0]["counterexample"]["states"][1];
    assert_eq!((last.as_object().unwrap().len(), &last["v22"]), (23, &json!(true)));
    let text = Folder::with(&model).pmc(&["check", "model.pm", "--prop", "A [ G=2 !v22 ]"]).stdout;
    assert!(text.ends_with("v19=false and 3 more\n    1: v22=true\n    2: as above\n"), "{text}");
}
