//! Where floats are at their worst, every function is right or has no answer: with weights that cancel,
//! jump or underflow, with huge and tiny rewards, on boxes that touch 0, and with small floats flushed to 0.

use fastrand::Rng;
use pmc_codegen::{Config, Extra};

use super::formula::Formulas;
use super::model::{Model, Point, Terrain, point};
use super::{PRECISIONS, Precision, seeds};
use crate::harness::{FLUSH_TO_ZERO, Program, generate};
use crate::oracle::{Measure, Oracle, Relation, approximate, exact};

const PROPERTIES: usize = 4;
const POINTS: usize = 16;
const MODELS_PER_PROGRAM: usize = 8;

/// For a line `module property x y z r b c`, prints the answers at that point and on a box from 0 to it.
const DRIVER: &str = r#"
macro_rules! probe {
    ($m:ident, $p:ident, $real:ty, $point:expr) => {{
        use checks::$m::{Params, $p::*};
        let p = &Params::from_array($point.map(|x| x as $real));
        let low = &Params { x: 0.0, z: 0.0, r: 0.0, ..*p };
        for flushes in [false, true] {
            let (value, holds, check, (least, most), within) = with_flushing(flushes, || {
                let p = std::hint::black_box(p);
                (value(p), holds(p), check(p).unwrap(), bounds(low, p), check_within(low, p).unwrap())
            });
            let [value, least, most] = [value, least, most].map(f64::from);
            print!("{value:e} {least:e} {most:e} {holds} {check:?} {within:?};");
        }
        println!();
    }};
}
fn main() {
    for line in std::io::stdin().lines() {
        let words: Vec<f64> = line.unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
        let point: [f64; 6] = words[2..].try_into().unwrap();
        match (words[0] as u64, words[1] as usize) { ARMS _ => unreachable!() }
    }
}"#;

struct Subject {
    seed: u64,
    precision: Precision,
    model: Model,
    properties: Vec<(Measure, Relation)>,
    code: String,
}

struct Case {
    line: String,
    context: String,
    value: f64,
    bound: f64,
    is_probability: bool,
    truth: bool,
    /// The relative and the absolute error that the documentation allows.
    error: [f64; 2],
    largest_float: f64,
}

fn text((measure, relation): &(Measure, Relation)) -> String {
    measure.with(&format!("{relation}{}", if measure.is_reward() { "c" } else { "b" }))
}

impl Subject {
    fn new(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let precision = PRECISIONS[usize::from(!seed.is_multiple_of(3))];
        let has_choices = seed % 4 == 3;
        let model = Model::awkward(rng);
        let model = if has_choices { model.with_choices(rng) } else { model };
        let mut formulas = Formulas { rng, states: model.size(), has_choices };
        let property =
            |index: usize| (formulas.measure(u32::from(index == 0)), formulas.relation());
        let properties: Vec<_> = (0..PROPERTIES).map(property).collect();
        let configure = |config: Config| {
            let config = config.float(precision.float).with(Extra::Bounds);
            properties.iter().map(text).fold(config, Config::property)
        };
        let code = generate(&model.text(), configure)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        Self { seed, precision, model, properties, code }
    }

    /// No parameter is subnormal, since a processor that flushes takes those for 0.
    fn point(&self, rng: &mut Rng) -> Point {
        let exponents = if self.precision.name == "f32" { 120 } else { 1_000 };
        loop {
            let terrain = if rng.u8(..3) == 0 { Terrain::Boundary } else { Terrain::Extreme };
            let [x, y, z, r] = point(rng, terrain, self.precision.round);
            let r = if rng.bool() { r } else { 2_f64.powi(rng.i32(-exponents..exponents)) };
            let is_normal = |number: &f64| *number == 0.0 || *number > 2_f64.powi(-exponents - 1);
            if x + z > 0.0 && [x, y, z, r].iter().all(is_normal) {
                return [x, y, z, r];
            }
        }
    }

    /// What the documentation of a property's `value` says of its error.
    fn documented_error(&self, number: usize) -> [f64; 2] {
        let module = self.code.split_once(&format!("pub mod p{number} ")).unwrap().1;
        let docs = module.split_once("fn value(").unwrap().0.replace("///", " ");
        let docs = docs.split_whitespace().collect::<Vec<_>>().join(" ");
        let stated = docs
            .split_once("relative error of at most ")
            .map(|(_, rest)| rest.split([',', ' ']).next().unwrap().parse::<f64>().unwrap());
        let of_loops = if docs.contains("rounding of the loop") { 0.01 } else { 0.0 };
        let floor = if self.precision.name == "f32" { 1e-24 } else { 1e-200 };
        [stated.unwrap_or(self.precision.accuracy) + of_loops + f64::EPSILON, floor]
    }

