//! What `world plugin` adds to the SDK's bindings, and its failures.

use parley_posix::wit::types::{Error, ErrorKind, Failure};

wit_bindgen::generate!({
    path: "../../../wit",
    inline: "package parley:tcl;
        world additions {
            export parley:core/functions@0.1.0;
        }",
    world: "parley:tcl/additions",
    with: {
        "parley:core/types@0.1.0": parley_posix::wit::types,
    },
    export_macro_name: "export_functions",
    default_bindings_module: "crate::bindings",
});

pub use self::exports::parley::core::functions;

/// With no location, as Tcl's report has one.
pub fn failure(kind: ErrorKind, reason: &str, message: impl Into<String>) -> Failure {
    let error = Error {
        kind,
        reason: reason.into(),
        message: message.into(),
    };
    Failure {
        error,
        location: String::new(),
    }
}
