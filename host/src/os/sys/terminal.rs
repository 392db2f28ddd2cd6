//! Terminals: opening a pair, sizes and settings.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::sys::stat::Mode;
use nix::sys::termios::{self, InputFlags, SetArg, Termios};
use rustix::termios::{Winsize, tcgetwinsize, tcsetwinsize};

use crate::calls::{Modes, Size};

/// A new terminal: the host's end, which does not block, and the program's.
pub(crate) fn open_pair(size: Size) -> io::Result<(File, File)> {
    let master = nix::pty::posix_openpt(
        OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK,
    )?;
    nix::pty::grantpt(&master)?;
    nix::pty::unlockpt(&master)?;
    let name = rustix::pty::ptsname(&master, Vec::new())?;
    let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC;
    let slave = File::from(nix::fcntl::open(name.as_c_str(), flags, Mode::empty())?);
    set_size(slave.as_fd(), size)?;
    // So that a backspace erases a whole character.
    change(slave.as_fd(), |settings| {
        settings.input_flags |= InputFlags::IUTF8
    })?;
    Ok((OwnedFd::from(master).into(), slave))
}

/// Whether this is the end of a pseudo-terminal that types into it.
pub(crate) fn is_master(fd: BorrowedFd<'_>) -> bool {
    rustix::pty::ptsname(fd, Vec::new()).is_ok()
}

/// Another descriptor for the same terminal, with the same access, which does not block. The first keeps its
/// flags, which other processes may rely on. None for anything else, or where it cannot be opened again.
pub(crate) fn reopen_without_blocking(fd: BorrowedFd<'_>) -> Option<File> {
    if !cfg!(target_os = "linux") || !rustix::termios::isatty(fd) || is_master(fd) {
        return None;
    }
    let flags = OFlag::from_bits_retain(nix::fcntl::fcntl(fd, nix::fcntl::FcntlArg::F_GETFL).ok()?);
    let flags = (flags & OFlag::O_ACCMODE) | OFlag::O_NONBLOCK | OFlag::O_NOCTTY | OFlag::O_CLOEXEC;
    let path = format!("/proc/self/fd/{}", fd.as_raw_fd());
    nix::fcntl::open(path.as_str(), flags, Mode::empty())
        .ok()
        .map(File::from)
}

pub(crate) fn size(fd: BorrowedFd<'_>) -> io::Result<Size> {
    let size = tcgetwinsize(fd)?;
    Ok(Size {
        columns: size.ws_col,
        rows: size.ws_row,
    })
}

pub(crate) fn set_size(fd: BorrowedFd<'_>, size: Size) -> io::Result<()> {
    Ok(tcsetwinsize(
        fd,
        Winsize {
            ws_row: size.rows,
            ws_col: size.columns,
            ws_xpixel: 0,
            ws_ypixel: 0,
        },
    )?)
}

pub(crate) fn change(fd: BorrowedFd<'_>, edit: impl FnOnce(&mut Termios)) -> io::Result<()> {
    let mut settings = termios::tcgetattr(fd)?;
    edit(&mut settings);
    Ok(termios::tcsetattr(fd, SetArg::TCSANOW, &settings)?)
}

#[allow(
    clippy::unnecessary_cast,
    reason = "the flags' width differs between systems"
)]
pub(crate) fn modes(fd: BorrowedFd<'_>) -> io::Result<Modes> {
    let raw = libc::termios::from(termios::tcgetattr(fd)?);
    let mut characters = [0; 32];
    for (to, from) in characters.iter_mut().zip(raw.c_cc) {
        *to = from;
    }
    let [input, output, control, local] =
        [raw.c_iflag, raw.c_oflag, raw.c_cflag, raw.c_lflag].map(|bits| bits as u32);
    Ok(Modes {
        input,
        output,
        control,
        local,
        characters,
    })
}

pub(crate) fn set_modes(fd: BorrowedFd<'_>, modes: &Modes) -> io::Result<()> {
    let mut raw = libc::termios::from(termios::tcgetattr(fd)?);
    [raw.c_iflag, raw.c_oflag, raw.c_cflag, raw.c_lflag] =
        [modes.input, modes.output, modes.control, modes.local].map(|bits| bits as libc::tcflag_t);
    for (to, from) in raw.c_cc.iter_mut().zip(modes.characters) {
        *to = from;
    }
    // SAFETY: it reads one `termios`. nix's own type would drop the bits that it has no name for.
    let status = unsafe { libc::tcsetattr(fd.as_raw_fd(), libc::TCSANOW, &raw) };
    Ok(Errno::result(status).map(drop)?)
}

pub(crate) fn foreground_group(fd: BorrowedFd<'_>) -> io::Result<u32> {
    Ok(nix::unistd::tcgetpgrp(fd)?.as_raw().unsigned_abs())
}

pub(crate) fn modem_lines(fd: BorrowedFd<'_>) -> io::Result<u32> {
    let mut lines: libc::c_int = 0;
    // SAFETY: this request writes one `int`.
    Errno::result(unsafe { libc::ioctl(fd.as_raw_fd(), libc::TIOCMGET, &mut lines) })?;
    Ok(lines as u32)
}

pub(crate) fn set_modem_lines(fd: BorrowedFd<'_>, on: u32, off: u32) -> io::Result<()> {
    for (request, lines) in [(libc::TIOCMBIS, on), (libc::TIOCMBIC, off)] {
        // SAFETY: each request reads one `int`.
        Errno::result(unsafe { libc::ioctl(fd.as_raw_fd(), request, &lines) })?;
    }
    Ok(())
}

/// Puts a terminal's settings back when it is dropped.
pub(crate) struct Restore {
    fd: OwnedFd,
    settings: Termios,
}

impl Restore {
    /// None if this is no terminal.
    pub fn save(fd: BorrowedFd<'_>) -> Option<Self> {
        Some(Self {
            settings: termios::tcgetattr(fd).ok()?,
            fd: fd.try_clone_to_owned().ok()?,
        })
    }
}

impl Drop for Restore {
    fn drop(&mut self) {
        // Setting them from a background job would stop the process, so only a change is undone.
        if termios::tcgetattr(&self.fd).is_ok_and(|now| now != self.settings) {
            let _ = termios::tcsetattr(&self.fd, SetArg::TCSANOW, &self.settings);
        }
    }
}
