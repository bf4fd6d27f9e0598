//! A proof is never claimed where a point fails, and a witness always does.

use fastrand::Rng;
use num_bigint::BigInt;
use num_traits::{One, ToPrimitive};
use pmc_codegen::Config;

use super::continuous::{self, PROPERTIES};
use super::formula::Formulas;
use super::model::Model;
use super::seeds;
use crate::harness::generate;
use crate::oracle::{Exact, Oracle, Value, approximate, fraction};

const NAMES: [&str; 4] = ["x", "y", "z", "r"];
/// In tenths. Most reach 0 or 1, where edges vanish, and many pairs have points with x + y > 1.
const SIDES: [[i64; 2]; 8] = [[0, 10], [0, 3], [0, 5], [2, 10], [1, 4], [3, 7], [5, 5], [0, 0]];
const WORK: u64 = 100_000;

type Point = [Exact; 4];

#[derive(Debug, PartialEq)]
enum Verdict {
    Holds,
    Violated(Box<Point>),
    Unknown,
}

struct Ranges([[i64; 2]; 4]);

impl Ranges {
    fn random(rng: &mut Rng) -> Self {
        Self([(); 4].map(|()| SIDES[rng.usize(..SIDES.len())]))
    }

    fn is_valid(&self, point: &Point) -> bool {
        let is_within = |(x, [low, high]): (&Exact, [i64; 2])| {
            (fraction(low, 10)..=fraction(high, 10)).contains(x)
        };
        point.iter().zip(self.0).all(is_within) && &point[0] + &point[1] <= Exact::one()
    }

    /// The valid ones of the lowest corner and of some points of a grid, which has the faces too.
    fn samples(&self, rng: &mut Rng, count: usize) -> Vec<Point> {
        let point = |sample: usize| {
            self.0.map(|[low, high]| {
                let step = if sample == 0 { 0 } else { rng.i64(-3..=11).clamp(0, 8) };
                fraction(8 * low + step * (high - low), 80)
            })
        };
        (0..count).map(point).filter(|point| self.is_valid(point)).collect()
    }

    fn prove(&self, model: &Model, requirement: &str) -> Verdict {
        // This row makes x + y <= 1 a condition of every model.
        let text = model.text() + "rewards \"valid\" true : 1-x-y; endrewards";
        let declare = |config: Config, (name, [low, high]): (&str, [i64; 2])| {
            config.range(name, low as f64 / 10.0..=high as f64 / 10.0)
        };
        let configure = |config: Config| {
            NAMES
                .into_iter()
                .zip(self.0)
                .fold(config.property(requirement).prove().max_work(WORK), declare)
        };
        let Err(error) = generate(&text, configure) else { return Verdict::Holds };
        let error = error.to_string();
        let Some((_, witness)) = error.split_once("is violated at ") else {
            assert!(error.contains("is unknown"), "{error}");
            return Verdict::Unknown;
        };
        let values = witness.split_whitespace().next().unwrap().split(',');
        let values = values.map(|setting| decimal(setting.split_once('=').unwrap().1));
        Verdict::Violated(values.collect::<Vec<_>>().try_into().unwrap())
    }
}

fn decimal(text: &str) -> Exact {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let (whole, part) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits: BigInt = format!("{whole}{part}").parse().unwrap();
    Exact::from(digits) * fraction(10, 1).pow(exponent.parse::<i32>().unwrap() - part.len() as i32)
}

/// A bound just within or just beyond the most, or the least, of the finite values.
fn bound_near(rng: &mut Rng, values: &[Value], is_upper: bool, limit: f64) -> String {
    let finite = values.iter().map(approximate).filter(|value| value.is_finite());
    let extreme = finite.reduce(if is_upper { f64::max } else { f64::min }).unwrap_or(1.0);
    let beyond = [-1e-4, 0.0, 0.02, 0.1][rng.usize(..4)] * if is_upper { 1.0 } else { -1.0 };
    format!("{:.6}", (extreme * (1.0 + beyond)).min(limit))
}

/// The verdicts so far. A prover that always gave up would pass the other assertions.
#[derive(Default)]
struct Tally([usize; 3]);

