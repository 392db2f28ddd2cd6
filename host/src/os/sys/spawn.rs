//! Starts a program in a session of its own.
//!
//! On Linux the child shares the host's memory until it executes, which spares copying page
//! tables. It therefore makes system calls and nothing else: no allocation, no locks, no panics.

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, OsStr, OsString, c_char, c_int};
use std::io;
use std::os::fd::{BorrowedFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, fcntl};
use nix::sys::resource::{Resource, getrlimit};
use nix::sys::signal::{SigSet, SigmaskHow};
use nix::unistd::Pid;

use super::restrictions::Restrictions;
use crate::calls::Size;

const SHELL: &CStr = c"/bin/sh";

/// What to execute, and how.
pub(crate) struct Launch {
    pub path: PathBuf,
    pub argv: Vec<OsString>,
    pub environment: Vec<(OsString, OsString)>,
    pub folder: Option<PathBuf>,
    /// None for pipes.
    pub terminal: Option<Size>,
    pub ignored_signals: Vec<c_int>,
    /// None keeps the host's.
    pub umask: Option<u32>,
    /// `sh` runs the file if the system cannot, as with `execvp`.
    pub falls_back_on_shell: bool,
}

/// What the program gets under each number, which must include 0, 1 and 2.
pub(crate) type Descriptors<'a> = BTreeMap<u8, BorrowedFd<'a>>;

pub(crate) struct Spawned {
    pub pid: Pid,
    /// Where a confined program's supervised calls arrive.
    pub listener: Option<OwnedFd>,
}

#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
struct Plan<'a> {
    path: &'a CStr,
    argv: Vec<*const c_char>,
    environment: Vec<*const c_char>,
    /// The arguments with which `sh` runs the file, if it may.
    shell_argv: Option<Vec<*const c_char>>,
    umask: Option<u32>,
    folder: Option<CString>,
    descriptors: &'a Descriptors<'a>,
    terminal: Option<BorrowedFd<'a>>,
    ignored_signals: &'a [c_int],
    restrictions: Option<&'a Restrictions>,
    listener: RawFd,
}

pub(crate) fn spawn(
    launch: &Launch,
    descriptors: &Descriptors<'_>,
    terminal: Option<BorrowedFd<'_>>,
    restrictions: Option<&Restrictions>,
) -> io::Result<Spawned> {
    let text = |text: &OsStr| {
        CString::new(text.as_bytes()).map_err(|_| io::Error::other("the command holds a NUL byte"))
    };
    let pointers = |texts: &[CString]| {
        texts
            .iter()
            .map(|text| text.as_ptr())
            .chain([std::ptr::null()])
            .collect()
    };
    let argv: Vec<CString> = launch
        .argv
        .iter()
        .map(|arg| text(arg))
        .collect::<Result<_, _>>()?;
    let variables = launch
        .environment
        .iter()
        .map(|(name, value)| text(&[name.as_os_str(), value].join(OsStr::new("="))));
    let variables: Vec<CString> = variables.collect::<Result<_, _>>()?;
    let path = text(launch.path.as_os_str())?;
    let shell_argv = launch.falls_back_on_shell.then(|| {
        let mut words = vec![SHELL.as_ptr(), path.as_ptr()];
        words.extend(argv.iter().skip(1).map(|word| word.as_ptr()));
        words.push(std::ptr::null());
        words
    });
    let mut plan = Plan {
        path: &path,
        shell_argv,
        umask: launch.umask,
        argv: pointers(&argv),
        environment: pointers(&variables),
        folder: launch
            .folder
            .as_ref()
            .map(|folder| text(folder.as_os_str()))
            .transpose()?,
        descriptors,
        terminal,
        ignored_signals: &launch.ignored_signals,
        restrictions,
        listener: -1,
    };
    // No handler of the host's may run in the child.
    let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK)?;
    let started = start(&mut plan);
    let _ = mask.thread_set_mask();
    // SAFETY: the child opened it in the table that it shared with the host, and nothing owns it.
    let listener =
        (plan.listener >= 0).then(|| unsafe { std::os::fd::FromRawFd::from_raw_fd(plan.listener) });
    let (pid, failure) = started?;
    if let Some(errno) = failure {
        let _ = nix::sys::wait::waitpid(pid, None);
        return Err(errno.into());
    }
    Ok(Spawned { pid, listener })
}

