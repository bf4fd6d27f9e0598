//! The command line. The doc comments of arguments and subcommands are the text of `--help`.

use std::num::NonZeroU8;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args, Parser, Subcommand, value_parser};
use pmc_codegen::internal::{EXTRAS, FLOATS, FrontEnd, Input, Job, POLYNOMIALS};
use pmc_codegen::{Extra, Float, Polynomial, RewardMethod};
use pmc_core::Limits;
use pmc_core::request::Role;

/// Probabilistic model checking at build time: from a PRISM or JANI model to no_std Rust.
#[derive(Parser)]
#[command(
    name = "pmc",
    version,
    after_help = "\
Examples:
  pmc check retry.pm --prop 'P=? [ F failed ]' --at loss=0.1,give_up=0.5
  pmc report retry.pm retry.props -o retry.html
  pmc compile retry.pm retry.props -o retry.rs

An undefined `const double` is a run-time parameter, unless --const fixes it.
Exit status: 0 done, 1 a requirement is violated, 2 bad input or a limit, 3 a proof or a search is unfinished."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check properties now, with a value for every parameter that they need
    #[command(after_help = "\
Examples:
  pmc check retry.pm retry.props --at loss=0.1,give_up=0.5
  pmc check retry.pm --prop 'P=? [ F failed ]' --at @measured.txt --exact")]
    Check(Check),
    /// Generate no_std Rust that checks the properties at run time
    #[command(after_help = "\
Examples:
  pmc compile retry.pm retry.props -o src/retry.rs
  pmc compile retry.pm retry.props --float f32 --range loss=0..0.5 --crate retry-checks")]
    Compile(Compile),
    /// Print each property as a formula of the parameters
    #[command(after_help = "\
Example:
  pmc formula retry.pm --prop 'P=? [ F failed ]'")]
    Formula(Formula),
    /// Vary one or two constants, into a table and a plot
    #[command(after_help = "\
Without --csv and --svg, the table is printed.

Examples:
  pmc sweep retry.pm retry.props --vary loss=0..0.5 --at give_up=0.5 --steps 10
  pmc sweep retry.pm retry.props --vary loss=0..0.5,give_up=0..1 --csv map.csv --svg map.svg")]
    Sweep(Sweep),
    /// Prove requirements at every valid point of the ranges, or find a point where one fails
    #[command(after_help = PROVE_HELP)]
    Prove(Prove),
    /// Find the best point of the ranges at which the requirements hold
    #[command(alias = "optimize", after_help = OPTIMISE_HELP)]
    Optimise(Optimise),
    /// Write one HTML page: the chain, formulas, costs, plots, and what matters most
    #[command(after_help = "\
Example:
  pmc report retry.pm retry.props --at loss=0.1,give_up=0.5 --range loss=0..0.5 -o retry.html")]
    Report(Report),
    /// Print a script that completes the command in a shell
    #[command(after_help = "\
Examples:
  pmc completions bash > ~/.local/share/bash-completion/completions/pmc
  pmc completions fish > ~/.config/fish/completions/pmc.fish")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Inputs {
    /// A model in the PRISM language or in JANI
    model: PathBuf,
    /// A file of properties; without any, a JANI model's own are checked
    props: Option<PathBuf>,
    /// A property, such as 'P<=0.001 [ F fail ]'; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, value_parser = property)]
    prop: Vec<String>,
    /// Keep only the property with this name, or at this position from 1; may be repeated
    #[arg(long, value_name = "NAME")]
    only: Vec<String>,
    /// Fix constants, or take them from @FILE
    #[arg(long = "const", value_name = "N=16,p=1/3")]
    constants: Vec<String>,
    /// Make parameters of constants that the model defines
    #[arg(long, value_name = "NAME,...")]
    param: Vec<String>,
    /// Declare the ranges of parameters, or take them from @FILE; a point outside them is invalid
    #[arg(long, value_name = "x=0..0.2,...")]
    range: Vec<String>,
    /// The relative error of what cannot be exact [default: 1e-8, and in an ma 1e-6; in f32, 1e-5 and 1e-4]
    #[arg(long, value_name = "ERROR", help_heading = "Continuous time")]
    accuracy: Option<f64>,
    /// For a bound on both time and a reward: sericola, or without a guarantee erlang=PHASES or discretised=STEPS
    #[arg(
        long,
        value_name = "METHOD",
        default_value = "sericola",
        help_heading = "Continuous time"
    )]
    reward_method: RewardMethod,
    /// The highest order of a step towards a deadline in an ma, up to 20 [default: 12]
    #[arg(long, value_name = "N", help_heading = "Continuous time")]
    order: Option<NonZeroU8>,
    /// Say on stderr which methods are chosen, and where the time goes
    #[arg(long, short)]
    pub verbose: bool,
    /// States of the chain
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.states, help_heading = "Limits")]
    max_states: u32,
    /// Operations to solve one operator
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.operations, help_heading = "Limits")]
    max_operations: u64,
    /// Bytes of a file
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.bytes, help_heading = "Limits")]
    max_bytes: u64,
    /// Levels of an expression
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.depth, help_heading = "Limits")]
    max_depth: u32,
    /// Terms of an expression, with its formulas written out
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.terms, help_heading = "Limits")]
    max_terms: u64,
    /// Digits of a number
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.digits, help_heading = "Limits")]
    max_digits: u32,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The values of the parameters, or @FILE
    #[arg(long, value_name = "x=0.1,y=0.2")]
    pub at: Vec<String>,
    /// Print fractions, not decimals
    #[arg(long)]
    pub exact: bool,
    /// Write the best action of each state as CSV, for the one property with `min` or `max`
    #[arg(long, value_name = "FILE")]
    pub policy: Option<PathBuf>,
    /// PRISM's switch, to be refused by name
    #[arg(long, hide = true)]
    pub fair: bool,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
