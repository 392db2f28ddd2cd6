//! Gives each new stream its route, and judges what a new program is given as its input.

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::sys::stat::{fstat, stat};

use super::lane::{EndKind, Lane, LooseEnd, Route};
use super::state::{Guard, Mode};
use super::writing::PROGRAMS_END;
use crate::access::Address;
use crate::access::sending::{Action, Destination, Input};
use crate::backend::interface::Backend;
use crate::calls::{Command, Redirect, Request, StreamId, StreamInfo};
use crate::ending::outcome::FailureKind;
use crate::ending::refusal::{CallError, Refusal};

impl Guard {
    pub(super) fn open_with_route(
        &mut self,
        request: &Request,
    ) -> Result<(StreamId, StreamInfo), CallError> {
        self.check_request(request)?;
        let (id, info) = self.live.open(request)?;
        match request {
            Request::Given(_) => self.route_given(id, &info, Destination::GIVEN)?,
            Request::Named(name, _) => self.route_given(id, &info, name)?,
            Request::Spawn(command) => self.route_program(id, &info, command),
            Request::Connect { address, .. } => {
                let parsed = Address::parse(address).map(Address::resolved);
                let mut to = Destination::named(address);
                to.names.extend(parsed.map(|address| address.to_string()));
                self.add_lane(id, to, Some(id));
            }
            Request::Path { path, .. } => {
                // By its real path alone, as a script could give any device any name with a link.
                let real = path.canonicalize().unwrap_or_else(|_| path.into());
                self.add_lane(id, Destination::named(&real.to_string_lossy()), Some(id));
            }
            Request::Pipe => self.route_pair(id, EndKind::PipeReader, EndKind::PipeWriter),
            Request::Terminal(_) => self.route_pair(id, EndKind::Terminal, EndKind::Terminal),
            Request::FarEnd => {}
            Request::UserInput | Request::UserTerminal => _ = self.routes.insert(id, Route::User),
            Request::Interact { .. } | Request::Signals => {
                self.routes.insert(id, Route::Nowhere);
            }
        }
        Ok((id, info))
    }

    fn check_request(&mut self, request: &Request) -> Result<(), Refusal> {
        match request {
            Request::Spawn(command) if self.has_unseen_input(command) => {
                let input = Input::Action(Action::Redirect);
                self.permit_at_no_prompt(&destination_of(command), &input)
            }
            Request::Interact { target, .. } => {
                if self.mode == Mode::Enforcing && matches!(self.route(*target), Route::ProgramsEnd)
                {
                    return Err(Refusal::new(FailureKind::Denied, "send", PROGRAMS_END));
                }
                self.taint(*target);
                Ok(())
            }
            Request::Spawn(_)
            | Request::Given(_)
            | Request::Named(..)
            | Request::Connect { .. }
            | Request::Path { .. }
            | Request::Pipe
            | Request::Terminal(_)
            | Request::FarEnd
            | Request::UserInput
            | Request::UserTerminal
            | Request::Signals => Ok(()),
        }
    }

    /// Whether the program would be joined to anything but the user, or a fresh pipe or terminal of its own.
    fn has_unseen_input(&mut self, command: &Command) -> bool {
        command.redirects.iter().any(|(number, to)| match to {
            Redirect::File(file) => {
                !matches!(number, 1 | 2) && can_be_read(file) && !is_null(file.as_fd())
            }
            Redirect::Stream(id) => match self.route(*id) {
                Route::Loose(end) => end.is_tainted,
                Route::User => {
                    !self.permissions.interact && !self.descriptor(*id).is_some_and(is_null)
                }
                Route::Nowhere | Route::ProgramsEnd | Route::Gated => true,
            },
        })
    }

