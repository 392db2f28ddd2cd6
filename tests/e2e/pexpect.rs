//! Scripts that were written for pexpect. `tests/same` compares more of them with the real thing.

use std::io::Write;
use std::sync::Mutex;

use nix::sys::signal::Signal;

use crate::support::*;

const LOGIN: &str = "printf 'Password: '; stty -echo; echo ready; read word; stty echo; \
                     printf 'got %s' \"${word%????}\"; sleep 0.02; echo \"${word#??????}.\"";

/// Runs one module of pexpect's own suite, and gives the number of tests that passed.
fn passed_in(module: &str) -> u32 {
    let source = repository("target/tools/pexpect-4.9.0");
    let runner = repository("tests/guests/pexpect_suite.py");
    let folder = Folder::new();
    // The suite writes beside itself. Its shells must not show root's prompt or paste mode.
    folder.sh(&format!("cp -r {source} source")).says(0, &[]);
    folder.write_program("bin/zsh", "#!/bin/sh\nPS1='$ ' exec /usr/bin/zsh \"$@\"\n");
    let ran = folder.sh(&format!(
        "PATH=$PWD/bin:$PATH TERM=dumb parley run -A {runner} $PWD/source {module}"
    ));
    ran.says(0, &[]);
    for line in ran.stdout.lines() {
        if line.starts_with("tried again: ") {
            // Unlike `eprintln!`, this is shown for a test that passes.
            let mut terminal = std::io::stderr().lock();
            writeln!(terminal, "pexpect's suite {line}").unwrap();
        }
    }
    let counts = regex::Regex::new(r"passed (\d+), skipped 0\n$").unwrap();
    counts.captures(&ran.stdout).unwrap()[1].parse().unwrap()
}

#[test]
fn its_own_suite_passes() {
    let mut modules = Vec::new();
    for entry in std::fs::read_dir(repository("target/tools/pexpect-4.9.0/tests")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if let Some(module) = name.strip_suffix(".py")
            && module.starts_with("test_")
        {
            modules.push(module.to_owned());
        }
    }
    let waiting = Mutex::new(modules);
    let next_module = || waiting.lock().unwrap().pop();
    let work = || {
        let mut passed = 0;
        while let Some(module) = next_module() {
            passed += passed_in(&module);
        }
        passed
    };
    // They mostly sleep, so several run at once.
    let passed: u32 = std::thread::scope(|scope| {
        let workers = [scope.spawn(work), scope.spawn(work), scope.spawn(work)];
        workers
            .into_iter()
            .map(|worker| worker.join().unwrap())
            .sum()
    });
    let manual = std::fs::read_to_string(repository("docs/pexpect.md")).unwrap();
    assert!(
        manual.contains(&format!("{passed} tests")),
        "{passed} passed"
    );
}

#[test]
fn pxssh_logs_in_and_replays_with_no_server_and_no_password() {
    let folder = Folder::new();
    let port = Sshd::start(&folder)
        .client
        .into_iter()
        .rev()
        .nth(1)
        .unwrap();
    let script = format!(
        r#"
from pexpect import pxssh
options = dict(UserKnownHostsFile="known_hosts", IdentityFile="key", IdentitiesOnly="yes", IdentityAgent="none")
ssh = pxssh.pxssh(options=options, encoding="utf-8")
ssh.login("127.0.0.1", "{}", "plum-orbit", port={port}, sync_original_prompt=False)
ssh.sendline("echo $((6 * 7))")
ssh.prompt()
print(ssh.before.split()[-1])
ssh.logout()
"#,
        folder.sh("id -un").stdout.trim()
    );
    folder
        .write("s.py", script)
        .run(&["--allow-spawn", "ssh", "--record", "r.jsonl", "s.py"])
        .prints("42\n");
    assert!(!folder.read("r.jsonl").contains("plum"));
    folder
        .sh("rm key host_key sshd_config; parley run --replay r.jsonl s.py")
        .prints("42\n");
    folder
        .run(&["s.py"])
        .says(126, &["s.py:5", "--allow-spawn ssh"]);
}

#[test]
fn a_password_stays_out_of_a_recording_even_when_it_is_printed_in_pieces() {
    let folder = Folder::new();
    let script = "import pexpect, sys\nchild = pexpect.spawn('sh', ['-c', sys.argv[1]])\nchild.expect('ready')\n\
                  child.sendline('plum-orbit')\nprint(child.read().strip().decode())";
    folder
        .write("s.py", script)
        .run(&["-A", "--record", "r.jsonl", "s.py", LOGIN])
        .prints("got plum-orbit.\n");
    assert!(!folder.read("r.jsonl").contains("plum"));
    folder
        .run(&["--replay", "r.jsonl", "s.py"])
        .prints("got plum-orbit.\n");
}

