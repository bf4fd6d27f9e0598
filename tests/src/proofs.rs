//! A build that asks for a proof. `user_crate` has the error of a macro.

use pmc_codegen::{Config, Float, Polynomial};

use crate::harness::generate;

const RETRY: &str = include_str!("../../docs/models/retry.pm");

fn config(config: Config, most_loss: f64) -> Config {
    config
        .property("P<=0.06 [ F failed ]")
        .range("loss", 0.0..=most_loss)
        .range("give_up", 0.0..=0.5)
}

#[test]
fn a_proof_leaves_the_code_as_it_is() {
    for float in [Float::F64, Float::F32] {
        let plain = generate(RETRY, |own| config(own, 0.1).float(float)).unwrap();
        assert_eq!(generate(RETRY, |own| config(own, 0.1).float(float).prove()).unwrap(), plain);
    }
    let (loss, give_up) = (0.1, 0.5);
    assert!(
        pmc_macros::verify!("../docs/models/retry.pm", "P<=0.06 [ F failed ]", range loss = 0.0..0.1, range give_up = 0.0..0.5, prove)
    );
}

#[test]
fn a_failed_or_unfinished_proof_is_an_error() {
    let error =
        |configure: fn(Config) -> Config| generate(RETRY, configure).unwrap_err().to_string();
    let violated = error(|own| config(own, 0.2).prove());
    assert!(violated.contains("violated at loss=0.2,give_up=0.5"), "{violated}");
    let unknown = error(|own| config(own, 0.1).prove().max_work(1));
    assert!(unknown.contains("is unknown") && unknown.contains("`Config::max_work`"), "{unknown}");
    let missing = error(|own| own.property("P<=0.06 [ F failed ]").prove());
    assert!(missing.contains(r#".range("loss", 0.0..=0.2)"#), "{missing}");
}

#[test]
fn each_setting_is_proved() {
    let model = format!("{RETRY} const int STEPS;");
    let prove = |last: i32| {
        let requirement = "P>=0.8 [ G<=STEPS !failed ]";
        generate(&model, |own| {
            own.property(requirement)
                .range("loss", 0.0..=0.5)
                .constant("give_up", 0.35)
                .setting("STEPS", 0..=last)
                .prove()
        })
    };
    // The risk is 0.175 after two steps, and 0.232 after four.
    prove(3).unwrap();
    let error = prove(9).unwrap_err().to_string();
    assert!(error.contains("violated at loss=0.5") && error.contains("with STEPS = 4"), "{error}");
}

#[test]
fn a_polynomial_is_proved_with_its_error() {
    let model = "ctmc const double x; module m s : [0..2]; [] s<2 -> x : (s'=s+1); endmodule";
    // x exp(-x) is at most 1/e, which is 0.36788.
    for (bound, holds) in [(0.368, true), (0.3678, false)] {
        let found = generate(model, |own| {
            own.property(format!("P<={bound} [ F=1 s=1 ]"))
                .range("x", 0.2..=3.0)
                .polynomial(Polynomial::Always)
                .prove()
        });
        assert_eq!(
            found.map(drop).map_err(|error| error.to_string().contains("is violated")),
            if holds { Ok(()) } else { Err(true) }
        );
    }
}
