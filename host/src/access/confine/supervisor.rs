//! Makes the calls that a confined program may make only on granted targets.
//!
//! The arguments are copied once, checked, and used from the copy, so the program cannot change
//! them in between.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, IoSliceMut, PipeReader, PipeWriter};
use std::net::{IpAddr, SocketAddr};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::fcntl::AT_FDCWD;
use nix::sys::socket::{SockaddrLike, SockaddrStorage, UnixAddr};
use nix::sys::stat::{FchmodatFlags, Mode, UtimensatFlags};
use nix::sys::time::TimeSpec;
use nix::sys::uio::{RemoteIoVec, process_vm_readv};
use nix::unistd::Pid;
use rustix::process::{PidfdFlags, PidfdGetfdFlags, pidfd_getfd, pidfd_open};

use super::filter::FCHMODAT2;
use super::ruleset::Confinement;
use crate::access::address::{Address, SocketFile};
use crate::access::paths::PathUse;
use crate::os::sys::{self, linux};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
const PAGE: usize = 4096;
const LONGEST_PATH: usize = 4096;
const LONGEST_ADDRESS: u32 = 128;
const PIDFD_THREAD: PidfdFlags = PidfdFlags::from_bits_retain(libc::O_EXCL as _);

/// Serves one program and its descendants, until it is dropped.
pub(crate) struct Supervisor {
    /// Closing it ends the thread.
    stop_sender: Option<PipeWriter>,
    thread: Option<JoinHandle<()>>,
}

impl Supervisor {
    pub fn start(confinement: &Confinement, listener: OwnedFd) -> io::Result<Self> {
        let (stop_receiver, stop_sender) = io::pipe()?;
        let confinement = confinement.clone();
        linux::wake_supervisor_at_once(listener.as_fd());
        let thread = std::thread::Builder::new()
            .name("parley-supervisor".into())
            .stack_size(256 << 10)
            .spawn(move || serve(&confinement, listener.as_fd(), &stop_receiver))?;
        Ok(Self {
            stop_sender: Some(stop_sender),
            thread: Some(thread),
        })
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.stop_sender = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

/// Answers calls until the supervisor is dropped, or the last confined process has ended.
fn serve(confinement: &Confinement, listener: BorrowedFd<'_>, stop_receiver: &PipeReader) {
    loop {
        let watched = [listener.as_raw_fd(), stop_receiver.as_raw_fd()];
        let mut fds = watched.map(|fd| sys::poll_fd(fd, libc::POLLIN));
        sys::poll(&mut fds, None);
        let [calls, stop] = fds.map(|fd| fd.revents);
        if stop != 0 || calls & !libc::POLLIN != 0 {
            return;
        }
        if calls != 0
            && let Ok(request) = linux::receive_call(listener)
        {
            let call = Call {
                confinement,
                listener,
                stop_receiver,
                request,
            };
            linux::answer_call(listener, request.id, call.make());
        }
    }
}

/// One call, whose caller is stopped until it is answered.
struct Call<'a> {
    confinement: &'a Confinement,
    listener: BorrowedFd<'a>,
    stop_receiver: &'a PipeReader,
    request: libc::seccomp_notif,
}

fn errno(error: impl Into<io::Error>) -> Errno {
    Errno::from_raw(error.into().raw_os_error().unwrap_or(libc::EACCES))
}

impl Call<'_> {
    fn make(&self) -> nix::Result<()> {
        let [first, second, third, fourth, ..] = self.request.data.args;
        let descriptor = first as i32;
        match self.request.data.nr.into() {
            libc::SYS_connect => {
                let length = (third as u32).min(LONGEST_ADDRESS);
                self.connect(descriptor, &self.read(second, length as usize)?)
            }
            libc::SYS_fchmod => self.target(descriptor, 0, 0)?.set_mode(second),
            libc::SYS_fchmodat => self.target(descriptor, second, 0)?.set_mode(third),
            FCHMODAT2 => self
                .target(descriptor, second, fourth as i32)?
                .set_mode(third),
            #[cfg(target_arch = "x86_64")]
            libc::SYS_chmod => self.target(libc::AT_FDCWD, first, 0)?.set_mode(second),
            libc::SYS_utimensat => {
                let times = self.times(third)?;
                self.target(descriptor, second, fourth as i32)?
                    .set_times(times)
            }
            _ => Err(Errno::ENOSYS),
        }
    }

    /// A caller that has died may have passed its process id on, and what was learned is then another's.
    fn if_still_calling<T>(&self, learned: T) -> nix::Result<T> {
        if linux::is_still_calling(self.listener, self.request.id) {
            Ok(learned)
        } else {
            Err(Errno::ESRCH)
        }
    }

    /// Up to `length` bytes of the caller's memory: fewer if its mapping ends first.
    fn read(&self, address: u64, length: usize) -> nix::Result<Vec<u8>> {
        let base = address as usize;
        let mut bytes = vec![0; length];
        let in_page = (PAGE - base % PAGE).min(length);
        let pieces = [
            RemoteIoVec { base, len: in_page },
            RemoteIoVec {
                base: base.wrapping_add(in_page),
                len: length - in_page,
            },
        ];
        let read = process_vm_readv(
            Pid::from_raw(self.request.pid as i32),
            &mut [IoSliceMut::new(&mut bytes)],
            &pieces,
        )?;
        bytes.truncate(read);
        self.if_still_calling(bytes)
    }

