//! Recording, replaying and casting.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::support::*;

const ASKER: &str = "printf 'name? '; read x; printf 'hello %s\\377%%.' $x; exit 3";
const DIALOGUE: &str = "[[step]]\nexpect = 'name? '\nsend_line = 'alice'\n[[step]]\nregex = 'hello (\\w+)'\nprint = '{{1}}'";

/// Records a run, and replays it with no grant, secret or program, while the machine is busy.
fn replays_alike(
    folder: &Folder,
    flags: &[&str],
    script: &[&str],
    command: &[&str],
    times: usize,
) -> Ran {
    let dashes = if command.is_empty() { &[][..] } else { &["--"] };
    let mut record =
        folder.parley(&[&["run", "--record", "rec"], flags, script, dashes, command].concat());
    let (live, is_done) = (
        record.env("PASSPHRASE", "plum-orbit").ran(),
        AtomicBool::new(false),
    );
    let replays: Vec<Ran> = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                std::hint::spin_loop()
            }
        });
        let replays = (0..times)
            .map(|_| {
                folder
                    .parley(&[&["run", "--replay", "rec"], script].concat())
                    .env("PATH", "/nowhere")
                    .ran()
            })
            .collect();
        is_done.store(true, Ordering::Relaxed);
        replays
    });
    assert!(!folder.read("rec").contains("plum-orbit"));
    for replay in replays {
        assert_eq!(
            (replay.status, &replay.stdout),
            (live.status, &live.stdout),
            "{}",
            replay.stderr
        );
        assert!(live.stderr.ends_with(&replay.stderr), "{live:?} {replay:?}");
    }
    live
}

fn recorded() -> Folder {
    let folder = Folder::new();
    folder
        .write("d.toml", DIALOGUE)
        .run(&["--record", "rec", "d.toml", "--", "sh", "-c", ASKER])
        .prints("alice\n");
    folder
}

fn replay(folder: &Folder, name: &str, script: &str) -> Ran {
    folder.write(name, script).run(&["--replay", "rec", name])
}

#[test]
fn ssh_replays() {
    let folder = Folder::new();
    let client = Sshd::start(&folder).client;
    let client: Vec<_> = client.iter().map(String::as_str).collect();
    replays_alike(
        &folder,
        &["--secret", "PASSPHRASE"],
        &[&guest("ssh"), "date +%N"],
        &client,
        100,
    )
    .says(0, &[]);
}

#[test]
fn the_guessing_game_replays() {
    replays_alike(
        &Folder::new(),
        &[],
        &[&guest("guess")],
        &[&repository("examples/programs/guess.sh")],
        100,
    )
    .says(0, &["It was"]);
}

#[test]
fn ten_children_replay_in_their_order() {
    replays_alike(
        &Folder::new(),
        &["--allow-spawn", "echo"],
        &[&guest("ten_children")],
        &[],
        100,
    )
    .says(0, &["5.5"]);
}

#[test]
fn clocks_and_random_numbers_replay() {
    let folder = Folder::new();
    let python = "import datetime, os, random, time, uuid\nprint(time.time(), random.random(), os.urandom(4), uuid.uuid4(), {'a', 'b', 'c'})\n\
                  time.sleep(0.02)\nend = time.monotonic() + 0.01\nturns = 0\nwhile time.monotonic() < end:\n    turns += 1\nprint(turns, datetime.datetime.now(), os.environ['TERM'])";
    replays_alike(
        folder.write("s.py", python),
        &["--allow-env", "TERM"],
        &["s.py"],
        &[],
        100,
    )
    .says(0, &["xterm"]);
    let js = "console.log(Date.now(), Math.random(), crypto.randomUUID());\nawait new Promise((done) => setTimeout(done, 20));\nconsole.log(performance.now());";
    replays_alike(folder.write("s.js", js), &[], &["s.js"], &[], 10).says(0, &[]);
}

#[test]
fn every_capability_replays() {
    let checks = "timeouts event_actions greediness many_streams a_hundred_streams idle_rules soft_close signals window_size echo_and_eof slow_typing \
                  send_to_a_dead_program long_lines a_send_has_a_deadline mirroring stubborn_program screen_and_keys";
    for check in checks.split_whitespace() {
        replays_alike(
            &Folder::new(),
            &["-A"],
            &[&guest("features"), check],
            &[],
            1,
        )
        .says(0, &["passed"]);
    }
    replays_alike(
        &Folder::new(),
        &[],
        &[&guest("scenarios"), "denial"],
        &[],
        1,
    )
    .says(126, &["caught true"]);
    replays_alike(
        &Folder::new(),
        &[],
        &[&guest("scenarios"), "timeout"],
        &["sh", "-c", "printf '>'; cat"],
        1,
    )
    .says(124, &[]);
}

