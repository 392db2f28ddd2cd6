//! `signal`. A handler runs while the script waits.

use std::cell::{Cell, OnceCell, RefCell};
use std::ffi::c_int;
use std::rc::Rc;

use crate::channel::{Channel, Role};
use crate::errors::Result;
use crate::old_replay;
use crate::waiting::{self, AT_ONCE, Wanted};
use crate::wit::streams::Interests;
use crate::wit::user;

pub const PIPE: c_int = 13;
const ALARM: c_int = 14;
pub const CHILD: c_int = 17;
const FROM_HOST: [(c_int, &str); 8] = [
    (1, "SIGHUP"),
    (2, "SIGINT"),
    (3, "SIGQUIT"),
    (10, "SIGUSR1"),
    (12, "SIGUSR2"),
    (ALARM, "SIGALRM"),
    (15, "SIGTERM"),
    (28, "SIGWINCH"),
];

#[derive(Clone, Copy)]
pub enum Action {
    Default,
    Ignore,
    Handle(extern "C" fn(c_int)),
}

thread_local! {
    /// By the signal's number.
    static ACTIONS: RefCell<[Action; 65]> = const { RefCell::new([Action::Default; 65]) };
    /// Which of `FROM_HOST` the host has been asked for.
    static ASKED: RefCell<[bool; FROM_HOST.len()]> = const { RefCell::new([false; FROM_HOST.len()]) };
    /// Has a line for each signal that comes. It is opened when the host is first asked for one.
    static ARRIVALS: OnceCell<Option<Rc<Channel>>> = const { OnceCell::new() };
    /// A handler has run since this was last cleared.
    pub static WAS_INTERRUPTED: Cell<bool> = const { Cell::new(false) };
}

fn action_for(number: c_int) -> Action {
    let action = ACTIONS.with_borrow(|actions| actions.get(number as usize).copied());
    action.unwrap_or(Action::Default)
}

/// Gives the action that it replaces.
pub fn set_action(number: c_int, action: Action) -> Result<Action> {
    ACTIONS.with_borrow_mut(|actions| {
        let place = actions.get_mut(number as usize).ok_or(libc::EINVAL)?;
        Ok(std::mem::replace(place, action))
    })
}

pub fn deliver(number: c_int) {
    if let Action::Handle(handler) = action_for(number) {
        handler(number);
        WAS_INTERRUPTED.set(true);
    }
}

fn deliver_named(lines: &[u8]) {
    for line in String::from_utf8_lossy(lines).lines() {
        if let Some((number, _)) = FROM_HOST.iter().find(|(_, name)| *name == line) {
            deliver(*number);
        }
    }
}

fn listen() -> Option<Rc<Channel>> {
    let channel = Channel::new(user::signals().ok()?, Role::Internal);
    let arrivals = channel.clone();
    waiting::in_background(Wanted::new(&channel, Interests::OUTPUT), move || {
        let lines = arrivals.take_all();
        deliver_named(&lines);
        !lines.is_empty()
    });
    Some(channel)
}

/// Expect traps two signals for every script. Until one waits, the host's cancelling is the quicker answer.
pub fn tell_host() {
    for (index, (number, name)) in FROM_HOST.into_iter().enumerate() {
        let is_wanted = !matches!(action_for(number), Action::Default);
        let was_wanted =
            ASKED.with_borrow_mut(|asked| std::mem::replace(&mut asked[index], is_wanted));
        if is_wanted == was_wanted || (number == ALARM && old_replay::is_on()) {
            continue;
        }
        if let Some(channel) = ARRIVALS.with(|arrivals| arrivals.get_or_init(listen).clone()) {
            _ = user::handle_signal(&channel.stream, name, is_wanted);
        }
    }
}

/// Runs the handlers of those that have come.
pub fn check() {
    if let Some(channel) = ARRIVALS.with(|arrivals| arrivals.get().cloned().flatten()) {
        waiting::wait(&channel, Interests::OUTPUT, AT_ONCE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    thread_local!(static HANDLED: RefCell<Vec<c_int>> = const { RefCell::new(Vec::new()) });

    extern "C" fn handle(number: c_int) {
        HANDLED.with_borrow_mut(|handled| handled.push(number));
    }

    #[test]
    fn only_a_signal_with_a_handler_interrupts() {
        set_action(1, Action::Ignore).unwrap();
        set_action(28, Action::Handle(handle)).unwrap();
        deliver_named(b"SIGHUP\nSIGINT\n");
        assert!(!WAS_INTERRUPTED.get());
        deliver_named(b"SIGWINCH\nSIGWINCH\n");
        assert!(WAS_INTERRUPTED.get());
        assert_eq!(HANDLED.take(), [28, 28]);
    }

    #[test]
    fn a_number_that_is_no_signal_is_refused() {
        assert!(set_action(65, Action::Ignore).is_err());
        assert!(set_action(-1, Action::Ignore).is_err());
    }
}