#[cfg(target_os = "linux")]
fn start(plan: &mut Plan<'_>) -> io::Result<(Pid, Option<Errno>)> {
    extern "C" fn child(shared: *mut std::ffi::c_void) -> c_int {
        // SAFETY: the parent is suspended, so nothing else touches what it pointed to.
        let (plan, failure) = unsafe { &mut *shared.cast::<(&mut Plan<'_>, Option<Errno>)>() };
        *failure = execute(plan).err();
        127
    }
    let flags = libc::CLONE_VM
        | libc::CLONE_VFORK
        | libc::SIGCHLD
        | plan.restrictions.map_or(0, |_| libc::CLONE_FILES);
    let mut stack = Vec::<u128>::with_capacity(4096);
    let mut shared = (plan, None);
    // SAFETY: the stack is aligned and outlives the child's use, as CLONE_VFORK returns only once
    // the child has executed or exited.
    let pid = unsafe {
        libc::clone(
            child,
            stack.spare_capacity_mut().as_mut_ptr_range().end.cast(),
            flags,
            (&raw mut shared).cast(),
        )
    };
    Ok((Pid::from_raw(Errno::result(pid)?), shared.1))
}

#[cfg(not(target_os = "linux"))]
fn start(plan: &mut Plan<'_>) -> io::Result<(Pid, Option<Errno>)> {
    // SAFETY: the child only makes system calls. A failure to execute shows as status 127.
    match unsafe { nix::unistd::fork() }? {
        nix::unistd::ForkResult::Parent { child } => Ok((child, None)),
        nix::unistd::ForkResult::Child => {
            let _ = execute(plan);
            super::own_process::exit_now(127)
        }
    }
}

fn restore_default(signal: c_int) {
    // SAFETY: an action of all zeroes is the default one. The C library's own call would refuse
    // the two signals that it reserves, and those can be inherited as ignored too.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::syscall(libc::SYS_rt_sigaction, signal, &[0usize; 8], 0usize, 8usize)
    };
    // SAFETY: it installs no handler.
    #[cfg(not(target_os = "linux"))]
    unsafe {
        libc::signal(signal, libc::SIG_DFL)
    };
}

/// Closes every descriptor from `first` up.
///
/// # Safety
/// Only for a new child, where nothing will use or drop them.
unsafe fn close_from(first: RawFd) {
    // SAFETY: the caller's promise.
    unsafe {
        #[cfg(target_os = "linux")]
        if libc::syscall(libc::SYS_close_range, first, u32::MAX, 0) == 0 {
            return;
        }
        let most = getrlimit(Resource::RLIMIT_NOFILE).map_or(1024, |(soft, _)| soft.min(1 << 20));
        for fd in first..most as RawFd {
            libc::close(fd);
        }
    }
}

/// Runs in the child, and returns only on failure.
fn execute(plan: &mut Plan<'_>) -> nix::Result<()> {
    #[cfg(target_os = "linux")]
    if let Some(restrictions) = plan.restrictions {
        super::linux::restrict(restrictions, &mut plan.listener)?;
    }
    (1..=64).for_each(restore_default);
    nix::unistd::setsid()?;
    if let Some(terminal) = plan.terminal {
        rustix::process::ioctl_tiocsctty(terminal)
            .map_err(|errno| Errno::from_raw(errno.raw_os_error()))?;
    }
    // Each is first copied out of the way, as it may have a number that another is about to take.
    let mut copies = [-1; 256];
    let last = plan.descriptors.keys().last();
    let count = last.map_or(0, |last| RawFd::from(*last) + 1);
    for (number, fd) in plan.descriptors {
        copies[usize::from(*number)] = fcntl(fd, FcntlArg::F_DUPFD(count))?;
    }
    if let Some(folder) = &plan.folder {
        nix::unistd::chdir(folder.as_c_str())?;
    }
    if let Some(mask) = plan.umask {
        nix::sys::stat::umask(nix::sys::stat::Mode::from_bits_truncate(
            mask as libc::mode_t,
        ));
    }
    // SAFETY: nothing in the child uses a descriptor after this, and the plan keeps alive the
    // NUL-terminated strings that it points to. nix's `execve` would allocate.
    unsafe {
        for (number, copy) in (0..count).zip(copies) {
            if copy < 0 {
                libc::close(number);
            } else {
                Errno::result(libc::dup2(copy, number))?;
            }
        }
        close_from(count);
        for signal in plan.ignored_signals {
            libc::signal(*signal, libc::SIG_IGN);
        }
        SigSet::empty().thread_set_mask()?;
        libc::execve(
            plan.path.as_ptr(),
            plan.argv.as_ptr(),
            plan.environment.as_ptr(),
        );
        if let Some(argv) = &plan.shell_argv
            && Errno::last() == Errno::ENOEXEC
        {
            libc::execve(SHELL.as_ptr(), argv.as_ptr(), plan.environment.as_ptr());
        }
    }
    Err(Errno::last())
}
