//! Programs and their terminals.

use std::time::{Duration, Instant};

use parley::*;

use crate::sh;

crate::checks!(
    soft_close,
    signals,
    window_size,
    echo_and_eof,
    slow_typing,
    folder_and_environment,
    send_to_a_dead_program,
    long_lines,
    a_send_has_a_deadline,
    mirroring,
    stubborn_program,
    screen_and_keys,
    encodings,
);

fn soft_close() -> Result<()> {
    let program = sh("seq 20000; exec >&- 2>&- <&-; sleep 0.2; exit 4")?;
    assert_eq!(program.soft_close(30)?, Some(ExitStatus::Exited(4)));
    assert!(
        program
            .last_match()
            .unwrap()
            .before()
            .ends_with("20000\r\n")
    );
    Ok(())
}

fn signals() -> Result<()> {
    let program = sh("echo $$.; exec cat")?;
    assert_eq!(
        Some(program.expect(regex(r"(\d+)\."))?[1].parse()?),
        program.pid()
    );
    assert_eq!(
        (program.status(), program.kill("NOPE").unwrap_err().kind()),
        (None, ErrorKind::Invalid)
    );
    program.kill("term")?;
    assert_eq!(
        (program.wait(30)?, program.wait(30)?.code()),
        (ExitStatus::Signalled(15), 143)
    );
    assert_eq!(program.kill("9").unwrap_err().kind(), ErrorKind::Closed);
    Ok(())
}

fn window_size() -> Result<()> {
    let program = Command::new([
        "sh",
        "-c",
        "trap 'stty size' WINCH; stty size; while :; do read x; done",
    ])
    .size(100, 30)
    .spawn()?;
    program.expect("30 100")?;
    program.resize(120, 40)?;
    program.send_line("")?;
    program.expect("40 120")?;
    assert_eq!(program.size()?, (120, 40));
    assert_eq!(
        Command::new(["cat"])
            .pipes()
            .spawn()?
            .size()
            .unwrap_err()
            .reason(),
        "not-a-terminal"
    );
    Ok(())
}

fn echo_and_eof() -> Result<()> {
    let counter = spawn(["wc", "-c"])?;
    assert!(counter.echo()?);
    counter.set_echo(false)?;
    counter.send("line\nunended")?;
    counter.send_eof()?;
    assert_eq!(
        (counter.echo()?, counter.read_to_end(30)?.trim()),
        (false, "12")
    );
    Ok(())
}

fn slow_typing() -> Result<()> {
    let cat = spawn(["cat"])?;
    let began = Instant::now();
    cat.set_typing_delay(Duration::from_millis(30))
        .send("héllo")?;
    assert!(began.elapsed() >= Duration::from_millis(120));
    cat.expect("héllo").map(drop)
}

fn folder_and_environment() -> Result<()> {
    let program = Command::new(["sh", "-c", "echo $PWD $GREETING"])
        .folder("/usr")
        .env("GREETING", "hello")
        .spawn()?;
    assert_eq!(program.read_to_end(30)?, "/usr hello\r\n");
    Ok(())
}

fn send_to_a_dead_program() -> Result<()> {
    for command in [
        Command::new(["echo", "last words"]),
        Command::new(["echo", "last words"]).pipes(),
    ] {
        let program = command.spawn()?;
        while program.status().is_none() {
            std::thread::sleep(Duration::from_millis(5));
        }
        assert_eq!(
            program.send_line("hello?").unwrap_err().kind(),
            ErrorKind::Closed
        );
        program.expect("last words")?;
    }
    Ok(())
}

fn long_lines() -> Result<()> {
    for length in [4094, 4095, 4096, 8190, 100_000] {
        let counter = sh("stty -echo; echo ready; head -n 2 | wc -c")?;
        counter.expect("ready")?;
        counter.send("x".repeat(length / 2))?;
        counter.send_line("x".repeat(length - length / 2))?;
        counter.send_line("y".repeat(length))?;
        assert_eq!(
            counter.read_to_end(30)?.trim(),
            (2 * length + 2).to_string()
        );
    }
    let unable = sh("stty eof undef; echo ready; cat")?;
    unable.expect("ready")?;
    assert_eq!(
        unable.send_line("x".repeat(5000)).unwrap_err().reason(),
        "line-too-long"
    );
    Ok(())
}

fn a_send_has_a_deadline() -> Result<()> {
    let deaf = Command::new(["sleep", "100"]).pipes().spawn()?;
    assert_eq!(
        deaf.set_timeout(0.1)
            .send(vec![b'x'; 4 << 20])
            .unwrap_err()
            .kind(),
        ErrorKind::Timeout
    );
    Ok(())
}

fn mirroring() -> Result<()> {
    let cat = Command::new(["cat"]).pipes().spawn()?;
    for (word, on) in [("hidden", false), ("shown", true), ("hidden again", false)] {
        cat.set_mirror(on).send_line(word)?;
        cat.expect("\n")?;
    }
    Ok(())
}

fn stubborn_program() -> Result<()> {
    let program = sh("trap '' HUP; echo ready; exec sleep 100")?;
    program.expect("ready")?;
    assert_eq!(
        [program.close(), program.close()],
        [Some(ExitStatus::Signalled(9)); 2]
    );
    Ok(())
}

fn screen_and_keys() -> Result<()> {
    let program = sh(
        r"stty raw -echo; printf 'main\033[?1049h\033[2;3H日本 ok'; head -c 9 | tr '\033' E; printf '\033[?1049l!'; cat",
    )?;
    program
        .set_view(View::Text)?
        .expect(screen("^  日本 ok$"))?;
    let drawn = program.screen()?;
    assert_eq!((drawn.row, drawn.column, drawn.alternate), (1, 9, true));
    program.send_keys(["f1", "ctrl-right"])?;
    program.expect("EOPE[1;5C")?;
    program.expect(screen(r"\Amain!"))?;
    assert!(
        program
            .send_keys(["pgdown"])
            .unwrap_err()
            .to_string()
            .contains("nearest")
    );
    Ok(())
}

fn encodings() -> Result<()> {
    let program = sh(r"stty -echo; printf '\223\372\226{:'; head -c 2 | od -An -tx1")?;
    program
        .set_view(View::Text)?
        .set_encoding("shift_jis")?
        .expect("日本:")?;
    program.send_line("語")?;
    program.expect("8c ea").map(drop)
}
