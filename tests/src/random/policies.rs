//! Following a generated policy attains the optimum. With declared ranges, the value is still that optimum.

use fastrand::Rng;
use pmc_codegen::{Config, Extra};

use super::formula::Formulas;
use super::model::{Model, Point, Terrain, point};
use super::{PRECISIONS, Precision, seeds};
use crate::harness::{Program, generate};
use crate::oracle::{
    Accrual, Chain, Measure, Operator, Oracle, Value, Window, approximate, exact, fraction,
};

const PROPERTIES: usize = 6;
const STEPS: u32 = 5;

/// For a line `module property steps x y z r`, prints the value, and the action of each state for each step.
const DRIVER: &str = r#"
macro_rules! probe {
    ($m:ident, $p:ident, $real:ty, $steps:expr, $point:expr, [$($left:ident)?]) => {{
        use checks::$m::{*, $p::*};
        let p = &Params::from_array($point.map(|x| x as $real));
        print!("{:e}", f64::from(value(p)));
        for _left in 1..=$steps {
            $(let $left = _left;)?
            let all = policy(p $(, $left)?).unwrap();
            for state in (0..7).map(|s| State { s }) {
                assert_eq!(all.action(&state), best_action(p, &state $(, $left)?));
                print!(" {}", all.action(&state).map_or("A0".into(), |action| format!("{:?}", action.unwrap())));
            }
        }
        println!();
    }};
}
fn main() {
    for line in std::io::stdin().lines() {
        let words: Vec<f64> = line.unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
        let (steps, point) = (words[2] as u64, [words[3], words[4], words[5], words[6], 0.0, 0.0]);
        match (words[0] as u64, words[1] as usize) { ARMS _ => unreachable!() }
    }
}"#;

struct Subject {
    seed: u64,
    precision: Precision,
    has_ranges: bool,
    model: Model,
    /// Only the first has a bound.
    measures: Vec<Measure>,
}

fn is_unbounded(measure: &Measure) -> bool {
    match measure {
        Measure::Best(_, measure) => is_unbounded(measure),
        Measure::Probability(path) => {
            matches!(path.window, Window::Always) && path.operator != Operator::Next
        }
        _ => {
            !matches!(measure, Measure::Reward(Accrual::Cumulative(_) | Accrual::Instantaneous(_)))
        }
    }
}

impl Subject {
    fn new(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let model = Model::random(rng).with_choices(rng);
        let bounded = Measure::Best(rng.bool(), Measure::Reward(Accrual::Cumulative(STEPS)).into());
        let mut formulas = Formulas { rng, states: model.size(), has_choices: true };
        let unbounded = std::iter::repeat_with(|| formulas.measure(0)).filter(is_unbounded);
        let measures = [bounded].into_iter().chain(unbounded).take(PROPERTIES).collect();
        Self {
            seed,
            precision: PRECISIONS[seed as usize % 2],
            has_ranges: seed % 4 < 2,
            model,
            measures,
        }
    }

    fn code(&self) -> (String, String) {
        let configure = |config: Config| {
            let ranged = ["x", "y", "z", "r"].into_iter().filter(|_| self.has_ranges);
            let config = ranged.fold(config, |config, name| config.range(name, 0.03125..=0.46875));
            let texts = self.measures.iter().map(|measure| measure.with("=?"));
            texts.fold(config.float(self.precision.float).with(Extra::States), Config::property)
        };
        (format!("m{}", self.seed), generate(&self.model.text(), configure).unwrap())
    }

    fn arms(&self) -> impl Iterator<Item = String> {
        let (seed, real) = (self.seed, self.precision.name);
        (0..PROPERTIES).map(move |index| {
            let left = if index == 0 { "left" } else { "" };
            format!(
                "({seed}, {index}) => probe!(m{seed}, p{}, {real}, steps, point, [{left}]),\n",
                index + 1
            )
        })
    }

    fn cases(&self) -> Vec<(&Self, usize, Point)> {
        let rng = &mut Rng::with_seed(!self.seed);
        let terrain = |round: usize| {
            if self.has_ranges || round == 0 { Terrain::Interior } else { Terrain::Boundary }
        };
        (0..6 * PROPERTIES)
            .map(|case| {
                (
                    self,
                    case % PROPERTIES,
                    point(rng, terrain(case / PROPERTIES), self.precision.round),
                )
            })
            .collect()
    }

