//! The time that each order of digitisation takes for the same accuracy, on a model of 2,000 states.

use std::hint::black_box;
use std::time::Instant;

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
    println!("| accuracy | highest order | value | seconds |\n| --- | --- | --- | --- |");
    row!(1e-2: 1, 2, 12);
    row!(1e-6: 2, 12);
}
