//! How much each step counts, from the Poisson distribution of the ticks.
//!
//! Everything comes in pairs. The values at the end count by the chance that a step is the last, and the
//! gains by the chance that another follows it.

use pmc_runtime::timed::transient::geometric;
use pmc_runtime::timed::uniformisation::{NEGLIGIBLE, Poisson};

pub struct Ticks {
    /// Fewer than this have a negligible chance.
    first: u64,
    /// From there on: the chance of so many, the chance of more, and the sum of that from the next on.
    table: Vec<[f64; 3]>,
    /// A bound on the relative error of those.
    pub error: f64,
    /// A bound on what the negligible ticks, at both ends, add to either kind of weight.
    pub negligible: f64,
}

impl Ticks {
    pub fn new(rate: f64) -> Self {
        let mut poisson = Poisson::new(rate);
        let first = poisson.ticks;
        let mut table = Vec::new();
        let (tail, mean) = loop {
            table.push([poisson.advance(), 0.0, 0.0]);
            if let Some(tail) = poisson.tail(NEGLIGIBLE) {
                break tail;
            }
        };
        let mut more = 0.0;
        let mut later = 0.0;
        for entry in table.iter_mut().rev() {
            *entry = [entry[0] / poisson.total, more, later];
            (more, later) = (more + entry[0], later + more);
        }
        // A weight is two roundings from the last, also in the total, and is then added up three times.
        let error = 4.0 * table.len() as f64 * f64::EPSILON;
        Self { first, table, error, negligible: (tail + poisson.head()) * mean }
    }

    /// No later step counts.
    pub fn last(&self) -> u64 {
        self.first + self.table.len() as u64 - 1
    }

    fn entry(&self, step: u64) -> [f64; 3] {
        match step.checked_sub(self.first) {
            Some(place) => self.table.get(place as usize).copied().unwrap_or([0.0; 3]),
            None => {
                [0.0, 1.0, (self.first - step - 1) as f64 + self.table[0][1] + self.table[0][2]]
            }
        }
    }

    pub fn weights(&self, step: u64) -> [f64; 2] {
        let [last, more, _] = self.entry(step);
        [last, more]
    }

    /// The sums of the weights of all later steps.
    pub fn after(&self, step: u64) -> [f64; 2] {
        let [_, more, later] = self.entry(step);
        [more, later]
    }

    /// The sums of the weights from `step` on, each times `ratio` once more than the last.
    pub fn from(&self, step: u64, ratio: f64) -> [f64; 2] {
        let (mut power, before) = geometric(ratio, self.first.saturating_sub(step));
        (step.max(self.first)..=self.last()).fold([0.0, before], |sums, step| {
            let weights = self.weights(step);
            let sums = [0, 1].map(|kind| sums[kind] + power * weights[kind]);
            power *= ratio;
            sums
        })
    }
}
