//! Time zones, from the system's database.

use std::path::{Component, Path};

use tz::{LocalTimeType, TimeZone, TimeZoneSettings};

/// The name of the system's own zone, where its file is no link into the database.
const SYSTEM: &str = "localtime";

/// The zone that a value of `TZ` stands for, or with none the system's. Empty for UTC.
pub(crate) fn local(variable: Option<&str>) -> String {
    let name = variable.map_or("/etc/localtime", |name| {
        name.strip_prefix(':').unwrap_or(name)
    });
    let name = match name
        .starts_with('/')
        .then(|| Path::new(name).canonicalize())
    {
        None => name.into(),
        Some(Err(_)) => String::new(),
        Some(Ok(path)) => path
            .to_string_lossy()
            .split_once("/zoneinfo/")
            .map_or(SYSTEM, |(_, name)| name)
            .into(),
    };
    if ["UTC", "UTC0", "Etc/UTC"].contains(&name.as_str()) {
        String::new()
    } else {
        name
    }
}

/// Only a zone's file is ever given, whatever the name.
pub(crate) fn file(name: &str) -> Option<Vec<u8>> {
    let is_inside = Path::new(name)
        .components()
        .all(|step| matches!(step, Component::Normal(_)));
    if !is_inside {
        return None;
    }
    let folders = if name == SYSTEM {
        &["/etc"]
    } else {
        TimeZoneSettings::DEFAULT_DIRECTORIES
    };
    let mut files = folders
        .iter()
        .flat_map(|folder| std::fs::read(Path::new(folder).join(name)));
    files.find(|bytes| bytes.starts_with(b"TZif"))
}

/// Keeps the last zone that was asked about.
#[derive(Default)]
pub(crate) struct Zones(Option<(String, TimeZone)>);

impl Zones {
    pub fn offset_at(&mut self, name: String, unix_seconds: i64) -> LocalTimeType {
        self.0.take_if(|(known, _)| *known != name);
        let (_, zone) = self.0.get_or_insert_with(|| {
            let from_rule = || {
                TimeZoneSettings::new(&[], |_| Err("no files".into()))
                    .parse_posix_tz(&name)
                    .ok()
            };
            let from_file = file(name.trim_start_matches(':'))
                .and_then(|bytes| TimeZone::from_tz_data(&bytes).ok());
            let zone = from_file.or_else(from_rule).unwrap_or_else(TimeZone::utc);
            (name, zone)
        });
        zone.find_local_time_type(unix_seconds)
            .copied()
            .unwrap_or(LocalTimeType::utc())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zone_is_a_name_or_a_rule_and_never_another_file() {
        let july = |zone: &str| {
            Zones::default()
                .offset_at(zone.into(), 1_720_000_000)
                .ut_offset()
                / 3600
        };
        assert_eq!(
            ["Asia/Tokyo", "CET-1CEST,M3.5.0,M10.5.0/3", "No/Such"].map(july),
            [9, 2, 0]
        );
        assert_eq!(
            ["../zoneinfo/UTC", "/usr/share/zoneinfo/UTC", "zone.tab"].map(file),
            [None, None, None]
        );
    }
}
