//! A chain as a dense matrix, solved by Gaussian elimination.

use num_traits::{One, Signed, Zero};

use super::{Exact, Value, indicator, not};

#[derive(Clone)]
pub struct Chain {
    pub matrix: Vec<Vec<Exact>>,
    pub state_rewards: Vec<Exact>,
    /// For leaving each state.
    pub step_rewards: Vec<Exact>,
}

impl Chain {
    pub fn each<T>(&self, of_state: impl FnMut(usize) -> T) -> Vec<T> {
        (0..self.matrix.len()).map(of_state).collect()
    }

    /// The expectation of `values` after one step.
    pub fn step(&self, values: &[Exact]) -> Vec<Exact> {
        let terms = |row: &Vec<Exact>| {
            row.iter().zip(values).filter(|pair| !pair.0.is_zero()).map(|(a, b)| a * b).sum()
        };
        self.matrix.iter().map(terms).collect()
    }

    /// The states with a path through `left` to `right`.
    fn can_reach(&self, left: &[bool], right: &[bool]) -> Vec<bool> {
        (0..self.matrix.len()).fold(right.to_vec(), |found, _| {
            let leads_on = |state: usize| {
                self.matrix[state]
                    .iter()
                    .zip(&found)
                    .any(|(edge, found)| *found && edge.is_positive())
            };
            self.each(|state| found[state] || (left[state] && leads_on(state)))
        })
    }

    fn can_reach_state(&self, target: usize) -> Vec<bool> {
        self.can_reach(&self.each(|_| true), &self.each(|state| state == target))
    }

    /// Solves `x = P x + earned` where `open` holds, and `x = fixed` elsewhere.
    fn solve(&self, open: &[bool], earned: &[Exact], fixed: &[Exact]) -> Vec<Exact> {
        let size = self.matrix.len();
        let mut rows = self.each(|row| {
            let mut entries = self.each(|column| {
                let own = if row == column { Exact::one() } else { Exact::zero() };
                if open[row] { own - &self.matrix[row][column] } else { own }
            });
            entries.push(if open[row] { earned[row].clone() } else { fixed[row].clone() });
            entries
        });
        for column in 0..size {
            let pivot = (column..size).find(|&row| !rows[row][column].is_zero()).unwrap();
            rows.swap(column, pivot);
            let unit: Vec<Exact> =
                rows[column].iter().map(|entry| entry / &rows[column][column]).collect();
            for row in rows.iter_mut().filter(|row| !row[column].is_zero()) {
                let factor = row[column].clone();
                row.iter_mut().zip(&unit).for_each(|(entry, unit)| *entry -= &factor * unit);
            }
            rows[column] = unit;
        }
        self.each(|row| rows[row][size].clone())
    }

    fn zeros(&self) -> Vec<Exact> {
        self.each(|_| Exact::zero())
    }

    pub fn until(&self, left: &[bool], right: &[bool]) -> Vec<Exact> {
        let hopeful = self.can_reach(left, right);
        self.solve(
            &self.each(|state| hopeful[state] && !right[state]),
            &self.zeros(),
            &indicator(right),
        )
    }

    pub fn earned_until(&self, earned: &[Exact], target: &[bool]) -> Vec<Value> {
        let reaches = self.until(&self.each(|_| true), target);
        let open = self.each(|state| reaches[state].is_one() && !target[state]);
        let values = self.solve(&open, earned, &self.zeros());
        self.each(|state| reaches[state].is_one().then(|| values[state].clone()))
    }

    /// Whether each state is in a closed class.
    fn recurrent(&self) -> Vec<bool> {
        let reaches = self.each(|target| self.can_reach_state(target));
        self.each(|state| {
            (0..reaches.len()).all(|other| !reaches[other][state] || reaches[state][other])
        })
    }

    pub fn total(&self, earned: &[Exact]) -> Vec<Value> {
        let (rate, values) =
            (self.long_run(earned), self.solve(&not(&self.recurrent()), earned, &self.zeros()));
        self.each(|state| rate[state].is_zero().then(|| values[state].clone()))
    }

    /// In a closed class, the average is the reward of a round trip over its length.
    pub fn long_run(&self, earned: &[Exact]) -> Vec<Exact> {
        let recurrent = self.recurrent();
        let average = |home: usize| {
            let returns = self.can_reach_state(home);
            let away = self.each(|state| recurrent[state] && returns[state] && state != home);
            let trip = |earned: &[Exact]| {
                &earned[home] + &self.step(&self.solve(&away, earned, &self.zeros()))[home]
            };
            trip(earned) / trip(&self.each(|_| Exact::one()))
        };
        let averages =
            self.each(|state| if recurrent[state] { average(state) } else { Exact::zero() });
        self.solve(&not(&recurrent), &self.zeros(), &averages)
    }
}
