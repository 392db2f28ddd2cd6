//! Makes the calls that a confined program may make only on granted targets.
//!
//! The arguments are copied once, checked, and used from the copy, so the program cannot change
//! them in between.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, IoSliceMut, PipeReader, PipeWriter};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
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
const PIDFD_THREAD: PidfdFlags = PidfdFlags::from_bits_retain(libc::O_EXCL as _);

/// Serves one program and its descendants, until it is dropped.
pub(crate) struct Supervisor {
    /// Closing it ends the thread.
    stop_sender: Option<PipeWriter>,
    thread: Option<JoinHandle<()>>,
}

impl Supervisor {
    pub fn start(confinement: &Confinement, listener: OwnedFd) -> io::Result<Self> {
        let ((stop_receiver, stop_sender), confinement) = (io::pipe()?, confinement.clone());
        linux::wake_supervisor_at_once(listener.as_fd());
        let serve = move || {
            loop {
                let mut fds = [listener.as_raw_fd(), stop_receiver.as_raw_fd()]
                    .map(|fd| sys::poll_fd(fd, libc::POLLIN));
                sys::poll(&mut fds, None);
                if fds[1].revents != 0 || fds[0].revents & !libc::POLLIN != 0 {
                    return;
                }
                if let Some(request) = (fds[0].revents != 0)
                    .then(|| linux::receive_call(listener.as_fd()).ok())
                    .flatten()
                {
                    let call = Call {
                        confinement: &confinement,
                        listener: listener.as_fd(),
                        stop_receiver: &stop_receiver,
                        request,
                    };
                    linux::answer_call(listener.as_fd(), request.id, call.make());
                }
            }
        };
        let thread = std::thread::Builder::new()
            .name("parley-supervisor".into())
            .stack_size(256 << 10)
            .spawn(serve)?;
        Ok(Self {
            stop_sender: Some(stop_sender),
            thread: Some(thread),
        })
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.stop_sender = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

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
        let chmod = |target: nix::Result<Target>, mode: u64| {
            let target = target?;
            // The host may be root, so no file becomes set-id. On a folder those bits run nothing.
            let allowed = if target.file.metadata().map_err(errno)?.is_dir() {
                0o7777
            } else {
                0o1777
            };
            let mode = Mode::from_bits_truncate(mode as u32 & allowed);
            nix::sys::stat::fchmodat(AT_FDCWD, &target.route, mode, FchmodatFlags::FollowSymlink)
        };
        match self.request.data.nr.into() {
            libc::SYS_connect => self.connect(
                first as i32,
                &self.read(second, (third as u32).min(128) as usize)?,
            ),
            libc::SYS_fchmod => chmod(self.target(first as i32, 0, 0), second),
            libc::SYS_fchmodat => chmod(self.target(first as i32, second, 0), third),
            FCHMODAT2 => chmod(self.target(first as i32, second, fourth as i32), third),
            #[cfg(target_arch = "x86_64")]
            libc::SYS_chmod => chmod(self.target(libc::AT_FDCWD, first, 0), second),
            libc::SYS_utimensat => {
                let [read, changed] = self.times(third)?;
                let target = self.target(first as i32, second, fourth as i32)?;
                nix::sys::stat::utimensat(
                    AT_FDCWD,
                    &target.route,
                    &read,
                    &changed,
                    UtimensatFlags::FollowSymlink,
                )
            }
            _ => Err(Errno::ENOSYS),
        }
    }

    fn if_still_calling<T>(&self, learned: T) -> nix::Result<T> {
        if linux::is_still_calling(self.listener, self.request.id) {
            Ok(learned)
        } else {
            Err(Errno::ESRCH)
        }
    }

