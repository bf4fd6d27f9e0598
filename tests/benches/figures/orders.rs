//! The time that each order of digitisation takes for the same accuracy.

use std::hint::black_box;
use std::num::NonZeroU8;
use std::time::Instant;

use pmc_codegen::Config;

use crate::timing::seconds;

/// The servers, the accuracy and the interval in each row of Table 1 of Hatefi and Hermanns.
const TABLE_1: [(u32, f64, &str); 6] = [
    (10, 1e-3, "[0,0.1]"),
    (10, 1e-3, "[0,0.4]"),
    (10, 1e-4, "[0,0.1]"),
    (10, 1e-4, "[0.01,0.04]"),
    (20, 1e-4, "[0,0.01]"),
    (20, 1e-5, "[0.005,0.015]"),
];

macro_rules! row {
    ($accuracy:literal: $($order:literal),*) => {$({
        let start = Instant::now();
        let value = pmc_macros::verify!(
            "models/polling.ma", "Pmin=? [ F[1,1] crowded ]", arrive = black_box(2.0), accuracy $accuracy, order $order
        );
        println!("| {:e} | {} | {value:.7} | {:.4} |", $accuracy, $order, start.elapsed().as_secs_f64());
    })*};
}

pub fn run() {
    polling();
    file_system();
}

fn polling() {
    println!("A polling system of 2,028 states, in generated code:\n");
    println!("| accuracy | highest order | value | seconds |\n| --- | --- | --- | --- |");
    row!(1e-2: 1, 2, 12);
    row!(1e-6: 2, 12);
}

/// The rate is fixed, so the value is found at build time. With it open, each of the 36 cases would be
/// up to 2 MB of tables, which take rustc and clippy minutes.
fn file_system() {
    println!(
        "\nA file system of 1,706 states with 10 servers and 7,446 with 20, from text to value:\n"
    );
    println!(
        "| servers | accuracy | interval | highest order | min | max | seconds, min | seconds, max |"
    );
    println!("{}|", "| --- ".repeat(8));
    for (servers, accuracy, interval) in TABLE_1 {
        for order in [1, 2, 12] {
            let [(min_s, min), (max_s, max)] = ["min", "max"].map(|best| {
                let config =
                    Config::new(concat!(env!("CARGO_MANIFEST_DIR"), "/models/file_system.ma"))
                        .property(format!("P{best}=? [ F{interval} available ]"))
                        .constant("Ncs", servers)
                        .constant("crash", 0.1)
                        .accuracy(accuracy)
                        .order(NonZeroU8::new(order).unwrap());
                seconds(|| constant_in(&config.generate().unwrap()))
            });
            println!(
                "| {servers} | {accuracy:e} | {interval} | {order} | {min:.7} | {max:.7} | {min_s:.3} | {max_s:.3} |"
            );
        }
    }
}

/// The value of the one property in code without parameters.
fn constant_in(code: &str) -> f64 {
    code.split("Formula: `").nth(1).and_then(|rest| rest.split('`').next()?.parse().ok()).unwrap()
}
