//! The mean-value form of a function over a box (Moore), and bounds on it under constraints.

use pmc_runtime::number::interval::Interval;

use super::sloped::ZERO;

/// Encloses a function on a box. At each point, the value is within `centre` plus the sum of each
/// slope times its parameter, where each parameter is scaled to run from -1 to 1.
#[derive(Clone, Debug)]
pub struct Form {
    pub range: Interval,
    pub centre: Interval,
    /// An enclosure of the scaled derivative in each parameter of the plan.
    pub slopes: Vec<Interval>,
}

impl Form {
    pub fn constant(range: Interval, params: usize) -> Self {
        Self { range, centre: range, slopes: vec![ZERO; params] }
    }

    pub fn negated(&self) -> Self {
        let negated = |x: &Interval| Interval { low: -x.high, high: -x.low };
        let slopes: Vec<_> = self.slopes.iter().map(negated).collect();
        Self { range: negated(&self.range), centre: negated(&self.centre), slopes }
    }

    pub fn minus(&self, constant: Interval) -> Self {
        Self { range: self.range.sub(constant), centre: self.centre.sub(constant), ..self.clone() }
    }

    /// Narrows `range` to what the centre and the slopes allow.
    pub fn tighten(&mut self) {
        self.range = self.range.within(self.spread());
    }

    /// The range that follows from the centre and the slopes alone.
    fn spread(&self) -> Interval {
        let reach = |slope: &Interval| Interval { low: -slope.size(), high: slope.size() };
        self.slopes.iter().map(reach).fold(self.centre, Interval::add)
    }

    fn is_finite(&self) -> bool {
        self.spread().size().is_finite()
    }

    /// A lower bound over the points at which no constraint is negative.
    ///
    /// Subtracting a multiple of a constraint only lowers the function there (Lagrangian duality). The
    /// best multiple cancels one slope, and the bound is then wrong only in the second order of the width.
    pub fn least_under<'a>(&self, constraints: impl Iterator<Item = &'a Self>) -> f64 {
        if !self.is_finite() {
            return self.range.low;
        }
        let mut best = self.clone();
        for constraint in constraints.filter(|constraint| constraint.is_finite()) {
            let factors = best.slopes.iter().zip(&constraint.slopes);
            let factors = factors.map(|(term, other)| term.middle() / other.middle());
            let relaxed = factors
                .filter(|factor| *factor > 0.0 && factor.is_finite())
                .map(|factor| best.less_by(constraint, Interval::exact(factor)));
            let candidate = relaxed.max_by(|a, b| a.range.low.total_cmp(&b.range.low));
            best = candidate
                .filter(|candidate| candidate.range.low > best.spread().low)
                .unwrap_or(best);
        }
        best.range.low.max(self.range.low)
    }

    /// The form of `self - factor * other`.
    fn less_by(&self, other: &Self, factor: Interval) -> Self {
        let less = |(term, other): (&Interval, &Interval)| term.sub(other.mul(factor));
        let mut form = Self {
            range: Interval::UNKNOWN,
            centre: less((&self.centre, &other.centre)),
            slopes: self.slopes.iter().zip(&other.slopes).map(less).collect(),
        };
        form.tighten();
        form
    }

    /// Whether the function never falls as `param` moves up (if `upward`) or down (if not).
    pub fn never_falls(&self, param: usize, upward: bool) -> bool {
        if upward { self.slopes[param].low >= 0.0 } else { self.slopes[param].high <= 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_constraint_raises_the_bound_to_the_linear_optimum() {
        let linear = |centre: f64, slopes: [f64; 2]| {
            let centre = Interval::exact(centre);
            let slopes = slopes.map(Interval::exact).into();
            let mut form = Form { range: Interval::UNKNOWN, centre, slopes };
            form.tighten();
            form
        };
        // The least of x + 2y with x + y >= 0 is at (1, -1).
        let objective = linear(0.0, [1.0, 2.0]);
        let constraint = linear(0.0, [1.0, 1.0]);
        assert_eq!(objective.least_under([].into_iter()), -3.0);
        assert_eq!(objective.least_under([&constraint].into_iter()), -1.0);
        assert_eq!(objective.least_under([&constraint.negated()].into_iter()), -3.0);
    }
}
