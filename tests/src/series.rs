//! Time bounds as a series in rare rates, against closed forms, on both sides of where the loop takes over.

use pmc_codegen::{Config, Float};

use crate::harness::{assert_close, generate, run};

/// Independent parts: two that wear out, one that is repaired, and a fast switch.
const MODEL: &str = "ctmc const double a; const double b; const double c; const double limit;
    module pair n : [0..2] init 2; [] n>0 -> n*a + n*b : (n'=n-1); endmodule
    module unit up : bool init true; [] up -> c : (up'=false); [] !up -> 3 : (up'=true); endmodule
    module switch on : bool; [] true -> (on ? 15 : 5) : (on'=!on); endmodule
    rewards up : 2; on : 1; true : n; endrewards";

const PROPERTIES: [&str; 3] =
    ["P<=limit [ F[4,4] n=2 & !up & on ]", "P=? [ F<=4 n=0 ]", "R=? [ C<=4 ]"];

fn expected([a, b, c]: [f64; 3]) -> [f64; 3] {
    let (worn, total) = (-f64::exp_m1(-4.0 * (a + b)), c + 3.0);
    let down = -c / total * f64::exp_m1(-4.0 * total);
    let (on, parts) = (1.0 - 1.0 / 80.0, if worn > 0.0 { 2.0 * worn / (a + b) } else { 8.0 });
    [f64::exp(-8.0 * (a + b)) * down / 4.0, worn * worn, 2.0 * (12.0 + down) / total + on + parts]
}

#[test]
fn values_and_verdicts_are_right_for_rates_of_any_size() {
    for (float, accuracy, near, tiny) in
        [(Float::F64, 1e-8, 1e-13, 1e-100), (Float::F32, 1e-4, 1e-6, 1e-10)]
    {
        let code = generate(MODEL, |config| {
            PROPERTIES.into_iter().fold(config.float(float), Config::property)
        })
        .unwrap();
        assert_eq!(code.matches("= runtime::series::Series {").count(), 3);
        let rates = [0.0, tiny, 1e-5, 0.003, 0.04, 0.2, 1.5];
        let points =
            (0..49).map(|i| [rates[i % 7], rates[i / 7] / 2.0, rates[1 + (i + i / 7) % 6]]);
        let cases: Vec<_> = points.map(|point| (point, expected(point))).collect();
        let statements = format!(
            "for ([a, b, c], [want, ..]) in {cases:?} {{
                let (p, shifts) = (&Params {{ a, b, c, limit: 0.0 }}, [-50.0 * {accuracy:?}, -{near:?}, {near:?}, 50.0 * {accuracy:?}]);
                let verdicts = shifts.map(|shift| p1::check(&Params {{ limit: want * (1.0 + shift), ..*p }}).unwrap());
                println!(\"{{}} {{}} {{}} {{verdicts:?}}\", p1::value(p), p2::value(p), p3::value(p));
            }}"
        );
        let output = run(code, &statements);
        assert_eq!(output.lines().count(), cases.len());
        for (line, (_, want)) in output.lines().zip(cases) {
            let words: Vec<&str> = line.split(' ').collect();
            want.iter()
                .zip(&words)
                .for_each(|(&want, got)| assert_close(got.parse().unwrap(), want, accuracy));
            assert!(words[3] == "[Violated," && words[6] == "Holds]", "{line}");
            assert!(words[4] != "Holds," && words[5] != "Violated,", "{line}");
        }
    }
}
