//! Graph analysis at run time: the states whose values the graph decides, at a point where edges
//! may have vanished.
//!
//! These are the Prob0 and Prob1 precomputations (Baier and Katoen), each stated as a `Game` and
//! solved by sweeps that need no stack. Each also records the choices that win, so the states that
//! stay open get a policy under which no path is trapped among them.

use core::ops::Range;

use super::interval_weights::{float, set};
use super::process::{ChoiceRow, Pass, Workspace};
use crate::Real;
use crate::number::numeric::Numeric;
use crate::sparse::matrix::Index;

/// The mark of an open state that may still win the current game.
pub const UNDECIDED: Real = 1.0;
/// The mark of an open state that wins the current game.
pub const WON: Real = 2.0;
/// The mark of an open state that cannot win the current game.
pub const LOST: Real = 0.5;

/// What is measured, and so what a path is worth that stays among the open states for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    /// The probability of reaching the target. A path that never leaves the open states counts as
    /// 0.
    Reach,
    /// The probability of missing the target. A path that never leaves the open states counts as 1.
    Miss,
    /// The expected reward until the target. A path that never leaves the open states counts as
    /// infinite.
    Reward,
    /// The expected total reward. A path that never leaves the open states counts with what it
    /// earns.
    Total,
}

/// How a game can be won other than by reaching a closed state with a winning value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OtherWin {
    None,
    /// By earning a reward. If the win must be almost sure, by earning again and again.
    Earning,
    /// By staying among the open states for ever.
    Staying,
}

/// What a scheduler must do to win.
#[derive(Clone, Copy)]
pub struct Game {
    /// The game is won in a closed state whose value is in this inclusive range.
    pub ends: [Real; 2],
    pub other_win: OtherWin,
    /// Whether the game must be won with probability 1. Otherwise a positive probability is enough.
    pub is_almost_sure: bool,
    /// Whether only rows without a reward may be taken.
    pub is_free: bool,
}

impl Game {
    /// The game of reaching a value from `least` to `most` with positive probability.
    pub const fn path(least: Real, most: Real) -> Self {
        Self {
            ends: [least, most],
            other_win: OtherWin::None,
            is_almost_sure: false,
            is_free: false,
        }
    }

    /// The game of staying among the open states for ever. Its range of winning values is empty.
    pub const STAY: Self =
        Self { other_win: OtherWin::Staying, is_almost_sure: true, ..Self::path(1.0, 0.0) };
}

impl Aim {
    #[inline]
    pub fn is_probability(self) -> bool {
        matches!(self, Self::Reach | Self::Miss)
    }

    /// Whether a path that stays for ever, and earns nothing, has the highest value and not the lowest.
    #[inline]
    pub fn traps_are_high(self) -> bool {
        matches!(self, Self::Miss | Self::Reward)
    }

    /// The highest value that a state can have.
    #[inline]
    pub fn top(self) -> Real {
        if self.is_probability() { 1.0 } else { Real::INFINITY }
    }
}

