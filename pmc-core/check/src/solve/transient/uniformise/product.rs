//! The product of a sparse matrix and a vector, many times over.
//!
//! Rows of like length go in groups of four, with their entries side by side (sliced ELLPACK). That gives
//! a processor four sums to overlap, and one loop to predict. An entry takes 6 bytes where there are few
//! different weights. The rows are in two halves, and each is computed in the same way on one core or
//! two, so the result is the same.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pmc_base::graph::{Sparse, StateId};
use pmc_base::parallel::in_halves;

/// The number of rows in a group.
const LANES: usize = 4;
/// Rows are sorted by length only within runs of this many, so that neighbours stay near each other in the
/// cache.
const NEIGHBOURHOOD: usize = 256;
/// A smaller entry becomes 0, since some processors are slow on numbers that underflow.
pub const FLUSHED: f64 = 1e-290;

/// The distinct weights. Every `u16` is a valid index, so a look-up needs no bounds check.
type Table = [f64; 1 << 16];

/// A vector of floats that two threads share. A relaxed access costs no more than an ordinary one, and the
/// threads synchronise between steps.
pub struct Vector(Vec<AtomicU64>);

impl Vector {
    pub fn new(values: impl IntoIterator<Item = f64>) -> Self {
        Self(values.into_iter().map(|value| AtomicU64::new(value.to_bits())).collect())
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> f64 {
        f64::from_bits(self.0[index].load(Relaxed))
    }

    #[inline(always)]
    pub fn set(&self, index: usize, value: f64) {
        self.0[index].store(value.to_bits(), Relaxed);
    }

    pub fn iter(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|bits| f64::from_bits(bits.load(Relaxed)))
    }
}

/// Rows that are multiplied side by side.
struct Group {
    rows: [u32; LANES],
    diagonal: [f64; LANES],
    /// The number of the group's slices, which is the length of its longest row.
    length: u32,
}

/// One entry of each row of a group: the columns, and the weights or their indices in a `Table`.
type Slice<W> = ([u32; LANES], [W; LANES]);

/// The entries of all groups, with indexed weights if the distinct ones fit in a `Table`.
enum Slices {
    Indexed(Vec<Slice<u16>>, Box<Table>),
    Direct(Vec<Slice<f64>>),
}

/// The rows that one thread multiplies.
struct Half {
    groups: Vec<Group>,
    slices: Slices,
}

/// A square matrix, laid out for repeated products with a vector.
pub struct SparseMatrix {
    halves: [Half; 2],
    /// The cost of one product: the number of entries, including the diagonal.
    pub work: usize,
}

/// Multiplies a vector by the matrix again and again, and keeps the previous vector.
pub struct Stepper<'a, C, R> {
    vectors: &'a [Vector; 2],
    current: usize,
    round: &'a dyn Fn((usize, C)) -> [R; 2],
}

impl<C, R> Stepper<'_, C, R> {
    /// Takes one step, and returns what each half observed of the vector before that step.
    pub fn advance(&mut self, command: C) -> [R; 2] {
        let observed = (self.round)((self.current, command));
        self.current = 1 - self.current;
        observed
    }

    pub fn now(&self) -> &Vector {
        &self.vectors[self.current]
    }

    /// Each entry before the last step, and now.
    pub fn changes(&self) -> impl Iterator<Item = (f64, f64)> {
        self.vectors[1 - self.current].iter().zip(self.now().iter())
    }
}

impl SparseMatrix {
    /// Lays out a matrix. An entry of `rows` has the index of its weight in `weights`, whose first must be 0.
    pub fn new(rows: &Sparse<StateId, (StateId, u32)>, diagonal: &[f64], weights: &[f64]) -> Self {
        let work = rows.entries().len() + rows.rows();
        let mut done = 0;
        let is_first = |row: &&[_]| {
            done += row.len() + 1;
            2 * done <= work
        };
        let middle = rows.iter().take_while(is_first).count();
        Self {
            halves: [0..middle, middle..rows.rows()]
                .map(|range| Half::new(rows, range, diagonal, weights)),
            work,
        }
    }

