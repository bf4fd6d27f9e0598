//! Markov automata, against an integration of their optimality equations.

use fastrand::Rng;
use pmc_codegen::{Config, Extra, Float};
use pmc_macros::verify;

use crate::harness::{Program, assert_close, assert_on, generate, run};

pmc_macros::model!(mod race = "models/deadline.ma", "models/deadline.props", with states);

/// The first `urgent` states have actions, which lead to later states. The last state is the goal.
struct Automaton {
    urgent: usize,
    /// For each state, its actions or its one delay.
    choices: Vec<Vec<Vec<(usize, f64)>>>,
}

impl Automaton {
    fn random(rng: &mut Rng, most_actions: usize) -> Self {
        let (urgent, size) = (rng.usize(2..5), rng.usize(8..12));
        let state = |state: usize| match state < urgent {
            true => (0..rng.usize(1..=most_actions))
                .map(|_| [0.25, 0.75].map(|chance| (rng.usize(state + 1..size), chance)).into())
                .collect(),
            // One state is a trap, so that not everything ends in the goal.
            false if state == size - 2 => vec![vec![(state, 1.0)]],
            false => vec![
                (0..rng.usize(1..4))
                    .map(|_| (rng.usize(..size), f64::from(rng.u8(1..17)) / 4.0))
                    .collect(),
            ],
        };
        Self { urgent, choices: (0..size).map(state).collect() }
    }

    /// With every rate times `pace`, and `chance` for the first branch of each action.
    fn at(&self, pace: f64, chance: f64) -> Self {
        let mut choices = self.choices.clone();
        for edges in choices[..self.urgent].iter_mut().flatten() {
            (edges[0].1, edges[1].1) = (chance, 1.0 - chance);
        }
        choices[self.urgent..].iter_mut().flatten().flatten().for_each(|edge| edge.1 *= pace);
        Self { choices, ..*self }
    }

    /// Every rate is a multiple of the parameter `pace`. As a `ctmc`, actions are very fast.
    fn text(&self, kind: &str) -> String {
        let mut text =
            format!("{kind} const double pace; module m s : [0..{}];\n", self.choices.len() - 1);
        for (state, edges) in self
            .choices
            .iter()
            .enumerate()
            .flat_map(|(state, choices)| choices.iter().map(move |edges| (state, edges)))
        {
            let (start, factor) = match (state < self.urgent, kind) {
                (true, "ma") => ("[]", "1"),
                (true, _) => ("[]", "1e8"),
                (false, _) => ("<>", "pace"),
            };
            let branches: Vec<String> = edges
                .iter()
                .map(|(target, weight)| format!("{factor}*{weight} : (s'={target})"))
                .collect();
            text += &format!("{start} s={state} -> {};\n", branches.join(" + "));
        }
        text + &format!(
            "endmodule label \"goal\" = s={}; label \"end\" = s>={};",
            self.choices.len() - 1,
            self.choices.len() - 2
        )
    }

    fn resolved(&self, mut values: Vec<f64>, best: fn(f64, f64) -> f64) -> Vec<f64> {
        for state in (0..self.urgent).rev() {
            let mean = |edges: &Vec<(usize, f64)>| {
                edges.iter().map(|&(target, chance)| chance * values[target]).sum()
            };
            values[state] = self.choices[state].iter().map(mean).reduce(best).unwrap();
        }
        values
    }

    /// By the midpoint rule. The last `still` states do not move, and the others earn `wage`.
    fn integrated(
        &self,
        start: Vec<f64>,
        time: f64,
        step: f64,
        (still, wage): (usize, f64),
        best: fn(f64, f64) -> f64,
    ) -> Vec<f64> {
        let advanced = |from: &[f64], at: &[f64], by: f64| {
            let slope = |state: usize| {
                wage + self.choices[state][0]
                    .iter()
                    .map(|&(target, rate)| rate * (at[target] - at[state]))
                    .sum::<f64>()
            };
            let moves = |state: usize| (self.urgent..from.len() - still).contains(&state);
            self.resolved(
                (0..from.len())
                    .map(|state| from[state] + if moves(state) { by * slope(state) } else { 0.0 })
                    .collect(),
                best,
            )
        };
        (0..(time / step).round() as usize).fold(self.resolved(start, best), |now, _| {
            advanced(&now, &advanced(&now, &now, step / 2.0), step)
        })
    }

