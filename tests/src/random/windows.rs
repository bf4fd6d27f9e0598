//! Random intervals of time and reward together, against a simulation of their definition.

use fastrand::Rng;
use pmc_codegen::{Config, Extra};

use super::seeds;
use crate::harness::{Program, generate};

/// For a line `module x r a b c d h`, prints each property's value, whether `check` puts it within 1e-7 of that, and its gradient.
const DRIVER: &str = r#"
macro_rules! probe {
    ($m:ident, $point:expr, $($p:ident)*) => {{
        use checks::$m::*;
        let p = &Params::from_array($point);
        $(
            let (value, Params { x, r, a, b, c, d, .. }) = ($p::value(p), $p::gradient(p));
            let verdicts = [-1e-7, 1e-7].map(|by| $p::check(&Params { h: (value + by * (value + 1e-6)).clamp(0.0, 1.0), ..*p }));
            let is_tight = (verdicts[0] == Ok(Verdict::Violated) || value < 1e-12) && (verdicts[1] == Ok(Verdict::Holds) || value > 1.0 - 1e-6);
            println!("{:?}", [value, f64::from(u8::from(is_tight)), x, r, a, b, c, d]);
        )*
    }};
}
fn main() {
    for line in std::io::stdin().lines() {
        let words: Vec<f64> = line.unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
        let point: [f64; 7] = words[1..].try_into().unwrap();
        match words[0] as u64 { ARMS _ => unreachable!() }
    }
}"#;

const PATHS: usize = 4_000;
/// So many jumps decide nearly every path that is ever decided.
const JUMPS: usize = 300;
const TIMES: [&str; 5] = ["[a,b]", "<=b", ">=a", "<b", ">a"];
const AMOUNTS: [&str; 5] = ["[c,d]", "<=d", ">=c", "<d", ">c"];

#[derive(Clone, Copy, PartialEq)]
enum Operator {
    Until,
    NotUntil,
    Next,
}

/// An operator, and its places in `TIMES` and `AMOUNTS`.
type Property = (Operator, usize, usize);
type Point = [f64; 6];

struct State {
    /// Each target, with a rate and whether `x` multiplies it.
    edges: Vec<(usize, f64, bool)>,
    /// None is the parameter `r`.
    reward: Option<f64>,
    left: bool,
    right: bool,
}

struct Subject {
    states: Vec<State>,
    properties: Vec<Property>,
}

/// A set of reals: its ends, each with whether it is left out.
#[derive(Clone, Copy)]
struct Span([(f64, bool); 2]);

impl Span {
    fn of(shape: usize, low: f64, high: f64) -> Self {
        let (low, high) =
            ([low, 0.0, low, 0.0, low], [high, high, f64::INFINITY, high, f64::INFINITY]);
        Self([(low[shape], shape == 4), (high[shape], shape == 3)])
    }

    fn meet(self, Self([low, high]): Self) -> Self {
        let Self([from, to]) = self;
        Self([
            if low > from { low } else { from },
            if (high.0, !high.1) < (to.0, !to.1) { high } else { to },
        ])
    }

    fn is_empty(self) -> bool {
        let Self([low, high]) = self;
        low.0 > high.0 || (low.0 == high.0 && (low.1 || high.1))
    }

    fn has(self, x: f64) -> bool {
        !self.meet(Self([(x, false); 2])).is_empty()
    }
}

impl Subject {
    fn new(rng: &mut Rng) -> Self {
        let size = rng.usize(2..6);
        let state = |own: usize| State {
            edges: (0..rng.usize(usize::from(own == 0)..4))
                .map(|rank| {
                    let target = if rank == 0 { (own + 1) % size } else { rng.usize(..size) };
                    (target, f64::from(rng.u8(1..7)) / 4.0, rng.bool())
                })
                .collect(),
            reward: [None, Some(0.0), Some(0.0), Some(0.5), Some(1.0), Some(2.0)][rng.usize(..6)],
            left: own == 0 || rng.u8(..5) > 0,
            right: own == 1 || rng.u8(..4) == 0,
        };
        let states = (0..size).map(state).collect();
        let mut any = || (rng.usize(..5), rng.usize(..5));
        let until =
            |(time, amount)| [Operator::Until, Operator::NotUntil].map(|op| (op, time, amount));
        let ((time, amount), windows) = (any(), [(0, 0), (2, any().1), any()]);
        let properties =
            windows.into_iter().flat_map(until).chain([(Operator::Next, time, amount)]);
        Self { states, properties: properties.collect() }
    }

