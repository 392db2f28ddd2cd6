//! Each example in `examples` and `host/examples`.

use crate::support::*;

#[test]
fn shell() {
    Folder::new()
        .run(&[&repository("examples/shell.toml"), "--", "sh"])
        .says(0, &["The shell says that it is 2"]);
}

#[test]
fn login_on_a_terminal_and_on_canned_input() {
    let folder = Folder::new();
    let program = repository("examples/programs/login.sh");
    for script in
        ["toml", "py", "js"].map(|extension| repository(&format!("examples/login.{extension}")))
    {
        let run = |password, words: &[&str]| {
            folder
                .parley(&["run", "--secret", "PASSWORD"])
                .args(words)
                .env("PASSWORD", password)
                .ran()
        };
        run("opensesame", &[&script, "alice", "--", &program])
            .says(0, &["Logged in as alice. It is 2"]);
        run("unknown-word", &[&script, "alice", "--", &program])
            .says(1, &["the login was refused"]);
        run(
            "opensesame",
            &[
                "--input",
                &repository("examples/programs/login.txt"),
                &script,
                "alice",
            ],
        )
        .prints("Logged in as alice. It is 1999.\n");
    }
}

#[test]
fn the_guessing_game_is_won_twice_in_eight_guesses() {
    let ran = Folder::new().run(&[
        &guest("guess"),
        "--",
        &repository("examples/programs/guess.sh"),
    ]);
    let won = regex::Regex::new(r"^(It was \d+, found in [1-8] guesses\.\n){2}$").unwrap();
    assert!(won.is_match(&ran.says(0, &[]).stdout), "{ran:?}");
}

#[test]
fn timed_read_leaves_the_rest_unread() {
    let folder = Folder::new();
    let read = format!("parley run --input - {}", guest("timed_read"));
    folder.write("lines", "one\ntwo\nthree\n");
    folder
        .sh(&format!("cat lines | {{ {read} 60; echo -; cat; }}"))
        .prints("one\n-\ntwo\nthree\n");
    folder
        .sh(&format!("{{ {read} 60; echo -; cat; }} < lines"))
        .prints("one\n-\ntwo\nthree\n");
    folder
        .sh(&format!("mkfifo silent; {read} 0.1 <> silent; echo $?"))
        .prints("1\n");
}

#[test]
fn telnet() {
    let port = serve(&[
        "/usr/sbin/telnetd",
        "-h",
        "-E",
        &repository("examples/programs/login.sh"),
    ])
    .to_string();
    let words = [
        "run",
        "--allow-spawn",
        "telnet",
        "--secret",
        "PASSWORD",
        &guest("telnet"),
        "127.0.0.1",
        &port,
        "alice",
        "echo $((6 * 7))",
    ];
    Folder::new()
        .parley(&words)
        .env("PASSWORD", "opensesame")
        .ran()
        .prints("42\n");
}

#[test]
fn ssh() {
    let folder = Folder::new();
    let mut command = folder.parley(&[
        "run",
        "--secret",
        "PASSPHRASE",
        &guest("ssh"),
        "echo $((6 * 7)); (exit 3)",
        "--",
    ]);
    let ran = command
        .args(Sshd::start(&folder).client)
        .env("PASSPHRASE", "plum-orbit")
        .ran();
    assert_eq!(
        ran.says(3, &["Accepting the host key SHA256:"]).stdout,
        "42\n"
    );
}

#[test]
fn pdb() {
    let ran = Folder::new().run(&[
        &guest("pdb"),
        "--",
        "python3",
        "-m",
        "pdb",
        &repository("examples/programs/area.py"),
    ]);
    ran.prints("line 3: width = 6\nline 4: height = 7\nline 5: area = 42\nline 6: width = 21\n");
}

#[test]
fn ten_children() {
    Folder::new()
        .run(&["--allow-spawn", "echo", &guest("ten_children")])
        .says(
            0,
            &["child 0 said N=1", "child 9 said X=10", "The mean is 5.5."],
        );
}

#[test]
fn plugins() {
    let folder = Folder::new();
    folder
        .sh(&format!("cp -r {} plugins", repository("examples/plugins")))
        .says(0, &[]);
    let mut user = Live::start(folder.command(built("examples/plugins"), ["plugins"]));
    let all = [
        "crasher ended with status 134",
        "greeter: echo said hello",
        "intruder ended with status 126",
        "sleeper: waiting",
    ];
    // In any order, so each is looked for in all that was shown.
    for text in all {
        while !user.shown().contains(text) {
            user.expect("\n");
        }
    }
    folder.write("plugins/greeter.toml", "[[step]]\nprnt = 1");
    user.send("reload greeter\n")
        .expect("greeter ended with status 2");
    folder.write("plugins/greeter.toml", "[[step]]\nprint = 'version two'");
    user.send("reload greeter\n").expect("greeter: version two");
    user.send("cancel sleeper\n")
        .expect("sleeper ended with status 130")
        .send("\x04")
        .ends_with(0);
}

#[test]
fn router() {
    let ports: String = (1..=24)
        .map(|port| {
            format!(
                "interface Gi0/{port}\n switchport access vlan {}\n",
                100 + port
            )
        })
        .collect();
    Folder::new()
        .run(&[
            &repository("examples/router.toml"),
            "--",
            &repository("examples/programs/router.sh"),
        ])
        .prints(&format!("hostname edge\n{ports}end\n"));
}

#[test]
fn fleet_logs_in_to_all_at_once_and_replays() {
    let folder = Folder::new();
    // No host prompts until the last has been started.
    let host =
        "#!/bin/sh\ntouch $1; [ $1 != r7 ] || exit 3\nuntil [ -e r20 ]; do sleep 0.05; done\nexec";
    folder.write_program(
        "host",
        &format!("{host} {}", repository("examples/programs/login.sh")),
    );
    let script = repository("examples/fleet.py");
    let names = (1..=20).map(|number| format!("r{number}"));
    let mut command = folder.parley(&[
        "run",
        "--allow-spawn",
        "./host",
        "--secret",
        "PASSWORD",
        "--record",
        "rec",
    ]);
    let live = command
        .args([&script, "./host"])
        .args(names)
        .env("PASSWORD", "opensesame")
        .ran();
    assert_eq!(
        live.says(1, &["r7 FAILED: ", "r20: it is 2"])
            .stdout
            .matches("it is")
            .count(),
        19
    );
    for _ in 0..5 {
        assert_eq!(
            folder
                .run(&["--replay", "rec", &script])
                .says(1, &["r7 FAILED: "])
                .stdout,
            live.stdout
        );
    }
}
