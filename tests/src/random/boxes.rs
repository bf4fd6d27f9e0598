//! `gradient`, `bounds` and `check_within`.

use fastrand::Rng;
use num_traits::{Signed, ToPrimitive};
use pmc_codegen::{Config, Extra};

use super::formula::Formulas;
use super::model::{Model, Point, Terrain, point};
use super::{PRECISIONS, Precision, seeds};
use crate::harness::{Program, generate};
use crate::oracle::{Exact, Measure, Oracle, Relation, Value, approximate, exact, fraction};

/// For a line `module property low... high...`, prints the bounds, the gradient at `low` and the verdict.
const DRIVER: &str = r#"
macro_rules! probe {
    ($m:ident, $p:ident, $real:ty, $corners:expr) => {{
        use checks::$m::{*, $p::*};
        let [low, high] = &$corners.map(|corner| Params::from_array(corner.map(|x| x as $real)));
        let ((least, most), Params { x, y, z, r, .. }) = (bounds(low, high), gradient(low));
        [least, most, x, y, z, r].map(|number| print!("{:e} ", f64::from(number)));
        println!("{:?}", check_within(low, high).unwrap());
    }};
}
fn main() {
    for line in std::io::stdin().lines() {
        let words: Vec<f64> = line.unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
        let corners: [[f64; 6]; 2] = words[2..].as_chunks().0.try_into().unwrap();
        match (words[0] as u64, words[1] as usize) { ARMS _ => unreachable!() }
    }
}"#;

/// How deeply each property of a model nests.
const DEPTHS: [u32; 4] = [0, 0, 0, 1];

struct Subject {
    seed: u64,
    precision: Precision,
    model: Model,
    properties: Vec<(Measure, Relation)>,
}

struct Case<'a> {
    subject: &'a Subject,
    property: usize,
    corners: [Point; 2],
    bound: f64,
    /// The box is ±0.01 around an interior point, and no inner formula makes the value jump.
    is_smooth: bool,
    /// It is one point, at which some edges are 0, and there is no inner formula.
    is_at_edge: bool,
}

impl Subject {
    fn new(seed: u64, has_choices: bool) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let model = Model::random(rng);
        let model = if has_choices { model.with_choices(rng) } else { model };
        let mut formulas = Formulas { rng, states: model.size(), has_choices };
        let properties = DEPTHS.map(|depth| (formulas.measure(depth), formulas.relation())).into();
        Self { seed, precision: PRECISIONS[seed as usize % 2], model, properties }
    }

    fn text(&self, property: usize) -> String {
        let (measure, relation) = &self.properties[property];
        measure.with(&format!("{relation}{}", if measure.is_reward() { "c" } else { "b" }))
    }

    fn code(&self) -> (String, String) {
        let configure = |config: Config| {
            let config =
                config.float(self.precision.float).with(Extra::Gradient).with(Extra::Bounds);
            (0..DEPTHS.len()).map(|property| self.text(property)).fold(config, Config::property)
        };
        (format!("m{}", self.seed), generate(&self.model.text(), configure).unwrap())
    }

    fn arms(&self) -> impl Iterator<Item = String> {
        let (seed, real) = (self.seed, self.precision.name);
        (0..DEPTHS.len()).map(move |index| {
            format!("({seed}, {index}) => probe!(m{seed}, p{}, {real}, corners),\n", index + 1)
        })
    }

    fn cases(&self) -> Vec<Case<'_>> {
        let (rng, round) = (&mut Rng::with_seed(!self.seed), self.precision.round);
        let shapes = [
            (Terrain::Interior, 0.01),
            (Terrain::Interior, 0.3),
            (Terrain::Boundary, 0.05),
            (Terrain::Extreme, 0.0),
            (Terrain::Boundary, 0.0),
            (Terrain::Boundary, 0.0),
        ];
        let case = |(property, (terrain, radius)): (usize, (Terrain, f64))| {
            let centre = point(rng, terrain, round);
            let corners =
                [-radius, radius].map(|shift| centre.map(|x| round((x + shift).clamp(0.0, 1.0))));
            Case {
                subject: self,
                property,
                corners,
                bound: round(rng.f64()),
                is_smooth: radius == 0.01 && DEPTHS[property] == 0,
                is_at_edge: radius == 0.0 && terrain == Terrain::Boundary && DEPTHS[property] == 0,
            }
        };
        (0..DEPTHS.len())
            .flat_map(|property| shapes.map(|shape| (property, shape)))
            .map(case)
            .collect()
    }
}

