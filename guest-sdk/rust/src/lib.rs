//! Write Parley scripts in Rust. Build them as a `cdylib` for `wasm32-wasip2`.
//!
//! ```no_run
//! use parley::{Continue, Rules, TIMEOUT, regex};
//!
//! parley::script!(main);
//!
//! fn main() -> parley::Result<()> {
//!     let shell = parley::given()?;
//!     let rules = Rules::new()
//!         .on("ogin:", |_| shell.send_line("alice").map(|()| Continue))
//!         .value(regex(r"\$ $"), true)
//!         .value(TIMEOUT, false);
//!     if shell.parley(30, rules)? {
//!         shell.send_line("date +%Y")?;
//!         println!("{}", &shell.expect(regex(r"^(\d{4})$"))?[1]);
//!     }
//!     Ok(())
//! }
//! ```

#![warn(missing_docs)]

mod command;
mod conversation;
mod display;
mod error;
mod expecting;
mod interact;
mod many;
mod matched;
mod pattern;
mod procedure;
mod repl;
mod rules;
mod source;
mod terminal;
mod timeout;
mod user;

/// Not part of the API: `script!` and Parley's own guests use it.
#[doc(hidden)]
pub mod __private {
    pub use crate::error::run;
    wit_bindgen::generate!({
        world: "script",
        path: "wit",
        pub_export_macro: true,
        default_bindings_module: "parley::__private",
    });
}

use __private::parley::core as wit;
pub use command::{
    Command, arguments, canned, connect, exit, given, given_with_size, has_given, secret_names,
    spawn,
};
pub use conversation::{Conversation, LineEnding};
pub use display::{Cell, Display, Place};
pub use error::{Ending, Error, ErrorKind, Result};
pub use many::Many;
pub use matched::{Cause, ExitStatus, Match, Text};
pub use pattern::{EOF, EXIT, INPUT, Pattern, TIMEOUT, idle, regex, screen, styled};
pub use procedure::Procedure;
pub use repl::{Repl, Reply};
pub use rules::Flow::{self, Continue, Done, ResetTimeout};
pub use rules::{Prefer, Rules};
pub use terminal::{Modes, Screen, View};
pub use timeout::Timeout;
pub use user::{signals, standard_input, user_terminal, utc_offset};

/// Makes a function the script. It returns `()`, a status as `u8`, or a [`Result`] of either.
#[macro_export]
macro_rules! script {
    ($main:path) => {
        const _: () = {
            struct Script;
            impl $crate::__private::Guest for Script {
                fn run() -> ::core::result::Result<u8, $crate::__private::Failure> {
                    $crate::__private::run($main)
                }
            }
    $crate::__private::export!(Script with_types_in $crate::__private);
        };
    };
}
