//! Each capability of the Rust SDK. The assertions are in `tests/guests/features`.

use std::net::TcpListener;
use std::os::unix::net::UnixListener;
use std::process::Stdio;

use crate::support::*;

fn check(flags: &[&str], words: &[&str]) {
    Folder::new()
        .run(&[&["-A"], flags, &[&guest("features")], words].concat())
        .prints("passed\n");
}

macro_rules! checks {
    ($($name:ident)+) => {$(
        #[test]
        fn $name() {
            check(&[], &[stringify!($name)]);
        }
    )+};
}

checks! {
    timeouts no_rules event_actions shared_state line_mode greediness rules_built_at_run_time expect_gives_an_index
    procedures recoverable_expect buffer_limit standing_rules many_streams a_flood_starves_no_one a_hundred_streams
    idle_rules own_reader_and_writer own_closures verbose_sink max_read soft_close signals window_size echo_and_eof
    slow_typing folder_and_environment send_to_a_dead_program long_lines a_send_has_a_deadline stubborn_program
    screen_and_keys encodings a_quick_exchange_starves_no_one
}

#[test]
fn mirroring() {
    Folder::new()
        .run(&["-A", &guest("features"), "mirroring"])
        .prints("shown\npassed\n");
}

#[test]
fn canned_input_shows_what_was_sent() {
    check(
        &["--input", &repository("examples/programs/login.txt")],
        &["canned_input_shows_what_was_sent"],
    );
}

#[test]
fn styles_and_the_mouse() {
    check(&[], &["styles_and_the_mouse"]);
}

#[test]
fn repls() {
    check(&[], &["shell_repl", "--", "bash", "--norc"]);
    check(&[], &["shell_repl", "--", "sh"]);
    check(&[], &["python_repl", "--", "python3", "-i"]);
    check(&[], &["sqlite_repl", "--", "sqlite3"]);
    check(
        &[],
        &[
            "repl_with_prompts",
            "--",
            "env",
            "PYTHON_BASIC_REPL=1",
            "python3",
            "-q",
        ],
    );
}

#[test]
fn sockets() {
    let folder = Folder::new();
    let unix = UnixListener::bind(folder.path("socket")).unwrap();
    let tcp = TcpListener::bind("127.0.0.1:0").unwrap();
    let addresses = [
        format!("unix:{}", folder.path("socket")),
        format!("tcp:{}", tcp.local_addr().unwrap()),
    ];
    std::thread::spawn(move || {
        for socket in unix.incoming().flatten() {
            answer_one_line(&socket, &socket);
        }
    });
    std::thread::spawn(move || {
        for socket in tcp.incoming().flatten() {
            answer_one_line(&socket, &socket);
        }
    });
    for address in &addresses {
        check(&["--connect", address], &["socket"]);
        folder
            .run(&[
                "--allow-connect",
                address,
                &guest("features"),
                "socket",
                address,
            ])
            .prints("passed\n");
    }
}

#[test]
fn a_refused_connection_can_be_caught() {
    let folder = Folder::new();
    folder.write("not-listening", "");
    check(
        &[],
        &[
            "refused_connection",
            &format!("unix:{}", folder.path("not-listening")),
        ],
    );
}

#[test]
fn separate_descriptors_are_adopted() {
    let folder = Folder::new();
    let (request, to_server) = std::io::pipe().unwrap();
    let (from_server, reply) = std::io::pipe().unwrap();
    std::thread::spawn(move || answer_one_line(request, reply));
    let line = format!(
        "exec parley run --fd 3,4 {} socket 3<&0 4>&1 >out",
        guest("features")
    );
    let child = folder
        .command("sh", ["-c", &line])
        .stdin(from_server)
        .stdout(to_server)
        .stderr(Stdio::inherit())
        .spawn();
    assert!(child.unwrap().wait().unwrap().success());
    assert_eq!(folder.read("out"), "passed\n");
}

#[test]
fn a_closed_descriptor_can_be_caught() {
    Folder::new()
        .sh(&format!(
            "parley run --fd 9 {} closed_fd 9<&-",
            guest("features")
        ))
        .prints("passed\n");
}

#[test]
fn a_rust_plugin_is_called_and_replayed() {
    let folder = Folder::new();
    let plugin = guest("router_plugin");
    let call = |words: &[&str]| folder.parley(&["call"]).args(words).ran();
    let router = "read command; printf 'hostname edge\\nedge#'; cat";
    let config = "{\"config\":\"hostname edge\\n\"}\n";
    call(&[
        "--record",
        "r",
        &plugin,
        "get_config",
        "--",
        "sh",
        "-c",
        router,
    ])
    .prints(config);
    call(&["--replay", "r", &plugin, "get_config"]).prints(config);
    call(&[&plugin, "echo", r#"{"a":[1]}"#]).prints("{\"a\":[1]}\n");
    call(&[&plugin, "get_config", r#"{"a":1}"#]).says(2, &["get_config takes no argument"]);
    call(&[&plugin, "get_config", "--", "sh", "-c", "read command"])
        .says(1, &["router_plugin.rs:", "edge#"]);
}
