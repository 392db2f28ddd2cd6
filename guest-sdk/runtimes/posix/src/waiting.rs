//! Every call that blocks does so here, so that signals and children's output are served meanwhile.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use crate::channel::{Channel, POLLER};
use crate::wit::streams::{self, Interests};

/// A deadline that has always passed.
pub const AT_ONCE: Option<u64> = Some(0);

pub struct Wanted {
    pub channel: Rc<Channel>,
    pub interests: Interests,
}

struct Task {
    wanted: Wanted,
    serve: Box<dyn FnMut() -> bool>,
}

thread_local! {
    static TASKS: RefCell<Vec<Task>> = const { RefCell::new(Vec::new()) };
    /// Those that the last poll was for. The poller watches no others.
    static WATCHED: RefCell<Vec<Weak<Channel>>> = const { RefCell::new(Vec::new()) };
}

impl Wanted {
    pub fn new(channel: &Rc<Channel>, interests: Interests) -> Self {
        Self {
            channel: channel.clone(),
            interests,
        }
    }

    fn is_ready(&self) -> bool {
        self.channel.is_ready(self.interests)
    }
}

pub fn deadline_after(nanoseconds: u64) -> Option<u64> {
    if nanoseconds == 0 {
        return AT_ONCE;
    }
    Some(streams::now().saturating_add(nanoseconds))
}

/// Calls `serve` whenever the channel is ready, until it gives false. It must use up what made it so.
pub fn in_background(wanted: Wanted, serve: impl FnMut() -> bool + 'static) {
    let serve = Box::new(serve);
    TASKS.with_borrow_mut(|tasks| tasks.push(Task { wanted, serve }));
}

pub fn serve_background() {
    // A task may wait, or add another.
    let mut tasks = TASKS.take();
    tasks.retain_mut(|task| !task.wanted.is_ready() || (task.serve)());
    tasks.append(&mut TASKS.take());
    TASKS.set(tasks);
}

/// Has the poller watch for these, and for nothing else.
fn watch_only<'a>(all: impl Iterator<Item = &'a Wanted> + Clone) {
    WATCHED.with_borrow_mut(|watched| {
        for channel in watched.iter().filter_map(Weak::upgrade) {
            channel.want_nothing();
        }
        for wanted in all.clone() {
            wanted.channel.want(wanted.interests);
        }
        for channel in watched.drain(..).filter_map(|channel| channel.upgrade()) {
            channel.update_watch();
        }
        for wanted in all {
            wanted.channel.update_watch();
            watched.push(Rc::downgrade(&wanted.channel));
        }
    });
}

/// Waits for one event of what is not ready yet, and gives its time. None if the deadline came first.
fn poll(wanted: &[Wanted], deadline: Option<u64>) -> Option<u64> {
    TASKS.with_borrow(|tasks| {
        let mut all = wanted.iter().chain(tasks.iter().map(|task| &task.wanted));
        watch_only(all.clone());
        let event = POLLER.with(|poller| poller.poll(deadline));
        let source = all.find(|wanted| wanted.channel.token == event.token)?;
        source.channel.accept(event.what);
        Some(event.at)
    })
}

/// Until a channel is ready, the deadline has come, or `stop` holds. Then each has been looked at.
pub fn wait_unless(wanted: &[Wanted], deadline: Option<u64>, stop: impl Fn() -> bool) {
    loop {
        serve_background();
        if stop() || wanted.iter().any(Wanted::is_ready) {
            break;
        }
        let Some(now) = poll(wanted, deadline) else {
            return;
        };
        // A flood in the background must not hold off the deadline.
        if deadline.is_some_and(|deadline| now > deadline) {
            break;
        }
    }
    // An event makes a channel ready, and so unwatched, which bounds this.
    while !wanted.iter().all(Wanted::is_ready) && poll(wanted, AT_ONCE).is_some() {}
    serve_background();
}

/// Whether it came to be ready.
pub fn wait(channel: &Rc<Channel>, interests: Interests, deadline: Option<u64>) -> bool {
    if !channel.is_ready(interests) {
        wait_unless(&[Wanted::new(channel, interests)], deadline, || false);
    }
    channel.is_ready(interests)
}

pub fn sleep(nanoseconds: u64) {
    wait_unless(&[], deadline_after(nanoseconds), || false);
}
