//! Skips output in which no match can begin, sixteen bytes at a time.
//!
//! Every match holds a fingerprint, so none begins before the next fingerprint, less the run of
//! bytes that could lead up to it. The automaton takes over from there.

use regex_syntax::hir::Hir;

use super::fingerprint::{WIDTH, fingerprints};
use crate::byte_set::ByteSet;

const MAX_FINGERPRINTS: usize = 64;
/// Past this share of positions, stopping and starting costs more than it saves.
const MAX_RATE: f32 = 0.06;
/// Shorter stretches go straight to the automaton, so a short exchange never builds a prefilter.
const MIN_STRETCH: usize = 64;
/// What one stop costs, in bytes that the automaton would have passed meanwhile.
const STOP_COST: isize = 12;
const MAX_CREDIT: isize = 512;
const PAUSE: u64 = 8 << 10;

pub(super) struct Prefilter {
    /// For each offset and byte, a bit for each fingerprint that allows it.
    exact: [[u64; 256]; WIDTH],
    /// The same by low and high nibble, with the fingerprints folded into eight bits.
    nibbles: [[[u8; 16]; 2]; WIDTH],
    ahead: [bool; 256],
    ascii_only: bool,
}

impl Prefilter {
    pub fn new<'a>(patterns: impl Iterator<Item = &'a Hir>) -> Option<Self> {
        let mut prints: Vec<_> = patterns
            .map(fingerprints)
            .collect::<Option<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect();
        if prints.len() > MAX_FINGERPRINTS
            || prints.iter().map(|print| print.rate).sum::<f32>() > MAX_RATE
        {
            return None;
        }
        // Loose fingerprints go first and get a bit to themselves; the tight ones share.
        prints.sort_by(|a, b| b.rate.total_cmp(&a.rate));
        let unshared = if prints.len() <= 8 {
            8
        } else {
            16usize.saturating_sub(prints.len()).max(2)
        };
        let ascii_only = prints.iter().any(|print| print.ascii_only);
        let mut filter = Self {
            exact: [[0; 256]; WIDTH],
            nibbles: [[[0; 16]; 2]; WIDTH],
            ahead: [false; 256],
            ascii_only,
        };
        for (index, print) in prints.iter().enumerate() {
            let bit = 1
                << if index < unshared {
                    index
                } else {
                    unshared + (index - unshared) % (8 - unshared)
                };
            for (offset, set) in print.sets.into_iter().enumerate() {
                for byte in set.bytes().map(usize::from) {
                    filter.exact[offset][byte] |= 1 << index;
                    filter.nibbles[offset][0][byte & 15] |= bit;
                    filter.nibbles[offset][1][byte >> 4] |= bit;
                }
            }
        }
        let ahead = prints
            .iter()
            .fold(ByteSet::default(), |all, print| all.union(print.ahead));
        for byte in ahead.bytes() {
            filter.ahead[usize::from(byte)] = true;
        }
        Some(filter)
    }

    /// The first place from `at` that may hold a fingerprint. The last few bytes always may.
    fn next_candidate(&self, bytes: &[u8], mut at: usize) -> usize {
        while let Some((block, mut lanes)) = self.next_block(bytes, &mut at) {
            while lanes != 0 {
                let candidate = block + lanes.trailing_zeros() as usize;
                if self.is_candidate(bytes, candidate) {
                    return candidate;
                }
                lanes &= lanes - 1;
            }
        }
        (at..bytes.len())
            .find(|&at| self.is_candidate(bytes, at))
            .unwrap_or(bytes.len())
    }

    fn is_candidate(&self, bytes: &[u8], at: usize) -> bool {
        let Some(window) = bytes[at..].first_chunk::<WIDTH>() else {
            return true;
        };
        let allowed = self
            .exact
            .iter()
            .zip(window)
            .fold(u64::MAX, |all, (table, &byte)| {
                all & table[usize::from(byte)]
            });
        allowed != 0 || (self.ascii_only && !window[0].is_ascii())
    }

    /// Moves `at` past the next 16 places of which some pass the nibble test, and says which.
    #[cfg(target_feature = "simd128")]
    #[allow(unsafe_code)]
    fn next_block(&self, bytes: &[u8], at: &mut usize) -> Option<(usize, u16)> {
        use std::arch::wasm32::*;
        let load = |bytes: &[u8]| {
            let lanes = &bytes[..16];
            // SAFETY: `lanes` is 16 bytes long, and the load needs no alignment.
            unsafe { v128_load(lanes.as_ptr().cast()) }
        };
        let tables = self.nibbles.map(|[low, high]| (load(&low), load(&high)));
        let non_ascii = u8x16_splat(if self.ascii_only { 0x80 } else { 0 });
        let mut start = *at;
        while let Some(block) = bytes
            .get(start..)
            .and_then(|rest| rest.first_chunk::<{ 15 + WIDTH }>())
        {
            let mut hits = u8x16_splat(0xff);
            for (offset, (low, high)) in tables.into_iter().enumerate() {
                let lanes = load(&block[offset..]);
                let by_low = u8x16_swizzle(low, v128_and(lanes, u8x16_splat(15)));
                hits = v128_and(
                    hits,
                    v128_and(by_low, u8x16_swizzle(high, u8x16_shr(lanes, 4))),
                );
            }
            hits = v128_or(hits, v128_and(load(block), non_ascii));
            if v128_any_true(hits) {
                *at = start + 16;
                return Some((start, u8x16_bitmask(u8x16_ne(hits, u8x16_splat(0)))));
            }
            start += 16;
        }
        *at = start;
        None
    }

    /// The same test a lane at a time, so that native tests cover the tables.
    #[cfg(not(target_feature = "simd128"))]
    fn next_block(&self, bytes: &[u8], at: &mut usize) -> Option<(usize, u16)> {
        let block = bytes.get(*at..)?.first_chunk::<{ 15 + WIDTH }>()?;
        let passes = |window: &[u8]| {
            let allowed = |all, ([low, high], &byte): (&[[u8; 16]; 2], &u8)| {
                all & low[usize::from(byte & 15)] & high[usize::from(byte >> 4)]
            };
            self.nibbles.iter().zip(window).fold(0xff, allowed) != 0
                || (self.ascii_only && !window[0].is_ascii())
        };
        *at += 16;
        Some((
            *at - 16,
            block
                .windows(WIDTH)
                .rev()
                .fold(0, |lanes, window| lanes << 1 | u16::from(passes(window))),
        ))
    }
}

