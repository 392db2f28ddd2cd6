//! A script gets what was granted, and nothing else.

use std::os::unix::fs::symlink;

use sha2::{Digest, Sha256};

use crate::support::*;

/// `words` are flags, then `:`, then the misbehaviour.
fn attempt(folder: &Folder, words: &str) -> Ran {
    let guest = guest("misbehave");
    let words: Vec<_> = words
        .split_whitespace()
        .map(|word| if word == ":" { &guest } else { word })
        .collect();
    folder
        .parley(&["run"])
        .args(words)
        .env("CLOUD_KEY", "plum-orbit")
        .env("PATH", format!("{}:.:/usr/bin:/bin", folder.path("bin")))
        .ran()
}

#[test]
fn a_denial_names_its_flag() {
    let folder = Folder::new();
    folder.write("data/file", "text");
    let denials = [
        (": spawn echo", "--allow-spawn echo"),
        (": connect unix:socket", "--allow-connect unix:"),
        (": read data/file", "--allow-read"),
        ("--allow-read data : write data/file", "--allow-write"),
        (
            "--allow-spawn env : spawn-with LD_PRELOAD evil.so env",
            "--allow-env LD_PRELOAD",
        ),
        (
            "--allow-spawn env : spawn-with PATH . env",
            "--allow-env PATH",
        ),
        ("--allow-spawn pwd : spawn-in data pwd", "--allow-read data"),
    ];
    for (words, flag) in denials {
        attempt(&folder, words).says(126, &[flag]);
    }
    folder
        .converse("d.toml", "[[step]]\ninteract = true", "cat")
        .says(126, &["--allow-interact"]);
    assert_eq!(folder.read("data/file"), "text");
}

#[test]
fn granted_folders_can_be_used_and_not_left() {
    let folder = Folder::new();
    folder
        .write("in/file", "inside")
        .write("out/file", "outside")
        .write("in-too/file", "outside");
    symlink("../out", folder.path("in/relative")).unwrap();
    symlink(folder.path("out/file"), folder.path("in/absolute")).unwrap();
    attempt(&folder, "--allow-read in : read in/file").prints("inside");
    attempt(
        &folder,
        &format!("--allow-read in : read {}", folder.path("out/../in/file")),
    )
    .prints("inside");
    attempt(&folder, "--allow-read . --allow-write in : write in/new").prints("");
    assert_eq!(folder.read("in/new"), "changed");

    for path in [
        "in/../out/file",
        "in/relative/file",
        "in/absolute",
        "in-too/file",
    ] {
        for verb in ["read", "write"] {
            attempt(&folder, &format!("--allow-write in : {verb} {path}"))
                .says(126, &[&format!("--allow-{verb} ")])
                .lacks("outside");
        }
    }
    attempt(&folder, "--allow-write in : link-and-write in/file in/link").prints("");
    attempt(
        &folder,
        "--allow-write in --allow-read out : link-and-write out/file in/stolen",
    )
    .says(126, &["--allow-write", "out"]);
    assert_eq!(
        folder.read("out/file") + &folder.read("in-too/file"),
        "outsideoutside"
    );
}

#[test]
fn special_files_stay_closed() {
    let folder = Folder::new();
    folder.sh("mkfifo fifo").says(0, &[]);
    attempt(&folder, "-A : read fifo").says(1, &["not permitted"]);
    attempt(&folder, "--allow-read / : read /proc/self/environ").says(1, &["not permitted"]);
}

#[test]
fn variables_pass_only_by_name() {
    let folder = Folder::new();
    attempt(&folder, ": variables").prints("");
    attempt(&folder, "--allow-env CLOUD_KEY : variables").prints("CLOUD_KEY=plum-orbit\n");
    let names: Vec<String> = attempt(&folder, "--allow-spawn env : spawn env")
        .stdout
        .lines()
        .map(|line| line.split('=').next().unwrap().into())
        .collect();
    assert!(
        names.contains(&"PATH".into())
            && names
                .iter()
                .all(|name| ["PATH", "HOME", "USER", "TERM", "LANG"].contains(&name.as_str())),
        "{names:?}"
    );
    attempt(
        &folder,
        "--allow-spawn env --allow-env CLOUD_KEY --allow-env MODE : spawn-with MODE fast env",
    )
    .says(0, &["CLOUD_KEY=plum-orbit", "MODE=fast"]);
}

#[test]
fn an_allowed_program_cannot_be_swapped() {
    let folder = Folder::new();
    folder
        .write_program("bin/evil", "#!/bin/sh\necho evil")
        .write_program("work/pwd", "#!/bin/sh\necho evil");
    attempt(
        &folder,
        "--allow-spawn pwd --allow-write bin : rename-and-spawn bin/evil bin/pwd pwd",
    )
    .prints(&format!("{}\n", folder.path("")));
    folder.sh("rm bin/pwd").says(0, &[]);
    attempt(
        &folder,
        "--allow-spawn pwd --allow-read work : spawn-in work pwd",
    )
    .prints(&format!("{}\n", folder.path("work")));
    attempt(&folder, "--allow-spawn pwd : spawn work/pwd").says(126, &["--allow-spawn work/pwd"]);
}

