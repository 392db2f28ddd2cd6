//! Compiles a script with its engine. A hostile component can make that take any time and memory,
//! so it happens in a child process with hard limits.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitStatus, Stdio};
use std::time::{Duration, Instant};

use super::compiler_process::{self, REFUSED, Request};
use super::link::Target;
use crate::base::assets::Guest;
use crate::base::error::Error;
use crate::base::units::show_size;
use crate::ending::limits::Limits;
use crate::os::sys;

const LEAST_MEMORY: u64 = 2 << 30;

pub(super) fn compile(
    script: &Guest,
    engine: &Guest,
    target: Target,
    limits: &Limits,
) -> Result<Vec<u8>, Error> {
    let mebibytes = ((script.bytes.len() + engine.bytes.len()) >> 20) as u64;
    let needed = Duration::from_secs((10 + 4 * mebibytes).min(120));
    let cpu = limits
        .cpu
        .map_or(Duration::from_secs(24 * 3600), |cpu| cpu.max(needed));
    let wall_for_cpu = cpu.saturating_mul(10);
    let wall = limits
        .time
        .map_or(wall_for_cpu, |time| time.max(3 * needed).min(wall_for_cpu));
    let request = Request {
        script_name: script.name.to_string(),
        script_length: script.bytes.len(),
        engine_name: engine.name.to_string(),
        target,
        cpu_seconds: cpu.as_secs(),
        memory: limits.memory.saturating_mul(8).max(LEAST_MEMORY),
    };
    let ended = run_child(&request, [script, engine], wall)
        .map_err(Error::io(format!("compile {}", script.name)))?;
    let (what, flag) = match ended {
        Some((status, code)) if status.success() => return Ok(code),
        Some((status, message)) if status.code() == Some(REFUSED) => {
            return Err(Error::Invalid(String::from_utf8_lossy(&message).into()));
        }
        Some((status, _)) if status.signal() == Some(libc::SIGXCPU) => {
            (format!("more than {cpu:?} of CPU time"), "--max-cpu")
        }
        // Running out of memory is a crash like any other.
        Some(_) => (
            format!(
                "more than {} of memory, or crashed",
                show_size(request.memory)
            ),
            "--max-memory",
        ),
        None => (
            format!("longer than {wall:?}"),
            if wall == wall_for_cpu {
                "--max-cpu"
            } else {
                "--max-time"
            },
        ),
    };
    Err(Error::TooCostly(format!(
        "compiling {} took {what}; {flag} raises that bound",
        script.name
    )))
}

/// The child's status and all that it wrote, or None if it outlasted `wall`.
fn run_child(
    request: &Request,
    guests: [&Guest; 2],
    wall: Duration,
) -> io::Result<Option<(ExitStatus, Vec<u8>)>> {
    let (mut socket, childs_end) = UnixStream::pair()?;
    let mut child = compiler_process::command()?
        .stdin(OwnedFd::from(childs_end))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    // If this fails the child has died, and its status says how.
    let _ = send(&mut socket, request, guests);
    let reply = receive(&mut socket, wall);
    if reply.is_none() {
        let _ = child.kill();
    }
    let status = child.wait()?;
    Ok(reply.map(|reply| (status, reply)))
}

fn send(socket: &mut UnixStream, request: &Request, guests: [&Guest; 2]) -> io::Result<()> {
    writeln!(socket, "{}", serde_json::to_string(request)?)?;
    guests
        .iter()
        .try_for_each(|guest| socket.write_all(&guest.bytes))?;
    socket.shutdown(Shutdown::Write)
}

fn receive(socket: &mut UnixStream, wall: Duration) -> Option<Vec<u8>> {
    let (began, mut reply, mut piece) = (Instant::now(), Vec::new(), vec![0; 64 << 10]);
    loop {
        if sys::readiness(
            socket.as_fd(),
            libc::POLLIN,
            wall.checked_sub(began.elapsed())?,
        ) != 0
        {
            match socket.read(&mut piece) {
                Ok(0) | Err(_) => return Some(reply),
                Ok(length) => reply.extend_from_slice(&piece[..length]),
            }
        }
    }
}
