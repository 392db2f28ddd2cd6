//! Makes a call that cannot be interrupted, such as the C library's resolver, without holding up a
//! limit or a cancellation. The call gets a thread, which may be left to finish alone.

use std::io;
use std::os::fd::AsRawFd;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{self, TryRecvError};
use std::time::{Duration, Instant};

use crate::ending::stop::Stop;
use crate::os::sys::{self, PollFd};

/// A script that gives up on call after call must not fill the process with threads.
const MOST_THREADS: usize = 256;

static THREADS: AtomicUsize = AtomicUsize::new(0);

/// One of the `MOST_THREADS` places.
struct Place;

impl Place {
    fn take() -> io::Result<Self> {
        let place = Self;
        if THREADS.fetch_add(1, SeqCst) >= MOST_THREADS {
            return Err(io::Error::other("too many earlier lookups have not ended"));
        }
        Ok(place)
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        THREADS.fetch_sub(1, SeqCst);
    }
}

/// `wait` blocks on descriptors, as `Handle::wait` does.
pub(crate) fn call<T: Send + 'static>(
    job: impl FnOnce() -> io::Result<T> + Send + 'static,
    deadline: Option<Instant>,
    mut wait: impl FnMut(&mut Vec<PollFd>, Option<Duration>) -> Result<(), Stop>,
) -> Result<io::Result<T>, Stop> {
    let (sender, receiver) = mpsc::channel();
    let start = || {
        let place = Place::take()?;
        let (ended, closed_at_end) = io::pipe()?;
        let thread = std::thread::Builder::new().name("parley-lookup".into());
        thread.spawn(move || {
            let _ = sender.send(job());
            drop((closed_at_end, place));
        })?;
        Ok(ended)
    };
    let ended = match start() {
        Ok(ended) => ended,
        Err(error) => return Ok(Err(error)),
    };
    loop {
        match receiver.try_recv() {
            Ok(result) => return Ok(result),
            Err(TryRecvError::Disconnected) => return Ok(Err(io::Error::other("the call failed"))),
            Err(TryRecvError::Empty) => {}
        }
        let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        if left == Some(Duration::ZERO) {
            return Ok(Err(io::ErrorKind::TimedOut.into()));
        }
        wait(
            &mut vec![sys::poll_fd(ended.as_raw_fd(), libc::POLLIN)],
            left,
        )?;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::os::run_handle::Handle;

    #[test]
    fn a_call_that_never_ends_holds_up_neither_a_deadline_nor_a_cancellation() {
        let handle = Handle::default();
        let stuck_until = |deadline| {
            let (_release, released) = mpsc::channel::<()>();
            let job = move || Ok(released.recv().is_ok());
            call(job, deadline, |fds, left| handle.wait(fds, left))
        };
        let timed_out = stuck_until(Some(Instant::now())).unwrap().unwrap_err();
        assert_eq!(timed_out.kind(), io::ErrorKind::TimedOut);
        handle.cancel();
        assert!(matches!(stuck_until(None), Err(Stop::Cancelled)));
    }
}