    /// Up to `length` bytes of the caller's memory: fewer if its mapping ends first.
    fn read(&self, address: u64, length: usize) -> nix::Result<Vec<u8>> {
        let (base, mut bytes) = (address as usize, vec![0; length]);
        let in_page = (4096 - base % 4096).min(length);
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
            self.read(path, 4096)?
        };
        let keeps_link =
            flags & libc::AT_SYMLINK_NOFOLLOW != 0 && path.first().is_some_and(|&byte| byte != 0);
        let how = libc::O_PATH | if keeps_link { libc::O_NOFOLLOW } else { 0 };
        let held = self.if_still_calling(
            File::options()
                .read(true)
                .custom_flags(how)
                .open(self.path_from(folder, &path))
                .map_err(errno)?,
        )?;
        let route = PathBuf::from(format!("/proc/self/fd/{}", held.as_raw_fd()));
        let real = route.read_link().map_err(errno)?;
        if self
            .confinement
            .permissions
            .allows_path(&real, PathUse::Write)
        {
            Ok(Target { file: held, route })
        } else {
            Err(Errno::EACCES)
        }
    }

    fn connect(&self, fd: i32, address: &[u8]) -> nix::Result<()> {
        let caller = rustix::process::Pid::from_raw(self.request.pid as i32).ok_or(Errno::ESRCH)?;
        let socket = pidfd_open(caller, PIDFD_THREAD)
            .and_then(|caller| pidfd_getfd(caller, fd, PidfdGetfdFlags::empty()));
        let socket = self.if_still_calling(socket.map_err(errno)?)?;
        let (family, rest) = address.split_first_chunk().ok_or(Errno::EINVAL)?;
        let port = || rest.first_chunk().map(|port| u16::from_be_bytes(*port));
        let endpoint = match i32::from(u16::from_ne_bytes(*family)) {
            libc::AF_UNIX if rest.first().is_some_and(|&byte| byte != 0) => {
                let file = self.if_still_calling(
                    SocketFile::open(&self.path_from(libc::AT_FDCWD, rest)).map_err(errno)?,
                )?;
                let address = Address::Unix(file.path.clone());
                let permissions = &self.confinement.permissions;
                if !permissions.addresses.contains(&address)
                    && permissions.pattern_for(&address).is_none()
                {
                    return Err(Errno::EACCES);
                }
                return self.connect_to(socket.as_fd(), &UnixAddr::new(&file.route)?);
            }
            libc::AF_INET => rest
                .get(2..)
                .and_then(<[u8]>::first_chunk::<4>)
                .map(|ip| Ipv4Addr::from(*ip).into())
                .zip(port()),
            libc::AF_INET6 => rest
                .get(6..)
                .and_then(<[u8]>::first_chunk::<16>)
                .map(|ip| Ipv6Addr::from(*ip).into())
                .zip(port()),
            _ => None,
        };
        let is_granted = |(ip, port): &(std::net::IpAddr, u16)| {
            let endpoint = SocketAddr::new(ip.to_canonical(), *port);
            let address = Address::Tcp(endpoint.ip().to_string(), *port);
            let mut granted = self.confinement.endpoints.iter().flatten();
            granted.any(|own| *own == endpoint)
                || self.confinement.permissions.pattern_for(&address).is_some()
        };
        let endpoint = endpoint.filter(is_granted).ok_or(Errno::EACCES)?;
        self.connect_to(
            socket.as_fd(),
            &SockaddrStorage::from(SocketAddr::from(endpoint)),
        )
    }

    /// Blocks as the caller's socket would, but not past the end of the run.
    fn connect_to(&self, socket: BorrowedFd<'_>, address: &dyn SockaddrLike) -> nix::Result<()> {
        let was_nonblocking = sys::set_nonblocking(socket, true).map_err(errno)?;
        let (began, mut result) = (
            Instant::now(),
            nix::sys::socket::connect(socket.as_raw_fd(), address),
        );
        while !was_nonblocking
            && matches!(
                result,
                Err(Errno::EINPROGRESS | Errno::EALREADY | Errno::EAGAIN)
            )
        {
            let pause = Duration::from_millis(if began.elapsed().as_millis() < 10 {
                1
            } else {
                10
            });
            result = if began.elapsed() > CONNECT_TIMEOUT
                || sys::readiness(self.stop_receiver.as_fd(), libc::POLLIN, pause) != 0
            {
                Err(Errno::ETIMEDOUT)
            } else {
                nix::sys::socket::connect(socket.as_raw_fd(), address).or_else(|errno| {
                    if errno == Errno::EISCONN {
                        Ok(())
                    } else {
                        Err(errno)
                    }
                })
            };
        }
        sys::set_nonblocking(socket, was_nonblocking).map_err(errno)?;
        result
    }
}

struct Target {
    file: File,
    route: PathBuf,
}
