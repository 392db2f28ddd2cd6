//! Opens each kind of stream, if the grants allow it.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::{Arc, PoisonError};

use nix::fcntl::{FcntlArg, OFlag, fcntl};

use super::bridge::bridge;
use super::by_path::{self, Access};
use super::connect::{connect, set_up_telnet};
use super::lookup;
use super::pairs;
use super::parked::Parked;
use super::program::check_signal;
use super::reactor::Reactor;
use super::relay::Relay;
use super::start::{Redirects, start};
use super::stream::{Child, Descriptor, Endpoint, Ends, Role, Stream, Streams, Writes};
use super::user;
use crate::access::confine::Confinement;
use crate::access::given_stream::{Given, Handed, Kept, KeptStream, Loan, Origin};
use crate::access::{Address, Permissions};
use crate::base::error::Error;
use crate::calls::*;
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::{CallError, Refusal};
use crate::os::sys::serial::{self, SerialLine, SerialSettings};
use crate::os::sys::spawn::Launch;
use crate::os::sys::terminal;

pub(super) struct Opener {
    pub permissions: Arc<Permissions>,
    confinement: Option<Confinement>,
    /// Each until the script asks for it.
    handed: Handed,
    /// The connection that each borrowed stream goes back to.
    loans: BTreeMap<StreamId, Loan<Kept>>,
    /// The second of a pair, from the opening of the first until its own.
    far_end: Option<Stream>,
}

impl Opener {
    pub fn new(handed: Handed, permissions: Arc<Permissions>) -> Result<Self, Error> {
        let confinement = permissions
            .confine
            .then(|| Confinement::new(permissions.clone()))
            .transpose()?;
        Ok(Self {
            permissions,
            confinement,
            handed,
            loans: BTreeMap::new(),
            far_end: None,
        })
    }

    pub fn open(
        &mut self,
        reactor: &mut Reactor,
        id: StreamId,
        request: &Request,
    ) -> Result<Stream, CallError> {
        match *request {
            Request::Given(size) => self.open_handed(reactor, id, None, size),
            Request::Named(name, size) => self.open_handed(reactor, id, Some(name), size),
            Request::Spawn(command) => {
                for name in &command.ignored_signals {
                    check_signal(name)?;
                }
                let mut stream =
                    self.start(reactor, &self.permissions.launch(command)?, Some(command))?;
                let may_be_left = self.permissions.all || self.permissions.keep_background;
                if let Some(Child {
                    program: Some(program),
                    ..
                }) = stream.child_mut()
                {
                    program.is_left_running = command.is_left_running && may_be_left;
                }
                Ok(stream)
            }
            Request::Pipe => self.first_of(pairs::pipe(id), "a pipe"),
            Request::Terminal(size) => self.first_of(pairs::terminal(id, size), "a terminal"),
            Request::FarEnd => Ok(self
                .far_end
                .take()
                .ok_or_else(|| Refusal::closed("the other end has gone"))?),
            Request::UserInput => Ok(user::input(&self.permissions)?),
            Request::UserTerminal => Ok(user::terminal(&self.permissions)?),
            Request::Signals => Ok(in_memory("signals", Role::Signals)),
            Request::Path {
                path,
                name,
                read,
                write,
                waits,
            } => by_path::open(reactor, path, name, Access { read, write, waits }),
            Request::Connect {
                address: asked,
                timeout,
            } => {
                let address = Address::parse(asked)
                    .map_err(|cause| Refusal::invalid("bad-address", cause))?
                    .resolved();
                self.permissions.check_address(&address, asked)?;
                connect(reactor, &address, asked.into(), timeout)
            }
            Request::Interact {
                target,
                unseen,
                escape,
            } => {
                self.permissions
                    .check_interact("handing a program to the user")?;
                if reactor.relay.is_some() {
                    return Err(Refusal::invalid(
                        "already-interacting",
                        "the user has a stream already",
                    )
                    .into());
                }
                let handle = reactor.handle.clone();
                let relay =
                    Relay::begin(target, id, reactor.stream(target), unseen, escape, handle);
                let relay = reactor.relay.insert(
                    relay.map_err(|error| Refusal::io("take the terminal".into(), &error))?,
                );
                relay.show(&mut reactor.streams)?;
                Ok(in_memory("the keyboard", Role::Keyboard))
            }
        }
    }

