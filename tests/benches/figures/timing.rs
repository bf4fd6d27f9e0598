//! Times work, and programs around generated code.

use std::fs;
use std::process::Command;
use std::time::Instant;

use pmc_codegen::{Config, Extra};

/// Prints the value, and the nanoseconds for each point of `value` and of `values`. The two take turns.
const DRIVER: &str = r#"
fn main() {
    use std::hint::black_box;
    let (points, mut out, mut best) = ([Params::from_array(POINT); 64], [0.0; 64], [f64::MAX; 2]);
    let began = std::time::Instant::now();
    for turn in (0..2).cycle().take_while(|_| began.elapsed().as_millis() < 400) {
        let start = std::time::Instant::now();
        for _ in 0..8 {
            match turn {
                0 => points.iter().zip(&mut out).for_each(|(p, out)| *out = p1::value(black_box(p))),
                _ => p1::values(black_box(&points), &mut out),
            }
            black_box(&out);
        }
        best[turn] = best[turn].min(start.elapsed().as_secs_f64() * 1e9 / 512.0);
    }
    assert_eq!(out[63].to_bits(), p1::value(&points[63]).to_bits());
    print!("{} {} {}", out[0], best[0], best[1]);
}"#;

pub struct Timed {
    pub build_s: f64,
    pub operations: String,
    pub value: f64,
    pub check_ns: f64,
    pub batch_ns: f64,
}

pub fn seconds<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed().as_secs_f64(), result)
}

pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub fn time(model: &str, property: &str, point: &[f64], flags: &[&str]) -> Timed {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("model.pm"), model).unwrap();
    let config = Config::new(folder.path().join("model.pm")).property(property).with(Extra::Batch);
    let (build_s, code) = seconds(|| config.generate().unwrap());
    let operations =
        code.split("Cost: ").nth(1).and_then(|cost| cost.split(' ').next()).unwrap().to_owned();
    fs::write(
        folder.path().join("main.rs"),
        code + &DRIVER.replace("POINT", &format!("{point:?}")),
    )
    .unwrap();
    succeed(
        Command::new("rustc")
            .args(["--edition=2021", "-Copt-level=3", "main.rs"])
            .args(flags)
            .current_dir(&folder),
    );
    let output = succeed(&mut Command::new(folder.path().join("main")));
    let figures: Vec<f64> = output.split(' ').map(|figure| figure.parse().unwrap()).collect();
    Timed { build_s, operations, value: figures[0], check_ns: figures[1], batch_ns: figures[2] }
}
