//! Gives a program the script's descriptors.
//!
//! A pipe, a terminal and a named file are given as they are. Output for the script's own standard
//! output, or for a file in memory, comes through a pipe that is copied whenever the script waits.

use std::io::{Read, SeekFrom};
use std::rc::{Rc, Weak};

use super::channel::{Channel, MAX_READ};
use super::descriptors::{self, Description, Object};
use super::errors::Result;
use super::terminals::{open_pair, terminal_of};
use super::{stty, waiting};
use crate::wit::processes::Command;
use crate::wit::streams::{Happening, Interests};
use crate::wit::{terminals, user};

/// At once. That empties a pipe, and bounds a flood.
const MOST_READS: usize = 64;

#[derive(Default)]
pub struct Redirects {
    /// What the program gets in place of a description. They are held until it has started.
    pub far_ends: Vec<(Rc<Description>, Rc<Channel>)>,
    copied: Vec<Weak<Channel>>,
    appended: Vec<Weak<Description>>,
}

impl Redirects {
    pub fn give(&mut self, command: &Command, theirs: u8, ours: &Rc<Description>) -> Result<()> {
        match &ours.object {
            Object::Stream(channel) | Object::Keyboard(channel) => {
                command.redirect(theirs, &channel.stream)
            }
            Object::File(_, path) if theirs == 0 => {
                command.redirect_to_file(
                    0,
                    path,
                    Some(ours.seek(SeekFrom::Current(0)).unwrap_or(0)),
                )?;
            }
            Object::File(_, path) => {
                command.redirect_to_file(theirs, path, None)?;
                self.appended.push(Rc::downgrade(ours));
            }
            Object::Random => command.redirect_to_file(theirs, "/dev/urandom", Some(0))?,
            Object::Memory(contents) if theirs == 0 => {
                let (mut rest, (reading, writing)) = (Vec::new(), descriptors::new_pipe()?);
                contents.borrow_mut().read_to_end(&mut rest)?;
                feed(writing, rest);
                command.redirect(0, &reading.stream);
                self.far_ends.push((ours.clone(), reading));
            }
            Object::Memory(_) | Object::Stdout | Object::Stderr if theirs != 0 => {
                command.redirect(theirs, &self.far_end_for(ours)?.stream);
            }
            _ => command.redirect_to_file(theirs, "/dev/null", None)?,
        }
        Ok(())
    }

    fn far_end_for(&mut self, target: &Rc<Description>) -> Result<Rc<Channel>> {
        let is_screen = |open: &Description| {
            matches!(open.object, Object::Stdout | Object::Stderr) && user::has_screen()
        };
        let is_same = |other: &Rc<Description>| {
            Rc::ptr_eq(other, target) || is_screen(other) && is_screen(target)
        };
        if let Some((_, far)) = self.far_ends.iter().find(|(other, _)| is_same(other)) {
            return Ok(far.clone());
        }
        let (near, far) = if is_screen(target) {
            screen_like(target)?
        } else {
            descriptors::new_pipe()?
        };
        near.stream.set_mirror(false);
        self.copied.push(Rc::downgrade(&near));
        self.far_ends.push((target.clone(), far.clone()));
        let target = target.clone();
        waiting::in_background((near.clone(), Interests::OUTPUT), move || {
            let bytes = near.take_all();
            !bytes.is_empty() && target.write(&bytes).is_ok()
        });
        Ok(far)
    }

    /// Copies what the program has printed so far.
    pub fn copy_output(&self) {
        for near in self.copied.iter().filter_map(Weak::upgrade) {
            for _ in 0..MOST_READS {
                let happening = near.stream.read(MAX_READ, waiting::AT_ONCE).what;
                let is_last = !matches!(happening, Happening::Output(_));
                near.accept(happening);
                waiting::serve_background();
                if is_last {
                    break;
                }
            }
        }
    }

    /// For when the program has ended. It did not share our place in a file that it wrote.
    pub fn finish(&self) {
        self.copy_output();
        self.appended
            .iter()
            .filter_map(Weak::upgrade)
            .for_each(|file| _ = file.seek(SeekFrom::End(0)));
    }
}

/// Writes to a pipe as it has room, and closes it.
fn feed(pipe: Rc<Channel>, bytes: Vec<u8>) {
    let mut done = 0;
    pipe.has_room.set(true);
    waiting::in_background((pipe.clone(), Interests::WRITABLE), move || {
        pipe.has_room.set(false);
        let written = pipe
            .stream
            .write(&bytes[done..bytes.len().min(done + MAX_READ as usize)]);
        done = written.map_or(bytes.len(), |written| done + written as usize);
        done < bytes.len()
    });
    waiting::serve_background();
}

/// A terminal of the user's size, whose output can be copied to theirs as it is.
fn screen_like(output: &Description) -> Result<(Rc<Channel>, Rc<Channel>)> {
    let (near, far) = open_pair()?;
    if let Some(size) = terminal_of(output)
        .ok()
        .and_then(|users| users.stream.get_size().ok())
    {
        _ = terminals::set_size(&far.stream, size);
    }
    stty::run(&far, &["-opost"])?;
    Ok((near, far))
}
