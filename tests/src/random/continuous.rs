//! Random CTMCs against a matrix exponential.

use fastrand::Rng;
use num_traits::{One, Zero};
use pmc_codegen::{Config, Extra};

use super::formula::Formulas;
use super::model::{Model, Point, Terrain, point};
use super::{PRECISIONS, Precision, seeds};
use crate::harness::{Program, generate};
use crate::oracle::{
    Accrual, Chain, Exact, Formula, Measure, Operator, Oracle, Path, Value, Window, approximate,
    exact, exponential, fraction,
};

/// For a line `module property x y z r b t`, prints the value, its bounds, and whether it is at most `b`.
const DRIVER: &str = r#"
macro_rules! probe {
    ($m:ident, $p:ident, $real:ty, $point:expr) => {{
        use checks::$m::{*, $p::*};
        let p = &Params::from_array($point.map(|x| x as $real));
        let (least, most) = bounds(p, p);
        println!("{:e} {:e} {:e} {:?}", f64::from(value(p)), f64::from(least), f64::from(most), check(p).unwrap());
    }};
}
fn main() {
    for line in std::io::stdin().lines() {
        let words: Vec<f64> = line.unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
        let point: [f64; 6] = words[2..].try_into().unwrap();
        match (words[0] as u64, words[1] as usize) { ARMS _ => unreachable!() }
    }
}"#;

/// `A` and `B` are sets of states, `c` is the time, and `b` the threshold.
pub const PROPERTIES: [&str; 19] = [
    "P<=b [ A U<=c B ]",
    "P<=b [ A U[c/2,c] B ]",
    "P<=b [ A U>=c B ]",
    "P<=b [ G<=c A ]",
    "P<=b [ A R[c/2,c] B ]",
    "P<=b [ X[c/2,c] B ]",
    "P<=b [ A U{2}<=c B ]",
    "P<=b [ G{2}[c/2,c] A ]",
    "R<=b [ I=c ]",
    "R<=b [ C<=c ]",
    "R<=b [ F B ]",
    "S<=b [ A ]",
    "P<=b [ A W<=c B ]",
    "P<=b [ A W[c/2,c] B ]",
    "P<=b [ A W>=c B ]",
    "P<=b [ A R<=c B ]",
    "P<=b [ A R>=c B ]",
    "P<=b [ G>=c A ]",
    "P<=b [ F=c B ]",
];

pub struct Subject {
    seed: u64,
    pub precision: Precision,
    pub model: Model,
    sets: [Formula; 2],
}

/// A chain at a point, with its matrix as rates.
struct Rates<'a> {
    chain: &'a Chain,
    /// What a unit of the bound is worth in each state.
    clock: Vec<Exact>,
}

impl Rates<'_> {
    /// The expectation of `ends` and the gains after `time`, if only the `moving` states move.
    fn after(&self, time: &Exact, moving: &[bool], ends: &[Exact], gains: &[Exact]) -> Vec<Exact> {
        let mut generator =
            self.chain.each(|state| {
                let mut row = [&self.chain.matrix[state][..], &gains[state..=state]].concat();
                row[state] -= self.chain.matrix[state].iter().sum::<Exact>();
                row.iter()
                    .map(|rate| {
                        if moving[state] { rate * time / &self.clock[state] } else { Exact::zero() }
                    })
                    .collect::<Vec<_>>()
            });
        generator.push(vec![Exact::zero(); moving.len() + 1]);
        exponential(&generator, &[ends, &[Exact::one()]].concat())[..moving.len()].to_vec()
    }

    fn until(&self, left: &[bool], right: &[bool], wait: &Exact, length: Option<&Exact>) -> Exact {
        let (chain, zeros) = (self.chain, self.chain.each(|_| Exact::zero()));
        let later = match length {
            Some(length) => self.after(
                length,
                &chain.each(|s| left[s] && !right[s]),
                &chain.each(|s| fraction(right[s].into(), 1)),
                &zeros,
            ),
            None => uniformised(chain).until(left, right),
        };
        // Mass that is caught where nothing is earned never gets to the end of the wait.
        let earns = chain.each(|state| self.clock[state] > exact(1e-50));
        let goes_on = uniformised(chain).until(&chain.each(|_| true), &earns);
        let ends = chain.each(|state| {
            if (left[state] && !goes_on[state].is_zero()) || wait.is_zero() {
                later[state].clone()
            } else {
                Exact::zero()
            }
        });
        self.after(wait, left, &ends, &zeros).swap_remove(0)
    }

    /// `left` holds until the window opens, and then until `right` does or the window closes.
    fn weak(&self, left: &[bool], right: &[bool], wait: &Exact, length: Option<&Exact>) -> Exact {
        let (chain, zeros) = (self.chain, self.chain.each(|_| Exact::zero()));
        let (open, is_safe) =
            (chain.each(|s| left[s] && !right[s]), chain.each(|s| left[s] || right[s]));
        let later = match length {
            Some(length) => {
                self.after(length, &open, &chain.each(|s| fraction(is_safe[s].into(), 1)), &zeros)
            }
            None => {
                let fails = uniformised(chain).until(&open, &chain.each(|s| !is_safe[s]));
                fails.iter().map(|fails| Exact::one() - fails).collect()
            }
        };
        let ends = chain
            .each(|s| if left[s] || wait.is_zero() { later[s].clone() } else { Exact::zero() });
        self.after(wait, left, &ends, &zeros).swap_remove(0)
    }
}

