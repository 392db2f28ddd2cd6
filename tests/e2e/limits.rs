//! Guests that would hang, exhaust or crash the host.

use crate::support::*;

/// Runs a misbehaviour beside a child, which must be gone afterwards.
fn misbehave(flags: &[&str], words: &[&str]) -> Ran {
    let folder = Folder::new();
    let ran = folder.write("file", "").run(
        &[
            flags,
            &[&guest("misbehave")],
            words,
            &["--", "sleep", "1000"],
        ]
        .concat(),
    );
    assert!(is_reaped(pid_in(&ran.stderr)));
    ran
}

#[test]
fn each_limit_stops_its_guest_and_names_its_flag() {
    let stopped: [(&str, &str, &[&str]); 13] = [
        ("--max-cpu", "200ms", &["spin"]),
        ("--max-cpu", "200ms", &["spin-in-host"]),
        ("--max-time", "2s", &["spin"]),
        ("--max-time", "2s", &["sleep"]),
        ("--max-time", "2s", &["wait"]),
        ("--max-memory", "32MiB", &["hoard"]),
        ("--max-memory", "32MiB", &["hoard-in-host"]),
        ("--max-streams", "20", &["spawn-loop"]),
        ("--max-streams", "20", &["leak-pollers"]),
        ("--max-streams", "20", &["leak-files", "file"]),
        ("--max-output", "1MiB", &["flood-stderr"]),
        ("--max-output", "1MiB", &["flood-file", "file"]),
        ("--max-output", "1MiB", &["stretch-file", "file"]),
    ];
    for (flag, value, words) in stopped {
        misbehave(
            &["--allow-spawn", "cat", "--allow-write", ".", flag, value],
            words,
        )
        .says(125, &[&format!("{flag} {value}")]);
    }
    misbehave(&["--trace", "--max-output", "10KiB"], &["flood-trace"])
        .says(125, &["--max-output 10KiB"]);
}

#[test]
fn the_defaults_hold_with_no_flag() {
    misbehave(&[], &["hoard"]).says(125, &["--max-memory 256MiB"]);
    misbehave(&[], &["leak-shares"]).says(125, &["--max-streams 256"]);
    Folder::new()
        .sh(&format!("parley run {} flood | wc -c", guest("misbehave")))
        .prints("268435456\n")
        .says(0, &["--max-output 256MiB"]);
}

#[test]
fn a_reader_that_stops_reading_does_not_outlast_the_time_limit() {
    let (_unread, writer) = std::io::pipe().unwrap();
    let output = Folder::new()
        .parley(&["run", "--max-time", "1s", &guest("misbehave"), "flood"])
        .current_dir("/")
        .stdout(writer)
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(125));
}

#[test]
fn a_trap_is_status_125() {
    misbehave(&[], &["recurse"]).says(125, &["trapped"]);
    misbehave(&[], &["panic"]).says(125, &["told to", "trapped"]);
    Folder::new()
        .write(
            "s.wasm",
            component("", "(func $down call $down)", "call $down"),
        )
        .run(&["s.wasm"])
        .says(125, &["stack"]);
}

#[test]
fn memories_and_tables_share_one_allowance() {
    let instances = |module: &str, count| {
        format!(
            "(core module $more {module}) {}",
            "(core instance (instantiate $more))".repeat(count)
        )
    };
    let greedy = [
        component(&instances("(memory 100)", 50), "", ""),
        component(&instances(&"(memory 0)".repeat(90), 90), "", ""),
        component(&instances("(table 5000000 funcref)", 10), "", ""),
        component(
            "",
            "(table 1 funcref)",
            "(loop (drop (table.grow (ref.null func) (i32.const 1000000))) br 0)",
        ),
        component("", "", "(drop (memory.grow (i32.const 60000)))"),
    ];
    for bytes in greedy {
        Folder::new()
            .write("s.wasm", bytes)
            .run(&["s.wasm"])
            .says(125, &["--max-memory"]);
    }
}

#[test]
fn a_loop_at_start_is_stopped_too() {
    Folder::new()
        .write(
            "s.wasm",
            component("", "(func $spin (loop br 0)) (start $spin)", ""),
        )
        .run(&["--max-cpu", "100ms", "s.wasm"])
        .says(125, &["--max-cpu"]);
}

#[test]
fn every_size_is_capped() {
    let folder = Folder::new();
    folder
        .write("large", vec![b'x'; 1 << 20])
        .run(&["--input", "large", &guest("misbehave"), "huge-read"])
        .prints("65536\n");
    folder
        .run(&["--input", "large", &guest("misbehave"), "huge-write", "16"])
        .prints("65536\n");
    misbehave(&[], &["huge-write", "100"]).says(125, &["more than 32 MiB"]);
    misbehave(&[], &["huge-regex"]).says(2, &["too big to compile"]);
    misbehave(&["-A"], &["huge-command"]).says(2, &["longer than 1 MiB"]);
    assert!(
        misbehave(&[], &["huge-failure"])
            .says(1, &[])
            .lacks("\x1b")
            .stderr
            .len()
            < 200_000
    );
}

#[test]
fn a_misbehaving_engine_is_held_like_a_script() {
    let folder = Folder::new();
    folder.write("d.toml", "[[step]]\nexpect = 'A'");
    for (order, cause) in [
        ("spin", "--max-cpu"),
        ("hoard", "--max-memory"),
        ("trap", "trapped"),
    ] {
        let limits = if order == "spin" {
            ["--max-cpu", "300ms"]
        } else {
            ["--max-memory", "32MiB"]
        };
        folder
            .run(
                &[
                    &limits[..],
                    &[
                        "--engine",
                        &guest("shouting_engine"),
                        "d.toml",
                        order,
                        "--",
                        "echo",
                        "a",
                    ],
                ]
                .concat(),
            )
            .says(125, &[cause]);
    }
}

#[test]
fn a_host_name_s_lookup_is_interrupted() {
    let folder = Folder::new();
    folder
        .write("d.toml", "[[step]]\non = 'eof'")
        .sh("mkfifo host.conf")
        .prints("");
    // The resolver opens this file first, and so blocks before it asks anything.
    let command = |flags: &[&str]| {
        let mut command =
            folder.parley(&[&["run", "--connect", "tcp:localhost:1"], flags, &["d.toml"]].concat());
        command.env("RESOLV_HOST_CONF", folder.path("host.conf"));
        command
    };
    command(&["--max-time", "1s"])
        .ran()
        .says(125, &["--max-time"]);
    let mut user = Live::start(command(&[]));
    let _opened_by_the_resolver = std::fs::File::create(folder.path("host.conf")).unwrap();
    user.send("\x03").ends_with(-2);
}
