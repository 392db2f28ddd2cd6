//! The signals that a script handles. A signal handler calls `offer`, so this holds only atomics.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::time::{Duration, Instant};

use nix::sys::signal::Signal::{self, *};

use crate::ending::refusal::Refusal;

/// How long a run outlasts a signal that would have ended it.
const GRACE: Duration = Duration::from_secs(3);
const OFFERED: [Signal; 8] = [
    SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGWINCH,
];

/// The sets have a bit for each signal's number.
#[derive(Default)]
pub(crate) struct Signals {
    handled: AtomicU64,
    /// Those after which the run goes on, if the script reads them.
    survivable: AtomicU64,
    pending: AtomicU64,
    /// Odd while a grace is running. It counts up, so that one grace is not taken for the last.
    grace: AtomicU32,
    is_ending: AtomicBool,
}

fn bit(signal: i32) -> u64 {
    1u64.checked_shl(signal as u32).unwrap_or(0)
}

impl Signals {
    pub fn handle(&self, name: &str, on: bool, may_survive: bool) -> Result<(), Refusal> {
        let signal = OFFERED.into_iter().find(|signal| signal.as_str() == name);
        let signal = signal.ok_or_else(|| {
            Refusal::invalid("unknown-signal", format!("a script cannot handle {name}"))
        })?;
        if may_survive && ![SIGTERM, SIGQUIT].contains(&signal) {
            self.survivable.fetch_or(bit(signal as i32), SeqCst);
        }
        if on {
            self.handled.fetch_or(bit(signal as i32), SeqCst);
        } else {
            self.handled.fetch_and(!bit(signal as i32), SeqCst);
        }
        Ok(())
    }

    pub fn stop_handling(&self) {
        self.handled.store(0, SeqCst);
    }

    /// False if the script does not handle it, or has had its one chance.
    pub fn offer(&self, signal: i32) -> bool {
        let ends_runs = signal != SIGWINCH as i32;
        if self.handled.load(SeqCst) & bit(signal) == 0
            || (ends_runs && self.is_ending.load(SeqCst))
        {
            return false;
        }
        if ends_runs {
            self.is_ending
                .store(self.survivable.load(SeqCst) & bit(signal) == 0, SeqCst);
            self.grace.fetch_or(1, SeqCst);
        }
        self.pending.fetch_or(bit(signal), SeqCst);
        true
    }

    pub fn has_pending(&self) -> bool {
        self.pending.load(SeqCst) != 0
    }

    /// A line for each signal that has come since the last call.
    pub fn take_lines(&self) -> String {
        let pending = self.pending.swap(0, SeqCst);
        OFFERED
            .iter()
            .filter(|signal| pending & bit(**signal as i32) != 0)
            .map(|signal| format!("{signal}\n"))
            .collect()
    }

    /// The script has read its signals. True if that has saved the run from ending.
    pub fn note_read(&self) -> bool {
        let end_grace = |grace: u32| (grace & 1 == 1).then(|| grace.wrapping_add(1));
        !self.is_ending.load(SeqCst) && self.grace.fetch_update(SeqCst, SeqCst, end_grace).is_ok()
    }
}

/// Times each grace, which a signal handler cannot do.
#[derive(Default)]
pub(crate) struct GraceTimer(Option<(u32, Instant)>);

impl GraceTimer {
    pub fn left(&mut self, signals: &Signals) -> Option<Duration> {
        let grace = Some(signals.grace.load(SeqCst)).filter(|grace| grace & 1 == 1)?;
        self.0.take_if(|(timed, _)| *timed != grace);
        Some(GRACE.saturating_sub(self.0.get_or_insert((grace, Instant::now())).1.elapsed()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the run is still due to end once the script has read the signal.
    fn ends_after(signal: Signal, may_survive: bool) -> bool {
        let signals = Signals::default();
        assert!(!signals.offer(signal as i32));
        signals.handle(signal.as_str(), true, may_survive).unwrap();
        assert!(signals.offer(signal as i32));
        assert_eq!(signals.take_lines(), format!("{signal}\n"));
        signals.note_read();
        GraceTimer::default().left(&signals).is_some()
    }

    #[test]
    fn only_a_granted_script_outlives_a_signal_and_never_a_termination() {
        let ends = [
            (SIGINT, true),
            (SIGINT, false),
            (SIGTERM, true),
            (SIGWINCH, false),
        ];
        assert_eq!(
            ends.map(|(signal, may_survive)| ends_after(signal, may_survive)),
            [false, true, true, false]
        );
    }
}