#[test]
fn a_password_is_taken_out_of_the_argument_variable_or_input_that_gave_it() {
    let folder = Folder::new();
    folder.write_program(
        "login",
        "#!/bin/sh\nstty -echo; printf 'Password: '; read word; echo ${#word}",
    );
    for (source, line) in [
        ("sys.argv[1]", "parley run $flags s.py plum-orbit"),
        (
            "os.environ['PW']",
            "PW=plum-orbit parley run --allow-env PW $flags s.py",
        ),
        (
            "input()",
            "echo plum-orbit | parley run --allow-stdin $flags s.py",
        ),
    ] {
        let script = format!(
            "import os, pexpect, sys\nword = {source}\nchild = pexpect.spawn('./login')\nchild.expect(':')\n\
             child.sendline(word)\nprint(int(child.read()))"
        );
        folder
            .write("s.py", script)
            .sh(&format!(
                "flags='--allow-spawn ./login --record r.jsonl'; {line}"
            ))
            .prints("10\n");
        assert!(!folder.read("r.jsonl").contains("plum"), "{source}");
        folder.run(&["--replay", "r.jsonl", "s.py"]).prints("10\n");
    }
    folder.write(
        "s.py",
        "import os, pexpect\nprint(os.environ['PW'])\npexpect.run('./login', events={':': os.environ['PW'] + '\\n'})",
    );
    folder
        .sh("PW=plum parley run --allow-env PW --allow-spawn ./login --record r.jsonl s.py")
        .prints("plum\n");
    folder
        .sh("parley run --replay r.jsonl s.py; PW=plum parley run --allow-env PW --replay r.jsonl s.py")
        .prints("****\nplum\n");
    folder
        .write("s.py", "import os\nos.environ['PW']")
        .run(&["s.py"])
        .says(1, &["--allow-env PW"]);
    folder
        .sh("PW=plum parley run -A --secret PW s.py")
        .says(1, &["--secret PW hides"]);
}

#[test]
fn a_replay_that_diverges_in_cleaning_up_shows_the_error() {
    let folder = Folder::new();
    let script = |line: &str| {
        format!(
            "import pexpect\nchild = pexpect.spawn('cat')\n{line}\nchild.sendeof()\nchild.read()"
        )
    };
    folder
        .write("s.py", script(""))
        .run(&["-A", "--record", "r.jsonl", "s.py"])
        .prints("");
    for line in ["1 / 0", "with child: 1 / 0"] {
        folder
            .write("s.py", script(line))
            .run(&["--replay", "r.jsonl", "s.py"])
            .says(123, &["ZeroDivisionError"]);
    }
}

#[test]
fn new_files_get_their_modes_and_the_script_knows_its_user() {
    let folder = Folder::new();
    let script = "import os, pathlib, pwd, tempfile\nos.close(os.open('a', os.O_CREAT | os.O_WRONLY, 0o600))\nos.makedirs('b', 0o700)\n\
                  made = ['a', 'b', tempfile.mkstemp(dir='.')[1], tempfile.mkdtemp(dir='.'), 'c', 'd', 'e']\n\
                  pathlib.Path('c').touch()\nos.umask(0o027)\nopen('d', 'w').close()\nos.mkdir('e')\n\
                  print(*(oct(os.stat(name).st_mode & 0o777) for name in made), __file__, pwd.getpwuid(os.getuid()))\n\
                  print('x', file=open('/dev/stdout', 'w'), flush=True)";
    let run = |command: &str| {
        let ran = folder.sh(&format!("rm -rf a b c d e; {command} s.py | cat"));
        ran.says(0, &["0o600 0o700 0o600 0o700", "\nx\n"])
            .stdout
            .replace("pwd.struct", "struct")
    };
    folder.write("s.py", script);
    assert_eq!(run("parley run -A"), run("python3"));
}

#[test]
fn a_named_secret_is_masked_however_the_script_types_it() {
    let folder = Folder::new();
    let script = "import pexpect\nchild = pexpect.spawn('sh', ['-c', 'stty raw -echo; echo ready; head -c 8 | wc -c'])\n\
                  child.expect('ready')\nchild.send('qzjx')\nfor key in 'qzjx':\n    child.send(key)\nprint(int(child.read()))";
    folder
        .write("s.py", script)
        .sh("PW=qzjx parley run -A --secret PW --record r.jsonl s.py")
        .prints("8\n");
    assert_eq!(folder.read("r.jsonl").matches("\"masked\"").count(), 5);
    folder.run(&["--replay", "r.jsonl", "s.py"]).prints("8\n");
}

