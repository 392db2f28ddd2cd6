//! One table of scenarios in four languages, and a project in each.

use crate::support::*;

/// What differs between languages: the place in the script, and news of a runtime being built.
fn report(ran: &Ran) -> String {
    let place = regex::Regex::new(
        r"(?m)^parley: (building|compiling) .*\n|^parley: \S+:\d+: (step \d+: )?",
    )
    .unwrap();
    place.replace_all(&ran.stderr, "").into()
}

#[test]
fn every_language_runs_each_scenario_alike() {
    let login = format!("exec {}", repository("examples/programs/login.sh"));
    let console = r"stty raw -echo; printf 'ab\rx\nc<more>d'; head -c4 | od -An -tx1 | tr '\n' .";
    let scenarios = [
        ("login", login.as_str(), 0, "in\n", ""),
        ("actions", "echo 1 skip 20 skip 21 stop 5", 0, "7 42\n", ""),
        (
            "groups",
            "echo 'é, key=value;'",
            0,
            "é, |key=value|key|value|none\n",
            "",
        ),
        (
            "long",
            "printf '%300000s.%70000s!%50000s.' a b c",
            0,
            "300000 300000 ! 50000\n",
            "",
        ),
        (
            "timeout",
            "printf '>Username:'; sleep 1000",
            124,
            "",
            "timed out after 200ms",
        ),
        (
            "reset-timeout",
            "for n in 1 2 3 4 5 6; do sleep 0.4; echo tick; done; echo done",
            0,
            "done\n",
            "",
        ),
        (
            "eof",
            "echo '>no route'; exit 3",
            1,
            "",
            "exited with status 3",
        ),
        ("status", "kill $$", 143, "", ""),
        ("denial", "", 126, "caught true\n", "--allow-spawn sh"),
        ("bad-regex", "cat", 2, "", "look-"),
        ("many", "", 0, "42\n", ""),
        ("lines", "printf 'a\\n\\nb'", 0, "a||b|", ""),
        ("console", console, 0, "xb\ncd 6f 6b 0d 0a\n", ""),
    ];
    let folder = Folder::new();
    for (name, sh, status, stdout, stderr) in scenarios {
        let run = |script: &str| {
            let mut command = folder.parley(&[
                "run",
                "--secret",
                "PASSWORD",
                "--allow-spawn",
                if name == "many" { "sh" } else { "true" },
            ]);
            command
                .args([script, name, "--", "sh", "-c", sh])
                .env("PASSWORD", "opensesame")
                .ran()
        };
        let runs = scenario_guests().map(|script| run(&script));
        for ran in &runs {
            assert_eq!(
                (&ran.says(status, &[stderr]).stdout[..], report(ran)),
                (stdout, report(&runs[0])),
                "{name}"
            );
        }
        if ["timeout", "eof"].contains(&name) {
            let limit = if name == "eof" { 30.0 } else { 0.2 };
            folder.write("d.toml", format!("[[step]]\nexpect = '>'\n[[step]]\ntimeout = {limit}\nany = [{{ expect = 'Password:' }}, {{ regex = '\\$ $' }}]"));
            assert_eq!(report(run("d.toml").says(status, &[])), report(&runs[0]));
            let places = ["main.rs:", "main.py:", "main.js:", "main.c:"];
            for (ran, place) in runs.iter().zip(places) {
                ran.says(status, &[place]);
            }
        }
    }
}

fn new_build_run(language: &str, folder: &Folder) {
    folder
        .parley(&["new", "--lang", language, "my project"])
        .ran()
        .says(0, &["parley run"]);
    let mut build = folder.parley(&["build", "my project", "-o", "out.wasm"]);
    build
        .env("CARGO", repository("scripts/wasm-cargo"))
        .env("CARGO_TARGET_DIR", repository("target/test-project"))
        .env("CFLAGS", "-Wall -Wextra -Werror");
    build.ran().says(0, &["wrote out.wasm"]);
    std::fs::remove_dir_all(folder.path("my project")).unwrap();
    folder
        .run(&["out.wasm", "--", "sh"])
        .prints("The shell says 42.\n");
}

#[test]
fn a_new_rust_project_builds_and_runs() {
    new_build_run("rust", &Folder::new());
}

#[test]
fn a_new_c_project_builds_and_runs() {
    new_build_run("c", &Folder::new());
}

#[test]
fn a_new_python_project_builds_and_runs() {
    new_build_run("python", &Folder::new());
}

#[test]
fn a_new_javascript_project_builds_and_runs() {
    new_build_run("js", &Folder::new());
}

