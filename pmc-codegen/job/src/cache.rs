//! Remembers generated text, so that unchanged inputs are not solved again.
//!
//! An entry holds a checksum, everything that its text depends on, and the text. It is used only if the
//! checksum is right and the rest is the same, byte for byte. A cache that fails is only slow.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::PathBuf;

use crate::files;

#[derive(Debug)]
pub struct Cache {
    pub folder: PathBuf,
    /// Differs between any two builds of pmc, even of one version.
    pub stamp: String,
}

/// What some text depends on.
#[derive(Debug)]
pub struct Key {
    /// The part that an edit of a file leaves alone, so that its new entry replaces the old.
    pub name: String,
    pub contents: String,
}

fn digest(text: &str) -> String {
    format!("{:016x}", BuildHasherDefault::<DefaultHasher>::new().hash_one(text))
}

impl Cache {
    /// That of a build script, which Cargo links anew whenever pmc changes.
    pub fn of_build_script() -> Option<Self> {
        let program = std::env::current_exe().and_then(std::fs::metadata).ok()?;
        let stamp = format!("{:?} {}", program.modified().ok()?, program.len());
        Some(Self { folder: std::env::var_os("OUT_DIR")?.into(), stamp })
    }

    pub fn get_or<E>(
        &self,
        key: &Key,
        make: impl FnOnce() -> Result<String, E>,
    ) -> Result<String, E> {
        let path = self.folder.join("pmc-cache").join(digest(&key.name));
        let head = format!("{:?}\n", (&self.stamp, &key.name, &key.contents));
        let entry = std::fs::read_to_string(&path).unwrap_or_default();
        let sound = entry.split_once('\n').filter(|(checksum, rest)| *checksum == digest(rest));
        if let Some(text) = sound.and_then(|(_, rest)| rest.strip_prefix(&head)) {
            return Ok(text.to_owned());
        }
        let text = make()?;
        let rest = head + &text;
        if self.folder.is_dir() {
            let _ = files::write(&path, &format!("{}\n{rest}", digest(&rest)));
        }
        Ok(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_entry_for_the_same_inputs_is_used() {
        let folder = tempfile::tempdir().unwrap();
        let get = |stamp: &str, contents: &str, fresh: &str| {
            let cache = Cache { folder: folder.path().into(), stamp: stamp.into() };
            cache
                .get_or(&Key { name: "a.pm".into(), contents: contents.into() }, || {
                    Ok::<_, ()>(fresh.into())
                })
                .unwrap()
        };
        assert_eq!(get("1", "dtmc", "first"), "first");
        assert_eq!(get("1", "dtmc", "unused"), "first");
        assert_eq!(get("1", "ctmc", "edited"), "edited");
        assert_eq!(get("2", "ctmc", "upgraded"), "upgraded");

        let entries: Vec<_> = std::fs::read_dir(folder.path().join("pmc-cache")).unwrap().collect();
        let [Ok(entry)] = &entries[..] else { panic!("{entries:?}") };
        let whole = std::fs::read(entry.path()).unwrap();
        for place in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[place] ^= 1;
            for damaged in [&flipped[..], &whole[..place]] {
                std::fs::write(entry.path(), damaged).unwrap();
                assert_eq!(get("2", "ctmc", "solved again"), "solved again");
            }
        }
    }
}
