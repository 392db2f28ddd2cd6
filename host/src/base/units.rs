//! Durations, sizes and counts, as flags and policies write them.

use std::time::Duration;

use crate::base::error::Error;

/// Turns a limit off.
const NEVER: &str = "never";

const TIMES: [(&str, f64); 5] = [
    ("", 1.0),
    ("ms", 1e-3),
    ("s", 1.0),
    ("m", 60.0),
    ("h", 3600.0),
];
const SIZES: [(&str, u64); 8] = [
    ("GiB", 1 << 30),
    ("MiB", 1 << 20),
    ("KiB", 1 << 10),
    ("GB", 1_000_000_000),
    ("MB", 1_000_000),
    ("KB", 1000),
    ("B", 1),
    ("", 1),
];

/// A number, and the unit after it.
fn split(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let number = text.strip_suffix(unit)?.parse().ok()?;
    Some((number, unit.trim_start()))
}

/// Reads `500ms`, `30s`, `2m`, `1h` or a number of seconds. `never` gives `None`.
pub fn parse_duration(text: &str) -> Result<Option<Duration>, Error> {
    if text == NEVER {
        return Ok(None);
    }
    if let Some((number, unit)) = split(text)
        && let Some((_, seconds)) = TIMES.iter().find(|(name, _)| *name == unit)
        && let Ok(duration) = Duration::try_from_secs_f64(number * seconds)
    {
        return Ok(Some(duration));
    }
    Err(Error::Invalid(format!(
        "{text:?} is not a duration: write 500ms, 30s, 2m or never"
    )))
}

/// Reads `64KiB`, `256MiB`, `1GB` or a number of bytes.
pub fn parse_size(text: &str) -> Result<u64, Error> {
    if let Some((number, unit)) = split(text)
        && let Some((_, bytes)) = SIZES
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(unit))
    {
        return Ok((number * *bytes as f64) as u64);
    }
    Err(Error::Invalid(format!(
        "{text:?} is not a size: write 64KiB, 256MiB or a number of bytes"
    )))
}

/// Like [`parse_size`], and `never` gives `u64::MAX`.
pub fn parse_size_limit(text: &str) -> Result<u64, Error> {
    if text == NEVER {
        return Ok(u64::MAX);
    }
    parse_size(text).map_err(|error| Error::Invalid(format!("{error}, or never")))
}

/// Reads a whole number. `never` gives `u32::MAX`.
pub fn parse_count_limit(text: &str) -> Result<u32, Error> {
    if text == NEVER {
        return Ok(u32::MAX);
    }
    text.parse().map_err(|_| {
        Error::Invalid(format!(
            "{text:?} is not a count: write a whole number, or never"
        ))
    })
}

/// In the largest unit that divides it.
pub(crate) fn show_size(bytes: u64) -> String {
    if bytes == u64::MAX {
        return NEVER.into();
    }
    match SIZES
        .iter()
        .find(|(_, unit)| bytes >= *unit && bytes.is_multiple_of(*unit))
    {
        Some((name, unit)) => format!("{}{name}", bytes / unit),
        None => "0B".into(),
    }
}
