//! `pmc sweep` and `pmc report`.

use roxmltree::Document;

use crate::{Folder, RELAY};

const RELIABLE: &str = "--prop=\"reliable\": P<=0.01 [ F fail ]";

fn risk(y: f64, z: f64) -> f64 {
    y * z / (0.85 + 0.15 * z)
}

fn rows(table: &str) -> Vec<Vec<&str>> {
    table.lines().skip(1).map(|line| line.split(',').collect()).collect()
}

fn texts(svg: &str) -> Vec<String> {
    let document = Document::parse(svg).unwrap();
    document
        .descendants()
        .filter(|node| node.has_tag_name("text"))
        .map(|node| node.text().unwrap().trim().to_owned())
        .collect()
}

#[test]
fn a_table_has_the_formulas_values_and_marks_invalid_points() {
    let run = Folder::with(RELAY).pmc(&[
        "sweep",
        "model.pm",
        RELIABLE,
        "--vary=z=0..0.1,y=0..1",
        "--at=x=0.3,y=0.5",
        "--steps=10",
    ]);
    assert!(
        run.stdout.starts_with("z,y,reliable,reliable verdict\n0,0,0,holds\n0,0.1,"),
        "{}",
        run.stderr
    );
    assert_eq!(rows(&run.stdout).len(), 121);
    for row in rows(&run.stdout) {
        let [z, y] = [row[0], row[1]].map(|cell| cell.parse().unwrap());
        if y > 0.7 {
            assert_eq!(row[2..], ["", "invalid"]);
        } else {
            assert!(
                (row[2].parse::<f64>().unwrap() - risk(y, z)).abs() <= 1e-15 * risk(y, z),
                "{row:?}"
            );
            assert_eq!(row[3], if risk(y, z) <= 0.01 { "holds" } else { "violated" });
        }
    }
}

#[test]
fn a_sweep_across_0_meets_it() {
    let run = Folder::with(RELAY).pmc(&[
        "sweep",
        "model.pm",
        RELIABLE,
        "--vary=y=-0.1..0.5",
        "--at=z=1",
        "--steps=6",
    ]);
    assert!(
        run.stdout.contains("\n-0.1,,invalid\n0,0,holds\n0.1,0.1,violated\n"),
        "{}",
        run.stdout
    );
}

#[test]
fn a_chain_is_cut_off_for_the_whole_of_its_plots() {
    let folder = Folder::with(include_str!("../../../docs/models/queue.sm"));
    folder.pmc(&[
        "report",
        "model.pm",
        "--prop=P=? [ F[10,10] waiting>=3 ]",
        "--at=arrive=3,serve=6",
        "--range=arrive=1..9",
        "-o=a.html",
    ]);
    let page = folder.read("a.html");
    assert!(
        page.contains("where the chain is cut off")
            && page.contains("<svg")
            && !page.contains("no answer")
    );
}

#[test]
fn a_time_bound_can_be_swept_by_factors() {
    let folder =
        Folder::with("ctmc const double t; module m n : int; [] true -> 2 : (n'=n+1); endmodule");
    let run = folder.pmc(&[
        "sweep",
        "model.pm",
        "--prop=P=? [ F<=t n=2 ]",
        "--vary=t=0.01..10",
        "--log",
        "--steps=3",
    ]);
    let rows = rows(&run.stdout);
    assert_eq!(
        rows.iter().map(|row| row[0]).collect::<Vec<_>>(),
        ["0.01", "0.1", "1", "10"],
        "{}",
        run.stderr
    );
    for row in rows {
        let [t, value] = [row[0], row[1]].map(|cell| cell.parse::<f64>().unwrap());
        assert!(
            (value / (1.0 - f64::exp(-2.0 * t) * (1.0 + 2.0 * t)) - 1.0).abs() < 1e-7,
            "{row:?}"
        );
    }
}

