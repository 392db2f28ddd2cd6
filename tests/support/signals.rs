//! Gives each command the signals that it would have at a prompt.

use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::libc;

/// A script's `&` ignores INT and QUIT, and `nohup` ignores HUP. An ignored signal stays ignored
/// through `exec`, and a shell cannot even trap it.
pub fn restore_defaults(command: &mut Command) {
    let restore = || {
        for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT] {
            // SAFETY: it installs no handler.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        Ok(())
    };
    // SAFETY: `signal` may be called between `fork` and `exec`.
    unsafe { command.pre_exec(restore) };
}
