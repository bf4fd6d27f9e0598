//! Gives the cache of expansions a folder, and a stamp that changes whenever pmc does.
//!
//! Cargo runs this again after any change to this crate or, since it is a build dependency, to the generator.

fn main() {
    println!("cargo:rustc-env=PMC_BUILD_STAMP={:?}", std::time::SystemTime::now());
}
