//! The `expectrl` and `rexpect` crates.

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use expectrl::{Any, Expect, Needle, Session};
use rexpect::ReadUntil;
use rexpect::reader::Regex;

const PATTERNS: &str = include_str!("../patterns.txt");

type Outcome = Result<Instant, Box<dyn Error>>;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [peer, work, program, rest @ ..] = &arguments[..] else {
        return Err("give PEER WORK COMMAND...".into());
    };
    let command = || {
        let mut command = Command::new(program);
        command.args(rest);
        command
    };
    let children = if work == "many" { 1000 } else { 1 };
    let count = rest[rest.len() - 1].parse()?;
    let rounds = if work == "flood" { 0 } else { count };
    let began = if peer == "expectrl" {
        with_expectrl(command, children, rounds)
    } else {
        with_rexpect(command, children, rounds)
    }?;
    println!("{}", began.elapsed().as_secs_f64());
    Ok(())
}

fn with_expectrl(command: impl Fn() -> Command, children: usize, rounds: u32) -> Outcome {
    let mut sessions: Vec<_> = (0..children)
        .map(|_| Session::spawn(command()))
        .collect::<Result<_, _>>()?;
    let began = Instant::now();
    for _ in 0..rounds {
        for session in &mut sessions {
            let found = session.expect(expectrl::Regex(r"ask (\d+)\?"))?;
            session.send([found.get(1).ok_or("no group")?, b"\r"].concat())?;
        }
    }
    for mut session in sessions {
        let patterns = PATTERNS.lines().take(if rounds == 0 { 8 } else { 1 });
        session.set_expect_timeout(None);
        session.expect(Any::boxed(
            patterns
                .map(|pattern| Box::new(expectrl::Regex(pattern)) as Box<dyn Needle>)
                .collect(),
        ))?;
        // Dropping one sleeps.
        std::mem::forget(session);
    }
    Ok(began)
}

fn with_rexpect(command: impl Fn() -> Command, children: usize, rounds: u32) -> Outcome {
    let mut sessions: Vec<_> = (0..children)
        .map(|_| rexpect::session::spawn_command(command(), None))
        .collect::<Result<_, _>>()?;
    let question = Regex::new(r"ask \d+\?")?;
    let began = Instant::now();
    for _ in 0..rounds {
        for session in &mut sessions {
            let (_, found) = session.exp_any(vec![ReadUntil::Regex(question.clone())])?;
            session.send_line(&found[4..found.len() - 1])?;
        }
    }
    let patterns: Vec<Regex> = PATTERNS
        .lines()
        .take(if rounds == 0 { 8 } else { 1 })
        .map(Regex::new)
        .collect::<Result<_, _>>()?;
    for mut session in sessions {
        session.exp_any(patterns.iter().cloned().map(ReadUntil::Regex).collect())?;
        std::mem::forget(session);
    }
    Ok(began)
}
