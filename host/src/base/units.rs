//! Durations and sizes, as flags and policies write them.

use std::time::Duration;

use crate::base::error::Error;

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

fn split(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let (number, unit) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit() && c != '.')
            .unwrap_or(text.len()),
    );
    Some((number.parse().ok()?, unit.trim_start()))
}

/// Reads `500ms`, `30s`, `2m`, `1h` or a number of seconds. `never` gives `None`.
pub fn parse_duration(text: &str) -> Result<Option<Duration>, Error> {
    if text == "never" {
        return Ok(None);
    }
    let parsed = split(text).and_then(|(number, unit)| {
        let (_, seconds) = TIMES.iter().find(|(name, _)| *name == unit)?;
        Duration::try_from_secs_f64(number * seconds).ok()
    });
    parsed.map(Some).ok_or_else(|| {
        Error::Invalid(format!(
            "{text:?} is not a duration: write 500ms, 30s, 2m or never"
        ))
    })
}

/// Reads `64KiB`, `256MiB`, `1GB` or a number of bytes.
pub fn parse_size(text: &str) -> Result<u64, Error> {
    let parsed = split(text).and_then(|(number, unit)| {
        let (_, bytes) = SIZES
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(unit))?;
        Some((number * *bytes as f64) as u64)
    });
    parsed.ok_or_else(|| {
        Error::Invalid(format!(
            "{text:?} is not a size: write 64KiB, 256MiB or a number of bytes"
        ))
    })
}

pub(crate) fn show_size(bytes: u64) -> String {
    let (name, unit) = SIZES
        .iter()
        .find(|(_, unit)| bytes > 0 && bytes.is_multiple_of(*unit))
        .unwrap_or(&("B", 1));
    format!("{}{name}", bytes / unit)
}
