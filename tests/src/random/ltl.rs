//! Random LTL formulas and conditions, with the parameters open, also where some are 0 or 1.

use fastrand::Rng;
use pmc_codegen::Config;

use super::model::{Model, Terrain, point};
use super::seeds;
use crate::harness::{Program, generate};
use crate::oracle::{Chain, Foresight, Ltl, approximate, exact};

fn not(inner: Ltl) -> Ltl {
    Ltl::Not(inner.into())
}

fn and(a: Ltl, b: Ltl) -> Ltl {
    Ltl::And(a.into(), b.into())
}

fn or(a: Ltl, b: Ltl) -> Ltl {
    not(and(not(a), not(b)))
}

fn until(a: Ltl, b: Ltl) -> Ltl {
    Ltl::Until(a.into(), b.into())
}

fn finally(a: Ltl) -> Ltl {
    Ltl::Written(format!("F {a}"), until(not(Ltl::Among(Vec::new())), a).into())
}

fn globally(a: Ltl) -> Ltl {
    Ltl::Written(format!("G {a}"), not(finally(not(a))).into())
}

fn among(rng: &mut Rng, states: usize) -> Vec<usize> {
    (0..states).filter(|_| rng.bool()).collect()
}

/// One with so many operators.
fn formula(rng: &mut Rng, states: usize, size: u32) -> Ltl {
    let Some(rest) = size.checked_sub(1) else { return Ltl::Among(among(rng, states)) };
    let (kind, next) = (rng.u8(..13), |inner: Ltl| Ltl::Next(inner.into()));
    let first = if kind < 6 { 0 } else { rng.u32(..=rest) };
    let (a, b) = (formula(rng, states, first), formula(rng, states, rest - first));
    let written = |sign: &str, meaning: &dyn Fn(Ltl, Ltl) -> Ltl| {
        Ltl::Written(format!("{a} {sign} {b}"), meaning(a.clone(), b.clone()).into())
    };
    match kind {
        0 => next(b),
        1 | 2 => finally(b),
        3 | 4 => globally(b),
        5 => written("U[1,2]", &|a, b| and(a.clone(), next(or(b.clone(), and(a, next(b)))))),
        6 => and(a, b),
        7 => written("=>", &|a, b| or(not(a), b)),
        8 => written("<=>", &|a, b| or(and(a.clone(), b.clone()), and(not(a), not(b)))),
        9 => written("W", &|a, b| or(until(a.clone(), b), globally(a))),
        10 => written("R", &|a, b| not(until(not(a), not(b)))),
        11 => written("W<=1", &|a, b| or(b.clone(), and(a.clone(), next(or(a, b))))),
        _ => until(a, b),
    }
}

/// One with a temporal operator.
fn path(rng: &mut Rng, states: usize, size: u32) -> Ltl {
    let is_temporal = |own: &Ltl| own.to_string().contains(|c: char| c.is_ascii_uppercase());
    std::iter::repeat_with(|| formula(rng, states, size)).find(is_temporal).unwrap()
}

/// A property, and its value by the chains of all memoryless policies.
type Case = (String, Box<dyn Fn(&[Chain]) -> f64>);

fn chance(chain: &Chain, formula: &Ltl) -> f64 {
    approximate(&Some(Foresight::new(chain, formula).probability()))
}

fn of_chain(rng: &mut Rng, states: usize) -> Vec<Case> {
    let plain = |path: Ltl| -> Case {
        (format!("P=? [ {path} ]"), Box::new(move |chains| chance(&chains[0], &path)))
    };
    let mut cases: Vec<Case> = [2, 3, 3, 4, 5].map(|size| plain(path(rng, states, size))).into();
    let (path, given, target) = (path(rng, states, 1), path(rng, states, 2), among(rng, states));
    let (both, again) = (and(path.clone(), given.clone()), given.clone());
    let text = format!("P=? [ {path} || {given} ]");
    cases.push((text, Box::new(move |all| chance(&all[0], &both) / chance(&all[0], &again))));
    let text = format!("R{{2}}=? [ F {} || {given} ]", Ltl::Among(target.clone()));
    let reward = move |chains: &[Chain]| match Foresight::new(&chains[0], &given) {
        paths if paths.probability() == exact(0.0) => f64::NAN,
        paths => approximate(&paths.earned_until(&chains[0].state_rewards, &target)),
    };
    cases.push((text, Box::new(reward)));
    cases
}

/// A memoryless policy attains the greatest probability of one Rabin pair.
fn of_choices(rng: &mut Rng, states: usize) -> Vec<Case> {
    let [a, b] = [(); 2].map(|()| Ltl::Among(among(rng, states)));
    let pair = and(finally(globally(not(a.clone()))), globally(finally(b.clone())));
    let fair = or(globally(finally(a.clone())), finally(globally(not(b))));
    let best = |(name, path, better): (&str, Ltl, fn(f64, f64) -> f64)| -> Case {
        let text = format!("{name}=? [ {path} ]");
        (
            text,
            Box::new(move |all| all.iter().map(|own| chance(own, &path)).reduce(better).unwrap()),
        )
    };
    let [most, least]: [fn(f64, f64) -> f64; 2] = [f64::max, f64::min];
    [("Pmax", pair, most), ("Pmin", fair, least), ("Pmin", globally(finally(a)), least)]
        .map(best)
        .into()
}

#[test]
fn formulas_and_conditions_agree_with_the_oracle() {
    let (mut modules, mut main) = (Vec::new(), String::new());
    for seed in seeds(0..24) {
        let rng = &mut Rng::with_seed(seed);
        let model = Model::random(rng);
        let model = if seed % 3 == 2 { model.with_choices(rng) } else { model };
        let mut cases = if model.has_choices() { of_choices } else { of_chain }(rng, model.size());
        let points = [Terrain::Interior, Terrain::Boundary, Terrain::Boundary]
            .map(|terrain| point(rng, terrain, |x| (x * 32.0).round() / 32.0));
        let chains = points.map(|at| model.policies_at(&at.map(exact)));
        // A condition that no point can meet is refused.
        cases.retain(|(_, value)| chains.iter().any(|chains| !value(chains).is_nan()));
        let configure = |config| cases.iter().map(|case| &case.0).fold(config, Config::property);
        let code = generate(&model.text(), configure);
        modules.push((format!("m{seed}"), code.unwrap_or_else(|e| panic!("seed {seed}: {e}"))));
        for ([x, y, z, r], chains) in points.iter().zip(&chains) {
            let at = format!("[{x:?}, {y:?}, {z:?}, {r:?}, 0.0, 0.0]");
            for (number, (text, value)) in (1..).zip(&cases) {
                main += &format!(
                    "close(m{seed}::p{number}::value(&m{seed}::Params::from_array({at})), {}, \"{text} of seed {seed} at {at}\");\n",
                    value(chains).to_bits()
                );
            }
        }
    }
    let close = "fn close(got: f64, want: u64, case: &str) {
        let want = f64::from_bits(want);
        let is_same = got == want || (got.is_nan() && want.is_nan());
        assert!(is_same || (got / want - 1.0).abs() < 1e-8, \"{case}: {got} for {want}\");
    }";
    Program::build(&modules, &format!("use checks::*; {close} fn main() {{ {main} }}")).run("");
}
