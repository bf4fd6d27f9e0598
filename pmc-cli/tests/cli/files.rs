//! Files as people save them, and files of settings.

use crate::{Folder, RELAY};

const PROPERTIES: &str = "// café\n\"risk\": P=? [ F \"fail\" ];\nP<=1e-3 [ F s=7 ];\n";
const RISK: &str = "\"risk\": P=? [ F \"fail\" ]: 10/37\n";

#[test]
fn every_way_to_save_a_file_gives_the_same_result() {
    let ways: [fn(&str) -> Vec<u8>; 8] = [
        |text| format!("\u{feff}{text}").into(),
        |text| {
            format!("\u{feff}{}", text.replace('\n', "\r\n"))
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.replace(' ', "\u{a0}").chars().map(|c| c as u8).collect(),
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
    ways.into_iter().for_each(|way| assert_eq!(check(way), clean));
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
