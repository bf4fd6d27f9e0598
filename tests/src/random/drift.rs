//! Long birth-death chains that drift either way at extreme rates, against their product form.
//!
//! Their weights span far more than the range of any float. Every rate is a power of two, so that the
//! exact sums are integers.

use fastrand::Rng;
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use pmc_codegen::Config;

use super::{PRECISIONS, Precision, seeds};
use crate::harness::{Program, generate};
use crate::oracle::Exact;

/// For a line `module a b c d bound`, prints the value and the verdict of each property.
const DRIVER: &str = r#"
macro_rules! probe {
    ($m:ident, $real:ty, $point:expr) => {{
        use checks::$m::*;
        let p = &Params::from_array($point.map(|x| x as $real));
        probe!(p, p1 p2 p3 p4);
        println!();
    }};
    ($p:ident, $($name:ident)*) => {
        $(print!("{:e} {:?};", f64::from($name::value($p)), $name::check($p).unwrap());)*
    };
}
fn main() {
    for line in std::io::stdin().lines() {
        let words: Vec<f64> = line.unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
        let point: [f64; 5] = words[1..].try_into().unwrap();
        match words[0] as u64 { ARMS _ => unreachable!() }
    }
}"#;

const RATES: [&str; 4] = ["a", "b", "c", "d"];
/// The exponents of the rates.
type Point = [i64; 4];

struct Subject {
    seed: u64,
    precision: Precision,
    /// Each of so many links has the rates up and down of its stretch.
    stretch: usize,
    stretches: Vec<[usize; 2]>,
    start: usize,
    middle: usize,
}

/// A sum of powers of two.
fn total(exponents: impl Iterator<Item = i64> + Clone) -> Exact {
    let least = exponents.clone().min().unwrap_or(0).min(0);
    let sum = exponents.map(|exponent| BigInt::from(1) << (exponent - least)).sum();
    Exact::new_raw(sum, BigInt::from(1) << -least)
}

fn ratio(a: &Exact, b: &Exact) -> f64 {
    Exact::new_raw(a.numer() * b.denom(), a.denom() * b.numer()).to_f64().unwrap()
}

impl Subject {
    fn new(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let stretches: Vec<_> =
            (0..rng.usize(1..=4)).map(|_| [(); 2].map(|()| rng.usize(..4))).collect();
        let stretch = [3, 25, 90][rng.usize(..3)];
        let [start, middle] = [(); 2].map(|()| rng.usize(1..stretch * stretches.len()));
        Self { seed, precision: PRECISIONS[seed as usize % 2], stretch, stretches, start, middle }
    }

    fn top(&self) -> usize {
        self.stretch * self.stretches.len()
    }

    fn text(&self) -> String {
        let mut text = "ctmc\n".to_owned();
        text.extend(RATES.iter().chain(&["bound"]).map(|name| format!("const double {name};\n")));
        text += &format!("module m n : [0..{}] init {};\n", self.top(), self.start);
        for (index, &[up, down]) in self.stretches.iter().enumerate() {
            let (low, high) = (index * self.stretch, (index + 1) * self.stretch);
            text += &format!("[] n>={low} & n<{high} -> {} : (n'=n+1);\n", RATES[up]);
            text += &format!("[] n>{low} & n<={high} -> {} : (n'=n-1);\n", RATES[down]);
        }
        text + "endmodule"
    }

    fn properties(&self) -> [String; 4] {
        [
            format!("S<=bound [ n>={} ]", self.middle),
            format!("S<=bound [ n={} ]", self.top()),
            format!("P<=bound [ n>0 U n={} ]", self.top()),
            "T<=bound [ F n=0 ]".into(),
        ]
    }

