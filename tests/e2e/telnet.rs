//! Telnet and RFC 2217, against Debian's telnetd and ser2net.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::fd::OwnedFd;
use std::process::{Child, Stdio};
use std::thread::JoinHandle;

use nix::fcntl::OFlag;
use nix::sys::termios::{BaudRate, ControlFlags, cfgetospeed, tcgetattr};

use crate::support::*;

const SESSION: &str = r#"
import parley
host = parley.given(size=(100, 30))
print(repr(host.expect("login: ").before.strip()))
host.send_line("alice")
host.expect("Password: ")
host.send_secret("PASSWORD")
host.expect("$ ")
for command in ["stty size", "printf '\\377' | od -An -tu1"]:
    host.send_line(command)
    print(host.expect("$ ").before.splitlines()[-1].strip())
host.resize(90, 20)
host.send_line("until [ $(tput cols) = 90 ]; do sleep 0.01; done; echo $TERM")
print(host.expect(parley.regex(r"\n(\w+)\r\n\$ "))[1])
host.send_eof()
host.read_to_end()
"#;

fn telnetd() -> String {
    let login = repository("examples/programs/login.sh");
    let port = serve(&["/usr/sbin/telnetd", "-h", "-E", &login]);
    format!("telnet:127.0.0.1:{port}")
}

#[test]
fn a_session_with_telnetd_has_a_terminal_and_replays() {
    let folder = Folder::new();
    folder.write("s.py", SESSION);
    let live = folder.sh(&format!(
        "PASSWORD=opensesame parley run --secret PASSWORD --record r.jsonl --connect {} s.py",
        telnetd()
    ));
    live.prints("''\n30 100\n255\nxterm\n");
    folder
        .run(&["--replay", "r.jsonl", "s.py"])
        .prints(&live.stdout);
}

#[test]
fn a_script_connects_under_a_grant_and_under_pinned_rules() {
    let (folder, address) = (Folder::new(), telnetd());
    let script = "import sys, parley\nhost = parley.connect(sys.argv[1])\nhost.expect('login: ')\n\
                  host.send_line(sys.argv[2])\nhost.expect('Password: ')\nprint('asked')";
    folder.write("s.py", script);
    let run = |flags: &[&str], user| folder.run(&[flags, &["s.py", &address, user]].concat());
    run(&[], "alice").says(126, &[&format!("--allow-connect {address}")]);
    run(
        &["--allow-connect", &address.replace("telnet", "tcp")],
        "alice",
    )
    .prints("asked\n");
    run(&["-A", "--write-policy", "policy", "--pin-sends"], "alice").prints("asked\n");
    run(&["--policy", "policy"], "alice").prints("asked\n");
    run(&["--policy", "policy"], "root").says(126, &["lines = [\"root\"]"]);
    let raw = address.replace("telnet", "tcp");
    folder
        .run(&["--policy", "policy", "s.py", &raw, "alice"])
        .says(126, &["connecting to tcp:"]);
}

/// ser2net, in front of a pseudo-terminal that stands for a serial line.
struct Ser2net {
    process: Child,
    address: String,
    /// The line's far end, and a descriptor that keeps the line from hanging up.
    far: File,
    near: File,
}

impl Ser2net {
    fn start(folder: &Folder) -> Self {
        let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC;
        let master = nix::pty::posix_openpt(flags).unwrap();
        nix::pty::unlockpt(&master).unwrap();
        let path = nix::pty::ptsname_r(&master).unwrap();
        let near = nix::fcntl::open(path.as_str(), flags, nix::sys::stat::Mode::empty()).unwrap();
        let free = TcpListener::bind("127.0.0.1:0").unwrap().local_addr();
        let port = free.unwrap().port();
        folder.write(
            "ser2net.yaml",
            format!(
                "connection: &line\n  accepter: telnet(rfc2217),tcp,127.0.0.1,{port}\n  \
                 connector: serialdev(nouucplock),{path},1200n81,local\n"
            ),
        );
        let mut command = folder.command("/usr/sbin/ser2net", ["-n", "-c", "ser2net.yaml"]);
        // It would otherwise look for Avahi on the system's bus.
        let no_bus = format!("unix:path={}", folder.path("no-bus"));
        command.env("DBUS_SYSTEM_BUS_ADDRESS", no_bus);
        let process = command.stderr(Stdio::null()).spawn().unwrap();
        // Connecting to find out would take the line's one place.
        eventually("ser2net listens", || {
            let sockets = std::fs::read_to_string("/proc/net/tcp").unwrap();
            sockets.contains(&format!(":{port:04X} 00000000:0000 0A"))
        });
        Self {
            process,
            address: format!("telnet:127.0.0.1:{port}"),
            far: OwnedFd::from(master).into(),
            near: near.into(),
        }
    }
}

