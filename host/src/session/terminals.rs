//! `wit/terminals.wit`.

use super::bindings::wit::{terminals, types};
use super::state::{GuestResult, Session};
use super::streams::StreamRef;
use crate::calls::{Control, Modes, Question, Request, Size};

impl terminals::Host for Session {
    fn get_modes(&mut self, of: StreamRef) -> GuestResult<terminals::Modes> {
        let modes = self.ask(&of, Question::Modes)?.modes.map(
            |Modes {
                 input,
                 output,
                 control,
                 local,
                 characters,
             }| {
                terminals::Modes {
                    input,
                    output,
                    control,
                    local,
                    characters: characters.into(),
                }
            },
        );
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
        self.control(
            &of,
            Size::from(size).checked_or_unknown().map(Control::Resize),
        )
    }

    fn open_pair(&mut self, size: types::Size) -> GuestResult<(StreamRef, StreamRef)> {
        match Size::from(size).checked_or_unknown() {
            Ok(size) => self.open_both_ends(&Request::Terminal(size)),
            Err(refusal) => self.reply(Err(refusal)),
        }
    }
}
