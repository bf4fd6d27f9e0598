//! The time that each order of digitisation takes for the same accuracy.

use std::hint::black_box;

use crate::timing::seconds;

macro_rules! polling {
    ($accuracy:literal: $($order:literal),*) => {$({
        let (time, value) = seconds(|| pmc_macros::verify!(
            "models/polling.ma", "Pmin=? [ F[1,1] crowded ]", arrive = black_box(2.0), accuracy $accuracy, order $order
        ));
        println!("| {:e} | {} | {value:.7} | {time:.4} |", $accuracy, $order);
    })*};
}

macro_rules! file_system {
    ($servers:literal, $accuracy:literal, $window:literal) => {
        file_system!($servers, $accuracy, $window: 1, 2, 12)
    };
    ($servers:literal, $accuracy:literal, $window:literal: $($order:literal),*) => {$({
        let (min_time, min) = file_system!("min", $servers, $accuracy, $window, $order);
        let (max_time, max) = file_system!("max", $servers, $accuracy, $window, $order);
        println!(
            "| {} | {:e} | {} | {} | {min:.7} | {max:.7} | {min_time:.4} | {max_time:.4} |",
            $servers, $accuracy, $window, $order
        );
    })*};
    ($best:literal, $servers:literal, $accuracy:literal, $window:literal, $order:literal) => {
        seconds(|| pmc_macros::verify!(
            "models/file_system.ma", concat!("P", $best, "=? [ F", $window, " available ]"),
            crash = black_box(0.1), const Ncs = $servers, accuracy $accuracy, order $order
        ))
    };
}

pub fn run() {
    println!("A polling system of 2,028 states:\n");
    println!("| accuracy | highest order | value | seconds |\n| --- | --- | --- | --- |");
    polling!(1e-2: 1, 2, 12);
    polling!(1e-6: 2, 12);

    // The rows of Table 1 of Hatefi and Hermanns.
    println!("\nA file system of 1,706 states with 10 servers, and of 7,446 with 20:\n");
    println!(
        "| servers | accuracy | interval | highest order | min | max | seconds, min | seconds, max |"
    );
    println!("{}|", "| --- ".repeat(8));
    file_system!(10, 1e-3, "[0,0.1]");
    file_system!(10, 1e-3, "[0,0.4]");
    file_system!(10, 1e-4, "[0,0.1]");
    file_system!(10, 1e-4, "[0.01,0.04]");
    file_system!(20, 1e-4, "[0,0.01]");
    file_system!(20, 1e-5, "[0.005,0.015]");
}
