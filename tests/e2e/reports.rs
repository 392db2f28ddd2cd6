//! Tests within a file, and the pages that show what happened. The pages are opened in Chromium.

use serde_json::{Value, json};

use crate::support::*;

/// Checks what holds for every page, and gives what the browser saw.
fn browse(folder: &Folder, page: &str) -> Value {
    let ran = folder.sh(&format!(
        "CHROMIUM=$(command -v chromium) node {} {page}",
        repository("tests/guests/browse.js")
    ));
    let seen: Value = serde_json::from_str(&ran.says(0, &[]).stdout).unwrap();
    assert_eq!(
        [&seen["faults"], &seen["overflows"], &seen["foreign"]],
        [&json!([]), &json!(false), &json!(0)]
    );
    assert_ne!(seen["first"], seen["second"]);
    seen
}

fn example_suite() -> Folder {
    let folder = Folder::new();
    folder
        .sh(&format!("cp {}/* .", repository("examples/suite")))
        .says(0, &[]);
    folder
}

#[test]
fn the_example_suite_passes_and_a_changed_colour_fails_it_with_a_report() {
    let folder = example_suite();
    folder
        .sh("parley test")
        .says(0, &["2 passed: 2 replayed, 0 live"]);
    folder
        .sh("parley test --policy suite.policy --live")
        .says(0, &["2 passed: 0 replayed, 2 live"]);
    let broken =
        folder.sh("sed -i s/Z1/Z2/ order.sh; parley test --policy suite.policy --live --html r.html --junit r.xml");
    broken.says(
        1,
        &[
            "1 failed: 0 replayed, 1 live",
            "- 6 \"large \" fg=red",
            "+ 6 \"large \" fg=green",
        ],
    );
    assert!(
        folder
            .read("r.xml")
            .contains("order.test.py::test_cancelling")
    );
    let seen = browse(&folder, "r.html");
    assert_eq!(seen["differs"], json!(["large ", "large "]));
    assert!(
        seen["text"]
            .as_str()
            .unwrap()
            .contains("screen /large pizza/")
    );
}

#[test]
fn a_recordings_page_has_output_as_text_and_no_secret() {
    let folder = Folder::new();
    folder.write(
        "d.toml",
        "[[step]]\nexpect = 'word:'\nsend_secret = 'WORD'\n[[step]]\ntimeout = 0.3\nexpect = '<b>never'",
    );
    let program = r#"printf '</script><img src=x onerror=alert(1)><!-- /*data*/ & \033[31mword:'; read w; echo "got $w"; sleep 30"#;
    let mut record = folder.parley(&[
        "run", "--secret", "WORD", "--record", "r.jsonl", "d.toml", "--", "sh", "-c", program,
    ]);
    record.env("WORD", "plum-orbit").ran().says(124, &[]);
    folder
        .sh("parley view r.jsonl -o v.html && parley view r.jsonl -o v.svg")
        .says(0, &[]);
    let text = browse(&folder, "v.html")["text"]
        .as_str()
        .unwrap()
        .to_owned();
    for part in [
        "</script><img src=x onerror=alert(1)>",
        "waiting for: \"<b>never\"",
        "match  \"word:\"",
        "the secret WORD",
    ] {
        assert!(text.contains(part), "{part} is not in {text}");
    }
    assert!(!folder.read("v.html").contains("plum") && !folder.read("v.svg").contains("plum"));
    let parse = "import xml.etree.ElementTree as x; print(*(t.text[:9] for t in x.parse('v.svg').iter() if t.get('fill') == '#e5e5e5'))";
    folder
        .command("python3", ["-c", parse])
        .ran()
        .prints("</script>\n");
    folder
        .sh("parley view r.jsonl -o r.jsonl")
        .says(2, &[".html"]);
    folder
        .sh("parley view d.toml -o x.html")
        .says(2, &["d.toml:1"]);
}

