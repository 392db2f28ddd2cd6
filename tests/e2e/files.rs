//! The host's calls on files: what the grants allow, and what a recording holds of them.

use std::os::unix::fs::symlink;

use crate::support::*;

/// A Python script, with the modules that these tests use.
fn with_script(script: &str) -> Folder {
    let folder = Folder::new();
    folder.write(
        "s.py",
        format!("import os, shutil, subprocess, sys\n{script}"),
    );
    folder
}

/// `flags` are split at spaces.
fn run(folder: &Folder, flags: &str) -> Ran {
    let words: Vec<&str> = flags.split_whitespace().chain(["s.py"]).collect();
    folder.run(&words)
}

#[test]
fn a_grant_can_name_one_file() {
    let folder =
        with_script("print(open('in/a').read())\nopen('log', 'w').write('x')\nopen('in/b')");
    folder.write("in/a", "first").write("in/b", "second");
    run(&folder, "--allow-read in/a --allow-write log")
        .says(126, &["first", "--allow-read", "in/b"])
        .lacks("second");
    assert_eq!(folder.read("log"), "x");
}

#[test]
fn a_grant_can_name_a_folder_that_the_script_makes() {
    let folder = with_script(
        "os.makedirs('out/new/deep')\nopen('out/new/deep/a', 'w')\nopen('out/beside', 'w')",
    );
    run(&folder, "--allow-write out/new").says(126, &["--allow-write", "out/beside"]);
    assert!(folder.has("out/new/deep/a") && !folder.has("out/beside"));
}

#[test]
fn a_granted_name_cannot_become_a_link_to_elsewhere() {
    let folder = with_script("os.symlink('private', 'out')");
    run(&folder, "--allow-write out").says(126, &["--allow-write"]);
    assert!(std::fs::symlink_metadata(folder.path("out")).is_err());
}

#[test]
fn a_grant_to_look_shows_no_contents() {
    let folder =
        with_script("print(os.path.getsize('key'), os.path.isdir('keys'))\nos.listdir('keys')");
    folder.write("key", "plum").write("keys/inner", "");
    run(&folder, "--allow-look key --allow-look keys")
        .says(126, &["4 True", "--allow-read"])
        .lacks("inner");
}

#[test]
fn outside_the_grants_an_absent_path_and_a_present_one_look_the_same() {
    let script = "for path in 'there/../in/a', 'absent/../in/a', 'there/x', 'absent/x', 'there/x/y':\n\
                  \ttry: print(open(path).read())\n\
                  \texcept OSError as error: print(type(error).__name__)";
    let folder = with_script(script);
    folder.write("in/a", "text").write("there/x", "");
    run(&folder, "--allow-read in").prints("text\ntext\nDeniedError\nDeniedError\nDeniedError\n");
}

#[test]
fn a_link_is_followed_as_far_as_the_grants_reach() {
    let folder = with_script("print(open('in/absolute').read(), open('in/deep/../beside').read())");
    folder
        .write("real/a", "one")
        .write("real/deep/x", "")
        .write("real/beside", "two");
    folder.write("in/beside", "wrong");
    symlink(folder.path("real/a"), folder.path("in/absolute")).unwrap();
    symlink("../real/deep", folder.path("in/deep")).unwrap();
    run(&folder, "--allow-read in --allow-read real").prints("one two\n");
    run(&folder, "--allow-read in").says(126, &["--allow-read", "real/a"]);
}

#[test]
fn setuid_needs_every_grant() {
    let folder = with_script("open('out/a', 'w').close()\nos.chmod('out/a', 0o4755)");
    folder.write("out/keep", "");
    run(&folder, "--allow-write out").says(126, &["setuid", "-A"]);
}

#[test]
fn a_replay_writes_the_scripts_own_files_and_leaves_a_programs_alone() {
    let script = "open('own', 'w').write(open('input').read())\n\
                  if os.path.exists('backup'): os.remove('backup')\n\
                  subprocess.run(['sh', '-c', 'echo saved > backup; mkdir -p made; echo deep > made/a'])\n\
                  with open('draft', 'w') as draft: subprocess.run(['echo', 'listed'], stdout=draft)\n\
                  os.replace('draft', 'final')\n\
                  print(open('made/a').read() + open('final').read(), os.listdir('made'))";
    let folder = with_script(script);
    folder.write("input", "first").write("backup", "old");
    let printed = "deep\nlisted\n ['a']\n";
    run(
        &folder,
        "--allow-write . --allow-spawn sh --allow-spawn echo --record r",
    )
    .prints(printed);
    assert!(!folder.read("r").contains("first"));

    folder.sh("rm -r made; echo kept > final").prints("");
    folder.write("input", "second");
    run(&folder, "--allow-write . --replay r").prints(printed);
    let left = ["own", "backup", "final"].map(|name| folder.read(name));
    assert_eq!(left, ["second", "saved\n", "kept\n"]);
    assert!(!folder.has("made") && !folder.has("draft"));
}

