//! Does the work that its first argument names, and prints the seconds that it took.

use std::time::Instant;

use parley::*;

parley::script!(main);

const PATTERNS: &str = include_str!("../patterns.txt");

fn answering<'a>() -> Rules<'a, ()> {
    Rules::new().on(regex(r"ask (\d+)\?"), |found| {
        found.stream().send_line(&found[1]).map(|()| Continue)
    })
}

fn main() -> Result<()> {
    let arguments = arguments();
    let work = arguments[0].as_str();
    let command = &arguments[1..];
    let start = |count| {
        (0..count)
            .map(|_| spawn(command))
            .collect::<Result<Vec<_>>>()
    };
    match work {
        "rounds" => {
            let program = spawn(command)?;
            timed(|| program.parley(Timeout::Never, answering().value("DONE", ())))
        }
        "expects" => {
            let program = spawn(command)?;
            let question = regex(r"ask (\d+)\?");
            timed(|| {
                for _ in 0..command[2].parse::<u32>()? {
                    program.send_line(&program.expect(&question)?[1])?;
                }
                program.expect("DONE")
            })
        }
        "flood" | "flood-text" | "flood-pipes" => {
            let program = if work == "flood-pipes" {
                Command::new(command).pipes().spawn()
            } else {
                spawn(command)
            }?;
            program.set_view(if work == "flood-text" {
                View::Text
            } else {
                View::Raw
            })?;
            timed(|| program.expect_any(Timeout::Never, PATTERNS.lines().map(regex)))
        }
        "flood-rendered" => {
            let program = Command::new(command).pipes().spawn()?;
            timed(|| {
                program
                    .set_view(View::Rendered)?
                    .expect_any(Timeout::Never, PATTERNS.lines().map(regex))
            })
        }
        "flood-remove" => {
            let program = Command::new(command).pipes().spawn()?;
            timed(|| {
                program.parley(
                    Timeout::Never,
                    Rules::new().remove(" configure ").value("DONE", ()),
                )
            })
        }
        "block" => {
            let program = Command::new(command).pipes().spawn()?;
            timed(|| {
                program
                    .set_max_read(256)?
                    .expect_any(Timeout::Never, [regex("(?s)BEGIN(.*?)DONE")])
            })
        }
        "idle" => {
            let idlers = start(999)?;
            let mut many = Many::new();
            for idler in &idlers {
                idler.expect("?")?;
            }
            many = many.group(&idlers, Rules::new().value("never", ()).value(TIMEOUT, ()));
            many.parley(0)?;
            many = many.group(&start(1)?, answering().value("DONE", ()));
            timed(|| many.parley(Timeout::Never))
        }
        "many" => {
            let children = start(1000)?;
            timed(|| {
                Many::new()
                    .group(&children, answering())
                    .parley(Timeout::Never)
            })
        }
        "engine" => {
            let text = given()?;
            let patterns = PATTERNS.lines().map(regex).chain([EOF]);
            let cause = || {
                Ok(text
                    .set_buffer_limit(64 << 10)?
                    .expect_any(Timeout::Never, patterns)?
                    .cause())
            };
            timed(|| cause().map(|cause| assert_eq!(cause, Cause::Eof, "the text holds a match")))
        }
        _ => Err(Error::failed(format!("no such work: {work}"))),
    }
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<()> {
    let began = Instant::now();
    let _kept = work()?;
    println!("{}", began.elapsed().as_secs_f64());
    Ok(())
}
