//! The descriptor table, and the calls on one descriptor.

use std::cell::{Cell, RefCell};
use std::ffi::c_int;
use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::rc::Rc;

use super::channel::{Channel, MAX_READ, Role};
use super::errors::{Errno, Result, returned};
use super::waiting::{AT_ONCE, wait};
use crate::c::{Array, Rest};
use crate::wit::streams::Interests;
use crate::wit::types::ErrorKind;
use crate::wit::{invocation, processes, user};

/// One below `FD_SETSIZE`. No descriptor has this number.
pub const LIMIT: c_int = 1023;
const F_DUPFD: c_int = 0;

pub enum Object {
    Null,
    Random,
    Stdout,
    Stderr,
    /// With its absolute path.
    File(File, String),
    Memory(RefCell<Cursor<Vec<u8>>>),
    Stream(Rc<Channel>),
    /// Standard input as the user's terminal, which is written through standard output.
    Keyboard(Rc<Channel>),
    /// Using it fails in this way.
    Refused(Errno),
}

/// What `dup` shares.
pub struct Description {
    pub object: Object,
    is_blocking: Cell<bool>,
    /// The last read took all that had come, so that the next would find nothing.
    was_emptied: Cell<bool>,
}

thread_local!(static TABLE: RefCell<Vec<Option<Rc<Description>>>> = const { RefCell::new(Vec::new()) });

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
        add_from(0, self.described())
    }
}

pub fn add_from(least: c_int, description: Rc<Description>) -> Result<c_int> {
    let number = (least..LIMIT)
        .find(|number| get(*number).is_err())
        .ok_or(libc::EMFILE)?;
    TABLE.with_borrow_mut(|table| {
        table.resize(table.len().max(number as usize + 1), None);
        table[number as usize] = Some(description);
    });
    Ok(number)
}

pub fn get(number: c_int) -> Result<Rc<Description>> {
    TABLE
        .with_borrow(|table| table.get(number as usize).cloned().flatten())
        .ok_or(libc::EBADF.into())
}

pub fn open_standard() {
    let input = user::input().map(|stream| Object::Stream(Channel::new(stream, Role::User)));
    for object in [
        input.unwrap_or_else(|error| Object::Refused(error.into())),
        Object::Stdout,
        Object::Stderr,
    ] {
        _ = object.add();
    }
    user::pass_controls();
}

/// The reading end, and the writing end.
pub fn new_pipe() -> Result<(Rc<Channel>, Rc<Channel>)> {
    let (reading, writing) = processes::pipe()?;
    Ok((
        Channel::new(reading, Role::Plain),
        Channel::new(writing, Role::WriteOnly),
    ))
}

impl Description {
    pub fn channel(&self) -> Option<&Rc<Channel>> {
        if let Object::Stream(channel) | Object::Keyboard(channel) = &self.object {
            Some(channel)
        } else {
            None
        }
    }

    fn deadline(&self) -> Option<u64> {
        AT_ONCE.filter(|_| !self.is_blocking.get())
    }

    pub fn read(&self, space: &mut [u8]) -> Result<usize> {
        match &self.object {
            Object::Null | Object::Stdout | Object::Stderr => Ok(0),
            Object::Random => Ok(space.chunks_mut(256).map(fill_randomly).sum()),
            Object::File(file, _) => Ok((&*file).read(space)?),
            Object::Memory(contents) => Ok(contents.borrow_mut().read(space)?),
            Object::Refused(error) => Err(error.clone()),
            Object::Stream(channel) | Object::Keyboard(channel) => {
                // Tcl reads a non-blocking channel until it has nothing, which need not cost a call.
                let is_known_empty = self.was_emptied.take() && !self.is_blocking.get();
                if is_known_empty && !channel.is_ready(Interests::OUTPUT)
                    || !wait(channel, Interests::OUTPUT, self.deadline())
                {
                    return Err(libc::EAGAIN.into());
                }
                let length = channel.take(space);
                self.was_emptied
                    .set(length < space.len() && channel.role == Role::Master);
                Ok(length)
            }
        }
    }

