//! The backend over real programs, sockets and time. Grants are checked here, so that a recording
//! holds the denials too.

mod backend;
mod background;
mod bridge;
mod by_path;
mod census;
mod connect;
mod console_server;
mod foreground;
mod guard;
mod inbox;
mod lookup;
mod notices;
mod open;
mod pairs;
mod parked;
mod pending_line;
mod poller;
mod processes;
mod program;
mod reactor;
mod reaper;
mod recordable;
mod relay;
mod send;
mod sockets;
mod start;
mod stream;
mod tap;
mod telnet;
mod terminfo;
mod user;

pub(crate) use backend::Live;
pub(crate) use guard::Guard;
pub(crate) use notices::Notices;
pub(crate) use program::check_signal;
pub(crate) use recordable::Recordable;
