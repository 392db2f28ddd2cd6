//! Tcl Expect scripts in the sandbox, and real tools that are written in it. `tests/same` compares each
//! command with the real thing.

use crate::support::*;

const PASSWORD: &str =
    "printf 'Password: '; stty -echo; echo ready; read word; stty echo; echo \"got $word.\"";

fn with_expect_as_parley(flags: &str) -> Folder {
    let folder = Folder::new();
    folder.write_program(
        "bin/expect",
        &format!("#!/bin/sh\nexec parley expect {flags} \"$@\"\n"),
    );
    folder
}

#[test]
fn expects_own_tests_pass_wherever_they_do_natively() {
    let results = |expect: &str| {
        let folder = Folder::new();
        // They load the library that has just been built, and here Expect is there already.
        let line = format!(
            "cp {}/* .; sed -i /^load/d *.test; for file in *.test; do {expect} -c 'package require tcltest; namespace import tcltest::test tcltest::cleanupTests; tcltest::verbose pe' $file; done",
            repository("target/tools/src/expect/tests")
        );
        let said = folder.sh(&line).stdout;
        said.lines()
            .filter_map(|line| Some(line.split_once("++++ ")?.1.trim().to_owned()))
            .collect::<Vec<_>>()
    };
    let native = results("expect");
    assert!(native.len() > 20, "{native:?}");
    assert_eq!(results("parley expect -A"), native);
}

#[test]
fn unbuffer_and_mkpasswd_run_under_their_own_names() {
    let folder = Folder::new();
    folder
        .run(&[
            "--allow-spawn",
            "sh",
            "/usr/bin/unbuffer",
            "sh",
            "-c",
            "test -t 1 && echo terminal",
        ])
        .prints("terminal\n");
    let password = folder.run(&["/usr/bin/expect_mkpasswd", "-l", "20", "-d", "5", "-s", "0"]);
    assert_eq!(password.says(0, &[]).stdout.trim().len(), 20);
    assert_eq!(
        password
            .stdout
            .matches(|c: char| c.is_ascii_digit())
            .count(),
        5
    );
}

#[test]
fn autoexpect_writes_a_script_that_runs() {
    let folder = Folder::new();
    folder.write_program(
        "ask",
        "#!/bin/sh\nprintf 'name? '; read name; echo \"hello $name\"\n",
    );
    let typist = "spawn parley run -A /usr/bin/autoexpect -quiet ./ask; set timeout 60
                  expect {name? }; send kim\\r; expect eof; exit [lindex [wait] 3]";
    folder
        .command("expect", ["-c", typist])
        .ran()
        .says(0, &["hello kim"]);
    folder
        .run(&["--allow-spawn", "./ask", "script.exp"])
        .says(0, &["name? kim\r\nhello kim"]);
}

#[test]
fn dejagnu_runs_a_suite() {
    let folder = with_expect_as_parley("-A");
    folder.write("suite/config/unix.exp", "proc sh_exit {} {}\nproc sh_version {} {}\n").write(
        "suite/sh.test/sums.exp",
        r#"spawn sh
foreach {sum answer} {6*7 42 2+2 5} {
    send "echo =\$(($sum))=\r"
    expect -re {=(\d+)=} { if {$expect_out(1,string) == $answer} { pass $sum } else { fail $sum } } timeout { unresolved $sum }
}"#,
    );
    let ran = folder.sh("EXPECT=$PWD/bin/expect runtest --tool sh --srcdir suite");
    ran.says(
        1,
        &[
            "FAIL: 2+2",
            "# of expected passes\t\t1",
            "# of unexpected failures\t1",
        ],
    );
    assert!(folder.read("sh.sum").contains("PASS: 6*7"));
}

#[test]
fn clogin_is_recorded_without_its_passwords_and_replays_with_no_router() {
    let folder = Folder::new();
    folder.write_program(
        "bin/ssh",
        &std::fs::read_to_string(repository("tests/guests/router.sh")).unwrap(),
    );
    folder.write(
        "etc/cloginrc",
        "add user * kim\nadd password * plum-orbit fig-comet\nadd method * ssh\n",
    );
    let clogin = "/usr/lib/rancid/bin/clogin -f etc/cloginrc -c 'show version' edge1";
    let live = folder.sh(&format!(
        "chmod 600 etc/cloginrc; PATH=$PWD/bin:$PATH parley run --allow-spawn ssh --allow-spawn id --allow-spawn whoami \
         --allow-read etc --allow-env HOME --record r.jsonl {clogin}"
    ));
    live.says(0, &["edge1#show version", "Mock IOS Software"]);
    assert!(!folder.read("r.jsonl").contains("plum") && !folder.read("r.jsonl").contains("comet"));
    folder
        .sh(&format!(
            "rm bin/ssh; parley run --allow-read etc --replay r.jsonl {clogin}"
        ))
        .prints(&live.stdout);
}

