//! The states whose values the graph decides, at a point where edges may have vanished.
//!
//! These are the precomputations of Baier and Katoen, as sweeps that need no stack. Each also leaves
//! the choices that prove it, so the states that stay open get a policy under which none is trapped.

use core::ops::Range;

use super::interval_weights::{float, set};
use super::process::{Cells, Pass, Row};
use crate::Real;
use crate::number::numeric::Numeric;
use crate::sparse::matrix::Index;

/// The marks of an open state: one that may still win, one that has, and one that cannot.
pub const PLAYS: Real = 1.0;
pub const WON: Real = 2.0;
pub const LOST: Real = 0.5;

/// What is measured, and so what a path is worth that stays among the open states for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    /// A probability, and 0.
    Reach,
    /// A probability, and 1.
    Miss,
    /// A reward, and infinity.
    Reward,
    /// A reward, and what the path earns.
    Total,
}

/// How else a game is won, beside reaching one of its ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    None,
    /// By earning, or if the win must be sure, by earning again and again.
    Earning,
    /// By going on for ever.
    Staying,
}

/// What a scheduler must do to win.
#[derive(Clone, Copy)]
pub struct Game {
    /// It is won in a closed state whose value is in this range, with both ends.
    pub ends: [Real; 2],
    pub way: Way,
    /// It must be won with probability 1, and not only with one above 0.
    pub is_sure: bool,
    /// Nothing may be earned.
    pub is_free: bool,
}

impl Game {
    /// Some path leads to a value in this range.
    pub const fn path(least: Real, most: Real) -> Self {
        Self { ends: [least, most], way: Way::None, is_sure: false, is_free: false }
    }

    /// No path ends.
    pub const STAY: Self = Self { way: Way::Staying, is_sure: true, ..Self::path(1.0, 0.0) };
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

    /// The highest value.
    #[inline]
    pub fn top(self) -> Real {
        if self.is_probability() { 1.0 } else { Real::INFINITY }
    }
}

impl<I: Index, N: Numeric> Pass<'_, I, N> {
    /// Closes the states whose value is 0 or infinite, and those that a scheduler would trap.
    #[inline(never)]
    pub fn close_decided(&self, aim: Aim, block: &Range<u32>, cells: &mut Cells<N>) {
        const ENDLESS: Real = Real::INFINITY;
        let mut close = |game: Game, mark: Real, value: Real| {
            self.play(game, block, cells);
            for state in block.clone() {
                let own = float(cells.marks, state);
                if own == mark {
                    set(cells.values, state, value);
                }
                set(cells.marks, state, if own == mark || own == 0.0 { 0.0 } else { PLAYS });
            }
        };
        if self.maximises {
            let earns = Game { way: Way::Earning, ..Game::STAY };
            if aim != Aim::Reach {
                close(if aim == Aim::Total { earns } else { Game::STAY }, WON, aim.top());
            }
            if !aim.is_probability() {
                close(Game::path(ENDLESS, ENDLESS), WON, ENDLESS);
            }
            close(Game { way: Way::Earning, ..Game::path(Real::MIN_POSITIVE, ENDLESS) }, LOST, 0.0);
        } else {
            let way = if aim.traps_are_high() { Way::None } else { Way::Staying };
            close(Game { ends: [0.0; 2], way, is_free: true, ..Game::STAY }, WON, 0.0);
            if aim != Aim::Reach {
                let is_sure = !aim.is_probability();
                close(Game { is_sure, ..Game::path(0.0, Real::MAX) }, LOST, aim.top());
            }
        }
    }

    /// Marks each state that `PLAYS` as `WON` or `LOST`, and gives the winners their choices.
    #[inline(never)]
    pub fn play(&self, game: Game, block: &Range<u32>, cells: &mut Cells<N>) {
        let losers = |cells: &Cells<N>| {
            block.clone().filter(|&state| float(cells.marks, state) == LOST).count()
        };
        let replace = |cells: &mut Cells<N>, old: Real, new: Real| {
            for state in block.clone() {
                if float(cells.marks, state) == old {
                    set(cells.marks, state, new);
                }
            }
        };
        loop {
            let before = losers(cells);
            while cells.may_sweep() && self.attract(game, block, cells) {}
            replace(cells, PLAYS, LOST);
            // A sure win may have counted on a state that has lost since.
            if !game.is_sure
                || game.way == Way::Staying
                || losers(cells) == before
                || cells.sweeps == 0
            {
                return;
            }
            replace(cells, WON, PLAYS);
        }
    }

    /// One sweep. False if it has changed nothing.
    fn attract(&self, game: Game, block: &Range<u32>, cells: &mut Cells<N>) -> bool {
        let mut has_changed = false;
        for state in block.clone() {
            let own = float(cells.marks, state);
            // Whoever only has to stay loses as soon as a way to do so is gone.
            if own != PLAYS && !(own == WON && game.way == Way::Staying) {
                continue;
            }
            let mut safe =
                self.process.rows(state).filter(|&row| self.is_safe(game, row, cells)).peekable();
            let is_lost = safe.peek().is_none();
            let mark = match safe.find(|&row| self.advances(game, row, cells)) {
                Some(row) => {
                    set(cells.policy, state, row.place as Real);
                    WON
                }
                None if is_lost => LOST,
                None => own,
            };
            has_changed |= mark != own;
            set(cells.marks, state, mark);
        }
        has_changed
    }

    /// Whether an open state has at least this mark, or a closed one is an end of the game.
    #[inline]
    fn counts(game: Game, state: I, least: Real, cells: &Cells<N>) -> bool {
        let mark = float(cells.marks, state);
        let [low, high] = game.ends;
        mark >= least || (mark == 0.0 && (low..=high).contains(&float(cells.values, state)))
    }

    #[inline]
    pub fn is_safe(&self, game: Game, row: Row<I>, cells: &Cells<N>) -> bool {
        let hinders = |weight: I| self.weights.is_present(weight, !self.helps());
        let stays = |edge: &[I; 2]| !hinders(edge[1]) || Self::counts(game, edge[0], PLAYS, cells);
        !(game.is_free && hinders(row.reward)) && (!game.is_sure || row.edges.iter().all(stays))
    }

    #[inline]
    fn advances(&self, game: Game, row: Row<I>, cells: &Cells<N>) -> bool {
        let serves = |weight: I| self.weights.is_present(weight, self.helps());
        game.way == Way::Staying
            || (game.way == Way::Earning && serves(row.reward))
            || row
                .edges
                .iter()
                .any(|edge| serves(edge[1]) && Self::counts(game, edge[0], WON, cells))
    }
}
