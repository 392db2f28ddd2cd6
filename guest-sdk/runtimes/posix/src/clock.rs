//! Local time, in the script's `TZ` or else the user's zone.

use crate::variables;
use crate::wit::system::{self, ZoneOffset};

pub fn offset_at(seconds: i64) -> ZoneOffset {
    let zone = match variables::get("TZ") {
        Some(zone) => String::from_utf8_lossy(&zone).into(),
        None => system::local_zone(),
    };
    system::offset_at(&zone, seconds)
}

/// The moment at which local clocks show what UTC's show at `as_if_utc`. `offset_at` gives the zone's
/// seconds east of Greenwich.
pub fn moment_of(as_if_utc: i64, offset_at: impl Fn(i64) -> i32) -> i64 {
    let guess = as_if_utc - i64::from(offset_at(as_if_utc));
    as_if_utc - i64::from(offset_at(guess))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_local_time_near_a_change_of_the_clocks_gets_its_own_offset() {
        const HOUR: i64 = 3600;
        // New York's spring change, with midnight UTC as 0.
        let offset_at = |moment| {
            if moment < 7 * HOUR {
                -5 * 3600
            } else {
                -4 * 3600
            }
        };
        assert_eq!(moment_of(HOUR, offset_at), 6 * HOUR);
        assert_eq!(moment_of(4 * HOUR, offset_at), 8 * HOUR);
    }
}
