//! The wheel's plugin, under the real pytest.

use crate::support::*;

#[test]
fn tests_are_collected_and_the_fixture_runs_scripts() {
    let user = Newcomer::new();
    // The pinned pytest serves, so that nothing is downloaded.
    let tools = repository("target/tools/venv/lib");
    let borrow = format!(
        "echo {tools}/python*/site-packages > $(echo .venv/lib/python*/site-packages)/tools.pth"
    );
    user.sh(&format!(
        "python3 -m venv .venv; .venv/bin/pip install -q parley_host-*.whl; {borrow}"
    ))
    .prints("");
    let pytest = |words: &str| user.sh(&format!(".venv/bin/python -m pytest {words}"));

    for block in blocks_of("docs/testing.md") {
        if let Some(name @ ("test_shell.py" | "add.toml")) = block.file_name() {
            user.folder.write(&format!("own/{name}"), &block.text);
        }
    }
    let python = "import parley\ndef test_one(): parley.spawn(['echo', 'hi']).expect('hi')\ndef test_two(): assert 1 + 1 == 3";
    user.folder
        .write(
            "pytest.ini",
            "[pytest]\nparley_flags = --policy suite.policy",
        )
        .write("suite.policy", "allow-spawn = ['echo']")
        .write("t/test_a.test.py", python)
        .write(
            "t/b.test.js",
            "import { test } from 'parley';\ntest('with [odd] :: words', () => {});",
        )
        .write("t/c.test.toml", "[[step]]\nprint = 'x'")
        .write("web/sum.test.js", "import { test } from 'vitest';")
        .write("web/settings.test.toml", "port = 80")
        .write("t/d.test.exp", "spawn echo hi; expect hi");

    for words in ["", "-n 2"] {
        pytest(words).says(
            1,
            &[
                "FAILED t/test_a.test.py::test_two",
                "1 + 1 == 3",
                "1 failed, 5 passed",
            ],
        );
    }
    pytest("-m parley -k 'not two' --parley=--update").says(0, &["4 passed, 2 deselected"]);
    pytest("-rP t/test_a.test.py::test_one").says(0, &["1 replayed", "1 passed"]);
    pytest("t -k 'not two'").says(0, &["parley: 4 replayed"]);
    pytest("t --parley='--junit r.xml'").says(4, &["--junitxml"]);
    let skip_all =
        "def pytest_collection_modifyitems(items):\n    for item in items: item.add_marker('skip')";
    user.folder.write("conftest.py", skip_all);
    pytest("t").says(0, &["5 skipped"]);
    pytest("t --parley=--no-such-flag")
        .says(2, &["unexpected argument '--no-such-flag'"])
        .lacks("Traceback");
}
