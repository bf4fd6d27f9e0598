//! A user's crate, built by Cargo: both ways in follow an edit of the model, and point at a mistake.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::harness::{model_file, succeed};

const BUILD: &str = r#"fn main() -> Result<(), pmc_codegen::Error> { pmc_codegen::compile("built.pm", "relay.props") }"#;

const MAIN: &str = r#"
mod relay { include!(concat!(env!("OUT_DIR"), "/built.rs")); }
fn main() {
    let (y, z) = (1.0, 0.5);
    let built = relay::reliable::value(&relay::Params { x: 0.0, y, z });
    print!("{built:.3} {:.3}", pmc_macros::verify!("expanded.pm", "P=? [ F fail ]"));
}"#;

/// The compiler's errors with their places. They are read as JSON, because their layout as text
/// changes with the version of Rust.
fn errors(mut cargo: Command) -> String {
    let output = cargo.arg("--message-format=json").output().unwrap();
    let mut errors = Vec::new();
    for record in serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>() {
        let message = &record.unwrap()["message"];
        if message["level"] == "error" {
            let span = &message["spans"][0];
            let [file, text] =
                [&span["file_name"], &message["message"]].map(|v| v.as_str().unwrap());
            errors.push(format!("{file}:{}:{}: {text}", span["line_start"], span["column_start"]));
        }
    }
    errors.join("\n")
}

#[test]
#[ignore = "builds the engine twice more, which takes minutes"]
fn cargo_follows_edits_and_shows_mistakes() {
    let (folder, root) =
        (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap());
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    let manifest = format!(
        "[package]\nname = 'user'\nedition = '2021'\n[[bin]]\nname = 'user'\npath = 'main.rs'\n\
         [dependencies]\npmc-macros.path = {:?}\n[build-dependencies]\npmc-codegen.path = {:?}\n[workspace]\n",
        root.join("pmc-macros"),
        root.join("pmc-codegen"),
    );
    let read = |path: &Path| fs::read_to_string(path).unwrap();
    let (model, properties, lock) = (
        read(&model_file("relay.pm")),
        read(&model_file("relay.props")),
        read(&root.join("Cargo.lock")),
    );
    let files = [
        ("Cargo.toml", manifest.as_str()),
        ("Cargo.lock", &lock),
        ("build.rs", BUILD),
        ("main.rs", MAIN),
    ];
    files
        .into_iter()
        .chain([("built.pm", &*model), ("expanded.pm", &model), ("relay.props", &properties)])
        .for_each(|(name, text)| write(name, text));
    let loud = |action: &str| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args([action, "--offline", "--color=never", "--target-dir"])
            .arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join("user"))
            .current_dir(&folder);
        cargo
    };
    let cargo = |action: &str| {
        let mut cargo = loud(action);
        cargo.arg("--quiet");
        cargo
    };

    let without_retries = model.replace("0.15", "0").replace("0.85", "1");
    assert_eq!(succeed(&mut cargo("run")), "0.541 0.541");
    write("expanded.pm", &without_retries);
    assert_eq!(succeed(&mut cargo("run")), "0.541 0.500");
    write("built.pm", &without_retries);
    assert_eq!(succeed(&mut cargo("run")), "0.500 0.500");

    // A warning is shown once, also from the cache, and is no lint.
    write("stuck.pm", "dtmc module m s : bool; [] !s -> (s'=true); endmodule");
    let check = r#"assert!(pmc_macros::verify!("stuck.pm", "P>=1 [ F s ]"));"#;
    for edit in ["", "// edited"] {
        write("main.rs", &format!("#![forbid(warnings)] fn main() {{ {check} {check} }} {edit}"));
        let output = cargo("build").output().unwrap();
        let shown = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{shown}");
        assert_eq!(
            shown.matches("warning: no command is enabled in the state (s=true)").count(),
            1,
            "{shown}"
        );
    }
    write("main.rs", MAIN);

    // Code that the script writes itself follows its model too, and keeps its warnings.
    let generating = r#"fn main() {
        pmc_codegen::Config::new("stuck.pm").property("P>=1 [ F s ]").generate().unwrap();
        pmc_codegen::compile("built.pm", "relay.props").unwrap();
    }"#;
    write("build.rs", generating);
    let warnings = || String::from_utf8(loud("build").output().unwrap().stderr).unwrap();
    assert!(warnings().contains("no command is enabled in the state (s=true)"));
    write("stuck.pm", "dtmc module m s : bool init true; [] s -> (s'=false); endmodule");
    assert!(warnings().contains("no command is enabled in the state (s=false)"));

    fs::create_dir(folder.path().join("other")).unwrap();
    write("other/built.pm", &model);
    write(
        "build.rs",
        &BUILD.replace("{ pmc", r#"{ pmc_codegen::compile("other/built.pm", "relay.props")?; pmc"#),
    );
    let error = String::from_utf8(cargo("build").output().unwrap().stderr).unwrap();
    assert!(error.contains("`built.pm` would overwrite that for `other/built.pm`"), "{error}");
    write("build.rs", BUILD);

    let unbalanced = model.replace("0.85", "0.8");
    write("unbalanced.pm", &unbalanced);
    write("relay.pm", &model);
    write("slow.pm", "dtmc module m s : [0..999999999]; [] true -> (s'=s+1); endmodule");
    write("pump.jani", "{}");
    write("main.rs", include_str!("../ui/mistakes.rs"));
    insta::assert_snapshot!(errors(cargo("build")));

    write(
        "main.rs",
        &MAIN.replace("(y, z) = (1.0, 0.5)", "y = 1.0").replace("y, z }", "y, z: y }"),
    );
    let error = errors(cargo("build"));
    assert!(error.starts_with("main.rs:6:67: cannot find value `z`"), "{error}");

    write("built.pm", &unbalanced);
    let error = String::from_utf8(cargo("build").output().unwrap().stderr).unwrap();
    assert!(error.contains("add up to 0.95") && error.contains("--> built.pm:14:3"), "{error}");
}