#[test]
fn waiting_takes_no_time() {
    let (folder, script) = (
        Folder::new(),
        "[[step]]\nsleep = 'WAIT'\n[[step]]\ntimeout = 'WAIT'\non = 'timeout'\nprint = 'late'",
    );
    folder
        .write("d.toml", script.replace("WAIT", "100ms"))
        .run(&["--record", "rec", "d.toml", "--", "cat"])
        .prints("late\n");
    replay(&folder, "d.toml", &script.replace("WAIT", "1000h")).prints("late\n");
}

#[test]
fn a_port_or_an_edit_passes_if_it_sends_the_same() {
    let folder = recorded();
    let python = "import parley, time\ns = parley.given(max_read=1)\ns.expect('na')\ntime.sleep(99)\ns.send('al')\ns.expect('?')\n\
                  assert not s.try_expect('hello', timeout=60)\ns.send_line('ice')\nprint(s.expect('%').raw_before, s.wait())";
    replay(&folder, "s.py", python).prints("b' alice\\r\\nhello alice\\xff' 3\n");
    replay(
        &folder,
        "early.toml",
        "[[step]]\nsend_line = 'alice'\n[[step]]\nexpect = 'hello'\nprint = 'ok'",
    )
    .prints("ok\n");

    folder.write("login.toml", "[[step]]\nexpect = 'login'\nsend_line = 'alice'\n[[step]]\nexpect = 'Password'\nsend_secret = 'PASSWORD'\n[[step]]\nexpect = '$ '");
    let mut record = folder.parley(&[
        "run",
        "--record",
        "rec",
        "--secret",
        "PASSWORD",
        "login.toml",
        "--",
        &repository("examples/programs/login.sh"),
    ]);
    record.env("PASSWORD", "opensesame").ran().prints("");
    for script in scenario_guests() {
        folder
            .run(&["--replay", "rec", &script, "login"])
            .prints("in\n");
    }
}

#[test]
fn a_different_script_diverges_and_shows_where() {
    let folder = recorded();
    let contrast = "  expected: send \"alice\\r\"\n  actual:   send \"alfie\\r\"\n                    ^ they part at byte 2";
    replay(&folder, "e.toml", &DIALOGUE.replace("alice", "alfie")).says(123, &["rec:", contrast]);
    replay(&folder, "e.toml", "[[step]]\nexpect = 'name'\nsend = 'al'")
        .says(123, &["never made", "expected: send \"ice\\r\""]);
    replay(&folder, "e.toml", "[[step]]\nexpect = 'hello'").says(123, &["never made", "timed out"]);
    replay(
        &folder,
        "e.toml",
        "timeout = 'never'\n[[step]]\nexpect = 'hello'",
    )
    .says(123, &["waits for ever"]);
    replay(&folder, "e.toml", &format!("{DIALOGUE}\nsend = 'more'"))
        .says(123, &["more than was recorded", "send \"more\""]);
    replay(&folder, "e.toml", "[[step]]\nsignal = 'INT'").says(123, &["actual:   send SIGINT"]);
    replay(&folder, "s.py", "import parley\nparley.spawn('ls')")
        .says(123, &["different stream", "start [\"ls\"]"]);
}

#[test]
fn a_bad_recording_gets_its_line_and_cause() {
    let folder = recorded();
    let (good, replay) = (folder.read("rec"), |text: String| {
        folder
            .write("other", text)
            .run(&["--replay", "other", "d.toml"])
    });
    let last = format!("other:{}: ", good.lines().count());
    replay(format!("\u{feff}{}\r\n", good.replace('\n', "\r\n"))).prints("alice\n");
    replay(good[..good.len() - 5].into()).says(2, &[&last, "truncated"]);
    replay(good.replacen("\"event\":\"open\"", "\"event\":\"ajar\"", 1))
        .says(2, &["other:", "damaged", "ajar"]);
    replay(good.replace("\"stream\":0,\"text\"", "\"stream\":7,\"text\""))
        .says(2, &["never opened"]);
    replay(good.replace("\"parley-recording\":1", "\"parley-recording\":2"))
        .says(2, &["other:1: ", "version 2", "newer"]);
    replay(
        good.split_inclusive('\n')
            .take_while(|line| !line.contains("hello"))
            .collect(),
    )
    .says(123, &["other:", "cut short"]);
    replay("{}".into()).says(2, &["not a Parley recording"]);
    replay(String::new()).says(2, &["empty"]);
}

