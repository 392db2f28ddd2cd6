//! Enforces the CPU and wall-time limits, and interrupts a guest that is computing.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::handle::{Cause, Handle};
use crate::limits::Limits;
use crate::sys::CpuClock;

const SHORTEST_NAP: Duration = Duration::from_millis(5);

/// Watches the thread that made it, until it is dropped.
pub(crate) struct Watchdog {
    finished: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Watchdog {
    pub fn start(engine: wasmtime::Engine, handle: Handle, limits: &Limits) -> io::Result<Self> {
        let (finished, limits) = (Arc::new(AtomicBool::new(false)), limits.clone());
        let (cpu, began) = (CpuClock::of_this_thread(), Instant::now());
        let is_finished = finished.clone();
        let watch = move || {
            handle.set_watchdog(thread::current());
            let mut has_napped = false;
            while !is_finished.load(SeqCst) {
                let cpu_left = limits.cpu.map(|limit| limit.saturating_sub(cpu.elapsed()));
                let time_left = limits.time.map(|limit| limit.saturating_sub(began.elapsed()));
                if handle.check().is_err() {
                    // Repeated, as a guest can miss one that lands while it handles another run's.
                    engine.increment_epoch();
                    thread::park_timeout(SHORTEST_NAP);
                } else if time_left == Some(Duration::ZERO) {
                    handle.stop(Cause::Time);
                } else if cpu_left == Some(Duration::ZERO) {
                    handle.stop(Cause::Cpu);
                } else {
                    // A run that waits uses no CPU, so there is nothing to wake for.
                    let dormant = has_napped && handle.may_lie_dormant();
                    let cpu_nap = cpu_left.filter(|_| !dormant).map(|left| left.max(SHORTEST_NAP));
                    cpu_nap.into_iter().chain(time_left).min().map_or_else(thread::park, thread::park_timeout);
                    handle.end_dormancy();
                    has_napped = !dormant;
                }
            }
        };
        let thread = thread::Builder::new().name("parley-watchdog".into()).stack_size(128 << 10).spawn(watch)?;
        Ok(Self { finished, thread: Some(thread) })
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
