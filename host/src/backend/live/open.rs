//! Opens each kind of stream, if the grants allow it.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Arc;

use nix::fcntl::{FcntlArg, OFlag, fcntl};

use super::connect::connect;
use super::lookup::look_up;
use super::program::Program;
use super::reactor::Reactor;
use super::relay::Relay;
use super::stream::{Kind, Stream, WriteEnd};
use super::terminfo;
use crate::access::{Address, Permissions};
use crate::confine::{Confinement, Supervisor};
use crate::error::Error;
use crate::outcome::FailureKind;
use crate::refusal::{CallError, Refusal};
use crate::source::{Given, Origin};
use crate::sys::serial::{self, SerialLine, SerialSettings};
use crate::sys::spawn::Launch;
use crate::sys::{self, terminal};
use crate::values::*;

pub(super) struct Opener {
    permissions: Arc<Permissions>,
    confinement: Option<Confinement>,
    /// Until the script asks for it.
    given: Option<Given>,
}

impl Opener {
    pub fn new(given: Option<Given>, permissions: Arc<Permissions>) -> Result<Self, Error> {
        let confinement = permissions.confine.then(|| Confinement::new(permissions.clone())).transpose()?;
        Ok(Self { permissions, confinement, given })
    }

    pub fn open(&mut self, reactor: &mut Reactor, id: StreamId, request: &Request) -> Result<Stream, CallError> {
        match *request {
            Request::Given(size) => self.open_given(reactor, size),
            Request::Spawn(command) => self.start(reactor, &self.permissions.launch(command)?),
            Request::Connect(asked) => {
                let address = Address::parse(asked).map_err(|cause| Refusal::invalid("bad-address", cause))?.resolved();
                self.permissions.check_address(&address, asked)?;
                connect(reactor, &address, asked.into())
            }
            Request::Interact { target, unseen, escape } => {
                if !self.permissions.interact {
                    return Err(Refusal::denied(
                        "interact",
                        "handing a program to the user".into(),
                        "--allow-interact".into(),
                    )
                    .into());
                }
                self.permissions.note(|used| used.interact = true);
                if reactor.relay.is_some() {
                    return Err(Refusal::invalid("already-interacting", "the user has a stream already").into());
                }
                let handle = reactor.handle.clone();
                let relay = Relay::begin(target, id, reactor.stream(target), unseen, escape, handle);
                let relay =
                    reactor.relay.insert(relay.map_err(|error| Refusal::io("take the terminal".into(), &error))?);
                relay.show(&mut reactor.streams)?;
                Ok(Stream::in_memory("the keyboard".into()))
            }
        }
    }

