//! A definite verdict is never wrong, TooClose is rare, and values keep their digits.

use fastrand::Rng;
use pmc_codegen::{Config, Extra};

use super::formula::Formulas;
use super::model::{Model, Point, Terrain, point};
use super::{PRECISIONS, Precision, seeds};
use crate::harness::{Program, generate};
use crate::oracle::{Formula, Measure, Oracle, Relation, Value, approximate, exact};

const PROPERTIES: usize = 6;
const POINTS: usize = 12;
const MODELS_PER_PROGRAM: usize = 12;
/// In units of the float's epsilon: how far off a value may be, and how near its bound undecided.
const TOLERANCE: f64 = 4_000.0;

/// For a line `module property x y z r b c`, prints the answers from the start and from each state.
const DRIVER: &str = r#"
macro_rules! probe {
    ($m:ident, $p:ident, $real:ty, $point:expr, $has_value:tt) => {{
        use checks::$m::{*, $p::*};
        let p = &Params::from_array($point.map(|x| x as $real));
        let all = evaluate(p).unwrap().$p;
        print!("{:?} {} {:e};", check(p).unwrap(), holds(p), probe!($has_value {
            // Another property can make `evaluate` take wide exponents, which underflow less.
            if all.value.max(value(p)) >= <$real>::MIN_POSITIVE / <$real>::EPSILON {
                assert_eq!((all.holds, all.value.to_bits()), (holds(p), value(p).to_bits()), "{} at {p:?}", stringify!($m::$p));
            }
            value(p)
        }));
        for s in 0..7 {
            let state = &State { s };
            match check_from(p, state) {
                Ok(verdict) => print!("{verdict:?} {} {:e};", holds_from(p, state).unwrap(), probe!($has_value { value_from(p, state).unwrap() })),
                Err(error) => print!("{error:?};"),
            }
        }
        println!();
    }};
    (true $value:block) => { f64::from($value) };
    (false $value:block) => { 0.0 };
}
fn main() {
    for line in std::io::stdin().lines() {
        let words: Vec<f64> = line.unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
        let point: [f64; 6] = words[2..].try_into().unwrap();
        match (words[0] as u64, words[1] as usize) { ARMS _ => unreachable!() }
    }
}"#;

enum Property {
    /// Its bound is a parameter, so that each point can put it next to the value.
    Open(Measure, Relation),
    Fixed(Formula),
}

struct Subject {
    seed: u64,
    precision: Precision,
    model: Model,
    properties: Vec<Property>,
    points: Vec<(Terrain, Point)>,
}

/// What the oracle says of one property at one point, for each state.
struct Expected {
    line: String,
    context: String,
    truths: Vec<bool>,
    values: Option<Vec<Value>>,
    reachable: Vec<bool>,
    /// The relative error allowed, if every inner verdict, and if the outer one too, must be definite.
    value_within: Option<f64>,
    must_decide: bool,
}

impl Property {
    fn text(&self) -> String {
        match self {
            Self::Open(measure, relation) if measure.is_reward() => {
                measure.with(&format!("{relation}c"))
            }
            Self::Open(measure, relation) => measure.with(&format!("{relation}b")),
            Self::Fixed(formula) => formula.to_string(),
        }
    }

    fn parts(&self) -> Option<(&Measure, Relation)> {
        match self {
            Self::Open(measure, relation) => Some((measure, *relation)),
            Self::Fixed(Formula::Bounded(measure, relation, _)) => Some((measure, *relation)),
            Self::Fixed(_) => None,
        }
    }
}

/// A valid bound within a few ulps of the value.
fn beside(rng: &mut Rng, measure: &Measure, value: &Value, precision: Precision) -> f64 {
    let limit = if measure.is_reward() { 1e30 } else { 1.0 };
    let ulps = f64::from(rng.i32(-3..=3) * [1, 1, 4, 30][rng.usize(..4)]);
    (precision.round)((approximate(value) * (1.0 + ulps * precision.epsilon / 2.0)).min(limit))
}

impl Subject {
    fn new(seed: u64, has_choices: bool) -> Self {
        let (rng, precision) = (&mut Rng::with_seed(seed), PRECISIONS[seed as usize % 2]);
        let model = Model::random(rng);
        let model = if has_choices { model.with_choices(rng) } else { model };
        let terrains = [Terrain::Interior, Terrain::Boundary, Terrain::Boundary, Terrain::Extreme]
            .into_iter()
            .cycle();
        let points: Vec<_> = terrains
            .take(POINTS)
            .map(|terrain| (terrain, point(rng, terrain, precision.round)))
            .collect();
        let mut formulas = Formulas { rng, states: model.size(), has_choices };
        let property = |index: usize| {
            let (measure, relation) = (formulas.measure(index as u32 % 3), formulas.relation());
            match index {
                0..3 => Property::Open(measure, relation),
                3 => {
                    let value = &Oracle::of_policies(&model.policies_at(&points[0].1.map(exact)))
                        .values(&measure)[0];
                    let bound = exact(beside(formulas.rng, &measure, value, PRECISIONS[0]));
                    Property::Fixed(Formula::Bounded(measure.into(), relation, bound))
                }
                _ => Property::Fixed(formulas.operator(index as u32 - 3)),
            }
        };
        Self { seed, precision, properties: (0..PROPERTIES).map(property).collect(), model, points }
    }

    fn code(&self) -> String {
        let texts: Vec<String> = self.properties.iter().map(Property::text).collect();
        let configure = |config: Config| {
            texts
                .iter()
                .fold(config.float(self.precision.float).with(Extra::States), Config::property)
        };
        generate(&self.model.text(), configure)
            .unwrap_or_else(|error| panic!("seed {}: {error}", self.seed))
    }