    fn code(&self) -> String {
        let mut text = "ctmc const double x; const double r; const double a; const double b; \
            const double c; const double d; const double h; module m s : [0..5];"
            .to_owned();
        let mut rewards = String::new();
        for (own, State { edges, reward, .. }) in self.states.iter().enumerate() {
            for &(target, rate, is_open) in edges {
                text += &format!(
                    "[] s={own} -> {rate}{} : (s'={target});\n",
                    if is_open { "*x" } else { "" }
                );
            }
            rewards +=
                &format!("s={own} : {};\n", reward.map_or("r".into(), |own| own.to_string()));
        }
        let set = |has: fn(&State) -> bool| {
            let members = self.states.iter().enumerate().filter(|own| has(own.1));
            members.map(|own| format!("s={}", own.0)).collect::<Vec<_>>().join("|")
        };
        let (left, right) = (set(|state| state.left), set(|state| state.right));
        let property = |&(operator, time, amount): &Property| {
            let until = format!("{},{{1}}{} ({right})", TIMES[time], AMOUNTS[amount]);
            let until = until
                .replace("b,", "(b),")
                .replace("a,{", "(a),{")
                .replace("c (", "(c) (")
                .replace("d (", "(d) (");
            match operator {
                Operator::Until => format!("P<=h [ ({left}) U{until} ]"),
                Operator::NotUntil => format!("P<=h [ !(({left}) U{until}) ]"),
                Operator::Next => format!("P<=h [ X{until} ]"),
            }
        };
        let configure = |config: Config| {
            self.properties
                .iter()
                .map(property)
                .fold(config.with(Extra::Gradient), Config::property)
        };
        generate(&format!("{text} endmodule rewards {rewards} endrewards"), configure).unwrap()
    }

    /// Whether one random path satisfies a property.
    fn simulate(
        &self,
        rng: &mut Rng,
        (operator, time, amount): Property,
        [x, r, a, b, c, d]: Point,
    ) -> bool {
        let (times, amounts) = (Span::of(time, a, b), Span::of(amount, c, d));
        let (mut state, mut now, mut earned) = (&self.states[0], 0.0, 0.0);
        let mut holds = false;
        for _ in 0..JUMPS {
            let rate = |edge: &(usize, f64, bool)| edge.1 * if edge.2 { x } else { 1.0 };
            let (total, reward): (f64, _) =
                (state.edges.iter().map(rate).sum(), state.reward.unwrap_or(r));
            // A state without a rate has a loop.
            let stay = -(1.0 - rng.f64()).ln() / if total > 0.0 { total } else { 1.0 };
            let mut pick = rng.f64() * total;
            let chosen = state.edges.iter().find(|edge| {
                pick -= rate(edge);
                pick < 0.0
            });
            let next = chosen.map_or(state, |edge| &self.states[edge.0]);
            if operator == Operator::Next {
                return next.right && times.has(stay) && amounts.has(stay * reward);
            }
            // The moments of this stay at which all earlier ones were in the left states.
            let moments = times
                .meet(Span([(now, false), (if state.left { now + stay } else { now }, false)]));
            holds = state.right
                && match reward {
                    0.0 => amounts.has(earned) && !moments.is_empty(),
                    _ => !moments
                        .meet(Span(amounts.0.map(|(y, open)| (ray(now, earned, reward, y), open))))
                        .is_empty(),
                };
            if holds || !state.left || now > times.0[1].0 || earned > amounts.0[1].0 {
                break;
            }
            (state, now, earned) = (next, now + stay, earned + stay * reward);
        }
        holds == (operator == Operator::Until)
    }
}

