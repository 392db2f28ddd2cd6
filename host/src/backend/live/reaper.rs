//! Ends the children of closed streams, all at once and without blocking. Each gets up to 1 s to act
//! on a last send, then SIGHUP, then after 1 s SIGKILL, and is reaped. Signals go to its process group.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;

use super::program::Program;
use crate::sys::{self, PollFd};
use crate::values::{Exit, StreamId};

const GRACE: Duration = Duration::from_secs(1);
/// Nothing announces that a process group has emptied, so it is checked this often.
const INTERVAL: Duration = Duration::from_millis(10);

/// What is left of a closed stream.
pub(super) struct Leftovers {
    pub reader: Option<File>,
    pub program: Option<Program>,
    /// It was just sent something.
    pub was_just_sent: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    AwaitingAction,
    HungUp,
    Killed,
}

struct Closing {
    reader: Option<File>,
    program: Option<Program>,
    status: Option<Exit>,
    stage: Stage,
    since: Instant,
    /// The script still has a handle, and may ask for the status.
    is_owned: bool,
}

#[derive(Default)]
pub(super) struct Reaper {
    closings: BTreeMap<StreamId, Closing>,
    statuses: BTreeMap<StreamId, Exit>,
}

impl Reaper {
    pub fn len(&self) -> usize {
        self.closings.len()
    }

    pub fn is_empty(&self) -> bool {
        self.closings.is_empty()
    }

    pub fn contains(&self, id: StreamId) -> bool {
        self.closings.contains_key(&id)
    }

    pub fn take_status(&mut self, id: StreamId) -> Option<Exit> {
        self.statuses.remove(&id)
    }

    pub fn disown(&mut self, id: StreamId) {
        self.statuses.remove(&id);
        self.closings.entry(id).and_modify(|closing| closing.is_owned = false);
    }

    /// `allows_grace` gives a program that was just sent something its time to act.
    pub fn add(
        &mut self,
        id: StreamId,
        Leftovers { reader, mut program, was_just_sent }: Leftovers,
        allows_grace: bool,
    ) {
        if program.is_none() && !was_just_sent {
            return;
        }
        program.iter_mut().for_each(Program::open_exit_fd);
        let mut closing = Closing {
            reader,
            program,
            status: None,
            stage: Stage::AwaitingAction,
            since: Instant::now(),
            is_owned: true,
        };
        if !(was_just_sent && allows_grace) {
            closing.hang_up();
        }
        self.closings.insert(id, closing);
    }

    pub fn next_check(&self) -> Option<Duration> {
        (!self.is_empty()).then_some(INTERVAL)
    }

    /// What would show progress sooner than the next check.
    pub fn fds(&self) -> Vec<PollFd> {
        let fds = self.closings.values().flat_map(|closing| {
            let exit = closing.program.as_ref().and_then(Program::exit_fd);
            [closing.reader.as_ref().map(AsRawFd::as_raw_fd), exit.map(|fd| fd.as_raw_fd())]
        });
        fds.flatten().map(|fd| sys::poll_fd(fd, libc::POLLIN)).collect()
    }

    pub fn advance(&mut self, scratch: &mut [u8]) {
        let mut living = None;
        self.closings.retain(|id, closing| {
            let is_gone = closing.advance(scratch, &mut living);
            if let Some(status) = closing.status.filter(|_| is_gone && closing.is_owned) {
                self.statuses.insert(*id, status);
            }
            !is_gone
        });
    }

    pub fn finish(&mut self, scratch: &mut [u8]) {
        self.advance(scratch);
        while !self.is_empty() {
            sys::poll(&mut self.fds(), self.next_check());
            self.advance(scratch);
        }
    }
}

impl Closing {
    fn hang_up(&mut self) {
        (self.reader, self.stage, self.since) = (None, Stage::HungUp, Instant::now());
        if let Some(program) = &self.program {
            program.signal_group(Some(Signal::SIGHUP));
            program.signal_group(Some(Signal::SIGCONT));
        }
    }