    fn arms(&self) -> impl Iterator<Item = String> {
        let (seed, real) = (self.seed, self.precision.name);
        (1..).zip(&self.properties).map(move |(number, property)| {
            format!(
                "({seed}, {number}) => probe!(m{seed}, p{number}, {real}, point, {}),\n",
                property.parts().is_some()
            )
        })
    }

    fn expectations(&self) -> Vec<Expected> {
        let iteration = if self.model.has_choices() { 4.0 * self.precision.accuracy } else { 0.0 };
        let (rng, tolerance) =
            (&mut Rng::with_seed(!self.seed), TOLERANCE * self.precision.epsilon + iteration);
        let mut all = Vec::new();
        for (terrain, point) in &self.points {
            let chains = self.model.policies_at(&point.map(exact));
            for (number, property) in (1..).zip(&self.properties) {
                let oracle = Oracle::of_policies(&chains);
                let values = property.parts().map(|(measure, _)| oracle.values(measure));
                // Many steps can underflow anywhere.
                let is_mild = || {
                    *terrain != Terrain::Extreme
                        && oracle.closest.get() > tolerance
                        && !has_loop_in_f32(property, self.precision)
                };
                let value_within = is_mild().then_some(tolerance);
                let (truths, bound) = match (property, &values) {
                    (Property::Open(measure, relation), Some(values)) => {
                        let bound = match rng.u8(..6) {
                            0 => f64::from(rng.u8(..2)),
                            1 => (self.precision.round)(rng.f64()),
                            _ => beside(rng, measure, &values[0], self.precision),
                        };
                        (
                            values
                                .iter()
                                .map(|value| {
                                    oracle.compare(measure, value, *relation, &exact(bound))
                                })
                                .collect(),
                            bound,
                        )
                    }
                    (Property::Fixed(formula), _) => (oracle.truths(formula), 0.0),
                    _ => unreachable!(),
                };
                let [x, y, z, r] = point;
                let line = format!(
                    "{} {number} {x:e} {y:e} {z:e} {r:e} {:e} {bound:e}",
                    self.seed,
                    bound.min(1.0)
                );
                let context = format!(
                    "{line} in {}\n{}\n{}",
                    self.precision.name,
                    property.text(),
                    self.model.text()
                );
                let (reachable, must_decide) = (self.model.reachable(), is_mild());
                all.push(Expected {
                    line,
                    context,
                    truths,
                    values,
                    reachable,
                    value_within,
                    must_decide,
                });
            }
        }
        all
    }
}

fn has_loop_in_f32(property: &Property, precision: Precision) -> bool {
    precision.name == "f32" && ["34", "35"].iter().any(|steps| property.text().contains(steps))
}

impl Expected {
    /// Gives whether the verdict from the initial state was definite.
    fn judge(&self, output: &str) -> bool {
        let states = [0].into_iter().chain(0..);
        for (state, answer) in states.zip(output.split_terminator(';')) {
            let context = format!("`{answer}` from s={state} at {}", self.context);
            let Some(&[verdict, holds, value]) =
                answer.split(' ').collect::<Vec<_>>().first_chunk()
            else {
                assert_eq!(
                    (answer, self.reachable.get(state).unwrap_or(&false)),
                    ("Unreachable", &false),
                    "{context}"
                );
                continue;
            };
            let truth = self.truths[state];
            assert!(self.reachable[state], "{context}");
            assert_ne!(verdict, if truth { "Violated" } else { "Holds" }, "{context}");
            if self.must_decide {
                assert_ne!(verdict, "TooClose", "{context}");
                assert_eq!(holds, truth.to_string(), "{context}");
            }
            if let (Some(values), Some(tolerance)) = (&self.values, self.value_within) {
                let (got, want) = (value.parse::<f64>().unwrap(), approximate(&values[state]));
                assert!(
                    got == want || (want.is_finite() && (got - want).abs() <= tolerance * want),
                    "want {want:e}, got {context}"
                );
            }
        }
        !output.starts_with("TooClose")
    }
}

#[test]
fn verdicts_and_values_agree_with_the_oracle() {
    compare(seeds(0..24), false);
}

#[test]
fn with_choices_they_agree_with_the_best_of_all_policies() {
    compare(seeds(0..8), true);
}

fn compare(seeds: std::ops::Range<u64>, has_choices: bool) {
    let (mut cases, mut definite) = (0, 0);
    for batch in seeds.collect::<Vec<_>>().chunks(MODELS_PER_PROGRAM) {
        let subjects: Vec<Subject> =
            batch.iter().map(|&seed| Subject::new(seed, has_choices)).collect();
        let modules: Vec<_> =
            subjects.iter().map(|subject| (format!("m{}", subject.seed), subject.code())).collect();
        let program = Program::build(
            &modules,
            &DRIVER.replace("ARMS", &subjects.iter().flat_map(Subject::arms).collect::<String>()),
        );
        let expected: Vec<Expected> = subjects.iter().flat_map(Subject::expectations).collect();
        let output = program
            .run(&expected.iter().map(|case| format!("{}\n", case.line)).collect::<String>());
        assert_eq!(output.lines().count(), expected.len());
        cases += expected.len();
        definite +=
            expected.iter().zip(output.lines()).filter(|(case, line)| case.judge(line)).count();
    }
    println!("{cases} cases, {definite} of them with a definite verdict");
}
