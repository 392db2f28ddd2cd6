//! Stopping and waking a run from another thread or a signal handler.

use std::io::{self, Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU8};
use std::sync::{Arc, OnceLock};
use std::thread::Thread;
use std::time::Duration;

use crate::ending::limits::Limit;
use crate::ending::stop::Stop;
use crate::os::signals::Signals;
use crate::os::sys::{self, PollFd};
use crate::os::user_terminal::UserTerminal;

/// Reaches a [`Run`](crate::Run) or a [`Plugin`](crate::Plugin) from another thread. Its methods wait for no lock and allocate
/// nothing, so a signal handler may call them.
#[derive(Clone, Default)]
pub struct Handle(Arc<Shared>);

#[derive(Clone, Copy)]
pub(crate) enum StopCause {
    Cancelled = 1,
    Cpu,
    Time,
}

#[derive(Default)]
struct Shared {
    /// 0 until the run is stopped, and then a `StopCause` for good.
    cause: AtomicU8,
    resized: AtomicBool,
    /// Every wait of the run also waits on this pipe.
    wake_pipe: OnceLock<(io::PipeReader, io::PipeWriter)>,
    watchdog: OnceLock<Thread>,
    /// The run is in `wait`.
    waiting: AtomicBool,
    /// The watchdog has stopped counting the run's CPU time, and must be woken when `wait` returns.
    watchdog_is_suspended: AtomicBool,
    user_terminal: UserTerminal,
    signals: Signals,
}

impl Handle {
    /// Ends the run as [`Outcome::Cancelled`](crate::Outcome::Cancelled), whether it is computing,
    /// waiting, or yet to start.
    pub fn cancel(&self) {
        self.set_cause(StopCause::Cancelled);
        self.wake_watchdog();
    }

    /// Says that the user's terminal changed size, for a script that has handed a program over.
    pub fn window_changed(&self) {
        self.0.resized.store(true, SeqCst);
        self.wake();
    }

    /// Passes a signal to the script, if it has asked to handle that one. A signal that would end a
    /// process still cancels the run in 3 s, unless `wit/user.wit` lets the script go on.
    pub fn offer_signal(&self, signal: i32) -> bool {
        let is_taken = self.0.signals.offer(signal);
        self.wake();
        self.wake_watchdog();
        is_taken
    }

    /// Puts the user's terminal back as it was, at once. This is for a process
    /// that is about to be stopped, or to die.
    pub fn suspend_terminal(&self) {
        self.0.user_terminal.suspend();
    }

    /// Undoes [`suspend_terminal`](Self::suspend_terminal).
    pub fn resume_terminal(&self) {
        self.0.user_terminal.resume();
        self.window_changed();
    }

    pub(crate) fn open_wake_pipe(&self) -> io::Result<()> {
        let (reader, writer) = io::pipe()?;
        sys::set_nonblocking(reader.as_fd(), true)?;
        sys::set_nonblocking(writer.as_fd(), true)?;
        let _ = self.0.wake_pipe.set((reader, writer));
        Ok(())
    }

    /// The first cause stands. This ends a wait; a guest that is computing is the watchdog's to interrupt.
    pub(crate) fn set_cause(&self, cause: StopCause) {
        if self
            .0
            .cause
            .compare_exchange(0, cause as u8, SeqCst, SeqCst)
            .is_ok()
        {
            self.wake();
        }
    }

    pub(crate) fn check(&self) -> Result<(), Stop> {
        match self.0.cause.load(SeqCst) {
            0 => Ok(()),
            cause if cause == StopCause::Cpu as u8 => Err(Stop::Limit(Limit::Cpu)),
            cause if cause == StopCause::Time as u8 => Err(Stop::Limit(Limit::Time)),
            _ => Err(Stop::Cancelled),
        }
    }

    /// Waits until one of `fds` is ready, the time is up or the run is stopped. May return early.
    pub(crate) fn wait(
        &self,
        fds: &mut Vec<PollFd>,
        timeout: Option<Duration>,
    ) -> Result<(), Stop> {
        self.check()?;
        let wake_pipe = self.0.wake_pipe.get().map(|(reader, _)| reader);
        fds.push(sys::poll_fd(
            wake_pipe.map_or(-1, AsRawFd::as_raw_fd),
            libc::POLLIN,
        ));
        self.0.waiting.store(true, SeqCst);
        sys::poll(fds, timeout);
        self.0.waiting.store(false, SeqCst);
        if self.is_watchdog_suspended() {
            self.0.watchdog_is_suspended.store(false, SeqCst);
            self.wake_watchdog();
        }
        if let (Some(mut wake_pipe), Some(PollFd { revents: 1.., .. })) = (wake_pipe, fds.pop()) {
            let _ = wake_pipe.read(&mut [0; 64]);
        }
        self.check()
    }

    pub(crate) fn take_resized(&self) -> bool {
        self.0.resized.swap(false, SeqCst)
    }

    pub(crate) fn signals(&self) -> &Signals {
        &self.0.signals
    }

    pub(crate) fn user_terminal(&self) -> &UserTerminal {
        &self.0.user_terminal
    }

    pub(crate) fn set_watchdog(&self, thread: &Thread) {
        self.0.watchdog.get_or_init(|| thread.clone());
    }

    /// True if the run is in `wait`, which then unparks the watchdog when it returns.
    pub(crate) fn try_suspend_watchdog(&self) -> bool {
        self.0.watchdog_is_suspended.store(true, SeqCst);
        let waiting = self.0.waiting.load(SeqCst);
        if !waiting {
            self.0.watchdog_is_suspended.store(false, SeqCst);
        }
        waiting
    }

    pub(crate) fn is_watchdog_suspended(&self) -> bool {
        self.0.watchdog_is_suspended.load(SeqCst)
    }

    fn wake(&self) {
        if let Some((_, writer)) = self.0.wake_pipe.get() {
            // A full pipe will wake it already.
            let _ = (&*writer).write(&[0]);
        }
    }

    fn wake_watchdog(&self) {
        if let Some(thread) = self.0.watchdog.get() {
            thread.unpark();
        }
    }
}
