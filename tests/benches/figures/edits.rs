//! What a user waits for, with Cargo's default profile: a clean build, and `cargo check` after an edit.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::chain::Chain;
use crate::timing::{seconds, succeed};

pub fn run() {
    let (folder, root) =
        (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap());
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    let macros = root.join("pmc-macros");
    write(
        "Cargo.toml",
        &format!(
            "[package]\nname = 'user'\nedition = '2021'\n[lib]\npath = 'lib.rs'\n[dependencies]\npmc-macros.path = {macros:?}\n[workspace]\n"
        ),
    );
    write("Cargo.lock", &fs::read_to_string(root.join("Cargo.lock")).unwrap());
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["check", "--quiet", "--offline", "--target-dir", "target"]).current_dir(&folder);
    let mut edits = 0;
    // The least time of some edits, each of the code and perhaps of the model too.
    let mut edit = |tries: usize, code: &str, model: Option<&str>| {
        let once = |_| {
            edits += 1;
            write("lib.rs", &format!("pub const EDITS: u32 = {edits};\n{code}"));
            model.inspect(|model| write("model.pm", &format!("{model}\n// {edits}")));
            seconds(|| succeed(&mut cargo)).0
        };
        (0..tries).map(once).fold(f64::MAX, f64::min)
    };
    println!("A clean build takes {:.1} s.\n", edit(1, "", None));
    let bare = edit(9, "use pmc_macros as _;", None);
    println!(
        "| `verify!` of | after an edit of the model, ms | of other code, ms |\n| --- | --- | --- |"
    );
    let models = [
        ("relay", 9, include_str!("../../models/relay.pm").to_owned()),
        ("500 states", 2, Chain::random(500, 10, 4).text()),
    ];
    for (name, tries, model) in models {
        let names =
            model.lines().filter_map(|line| line.strip_prefix("const double ")?.split(';').next());
        let given: String = names.map(|name| format!(", {name} = p")).collect();
        let code = format!(
            "pub fn risk(p: f64) -> f64 {{ pmc_macros::verify!(\"model.pm\", \"P=? [ F fail ]\"{given}) }}"
        );
        let [solved, cached] = [edit(tries, &code, Some(&model)), edit(9, &code, None)]
            .map(|time| 1e3 * (time - bare));
        println!("| {name} | {solved:.0} | {cached:.0} |");
    }
    println!("\nThat is beyond the {:.0} ms of the same crate without the macro.", 1e3 * bare);
}