/// Uses a prefilter for as long as it pays.
#[derive(Default)]
pub(super) struct Skipper {
    /// The automaton must run at least to this position.
    busy_until: u64,
    credit: isize,
}

impl Skipper {
    pub fn busy_until(&self, origin: u64) -> usize {
        usize::try_from(self.busy_until.saturating_sub(origin)).unwrap_or(usize::MAX)
    }

    pub fn is_ready(&self, bytes: &[u8], at: usize, origin: u64) -> bool {
        at >= self.busy_until(origin) && bytes.len() - at >= MIN_STRETCH
    }

    /// Where an automaton that is idle at `at` may resume.
    pub fn skip<'a>(
        &mut self,
        filter: impl FnOnce() -> Option<&'a Prefilter>,
        bytes: &[u8],
        at: usize,
        origin: u64,
    ) -> Option<usize> {
        if !self.is_ready(bytes, at, origin) {
            self.busy_until = self.busy_until.max(
                origin
                    + if at < self.busy_until(origin) {
                        0
                    } else {
                        bytes.len() as u64
                    },
            );
            return None;
        }
        let Some(filter) = filter() else {
            self.busy_until = u64::MAX;
            return None;
        };
        let candidate = filter.next_candidate(bytes, at);
        // A non-ASCII character may stand at any offset of the fingerprint.
        let earliest = if filter.ascii_only {
            candidate.saturating_sub(WIDTH - 1).max(at)
        } else {
            candidate
        };
        let lead = bytes[at..earliest]
            .iter()
            .rev()
            .take_while(|&&byte| filter.ahead[usize::from(byte)])
            .count();
        let resume = earliest - lead;
        self.busy_until = origin + candidate as u64 + 1;
        self.credit = (self.credit + (resume - at) as isize - STOP_COST).min(MAX_CREDIT);
        if self.credit < -MAX_CREDIT {
            self.busy_until += PAUSE;
            self.credit = 0;
        }
        Some(resume)
    }
}
