//! Runs a plan that is too long, or whose numbers are too large, to be straight-line code.
//!
//! The table is a string of bytes, which rustc takes in a hundred times faster than an array. A step
//! is five little-endian integers: its code, the slot for its result, and three operands. An operand
//! is a slot, or if it is negative an input: -1 is the first.

use super::numeric::Numeric;
use super::op::{Binary, Unary};
use crate::Real;

/// `a + b c`, for masses without slopes. The code -n adds n more products, of the pairs of slots that
/// follow the step.
pub const ACCUMULATE: i32 = 0;
pub const COPY: i32 = 1;
pub const SELECT: i32 = 2;
/// The second operand is the slack.
pub const TO_MASS: i32 = 3;
/// The other operands are the margin and the limit.
pub const TO_NUMBER: i32 = 4;
/// These two are followed by a code for each operation, in the order of `ALL`.
pub const UNARY: i32 = 5;
pub const BINARY: i32 = UNARY + Unary::ALL.len() as i32;

/// One of the constants, each a value with its lower and upper bound.
#[inline]
pub fn table_constant<N: Numeric>(constants: &[[Real; 3]], index: u32) -> N {
    let [value, low, high] = constants.get(index as usize).copied().unwrap_or([Real::NAN; 3]);
    N::near(value, low, high)
}

/// Where the numbers of a table are kept.
pub trait Slots<N> {
    fn load(&self, slot: usize) -> Option<N>;
    fn store(&mut self, slot: usize, number: N);
}

impl<N: Numeric> Slots<N> for [N] {
    #[inline]
    fn load(&self, slot: usize) -> Option<N> {
        self.get(slot).copied()
    }

    #[inline]
    fn store(&mut self, slot: usize, number: N) {
        if let Some(place) = self.get_mut(slot) {
            *place = number;
        }
    }
}

/// Each integer has `WIDTH` bytes.
pub fn run<N: Numeric, S: Slots<N> + ?Sized, const WIDTH: usize>(
    mut steps: &[u8],
    input: &(impl Fn(u32) -> N + ?Sized),
    slots: &mut S,
) {
    while let Some((step, rest)) = steps.split_at_checked(5 * WIDTH) {
        steps = rest;
        let word = |place: usize| word::<WIDTH>(step, place);
        let at = |slots: &S, place: usize| match word(2 + place) {
            slot @ 0.. => slots.load(slot as usize).unwrap_or(N::exact(Real::NAN)),
            other => input(!other as u32),
        };
        let float = |slots: &S, place: usize| apart(|| at(slots, place).ends().1);
        let target = word(1) as usize;
        match word(0) {
            code @ ..=ACCUMULATE if !N::HAS_SLOPES => {
                let length = (code.unsigned_abs() as usize).saturating_mul(2 * WIDTH);
                let (pairs, rest) = steps.split_at_checked(length).unwrap_or_default();
                let first = at(slots, 1).mass_mul(at(slots, 2)).mass_add(at(slots, 0));
                let sum = accumulate::<N, S, WIDTH>(first, pairs, slots);
                store(slots, target, |_| sum);
                steps = rest;
            }
            code @ BINARY.. => store(slots, target, |s| {
                pick(&Binary::ALL, code - BINARY).apply(at(s, 0), at(s, 1))
            }),
            COPY => store(slots, target, |s| at(s, 0)),
            SELECT => store(slots, target, |s| at(s, 0).select(at(s, 1), at(s, 2))),
            TO_MASS => store(slots, target, |s| at(s, 0).to_mass(float(s, 1))),
            TO_NUMBER => store(slots, target, |s| at(s, 0).to_number(float(s, 1), float(s, 2))),
            code => store(slots, target, |s| {
                pick(&Unary::ALL, code.wrapping_sub(UNARY)).apply(at(s, 0))
            }),
        }
    }
}

#[inline]
fn word<const WIDTH: usize>(bytes: &[u8], place: usize) -> i32 {
    match bytes.get(place * WIDTH..(place + 1) * WIDTH) {
        Some(&[a, b]) => i16::from_le_bytes([a, b]).into(),
        Some(&[a, b, c, d]) => i32::from_le_bytes([a, b, c, d]),
        _ => 0,
    }
}

#[inline]
fn accumulate<N: Numeric, S: Slots<N> + ?Sized, const WIDTH: usize>(
    mut sum: N,
    pairs: &[u8],
    slots: &S,
) -> N {
    for pair in pairs.chunks_exact(2 * WIDTH) {
        let slot = |place: usize| slots.load(word::<WIDTH>(pair, place) as usize);
        let (Some(b), Some(c)) = (slot(0), slot(1)) else { return N::exact(Real::NAN) };
        sum = b.mass_mul(c).mass_add(sum);
    }
    sum
}

/// Numbers with slopes are large, so each kind of step gets a stack frame of its own.
#[inline]
fn store<N: Numeric, S: Slots<N> + ?Sized>(
    slots: &mut S,
    target: usize,
    compute: impl FnOnce(&S) -> N,
) {
    let work = || {
        let result = compute(slots);
        slots.store(target, result);
    };
    if N::HAS_SLOPES { apart(work) } else { work() }
}

#[inline(never)]
fn apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[inline]
fn pick<T: Copy, const COUNT: usize>(all: &[T; COUNT], index: i32) -> T {
    all[(index as usize).min(COUNT - 1)]
}
