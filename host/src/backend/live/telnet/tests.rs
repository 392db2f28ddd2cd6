//! The protocol, byte by byte.

use std::io::Read;
use std::os::unix::net::UnixStream;

use super::*;
use crate::backend::live::stream::{Descriptor, Telnet};
use crate::calls::Size;

/// The data in what the server sent, and the client's reply. Both must be the same however it is split.
fn exchange(received: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let in_pieces = |size| {
        let mut protocol = Protocol::new(Size {
            columns: 255,
            rows: 24,
        });
        let mut data = Vec::new();
        for piece in received.to_vec().chunks_mut(size) {
            let length = protocol.receive(piece);
            data.extend(&piece[..length]);
        }
        (data, protocol.outgoing)
    };
    assert_eq!(in_pieces(1), in_pieces(1000));
    in_pieces(2)
}

#[test]
fn commands_and_padding_are_no_data() {
    let (data, _) =
        exchange(b"a\xff\xfd%b\xff\xf9\xff\xffc\r\0d\r\n\0\xff\xfa\x05\xff\xff\xff\xf0e");
    assert_eq!(data, b"ab\xffc\rd\r\n\0e");
    let (binary, _) = exchange(b"\xff\xfb\x00\r\0");
    assert_eq!(binary, b"\r\0");
}

#[test]
fn only_a_change_is_answered() {
    let (_, reply) = exchange(b"\xff\xfb\x01\xff\xfb\x01\xff\xfc\x01\xff\xfc\x01\xff\xfe\x03");
    assert_eq!(reply, b"\xff\xfd\x01\xff\xfe\x01");
    let (_, refusals) = exchange(b"\xff\xfd\x01\xff\xfb\x26");
    assert_eq!(refusals, b"\xff\xfc\x01\xff\xfe\x26");
}

#[test]
fn the_terminal_is_described() {
    let (_, size) = exchange(b"\xff\xfd\x1f");
    assert_eq!(size, b"\xff\xfb\x1f\xff\xfa\x1f\0\xff\xff\0\x18\xff\xf0");
    let (_, name) = exchange(b"\xff\xfd\x18\xff\xfa\x18\x01\xff\xf0");
    assert_eq!(name, b"\xff\xfb\x18\xff\xfa\x18\0xterm\xff\xf0");
}

#[test]
fn enter_is_cr_lf_until_binary_mode() {
    let mut protocol = Protocol::new(Size::USUAL);
    let data = b"a\rb\r\nc\r\0\n\xff";
    assert_eq!(protocol.encode(data).0, b"a\r\nb\r\nc\r\0\n\xff\xff");
    protocol.note_sent(b"\r");
    assert_eq!(protocol.encode(b"\n").0, b"");
    protocol.receive(&mut [255, 253, 0]);
    assert_eq!(protocol.encode(data).0, b"a\rb\r\nc\r\0\n\xff\xff");
}

#[test]
fn the_servers_word_on_its_modem_lines_is_kept() {
    let mut protocol = Protocol::new(Size::USUAL);
    let mut said = b"\xff\xfa\x2c\x69\x08\xff\xf0\xff\xfa\x2c\x6b\x90\xff\xf0".to_vec();
    protocol.receive(&mut said);
    assert_eq!(protocol.reported.modem_lines(), None);
    protocol.receive(&mut b"\xff\xfa\x2c\x69\x0c\xff\xf0".to_vec());
    let wanted = libc::TIOCM_DTR | libc::TIOCM_CTS | libc::TIOCM_CD;
    assert_eq!(protocol.reported.modem_lines(), Some(wanted as u32));
}

#[test]
fn a_full_socket_loses_no_half_of_a_pair() {
    let (near, mut far) = UnixStream::pair().unwrap();
    near.set_nonblocking(true).unwrap();
    nix::sys::socket::setsockopt(&near, nix::sys::socket::sockopt::SndBuf, &4097).unwrap();
    let mut telnet = Telnet {
        socket: Descriptor::own(near),
        protocol: Protocol::new(Size::USUAL),
    };
    let data = b"x\xff".repeat(50_000);
    let mut rest = &data[..];
    let mut heard: Vec<u8> = Vec::new();
    let mut space = [0; 3001];
    while heard.len() < 150_000 {
        rest = &rest[telnet.write(rest).unwrap()..];
        let length = far.read(&mut space).unwrap();
        heard.extend(&space[..length]);
    }
    assert!(heard == b"x\xff\xff".repeat(50_000));
}