    fn open_given(&mut self, reactor: &mut Reactor, size: Size) -> Result<Stream, CallError> {
        let missing = "the script needs a stream: add -- COMMAND, --input, --connect, --fd or --device";
        let given = self.given.take().ok_or_else(|| Refusal::invalid("no-stream", missing))?;
        if let Some(path) = given.path.as_ref().filter(|_| given.was_replaced()) {
            return Err(Refusal::io(
                format!("open {}", path.display()),
                &io::Error::other("it was replaced after the run began"),
            )
            .into());
        }
        let opened = match given.origin {
            Origin::Command { argv, pipes } => {
                let launch = self.permissions.launch_given(given.path, argv, (!pipes).then_some(size))?;
                return self.start(reactor, &launch);
            }
            Origin::Connect { address, name } => return connect(reactor, &address, name),
            Origin::Unavailable(why) => return Err(Refusal::new(FailureKind::Closed, "bad-fd", why).into()),
            Origin::Bytes(bytes) => {
                let mut stream = Stream { kind: Kind::Canned, ..Stream::in_memory("the canned input".into()) };
                stream.inbox.push(&reactor.secrets, &bytes);
                stream.inbox.end(&reactor.secrets);
                return Ok(stream);
            }
            Origin::File(path) => open_input(&path).map_err(|error| (path.display().to_string(), error)),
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
                let writer = write
                    .map(File::from)
                    .map_or(Ok(WriteEnd::Same), |file| kind_of(&file).map(|kind| WriteEnd::Own(file, kind)));
                writer.and_then(|writer| adopt(name.clone(), read, writer)).map_err(|error| (name, error))
            }
        };
        Ok(opened.map_err(|(name, error)| Refusal::io(format!("open {name}"), &error))?)
    }

    fn start(&mut self, reactor: &mut Reactor, launch: &Launch) -> Result<Stream, CallError> {
        if let Some(confinement) = self.confinement.as_mut().filter(|confinement| confinement.endpoints.is_none()) {
            let mut endpoints = Vec::new();
            for address in &self.permissions.addresses {
                if let Address::Tcp(host, port) = address {
                    endpoints.extend(look_up(reactor, host, *port)?.unwrap_or_default());
                }
            }
            confinement.endpoints = Some(endpoints);
        }
        let name = launch.argv[0].to_string_lossy().into_owned();
        Ok(self.start_program(name.clone(), launch).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Refusal::new(
                FailureKind::NotFound,
                "",
                format!("the program {name}, or its interpreter, was not found"),
            ),
            _ => Refusal::io(format!("start {name}"), &error),
        })?)
    }

    fn start_program(&self, name: String, launch: &Launch) -> io::Result<Stream> {
        let (stream, input, output): (Stream, OwnedFd, Option<OwnedFd>) = if let Some(size) = launch.terminal {
            let (master, slave) = terminal::open_pair(size)?;
            (Stream::new(name, master, Kind::Master, WriteEnd::Same), slave.into(), None)
        } else {
            let ((input, to_child), (from_child, output)) = (io::pipe()?, io::pipe()?);
            sys::set_nonblocking(to_child.as_fd(), true)?;
            sys::set_nonblocking(from_child.as_fd(), true)?;
            let writer = WriteEnd::Own(OwnedFd::from(to_child).into(), Kind::Other);
            (
                Stream::new(name, OwnedFd::from(from_child).into(), Kind::Other, writer),
                input.into(),
                Some(output.into()),
            )
        };
        let own_terminal = launch.terminal.map(|_| input.as_fd());
        let restrictions = self
            .confinement
            .as_ref()
            .map(|confinement| confinement.restrictions(&launch.path, own_terminal))
            .transpose()?;
        let spawned =
            sys::spawn::spawn(launch, input.as_fd(), output.as_ref().unwrap_or(&input).as_fd(), restrictions.as_ref())?;
        // With no supervisor the calls that it would allow fail, which is the safe way round.
        let supervisor = self
            .confinement
            .as_ref()
            .zip(spawned.listener)
            .and_then(|(confinement, fd)| Supervisor::start(confinement, fd).ok());
        let term = launch.environment.iter().find(|(name, _)| name == "TERM" && launch.terminal.is_some());
        let keys = term.and_then(|(_, term)| term.to_str()).map(terminfo::keys_of).unwrap_or_default();
        Ok(Stream { program: Some(Program::new(spawned.pid, supervisor)), keys, ..stream })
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
    if OFlag::from_bits_retain(fcntl(&file, FcntlArg::F_GETFL)?) & OFlag::O_ACCMODE == OFlag::O_WRONLY {
        return Err(io::Error::other("it is not open for reading"));
    }
    let (kind, restore) = (kind_of(&file)?, terminal::Restore::save(file.as_fd()));
    let writer = if kind == Kind::Canned && matches!(writer, WriteEnd::Same) { WriteEnd::Discard } else { writer };
    Ok(Stream {
        is_borrowed: true,
        restore: restore.filter(|_| kind == Kind::Serial),
        ..Stream::new(name, file, kind, writer)
    })
}

/// Without blocking, as a FIFO may have no writer yet.
fn open_input(path: &Path) -> io::Result<Stream> {
    let file = File::options().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path)?;
    adopt(path.display().to_string(), file.into(), WriteEnd::Discard)
}

fn open_device(path: &Path, settings: &SerialSettings) -> io::Result<Stream> {
    let opened = File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path);
    let file =
        opened.map_err(|error| if error.kind() == io::ErrorKind::ResourceBusy { serial::in_use() } else { error })?;
    let serial = Some(SerialLine::take(&file, path, settings)?);
    Ok(Stream { serial, ..Stream::new(path.display().to_string(), file, Kind::Serial, WriteEnd::Same) })
}
