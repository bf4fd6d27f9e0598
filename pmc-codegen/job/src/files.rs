//! Reads text as editors save it, and writes files whole or not at all.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use pmc_core::help;
use pmc_core::help::Flag;
use pmc_emit::text::printable;

use crate::Error;
use crate::front_end::FrontEnd;

/// The characters from 0x80 to 0x9F in Windows-1252. The others are those of Unicode.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

pub fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

/// A message shows `path` as it was given, without the `folder` that it starts at.
pub fn read(folder: &Path, path: &Path, limit: u64, front_end: FrontEnd) -> Result<String, Error> {
    let mut bytes = Vec::new();
    let failed = |cause: String, help: &str| {
        Error::plain(format!("cannot read `{}`: {cause}", shown(path)), help)
    };
    match File::open(folder.join(path))
        .and_then(|file| file.take(limit.saturating_add(1)).read_to_end(&mut bytes))
    {
        Ok(length) if length as u64 <= limit => Ok(decode(&bytes)),
        Ok(_) => Err(failed(
            format!("it has more than the limit of {limit} bytes"),
            &front_end
                .spell(&help!["if it is the right file, raise the limit with ", Flag::MaxBytes]),
        )),
        Err(error) => {
            let is_property = path.to_string_lossy().contains('[');
            let help = if is_property {
                "this looks like a property, where a file of them belongs"
            } else if path.is_absolute()
                || (folder.as_os_str().is_empty() && std::env::var_os("OUT_DIR").is_none())
            {
                "check the path"
            } else {
                "the path starts at the folder of the crate's Cargo.toml"
            };
            Err(failed(error.to_string(), help))
        }
    }
}

/// UTF-8, UTF-16 or Windows-1252, with any line ending, to text whose lines end in `\n`.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let windows = |&byte: &u8| {
        let special =
            byte.checked_sub(0x80).and_then(|index| WINDOWS_1252.chars().nth(index.into()));
        special.unwrap_or(byte.into())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => utf16(bytes, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, ..] => String::from_utf8_lossy(bytes).into_owned(),
        _ => str::from_utf8(bytes)
            .map_or_else(|_| bytes.iter().map(windows).collect(), str::to_owned),
    };
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}

/// Replaces the file in one step. An unchanged file keeps its time, so nothing is rebuilt for it.
pub fn write(path: &Path, text: &str) -> Result<(), Error> {
    replace(path, text.as_bytes()).map_err(|error| {
        Error::plain(
            format!("cannot write `{}`: {error}", shown(path)),
            "check the path, its permissions and the free space",
        )
    })
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    static COUNT: AtomicU32 = AtomicU32::new(0);

    let old = fs::metadata(path).ok();
    match &old {
        // A pipe or a device is written to, not replaced.
        Some(old) if !old.is_file() => return fs::write(path, bytes),
        Some(_) if fs::read(path).is_ok_and(|old| old == bytes) => return Ok(()),
        _ => {}
    }
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    fs::create_dir_all(path.parent().unwrap_or(&path))?;
    let unique =
        format!(".pmc-{}-{}.tmp", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
    let draft = path.with_file_name(unique);
    let written = File::create(&draft).and_then(|mut file| {
        file.write_all(bytes)?;
        old.map_or(Ok(()), |old| file.set_permissions(old.permissions()))
    });
    // The first error is the one to report.
    written.and_then(|()| fs::rename(&draft, &path)).inspect_err(|_| drop(fs::remove_file(&draft)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "dtmc // café – “x”\nmodule\n";
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
        };
        let marked = format!("\u{feff}{text}");
        for bytes in [
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            b"dtmc // caf\xe9 \x96 \x93x\x94\nmodule\n".to_vec(),
        ] {
            assert_eq!(decode(&bytes), text);
        }
    }

    #[test]
    fn an_unchanged_file_is_not_touched_and_no_draft_is_left() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.rs");
        write(&path, "one").unwrap();
        File::options()
            .write(true)
            .open(&path)
            .unwrap()
            .set_modified(std::time::UNIX_EPOCH)
            .unwrap();
        write(&path, "one").unwrap();
        assert_eq!(fs::metadata(&path).unwrap().modified().unwrap(), std::time::UNIX_EPOCH);
        write(&path, "two").unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "two");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
