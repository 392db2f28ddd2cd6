//! The scenarios that every language must run alike. The first argument names one.

use parley::*;

parley::script!(main);

fn main() -> Result<u8> {
    match arguments()[0].as_str() {
        "login" => {
            let shell = given()?;
            let rules = Rules::new()
                .reply("ogin:", "alice")
                .on("ssword:", |_| {
                    shell.send_secret("PASSWORD").map(|()| Continue)
                })
                .value(regex(r"\$ $"), "in");
            println!("{}", shell.parley(30, rules)?);
        }
        "actions" => {
            let rules = Rules::new()
                .flow("skip", Continue)
                .on_with(regex(r"\d+"), |total: &mut u32, found| {
                    *total += found[0].parse::<u32>()?;
                    Ok(Continue)
                })
                .value("stop", 7);
            let mut total = 0;
            println!("{} {total}", given()?.parley_with(&mut total, 30, rules)?);
        }
        "groups" => {
            let found = given()?.expect(regex(r"(?<key>\w+)=(\w+)(!)?"))?;
            println!(
                "{}|{}|{}|{}|{}",
                found.before(),
                found[0],
                found["key"],
                found[2],
                found.group(3).map_or("none", |_| "some")
            );
        }
        "long" => {
            let program = given()?;
            let end = regex("[.!]");
            let first = program.expect(&end)?;
            let second = program.expect(&end)?;
            let third = program.expect(&end)?;
            println!(
                "{} {} {} {}",
                first.before().len(),
                first.before().len(),
                second.text(),
                third.before().len()
            );
        }
        "timeout" | "eof" => {
            let program = given()?;
            program.expect(">")?;
            program.expect_any(
                if arguments()[0] == "eof" { 30.0 } else { 0.2 },
                ["Password:".into(), regex(r"\$ $")],
            )?;
        }
        "reset-timeout" => println!(
            "{}",
            given()?.parley(
                2,
                Rules::new()
                    .flow("tick", ResetTimeout)
                    .value("done", "done")
                    .value(TIMEOUT, "late")
            )?
        ),
        "lines" => {
            let program = given()?;
            while let Some(line) = program.read_line(30)? {
                print!("{line}|");
            }
        }
        "console" => {
            let console = given()?;
            let pause = std::time::Duration::from_millis(1);
            console
                .set_view(View::Rendered)?
                .set_line_ending(LineEnding::CrLf)?
                .set_send_delay(10 * pause)?;
            console.set_typing_delay(pause);
            let rules = Rules::new()
                .remove("<more>")
                .reply(INPUT, "ok")
                .on(".", |found| Ok(Done(found.before().to_owned())));
            println!("{}", console.parley(30, rules)?);
        }
        "status" => return Ok(given()?.wait(30)?.code()),
        "denial" => {
            println!(
                "caught {}",
                spawn(["sh"]).unwrap_err().kind() == ErrorKind::Denied
            );
            spawn(["sh"])?;
        }
        "bad-regex" => _ = given()?.expect(regex("a(?=b)"))?,
        "many" => {
            let asker = spawn(["sh", "-c", "printf who?; read x; echo n=$x"])?;
            let teller = spawn(["sh", "-c", "echo x=2"])?;
            let add = |total: &mut usize, found: &Match| {
                *total += found[1].parse::<usize>()? * (found.member() + 1);
                Ok(Continue::<()>)
            };
            let mut many = Many::new().group(
                [&asker],
                Rules::new()
                    .reply("who?", "38")
                    .on_with(regex(r"n=(\d+)"), add),
            );
            let mut total = 0;
            many = many.group([&teller], Rules::new().on_with(regex(r"x=(\d+)"), add));
            many.parley_with(&mut total, 30)?;
            println!("{total}");
        }
        other => return Err(Error::failed(format!("no scenario {other}"))),
    }
    Ok(0)
}