    pub fn is_borrowed(&self, id: StreamId) -> bool {
        self.loans.contains_key(&id)
    }

    /// Takes the borrowed streams out of `streams`, and ends every loan.
    pub fn give_back(&mut self, streams: &mut Streams) {
        self.handed = Handed::default();
        for (id, mut loan) in std::mem::take(&mut self.loans) {
            if let Some(stream) = streams.remove(&id) {
                loan.item.stream = KeptStream::Open(Parked::wrap(stream));
            }
            // This puts it back on its shelf.
            drop(loan);
        }
    }

    fn open_handed(
        &mut self,
        reactor: &mut Reactor,
        id: StreamId,
        name: Option<&str>,
        size: Size,
    ) -> Result<Stream, CallError> {
        let missing =
            "the script needs a stream: add -- COMMAND, --input, --connect, --fd or --device";
        match self.handed.take(name) {
            Some(given) => self.open_given(reactor, id, given, size),
            None => Err(Refusal::invalid("no-stream", missing).into()),
        }
    }

    fn open_borrowed(
        &mut self,
        reactor: &mut Reactor,
        id: StreamId,
        mut loan: Loan<Kept>,
        size: Size,
    ) -> Result<Stream, CallError> {
        let gone = || {
            Refusal::closed("an earlier run was stopped while it was opening the connection").into()
        };
        let opened = match std::mem::take(&mut loan.item.stream) {
            KeptStream::Unopened(given) => self.open_given(reactor, id, *given, size),
            KeptStream::Open(parked) => Parked::unwrap(parked).ok_or_else(gone),
            KeptStream::Failed(refusal) => Err(refusal.into()),
            KeptStream::Absent => Err(gone()),
        };
        match &opened {
            Ok(_) => _ = self.loans.insert(id, loan),
            Err(CallError::Refused(refusal)) => {
                loan.item.stream = KeptStream::Failed(refusal.clone())
            }
            Err(CallError::Stopped(_)) => {}
        }
        opened
    }

    fn open_given(
        &mut self,
        reactor: &mut Reactor,
        id: StreamId,
        given: Given,
        size: Size,
    ) -> Result<Stream, CallError> {
        if let Some(path) = &given.path
            && given.was_replaced()
        {
            return Err(Refusal::io(
                format!("open {}", path.display()),
                &io::Error::other("it was replaced after the run began"),
            )
            .into());
        }
        let (name, ends) = match given.origin {
            Origin::Command(command) => {
                let launch = self.permissions.launch_given(given.path, command, size)?;
                return self.start(reactor, &launch, None);
            }
            Origin::Connect {
                address,
                name,
                serial,
            } => {
                let stream = connect(reactor, &address, name, Some(CONNECT_TIMEOUT))?;
                return set_up_telnet(reactor, stream, size, serial.as_ref());
            }
            Origin::Borrowed(loan) => return self.open_borrowed(reactor, id, loan, size),
            Origin::Connection(_) => {
                return Err(Refusal::closed("the connection was not borrowed").into());
            }
            Origin::Own(own) => {
                let (reader, writer) = own.0.into_inner().unwrap_or_else(PoisonError::into_inner);
                let ends = bridge(reader, writer).and_then(|socket| adopt_both(socket, None));
                ("the application's stream".into(), ends)
            }
            Origin::Unavailable(why) => {
                return Err(Refusal::new(FailureKind::Closed, "bad-fd", why).into());
            }
            Origin::Bytes(bytes) => {
                let ends = Ends::Memory { is_canned: true };
                let mut stream = Stream::new("the canned input".into(), ends, Role::Outside);
                stream.inbox.push(&reactor.secrets, &bytes);
                stream.inbox.end(&reactor.secrets);
                return Ok(stream);
            }
            Origin::File(path) => (path.display().to_string(), open_input(&path)),
            Origin::Device { path, settings } => {
                (path.display().to_string(), open_device(&path, &settings))
            }
            Origin::Stdin => {
                let input = io::stdin().as_fd().try_clone_to_owned();
                ("standard input".into(), input.and_then(only_read))
            }
            Origin::Fds { read, write } => {
                (format!("fd {}", read.as_raw_fd()), adopt_both(read, write))
            }
        };
        let ends = ends.map_err(|error| Refusal::io(format!("open {name}"), &error))?;
        Ok(Stream::new(name, ends, Role::Outside))
    }