    pub fn write(&self, bytes: &[u8]) -> Result<usize> {
        match &self.object {
            Object::Null | Object::Random => {}
            Object::Stdout | Object::Keyboard(_) => invocation::print(bytes),
            Object::Stderr => invocation::print_error(bytes),
            Object::File(file, _) => (&*file).write_all(bytes)?,
            Object::Memory(contents) => contents.borrow_mut().write_all(bytes)?,
            Object::Refused(error) => return Err(error.clone()),
            Object::Stream(channel) => return self.send(channel, bytes),
        }
        Ok(bytes.len())
    }

    fn send(&self, channel: &Rc<Channel>, bytes: &[u8]) -> Result<usize> {
        let mut done = 0;
        while done < bytes.len() {
            channel.has_room.set(false);
            match channel
                .stream
                .write(&bytes[done..bytes.len().min(done + MAX_READ as usize)])
            {
                Ok(written) => done += written as usize,
                // Linux lets a terminal whose program has gone be typed into.
                Err(error) if error.kind == ErrorKind::Closed && channel.stream.is_terminal() => {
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

    pub fn seek(&self, to: SeekFrom) -> Result<u64> {
        match &self.object {
            Object::File(file, _) => Ok((&*file).seek(to)?),
            Object::Memory(contents) => Ok(contents.borrow_mut().seek(to)?),
            Object::Null | Object::Random => Ok(0),
            _ => Err(libc::ESPIPE.into()),
        }
    }
}

impl Drop for Description {
    fn drop(&mut self) {
        if let Some(channel) = self.channel().filter(|channel| channel.role == Role::Given) {
            channel.watch(Interests::empty());
            channel
                .stream
                .close()
                .map(crate::wit::streams::Happening::Exit)
                .into_iter()
                .for_each(|exit| channel.accept(exit));
        }
    }
}

pub fn fill_randomly(space: &mut [u8]) -> usize {
    // SAFETY: it writes no more than the length.
    unsafe { libc::getentropy(space.as_mut_ptr().cast(), space.len()) };
    space.len()
}

#[unsafe(no_mangle)]
extern "C" fn parley_read(number: c_int, mut space: Array<u8>, length: usize) -> isize {
    returned(|| Ok(get(number)?.read(space.of(length))? as isize))
}

#[unsafe(no_mangle)]
extern "C" fn parley_write(number: c_int, mut bytes: Array<u8>, length: usize) -> isize {
    returned(|| Ok(get(number)?.write(bytes.of(length))? as isize))
}

#[unsafe(no_mangle)]
pub extern "C" fn parley_close(number: c_int) -> c_int {
    let closed = TABLE.with_borrow_mut(|table| table.get_mut(number as usize)?.take());
    returned(|| closed.map(|_| 0).ok_or(libc::EBADF.into()))
}

#[unsafe(no_mangle)]
extern "C" fn parley_dup(number: c_int) -> c_int {
    returned(|| add_from(0, get(number)?))
}

#[unsafe(no_mangle)]
extern "C" fn pipe(ends: &mut [c_int; 2]) -> c_int {
    returned(|| {
        let (reading, writing) = new_pipe()?;
        *ends = [
            Object::Stream(reading).add()?,
            Object::Stream(writing).add()?,
        ];
        Ok(0)
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_lseek(number: c_int, offset: i64, whence: c_int) -> i64 {
    returned(|| {
        let to = match whence {
            libc::SEEK_SET => SeekFrom::Start(offset.try_into().map_err(|_| libc::EINVAL)?),
            libc::SEEK_CUR => SeekFrom::Current(offset),
            _ => SeekFrom::End(offset),
        };
        Ok(get(number)?.seek(to)? as i64)
    })
}

#[unsafe(no_mangle)]
extern "C" fn parley_ftruncate(number: c_int, length: i64) -> c_int {
    returned(|| match &get(number)?.object {
        Object::File(file, _) => Ok(file.set_len(length as u64).map(|()| 0)?),
        _ => Err(libc::EINVAL.into()),
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn parley_fcntl(number: c_int, command: c_int, argument: Rest<c_int>) -> c_int {
    returned(|| {
        let (description, argument) = (get(number)?, argument.copied().unwrap_or(0));
        match command {
            F_DUPFD => return add_from(argument, description),
            libc::F_GETFL => {
                return Ok(libc::O_RDWR
                    | if description.is_blocking.get() {
                        0
                    } else {
                        libc::O_NONBLOCK
                    });
            }
            libc::F_SETFL => description
                .is_blocking
                .set(argument & libc::O_NONBLOCK == 0),
            _ => {}
        }
        Ok(0)
    })
}
