//! The command line.

use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand};
use pmc_codegen::internal::{Input, Job};
use pmc_codegen::{Extra, Float, RewardMethod};
use pmc_core::plan::{Limits, Role};

/// Probabilistic model checking at build time: from a PRISM model to no_std Rust.
#[derive(Parser)]
#[command(
    name = "pmc",
    version,
    after_help = "\
Exit status: 0 done, 1 a requirement is violated, 2 bad input or a limit.
An undefined `const double` is a run-time parameter, unless --const fixes it."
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
  pmc check relay.pm relay.props --at x=0.01,y=0.3,z=0.002
  pmc check die.pm --prop 'P=? [ F face=6 ]' --exact")]
    Check(Check),

    /// Generate no_std Rust that checks the properties at run time
    #[command(after_help = "\
Examples:
  pmc compile relay.pm relay.props -o src/relay.rs
  pmc compile relay.pm relay.props --float f32 --range z=0..0.2 --crate relay-checks")]
    Compile(Compile),

    /// Print each property as a formula of the parameters
    #[command(after_help = "\
Example:
  pmc formula relay.pm --prop 'P=? [ F \"fail\" ]'")]
    Formula(Formula),
}

#[derive(Args)]
pub struct Inputs {
    /// A model in the PRISM language
    model: PathBuf,
    /// A file of properties
    props: Option<PathBuf>,
    /// A property, such as 'P<=0.001 [ F fail ]'; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    prop: Vec<String>,
    /// Fix constants that the model leaves undefined
    #[arg(long = "const", value_name = "N=16,p=1/3")]
    constants: Vec<String>,
    /// Make parameters of constants that the model defines
    #[arg(long, value_name = "NAME,...")]
    param: Vec<String>,
    /// Declare the ranges of parameters; a point outside them is invalid
    #[arg(long, value_name = "x=0..0.2,...")]
    range: Vec<String>,
    /// The error of what cannot be exact [default: relative 1e-8, and in an ma absolute 1e-6; in f32, 1e-5 and 1e-4]
    #[arg(long, value_name = "ERROR")]
    accuracy: Option<f64>,
    /// For a bound on both time and a reward: sericola, or without a guarantee erlang=PHASES or discretised=STEPS
    #[arg(long, value_name = "METHOD", default_value = "sericola")]
    reward_method: RewardMethod,
    /// The highest order of a step towards a deadline in an ma, up to 20 [default: 12]
    #[arg(long, value_name = "N")]
    order: Option<std::num::NonZeroU8>,
    /// Refuse a model with more states
    #[arg(long, value_name = "N", default_value_t = Limits::default().states, help_heading = "Limits")]
    max_states: u32,
    /// Refuse an operator that takes more operations
    #[arg(long, value_name = "N", default_value_t = Limits::default().operations, help_heading = "Limits")]
    max_operations: u64,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The values of the parameters
    #[arg(long, value_name = "x=0.1,y=0.2")]
    pub at: Vec<String>,
    /// Print fractions, not decimals
    #[arg(long)]
    pub exact: bool,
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
    #[arg(long, value_name = "f64|f32", default_value = "f64")]
    pub float: Float,
    /// Generate more: gradient, bounds (over a box), batch (many points at once), monitor (learns the parameters), states (each property from the current state), scratch (functions that borrow their memory)
    #[arg(long, value_name = "EXTRA,...", value_delimiter = ',')]
    pub with: Vec<Extra>,
    /// Write one file, for `include!` or `mod`
    #[arg(short, long, value_name = "FILE", group = "destination")]
    pub output: Option<PathBuf>,
    /// Write a standalone crate
    #[arg(long = "crate", value_name = "DIR", group = "destination")]
    pub package: Option<PathBuf>,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Formula {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Print the circuit, one operation to a line, which exists even where no formula does
    #[arg(long)]
    pub circuit: bool,
}

impl Inputs {
    pub fn job(self) -> Job {
        let mut job = Job { progress: crate::show_progress, ..Job::new(&self.model) };
        job.inputs.extend(self.props.map(|file| (Role::Properties, Input::File(file))));
        job.inputs.extend(texts(Role::Properties, "--prop", self.prop));
        job.inputs.extend(texts(Role::Constants, "--const", self.constants));
        job.inputs.extend(texts(Role::Params, "--param", self.param));
        job.inputs.extend(texts(Role::Ranges, "--range", self.range));
        job.options.order = self.order;
        job.options.accuracy = self.accuracy;
        job.options.reward_method = self.reward_method.into();
        job.options.limits = Limits { states: self.max_states, operations: self.max_operations };
        job
    }
}

pub fn texts(
    role: Role,
    name: &'static str,
    values: Vec<String>,
) -> impl Iterator<Item = (Role, Input)> {
    values.into_iter().map(move |text| (role, Input::Text { name, text }))
}
