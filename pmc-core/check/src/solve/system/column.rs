//! What an entry of a system stands for: a state, an exit or a payoff.
//!
//! States and exits take probability or rate; payoffs are earned on the way. Columns sort in that
//! order. They are packed into 32 bits, since elimination compares them in its innermost loop, and only
//! this file knows how.

use std::fmt;

use pmc_base::graph::{StateId, Target};

/// A state, an exit or a payoff.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Column(u32);

const FIRST_EXIT: u32 = 1 << 30;
const FIRST_KEPT: u32 = FIRST_EXIT + 2;
const FIRST_PAYOFF: u32 = 1 << 31;
const FIRST_SPARE: u32 = FIRST_PAYOFF + 5;

/// The exit to the target.
pub const YES: Column = Column(FIRST_EXIT);
/// The exit to where the target cannot be reached. Trapped mass ends here too.
pub const NO: Column = Column(FIRST_EXIT + 1);
/// The reward of a visit.
pub const REWARD: Column = Column(FIRST_PAYOFF);
/// The duration of a visit.
pub const TIME: Column = Column(FIRST_PAYOFF + 1);
/// The long-run average reward of the mass that is trapped.
pub const GAIN: Column = Column(FIRST_PAYOFF + 2);
/// The value of a state before the first of a bounded number of steps.
pub const START: Column = Column(FIRST_PAYOFF + 3);
/// The value of a state at the end, if a reward has passed its bound.
pub const BEYOND: Column = Column(FIRST_PAYOFF + 4);

impl Column {
    /// The exit to a state that a solver keeps out of the system. `state` is its number among the kept
    /// states.
    pub fn kept(state: StateId) -> Self {
        debug_assert!(state.index() < (FIRST_PAYOFF - FIRST_KEPT) as usize);
        Self(FIRST_KEPT + state.index() as u32)
    }

    /// The inverse of [`Self::kept`]. `None` for any other kind of column.
    pub fn as_kept(self) -> Option<StateId> {
        (FIRST_KEPT..FIRST_PAYOFF)
            .contains(&self.0)
            .then(|| StateId::new((self.0 - FIRST_KEPT) as usize))
    }

    /// An extra payoff column. The solver that makes it keeps its meaning at `place` in a list.
    pub fn spare(place: usize) -> Self {
        debug_assert!(place <= (u32::MAX - FIRST_SPARE) as usize);
        Self(FIRST_SPARE + place as u32)
    }

    /// The inverse of [`Self::spare`]. `None` for any other kind of column.
    pub fn as_spare(self) -> Option<usize> {
        self.0.checked_sub(FIRST_SPARE).map(|place| place as usize)
    }

    #[inline(always)]
    pub fn is_state(self) -> bool {
        self.0 < FIRST_EXIT
    }

    /// Whether the column is a state or an exit, so that its entries are probabilities or rates.
    #[inline(always)]
    pub fn takes_mass(self) -> bool {
        self.0 < FIRST_PAYOFF
    }
}

impl From<StateId> for Column {
    #[inline(always)]
    fn from(state: StateId) -> Self {
        debug_assert!(state.index() < FIRST_EXIT as usize);
        Self(state.index() as u32)
    }
}

impl PartialEq<StateId> for Column {
    #[inline(always)]
    fn eq(&self, state: &StateId) -> bool {
        self.0 == Self::from(*state).0
    }
}

impl Target for Column {
    #[inline(always)]
    fn state(self) -> Option<StateId> {
        if self.is_state() { Some(StateId::new(self.0 as usize)) } else { None }
    }
}

impl fmt::Debug for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.state(), self.as_kept(), self.as_spare()) {
            (Some(state), ..) => write!(f, "{state:?}"),
            (_, Some(state), _) => write!(f, "kept({state:?})"),
            (.., Some(place)) => write!(f, "spare({place})"),
            _ if self.takes_mass() => f.write_str(["YES", "NO"][(self.0 - FIRST_EXIT) as usize]),
            _ => f.write_str(
                ["REWARD", "TIME", "GAIN", "START", "BEYOND"][(self.0 - FIRST_PAYOFF) as usize],
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_column_is_of_one_kind_and_the_kinds_sort_in_order() {
        let state = StateId::new(3);
        let columns =
            [state.into(), YES, NO, Column::kept(state), REWARD, BEYOND, Column::spare(3)];
        assert!(columns.is_sorted());
        let kinds = columns.map(|c| (c.state(), c.as_kept(), c.as_spare(), c.takes_mass()));
        let exit = (None, None, None, true);
        let payoff = (None, None, None, false);
        let inner = (Some(state), None, None, true);
        let kept = (None, Some(state), None, true);
        assert_eq!(kinds, [inner, exit, exit, kept, payoff, payoff, (None, None, Some(3), false)]);
    }
}
