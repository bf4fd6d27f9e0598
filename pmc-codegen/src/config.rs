//! The builder that a build script uses.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::num::NonZeroU8;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use pmc_core::request::Role;
use pmc_emit::Code;
use pmc_job::Cache;
use pmc_job::FrontEnd;
use pmc_job::Message;
use pmc_job::files;
use pmc_job::{Input, Job};

use crate::header::with_header;
use crate::{Error, Extra, Float, Polynomial, RewardMethod};

/// What to compile, and how.
///
/// ```
/// use pmc_codegen::{Config, Extra, Float};
///
/// let config = Config::new("examples/retry.pm")
///     .property(r#""reliable": P<=0.06 [ F "failed" ]"#)
///     .constant("give_up", "1/2")
///     .range("loss", 0.0..=0.5)
///     .float(Float::F32)
///     .with(Extra::Gradient);
///
/// // A build script ends with `config.compile()` instead.
/// assert!(config.generate()?.contains("pub mod reliable"));
/// # Ok::<(), pmc_codegen::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing happens until `compile` is called"]
pub struct Config {
    job: Job,
    output: Option<PathBuf>,
}

impl Config {
    /// Starts from a model file. In a build script, paths start at the crate's manifest.
    pub fn new(model: impl AsRef<Path>) -> Self {
        Self { job: Job::new(model.as_ref(), FrontEnd::Builder), output: None }
    }

    /// Adds the properties in a file.
    pub fn properties(self, file: impl AsRef<Path>) -> Self {
        self.file(Role::Properties, file.as_ref())
    }

    /// Adds a property, such as `"reliable": P<=0.001 [ F fail ]`.
    pub fn property(self, text: impl Into<String>) -> Self {
        self.text(Role::Properties, "Config::property", text.into())
    }

    /// Keeps only the property with this name, or at this position from 1. Call it once for each. A
    /// mistake in another property then stops nothing.
    pub fn only(self, property: impl Display) -> Self {
        self.text(Role::Only, "Config::only", property.to_string())
    }

    /// Gives a value to a constant: `16`, `true` or `"1/3"`.
    pub fn constant(self, name: &str, value: impl Display) -> Self {
        self.text(Role::Constants, "Config::constant", format!("{name}={value}"))
    }

    /// Takes such values from a file, with a `name = value` on each line.
    pub fn constants(self, file: impl AsRef<Path>) -> Self {
        self.file(Role::Constants, file.as_ref())
    }

    /// Makes a run-time parameter of a `const double` that the model defines.
    pub fn param(self, name: &str) -> Self {
        self.text(Role::Params, "Config::param", name.to_owned())
    }

    /// Declares the range of a parameter. Points outside it are invalid, and the code may get cheaper.
    pub fn range(self, name: &str, range: RangeInclusive<f64>) -> Self {
        let (low, high) = range.into_inner();
        self.text(Role::Ranges, "Config::range", format!("{name}={low:?}..{high:?}"))
    }

    /// Takes such ranges from a file, with a `name = low..high` on each line.
    pub fn ranges(self, file: impl AsRef<Path>) -> Self {
        self.file(Role::Ranges, file.as_ref())
    }

    /// Leaves an `int` constant to be chosen at run time, as a field of `Setting`. Each combination of
    /// settings is solved now.
    pub fn setting(self, name: &str, values: RangeInclusive<i32>) -> Self {
        let (first, last) = values.into_inner();
        self.text(Role::Settings, "Config::setting", format!("{name}={first}..{last}"))
    }

    /// Leaves a `bool` constant to be chosen at run time, as a field of `Setting`.
    pub fn switch(self, name: &str) -> Self {
        self.text(Role::Settings, "Config::switch", name.to_owned())
    }

    /// Chooses the number type. The default is `f64`.
    pub fn float(mut self, float: Float) -> Self {
        self.job.options.float = float.into();
        self
    }

    /// Uses a method wherever it applies, whatever it costs, so that tests can reach it with a small model.
    #[doc(hidden)]
    pub fn force(mut self, method: pmc_core::method::Method) -> Self {
        self.job.options.forced_method = Some(method);
        self
    }