    fn expected(&self, best: fn(f64, f64) -> f64) -> [f64; 4] {
        let size = self.choices.len();
        let goal: Vec<f64> = (0..size).map(|state| f64::from(state == size - 1)).collect();
        let within = self.integrated(goal.clone(), 1.0, 5e-5, (1, 0.0), best);
        let window = self.integrated(within.clone(), 0.5, 5e-5, (0, 0.0), best);
        let time =
            |horizon: f64| self.integrated(vec![0.0; size], horizon, 0.08, (2, 1.0), best)[0];
        let until_end =
            if time(8_000.0) - time(4_000.0) > 1.0 { f64::INFINITY } else { time(8_000.0) };
        [within[0], window[0], self.integrated(goal, 8_000.0, 0.08, (1, 0.0), best)[0], until_end]
    }
}

type Configure = fn(Config) -> Config;

const PROPERTIES: [&str; 4] =
    ["P#=? [ F<=1 goal ]", "P#=? [ F[0.5,1.5] goal ]", "P#=? [ F goal ]", "T#=? [ F end ]"];

/// For each model, the value and bounds of each property, at a pace of 1.
fn answers(models: &[String], properties: &[String], configure: Configure) -> Vec<Vec<[f64; 3]>> {
    let code = |model: &String| {
        generate(model, |config| {
            properties.iter().fold(configure(config).with(Extra::Bounds), Config::property)
        })
        .unwrap()
    };
    let modules: Vec<_> = models
        .iter()
        .enumerate()
        .map(|(index, model)| (format!("m{index}"), code(model)))
        .collect();
    let print = |(model, property): (usize, usize)| {
        format!(
            "{{ use checks::m{model}::{{*, p{property}::*}}; let p = &Params {{ pace: 1.0 }}; println!(\"{{}} {{}} {{}}\", value(p), bounds(p, p).0, bounds(p, p).1); }}"
        )
    };
    let calls: String = (0..models.len())
        .flat_map(|model| (1..=properties.len()).map(move |property| (model, property)))
        .map(print)
        .collect();
    let output = Program::build(&modules, &format!("fn main() {{ {calls} }}")).run("");
    let numbers: Vec<f64> =
        output.split_whitespace().map(|number| number.parse().unwrap()).collect();
    numbers.as_chunks().0.chunks(properties.len()).map(<[_]>::to_vec).collect()
}

#[test]
fn random_automata_agree_with_their_optimality_equations() {
    let automata: Vec<Automaton> = crate::random::seeds(0..10)
        .map(|seed| Automaton::random(&mut Rng::with_seed(seed), 3))
        .collect();
    let models: Vec<String> = automata.iter().map(|automaton| automaton.text("ma")).collect();
    let properties = both_ways(&PROPERTIES);
    for ((automaton, model), answers) in
        automata.iter().zip(&models).zip(answers(&models, &properties, |config| config))
    {
        let expected = [automaton.expected(f64::min), automaton.expected(f64::max)];
        for ((property, want), [got, low, high]) in
            properties.iter().zip(expected.as_flattened()).zip(answers)
        {
            let context =
                format!("want {want}, got {got} from {low} to {high} for {property}\n{model}");
            assert!(
                got == *want || ((got - want).abs() <= 1e-6 && high - low <= 2e-6),
                "{context}"
            );
            assert!(low - 1e-8 <= *want && *want <= high + 1e-8, "{context}");
        }
    }
}

