//! Rows of varying length in one allocation: the compressed sparse row format.

use std::marker::PhantomData;
use std::ops::Index;

use super::EdgeId;

/// A row of `T` for each `I`.
#[derive(Clone, Debug)]
pub struct Sparse<I, T> {
    /// Where each row starts, and where the last one ends.
    starts: Vec<EdgeId>,
    entries: Vec<T>,
    rows: PhantomData<I>,
}

impl<I, T> Default for Sparse<I, T> {
    fn default() -> Self {
        Self { starts: vec![EdgeId(0)], entries: Vec::new(), rows: PhantomData }
    }
}

impl<I, T> Sparse<I, T> {
    /// Appends a row.
    pub fn push(&mut self, row: impl IntoIterator<Item = T>) {
        self.entries.extend(row);
        self.starts.push(EdgeId(self.entries.len()));
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn iter(&self) -> impl Iterator<Item = &[T]> + Clone {
        self.starts.windows(2).map(|ends| &self.entries[ends[0].0..ends[1].0])
    }

    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    /// The entries of a range of consecutive rows.
    pub fn of_rows(&self, rows: std::ops::Range<usize>) -> &[T] {
        &self.entries[self.starts[rows.start].0..self.starts[rows.end].0]
    }

    /// Maps each entry, keeping the layout of the rows.
    pub fn map<U>(self, change: impl FnMut(T) -> U) -> Sparse<I, U> {
        let entries: Vec<_> = self.entries.into_iter().map(change).collect();
        Sparse { starts: self.starts, entries, rows: PhantomData }
    }
}

impl<I: Into<usize>, T: Copy> Sparse<I, T> {
    /// Sorts entries into their rows by counting, which keeps their order within each.
    pub fn grouped(rows: usize, entries: impl Iterator<Item = (I, T)> + Clone) -> Self {
        let mut starts = vec![EdgeId(0); rows + 1];
        // Entries come from nested iterators, which only `for_each` turns into nested loops.
        entries.clone().for_each(|(row, _)| starts[row.into() + 1].0 += 1);
        for row in 0..rows {
            starts[row + 1].0 += starts[row].0;
        }
        // The first entry serves as a placeholder until each place is written.
        let mut sorted =
            entries.clone().next().map_or(Vec::new(), |(_, any)| vec![any; starts[rows].0]);
        let mut next = starts.clone();
        entries.for_each(|(row, entry)| {
            let place = &mut next[row.into()].0;
            sorted[*place] = entry;
            *place += 1;
        });
        Self { starts, entries: sorted, rows: PhantomData }
    }
}

impl<I, T, R: IntoIterator<Item = T>> FromIterator<R> for Sparse<I, T> {
    fn from_iter<A: IntoIterator<Item = R>>(rows: A) -> Self {
        let mut sparse = Self::default();
        for row in rows {
            sparse.push(row);
        }
        sparse
    }
}

impl<I: Into<usize>, T> Index<I> for Sparse<I, T> {
    type Output = [T];

    #[inline]
    fn index(&self, row: I) -> &[T] {
        let row = row.into();
        &self.entries[self.starts[row].0..self.starts[row + 1].0]
    }
}