#[test]
fn a_replay_does_not_write_stars_over_a_password() {
    let folder = Folder::new();
    folder.write_program(
        "ask",
        "#!/bin/sh\nstty -echo; printf 'Password: '; read w; echo in",
    );
    let script = "set f [open creds w]; puts $f user:[lindex $argv 0]; close $f\n\
                  log_user 0; spawn ./ask; expect word:; send [lindex $argv 0]\\r; expect eof";
    folder.write("s.exp", script);
    let grants = ["--allow-write", "creds", "--allow-spawn", "./ask"];
    folder
        .run(&[&grants[..], &["--record", "r", "s.exp", "tangerine77"]].concat())
        .prints("");
    assert!(!folder.read("r").contains("tangerine77"));
    folder
        .run(&[&grants[..], &["--replay", "r", "s.exp"]].concat())
        .prints("");
    assert_eq!(folder.read("creds"), "user:tangerine77\n");
}

#[test]
fn a_whole_recording_needs_no_file_and_compares_what_is_written() {
    let script = "import helper\n\
                  os.makedirs('out', exist_ok=True)\n\
                  os.chdir('out')\n\
                  data = open('../data', 'rb').read()\n\
                  open('copy', 'wb').write(data + helper.END)\n\
                  print(len(data), os.path.exists('absent'), os.path.basename(os.getcwd()), os.listdir())";
    let folder = with_script(script);
    folder.write("lib/helper.py", "END = b'a distinctive end'");
    folder.write("data", [0xff, b'%', 0].repeat(700_000));
    let printed = "2100000 False out ['copy']\n";
    run(
        &folder,
        "--modules lib --allow-write . --record r --record-files",
    )
    .prints(printed);
    assert!(!folder.read("r").contains("END ="));

    folder.sh("rm -r out data").prints("");
    run(&folder, "--modules lib --replay r").prints(printed);
    assert!(!folder.has("out"));
    folder.write("lib/helper.py", "END = b'another end'");
    run(&folder, "--modules lib --replay r")
        .says(123, &["out/copy", "a distinctive end", "another end"]);
    folder.write("s.py", "open('other')");
    run(&folder, "--replay r").says(123, &["other", "has no such call"]);
}

#[test]
fn a_components_files_are_recorded_too() {
    let (folder, guest) = (Folder::new(), guest("misbehave"));
    folder.write("data", "text");
    folder
        .run(&[
            "--allow-read",
            "data",
            "--record",
            "r",
            "--record-files",
            &guest,
            "read",
            "data",
        ])
        .prints("text");
    folder.sh("rm data").prints("");
    folder.run(&["--replay", "r", &guest]).prints("text");
}

#[test]
fn a_replay_follows_the_checkout_and_the_home_folder() {
    let folder = Folder::new();
    let script = "import os, pexpect\n\
                  here = os.path.dirname(os.path.abspath(__file__))\n\
                  pexpect.run(f'echo {here} {os.path.expanduser(\"~/.rc\")}')\n\
                  print(open(here + '/data').read(), open(os.path.expanduser('~/.rc')).read())";
    folder
        .write("desk/tests/s.py", script)
        .write("desk/tests/data", "one");
    folder.write("first/.rc", "two").write("second/.rc", "four");
    folder
        .sh("top=$PWD; cd desk/tests; HOME=$top/first parley run -A --record r s.py")
        .prints("one two\n");
    folder.sh("mv desk ci; rm -r first").prints("");
    folder
        .write("ci/tests/data", "three")
        .sh("top=$PWD; cd ci; HOME=$top/second parley run -A --replay tests/r tests/s.py")
        .prints("three four\n");
}

#[test]
fn the_words_after_two_dashes_can_be_the_scripts() {
    let folder = with_script("print(sys.argv[1:])");
    let kept = folder.run(&["--keep-dashes", "s.py", "east", "--", "uname", "-r"]);
    kept.prints("['east', '--', 'uname', '-r']\n").lacks("note");
    folder
        .run(&["s.py", "--", "uname", "-r"])
        .says(0, &["`uname -r`", "--keep-dashes"]);
}
