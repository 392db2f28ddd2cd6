//! Reads and checks a dialogue file. Nothing here calls the host, so it also runs natively.

mod check;
mod model;
mod mouse;
mod parse;
mod table;
mod template;
mod values;

pub use check::{check_names, missing_secret};
pub use model::*;
pub use parse::{Vocabulary, parse};
pub use table::{Fault, Offset};
pub use template::{Piece, Template};

#[cfg(not(target_family = "wasm"))]
#[allow(dead_code)]
pub mod native;
#[cfg(test)]
mod tests;
