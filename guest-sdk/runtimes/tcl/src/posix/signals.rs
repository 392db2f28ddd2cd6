//! `signal`. A handler runs while the script waits.

use std::cell::{Cell, OnceCell, RefCell};
use std::ffi::c_int;
use std::rc::Rc;

use super::channel::{Channel, Role};
use super::waiting::{self, AT_ONCE, WAS_INTERRUPTED};
use crate::wit::streams::Interests;
use crate::wit::user;

pub const CHILD: c_int = 17;
/// `SIG_DFL` and `SIG_IGN`, as `port/port.h` has them. Any other action is a function.
const DEFAULT: isize = 0;
const IGNORE: isize = -2;
const FROM_HOST: [(c_int, &str); 7] = [
    (1, "SIGHUP"),
    (2, "SIGINT"),
    (3, "SIGQUIT"),
    (10, "SIGUSR1"),
    (12, "SIGUSR2"),
    (15, "SIGTERM"),
    (28, "SIGWINCH"),
];

thread_local! {
    static ACTIONS: RefCell<[isize; 65]> = const { RefCell::new([DEFAULT; 65]) };
    /// Which of `FROM_HOST` the host has been asked for.
    static ASKED: Cell<[bool; FROM_HOST.len()]> = const { Cell::new([false; FROM_HOST.len()]) };
    static ARRIVALS: OnceCell<Option<Rc<Channel>>> = const { OnceCell::new() };
}

fn action_for(number: c_int) -> isize {
    ACTIONS.with_borrow(|actions| actions.get(number as usize).copied().unwrap_or(DEFAULT))
}

#[unsafe(no_mangle)]
extern "C" fn parley_signal(number: c_int, action: isize) -> isize {
    ACTIONS.with_borrow_mut(|actions| {
        actions
            .get_mut(number as usize)
            .map_or(-1, |old| std::mem::replace(old, action))
    })
}

pub fn deliver(number: c_int) {
    let action = action_for(number);
    if action != DEFAULT && action != IGNORE {
        // SAFETY: C gave this function to `signal`.
        let handler = unsafe { std::mem::transmute::<isize, extern "C" fn(c_int)>(action) };
        handler(number);
        WAS_INTERRUPTED.set(true);
    }
}

fn listen() -> Option<Rc<Channel>> {
    let channel = Channel::new(user::signals().ok()?, Role::Plain);
    let arrivals = channel.clone();
    waiting::in_background((channel.clone(), Interests::OUTPUT), move || {
        let lines = arrivals.take_all();
        for name in String::from_utf8_lossy(&lines).lines() {
            FROM_HOST
                .iter()
                .filter(|(_, own)| *own == name)
                .for_each(|(number, _)| deliver(*number));
        }
        !lines.is_empty()
    });
    Some(channel)
}

/// Expect traps two signals for every script. Until one waits, the host's cancelling is the quicker answer.
pub fn tell_host() {
    let wanted = FROM_HOST.map(|(number, _)| action_for(number) != DEFAULT);
    let asked = ASKED.replace(wanted);
    for index in (0..FROM_HOST.len()).filter(|index| wanted[*index] != asked[*index]) {
        if let Some(channel) = ARRIVALS.with(|arrivals| arrivals.get_or_init(listen).clone()) {
            _ = user::handle_signal(&channel.stream, FROM_HOST[index].1, wanted[index]);
        }
    }
}

/// Runs the handlers of those that have come.
pub fn check() {
    if let Some(channel) = ARRIVALS.with(|arrivals| arrivals.get().cloned().flatten()) {
        waiting::wait(&channel, Interests::OUTPUT, AT_ONCE);
    }
}
