//! Streams, devices and facts about the machine.

use crate::support::*;

#[test]
fn a_program_that_has_ended_and_been_read_no_longer_counts() {
    let folder = Folder::new();
    let run = |body: &str| {
        let script =
            format!("log_user 0; for {{set n 0}} {{$n < 20}} {{incr n}} {{{body}}}; puts done");
        folder.write("s.exp", script);
        folder.run(&["-A", "--max-streams", "5", "s.exp"])
    };
    run("spawn echo hi; expect eof").prints("done\n");
    run("spawn printf hi; expect hi").prints("done\n");
    run("spawn cat").says(125, &["--max-streams 5"]);
}

#[test]
fn waiting_for_a_named_pipes_other_end_does_not_outlast_the_time_limit() {
    let folder = Folder::new();
    folder.sh("mkfifo pipe").prints("");
    for mode in ["r", "w"] {
        folder.write("s.exp", format!("open pipe {mode}; puts opened"));
        folder
            .run(&["--allow-write", ".", "--max-time", "1s", "s.exp"])
            .says(125, &["--max-time 1s"])
            .lacks("opened");
    }
    folder.write("s.exp", "puts [gets [open pipe]]");
    folder
        .sh("echo through > pipe & parley run --allow-read . --record rec s.exp")
        .prints("through\n");
    folder
        .sh("rm pipe; parley run --allow-read . --replay rec s.exp")
        .prints("through\n");
}

#[test]
fn a_recording_that_nothing_reads_does_not_outlast_the_time_limit() {
    let folder = Folder::new();
    folder.write("d.toml", "[[step]]\nexpect = 'never'\ntimeout = 600");
    folder
        .sh("mkfifo pipe; parley run --max-time 1s --record pipe d.toml -- yes 3<> pipe")
        .says(125, &["--max-time 1s"]);
}

#[test]
fn nor_does_a_log_or_an_audit_log() {
    let folder = Folder::new();
    folder.write("d.toml", "[[step]]\nexpect = 'never'\ntimeout = 600");
    folder.write("s.exp", "while 1 {file exists x}");
    folder.sh("mkfifo pipe").prints("");
    for words in ["--log pipe d.toml -- yes", "--audit pipe s.exp"] {
        folder
            .sh(&format!("parley run --max-time 1s {words} 3<> pipe"))
            .says(125, &["--max-time 1s"]);
    }
}

#[test]
fn what_a_script_relays_to_the_user_is_not_its_own_output() {
    let folder = Folder::new();
    let run = |rest: &str| {
        folder.write("s.exp", format!("spawn -noecho seq 30000; {rest}"));
        let words = ["run", "-A", "--max-output", "10KiB", "s.exp"];
        Live::start(folder.parley(&words))
    };
    run("interact -o never {}").expect("30000").ends_with(0);
    run("expect eof").expect("--max-output").ends_with(125);
}

#[test]
fn facts_and_signals_by_id_are_granted_recorded_and_replayed() {
    let folder = Folder::new();
    let script = "import os, pwd, subprocess\n\
                  child = subprocess.Popen(['sh', '-c', 'sleep 600 & echo $!; wait $!; echo $?'], stdout=subprocess.PIPE)\n\
                  grandchild = int(child.stdout.readline())\n\
                  os.kill(grandchild, 0)\nos.kill(grandchild, 15)\n\
                  print(int(child.stdout.readline()), pwd.getpwuid(0).pw_name)";
    folder.write("s.py", script);
    folder
        .run(&["--allow-spawn", "sh", "s.py"])
        .says(126, &["--allow-system"]);
    folder
        .run(&[
            "--allow-spawn",
            "sh",
            "--allow-system",
            "--record",
            "rec",
            "s.py",
        ])
        .prints("143 root\n");
    folder
        .run(&["--replay", "rec", "s.py"])
        .prints("143 root\n");
}