/// The DTMC that has the same unbounded and long-run values.
fn uniformised(chain: &Chain) -> Chain {
    let totals = chain.each(|state| chain.matrix[state].iter().sum::<Exact>());
    let rate = totals.iter().sum::<Exact>() + Exact::one();
    let stay =
        |from: usize, to: usize| if from == to { &rate - &totals[from] } else { Exact::zero() };
    Chain {
        matrix: chain
            .each(|from| chain.each(|to| (&chain.matrix[from][to] + stay(from, to)) / &rate)),
        state_rewards: chain.each(|state| &chain.state_rewards[state] / &rate),
        step_rewards: chain.each(|state| &chain.step_rewards[state] * &totals[state] / &rate),
    }
}

impl Subject {
    pub fn new(seed: u64) -> Self {
        let (rng, precision) = (&mut Rng::with_seed(seed), PRECISIONS[seed as usize % 2]);
        let model =
            Model::random(rng).with_rates(rng, if precision.name == "f32" { 30 } else { 20_000 });
        let mut formulas = Formulas { rng, states: model.size(), has_choices: false };
        Self {
            seed,
            precision,
            sets: [Formula::Not(formulas.formula(0).into()), formulas.formula(0)],
            model,
        }
    }

    pub fn text(&self, property: usize) -> String {
        PROPERTIES[property]
            .replace('A', &self.sets[0].to_string())
            .replace('B', &self.sets[1].to_string())
    }

    fn code(&self) -> (String, String) {
        let configure = |config: Config| {
            (0..PROPERTIES.len())
                .map(|index| self.text(index))
                .fold(config.float(self.precision.float).with(Extra::Bounds), Config::property)
        };
        (format!("m{}", self.seed), generate(&self.model.text(), configure).unwrap())
    }

    fn arms(&self) -> impl Iterator<Item = String> {
        let (seed, real) = (self.seed, self.precision.name);
        (0..PROPERTIES.len()).map(move |index| {
            format!("({seed}, {index}) => probe!(m{seed}, p{}, {real}, point),\n", index + 1)
        })
    }

    pub fn value(&self, property: usize, point: &Point, time: f64) -> Value {
        let chain = &self.model.at(point);
        let (time, zero, one) = (&exact(time), &Exact::zero(), Exact::one());
        let (half, all) = (&(time / fraction(2, 1)), &chain.each(|_| true));
        let [a, b] = &self.sets.each_ref().map(|set| Oracle::new(chain).truths(set));
        let [not_a, not_b] = &[a, b].map(|set| chain.each(|state| !set[state]));
        let timed = Rates { chain, clock: chain.each(|_| Exact::one()) };
        // A reward of 0 is the limit of ever smaller ones.
        let earning =
            Rates { chain, clock: chain.each(|state| &chain.state_rewards[state] + exact(1e-60)) };
        let (discrete, zeros) = (uniformised(chain), chain.each(|_| Exact::zero()));
        let among =
            |set: &[bool]| Formula::Among((0..set.len()).filter(|&state| set[state]).collect());
        Some(match property {
            0 => timed.until(a, b, zero, Some(time)),
            1 => timed.until(a, b, half, Some(half)),
            2 => timed.until(a, b, time, None),
            3 => one - timed.until(all, not_a, zero, Some(time)),
            4 => one - timed.until(not_a, not_b, half, Some(half)),
            5 => {
                let total: Exact = chain.matrix[0].iter().sum();
                let stays = |time: &Exact| {
                    exponential(&[vec![-&total * time]], &[Exact::one()]).swap_remove(0)
                };
                let next = Path {
                    operator: Operator::Next,
                    window: Window::Always,
                    left: among(all),
                    right: among(b),
                };
                (stays(half) - stays(time))
                    * Oracle::new(chain).values(&Measure::Probability(next)).swap_remove(0)?
                    / &total
            }
            6 => earning.until(a, b, zero, Some(time)),
            7 => one - earning.until(all, not_a, half, Some(half)),
            8 => timed.after(time, all, &chain.state_rewards, &zeros).swap_remove(0),
            9 => {
                let gain = |state: usize| {
                    &chain.state_rewards[state]
                        + &chain.step_rewards[state] * chain.matrix[state].iter().sum::<Exact>()
                };
                timed.after(time, all, &zeros, &chain.each(gain)).swap_remove(0)
            }
            10 => Oracle::new(&discrete)
                .values(&Measure::Reward(Accrual::Until(among(b))))
                .swap_remove(0)?,
            11 => Oracle::new(&discrete).values(&Measure::Steady(among(a))).swap_remove(0)?,
            12 => timed.weak(a, b, zero, Some(time)),
            13 => timed.weak(a, b, half, Some(half)),
            14 => timed.weak(a, b, time, None),
            15 => one - timed.until(not_a, not_b, zero, Some(time)),
            16 => one - timed.until(not_a, not_b, time, None),
            17 => one - timed.until(all, not_a, time, None),
            _ => timed.until(all, b, time, Some(zero)),
        })
    }

