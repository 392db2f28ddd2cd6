//! Telnet's framing and negotiation (RFC 854), with no I/O.
//!
//! The client offers nothing unasked but RFC 2217, and answers only a request that would change
//! something. So no negotiation can go on for ever.

use std::collections::BTreeSet;

use super::com_port::{Command, Reported};
use crate::calls::Size;

const SE: u8 = 240;
const BREAK: u8 = 243;
const SB: u8 = 250;
const WILL: u8 = 251;
const WONT: u8 = 252;
const DO: u8 = 253;
const DONT: u8 = 254;
const IAC: u8 = 255;

const BINARY: u8 = 0;
const ECHO: u8 = 1;
const SUPPRESS_GO_AHEAD: u8 = 3;
const TERMINAL_TYPE: u8 = 24;
const WINDOW_SIZE: u8 = 31;
const COM_PORT: u8 = 44;

const TYPE_IS: u8 = 0;
const TYPE_SEND: u8 = 1;
/// What the engine emulates.
const TERMINAL_NAME: &[u8] = b"xterm";
/// The rest of a longer subnegotiation is ignored.
const MAX_SUBNEGOTIATION: usize = 64;

#[derive(Clone, Copy)]
enum State {
    Data,
    /// After IAC.
    Command,
    /// After IAC and this verb.
    Option(u8),
    Subnegotiation,
    /// After IAC, within a subnegotiation.
    SubnegotiationCommand,
}

/// The options of one end of the connection.
struct Side {
    supported: &'static [u8],
    /// The verbs with which the client agrees and refuses.
    yes: u8,
    no: u8,
    on: BTreeSet<u8>,
    /// The client has asked for these, and has had no answer. None of them is in `on`.
    asked: BTreeSet<u8>,
}

impl Side {
    fn new(supported: &'static [u8], yes: u8, no: u8) -> Self {
        Self {
            supported,
            yes,
            no,
            on: BTreeSet::new(),
            asked: BTreeSet::new(),
        }
    }

    fn ask_for(&mut self, option: u8, outgoing: &mut Vec<u8>) {
        if !self.on.contains(&option) && self.asked.insert(option) {
            outgoing.extend([IAC, self.yes, option]);
        }
    }

    /// The server wants an option on or off. True if that has turned it on.
    fn hear(&mut self, option: u8, wants_on: bool, outgoing: &mut Vec<u8>) -> bool {
        let is_answer = self.asked.remove(&option);
        if !wants_on {
            if self.on.remove(&option) {
                outgoing.extend([IAC, self.no, option]);
            }
            return false;
        }
        if !self.supported.contains(&option) {
            outgoing.extend([IAC, self.no, option]);
            return false;
        }
        let is_new = self.on.insert(option);
        if is_new && !is_answer {
            outgoing.extend([IAC, self.yes, option]);
        }
        is_new
    }
}

pub(crate) struct Protocol {
    state: State,
    subnegotiation: Vec<u8>,
    client: Side,
    server: Side,
    /// Whether the last byte of data in each direction was a CR.
    received_return: bool,
    sent_return: bool,
    size: Size,
    pub reported: Reported,
    /// These bytes must go out ahead of any more data.
    pub outgoing: Vec<u8>,
}

impl Protocol {
    pub fn new(size: Size) -> Self {
        let client = &[
            BINARY,
            SUPPRESS_GO_AHEAD,
            TERMINAL_TYPE,
            WINDOW_SIZE,
            COM_PORT,
        ];
        Self {
            state: State::Data,
            subnegotiation: Vec::new(),
            client: Side::new(client, WILL, WONT),
            server: Side::new(&[BINARY, ECHO, SUPPRESS_GO_AHEAD], DO, DONT),
            received_return: false,
            sent_return: false,
            size,
            reported: Reported::default(),
            outgoing: Vec::new(),
        }
    }

    /// Acts on the commands in what was received, moves its data to the front, and says how much that is.
    pub fn receive(&mut self, bytes: &mut [u8]) -> usize {
        let mut length = 0;
        for index in 0..bytes.len() {
            let Some(byte) = self.advance(bytes[index]) else {
                continue;
            };
            let is_padding = self.received_return && byte == 0 && !self.server.on.contains(&BINARY);
            self.received_return = byte == b'\r';
            if !is_padding {
                bytes[length] = byte;
                length += 1;
            }
        }
        length
    }

