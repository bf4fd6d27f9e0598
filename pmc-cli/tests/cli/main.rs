//! The `pmc` command, run as a user runs it.

mod commands;
mod counterexamples;
mod files;
mod jani;
mod language;
mod limits;
mod manual;
mod misreadings;
mod mistakes;
mod outputs;
mod pictures;
mod policies;
mod proofs;
mod properties;
mod settings;
#[cfg(unix)]
mod shell;

use std::process::Command;

use tempfile::TempDir;

const RELAY: &str = include_str!("../../../tests/models/relay.pm");

struct Run {
    status: i32,
    stdout: String,
    stderr: String,
}

/// A folder with `model.pm` in it.
struct Folder(TempDir);

impl Folder {
    fn with(model: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("model.pm", model);
        folder
    }

    fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn pmc(&self, arguments: &[&str]) -> Run {
        let output = Command::new(env!("CARGO_BIN_EXE_pmc"))
            .current_dir(&self.0)
            .args(arguments)
            .env("NO_COLOR", "1")
            .output()
            .unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

/// Asserts the exact result of each property.
#[track_caller]
fn assert_results(model: &str, flags: &[&str], cases: &[(&str, &str)]) {
    let mut arguments = [&["check", "model.pm", "--exact", "--json"], flags].concat();
    arguments.extend(cases.iter().flat_map(|case| ["--prop", case.0]));
    let run = Folder::with(model).pmc(&arguments);
    assert!(run.status < 2, "{}", run.stderr);
    let report: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    for (index, (property, expected)) in cases.iter().enumerate() {
        let result = &report["results"][index];
        let shown = if result["value"].is_number() { &result["exact"] } else { &result["value"] };
        assert_eq!(shown.to_string().trim_matches('"'), *expected, "{property}");
    }
}
