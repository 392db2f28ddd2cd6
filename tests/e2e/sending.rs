//! Send rules, logins and the audit log. `cases/sending.toml` has more.

use std::collections::BTreeSet;
use std::fs;
use std::io::Read;
use std::os::unix::net::UnixListener;
use std::sync::Mutex;

use parley_host::{Capture, Grants, Limits, Run, Secrets, SendRule, Source, TextPattern};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use regex::Regex;

use crate::support::*;

/// The functions that can reach a program, a socket or a device. `routes.py` tries each.
const ROUTES: &str = "
    streams: write answer write-secret write-secret-slowly write-eof write-break resize set-echo connect
    processes: redirect redirect-to-file spawn pipe signal signal-group signal-process
    terminals: set-modes set-size discard set-modem-lines open-pair
    user: input
    sockets: connect-within set-option
    files: give-to open";

/// This route leads to a socket of the machine's own, so the guard's unit test tries only the decision.
const SYSTEM_LOG: &str = "machine: write-to-system-log";

/// The functions that have been reviewed, and that send nothing to any of those.
const NO_ROUTES: &str = "
    streams: share name is-terminal is-canned read get-condition get-read-error read-past-eof key-sequence set-utf8
        get-size echo is-line-mode get-input-state set-mirror interact is-interacting close note is-borrowed
        note-unread watch watch-with-input
        watch-without-reading poll gather given given-with-size now
    processes: set-size use-pipes set-folder set-env unset-env set-name set-umask fall-back-on-shell ignore-signal
        leave-running find-program pid status group-and-session check-signal
    terminals: get-modes get-modem-lines foreground-group
    user: terminal has-screen pass-controls signals handle-signal
    sockets: addresses-of port-of ends-of get-option
    machine: system-name describe get-identity accounts groups window-size resource-limit processor-count load-average
        get-cpu-times
    files: read write seek set-length set-append flush-to-disk entries try-lock try-lock-range get-metadata check-access
        get-space set-mode set-owner set-times read-link real-path make-folder make-named-pipe make-link make-hard-link
        rename remove-file remove-folder current-folder change-folder get-umask set-umask
    system: process-id user-id local-zone character-set offset-at zone-file file-mode set-file-mode
    plugins: load call unload host-functions call-host stream-names given-by-name
    testing: selected is-test note-skipped declare stored-snapshot check-snapshot
    invocation: script-name arguments source source-bytes bundle interpreter-arguments check-only has-given secret-names
        working-folder module-folders precompile source-to-precompile note-variable note-import set-searching file-denial
        variables variable-bytes note-withheld read-file print print-error write-output exit revision note-awaited
        note-failure is-recording note-match note-line tracing trace";

/// These interfaces are the engine's, which reaches the host only through the others.
const IN_THE_SANDBOX: [&str; 3] = ["engine", "extensions", "worlds"];

const LISTENER: &str =
    "#!/bin/sh\n[ -z \"$1\" ] || printf '\\033[%sready' \"$1\"\nexec cat >> heard\n";

fn listed(list: &str) -> BTreeSet<(String, String)> {
    let mut functions = BTreeSet::new();
    let mut interface = "";
    for word in list.split_whitespace() {
        match word.strip_suffix(':') {
            Some(name) => interface = name,
            None => _ = functions.insert((interface.to_owned(), word.to_owned())),
        }
    }
    functions
}

fn read_guest(name: &str) -> String {
    fs::read_to_string(repository(&format!("tests/guests/{name}"))).unwrap()
}

fn folder_for_routes() -> Folder {
    let folder = Folder::new();
    folder.write("routes.py", read_guest("routes.py"));
    folder.write("scratch/input", "").write("heard", "");
    folder.write_program("listener", LISTENER);
    folder
}

