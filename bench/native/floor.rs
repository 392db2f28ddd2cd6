//! A bare read/write loop on a terminal. It matches nothing: it knows where the counterpart's
//! number is, and that a question ends in `?`.

use std::error::Error;
use std::fs::File;
use std::io::{Read, Write};
use std::process::Command;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [work, program, rest @ ..] = &arguments[..] else { return Err("give WORK COMMAND...".into()) };
    let pair = nix::pty::openpty(None, None)?;
    let mut child = Command::new(program).args(rest).stdin(pair.slave.try_clone()?).stdout(pair.slave).spawn()?;
    let (mut terminal, mut piece, mut answered, began) =
        (File::from(pair.master), vec![0; 64 << 10], 0, Instant::now());
    while let Ok(length @ 1..) = terminal.read(&mut piece) {
        if work == "rounds" && piece[length - 1] == b'?' {
            terminal.write_all(format!("{answered}\r").as_bytes())?;
            answered += 1;
        }
    }
    println!("{}", began.elapsed().as_secs_f64());
    if child.wait()?.success() { Ok(()) } else { Err("the counterpart failed".into()) }
}
