//! `wit/terminals.wit`.

use super::bindings::wit::{terminals, types};
use super::state::{GuestResult, Session};
use super::streams::StreamRef;
use crate::calls::{Answer, Control, Lookup, Modes, Question, Request};

impl terminals::Host for Session {
    fn get_modes(&mut self, of: StreamRef) -> GuestResult<terminals::Modes> {
        let modes = match self.ask(&of, Question::Modes)? {
            Some(Answer::Modes(modes)) => Some(terminals::Modes {
                input: modes.input,
                output: modes.output,
                control: modes.control,
                local: modes.local,
                characters: modes.characters.into(),
            }),
            _ => None,
        };
        self.or_no_terminal(&of, modes)
    }

    fn set_modes(&mut self, of: StreamRef, modes: terminals::Modes) -> GuestResult<()> {
        let terminals::Modes {
            input,
            output,
            control,
            local,
            characters,
        } = modes;
        let characters = std::array::from_fn(|index| characters.get(index).copied().unwrap_or(0));
        self.control(
            &of,
            Ok(Control::Modes(Modes {
                input,
                output,
                control,
                local,
                characters,
            })),
        )
    }

    fn set_size(&mut self, of: StreamRef, size: types::Size) -> GuestResult<()> {
        self.control(&of, Ok(Control::Resize(size.into())))
    }

    fn discard(&mut self, of: StreamRef, input: bool, output: bool) -> GuestResult<()> {
        self.control(&of, Ok(Control::Discard { input, output }))
    }

    fn get_modem_lines(&mut self, of: StreamRef) -> GuestResult<u32> {
        self.look_up(Lookup::ModemLines(self.id(&of)?))
    }

    fn set_modem_lines(&mut self, of: StreamRef, on: u32, off: u32) -> GuestResult<()> {
        self.control(&of, Ok(Control::ModemLines { on, off }))
    }

    fn foreground_group(&mut self, of: StreamRef) -> GuestResult<u32> {
        self.look_up(Lookup::ForegroundGroup(self.id(&of)?))
    }

    fn open_pair(&mut self, size: types::Size) -> GuestResult<(StreamRef, StreamRef)> {
        self.open_both_ends(&Request::Terminal(size.into()))
    }
}