    fn values(&self, point: &Point) -> [f64; 4] {
        let top = self.top();
        let [up, down] =
            [0, 1].map(|way| move |link: usize| point[self.stretches[link / self.stretch][way]]);
        let mut weights = vec![0];
        (0..top).for_each(|link| weights.push(weights[link] + up(link) - down(link)));
        let share = |from: usize| {
            ratio(&total(weights[from..].iter().copied()), &total(weights.iter().copied()))
        };
        // The chain is a row of resistors, and a link is crossed as often as the mass above it asks.
        let resistance = |link: usize| -weights[link] - up(link);
        let reaches =
            ratio(&total((0..self.start).map(resistance)), &total((0..top).map(resistance)));
        let crossings = (0..self.start).flat_map(|link| {
            weights[link + 1..].iter().map(move |weight| weight + resistance(link))
        });
        let largest = crossings.clone().max().unwrap();
        // Terms below these cannot change a float.
        let time = total(crossings.filter(|&exponent| exponent > largest - 100));
        [share(self.middle), share(top), reaches, time.to_f64().unwrap()]
    }

    fn points(&self) -> Vec<(Point, f64)> {
        let rng = &mut Rng::with_seed(!self.seed);
        let widest = if self.precision.name == "f32" { 100 } else { 900 };
        let point = |spread: i64| {
            // Rates that are far apart are too much for the oracle on a long chain.
            let spread = spread.min(60_000 / self.top() as i64);
            let centre = if rng.bool() { 0 } else { rng.i64(spread - widest..=widest - spread) };
            ([(); 4].map(|()| centre + rng.i64(-spread..=spread)), [0.01, 0.3, 0.9][rng.usize(..3)])
        };
        [1, 1, 2, 3, 8, 8, 30, widest].map(point).into()
    }

    fn judge(&self, (point, bound): &(Point, f64), output: &str) {
        let is_f32 = self.precision.name == "f32";
        let (floor, ceiling) = if is_f32 { (1e-24, 1e38) } else { (1e-200, 1e308) };
        let tolerance = 50.0 * self.top() as f64 * self.precision.epsilon;
        let answers = output.split_terminator(';').zip(self.values(point)).zip(self.properties());
        for ((answer, want), property) in answers {
            let context = format!(
                "want {want:e}, got `{answer}` for {property} at 2^{point:?}, seed {}\n{}",
                self.seed,
                self.text()
            );
            let (got, verdict) = answer.split_once(' ').unwrap();
            let got: f64 = got.parse().unwrap();
            assert!(
                (got - want).abs() <= tolerance * want + floor || got.min(want) > ceiling,
                "{context}"
            );
            if (want - bound).abs() > 10.0 * tolerance {
                assert_eq!(verdict, if want <= *bound { "Holds" } else { "Violated" }, "{context}");
            }
        }
    }
}

#[test]
fn long_chains_agree_with_their_product_form() {
    for batch in seeds(0..8).collect::<Vec<_>>().chunks(10) {
        let subjects: Vec<Subject> = batch.iter().copied().map(Subject::new).collect();
        let (mut modules, mut arms, mut input, mut cases) =
            (Vec::new(), String::new(), String::new(), Vec::new());
        for subject in &subjects {
            let (seed, Precision { float, name, .. }) = (subject.seed, subject.precision);
            let configure = |config: Config| {
                subject.properties().iter().fold(config.float(float), Config::property)
            };
            modules.push((format!("m{seed}"), generate(&subject.text(), configure).unwrap()));
            arms += &format!("{seed} => probe!(m{seed}, {name}, point),\n");
            for (point, bound) in subject.points() {
                let rates = point.map(|exponent| format!(" {:e}", 2_f64.powi(exponent as i32)));
                input += &format!("{seed}{} {bound}\n", rates.concat());
                cases.push((subject, (point, bound)));
            }
        }
        let output = Program::build(&modules, &DRIVER.replace("ARMS", &arms)).run(&input);
        assert_eq!(output.lines().count(), cases.len());
        cases
            .iter()
            .zip(output.lines())
            .for_each(|((subject, case), line)| subject.judge(case, line));
    }
}
