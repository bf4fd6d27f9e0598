//! The generated file: its text, and the interface that it promises.

use pmc_codegen::{Config, Extra, Float, Polynomial};

use crate::harness::{Program, generate, model_file, run};

/// The runtime is tested where it is written.
fn without_runtime(code: &str) -> &str {
    code.split("    mod runtime {").next().unwrap()
}

#[test]
fn relay() {
    let config = Config::new(model_file("relay.pm")).properties(model_file("relay.props"));
    assert_eq!(config.generate().unwrap(), config.generate().unwrap());
    insta::assert_snapshot!(without_runtime(&config.generate().unwrap()));
}

#[test]
fn guards_loops_and_states_in_f32() {
    let config = Config::new(model_file("retry.pm"))
        .property("R=? [ F sent ]")
        .property("P=? [ F<=1000 sent ]");
    insta::assert_snapshot!(without_runtime(
        &config.float(Float::F32).with(Extra::States).generate().unwrap()
    ));
}

#[test]
fn awkward_names_stay_text() {
    let model = "dtmc const double type; const double self; const double pK; const double pk; const double p;
        module m fn : [0..1]; [] true -> type*self*pK*pk*p : (fn'=1) + 1-type*self*pK*pk*p : true; endmodule
        label \"*/ `x` \u{202e}\" = fn=1;";
    let names = [
        "Params", "f64", "value", "evaluate", "mod", "a b", "a_b", "p9", "1\\", "Fn", "i16", "core",
    ];
    let properties = names.map(|name| format!("\"{name}\": P>0 [ X \"*/ `x` \u{202e}\" ]"));
    let code = generate(model, |config| {
        properties.iter().fold(config.with(Extra::States), Config::property).property("true")
    });
    let output = run(
        code.unwrap(),
        "let p = Params { type_: 0.5, self_: 0.5, pK: 0.5, pk: 0.5, p: 1.0 };
        print!(\"{:?} {} {:?}\", Params::NAMES, Params_::value(&p), mod_::holds_from(&p, &State { fn_: 1 }));",
    );
    assert_eq!(output, r#"["type", "self", "pK", "pk", "p"] 0.0625 Ok(true)"#);
}

#[test]
fn without_parameters_everything_is_a_constant() {
    let config = Config::new(model_file("retry.pm")).constant("loss", "2/3").constant("energy", 2);
    let code = config.property("R<=3 [ F sent ]").property("R<3 [ F sent ]").generate().unwrap();
    let statements = "const FOUND: (f64, bool, Result<Verdict, ParamError>) = (p1::value(&Params {}), p1::holds(&Params {}), p2::check(&Params {}));
        print!(\"{FOUND:?}\");";
    assert_eq!(run(code, statements), "(3.0, true, Ok(Violated))");
}

#[test]
fn weights_may_use_any_function() {
    let model = "dtmc const double t; const double u; formula w = min(pow(0.5, t), 1/log(t+2, 2)) * (u>0.5 ? 1 : floor(4*u)/4);
        module m s : [0..2]; [] s=0 -> w : (s'=1) + 1-w : (s'=2); [] s>0 -> true; endmodule";
    let code = generate(model, |config| config.property("P<=0.0884 [ F s=1 ]")).unwrap();
    let output = run(
        code,
        "let p = Params { t: 1.5, u: 0.3 }; print!(\"{:.13} {:?}\", p1::value(&p), p1::check(&p));",
    );
    assert_eq!(output, format!("{:.13} Ok(Holds)", 0.5_f64.powf(1.5) / 4.0));
}

#[test]
fn properties_share_their_work() {
    let config = Config::new(model_file("webapp.pm"))
        .property("\"ok\": P=? [ F served ]")
        .property("2 * \"ok\"");
    let code = config.generate().unwrap();
    let cost =
        |line: &str| line.trim().strip_prefix("/// Cost: ")?.split(' ').next()?.parse::<u32>().ok();
    let [first, second, both] = code.lines().filter_map(cost).collect::<Vec<_>>()[..] else {
        panic!("{code}")
    };
    assert_eq!((second, both), (first + 1, first + 1));
}

#[test]
fn a_cost_counts_the_loops_and_asks_only_for_missing_ranges() {
    let model = "ctmc const double fail; const double repair; const double t;
        module m n : [0..8]; [] n<8 -> fail : (n'=n+1); [] n>0 -> repair : (n'=n-1); endmodule";
    let costs = |ranged: &[&str]| {
        let code = generate(model, |config| {
            let config = config.property("P=? [ F=t n=0 ]").property("S=? [ n=0 ]");
            ranged.iter().fold(config.polynomial(Polynomial::Never), |config, name| {
                config.range(name, 0.0..=1.0)
            })
        });
        let code = code.unwrap().replace("\n        /// ", " ").replace("\n    /// ", " ");
        let cost = |text: &str| text.lines().next().unwrap().to_owned();
        without_runtime(&code).split("Cost: ").skip(1).map(cost).collect::<Vec<_>>()
    };
    let open = costs(&["fail"]);
    assert!(open.last().unwrap().contains("for each step"), "{open:?}");
    assert!(open[0].contains("declare the range of `repair`, `t`."), "{open:?}");
    let closed = costs(&["fail", "repair", "t"]);
    assert!(
        closed.last().unwrap().starts_with("at most") && !closed.concat().contains("declare the"),
        "{closed:?}"
    );
}

#[test]
fn a_small_check_is_a_short_file_with_no_dead_code() {
    let config = Config::new(model_file("relay.pm")).property("P<=0.001 [ F fail ]");
    let code = config.generate().unwrap();
    assert!(code.lines().count() <= 320, "{} lines", code.lines().count());
    Program::build(&[("model", code.replace("dead_code, ", ""))], "fn main() {}");
}

#[test]
fn the_header_has_what_it_takes_to_generate_the_file_again() {
    let model = "dtmc const N; const double half = 1/2; const double p; const bool on = N>1;
        module m s : [0..N]; [] s<N & on -> p*half : (s'=s+1) + 1-p*half : true; endmodule";
    let configure = |config: Config| {
        let config = config.constant("N", 3).range("p", 0.25..=1.0).float(Float::F32);
        config.with(Extra::Bounds).accuracy(1e-4).property("T=? [ F s=N ]")
    };
    let code = generate(model, configure).unwrap();
    let header: Vec<&str> = code.lines().skip(1).take_while(|line| !line.is_empty()).collect();
    let expected = [
        "// model.pm, SHA-256 23a2ce5213a5747de2fecde5ca6dbdef90675e9933455e33eb72a7447b538837",
        "// Options: float f32, with bounds, accuracy 1e-4",
        "// Ranges: p = 0.25..1.0",
        "// Constants: N = 3, half = 0.5, on = true",
    ];
    assert_eq!(header, expected);
    // The range of `p` implies the conditions on `p*half`, and a short circuit is no table.
    assert!(code.contains("Valid where `0.25 <= p <= 1`.") && !code.contains("table::run"));
}

#[test]
fn the_tables_of_a_loop_name_their_states() {
    let model =
        "ctmc const double k; module m n : [0..3] init 3; [] n>0 -> n*k : (n'=n-1); endmodule";
    let code = generate(model, |config| config.property("P=? [ F<=1 n=0 ]")).unwrap();
    let named: Vec<&str> =
        code.lines().map(str::trim).filter(|line| line.contains(": `(n=")).collect();
    // After the initial state, rows are sorted by their length.
    assert_eq!(named, ["/// - 0: `(n=3)`", "/// - 1: `(n=1)`", "/// - 2: `(n=2)`"]);
}
