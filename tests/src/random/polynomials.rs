//! Polynomials over random boxes, against the exact oracles: at corners, at the borders of cells, and inside.

use fastrand::Rng;
use num_traits::Zero;
use pmc_codegen::{Extra, Polynomial};

use super::continuous::Subject;
use super::model::Model;
use super::{Precision, seeds};
use crate::harness::{Program, generate};
use crate::oracle::{Exact, approximate, exact};

/// For a line `module x y z r b c`, prints the value, the bounds at that point and from the last one to
/// it, and whether the value is at most `b`.
const DRIVER: &str = r#"
macro_rules! probe {
    ($m:ident, $real:ty, $point:expr, $last:expr) => {{
        use checks::$m::{*, p1::*};
        let at = |pick: fn(f64, f64) -> f64| Params::from_array(std::array::from_fn(|i| pick($point[i], $last[i]) as $real));
        let p = &at(|own, _| own);
        let (own, wide) = (bounds(p, p), bounds(&at(f64::min), &at(f64::max)));
        [value(p), own.0, own.1, wide.0, wide.1].map(|number| print!("{:e} ", f64::from(number)));
        println!("{:?}", check(p).unwrap());
    }};
}
fn main() {
    let mut last = (-1.0, [0.0; 6]);
    for line in std::io::stdin().lines() {
        let words: Vec<f64> = line.unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
        let now: (f64, [f64; 6]) = (words[0], words[1..].try_into().unwrap());
        let other = if last.0 == now.0 { last.1 } else { now.1 };
        match now.0 as usize { ARMS _ => unreachable!() }
        last = now;
    }
}"#;

const NAMES: [&str; 5] = ["x", "y", "z", "r", "c"];
/// Among the properties of `continuous`: time bounds, rewards, and the long run.
const KINDS: [usize; 7] = [0, 3, 8, 9, 10, 11, 18];
const STEPS: usize = 40;

/// A value of each of `NAMES`.
type Point = [f64; 5];

type Oracle = Box<dyn Fn(&Point) -> Exact>;

struct Case {
    code: String,
    precision: Precision,
    ranges: [[f64; 2]; 5],
    oracle: Oracle,
    context: String,
}

impl Case {
    /// None unless it becomes a polynomial.
    fn new(seed: u64) -> Option<Self> {
        let (rng, subject) = (&mut Rng::with_seed(!seed), Subject::new(seed));
        let (precision, fixed) = (subject.precision, rng.choose_multiple(0..5, 2));
        let ranges = std::array::from_fn(|param| {
            let high =
                (precision.round)([0.45, 0.45, 0.95, 3.0, 0.5][param] * (0.2 + 0.8 * rng.f64()));
            [
                if fixed.contains(&param) {
                    high
                } else {
                    (precision.round)(high / [1.2, 3.0, 12.0][rng.usize(..3)])
                },
                high,
            ]
        });
        let at = |point: &Point| [point[0], point[1], point[2], point[3]];
        let (model, property, oracle): (_, _, Oracle) =
            match KINDS.get(rng.usize(..KINDS.len() + 1)) {
                Some(&kind) => (
                    subject.model.text(),
                    subject.text(kind),
                    Box::new(move |point| subject.value(kind, &at(point), point[4]).unwrap()),
                ),
                None => {
                    let model = Model::random(rng);
                    (
                        model.text(),
                        format!("R{{2}}<=b [ C<={STEPS} ]"),
                        Box::new(move |point| earned(&model, &at(point))),
                    )
                }
            };
        let code = generate(&model, |config| {
            let ranged = NAMES
                .iter()
                .zip(ranges)
                .fold(config, |config, (name, [low, high]): (_, [f64; 2])| {
                    config.range(name, low..=high)
                });
            ranged
                .property(&property)
                .float(precision.float)
                .with(Extra::Bounds)
                .polynomial(Polynomial::Always)
        });
        let code = code.unwrap();
        let is_polynomial =
            code.contains("A polynomial of") && !code.contains("It is not a polynomial");
        is_polynomial.then(|| Self {
            code,
            precision,
            ranges,
            oracle,
            context: format!("{property} in {ranges:?}, seed {seed}\n{model}"),
        })
    }

    /// The largest that its documentation states.
    fn relative_error(&self) -> f64 {
        let text = self.code.replace("///", " ").split_whitespace().collect::<Vec<_>>().join(" ");
        let stated = text
            .split("relative error of at most ")
            .skip(1)
            .map(|rest| rest.split(',').next().unwrap().parse().unwrap());
        stated.fold(0.0, f64::max)
    }