#[command(group = ArgGroup::new("destination").required(true).multiple(true))]
pub struct Compile {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The number type of the generated code
    #[arg(long, value_name = "TYPE", default_value = "f64", value_parser = one_of(&FLOATS))]
    pub float: Float,
    /// Generate more: derivatives, guarantees over a box, many points at once, learning from events, answers and best actions from the current state, borrowed memory, the headroom of a parameter
    #[arg(long, value_name = "EXTRA,...", value_delimiter = ',', value_parser = one_of(&EXTRAS))]
    pub with: Vec<Extra>,
    /// When to solve over the declared ranges now, and ship a polynomial with a proved error
    #[arg(long, value_name = "WHEN", default_value = "auto", value_parser = one_of(&POLYNOMIALS))]
    pub polynomial: Polynomial,
    /// Leave integers and Booleans to be chosen at run time; each combination is solved now
    #[arg(long, value_name = "MAX=1..5,reset")]
    pub setting: Vec<String>,
    /// Write one file, for `include!` or `mod`
    #[arg(short, long, value_name = "FILE", group = "destination")]
    pub output: Option<PathBuf>,
    /// Write a standalone crate
    #[arg(long = "crate", value_name = "DIR", group = "destination")]
    pub package: Option<PathBuf>,
    /// In that crate's folder `c`, also write a static library and its header
    #[arg(long, requires = "package")]
    pub c: bool,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
    /// Operations and table entries of the generated code
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.code, help_heading = "Limits")]
    pub max_code: u64,
    /// Combinations of settings that are solved one by one
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.settings, help_heading = "Limits")]
    pub max_settings: u32,
}

#[derive(Args)]
pub struct Formula {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Print the circuit, one operation to a line, which exists even where no formula does
    #[arg(long)]
    pub circuit: bool,
}

#[derive(Args)]
pub struct Sweep {
    #[command(flatten)]
    pub inputs: Inputs,
    /// One or two constants, each with its range, or with PRISM's first:step:last
    #[arg(long, value_name = "x=0..0.2,N=16:16:64", required = true)]
    pub vary: Vec<String>,
    /// The values of the other parameters, or @FILE
    #[arg(long, value_name = "y=0.1,z=0.2")]
    pub at: Vec<String>,
    /// The steps along each range [default: 100 for one parameter, 50 for two]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub steps: Option<u32>,
    /// Step by equal factors, not by equal distances
    #[arg(long)]
    pub log: bool,
    /// Write the table
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    /// Write the plot, with the threshold and the safe region
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    /// Combinations of integers and Booleans that are solved one by one
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.settings, help_heading = "Limits")]
    pub max_settings: u32,
}

#[derive(Args)]
pub struct Report {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The point that the plots start from, or @FILE; the page says which values it had to assume
    #[arg(long, value_name = "x=0.1,y=0.2")]
    pub at: Vec<String>,
    /// Write the page
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
}

// The arguments that `prove` and `optimise` share.
#[derive(Args)]
pub struct SearchArgs {
    #[command(flatten)]
    inputs: Inputs,
    /// The values of the parameters that have no range, or @FILE
    #[arg(long, value_name = "y=0.1,z=0.2")]
    at: Vec<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Operations on intervals for one search; it then stops with what it knows
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.work, help_heading = "Limits")]
    max_work: u64,
}

const PROVE_HELP: &str = "\
Exit status: 0 all hold, 1 one is violated, 3 one is unknown, 2 bad input or a limit.

Examples:
  pmc prove retry.pm retry.props --range loss=0..0.05,give_up=0..1
  pmc prove retry.pm retry.props --range loss=0..0.1 --at give_up=0.5 --svg proof.svg";

