//! Enforces the CPU and wall-time limits, and interrupts a guest that is computing.
//!
//! One thread serves every run and every call in the process. It sleeps until the next limit could be reached.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Mutex, OnceLock};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crate::base::sync::lock;
use crate::ending::limits::Limits;
use crate::os::run_handle::{Handle, StopCause};
use crate::os::signals::GraceTimer;
use crate::os::sys::CpuClock;

const SHORTEST_SLEEP: Duration = Duration::from_millis(5);

/// Has the thread that made it watched, until it is dropped.
pub(crate) struct Watch {
    watchdog: &'static Watchdog,
    id: u64,
}

struct Watchdog {
    process: u32,
    state: Mutex<State>,
    /// A fork has none of its parent's threads, and may have the lock as another thread left it.
    of_fork: OnceLock<Box<Watchdog>>,
}

#[derive(Default)]
struct State {
    thread: Option<Thread>,
    watched: BTreeMap<u64, Watched>,
    next_id: u64,
    /// The thread wakes by this time, even if nothing is watched by then. So a series of short calls
    /// with the same limits need not wake it for each.
    alarm: Option<Instant>,
}

struct Watched {
    engine: wasmtime::Engine,
    handle: Handle,
    deadline: Option<Instant>,
    cpu: CpuClock,
    cpu_limit: Option<Duration>,
    /// The earliest that the CPU limit could be reached. None if there is no limit, or while the run is waiting.
    cpu_check: Option<Instant>,
    grace: GraceTimer,
}

impl Watch {
    pub fn start(engine: &wasmtime::Engine, handle: &Handle, limits: &Limits) -> io::Result<Self> {
        let now = Instant::now();
        let after = |limit: Option<Duration>| now.checked_add(limit?);
        let watched = Watched {
            engine: engine.clone(),
            handle: handle.clone(),
            deadline: after(limits.time),
            cpu: CpuClock::of_this_thread(),
            cpu_limit: limits.cpu,
            cpu_check: after(limits.cpu),
            grace: GraceTimer::default(),
        };
        let due = earliest([watched.deadline, watched.cpu_check]);

        let watchdog = Watchdog::of_this_process();
        let mut state = lock(&watchdog.state);
        let thread = match &state.thread {
            Some(thread) => thread.clone(),
            None => state.thread.insert(watchdog.spawn()?).clone(),
        };
        handle.set_watchdog(&thread);
        let id = state.next_id;
        state.next_id += 1;
        state.watched.insert(id, watched);
        let alarm = earliest([state.alarm, due]);
        if alarm != state.alarm {
            state.alarm = alarm;
            thread.unpark();
        }
        Ok(Self { watchdog, id })
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        lock(&self.watchdog.state).watched.remove(&self.id);
    }
}

impl Watchdog {
    fn of_this_process() -> &'static Self {
        static FIRST: OnceLock<Box<Watchdog>> = OnceLock::new();
        let process = std::process::id();
        let new = || {
            Box::new(Self {
                process,
                state: Mutex::default(),
                of_fork: OnceLock::new(),
            })
        };
        let mut watchdog = FIRST.get_or_init(new);
        while watchdog.process != process {
            watchdog = watchdog.of_fork.get_or_init(new);
        }
        watchdog
    }

    fn spawn(&'static self) -> io::Result<Thread> {
        let builder = thread::Builder::new()
            .name("parley-watchdog".into())
            .stack_size(128 << 10);
        Ok(builder.spawn(|| self.serve())?.thread().clone())
    }

    fn serve(&self) {
        loop {
            let mut state = lock(&self.state);
            let now = Instant::now();
            let due = earliest(state.watched.values_mut().map(|watched| watched.check(now)));
            let alarm = earliest([due, state.alarm.filter(|alarm| *alarm > now)]);
            state.alarm = alarm;
            drop(state);
            match alarm {
                Some(alarm) => thread::park_timeout(alarm.saturating_duration_since(now)),
                None => thread::park(),
            }
        }
    }
}

impl Watched {
    /// Stops the run if it has reached a limit. Says when to check again.
    fn check(&mut self, now: Instant) -> Option<Instant> {
        let grace_left = self.grace.left(self.handle.signals());
        if self.deadline.is_some_and(|deadline| deadline <= now) {
            self.handle.set_cause(StopCause::Time);
        } else if grace_left == Some(Duration::ZERO) {
            self.handle.set_cause(StopCause::Cancelled);
        } else {
            self.check_cpu(now);
        }
        if self.handle.check().is_err() {
            // Repeated, as a guest can miss one that lands while it handles another run's.
            self.engine.increment_epoch();
            return Some(now + SHORTEST_SLEEP);
        }
        earliest([
            self.deadline,
            self.cpu_check,
            grace_left.map(|left| now + left),
        ])
    }

    fn check_cpu(&mut self, now: Instant) {
        let Some(limit) = self.cpu_limit else { return };
        let is_due = match self.cpu_check {
            Some(time) => time <= now,
            None => !self.handle.is_watchdog_suspended(),
        };
        if !is_due {
            return;
        }
        let left = limit.saturating_sub(self.cpu.elapsed());
        let has_just_resumed = self.cpu_check.is_none();
        if left.is_zero() {
            self.handle.set_cause(StopCause::Cpu);
        } else if !has_just_resumed && self.handle.try_suspend_watchdog() {
            // A run that waits uses no CPU, so there is nothing to wake for.
            self.cpu_check = None;
        } else {
            self.cpu_check = now.checked_add(left.max(SHORTEST_SLEEP));
        }
    }
}

fn earliest(times: impl IntoIterator<Item = Option<Instant>>) -> Option<Instant> {
    times.into_iter().flatten().min()
}