    fn start(
        &mut self,
        reactor: &mut Reactor,
        launch: &Launch,
        command: Option<&Command>,
    ) -> Result<Stream, CallError> {
        if let Some(confinement) = &mut self.confinement
            && confinement.endpoints.is_none()
        {
            let mut endpoints = Vec::new();
            for address in &self.permissions.addresses {
                if let Address::Tcp(host, port) | Address::Telnet(host, port) = address {
                    let numbers = lookup::addresses_of(reactor, host, None)?.unwrap_or_default();
                    endpoints.extend(
                        numbers
                            .into_iter()
                            .map(|number| SocketAddr::new(number, *port)),
                    );
                }
            }
            confinement.endpoints = Some(endpoints);
        }
        let name = launch.argv[0].to_string_lossy().into_owned();
        let redirects = command
            .map(|command| Redirects::of(command, reactor, &self.permissions))
            .transpose()?;
        Ok(start(
            name.clone(),
            launch,
            redirects.unwrap_or_default(),
            self.confinement.as_ref(),
        )
        .map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Refusal::new(
                FailureKind::NotFound,
                "",
                format!("the program {name}, or its interpreter, was not found"),
            ),
            _ => Refusal::io(format!("start {name}"), &error),
        })?)
    }

    fn first_of(&mut self, pair: io::Result<[Stream; 2]>, what: &str) -> Result<Stream, CallError> {
        let [near, far] = pair.map_err(|error| Refusal::io(format!("make {what}"), &error))?;
        self.far_end = Some(far);
        Ok(near)
    }
}

fn in_memory(name: &str, role: Role) -> Stream {
    Stream::new(name.into(), Ends::Memory { is_canned: false }, role)
}

/// A descriptor that was handed over for reading. A terminal gets its settings back in the end.
fn adopt_reader(fd: OwnedFd) -> io::Result<Endpoint> {
    let flags = OFlag::from_bits_retain(fcntl(&fd, FcntlArg::F_GETFL)?);
    if flags & OFlag::O_ACCMODE == OFlag::O_WRONLY {
        return Err(io::Error::other("it is not open for reading"));
    }
    let mut endpoint = Endpoint::of(Descriptor::shared(fd))?;
    if let Endpoint::Terminal(descriptor, restore) = &mut endpoint {
        *restore = terminal::Restore::save(descriptor.as_fd());
    }
    Ok(endpoint)
}

fn only_read(fd: OwnedFd) -> io::Result<Ends> {
    Ok(Ends::ReadOnly(adopt_reader(fd)?, Writes::Discarded))
}

fn adopt_both(read: OwnedFd, write: Option<OwnedFd>) -> io::Result<Ends> {
    Ok(match (adopt_reader(read)?, write) {
        (reader, Some(write)) => Ends::Separate {
            reader,
            writer: Endpoint::of(Descriptor::shared(write))?,
        },
        (file @ Endpoint::File(_), None) => Ends::ReadOnly(file, Writes::Discarded),
        (both, None) => Ends::Duplex(both),
    })
}

/// Without blocking, as a FIFO may have no writer yet.
fn open_input(path: &Path) -> io::Result<Ends> {
    let file = File::options()
        .read(true)
        .custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY)
        .open(path)?;
    only_read(file.into())
}

fn open_device(path: &Path, settings: &SerialSettings) -> io::Result<Ends> {
    let opened = File::options()
        .read(true)
        .write(true)
        .custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY)
        .open(path);
    let file = opened.map_err(|error| {
        if error.kind() == io::ErrorKind::ResourceBusy {
            serial::in_use()
        } else {
            error
        }
    })?;
    let line = SerialLine::take(&file, path, settings)?;
    Ok(Ends::Duplex(Endpoint::Serial(Descriptor::own(file), line)))
}
