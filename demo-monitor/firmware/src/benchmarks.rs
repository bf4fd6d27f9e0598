//! Single checks: a small one beside a hand-written function, a large one, and one in continuous time.

use core::hint::black_box;

use crate::Bench;

mod relay {
    include!(concat!(env!("OUT_DIR"), "/relay.rs"));
}

mod chain {
    include!(concat!(env!("OUT_DIR"), "/chain.rs"));
}

mod tmr {
    include!(concat!(env!("OUT_DIR"), "/tmr.rs"));
}

const ROUNDS: u32 = 1_000;

/// Keeps the compiler from computing `check` ahead of time, or not at all.
fn call<P, R>(check: fn(&P) -> R, point: &P) -> R {
    black_box(black_box(check)(black_box(point)))
}

pub fn relay(bench: &mut impl Bench) {
    use relay::{Params, p1};
    let point = &Params { x: 0.01, y: 0.3, z: 0.002 };
    let by_hand = |p: &Params| p.y * p.z / (0.85 + 0.15 * p.z);
    bench.value("value", call(p1::value, point).to_bits());
    bench.value("holds", call(p1::holds, point).into());
    bench.value("check", call(p1::check, point).map_or(u32::MAX, |verdict| verdict as u32));
    bench.cost("by_hand", ROUNDS, || _ = call(by_hand, point));
    bench.cost("value_unchecked", ROUNDS, || _ = call(p1::value_unchecked, point));
    bench.cost("value", ROUNDS, || _ = call(p1::value, point));
    bench.cost("holds", ROUNDS, || _ = call(p1::holds, point));
    bench.cost("check", ROUNDS, || _ = call(p1::check, point));
}

pub fn chain(bench: &mut impl Bench) {
    use chain::{Params, p1};
    static POINT: Params = Params::from_array([0.07; 36]);
    bench.value("value", call(p1::value, &POINT).to_bits());
    bench.cost("value_unchecked", ROUNDS, || _ = call(p1::value_unchecked, &POINT));
    bench.cost("value", ROUNDS, || _ = call(p1::value, &POINT));
}

pub fn tmr(bench: &mut impl Bench) {
    use tmr::{Params, survives};
    for (name, hours) in [("10_hours", 10.0), ("1000_hours", 1_000.0)] {
        let point = &Params { lambda: 0.001, mu: 1.0, hours };
        bench.value(name, call(survives::value, point).to_bits());
        bench.value(name, call(survives::check, point).map_or(u32::MAX, |verdict| verdict as u32));
    }
    // The ends of the ranges, and points on the way at which the value is tiny.
    for lambda in [0.0, 1e-6, 0.001, 0.1] {
        for (mu, hours) in [0.0, 1.0, 2.0]
            .into_iter()
            .flat_map(|mu| [0.0, 1e-6, 0.44, 0.6, 10.0, 910.0, 1_000.0].map(|hours| (mu, hours)))
        {
            bench.cost("holds", 10, || _ = call(survives::holds, &Params { lambda, mu, hours }));
        }
    }
    let point = &Params { lambda: 0.1, mu: 2.0, hours: 1_000.0 };
    bench.cost("check", 10, || _ = call(survives::check, point));
}
