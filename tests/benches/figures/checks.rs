//! The cost of a check: the papers' experiments beside a solver at run time, and batches beside single calls.

use std::hint::black_box;

use plotters::prelude::*;

use crate::chain::Chain;
use crate::timing::{Timed, seconds, time};

const FAILS: &str = "P=? [ F fail ]";

/// The nanoseconds of pmc and of the solver.
fn row(states: usize, edges: usize, variable: usize) -> [f64; 2] {
    let chain = Chain::random(states, edges, variable);
    let Timed { build_s, operations, value, check_ns, .. } =
        time(&chain.text(), FAILS, &chain.point(), &[]);
    assert!((value / chain.solve() - 1.0).abs() < 1e-10, "{value}, not {}", chain.solve());
    let solver_ns = (0..20)
        .map(|_| seconds(|| black_box(black_box(&chain).solve())).0 * 1e9)
        .fold(f64::MAX, f64::min);
    let (parameters, ratio) = (chain.point().len(), solver_ns / check_ns);
    println!(
        "| {states} | {parameters} | {build_s:.2} | {operations} | {check_ns:.0} | {solver_ns:.0} | {ratio:.0}× |"
    );
    [check_ns, solver_ns]
}

pub fn papers() {
    println!(
        "| states | parameters | build, s | operations | check, ns | solver, ns | vs solver |\n{}|",
        "| --- ".repeat(7)
    );
    let by_states = [50, 100, 200, 300, 400, 500].map(|states| (states, row(states, 10, 4)));
    let by_parameters = [1, 3, 5, 7, 9].map(|variable| (5 * variable, row(100, 6, variable)));

    let path = format!("{}/checks.svg", env!("CARGO_TARGET_TMPDIR"));
    let page = SVGBackend::new(&path, (820, 300)).into_drawing_area();
    page.fill(&WHITE).unwrap();
    let panels = [
        ("states, with 36 parameters", &by_states[..]),
        ("parameters, with 100 states", &by_parameters),
    ];
    for (area, (axis, rows)) in page.split_evenly((1, 2)).iter().zip(panels) {
        let mut chart = ChartBuilder::on(area);
        chart.margin(16).x_label_area_size(36).y_label_area_size(60);
        let mut chart =
            chart.build_cartesian_2d(0..rows[rows.len() - 1].0, (1.0..1e8).log_scale()).unwrap();
        let mut mesh = chart.configure_mesh();
        mesh.light_line_style(TRANSPARENT)
            .x_desc(axis)
            .y_desc("ns for one check")
            .y_label_formatter(&|ns| format!("{ns:.0e}"))
            .draw()
            .unwrap();
        for (side, name, colour) in
            [(1, "solving at run time", RGBColor(213, 94, 0)), (0, "pmc", RGBColor(0, 114, 178))]
        {
            let line = LineSeries::new(
                rows.iter().map(|&(x, times)| (x, times[side])),
                colour.stroke_width(2),
            );
            chart.draw_series(line).unwrap().label(name).legend(move |(x, y)| {
                PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2))
            });
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperLeft)
            .background_style(WHITE)
            .draw()
            .unwrap();
    }
    page.present().unwrap();
    println!("\nThe chart is in {path}.");
}

pub fn batch() {
    let flags = if cfg!(target_arch = "x86_64") { &["-Ctarget-feature=+avx2"][..] } else { &[] };
    println!(
        "| model | operations | `value`, ns | `values`, ns | ratio |\n{}|",
        "| --- ".repeat(5)
    );
    let random = |states, edges, variable| {
        let chain = Chain::random(states, edges, variable);
        (
            format!("{states} states, {} parameters", chain.point().len()),
            chain.text(),
            FAILS,
            chain.point(),
        )
    };
    let grid = |side: usize| {
        let model = format!(
            "dtmc const double p; const double q; module m x : [0..{side}] init 1; y : [0..{side}] init 1;
            [] !(x=0 | y=0 | x={side} | y={side}) -> p/2 : (x'=x+1) + (1-p)/2 : (x'=x-1) + q/2 : (y'=y+1) + (1-q)/2 : (y'=y-1);
            endmodule label \"fail\" = x={side};"
        );
        (format!("a walk on a grid of side {side}"), model, FAILS, vec![0.4, 0.7])
    };
    let tmr = (
        String::from("TMR in the long run"),
        include_str!("../../models/tmr9.sm").to_owned(),
        "S=? [ up ]",
        vec![0.01, 1.0, 0.001, 0.2],
    );
    for (name, model, property, point) in
        [random(100, 6, 3), random(500, 10, 4), random(100, 6, 9), tmr, grid(10), grid(24)]
    {
        let Timed { operations, check_ns, batch_ns, .. } = time(&model, property, &point, flags);
        println!(
            "| {name} | {operations} | {check_ns:.1} | {batch_ns:.1} | {:.1}× |",
            check_ns / batch_ns
        );
    }
}