#[test]
fn interact_filters_keys_and_the_terminal_is_restored_on_every_way_out() {
    let folder = Folder::new();
    let script = "import pexpect\nchild = pexpect.spawn('sh', ['-c', 'printf \"\\\\033[?25lready\"; cat'])\n\
                  child.interact(input_filter=bytes.upper)\nprint('back')";
    let start = || {
        let mut user = Live::start(folder.write("s.py", script).parley(&[
            "run",
            "--allow-spawn",
            "sh",
            "--allow-interact",
            "s.py",
        ]));
        user.expect("\x1b[?25lready")
            .await_raw_mode()
            .send("quiet\r")
            .expect("QUIET\r\nQUIET");
        user
    };
    assert!(
        start()
            .send("\x1d")
            .expect("back")
            .ends_with(0)
            .ends_with("\x1b[?25h")
    );
    let mut user = start();
    signal(user.pid(), Signal::SIGTERM);
    user.ends_with(-15);
    Live::start(folder.parley(&["run", "--allow-spawn", "sh", "--allow-stdin", "s.py"]))
        .expect("--allow-interact")
        .ends_with(126);
}

#[test]
fn getpass_hides_what_is_typed_from_the_screen_and_the_recording() {
    let folder = Folder::new();
    folder.write(
        "s.py",
        "import getpass\nname = input('who? ')\nprint(name, len(getpass.getpass()) > 0)",
    );
    let mut user =
        Live::start(folder.parley(&["run", "--allow-stdin", "--record", "r.jsonl", "s.py"]));
    let shown = user
        .expect("who? ")
        .send("kim\r")
        .expect("Password: ")
        .send("plum-orbit\r")
        .expect("kim True")
        .ends_with(0);
    assert!(!shown.contains("plum") && !folder.read("r.jsonl").contains("plum"));
    folder
        .run(&["--replay", "r.jsonl", "s.py"])
        .prints("who? kim True\n");
    folder.run(&["s.py"]).says(126, &["--allow-stdin"]);
}

#[test]
fn a_handler_cannot_keep_a_run_from_being_ended() {
    let folder = Folder::new();
    let script = "import signal, sys, time\nfor number in (2, 15):\n    signal.signal(number, lambda *_: print('handled'))\n\
                  print('ready')\nwhile True:\n    sys.argv[1:] or time.sleep(1)";
    folder.write("s.py", script);
    for (words, sent) in [
        ("s.py", Signal::SIGINT),
        ("-A s.py", Signal::SIGTERM),
        ("-A s.py busy", Signal::SIGTERM),
        ("s.py busy", Signal::SIGINT),
    ] {
        let mut user =
            Live::start(folder.command("sh", ["-c", &format!("exec parley run {words}")]));
        signal(user.expect("ready").pid(), sent);
        assert!(user.ends_with(-(sent as i32)).contains("handled"));
    }
}

#[test]
fn a_socket_is_a_descriptor_under_the_connect_grant() {
    let (folder, address) = (
        Folder::new(),
        format!(
            "tcp:127.0.0.1:{}",
            serve(&["sh", "-c", "read a; echo got $a"])
        ),
    );
    let script = "import asyncio, socket, sys\nfrom pexpect import fdpexpect, socket_pexpect\nwhere = '127.0.0.1', int(sys.argv[1].split(':')[2])\n\
                  for kind in (fdpexpect.fdspawn, socket_pexpect.SocketSpawn):\n    connection = socket.create_connection(where)\n    \
                  peer = kind(connection)\n    \
                  peer.sendline('one')\n    print(peer.readline())\n\
                  async def main():\n    reader, writer = await asyncio.open_connection(*where)\n    writer.write(b'two\\n')\n    \
                  print(await reader.read())\nasyncio.run(main())";
    folder
        .write("s.py", script)
        .run(&["--allow-connect", &address, "s.py", &address])
        .prints("b'got one\\n'\nb'got one\\n'\nb'got two\\n'\n");
    folder
        .run(&["s.py", &address])
        .says(126, &["--allow-connect"]);
}

#[test]
fn a_project_is_built_with_its_data_files() {
    let folder = Folder::new();
    let main = "import importlib.resources, pathlib, pkgutil\nprint((pathlib.Path(__file__).parent / 'hosts.txt').read_text())\n\
                print(pkgutil.get_data('lib', 'raw.bin'), importlib.resources.files('lib').joinpath('raw.bin').read_bytes())";
    folder
        .write("job/main.py", main)
        .write("job/hosts.txt", "é")
        .write("job/lib/__init__.py", "")
        .write("job/lib/raw.bin", b"\xff\0");
    folder
        .sh("parley build job -o job.wasm && rm -r job && parley run job.wasm")
        .prints("é\nb'\\xff\\x00' b'\\xff\\x00'\n");
}
