//! A terminal emulator that follows xterm's "Control Sequences".
//!
//! The host compiles this folder too, through a link, so that `parley view` draws what the engine saw.
//! Nothing here may import from outside the folder.
//!
//! Bytes are decoded (`encoding`), split into tokens (`escapes`), queued (`terminal`, `backlog`) and carried
//! out (`commands`) on a `surface`, whose cells are in a `grid`.

mod backlog;
pub mod cells;
pub mod charsets;
pub mod clusters;
mod commands;
mod control_string;
pub mod encoding;
pub mod escapes;
mod grid;
pub mod key_modes;
pub mod modes;
pub mod player;
mod resize;
pub mod style;
mod surface;
pub mod terminal;
