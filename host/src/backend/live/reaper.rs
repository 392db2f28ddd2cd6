//! Ends closed streams, all at once and without blocking. One that was just sent something gets up to
//! 1 s to act on it. Then a program gets SIGHUP, after 1 s SIGKILL, and is reaped; signals go to its
//! process group. A serial line is kept until it has sent all that it holds.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;

use super::inbox::Inbox;
use super::program::Program;
use super::telnet::Protocol;
use crate::access::secrets::Secrets;
use crate::base::error::Error;
use crate::calls::{Exit, Happening, LastReplies, StreamId};
use crate::os::sys::process::living_groups;
use crate::os::sys::serial::SerialLine;
use crate::os::sys::{self, PollFd};

const GRACE: Duration = Duration::from_secs(1);
/// A serial line that sends nothing for this long is being held up by flow control.
const STUCK: Duration = Duration::from_secs(5);
/// Nothing announces that a process group has emptied, so it is checked this often.
const INTERVAL: Duration = Duration::from_millis(10);
/// Enough to empty a terminal or a pipe, and a bound on a flood.
const READS_AT_ONCE: usize = 32;

/// What is left of a closed stream.
#[derive(Default)]
pub(super) struct Leftovers {
    pub reader: Option<File>,
    pub program: Option<Program>,
    pub serial: Option<SerialLine>,
    /// Goes on taking the commands out of the output.
    pub telnet: Option<Protocol>,
    /// Goes on masking the output.
    pub inbox: Inbox,
    pub was_just_sent: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    AwaitingAction,
    HungUp,
    Killed,
}

struct Closing {
    left: Leftovers,
    status: Option<Exit>,
    stage: Stage,
    since: Instant,
    /// The rest of the program's process group is neither waited for nor killed.
    keeps_background: bool,
    /// The script still has a handle, and may ask for the status.
    is_owned: bool,
}

#[derive(Default)]
pub(super) struct Reaper {
    pub keeps_background: bool,
    /// None if no log, `--echo` or recording wants them.
    pub last_replies: Option<LastReplies>,
    closings: BTreeMap<StreamId, Closing>,
    statuses: BTreeMap<StreamId, Exit>,
    /// Bytes that a serial line could not send.
    unsent: usize,
}

/// The process groups that are alive, once they have been listed. The inner None is for no `/proc`.
type LivingGroups = Option<Option<BTreeMap<u32, u32>>>;

impl Reaper {
    pub fn new(keeps_background: bool, keeps_replies: bool) -> Self {
        Self {
            keeps_background,
            last_replies: keeps_replies.then(LastReplies::default),
            ..Self::default()
        }
    }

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
        if let Some(closing) = self.closings.get_mut(&id) {
            closing.is_owned = false;
        }
    }

    /// `allows_grace` is false when the run is being stopped.
    pub fn add(&mut self, id: StreamId, mut left: Leftovers, allows_grace: bool) {
        if let Some(program) = left
            .program
            .take_if(|program| program.is_left_running && allows_grace)
        {
            self.statuses
                .extend(program.abandon().map(|status| (id, status)));
        }
        // A device acts whether or not anything listens, so it is worth waiting only for its reply.
        left.was_just_sent &=
            allows_grace && (left.serial.is_none() || self.last_replies.is_some());
        if left.program.is_none() && left.serial.is_none() && !left.was_just_sent {
            return;
        }
        if let Some(program) = &mut left.program {
            program.open_exit_fd();
        }
        let mut closing = Closing {
            left,
            status: None,
            stage: Stage::AwaitingAction,
            since: Instant::now(),
            keeps_background: self.keeps_background && allows_grace,
            is_owned: true,
        };
        if !closing.left.was_just_sent {
            closing.hang_up();
        }
        self.closings.insert(id, closing);
    }

    pub fn next_check(&self) -> Option<Duration> {
        (!self.is_empty()).then_some(INTERVAL)
    }

    /// What would show progress sooner than the next check.
    pub fn fds(&self) -> Vec<PollFd> {
        let fds = self.closings.values().flat_map(|Closing { left, .. }| {
            let exit = left.program.as_ref().and_then(Program::exit_fd);
            [
                left.reader.as_ref().map(AsRawFd::as_raw_fd),
                exit.map(|fd| fd.as_raw_fd()),
            ]
        });
        fds.flatten()
            .map(|fd| sys::poll_fd(fd, libc::POLLIN))
            .collect()
    }

    pub fn advance(&mut self, secrets: &Secrets, scratch: &mut [u8]) {
        let mut living = None;
        self.closings.retain(|id, closing| {
            if closing.stage == Stage::AwaitingAction {
                closing.await_action(secrets, scratch);
                let taken = closing.left.inbox.take(usize::MAX, false, secrets);
                if let Some(Happening::Output(reply)) = taken
                    && let Some(replies) = &mut self.last_replies
                {
                    replies.push(*id, &reply);
                }
            }
            let (unsent, stuck_for) = closing
                .left
                .serial
                .as_mut()
                .map(SerialLine::unsent)
                .unwrap_or_default();
            let is_sending = unsent > 0 && stuck_for < STUCK;
            if closing.stage == Stage::AwaitingAction
                || is_sending
                || !closing.end_program(&mut living)
            {
                return true;
            }
            self.unsent += unsent;
            if closing.is_owned
                && let Some(status) = closing.status
            {
                self.statuses.insert(*id, status);
            }
            false
        });
    }

    /// Blocks until all have ended. Once `is_stopped`, it does not wait for a serial line.
    pub fn finish(
        &mut self,
        secrets: &Secrets,
        scratch: &mut [u8],
        is_stopped: impl Fn() -> bool,
    ) -> Result<(), Error> {
        self.advance(secrets, scratch);
        while !self.is_empty() {
            sys::poll(&mut self.fds(), self.next_check());
            self.closings
                .retain(|_, closing| closing.left.serial.is_none() || !is_stopped());
            self.advance(secrets, scratch);
        }
        match std::mem::take(&mut self.unsent) {
            0 => Ok(()),
            unsent => Err(Error::io(format!(
                "send the last {unsent} bytes on the serial line"
            ))(io::Error::other(
                "the other end is holding them up; check --flow",
            ))),
        }
    }
}

