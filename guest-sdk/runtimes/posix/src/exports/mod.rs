//! The calls as C makes them, with wasi-libc's types.
//!
//! A function is `unsafe` where its parameters' types cannot say all that POSIX asks of the caller. What
//! follows `...` comes as a pointer to those arguments, or as null if there are none.

#![allow(unsafe_code, reason = "it is what C calls")]

mod descriptors;
mod folders;
mod machine;
mod paths;
mod processes;
mod terminals;
mod time;
