//! Runs a plan that is too long, or whose numbers are too large, to be straight-line code.
//!
//! The table is a string of bytes, which rustc takes in a hundred times faster than an array. A step
//! is five little-endian integers: its code, the slot for its result, and three operands. An operand
//! is a slot, or if it is negative an input: -1 is the first.

use super::numeric::Numeric;
use super::op::{Binary, Unary};
use crate::Real;

/// The code for `a + b c`, on masses without slopes. The code -n adds n more products, of the pairs
/// of slots that follow the step.
pub const ACCUMULATE: i32 = 0;
/// The code that copies the first operand.
pub const COPY: i32 = 1;
/// The code for `Numeric::select`, whose first operand is the condition.
pub const SELECT: i32 = 2;
/// The code for `Numeric::to_mass`, whose second operand is the slack.
pub const TO_MASS: i32 = 3;
/// The code for `Numeric::to_number`, whose second and third operands are the margin and the limit.
pub const TO_NUMBER: i32 = 4;
/// The first of the codes for `Unary::ALL`, in its order.
pub const UNARY: i32 = 5;
/// The first of the codes for `Binary::ALL`, in its order.
pub const BINARY: i32 = UNARY + Unary::ALL.len() as i32;

/// Constant number `index`, stored as a value with its lower and upper bound. NaN if there is none.
#[inline]
pub fn table_constant<N: Numeric>(constants: &[[Real; 3]], index: u32) -> N {
    let [value, low, high] = constants.get(index as usize).copied().unwrap_or([Real::NAN; 3]);
    N::near(value, low, high)
}

/// Where the numbers of a table are kept.
pub trait Slots<N> {
    /// The number in a slot, or `None` if there is no such slot.
    fn load(&self, slot: usize) -> Option<N>;
    /// Writes a slot, or does nothing if there is no such slot.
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

/// Runs `steps`, in which each integer has `WIDTH` bytes, 2 or 4. `input` gives the inputs by their
/// index from 0, and the results are left in `slots`.
pub fn run<N: Numeric, S: Slots<N> + ?Sized, const WIDTH: usize>(
    mut steps: &[u8],
    input: &(impl Fn(u32) -> N + ?Sized),
    slots: &mut S,
) {
    while let Some((step, rest)) = steps.split_at_checked(5 * WIDTH) {
        steps = rest;
        let word = |place: usize| word::<WIDTH>(step, place);
        let operand = |slots: &S, place: usize| match word(2 + place) {
            slot @ 0.. => slots.load(slot as usize).unwrap_or(N::exact(Real::NAN)),
            other => input(!other as u32),
        };
        let float = |slots: &S, place: usize| in_own_frame(|| operand(slots, place).ends().1);
        let target = word(1) as usize;
        match word(0) {
            code @ ..=ACCUMULATE if !N::HAS_SLOPES => {
                let length = (code.unsigned_abs() as usize).saturating_mul(2 * WIDTH);
                let (pairs, rest) = steps.split_at_checked(length).unwrap_or_default();
                let first =
                    operand(slots, 1).mass_mul(operand(slots, 2)).mass_add(operand(slots, 0));
                let sum = accumulate::<N, S, WIDTH>(first, pairs, slots);
                store(slots, target, |_| sum);
                steps = rest;
            }
            code @ BINARY.. => store(slots, target, |s| {
                pick(&Binary::ALL, code - BINARY).apply(operand(s, 0), operand(s, 1))
            }),
            COPY => store(slots, target, |s| operand(s, 0)),
            SELECT => store(slots, target, |s| operand(s, 0).select(operand(s, 1), operand(s, 2))),
            TO_MASS => store(slots, target, |s| operand(s, 0).to_mass(float(s, 1))),
            TO_NUMBER => {
                store(slots, target, |s| operand(s, 0).to_number(float(s, 1), float(s, 2)))
            }
            code => store(slots, target, |s| {
                pick(&Unary::ALL, code.wrapping_sub(UNARY)).apply(operand(s, 0))
            }),
        }
    }
}

/// The integer at index `place` of `bytes`.
#[inline]
fn word<const WIDTH: usize>(bytes: &[u8], place: usize) -> i32 {
    match bytes.get(place * WIDTH..(place + 1) * WIDTH) {
        Some(&[a, b]) => i16::from_le_bytes([a, b]).into(),
        Some(&[a, b, c, d]) => i32::from_le_bytes([a, b, c, d]),
        _ => 0,
    }
}

/// Adds to `sum` the product of each pair of slots in `pairs`.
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

/// Computes a step and stores its result. Numbers with slopes are large, so for those each kind of
/// step gets a stack frame of its own.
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
    if N::HAS_SLOPES { in_own_frame(work) } else { work() }
}

#[inline(never)]
fn in_own_frame<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// The item at `index`, or the last item if a damaged table points beyond them.
#[inline]
fn pick<T: Copy, const COUNT: usize>(all: &[T; COUNT], index: i32) -> T {
    all[(index as usize).min(COUNT - 1)]
}
