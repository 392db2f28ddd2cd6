//! What only a whole program may do: handle signals, take descriptors, raise limits, and exit.

use std::os::fd::{BorrowedFd, FromRawFd, OwnedFd};
use std::sync::OnceLock;
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::SeqCst;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, raise, sigaction};
use parley_host::{Handle, Source};

const ENDING: [Signal; 4] = [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP, Signal::SIGQUIT];

static RUN: OnceLock<Handle> = OnceLock::new();
static CAUGHT: AtomicI32 = AtomicI32::new(0);

extern "C" fn on_signal(signal: i32) {
    let errno = nix::errno::Errno::last_raw();
    if signal == libc::SIGWINCH {
        RUN.get().into_iter().for_each(Handle::window_changed);
    } else {
        CAUGHT.store(signal, SeqCst);
        RUN.get().into_iter().for_each(Handle::cancel);
    }
    nix::errno::Errno::set_raw(errno);
}

/// Gives the handler that was there before.
fn handle(signal: Signal, handler: SigHandler) -> Option<SigHandler> {
    // SAFETY: `on_signal` touches only atomics and a `Handle`, which allows that.
    unsafe { sigaction(signal, &SigAction::new(handler, SaFlags::empty(), SigSet::empty())) }
        .ok()
        .map(|before| before.handler())
}

/// Undoes what a parent may have left: children could not be waited for with `SIGCHLD` ignored.
pub fn prepare() {
    handle(Signal::SIGCHLD, SigHandler::SigDfl);
    handle(Signal::SIGXFSZ, SigHandler::SigIgn);
    let _ = SigSet::empty().thread_set_mask();
}

/// The ending signals, less a `SIGHUP` that `nohup` has turned off.
fn catch_endings() -> SigSet {
    let is_caught = |signal: &Signal| match handle(*signal, SigHandler::Handler(on_signal)) {
        Some(SigHandler::SigIgn) if *signal == Signal::SIGHUP => handle(*signal, SigHandler::SigIgn).is_none(),
        _ => true,
    };
    ENDING.into_iter().filter(is_caught).collect()
}

/// For the one run of this process.
pub fn cancel_on_signals(run: Handle) {
    let _ = RUN.set(run);
    catch_endings();
    handle(Signal::SIGWINCH, SigHandler::Handler(on_signal));
}

/// For many runs: calls `cancel` on a thread of its own. No other thread may have been started.
pub fn call_on_signal(cancel: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    let endings = catch_endings();
    endings.thread_block()?;
    let wait = move || {
        if let Ok(signal) = endings.wait() {
            CAUGHT.store(signal as i32, SeqCst);
            cancel();
        }
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

pub fn was_signalled() -> bool {
    CAUGHT.load(SeqCst) != 0
}

/// Ends with the status, or by the signal that was caught, so that a calling shell stops too.
pub fn exit(status: u8) -> ! {
    if let Ok(signal) = Signal::try_from(CAUGHT.load(SeqCst)) {
        handle(signal, SigHandler::SigDfl);
        let _ = SigSet::from(signal).thread_unblock();
        let _ = raise(signal);
    }
    std::process::exit(status.into())
}

/// Raises the limit on open files if this many streams could need it.
pub fn make_room_for(streams: u64) {
    let needed = 3 * streams + 128;
    if let Some((_, hard)) = getrlimit(Resource::RLIMIT_NOFILE).ok().filter(|(soft, _)| *soft < needed) {
        let _ = setrlimit(Resource::RLIMIT_NOFILE, needed.min(hard), hard);
    }
}

/// Takes the descriptors over, so that closing the stream closes them. 0, 1 and 2 are copied.
pub fn adopt_fds(read: i32, write: Option<i32>) -> Source {
    let write = write.filter(|&write| write != read);
    // SAFETY: it takes no pointers, and fails on a number that is not open.
    let set_close_on_exec =
        |fd| unsafe { libc::fcntl(fd, libc::F_SETFD, if fd > 2 { libc::FD_CLOEXEC } else { 0 }) == 0 };
    if let Some(closed) = [read].into_iter().chain(write).find(|&fd| !set_close_on_exec(fd)) {
        return Source::unavailable(format!("cannot use --fd {closed}: that descriptor is closed"));
    }
    // SAFETY: each is open, and was inherited, so nothing else in this process owns it.
    let own = |fd| unsafe {
        if fd > 2 { Ok(OwnedFd::from_raw_fd(fd)) } else { BorrowedFd::borrow_raw(fd).try_clone_to_owned() }
    };
    let adopted = own(read).and_then(|read| Ok(Source::fds(read, write.map(own).transpose()?)));
    adopted.unwrap_or_else(|error| Source::unavailable(format!("cannot use --fd {read}: {error}")))
}