    /// Sets the error of what cannot be exact. By default it is a relative 1e-8 (1e-5 in `f32`), and
    /// in an `ma` 1e-6 (1e-4).
    pub fn accuracy(mut self, accuracy: f64) -> Self {
        self.job.options.accuracy = Some(accuracy);
        self
    }

    /// Limits the order of the steps towards a deadline in an `ma`. The default is 12, and the most 20.
    pub fn order(mut self, order: NonZeroU8) -> Self {
        self.job.options.order = Some(order);
        self
    }

    /// Chooses how a path with bounds on both time and a reward is solved.
    pub fn reward_method(mut self, method: RewardMethod) -> Self {
        self.job.options.reward_method = method.into();
        self
    }

    /// Chooses when a value becomes a polynomial over the declared ranges.
    pub fn polynomial(mut self, choice: Polynomial) -> Self {
        self.job.options.polynomials = choice.into();
        self
    }

    /// Asks for more code. Call it once for each extra.
    pub fn with(mut self, extra: Extra) -> Self {
        self.job.extras.push(extra);
        self
    }

    /// Proves each requirement at every valid point of the declared ranges. If one fails, the error
    /// shows a point where it does. A proof that does not finish is an error too.
    pub fn prove(mut self) -> Self {
        self.job.proves = true;
        self
    }

    /// Raises or lowers the limit on the operations of one proof.
    pub fn max_work(mut self, work: u64) -> Self {
        self.job.options.limits.work = work;
        self
    }

    /// Raises or lowers the limit on the model's states.
    pub fn max_states(mut self, states: u32) -> Self {
        self.job.options.limits.states = states;
        self
    }

    /// Raises or lowers the limit on the operations that one operator may take.
    pub fn max_operations(mut self, operations: u64) -> Self {
        self.job.options.limits.operations = operations;
        self
    }

    /// Raises or lowers the limit on the operations and table entries of the generated code.
    pub fn max_code(mut self, code: u64) -> Self {
        self.job.options.limits.code = code;
        self
    }

    /// Raises or lowers the limit on the combinations of settings that are solved one by one.
    pub fn max_settings(mut self, combinations: u32) -> Self {
        self.job.options.limits.settings = combinations;
        self
    }

    /// Raises or lowers the limit on the size of a file.
    pub fn max_bytes(mut self, bytes: u64) -> Self {
        self.job.options.limits.bytes = bytes;
        self
    }

    /// Raises or lowers the limit on the nesting of an expression.
    pub fn max_depth(mut self, depth: u32) -> Self {
        self.job.options.limits.depth = depth;
        self
    }

    /// Raises or lowers the limit on an expression, with its formulas written out.
    pub fn max_terms(mut self, terms: u64) -> Self {
        self.job.options.limits.terms = terms;
        self
    }

    /// Raises or lowers the limit on the length of a number.
    pub fn max_digits(mut self, digits: u32) -> Self {
        self.job.options.limits.digits = digits;
        self
    }

    /// Names the file to write. In a build script, a relative path starts at `$OUT_DIR`.
    pub fn output(mut self, file: impl AsRef<Path>) -> Self {
        self.output = Some(file.as_ref().into());
        self
    }

    /// Writes the code, by default to `$OUT_DIR/<model's stem>.rs`, and tells Cargo of the inputs
    /// and of any warnings. A file that would not change is left alone. It is an error for two calls
    /// in one build script to write different code to the same file.
    pub fn compile(&self) -> Result<(), Error> {
        let output = match (std::env::var_os("OUT_DIR"), &self.output) {
            (Some(folder), Some(file)) => Path::new(&folder).join(file),
            (Some(folder), None) => Path::new(&folder).join(format!("{}.rs", self.job.stem())),
            (None, Some(file)) => file.clone(),
            (None, None) => {
                return Err(Error::plain(
                    "`OUT_DIR` is not set, so there is nowhere to write",
                    "call this from build.rs, or name a file with `Config::output`",
                ));
            }
        };
        self.announce_inputs();
        self.job.refuse_to_overwrite(&output)?;
        if std::env::var_os("OUT_DIR").is_none_or(|folder| !output.starts_with(folder)) {
            files::refuse_foreign(
                &output,
                "choose another name with `Config::output`, or delete the file first",
            )?;
        }
        let start = Instant::now();
        let cache = Cache::of_build_script();
        let (warnings, code) =
            self.job.cached(cache.as_ref(), "file", Message::one_line, |mut solved| {
                with_header(&mut solved)?.pretty().map_err(Error::from)
            })?;
        if std::env::var_os("OUT_DIR").is_some() {
            claim(&output, &self.job, &code)?;
        }
        for warning in warnings.iter() {
            println!("cargo:warning={warning}");
        }
        if start.elapsed() > LONG_WAIT {
            println!(
                "cargo:warning=pmc took {} s for `{}`; {OPTIMISE}",
                start.elapsed().as_secs(),
                self.job.model_name()
            );
        }
        files::write(&output, &code)
    }

