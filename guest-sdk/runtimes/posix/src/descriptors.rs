//! The descriptor table, and the calls on one descriptor.

use std::cell::{Cell, RefCell};
use std::ffi::c_int;
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::rc::Rc;

use crate::channel::{Channel, MAX_READ, Role};
use crate::errors::{Errno, Result};
use crate::waiting::{self, AT_ONCE, wait};
use crate::wit::files::{File, Origin};
use crate::wit::streams::{Happening, Interests};
use crate::wit::types::ErrorKind;
use crate::wit::{invocation, processes, terminals, user};
use crate::{old_replay, signals};

/// One below `FD_SETSIZE`. No descriptor has this number.
pub const LIMIT: c_int = 1023;
/// Linux's `ICANON`, `VTIME` and `VMIN`.
const CANONICAL: u32 = 2;
const READ_TIME: usize = 5;
const READ_MINIMUM: usize = 6;
const TENTH_OF_A_SECOND: u64 = 100_000_000;

pub enum Object {
    Null,
    Random,
    Stdout,
    Stderr,
    File(File),
    Memory(RefCell<Cursor<Vec<u8>>>),
    Stream(Rc<Channel>),
    /// Standard input as the user's terminal, which is written through standard output.
    Keyboard(Rc<Channel>),
    /// A spawned program's terminal, opened by its name. Only that program has the slave, so this is the
    /// master, which serves for the modes and the size alone.
    SettingsOf(Rc<Channel>),
    /// Using it fails in this way.
    Refused(Errno),
}

/// What `dup` shares.
pub struct Description {
    pub object: Object,
    pub is_blocking: Cell<bool>,
    /// The last read of a master took all that had come, so that the next would find nothing.
    was_emptied: Cell<bool>,
}

#[derive(Clone)]
struct Slot {
    description: Rc<Description>,
    /// Close-on-exec has been turned off.
    is_inherited: bool,
}

thread_local! {
    static TABLE: RefCell<Vec<Option<Slot>>> = const { RefCell::new(Vec::new()) };
    /// A write to standard output or error has found its reader gone.
    pub static IS_OUTPUT_CLOSED: Cell<bool> = const { Cell::new(false) };
}

impl Object {
    pub fn memory(contents: Vec<u8>) -> Self {
        Self::Memory(RefCell::new(Cursor::new(contents)))
    }

    pub fn described(self) -> Rc<Description> {
        Rc::new(Description {
            object: self,
            is_blocking: Cell::new(true),
            was_emptied: Cell::new(false),
        })
    }

    pub fn add(self) -> Result<c_int> {
        add(self.described())
    }
}

pub fn add(description: Rc<Description>) -> Result<c_int> {
    add_from(0, description)
}

/// Gives it the first free number that is at least `least`.
pub fn add_from(least: c_int, description: Rc<Description>) -> Result<c_int> {
    if !(0..LIMIT).contains(&least) {
        return Err(libc::EINVAL.into());
    }
    TABLE.with_borrow_mut(|table| {
        let is_free = |number: &usize| table.get(*number).is_none_or(Option::is_none);
        let number = (least as usize..LIMIT as usize)
            .find(is_free)
            .ok_or(libc::EMFILE)?;
        if table.len() <= number {
            table.resize(number + 1, None);
        }
        table[number] = Some(Slot {
            description,
            is_inherited: false,
        });
        Ok(number as c_int)
    })
}

fn with_slot<T>(number: c_int, act: impl FnOnce(&mut Slot) -> T) -> Result<T> {
    TABLE.with_borrow_mut(|table| match table.get_mut(number as usize) {
        Some(Some(slot)) => Ok(act(slot)),
        _ => Err(libc::EBADF.into()),
    })
}

pub fn get(number: c_int) -> Result<Rc<Description>> {
    with_slot(number, |slot| slot.description.clone())
}

pub fn close(number: c_int) -> Result<()> {
    let closed = TABLE.with_borrow_mut(|table| table.get_mut(number as usize)?.take());
    match closed {
        Some(_) => Ok(()),
        None => Err(libc::EBADF.into()),
    }
}

pub fn is_inherited(number: c_int) -> Result<bool> {
    with_slot(number, |slot| slot.is_inherited)
}

pub fn set_inherited(number: c_int, is_inherited: bool) -> Result<()> {
    with_slot(number, |slot| slot.is_inherited = is_inherited)
}

/// Those beyond 0, 1 and 2 that a program is to have.
pub fn inherited() -> Vec<(usize, Rc<Description>)> {
    let mut found = Vec::new();
    TABLE.with_borrow(|table| {
        for (number, slot) in table.iter().enumerate().skip(3) {
            if let Some(slot) = slot
                && slot.is_inherited
            {
                found.push((number, slot.description.clone()));
            }
        }
    });
    found
}

pub fn open_standard() {
    let input = match user::input() {
        Ok(stream) => Object::Stream(Channel::new(stream, Role::UserInput)),
        Err(error) => Object::Refused(error.into()),
    };
    for object in [input, Object::Stdout, Object::Stderr] {
        // The table is empty.
        _ = object.add();
    }
    user::pass_controls();
}