    fn points(&self, rng: &mut Rng) -> Vec<Point> {
        let borders = self
            .code
            .split(" at: ")
            .skip(1)
            .filter_map(|rest| rest.split(',').next()?.parse::<f64>().ok());
        let step = 1.0 - self.precision.epsilon;
        let borders: Vec<f64> =
            borders.flat_map(|border| [border, border * step]).map(self.precision.round).collect();
        let point = |kind: usize| {
            self.ranges.map(|[low, high]| {
                let inside = borders.iter().copied().filter(|border| (low..=high).contains(border));
                let random = (self.precision.round)(low + (high - low) * rng.f64());
                match kind % 3 {
                    0 => [low, high][rng.usize(..2)],
                    1 => rng.choice(inside.collect::<Vec<_>>()).unwrap_or(random),
                    _ => random,
                }
            })
        };
        (0..6).map(point).collect()
    }
}

fn earned(model: &Model, point: &[f64; 4]) -> Exact {
    // Short fractions keep this quick. They are far closer than any polynomial.
    let (chain, unit) = (model.at(point), exact(2_f64.powi(200)));
    let step = |values: Vec<Exact>, _| {
        let next = chain.step(&values).into_iter().zip(&chain.state_rewards);
        next.map(|(later, now)| ((later + now) * &unit).round() / &unit).collect()
    };
    (0..STEPS).fold(chain.each(|_| Exact::zero()), step).swap_remove(0)
}

#[test]
fn the_proved_error_contains_the_exact_value() {
    let all = seeds(0..30);
    let cases: Vec<Case> = all.clone().filter_map(Case::new).collect();
    assert!(4 * cases.len() >= all.count(), "only {} polynomials", cases.len());
    for batch in cases.chunks(16) {
        let modules: Vec<_> = (0..)
            .zip(batch)
            .map(|(number, case)| (format!("m{number}"), case.code.clone()))
            .collect();
        let arm = |(number, case): (usize, &Case)| {
            format!("{number} => probe!(m{number}, {}, now.1, other),\n", case.precision.name)
        };
        let program = Program::build(
            &modules,
            &DRIVER.replace("ARMS", &batch.iter().enumerate().map(arm).collect::<String>()),
        );
        batch.iter().enumerate().for_each(|(number, case)| probe(&program, number, case));
    }
}

fn probe(program: &Program, number: usize, case: &Case) {
    let (rng, error) = (&mut Rng::with_seed(number as u64), case.relative_error());
    assert!(
        error <= if case.precision.name == "f32" { 1.5e-4 } else { 1.2e-8 },
        "{error:e} for {}",
        case.context
    );
    let ask = |point: Point| {
        let (value, [x, y, z, r, c]) = ((case.oracle)(&point), point);
        let shift = [-4.0, -0.01, 0.01, 4.0][rng.usize(..4)] * error;
        let bound =
            (case.precision.round)((approximate(&Some(value.clone())) * (1.0 + shift)).min(1.0));
        (format!("{number} {x:e} {y:e} {z:e} {r:e} {bound:e} {c:e}\n"), value, bound)
    };
    let questions: Vec<_> = case.points(&mut Rng::with_seed(7)).into_iter().map(ask).collect();
    let output =
        program.run(&questions.iter().map(|question| question.0.as_str()).collect::<String>());
    assert_eq!(output.lines().count(), questions.len());
    let mut last = None;
    for ((line, value, bound), answer) in questions.iter().zip(output.lines()) {
        let want = approximate(&Some(value.clone()));
        let context = format!("want {want:e}, got `{answer}` for {line}{}", case.context);
        let (numbers, verdict) = answer.rsplit_once(' ').unwrap();
        let found: Vec<f64> = numbers.split(' ').map(|number| number.parse().unwrap()).collect();
        assert!((found[0] - want).abs() <= error * want, "{context}");
        assert!(
            found[1] <= want && want <= found[2] && found[2] - found[1] <= 30.0 * error * want,
            "{context}"
        );
        assert!(
            [want, last.unwrap_or(want)].iter().all(|&own| found[3] <= own && own <= found[4]),
            "{context}"
        );
        assert_ne!(
            verdict,
            if *value <= exact(*bound) { "Violated" } else { "Holds" },
            "{context}"
        );
        assert!(
            verdict != "TooClose" || (want - bound).abs() <= 3.0 * error * want.max(1.0 - want),
            "{context}"
        );
        last = Some(want);
    }
}
