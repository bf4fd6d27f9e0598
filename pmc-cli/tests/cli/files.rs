//! Files as people save them, and files of settings.

use crate::{Folder, RELAY};

const PROPERTIES: &str = "// café\n\"risk\": P=? [ F \"fail\" ];\nP<=1e-3 [ F s=7 ];\n";
const RISK: &str = "\"risk\": P=? [ F \"fail\" ]: 10/37\n";

/// A JANI model with one state, whose property has the value 1.
const JANI: &str = r#"{
"jani-version": 1, "name": "still", "type": "dtmc",
"comment": "remark",
"automata": [{"name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"],
    "edges": [{"location": "l", "destinations": [{"location": "l"}]}]}],
"system": {"elements": [{"automaton": "a"}]},
"properties": [{"name": "sure", "expression": {"op": "Pmax", "exp": {"op": "F", "exp": true}}}]
}"#;

/// The text in Latin-1, where a letter such as `é` is one byte that is invalid in UTF-8.
fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

/// Asserts that `pmc` fails in `folder`, with an error that has each of `parts`.
#[track_caller]
fn assert_refused(folder: &Folder, arguments: &[&str], parts: &[&str]) {
    let run = folder.pmc(arguments);
    assert_ne!(run.status, 0, "{}", run.stdout);
    for part in parts {
        assert!(run.stderr.contains(part), "no `{part}` in: {}", run.stderr);
    }
}

#[test]
fn every_way_to_save_a_file_gives_the_same_result() {
    let ways: [fn(&str) -> Vec<u8>; 9] = [
        |text| format!("\u{feff}{text}").into(),
        |text| {
            format!("\u{feff}{}", text.replace('\n', "\r\n"))
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| latin1(&format!("{text}// modèle\n")),
        |text| text.replace(' ', "\u{a0}").into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.trim_end().trim_end_matches(';').replace(";\nendmodule", "\nendmodule").into(),
        |text| {
            text.replace('-', "−")
                .replace('\'', "’")
                .replace("<=", "≤")
                .replace("\"fail\"", "“fail”")
                .into()
        },
        |text| {
            text.replace("->", "→")
                .replace('-', "–")
                .replace("..", "…")
                .replace(' ', "\u{202f}")
                .into()
        },
    ];
    let check = |way: fn(&str) -> Vec<u8>| {
        let folder = Folder::with("");
        folder.write("mon modèle.PRISM", way(RELAY));
        folder.write("exigences é.Txt", way(PROPERTIES));
        folder.write("point", way("y = 0.5;\nz = 2e-3;\n"));
        let run = folder.pmc(&[
            "check",
            "mon modèle.PRISM",
            "exigences é.Txt",
            "--at=@point",
            "--exact",
            "--json",
        ]);
        assert_eq!(run.stderr, "");
        run.stdout
    };
    let clean = check(|text| text.into());
    assert!(clean.contains("10/8503"), "{clean}");
    for way in ways {
        assert_eq!(check(way), clean);
    }
}

#[test]
fn an_invalid_byte_outside_a_comment_is_an_error_at_its_place() {
    for (name, text, place) in [
        ("model.pm", "dtmc // é\nconst int café = 1;", "model.pm:2:14"),
        ("model.pm", "dtmc\u{a0}module", "model.pm:1:5"),
        ("model.pm", "dtmc\nlabel \"é\" = true;", "model.pm:2:8"),
        ("list.props", "P=? [ F \"café\" ]", "list.props:1:13"),
        ("point", "# é\ny = 0.5\nzé = 0.5", "point:3:2"),
    ] {
        let folder = Folder::with(RELAY);
        folder.write("list.props", PROPERTIES);
        folder.write("point", "y = 0.5\nz = 0.5");
        folder.write(name, latin1(text));
        assert_refused(
            &folder,
            &["check", "model.pm", "list.props", "--at=@point"],
            &["this file is not UTF-8", "save the file as UTF-8", place],
        );
    }
}

#[test]
fn jani_allows_an_invalid_byte_only_in_a_comment() {
    let folder = Folder::with("");
    folder.write("model.jani", latin1(&JANI.replace("remark", "café")));
    let run = folder.pmc(&["check", "model.jani"]);
    assert_eq!(run.status, 0, "{}", run.stderr);

    for (old, new, place) in [
        ("still", "é", "model.jani:2:29"),
        ("\"comment\"", "\"é\"", "model.jani:3:2"),
        ("\"automata\"", "\"é\"", "model.jani:4:2"),
        ("\"system\": ", "\"system\":\u{a0}", "model.jani:6:10"),
        ("sure", "sûre", "model.jani:7:27"),
    ] {
        folder.write("model.jani", latin1(&JANI.replace(old, new)));
        assert_refused(
            &folder,
            &["check", "model.jani"],
            &["this file is not UTF-8", "save the file as UTF-8", place],
        );
    }
}

#[test]
fn a_nul_character_is_put_down_to_unmarked_utf16_or_a_binary_file() {
    let files: [Vec<u8>; 4] = [
        RELAY.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        RELAY.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        JANI.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        b"\x1f\x8b\x08\0\0\0".to_vec(),
    ];
    for bytes in files {
        let folder = Folder::with("");
        folder.write("model.pm", bytes);
        assert_refused(
            &folder,
            &["check", "model.pm", "--prop=P=? [ F true ]"],
            &["NUL character", "UTF-16 without a byte-order mark, or a binary file", "model.pm:1:"],
        );
    }
}

#[test]
fn settings_come_from_files_and_a_typed_one_goes_first() {
    let folder = Folder::with(RELAY);
    folder.write("fixed.txt", "# measured\nconst double y = 1/2; // a half\n\n");
    folder.write("point.txt", "x = 0, z = 1");
    folder.write("ranges.txt", "x = 0..0.1\nz = 0..0.5\n");
    let check = |more: &[&str]| {
        let files = ["--const=@fixed.txt", "--at=@point.txt", "--range=@ranges.txt"];
        folder.pmc(
            &[
                &["check", "model.pm", "--exact", "--prop=\"risk\": P=? [ F \"fail\" ]"],
                &files[..],
                more,
            ]
            .concat(),
        )
    };
    assert!(check(&[]).stderr.contains("a valid point has 0 <= z <= 0.5"));
    assert_eq!(check(&["--at=z=0.5"]).stdout, RISK);

    assert_eq!(check(&["--at=y=1", "--const=z=1"]).stdout, "\"risk\": P=? [ F \"fail\" ]: 1\n");
    let sweep = [
        "sweep",
        "model.pm",
        "--prop=\"y\": P=? [ F fail ]",
        "--const=@fixed.txt",
        "--at=@point.txt",
        "--vary=y=0..1",
        "--steps=1",
    ];
    assert_eq!(folder.pmc(&sweep).stdout, "y,y value\n0,0\n1,1\n");

    folder.write("point.txt", "x = 0,1\nz 0.5\n");
    let errors = check(&[]).stderr;
    assert!(
        errors.contains("point.txt:1:6")
            && errors.contains("takes a point")
            && errors.contains("point.txt:2:3"),
        "{errors}"
    );
}
