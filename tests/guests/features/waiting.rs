//! Timeouts, rules, options and procedures.

use std::time::{Duration, Instant};

use parley::*;

use crate::sh;

crate::checks!(
    timeouts,
    no_rules,
    event_actions,
    shared_state,
    line_mode,
    greediness,
    rules_built_at_run_time,
    expect_gives_an_index,
    procedures,
    recoverable_expect,
    buffer_limit,
    standing_rules,
    many_streams,
    a_flood_starves_no_one,
    a_quick_exchange_starves_no_one,
    a_hundred_streams,
    idle_rules,
);

fn timeouts() -> Result<()> {
    let quiet = sh("printf 'ready now'; read x; sleep 0.3; echo late; cat")?;
    quiet.expect("ready")?;
    let began = Instant::now();
    assert_eq!(
        quiet.expect_any(0.2, ["never"]).unwrap_err().kind(),
        ErrorKind::Timeout
    );
    assert!(began.elapsed() >= Duration::from_millis(200));
    assert_eq!(
        quiet.expect_any(0, ["never"]).unwrap_err().kind(),
        ErrorKind::Timeout
    );
    assert_eq!(quiet.expect_any(-1, ["now"])?.before(), " ");

    quiet.set_timeout(0.05);
    assert!(
        quiet
            .expect("never")
            .unwrap_err()
            .to_string()
            .starts_with("timed out after 50ms")
    );
    quiet.send_line("")?;
    quiet.expect_any(Timeout::Never, ["late"])?;
    Ok(())
}

fn no_rules() -> Result<()> {
    let found = sh("echo one; echo two")?.expect_any(30, Vec::<Pattern>::new())?;
    assert_eq!(
        (found.cause(), &**found.before()),
        (Cause::Eof, "one\r\ntwo\r\n")
    );
    assert_eq!(
        canned("a b")
            .parley(30, Rules::new().matched("b"))?
            .before(),
        "a "
    );
    Ok(())
}

fn event_actions() -> Result<()> {
    let program = sh("stty -echo; printf '>so far'; read x; printf ' and more'")?;
    program.expect(">")?;
    let mut rules =
        Rules::new().otherwise(|found| Ok(Done((found.cause(), found.before().to_string()))));
    assert_eq!(
        program.parley(0, &mut rules)?,
        (Cause::Timeout, "so far".into())
    );
    program.send_line("")?;
    assert_eq!(
        program.parley(30, &mut rules)?,
        (Cause::Eof, "so far and more".into())
    );
    Ok(())
}

fn shared_state() -> Result<()> {
    let mut total = 0;
    let rules = Rules::new()
        .on_with(regex(r"\+(\d+)"), |total: &mut i32, found| {
            *total += found[1].parse::<i32>()?;
            Ok(Continue)
        })
        .on_with("double", |total, _| {
            *total *= 2;
            Ok(ResetTimeout)
        })
        .value(EOF, "done");
    assert_eq!(
        (
            canned("+1 +20 double").parley_with(&mut total, 30, rules)?,
            total
        ),
        ("done", 42)
    );
    Ok(())
}

fn line_mode() -> Result<()> {
    let program = sh("printf 'id 1'; sleep 0.1; printf '2 x\\nlast'")?;
    program.set_lines(true);
    let found = program.expect(regex(r"id (\d+)"))?;
    assert_eq!((&*found[1], &**found.after()), ("12", " x\r\n"));
    assert_eq!(program.expect(regex("^l.*$"))?.text(), "last");
    Ok(())
}

fn greediness() -> Result<()> {
    let first = |prefer| {
        canned("a123 b")
            .parley(
                30,
                Rules::matching([regex("b"), regex(r"\d+")]).prefer(prefer),
            )
            .map(|found| found.text().to_string())
    };
    assert_eq!(
        [
            first(Prefer::Leftmost)?,
            first(Prefer::Earliest)?,
            first(Prefer::Listed)?
        ],
        ["123", "1", "b"]
    );
    let slow = sh("printf 12; sleep 0.2; echo 34")?;
    assert_eq!(
        slow.set_settle(Duration::from_secs(20))
            .expect(regex(r"\d+"))?
            .text(),
        "1234"
    );
    Ok(())
}

fn rules_built_at_run_time() -> Result<()> {
    let input = canned("w3 w1 w2");
    let mut rules = Rules::new().prefer(Prefer::Listed);
    for number in [1, 3] {
        rules.push(format!("w{number}"), move |(), _| Ok(Done(number)));
    }
    assert_eq!(input.parley(30, &mut rules)?, 1);
    assert_eq!(
        input.parley(30, &mut rules).unwrap_err().kind(),
        ErrorKind::Eof
    );
    rules.push("w2", |(), _| Ok(Done(2)));
    assert_eq!(input.parley(30, &mut rules)?, 2);
    Ok(())
}

fn expect_gives_an_index() -> Result<()> {
    let input = canned(*b"skip \xff key=value; rest");
    let found = input.expect_any(30, ["absent".into(), regex(r"(?<name>\w+)=(\w+)(!)?")])?;
    assert_eq!(
        (found.index(), &*found["name"], &*found[2]),
        (1, "key", "value")
    );
    assert!(found.group(3).is_none());
    assert_eq!(input.last_match().unwrap().before().raw(), b"skip \xff ");
    assert_eq!(input.buffer(), "; rest");
    assert_eq!(
        (input.clear_buffer().to_string(), input.buffer().len()),
        ("; rest".into(), 0)
    );
    Ok(())
}