impl Tally {
    fn judge(
        &mut self,
        verdict: Verdict,
        ranges: &Ranges,
        samples: &[bool],
        holds: impl Fn(&Point) -> bool,
        context: &str,
    ) {
        let context = format!("{verdict:?} over {:?} for {context}", ranges.0);
        match verdict {
            Verdict::Holds => assert!(!samples.contains(&false), "{context}"),
            Verdict::Violated(ref point) => {
                assert!(ranges.is_valid(point) && !holds(point), "{context}")
            }
            Verdict::Unknown => println!("{context}"),
        }
        self.0[match verdict {
            Verdict::Holds => 0,
            Verdict::Violated(_) => 1,
            Verdict::Unknown => 2,
        }] += 1;
    }

    fn assert_mostly_decided(&self) {
        let [holds, violated, unknown] = self.0;
        println!("{holds} hold, {violated} are violated, {unknown} are unknown");
        assert!(holds > unknown && violated > unknown);
    }
}

fn compare(seeds: std::ops::Range<u64>, has_choices: bool) {
    let mut tally = Tally::default();
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let model = Model::random(rng);
        let model = if has_choices { model.with_choices(rng) } else { model };
        for depth in [0, 0, 1] {
            let mut formulas = Formulas { rng, states: model.size(), has_choices };
            let (measure, relation, ranges) =
                (formulas.measure(depth), formulas.relation(), Ranges::random(rng));
            let value = |point: &Point| {
                Oracle::of_policies(&model.policies_at(point)).values(&measure).swap_remove(0)
            };
            let values: Vec<Value> = ranges.samples(rng, 12).iter().map(value).collect();
            let is_upper = relation.admits(std::cmp::Ordering::Less);
            let bound =
                bound_near(rng, &values, is_upper, if measure.is_reward() { 1e30 } else { 1.0 });
            let meets = |value: &Value| {
                Oracle::of_policies(&[]).compare(&measure, value, relation, &decimal(&bound))
            };
            let requirement = measure.with(&format!("{relation}{bound}"));
            tally.judge(
                ranges.prove(&model, &requirement),
                &ranges,
                &values.iter().map(meets).collect::<Vec<_>>(),
                |point| meets(&value(point)),
                &format!("seed {seed}: {requirement}\n{}", model.text()),
            );
        }
    }
    tally.assert_mostly_decided();
}

#[test]
fn proofs_and_witnesses_agree_with_the_oracle() {
    compare(seeds(0..24), false);
}

#[test]
fn with_choices_they_agree_with_the_best_of_all_policies() {
    compare(seeds(0..8), true);
}

/// The oracle takes floats, and its exponential is not exact, so a value within 1e-9 of the bound counts for either side.
#[test]
fn in_continuous_time_they_agree_with_the_exponential() {
    const TIME: f64 = 0.25;
    let mut tally = Tally::default();
    // Odd seeds have moderate rates.
    for seed in seeds(0..12).map(|seed| 2 * seed + 1) {
        let (subject, rng) = (continuous::Subject::new(seed), &mut Rng::with_seed(!seed));
        // These have no bound on a reward, for which the oracle takes a limit.
        let property = [0, 1, 3, 8, 9, 10, 11, PROPERTIES.len() - 1][rng.usize(..8)];
        let value = |point: &Point| {
            subject.value(property, &point.each_ref().map(|x| x.to_f64().unwrap()), TIME)
        };
        let mut ranges = Ranges::random(rng);
        // As floats, x and y must not add up to more than 1.
        ranges.0[..2].iter_mut().for_each(|side| *side = side.map(|end| end.min(4)));
        let values: Vec<Value> = ranges.samples(rng, 3).iter().map(value).collect();
        let text = subject.text(property);
        let bound = bound_near(rng, &values, true, if text.starts_with('R') { 1e30 } else { 1.0 });
        let is_below = |value: &Value, room: f64| {
            approximate(value) <= bound.parse::<f64>().unwrap() * (1.0 + room)
        };
        let requirement =
            text.replacen("<=b", &format!("<={bound}"), 1).replace('c', &TIME.to_string());
        tally.judge(
            ranges.prove(&subject.model, &requirement),
            &ranges,
            &values.iter().map(|value| is_below(value, 1e-9)).collect::<Vec<_>>(),
            |point| is_below(&value(point), -1e-9),
            &format!("seed {seed}: {requirement}\n{}", subject.model.text()),
        );
    }
    tally.assert_mostly_decided();
}
