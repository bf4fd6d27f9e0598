//! Where a search goes on from a cell: to a face of it, to its halves, or to points that are worth trying.

use pmc_runtime::number::interval::Interval;

use super::form::Form;
use super::region::{Cell, is_open};
use super::search::{BoxSearch, Case};
use super::sloped::ZERO;

impl BoxSearch<'_> {
    /// Shrinks each side to one of its ends, where that move raises none of `falling` and lowers
    /// none of `rising`. If the cell has a witness or an optimum, then so has that face. Returns
    /// `None` if no side moves.
    pub fn monotone_face(
        &self,
        cell: &[Interval],
        cases: &[Case],
        [falling, rising]: [&[&Form]; 2],
    ) -> Option<Cell> {
        if !self.program.has_true_slopes {
            return None;
        }
        let mut face = cell.to_vec();
        let is_free = |&&param: &&usize| {
            self.region.cut(cell, param).is_some()
                && !cases.iter().any(|case| case.tied.contains(&param))
        };
        for &param in self.region.ranged.iter().filter(is_free) {
            let suits = |&upward: &bool| {
                falling.iter().all(|form| form.never_falls(param, !upward))
                    && rising.iter().all(|form| form.never_falls(param, upward))
            };
            if let Some(upward) = [false, true].into_iter().find(suits) {
                face[param] = self.region.end(cell[param], param, upward);
            }
        }
        (face != cell).then_some(face)
    }

    /// Like `split`, but the parameters of the case splits get a vote too. The forms of a case also
    /// cover points outside the case, and smaller cells have fewer of those.
    pub fn split_cases<'f>(
        &self,
        cell: &[Interval],
        cases: &[Case],
        forms: impl Iterator<Item = &'f Form>,
    ) -> Option<[Cell; 2]> {
        let mut tied = Form::constant(ZERO, cell.len());
        if cases.iter().any(|case| case.has_ratio) {
            // The weights of a split ratio have no slopes to vote with, so the widest side is cut.
            for &param in &self.program.params {
                tied.slopes[param] = Interval::UNKNOWN;
            }
            return self.split(cell, [&tied].into_iter());
        }
        for &param in cases.iter().flat_map(|case| &case.tied) {
            tied.slopes[param] = Interval::UNKNOWN;
        }
        let mut all: Vec<&Form> = forms.collect();
        all.push(&tied);
        self.split(cell, all.into_iter())
    }

    /// Cuts the side along which the forms can change most. None if every side that matters is too narrow.
    pub fn split<'f>(
        &self,
        cell: &[Interval],
        forms: impl Iterator<Item = &'f Form>,
    ) -> Option<[Cell; 2]> {
        let sides: Vec<usize> = self
            .region
            .ranged
            .iter()
            .copied()
            .filter(|&param| self.region.cut(cell, param).is_some())
            .collect();
        let mut scores = vec![0.0; sides.len()];
        let mut vote = |weights: Vec<f64>| {
            let total: f64 = weights.iter().sum();
            if total > 0.0 && total.is_finite() {
                for (score, weight) in scores.iter_mut().zip(weights) {
                    *score += weight / total;
                }
            }
        };
        let widths = |matters: &dyn Fn(usize) -> bool| {
            let width =
                |&param: &usize| if matters(param) { self.region.share(cell, param) } else { 0.0 };
            sides.iter().map(width).collect::<Vec<_>>()
        };
        for form in forms {
            let is_steep = |param: usize| !form.slopes[param].size().is_finite();
            vote(if sides.iter().copied().any(is_steep) {
                widths(&is_steep)
            } else {
                sides.iter().map(|&param| form.slopes[param].size()).collect()
            });
        }
        if !self.program.has_true_slopes {
            vote(widths(&|param| self.program.params.contains(&param)));
        }
        let best = sides
            .iter()
            .zip(scores)
            .rev()
            .filter(|side| side.1 > 0.0)
            .max_by(|a, b| a.1.total_cmp(&b.1));
        self.region.halves(cell, *best?.0)
    }

    /// The corner at which the forms seem highest, or lowest. A side on which they have no slope
    /// gets a pseudo-random end.
    pub fn corner<'f>(
        &self,
        cell: &[Interval],
        forms: impl Iterator<Item = &'f Form> + Clone,
        is_highest: bool,
    ) -> Vec<f64> {
        // Fibonacci hashing, for bits that differ from one cell to the next.
        let turn = self.work.done().wrapping_mul(0x9e37_79b9_7f4a_7c15).reverse_bits();
        let end = |(param, side): (usize, &Interval)| {
            let mut slopes =
                forms.clone().map(|form| form.slopes[param].low + form.slopes[param].high);
            let rises = slopes
                .find(|slope| slope.abs() > 0.0)
                .map_or(turn >> (param % 32) & 1 == 1, |slope| slope > 0.0);
            if rises == is_highest { side.high } else { side.low }
        };
        let mut point: Vec<f64> = cell.iter().enumerate().map(end).collect();
        self.region.clamp(&mut point);
        point
    }

    /// The centre of the ranges, and their corners if those are few.
    pub fn starting_points(&self) -> Vec<Vec<f64>> {
        const MAX_SIDES: usize = 4;
        let centre = self.region.centre(&self.region.whole);
        let sides: Vec<usize> = self
            .program
            .params
            .iter()
            .copied()
            .filter(|&param| is_open(self.region.whole[param]))
            .collect();
        let corner = |bits: usize| {
            let mut point = centre.clone();
            for (place, &param) in sides.iter().enumerate() {
                point[param] = self.region.inner[param][bits >> (place % MAX_SIDES) & 1];
            }
            point
        };
        (0..1 << sides.len().min(MAX_SIDES)).map(corner).chain([centre.clone()]).collect()
    }
}
