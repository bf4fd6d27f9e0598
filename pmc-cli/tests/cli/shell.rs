//! Pipes, a full disk, and completions.

use std::process::Command;

use crate::{Folder, RELAY};

/// What a script prints on both streams.
fn bash(folder: &Folder, script: &str) -> String {
    let mut bash = Command::new("bash");
    bash.args(["-c", &format!("pmc() {{ \"$PMC\" \"$@\"; }}; exec 2>&1; {script}")])
        .env("PMC", env!("CARGO_BIN_EXE_pmc"));
    String::from_utf8(
        bash.env_remove("NO_COLOR")
            .env_remove("CLICOLOR_FORCE")
            .current_dir(&folder.0)
            .output()
            .unwrap()
            .stdout,
    )
    .unwrap()
}

#[test]
fn a_closed_pipe_is_no_error_and_a_pipe_gets_no_colour() {
    let folder = Folder::with(RELAY);
    let sweep = "pmc sweep model.pm --prop 'P=? [ F fail ]' --vary y=0..1,z=0..1 --steps 150 | head -1; echo ${PIPESTATUS[0]}";
    assert_eq!(bash(&folder, sweep), "y,z,p1\n0\n");
    assert_eq!(bash(&folder, "pmc check model.pm --prop true"), "true: true\n");
    assert!(bash(&folder, "CLICOLOR_FORCE=1 pmc check model.pm --prop true").contains('\x1b'));
    assert!(!bash(&folder, "pmc check model.pm --prop nothing").contains('\x1b'));
}

#[test]
fn a_write_that_fails_or_is_killed_leaves_the_old_file() {
    let folder = Folder::with(RELAY);
    folder.write("out.rs", "old");
    let compile =
        "ulimit -f 1; pmc compile model.pm --prop 'P=? [ F fail ]' -o out.rs; echo $?; ls -A";
    let failed = bash(&folder, &format!("trap '' XFSZ; {compile}"));
    assert!(
        failed.contains("cannot write `out.rs`") && failed.ends_with("\n2\nmodel.pm\nout.rs\n"),
        "{failed}"
    );
    assert!(bash(&folder, compile).contains("\n153\n"));
    assert_eq!(folder.read("out.rs"), "old");
}

#[test]
fn bash_completes_commands_and_choices() {
    let script = r#"eval "$(pmc completions bash)"
        complete() { COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _pmc pmc "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[*]}"; }
        complete pmc sw; complete pmc compile --with b"#;
    assert_eq!(bash(&Folder::with(""), script), "sweep\nbounds batch\n");
}