#[derive(Args)]
pub struct Prove {
    #[command(flatten)]
    pub search: SearchArgs,
    /// Draw where each requirement is proved to hold or to fail, over one or two ranges
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
}

const OPTIMISE_HELP: &str = "\
Exit status: 0 done, 3 the bounds are wider than --gap, 2 bad input, a limit, or no point meets the requirements.

Examples:
  pmc optimise retry.pm retry.props --maximise loss --range loss=0..1 --at give_up=0.5
  pmc optimise retry.pm retry.props --minimise 'T=? [ F s>1 ]' --range give_up=0..1 --at loss=0.1";

#[derive(Args)]
#[command(group = ArgGroup::new("goal").required(true))]
pub struct Optimise {
    #[command(flatten)]
    pub search: SearchArgs,
    /// What is to be least: a query such as 'R=? [ F done ]', a parameter, or the name of a property
    #[arg(
        long,
        alias = "minimize",
        value_name = "QUERY",
        group = "goal",
        allow_hyphen_values = true
    )]
    pub minimise: Option<String>,
    /// What is to be greatest
    #[arg(
        long,
        alias = "maximize",
        value_name = "QUERY",
        group = "goal",
        allow_hyphen_values = true
    )]
    pub maximise: Option<String>,
    /// The relative distance between the bounds at which to stop
    #[arg(long, value_name = "SHARE", default_value = "1e-5", value_parser = share)]
    pub gap: f64,
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|gap| (0.0..1.0).contains(gap))
        .ok_or("give a number from 0 to below 1")
}

impl SearchArgs {
    /// Returns the job, and whether `--verbose` was given.
    pub fn job(self) -> (Job, bool) {
        let is_verbose = self.inputs.verbose;
        let mut job = self.inputs.job();
        job.inputs.extend(option_inputs(Role::Point, "--at", self.at));
        job.options.limits.work = self.max_work;
        (job, is_verbose)
    }
}

impl Inputs {
    /// The job for these inputs, to which each subcommand adds its own options.
    pub fn job(self) -> Job {
        let mut job = Job::new(&self.model, FrontEnd::Command);
        job.inputs.extend(self.props.map(|file| (Role::Properties, Input::File(file))));
        job.inputs.extend(option_inputs(Role::Properties, "--prop", self.prop));
        let only = |text| (Role::Only, Input::Text { name: "--only", text });
        job.inputs.extend(self.only.into_iter().map(only));
        job.inputs.extend(option_inputs(Role::Constants, "--const", self.constants));
        job.inputs.extend(option_inputs(Role::Params, "--param", self.param));
        job.inputs.extend(option_inputs(Role::Ranges, "--range", self.range));
        // Only generated code runs often enough to repay fitting a polynomial.
        job.options.polynomials = Polynomial::Never.into();
        job.options.order = self.order;
        job.options.accuracy = self.accuracy;
        job.options.reward_method = self.reward_method.into();
        job.options.limits = Limits {
            states: self.max_states,
            operations: self.max_operations,
            bytes: self.max_bytes,
            depth: self.max_depth,
            terms: self.max_terms,
            digits: self.max_digits,
            ..Limits::DEFAULT
        };
        job
    }
}

/// The inputs for the values of the option `name`. Each value is a text, or `@FILE`.
pub fn option_inputs(
    role: Role,
    name: &'static str,
    values: Vec<String>,
) -> impl Iterator<Item = (Role, Input)> {
    values.into_iter().map(move |text| match text.strip_prefix('@') {
        Some(file) => (role, Input::File(file.into())),
        None => (role, Input::Text { name, text }),
    })
}

/// A parser for one of the named choices. Unlike `FromStr`, it lists them in the help and in
/// completions.
fn one_of<T: Copy + Send + Sync>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let chosen = |name: String| {
        choices
            .iter()
            .find(|choice| choice.0 == name)
            .map(|choice| choice.1)
            .ok_or("no such choice")
    };
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).try_map(chosen)
}

/// Parses `--prop`. It refuses a number, since PRISM's `-prop` selects a property by its number.
fn property(text: &str) -> Result<String, &'static str> {
    match text.parse::<u16>() {
        Ok(_) => Err("this takes a property itself; `--only` takes its number in a file"),
        Err(_) => Ok(text.to_owned()),
    }
}

/// What to type in place of one of PRISM's switches.
pub fn instead_of(switch: &str) -> Option<&'static str> {
    Some(match switch {
        "-const" => "--const",
        "-pf" | "-pctl" | "-csl" | "-prop" => "--prop",
        "-exact" => "--exact",
        "-param" => "pmc formula",
        _ => return None,
    })
}
