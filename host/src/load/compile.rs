//! Compiles a script with its engine. A hostile component can make that take any time and memory,
//! so it happens in a child process with hard limits.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use super::compiler_process::{self, REFUSED, Request};
use super::link::Target;
use crate::base::assets::Guest;
use crate::base::error::Error;
use crate::base::units::show_size;
use crate::ending::limits::Limits;
use crate::os::sys;

const LEAST_MEMORY: u64 = 2 << 30;
const DAY: Duration = Duration::from_secs(24 * 3600);

/// The program that the child runs.
pub(super) enum Compiler {
    OwnExecutable,
    /// A `parley` command, by its real path.
    Named(PathBuf),
}

/// What one compile may take.
#[derive(Debug, PartialEq)]
struct Bounds {
    cpu: Duration,
    wall: Duration,
    /// The flag that raises `wall`.
    wall_flag: &'static str,
    memory: u64,
}

impl Bounds {
    /// A tight limit on a run still leaves enough to compile `bytes` of ordinary code.
    fn new(limits: &Limits, bytes: usize) -> Self {
        let mebibytes = (bytes >> 20) as u64;
        let needed = Duration::from_secs((10 + 4 * mebibytes).min(120));
        let cpu = limits.cpu.map_or(DAY, |cpu| cpu.max(needed));
        let mut bounds = Self {
            cpu,
            wall: cpu.saturating_mul(10),
            wall_flag: "--max-cpu",
            memory: limits.memory.saturating_mul(8).max(LEAST_MEMORY),
        };
        if let Some(time) = limits.time
            && time.max(3 * needed) < bounds.wall
        {
            bounds.wall = time.max(3 * needed);
            bounds.wall_flag = "--max-time";
        }
        bounds
    }
}

impl Compiler {
    pub fn executable(&self) -> Option<PathBuf> {
        match self {
            Self::OwnExecutable => std::env::current_exe().ok(),
            Self::Named(path) => Some(path.clone()),
        }
    }

    pub fn compile(
        &self,
        script: &Guest,
        engine: &Guest,
        target: Target,
        limits: &Limits,
    ) -> Result<Vec<u8>, Error> {
        let name = &script.name;
        let bounds = Bounds::new(limits, script.bytes.len() + engine.bytes.len());
        let request = Request {
            script_name: name.to_string(),
            script_length: script.bytes.len(),
            engine_name: engine.name.to_string(),
            target,
            cpu_seconds: bounds.cpu.as_secs(),
            memory: bounds.memory,
        };
        let too_costly = |what: String, flag: &str| {
            Error::TooCostly(format!(
                "compiling {name} took {what}; {flag} raises that bound"
            ))
        };

        let ended = self
            .run_child(&request, [script, engine], bounds.wall)
            .map_err(Error::io(format!("compile {name}")))?;
        let Some((status, mut reply)) = ended else {
            let what = format!("longer than {:?}", bounds.wall);
            return Err(too_costly(what, bounds.wall_flag));
        };
        let greeting = compiler_process::greeting();
        if !reply.starts_with(greeting.as_bytes()) {
            return Err(self.stranger(name, status));
        }
        reply.drain(..greeting.len());
        if status.success() {
            return Ok(reply);
        }
        if status.code() == Some(REFUSED) {
            return Err(Error::Invalid(String::from_utf8_lossy(&reply).into()));
        }
        if status.signal() == Some(libc::SIGXCPU) {
            let what = format!("more than {:?} of CPU time", bounds.cpu);
            return Err(too_costly(what, "--max-cpu"));
        }
        // Running out of memory is a crash like any other.
        let memory = show_size(bounds.memory);
        let what = format!("more than {memory} of memory, or crashed");
        Err(too_costly(what, "--max-memory"))
    }

    fn stranger(&self, script: &str, status: ExitStatus) -> Error {
        let cause = match self {
            Self::OwnExecutable => format!(
                "this program did not start again as the compiler ({status}); name a `parley` command with `HostBuilder::compile_with`"
            ),
            Self::Named(path) => format!(
                "{} is not the `parley` command of this library's release, {}",
                path.display(),
                env!("CARGO_PKG_VERSION")
            ),
        };
        Error::Invalid(format!("cannot compile {script}: {cause}"))
    }

    /// The child's status and all that it wrote, or None if it outlasted `wall`.
    fn run_child(
        &self,
        request: &Request,
        guests: [&Guest; 2],
        wall: Duration,
    ) -> io::Result<Option<(ExitStatus, Vec<u8>)>> {
        let mut command = match self {
            Self::OwnExecutable => compiler_process::own_executable()?,
            Self::Named(path) => Command::new(path),
        };
        let (mut socket, childs_end) = UnixStream::pair()?;
        socket.set_write_timeout(Some(wall))?;
        let mut child = compiler_process::ask_to_compile(&mut command)
            .stdin(OwnedFd::from(childs_end))
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()?;
        // It holds the child's end, which must close for the reply to end.
        drop(command);
        // If this fails the child has died, and its status says how.
        let _ = send(&mut socket, request, guests);
        let reply = receive(&mut socket, wall);
        if reply.is_none() {
            let _ = child.kill();
        }
        let status = child.wait()?;
        Ok(reply.map(|reply| (status, reply)))
    }
}

fn send(socket: &mut UnixStream, request: &Request, guests: [&Guest; 2]) -> io::Result<()> {
    writeln!(socket, "{}", serde_json::to_string(request)?)?;
    for guest in guests {
        socket.write_all(&guest.bytes)?;
    }
    socket.shutdown(Shutdown::Write)
}

fn receive(socket: &mut UnixStream, wall: Duration) -> Option<Vec<u8>> {
    let began = Instant::now();
    let mut reply = Vec::new();
    let mut piece = vec![0; 64 << 10];
    loop {
        let left = wall.checked_sub(began.elapsed())?;
        if sys::readiness(socket.as_fd(), libc::POLLIN, left) == 0 {
            continue;
        }
        match socket.read(&mut piece) {
            Ok(0) | Err(_) => return Some(reply),
            Ok(length) => reply.extend_from_slice(&piece[..length]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bounds(cpu: Option<u64>, time: Option<u64>, bytes: usize) -> (u64, u64, &'static str) {
        let limits = Limits {
            cpu: cpu.map(Duration::from_secs),
            time: time.map(Duration::from_secs),
            ..Limits::default()
        };
        let bounds = Bounds::new(&limits, bytes);
        (
            bounds.cpu.as_secs(),
            bounds.wall.as_secs(),
            bounds.wall_flag,
        )
    }

    #[test]
    fn a_tight_limit_still_leaves_time_for_the_components_size() {
        assert_eq!(bounds(Some(1), None, 0), (10, 100, "--max-cpu"));
        assert_eq!(bounds(Some(1), Some(1), 5 << 20), (30, 90, "--max-time"));
        assert_eq!(bounds(Some(1), None, 128 << 20), (120, 1200, "--max-cpu"));
    }

    #[test]
    fn a_looser_limit_raises_the_bound_that_its_flag_is_named_for() {
        assert_eq!(bounds(Some(60), Some(9999), 0), (60, 600, "--max-cpu"));
        assert_eq!(bounds(None, Some(9999), 0), (86400, 9999, "--max-time"));
    }
}
