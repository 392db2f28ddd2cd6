//! One destination for text.

use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::time::Duration;

use super::sanitise::Sanitiser;
use crate::ending::stop::Stop;
use crate::os::run_handle::Handle;
use crate::os::stoppable::write_fd;
use crate::os::sys::{self, terminal};

pub(crate) struct Sink {
    target: Target,
    /// Present when the target is a terminal.
    sanitiser: Option<Sanitiser>,
}

enum Target {
    Inherited(Box<dyn AsFd + Send>),
    Writer(Box<dyn Write + Send>),
}

impl Sink {
    pub fn inherited(stream: impl AsFd + IsTerminal + Send + 'static) -> Self {
        let sanitiser = stream.is_terminal().then(Sanitiser::default);
        // A terminal that reports room may still block a write.
        let target = match terminal::reopen_without_blocking(stream.as_fd()) {
            Some(own) => Target::Inherited(Box::new(own)),
            None => Target::Inherited(Box::new(stream)),
        };
        Self { target, sanitiser }
    }

    pub fn writer(writer: impl Write + Send + 'static) -> Self {
        Self {
            target: Target::Writer(Box::new(writer)),
            sanitiser: None,
        }
    }

    pub fn is_terminal(&self) -> bool {
        self.sanitiser.is_some()
    }

    pub fn write(&mut self, bytes: &[u8], handle: &Handle) -> Result<io::Result<()>, Stop> {
        let terminal = handle.user_terminal();
        let mut cleaned = None;
        if let Some(sanitiser) = &mut self.sanitiser
            && !terminal.observe_printed(bytes)
        {
            cleaned = Some(sanitiser.clean(bytes, terminal.is_raw()));
        }
        let bytes = cleaned.as_deref().unwrap_or(bytes);
        match &mut self.target {
            Target::Inherited(stream) => write_fd(stream.as_fd(), bytes, handle),
            Target::Writer(writer) => Ok(writer.write_all(bytes)),
        }
    }

    /// Flushes, and leaves a terminal in its own colours.
    pub fn finish(&mut self) {
        match &mut self.target {
            Target::Writer(writer) => _ = writer.flush(),
            Target::Inherited(stream) => {
                let reset = self
                    .sanitiser
                    .as_ref()
                    .is_some_and(Sanitiser::has_left_a_style);
                if reset && sys::readiness(stream.as_fd(), libc::POLLOUT, Duration::ZERO) != 0 {
                    let _ = nix::unistd::write(stream.as_fd(), b"\x1b[0m");
                }
            }
        }
    }
}