#[test]
fn the_safe_band_ends_where_the_curve_meets_the_threshold() {
    let folder = Folder::with(RELAY);
    let run = folder.pmc(&[
        "sweep",
        "model.pm",
        RELIABLE,
        "--vary=y=0..0.04",
        "--at=z=1",
        "--svg=plot.svg",
    ]);
    assert!(
        run.stdout.ends_with("from 0 to 0.04; holds at 25 of 101 valid points; undecided at 1\n"),
        "{}",
        run.stdout
    );
    let svg = folder.read("plot.svg");
    assert!(
        texts(&svg)
            .ends_with(&["holds", "undecided", "violated", "threshold", "value"].map(String::from))
    );
    let document = Document::parse(&svg).unwrap();
    let bands = document.descendants().filter(|node| node.has_tag_name("rect")).skip(1).take(3);
    let widths: Vec<f64> =
        bands.map(|band| band.attribute("width").unwrap().parse().unwrap()).collect();
    assert!((widths[0] / widths.iter().sum::<f64>() - 0.245).abs() < 0.003, "{widths:?}");
}

#[test]
fn a_sweep_that_cannot_be_made_says_why() {
    for (options, cause) in [
        (&["--vary=y=0..1"][..], "no value: z"),
        (&["--vary=x=0..1,y=0..1,z=0..1"], "one or two parameters"),
        (&["--vary=y=0.1"], "a range looks like `y=0..0.2`"),
        (&["--vary=y=1..1", "--at=z=1"], "two different ends"),
        (&["--vary=y=0..1", "--at=z=1", "--log"], "no logarithm"),
        (&["--vary=y=2..3", "--at=z=1"], "no point of the sweep is valid"),
        (&["--vary=y=0..1,z=0..1", "--steps=4000000000"], "fewer `--steps`"),
        (&["--vary=y=0..1,z=0..1", "--csv=model.pm"], "one of the inputs"),
        (&["--vary=y=0..1,z=0..1", "--csv=a", "--svg=./a"], "the same file"),
    ] {
        let run = Folder::with(RELAY).pmc(&[&["sweep", "model.pm", RELIABLE], options].concat());
        assert!(run.status == 2 && run.stderr.contains(cause), "{options:?}: {}", run.stderr);
    }
}

#[test]
fn a_report_has_the_chain_the_formula_and_what_matters_most() {
    let folder = Folder::with(RELAY);
    let run = folder.pmc(&["report", "model.pm", RELIABLE, "--at=y=0.02,z=0.5", "-o", "page.html"]);
    assert_eq!((run.status, run.stderr.as_str()), (0, ""));
    let page = folder.read("page.html");
    // The risk is in proportion to y. In z its elasticity is 0.85 / (0.85 + 0.15 z).
    for part in [
        "y*z/(0.85+0.15*z)",
        "4 operations",
        ">0.01081<",
        ">violated<",
        "<code>y</code> matters most",
        "+1%",
        "+0.918%",
        "0 &#60;= 1-x-y",
    ] {
        assert!(page.contains(part), "{part}");
    }
    let pictures: Vec<_> = page
        .split("<svg")
        .skip(1)
        .map(|rest| texts(&format!("<svg{}</svg>", rest.split("</svg>").next().unwrap())))
        .collect();
    assert_eq!(pictures.len(), 3);
    assert_eq!((pictures[0].len(), pictures[0][7].as_str()), (8 + 12, "s=7 \"fail\""));
    assert!(!page.contains("src=") && !page.contains("href=\"h") && !page.contains("<script"));
}

#[test]
fn the_users_text_stays_text() {
    let name = "=1+1,<script>&;@A1\u{7}";
    let folder = Folder::with(&format!("{RELAY} label \"{name}\" = s=7;"));
    let property = format!("--prop=\"{name}\": P=? [ F \"{name}\" ]");
    folder.pmc(&[
        "sweep",
        "model.pm",
        &property,
        "--vary=y=0..1,z=0..1",
        "--steps=2",
        "--csv=a.csv",
        "--svg=a.svg",
    ]);
    folder.pmc(&["report", "model.pm", &property, "-o", "a.html"]);
    assert!(folder.read("a.csv").starts_with("y,z,\"'=1+1,<script>&;'@A1\\u{7}\"\n"));
    assert!(texts(&folder.read("a.svg"))[0].starts_with("\"=1+1,<script>&;@A1\\u{7}\""));
    assert!(
        folder.read("a.html").contains("&#60;script&#62;")
            && !folder.read("a.html").contains("<script")
    );
}
