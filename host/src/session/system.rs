//! `wit/system.wit`.

use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;

use wasmtime::Result;

use super::bindings::wit::system;
use super::state::{GuestResult, Session};
use crate::access::PathUse;
use crate::ending::refusal::Refusal;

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
        self.wasi
            .files
            .permissions
            .note(|used| used.local_time |= !zone.is_empty());
        let offset = self.zones.offset_at(zone, unix_seconds);
        let abbreviation = Some(offset.time_zone_designation())
            .filter(|name| !name.is_empty())
            .unwrap_or("UTC")
            .into();
        Ok(system::ZoneOffset {
            seconds: offset.ut_offset(),
            is_daylight_saving: offset.is_dst(),
            abbreviation,
        })
    }

    fn zone_file(&mut self, name: String) -> Result<Option<Vec<u8>>> {
        self.wasi
            .files
            .permissions
            .note(|used| used.local_time |= name == self.invocation.zone);
        Ok(crate::os::zones::file(&name))
    }

    fn file_mode(&mut self, path: String) -> GuestResult<u32> {
        let mode = self.with_granted_file(&path, PathUse::Look, false, |file| {
            Ok(file.metadata()?.permissions().mode())
        })?;
        self.reply(mode.map(|mode| mode & 0o7777))
    }

    fn set_file_mode(&mut self, path: String, mode: u32) -> GuestResult<()> {
        let done: std::result::Result<(), Refusal> =
            self.with_granted_file(&path, PathUse::Write, false, |file| {
                let found = file.metadata()?;
                let kept = if found.is_dir() {
                    found.permissions().mode() & 0o3000
                } else {
                    0
                };
                file.set_permissions(Permissions::from_mode(mode & 0o777 | kept))
            })?;
        self.reply(done)
    }
}
