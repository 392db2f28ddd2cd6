//! Python scripts.

use crate::support::*;

fn run(script: &str, words: &[&str]) -> Ran {
    Folder::new()
        .write("s.py", script)
        .run(&[&["s.py"], words].concat())
}

#[test]
fn the_sdk_offers_all_that_rusts_does() {
    Folder::new()
        .run(&["-A", &repository("tests/guests/sdk_checks.py")])
        .prints("mirrored\npassed\n");
}

#[test]
fn the_standard_library_is_there() {
    let script = r#"
import argparse, base64, configparser, csv, dataclasses, datetime, decimal, email.message, fractions, hashlib, html
import io, ipaddress, json, logging, pathlib, random, re, statistics, string, sys, tomllib, unittest, urllib.parse, uuid
import xml.etree.ElementTree as tree

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--count", type=int)
    logging.warning("%s", parser.format_help().splitlines()[0])
    print(parser.parse_args().count, json.dumps(next(csv.reader(["a,é"]))), datetime.datetime.strptime("2001", "%Y").year)
    print(tree.fromstring("<a>b</a>").text, "é".encode("cp1252"), hashlib.sha256().hexdigest()[:4], pathlib.Path("a/b").name)
    sys.exit(len(str(uuid.uuid4())))
"#;
    let ran = run(script, &["--count", "3"]);
    assert_eq!(
        ran.says(36, &["WARNING:root:usage: s.py"]).stdout,
        "3 [\"a\", \"\\u00e9\"] 2001\nb b'\\xe9' e3b0 b\n"
    );
}

#[test]
fn endings_keep_their_meaning() {
    run("def inner():\n    1 / 0\n\ninner()", &[])
        .says(
            1,
            &[
                "s.py:2: ZeroDivisionError",
                "File \"s.py\", line 4",
                "    1 / 0",
            ],
        )
        .lacks("parley_runtime");
    run("print('a')\nif", &[])
        .says(2, &["s.py:2: SyntaxError"])
        .lacks("a\n");
    run("import sys\nprint('unended', end='')\nsys.exit('why')", &[]).says(1, &["unended", "why"]);
    run("exit(3)", &[]).says(3, &[]);
    run("import os\nos._exit(3)", &[]).says(3, &[]);
    run("raise PermissionError('bad password')", &[]).says(1, &["bad password"]);
    run("import os\nos.listdir('notes')", &[]).says(126, &["reading notes"]);
    run(
        "import parley\nclass Own(parley.Error):\n    kind = 'own'\nraise Own('why')",
        &[],
    )
    .says(1, &["s.py:4: why"]);
    run("import paramiko", &[]).says(1, &["No module named 'paramiko'", "--modules"]);
    run("import parley\nparley.canned('').send(5)", &[]).says(1, &["s.py:2: TypeError"]);
    run("def down():\n    down()\ndown()", &[]).says(1, &["RecursionError"]);
    run("\nopen('notes')", &[]).says(126, &["s.py:2: ", "--allow-read"]);
    run("import socket\nsocket.socket().listen()", &[]).says(1, &["a server socket cannot work"]);
}

#[test]
fn granted_files_work_by_relative_paths() {
    let folder = Folder::new();
    let script = "import os, pathlib, shutil\nos.makedirs('out/a/b')\nshutil.copy('in/x', 'out/a')\nkept = open('out/y', 'w')\nkept.write('y')\nprint(os.listdir('in'), pathlib.Path('out/a/x').read_text())";
    folder
        .write("in/x", "x")
        .write("out/z", "")
        .write("s.py", script)
        .run(&["--allow-read", "in", "--allow-write", "out", "s.py"])
        .prints("['x'] x\n");
    assert_eq!(folder.read("out/y"), "y");
}

#[test]
fn each_live_run_has_its_own_random_numbers() {
    let script = "import random\nprint(random.random())";
    assert_ne!(
        run(script, &[]).says(0, &[]).stdout,
        run(script, &[]).stdout
    );
}

#[test]
fn real_packages_import_from_the_active_virtual_environment() {
    let folder = Folder::new();
    let script = r#"
import io, jinja2, textfsm, yaml
rows = textfsm.TextFSM(io.StringIO("Value PORT (\\S+)\n\nStart\n  ^interface ${PORT} -> Record\n")).ParseText("interface Gi0/1\n")
print(jinja2.Template("{{ host }} {{ rows[0][0] | e }}").render(rows=rows, **yaml.safe_load("host: edge")))
"#;
    let mut command = folder.write("s.py", script).parley(&["run", "-A", "s.py"]);
    command
        .env("VIRTUAL_ENV", repository("target/tools/venv"))
        .ran()
        .prints("edge Gi0/1\n");
}