impl Closing {
    /// Reads the reply, without which the program could block, and hangs up once there is no more to wait for.
    fn await_action(&mut self, secrets: &Secrets, scratch: &mut [u8]) {
        let Leftovers {
            reader,
            program,
            inbox,
            telnet,
            ..
        } = &mut self.left;
        // First, so that all that it wrote before it exited is read.
        let has_exited = program
            .as_ref()
            .is_some_and(|program| program.exit().is_some());
        for _ in 0..READS_AT_ONCE {
            match reader.as_mut().map_or(Ok(0), |reader| reader.read(scratch)) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Ok(0) | Err(_) => {
                    inbox.end(secrets);
                    return self.hang_up();
                }
                Ok(mut length) => {
                    if let Some(protocol) = telnet {
                        length = protocol.receive(&mut scratch[..length]);
                    }
                    inbox.push(secrets, &scratch[..length]);
                }
            }
        }
        if has_exited {
            inbox.end(secrets);
        }
        if has_exited || self.since.elapsed() >= GRACE {
            self.hang_up();
        }
    }

    fn hang_up(&mut self) {
        self.left.reader = None;
        self.stage = Stage::HungUp;
        self.since = Instant::now();
        if let Some(program) = &self.left.program {
            program.signal_group(Some(Signal::SIGHUP));
            program.signal_group(Some(Signal::SIGCONT));
        }
    }

    /// True once nothing is left of it.
    fn end_program(&mut self, living: &mut LivingGroups) -> bool {
        let Some(program) = &mut self.left.program else {
            return true;
        };
        self.status = self.status.or_else(|| program.reap());
        let mut has_other_members = || {
            program.signal_group(None)
                && living
                    .get_or_insert_with(living_groups)
                    .as_ref()
                    .is_none_or(|groups| groups.contains_key(&program.id()))
        };
        if self.status.is_some() && (self.keeps_background || !has_other_members()) {
            return true;
        }
        if self.stage == Stage::HungUp && self.since.elapsed() >= GRACE {
            if self.keeps_background {
                let _ = program.signal("SIGKILL");
            } else {
                program.signal_group(Some(Signal::SIGKILL));
            }
            self.stage = Stage::Killed;
            self.since = Instant::now();
        }
        // What outlasts a kill is another user's, or stuck in the kernel.
        let patience = if self.status.is_some() {
            GRACE
        } else {
            5 * GRACE
        };
        self.stage == Stage::Killed && self.since.elapsed() >= patience
    }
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
        command
            .args(["--default-signal", "sh", "-c", script])
            .process_group(0);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let reader = File::from(OwnedFd::from(child.stdout.take().unwrap()));
        BufReader::new(&reader)
            .read_line(&mut String::new())
            .unwrap();
        sys::set_nonblocking(reader.as_fd(), true).unwrap();
        let mut reaper = Reaper::new(false, true);
        let program = Program::new(Pid::from_raw(child.id() as i32), None);
        reaper.add(
            0,
            Leftovers {
                reader: Some(reader),
                program: Some(program),
                was_just_sent,
                ..Leftovers::default()
            },
            allows_grace,
        );
        (reaper, child.stdin.take().unwrap())
    }

    /// Advances as if the stage had run out of time.
    fn expire(reaper: &mut Reaper) {
        reaper
            .closings
            .values_mut()
            .for_each(|closing| closing.since -= GRACE);
        reaper.advance(&Secrets::default(), &mut [0; 64]);
    }

    fn status(mut reaper: Reaper) -> Option<Exit> {
        reaper
            .finish(&Secrets::default(), &mut [0; 64], || false)
            .unwrap();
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
    fn all_of_a_last_reply_is_kept_and_masked() {
        let mut reaper = closing("echo; read line; echo saved plum; exit 3", true, true);
        let mut secrets = Secrets::default();
        drop(reaper.1);
        let program = reaper.0.closings[&0].left.program.as_ref().unwrap();
        sys::readiness(
            program.exit_fd().unwrap(),
            libc::POLLIN,
            Duration::from_secs(600),
        );
        secrets.insert("PW", "plum").unwrap();
        reaper.0.finish(&secrets, &mut [0; 4], || false).unwrap();
        assert_eq!(reaper.0.take_status(0), Some(Exit::Exited(3)));
        assert_eq!(
            reaper.0.last_replies.unwrap().pieces,
            [(0, b"saved ********\n".to_vec())]
        );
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
