//! `wit/system.wit`.

use wasmtime::Result;

use super::bindings::wit::system;
use super::state::{GuestResult, Session};
use crate::ending::refusal::Refusal;
use crate::os::zones;

impl Session {
    /// A script that may not read `TZ` has UTC as its local time. Notes if that differs from the user's.
    fn note_withheld_zone(&mut self, unix_seconds: i64) {
        if self.invocation.is_replay || self.permissions.allows_variable("TZ") {
            return;
        }
        let users = zones::local(std::env::var("TZ").ok().as_deref());
        if self.zones.offset_at(users, unix_seconds).ut_offset() != 0 {
            let denial = Refusal::denied(
                "env",
                "asking for the time zone".into(),
                "--allow-env TZ".into(),
            );
            self.add_withheld(&denial.message);
        }
    }
}

impl system::Host for Session {
    fn process_id(&mut self) -> Result<Option<u32>> {
        Ok(self.invocation.pid)
    }

    fn user_id(&mut self) -> Result<Option<u32>> {
        Ok(self.invocation.uid)
    }

    fn local_zone(&mut self) -> Result<String> {
        Ok(self.invocation.zone.clone())
    }

    fn character_set(&mut self) -> Result<String> {
        Ok(self
            .invocation
            .character_set
            .clone()
            .unwrap_or("UTF-8".into()))
    }

    fn offset_at(&mut self, zone: String, unix_seconds: i64) -> Result<system::ZoneOffset> {
        if zone.is_empty() {
            self.note_withheld_zone(unix_seconds);
        } else {
            self.permissions.note(|used| used.local_time = true);
        }
        let offset = self.zones.offset_at(zone, unix_seconds);
        let abbreviation = match offset.time_zone_designation() {
            "" => "UTC".into(),
            name => name.into(),
        };
        Ok(system::ZoneOffset {
            seconds: offset.ut_offset(),
            is_daylight_saving: offset.is_dst(),
            abbreviation,
        })
    }

    fn zone_file(&mut self, name: String) -> Result<Option<Vec<u8>>> {
        self.permissions
            .note(|used| used.local_time |= name == self.invocation.zone);
        Ok(zones::file(&name))
    }

    fn file_mode(&mut self, path: String) -> GuestResult<u32> {
        self.reply(self.mode_of(&path).map(|mode| mode & 0o7777))
    }

    fn set_file_mode(&mut self, path: String, mode: u32) -> GuestResult<()> {
        self.reply(self.set_permission_bits(&path, mode))
    }
}
