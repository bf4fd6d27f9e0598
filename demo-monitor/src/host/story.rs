//! The run as a table, with a line for each thing that happens.

use demo_monitor::TRIES;
use demo_monitor::model::{Evidence, Setting, frugal, reliable};
use demo_monitor::simulation::OBSTRUCTED;

use crate::Review;

const ROW_EVERY: u32 = 500;

pub fn tell(reviews: &[Review]) -> String {
    let mut lines = vec![
        "A sensor node must drop at most 1% of its readings, and spend at most 5 mJ on each.\n"
            .to_owned(),
        "reading   loss  dropped  (99% confidence)  reliable     energy  frugal".to_owned(),
    ];
    for (review, next) in reviews.iter().zip(reviews.iter().skip(1).chain(reviews.last())) {
        let adapts = review.node.setting != next.node.setting;
        if review.reading % ROW_EVERY == 0 || review.reading == 50 || adapts {
            lines.push(row(review));
        }
        if review.reading == OBSTRUCTED {
            lines.push("\n  The link degrades. Nobody tells the node.\n".into());
        }
        if adapts {
            lines.extend(adaptation(review, next.node.setting));
        }
    }
    lines.join("\n") + "\n"
}

fn row(Review { reading, node, status }: &Review) -> String {
    let (estimate, (low, high)) = (node.monitor.estimate(), node.monitor.confidence());
    let (least, most) = reliable::bounds(&low, &high, &node.setting);
    let word = |evidence| match evidence {
        Evidence::Holds => "holds",
        Evidence::Violated => "VIOLATED",
        Evidence::NotEnough => "not sure",
    };
    format!(
        "{reading:>7} {:>5.1}% {:>7.2}%  {:>5.2}% to {:>5.2}%  {:<10} {:>5.2} mJ  {}",
        100.0 * estimate.loss,
        100.0 * reliable::value(&estimate, &node.setting),
        100.0 * least,
        100.0 * most,
        word(status.reliable),
        frugal::value(&estimate, &node.setting),
        word(status.frugal),
    )
}

fn adaptation(Review { node, .. }: &Review, chosen: Setting) -> Vec<String> {
    let estimate = node.monitor.estimate();
    let slope = reliable::gradient(&estimate, &node.setting).loss;
    let mut lines = vec![format!(
        "\n  Each point of loss now drops {slope:.2}% more readings. The node weighs its settings:"
    )];
    lines.extend(Setting::all().map(|setting| {
        let remark = match () {
            () if setting == chosen => "safe, and the cheapest: chosen",
            () if setting.is_safe_for(&node.monitor) => "safe",
            () => "not shown to be safe",
        };
        let boosted = TRIES - setting.normal_tries;
        let (dropped, energy) = (100.0 * reliable::value(&estimate, &setting), frugal::value(&estimate, &setting));
        format!("    {boosted} of {TRIES} tries at full power: {dropped:>5.2}% dropped, {energy:.2} mJ  {remark}")
    }));
    lines.push(String::new());
    lines
}