    /// Gives the byte if it is data.
    fn advance(&mut self, byte: u8) -> Option<u8> {
        self.state = match (self.state, byte) {
            (State::Data, IAC) => State::Command,
            (State::Data, _) | (State::Command, IAC) => {
                self.state = State::Data;
                return Some(byte);
            }
            (State::Option(verb), option) => {
                self.negotiate(verb, option);
                State::Data
            }
            (State::Subnegotiation, IAC) => State::SubnegotiationCommand,
            (State::Subnegotiation, _) | (State::SubnegotiationCommand, IAC) => {
                if self.subnegotiation.len() < MAX_SUBNEGOTIATION {
                    self.subnegotiation.push(byte);
                }
                State::Subnegotiation
            }
            (State::SubnegotiationCommand, SE) => {
                self.end_subnegotiation();
                State::Data
            }
            // Any other command also ends a subnegotiation, whose SE must have been lost.
            (_, WILL | WONT | DO | DONT) => State::Option(byte),
            (_, SB) => {
                self.subnegotiation.clear();
                State::Subnegotiation
            }
            // Go-ahead, the data mark and the like mean nothing to a script.
            _ => State::Data,
        };
        None
    }

    fn negotiate(&mut self, verb: u8, option: u8) {
        if matches!(verb, WILL | WONT) {
            self.server.hear(option, verb == WILL, &mut self.outgoing);
        } else if self.client.hear(option, verb == DO, &mut self.outgoing) && option == WINDOW_SIZE
        {
            self.send_size();
        }
    }

    fn end_subnegotiation(&mut self) {
        match &self.subnegotiation[..] {
            [TERMINAL_TYPE, TYPE_SEND] if self.client.on.contains(&TERMINAL_TYPE) => {
                self.send_subnegotiation(TERMINAL_TYPE, &[&[TYPE_IS], TERMINAL_NAME].concat());
            }
            [COM_PORT, body @ ..] => self.reported.note(body),
            _ => {}
        }
    }

    fn send_subnegotiation(&mut self, option: u8, body: &[u8]) {
        self.outgoing.extend([IAC, SB, option]);
        for &byte in body {
            if byte == IAC {
                self.outgoing.push(IAC);
            }
            self.outgoing.push(byte);
        }
        self.outgoing.extend([IAC, SE]);
    }

    /// The bytes that carry `data`, and for each byte of `data` the offset at which its own bytes end.
    /// Outside binary mode, Enter is CR LF.
    pub fn encode(&self, data: &[u8]) -> (Vec<u8>, Vec<usize>) {
        let is_text = !self.client.on.contains(&BINARY);
        let mut follows_return = self.sent_return;
        let mut encoded = Vec::new();
        let mut ends = Vec::new();
        for (index, &byte) in data.iter().enumerate() {
            match byte {
                IAC => encoded.extend([IAC, IAC]),
                b'\r' if is_text && data.get(index + 1) == Some(&0) => encoded.extend(b"\r\0"),
                b'\r' if is_text => encoded.extend(b"\r\n"),
                b'\n' | 0 if is_text && follows_return => {}
                _ => encoded.push(byte),
            }
            follows_return = byte == b'\r';
            ends.push(encoded.len());
        }
        (encoded, ends)
    }

    /// This much of what was encoded has gone out.
    pub fn note_sent(&mut self, data: &[u8]) {
        if let Some(last) = data.last() {
            self.sent_return = *last == b'\r';
        }
    }

    pub fn size(&self) -> Size {
        self.size
    }

    pub fn resize(&mut self, size: Size) {
        self.size = size;
        if self.client.on.contains(&WINDOW_SIZE) {
            self.send_size();
        }
    }

    fn send_size(&mut self) {
        let sides = [self.size.columns, self.size.rows].map(u16::to_be_bytes);
        self.send_subnegotiation(WINDOW_SIZE, sides.as_flattened());
    }

    pub fn send_break(&mut self) {
        self.outgoing.extend([IAC, BREAK]);
    }

    /// A serial line carries any byte as it is, so this asks for binary mode too.
    pub fn offer_com_port(&mut self) {
        self.client.ask_for(COM_PORT, &mut self.outgoing);
        self.client.ask_for(BINARY, &mut self.outgoing);
        self.server.ask_for(BINARY, &mut self.outgoing);
    }

    /// None while an offer has had no answer.
    pub fn has_com_port(&self) -> Option<bool> {
        (!self.client.asked.contains(&COM_PORT)).then(|| self.client.on.contains(&COM_PORT))
    }

    pub fn send_command(&mut self, command: Command) {
        self.reported.0.remove(&command.setting);
        self.send_subnegotiation(COM_PORT, &command.body());
    }
}