impl Drop for Ser2net {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[test]
fn the_serial_flags_reach_a_line_behind_ser2net() {
    let folder = Folder::new();
    let mut server = Ser2net::start(&folder);
    folder.write(
        "s.py",
        "import parley\nline = parley.given()\nline.send_line(b'a\\xffb')\nline.expect(b'\\xff\\r\\0!')\nprint('whole')",
    );
    let flags = ["--baud", "19200", "--stop-bits", "2", "--flow", "hardware"];
    let mut run = folder.parley(&["run", "--connect", &server.address]);
    run.args(flags).arg("s.py");
    let run = std::thread::spawn(move || run.ran());

    eventually("the line is written to", || {
        let mut waiting = [nix::poll::PollFd::new(
            std::os::fd::AsFd::as_fd(&server.far),
            nix::poll::PollFlags::POLLIN,
        )];
        run.is_finished() || nix::poll::poll(&mut waiting, 0_u8) == Ok(1)
    });
    assert!(!run.is_finished(), "{:?}", run.join());
    let mut heard = [0; 4];
    server.far.read_exact(&mut heard).unwrap();
    assert_eq!(&heard, b"a\xffb\r");
    let line = tcgetattr(&server.near).unwrap();
    assert_eq!(cfgetospeed(&line), BaudRate::B19200);
    let set = ControlFlags::CSTOPB | ControlFlags::CRTSCTS;
    assert!(line.control_flags.contains(set));
    server.far.write_all(b"\xff\r\0!").unwrap();
    run.join().unwrap().prints("whole\n");
}

/// Says `greeting` to one client, and gives all that the client sends. A pseudo-terminal has no modem lines and
/// takes any speed, so ser2net cannot show these.
fn mock(
    greeting: &'static [u8],
    reply: (&'static [u8], &'static [u8]),
) -> (String, JoinHandle<Vec<u8>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("telnet:{}", listener.local_addr().unwrap());
    let serve = move |mut client: TcpStream| {
        client.write_all(greeting).unwrap();
        let mut heard = Vec::new();
        let mut byte = [0];
        while client.read(&mut byte).is_ok_and(|length| length == 1) {
            heard.push(byte[0]);
            if heard.ends_with(reply.0) {
                client.write_all(reply.1).unwrap();
            }
        }
        heard
    };
    let server = std::thread::spawn(move || serve(listener.accept().unwrap().0));
    (address, server)
}

const DO_COM_PORT: &[u8] = b"\xff\xfd\x2c>";

#[test]
fn a_break_and_the_modem_lines_are_commands() {
    let folder = Folder::new();
    folder.write(
        "break.toml",
        "[[step]]\nexpect = '>'\nsend_break = true\n[[step]]\nexpect = 'ok'",
    );
    let (address, server) = mock(b">", (b"\xff\xf3", b"ok"));
    folder
        .run(&["--connect", &address, "break.toml"])
        .prints("");
    assert_eq!(server.join().unwrap(), b"\xff\xf3");

    folder.write(
        "reset.py",
        "import parley\nfrom parley_world.imports import streams, terminals\nparley.given().expect('>')\n\
         terminals.set_modem_lines(streams.given(), 4, 2)\nparley.given().send_break()\nparley.given().expect('ok')",
    );
    let (address, server) = mock(DO_COM_PORT, (b"\x05\x06\xff\xf0", b"ok"));
    folder.run(&["--connect", &address, "reset.py"]).prints("");
    let mut wanted = b"\xff\xfb\x2c".to_vec();
    // DTR off, RTS on, break on and break off.
    for control in [9, 11, 5, 6] {
        wanted.extend([255, 250, 44, 5, control, 255, 240]);
    }
    assert_eq!(server.join().unwrap(), wanted);
}

#[test]
fn serial_flags_that_cannot_take_effect_are_an_error() {
    let folder = Folder::new();
    folder.write("d.toml", "[[step]]\nexpect = '>'");
    let run = |address: &str| folder.run(&["--connect", address, "--baud", "19200", "d.toml"]);
    let keeps_9600 = b"\xff\xfa\x2c\x65\0\0\x25\x80\xff\xf0\xff\xfa\x2c\x66\x08\xff\xf0\xff\xfa\x2c\x67\x01\xff\xf0\
                       \xff\xfa\x2c\x68\x01\xff\xf0\xff\xfa\x2c\x69\x01\xff\xf0";
    let (address, _) = mock(DO_COM_PORT, (b"\x05\x01\xff\xf0", keeps_9600));
    run(&address).says(1, &["the server has set 9600 baud, and not 19200"]);
    run(&telnetd()).says(1, &["does not offer RFC 2217"]);
    run(&address.replace("telnet", "tcp")).says(2, &["--baud goes with"]);
}