    fn cases(&self) -> Vec<Case> {
        let rng = &mut Rng::with_seed(!self.seed);
        let largest_float = if self.precision.name == "f32" { f32::MAX.into() } else { f64::MAX };
        let mut cases = Vec::new();
        for _ in 0..POINTS {
            let point = self.point(rng);
            let chains = self.model.policies_at(&point.map(exact));
            let oracle = Oracle::of_policies(&chains);
            for (number, property @ (measure, relation)) in (1..).zip(&self.properties) {
                let exact_value = &oracle.values(measure)[0];
                let value = approximate(exact_value);
                let limit = if measure.is_reward() { 1e30 } else { 1.0 };
                let factor = [0.0, 0.5, 0.97, 1.03, 2.0, 1e9][rng.usize(..6)];
                let bound = (self.precision.round)((value.min(limit) * factor).min(limit));
                let bound = if bound < 1e-30 { 0.0 } else { bound };
                let [x, y, z, r] = point;
                let line = format!(
                    "{} {number} {x:e} {y:e} {z:e} {r:e} {:e} {bound:e}",
                    self.seed,
                    bound.min(1.0)
                );
                cases.push(Case {
                    context: format!(
                        "{line} in {}\n{}\n{}",
                        self.precision.name,
                        text(property),
                        self.model.text()
                    ),
                    line,
                    value,
                    bound,
                    is_probability: !measure.is_reward(),
                    truth: oracle.compare(measure, exact_value, *relation, &exact(bound)),
                    error: self.documented_error(number),
                    largest_float,
                });
            }
        }
        cases
    }
}

impl Case {
    fn is_near(&self, number: f64) -> bool {
        let [relative, floor] = self.error;
        let overflows = self.value > self.largest_float && number == f64::INFINITY;
        number == self.value
            || overflows
            || (number - self.value).abs() <= relative * self.value.min(f64::MAX) + floor
    }

    /// Gives whether `value` has an answer.
    fn judge(&self, answer: &str) -> bool {
        let context = format!("want {:e}, got `{answer}` at {}", self.value, self.context);
        let words: Vec<&str> = answer.split(' ').collect();
        let [value, least, most] = [0, 1, 2].map(|place| words[place].parse::<f64>().unwrap());
        assert!(value.is_nan() || self.is_near(value), "{context}");
        assert!(
            value.is_nan() || !self.is_probability || value <= 1.0 + self.error[0],
            "{context}"
        );
        assert!(least <= self.value && self.value <= most, "{context}");
        // A bound of 0 is decided by the edges, however small the value is.
        assert!(
            words[3] == "false" || self.truth || (self.bound > 0.0 && self.is_near(self.bound)),
            "{context}"
        );
        let wrong = if self.truth { "Violated" } else { "Holds" };
        assert!(words[4] != wrong && words[5] != wrong, "{context}");
        !value.is_nan()
    }
}

#[test]
fn every_function_is_right_or_has_no_answer() {
    let (mut answers, mut with_value) = (0, 0);
    for batch in seeds(0..16).collect::<Vec<_>>().chunks(MODELS_PER_PROGRAM) {
        let subjects: Vec<Subject> = batch.iter().map(|&seed| Subject::new(seed)).collect();
        let arm = |subject: &Subject, number: usize| {
            let (seed, real) = (subject.seed, subject.precision.name);
            format!("({seed}, {number}) => probe!(m{seed}, p{number}, {real}, point),\n")
        };
        let arms = subjects
            .iter()
            .flat_map(|subject| (1..=PROPERTIES).map(move |number| arm(subject, number)));
        let modules: Vec<_> = subjects
            .iter()
            .map(|subject| (format!("m{}", subject.seed), subject.code.clone()))
            .collect();
        let program = Program::build(
            &modules,
            &(DRIVER.replace("ARMS", &arms.collect::<String>()) + FLUSH_TO_ZERO),
        );
        let cases: Vec<Case> = subjects.iter().flat_map(Subject::cases).collect();
        let output =
            program.run(&cases.iter().map(|case| format!("{}\n", case.line)).collect::<String>());
        assert_eq!(output.lines().count(), cases.len());
        for (case, line) in cases.iter().zip(output.lines()) {
            for answer in line.split_terminator(';') {
                answers += 1;
                with_value += usize::from(case.judge(answer));
            }
        }
    }
    println!("{with_value} of {answers} have a value");
    assert!(with_value >= answers * 9 / 10, "only {with_value} of {answers} have a value");
}
