//! `wit/user.wit`.

use wasmtime::Result;

use super::bindings::wit::user;
use super::processes::signal_named;
use super::state::{GuestResult, Session};
use super::streams::StreamRef;
use crate::calls::{Control, Request};

impl user::Host for Session {
    fn input(&mut self) -> GuestResult<StreamRef> {
        self.open_resource(&Request::UserInput)
    }

    fn terminal(&mut self) -> GuestResult<StreamRef> {
        self.open_resource(&Request::UserTerminal)
    }

    fn has_screen(&mut self) -> Result<bool> {
        Ok(self.invocation.has_screen)
    }

    fn pass_controls(&mut self) -> Result<()> {
        if self.permissions.interact {
            self.console.pass_controls();
        }
        Ok(())
    }

    fn signals(&mut self) -> GuestResult<StreamRef> {
        self.open_resource(&Request::Signals)
    }

    fn handle_signal(&mut self, signals: StreamRef, name: String, on: bool) -> GuestResult<()> {
        self.control(
            &signals,
            signal_named(&name).map(|name| Control::HandleSignal(name.into(), on)),
        )
    }
}
