//! Programs that a script wants to outlive it. That needs `--keep-background`, so the operator must hear of it: in a
//! written policy if the run had the grant, and in a note if it had not.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::census;
use super::notices::Notices;
use super::stream::Stream;
use crate::access::Permissions;
use crate::base::sync::lock;

/// How long a program gets to die of its terminal's hang-up, before it counts as left running.
const HANG_UP_PATIENCE: Duration = Duration::from_millis(500);
const LOOK_INTERVAL: Duration = Duration::from_millis(10);

#[derive(Default)]
pub(super) struct Background {
    /// The programs for which the script called `leave-running`, until their streams are closed. Each has
    /// whether it is on pipes. A program on a terminal would be hung up natively too.
    asked: BTreeMap<u32, bool>,
    /// Those that were left running when their streams were closed. It stays empty unless the run is followed.
    left: Vec<u32>,
}

impl Background {
    pub fn add(&mut self, pid: u32, uses_pipes: bool) {
        self.asked.insert(pid, uses_pipes);
    }

    /// Call this just before a stream is closed.
    pub fn note_closing(&mut self, stream: &Stream, permissions: &Permissions, notices: &Notices) {
        let Some(program) = stream.program() else {
            return;
        };
        let Some(uses_pipes) = self.asked.remove(&program.id()) else {
            return;
        };
        if program.is_left_running {
            permissions.note(|_| self.left.push(program.id()));
        } else if uses_pipes && program.exit().is_none() {
            let notice = format!(
                "{} was still running, and was ended; to leave it, add --keep-background",
                stream.name
            );
            let mut notices = lock(notices);
            if !notices.contains(&notice) {
                notices.push(notice);
            }
        }
    }

    /// Call this when every stream has been closed.
    pub fn note_survivors(&mut self, permissions: &Permissions) {
        let began = Instant::now();
        while !self.left.is_empty() {
            if began.elapsed() >= HANG_UP_PATIENCE {
                permissions.note(|used| used.background = true);
                return self.left.clear();
            }
            let is_living = census::living_groups();
            self.left.retain(|group| is_living(*group));
            std::thread::sleep(LOOK_INTERVAL);
        }
    }
}