    /// The code as text. In a build script, this tells Cargo of the inputs and of any warnings.
    /// Elsewhere the warnings go to standard error.
    pub fn generate(&self) -> Result<String, Error> {
        Ok(self.code()?.pretty()?)
    }

    /// Writes a standalone `#![no_std]` crate, named after `folder`. It reports inputs and warnings as
    /// [`Self::generate`] does. Needs the feature `standalone`.
    #[cfg(feature = "standalone")]
    pub fn write_crate(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        crate::standalone::write_crate(&self.code()?, folder.as_ref(), false)
    }

    /// [`Self::write_crate`], with a static library and its header in the crate's folder `c`.
    #[cfg(feature = "standalone")]
    pub fn write_crate_for_c(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        crate::standalone::write_crate(&self.code()?, folder.as_ref(), true)
    }

    fn code(&self) -> Result<Code, Error> {
        // Cargo sets `OUT_DIR` for some tests too, but `TARGET` only for a build script.
        let is_build_script =
            ["OUT_DIR", "TARGET"].iter().all(|name| std::env::var_os(name).is_some());
        if is_build_script {
            self.announce_inputs();
        }
        let mut solved = self.job.solve()?;
        for warning in solved.warnings().into_iter().chain(solved.code_warnings()) {
            match is_build_script {
                true => println!("cargo:warning={}", warning.one_line()),
                false => eprintln!("{}", warning.render(false)),
            }
        }
        with_header(&mut solved)
    }

    fn announce_inputs(&self) {
        self.job.files().for_each(|file| println!("{}", rerun_line(file)));
    }

    fn file(mut self, role: Role, file: &Path) -> Self {
        self.job.inputs.push((role, Input::File(file.into())));
        self
    }

    fn text(mut self, role: Role, name: &'static str, text: String) -> Self {
        self.job.inputs.push((role, Input::Text { name, text }));
        self
    }
}

/// After this, a build script gets advice.
const LONG_WAIT: Duration = Duration::from_secs(30);
const OPTIMISE: &str = "it is far quicker with `opt-level = 2` under `[profile.dev.build-override]` in Cargo.toml, and the same for `release`";

/// Records that this run of a build script writes `code` to `output`, unless it has put other code there.
fn claim(output: &Path, job: &Job, code: &str) -> Result<(), Error> {
    static WRITTEN: Mutex<BTreeMap<PathBuf, Job>> = Mutex::new(BTreeMap::new());

    let mut written = WRITTEN.lock().unwrap_or_else(PoisonError::into_inner);
    let first = written.entry(output.to_owned()).or_insert_with(|| job.clone());
    if first.name() == job.name() || std::fs::read(output).is_ok_and(|old| old == code.as_bytes()) {
        return Ok(());
    }
    let [file, first, second] = [output, &first.model, &job.model].map(files::shown);
    Err(Error::plain(
        format!("the code for `{second}` would overwrite that for `{first}`, in `{file}`"),
        "give one of them another file, with `Config::output`",
    ))
}

/// A path that one line cannot carry is replaced by one that is never up to date.
fn rerun_line(file: &Path) -> String {
    let printable =
        file.to_str().filter(|path| !path.contains(['\n', '\r']) && path.trim() == *path);
    format!("cargo:rerun-if-changed={}", printable.unwrap_or("pmc-input-with-an-unprintable-name"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_name_cannot_give_cargo_an_instruction() {
        assert_eq!(
            rerun_line(Path::new("my models/é.pm")),
            "cargo:rerun-if-changed=my models/é.pm"
        );
        assert!(!rerun_line(Path::new("a\ncargo:rustc-cfg=x")).contains("rustc-cfg"));
    }
}
