//! `select`, on which an event loop waits.

use std::ffi::c_int;

use crate::errors::Result;
use crate::signals::WAS_INTERRUPTED;
use crate::waiting::{self, AT_ONCE, Wanted};
use crate::wit::streams::Interests;
use crate::{descriptors, signals};

/// What is not a stream is always ready.
fn is_ready(number: c_int, interests: Interests) -> bool {
    let Ok(description) = descriptors::get(number) else {
        return false;
    };
    let channel = description.channel();
    channel.is_none_or(|channel| channel.is_ready(interests))
}

/// Leaves in each list the descriptors that are ready. The timeout is in nanoseconds.
pub fn select(
    reading: &mut Vec<c_int>,
    writing: &mut Vec<c_int>,
    timeout: Option<u64>,
) -> Result<()> {
    signals::tell_host();
    let mut deadline = timeout.and_then(waiting::deadline_after);
    let mut wanted = Vec::new();
    for (numbers, interests) in [
        (&*reading, Interests::OUTPUT),
        (&*writing, Interests::WRITABLE),
    ] {
        // Expect leaves a handler on a descriptor that it has closed, so such a one is passed over.
        for description in numbers.iter().flat_map(|number| descriptors::get(*number)) {
            match description.channel() {
                Some(channel) => {
                    channel.forget_look();
                    wanted.push(Wanted::new(channel, interests));
                }
                None => deadline = AT_ONCE,
            }
        }
    }
    WAS_INTERRUPTED.set(false);
    waiting::wait_unless(&wanted, deadline, || WAS_INTERRUPTED.get());
    reading.retain(|number| is_ready(*number, Interests::OUTPUT));
    writing.retain(|number| is_ready(*number, Interests::WRITABLE));
    if reading.is_empty() && writing.is_empty() && WAS_INTERRUPTED.get() {
        return Err(libc::EINTR.into());
    }
    Ok(())
}
