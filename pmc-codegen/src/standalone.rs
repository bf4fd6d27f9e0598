//! Writes generated code as a crate of its own.

use std::path::Path;
use std::process::Command;

use pmc_emit::{Code, Refusal, code_span};
use pmc_job::{Error, files};
use pmc_templates::package::{Crate, Property};

/// `for_c` adds a static library in the folder `c`. One that is there already is brought up to date.
pub fn write_crate(code: &Code, folder: &Path, for_c: bool) -> Result<(), Error> {
    let property = |usage: &pmc_emit::Usage| Property {
        module: usage.module.clone(),
        text: code_span(&usage.text),
    };
    let mut package = Crate {
        name: package_name(folder),
        model: code_span(&code.model),
        params: code.params.iter().map(|name| code_span(name)).collect(),
        properties: code.properties.iter().map(property).collect(),
        is_own_workspace: false,
    };
    let fill = |package: &Crate| {
        package.files().map_err(|error| Refusal::bug("cannot fill in a template", error))
    };
    let write = |contents: &[(&str, String)]| {
        contents.iter().try_for_each(|(name, text)| files::write(&folder.join(name), text))
    };
    let mut contents = fill(&package)?;
    contents.push(("src/model.rs", code.pretty()?));
    let header = format!("c/{}.h", package.name.replace('-', "_"));
    // A library from an earlier run includes the model, so its header must follow.
    if for_c || folder.join(&header).exists() || files::is_generated(&folder.join("c/src/lib.rs")) {
        let library = code.for_c(&package.name)?;
        let [manifest, declarations, entry_points] =
            library.files().map_err(|error| Refusal::bug("cannot fill in a template", error))?;
        contents.extend([
            ("c/Cargo.toml", manifest),
            (&header, declarations),
            ("c/src/lib.rs", entry_points),
        ]);
    }
    // The manifest, the README and `lib.rs` may have been edited, or be those of another crate.
    for (name, _) in &contents {
        files::refuse_foreign(
            &folder.join(name),
            "choose an empty folder, or write only the code, to a file",
        )?;
    }
    write(&contents)?;
    package.is_own_workspace = is_left_out_of_workspace(folder);
    write(&fill(&package)?)
}

/// Whether the crate lies in a workspace that does not count it as a member. Cargo then builds it
/// only as a workspace of its own, which in turn a member must not be. Only Cargo can tell, since a
/// path dependency makes a member too.
fn is_left_out_of_workspace(folder: &Path) -> bool {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.args(["locate-project", "--workspace", "--offline"]).current_dir(folder);
    cargo.output().is_ok_and(|output| {
        String::from_utf8_lossy(&output.stderr).contains("believes it's in a workspace")
    })
}

/// The folder's name, made legal for Cargo.
fn package_name(folder: &Path) -> String {
    let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    let name = folder.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let words: Vec<&str> = name
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
        .collect();
    let name = words.join("-");
    let is_taken = ["core", "std", "alloc", "test"].contains(&name.as_str());
    if !is_taken && pmc_emit::is_identifier(&name.replace('-', "_")) {
        name
    } else {
        format!("model-{name}").trim_end_matches('-').to_owned()
    }
}
