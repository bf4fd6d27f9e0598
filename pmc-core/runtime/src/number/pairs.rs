//! Stores numbers with a wide exponent in scratch memory of plain numbers, so that a table can run
//! on them.

use super::numeric::Numeric;
use super::scaled::Scaled;
use super::table::{Slots, table_constant};
use crate::Real;

/// The slots of a table. Those below `first` belong to kernels, which work on plain numbers, and
/// take one cell each. Every other slot takes two cells: its digits and its exponent.
pub struct Pairs<'a, N> {
    pub cells: &'a mut [N],
    pub first: usize,
}

/// The largest exponent that a cell can store. Up to this size, an `f32` holds every integer.
const MAX_EXPONENT: u32 = 1 << 24;

impl<N: Numeric> Slots<Scaled<N>> for Pairs<'_, N> {
    fn load(&self, slot: usize) -> Option<Scaled<N>> {
        let Some(later) = slot.checked_sub(self.first) else {
            return Some(Scaled::new(*self.cells.get(slot)?, 0));
        };
        let &[digits, exponent] = self.cells.get(slot.checked_add(later)?..)?.first_chunk()?;
        Some(Scaled { digits, exponent: exponent.ends().0 as i32 })
    }

    fn store(&mut self, slot: usize, number: Scaled<N>) {
        let Some(later) = slot.checked_sub(self.first) else {
            // A loop would take a weight that underflows for an edge that is not there.
            let plain = number.plain();
            let is_lost = plain.magnitude() == 0.0 && number.digits.magnitude() > 0.0;
            let tiny = N::near(Real::MIN_POSITIVE, 0.0, Real::MIN_POSITIVE);
            return self.cells.store(slot, if is_lost { plain.add(tiny) } else { plain });
        };
        let cell = slot.saturating_add(later);
        let fits = number.exponent.unsigned_abs() <= MAX_EXPONENT;
        let unknown = N::near(Real::NAN, Real::NEG_INFINITY, Real::INFINITY);
        self.cells.store(cell, if fits { number.digits } else { unknown });
        self.cells.store(cell.saturating_add(1), N::exact(number.exponent as Real));
    }
}

impl<N: Numeric> Pairs<'_, N> {
    /// The number in a slot, or NaN if there is no such slot.
    pub fn get(&self, slot: usize) -> Scaled<N> {
        self.load(slot).unwrap_or(Scaled::exact(Real::NAN))
    }

    pub fn set(&mut self, slot: usize, number: Scaled<N>) {
        self.store(slot, number);
    }

    /// Leaves the first `count` results side by side from `first` on, as plain numbers.
    pub fn finish(self, count: usize) {
        for slot in self.first..self.first.saturating_add(count) {
            if let Some(result) = self.load(slot) {
                self.cells.store(slot, result.plain());
            }
        }
    }
}

/// Constant number `index` of a table, with digits as in `table_constant` and a wide exponent.
pub fn constant<N: Numeric>(constants: &[[Real; 3]], exponents: &[i32], index: u32) -> Scaled<N> {
    let exponent = exponents.get(index as usize).copied().unwrap_or(0);
    Scaled::new(table_constant(constants, index), exponent)
}

/// Runs a kernel with a wide exponent, in `CELLS` numbers on the stack. The first `weights` numbers
/// of `scratch` are its weights. Afterwards its memory, which starts with its outputs, is copied to
/// the rest of `scratch`.
#[inline(never)]
pub fn run_scaled<N: Numeric, const CELLS: usize>(
    scratch: &mut [N],
    weights: usize,
    run: impl FnOnce(&[Scaled<N>], &mut [Scaled<N>]),
) {
    let mut cells = [Scaled::<N>::exact(0.0); CELLS];
    for (cell, &weight) in cells.iter_mut().zip(&*scratch).take(weights) {
        *cell = Scaled::new(weight, 0);
    }
    if let Some((weights, memory)) = cells.split_at_mut_checked(weights) {
        run(weights, memory);
    }
    for (place, cell) in scratch.iter_mut().zip(cells).skip(weights) {
        *place = cell.plain();
    }
}