#[test]
fn a_denial_names_its_flag_and_can_be_caught() {
    let folder = Folder::new();
    folder.write("notes", "private");
    for (commands, flag) in [
        ("spawn -noecho ls", "--allow-spawn ls"),
        ("exec ls", "--allow-spawn ls"),
        ("open |ls", "--allow-spawn ls"),
        ("system ls", "--allow-spawn sh"),
        ("open notes", "--allow-read"),
        ("source notes", "--allow-read"),
        ("glob *", "--allow-read"),
        ("open new w", "--allow-write"),
        ("log_file new", "--allow-write"),
        ("socket 127.0.0.1 9", "--allow-connect tcp:127.0.0.1:9"),
        ("gets stdin", "--allow-stdin"),
        ("expect_user x", "--allow-stdin"),
        ("stty -echo", "--allow-interact"),
        ("spawn -noecho true; interact", "--allow-interact"),
        ("spawn -noecho true; send_secret WORD", "--secret WORD"),
        ("set env(ADDED) 1; exec true", "--allow-env ADDED"),
    ] {
        folder
            .write("s.exp", format!("{commands}\nputs {{went on}}"))
            .run(&["--allow-spawn", "true", "s.exp"])
            .says(126, &[flag])
            .lacks("went on");
        folder
            .parley(&["expect", "--allow-spawn", "true", "-c", commands])
            .ran()
            .says(126, &[flag]);
        let caught = format!("catch {{{commands}}} message; puts $message; error other");
        folder
            .write("s.exp", caught)
            .run(&["--allow-spawn", "true", "s.exp"])
            .says(1, &[flag]);
    }
    folder
        .write("s.exp", "file delete notes")
        .run(&["--allow-read", ".", "s.exp"])
        .says(126, &["--allow-write"]);
    folder
        .write("s.exp", "puts $env(HOME)")
        .run(&["s.exp"])
        .says(1, &["--allow-env HOME"]);
}

#[test]
fn what_a_sandbox_cannot_have_says_so() {
    for commands in [
        "fork",
        "exp_disconnect",
        "overlay ls",
        "socket -server x 0",
        "package require Tk",
        "load ./x.so",
        "spawn -console ls",
    ] {
        Folder::new()
            .write("s.exp", commands)
            .run(&["-A", "s.exp"])
            .says(1, &["Parley has no"]);
    }
}

#[test]
fn a_script_is_known_by_its_first_lines() {
    let folder = Folder::new();
    for start in [
        "#!/usr/bin/expect -f",
        "#!/usr/bin/env expect",
        "#!/bin/sh\n# again \\\nexec expect -- \"$0\" \"$@\"",
    ] {
        for name in ["login", "login.sh", "login.py"] {
            let script = [start.as_bytes(), b"\nputs \"caf\xe9 $argv\""].concat();
            folder
                .write(name, script)
                .run(&[name, "-c", "x"])
                .prints("café -c x\n");
        }
    }
}

#[test]
fn the_given_stream_takes_a_secret() {
    let folder = Folder::new();
    folder.write(
        "s.exp",
        "spawn -given; expect ready; send_secret WORD; expect eof; puts [lindex [wait] 3]",
    );
    let command = [
        "run",
        "--secret",
        "WORD",
        "--record",
        "r.jsonl",
        "s.exp",
        "--",
        "sh",
        "-c",
        &format!("{PASSWORD}; exit 4"),
    ];
    let live = folder.parley(&command).env("WORD", "plum-orbit").ran();
    live.says(0, &["got ***", "\n4\n"]).lacks("plum");
    folder
        .run(&["--replay", "r.jsonl", "s.exp"])
        .prints(&live.stdout);
    folder
        .write(
            "s.exp",
            "spawn -given; expect -re {b(.)}; puts $expect_out(1,string); close; wait",
        )
        .write("text", "abc");
    folder.run(&["--input", "text", "s.exp"]).prints("abcc\n");
    folder.run(&["s.exp"]).says(1, &["needs a stream"]);
}