#[test]
fn rewards_in_time_and_in_the_long_run_agree_with_the_optimality_equations() {
    let properties =
        both_ways(&["R{1}#=? [ C<=1 ]", "R{2}#=? [ I=1 ]", "R{1}#=? [ C ]", "S#=? [ goal ]"]);
    let automata: Vec<Automaton> = crate::random::seeds(0..6)
        .map(|seed| Automaton::random(&mut Rng::with_seed(seed), 3))
        .collect();
    // The goal no longer moves on.
    let text = |automaton: &Automaton| {
        let text = automaton
            .text("ma")
            .replace(&format!("<> s={} ->", automaton.choices.len() - 1), "<> false ->");
        format!(
            "{text} rewards s<{} : 3; endrewards rewards s={} : 7; endrewards",
            automaton.choices.len() - 2,
            automaton.choices.len() - 1
        )
    };
    let models: Vec<String> = automata.iter().map(text).collect();
    for ((automaton, model), answers) in
        automata.iter().zip(&models).zip(answers(&models, &properties, |config| config))
    {
        let size = automaton.choices.len();
        let expected = [f64::min, f64::max].map(|best| {
            let goal: Vec<f64> = (0..size).map(|state| f64::from(state == size - 1)).collect();
            let earned = |time: f64, step: f64| {
                automaton.integrated(vec![0.0; size], time, step, (2, 3.0), best)[0]
            };
            let total = if earned(8_000.0, 0.08) - earned(4_000.0, 0.08) > 1.0 {
                f64::INFINITY
            } else {
                earned(8_000.0, 0.08)
            };
            let chance = |time: f64, step: f64| {
                automaton.integrated(goal.clone(), time, step, (1, 0.0), best)[0]
            };
            [earned(1.0, 5e-5), 7.0 * chance(1.0, 5e-5), total, chance(8_000.0, 0.08)]
        });
        for ((property, want), [got, low, high]) in
            properties.iter().zip(expected.as_flattened()).zip(answers)
        {
            let context =
                format!("want {want}, got {got} from {low} to {high} for {property}\n{model}");
            assert!(
                got == *want || (high - low <= 2e-6 * want.max(1.0) && low <= got && got <= high),
                "{context}"
            );
            assert!(low - 1e-7 <= *want && *want <= high + 1e-7, "{context}");
        }
    }
}

