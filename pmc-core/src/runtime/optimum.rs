//! The best or worst value without a time bound, by optimistic value iteration (Hartmanns and Kaminski).
//!
//! Iterating from 0 gives a lower bound. A guess just above it is an upper bound once a sweep raises
//! none of its entries. Both sweeps round away from the true value, so neither needs luck. Where a
//! weight is an interval, each takes the end that serves it, as robust value iteration does (Iyengar).

use super::Real;
use super::matrix::{Index, Matrix, attempt, fill, take};
use super::number::{Numeric, read};
use super::transient::MAX_WORK;
use super::uniform::{EACH_STEP, HEADROOM, NEGLIGIBLE, highest};

/// What a guess adds for all that underflows.
const FLOOR: Real = NEGLIGIBLE / Real::EPSILON;

#[derive(Clone, Copy, Debug)]
pub struct Optimum<'a, I> {
    /// A row for each choice, with those of a state side by side. Weights are probabilities.
    pub matrix: Matrix<'a, I>,
    /// The state of each row.
    pub owners: &'a [I],
    /// For each row, the weight that its choice gains at once.
    pub gains: &'a [I],
    /// The same for its chance of an end without a gain.
    pub losses: &'a [I],
    pub states: usize,
    /// The values of so many states, from the first on, are wanted.
    pub outputs: usize,
    pub maximises: bool,
    /// Whether a gain is the chance of an end that is worth 1, or a reward.
    pub is_probability: bool,
    /// The error: absolute up to a value of 1, and relative above.
    pub accuracy: Real,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
}

/// A row with all that belongs to it.
struct Choice<'a, I> {
    state: u32,
    gain: I,
    loss: I,
    edges: &'a [[I; 2]],
}

impl<I: Index> Optimum<'_, I> {
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        attempt(self.outputs, scratch, |results, memory| self.solve(weights, results, memory));
    }

    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<Real> {
        let (lower, upper) = (take(&mut memory, self.states)?, take(&mut memory, self.states)?);
        // Without an edge that may be missing, a cycle could have no way out.
        let is_usable = |(low, high): (Real, Real)| high.is_finite() && (low > 0.0 || high < FLOOR);
        weights.iter().all(|weight| is_usable(weight.ends())).then_some(())?;
        let rounding = (self.matrix.degree() as Real + EACH_STEP) * Real::EPSILON;
        let size = (self.matrix.edges.len() as u64).saturating_add(self.matrix.rows() as u64);
        let (most_sweeps, mut sweeps) = (MAX_WORK / 32 / size.max(1), 0_u64);
        // These only steer the guesses. The test below is what makes one a bound.
        let (mut tolerance, mut slack) = (self.accuracy / 16.0, 1.0 / 64.0);
        lower.fill(N::exact(0.0));
        loop {
            let mut settle = |values: &mut [N], rounding: Real| {
                while self.sweep(weights, values, rounding) > tolerance {
                    sweeps = Some(sweeps.saturating_add(1)).filter(|&count| count < most_sweeps)?;
                }
                Some(())
            };
            settle(lower, -rounding)?;
            fill(upper, lower.iter().copied());
            settle(upper, rounding)?;
            let largest = upper.iter().fold(1.0, |most: Real, value| most.greatest(value.ends().0));
            // The fourth guess and the later ones give way, as they must where rounding adds up.
            let width = slack.greatest(1.0) * (0.25 * self.accuracy / largest).greatest(rounding);
            (width < 0.5).then_some(())?;
            for value in upper.iter_mut() {
                *value = N::exact(value.ends().0 * (1.0 + width) + FLOOR);
            }
            if (0..sweeps.saturating_add(self.states as u64))
                .any(|_| self.sweep(weights, upper, rounding) == 0.0)
            {
                let bounds = lower.iter().zip(&*upper);
                fill(results, bounds.map(|(low, high)| self.enclose(low.ends().0, high.ends().0)));
                // Any value that is not NaN has this error.
                return Some(
                    HEADROOM * self.accuracy * highest(results.iter().copied()).greatest(1.0),
                );
            }
            sweeps = Some(sweeps.saturating_mul(2)).filter(|&count| count < most_sweeps)?;
            (tolerance, slack) = ((tolerance / 1_024.0).greatest(4.0 * rounding), 8.0 * slack);
        }
    }

    /// Allows for the error of the weights. A value is a ratio of two polynomials with positive
    /// coefficients and degree 1 in the row of each state (O'Cinneide).
    fn enclose<N: Numeric>(&self, low: Real, high: Real) -> N {
        let error = 2.0 * HEADROOM * self.states as Real * self.input_error + 2.0 * Real::EPSILON;
        let value = (0.5 * (low + high)).least(2.0 * low);
        let (low, high) = ((low - low * error).greatest(0.0), high / (1.0 - error).greatest(0.0));
        let is_accurate = (high - value).greatest(value - low) <= self.accuracy * low.greatest(1.0);
        N::near(if is_accurate { value } else { Real::NAN }, low, high)
    }

    /// Updates every state, upward or downward by `rounding`. Gives the largest relative rise.
    fn sweep<N: Numeric>(&self, weights: &[N], values: &mut [N], rounding: Real) -> Real {
        let (mut rise, mut best): (Real, Option<Real>) = (0.0, None);
        let mut choices = self.choices().peekable();
        while let Some(choice) = choices.next() {
            let own = self.weigh(&choice, weights, values, rounding > 0.0);
            let value = match best {
                Some(best) if self.maximises => best.greatest(own),
                Some(best) => best.least(own),
                None => own,
            };
            best = Some(value)
                .filter(|_| choices.peek().is_some_and(|next| next.state == choice.state));
            if let Some(place) = values.get_mut(choice.state as usize).filter(|_| best.is_none()) {
                let (old, new) = (place.ends().0, value + (value + NEGLIGIBLE) * rounding);
                rise = if new > old { rise.greatest((new - old) / (new + FLOOR)) } else { rise };
                *place = N::exact(new.greatest(0.0));
            }
        }
        rise
    }

    #[inline]
    fn choices(&self) -> impl Iterator<Item = Choice<'_, I>> {
        let rows = self.owners.iter().zip(self.gains).zip(self.losses).zip(self.matrix.each_row());
        rows.map(|(((&state, &gain), &loss), edges)| Choice {
            state: state.into(),
            gain,
            loss,
            edges,
        })
    }

    /// The value of a choice. The part of a weight that is in doubt leads to its target, or stays in
    /// the state, whichever is higher for the `upper` bound, or lower for the other.
    #[inline]
    fn weigh<N: Numeric>(
        &self,
        choice: &Choice<I>,
        weights: &[N],
        values: &[N],
        upper: bool,
    ) -> Real {
        let own = read(values, choice.state).ends().0;
        let add = |(sum, total): (Real, Real), (weight, value): (I, Real)| {
            let (low, high) = read(weights, weight.into()).ends();
            let either = if upper { value.greatest(own) } else { value.least(own) };
            // One addition for each edge, which is what `rounding` allows for.
            let term = if high > low { low * value + (high - low) * either } else { low * value };
            (sum + term, total + high)
        };
        let gain = match read(weights, choice.gain.into()).ends() {
            _ if self.is_probability => add((0.0, 0.0), (choice.gain, 1.0)),
            (low, high) => (if upper { high } else { low }, 0.0),
        };
        let onward = |&[target, weight]: &[I; 2]| (weight, read(values, target.into()).ends().0);
        let (sum, total) = choice.edges.iter().map(onward).fold(add(gain, (choice.loss, 0.0)), add);
        sum / total
    }
}