impl Case<'_> {
    fn line(&self) -> String {
        let numbers = self.corners.iter().flat_map(|corner| corner.iter().chain([&self.bound; 2]));
        format!(
            "{} {}{}\n",
            self.subject.seed,
            self.property,
            numbers.map(|x| format!(" {x:e}")).collect::<String>()
        )
    }

    fn value(&self, point: &[Exact; 4]) -> Value {
        Oracle::of_policies(&self.subject.model.policies_at(point))
            .values(&self.subject.properties[self.property].0)
            .swap_remove(0)
    }

    /// The exact value at the valid ones of the corners, and of some points between them.
    fn samples(&self) -> Vec<Value> {
        let ([low, high], mut rng) =
            (self.corners.map(|corner| corner.map(exact)), Rng::with_seed(0));
        let point = |sample: usize| -> [Exact; 4] {
            let mut share = |side: usize| {
                if sample < 16 {
                    fraction((sample >> side) as i64 & 1, 1)
                } else {
                    fraction(rng.i64(0..=4), 4)
                }
            };
            std::array::from_fn(|side| &low[side] + (&high[side] - &low[side]) * share(side))
        };
        let points = (0..if low == high { 1 } else { 22 }).map(point);
        points
            .filter(|[x, y, ..]| x + y <= fraction(1, 1))
            .map(|point| self.value(&point))
            .collect()
    }

    /// At the low corner, towards a valid point. None where the value jumps or is infinite.
    fn derivative(&self, side: usize) -> Option<f64> {
        let (low, one) = (self.corners[0].map(exact), fraction(1, 1));
        let quotient = |step: Exact| {
            let mut moved = low.clone();
            moved[side] += &step;
            let [x, y, z, _] = &moved;
            (x + y <= one && *z <= one && !moved[side].is_negative()).then_some(())?;
            ((self.value(&moved)? - self.value(&low)?) / step).to_f64()
        };
        let slope =
            [1.0, -1.0].into_iter().find_map(|sign| quotient(exact(sign * 0.5_f64.powi(90))));
        slope.filter(|slope| slope.abs() < 1e15)
    }

    fn judge(&self, output: &str) {
        let subject = self.subject;
        let context = format!(
            "`{output}` for {}{}\n{}",
            self.line(),
            subject.text(self.property),
            subject.model.text()
        );
        let (numbers, verdict) = output.rsplit_once(' ').unwrap();
        let numbers: Vec<f64> = numbers.split(' ').map(|number| number.parse().unwrap()).collect();
        let (&[least, most], gradient) = numbers.split_first_chunk().unwrap();
        let samples = self.samples();
        for value in &samples {
            let order = |bound: f64| match value {
                Some(value) if bound.is_finite() => value.cmp(&exact(bound)),
                _ => value.as_ref().map_or(f64::INFINITY, |_| 0.0).partial_cmp(&bound).unwrap(),
            };
            assert!(
                order(least).is_ge() && order(most).is_le(),
                "{:e} is outside {context}",
                approximate(value)
            );
            let holds = subject.properties[self.property].1.admits(order(self.bound));
            assert_ne!(verdict, if holds { "Violated" } else { "Holds" }, "{context}");
        }
        if self.is_at_edge {
            for (side, want) in (0..4).filter_map(|side| Some((side, self.derivative(side)?))) {
                let noise =
                    1e5 * subject.precision.epsilon * (want.abs() + approximate(&samples[0]) + 1.0);
                assert!(
                    (gradient[side] - want).abs() <= noise,
                    "derivative {side} is {want:e}: {context}"
                );
            }
        }
        if !self.is_smooth || samples.contains(&None) {
            return;
        }
        let values = samples.iter().map(approximate);
        let (smallest, largest) =
            (values.clone().fold(f64::INFINITY, f64::min), values.fold(0.0, f64::max));
        let noise = 2_000.0 * subject.precision.epsilon * largest + 1e-30;
        // A loop over choices lets each weight take either end in each state, even where the value is flat.
        let leaning = if subject.model.has_choices() { 0.5 * largest } else { 0.0 };
        assert!(
            most - least <= 2.0 * (largest - smallest) + noise + leaning,
            "{smallest:e} to {largest:e} has loose bounds: {context}"
        );

        for (side, &got) in gradient.iter().enumerate() {
            let want = self.derivative(side).unwrap();
            assert!((got - want).abs() <= 50.0 * noise, "derivative {side} is {want:e}: {context}");
        }
    }
}

#[test]
fn bounds_and_gradients_agree_with_the_oracle() {
    compare(seeds(0..24), false);
}

#[test]
fn with_choices_they_agree_with_the_best_of_all_policies() {
    compare(seeds(0..8), true);
}

fn compare(seeds: std::ops::Range<u64>, has_choices: bool) {
    for batch in seeds.collect::<Vec<_>>().chunks(12) {
        let subjects: Vec<Subject> =
            batch.iter().map(|&seed| Subject::new(seed, has_choices)).collect();
        let modules: Vec<_> = subjects.iter().map(Subject::code).collect();
        let program = Program::build(
            &modules,
            &DRIVER.replace("ARMS", &subjects.iter().flat_map(Subject::arms).collect::<String>()),
        );
        let cases: Vec<Case> = subjects.iter().flat_map(Subject::cases).collect();
        let output = program.run(&cases.iter().map(Case::line).collect::<String>());
        assert_eq!(output.lines().count(), cases.len());
        cases.iter().zip(output.lines()).for_each(|(case, line)| case.judge(line));
    }
}
