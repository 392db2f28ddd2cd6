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

mod application;
mod command;
mod conversation;
mod display;
mod error;
mod expecting;
mod interact;
mod many;
mod matched;
mod pattern;
#[cfg(feature = "serde")]
#[doc(hidden)]
pub mod plugin;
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
#[cfg(feature = "serde")]
pub use application::call_host;
pub use application::host_functions;
pub use command::{
    Command, arguments, canned, connect, exit, given, given_by_name, given_with_size, has_given,
    secret_names, spawn, stream_names,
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

/// Offers functions for an application to call. Needs the `serde` feature, and goes with or without [`script!`].
///
/// Each function takes nothing, or one value that deserializes from a JSON object. It returns a [`Result`] of a
/// value that serializes. With `plugin!(load = set_up; first, second)`, `set_up` runs once as the plugin is loaded.
///
/// ```no_run
/// parley::plugin!(uptime);
///
/// fn uptime() -> parley::Result<String> {
///     let shell = parley::given()?;
///     shell.send_line("uptime -p")?;
///     Ok(shell.expect(parley::regex(r"up (.*)\r"))?[1].to_string())
/// }
/// ```
#[cfg(feature = "serde")]
#[macro_export]
macro_rules! plugin {
    (load = $set_up:expr; $($function:ident),+ $(,)?) => {
        const _: () = {
            use ::core::result::Result;
            use ::std::{string::String, vec::Vec};
            use $crate::__private::Failure;

            struct Plugin;
            impl $crate::plugin::bindings::exports::parley::core::functions::Guest for Plugin {
                fn load() -> Result<Vec<String>, Failure> {
                    $crate::plugin::load($set_up, &[$(stringify!($function)),+])
                }

                fn call(name: String, argument: String) -> Result<String, Failure> {
                    $(if name == $crate::plugin::name_of(stringify!($function)) {
                        let result = $crate::plugin::Function::call_with($function, &name, &argument);
                        return $crate::plugin::finish(result);
                    })+
                    $crate::plugin::finish($crate::plugin::unknown(&name))
                }

                fn unload() -> Result<(), Failure> {
                    $crate::plugin::unload()
                }
            }
            $crate::plugin::bindings::export_functions!(Plugin with_types_in $crate::plugin::bindings);
        };
    };
    ($($function:ident),+ $(,)?) => {
        $crate::plugin!(load = || Ok(()); $($function),+);
    };
}
