//! Plugins through the library: calls in both directions, limits, lent connections, and awaiting.

use std::convert::Infallible;
use std::io::{BufRead, BufReader, Write};
use std::sync::mpsc;
use std::time::Duration;

use parley_host::{
    Capture, Command, Connection, FailureKind, Limit, Limits, Outcome, Plugin, PluginError, Run,
    Secrets, Source,
};
use serde_json::{Value, json};

use crate::support::*;

const SCRIPT: &str = r#"
import { callHost, given } from "parley";
let calls = 0;
export function count() { return ++calls; }
export function echo(argument) { return argument; }
export function fail() { throw new Error("no such port"); }
export function spin() { for (;;); }
export function nest({ levels }) { return levels ? [nest({ levels: levels - 1 })] : 0; }
export function ask({ name }) { return callHost(name, { port: 3 }); }
export async function wait({ text, stream }) { return (await (stream ? given(stream) : given()).expect(text)).before; }
export function type({ line }) { given().sendLine(line); }
export function secret({ name }) { given().sendSecret(name); }
export async function close() { await given().close(); }
"#;

fn run_of(name: &str, source: &str) -> Run {
    let script = library_host().load_bytes(name, source.into(), &Limits::default());
    Run::new(&script.unwrap())
}

fn run() -> Run {
    run_of("plugin.js", SCRIPT)
}

#[track_caller]
fn call(plugin: &mut Plugin, name: &str, argument: Value) -> Value {
    plugin.call(name, &argument).unwrap()
}

#[track_caller]
fn error_of(plugin: &mut Plugin, name: &str, argument: Value) -> PluginError {
    plugin.call::<Value>(name, &argument).unwrap_err()
}

fn secrets() -> Secrets {
    let mut secrets = Secrets::default();
    secrets.insert("PASSWORD", "plum\"orbit").unwrap();
    secrets
}

#[test]
fn a_plugin_keeps_its_state_through_every_error_of_a_call() {
    let mut plugin = run().load_plugin().unwrap();
    assert_eq!(call(&mut plugin, "count", json!({})), 1);
    let PluginError::Failed(failure) = error_of(&mut plugin, "fail", json!({})) else {
        panic!("a throw is a failure");
    };
    assert!(
        failure.message.contains("no such port") && failure.location.starts_with("plugin.js:6")
    );
    let faults = [
        (
            "absent",
            json!({}),
            "has no function absent: call ask, close, count",
        ),
        ("echo", json!([1]), "the argument is not a JSON object"),
        (
            "echo",
            json!({ "long": "x".repeat(16 << 20) }),
            "longer than 16 MiB",
        ),
        ("nest", json!({ "levels": 65 }), "more than 64 levels"),
    ];
    for (name, argument, message) in faults {
        let error = error_of(&mut plugin, name, argument).to_string();
        assert!(error.contains(message), "{error}");
    }
    let mistyped = plugin.call::<String>("count", &());
    assert!(matches!(mistyped, Err(PluginError::BadResult(_))));
    assert_eq!(call(&mut plugin, "count", json!({})), 3);
    plugin.close().unwrap();
}

#[test]
fn a_limit_ends_one_plugin_and_reaps_its_program() {
    let mut other = run().load_plugin().unwrap();
    for (limit, function) in [(Limit::Cpu, "spin"), (Limit::Time, "wait")] {
        let program = Source::command(["sh", "-c", "echo pid $$ end; exec cat"]);
        let mut plugin = run().given(program).load_plugin().unwrap();
        let pid = pid_in(
            call(&mut plugin, "wait", json!({ "text": "end" }))
                .as_str()
                .unwrap(),
        );
        match limit {
            Limit::Cpu => plugin.set_cpu_limit(Some(Duration::from_millis(50))),
            _ => plugin.set_time_limit(Some(Duration::from_millis(50))),
        }
        for name in [function, "count"] {
            let error = error_of(&mut plugin, name, json!({ "text": "never" }));
            assert!(
                matches!(error, PluginError::Ended(Outcome::Limited { limit: own, .. }) if own == limit),
                "{error}"
            );
        }
        assert!(is_reaped(pid));
    }
    assert_eq!(call(&mut other, "count", json!({})), 1);
}

