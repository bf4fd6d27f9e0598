//! Lists that lie side by side in one table, and the hash by which a state finds its own.

/// One of `count` buckets, for the values of some variables.
#[inline]
pub fn bucket(values: impl IntoIterator<Item = i64>, seed: u32, count: usize) -> usize {
    // The golden ratio in 32 bits, for Fibonacci hashing.
    const FACTOR: u32 = 0x9e37_79b9;
    let mix = |hash: u32, half: i64| (hash.rotate_left(13) ^ half as u32).wrapping_mul(FACTOR);
    let hash = values.into_iter().fold(seed, |hash, value| mix(mix(hash, value), value >> 32));
    (u64::from(hash).wrapping_mul(count as u64) >> 32) as usize
}

/// The entries of one list, from where each starts.
#[inline]
pub fn members<'a, S: Copy + Into<u32>, E: Copy + Into<u32>>(
    starts: &[S],
    entries: &'a [E],
    list: usize,
) -> impl Iterator<Item = usize> + use<'a, S, E> {
    let start = |list: usize| starts.get(list).map_or(0, |&start| start.into() as usize);
    let own = entries.get(start(list)..start(list.wrapping_add(1))).unwrap_or_default();
    own.iter().map(|&entry| entry.into() as usize)
}
