//! Durations, sizes and statuses.

use std::time::Duration;

use parley::Timeout;

use super::table::{Entry, Result};

const TIMES: [(&str, f64); 5] = [
    ("", 1.0),
    ("ms", 1e-3),
    ("s", 1.0),
    ("m", 60.0),
    ("h", 3600.0),
];
const SIZES: [(&str, f64); 8] = [
    ("", 1.0),
    ("b", 1.0),
    ("kb", 1e3),
    ("mb", 1e6),
    ("gb", 1e9),
    ("kib", 1024.0),
    ("mib", 1_048_576.0),
    ("gib", 1_073_741_824.0),
];

impl Entry<'_> {
    /// A number, or text that is a number and one of these units.
    fn amount(&self, units: &[(&str, f64)]) -> Option<f64> {
        let with_unit = || {
            let text = self.value.as_str()?.trim();
            let (number, unit) = text.split_at(
                text.find(|c: char| c.is_alphabetic() || c == ' ')
                    .unwrap_or(text.len()),
            );
            let (_, scale) = units
                .iter()
                .find(|(name, _)| name.eq_ignore_ascii_case(unit.trim_start()))?;
            Some(number.parse::<f64>().ok()? * scale)
        };
        self.number()
            .or_else(with_unit)
            .filter(|amount| !amount.is_nan())
    }

    pub fn timeout(&self) -> Result<Timeout> {
        if self.value.as_str() == Some("never") {
            return Ok(Timeout::Never);
        }
        self.amount(&TIMES)
            .map(Timeout::from)
            .ok_or_else(|| self.wants(r#"a duration such as "500ms", "30s", "2m" or "never""#))
    }

    pub fn duration(&self) -> Result<Duration> {
        match self.timeout()? {
            _ if self.amount(&TIMES).is_some_and(|seconds| seconds < 0.0) => {
                Err(self.wants("a duration of zero or more"))
            }
            Timeout::After(duration) => Ok(duration),
            _ => Ok(Duration::from_nanos(u64::MAX >> 1)),
        }
    }

    /// A duration that ends.
    pub fn delay(&self) -> Result<Duration> {
        if let Timeout::After(_) = self.timeout()? {
            self.duration()
        } else {
            Err(self.wants(r#"a duration such as "50ms""#))
        }
    }

    pub fn bytes(&self) -> Result<u64> {
        let bytes = self.amount(&SIZES).filter(|bytes| *bytes >= 1.0);
        bytes
            .map(|bytes| bytes as u64)
            .ok_or_else(|| self.wants(r#"a size of at least 1 byte, such as 4096 or "64KiB""#))
    }

    pub fn status(&self) -> Result<u8> {
        self.integer()
            .and_then(|status| status.try_into().ok())
            .ok_or_else(|| self.wants("a status from 0 to 255"))
    }

    pub fn terminal_size(&self) -> Result<(u16, u16)> {
        let side = |text: &str| {
            text.trim()
                .parse()
                .ok()
                .filter(|side| (1..=1000).contains(side))
        };
        let size = self
            .value
            .as_str()
            .and_then(|text| text.split_once('x'))
            .and_then(|(columns, rows)| side(columns).zip(side(rows)));
        size.ok_or_else(|| self.wants(r#"columns and rows such as "80x24", each from 1 to 1000"#))
    }
}