#[test]
fn calls_in_both_directions_are_masked_audited_and_replayed() {
    let folder = Folder::new();
    let session = |run: Run| {
        let mut plugin = run.load_plugin().unwrap();
        let answer = call(&mut plugin, "ask", json!({ "name": "speed" }));
        let errors = ["broken", "absent"]
            .map(|name| error_of(&mut plugin, "ask", json!({ "name": name })).to_string());
        plugin.close().unwrap();
        (answer, errors)
    };
    let speed = |asked: Value| Ok::<_, Infallible>(json!([asked["port"], "key plum\"orbit"]));
    let live = run()
        .function("speed", speed)
        .function("broken", |_: Value| Err::<(), _>("the vault is shut"))
        .secrets(secrets())
        .audit(folder.path("audit"))
        .record(folder.path("r"));
    let (answer, errors) = session(live);
    assert_eq!(answer, json!([3, "key ********"]));
    assert!(
        errors[0].contains("the vault is shut") && errors[1].contains("call broken or speed"),
        "{errors:?}"
    );
    assert!(!folder.read("r").contains("orbit"));
    let audit = folder.read("audit");
    assert!(
        audit.contains(r#""kind":"call","subject":"ask""#),
        "{audit}"
    );
    assert!(
        audit.contains(r#""kind":"host-call","subject":"speed""#),
        "{audit}"
    );

    assert_eq!(session(run().replay(folder.path("r"))), (answer, errors));
    let mut changed = run().replay(folder.path("r")).load_plugin().unwrap();
    let error = error_of(&mut changed, "ask", json!({ "name": "duplex" }));
    assert!(
        matches!(&error, PluginError::Ended(Outcome::Diverged(how)) if how.contains("duplex")),
        "{error}"
    );
}

#[test]
fn a_connection_passes_from_plugin_to_plugin_with_its_unread_output() {
    let program = "stty -echo; echo pid $$ one two three; read -r password; echo \"heard $password.\"; exec cat";
    let connection = Connection::new(Source::command(["sh", "-c", program]));
    let mut first = run()
        .given(connection.lend())
        .secrets(secrets())
        .load_plugin()
        .unwrap();
    let pid = pid_in(
        call(&mut first, "wait", json!({ "text": "one" }))
            .as_str()
            .unwrap(),
    );
    let Err(error) = run().given(connection.lend()).load_plugin() else {
        panic!("two plugins have one connection");
    };
    assert!(error.to_string().contains("lent"), "{error}");
    call(&mut first, "secret", json!({ "name": "PASSWORD" }));
    call(&mut first, "close", json!({}));
    first.close().unwrap();

    let printed = Capture::default();
    let script = "log_user 0; spawn -given; expect two; puts <$expect_out(buffer)>";
    let outcome = run_of("second.exp", script)
        .given(connection.lend())
        .stdout(printed.clone())
        .execute();
    assert_eq!(
        (outcome.unwrap().status(), printed.text().as_str()),
        (0, "< two>\n")
    );

    let mut third = run().given(connection.lend()).load_plugin().unwrap();
    let rest = call(&mut third, "wait", json!({ "text": "." }));
    assert_eq!(
        rest.as_str().unwrap().replace('\r', ""),
        " three\nheard ********"
    );
    let error = error_of(&mut third, "secret", json!({ "name": "PASSWORD" }));
    assert!(
        matches!(&error, PluginError::Failed(failure) if failure.kind == FailureKind::Denied),
        "{error}"
    );
    drop(third);
    assert!(is_running(pid));
    drop(connection);
    assert!(is_reaped(pid));
}

#[test]
fn streams_come_by_name_from_a_command_and_from_the_application() {
    let folder = Folder::new();
    let (from_plugin, writer) = std::io::pipe().unwrap();
    let (reader, mut to_plugin) = std::io::pipe().unwrap();
    let command = Command::new(["sh", "-c", "echo $(pwd) $SITE ${HOME-none} end"])
        .folder(folder.path(""))
        .env("SITE", "north")
        .env_remove("HOME");
    let mut plugin = run()
        .given(Source::reader_and_writer(reader, writer))
        .given_as("shell", command.into())
        .load_plugin()
        .unwrap();
    let printed = call(
        &mut plugin,
        "wait",
        json!({ "text": " end", "stream": "shell" }),
    );
    assert_eq!(printed, format!("{} north none", folder.path("")));
    let error = error_of(
        &mut plugin,
        "wait",
        json!({ "text": "", "stream": "other" }),
    );
    assert!(error.to_string().contains("ask for shell"), "{error}");

    call(&mut plugin, "type", json!({ "line": "ping" }));
    let heard = BufReader::new(from_plugin).lines().next().unwrap().unwrap();
    write!(to_plugin, "{heard} pong").unwrap();
    assert_eq!(
        call(&mut plugin, "wait", json!({ "text": " pong" })),
        "ping"
    );
}

#[test]
fn the_command_line_hands_over_streams_by_name() {
    let folder = Folder::new();
    let script = "import parley\n\
                  print([(name, parley.given(name).read_line().strip()) for name in parley.stream_names()])";
    folder.write("s.py", script).write("text", "from a file\n");
    let address = format!("socket=tcp:127.0.0.1:{}", serve(&["echo", "served"]));
    let streams = [
        "--stream",
        "a=command:echo 'two  words'",
        "--stream",
        "b=file:text",
        "--stream",
        &address,
    ];
    let printed = "[('a', 'two  words'), ('b', 'from a file'), ('socket', 'served')]\n";
    folder
        .run(&[&streams[..], &["--record", "r", "s.py"]].concat())
        .prints(printed);
    folder.run(&["--replay", "r", "s.py"]).prints(printed);
    folder
        .run(&["--stream", "a=echo", "s.py"])
        .says(2, &["command:WORDS"]);
}

#[test]
fn an_awaited_call_leaves_the_runtime_free_and_ends_with_its_future() {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()
        .unwrap();
    let connection = Connection::new(Source::command(["cat"]));
    let (sender, receiver) = mpsc::channel();
    let gate = move |_: Value| receiver.recv_timeout(PATIENCE);
    runtime.block_on(async {
        let loading = run().function("gate", gate).given(connection.lend());
        let mut plugin = loading.load_plugin_async().await.unwrap();
        // The call can end only if this task runs meanwhile, on the runtime's one thread.
        tokio::spawn(async move { sender.send(7) });
        let answer: u32 = plugin
            .call_async("ask", &json!({ "name": "gate" }))
            .await
            .unwrap();
        assert_eq!(answer, 7);

        plugin.set_cpu_limit(None);
        let spinning = plugin.call_async::<Value>("spin", &());
        assert!(
            tokio::time::timeout(Duration::from_millis(20), spinning)
                .await
                .is_err()
        );
        assert_eq!(plugin.ending(), Some(&Outcome::Cancelled));
    });
    eventually("the connection came back", || !connection.is_lent());
}

#[test]
fn the_manuals_plugin_gives_its_result() {
    let blocks = blocks_of("docs/plugins.md");
    let folder = Folder::new();
    folder.write(blocks[0].file_name().unwrap(), &blocks[0].text);
    let printed: Value =
        serde_json::from_str(&folder.sh(&blocks[1].text).says(0, &[]).stdout).unwrap();
    assert_eq!(
        printed,
        serde_json::from_str::<Value>(&blocks[2].text).unwrap()
    );
}

#[test]
fn the_example_backs_up_a_fleet_and_replays_it_with_no_router() {
    let folder = Folder::new();
    folder
        .sh(&format!(
            "cp -r {} .; mkdir recordings",
            repository("examples/routers")
        ))
        .prints("");
    let lines_of = |mode: &str| {
        let words = [mode, "recordings", "routers", &guest("router_plugin")];
        let ran = folder
            .command(built("examples/routers"), words)
            .env("PASSWORD", "plum-orbit")
            .ran();
        ran.says(0, &[]).lacks("plum-orbit");
        let mut lines: Vec<String> = ran.stdout.lines().map(String::from).collect();
        lines.sort();
        lines
    };
    let live = lines_of("record");
    let wanted = [
        ("north: step", "asking"),
        ("north: saved", "! command 1"),
        ("north: saved", "! command 2"),
        ("east: saved", "password ********"),
        ("south: saved", "hostname south"),
        ("west: ", "\"reload\""),
        ("west: saved", "! command 1"),
        ("centre: ", "--max-cpu"),
    ];
    for (start, text) in wanted {
        assert!(
            live.iter()
                .any(|line| line.starts_with(start) && line.contains(text)),
            "{start} {text}: {live:#?}"
        );
    }
    folder
        .sh("rm routers/router.sh; ! grep -r plum-orbit recordings")
        .prints("");
    // A replay does not call the application's functions.
    let mut expected = live;
    expected.retain(|line| !line.contains(": step: "));
    assert_eq!(lines_of("replay"), expected);
}
