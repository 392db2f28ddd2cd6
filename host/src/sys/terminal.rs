//! Terminals: opening a pair, sizes and speeds.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use nix::fcntl::OFlag;
use nix::sys::stat::Mode;
use nix::sys::termios::{self, BaudRate, InputFlags, SetArg, Termios};
use rustix::termios::{Winsize, tcgetwinsize, tcsetwinsize};

use crate::values::Size;

/// A new terminal: the host's end, which does not block, and the program's.
pub(crate) fn open_pair(size: Size) -> io::Result<(File, File)> {
    let master = nix::pty::posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK)?;
    nix::pty::grantpt(&master)?;
    nix::pty::unlockpt(&master)?;
    let name = rustix::pty::ptsname(&master, Vec::new())?;
    let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC;
    let slave = File::from(nix::fcntl::open(name.as_c_str(), flags, Mode::empty())?);
    set_size(slave.as_fd(), size)?;
    // So that a backspace erases a whole character.
    change(slave.as_fd(), |settings| settings.input_flags |= InputFlags::IUTF8)?;
    Ok((OwnedFd::from(master).into(), slave))
}

/// Whether this is the end of a pseudo-terminal that types into it.
pub(crate) fn is_master(fd: BorrowedFd<'_>) -> bool {
    rustix::pty::ptsname(fd, Vec::new()).is_ok()
}

pub(crate) fn size(fd: BorrowedFd<'_>) -> io::Result<Size> {
    let size = tcgetwinsize(fd)?;
    Ok(Size { columns: size.ws_col, rows: size.ws_row })
}

pub(crate) fn set_size(fd: BorrowedFd<'_>, size: Size) -> io::Result<()> {
    Ok(tcsetwinsize(fd, Winsize { ws_row: size.rows, ws_col: size.columns, ws_xpixel: 0, ws_ypixel: 0 })?)
}

pub(crate) fn change(fd: BorrowedFd<'_>, edit: impl FnOnce(&mut Termios)) -> io::Result<()> {
    let mut settings = termios::tcgetattr(fd)?;
    edit(&mut settings);
    Ok(termios::tcsetattr(fd, SetArg::TCSANOW, &settings)?)
}

/// Puts a terminal's settings back when it is dropped.
pub(crate) struct Restore {
    fd: OwnedFd,
    settings: Termios,
}

impl Restore {
    /// None if this is no terminal.
    pub fn save(fd: BorrowedFd<'_>) -> Option<Self> {
        Some(Self { settings: termios::tcgetattr(fd).ok()?, fd: fd.try_clone_to_owned().ok()? })
    }

    /// A serial line must send what it holds at the speed that was set. `tcdrain` has no bound.
    fn await_sent(&self) {
        for _ in 0..100 {
            let mut queued: libc::c_int = 0;
            // SAFETY: this request writes one `int`.
            if unsafe { libc::ioctl(self.fd.as_raw_fd(), libc::TIOCOUTQ, &mut queued) } != 0 || queued == 0 {
                break;
            }
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
    }
}

impl Drop for Restore {
    fn drop(&mut self) {
        // Setting them from a background job would stop the process, so only a change is undone.
        if termios::tcgetattr(&self.fd).is_ok_and(|now| now != self.settings) {
            self.await_sent();
            let _ = termios::tcsetattr(&self.fd, SetArg::TCSANOW, &self.settings);
        }
    }
}

pub(crate) fn baud_rate(baud: u32) -> Option<BaudRate> {
    macro_rules! by_name {
        ($($rate:ident)+) => { [$((stringify!($rate), BaudRate::$rate)),+] };
    }
    let usual = by_name!(B50 B75 B110 B134 B150 B200 B300 B600 B1200 B1800 B2400 B4800 B9600 B19200 B38400 B57600 B115200 B230400);
    #[cfg(target_os = "linux")]
    let usual = usual.into_iter().chain(by_name!(B460800 B500000 B576000 B921600 B1000000 B1152000 B1500000 B2000000 B2500000 B3000000 B3500000 B4000000));
    usual.into_iter().find(|(name, _)| name[1..] == baud.to_string()).map(|(_, rate)| rate)
}
