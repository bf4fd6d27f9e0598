//! How much each step of uniformisation counts, from the Poisson distribution of the number of ticks N.
//!
//! Weights come in pairs. At step k, the values at the end are weighted by P(N = k), and the gains by P(N >
//! k).

use pmc_runtime::timed::transient::geometric;
use pmc_runtime::timed::uniformisation::{NEGLIGIBLE, Poisson};

/// In a pair, the index of the part for the values at the end.
pub const END: usize = 0;
/// In a pair, the index of the part for the gains.
pub const GAINS: usize = 1;

/// The Poisson weights of the steps.
pub struct Ticks {
    /// The least number of ticks whose probability is not negligible.
    first: u64,
    /// For each k from `first` on: P(N = k), P(N > k), and the sum of P(N > j) over all j > k.
    table: Vec<[f64; 3]>,
    /// A bound on the relative error of the entries of `table`.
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
            later += more;
            more += entry[0];
        }
        // Each weight is two roundings away from the previous one, which also affects the total, and it then
        // goes through three sums.
        let error = 4.0 * table.len() as f64 * f64::EPSILON;
        Self { first, table, error, negligible: (tail + poisson.head()) * mean }
    }

    /// The last step whose weight is not negligible.
    pub fn last(&self) -> u64 {
        self.first + self.table.len() as u64 - 1
    }

    /// The entry of `table` for any step, also for one outside the table.
    fn entry(&self, step: u64) -> [f64; 3] {
        match step.checked_sub(self.first) {
            Some(place) => self.table.get(place as usize).copied().unwrap_or([0.0; 3]),
            None => {
                [0.0, 1.0, (self.first - step - 1) as f64 + self.table[0][1] + self.table[0][2]]
            }
        }
    }

    /// The weight of the values at the end, and the weight of the gains, at this step.
    pub fn weights(&self, step: u64) -> [f64; 2] {
        let [last, more, _] = self.entry(step);
        [last, more]
    }

    /// The sums of the weights of all later steps.
    pub fn after(&self, step: u64) -> [f64; 2] {
        let [_, more, later] = self.entry(step);
        [more, later]
    }

    /// The sums of the weights of all steps k from `step` on, each times `ratio` to the power k - `step`.
    pub fn from(&self, step: u64, ratio: f64) -> [f64; 2] {
        let (mut power, before) = geometric(ratio, self.first.saturating_sub(step));
        (step.max(self.first)..=self.last()).fold([0.0, before], |sums, step| {
            let weights = self.weights(step);
            let sums = [END, GAINS].map(|kind| sums[kind] + power * weights[kind]);
            power *= ratio;
            sums
        })
    }
}