/// The reading end, in this role, and the writing end.
pub fn new_pipe(role: Role) -> Result<(Rc<Channel>, Rc<Channel>)> {
    let (reading, writing) = processes::pipe()?;
    Ok((
        Channel::new(reading, role),
        Channel::new(writing, Role::WriteOnly),
    ))
}

pub fn not_the_slave() -> Errno {
    Errno::unsupported("read or write a spawned program's terminal by its name")
}

#[allow(unsafe_code, reason = "it calls the C library")]
pub fn random_bytes(length: usize) -> Result<Vec<u8>> {
    const MOST_AT_ONCE: usize = 256;
    let mut bytes = vec![0; length];
    for piece in bytes.chunks_mut(MOST_AT_ONCE) {
        // SAFETY: it writes no more than the length.
        if unsafe { libc::getentropy(piece.as_mut_ptr().cast(), piece.len()) } != 0 {
            return Err(libc::EIO.into());
        }
    }
    Ok(bytes)
}

fn write_output(descriptor: u8, bytes: &[u8]) -> Result<usize> {
    if let Err(error) = invocation::write_output(descriptor, bytes) {
        if error.kind == ErrorKind::Closed {
            IS_OUTPUT_CLOSED.set(true);
        }
        return Err(error.into());
    }
    Ok(bytes.len())
}

/// How long a read of a device waits before it gives nothing, if its modes set such a time.
fn read_time_of(device: &Channel) -> Result<Option<u64>> {
    if device.role != Role::Device || !device.stream.is_terminal() {
        return Ok(None);
    }
    let modes = terminals::get_modes(&device.stream)?;
    let character = |index: usize| modes.characters.get(index).copied().unwrap_or(0);
    if modes.local & CANONICAL != 0 || character(READ_MINIMUM) != 0 {
        return Ok(None);
    }
    Ok(Some(u64::from(character(READ_TIME)) * TENTH_OF_A_SECOND))
}

/// Whether more may come after the end, as it may after Ctrl-D, or when a named pipe has a new writer.
fn may_go_on(channel: &Channel) -> bool {
    match channel.role {
        _ if old_replay::is_on() => false,
        Role::UserInput => channel.stream.is_terminal(),
        Role::UserTerminal | Role::Slave | Role::Device => true,
        _ => false,
    }
}

impl Description {
    /// The stream that it reads.
    pub fn channel(&self) -> Option<&Rc<Channel>> {
        match &self.object {
            Object::Stream(channel) | Object::Keyboard(channel) => Some(channel),
            _ => None,
        }
    }

    pub fn is_output(&self) -> bool {
        matches!(self.object, Object::Stdout | Object::Stderr)
    }

    fn deadline(&self) -> Option<u64> {
        if self.is_blocking.get() {
            None
        } else {
            AT_ONCE
        }
    }

    /// At most `length` bytes. None are the end.
    pub fn read(&self, length: usize) -> Result<Vec<u8>> {
        match &self.object {
            Object::Null => Ok(Vec::new()),
            Object::Stdout | Object::Stderr => Err(libc::EBADF.into()),
            Object::Random => random_bytes(length),
            Object::File(file) => Ok(file.read(length as u32, None)?),
            Object::Memory(contents) => {
                let mut bytes = vec![0; length];
                let count = contents
                    .borrow_mut()
                    .read(&mut bytes)
                    .map_err(|_| libc::EIO)?;
                bytes.truncate(count);
                Ok(bytes)
            }
            Object::Stream(channel) | Object::Keyboard(channel) => self.receive(channel, length),
            Object::SettingsOf(_) => Err(not_the_slave()),
            Object::Refused(error) => Err(error.clone()),
        }
    }

    fn receive(&self, channel: &Rc<Channel>, length: usize) -> Result<Vec<u8>> {
        if length == 0 {
            return Ok(Vec::new());
        }
        let is_blocking = self.is_blocking.get();
        // Tcl reads a non-blocking channel until it has nothing, which need not cost a call.
        if self.was_emptied.take() && !is_blocking && !channel.is_ready(Interests::OUTPUT) {
            return Err(libc::EAGAIN.into());
        }
        let mut deadline = self.deadline();
        if is_blocking && let Some(time) = read_time_of(channel)? {
            deadline = waiting::deadline_after(time);
        }
        if !channel.while_reading(length, || wait(channel, Interests::OUTPUT, deadline)) {
            return if is_blocking {
                Ok(Vec::new())
            } else {
                Err(libc::EAGAIN.into())
            };
        }
        let bytes = channel.take(length);
        self.was_emptied
            .set(bytes.len() < length && channel.role == Role::Master);
        if bytes.is_empty() && may_go_on(channel) {
            channel.read_past_end();
        }
        Ok(bytes)
    }

