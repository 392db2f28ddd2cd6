//! A bare read/write loop on a terminal. It matches nothing: it knows where the counterpart's
//! number is, and that a question ends in `?`.

#![allow(unsafe_code)]

use std::error::Error;
use std::ffi::CString;
use std::fs::File;
use std::io::{Read, Write};
use std::time::Instant;

use nix::fcntl::OFlag;
use nix::spawn::{PosixSpawnAttr, PosixSpawnFileActions, PosixSpawnFlags, posix_spawn};
use nix::sys::stat::Mode;
use nix::sys::wait::{WaitStatus, waitpid};
use nix::unistd::Pid;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [work, _, ..] = &arguments[..] else {
        return Err("give WORK COMMAND...".into());
    };
    let (child, mut terminal) = spawn(&arguments[1..])?;
    let mut piece = vec![0; 64 << 10];
    let mut answered = 0;
    let began = Instant::now();
    while let Ok(length @ 1..) = terminal.read(&mut piece) {
        if work == "rounds" && piece[length - 1] == b'?' {
            terminal.write_all(format!("{answered}\r").as_bytes())?;
            answered += 1;
        }
    }
    println!("{}", began.elapsed().as_secs_f64());
    if waitpid(child, None)? == WaitStatus::Exited(child, 0) {
        Ok(())
    } else {
        Err("the counterpart failed".into())
    }
}

/// In a session of its own, with a controlling terminal, as under every contender. That changes how
/// the kernel schedules it.
fn spawn(command: &[String]) -> Result<(Pid, File), Box<dyn Error>> {
    let argv = command
        .iter()
        .map(|word| CString::new(word.as_str()))
        .collect::<Result<Vec<_>, _>>()?;
    let pair = nix::pty::openpty(None, None)?;
    let mut actions = PosixSpawnFileActions::init()?;
    let mut attributes = PosixSpawnAttr::init()?;
    attributes.set_flags(PosixSpawnFlags::from_bits_retain(
        nix::libc::POSIX_SPAWN_SETSID.into(),
    ))?;
    actions.add_open(
        0,
        &nix::unistd::ttyname(&pair.slave)?,
        OFlag::O_RDWR,
        Mode::empty(),
    )?;
    actions.add_dup2(0, 1)?;
    let child = posix_spawn(
        argv[0].as_c_str(),
        &actions,
        &attributes,
        &argv,
        &[] as &[CString],
    )?;
    Ok((child, pair.master.into()))
}
