//! A monitor's state as bytes, which every later release must be able to restore.
//!
//! The format is little-endian words of 32 bits: `PMCM`, the version, the fingerprint of the
//! events, the memory, the risk as an `f32`, each count and then each prior (low word first), and
//! the CRC-32 of all that. A rate has two counts and two priors: its events and its dwell time.
//! Monitors in `f32` and in `f64` share the format.

use super::estimator::{Estimator, MonitorError};

const MAGIC: u32 = u32::from_le_bytes(*b"PMCM");
/// The version in which every count has 32 bits on each side of the point.
pub const FIXED_POINT: u32 = 1;
/// The version in which a dwell time is an `f64`. Monitors of rates write this version.
pub const FLOATING_TIME: u32 = 2;
/// The version that monitors of probabilities write. Its counts are those of `FIXED_POINT`, but the
/// fingerprint also covers the factor on each parameter in its branch, without which a count means
/// nothing.
pub const WITH_FACTORS: u32 = 3;

/// Hashes of a monitor's events, by which a state from another model is refused.
#[derive(Clone, Copy)]
pub struct Fingerprints {
    /// The hash of the events' names.
    pub names: u32,
    /// The hash of the names together with the factors on their parameters.
    pub with_factors: u32,
}

impl Fingerprints {
    /// The fingerprint that a format stores, or `None` for an unknown version.
    fn of_version(self, version: u32) -> Option<u32> {
        match version {
            FIXED_POINT | FLOATING_TIME => Some(self.names),
            WITH_FACTORS => Some(self.with_factors),
            _ => None,
        }
    }
}

/// The number of bytes in a saved state with so many counts.
pub const fn length(events: usize) -> usize {
    24 + 16 * events
}

/// The standard CRC-32, computed bit by bit so that it needs no table in flash.
pub fn crc32(bytes: &[u8]) -> u32 {
    let shift = |crc: u32, _| (crc >> 1) ^ (0xedb8_8320 & (crc & 1).wrapping_neg());
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift))
}

/// Writes the state to `bytes`, which must have the length `length(EVENTS)`.
pub fn save<const EVENTS: usize>(
    estimator: &Estimator<EVENTS>,
    version: u32,
    fingerprints: Fingerprints,
    bytes: &mut [u8],
) {
    let Some((body, checksum)) = bytes.split_last_chunk_mut() else { return };
    let fingerprint = fingerprints.of_version(version).unwrap_or_default();
    let head = [MAGIC, version, fingerprint, estimator.memory, estimator.risk.to_bits()];
    let cells =
        estimator.counts.iter().chain(&estimator.priors).flat_map(|cell| cell.to_le_bytes());
    for (place, byte) in
        body.iter_mut().zip(head.into_iter().flat_map(u32::to_le_bytes).chain(cells))
    {
        *place = byte;
    }
    *checksum = crc32(body).to_le_bytes();
}

/// Restores a monitor of probabilities.
pub fn restore<const EVENTS: usize>(
    bytes: &[u8],
    fingerprints: Fingerprints,
) -> Result<Estimator<EVENTS>, MonitorError> {
    match open(bytes, fingerprints)? {
        (_, FLOATING_TIME) => Err(MonitorError::OtherModel),
        (estimator, _) if estimator.priors.contains(&0) => Err(MonitorError::Prior),
        (estimator, _) => Ok(estimator),
    }
}

/// Checks and decodes a saved state, and returns it with its version. The caller validates the
/// counts and priors, whose meaning depends on the version.
#[inline]
pub fn open<const EVENTS: usize>(
    bytes: &[u8],
    fingerprints: Fingerprints,
) -> Result<(Estimator<EVENTS>, u32), MonitorError> {
    let (mut body, checksum) = bytes.split_last_chunk().ok_or(MonitorError::Damaged)?;
    let is_intact = crc32(body) == u32::from_le_bytes(*checksum);
    let mut word = || {
        let (word, rest) = body.split_first_chunk().ok_or(MonitorError::Damaged)?;
        body = rest;
        Ok(u32::from_le_bytes(*word))
    };
    if !is_intact || word()? != MAGIC {
        return Err(MonitorError::Damaged);
    }
    let version = word()?;
    let fingerprint = fingerprints.of_version(version).ok_or(MonitorError::Version)?;
    if word()? != fingerprint || bytes.len() != length(EVENTS) {
        return Err(MonitorError::OtherModel);
    }
    let mut estimator = Estimator::NEW;
    estimator.set_memory(Some(word()?).filter(|&events| events != 0))?;
    estimator.set_risk(f32::from_bits(word()?))?;
    for cell in estimator.counts.iter_mut().chain(&mut estimator.priors) {
        *cell = u64::from(word()?) | u64::from(word()?) << 32;
    }
    Ok((estimator, version))
}