#[test]
fn modules_are_sourced_and_required_and_a_written_policy_has_only_what_was_used() {
    let folder = Folder::new();
    folder.write(
        "lib/greet/pkgIndex.tcl",
        "package ifneeded greet 1.0 [list source $dir/greet.tcl]",
    );
    folder.write(
        "lib/greet/greet.tcl",
        "package provide greet 1.0; proc greet {} { return hello }",
    );
    folder
        .write("lib/sum-1.0.tm", "proc sum {} { expr 6 * 7 }")
        .write("lib/plain.tcl", "set plain yes")
        .write("data/name", "kim");
    let script = "package require greet; package require sum; source plain.tcl; log_user 0; spawn cat; send $env(PLACE)\\r; expect -re .+\\r
                  puts \"[greet] [sum] $plain [read [open data/name]] [clock format 0 -gmt 1 -format %Y]\"";
    let run = |flags: &str| folder.sh(&format!("PLACE=here parley run {flags} s.exp"));
    folder.write("s.exp", script);
    run("").says(1, &["can't find package greet", "--modules"]);
    run("-A --modules lib --write-policy p.toml").prints("hello 42 yes kim 1970\n");
    let policy = folder.read("p.toml");
    let grants: Vec<&str> = policy
        .lines()
        .filter(|line| !line.starts_with('#'))
        .collect();
    assert_eq!(
        grants[..3],
        [
            r#"allow-spawn = ["cat"]"#,
            r#"modules = ["./lib"]"#,
            r#"allow-read = ["./data/name"]"#
        ]
    );
    assert!(
        grants.len() == 4 && grants[3].contains("PLACE") && !grants[3].contains("PATH"),
        "{policy}"
    );
    run("--policy p.toml").prints("hello 42 yes kim 1970\n");
}

#[test]
fn it_is_checked_tested_and_started_like_any_language() {
    let folder = Folder::new();
    folder
        .sh("parley new --lang tcl p >/dev/null && parley run p -- sh")
        .prints("The answer is 42\n");
    folder
        .sh("cp p/main.exp a.test.exp; parley test --update -- sh && parley test")
        .says(0, &["1 passed"]);
    folder
        .sh("parley check p/main.exp")
        .says(0, &["valid Tcl Expect script"]);
    folder
        .write("s.exp", "exit 3\n# note\nif 1 {\n")
        .sh("parley check s.exp")
        .says(2, &["s.exp:3", "missing close-brace"]);
    folder
        .sh("parley licenses | head -n 60")
        .says(0, &["Regents of the University", "Don Libes"]);
}

#[test]
fn limits_hold() {
    let folder = Folder::new();
    folder
        .write("s.exp", "trap SIG_IGN {INT TERM}; while 1 {}")
        .run(&["--max-cpu", "300ms", "s.exp"])
        .says(125, &["--max-cpu"]);
    folder
        .write("s.exp", "vwait forever")
        .run(&["--max-time", "300ms", "s.exp"])
        .says(125, &["--max-time"]);
    folder
        .write(
            "s.exp",
            "while 1 { catch { lappend all [string repeat x 1000000] } }",
        )
        .run(&["s.exp"])
        .says(125, &["--max-memory"]);
}

#[test]
fn the_clock_replays_in_the_recorded_zone_and_needs_no_folder() {
    let folder = Folder::new();
    folder.write("s.exp", "puts [clock format 0 -format {%H %Z}]");
    folder
        .sh("TZ=Asia/Tokyo parley run -A --record r.jsonl s.exp")
        .prints("09 JST\n");
    folder
        .run(&["--replay", "r.jsonl", "s.exp"])
        .prints("09 JST\n");
    let trusted = folder.sh("env -u TZ parley run -A --write-policy p.toml s.exp");
    assert!(!folder.read("p.toml").contains("/etc"));
    folder
        .sh("env -u TZ parley run --policy p.toml s.exp")
        .prints(&trusted.stdout);
}

/// What Tcl's tests of files, `exec` and channels start.
const SUITES_PROGRAMS: &str = "/bin/sh /usr/bin/expect /usr/bin/tclsh8.6 cat chmod echo groups id ln ls mknod rm sh sleep touch wc";
/// They try to start these too, and expect not to find them.
const SUITES_ABSENT_PROGRAMS: &str = "-gorp _weird_cmd_ foo123 gorp456 no_such_command_exists";

