//! `parley test`.

use crate::support::*;

const GREETS: &str =
    "spawn = ['sh', '-c', 'echo ran >> runs; echo hello']\n[[step]]\nexpect = 'hello'";

fn test(folder: &Folder, words: &str) -> Ran {
    folder
        .parley(&["test"])
        .args(words.split_whitespace())
        .ran()
}

#[test]
fn tests_run_live_until_they_are_recorded() {
    let folder = Folder::new();
    folder
        .write("a.test.toml", GREETS)
        .write(
            "deep/b.c.test.py",
            "import parley\nparley.spawn(['sh', '-c', 'echo hi']).expect('hi')",
        )
        .write("helper.toml", "?");
    test(&folder, "").says(
        1,
        &[
            "FAIL a.test.toml (live",
            "--allow-spawn sh",
            "0 passed, 2 failed",
        ],
    );
    test(&folder, "--update --allow-spawn sh")
        .says(0, &["ok   a.test.toml (recorded", "2 passed"])
        .lacks("\x1b");
    test(&folder, "").says(0, &["ok   deep/b.c.test.py (replayed", "2 passed"]);
    assert!(folder.has("deep/b.c.rec.jsonl") && folder.read("runs") == "ran\n");
    test(&folder, "--live --allow-spawn sh a.test.toml").says(0, &["(live", "1 passed"]);
    assert_eq!(folder.read("runs"), "ran\nran\n");

    let earlier = folder.read("a.rec.jsonl");
    test(
        folder.write("a.test.toml", format!("{GREETS}\nfail = 'broken'")),
        "--update --allow-spawn sh",
    )
    .says(1, &["broken"]);
    assert_eq!(folder.read("a.rec.jsonl"), earlier);
}

#[test]
fn shards_and_filters_divide_a_suite() {
    let folder = Folder::new();
    for number in 0..7 {
        folder.write(&format!("t{number}.test.toml"), "[[step]]\nprint = ''");
    }
    let names = |words: &str| {
        test(&folder, words)
            .says(0, &[])
            .stdout
            .lines()
            .filter_map(|line| line.strip_prefix("ok   t")?.get(..1))
            .collect::<String>()
    };
    assert_eq!(
        ["1/3", "2/3", "3/3", "9/9"].map(|shard| names(&format!("--jobs 1 --shard {shard}"))),
        ["036", "14", "25", ""]
    );
    assert_eq!(names("--filter t4"), "4");
    test(&folder, "--shard 0/3").says(2, &["from 1 to N"]);
    test(&folder, "--filter absent").says(2, &["found no tests"]);
    test(&Folder::new(), "").says(2, &["found no tests"]);
}

#[test]
fn a_trap_or_a_hang_touches_no_other_test() {
    let folder = Folder::new();
    folder
        .write("hangs.test.wasm", component("", "", "(loop br 0)"))
        .write("traps.test.wasm", component("", "", "unreachable"));
    folder
        .write("garbage.test.wasm", "?")
        .write("works.test.toml", GREETS)
        .write("works-too.test.js", "1");
    test(&folder, "--jobs 4 --max-cpu 1s --allow-spawn sh").says(
        1,
        &[
            "--max-cpu 1s",
            "trapped",
            "not a WebAssembly",
            "2 passed, 3 failed",
        ],
    );
}

#[test]
fn a_failure_shows_its_conversation_and_makes_valid_xml() {
    let folder = Folder::new();
    let noisy = r#"spawn = ['sh', '-c', 'read x; printf "\0\1\033[1m\377\357\277\277]]><&"']"#;
    folder.write("<&\">.test.toml", format!("{noisy}\n[[step]]\nsend_line = 'go'\n[[step]]\non = 'eof'\nprint = '{{{{before}}}}'\nfail = '{{{{before}}}}'"));
    test(
        folder.write("good.test.toml", GREETS),
        "--allow-spawn sh --junit report.xml",
    )
    .says(1, &["conversation:", "send sh: \"go\\r\""])
    .lacks("\x1b");
    let xml = folder.read("report.xml");
    let report = roxmltree::Document::parse(&xml).unwrap();
    let named = |tag| {
        report
            .descendants()
            .filter(move |node| node.has_tag_name(tag))
    };
    assert_eq!(
        named("testcase")
            .map(|case| case.attribute("name").unwrap())
            .collect::<Vec<_>>(),
        ["<&\">.test.toml", "good.test.toml"]
    );
    assert!(
        named("failure")
            .map(|failure| failure.text().unwrap())
            .collect::<String>()
            .contains("]]><&")
    );
}

#[test]
fn a_terminal_shows_progress_and_ctrl_c_ends_every_child() {
    let folder = Folder::new();
    folder.write(
        "a.test.toml",
        "timeout = 'never'\nspawn = ['sh', '-c', 'echo pid $$. > pid; cat']\n[[step]]\nexpect = 'never'",
    );
    let mut user = Live::start(folder.parley(&["test", "--allow-spawn", "sh"]));
    eventually("the child", || {
        folder.has("pid") && folder.read("pid").contains('.')
    });
    user.expect("0/1").send("\x03").ends_with(-2);
    assert!(is_reaped(pid_in(&folder.read("pid"))));
}

#[test]
fn tests_of_one_name_are_held_to_one_recording() {
    let folder = Folder::new();
    folder
        .write(
            "a.test.py",
            "import parley\nparley.spawn('echo hello').expect('hello')",
        )
        .write("a.test.toml", GREETS);
    test(&folder, "--update -A").says(
        1,
        &["ok   a.test.py (recorded", "FAIL a.test.toml (replayed"],
    );
}

#[test]
fn an_empty_file_is_no_pass_and_the_summary_and_junit_give_the_mode() {
    let folder = Folder::new();
    folder
        .write("a.test.toml", GREETS)
        .write("b.test.js", "// Later.\n\n");
    test(&folder, "--update --allow-spawn sh").says(1, &["the file is empty"]);
    let ran = test(&folder, "a.test.toml --junit r.xml");
    ran.says(
        0,
        &[
            "1 passed, 0 failed in ",
            " (1 passed: 1 replayed, 0 live)\n",
        ],
    );
    assert_eq!(ran.stdout.lines().count(), 2);
    assert!(
        folder
            .read("r.xml")
            .contains(r#"name="mode" value="replayed""#)
    );
}