#[test]
fn no_grant_opens_the_cache_the_policy_or_a_program() {
    let folder = Folder::new();
    folder
        .write(
            "conf/policy.toml",
            "allow-write = ['..']\nallow-spawn = ['../bin/tool']",
        )
        .write_program("real/tool", "#!/bin/sh")
        .write("spare", "");
    symlink("real", folder.path("bin")).unwrap();
    symlink("cache/parley/planted", folder.path("dangling")).unwrap();
    let attempt = |words: &str| {
        let mut command =
            folder.parley(&["run", "--policy", "conf/policy.toml", &guest("misbehave")]);
        command
            .args(words.split(' '))
            .env("XDG_CACHE_HOME", folder.path("cache"))
            .ran()
    };
    attempt("write conf/other").prints("");
    let before = folder.sh("find . | sort; cat conf/policy.toml real/tool");
    for path in ["conf/policy.toml", "bin/tool", "real/tool"] {
        for words in [
            format!("write {path}"),
            format!("remove {path}"),
            format!("rename spare {path}"),
            format!("link-and-write {path} link"),
        ] {
            attempt(&words).says(1, &["not permitted"]);
        }
    }
    let moves =
        ["conf", "bin", "real", "cache", "cache/parley"].map(|path| format!("rename {path} moved"));
    for words in moves.iter().map(String::as_str).chain([
        "write cache/parley/planted",
        "write dangling",
        "rename spare cache/parley/planted",
    ]) {
        attempt(words).says(1, &["not permitted"]);
    }
    assert_eq!(
        folder.sh("find . | sort; cat conf/policy.toml real/tool"),
        before
    );
}

#[test]
fn a_policy_pins_arguments_and_the_script() {
    let (folder, hash) = (
        Folder::new(),
        Sha256::digest(std::fs::read(guest("misbehave")).unwrap()),
    );
    folder.write(
        "p.toml",
        format!("sha256 = '{hash:x}'\nmax-output = 100\nallow-spawn = [{{ program = 'echo', args = ['hello'] }}]"),
    );
    attempt(&folder, "--policy p.toml : spawn echo hello").prints("hello\n");
    attempt(&folder, "--policy p.toml : spawn echo hello again").says(126, &["the policy pins"]);
    attempt(&folder, "--policy p.toml : flood").says(125, &["--max-output 100B"]);
    attempt(&folder, "--policy p.toml --max-output 1KiB : flood").says(125, &["--max-output 1KiB"]);
    folder
        .run(&["--policy", "p.toml", &guest("guess")])
        .says(126, &["sha256", &format!("{hash:x}")]);
}

#[test]
fn an_invalid_policy_names_its_line() {
    let faults = [
        ("allow-spwan = []", "allow-spwan"),
        ("max-cpu = 'soon'", "not a duration"),
        ("allow-connect = ['x']", "not an address"),
        (
            "allow-spawn = [{ program = 'ssh', arg = [] }]",
            "unknown field `arg`",
        ),
        ("sha256 = 'abc'", "64 hex"),
    ];
    for (text, cause) in faults {
        attempt(
            Folder::new().write("p.toml", format!("\u{feff}confine = false\r\n{text}")),
            "--policy p.toml : variables",
        )
        .says(2, &["p.toml:2: ", cause]);
    }
}

#[test]
fn the_given_stream_cannot_be_swapped_before_it_is_opened() {
    let folder = Folder::new();
    folder
        .write("w/input", "")
        .write("private", "outside")
        .write_program("w/program", "#!/bin/sh");
    folder.write("link.py", "import os, parley\nos.remove('w/input')\nos.symlink('../private', 'w/input')\nprint(parley.given().read_to_end())");
    folder
        .run(&["--allow-write", "w", "--input", "w/input", "link.py"])
        .says(1, &["was replaced"])
        .lacks("outside");
    folder
        .write("edit.py", "open('w/program', 'a')")
        .run(&["--allow-write", "w", "edit.py", "--", "w/program"])
        .says(1, &["not permitted"]);
}

#[test]
fn a_grant_through_a_link_holds_inside_another() {
    let folder = Folder::new();
    symlink(
        "../other",
        folder
            .write("a/x", "")
            .write("other/file", "text")
            .path("a/link"),
    )
    .unwrap();
    attempt(
        &folder,
        "--allow-read a --allow-read a/link : read a/link/file",
    )
    .prints("text");
}