/// Each file of those tests, with how many must pass, so that skipping cannot go unseen.
const SUITES: [(&str, usize); 15] = [
    ("chan", 40),
    ("chanio", 360),
    ("cmdAH", 135),
    ("event", 35),
    ("exec", 85),
    ("fCmd", 195),
    ("fileName", 115),
    ("fileSystem", 90),
    ("io", 410),
    ("ioCmd", 235),
    ("ioTrans", 65),
    ("pid", 5),
    ("pwd", 3),
    ("source", 23),
    ("unixFCmd", 28),
];

/// Runs a shell's line in `work` as someone other than root, with `$PARLEY` set.
fn as_ordinary_user(folder: &Folder, installation: &Folder, line: &str) -> Ran {
    folder.write("job", format!("mkdir home tmp work && cd work && {line}"));
    let mut command = folder.command(
        "sh",
        [
            "-c",
            "chmod -R a+rwX . && if [ $(id -u) = 0 ]; then
               exec setpriv --reuid 65534 --regid 65534 --clear-groups sh job
             fi; exec sh job",
        ],
    );
    command
        .env("PARLEY", installation.path("parley"))
        .env("XDG_CACHE_HOME", installation.path("cache"))
        .env("PATH", "/usr/bin:/bin")
        .env("HOME", folder.path("home"))
        .env("TMPDIR", folder.path("tmp"))
        .ran()
}

fn allowing(programs: &str) -> String {
    let flags = programs
        .split(' ')
        .map(|name| format!("--allow-spawn={name} "));
    flags.collect()
}

#[test]
fn tcls_own_tests_of_files_programs_and_channels_pass() {
    let installation = Folder::with_public_parley();
    let copy = format!(
        "cp -r {} {} {} . && chmod -R a+rX .",
        repository("target/tools/src/tcl/tests"),
        repository("tests/guests/tcl_suite.tcl"),
        repository("tests/guests/tcl_left_out.txt"),
    );
    installation.sh(&copy).prints("");
    let run_suite = |name: &str, least: usize| {
        // These tests remove files, so they may write only in their own folder, where `/tmp` is moved to.
        let line = format!(
            "mkdir ../suite && cp {place}/tests/tcltests.tcl ../suite &&
             sed \"s|/tmp|$TMPDIR|g\" {place}/tests/{name}.test > ../suite/{name}.test &&
             $PARLEY run --allow-write .. --allow-read / --allow-system --allow-stdin --max-output never {} {} \
               --allow-env HOME --allow-env PATH --allow-env TMPDIR \
               {place}/tcl_suite.tcl $PWD/../suite/{name}.test {place}/tcl_left_out.txt",
            allowing(SUITES_PROGRAMS),
            allowing(SUITES_ABSENT_PROGRAMS),
            place = installation.path(""),
        );
        let ran = as_ordinary_user(&Folder::new(), &installation, &line);
        let failures: Vec<&str> = ran
            .stdout
            .lines()
            .filter(|line| line.ends_with(" FAILED"))
            .collect();
        assert!(failures.is_empty(), "{failures:#?}");
        ran.says(0, &["Failed\t0"]);
        let passed = ran.stdout.matches(" PASSED\n").count();
        assert!(passed >= least, "{name}: only {passed} passed");
    };
    // Much of their time is spent asleep.
    std::thread::scope(|scope| {
        for (name, least) in SUITES {
            scope.spawn(move || run_suite(name, least));
        }
    });
}

#[test]
fn random_operations_do_what_they_do_natively() {
    let installation = Folder::with_public_parley();
    let script = std::fs::read(repository("tests/guests/random_operations.exp")).unwrap();
    let outcome = |expect: &str| {
        let folder = Folder::new();
        folder.write("random.exp", &script);
        let line = format!(
            "{expect} ../random.exp $(seq 30)
             find . -mindepth 1 \\( -type l -printf '%p -> %l\\n' -o -printf '%p %y %m %n\\n' \\) 2>/dev/null | sort
             chmod -R u+rwX .; find . -type f -exec cksum {{}} + | sort"
        );
        as_ordinary_user(&folder, &installation, &line)
    };
    let native = outcome("expect");
    native.says(0, &[]);
    assert!(native.stdout.contains("\nend\n"), "{}", native.stderr);
    let ours = outcome(&format!(
        "$PARLEY run --allow-write . --allow-system {}",
        allowing("cat echo head ln ls sh wc")
    ));
    for (ours, native) in ours.stdout.lines().zip(native.stdout.lines()) {
        assert_eq!(ours, native);
    }
    assert_eq!(ours.stdout.len(), native.stdout.len(), "{}", ours.stderr);
}

