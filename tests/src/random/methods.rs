//! Every method against the exact oracle. Small models would never get the methods for large ones, so each is forced.
//!
//! A deadline and bounds on both time and a reward have one method each, unless the user asks for another, so the
//! tests of those operators reach them anyway.

use fastrand::Rng;
use pmc_codegen::Config;
use pmc_codegen::internal::Method;

use super::continuous::Subject;
use super::formula::Formulas;
use super::model::{Model, Point, Terrain, point};
use super::{PRECISIONS, Precision, seeds};
use crate::harness::{Program, generate};
use crate::oracle::{Oracle, approximate, exact};

/// How many models each method must solve.
const CASES: usize = 6;
const NAMES: [&str; 4] = ["x", "y", "z", "r"];

#[derive(Clone, Copy)]
enum Kind {
    Dtmc,
    Ctmc,
    Mdp,
}

/// What pmc knows of the parameters.
#[derive(Clone, Copy, PartialEq)]
enum Params {
    Fixed,
    Ranged,
    Open,
}

/// For a line `module x y z r b c`, prints the value and the verdict.
const DRIVER: &str = r#"
macro_rules! probe {
    ($m:ident, $real:ty, $words:expr) => {{
        use checks::$m::{Params, p1};
        let place = |name| ["x", "y", "z", "r", "b", "c"].iter().position(|&known| known == name).unwrap();
        let p = &Params::from_array(Params::NAMES.map(|name| $words[1 + place(name)] as $real));
        println!("{:e} {:?}", f64::from(p1::value(p)), p1::check(p).unwrap());
    }};
}
fn main() {
    for line in std::io::stdin().lines() {
        let words: Vec<f64> = line.unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
        match words[0] as u64 { ARMS _ => unreachable!() }
    }
}"#;

/// A random model and a requirement `<=b` on it, with its exact value at some points.
struct Case {
    seed: u64,
    precision: Precision,
    model: String,
    property: String,
    time: f64,
    values: Vec<(Point, f64)>,
}

impl Case {
    /// `None` if the value is 0, 1 or infinite somewhere, since the graph alone may then give it.
    fn new(seed: u64, kind: Kind, params: Params) -> Option<Self> {
        let rng = &mut Rng::with_seed(seed);
        let precision = PRECISIONS[seed as usize % 2];
        // Short binary fractions are the same number as a constant and as a float.
        let short = |x: f64| (x * 256.0).ceil() / 256.0;
        let count = if params == Params::Fixed { 1 } else { 3 };
        let points: Vec<Point> = (0..count).map(|_| point(rng, Terrain::Interior, short)).collect();
        let time = [0.125, 2.0, 7.0][rng.usize(..3)];
        let (model, property, values): (_, _, Vec<f64>) = if let Kind::Ctmc = kind {
            let subject = Subject::new(seed);
            // An until, a safety property and two rewards, each with one time bound.
            let property = [0, 3, 8, 9][rng.usize(..4)];
            let value = |point| approximate(&subject.value(property, point, time));
            (subject.model.text(), subject.text(property), points.iter().map(value).collect())
        } else {
            let has_choices = matches!(kind, Kind::Mdp);
            let model = Model::random(rng);
            let model = if has_choices { model.with_choices(rng) } else { model };
            let measure = Formulas { rng, states: model.size(), has_choices }.measure(0);
            let value = |point: &Point| {
                let chains = model.policies_at(&point.map(exact));
                approximate(&Oracle::of_policies(&chains).values(&measure)[0])
            };
            (model.text(), measure.with("<=b"), points.iter().map(value).collect())
        };
        let is_telling =
            |&value: &f64| value > 1e-12 && value.is_finite() && (value - 1.0).abs() > 0.01;
        values.iter().all(is_telling).then(|| Self {
            seed,
            precision,
            model,
            property,
            time,
            values: points.into_iter().zip(values).collect(),
        })
    }

