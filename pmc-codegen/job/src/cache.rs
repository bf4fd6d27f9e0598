//! Remembers generated text, so that unchanged inputs are not solved again.
//!
//! An entry holds a checksum, everything that its text depends on, and the text. It is used only if the
//! checksum is right and the rest is the same, byte for byte. A cache that fails is only slow.

use std::fs::{self, File};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::files;

/// The most entries for one model. Each edit of a macro's arguments makes a new entry, so the least
/// recently used ones are evicted.
const MAX_ENTRIES: usize = 32;

#[derive(Debug)]
pub struct Cache {
    pub folder: PathBuf,
    /// Differs between any two builds of pmc, even of one version.
    pub stamp: String,
}

/// Everything that a cached text depends on.
#[derive(Debug)]
pub struct Key {
    /// The path of the model.
    pub model: String,
    /// The inputs apart from the contents of files. It selects the entry, so editing a file
    /// replaces the old entry.
    pub name: String,
    /// The contents of the sources, which must match for the entry to be used.
    pub contents: String,
}

fn digest(text: &str) -> String {
    format!("{:016x}", BuildHasherDefault::<DefaultHasher>::new().hash_one(text))
}

impl Cache {
    /// The cache in `OUT_DIR`, or `None` outside a build script. The stamp comes from the script's
    /// executable, which Cargo links anew whenever pmc changes.
    pub fn of_build_script() -> Option<Self> {
        let program = std::env::current_exe().and_then(std::fs::metadata).ok()?;
        let stamp = format!("{:?} {}", program.modified().ok()?, program.len());
        Some(Self { folder: std::env::var_os("OUT_DIR")?.into(), stamp })
    }

    /// Returns the text cached for `key`, or else calls `make` and stores its result.
    pub fn get_or<E>(
        &self,
        key: &Key,
        make: impl FnOnce() -> Result<String, E>,
    ) -> Result<String, E> {
        let folder = self.folder.join("pmc-cache").join(digest(&key.model));
        let path = folder.join(digest(&key.name));
        let head = format!("{:?}\n", (&self.stamp, &key.name, &key.contents));
        let entry = std::fs::read_to_string(&path).unwrap_or_default();
        let intact = entry.split_once('\n').filter(|(checksum, rest)| *checksum == digest(rest));
        if let Some(text) = intact.and_then(|(_, rest)| rest.strip_prefix(&head)) {
            // Mark the entry as recently used, for `evict`.
            let _ = File::options()
                .write(true)
                .open(&path)
                .and_then(|file| file.set_modified(SystemTime::now()));
            return Ok(text.to_owned());
        }
        let text = make()?;
        let rest = head + &text;
        if self.folder.is_dir() {
            let _ = files::write(&path, &format!("{}\n{rest}", digest(&rest)));
            evict(&folder);
        }
        Ok(text)
    }
}

/// Removes all but the `MAX_ENTRIES` most recently used entries of a folder.
fn evict(folder: &Path) {
    let dated = |entry: fs::DirEntry| Some((entry.metadata().ok()?.modified().ok()?, entry.path()));
    let mut entries: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().flatten().filter_map(dated).collect();
    entries.sort();
    for (_, path) in entries.iter().rev().skip(MAX_ENTRIES) {
        let _ = fs::remove_file(path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edits_push_out_old_entries_but_not_one_that_is_in_use() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache { folder: folder.path().into(), stamp: "1".into() };
        let get = |name: &str, fresh: &str| {
            let key = Key { model: "a.pm".into(), name: name.into(), contents: String::new() };
            cache.get_or(&key, || Ok::<_, ()>(fresh.into())).unwrap()
        };
        get("unedited", "first");
        for edit in 0..3 * MAX_ENTRIES {
            get(&edit.to_string(), "edited");
            assert_eq!(get("unedited", "solved again"), "first");
        }
        let entries = fs::read_dir(folder.path().join("pmc-cache").join(digest("a.pm"))).unwrap();
        assert_eq!(entries.count(), MAX_ENTRIES);
    }

    #[test]
    fn only_a_whole_entry_for_the_same_inputs_is_used() {
        let folder = tempfile::tempdir().unwrap();
        let get = |stamp: &str, contents: &str, fresh: &str| {
            let cache = Cache { folder: folder.path().into(), stamp: stamp.into() };
            cache
                .get_or(
                    &Key { model: "a.pm".into(), name: "a.pm".into(), contents: contents.into() },
                    || Ok::<_, ()>(fresh.into()),
                )
                .unwrap()
        };
        assert_eq!(get("1", "dtmc", "first"), "first");
        assert_eq!(get("1", "dtmc", "unused"), "first");
        assert_eq!(get("1", "ctmc", "edited"), "edited");
        assert_eq!(get("2", "ctmc", "upgraded"), "upgraded");

        let entries: Vec<_> =
            fs::read_dir(folder.path().join("pmc-cache").join(digest("a.pm"))).unwrap().collect();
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
