//! What only a whole program may do: handle signals, take descriptors, raise limits, and exit.

use std::os::fd::{BorrowedFd, FromRawFd, OwnedFd};
use std::sync::OnceLock;
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::SeqCst;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{SigSet, Signal};
use parley_host::{Handle, Outcome, Source};

/// What a user sends to end a run. A suite of tests catches only these.
const INTERRUPTS: [Signal; 4] = [
    Signal::SIGINT,
    Signal::SIGTERM,
    Signal::SIGHUP,
    Signal::SIGQUIT,
];
const STOPS: [i32; 3] = [libc::SIGTSTP, libc::SIGTTIN, libc::SIGTTOU];
/// After one of these the process cannot go on, even to end the run.
const CRASHES: [i32; 7] = [
    libc::SIGSEGV,
    libc::SIGBUS,
    libc::SIGILL,
    libc::SIGFPE,
    libc::SIGABRT,
    libc::SIGTRAP,
    libc::SIGSYS,
];

static RUN: OnceLock<Handle> = OnceLock::new();
static CAUGHT: AtomicI32 = AtomicI32::new(0);
/// The last signal that the script handled in place of being cancelled.
static HANDLED: AtomicI32 = AtomicI32::new(0);

/// Every other signal that would end the process.
fn other_endings() -> impl Iterator<Item = i32> {
    let portable = [
        libc::SIGUSR1,
        libc::SIGUSR2,
        libc::SIGALRM,
        libc::SIGVTALRM,
        libc::SIGPROF,
        libc::SIGXCPU,
    ];
    #[cfg(target_os = "linux")]
    let portable = portable
        .into_iter()
        .chain([libc::SIGIO, libc::SIGPWR, libc::SIGSTKFLT])
        .chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
    portable.into_iter()
}

extern "C" fn on_signal(signal: i32) {
    let errno = nix::errno::Errno::last_raw();
    let run = RUN.get();
    if signal == libc::SIGWINCH {
        if let Some(run) = run {
            run.window_changed();
            run.offer_signal(signal);
        }
    } else if STOPS.contains(&signal) || CRASHES.contains(&signal) {
        if let Some(run) = run {
            run.suspend_terminal();
        }
        raise_uncaught(signal);
        // It was a stop, and the process has been continued.
        catch(signal);
        if let Some(run) = run {
            run.resume_terminal();
        }
    } else if run.is_some_and(|run| run.offer_signal(signal)) {
        HANDLED.store(signal, SeqCst);
    } else {
        CAUGHT.store(signal, SeqCst);
        if let Some(run) = run {
            run.cancel();
        }
    }
    nix::errno::Errno::set_raw(errno);
}

/// Gives the handler that was there before. nix has no names for real-time signals.
fn set_handler(signal: i32, handler: libc::sighandler_t) -> libc::sighandler_t {
    // A stop must not make a call fail. The other signals must end one that is blocked.
    let mut flags = libc::SA_ONSTACK;
    if STOPS.contains(&signal) {
        flags |= libc::SA_RESTART;
    }
    // SAFETY: zeroes are a valid `sigaction`. `on_signal` touches only atomics and a `Handle`, which allows that.
    unsafe {
        let (mut action, mut before): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        action.sa_sigaction = handler;
        action.sa_flags = flags;
        libc::sigaction(signal, &action, &mut before);
        before.sa_sigaction
    }
}

/// False for a signal that the parent has turned off, as `nohup` does `SIGHUP`. That stays ignored,
/// unless it is one that a shell turns off for every background job.
fn catch(signal: i32) -> bool {
    let was_ignored = set_handler(
        signal,
        on_signal as extern "C" fn(i32) as libc::sighandler_t,
    ) == libc::SIG_IGN;
    let stays_ignored =
        was_ignored && ![libc::SIGINT, libc::SIGQUIT, libc::SIGTERM].contains(&signal);
    if stays_ignored {
        set_handler(signal, libc::SIG_IGN);
    }
    !stays_ignored
}