    /// Lines for the driver, each with the true value and the threshold.
    fn cases(&self) -> Vec<(String, Value, f64, &Self)> {
        let (rng, round) = (&mut Rng::with_seed(!self.seed), self.precision.round);
        let case = |(property, terrain): (usize, Terrain)| {
            let (point, time) =
                (point(rng, terrain, round), round([1e-3, 0.3, 2.0, 7.0][rng.usize(..4)]));
            let value = self.value(property, &point, time);
            let shift =
                f64::from(rng.i32(-2..=2)) * self.precision.epsilon * 30_f64.powi(rng.i32(0..5));
            let bound = round((approximate(&value) * (1.0 + shift)).clamp(0.0, 1.0));
            let numbers: String =
                point.iter().chain([&bound, &time]).map(|x| format!(" {x:e}")).collect();
            (format!("{} {property}{numbers}\n", self.seed), value, bound, self)
        };
        (0..PROPERTIES.len())
            .flat_map(|property| {
                [Terrain::Interior, Terrain::Boundary].map(|terrain| (property, terrain))
            })
            .map(case)
            .collect()
    }
}

#[test]
fn values_and_their_bounds_agree_with_a_matrix_exponential() {
    for batch in seeds(0..6).collect::<Vec<_>>().chunks(6) {
        let subjects: Vec<Subject> = batch.iter().copied().map(Subject::new).collect();
        let modules: Vec<_> = subjects.iter().map(Subject::code).collect();
        let program = Program::build(
            &modules,
            &DRIVER.replace("ARMS", &subjects.iter().flat_map(Subject::arms).collect::<String>()),
        );
        let cases: Vec<_> = subjects.iter().flat_map(Subject::cases).collect();
        let output = program.run(&cases.iter().map(|case| case.0.as_str()).collect::<String>());
        assert_eq!(output.lines().count(), cases.len());
        for ((line, value, bound, subject), answer) in cases.iter().zip(output.lines()) {
            let (property, want) =
                (line.split(' ').nth(1).unwrap().parse().unwrap(), approximate(value));
            let context = format!(
                "want {want:e}, got `{answer}` for {line}{}\n{}",
                subject.text(property),
                subject.model.text()
            );
            let (numbers, verdict) = answer.rsplit_once(' ').unwrap();
            let [got, least, most] =
                numbers.split(' ').map(|number| number.parse().unwrap()).collect::<Vec<f64>>()[..]
            else {
                panic!("{context}")
            };
            // The oracle's own error, which is larger where it has a stand-in for a reward of 0.
            let noise = if PROPERTIES[property].contains('{') { 1e-40 } else { 1e-300 };
            let (accuracy, floor) =
                if subject.precision.name == "f32" { (2e-4, 1e-28) } else { (1e-8, 1e-280) };
            assert!(
                got == want || (got - want).abs() <= accuracy * want + floor + noise,
                "{context}"
            );
            assert!(least <= want + noise && want <= most + noise, "{context}");
            if want.max(*bound) > noise * 1e20 && (noise < 1e-100 || want != *bound) {
                // The oracle rounds, and can put a probability of 1 just above that.
                let holds =
                    value.as_ref().is_some_and(|value| *value <= exact(*bound) + exact(1e-320));
                assert_ne!(verdict, if holds { "Violated" } else { "Holds" }, "{context}");
            }
        }
    }
}
