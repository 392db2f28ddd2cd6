//! `--confine` holds programs to the grants. Each attempt is first shown to work unconfined.

use std::net::{TcpListener, UdpSocket};
use std::os::unix::net::{UnixDatagram, UnixListener};

use crate::support::*;

const STATUS: &str = "[[step]]\non = 'exit'\nstatus = 0";

fn attempt(folder: &Folder, flags: &str, sh: &str) -> Ran {
    let mut parley = folder.write("d.toml", STATUS).parley(&["run", "--echo"]);
    parley.args(flags.split_whitespace());
    parley.args(["d.toml", "--", "sh", "-c", sh]).ran()
}

#[track_caller]
fn works(folder: &Folder, flags: &str, sh: &str) {
    attempt(folder, flags, sh).says(0, &[]);
}

/// The program must have run, and have been told why it failed.
#[track_caller]
fn is_denied(folder: &Folder, flags: &str, sh: &str) {
    let ran = attempt(folder, flags, sh);
    ran.says(1, &["exited with status"]);
    let causes = ["Permission denied", "Operation not permitted"];
    let names_cause = causes.iter().any(|cause| ran.stdout.contains(cause));
    assert!(names_cause, "{flags} {sh}: {ran:#?}");
}

/// With no `grant`, only an unconfined program can do it.
#[track_caller]
fn needs(folder: &Folder, grant: Option<&str>, sh: &str) {
    // The other grants bring in the supervisor, and cover none of this.
    let others = "--confine --allow-write other --allow-connect unix:other/socket";
    folder.write("other/file", "");
    is_denied(folder, "--confine", sh);
    is_denied(folder, others, sh);
    match grant {
        Some(grant) => works(folder, &format!("{others} {grant}"), sh),
        None => works(folder, "", sh),
    }
}

fn python(code: &str) -> String {
    format!("/usr/bin/python3 -c \"from socket import *; {code}\"")
}

#[test]
fn ordinary_programs_still_work() {
    let ordinary = "ls /usr/bin | sort | head -1; stty size </dev/tty; cat /etc/passwd >/dev/null; sleep 9 & kill $!; bash -c 'echo x >/dev/stderr'";
    works(
        &Folder::new(),
        "--confine",
        &format!("set -e; {ordinary}; {}", python("socketpair()")),
    );
}

#[test]
fn files_need_their_grants() {
    let folder = Folder::new();
    folder.write("data/file", "text");
    needs(&folder, Some("--allow-read data"), "cat data/file");
    for change in [
        "echo more >> data/file",
        "chmod 600 data/file",
        "touch -d 2001-01-01 data/file",
        "mkdir data/new && rmdir data/new",
    ] {
        is_denied(&folder, "--confine --allow-read data", change);
        needs(&folder, Some("--allow-write data"), change);
    }
    needs(
        &folder,
        None,
        "ln -sf ../data/file other/link && chmod 644 other/link",
    );
}

#[test]
fn connections_need_their_grants() {
    let folder = Folder::new();
    let tcp = TcpListener::bind("127.0.0.1:0").unwrap();
    let udp = UdpSocket::bind("127.0.0.1:0").unwrap();
    let _unix = UnixListener::bind(folder.path("socket")).unwrap();
    let _datagrams = UnixDatagram::bind(folder.path("datagrams")).unwrap();
    let port = tcp.local_addr().unwrap().port();
    let udp_port = udp.local_addr().unwrap().port();
    let connect = python(&format!("socket().connect(('127.0.0.1', {port}))"));
    needs(
        &folder,
        Some(&format!("--allow-connect tcp:127.0.0.1:{port}")),
        &connect,
    );
    // The host counts, and not only the port.
    let other_host = format!("--confine --allow-connect tcp:127.0.0.2:{port}");
    is_denied(&folder, &other_host, &connect);
    needs(
        &folder,
        Some("--allow-connect unix:socket"),
        &python("socket(AF_UNIX).connect('socket')"),
    );
    needs(
        &folder,
        None,
        &format!(
            "ln -sf ../socket other/socket; {}; s=$?; rm -f other/socket; exit $s",
            python("socket(AF_UNIX).connect('other/socket')")
        ),
    );
    needs(
        &folder,
        None,
        &python(&format!(
            "socket(type=SOCK_DGRAM).sendto(b'x', ('127.0.0.1', {udp_port}))"
        )),
    );
    needs(
        &folder,
        None,
        &python("socket(AF_UNIX, SOCK_DGRAM).sendto(b'x', 'datagrams')"),
    );
    needs(
        &folder,
        None,
        &python("s = socket(); s.bind(('127.0.0.1', 0)); s.listen()"),
    );
}

#[test]
fn other_processes_are_out_of_reach() {
    let folder = Folder::new();
    needs(&folder, None, "kill -CONT $PPID");
    needs(&folder, None, "cat /proc/$PPID/environ >/dev/null");
    needs(&folder, None, "prlimit --pid $PPID --core=0");
}

#[test]
fn a_scripts_own_children_are_confined() {
    let folder = Folder::new();
    folder
        .run(&[
            "--confine",
            "--allow-spawn",
            "touch",
            &guest("misbehave"),
            "spawn",
            "touch",
            "made",
        ])
        .says(0, &["Permission denied"]);
    assert!(!folder.has("made"));
}

#[test]
fn what_cannot_be_enforced_is_refused() {
    let folder = Folder::new();
    folder
        .write("d.toml", STATUS)
        .write("p.toml", "confine = true\nallow-write = ['.']");
    folder
        .run(&["--policy", "p.toml", "d.toml", "--", "true"])
        .says(2, &["cannot protect", "p.toml"]);
    let without_landlock = "strace -f -o /dev/null -e inject=landlock_create_ruleset:error=ENOSYS parley run --confine d.toml -- touch made";
    folder
        .sh(without_landlock)
        .says(2, &["--confine cannot be enforced"]);
    assert!(!folder.has("made"));
}

#[test]
fn a_signal_does_not_make_a_supervised_call_run_twice() {
    let folder = Folder::new();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || listener.incoming().for_each(drop));
    let code = format!(
        "import signal as s; s.signal(s.SIGALRM, lambda *_: 0); s.siginterrupt(s.SIGALRM, False); \
         s.setitimer(s.ITIMER_REAL, 2e-4, 2e-4); \
         [socket().connect(('127.0.0.1', {port})) for _ in range(100)]; s.setitimer(s.ITIMER_REAL, 0)"
    );
    works(
        &folder,
        &format!("--confine --allow-connect tcp:127.0.0.1:{port}"),
        &python(&code),
    );
}

#[test]
fn a_folder_keeps_its_setgid_bit() {
    let folder = Folder::new();
    folder
        .sh("mkdir -p data/shared && chmod 2775 data/shared")
        .prints("");
    works(
        &folder,
        "--confine --allow-write data",
        "chmod o-rx data/shared",
    );
    folder.sh("stat -c %a data/shared").prints("2770\n");
}
