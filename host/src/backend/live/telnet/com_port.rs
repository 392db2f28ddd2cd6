//! The commands of RFC 2217, and what the server has said of its serial line.

use std::collections::BTreeMap;

use crate::os::sys::serial::{FlowControl, Parity, SerialSettings};

const SET_BAUD: u8 = 1;
const SET_DATA_BITS: u8 = 2;
const SET_PARITY: u8 = 3;
const SET_STOP_BITS: u8 = 4;
const SET_CONTROL: u8 = 5;
const NOTIFY_MODEM_STATE: u8 = 7;
/// The server's code for a command is the client's plus this.
const FROM_SERVER: u8 = 100;

// The values of `SET_CONTROL`. The value after each one here is its opposite.
const BREAK_ON: u32 = 5;
const DTR_ON: u32 = 8;
const RTS_ON: u32 = 11;

// Linux's bits, as in the WIT.
const DTR: u32 = 0x002;
const RTS: u32 = 0x004;
/// CTS, DSR, RI and CD: each one's bit in a notification, and its bit on Linux.
const INPUT_LINES: [(u32, u32); 4] = [(0x10, 0x020), (0x20, 0x100), (0x40, 0x080), (0x80, 0x040)];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Setting {
    Baud,
    DataBits,
    Parity,
    StopBits,
    Flow,
    Break,
    Dtr,
    Rts,
    /// Only the server sends this.
    InputLines,
}

impl Setting {
    pub fn name(self) -> &'static str {
        match self {
            Self::Baud => "speed",
            Self::DataBits => "data bits",
            Self::Parity => "parity",
            Self::StopBits => "stop bits",
            Self::Flow => "flow control",
            Self::Break => "break",
            Self::Dtr => "DTR",
            Self::Rts => "RTS",
            Self::InputLines => "modem lines",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Command {
    pub setting: Setting,
    /// In the RFC's own numbering.
    pub value: u32,
}

impl Command {
    fn switch(setting: Setting, on_value: u32, on: bool) -> Self {
        let value = if on { on_value } else { on_value + 1 };
        Self { setting, value }
    }

    pub fn line_break(on: bool) -> Self {
        Self::switch(Setting::Break, BREAK_ON, on)
    }

    /// `on` and `off` have Linux's bits. Only DTR and RTS can be set.
    pub fn modem_lines(on: u32, off: u32) -> Vec<Self> {
        let mut commands = Vec::new();
        for (bit, setting, on_value) in [(DTR, Setting::Dtr, DTR_ON), (RTS, Setting::Rts, RTS_ON)] {
            if (on | off) & bit != 0 {
                commands.push(Self::switch(setting, on_value, off & bit == 0));
            }
        }
        commands
    }

    /// These change nothing, and have the server say how DTR and RTS stand.
    pub fn modem_line_queries() -> [Self; 2] {
        [(Setting::Dtr, DTR_ON), (Setting::Rts, RTS_ON)].map(|(setting, on_value)| Self {
            setting,
            value: on_value - 1,
        })
    }

    pub(super) fn body(self) -> Vec<u8> {
        let code = match self.setting {
            Setting::Baud => return [&[SET_BAUD][..], &self.value.to_be_bytes()].concat(),
            Setting::DataBits => SET_DATA_BITS,
            Setting::Parity => SET_PARITY,
            Setting::StopBits => SET_STOP_BITS,
            Setting::Flow | Setting::Break | Setting::Dtr | Setting::Rts => SET_CONTROL,
            Setting::InputLines => NOTIFY_MODEM_STATE,
        };
        vec![code, self.value as u8]
    }
}

pub(crate) fn settings_for(line: &SerialSettings) -> Vec<Command> {
    let parity = match line.parity {
        Parity::None => 1,
        Parity::Odd => 2,
        Parity::Even => 3,
    };
    let flow = match line.flow {
        FlowControl::None => 1,
        FlowControl::Software => 2,
        FlowControl::Hardware => 3,
    };
    let mut values = Vec::from_iter(line.baud.map(|baud| (Setting::Baud, baud)));
    values.extend([
        (Setting::DataBits, line.data_bits.into()),
        (Setting::Parity, parity),
        (Setting::StopBits, line.stop_bits.into()),
        (Setting::Flow, flow),
    ]);
    let command = |(setting, value)| Command { setting, value };
    values.into_iter().map(command).collect()
}

/// The server's last word on each setting. A command takes that word away, until the server answers.
#[derive(Default)]
pub(crate) struct Reported(pub(super) BTreeMap<Setting, u32>);

impl Reported {
    pub(super) fn note(&mut self, body: &[u8]) {
        let [code, value @ ..] = body else { return };
        let (setting, value) = match (code.wrapping_sub(FROM_SERVER), value) {
            (SET_BAUD, &[a, b, c, d]) => (Setting::Baud, u32::from_be_bytes([a, b, c, d])),
            (SET_DATA_BITS, &[value]) => (Setting::DataBits, value.into()),
            (SET_PARITY, &[value]) => (Setting::Parity, value.into()),
            (SET_STOP_BITS, &[value]) => (Setting::StopBits, value.into()),
            (SET_CONTROL, &[value @ 1..=3]) => (Setting::Flow, value.into()),
            (SET_CONTROL, &[value @ 5..=6]) => (Setting::Break, value.into()),
            (SET_CONTROL, &[value @ 8..=9]) => (Setting::Dtr, value.into()),
            (SET_CONTROL, &[value @ 11..=12]) => (Setting::Rts, value.into()),
            (NOTIFY_MODEM_STATE, &[value]) => (Setting::InputLines, value.into()),
            _ => return,
        };
        self.0.insert(setting, value);
    }

    pub fn get(&self, setting: Setting) -> Option<u32> {
        self.0.get(&setting).copied()
    }

    /// With Linux's bits. None until the server has told of both DTR and RTS.
    pub fn modem_lines(&self) -> Option<u32> {
        let mut lines = 0;
        for (bit, setting, on_value) in [(DTR, Setting::Dtr, DTR_ON), (RTS, Setting::Rts, RTS_ON)] {
            if self.get(setting)? == on_value {
                lines |= bit;
            }
        }
        let notified = self.get(Setting::InputLines).unwrap_or(0);
        for (theirs, ours) in INPUT_LINES {
            if notified & theirs != 0 {
                lines |= ours;
            }
        }
        Some(lines)
    }
}
