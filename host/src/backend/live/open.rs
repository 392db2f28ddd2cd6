//! Opens each kind of stream, if the grants allow it.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::net::SocketAddr;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Arc;

use nix::fcntl::{FcntlArg, OFlag, fcntl};

use super::by_path::{self, Access};
use super::connect::connect;
use super::lookup;
use super::pairs;
use super::program::check_signal;
use super::reactor::Reactor;
use super::relay::Relay;
use super::start::{Redirects, start};
use super::stream::{Kind, Role, Stream, WriteEnd};
use super::user;
use crate::access::confine::Confinement;
use crate::access::given_stream::{Given, Origin};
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
    /// Until the script asks for it.
    given: Option<Given>,
    /// The second of a pair, from the opening of the first until its own.
    far_end: Option<Stream>,
}

impl Opener {
    pub fn new(given: Option<Given>, permissions: Arc<Permissions>) -> Result<Self, Error> {
        let confinement = permissions
            .confine
            .then(|| Confinement::new(permissions.clone()))
            .transpose()?;
        Ok(Self {
            permissions,
            confinement,
            given,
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
            Request::Given(size) => self.open_given(reactor, size),
            Request::Spawn(command) => {
                for name in &command.ignored_signals {
                    check_signal(name)?;
                }
                let mut stream =
                    self.start(reactor, &self.permissions.launch(command)?, Some(command))?;
                let may_be_left = self.permissions.all || self.permissions.keep_background;
                if let Some(program) = &mut stream.program {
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
            Request::Signals => Ok(Stream {
                role: Role::Signals,
                ..Stream::in_memory("signals".into())
            }),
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
                Ok(Stream {
                    role: Role::Keyboard,
                    ..Stream::in_memory("the keyboard".into())
                })
            }
        }
    }

    fn open_given(&mut self, reactor: &mut Reactor, size: Size) -> Result<Stream, CallError> {
        let missing =
            "the script needs a stream: add -- COMMAND, --input, --connect, --fd or --device";
        let given = self
            .given
            .take()
            .ok_or_else(|| Refusal::invalid("no-stream", missing))?;
        if let Some(path) = &given.path
            && given.was_replaced()
        {
            return Err(Refusal::io(
                format!("open {}", path.display()),
                &io::Error::other("it was replaced after the run began"),
            )
            .into());
        }
        let opened = match given.origin {
            Origin::Command { argv, pipes } => {
                let launch =
                    self.permissions
                        .launch_given(given.path, argv, (!pipes).then_some(size))?;
                return self.start(reactor, &launch, None);
            }
            Origin::Connect { address, name } => {
                return connect(reactor, &address, name, Some(CONNECT_TIMEOUT));
            }
            Origin::Unavailable(why) => {
                return Err(Refusal::new(FailureKind::Closed, "bad-fd", why).into());
            }
            Origin::Bytes(bytes) => {
                let mut stream = Stream {
                    kind: Kind::Canned,
                    ..Stream::in_memory("the canned input".into())
                };
                stream.inbox.push(&reactor.secrets, &bytes);
                stream.inbox.end(&reactor.secrets);
                return Ok(stream);
            }
            Origin::File(path) => {
                open_input(&path).map_err(|error| (path.display().to_string(), error))
            }
            Origin::Device { path, settings } => {
                open_device(&path, &settings).map_err(|error| (path.display().to_string(), error))
            }
            Origin::Stdin => {
                let adopted = io::stdin()
                    .as_fd()
                    .try_clone_to_owned()
                    .and_then(|fd| adopt("standard input".into(), fd, WriteEnd::Discard));
                adopted.map_err(|error| ("standard input".into(), error))
            }
            Origin::Fds { read, write } => {
                let name = format!("fd {}", read.as_raw_fd());
                let writer = write.map(File::from).map_or(Ok(WriteEnd::Same), |file| {
                    kind_of(&file).map(|kind| WriteEnd::Own(file, kind))
                });
                writer
                    .and_then(|writer| adopt(name.clone(), read, writer))
                    .map_err(|error| (name, error))
            }
        };
        Ok(opened.map_err(|(name, error)| Refusal::io(format!("open {name}"), &error))?)
    }

    fn start(
        &mut self,
        reactor: &mut Reactor,
        launch: &Launch,
        command: Option<&Command>,
    ) -> Result<Stream, CallError> {
        if let Some(confinement) = self
            .confinement
            .as_mut()
            .filter(|confinement| confinement.endpoints.is_none())
        {
            let mut endpoints = Vec::new();
            for address in &self.permissions.addresses {
                if let Address::Tcp(host, port) = address {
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

fn kind_of(file: &File) -> io::Result<Kind> {
    let file_type = file.metadata()?.file_type();
    Ok(match () {
        _ if file_type.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        _ if file_type.is_file() => Kind::Canned,
        _ if file_type.is_socket() => Kind::Socket,
        _ if file.is_terminal() && terminal::is_master(file.as_fd()) => Kind::Master,
        _ if file.is_terminal() => Kind::Serial,
        _ => Kind::Other,
    })
}

fn adopt(name: String, fd: OwnedFd, writer: WriteEnd) -> io::Result<Stream> {
    let file = File::from(fd);
    if OFlag::from_bits_retain(fcntl(&file, FcntlArg::F_GETFL)?) & OFlag::O_ACCMODE
        == OFlag::O_WRONLY
    {
        return Err(io::Error::other("it is not open for reading"));
    }
    let (kind, restore) = (kind_of(&file)?, terminal::Restore::save(file.as_fd()));
    let writer = if kind == Kind::Canned && matches!(writer, WriteEnd::Same) {
        WriteEnd::Discard
    } else {
        writer
    };
    Ok(Stream {
        is_borrowed: true,
        restore: restore.filter(|_| kind == Kind::Serial),
        ..Stream::new(name, file, kind, writer)
    })
}

/// Without blocking, as a FIFO may have no writer yet.
fn open_input(path: &Path) -> io::Result<Stream> {
    let file = File::options()
        .read(true)
        .custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY)
        .open(path)?;
    adopt(path.display().to_string(), file.into(), WriteEnd::Discard)
}

fn open_device(path: &Path, settings: &SerialSettings) -> io::Result<Stream> {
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
    let serial = Some(SerialLine::take(&file, path, settings)?);
    Ok(Stream {
        serial,
        ..Stream::new(
            path.display().to_string(),
            file,
            Kind::Serial,
            WriteEnd::Same,
        )
    })
}
