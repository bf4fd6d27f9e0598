//! Finds the parts of a property's operators: their operands, paths, bounds and reward structures.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::checked::{Model, Rewards};
use super::expr::{Accrual, Expr, Measure, Path, Property, Query, Shape, Window};

impl Model {
    /// Whether anything needs the rewards of transitions: a property, or the conditions on a parameter.
    pub fn needs_transition_rewards(&self) -> bool {
        let used = used_rewards(&self.properties);
        let needs = |(structure, rewards): (usize, &Rewards)| {
            let mut on_moves = rewards.items.iter().filter(|item| item.moves.is_some());
            on_moves.any(|item| used.contains(&structure) || item.value.symbolic)
        };
        self.rewards.iter().enumerate().any(needs)
    }
}

/// The indices of the reward structures that `properties` refer to.
pub fn used_rewards(properties: &[Property]) -> BTreeSet<usize> {
    let mut pending: Vec<&Expr> = properties.iter().map(|property| &property.formula).collect();
    let mut used = BTreeSet::new();
    let mut seen = FxHashSet::default();
    while let Some(expr) = pending.pop() {
        for (query, _) in
            expr.queries().into_iter().filter(|(query, _)| seen.insert(Rc::as_ptr(query)))
        {
            let measure = query.measure().map(|measure| {
                if let Measure::Given(inner, _) = measure { &**inner } else { measure }
            });
            if let Some(Measure::Reward(structure, _)) = measure {
                used.extend(*structure);
            }
            let bound = query.path().and_then(|path| path.reward_bound.as_ref());
            used.extend(bound.map(|bound| bound.structure));
            pending.extend(query.operands());
        }
    }
    used
}

impl Query {
    /// The measure of a value or a threshold, without its `min` or `max`. `None` for any other
    /// query.
    pub fn measure(&self) -> Option<&Measure> {
        match self {
            Self::Value(measure) | Self::Bounded(measure, ..) => Some(measure.without_optimum()),
            _ => None,
        }
    }

    /// The path formula of an `E` or of an unconditional `P`.
    pub fn path(&self) -> Option<&Path> {
        match (self, self.measure()) {
            (Self::Exists(path), _) | (_, Some(Measure::Probability(path))) => Some(path),
            _ => None,
        }
    }

    /// The state formulas, bounds and thresholds directly inside the query.
    pub fn operands(&self) -> Vec<&Expr> {
        match self {
            Self::Initial | Self::Deadlock => Vec::new(),
            Self::Value(measure) => measure.operands(),
            Self::Bounded(measure, _, bound) => [measure.operands(), vec![bound]].concat(),
            Self::Exists(path) => path.operands(),
            Self::Filter { operand, states, .. } => vec![operand, states],
        }
    }
}

impl Measure {
    pub fn is_probability(&self) -> bool {
        match self {
            Self::Best(_, measure) | Self::Given(measure, _) => measure.is_probability(),
            _ => !matches!(self, Self::Reward(..)),
        }
    }

    /// Whether this is the probability of an until with a bound on time or steps.
    pub fn is_timed_until(&self) -> bool {
        matches!(self.without_optimum(), Self::Probability(Path { shape: Shape::Until(..), window, .. }) if window.is_bounded())
    }

    /// The measure without its `min` or `max`.
    fn without_optimum(&self) -> &Self {
        if let Self::Best(_, measure) = self { measure } else { self }
    }

    fn operands(&self) -> Vec<&Expr> {
        match self {
            Self::Best(_, measure) => measure.operands(),
            Self::Given(measure, condition) => [measure.operands(), condition.leaves()].concat(),
            Self::Reward(_, accrual) => accrual.operands(),
            Self::Probability(path) => path.operands(),
            Self::Steady(expr) => vec![expr],
        }
    }
}

impl Accrual {
    /// The instants that bound the accrual, earliest first.
    pub fn times(&self) -> Vec<&Expr> {
        match self {
            Self::Cumulative(end) | Self::Instantaneous(end) => vec![end],
            Self::Between(start, end) => vec![start, end],
            Self::Where(_, accrual) => accrual.times(),
            Self::Until(_) | Self::Satisfied(_) | Self::Total | Self::LongRun => Vec::new(),
        }
    }

    fn operands(&self) -> Vec<&Expr> {
        match self {
            Self::Satisfied(formula) => formula.leaves(),
            Self::Until(formula) | Self::Where(formula, _) => {
                [vec![formula], self.times()].concat()
            }
            _ => self.times(),
        }
    }
}

impl Path {
    fn operands(&self) -> Vec<&Expr> {
        let formulas = match &self.shape {
            Shape::Next(next) => vec![next],
            Shape::Until(left, right) => vec![left, right],
            Shape::Ltl(formula) => formula.leaves(),
        };
        formulas
            .into_iter()
            .chain(self.invariant.as_deref())
            .chain(self.windows().flat_map(|window| window.lower.iter().chain(&window.upper)))
            .collect()
    }

    /// The window on time or steps, and then the window on a reward if there is one.
    pub fn windows(&self) -> impl Iterator<Item = &Window> {
        std::iter::once(&self.window)
            .chain(self.reward_bound.iter().map(|reward_bound| &reward_bound.window))
    }
}
