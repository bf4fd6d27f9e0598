//! LTL without an automaton, after Courcoubetis and Yannakakis: each temporal operator splits the
//! states of a chain by whether it will hold, and so becomes a state formula.

use std::fmt;

use num_traits::{One, Zero};

use super::{Chain, Exact, Formula, Value};

#[derive(Clone)]
pub enum Ltl {
    Among(Vec<usize>),
    Not(Box<Ltl>),
    And(Box<Ltl>, Box<Ltl>),
    Next(Box<Ltl>),
    Until(Box<Ltl>, Box<Ltl>),
    /// A text that is defined as this formula.
    Written(String, Box<Ltl>),
}

impl fmt::Display for Ltl {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Among(states) => write!(f, "({})", Formula::Among(states.clone())),
            Self::Not(inner) => write!(f, "(!{inner})"),
            Self::And(a, b) => write!(f, "({a} & {b})"),
            Self::Next(inner) => write!(f, "(X {inner})"),
            Self::Until(a, b) => write!(f, "({a} U {b})"),
            Self::Written(text, _) => write!(f, "({text})"),
        }
    }
}

/// A chain whose states also know some of their future.
pub struct Foresight {
    chain: Chain,
    /// For each state: which it was at first, and its probability at the start.
    origins: Vec<(usize, Exact)>,
    /// The truths of the operands that are waiting for their operator.
    operands: Vec<Vec<bool>>,
}

impl Foresight {
    /// Paths start in state 0.
    pub fn new(chain: &Chain, formula: &Ltl) -> Self {
        let origins = chain.each(|state| (state, super::fraction((state == 0).into(), 1)));
        let mut foresight = Self { chain: chain.clone(), origins, operands: Vec::new() };
        let truths = foresight.truths(formula);
        foresight.operands.push(truths);
        foresight
    }

    pub fn probability(&self) -> Exact {
        self.starts().map(|(_, chance)| chance).sum()
    }

    /// What the paths that satisfy the formula earn on average before a target. There must be some.
    pub fn earned_until(&self, earned: &[Exact], target: &[usize]) -> Value {
        let values = self.chain.earned_until(
            &self.chain.each(|state| earned[self.origins[state].0].clone()),
            &self.chain.each(|state| target.contains(&self.origins[state].0)),
        );
        let parts = self.starts().map(|(state, chance)| Some(values[state].as_ref()? * chance));
        Some(parts.sum::<Value>()? / self.probability())
    }

    fn starts(&self) -> impl Iterator<Item = (usize, &Exact)> {
        let all = self.origins.iter().map(|origin| &origin.1).enumerate();
        all.filter(|(state, chance)| self.operands[0][*state] && !chance.is_zero())
    }

    fn truths(&mut self, formula: &Ltl) -> Vec<bool> {
        match formula {
            Ltl::Among(states) => self.origins.iter().map(|own| states.contains(&own.0)).collect(),
            Ltl::Not(inner) => super::not(&self.truths(inner)),
            Ltl::Written(_, meaning) => self.truths(meaning),
            Ltl::And(a, b) => {
                let (a, b) = self.both(a, b);
                self.chain.each(|state| a[state] && b[state])
            }
            Ltl::Next(inner) => {
                let inner = self.truths(inner);
                self.split(&self.chain.step(&super::indicator(&inner)), |_, to, _| inner[to])
            }
            Ltl::Until(a, b) => {
                let (a, b) = self.both(a, b);
                self.split(&self.chain.until(&a, &b), |from, _, later| {
                    b[from] || (a[from] && later)
                })
            }
        }
    }

    fn both(&mut self, a: &Ltl, b: &Ltl) -> (Vec<bool>, Vec<bool>) {
        let a = self.truths(a);
        self.operands.push(a);
        let b = self.truths(b);
        (self.operands.pop().unwrap(), b)
    }

    /// By a formula with these `chances`, which `holds` by a step and by whether it holds after that.
    fn split(
        &mut self,
        chances: &[Exact],
        holds: impl Fn(usize, usize, bool) -> bool,
    ) -> Vec<bool> {
        let ways = chances.iter().enumerate().flat_map(|(state, chance)| {
            [(state, true, chance.clone()), (state, false, Exact::one() - chance)]
        });
        let ways: Vec<_> = ways.filter(|way| !way.2.is_zero()).collect();
        let row = |(from, now, given): &(usize, bool, Exact)| {
            let entry = |(to, later, chance): &(usize, bool, Exact)| {
                let edge = &self.chain.matrix[*from][*to];
                let fits = !edge.is_zero() && holds(*from, *to, *later) == *now;
                if fits { edge * chance / given } else { Exact::zero() }
            };
            ways.iter().map(entry).collect()
        };
        self.chain.matrix = ways.iter().map(row).collect();
        let origin = |(state, _, chance): &(usize, bool, Exact)| {
            (self.origins[*state].0, &self.origins[*state].1 * chance)
        };
        self.origins = ways.iter().map(origin).collect();
        for truths in &mut self.operands {
            *truths = ways.iter().map(|way| truths[way.0]).collect();
        }
        ways.iter().map(|way| way.1).collect()
    }
}