/// A job is tried in one of two ways, at a cost. A try fails at once with the chance `q`.
const RETRIES: &str = "ma const double q; const double rate; module m s : [0..3];
    [quick] s=0 -> q : (s'=1) + 1-q : (s'=2); [slow] s=0 -> q : (s'=1) + 1-q : (s'=3); [again] s=1 -> (s'=0);
    <> s=2 -> 2*rate : (s'=0); <> s=3 -> rate : (s'=0); endmodule
    rewards [quick] true : 3; [slow] true : 1; endrewards";

#[test]
fn a_cycle_of_actions_that_ends_takes_no_time() {
    assert_on(
        RETRIES,
        &[
            "Rmax=? [ C<=2 ]",
            "Rmin=? [ S ]",
            "Pmin=? [ G<=1 s!=3 ] + Pmax=? [ F<=0 s=2 ]",
            "Pmax=? [ X s=2 ] + Pmax=? [ X>0 s=2 ]",
            "Smax=? [ Pmax>0.5 [ X<=1 s=0 ] ]",
            "E [ F<=0 s=3 ] & !A [ F s=3 ] & A [ G (s=2 => E [ X s=0 ]) ]",
        ],
        |config| config.with(Extra::Gradient),
        "let p = &Params { q: 0.25, rate: 0.5 };
        // Each round costs a geometric number of tries.
        close(p1::value(p), 4.0 * (1.0 + 4.0 * p.rate), 2e-6);
        close(p1::gradient(p).rate, 16.0, 1e-4);
        close(p1::gradient(p).q, 16.0, 1e-4);
        close(p2::value(p), p.rate / 0.75, 1e-9);
        close(p2::gradient(p).rate, 1.0 / 0.75, 1e-9);
        close(p3::value(p), 1.0, 2e-6);
        close(p4::value(p), 0.75, 1e-9);
        // Only the quick delay ends within 1 more often than not, unless the rate is lower.
        assert_eq!([0.5, 0.25].map(|rate| p5::value(&Params { rate, ..*p })), [1.0, 0.0]);
        assert_eq!(p6::check(p), Ok(Verdict::Holds));
        close(p1::value(&Params { rate: 0.0, ..*p }), 4.0, 2e-6);
        // There it never ends.
        let zeno = &Params { q: 1.0, ..*p };
        assert!(p1::value(zeno).is_nan() && p2::value(zeno).is_nan());",
    );
}

/// Each of the properties, at its least and then at its greatest.
fn both_ways(properties: &[&str]) -> Vec<String> {
    let each = |optimum| properties.iter().map(move |property| property.replace('#', optimum));
    ["min", "max"].into_iter().flat_map(each).collect()
}

#[test]
fn bounds_over_a_box_are_true_and_narrow() {
    for seed in crate::random::seeds(0..4) {
        let automaton = Automaton::random(&mut Rng::with_seed(seed), 3);
        let model = automaton
            .text("ma")
            .replace("1*0.25", "q")
            .replace("1*0.75", "1-q")
            .replace("pace;", "pace; const double q;");
        let properties = both_ways(&PROPERTIES);
        let code = generate(&model, |config| {
            properties.iter().fold(config.with(Extra::Bounds), Config::property)
        });
        let print = |number| {
            format!(
                "let (low, high) = p{number}::bounds(&corners[0], &corners[1]); println!(\"{{low}} {{high}}\");"
            )
        };
        let statements: String = (1..=properties.len()).map(print).collect();
        let output = run(
            code.unwrap(),
            &format!(
                "let corners = [[0.99, 0.245], [1.01, 0.255]].map(Params::from_array); {statements}"
            ),
        );
        let bounds: Vec<f64> =
            output.split_whitespace().map(|number| number.parse().unwrap()).collect();
        for (pace, chance) in [(0.99, 0.245), (1.01, 0.255), (0.99, 0.255)] {
            let automaton = automaton.at(pace, chance);
            let expected = [automaton.expected(f64::min), automaton.expected(f64::max)];
            for ((want, [low, high]), property) in
                expected.as_flattened().iter().zip(bounds.as_chunks().0).zip(&properties)
            {
                let context = format!("want {want}, got {low} to {high} for {property}\n{model}");
                assert!(low - 1e-8 <= *want && *want <= high + 1e-8, "{context}");
                assert!(low == high || high - low <= 0.3 * want + 1e-5, "{context}");
            }
        }
    }
}

#[test]
fn bounds_of_0_and_1_agree_with_the_values() {
    let properties =
        both_ways(&["P#>0 [ F<=1 goal ]", "P#>0 [ F[0.5,1.5] goal ]", "P#>0 [ F goal ]"]);
    for seed in crate::random::seeds(0..10) {
        let automaton = Automaton::random(&mut Rng::with_seed(seed), 3);
        let expected = [automaton.expected(f64::min), automaton.expected(f64::max)];
        let values = expected.iter().flat_map(|values| &values[..3]);
        let claim = |(property, value): (&String, &f64)| {
            let sure = property.replace(">0", ">=1");
            format!("({property} <=> {}) & ({sure} <=> {})", *value > 0.0, *value > 1.0 - 1e-9)
        };
        let claims: Vec<String> = properties.iter().zip(values).map(claim).collect();
        let code = generate(&automaton.text("ma"), |config| {
            config.constant("pace", 1).property(claims.join(" & "))
        });
        assert_eq!(
            run(code.unwrap(), "print!(\"{:?}\", p1::check(&Params {}));"),
            "Ok(Holds)",
            "seed {seed}"
        );
    }
}

#[test]
fn a_chance_that_underflows_is_above_0() {
    let model = "ma const double e; module m s : [0..201];
        <> s<200 -> e : (s'=s+1) + 1 : (s'=201); <> s>=200 -> true; endmodule";
    assert_on(
        model,
        &[
            "Pmax>0 [ F s=200 ] & Pmin>0 [ F<=1 s=200 ] & Pmin<1 [ G s!=200 ] & !Pmax>0 [ F<=0 s=200 ]",
        ],
        |config| config,
        "assert_eq!(p1::check(&Params { e: 1e-3 }), Ok(Verdict::Holds)); assert!(p1::holds(&Params { e: 1e-3 }));",
    );
}

#[test]
fn a_slow_cycle_meets_the_accuracy_or_has_no_value() {
    // With `second`, the cycle passes two choices.
    let model = "ma const bool second; const double e; module m s : [0..5];
        [a] s=0 -> (s'=1); [b] s=0 -> 0.3 : (s'=4) + 0.7 : (s'=5);
        <> s=1 -> 1 : (s'=2) + e : (s'=4);
        [a] s=2 -> (s'=3); [b] s=2 & second -> 0.3 : (s'=4) + 0.7 : (s'=5);
        <> s=3 -> 1 : (s'=0) + e : (s'=5); <> s>3 -> true; endmodule";
    for (second, least) in [(false, 4), (true, 2)] {
        assert_on(
            model,
            &["Pmax=? [ F s=4 ]"],
            |config| config.float(Float::F32).constant("second", second),
            &format!(
                "let pairs = [1e-1, 1e-3, 1e-5, 1e-7].map(|e| (p1::value(&Params {{ e }}), (1.0 + e) / (2.0 + e)));
                let answers: Vec<_> = pairs.into_iter().filter(|pair| !pair.0.is_nan()).collect();
                assert!(answers.len() >= {least} && answers.iter().all(|(got, want)| (got - want).abs() <= 1e-4), \"{{pairs:?}}\");"
            ),
        );
    }
}

#[test]
fn a_deadline_in_f32_takes_quick_rates() {
    assert_on(
        include_str!("../models/deadline.ma"),
        &["Pmax>=0.1 [ F<=2 goal ]", "Pmin=? [ !goal W[1,2] false ] - Pmin=? [ G<=2 !goal ]"],
        |config| config.float(Float::F32),
        "assert_eq!(p1::check(&Params { start: 1.0, quick: 800.0, slow: 2.0 }), Ok(Verdict::Holds));
        assert!(p2::value(&Params { start: 1.0, quick: 8.0, slow: 2.0 }).abs() < 2e-4);",
    );
}

#[test]
fn without_choices_every_order_agrees_with_the_ctmc() {
    let automata: Vec<Automaton> =
        (0..4).map(|seed| Automaton::random(&mut Rng::with_seed(seed), 1)).collect();
    let properties = [PROPERTIES[0], PROPERTIES[1]].map(|property| property.replace('#', ""));
    let solve = |kind: &str, configure| {
        answers(
            &automata.iter().map(|automaton| automaton.text(kind)).collect::<Vec<_>>(),
            &properties,
            configure,
        )
        .concat()
    };
    let chain = solve("ctmc", |config| config);
    let settings: [(Configure, f64); 3] = [
        (|config| config, 1e-6),
        (|config| config.order(2.try_into().unwrap()).accuracy(1e-4), 1e-4),
        (|config| config.order(1.try_into().unwrap()).accuracy(0.03), 0.03),
    ];
    for (configure, accuracy) in settings {
        for ([got, low, high], [want, ..]) in solve("ma", configure).into_iter().zip(&chain) {
            assert!(
                (got - want).abs() <= accuracy && low - 2e-7 <= *want && *want <= high + 2e-7,
                "{got} for {want}"
            );
        }
    }
}

#[test]
fn a_bound_must_hold_for_every_scheduler() {
    let (start, quick, slow) = (1.0, 8.0, 2.0);
    assert_close(verify!("models/deadline.ma", "Pmin=? [ F goal ]"), 0.5, 1e-6);
    assert!(verify!(
        "models/deadline.ma",
        "P>=0.4 [ F goal ] & !P>=0.6 [ F goal ] & !P<1 [ F goal ] & Pmax>=1 [ F goal ]"
    ));
    assert_eq!(verify!("models/deadline.ma", "Pmin=? [ F goal ]", slow = 0), 0.0);
}

#[test]
fn following_the_best_action_attains_the_value() {
    use race::{Action, Params, State, in_time};
    let p = &Params { start: 1.0, quick: 8.0, slow: 2.0 };
    let best = |s, time_left| in_time::best_action(p, &State { s }, time_left);
    assert_eq!(
        [best(1, 0.1), best(1, 1.4), best(0, 1.0)],
        [Ok(Some(Action::Risky)), Ok(Some(Action::Sure)), Ok(None)]
    );
    assert!(best(1, f64::NAN).is_err());

    // Over the moment of the choice, with the closed form of each route.
    const SLICES: u32 = 3_000;
    let slice = |index: u32| {
        let spent = 1.5 * (f64::from(index) + 0.5) / f64::from(SLICES);
        let left = 1.5 - spent;
        let chance = match best(1, left).unwrap().unwrap() {
            Action::Risky => 0.5 * (1.0 - f64::exp(-8.0 * left)),
            Action::Sure => 1.0 - f64::exp(-2.0 * left) * (1.0 + 2.0 * left),
        };
        f64::exp(-spent) * chance * 1.5 / f64::from(SLICES)
    };
    assert!(((0..SLICES).map(slice).sum::<f64>() - in_time::value(p)).abs() < 1e-6);
}