    fn route_given(&mut self, id: StreamId, info: &StreamInfo, name: &str) -> Result<(), Refusal> {
        let (kind, mut to) = match info.pid {
            Some(_) => ("program", Destination::program(&info.name)),
            None if Address::parse(&info.name).is_ok() => {
                ("address", Destination::named(&info.name))
            }
            None => ("file", Destination::named(&info.name)),
        };
        to.names.push(name.into());
        if self.discards_writes(id) {
            self.routes.insert(id, Route::Nowhere);
        } else {
            let lane = self.add_lane(id, to, Some(id));
            lane.pid = info.pid;
            lane.input = Some(id);
        }
        let audit = &self.permissions.audit;
        audit.allowed(kind, &info.name, &"the operator")
    }

    /// The far end will have the next number.
    fn route_pair(&mut self, near: StreamId, near_kind: EndKind, far_kind: EndKind) {
        let far = near + 1;
        for (id, other, kind) in [(near, far, near_kind), (far, near, far_kind)] {
            let end = LooseEnd {
                other,
                kind,
                is_tainted: false,
            };
            self.routes.insert(id, Route::Loose(end));
        }
    }

    fn route_program(&mut self, id: StreamId, info: &StreamInfo, command: &Command) {
        let to = destination_of(command);
        let scripts_end_of = |number| match command.redirects.get(&number) {
            None => Some(id),
            Some(Redirect::Stream(end)) => match self.route(*end) {
                Route::Loose(end) => Some(end.other),
                Route::Nowhere | Route::User | Route::ProgramsEnd | Route::Gated => None,
            },
            Some(Redirect::File(_)) => None,
        };
        let input = scripts_end_of(0);
        let output = scripts_end_of(1);
        for redirect in command.redirects.values() {
            if let Redirect::Stream(given) = redirect
                && let Route::Loose(end) = self.route(*given)
            {
                self.attach(*given, end, &to, output);
            }
        }
        let lane = self.add_lane(id, to, output);
        lane.pid = info.pid;
        lane.input = input;
    }

    /// A program now has the end `given`.
    fn attach(
        &mut self,
        given: StreamId,
        end: LooseEnd,
        to: &Destination,
        output: Option<StreamId>,
    ) {
        self.routes.insert(given, Route::ProgramsEnd);
        if self.mode == Mode::Enforcing {
            self.unwatch(given);
        }
        if !self.routes.contains_key(&end.other) {
            return;
        }
        match end.kind {
            EndKind::PipeWriter => _ = self.routes.insert(end.other, Route::Nowhere),
            EndKind::PipeReader => _ = self.add_lane(end.other, to.clone(), output),
            EndKind::Terminal => {
                let lane = self.add_lane(end.other, to.clone(), Some(end.other));
                lane.far_end = Some(given);
            }
        }
    }

    fn add_lane(&mut self, id: StreamId, to: Destination, output: Option<StreamId>) -> &mut Lane {
        if let Some(output) = output {
            self.tap(output);
        }
        self.routes.insert(id, Route::Gated);
        let lane = Lane::new(to, self.line_endings(id), output);
        self.lanes.entry(id).insert_entry(lane).into_mut()
    }

    /// The script's end of the terminal whose far end this is.
    pub(super) fn other_end(&self, far_end: StreamId) -> Option<StreamId> {
        let mut lanes = self.lanes.iter();
        let (id, _) = lanes.find(|(_, lane)| lane.far_end == Some(far_end))?;
        Some(*id)
    }
}

fn destination_of(command: &Command) -> Destination {
    Destination::program(command.argv.first().map_or("", String::as_str))
}

fn can_be_read(file: &File) -> bool {
    let flags = fcntl(file, FcntlArg::F_GETFL).map(OFlag::from_bits_retain);
    !flags.is_ok_and(|flags| flags & OFlag::O_ACCMODE == OFlag::O_WRONLY)
}

fn is_null(file: BorrowedFd<'_>) -> bool {
    match (fstat(file), stat("/dev/null")) {
        (Ok(own), Ok(null)) => own.st_rdev == null.st_rdev && own.st_mode == null.st_mode,
        _ => false,
    }
}