    /// Gives `drive` a stepper that starts at the vector `first`. At each step, `observe` is called once for
    /// each half, with the half's index, the vector before the step, and the command passed to `advance`.
    pub fn stepping<C: Copy + Send, R: Send, T>(
        &self,
        first: &[f64],
        observe: impl Fn(usize, &Vector, C) -> R + Sync,
        drive: impl FnOnce(Stepper<C, R>) -> T,
    ) -> T {
        let vectors = &[(); 2].map(|()| Vector::new(first.iter().copied()));
        let work = |half: usize, (current, command): (usize, C)| {
            self.halves[half].multiply(&vectors[current], &vectors[1 - current]);
            observe(half, &vectors[current], command)
        };
        in_halves(self.work, work, |round| drive(Stepper { vectors, current: 0, round }))
    }
}

impl Half {
    fn new(
        rows: &Sparse<StateId, (StateId, u32)>,
        range: Range<usize>,
        diagonal: &[f64],
        weights: &[f64],
    ) -> Self {
        let mut order: Vec<StateId> = range.map(StateId::new).collect();
        for near in order.chunks_mut(NEIGHBOURHOOD) {
            near.sort_by_key(|&row| rows[row].len());
        }
        let mut groups = Vec::new();
        let mut slices = Vec::<Slice<u32>>::new();
        for members in order.chunks(LANES) {
            // The last group repeats a row, and a short row has entries of weight 0.
            let members: [StateId; LANES] =
                std::array::from_fn(|lane| members[lane.min(members.len() - 1)]);
            let group_entries = members.map(|row| &rows[row]);
            let length = group_entries.iter().fold(0, |most, row| row.len().max(most));
            slices.extend((0..length).map(|place| {
                let entry = |lane: usize| {
                    group_entries[lane].get(place).copied().unwrap_or((members[lane], 0))
                };
                (
                    std::array::from_fn(|lane| entry(lane).0.index() as u32),
                    std::array::from_fn(|lane| entry(lane).1),
                )
            }));
            groups.push(Group {
                rows: members.map(|row| row.index() as u32),
                diagonal: members.map(|row| diagonal[row]),
                length: length as u32,
            });
        }
        let mut table = vec![0.0; size_of::<Table>() / size_of::<f64>()];
        let slices = match table.get_mut(..weights.len()) {
            Some(used) => {
                used.copy_from_slice(weights);
                let narrow = slices
                    .into_iter()
                    .map(|(columns, places)| (columns, places.map(|place| place as u16)));
                Slices::Indexed(
                    narrow.collect(),
                    table.try_into().expect("the table has its full length"),
                )
            }
            None => Slices::Direct(
                slices
                    .into_iter()
                    .map(|(columns, places)| (columns, places.map(|place| weights[place as usize])))
                    .collect(),
            ),
        };
        Self { groups, slices }
    }

    fn multiply(&self, now: &Vector, next: &Vector) {
        match &self.slices {
            Slices::Indexed(slices, table) => {
                self.multiply_with(slices, |place| table[usize::from(place)], &now.0, next)
            }
            Slices::Direct(slices) => self.multiply_with(slices, |weight| weight, &now.0, next),
        }
    }

    #[inline(never)]
    fn multiply_with<W: Copy>(
        &self,
        mut slices: &[Slice<W>],
        weight: impl Fn(W) -> f64,
        now: &[AtomicU64],
        next: &Vector,
    ) {
        let at = |column: u32| f64::from_bits(now[column as usize].load(Relaxed));
        for Group { rows, diagonal, length } in &self.groups {
            let (group_entries, later) = slices.split_at(*length as usize);
            let mut sums: [f64; LANES] =
                std::array::from_fn(|lane| diagonal[lane] * at(rows[lane]));
            for (columns, weights) in group_entries {
                for lane in 0..LANES {
                    sums[lane] += weight(weights[lane]) * at(columns[lane]);
                }
            }
            for lane in 0..LANES {
                next.set(rows[lane] as usize, if sums[lane] < FLUSHED { 0.0 } else { sums[lane] });
            }
            slices = later;
        }
    }
}
