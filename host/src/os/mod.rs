//! The operating system: system calls, signals, the user's terminal, and stopping a run in time.

pub(crate) mod large_stack;
pub(crate) mod off_thread;
pub(crate) mod run_handle;
pub(crate) mod signals;
pub(crate) mod stoppable;
#[allow(unsafe_code)]
pub(crate) mod sys;
pub(crate) mod user_terminal;
pub(crate) mod watchdog;
pub(crate) mod zones;
