//! Servers on 127.0.0.1, at a free port, for as long as the tests run.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::os::fd::OwnedFd;
use std::process::{Command, Stdio};

use super::Folder;

/// Runs a command for each connection, as inetd would, and gives the port.
pub fn serve(argv: &[&str]) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let argv: Vec<String> = argv.iter().map(|word| word.to_string()).collect();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for socket in listener.incoming().flatten().map(OwnedFd::from) {
            let _ = Command::new(&argv[0])
                .args(&argv[1..])
                .stdin(socket.try_clone().unwrap())
                .stdout(socket)
                .stderr(Stdio::null())
                .status();
        }
    });
    port
}

pub fn answer_one_line(reader: impl Read, mut writer: impl Write) {
    let mut line = String::new();
    BufReader::with_capacity(1, reader)
        .read_line(&mut line)
        .unwrap();
    write!(writer, "got {line}").unwrap();
}

/// The real sshd, with throw-away keys. The client's key has the passphrase `plum-orbit`.
pub struct Sshd {
    pub client: Vec<String>,
}

impl Sshd {
    pub fn start(folder: &Folder) -> Self {
        folder
            .sh("ssh-keygen -qt ed25519 -N '' -f host_key && ssh-keygen -qt ed25519 -N plum-orbit -f key")
            .says(0, &[]);
        let settings = "StrictModes no\nUsePAM no\nPermitRootLogin yes\nPasswordAuthentication no\nPrintMotd no\nPermitUserRC no";
        let shell = "ForceCommand env PS1='$ ' sh -i";
        folder.write(
            "sshd_config",
            format!(
                "HostKey {}\nAuthorizedKeysFile {}\n{settings}\n{shell}\n",
                folder.path("host_key"),
                folder.path("key.pub")
            ),
        );
        let port = serve(&[
            "/usr/sbin/sshd",
            "-i",
            "-e",
            "-f",
            &folder.path("sshd_config"),
        ]);
        let options = "-o UserKnownHostsFile=known_hosts -o GlobalKnownHostsFile=/dev/null -o IdentitiesOnly=yes -o IdentityAgent=none";
        Self {
            client: format!("ssh -F /dev/null {options} -i key -p {port} 127.0.0.1")
                .split(' ')
                .map(String::from)
                .collect(),
        }
    }
}