    /// The value of each state under a policy for each number of steps left.
    fn attained(&self, property: usize, chains: &[Chain]) -> Vec<Value> {
        if property > 0 {
            return Oracle::of_policies(chains).values(&self.measures[property]);
        }
        let values = chains.iter().fold(chains[0].each(|_| fraction(0, 1)), |later, chain| {
            let onward = chain.step(&later);
            chain.each(|state| {
                &chain.state_rewards[state] + &chain.step_rewards[state] + &onward[state]
            })
        });
        values.into_iter().map(Some).collect()
    }

    fn judge(&self, property: usize, point: Point, output: &str) {
        let measure = &self.measures[property];
        let context = format!(
            "`{output}` at {point:?} for {}, seed {}\n{}",
            measure.with("=?"),
            self.seed,
            self.model.text()
        );
        let (value, actions) = output.split_once(' ').unwrap();
        let actions: Vec<usize> =
            actions.split(' ').map(|action| action[1..].parse().unwrap()).collect();
        let chains: Vec<Chain> =
            actions.chunks(7).map(|own| self.model.under(own, &point.map(exact))).collect();
        let best = Oracle::of_policies(&self.model.policies_at(&point.map(exact))).values(measure);
        let tolerance = 4_000.0 * self.precision.epsilon + 4.0 * self.precision.accuracy;
        let is_near = |got: f64, want: f64| {
            got == want || (want.is_finite() && (got - want).abs() <= tolerance * want)
        };
        assert!(
            is_near(value.parse().unwrap(), approximate(&best[0])),
            "want {:e}: {context}",
            approximate(&best[0])
        );
        for ((got, want), _) in self
            .attained(property, &chains)
            .iter()
            .zip(&best)
            .zip(self.model.reachable())
            .filter(|own| own.1)
        {
            let (got, want) = (approximate(got), approximate(want));
            assert!(is_near(got, want), "the policy gives {got:e} for {want:e}: {context}");
        }
    }
}

#[test]
fn following_the_policy_attains_the_value() {
    for batch in seeds(0..8).collect::<Vec<_>>().chunks(8) {
        let subjects: Vec<Subject> = batch.iter().copied().map(Subject::new).collect();
        let modules: Vec<_> = subjects.iter().map(Subject::code).collect();
        let program = Program::build(
            &modules,
            &DRIVER.replace("ARMS", &subjects.iter().flat_map(Subject::arms).collect::<String>()),
        );
        let cases: Vec<_> = subjects.iter().flat_map(Subject::cases).collect();
        let line = |(subject, property, [x, y, z, r]): &(&Subject, usize, Point)| {
            format!(
                "{} {property} {} {x:e} {y:e} {z:e} {r:e}\n",
                subject.seed,
                if *property == 0 { STEPS } else { 1 }
            )
        };
        let output = program.run(&cases.iter().map(line).collect::<String>());
        assert_eq!(output.lines().count(), cases.len());
        cases
            .iter()
            .zip(output.lines())
            .for_each(|(&(subject, property, point), line)| subject.judge(property, point, line));
    }
}

#[test]
fn with_every_number_fixed_the_value_is_the_best_of_all_policies() {
    let (mut modules, mut main) = (Vec::new(), String::new());
    for subject in seeds(0..120).map(Subject::new) {
        let (seed, at) =
            (subject.seed, point(&mut Rng::with_seed(subject.seed), Terrain::Boundary, |x| x));
        let configure = |config: Config| {
            let config = ["x", "y", "z", "r"]
                .into_iter()
                .zip(at)
                .fold(config, |config, (name, value)| config.constant(name, value));
            subject.measures.iter().map(|measure| measure.with("=?")).fold(config, Config::property)
        };
        modules.push((format!("m{seed}"), generate(&subject.model.text(), configure).unwrap()));
        let chains = subject.model.policies_at(&at.map(exact));
        for (number, measure) in (1..).zip(&subject.measures) {
            let want = approximate(&Oracle::of_policies(&chains).values(measure)[0]).to_bits();
            main += &format!(
                "close(checks::m{seed}::p{number}::value(&checks::m{seed}::Params::from_array([0.0; 2])), {want}, \"p{number} of seed {seed}\");\n"
            );
        }
    }
    let close = "fn close(got: f64, want: u64, case: &str) {
        let want = f64::from_bits(want);
        assert!(got == want || (got / want - 1.0).abs() < 1e-8, \"{case}: {got} for {want}\");
    }";
    Program::build(&modules, &format!("{close} fn main() {{ {main} }}")).run("");
}
