//! Builds generated code as a strict `no_std` crate, and runs a program against it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use pmc_codegen::{Config, Error};
use tempfile::TempDir;

const STRICT: &str = "#![no_std]\n#![forbid(unsafe_code)]\n#![deny(warnings, missing_docs, unused)]\n//! Generated.\n";

/// A function for a program: `with_flushing(true, work)` runs `work` with subnormal floats taken for 0, on
/// the processors where a program can ask for that.
pub const FLUSH_TO_ZERO: &str = r#"
#[inline(never)]
fn with_flushing<T>(flushes: bool, work: impl FnOnce() -> T) -> T {
    let set = |flushes: bool| unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("ldmxcsr [{}]", in(reg) &(0x1f80_u32 | if flushes { 0x8040 } else { 0 }));
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("msr fpcr, {}", in(reg) u64::from(flushes) << 24);
    };
    set(flushes);
    let result = std::hint::black_box(work());
    set(false);
    result
}"#;

/// One of the files in `tests/models`.
pub fn model_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("models").join(name)
}

/// The code for a model that is given as text.
pub fn generate(model: &str, configure: impl FnOnce(Config) -> Config) -> Result<String, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.pm");
    fs::write(&path, model).unwrap();
    configure(Config::new(path)).generate()
}

pub struct Program {
    folder: TempDir,
}

impl Program {
    /// `main` sees each piece of generated code as a module of the crate `checks`, by its name.
    pub fn build(modules: &[(impl AsRef<str>, String)], main: &str) -> Self {
        Self::at_level(0, modules, main)
    }

    /// For code that runs for longer than it takes to optimise.
    pub fn optimised(modules: &[(impl AsRef<str>, String)], main: &str) -> Self {
        Self::at_level(1, modules, main)
    }

    fn at_level(level: u8, modules: &[(impl AsRef<str>, String)], main: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut library = STRICT.to_owned();
        for (name, code) in modules {
            let name = name.as_ref();
            fs::write(folder.path().join(format!("{name}.rs")), code).unwrap();
            library += &format!("/// A model.\npub mod {name} {{ include!(\"{name}.rs\"); }}\n");
        }
        fs::write(folder.path().join("checks.rs"), library).unwrap();
        fs::write(folder.path().join("main.rs"), main).unwrap();
        let rustc = |arguments: &[&str]| {
            let compiler = std::env::var_os("RUSTC").unwrap_or_else(|| "rustc".into());
            succeed(
                Command::new(compiler)
                    .current_dir(&folder)
                    .arg(format!("-Copt-level={level}"))
                    .args(arguments),
            );
        };
        rustc(&["--edition=2021", "--crate-type=rlib", "checks.rs"]);
        rustc(&["--edition=2024", "-Awarnings", "--extern=checks=libchecks.rlib", "main.rs"]);
        Self { folder }
    }

    pub fn run(&self, input: &str) -> String {
        let path = self.folder.path().join("input");
        fs::write(&path, input).unwrap();
        let input = Stdio::from(fs::File::open(path).unwrap());
        succeed(Command::new(self.folder.path().join("main")).stdin(input))
    }
}

/// Runs statements that see everything in one piece of generated code, and gives what they print.
pub fn run(code: String, statements: &str) -> String {
    Program::build(
        &[("model", code)],
        &format!("use checks::model::*;\nfn main() {{ {statements} }}"),
    )
    .run("")
}

/// Runs assertions on the code for a model. They can call `close(got, want, relative)`.
#[track_caller]
pub fn assert_on(
    model: &str,
    properties: &[&str],
    configure: impl FnOnce(Config) -> Config,
    assertions: &str,
) {
    const CLOSE: &str = r#"
        #[track_caller]
        fn close(got: impl Into<f64>, want: f64, relative: f64) {
            let got = got.into();
            assert!(got == want || (got - want).abs() <= relative * want.abs(), "got {got:e}, want {want:e}");
        }"#;
    let code = generate(model, |config| {
        properties.iter().copied().fold(configure(config), Config::property)
    });
    run(code.unwrap_or_else(|error| panic!("{error}")), &format!("{CLOSE}\n{assertions}"));
}

#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
pub fn assert_close(got: f64, want: f64, relative: f64) {
    assert!(
        got == want || (got - want).abs() <= relative * want.abs(),
        "got {got:e}, want {want:e}"
    );
}
