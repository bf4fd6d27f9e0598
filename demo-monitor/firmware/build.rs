use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use pmc_codegen::{Config, Extra, Float};

fn main() -> Result<(), Box<dyn Error>> {
    let compile = |model: PathBuf| {
        Config::new(model).property("P<=0.001 [ F fail ]").float(Float::F32).compile()
    };
    compile("../../tests/models/relay.pm".into())?;

    // Cargo would take a new file for a changed input, and run this again at every build.
    let (path, text) = (PathBuf::from(env::var("OUT_DIR")?).join("chain.pm"), chain());
    if fs::read_to_string(&path).ok().as_ref() != Some(&text) {
        fs::write(&path, text)?;
    }
    compile(path)?;

    Config::new("../models/tmr.sm")
        .properties("../models/tmr.props")
        .range("lambda", 0.0..=0.1)
        .range("mu", 0.0..=2.0)
        .range("hours", 0.0..=1_000.0)
        .float(Float::F32)
        .compile()?;

    Config::new("../../docs/models/rover.nm")
        .properties("../../docs/models/rover.props")
        .float(Float::F32)
        .with(Extra::States)
        .with(Extra::Monitor)
        .compile()?;

    if env::var("CARGO_CFG_TARGET_OS")? == "none" {
        println!("cargo:rerun-if-changed=memory.x");
        println!("cargo:rustc-link-search={}", env::var("CARGO_MANIFEST_DIR")?);
        println!("cargo:rustc-link-arg-bins=-Tlink.x");
    }
    Ok(())
}

/// Like the largest chain of Filieri, Ghezzi and Tamburrelli: 500 states with ten successors each,
/// of which two absorb and four have nine parameters.
fn chain() -> String {
    let mut random = fastrand::Rng::with_seed(2011);
    let (mut constants, mut commands) = (String::new(), String::new());
    for state in 0..498 {
        let weights: Vec<String> = if state % 100 == 50 && state < 400 {
            let params: Vec<String> = (0..9).map(|edge| format!("p{state}_{edge}")).collect();
            constants.extend(params.iter().map(|param| format!("const double {param};\n")));
            params.iter().cloned().chain([format!("1-{}", params.join("-"))]).collect()
        } else {
            let shares: Vec<u32> = (0..10).map(|_| random.u32(1..100)).collect();
            shares.iter().map(|share| format!("{share}/{}", shares.iter().sum::<u32>())).collect()
        };
        let targets = random.choose_multiple(0..500, weights.len());
        let branches: Vec<String> = weights
            .iter()
            .zip(targets)
            .map(|(weight, target)| format!("{weight} : (s'={target})"))
            .collect();
        commands += &format!("[] s={state} -> {};\n", branches.join(" + "));
    }
    format!(
        "dtmc\n{constants}module chain\ns : [0..499];\n{commands}[] s>=498 -> true;\nendmodule\nlabel \"fail\" = s=499;\n"
    )
}
