//! A link that gets worse, and the node's life on it. The same seed gives the same bits anywhere.

use crate::model::{Evidence, Params};
use crate::{Attempt, Node, Power, Radio, Status};

pub const READINGS: u32 = 4_000;
/// The reading at which something comes between the node and its gateway.
pub const OBSTRUCTED: u32 = 1_500;
/// The node reviews its requirements after so many readings. It could after each, at more energy.
pub const REVIEW_EVERY: u32 = 10;

/// The true parameters, which the node never sees.
pub fn truth(reading: u32) -> Params {
    let (loss, boosted_loss) = if reading < OBSTRUCTED { (0.1, 0.01) } else { (0.55, 0.05) };
    Params { busy: 0.03, loss, boosted_loss }
}

/// A radio that draws its outcomes from a xorshift generator.
pub struct Link {
    pub truth: Params,
    random: u32,
}

impl Link {
    pub fn new(seed: u32) -> Self {
        Self { truth: truth(0), random: seed.wrapping_mul(0x9e37_79b9).rotate_left(16) | 1 }
    }

    fn happens(&mut self, probability: f32) -> bool {
        self.random ^= self.random << 13;
        self.random ^= self.random >> 17;
        self.random ^= self.random << 5;
        ((self.random >> 8) as f32) < probability * (1 << 24) as f32
    }
}

impl Radio for Link {
    fn attempt(&mut self, power: Power) -> Attempt {
        let loss = if power == Power::Normal { self.truth.loss } else { self.truth.boosted_loss };
        if self.happens(self.truth.busy) {
            Attempt::ChannelBusy
        } else if self.happens(loss) {
            Attempt::Lost
        } else {
            Attempt::Acknowledged
        }
    }
}

/// Runs the node's main loop. `review` sees the reading's number, the node and its status, before
/// the node acts on that. None if the monitor reports an error.
pub fn run(node: &mut Node, mut review: impl FnMut(u32, &Node, Status)) -> Option<()> {
    let mut link = Link::new(1);
    for reading in 1..=READINGS {
        link.truth = truth(reading);
        node.send(&mut link);
        if reading % REVIEW_EVERY == 0 {
            let status = node.status().ok()?;
            review(reading, node, status);
            if status.reliable == Evidence::Violated || status.frugal == Evidence::Violated {
                node.adapt();
            }
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{frugal, reliable};

    #[test]
    fn the_node_notices_adapts_and_never_claims_what_is_false_of_a_settled_link() {
        let (mut node, mut first_alarm, mut last) = (Node::new().unwrap(), None, None);
        let review = |reading, node: &Node, status: Status| {
            let holds = reliable::holds(&truth(reading), &node.setting);
            if status.reliable == Evidence::Violated {
                assert!(!holds, "a false alarm at {reading}");
                first_alarm.get_or_insert(reading);
            }
            let is_settled = !(OBSTRUCTED..OBSTRUCTED + 200).contains(&reading);
            assert!(!is_settled || holds || status.reliable != Evidence::Holds, "at {reading}");
            last = Some(status);
        };
        run(&mut node, review).unwrap();
        assert!((OBSTRUCTED..OBSTRUCTED + 1_000).contains(&first_alarm.unwrap()));
        assert_eq!(last, Some(Status { reliable: Evidence::Holds, frugal: Evidence::Holds }));
        let end = truth(READINGS);
        assert!(reliable::holds(&end, &node.setting) && frugal::holds(&end, &node.setting));
    }
}