    /// The generated code, if its documentation says that `method` solves it.
    fn code(&self, method: Method, params: Params) -> Option<String> {
        let configure = |config: Config| {
            let config = config.force(method).float(self.precision.float).property(&self.property);
            let known = NAMES.into_iter().zip(self.values[0].0);
            known.fold(config.constant("c", self.time), |config, (name, value)| match params {
                Params::Fixed => config.constant(name, value),
                Params::Ranged => config.range(name, 0.05..=0.46),
                Params::Open => config,
            })
        };
        let code = generate(&self.model, configure).unwrap_or_else(|error| panic!("{error}"));
        let words: Vec<&str> = code.split_whitespace().filter(|&word| word != "///").collect();
        words.join(" ").contains(&format!("Method: {method}")).then_some(code)
    }

    /// Lines for the driver, with a threshold on each side of the value, and the exact value and verdict of each.
    fn probes(&self) -> impl Iterator<Item = (String, f64, &'static str)> {
        self.values.iter().flat_map(move |&([x, y, z, r], value)| {
            let gap = 100.0 * self.tolerance();
            [(1.0 + gap, "Holds"), (1.0 - gap, "Violated")].map(|(factor, verdict)| {
                let bound = if value < 1.0 { (value * factor).min(1.0) } else { value * factor };
                (format!("{} {x} {y} {z} {r} {bound:e} {}\n", self.seed, self.time), value, verdict)
            })
        })
    }

    fn tolerance(&self) -> f64 {
        4.0 * self.precision.accuracy + 2_000.0 * self.precision.epsilon
    }
}

fn compare(method: Method, kind: Kind, params: Params) {
    let solved = |seed| {
        let case = Case::new(seed, kind, params)?;
        Some((case.code(method, params)?, case))
    };
    let cases: Vec<(String, Case)> = seeds(0..3_000).filter_map(solved).take(CASES).collect();
    assert_eq!(cases.len(), CASES, "too few models get {method}");
    let modules: Vec<_> =
        cases.iter().map(|(code, case)| (format!("m{}", case.seed), code.clone())).collect();
    let arm = |(_, case): &(String, Case)| {
        format!("{0} => probe!(m{0}, {1}, words),\n", case.seed, case.precision.name)
    };
    let program = Program::build(
        &modules,
        &DRIVER.replace("ARMS", &cases.iter().map(arm).collect::<String>()),
    );
    for (_, case) in &cases {
        let output = program.run(&case.probes().map(|(line, ..)| line).collect::<String>());
        assert_eq!(output.lines().count(), case.probes().count());
        for ((line, want, verdict), answer) in case.probes().zip(output.lines()) {
            let context = format!(
                "{method}: want {want:e}, got `{answer}` for {line}{}\n{}",
                case.property, case.model
            );
            let (got, got_verdict) = answer.split_once(' ').unwrap();
            assert!(
                (got.parse::<f64>().unwrap() - want).abs() <= case.tolerance() * want,
                "{context}"
            );
            assert_eq!(got_verdict, verdict, "{context}");
        }
    }
}

#[test]
fn a_chain_without_a_bound() {
    for method in [Method::Fractions, Method::FloatElimination, Method::Iteration] {
        compare(method, Kind::Dtmc, Params::Fixed);
    }
    for method in [Method::Circuit, Method::Frontal, Method::Iteration] {
        compare(method, Kind::Dtmc, Params::Open);
    }
}

#[test]
fn a_step_bound() {
    for kind in [Kind::Dtmc, Kind::Mdp] {
        compare(Method::UnrolledSteps, kind, Params::Open);
        compare(Method::StepLoop, kind, Params::Open);
    }
}

#[test]
fn a_time_bound() {
    compare(Method::ConstantUniformisation, Kind::Ctmc, Params::Fixed);
    for method in
        [Method::Uniformisation, Method::Squaring, Method::SquaringInRegisters, Method::Series]
    {
        compare(method, Kind::Ctmc, Params::Open);
    }
}

#[test]
fn a_polynomial() {
    compare(Method::Polynomial, Kind::Dtmc, Params::Ranged);
}

#[test]
#[ignore = "takes over a minute"]
fn a_decision_process() {
    compare(Method::ExactPolicyIteration, Kind::Mdp, Params::Fixed);
    compare(Method::FewPolicies, Kind::Mdp, Params::Ranged);
    for method in [
        Method::BackwardInduction,
        Method::PolicyIteration,
        Method::ValueIteration,
        Method::GainIteration,
    ] {
        compare(method, Kind::Mdp, Params::Open);
    }
}
