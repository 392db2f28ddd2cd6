//! `--write-policy` gives the least policy under which a run works.

use crate::support::*;

/// Runs with every grant, and again under the policy that this wrote. Gives its keys.
fn least_policy(folder: &Folder, flags: &[&str], script: &[&str]) -> String {
    let run = |words: &[&[&str]]| {
        let mut command = folder.parley(&[&["run"], &words.concat()[..], script].concat());
        command
            .env("SITE", "north")
            .env("UNUSED", "1")
            .env("TOKEN", "plum-orbit")
            .ran()
    };
    let trusted = run(&[&["-A", "--write-policy", "p.toml"], flags]);
    run(&[&["--policy", "p.toml"], flags]).prints(&trusted.says(0, &["wrote p.toml"]).stdout);
    folder
        .read("p.toml")
        .lines()
        .filter(|line| !line.starts_with('#'))
        .collect::<Vec<_>>()
        .join("\n")
}

#[test]
fn it_holds_what_a_python_script_used_and_no_more() {
    let (folder, port) = (Folder::new(), serve(&["echo", "hello"]));
    let script = format!(
        "import os, pathlib, parley, helper\n\
         print(parley.spawn(['./tools/show'], env={{'MODE': 'x'}}).read_line(), os.environ.get('SITE'), os.getenv('UNSET'))\n\
         print(parley.connect('tcp:127.0.0.1:{port}').read_line(), open('in/a/list').read(), os.path.exists('/no/such'))\n\
         os.makedirs('out/new', exist_ok=True)\npathlib.Path('out/new/report').write_text('done')"
    );
    folder
        .write("job/s.py", script)
        .write("job/helper.py", "")
        .write("in/a/list", "r1")
        .write("out/old", "");
    folder.write_program("tools/show", "#!/bin/sh\necho $MODE");
    let wanted = format!(
        "allow-spawn = [\"./tools/show\"]\nallow-connect = [\"tcp:127.0.0.1:{port}\"]\nmodules = [\"./job\"]\n\
         allow-read = [\"/no/such\", \"./in/a/list\"]\nallow-write = [\"./out/new\"]\n\
         allow-env = [\"MODE\", \"SITE\", \"UNSET\"]\nmax-cpu = 90"
    );
    assert_eq!(
        least_policy(&folder, &["--max-cpu", "90s"], &["job/s.py"]),
        wanted
    );
}

#[test]
fn it_works_in_every_language() {
    let folder = Folder::new();
    folder.write(
        "s.js",
        "import { env } from 'parley';\nconsole.log(env.SITE);",
    );
    assert_eq!(
        least_policy(&folder, &[], &["s.js"]),
        "allow-env = [\"SITE\"]"
    );
    folder.write("d.toml", "spawn = ['echo', 'a']\n[[step]]\nexpect = 'a'");
    assert_eq!(
        least_policy(&folder, &[], &["d.toml"]),
        "allow-spawn = [\"echo\"]"
    );
    folder.write("main.c", "#include <stdio.h>\n#include <stdlib.h>\nint parley_main(int c, char **v) { return !puts(getenv(\"SITE\")) * 0; }");
    folder.parley(&["build", "-o", "c.wasm"]).ran().says(0, &[]);
    assert_eq!(
        least_policy(&folder, &[], &["c.wasm"]),
        "allow-env = [\"SITE\"]"
    );
    for script in scenario_guests() {
        assert!(
            least_policy(&folder, &[], &[&script, "many"]).starts_with("allow-spawn = [\"sh\"]"),
            "{script}"
        );
    }
}

#[test]
fn it_holds_no_secret_and_replaces_nothing_after_a_failure() {
    let folder = Folder::new();
    folder
        .write("s.py", "import sys\nopen(sys.argv[1])")
        .write("plum-orbit/file", "");
    let run = |words: &[&str]| {
        let mut command = folder.parley(&["run", "-A", "--secret", "TOKEN", "--write-policy"]);
        command.args(words).env("TOKEN", "plum-orbit").ran()
    };
    run(&["p.toml", "s.py", "plum-orbit/file"]).says(0, &[]);
    let written = folder.read("p.toml");
    assert!(
        written.contains("allow-read") && !written.contains("plum-orbit"),
        "{written}"
    );
    run(&["p.toml", "s.py", "missing"]).says(1, &["was not written"]);
    assert_eq!(folder.read("p.toml"), written);
    run(&["s.py", "s.py"]).says(2, &["would overwrite"]);
}

#[test]
fn it_names_secrets_and_one_file_at_home_and_warns_of_a_shell() {
    let folder = Folder::new();
    let script = "import os, subprocess\n\
                  print(open(os.path.expanduser('~/.jobrc')).read())\n\
                  subprocess.run(['sh', '-c', 'echo $REGION'], env=os.environ.copy(), stdin=subprocess.DEVNULL)";
    folder
        .write("job/s.py", script)
        .write("home/.jobrc", "settings")
        .write("home/key", "plum-orbit");
    let run = |flags: &str| {
        let variables = "HOME=$top/home REGION=north TOKEN=fig-lantern UNRELATED=kiwi-signal";
        folder.sh(&format!(
            "top=$PWD; cd job; {variables} parley run {flags} s.py"
        ))
    };
    run("-A --secret TOKEN --secret-file KEY=../home/key --write-policy p")
        .says(0, &["allow-spawn \"sh\" amounts to a shell"]);
    let policy = folder.read("job/p");
    let wanted = [
        "allow-read = [\"~/.jobrc\"]",
        "allow-env = [\"HOME\"]",
        "pass-env = [\"REGION\"]",
        "secret = [\"TOKEN\"]",
        "secret-file = [\"KEY=~/key\"]",
    ];
    for line in wanted {
        assert!(
            policy.lines().any(|own| own == line),
            "{line} is not in:\n{policy}"
        );
    }
    run("--policy p --record r").prints("settings\nnorth\n");
    let recording = folder.read("job/r");
    assert!(
        recording.contains("\"KEY\"") && !recording.contains("kiwi-signal"),
        "{recording}"
    );
}

#[test]
fn a_variable_that_was_withheld_is_named_with_its_flag() {
    let folder = Folder::new();
    folder
        .write(
            "s.py",
            "import os\nprint(os.environ.get('SITE'), os.environ.get('UNSET'))",
        )
        .write("s.js", "console.log(process.env.SITE, process.env.UNSET);")
        .write(
            "s.exp",
            "puts [info exists env(SITE)][info exists env(UNSET)]",
        );
    for script in ["s.py", "s.js", "s.exp"] {
        let ran = folder.parley(&["run", script]).env("SITE", "north").ran();
        ran.says(0, &["--allow-env SITE"])
            .lacks("north")
            .lacks("UNSET");
        assert_eq!(ran.stderr.lines().count(), 1, "{ran:?}");
    }
}