#[test]
fn a_long_recording_gives_a_small_page() {
    let folder = Folder::new();
    folder.write("d.toml", "max_read = 4096\n[[step]]\non = 'eof'");
    folder
        .sh("parley run --pipes --record r.jsonl d.toml -- seq 1500000 && parley view r.jsonl -o v.html")
        .says(0, &[]);
    assert!(folder.read("v.html").len() < 8 << 20);
    let text = browse(&folder, "v.html")["text"]
        .as_str()
        .unwrap()
        .to_owned();
    assert!(text.contains("without its first") && text.contains("1500000"));
}

#[test]
fn each_function_is_a_test_with_its_own_recording() {
    let folder = Folder::new();
    folder.write(
        "a.test.py",
        "import parley, unittest\nseen = []\ndef test_one():\n    seen.append(1)\n    parley.spawn('echo a').expect('a')\n\
         @parley.live\nasync def test_two():\n    assert not seen\n    await parley.spawn('echo b').expect_async('b')\n\
         class Sums(unittest.TestCase):\n    def setUp(self): self.n = 2\n    def test_three(self): self.assertEqual(self.n, 2)\n",
    );
    folder.write(
        "b.test.js",
        "import { spawn, test } from 'parley';\nlet runs = 0;\nconst body = async () => { if (runs++) throw 1; await spawn(['echo', 'c']).expectAsync('c'); };\n\
         test('logs in', body); test('a/b', body); test.live('now', body);",
    );
    folder.write(
        "whole.test.py",
        "def test_it(word):\n    print(word)\ndef main():\n    test_it('x')\nmain()",
    );
    folder
        .write(
            "c.live.test.toml",
            "spawn = ['echo', 'd']\n[[step]]\nexpect = 'd'",
        )
        .write("p.toml", "allow-spawn = ['echo']");
    folder.sh("parley test --list").prints(
        "a.test.py::test_one\na.test.py::test_two\na.test.py::Sums.test_three\nb.test.js::logs in\nb.test.js::a/b\nb.test.js::now\n\
         c.live.test.toml\nwhole.test.py\n",
    );
    folder
        .sh("parley test --policy p.toml --update")
        .says(0, &["8 passed: 0 replayed, 8 live"]);
    folder
        .sh("ls *.jsonl | LC_ALL=C sort | sed 's/+[0-9a-f]*//; s/.rec.jsonl//' | xargs")
        .prints("a.Sums.test_three a.test_one b.a-b b.logs-in whole\n");
    folder
        .sh("parley test --policy p.toml")
        .says(0, &["8 passed: 5 replayed, 3 live"]);
    folder
        .sh("parley test 'b.test.js::logs in' a.test.py::test_two")
        .says(1, &["1 passed: 1 replayed", "--allow-spawn echo"]);
    folder
        .sh("parley test a.test.py::test_none")
        .says(2, &["has no test \"test_none\""]);
    folder
        .write("b.test.js", "test('x', () => {}); test('x', () => {});")
        .sh("parley test b.test.js")
        .says(1, &["a name of its own"]);
}

#[test]
fn a_false_assert_shows_its_values() {
    let run = |line: &str| {
        let start = "import parley\nshown = parley.canned('one\\ntwo', view='text')\nshown.read_to_end()\nn = iter([1, 2])\n";
        Folder::new()
            .write("s.py", format!("{start}{line}"))
            .run(&["s.py"])
    };
    run("assert 'three' in shown.screen").says(
        1,
        &[
            "s.py:5: AssertionError: assert 'three' in shown.screen",
            "    | one\n    | two",
        ],
    );
    run("assert shown.screen.text == 'one\\ntoo', 'why'")
        .says(1, &["AssertionError: why", "- 'two'", "+ 'too'"]);
    run("assert next(n) == 1 and next(n) > 2").says(1, &["next(n) is 1", "next(n) is 2"]);
    run("assert 1 or 1 / 0\ntry: assert []\nexcept AssertionError as e: print(e.args)")
        .prints("()\n");
}