fn raise_uncaught(signal: i32) {
    set_handler(signal, libc::SIG_DFL);
    let _ = Signal::try_from(signal).and_then(|signal| SigSet::from(signal).thread_unblock());
    // SAFETY: it takes no pointers.
    unsafe { libc::raise(signal) };
}

/// Undoes what a parent may have left: children could not be waited for with `SIGCHLD` ignored.
pub fn prepare() {
    set_handler(libc::SIGCHLD, libc::SIG_DFL);
    set_handler(libc::SIGXFSZ, libc::SIG_IGN);
    let _ = SigSet::empty().thread_set_mask();
    // Ahead of Wasmtime, whose handlers pass on what is not a guest's trap.
    for signal in CRASHES {
        catch(signal);
    }
}

/// For the one run of this process.
pub fn cancel_on_signals(run: Handle) {
    let _ = RUN.set(run);
    let interrupts = INTERRUPTS.into_iter().map(|signal| signal as i32);
    for signal in interrupts.chain(other_endings()).chain(STOPS) {
        catch(signal);
    }
    set_handler(
        libc::SIGWINCH,
        on_signal as extern "C" fn(i32) as libc::sighandler_t,
    );
}

/// For many runs: calls `cancel` on a thread of its own. No other thread may have been started.
pub fn call_on_signal(cancel: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    let interrupts: SigSet = INTERRUPTS
        .into_iter()
        .filter(|signal| catch(*signal as i32))
        .collect();
    interrupts.thread_block()?;
    let wait = move || {
        if let Ok(signal) = interrupts.wait() {
            CAUGHT.store(signal as i32, SeqCst);
            cancel();
        }
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

pub fn was_signalled() -> bool {
    CAUGHT.load(SeqCst) != 0
}

/// Has `exit` end by a signal that the script handled, if the run ended because of it all the same.
pub fn blame_handled_signal(outcome: &Outcome) {
    let handled = HANDLED.load(SeqCst);
    if *outcome == Outcome::Cancelled || i32::from(outcome.status()) == 128 + handled {
        let _ = CAUGHT.compare_exchange(0, handled, SeqCst, SeqCst);
    }
}

/// Ends with the status, or by the signal that was caught, so that a calling shell stops too.
pub fn exit(status: u8) -> ! {
    if was_signalled() {
        raise_uncaught(CAUGHT.load(SeqCst));
    }
    std::process::exit(status.into())
}

/// Raises the limit on open files if this many streams could need it.
pub fn make_room_for(streams: u64) {
    let needed = streams.saturating_mul(10).saturating_add(128);
    if let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE)
        && soft < needed
    {
        let _ = setrlimit(Resource::RLIMIT_NOFILE, needed.min(hard), hard);
    }
}

/// Takes the descriptors over, so that closing the stream closes them. 0, 1 and 2 are copied.
pub fn adopt_fds(read: i32, write: Option<i32>) -> Source {
    let write = write.filter(|&write| write != read);
    // SAFETY: it takes no pointers, and fails on a number that is not open.
    let set_close_on_exec = |fd| unsafe {
        libc::fcntl(fd, libc::F_SETFD, if fd > 2 { libc::FD_CLOEXEC } else { 0 }) == 0
    };
    if let Some(closed) = [read]
        .into_iter()
        .chain(write)
        .find(|&fd| !set_close_on_exec(fd))
    {
        return Source::unavailable(format!(
            "cannot use --fd {closed}: that descriptor is closed"
        ));
    }
    // SAFETY: each is open, and was inherited, so nothing else in this process owns it.
    let own = |fd| unsafe {
        if fd > 2 {
            Ok(OwnedFd::from_raw_fd(fd))
        } else {
            BorrowedFd::borrow_raw(fd).try_clone_to_owned()
        }
    };
    let adopted = own(read).and_then(|read| Ok(Source::fds(read, write.map(own).transpose()?)));
    adopted.unwrap_or_else(|error| Source::unavailable(format!("cannot use --fd {read}: {error}")))
}
