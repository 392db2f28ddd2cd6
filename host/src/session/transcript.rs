//! What the operator sees of a conversation: `--echo`, `--log` and `--trace`.

use std::collections::BTreeSet;
use std::fmt;
use std::io::Write;

use crate::access::secrets::Secrets;
use crate::base::error::Error;
use crate::base::text::visible;
use crate::calls::{Exit, Happening, Nanos, StreamId};
use crate::ending::stop::Stop;
use crate::output::{Channel, Console};

/// How much of one read or send a line of trace shows.
const TRACED: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mirror {
    Off,
    /// The operator asked, so the output limit does not count it.
    Operator,
    Script,
}

pub(crate) struct Transcript {
    console: Console,
    echo: bool,
    log: Option<Box<dyn Write + Send>>,
    tracing: bool,
    /// The streams that the script has kept out of `--echo`.
    pub(super) unmirrored: BTreeSet<StreamId>,
    /// The last time that the guest was told, as reading the clock here would change a recording.
    pub(super) now: Nanos,
}

impl Transcript {
    pub fn new(
        console: Console,
        echo: bool,
        log: Option<Box<dyn Write + Send>>,
        tracing: bool,
    ) -> Self {
        Self {
            console,
            echo,
            log,
            tracing,
            unmirrored: BTreeSet::new(),
            now: 0,
        }
    }

    pub(super) fn mirror(&self, on: Option<bool>) -> Mirror {
        match on.unwrap_or(self.echo) {
            false => Mirror::Off,
            true if self.echo => Mirror::Operator,
            true => Mirror::Script,
        }
    }

    pub fn is_tracing(&self) -> bool {
        self.tracing
    }

    pub fn trace(&self, line: fmt::Arguments<'_>) -> Result<(), Stop> {
        if !self.tracing {
            return Ok(());
        }
        self.console.show(
            Channel::Stderr,
            format!("[{:10.6}] {line}\n", self.now as f64 / 1e9).as_bytes(),
        )
    }

    pub(super) fn trace_send(
        &self,
        name: &str,
        bytes: &[u8],
        secrets: &Secrets,
    ) -> Result<(), Stop> {
        if self.tracing {
            self.trace(format_args!(
                "send {name}: {}",
                excerpt(&secrets.masked(bytes))
            ))
        } else {
            Ok(())
        }
    }

    pub(super) fn trace_happening(&self, name: &str, happening: &Happening) -> Result<(), Stop> {
        match happening {
            _ if !self.tracing => Ok(()),
            Happening::Output(bytes) => self.trace(format_args!("read {name}: {}", excerpt(bytes))),
            Happening::Eof => self.trace(format_args!("eof {name}")),
            Happening::Exit(Exit::Exited(code)) => {
                self.trace(format_args!("exit {name}: status {code}"))
            }
            Happening::Exit(Exit::Signalled(signal)) => {
                self.trace(format_args!("exit {name}: signal {signal}"))
            }
            Happening::Readable | Happening::Writable | Happening::Input => Ok(()),
        }
    }

    pub(super) fn copy(&mut self, output: &[u8], mirror: Mirror) -> Result<(), Stop> {
        if let Some(log) = &mut self.log {
            log.write_all(output)
                .map_err(|error| Stop::Broken(Error::io("write the log")(error)))?;
        }
        match mirror {
            Mirror::Off => Ok(()),
            Mirror::Operator => self.console.show(Channel::Stdout, output),
            Mirror::Script => self.console.print(Channel::Stdout, output),
        }
    }

    /// The script's own mirror shows only what it has read.
    pub(super) fn copy_last_reply(&mut self, stream: StreamId, output: &[u8]) -> Result<(), Stop> {
        self.copy(
            output,
            if self.echo && !self.unmirrored.contains(&stream) {
                Mirror::Operator
            } else {
                Mirror::Off
            },
        )
    }

    pub fn finish(&mut self) -> Result<(), Stop> {
        self.console.finish();
        self.log
            .as_mut()
            .map_or(Ok(()), Write::flush)
            .map_err(|error| Stop::Broken(Error::io("write the log")(error)))
    }
}

fn excerpt(bytes: &[u8]) -> String {
    match bytes.split_at_checked(TRACED) {
        Some((shown, [_, ..])) => format!("\"{}\"... ({} bytes)", visible(shown), bytes.len()),
        _ => format!("\"{}\"", visible(bytes)),
    }
}
