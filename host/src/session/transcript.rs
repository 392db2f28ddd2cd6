//! What the operator sees of a conversation: `--echo`, `--log` and `--trace`. All of it passes the masker.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::fs::File;
use std::io::Write;

use crate::access::secrets::{Filter, MASK, Masker, SHORTEST_PASSWORD, password_warning};
use crate::base::error::Error;
use crate::base::text::visible;
use crate::calls::{Exit, Happening, Nanos, StreamId};
use crate::ending::stop::Stop;
use crate::output::{Channel, Console, Written, mask_file};

/// How much of one read or send a line of trace shows.
const TRACED: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mirror {
    Off,
    /// The operator asked, so the output limit does not count it.
    Operator,
    Script,
}

/// Where a stream's output comes from, which decides how much of it is shown.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// A terminal, a socket, a device, or whatever the operator gave.
    Conversation,
    /// A pipe from a program of the script's. That may be a keyring, so the trace does not show a lone word.
    Pipe,
    /// It is not logged or mirrored, and the trace shows only its length.
    User,
    /// The script's own signals, or the far end of its own pair. It is not logged or mirrored.
    Script,
}

/// How to show one stream's output.
#[derive(Clone, Copy)]
pub(super) struct Showing<'a> {
    pub stream: StreamId,
    pub name: &'a str,
    pub origin: Origin,
    pub mirror: Mirror,
}

/// A stream whose output may be held back, with how to show what is held.
struct Filtered {
    filter: Filter,
    name: String,
    origin: Origin,
    mirror: Mirror,
}

/// Where the output of every stream is copied.
pub(crate) struct Log {
    pub writer: Box<dyn Write + Send>,
    /// The same file, if what it holds can be changed.
    pub file: Option<File>,
}

pub(crate) struct Transcript {
    pub masker: Masker,
    console: Console,
    echo: bool,
    log: Option<Log>,
    tracing: bool,
    /// The streams that the script has kept out of `--echo`.
    pub(super) unmirrored: BTreeSet<StreamId>,
    /// The last time that the guest was told, as reading the clock here would change a recording.
    pub(super) now: Nanos,
    filtered: BTreeMap<StreamId, Filtered>,
    logged: Written,
    echoed: Written,
    traced: Written,
}

