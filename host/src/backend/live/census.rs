//! Counts streams against their limit.
//!
//! A program counts as one, with the pipes and the terminal that the script made for its 0, 1 and 2. It counts
//! as none once it has ended and its output has been read.

use std::collections::BTreeSet;
use std::os::fd::AsFd;

use super::reactor::Reactor;
use super::stream::{Role, Stream, Streams};
use crate::calls::{Command, Redirect, Request, StreamId};
use crate::os::sys::{self, process};

/// The pipes for a program's 0, 1 and 2 are made before the program that they will count with.
const FREE_PAIRS: usize = 3;

/// Both ends of each pair that the command redirects 0, 1 or 2 to, unless an earlier program has that pair.
pub(super) fn ends_for(command: &Command, streams: &Streams) -> BTreeSet<StreamId> {
    let mut ends = BTreeSet::new();
    for (_, redirect) in command.redirects.range(..3) {
        if let Redirect::Stream(id) = redirect
            && let Some(stream) = streams.get(id)
            && let Role::Paired {
                other,
                program: None,
            } = stream.role
        {
            ends.extend([*id, other]);
        }
    }
    ends
}

/// How many there would be once this request had been granted.
pub(super) fn count_with(request: &Request, streams: &Streams) -> usize {
    let joining = match request {
        Request::Spawn(command) => ends_for(command, streams),
        _ => BTreeSet::new(),
    };
    let mut counted = BTreeSet::new();
    let mut loose_pairs = BTreeSet::new();
    for (&id, stream) in streams {
        if stream.is_closed() || joining.contains(&id) {
            continue;
        }
        match stream.role {
            Role::Keyboard if stream.inbox.has_ended() => false,
            Role::Paired {
                program: Some(program),
                ..
            } => counted.insert(program),
            Role::Paired {
                other,
                program: None,
            } => loose_pairs.insert(id.min(other)),
            _ => counted.insert(id),
        };
    }
    let (new_pairs, new_others) = match request {
        Request::Pipe | Request::Terminal(_) => (1, 0),
        _ => (0, 1),
    };
    counted.len() + new_others + (loose_pairs.len() + new_pairs).saturating_sub(FREE_PAIRS)
}

/// The stream of the program that this one belongs to, or else its own.
fn counted_with(id: StreamId, stream: &Stream) -> StreamId {
    match stream.role {
        Role::Paired {
            program: Some(program),
            ..
        } => program,
        _ => id,
    }
}

/// The streams of each program that has ended and been read, which can be let go, and whether some program
/// has been read to its end and may be about to exit.
pub(super) fn finished(reactor: &mut Reactor) -> (Vec<StreamId>, bool) {
    let mut unread = BTreeSet::new();
    let mut ended = BTreeSet::new();
    let mut running = BTreeSet::new();
    for (&id, stream) in &mut reactor.streams {
        if stream.program().is_some() {
            match stream.check_exit() {
                Some(_) => ended.insert(id),
                None => running.insert(id),
            };
        }
    }
    for (&id, stream) in &mut reactor.streams {
        let program = counted_with(id, stream);
        if stream.is_closed() {
            continue;
        }
        // The script may have taken every byte, and never have asked for the end.
        let is_empty = stream
            .ends
            .reader()
            .is_some_and(|reader| !sys::has_unread(reader.as_fd()));
        if ended.contains(&program) && is_empty {
            stream.fill(&reactor.secrets, &mut reactor.scratch);
            reactor.generation += 1;
        }
        if !stream.is_read_to_end() {
            unread.insert(program);
        }
    }
    let is_finished = |(id, stream): &(&StreamId, &Stream)| {
        let program = counted_with(**id, stream);
        !stream.is_closed() && ended.contains(&program) && !unread.contains(&program)
    };
    let finished = reactor
        .streams
        .iter()
        .filter(is_finished)
        .map(|(id, _)| *id)
        .collect();
    (finished, running.difference(&unread).next().is_some())
}

/// Gives up a finished stream's descriptors, and reaps its program. Unlike closing, this signals nothing.
pub(super) fn retire(stream: &mut Stream, has_living_group: impl Fn(u32) -> bool) {
    stream.ends.close();
    // While its group lives, the program's id must stay reserved for the hang-up that closing sends.
    if let Some(child) = stream.child_mut()
        && let Some(mut program) = child
            .program
            .take_if(|program| !has_living_group(program.id()))
    {
        program.reap();
    }
}

/// Tells whether a process group has members, from one look at all the processes.
pub(super) fn living_groups() -> impl Fn(u32) -> bool {
    let groups = process::living_groups();
    move |group| {
        groups
            .as_ref()
            .is_none_or(|groups| groups.contains_key(&group))
    }
}