#[test]
fn a_withheld_fact_is_an_error_and_a_written_policy_grants_it() {
    let folder = Folder::new();
    for fact in [
        "[pwd]",
        "[file normalize x]",
        "[info hostname]",
        "[string is integer [pid]]",
        "$tcl_platform(user)",
        "$tcl_platform(osVersion)",
    ] {
        folder.write("s.exp", format!("puts {fact}"));
        folder.run(&["s.exp"]).says(126, &["--allow-system"]);
        let trusted = folder.run(&["-A", "--write-policy", "p", "s.exp"]);
        folder
            .run(&["--policy", "p", "s.exp"])
            .prints(&trusted.stdout);
    }
}

#[test]
fn a_plain_answer_in_place_of_a_denial_is_reported_and_a_written_policy_needs_none() {
    let folder = Folder::new();
    folder.write("notes/one", "");
    for (question, flag) in [
        ("[file exists notes/one]", "--allow-"),
        ("[file isdirectory notes]", "--allow-"),
        ("[file owned notes/one]", "--allow-"),
        ("[glob -nocomplain notes/*]", "--allow-"),
        ("[info exists env(SWITCH)]", "--allow-env SWITCH"),
        ("[auto_execok sh]", "--allow-"),
    ] {
        let run = |flags: &str| folder.sh(&format!("SWITCH=1 parley run {flags} s.exp"));
        folder.write("s.exp", format!("puts {question}"));
        let held = run("--allow-env PATH");
        assert_eq!(held.status, 0, "{held:?}");
        assert!(held.stderr.contains(flag), "{question}: {held:?}");

        let trusted = run("-A --write-policy p");
        assert_ne!(trusted.stdout, held.stdout, "{question}");
        let repeated = run("--policy p");
        assert_eq!(repeated.prints(&trusted.stdout).stderr, "", "{question}");
    }
}

#[test]
fn the_interpreters_own_probing_is_neither_reported_nor_granted() {
    let folder = Folder::new();
    folder.write(
        "s.exp",
        "catch {package require absent}; catch no-such-command; interp create child; array get env
         puts [clock format 0 -gmt 1 -format %Y][file exists [info script]]",
    );
    let ran = folder.sh("mkdir below; cd below; env -u LANG parley run ../s.exp");
    assert_eq!(ran.prints("19701\n").stderr, "");
    folder
        .sh("env -u LANG parley run -A --write-policy p s.exp")
        .prints("19701\n");
    assert!(!folder.read("p").contains("allow-"), "{}", folder.read("p"));
}

#[test]
fn a_script_that_dies_of_closed_output_ends_quietly() {
    let folder = Folder::new();
    folder.write("s.exp", "while 1 { puts line }");
    let ran = folder.sh("{ parley run s.exp; echo $? > status; } | head -n 1; cat status");
    assert_eq!(ran.prints("line\n0\n").stderr, "");
}

#[test]
fn what_parley_cannot_pass_on_is_an_error() {
    for commands in [
        "encoding system iso8859-1; exec echo \\xe4",
        "encoding system iso8859-1; set env(ODD) \\xe4; exec true",
        "socket -myport 4000 127.0.0.1 9",
        "spawn -noecho cat; exec echo typed > $spawn_out(slave,name)",
        "spawn -noecho cat; gets [open $spawn_out(slave,name)]",
        "open /dev/fd/63",
    ] {
        Folder::new()
            .write("s.exp", commands)
            .run(&["-A", "s.exp"])
            .says(1, &["Parley cannot"]);
    }
}

#[test]
fn a_recording_has_the_line_of_each_step() {
    let folder = Folder::new();
    folder.write(
        "s.exp",
        "log_user 0\nspawn cat\nproc ask {} {\n  send hi\\r\n}\nask\nexpect hi\n",
    );
    folder
        .run(&["-A", "--record", "r.jsonl", "s.exp"])
        .prints("");
    for place in ["s.exp:2", "s.exp:4", "s.exp:7"] {
        assert!(folder.read("r.jsonl").contains(place), "{place}");
    }
}
