//! Gives a program the script's descriptors.
//!
//! A file, a pipe and a terminal are given as they are. Output for the script's own standard output, or
//! for a file in memory, comes through a pipe that is copied whenever the script waits.

use std::io::Read;
use std::rc::{Rc, Weak};

use crate::channel::{Channel, MAX_READ, Role};
use crate::descriptors::{self, Description, Object};
use crate::errors::Result;
use crate::terminals::{copy_users_size, open_pair, terminal_of};
use crate::waiting::{self, AT_ONCE, Wanted};
use crate::wit::processes::Command;
use crate::wit::streams::{Happening, Interests};
use crate::wit::{terminals, user};
use crate::{old_replay, stty};

/// At once. That empties a pipe, and bounds a flood.
const MOST_READS: usize = 64;

/// What a program gets in place of one of the script's descriptions.
struct FarEnd {
    stands_for: Rc<Description>,
    channel: Rc<Channel>,
}

#[derive(Default)]
pub struct Redirects {
    /// Held only until the program has started, so that its end is the end of each.
    far_ends: Vec<FarEnd>,
    /// The near ends, which the tasks that copy from them own.
    copied: Vec<Weak<Channel>>,
}

fn is_screen(description: &Description) -> bool {
    description.is_output() && user::has_screen()
}

impl Redirects {
    pub fn give(&mut self, command: &Command, theirs: u8, ours: &Rc<Description>) -> Result<()> {
        match &ours.object {
            Object::Keyboard(_) if theirs != 0 => {
                let screen = Object::Stdout.described();
                command.redirect(theirs, &self.far_end_for(&screen)?.stream);
            }
            Object::Stream(channel) | Object::Keyboard(channel) => {
                command.redirect(theirs, &channel.stream)
            }
            Object::File(file) => file.give_to(command, theirs)?,
            Object::SettingsOf(_) => return Err(descriptors::not_the_slave()),
            Object::Random => command.redirect_to_file(theirs, "/dev/urandom", Some(0))?,
            Object::Memory(contents) if theirs == 0 => {
                let mut rest = Vec::new();
                contents
                    .borrow_mut()
                    .read_to_end(&mut rest)
                    .map_err(|_| libc::EIO)?;
                let (reading, writing) = descriptors::new_pipe(Role::Internal)?;
                feed(writing, rest);
                command.redirect(0, &reading.stream);
                self.far_ends.push(FarEnd {
                    stands_for: ours.clone(),
                    channel: reading,
                });
            }
            Object::Memory(_) | Object::Stdout | Object::Stderr if theirs != 0 => {
                command.redirect(theirs, &self.far_end_for(ours)?.stream);
            }
            _ => command.redirect_to_file(theirs, "/dev/null", None)?,
        }
        Ok(())
    }

    /// What is written to the channel that this gives is copied to `target`.
    fn far_end_for(&mut self, target: &Rc<Description>) -> Result<Rc<Channel>> {
        for far in &self.far_ends {
            if Rc::ptr_eq(&far.stands_for, target)
                || (is_screen(&far.stands_for) && is_screen(target))
            {
                return Ok(far.channel.clone());
            }
        }
        let (near, far) = if is_screen(target) {
            screen_like(target)?
        } else {
            descriptors::new_pipe(Role::Internal)?
        };
        near.stream.set_mirror(false);
        self.copied.push(Rc::downgrade(&near));
        self.far_ends.push(FarEnd {
            stands_for: target.clone(),
            channel: far.clone(),
        });
        let target = target.clone();
        waiting::in_background(Wanted::new(&near, Interests::OUTPUT), move || {
            let bytes = near.take_all();
            !bytes.is_empty() && target.write_all(&bytes).is_ok()
        });
        Ok(far)
    }

    /// For when the program has started, or has failed to.
    pub fn close_far_ends(&mut self) {
        self.far_ends.clear();
    }

    /// Copies what the program has printed so far.
    pub fn copy_output(&self) {
        for near in self.copied.iter().filter_map(Weak::upgrade) {
            for _ in 0..MOST_READS {
                let happening = near.stream.read(MAX_READ, AT_ONCE).what;
                let is_last = !matches!(happening, Happening::Output(_));
                near.accept(happening);
                waiting::serve_background();
                if is_last {
                    break;
                }
            }
        }
    }
}

/// Writes to a pipe as it has room, and closes it.
fn feed(pipe: Rc<Channel>, bytes: Vec<u8>) {
    let mut done = 0;
    // A new pipe has room.
    pipe.accept(Happening::Writable);
    waiting::in_background(Wanted::new(&pipe, Interests::WRITABLE), move || {
        pipe.forget_room();
        let end = bytes.len().min(done + MAX_READ as usize);
        let Ok(written) = pipe.stream.write(&bytes[done..end]) else {
            return false;
        };
        done += written as usize;
        done < bytes.len()
    });
    waiting::serve_background();
}

/// A terminal of the user's size, whose output can be copied to theirs as it is.
fn screen_like(output: &Description) -> Result<(Rc<Channel>, Rc<Channel>)> {
    let (near, far) = open_pair()?;
    if !old_replay::is_on() {
        copy_users_size(&far)?;
    } else if let Ok(users) = terminal_of(output)
        && let Ok(size) = users.stream.get_size()
    {
        _ = terminals::set_size(&far.stream, size);
    }
    stty::run(&far, &["-opost"])?;
    Ok((near, far))
}
