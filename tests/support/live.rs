//! Plays the user, at a terminal that a command runs on.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::time::Instant;

use nix::fcntl::OFlag;
use nix::libc;
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::stat::Mode;
use nix::sys::termios::{LocalFlags, Termios, tcgetattr};

use super::{PATIENCE, eventually, status_of};

pub struct Live {
    child: Child,
    master: File,
    slave: File,
    settings: Termios,
    /// All that was shown, and how much of it `expect` has passed.
    shown: Vec<u8>,
    passed: usize,
}

impl Live {
    pub fn start(mut command: Command) -> Self {
        let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC;
        let master = nix::pty::posix_openpt(flags).unwrap();
        nix::pty::unlockpt(&master).unwrap();
        let name = nix::pty::ptsname_r(&master).unwrap();
        let slave = File::from(nix::fcntl::open(name.as_str(), flags, Mode::empty()).unwrap());
        set_size(&slave, 80, 24);
        command
            .stdin(slave.try_clone().unwrap())
            .stdout(slave.try_clone().unwrap())
            .stderr(slave.try_clone().unwrap());
        // SAFETY: two system calls.
        unsafe {
            command.pre_exec(|| {
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY, 0);
                Ok(())
            })
        };
        let settings = tcgetattr(&slave).unwrap();
        Self {
            child: command.spawn().unwrap(),
            master: OwnedFd::from(master).into(),
            slave,
            settings,
            shown: Vec::new(),
            passed: 0,
        }
    }

    fn read(&mut self, milliseconds: u16) -> bool {
        let mut watched = [PollFd::new(self.master.as_fd(), PollFlags::POLLIN)];
        if poll(&mut watched, milliseconds) != Ok(1) {
            return false;
        }
        let mut piece = [0; 4096];
        let length = self.master.read(&mut piece).unwrap_or(0);
        self.shown.extend(&piece[..length]);
        length > 0
    }

    #[track_caller]
    pub fn expect(&mut self, text: &str) -> &mut Self {
        let began = Instant::now();
        loop {
            if let Some(at) = self.shown[self.passed..]
                .windows(text.len())
                .position(|window| window == text.as_bytes())
            {
                self.passed += at + text.len();
                return self;
            }
            let has_ended = self.child.try_wait().unwrap().is_some();
            let has_more = self.read(50);
            assert!(
                began.elapsed() < PATIENCE / 5 && (has_more || !has_ended),
                "never saw {text:?} in {:?}",
                self.shown()
            );
        }
    }

    pub fn send(&mut self, text: &str) -> &mut Self {
        self.master.write_all(text.as_bytes()).unwrap();
        self
    }

    pub fn resize(&mut self, columns: u16, rows: u16) -> &mut Self {
        set_size(&self.slave, columns, rows);
        self
    }

    pub fn await_raw_mode(&mut self) -> &mut Self {
        eventually("raw mode", || {
            !tcgetattr(&self.slave)
                .unwrap()
                .local_flags
                .contains(LocalFlags::ICANON)
        });
        self
    }

    pub fn shown(&self) -> String {
        String::from_utf8_lossy(&self.shown).into()
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// Waits for the end, and checks the status and that the terminal is as it was.
    #[track_caller]
    pub fn ends_with(&mut self, status: i32) -> String {
        eventually("the end", || {
            !self.read(0) && self.child.try_wait().unwrap().is_some()
        });
        while self.read(0) {}
        assert_eq!(
            status_of(self.child.wait().unwrap()),
            status,
            "{}",
            self.shown()
        );
        assert_eq!(
            tcgetattr(&self.master).unwrap(),
            self.settings,
            "the terminal was not restored"
        );
        self.shown()
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn set_size(terminal: &File, columns: u16, rows: u16) {
    let size = libc::winsize {
        ws_row: rows,
        ws_col: columns,
        ws_xpixel: 0,
        ws_ypixel: 0,
    };
    // SAFETY: the request reads one `winsize`.
    let result = unsafe { libc::ioctl(terminal.as_raw_fd(), libc::TIOCSWINSZ, &size) };
    assert_eq!(result, 0);
}