impl Transcript {
    pub fn new(
        console: Console,
        masker: Masker,
        echo: bool,
        log: Option<Log>,
        tracing: bool,
    ) -> Self {
        if echo || tracing || log.is_some() {
            masker.be_thorough();
        }
        Self {
            masker,
            console,
            echo,
            log,
            tracing,
            unmirrored: BTreeSet::new(),
            now: 0,
            filtered: BTreeMap::new(),
            logged: Written::default(),
            echoed: Written::default(),
            traced: Written::default(),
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

    pub fn trace(&mut self, line: fmt::Arguments<'_>) -> Result<(), Stop> {
        if !self.tracing {
            return Ok(());
        }
        self.trace_masked(&self.masker.hide_text(&line.to_string()))
    }

    /// Call it before the masker is told of the send.
    pub(super) fn trace_send(
        &mut self,
        stream: StreamId,
        name: &str,
        bytes: &[u8],
    ) -> Result<(), Stop> {
        let mut shown = Vec::new();
        for piece in self.masker.pieces(stream, bytes) {
            let is_password = piece.number.is_some() && self.masker.is_typing_password(stream);
            shown.extend_from_slice(if is_password {
                MASK
            } else {
                &bytes[piece.span]
            });
        }
        let shown = excerpt(&self.masker.hide(&shown));
        self.trace_masked(&format!("send {}: {shown}", self.shown_name(name)))
    }

    pub(super) fn show(&mut self, showing: Showing<'_>, happening: &Happening) -> Result<(), Stop> {
        let name = showing.name.escape_debug();
        match happening {
            Happening::Output(output) => self.show_output(showing, output),
            Happening::Eof => {
                self.flush(showing.stream)?;
                self.trace(format_args!("eof {name}"))
            }
            Happening::Exit(Exit::Exited(code)) => {
                self.trace(format_args!("exit {name}: status {code}"))
            }
            Happening::Exit(Exit::Signalled(signal)) => {
                self.trace(format_args!("exit {name}: signal {signal}"))
            }
            Happening::Readable | Happening::Writable | Happening::Input => Ok(()),
        }
    }

    /// Shows what is held back of a stream's output, as nothing more of it is expected for now.
    pub(super) fn flush(&mut self, stream: StreamId) -> Result<(), Stop> {
        let Some(filtered) = self.filtered.get_mut(&stream) else {
            return Ok(());
        };
        let held = filtered.filter.flush(&self.masker);
        let name = filtered.name.clone();
        let showing = Showing {
            stream,
            name: &name,
            origin: filtered.origin,
            mirror: filtered.mirror,
        };
        self.show_masked(showing, &held)
    }

    pub(super) fn release(&mut self, stream: StreamId) -> Result<(), Stop> {
        self.flush(stream)?;
        self.filtered.remove(&stream);
        self.masker.note_release(stream);
        Ok(())
    }

    /// The script's own mirror shows only what it has read.
    pub(super) fn copy_last_reply(&mut self, stream: StreamId, output: &[u8]) -> Result<(), Stop> {
        let is_echoed = self.echo && !self.unmirrored.contains(&stream);
        let mirror = if is_echoed {
            Mirror::Operator
        } else {
            Mirror::Off
        };
        let showing = Showing {
            stream,
            name: "its last reply",
            origin: Origin::Conversation,
            mirror,
        };
        if !self.masker.changes_output() {
            return self.copy(output, mirror);
        }
        let masked = self.filter(showing, output);
        self.copy(&masked, mirror)
    }

    pub fn finish(&mut self) -> Result<(), Stop> {
        for stream in self.filtered.keys().copied().collect::<Vec<_>>() {
            // The run may have been stopped, and the log must still be finished.
            let _ = self.flush(stream);
        }
        self.console.finish();
        let Some(log) = &mut self.log else {
            return Ok(());
        };
        log.writer.flush().map_err(log_failed)?;
        if let Some(file) = &log.file
            && !self.logged.is_empty()
            && !self.masker.passwords().is_empty()
        {
            mask_file(file, &self.masker).map_err(log_failed)?;
            self.logged = Written::default();
        }
        Ok(())
    }

    /// After `finish`: where a password was shown before it was known to be one.
    pub fn warnings(&self) -> Vec<String> {
        let passwords = self.masker.passwords();
        let places = [
            ("--log", &self.logged),
            ("--echo", &self.echoed),
            ("--trace", &self.traced),
        ];
        let warning = |(place, written): (&str, &Written)| {
            password_warning(place, &written.lines_with(&passwords))
        };
        places.into_iter().filter_map(warning).collect()
    }

    fn show_output(&mut self, showing: Showing<'_>, output: &[u8]) -> Result<(), Stop> {
        if !self.masker.changes_output() {
            return self.show_masked(showing, output);
        }
        let masked = self.filter(showing, output);
        self.show_masked(showing, &masked)
    }

    fn filter(&mut self, showing: Showing<'_>, output: &[u8]) -> Vec<u8> {
        let filtered = self
            .filtered
            .entry(showing.stream)
            .or_insert_with(|| Filtered {
                filter: Filter::default(),
                name: showing.name.into(),
                origin: showing.origin,
                mirror: showing.mirror,
            });
        filtered.mirror = showing.mirror;
        filtered.filter.push(&self.masker, output)
    }

    fn show_masked(&mut self, showing: Showing<'_>, output: &[u8]) -> Result<(), Stop> {
        if output.is_empty() {
            return Ok(());
        }
        if self.tracing {
            let shown = match showing.origin {
                Origin::User => format!("{} bytes", output.len()),
                Origin::Pipe if starts_with_lone_word(output) => format!("{} bytes", output.len()),
                _ => excerpt(output),
            };
            self.trace_masked(&format!("read {}: {shown}", self.shown_name(showing.name)))?;
        }
        match showing.origin {
            Origin::Conversation | Origin::Pipe => self.copy(output, showing.mirror),
            Origin::User | Origin::Script => Ok(()),
        }
    }

    fn copy(&mut self, output: &[u8], mirror: Mirror) -> Result<(), Stop> {
        if let Some(log) = &mut self.log {
            log.writer.write_all(output).map_err(log_failed)?;
            self.logged.add(output);
        }
        match mirror {
            Mirror::Off => Ok(()),
            Mirror::Operator => {
                self.echoed.add(output);
                self.console.show(Channel::Stdout, output)
            }
            Mirror::Script => self.console.print(Channel::Stdout, output),
        }
    }

    fn shown_name(&self, name: &str) -> String {
        visible(&self.masker.hide(name.as_bytes()))
    }

    fn trace_masked(&mut self, line: &str) -> Result<(), Stop> {
        let line = format!("[{:10.6}] {line}\n", self.now as f64 / 1e9);
        self.traced.add(line.as_bytes());
        self.console.show(Channel::Stderr, line.as_bytes())
    }
}

fn log_failed(error: std::io::Error) -> Stop {
    Stop::Broken(Error::io("write the log")(error))
}

/// As a keyring's answer does.
fn starts_with_lone_word(output: &[u8]) -> bool {
    let line = output
        .split(|byte| *byte == b'\n')
        .next()
        .unwrap_or_default();
    line.len() >= SHORTEST_PASSWORD && !line.contains(&b' ')
}

fn excerpt(bytes: &[u8]) -> String {
    match bytes.split_at_checked(TRACED) {
        Some((shown, [_, ..])) => format!("\"{}\"... ({} bytes)", visible(shown), bytes.len()),
        _ => format!("\"{}\"", visible(bytes)),
    }
}