    /// True once nothing is left. `living` is filled in by the first closing that needs it.
    fn advance(&mut self, scratch: &mut [u8], living: &mut Option<Option<BTreeSet<u32>>>) -> bool {
        if self.stage == Stage::AwaitingAction {
            // Its output is read, or it could block before it has acted.
            let has_ended = self.reader.as_mut().is_none_or(|reader| match reader.read(scratch) {
                Ok(length) => length == 0,
                Err(error) => error.kind() != ErrorKind::WouldBlock,
            });
            if has_ended
                || self.since.elapsed() >= GRACE
                || self.program.as_ref().is_some_and(|program| program.exit().is_some())
            {
                self.hang_up();
            } else {
                return false;
            }
        }
        let Some(program) = &mut self.program else { return true };
        self.status = self.status.or_else(|| program.reap());
        let has_other_members = |program: &Program, living: &mut Option<Option<BTreeSet<u32>>>| {
            program.signal_group(None)
                && living.get_or_insert_with(living_groups).as_ref().is_none_or(|groups| groups.contains(&program.id()))
        };
        if self.status.is_some() && !has_other_members(program, living) {
            return true;
        }
        if self.since.elapsed() >= GRACE {
            // What outlasts a kill is another user's, or stuck in the kernel.
            if self.stage == Stage::Killed && (self.status.is_some() || self.since.elapsed() >= 5 * GRACE) {
                return true;
            }
            if self.stage == Stage::HungUp {
                program.signal_group(Some(Signal::SIGKILL));
                (self.stage, self.since) = (Stage::Killed, Instant::now());
            }
        }
        false
    }
}

/// The process groups with a member that is not a zombie, where `/proc` tells. In a container,
/// orphans may never be reaped.
fn living_groups() -> Option<BTreeSet<u32>> {
    let group_of = |entry: std::fs::DirEntry| {
        entry.file_name().to_str()?.parse::<u32>().ok()?;
        let stat = std::fs::read(entry.path().join("stat")).ok()?;
        let mut fields = str::from_utf8(stat.rsplit(|&byte| byte == b')').next()?).ok()?.split_whitespace();
        fields.next().filter(|state| *state != "Z")?;
        fields.nth(1)?.parse().ok()
    };
    Some(
        std::fs::read_dir("/proc").ok().filter(|_| cfg!(target_os = "linux"))?.flatten().filter_map(group_of).collect(),
    )
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};
    use std::os::fd::{AsFd, OwnedFd};
    use std::os::unix::process::CommandExt;
    use std::process::{ChildStdin, Command, Stdio};

    use nix::unistd::Pid;

    use super::*;

    /// Starts a shell that prints one line when it is ready, and closes its stream.
    #[allow(clippy::zombie_processes, reason = "the reaper waits for it")]
    fn closing(script: &str, was_just_sent: bool, allows_grace: bool) -> (Reaper, ChildStdin) {
        let mut command = Command::new("env");
        command.args(["--default-signal", "sh", "-c", script]).process_group(0);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let reader = File::from(OwnedFd::from(child.stdout.take().unwrap()));
        BufReader::new(&reader).read_line(&mut String::new()).unwrap();
        sys::set_nonblocking(reader.as_fd(), true).unwrap();
        let (mut reaper, program) = (Reaper::default(), Program::new(Pid::from_raw(child.id() as i32), None));
        reaper.add(0, Leftovers { reader: Some(reader), program: Some(program), was_just_sent }, allows_grace);
        (reaper, child.stdin.take().unwrap())
    }

    /// Advances as if the stage had run out of time.
    fn expire(reaper: &mut Reaper) {
        reaper.closings.values_mut().for_each(|closing| closing.since -= GRACE);
        reaper.advance(&mut [0; 64]);
    }

    fn status(mut reaper: Reaper) -> Option<Exit> {
        reaper.finish(&mut [0; 64]);
        reaper.take_status(0)
    }

    #[test]
    fn a_program_is_hung_up_at_once_unless_it_was_just_sent_something() {
        for (was_just_sent, allows_grace) in [(false, true), (true, false)] {
            let (reaper, _input) = closing("echo; read line", was_just_sent, allows_grace);
            assert!(reaper.closings[&0].stage == Stage::HungUp);
            assert_eq!(status(reaper), Some(Exit::Signalled(libc::SIGHUP as u8)));
        }
    }

    #[test]
    fn one_that_was_just_sent_something_is_hung_up_when_its_time_runs_out() {
        let (mut reaper, _input) = closing("echo; read line", true, true);
        assert!(reaper.closings[&0].stage == Stage::AwaitingAction);
        expire(&mut reaper);
        assert_eq!(status(reaper), Some(Exit::Signalled(libc::SIGHUP as u8)));
    }

    #[test]
    fn one_that_ignores_the_hang_up_is_killed() {
        let (mut reaper, _input) = closing("trap '' HUP; echo; read line", false, true);
        expire(&mut reaper);
        assert_eq!(status(reaper), Some(Exit::Signalled(libc::SIGKILL as u8)));
    }

    #[test]
    fn no_status_is_kept_for_a_stream_that_was_dropped() {
        let (mut reaper, _input) = closing("echo; read line", false, true);
        reaper.disown(0);
        assert_eq!(status(reaper), None);
    }
}