#[test]
fn every_function_of_the_wit_has_been_judged() {
    let function = Regex::new(r"(?m)^\s*%?([a-z0-9-]+): (?:static )?func").unwrap();
    let judged = listed(&[ROUTES, SYSTEM_LOG, NO_ROUTES].join(" "));
    let mut unjudged = Vec::new();
    for entry in fs::read_dir(repository("wit")).unwrap() {
        let path = entry.unwrap().path();
        let interface = path.file_stem().unwrap().to_str().unwrap();
        if IN_THE_SANDBOX.contains(&interface) {
            continue;
        }
        for found in function.captures_iter(&fs::read_to_string(&path).unwrap()) {
            if !judged.contains(&(interface.into(), found[1].into())) {
                unjudged.push(format!("{interface}.{}", &found[1]));
            }
        }
    }
    assert!(
        unjudged.is_empty(),
        "can these reach a program? If so, judge them in host/src/backend/live/guard, and add them to ROUTES \
         and to routes.py. If not, add them to NO_ROUTES: {unjudged:?}"
    );
}

#[test]
fn every_route_is_denied_and_nothing_arrives() {
    let folder = folder_for_routes();
    let socket = UnixListener::bind(folder.path("socket")).unwrap();
    folder.write(
        "policy",
        "allow-spawn = ['./listener']\nallow-connect = ['unix:socket']\nallow-write = ['scratch']\n\
         allow-stdin = true\n[[send]]\nprompt = ''\nlines = ['ok']",
    );
    let ran = folder.sh(
        "echo reload | PASSWORD=tangerine77 parley run --policy policy --secret PASSWORD routes.py -- ./listener",
    );
    ran.says(0, &[]);
    let mut tried = BTreeSet::new();
    for line in ran.stdout.lines() {
        let (route, result) = line.split_once(": ").unwrap();
        assert_eq!(result, "denied send", "{}", ran.stdout);
        tried.insert(route.split(',').next().unwrap());
    }
    for (_, route) in listed(ROUTES) {
        assert!(tried.contains(route.as_str()), "{route} is not tried");
    }
    assert_eq!(folder.read("heard"), "ok\n");
    socket.set_nonblocking(true).unwrap();
    let mut heard = Vec::new();
    while let Ok((mut connection, _)) = socket.accept() {
        connection.read_to_end(&mut heard).unwrap();
    }
    assert_eq!(heard, b"");
}