    pub fn write(&self, bytes: &[u8]) -> Result<usize> {
        let written = match &self.object {
            Object::Null | Object::Random => Ok(bytes.len()),
            Object::Stdout | Object::Keyboard(_) => write_output(1, bytes),
            Object::Stderr => write_output(2, bytes),
            Object::File(file) => Ok(file.write(bytes, None)? as usize),
            Object::Memory(contents) => Ok(contents
                .borrow_mut()
                .write(bytes)
                .map_err(|_| libc::EFBIG)?),
            Object::Stream(channel) => self.send(channel, bytes),
            Object::SettingsOf(_) => Err(not_the_slave()),
            Object::Refused(error) => Err(error.clone()),
        };
        if written
            .as_ref()
            .is_err_and(|error| error.number == libc::EPIPE)
        {
            signals::deliver(signals::PIPE);
        }
        written
    }

    /// For a blocking description.
    pub fn write_all(&self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            bytes = &bytes[self.write(bytes)?..];
        }
        Ok(())
    }

    fn send(&self, channel: &Rc<Channel>, bytes: &[u8]) -> Result<usize> {
        let mut done = 0;
        while done < bytes.len() {
            let end = bytes.len().min(done + MAX_READ as usize);
            channel.forget_room();
            match channel.stream.write(&bytes[done..end]) {
                Ok(written) => done += written as usize,
                // Linux lets a terminal whose program has gone be typed into.
                Err(error) if error.kind == ErrorKind::Closed && channel.stream.is_terminal() => {
                    if channel.role == Role::Device {
                        return Err(libc::EIO.into());
                    }
                    return Ok(bytes.len());
                }
                Err(error) => return Err(error.into()),
            }
            if done < bytes.len() && !wait(channel, Interests::WRITABLE, self.deadline()) {
                return if done == 0 {
                    Err(libc::EAGAIN.into())
                } else {
                    Ok(done)
                };
            }
        }
        Ok(done)
    }

    pub fn seek(&self, offset: i64, origin: Origin) -> Result<u64> {
        match &self.object {
            Object::File(file) => Ok(file.seek(offset, origin)?),
            Object::Memory(contents) => {
                let place = match origin {
                    Origin::Start => SeekFrom::Start(offset.try_into().map_err(|_| libc::EINVAL)?),
                    Origin::Current => SeekFrom::Current(offset),
                    Origin::End => SeekFrom::End(offset),
                };
                Ok(contents
                    .borrow_mut()
                    .seek(place)
                    .map_err(|_| libc::EINVAL)?)
            }
            Object::Null | Object::Random => Ok(0),
            _ => Err(libc::ESPIPE.into()),
        }
    }

    pub fn set_length(&self, length: i64) -> Result<()> {
        match (&self.object, u64::try_from(length)) {
            (Object::File(file), Ok(length)) => Ok(file.set_length(length)?),
            _ => Err(libc::EINVAL.into()),
        }
    }
}

impl Drop for Description {
    fn drop(&mut self) {
        if let Some(channel) = self.channel()
            && channel.role == Role::Given
        {
            channel.stop_watching();
            if let Some(status) = channel.stream.close() {
                channel.accept(Happening::Exit(status));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number_of<T>(result: Result<T>) -> Option<c_int> {
        result.err().map(|error| error.number)
    }

    #[test]
    fn a_new_descriptor_has_the_lowest_free_number() {
        for number in 0..3 {
            assert_eq!(Object::Null.add().unwrap(), number);
        }
        close(1).unwrap();
        assert_eq!(number_of(close(1)), Some(libc::EBADF));
        assert_eq!(number_of(get(-1)), Some(libc::EBADF));
        assert_eq!(add_from(2, get(0).unwrap()).unwrap(), 3);
        assert_eq!(Object::Null.add().unwrap(), 1);
    }

    #[test]
    fn a_full_table_says_so() {
        for _ in 0..LIMIT {
            Object::Null.add().unwrap();
        }
        assert_eq!(number_of(Object::Null.add()), Some(libc::EMFILE));
        assert_eq!(number_of(add_from(-1, get(0).unwrap())), Some(libc::EINVAL));
    }

    #[test]
    fn a_copy_shares_the_position_but_not_inheritance() {
        let first = add_from(3, Object::memory(b"abcdef".into()).described()).unwrap();
        set_inherited(first, true).unwrap();
        let second = add_from(3, get(first).unwrap()).unwrap();
        assert_eq!(get(first).unwrap().read(2).unwrap(), b"ab");
        assert_eq!(get(second).unwrap().read(9).unwrap(), b"cdef");
        let numbers: Vec<usize> = inherited().into_iter().map(|(number, _)| number).collect();
        assert_eq!(numbers, [3]);
    }

    #[test]
    fn memory_seeks_as_a_file_does() {
        let file = Object::memory(b"abc".into()).described();
        assert_eq!(number_of(file.seek(-1, Origin::Start)), Some(libc::EINVAL));
        assert_eq!(number_of(file.seek(-4, Origin::End)), Some(libc::EINVAL));
        assert_eq!(file.seek(1, Origin::End).unwrap(), 4);
        file.write_all(b"z").unwrap();
        file.seek(0, Origin::Start).unwrap();
        assert_eq!(file.read(9).unwrap(), b"abc\0z");
    }

    #[test]
    fn random_bytes_come_in_any_number() {
        let bytes = random_bytes(1000).unwrap();
        assert!(bytes[900..].iter().any(|byte| *byte != 0));
    }
}