    fn times(&self, address: u64) -> nix::Result<[TimeSpec; 2]> {
        if address == 0 {
            return Ok([TimeSpec::UTIME_NOW; 2]);
        }
        let bytes = self.read(address, 32)?;
        let [a, b, c, d] = <[[u8; 8]; 4]>::try_from(bytes.as_chunks().0)
            .map_err(|_| Errno::EFAULT)?
            .map(i64::from_ne_bytes);
        Ok([TimeSpec::new(a as _, b as _), TimeSpec::new(c as _, d as _)])
    }

    /// The host's way to a path as the caller would resolve it from a descriptor.
    fn path_from(&self, folder: i32, path: &[u8]) -> PathBuf {
        let own = PathBuf::from(format!("/proc/{}", self.request.pid));
        let path = Path::new(OsStr::from_bytes(
            path.split(|&byte| byte == 0).next().unwrap_or_default(),
        ));
        let base = if folder == libc::AT_FDCWD {
            own.join("cwd")
        } else {
            own.join(format!("fd/{folder}"))
        };
        match path.strip_prefix("/proc/self") {
            Ok(rest) => own.join(rest),
            Err(_) if path.as_os_str().is_empty() => base,
            Err(_) => base.join(path),
        }
    }

    /// The file that a call names, if it lies in a writable grant.
    fn target(&self, folder: i32, path: u64, flags: i32) -> nix::Result<Target> {
        let path = if path == 0 {
            Vec::new()
        } else {
            self.read(path, LONGEST_PATH)?
        };
        let mut how = libc::O_PATH;
        let has_name = path.first().is_some_and(|&byte| byte != 0);
        if has_name && flags & libc::AT_SYMLINK_NOFOLLOW != 0 {
            how |= libc::O_NOFOLLOW;
        }
        let path = self.path_from(folder, &path);
        let opened = File::options().read(true).custom_flags(how).open(path);
        let file = self.if_still_calling(opened.map_err(errno)?)?;
        let route = PathBuf::from(format!("/proc/self/fd/{}", file.as_raw_fd()));
        let real = route.read_link().map_err(errno)?;
        let permissions = &self.confinement.permissions;
        if !permissions.allows_path(&real, PathUse::Write) {
            return Err(Errno::EACCES);
        }
        Ok(Target { file, route })
    }

    fn connect(&self, fd: i32, address: &[u8]) -> nix::Result<()> {
        let caller = rustix::process::Pid::from_raw(self.request.pid as i32).ok_or(Errno::ESRCH)?;
        let caller = pidfd_open(caller, PIDFD_THREAD).map_err(errno)?;
        let socket = pidfd_getfd(caller, fd, PidfdGetfdFlags::empty()).map_err(errno)?;
        let socket = self.if_still_calling(socket)?;
        if address.len() < size_of::<libc::sa_family_t>() {
            return Err(Errno::EINVAL);
        }
        let permissions = &self.confinement.permissions;
        match Peer::parse(address).ok_or(Errno::EACCES)? {
            Peer::Unix(path) => {
                let file = SocketFile::open(&self.path_from(libc::AT_FDCWD, path));
                let file = self.if_still_calling(file.map_err(errno)?)?;
                let address = Address::Unix(file.path.clone());
                if !permissions.addresses.contains(&address)
                    && permissions.pattern_for(&address).is_none()
                {
                    return Err(Errno::EACCES);
                }
                self.connect_to(socket.as_fd(), &UnixAddr::new(&file.route)?)
            }
            Peer::Tcp(endpoint) => {
                // An IPv4 address can be written as one of IPv6.
                let canonical = SocketAddr::new(endpoint.ip().to_canonical(), endpoint.port());
                let granted = self.confinement.endpoints.as_deref().unwrap_or_default();
                let address = Address::Tcp(canonical.ip().to_string(), canonical.port());
                if !granted.contains(&canonical) && permissions.pattern_for(&address).is_none() {
                    return Err(Errno::EACCES);
                }
                self.connect_to(socket.as_fd(), &SockaddrStorage::from(endpoint))
            }
        }
    }

    /// Blocks as the caller's socket would, but not past the end of the run.
    fn connect_to(&self, socket: BorrowedFd<'_>, address: &dyn SockaddrLike) -> nix::Result<()> {
        let was_nonblocking = sys::set_nonblocking(socket, true).map_err(errno)?;
        let mut result = nix::sys::socket::connect(socket.as_raw_fd(), address);
        if !was_nonblocking && is_unfinished(result) {
            result = self.finish_connecting(socket, address);
        }
        sys::set_nonblocking(socket, was_nonblocking).map_err(errno)?;
        result
    }

