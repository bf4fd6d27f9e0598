//! Polynomials over declared ranges, against closed forms: where values are tiny or change sharply, and
//! through every function.

use pmc_codegen::{Config, Extra, Float, Polynomial};

use crate::harness::{assert_on, generate};

/// Its long run changes from empty to full as the load passes 1.
const QUEUE: &str = "ctmc const double a; const double b; const double limit;
    module m n : [0..40]; [] n<40 -> a : (n'=n+1); [] n>0 -> b : (n'=n-1); endmodule
    rewards true : n; endrewards";

/// Six parts, each of which fails once.
const PARTS: &str = "ctmc const double rate; const double hours;
    module m n : [0..6]; [] n<6 -> (6-n)*rate : (n'=n+1); [] n=6 -> true; endmodule";

fn parts(config: Config) -> Config {
    config.range("rate", 0.01..=1.0).range("hours", 0.1..=10.0)
}

#[test]
fn a_sharp_change_is_followed_by_every_function() {
    let configure = |config: Config| {
        let config =
            config.range("a", 0.5..=2.0).range("b", 0.9..=1.1).polynomial(Polynomial::Always);
        [Extra::Gradient, Extra::Bounds, Extra::Batch].into_iter().fold(config, Config::with)
    };
    assert!(
        generate(QUEUE, |config| configure(config).property("R=? [ S ]"))
            .unwrap()
            .contains("A polynomial of")
    );
    let assertions = "
        let mean = |a: f64, b: f64| {
            let weights = (0..=40).map(|n| (a / b).powi(n));
            weights.clone().zip(0..).map(|(weight, n)| weight * n as f64).sum::<f64>() / weights.sum::<f64>()
        };
        for (a, b) in (0..=300).flat_map(|i| [0.9, 1.0, 1.1].map(|b| (0.5 + i as f64 / 200.0, b))) {
            let (want, mut out) = (mean(a, b), [0.0]);
            let at = |limit: f64| Params { a, b, limit: limit * want };
            close(p1::value(&at(1.0)), want, 1e-8);
            p1::values(&[at(1.0)], &mut out);
            assert_eq!(out[0], p1::value(&at(1.0)));
            close(p1::gradient(&at(1.0)).a, (mean(a + 1e-6, b) - mean(a - 1e-6, b)) / 2e-6, 1e-3);
            assert_eq!([p1::check(&at(1.0 - 1e-7)), p1::check(&at(1.0 + 1e-7))], [Ok(Verdict::Violated), Ok(Verdict::Holds)]);
        }
        let (low, high) = (Params { a: 0.95, b: 0.99, limit: 31.0 }, Params { a: 1.05, b: 1.01, limit: 31.0 });
        let ((least, most), [first, last]) = (p1::bounds(&low, &high), [mean(0.95, 1.01), mean(1.05, 0.99)]);
        assert!(least <= first && last <= most && most - least < 2.0 * (last - first), \"{least} {most}\");
        assert_eq!(p1::check_within(&low, &high), Ok(Verdict::Holds));
        let outside = Params { a: 2.1, b: 1.0, limit: 50.0 };
        assert!(p1::value(&outside).is_nan() && !p1::holds(&outside) && p1::check(&outside).is_err());";
    assert_on(QUEUE, &["R<=limit [ S ]"], configure, assertions);
}

/// The values go from 1e-18 to nearly 1.
#[test]
fn a_tiny_value_keeps_its_digits() {
    for (float, name, error) in [(Float::F64, "f64", 1e-8), (Float::F32, "f32", 1.5e-4)] {
        let configure = |config: Config| {
            parts(config).float(float).polynomial(Polynomial::Always).with(Extra::Scratch)
        };
        let code =
            generate(PARTS, |config| configure(config).property("P=? [ F<=hours n=6 ]")).unwrap();
        assert!(code.contains("A polynomial of"), "{name}");
        let assertions = format!(
            "for (i, j) in (0..=40).flat_map(|i| (0..=40).map(move |j| (i, j))) {{
                let [rate, hours] = [(0.01, i), (0.1, j)].map(|(low, k)| (low * 100_f64.powf(k as f64 / 40.0)) as {name});
                let want = (-f64::exp_m1(-f64::from(rate) * f64::from(hours))).powi(6);
                close(p1::value_with(&Params {{ rate, hours }}, &mut p1::ValueScratch::new()), want, {error:e});
            }}"
        );
        assert_on(PARTS, &["P=? [ F<=hours n=6 ]"], configure, &assertions);
    }
}

/// Five queues fill in, so the fit rests on iteration.
#[test]
fn a_large_chain_becomes_a_polynomial_by_itself() {
    let queue = |k: usize| {
        format!(
            "module q{k} n{k} : [0..4]; [] n{k}<4 -> a : (n{k}'=n{k}+1); [] n{k}>0 -> {k} : (n{k}'=n{k}-1); endmodule\n"
        )
    };
    let model = format!("ctmc const double a;\n{}", (1..=5).map(queue).collect::<String>());
    let (property, configure) =
        ("S=? [ n1=1 & n2=1 & n3=1 & n4=1 & n5=1 ]", |config: Config| config.range("a", 0.8..=1.0));
    assert!(
        !generate(&model, |config| configure(config).property(property))
            .unwrap()
            .contains("Linear")
    );
    let assertions = "for a in [0.8_f64, 0.87, 1.0] {
        let one = |k: i32| a / k as f64 / (0..=4).map(|n| (a / k as f64).powi(n)).sum::<f64>();
        close(p1::value(&Params { a }), (1..=5).map(one).product(), 1e-8);
    }";
    assert_on(&model, &[property], configure, assertions);
}

#[test]
fn the_documentation_says_why_there_is_none() {
    let docs = |property: &str, configure: fn(Config) -> Config| {
        let code = generate(PARTS, |config| {
            configure(config.polynomial(Polynomial::Always)).property(property)
        })
        .unwrap();
        code.replace("///", " ").split_whitespace().collect::<Vec<_>>().join(" ")
    };
    let timed = "P=? [ F<=hours n=6 ]";
    assert!(
        docs(timed, |config| config.range("rate", 0.0..=1.0).range("hours", 1.0..=2.0))
            .contains("not a polynomial: at a corner")
    );
    assert!(
        docs(timed, |config| config.range("rate", 0.5..=1.0)).contains(
            "not a polynomial: it needs at most six parameters, each with a finite range"
        )
    );
    assert!(
        !docs(timed, |config| parts(config).polynomial(Polynomial::Never)).contains("A polynomial")
    );
    // A short exact result stays exact.
    assert!(
        !docs("T=? [ F n=6 ]", |config| parts(config).polynomial(Polynomial::Auto))
            .contains("polynomial")
    );
}