fn procedures() -> Result<()> {
    let login = || {
        let by_password = Procedure::each([
            Procedure::reply("password:", "secret"),
            Procedure::expect("welcome"),
        ]);
        Procedure::each([
            Procedure::reply("user:", "alice"),
            Procedure::any([Procedure::expect("key ok"), by_password]),
            Procedure::reply("$", "exit"),
        ])
    };
    for (output, sent) in [
        ("user: key ok $", "alice\nexit\n"),
        ("user: password: welcome $", "alice\nsecret\nexit\n"),
    ] {
        let input = canned(output);
        assert_eq!(login().run(&input, 30)?.unwrap().text(), "$");
        assert_eq!(input.sent(), sent);
    }
    let error = login()
        .run(&canned("user: password: go away"), 30)
        .unwrap_err();
    assert!(
        error.kind() == ErrorKind::Eof && error.to_string().starts_with("step 2.2: "),
        "{error}"
    );
    Ok(())
}

fn recoverable_expect() -> Result<()> {
    let program = sh("stty -echo; printf '>kept'; read x")?;
    program.expect(">")?;
    assert!(program.try_expect(0.05, "never")?.is_none());
    program.send_line("")?;
    assert!(program.try_expect(30, "never")?.is_none());
    assert!(program.try_expect(30, "kept")?.is_some());
    Ok(())
}

fn buffer_limit() -> Result<()> {
    let program = sh("head -c 100000 /dev/zero; printf end")?;
    let found = program.set_buffer_limit(1000)?.expect("end")?;
    assert_eq!((found.before().len(), found.dropped()), (997, 99_003));
    assert_eq!(
        program.set_buffer_limit(0).unwrap_err().kind(),
        ErrorKind::Invalid
    );
    Ok(())
}

fn standing_rules() -> Result<()> {
    let pager =
        sh("for page in 1 2; do printf more?; read x; done; echo end; printf more?; read x")?;
    pager.always("more?", |found| found.stream().send_line(""))?;
    assert_eq!(pager.expect_any(30, ["never", "end"])?.index(), 1);
    pager.clear_always();
    pager.expect("more?")?;
    Ok(())
}

fn many_streams() -> Result<()> {
    let askers = [
        sh("printf who?; read x; echo hi $x.")?,
        sh("sleep 0.2; printf who?; read x; echo hi $x.")?,
    ];
    let brief = sh("true")?;
    let asking = Rules::new()
        .on("who?", |found| {
            found
                .stream()
                .send_line(format!("m{}", found.member()))
                .map(|()| Continue)
        })
        .on(regex(r"hi (\w+)\."), |found| {
            Ok(Done((found.stream().clone(), found[1].to_string())))
        });
    let mut many = Many::new()
        .group([&brief], Rules::new().flow("never", Continue))
        .group(&askers, asking);
    let mut greeted = Vec::new();
    while let Some((stream, name)) = many.parley(30)? {
        greeted.push((
            askers.iter().position(|asker| *asker == stream).unwrap(),
            name,
        ));
    }
    greeted.sort();
    assert_eq!(greeted, [(0, "m1".into()), (1, "m2".into())]);
    Ok(())
}

fn a_flood_starves_no_one() -> Result<()> {
    let floods = [spawn(["yes"])?, spawn(["yes"])?];
    let quiet = sh("sleep 0.2; echo psst")?;
    let mut many = Many::new()
        .group(&floods, Rules::new().flow("y", Continue))
        .group([&quiet], Rules::new().value("psst", true));
    assert_eq!(many.parley(60)?, Some(true));
    Ok(())
}

fn a_quick_exchange_starves_no_one() -> Result<()> {
    // Small and large sets are polled in different ways.
    for idlers in [0, 12] {
        let idlers = (0..idlers)
            .map(|_| spawn(["cat"]))
            .collect::<Result<Vec<_>>>()?;
        let quick = Command::new(["cat"]).pipes().spawn()?;
        let quiet = sh("sleep 0.2; echo psst; sleep 0.2")?;
        quick.send_line("ping")?;
        let mut many = Many::new()
            .group([&quick], Rules::new().reply("ping", "ping"))
            .group(
                [&quiet],
                Rules::new().value("psst", "output").value(EXIT, "exit"),
            )
            .group(&idlers, Rules::new().value("never", "idler"));
        assert_eq!(
            [many.parley(60)?, many.parley(60)?],
            [Some("output"), Some("exit")]
        );
    }
    Ok(())
}

fn a_hundred_streams() -> Result<()> {
    let cats: Vec<_> = (0..100)
        .map(|_| Command::new(["cat"]).pipes().spawn())
        .collect::<Result<_>>()?;
    let rules = Rules::new()
        .on(regex(r"(\d+)\n"), |found| {
            Ok(Done((found.member(), found[1].parse()?)))
        })
        .on(EXIT, |found| Ok(Done((found.member(), 1000))));
    let mut many = Many::new().group(&cats, rules);
    for (index, cat) in cats.iter().enumerate().rev() {
        cat.send_line(index.to_string())?;
        assert_eq!(many.parley(30)?, Some((index, index)));
        if index % 2 == 0 {
            cat.send_eof()?
        } else {
            _ = cat.close()
        }
        assert_eq!(many.parley(30)?, Some((index, 1000)));
    }
    assert_eq!(many.parley(30)?, None);
    Ok(())
}

fn idle_rules() -> Result<()> {
    let program = sh("printf '>then quiet'; cat")?;
    program.expect(">")?;
    assert_eq!(
        program.expect(idle(Duration::from_millis(50)))?.before(),
        "then quiet"
    );
    Ok(())
}
