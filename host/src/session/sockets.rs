//! `wit/sockets.wit`.

use std::net::IpAddr;
use std::time::Duration;

use super::bindings::wit::sockets;
use super::state::{GuestResult, Session, check_length};
use super::streams::StreamRef;
use crate::calls::{Control, Lookup, MachineLookup, Nanos};

impl sockets::Host for Session {
    fn connect_within(
        &mut self,
        address: String,
        timeout: Option<Nanos>,
    ) -> GuestResult<StreamRef> {
        self.open_connection(&address, timeout.map(Duration::from_nanos))
    }

    fn addresses_of(&mut self, host: String) -> GuestResult<Vec<String>> {
        if let Err(refusal) = check_length("host's name", &host) {
            return self.reply(Err(refusal));
        }
        let found = self.look_up::<Vec<IpAddr>>(Lookup::Addresses(host))?;
        Ok(found.map(|addresses| addresses.iter().map(IpAddr::to_string).collect()))
    }

    fn port_of(&mut self, service: String, protocol: String) -> GuestResult<Option<u16>> {
        if let Err(refusal) =
            check_length("service's name", &service).and(check_length("protocol", &protocol))
        {
            return self.reply(Err(refusal));
        }
        self.look_up(Lookup::Machine(MachineLookup::Port { service, protocol }))
    }

    fn ends_of(&mut self, socket: StreamRef) -> GuestResult<(String, String)> {
        self.look_up(Lookup::Ends(self.id(&socket)?))
    }

    fn get_option(&mut self, socket: StreamRef, name: String) -> GuestResult<i32> {
        if let Err(refusal) = check_length("option's name", &name) {
            return self.reply(Err(refusal));
        }
        self.look_up(Lookup::SocketOption(self.id(&socket)?, name))
    }

    fn set_option(&mut self, socket: StreamRef, name: String, value: i32) -> GuestResult<()> {
        let checked = check_length("option's name", &name);
        self.control(
            &socket,
            checked.map(|()| Control::SocketOption(name, value)),
        )
    }
}
