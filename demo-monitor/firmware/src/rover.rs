//! The manual's rover: it learns how often it sinks, solves again after each trip, and changes its route.

use core::hint::black_box;

use crate::Bench;

mod model {
    include!(concat!(env!("OUT_DIR"), "/rover.rs"));
}

use model::{Action, Event, Given, Monitor, Params, Policy, State, moves};

const START: State = State { x: 0, y: 0 };
const TRIPS: u32 = 60;

/// The sand is firm on the first trips, and then soft.
struct Ground {
    trip: u32,
    noise: u32,
}

impl Ground {
    fn gives_way(&mut self) -> bool {
        self.noise = self.noise.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        self.noise >> 24 < if self.trip < TRIPS / 3 { 12 } else { 140 }
    }
}

pub fn rover(bench: &mut impl Bench) {
    let (monitor, ground) = (&mut Monitor::new(Given {}), &mut Ground { trip: 0, noise: 1 });
    let mut last = None;
    // It starts out trusting the sand. A rover that never tried it would learn nothing.
    (0..20).for_each(|_| monitor.observe(Event::NotSink));
    for trip in 0..TRIPS {
        let Ok(policy) = &moves::policy(&monitor.estimate()) else { return };
        let Ok(first) = policy.action(&START) else { return };
        if core::mem::replace(&mut last, first) != first {
            bench.value(
                if first == Some(Action::East) { "east_from_trip" } else { "north_from_trip" },
                trip,
            );
        }
        ground.trip = trip;
        drive(policy, monitor, ground);
    }
    bench.value("moves", moves::value(&monitor.estimate()).to_bits());
    for sink in [0.0, 0.1, 0.26, 0.5, 1.0] {
        bench.cost("policy", 10, || _ = black_box(moves::policy(black_box(&Params { sink }))));
    }
    if let Ok(policy) = &moves::policy(&monitor.estimate()) {
        bench.cost("action", 100, || _ = black_box(policy.action(black_box(&START))));
    }
}

/// One trip. Each move from sand is an event.
fn drive(policy: &Policy, monitor: &mut Monitor, ground: &mut Ground) {
    let mut at = START;
    loop {
        let next = match policy.action(&at) {
            Ok(Some(Action::East)) => State { x: at.x.wrapping_add(1), ..at },
            Ok(Some(Action::North)) => State { y: 1, ..at },
            Ok(Some(Action::South)) => State { y: 0, ..at },
            _ => return,
        };
        let is_sand = at.y == 0 && (1..3).contains(&at.x);
        let sinks = is_sand && ground.gives_way();
        if is_sand {
            monitor.observe(if sinks { Event::Sink } else { Event::NotSink });
        }
        at = if sinks { START } else { next };
    }
}
