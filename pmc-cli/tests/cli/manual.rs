//! Runs the commands in the manual and in `--help`. The crate in `docs` runs the manual's Rust.
//!
//! In a `console` block, what follows a command is its output. A block that starts with `// NAME` is
//! that file.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{Folder, Run};

fn files_in(folder: &str) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder);
    fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
        .collect()
}

/// With the manual's models.
fn workshop() -> Folder {
    let folder = Folder::with("");
    for file in [files_in("docs/models"), files_in("demo-monitor/models")].concat() {
        folder.write(file.file_name().unwrap().to_str().unwrap(), fs::read(&file).unwrap());
    }
    folder
}

fn run(folder: &Folder, line: &str) -> Run {
    let command = line.split(" > ").next().unwrap().split("  #").next().unwrap();
    let pieces = command.split('\'').enumerate();
    let words: Vec<&str> = pieces
        .flat_map(
            |(place, piece)| {
                if place % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() }
            },
        )
        .collect();
    folder.pmc(&words[1..])
}

#[test]
fn every_example_in_the_manual_is_true() {
    let (folder, mut commands) = (workshop(), 0);
    let pages = [files_in(""), files_in("docs"), files_in("pmc-cli")].concat();
    for page in
        pages.iter().filter(|file| file.extension().is_some_and(|extension| extension == "md"))
    {
        let text = fs::read_to_string(page).unwrap().replace('\r', "");
        for (language, block) in
            text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
        {
            if let Some((name, _)) = block
                .strip_prefix("// ")
                .and_then(|rest| rest.split_once('\n'))
                .filter(|_| language == "prism")
            {
                assert_eq!(folder.read(name).replace('\r', ""), block, "{page:?}");
            }
            for (line, output) in block
                .split("$ ")
                .filter(|_| language == "console")
                .filter_map(|step| step.split_once('\n'))
            {
                let Run { stdout, stderr, .. } = run(&folder, line);
                assert_eq!((stderr + &stdout).trim_end(), output.trim_end(), "{page:?}: {line}");
                commands += 1;
            }
            assert!(
                language != "sh" || !block.lines().any(|line| line.starts_with("pmc ")),
                "{page:?}: use `console`"
            );
        }
    }
    assert!(commands > 10);
}

#[test]
fn every_example_in_the_help_works() {
    let folder = workshop();
    for command in [
        "help",
        "check",
        "compile",
        "formula",
        "sweep",
        "prove",
        "optimise",
        "report",
        "completions",
    ] {
        let help = folder.pmc(&["help", command][..1 + usize::from(command != "help")]).stdout;
        let examples: Vec<&str> = help.lines().filter(|line| line.starts_with("  pmc ")).collect();
        assert!(!examples.is_empty(), "{help}");
        for example in examples {
            let run = run(&folder, example);
            assert_eq!((run.status, run.stderr.as_str()), (0, ""), "{example}");
        }
    }
}
