//! Measures false alarms and the delay of true ones, beside a check of the plain frequencies.
//!
//! `cargo run --release -p demo-monitor --example alarms`

use demo_monitor::Node;
use demo_monitor::model::{Event, Evidence, Params, reliable};
use demo_monitor::simulation::{Link, truth};

const RUNS: u32 = 1_000;
const READINGS: u32 = 2_000;
/// At normal power, the requirement holds up to a loss of 0.2951.
const BARELY_HOLDS: f32 = 0.294;
const HOLDS: f32 = 0.25;
const CLEAN: f32 = 0.1;

type Alarm = fn(&Node) -> bool;

fn by_monitor(node: &Node) -> bool {
    reliable::judge(&node.monitor, &node.setting) == Ok(Evidence::Violated)
}

fn by_frequencies(node: &Node) -> bool {
    let frequency = |event, other| {
        node.monitor.count(event) / (node.monitor.count(event) + node.monitor.count(other)).max(1.0)
    };
    let (busy, loss) =
        (frequency(Event::Busy, Event::NotBusy), frequency(Event::Loss, Event::NotLoss));
    !reliable::holds(&Params { busy, loss, ..node.monitor.estimate() }, &node.setting)
}

/// The first reading with an alarm, looking after each, once `settled` clean readings have passed.
fn first_alarm(
    seed: u32,
    memory: Option<u32>,
    settled: u32,
    loss: f32,
    alarm: Alarm,
) -> Option<u32> {
    let (mut node, mut link) = (Node::new().ok()?, Link::new(seed));
    node.monitor.set_memory(memory).ok()?;
    link.truth = Params { loss: CLEAN, ..truth(0) };
    for _ in 0..settled {
        node.send(&mut link);
    }
    link.truth.loss = loss;
    (1..=READINGS).find(|_| {
        node.send(&mut link);
        alarm(&node)
    })
}

fn main() {
    println!(
        "| check | memory | false alarms, loss {HOLDS} | loss {BARELY_HOLDS} | median delay, loss 0.4 | loss 0.6 |"
    );
    println!("| --- | --- | --- | --- | --- | --- |");
    for (name, alarm) in [("`judge`", by_monitor as Alarm), ("frequencies", by_frequencies)] {
        for memory in [None, Some(1_000), Some(200)] {
            let alarms = |settled, loss| {
                (0..RUNS).map(move |seed| first_alarm(seed, memory, settled, loss, alarm))
            };
            let [clear, close] = [HOLDS, BARELY_HOLDS]
                .map(|loss| 100.0 * alarms(0, loss).flatten().count() as f32 / RUNS as f32);
            let [slight, heavy] = [0.4, 0.6].map(|loss| {
                let mut delays: Vec<u32> = alarms(READINGS, loss).flatten().collect();
                delays.sort_unstable();
                delays.get(RUNS as usize / 2).map_or(format!("over {READINGS}"), u32::to_string)
            });
            let memory = memory.map_or("all".into(), |events| events.to_string());
            println!("| {name} | {memory} | {clear:.1}% | {close:.1}% | {slight} | {heavy} |");
        }
    }
}