#[test]
fn a_run_that_never_began_keeps_the_earlier_recording() {
    let folder = recorded();
    let earlier = folder.read("rec");
    folder
        .write("bad.toml", "?")
        .run(&["--record", "rec", "bad.toml", "--", "true"])
        .says(2, &[]);
    folder
        .run(&["--record", "rec", "d.toml", "--", "no-such-program"])
        .says(127, &[]);
    assert_eq!(folder.read("rec"), earlier);
    folder.sh("ls -A").prints("bad.toml\nd.toml\nrec\n");
}

#[test]
fn a_killed_run_leaves_a_usable_prefix() {
    let folder = Folder::new();
    folder.write("d.toml", format!("{DIALOGUE}\n[[step]]\nexpect = 'never'"));
    let mut user = Live::start(folder.parley(&[
        "run",
        "--record",
        "rec",
        "d.toml",
        "--",
        "sh",
        "-c",
        "printf 'name? '; read x; echo hello $x; cat",
    ]));
    signal(user.expect("alice").pid(), nix::sys::signal::SIGKILL);
    user.ends_with(-9);
    assert_eq!(
        folder
            .run(&["--replay", "rec", "d.toml"])
            .says(123, &["cut short"])
            .stdout,
        "alice\n"
    );
    replay(&folder, "shorter.toml", DIALOGUE).prints("alice\n");
}

#[test]
fn cast_gives_asciicast() {
    let folder = Folder::new();
    folder
        .write(
            "d.toml",
            "size = '90x20'\nmax_read = 1\n[[step]]\non = 'eof'",
        )
        .run(&[
            "--record",
            "rec",
            "d.toml",
            "--",
            "printf",
            "é\\033[1m\\377",
        ])
        .prints("");
    let cast = folder.parley(&["cast", "rec"]).ran();
    let lines: Vec<serde_json::Value> = cast
        .says(0, &[])
        .stdout
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(
        ["version", "width", "height"].map(|key| lines[0][key].as_u64().unwrap()),
        [2, 90, 20]
    );
    assert_eq!(
        lines[1..]
            .iter()
            .map(|event| event[2].as_str().unwrap())
            .collect::<String>(),
        "é\x1b[1m\u{fffd}"
    );
    assert!(lines[1..].is_sorted_by_key(|event| event[0].as_f64()) && lines[1][1] == "o");
}

/// These files are never regenerated: every release must run them.
#[test]
fn what_version_0_1_stored_still_runs() {
    let fixture = |name: &str| repository(&format!("tests/fixtures/0.1/{name}"));
    let (folder, printed) = (Folder::new(), |name| {
        std::fs::read_to_string(fixture(name)).unwrap()
    });
    folder
        .run(&[
            "--replay",
            &fixture("guess.rec.jsonl"),
            &fixture("guess.wasm"),
        ])
        .prints(&printed("guess.out"));
    folder
        .run(&[
            &fixture("guess.wasm"),
            "--",
            &repository("examples/programs/guess.sh"),
        ])
        .says(0, &["It was"]);
    folder
        .run(&[
            "--policy",
            &fixture("policy.toml"),
            &fixture("every-key.toml"),
        ])
        .says(0, &["done 143"]);
    folder
        .run(&[
            "--replay",
            &fixture("every-key.rec.jsonl"),
            &fixture("every-key.toml"),
        ])
        .prints(&printed("every-key.out"));
}

/// Nor are these.
#[test]
fn what_version_0_2_stored_still_runs() {
    let fixture = |name: &str| repository(&format!("tests/fixtures/0.2/{name}"));
    let (folder, printed) = (Folder::new(), |name| {
        std::fs::read_to_string(fixture(name)).unwrap()
    });
    let console = fixture("console.toml");
    folder
        .run(&["--replay", &fixture("console.rec.jsonl"), &console])
        .prints(&printed("console.out"));
    folder
        .run(&["--policy", &fixture("policy.toml"), &console])
        .prints(&printed("console.out"));
    folder
        .run(&["--replay", &fixture("repl.rec.jsonl"), &fixture("repl.py")])
        .prints(&printed("repl.out"));
    folder
        .run(&[
            "--replay",
            &fixture("repl-revision-0.rec.jsonl"),
            &fixture("repl.py"),
        ])
        .prints(&printed("repl.out"));
    for (script, recording) in [
        ("login.exp", "login-expect"),
        ("login.py", "login-pexpect"),
        ("bundle.wasm", "bundle"),
    ] {
        folder
            .run(&[
                "--replay",
                &fixture(&format!("{recording}.rec.jsonl")),
                &fixture(script),
            ])
            .prints("42\n");
    }
    let suite = [
        "test",
        "--policy",
        &fixture("every-key.policy"),
        &fixture("suite"),
    ];
    folder
        .parley(&suite)
        .ran()
        .says(0, &["3 passed: 3 replayed"]);
    folder
        .parley(&suite)
        .arg("--live")
        .ran()
        .says(0, &["3 passed: 0 replayed"]);
    folder
        .parley(&["view", &fixture("suite/menu.rec.jsonl"), "-o", "v.svg"])
        .ran()
        .says(0, &[]);
}

