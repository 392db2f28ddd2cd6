//! How long a wait may last.

use std::time::Duration;

use crate::wit::engine;

/// How long a wait may last. A [`Duration`] or a number of seconds converts to one; zero or less
/// takes what has already arrived.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Timeout {
    /// The conversation's own, which is 30 s at first.
    #[default]
    Usual,
    /// Waits for ever.
    Never,
    /// A deadline this long after the start of the call.
    After(Duration),
}

impl From<Duration> for Timeout {
    fn from(limit: Duration) -> Self {
        Self::After(limit)
    }
}

impl From<f64> for Timeout {
    fn from(seconds: f64) -> Self {
        Duration::try_from_secs_f64(seconds.max(0.0)).map_or(Self::Never, Self::After)
    }
}

impl From<i32> for Timeout {
    fn from(seconds: i32) -> Self {
        f64::from(seconds).into()
    }
}

impl Timeout {
    pub(crate) fn lower(self) -> engine::Timeout {
        match self {
            Self::Usual => engine::Timeout::Usual,
            Self::Never => engine::Timeout::Never,
            Self::After(limit) => engine::Timeout::After(nanos(limit)),
        }
    }
}

pub(crate) fn nanos(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}
