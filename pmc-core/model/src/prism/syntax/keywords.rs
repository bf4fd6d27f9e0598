//! The words with a fixed meaning.

/// No name may be one of these.
pub const RESERVED: &[&str] = &[
    "bool",
    "const",
    "double",
    "endinit",
    "endmodule",
    "endrewards",
    "endsystem",
    "false",
    "formula",
    "global",
    "init",
    "int",
    "label",
    "module",
    "rewards",
    "system",
    "true",
];

pub const MODEL_TYPES: &[&str] =
    &["dtmc", "probabilistic", "ctmc", "stochastic", "ma", "mdp", "nondeterministic"];
pub const DECLARATIONS: &[&str] =
    &["const", "formula", "label", "global", "module", "rewards", "init", "system"];

pub const FUNCTIONS: [&str; 8] = ["min", "max", "floor", "ceil", "round", "pow", "mod", "log"];