#[test]
fn only_the_secret_in_a_send_goes_uncompared() {
    let (folder, script) = (
        Folder::new(),
        "[[step]]\nsend_line = 'user {{arg1}} now'\n[[step]]\non = 'eof'",
    );
    replays_alike(
        folder.write("d.toml", script),
        &["--secret", "PASSPHRASE"],
        &["d.toml", "plum-orbit"],
        &["head", "-n", "1"],
        1,
    )
    .prints("");
    replay(&folder, "e.toml", &script.replace("now", "not")).says(123, &["they part"]);
}

#[test]
fn an_edit_may_drop_a_sleep_and_open_a_stream_later() {
    let folder = Folder::new();
    folder.write("s.py", "import parley, time\na, b = parley.spawn('echo a'), parley.spawn('echo b')\ntime.sleep(1.5)\na.expect('a')\nb.expect('b')");
    folder.run(&["-A", "--record", "rec", "s.py"]).prints("");
    let edited = "import parley\nfor word in 'ab':\n    parley.spawn(['echo', word]).expect(word, timeout=1)";
    replay(&folder, "e.py", edited).prints("");
    replay(&folder, "e.py", &edited.replace("'ab'", "'a'")).says(123, &["never opened"]);
}

#[test]
fn waiting_for_input_and_the_repl_replay() {
    let folder = Folder::new();
    let script = "import parley\nshell = parley.given()\nshell.expect(parley.INPUT)\n\
                  print(parley.Repl(shell, prompt='P> ').run('echo P\\\\> $$').output)\n\
                  shell.expect('never', timeout=0.1)";
    replays_alike(
        folder.write("s.py", script),
        &[],
        &["s.py"],
        &["env", "PS1=P> ", "dash"],
        5,
    )
    .says(124, &["P> ", "waiting for input"]);
}

#[test]
fn keys_replay_under_another_terminal_type() {
    let folder = Folder::new();
    folder.write("d.toml", "[[step]]\nkeys = ['home']");
    folder
        .sh("TERM=linux parley run --record rec d.toml -- cat && parley run --replay rec d.toml")
        .says(0, &[]);
    assert!(folder.read("rec").contains(r#""\u001b[1~""#));
}

#[test]
fn the_reply_to_a_last_send_is_echoed_live_and_in_a_replay() {
    let folder = Folder::new();
    folder.write("d.toml", "[[step]]\nexpect = 'sure?'\nsend_line = 'y'");
    let live = folder.run(&[
        "--echo",
        "--record",
        "rec",
        "d.toml",
        "--",
        "sh",
        "-c",
        "printf sure?; read a; echo saved",
    ]);
    live.prints("sure?y\r\nsaved\r\n");
    folder
        .run(&["--echo", "--replay", "rec", "d.toml"])
        .prints(&live.stdout);
}

#[test]
fn a_recording_whose_reader_has_gone_is_an_error() {
    let folder = Folder::new();
    folder.write("d.toml", "[[step]]\nexpect = 'never'");
    let line = "parley run --record >(head -n1 >/dev/null) d.toml -- sh -c 'while echo more; do sleep .05; done'";
    folder
        .command("bash", ["-c", line])
        .ran()
        .says(2, &["recording"]);
}

#[test]
fn what_version_0_3_stored_still_runs() {
    let folder = Folder::new();
    let parley = |words: &str| {
        let line = format!("PASSWORD=plum-orbit parley {words}");
        let mut command = folder.command("sh", ["-c", &line]);
        command.env("F", repository("tests/fixtures/0.3")).ran()
    };
    let backup = r#"--login "$F/login.toml" "$F/backup.toml""#;
    parley(&format!(
        r#"run --policy "$F/every-key.policy" {backup} -- "$F/router""#
    ))
    .prints("RO\n");
    parley(&format!(r#"run --replay "$F/login.rec.jsonl" {backup}"#)).prints("RO\n");
    parley(r#"run --replay "$F/files.rec.jsonl" "$F/files.exp""#).prints("east\n");
    assert!(!folder.has("report"));
    parley(r#"run --replay "$F/redacted.rec.jsonl" "$F/password.exp""#).prints("*****\n");
    parley(r#"call --replay "$F/call.rec.jsonl" "$F/sums.js" add '{"a": 40, "b": 2}'"#)
        .prints("{\"sum\":42}\n");
    parley(r#"test "$F/suite""#).says(0, &["1 replayed"]);
    parley(r#"test --live "$F/suite" -- sh -c 'printf "$TERM> "; cat'"#).says(0, &["1 live"]);
}
