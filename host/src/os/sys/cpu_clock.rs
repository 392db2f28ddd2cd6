//! CPU time.

use std::time::Duration;

use nix::time::ClockId;

/// One thread's CPU time, readable from another.
pub(crate) struct CpuClock {
    clock: ClockId,
    start: Duration,
}

impl CpuClock {
    pub fn of_this_thread() -> Self {
        #[cfg_attr(not(target_os = "linux"), allow(unused_mut))]
        let mut clock = libc::CLOCK_PROCESS_CPUTIME_ID;
        // SAFETY: the thread is this one, and the pointer is to a local.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock)
        };
        let clock = ClockId::from_raw(clock);
        Self {
            clock,
            start: clock.now().map(Into::into).unwrap_or_default(),
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.clock
            .now()
            .map(Duration::from)
            .unwrap_or_default()
            .saturating_sub(self.start)
    }
}
