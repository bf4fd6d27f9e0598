//! The whole demo: the node's life on the simulated link, and then what each of its steps costs.

use core::hint::black_box;

use demo_monitor::model::{Event, frugal, reliable};
use demo_monitor::{Node, Status, simulation};

use crate::Bench;

// Each stage is a function of its own, so that their stack frames do not add up.
pub fn node(bench: &mut impl Bench) {
    let Ok(node) = &mut Node::new() else { return };
    let Some(digest) = life(node) else { return };
    bench.value("reviews", digest);
    bench.value("bound", highest_risk(node).to_bits());
    bench.value("restored", survives_a_restart(node).into());
    at_the_estimate(bench, node);
    bench.cost("judge", 10, || {
        _ = black_box(reliable::judge(black_box(&node.monitor), black_box(&node.setting)))
    });
    bench.cost("judge_energy", 10, || {
        _ = black_box(frugal::judge(black_box(&node.monitor), black_box(&node.setting)))
    });
    bench.cost("observe", 100, || node.monitor.observe(black_box(Event::NotBusy)));
}

#[inline(never)]
fn life(node: &mut Node) -> Option<u32> {
    let mut digest = 0;
    simulation::run(node, |_, node, status| digest = digested(digest, node, status))?;
    Some(digest)
}

/// Folds the numbers of a review into one word.
#[inline(never)]
fn digested(digest: u32, node: &Node, status: Status) -> u32 {
    let (estimate, (low, high)) = (node.monitor.estimate(), node.monitor.confidence());
    let numbers = [
        reliable::value(&estimate, &node.setting),
        frugal::value(&estimate, &node.setting),
        low.loss,
        high.loss,
        node.setting.normal_tries as f32,
    ];
    let words =
        numbers.map(f32::to_bits).into_iter().chain([status.reliable as u32, status.frugal as u32]);
    words.fold(digest, |digest, word| (digest ^ word).wrapping_mul(0x0100_0193).rotate_left(5))
}

#[inline(never)]
fn highest_risk(node: &Node) -> f32 {
    let (low, high) = node.monitor.confidence();
    reliable::bounds(&low, &high, &node.setting).1
}

#[inline(never)]
fn at_the_estimate(bench: &mut impl Bench, node: &Node) {
    let estimate = node.monitor.estimate();
    bench.value("slope", reliable::gradient(&estimate, &node.setting).loss.to_bits());
    bench.cost("holds", 100, || {
        _ = black_box(reliable::holds(black_box(&estimate), black_box(&node.setting)))
    });
}

#[inline(never)]
fn survives_a_restart(node: &mut Node) -> bool {
    let saved = node.monitor.save();
    node.monitor.restore(black_box(&saved)).is_ok() && node.monitor.save() == saved
}
