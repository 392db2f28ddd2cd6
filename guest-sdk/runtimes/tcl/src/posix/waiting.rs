//! Every call that blocks does so here, so that signals and children's output are served meanwhile.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use super::channel::{Channel, POLLER};
use crate::wit::streams::Interests;

pub type Wanted = (Rc<Channel>, Interests);
/// A deadline that has always passed.
pub const AT_ONCE: Option<u64> = Some(0);

struct Task {
    wanted: Wanted,
    serve: Box<dyn FnMut() -> bool>,
}

thread_local! {
    static TASKS: RefCell<Vec<Task>> = const { RefCell::new(Vec::new()) };
    static WATCHED: RefCell<Vec<Weak<Channel>>> = const { RefCell::new(Vec::new()) };
    /// A signal's handler has run.
    pub static WAS_INTERRUPTED: Cell<bool> = const { Cell::new(false) };
}

/// Calls `serve` whenever the channel is ready, until it gives false. It must use up what made it so.
pub fn in_background(wanted: Wanted, serve: impl FnMut() -> bool + 'static) {
    TASKS.with_borrow_mut(|tasks| {
        tasks.push(Task {
            wanted,
            serve: Box::new(serve),
        })
    });
}

fn is_ready((channel, interests): &Wanted) -> bool {
    channel.is_ready(*interests)
}

pub fn serve_background() {
    let mut tasks = TASKS.take();
    tasks.retain_mut(|task| !is_ready(&task.wanted) || (task.serve)());
    TASKS.with_borrow_mut(|added| {
        tasks.append(added);
        *added = tasks;
    });
}

/// Waits for one event of what is not ready yet, and gives its time. None if the deadline came first.
fn poll(wanted: &[Wanted], deadline: Option<u64>) -> Option<u64> {
    TASKS.with_borrow(|tasks| {
        let all = || wanted.iter().chain(tasks.iter().map(|task| &task.wanted));
        let interests_in = |channel: &Channel| {
            let own = all().filter(|(other, _)| other.token == channel.token);
            let interests = own.fold(Interests::empty(), |all, (_, interests)| all | *interests);
            interests ^ channel.ready(interests)
        };
        WATCHED.with_borrow_mut(|watched| {
            watched
                .drain(..)
                .filter_map(|channel| channel.upgrade())
                .for_each(|channel| channel.watch(interests_in(&channel)));
            watched.extend(all().map(|(channel, _)| Rc::downgrade(channel)));
        });
        all().for_each(|(channel, _)| channel.watch(interests_in(channel)));
        let event = POLLER.with(|poller| poller.poll(deadline));
        all()
            .find(|(channel, _)| channel.token == event.token)?
            .0
            .accept(event.what);
        Some(event.at)
    })
}

/// Until a channel is ready, the deadline has come, or `stop` holds. Then each has been looked at.
pub fn wait_unless(wanted: &[Wanted], deadline: Option<u64>, stop: impl Fn() -> bool) {
    loop {
        serve_background();
        if stop() || wanted.iter().any(is_ready) {
            break;
        }
        match poll(wanted, deadline) {
            None => return,
            // A flood in the background must not hold off the deadline.
            Some(at) if deadline.is_some_and(|deadline| at > deadline) => break,
            Some(_) => {}
        }
    }
    // An event makes a channel ready, and so unwatched, which bounds this.
    while !wanted.iter().all(is_ready) && poll(wanted, AT_ONCE).is_some() {}
    serve_background();
}

/// Whether it came to be ready.
pub fn wait(channel: &Rc<Channel>, interests: Interests, deadline: Option<u64>) -> bool {
    let wanted = (channel.clone(), interests);
    if !is_ready(&wanted) {
        wait_unless(std::slice::from_ref(&wanted), deadline, || false);
    }
    is_ready(&wanted)
}
