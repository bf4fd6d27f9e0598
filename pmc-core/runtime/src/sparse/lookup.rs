//! Hash tables that are built at build time, by which generated code finds a state from the values
//! of its variables.

/// Hashes the values of some variables to one of `count` buckets. The generator calls this function
/// too, so that both agree on every platform.
#[inline]
pub fn bucket(values: impl IntoIterator<Item = i64>, seed: u32, count: usize) -> usize {
    // The golden ratio in 32 bits, for Fibonacci hashing.
    const FACTOR: u32 = 0x9e37_79b9;
    let mix = |hash: u32, half: i64| (hash.rotate_left(13) ^ half as u32).wrapping_mul(FACTOR);
    let hash = values.into_iter().fold(seed, |hash, value| mix(mix(hash, value), value >> 32));
    (u64::from(hash).wrapping_mul(count as u64) >> 32) as usize
}

/// The members of the list with index `list`. The lists lie side by side in `entries`, and `starts`
/// has the start of each and then the end of the last.
#[inline]
pub fn members<'a, S: Copy + Into<u32>, E: Copy + Into<u32>>(
    starts: &[S],
    entries: &'a [E],
    list: usize,
) -> impl Iterator<Item = usize> + use<'a, S, E> {
    let start = |list: usize| starts.get(list).map_or(0, |&start| start.into() as usize);
    let slice = entries.get(start(list)..start(list.wrapping_add(1))).unwrap_or_default();
    slice.iter().map(|&entry| entry.into() as usize)
}