    /// A Unix socket whose listener is full cannot be polled, so this tries again and again.
    fn finish_connecting(
        &self,
        socket: BorrowedFd<'_>,
        address: &dyn SockaddrLike,
    ) -> nix::Result<()> {
        let began = Instant::now();
        loop {
            let milliseconds = if began.elapsed().as_millis() < 10 {
                1
            } else {
                10
            };
            let pause = Duration::from_millis(milliseconds);
            let is_stopped = sys::readiness(self.stop_receiver.as_fd(), libc::POLLIN, pause) != 0;
            if is_stopped || began.elapsed() > CONNECT_TIMEOUT {
                return Err(Errno::ETIMEDOUT);
            }
            match nix::sys::socket::connect(socket.as_raw_fd(), address) {
                Err(Errno::EISCONN) => return Ok(()),
                result if is_unfinished(result) => {}
                result => return result,
            }
        }
    }
}

fn is_unfinished(connecting: nix::Result<()>) -> bool {
    matches!(
        connecting,
        Err(Errno::EINPROGRESS | Errno::EALREADY | Errno::EAGAIN)
    )
}

/// What a `sockaddr` names.
#[derive(Debug, PartialEq)]
enum Peer<'a> {
    /// A path, perhaps followed by zero bytes.
    Unix(&'a [u8]),
    Tcp(SocketAddr),
}

impl<'a> Peer<'a> {
    /// None for what no grant can name: another family, an abstract socket, or too few bytes.
    fn parse(address: &'a [u8]) -> Option<Self> {
        let (family, rest) = address.split_first_chunk()?;
        let ip = match i32::from(u16::from_ne_bytes(*family)) {
            libc::AF_UNIX if *rest.first()? != 0 => return Some(Self::Unix(rest)),
            libc::AF_INET => IpAddr::from(*rest.get(2..)?.first_chunk::<4>()?),
            // The port and the flow label come first.
            libc::AF_INET6 => IpAddr::from(*rest.get(6..)?.first_chunk::<16>()?),
            _ => return None,
        };
        let port = u16::from_be_bytes(*rest.first_chunk()?);
        Some(Self::Tcp(SocketAddr::new(ip, port)))
    }
}

/// A file that lies in a writable grant.
struct Target {
    /// Held open, so that `route` leads to the file that was checked, whatever is renamed meanwhile.
    file: File,
    route: PathBuf,
}

impl Target {
    fn set_mode(&self, mode: u64) -> nix::Result<()> {
        // The host may be root, so no file becomes set-id. On a folder those bits run nothing.
        let is_folder = self.file.metadata().map_err(errno)?.is_dir();
        let allowed = if is_folder { 0o7777 } else { 0o1777 };
        let mode = Mode::from_bits_truncate(mode as u32 & allowed);
        nix::sys::stat::fchmodat(AT_FDCWD, &self.route, mode, FchmodatFlags::FollowSymlink)
    }

    fn set_times(&self, [read, changed]: [TimeSpec; 2]) -> nix::Result<()> {
        let follow = UtimensatFlags::FollowSymlink;
        nix::sys::stat::utimensat(AT_FDCWD, &self.route, &read, &changed, follow)
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::MetadataExt;

    use super::*;

    fn address(family: i32, rest: &[u8]) -> Vec<u8> {
        [&(family as u16).to_ne_bytes(), rest].concat()
    }

    #[test]
    fn an_address_is_read_as_the_kernel_reads_it() {
        let tcp = |text: &str| Some(Peer::Tcp(text.parse().unwrap()));
        let old = address(libc::AF_INET, &[1, 2, 127, 0, 0, 3, 0, 0]);
        assert_eq!(Peer::parse(&old), tcp("127.0.0.3:258"));
        let new = address(
            libc::AF_INET6,
            &[&[0, 22, 9, 9, 9, 9][..], &[0; 15], &[1]].concat(),
        );
        assert_eq!(Peer::parse(&new), tcp("[::1]:22"));
        let local = address(libc::AF_UNIX, b"s\0");
        assert_eq!(Peer::parse(&local), Some(Peer::Unix(b"s\0")));
    }

    #[test]
    fn an_address_that_no_grant_can_name_has_no_peer() {
        for (family, rest) in [
            (libc::AF_UNIX, &b"\0abstract"[..]),
            (libc::AF_UNIX, b""),
            (libc::AF_INET, &[0, 22, 127, 0, 0]),
            (libc::AF_INET6, &[0; 21]),
            (libc::AF_NETLINK, &[0; 30]),
        ] {
            assert_eq!(Peer::parse(&address(family, rest)), None, "{family}");
        }
    }

    #[test]
    fn only_a_folder_can_become_set_id() {
        let folder = tempfile::tempdir().unwrap();
        let program = folder.path().join("program");
        File::create(&program).unwrap();
        for (path, wanted) in [(program, 0o755), (folder.path().into(), 0o4755)] {
            let target = Target {
                file: File::open(&path).unwrap(),
                route: path,
            };
            target.set_mode(0o4755).unwrap();
            assert_eq!(target.file.metadata().unwrap().mode() & 0o7777, wanted);
        }
    }
}
