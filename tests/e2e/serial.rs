//! Serial lines, with a pseudo-terminal for the device.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::process::Stdio;

use nix::fcntl::OFlag;
use nix::sys::termios::{
    BaudRate, ControlFlags, InputFlags, SetArg, cfgetospeed, tcgetattr, tcsetattr,
};

use crate::support::*;

const DIALOGUE: &str = "line_ending = 'cr'\n[[step]]\nsend_break = true\nsend_line = 'hi'\n[[step]]\nexpect = 'bye'\nsend_line = 'save'";

/// The far end, the device's path, and a descriptor that keeps the line from hanging up.
fn line() -> (File, String, File) {
    let master =
        nix::pty::posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
    nix::pty::unlockpt(&master).unwrap();
    let path = nix::pty::ptsname_r(&master).unwrap();
    let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC;
    let near = nix::fcntl::open(path.as_str(), flags, nix::sys::stat::Mode::empty()).unwrap();
    (OwnedFd::from(master).into(), path, near.into())
}

fn receive(far: &mut File, wanted: &str) {
    let mut bytes = vec![0; wanted.len()];
    far.read_exact(&mut bytes).unwrap();
    assert_eq!(String::from_utf8_lossy(&bytes), wanted);
}

#[test]
fn a_line_is_locked_set_afresh_and_restored() {
    let ((mut far, path, near), folder) = (line(), Folder::new());
    let mut stale = tcgetattr(&near).unwrap();
    stale.control_flags |= ControlFlags::CRTSCTS;
    stale.input_flags |= InputFlags::IXANY | InputFlags::ISTRIP;
    tcsetattr(&near, SetArg::TCSANOW, &stale).unwrap();

    let settings = [
        "--baud",
        "9600",
        "--data-bits",
        "7",
        "--parity",
        "even",
        "--stop-bits",
        "2",
        "--flow",
        "software",
    ];
    let mut command = folder
        .write("d.toml", DIALOGUE)
        .parley(&["run", "--record", "rec", "--device", &path]);
    let mut first = command
        .args(settings)
        .arg("d.toml")
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    receive(&mut far, "hi\r");
    let set = tcgetattr(&near).unwrap();
    assert_eq!(
        set.input_flags,
        InputFlags::IXON | InputFlags::IXOFF | InputFlags::INPCK
    );
    assert_eq!(
        set.control_flags & (ControlFlags::CRTSCTS | ControlFlags::CSTOPB),
        ControlFlags::CSTOPB
    );
    assert_eq!(cfgetospeed(&set), BaudRate::B9600);
    folder
        .run(&["--device", &path, "d.toml"])
        .says(1, &["in use"]);

    far.write_all(b"bye").unwrap();
    receive(&mut far, "save\r");
    assert!(first.wait().unwrap().success());
    assert_eq!(tcgetattr(&near).unwrap(), stale);
    folder.run(&["--replay", "rec", "d.toml"]).prints("");
    folder.write("e.toml", DIALOGUE.replace("send_break = true", ""));
    folder
        .run(&["--replay", "rec", "e.toml"])
        .says(123, &["break"]);
}

#[test]
fn bad_settings_are_named() {
    let ((_far, path, _near), folder) = (line(), Folder::new());
    folder.write("d.toml", DIALOGUE);
    for (flag, value) in [
        ("--data-bits", "9"),
        ("--parity", "evn"),
        ("--stop-bits", "3"),
        ("--flow", "xon"),
    ] {
        folder
            .run(&["--device", &path, flag, value, "d.toml"])
            .says(2, &[value]);
    }
    folder
        .run(&["--parity", "even", "d.toml", "--", "cat"])
        .says(2, &["--device"]);
    folder.run(&["d.toml", "--", "cat"]).says(2, &["serial"]);
}
