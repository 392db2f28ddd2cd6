//! The user's input, terminal and signals, each as a conversation.

use crate::wit::{system, user};
use crate::{Conversation, Result};

/// Standard input. Needs `--allow-stdin`.
#[track_caller]
pub fn standard_input() -> Result<Conversation> {
    Ok(Conversation::with_stream(user::input()?))
}

/// The user's terminal, which is put back as it was when the run ends. Needs `--allow-interact`.
#[track_caller]
pub fn user_terminal() -> Result<Conversation> {
    Ok(Conversation::with_stream(user::terminal()?))
}

/// Handles these signals. Each that comes is a line such as `SIGINT`.
#[track_caller]
pub fn signals<'a>(names: impl IntoIterator<Item = &'a str>) -> Result<Conversation> {
    let stream = user::signals()?;
    for name in names {
        user::handle_signal(&stream, name, true)?;
    }
    Ok(Conversation::with_stream(stream))
}

/// The seconds that local time is ahead of UTC at a moment. Zero without `--allow-env TZ`.
pub fn utc_offset(unix_seconds: i64) -> i32 {
    system::offset_at(&system::local_zone(), unix_seconds).seconds
}
