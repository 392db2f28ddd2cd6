//! What `/proc` shows of one thread: whether it is blocked, and on which descriptors.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::RawFd;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use nix::unistd::{Pid, getpgid};

/// The most descriptors read from one call, and the deepest that epoll sets are followed.
const MAX_FDS: usize = 4096;
const MAX_NESTING: usize = 3;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Thread {
    pub process: Pid,
    /// `/proc/PID/task/TID`.
    pub folder: PathBuf,
}

impl Thread {
    pub fn all_in(group: Pid) -> io::Result<Vec<Self>> {
        let mut threads = Vec::new();
        for entry in fs::read_dir("/proc")?.flatten() {
            let process = entry
                .file_name()
                .to_str()
                .and_then(|name| name.parse().ok())
                .map(Pid::from_raw);
            if let Some(process) = process.filter(|process| getpgid(Some(*process)) == Ok(group)) {
                let tasks = fs::read_dir(entry.path().join("task"))
                    .into_iter()
                    .flatten()
                    .flatten();
                threads.extend(tasks.map(|task| Self {
                    process,
                    folder: task.path(),
                }));
            }
        }
        Ok(threads)
    }

    fn read(&self, file: &str) -> io::Result<String> {
        fs::read(self.folder.join(file)).map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
    }

    pub fn name(&self) -> String {
        self.read("comm").unwrap_or_default().trim_end().into()
    }

    /// `R` for running, `S` for asleep, `Z` for ended, and so on.
    pub fn state(&self) -> Option<char> {
        self.read("stat").ok()?.rsplit_once(") ")?.1.chars().next()
    }

    /// How many bytes it has ever read, from any descriptor.
    pub fn bytes_read(&self) -> Option<u64> {
        self.read("io")
            .ok()?
            .lines()
            .find_map(|line| line.strip_prefix("rchar: "))?
            .parse()
            .ok()
    }

    /// The descriptors that it is asleep waiting to read. None if that is hidden from the host.
    pub fn awaited_fds(&self) -> Option<Vec<RawFd>> {
        match self.decode_call() {
            Ok(fds) if fds.is_empty() || self.state() == Some('S') => Some(fds),
            // A process's files belong to root once it has exited.
            Err(error)
                if error.kind() == ErrorKind::PermissionDenied
                    && matches!(self.state(), Some('S' | 'R')) =>
            {
                None
            }
            _ => Some(Vec::new()),
        }
    }

    fn decode_call(&self) -> io::Result<Vec<RawFd>> {
        let call = self.read("syscall")?;
        let mut words = call.split_whitespace();
        // The first word is `running` for a thread that is not blocked.
        let Some(number) = words
            .next()
            .and_then(|number| number.parse::<libc::c_long>().ok())
        else {
            return Ok(Vec::new());
        };
        // A 32-bit program numbers its calls differently.
        let mut elf_class = [0];
        File::open(self.folder.join("exe"))?.read_exact_at(&mut elf_class, 4)?;
        if usize::from(elf_class[0]) * 4 != size_of::<usize>() {
            return Err(ErrorKind::PermissionDenied.into());
        }
        let mut argument = || {
            words
                .next()
                .and_then(|word| u64::from_str_radix(word.strip_prefix("0x")?, 16).ok())
                .unwrap_or(0)
        };
        let first = argument();
        let second = argument();
        match number {
            libc::SYS_read | libc::SYS_readv | libc::SYS_preadv2 | libc::SYS_splice => {
                Ok(vec![first as RawFd])
            }
            libc::SYS_sendfile => Ok(vec![second as RawFd]),
            libc::SYS_ppoll => self.polled(first, second),
            libc::SYS_pselect6 => self.selected(first, second),
            libc::SYS_epoll_pwait | libc::SYS_epoll_pwait2 => {
                Ok(self.with_nested(vec![first as RawFd], MAX_NESTING))
            }
            #[cfg(target_arch = "x86_64")]
            libc::SYS_poll => self.polled(first, second),
            #[cfg(target_arch = "x86_64")]
            libc::SYS_select => self.selected(first, second),
            #[cfg(target_arch = "x86_64")]
            libc::SYS_epoll_wait => Ok(self.with_nested(vec![first as RawFd], MAX_NESTING)),
            // A `poll` that a stop interrupted goes on under this number, with the same arguments. So
            // does a sleep, whose second argument is a pointer or a flag, and a futex.
            libc::SYS_restart_syscall if first > 0xffff && (1..128).contains(&second) => {
                self.polled(first, second)
            }
            _ => Ok(Vec::new()),
        }
    }

    fn memory(&self, address: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; if address == 0 { 0 } else { length }];
        File::open(self.folder.join("mem"))?
            .read_exact_at(&mut bytes, address)
            .map(|()| bytes)
    }

    fn polled(&self, address: u64, count: u64) -> io::Result<Vec<RawFd>> {
        let bytes = self.memory(
            address,
            (count as usize).min(MAX_FDS) * size_of::<libc::pollfd>(),
        )?;
        let readable = |&[a, b, c, d, e, f, _, _]: &[u8; 8]| {
            (i16::from_ne_bytes([e, f]) & (libc::POLLIN | libc::POLLRDNORM) != 0)
                .then(|| RawFd::from_ne_bytes([a, b, c, d]))
        };
        Ok(self.with_nested(
            bytes.as_chunks().0.iter().filter_map(readable).collect(),
            MAX_NESTING,
        ))
    }

    fn selected(&self, count: u64, address: u64) -> io::Result<Vec<RawFd>> {
        let count = (count as u32 as usize).min(MAX_FDS);
        let word = usize::BITS as usize;
        let bytes = self.memory(address, count.div_ceil(word) * size_of::<usize>())?;
        let words = bytes.as_chunks().0;
        let is_set = |fd: &usize| {
            words
                .get(fd / word)
                .is_some_and(|bits| usize::from_ne_bytes(*bits) >> (fd % word) & 1 == 1)
        };
        Ok(self.with_nested(
            (0..count).filter(is_set).map(|fd| fd as RawFd).collect(),
            MAX_NESTING,
        ))
    }

    /// Adds what those of `fds` that are epoll sets are waiting to read.
    fn with_nested(&self, mut fds: Vec<RawFd>, depth: usize) -> Vec<RawFd> {
        let member = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["tfd:", fd, "events:", events, ..]
                if i32::from_str_radix(&events[events.len() - 1..], 16).ok()? & libc::EPOLLIN
                    != 0 =>
            {
                fd.parse().ok()
            }
            _ => None,
        };
        let infos: String = fds
            .iter()
            .filter_map(|fd| self.read(&format!("fdinfo/{fd}")).ok())
            .collect();
        let members: Vec<RawFd> = infos.lines().filter_map(member).take(MAX_FDS).collect();
        if depth > 0 && !members.is_empty() {
            fds.extend(self.with_nested(members, depth - 1));
        }
        fds
    }
}