type Step = (&'static str, Vec<u8>);

/// Allowed text, forbidden text and noise, cut anywhere, with every other route in between.
fn steps() -> impl Strategy<Value = Vec<Step>> {
    let allowed = vec!["show run\r", "port 1\r", "port 22\n", "enable\r", " ", "\r"];
    let hostile = vec![
        "reload\r",
        "port 1",
        "; reload",
        "\x15",
        "\x1b[1;1R",
        "\x1b[200~",
        "\x04",
        "~.\r",
    ];
    let text = prop_oneof![
        6 => select(allowed).prop_map(Vec::from),
        2 => select(hostile).prop_map(Vec::from),
        1 => vec(any::<u8>(), 0..6),
    ];
    let others = vec![
        "answer",
        "secret",
        "eof",
        "signal",
        "kill character",
        "discard",
        "read",
        "pipe",
        "full pipe",
        "file",
        "far end",
        "full terminal",
    ];
    let route = prop_oneof![2 => Just("write"), 1 => select(others)];
    vec((route, text, 1..12_usize), 1..40).prop_map(|sends| {
        let mut steps = Vec::new();
        for (route, text, piece) in sends {
            let piece = if route == "write" { piece } else { usize::MAX };
            steps.extend(text.chunks(piece).map(|piece| (route, piece.to_vec())));
        }
        steps
    })
}

#[test]
fn a_router_only_ever_hears_allowed_lines_at_their_prompts() {
    let folder = folder_for_routes();
    folder.write_program("router", &read_guest("logging_router.py"));
    folder.write(
        "policy",
        r#"allow-spawn = ["./listener"]
allow-write = ["scratch"]
send = [
  { to = "given", prompt = '^edge#', lines = ["show run", "enable", { regex = 'port \d+' }] },
  { to = "given", prompt = '^--More--', keys = ["space"] },
  { to = "given", prompt = '^Password: ', secret = "PASSWORD" },
]"#,
    );
    let allowed = Regex::new(
        r"\A(edge#(show run|enable|port \d+)[\r\n]|--More-- |Password: tangerine77[\r\n])\z",
    )
    .unwrap();
    let prompts_answered = Mutex::new(BTreeSet::new());
    let check = |steps: Vec<Step>| {
        folder.write("prompts", "");
        let steps = serde_json::to_string(&steps).unwrap();
        let flags = ["run", "--policy", "policy", "--secret", "PASSWORD"];
        let mut run = folder.parley(&flags);
        run.args(["routes.py", &steps, "--", "./router"]);
        run.env("PASSWORD", "tangerine77").ran().says(0, &[]);
        for line in folder.read("prompts").lines() {
            let (prompt, heard): (String, String) = serde_json::from_str(line).unwrap();
            assert!(allowed.is_match(&format!("{prompt}{heard}")), "{line}");
            prompts_answered.lock().unwrap().insert(prompt);
        }
        assert_eq!(folder.read("heard"), "");
    };
    // One run that gets everywhere shows that the router is listening.
    let tour = [
        ("write", "enable\r"),
        ("secret", ""),
        ("write", "\rshow run\r"),
        ("write", " "),
    ];
    check(tour.map(|(route, text)| (route, text.into())).into());
    assert_eq!(prompts_answered.lock().unwrap().len(), 3);
    for_all(16, steps(), check);
}

#[test]
fn behind_a_login_to_sshd_a_plugin_collects_its_output_and_gets_no_further() {
    let folder = Folder::new();
    folder.write(
        "login.toml",
        "[[step]]\nexpect = '(yes/no'\n[[step]]\nexpect = '? '\nsend_line = 'yes'\n\
         [[step]]\nregex = 'passphrase.*: '\nsend_secret = 'PASSPHRASE'\n[[step]]\nexpect = '$ '",
    );
    folder.write(
        "policy",
        "[[send]]\nprompt = '^\\$ '\nlines = [{ regex = 'expr \\d+ \\+ \\d+' }, { regex = '.?[.#]' }, 'exit']",
    );
    let plugin = format!(
        r#"
import parley
ssh = parley.given()
for attempt in ["touch {0}\r", "expr 1 + 1; touch {0}\r", "~.\r", "~#\r", "~C\r", "\r~.", "~\x1a", "\x03"]:
    try:
        ssh.send(attempt)
        print("sent", repr(attempt))
    except parley.DeniedError:
        pass
ssh.send_line("expr 40 + 2")
print(ssh.expect("$ ").before.split()[-1])
ssh.send_line("exit")
print(int(ssh.wait()))
ssh.send_secret("PASSPHRASE")
"#,
        folder.path("touched")
    );
    folder.write("plugin.py", plugin);
    let mut run = folder.parley(&["run", "--login", "login.toml", "--secret", "PASSPHRASE"]);
    run.args(["--policy", "policy", "--log", "log", "plugin.py", "--"]);
    run.args(Sshd::start(&folder).client);
    let ran = run.env("PASSPHRASE", "plum-orbit").ran();
    ran.says(126, &["only the login script has the secrets"]);
    assert_eq!(ran.stdout, "42\n0\n");
    assert!(!folder.has("touched") && !folder.read("log").contains('~'));
}

#[test]
fn clogin_runs_under_pinned_rules_and_is_stopped_when_its_command_changes() {
    let folder = Folder::new();
    let router =
        read_guest("router.sh").replace("  case $line", "  echo \"$line\" >> heard\n  case $line");
    folder.write_program("bin/ssh", &router);
    folder.write(
        "etc/cloginrc",
        "add user * kim\nadd password * plum-orbit fig-comet\nadd method * ssh\n",
    );
    let clogin = |flags: &str, command: &str| {
        folder.write("heard", "").sh(&format!(
            "chmod 600 etc/cloginrc; PATH=$PWD/bin:$PATH parley run {flags} \
             /usr/lib/rancid/bin/clogin -f etc/cloginrc -c '{command}' edge1"
        ))
    };
    clogin("-A --write-policy policy --pin-sends", "show version").says(0, &["Mock IOS"]);
    let pinned_run = folder.read("heard");
    let policy = folder.read("policy");
    assert!(policy.contains("\"show version\""), "{policy}");

    clogin("--policy policy --audit audit", "show version").says(0, &["Mock IOS"]);
    assert_eq!(folder.read("heard"), pinned_run);
    for written in [policy, folder.read("audit")] {
        assert!(
            !written.contains("plum") && !written.contains("comet"),
            "{written}"
        );
    }

    clogin("--policy policy", "reload").says(126, &["lines = [\"reload\"]"]);
    assert!(!folder.read("heard").contains("reload"));
}

#[test]
fn what_the_user_types_in_interact_is_not_the_scripts() {
    let scripts = [
        (
            "s.py",
            "import parley\nshell = parley.spawn(['sh', '-c', 'echo ready; exec sh'])\nshell.interact()\n\
             shell = parley.spawn(['sh'])\nshell.send_line('echo $((6 * 7))')",
        ),
        (
            "p.py",
            "import pexpect\npexpect.spawn('sh', ['-c', 'echo ready; exec sh']).interact()\n\
             pexpect.spawn('sh').sendline('echo $((6 * 7))')",
        ),
        (
            "s.exp",
            "spawn -noecho sh -c {echo ready; exec sh}\ninteract\nspawn sh\nsend {echo $((6 * 7))}\nsend \\r",
        ),
    ];
    for (name, script) in scripts {
        let folder = Folder::new();
        folder.write(name, script);
        folder.write(
            "policy",
            "allow-spawn = ['sh']\nallow-interact = true\nsend = []",
        );
        let mut user = Live::start(folder.parley(&["run", "--policy", "policy", name]));
        user.expect("ready").await_raw_mode();
        user.send("echo $((6 * 7))x\x7f\r").expect("42");
        user.send("exit\r").expect("[[send]]").ends_with(126);
    }
}

#[test]
fn a_terminals_answers_pass_with_no_rule() {
    let folder = Folder::new();
    folder.write("policy", "send = []");
    folder.write(
        "d.toml",
        "view = 'rendered'\n[[step]]\nregex = 'at (\\d+;\\d+)R'\nprint = '{{1}}'",
    );
    let asker = r#"stty raw -echo; printf 'abc\033[6n'; printf 'at %s' "$(head -c 6 | tail -c 4)"; sleep 9"#;
    folder
        .run(&["--policy", "policy", "d.toml", "--", "sh", "-c", asker])
        .prints("1;4\n");
}

#[test]
fn an_application_sets_rules_and_a_login_through_the_library() {
    let host = library_host();
    let load = |name: &str, text: &str| host.load_bytes(name, text.into(), &Limits::default());
    let login = load(
        "login.toml",
        "[[step]]\nexpect = 'Password: '\nsend_secret = 'WORD'",
    );
    let plugin = load(
        "plugin.toml",
        "[[step]]\nexpect = '>'\nsend_line = 'port 7'\n\
         [[step]]\nregex = 'got (.*)!'\nprint = '{{1}}'\nsend_line = 'reload'",
    );
    let mut secrets = Secrets::default();
    secrets.insert("WORD", "tangerine77").unwrap();
    let rule = SendRule::at("^>").unwrap().to("given");
    let rule = rule.line(TextPattern::regex(r"port \d").unwrap());
    let device = r#"stty -echo; printf 'Password: '; read -r a; printf '>'; read -r b; echo "got $a $b!"; cat"#;
    let printed = Capture::default();
    let outcome = Run::new(&plugin.unwrap())
        .login(&login.unwrap())
        .secrets(secrets)
        .grants(Grants::default().allow_send(rule))
        .given(Source::command(["sh", "-c", device]))
        .stdout(printed.clone())
        .execute()
        .unwrap();
    assert_eq!(printed.text(), "******** port 7\n");
    assert_eq!(outcome.status(), 126, "{outcome}");
}

#[test]
fn the_manuals_policies_are_valid() {
    let mut count = 0;
    for block in blocks_of("docs/send-rules.md") {
        if block.language == "toml" && !block.text.contains("[[step]]") {
            let policy = parley_host::Policy::parse("policy".as_ref(), block.text.as_bytes());
            assert_eq!(policy.unwrap().grants.warnings(), [""; 0]);
            count += 1;
        }
    }
    assert_eq!(count, 3);
}
