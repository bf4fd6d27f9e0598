//! Any text as a model.

#![no_main]

use pmc_core::plan::Role;

libfuzzer_sys::fuzz_target!(|text: &str| pmc_fuzz::check(text, &[(Role::Properties, "true")]));