impl<I: Index, N: Numeric> Pass<'_, I, N> {
    /// Closes the states whose value is 0 or infinite, and those that a scheduler would trap.
    #[inline(never)]
    pub fn close_decided(&self, aim: Aim, block: &Range<u32>, workspace: &mut Workspace<N>) {
        const INFINITE: Real = Real::INFINITY;
        let mut close = |game: Game, mark: Real, value: Real| {
            self.play(game, block, workspace);
            for state in block.clone() {
                let current = float(workspace.marks, state);
                if current == mark {
                    set(workspace.values, state, value);
                }
                set(
                    workspace.marks,
                    state,
                    if current == mark || current == 0.0 { 0.0 } else { UNDECIDED },
                );
            }
        };
        if self.maximises {
            let earns = Game { other_win: OtherWin::Earning, ..Game::STAY };
            if aim != Aim::Reach {
                close(if aim == Aim::Total { earns } else { Game::STAY }, WON, aim.top());
            }
            if !aim.is_probability() {
                close(Game::path(INFINITE, INFINITE), WON, INFINITE);
            }
            close(
                Game { other_win: OtherWin::Earning, ..Game::path(Real::MIN_POSITIVE, INFINITE) },
                LOST,
                0.0,
            );
        } else {
            let other_win = if aim.traps_are_high() { OtherWin::None } else { OtherWin::Staying };
            close(Game { ends: [0.0; 2], other_win, is_free: true, ..Game::STAY }, WON, 0.0);
            if aim != Aim::Reach {
                let is_almost_sure = !aim.is_probability();
                close(Game { is_almost_sure, ..Game::path(0.0, Real::MAX) }, LOST, aim.top());
            }
        }
    }

    /// Marks each `UNDECIDED` state as `WON` or `LOST`, and gives the winners their winning
    /// choices. The marks mean nothing if the budget of sweeps runs out.
    #[inline(never)]
    pub fn play(&self, game: Game, block: &Range<u32>, workspace: &mut Workspace<N>) {
        let losers = |workspace: &Workspace<N>| {
            block.clone().filter(|&state| float(workspace.marks, state) == LOST).count()
        };
        let replace = |workspace: &mut Workspace<N>, old: Real, new: Real| {
            for state in block.clone() {
                if float(workspace.marks, state) == old {
                    set(workspace.marks, state, new);
                }
            }
        };
        loop {
            let before = losers(workspace);
            while workspace.may_sweep() && self.attract(game, block, workspace) {}
            replace(workspace, UNDECIDED, LOST);
            // An almost sure win may have relied on a state that has lost since, so repeat until no
            // more states lose.
            if !game.is_almost_sure
                || game.other_win == OtherWin::Staying
                || losers(workspace) == before
                || workspace.sweeps == 0
            {
                return;
            }
            replace(workspace, WON, UNDECIDED);
        }
    }

    /// One sweep of the attractor computation. Returns whether any mark has changed.
    fn attract(&self, game: Game, block: &Range<u32>, workspace: &mut Workspace<N>) -> bool {
        let mut has_changed = false;
        for state in block.clone() {
            let old_mark = float(workspace.marks, state);
            // In a game of staying, a winner is checked again: it loses once it has no safe row.
            if old_mark != UNDECIDED && !(old_mark == WON && game.other_win == OtherWin::Staying) {
                continue;
            }
            let mut safe = self
                .process
                .rows(state)
                .filter(|&row| self.is_safe(game, row, workspace))
                .peekable();
            let is_lost = safe.peek().is_none();
            let mark = match safe.find(|&row| self.advances(game, row, workspace)) {
                Some(row) => {
                    set(workspace.policy, state, row.place as Real);
                    WON
                }
                None if is_lost => LOST,
                None => old_mark,
            };
            has_changed |= mark != old_mark;
            set(workspace.marks, state, mark);
        }
        has_changed
    }

    /// Whether `state` is open with a mark of at least `least`, or closed with a winning value.
    #[inline]
    fn counts(game: Game, state: I, least: Real, workspace: &Workspace<N>) -> bool {
        let mark = float(workspace.marks, state);
        let [low, high] = game.ends;
        mark >= least || (mark == 0.0 && (low..=high).contains(&float(workspace.values, state)))
    }

    /// Whether the game allows `row`: it earns nothing if the game forbids that, and it cannot lead
    /// to a loss if the win must be almost sure.
    #[inline]
    pub fn is_safe(&self, game: Game, row: ChoiceRow<I>, workspace: &Workspace<N>) -> bool {
        let hinders = |weight: I| self.weights.is_present(weight, !self.favours_scheduler());
        let stays =
            |edge: &[I; 2]| !hinders(edge[1]) || Self::counts(game, edge[0], UNDECIDED, workspace);
        !(game.is_free && hinders(row.reward))
            && (!game.is_almost_sure || row.edges.iter().all(stays))
    }

    /// Whether `row` wins by itself, or leads to a winner with positive probability.
    #[inline]
    fn advances(&self, game: Game, row: ChoiceRow<I>, workspace: &Workspace<N>) -> bool {
        let serves = |weight: I| self.weights.is_present(weight, self.favours_scheduler());
        game.other_win == OtherWin::Staying
            || (game.other_win == OtherWin::Earning && serves(row.reward))
            || row
                .edges
                .iter()
                .any(|edge| serves(edge[1]) && Self::counts(game, edge[0], WON, workspace))
    }
}