/// When a path has earned `y`. Rates of reward are powers of two, so one that keeps its rate meets a corner exactly.
fn ray(now: f64, earned: f64, reward: f64, y: f64) -> f64 {
    (now - earned / reward) + y / reward
}

/// One whose rays and corners coincide, with zeros and intervals of one point.
fn coarse_point(rng: &mut Rng) -> Point {
    let mut any = || [0.0, 0.5, 1.0, 1.0, 2.0][rng.usize(..5)];
    let (a, c) = (any(), any());
    [any(), any(), a, a + any(), c, c + any()]
}

fn generic_point(rng: &mut Rng) -> Point {
    let mut any = || 0.2 + 1.5 * rng.f64();
    let (a, c) = (any(), any());
    [any(), any(), a, a + any(), c, c + any()]
}

#[test]
fn any_two_intervals_agree_with_a_simulation() {
    const NUDGE: f64 = 1e-5;
    for batch in seeds(0..2).collect::<Vec<_>>().chunks(8) {
        let subjects: Vec<Subject> =
            batch.iter().map(|&seed| Subject::new(&mut Rng::with_seed(seed))).collect();
        let modules: Vec<_> = batch
            .iter()
            .zip(&subjects)
            .map(|(seed, own)| (format!("m{seed}"), own.code()))
            .collect();
        let arms: String = batch
            .iter()
            .map(|seed| format!("{seed} => probe!(m{seed}, point, p1 p2 p3 p4 p5 p6 p7),"))
            .collect();
        let program = Program::build(&modules, &DRIVER.replace("ARMS", &arms));
        for (&seed, subject) in batch.iter().zip(&subjects) {
            let answers = |point: Point| -> Vec<Vec<f64>> {
                let numbers: String = point.iter().map(|x| format!(" {x:e}")).collect();
                let row = |line: &str| {
                    line[1..line.len() - 1].split(", ").map(|x| x.parse().unwrap()).collect()
                };
                program.run(&format!("{seed}{numbers} 0\n")).lines().map(row).collect()
            };
            let rng = &mut Rng::with_seed(!seed);
            for round in 0..6 {
                let point = if round == 0 { generic_point(rng) } else { coarse_point(rng) };
                let found = answers(point);
                for (index, (&property, found)) in subject.properties.iter().zip(&found).enumerate()
                {
                    let hits = (0..PATHS).filter(|_| subject.simulate(rng, property, point)).count()
                        as f64;
                    let (value, paths) = (found[0], PATHS as f64);
                    let context =
                        format!("seed {seed}, p{} at {point:?}: {found:?}, {hits} hits", index + 1);
                    let spread = (paths * value * (1.0 - value)).max(0.0).sqrt();
                    assert!((hits - paths * value).abs() <= 5.0 * spread + 2.0, "{context}");
                    assert_eq!(found[1], 1.0, "{context}");
                }
                for pair in found.chunks_exact(2) {
                    assert!(
                        (pair[0][0] + pair[1][0] - 1.0).abs() < 2e-8,
                        "seed {seed} at {point:?}: {pair:?}"
                    );
                }
                if round == 0 {
                    let slopes: Point = std::array::from_fn(|_| rng.f64() - 0.5);
                    let [below, above] = [-NUDGE, NUDGE]
                        .map(|by| answers(std::array::from_fn(|at| point[at] + by * slopes[at])));
                    for (index, found) in found.iter().enumerate() {
                        let want = (above[index][0] - below[index][0]) / (2.0 * NUDGE);
                        let got: f64 =
                            found[2..].iter().zip(slopes).map(|(own, slope)| own * slope).sum();
                        assert!(
                            (got - want).abs() < 1e-3,
                            "seed {seed}, p{}: {found:?}, not {want}",
                            index + 1
                        );
                    }
                }
            }
        }
    }
}