#[test]
fn a_project_is_built_with_its_own_modules() {
    let folder = Folder::new();
    folder
        .write(
            "py/main.py",
            "from lib.words import word\nprint(word)\nimport broken",
        )
        .write("py/lib/words.py", "word = 'é'")
        .write("py/broken.py", "\n1 / 0");
    folder
        .write(
            "js/main.js",
            "import loud, { word as w } from './lib/words.js';\nconsole.log(w, loud(w));\nawait import('./broken.js');",
        )
        .write("js/broken.js", "\nnull.x");
    folder
        .write(
            "js/lib/words.js",
            "export * from './more.js';\nexport default function (w) { return w + '!'; }",
        )
        .write("js/lib/more.js", "export const word = 'é';");
    for (project, printed) in [("py", "é\n"), ("js", "é é!\n")] {
        assert_eq!(
            folder
                .run(&[project])
                .says(1, &[&format!("broken.{project}")])
                .stdout,
            printed
        );
        folder
            .run(&[&format!("{project}/main.{project}")])
            .lacks("é")
            .says(if project == "py" { 1 } else { 2 }, &["--modules"]);
        folder.parley(&["build", project]).ran().says(0, &[]);
        assert_eq!(
            folder
                .run(&["script.wasm"])
                .says(1, &[&format!("parley: broken.{project}:2: ")])
                .stdout,
            printed
        );
    }
}

#[test]
fn new_and_build_never_overwrite() {
    let folder = Folder::new();
    folder
        .parley(&["new", "--lang", "dialogue", "d"])
        .ran()
        .says(0, &[]);
    folder
        .run(&["d/main.toml", "--", "sh"])
        .prints("The shell says 42.\n");
    folder
        .write("r/src/lib.rs", "mine")
        .parley(&["new", "--lang", "rust", "r"])
        .ran()
        .says(2, &["exists already"]);
    folder
        .parley(&["build", "d", "-o", "r/src/lib.rs"])
        .ran()
        .says(2, &["left alone"]);
    assert!(folder.read("r/src/lib.rs") == "mine" && !folder.has("r/Cargo.toml"));
    folder
        .parley(&["build", "d"])
        .ran()
        .says(2, &["a dialogue runs as it is"]);
}

#[test]
fn a_missing_tool_gets_its_install_command_and_a_cached_runtime_needs_none() {
    let folder = Folder::new();
    let pins = std::fs::read_to_string(repository("scripts/tools/requirements.txt")).unwrap();
    let mut without_tools = folder.write("s.py", "").parley(&["run", "s.py"]);
    folder.run(&["s.py"]).prints("");
    without_tools.env("PATH", "/nowhere").ran().prints("");
    without_tools
        .env("XDG_CACHE_HOME", folder.path("empty"))
        .ran()
        .says(2, &["pip install componentize-py==0.25.1"]);
    assert!(
        pins.contains("componentize-py==0.25.1"),
        "the advice is not for the version that is tested"
    );
}

#[test]
fn a_shebang_line_works() {
    let folder = Folder::new();
    folder.write_program(
        "a.py",
        "#!/usr/bin/env -S parley run\nimport sys\nprint(sys.argv[1])",
    );
    folder.write_program(
        "b",
        "#!/usr/bin/env parley\nimport { args } from 'parley';\nconsole.log(args[0]);",
    );
    folder.sh("./a.py --one && ./b two").prints("--one\ntwo\n");
}

#[test]
fn a_build_tool_of_the_wrong_version_is_named() {
    let folder = Folder::new();
    folder.write("s.py", "").write_program(
        "old/componentize-py",
        "#!/bin/sh\n[ $1 = --version ] && echo componentize-py 0.13.5 && exit\necho Traceback >&2; exit 1",
    );
    let mut command = folder.parley(&["run", "s.py"]);
    let ran = command
        .env("PATH", folder.path("old"))
        .env("XDG_CACHE_HOME", folder.path("empty"))
        .ran();
    ran.says(
        2,
        &[
            "the one on PATH is 0.13.5",
            "pip install componentize-py==0.25.1",
        ],
    )
    .lacks("Traceback");
}

#[test]
fn a_new_python_project_has_types_and_runs_as_a_folder() {
    let folder = Folder::new();
    folder
        .parley(&["new", "--lang", "python", "."])
        .ran()
        .says(0, &[]);
    folder
        .run(&[".", "--", "sh"])
        .prints("The shell says 42.\n");
    folder
        .parley(&["check", "--imports", "."])
        .ran()
        .says(0, &["parley:core/streams"])
        .lacks("wasi:sockets");
    folder.sh("mypy main.py").says(0, &[]);
    folder
        .write("wrong.py", "import parley\nparley.given().send_lin('a')")
        .sh("mypy wrong.py")
        .says(1, &["has no attribute \"send_lin\""]);
}
