//! Enforces the CPU and wall-time limits, and interrupts a guest that is computing.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::ending::limits::Limits;
use crate::os::run_handle::{Handle, StopCause};
use crate::os::signals::GraceTimer;
use crate::os::sys::CpuClock;

const SHORTEST_SLEEP: Duration = Duration::from_millis(5);

/// Watches the thread that made it, until it is dropped.
pub(crate) struct Watchdog {
    finished: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Watchdog {
    pub fn start(engine: wasmtime::Engine, handle: Handle, limits: &Limits) -> io::Result<Self> {
        let finished = Arc::new(AtomicBool::new(false));
        let limits = limits.clone();
        let cpu = CpuClock::of_this_thread();
        let began = Instant::now();
        let is_finished = finished.clone();
        let watch = move || {
            handle.set_watchdog(thread::current());
            let mut has_slept = false;
            let mut grace = GraceTimer::default();
            while !is_finished.load(SeqCst) {
                let cpu_left = limits.cpu.map(|limit| limit.saturating_sub(cpu.elapsed()));
                let time_left = limits
                    .time
                    .map(|limit| limit.saturating_sub(began.elapsed()));
                let grace_left = grace.left(handle.signals());
                if handle.check().is_err() {
                    // Repeated, as a guest can miss one that lands while it handles another run's.
                    engine.increment_epoch();
                    thread::park_timeout(SHORTEST_SLEEP);
                } else if time_left == Some(Duration::ZERO) {
                    handle.stop(StopCause::Time);
                } else if grace_left == Some(Duration::ZERO) {
                    handle.cancel();
                } else if cpu_left == Some(Duration::ZERO) {
                    handle.stop(StopCause::Cpu);
                } else {
                    // A run that waits uses no CPU, so there is nothing to wake for.
                    let is_suspended = has_slept && handle.try_suspend_watchdog();
                    let cpu_sleep = match cpu_left {
                        Some(left) if !is_suspended => Some(left.max(SHORTEST_SLEEP)),
                        _ => None,
                    };
                    match [cpu_sleep, time_left, grace_left]
                        .into_iter()
                        .flatten()
                        .min()
                    {
                        Some(sleep) => thread::park_timeout(sleep),
                        None => thread::park(),
                    }
                    handle.resume_watchdog();
                    has_slept = !is_suspended;
                }
            }
        };
        let thread = thread::Builder::new()
            .name("parley-watchdog".into())
            .stack_size(128 << 10)
            .spawn(watch)?;
        Ok(Self {
            finished,
            thread: Some(thread),
        })
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.finished.store(true, SeqCst);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}
