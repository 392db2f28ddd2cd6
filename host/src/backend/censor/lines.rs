//! Masks each entry on its way into the recording.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use memchr::memmem;

use super::scrub::{Changes, Typed, is_distinctive};
use super::survey::{Site, each_string, is_word, survey};
use super::trail::Trail;
use crate::access::secrets::{MASK, Masker, Verdict, is_key};
use crate::backend::recording::{Bytes, Entry, EntryKind, Header, Writer};
use crate::base::error::Error;
use crate::base::json;
use crate::calls::{Choice, Fact, Lookup, MachineLookup, StreamId};
use crate::ending::refusal::Refusal;
use crate::os::run_handle::Handle;

/// Going back over a recording takes time in proportion to its size. So that is done at once only while the
/// recording is small, and only so often. The rest waits for the end of the run.
const SMALL_RECORDING: u64 = 1 << 20;
const MOST_EARLY_SCRUBS: usize = 16;

pub(crate) struct Censor {
    pub writer: Writer,
    masker: Masker,
    script: Arc<[u8]>,
    /// For the redactions: the text that a match could still include.
    trails: BTreeMap<Site, Trail>,
    /// The start of a secret that each terminal has just been sent.
    begun_secrets: BTreeMap<StreamId, Vec<u8>>,
    /// Passwords that earlier lines may hold.
    unscrubbed: Vec<Typed>,
    changes: Changes,
    /// The passwords that have to stay, as a replay needs them.
    needed: Vec<Vec<u8>>,
    scrubs: usize,
}

/// Part of a send, which is an entry of its own.
struct Part {
    span: Range<usize>,
    is_masked: bool,
    password: Option<usize>,
}

impl Part {
    fn plain(span: Range<usize>) -> Self {
        Self {
            span,
            is_masked: false,
            password: None,
        }
    }

    fn masked(span: Range<usize>, password: Option<usize>) -> Self {
        Self {
            span,
            is_masked: true,
            password,
        }
    }
}

impl Censor {
    /// `script` is the script's source, if it has any.
    pub fn create(
        path: &Path,
        header: &Header,
        masker: Masker,
        script: Arc<[u8]>,
        handle: &Handle,
    ) -> Result<Self, Error> {
        let mut header = header.clone();
        for value in header.values_mut() {
            let mut bytes = masker.secrets().masked(value.as_bytes());
            for span in masker.redactions().spans(&bytes) {
                bytes[span].fill(b'*');
            }
            *value = String::from_utf8_lossy(&bytes).into_owned();
        }
        masker.be_thorough();
        masker.take_verdicts();
        Ok(Self {
            writer: Writer::create(path, &header, handle)?,
            masker,
            script,
            trails: BTreeMap::new(),
            begun_secrets: BTreeMap::new(),
            unscrubbed: Vec::new(),
            changes: Changes::default(),
            needed: Vec::new(),
            scrubs: 0,
        })
    }

    /// A slow typist may send this stream a secret in parts.
    pub fn watch_for_slow_secrets(&mut self, stream: StreamId) {
        self.begun_secrets.insert(stream, Vec::new());
    }

    pub fn release(&mut self, stream: StreamId) {
        self.begun_secrets.remove(&stream);
        self.trails.remove(&Site::Output(stream));
        self.trails.remove(&Site::Send(stream));
    }

    /// Sends must come from `sends`.
    pub fn write(&mut self, mut entry: Entry) -> Result<(), Error> {
        self.collect_verdicts();
        let is_cheap = self.writer.length() < SMALL_RECORDING && self.scrubs < MOST_EARLY_SCRUBS;
        if is_cheap && !self.unscrubbed.is_empty() {
            self.scrub()?;
        }
        for remark in entry.remarks_mut() {
            *remark = self.masker.hide_text(remark);
        }
        for word in entry.kind.request_mut() {
            *word = self.masker.hide_text(word);
        }
        if let Some(given) = entry.kind.json_given_mut() {
            let mask = self.file_mask();
            *given = json::map_strings(given, |text| {
                String::from_utf8_lossy(&mask(text.as_bytes())).into()
            });
        }
        if let Some(returned) = entry.kind.json_returned_mut() {
            *returned = json::map_strings(returned, |text| self.masker.hide_text(text));
        }
        match &mut entry.kind {
            EntryKind::Output {
                bytes, passwords, ..
            } => *passwords = self.hide_typed(&mut bytes.0),
            EntryKind::TerminalReply { bytes, .. } => bytes.0 = self.masker.hide(&bytes.0),
            EntryKind::Lookup { lookup, found, .. } => self.hide_lookup(lookup, found),
            _ => {}
        }
        self.redact(&mut entry.kind);
        self.writer.write(&entry)
    }

    /// The entries for one send. Each masked part is an entry of its own, so that the rest is compared.
    pub fn sends(
        &mut self,
        stream: StreamId,
        bytes: &[u8],
        written: &Result<usize, Refusal>,
    ) -> Vec<EntryKind> {
        let sent = &bytes[..written.clone().unwrap_or(bytes.len())];
        let mut parts = Vec::new();
        for piece in self.masker.pieces(stream, sent) {
            match piece.number {
                Some(number) => parts.push(Part::masked(piece.span, Some(number))),
                None => self.add_secret_parts(stream, sent, piece.span, &mut parts),
            }
        }
        parts.retain(|part| !part.span.is_empty());
        if parts.is_empty() {
            parts.push(Part::plain(0..0));
        }
        // A replay gives the error as soon as the send begins.
        if written.is_err() {
            parts.truncate(1);
        }
        let last = parts.len() - 1;
        let entry = |(index, part): (usize, Part)| EntryKind::Send {
            stream,
            masked: part.is_masked.then_some(part.span.len()),
            bytes: Bytes(
                if part.is_masked {
                    MASK
                } else {
                    &sent[part.span]
                }
                .into(),
            ),
            partial: index == last && sent.len() < bytes.len(),
            password: part.password,
            starred: false,
            error: written.clone().err(),
        };
        parts.into_iter().enumerate().map(entry).collect()
    }

    /// What the user typed with echo off, with a mask between each two keys.
    pub fn hide_all_but_keys(typed: &[u8]) -> Vec<u8> {
        let runs = typed.chunk_by(|a, b| is_key(*a) == is_key(*b));
        runs.flat_map(|run| if is_key(run[0]) { run } else { MASK })
            .copied()
            .collect()
    }

    /// Takes out of the earlier lines all that remains to be taken out.
    pub fn catch_up(&mut self) -> Result<(), Error> {
        self.collect_verdicts();
        self.scrub()
    }

    /// After `catch_up`: masks a file's name or contents. Stars keep the length of a password or a redaction's
    /// match, so that sizes and offsets still hold.
    pub fn file_mask(&self) -> impl Fn(&[u8]) -> Vec<u8> + use<> {
        let masker = self.masker.clone();
        let mut passwords = masker.passwords();
        passwords.retain(|password| {
            let may_be_a_name =
                !is_distinctive(password) && memmem::find(&self.script, password).is_some();
            !may_be_a_name && !self.needed.contains(password)
        });
        move |bytes| {
            let mut bytes = masker.secrets().masked(bytes);
            let mut spans = masker.redactions().spans(&bytes);
            spans.extend(masker.redacted_spans(&bytes));
            for password in &passwords {
                for start in memmem::find_iter(&bytes, password) {
                    let span = start..start + password.len();
                    if is_distinctive(password) || is_word(&bytes, &span) {
                        spans.push(span);
                    }
                }
            }
            for span in spans {
                bytes[span].fill(b'*');
            }
            bytes
        }
    }

    pub fn lines_with_passwords(&self) -> Result<BTreeSet<u64>, Error> {
        let passwords = self.masker.passwords();
        if passwords.is_empty() {
            return Ok(BTreeSet::new());
        }
        let sightings = survey(&self.writer, &passwords)?;
        Ok(sightings
            .iter()
            .flatten()
            .map(|sighting| sighting.stretches[0].line)
            .collect())
    }

    fn collect_verdicts(&mut self) {
        for verdict in self.masker.take_verdicts() {
            match verdict {
                Verdict::Password { value, stream } => self.unscrubbed.push((value, stream)),
                Verdict::Echoed { value, number } => {
                    self.changes.echoed.insert(number, value);
                }
            }
        }
    }

    fn scrub(&mut self) -> Result<(), Error> {
        self.scrubs += 1;
        let mut changes = std::mem::take(&mut self.changes);
        if !self.unscrubbed.is_empty() {
            let passwords = std::mem::take(&mut self.unscrubbed);
            changes.take_out(passwords, &self.writer, &self.masker, &self.script)?;
        }
        self.needed.append(&mut changes.needed);
        if changes.is_empty() {
            return Ok(());
        }
        changes.apply(&mut self.writer, &self.masker)
    }

    /// Masks each password in some output. Gives the offset and the number of each that a replay can put back.
    fn hide_typed(&self, bytes: &mut Vec<u8>) -> Vec<(usize, usize)> {
        let mut places = Vec::new();
        let mut done = 0;
        while let Some((span, number)) = self.masker.find_typed(&bytes[done..]) {
            let span = done + span.start..done + span.end;
            if let Some(number) = number {
                places.push((span.start, number));
                done = span.start + MASK.len();
                bytes.splice(span, MASK.iter().copied());
            } else {
                done = span.end;
                bytes[span].fill(b'*');
            }
        }
        places
    }

    fn hide_lookup(&self, lookup: &mut Lookup, found: &mut Option<Fact>) {
        let secrets = self.masker.secrets();
        if let Lookup::Addresses(name)
        | Lookup::Machine(
            MachineLookup::Accounts(Choice::ByName(name))
            | MachineLookup::Groups(Choice::ByName(name)),
        ) = lookup
        {
            *name = secrets.masked_text(name);
        }
        let mut fields = serde_json::json!(found);
        each_string(&mut fields, &mut |text| *text = secrets.masked_text(text));
        // A numeric address has to stay one.
        if let Ok(hidden) = serde_json::from_value(fields) {
            *found = hidden;
        }
    }

    /// Stars what a redaction matches. The part of a match that earlier lines hold is starred later.
    fn redact(&mut self, entry: &mut EntryKind) {
        let redactions = self.masker.redactions();
        let (site, bytes) = match entry {
            _ if redactions.is_empty() => return,
            EntryKind::Output { stream, bytes, .. } => (Site::Output(*stream), bytes.0.clone()),
            EntryKind::Send { stream, bytes, .. } => (Site::Send(*stream), bytes.0.clone()),
            _ => return,
        };
        let line = self.writer.lines() + 1;
        let trail = self.trails.entry(site).or_default();
        if let Site::Send(_) = site {
            // A replayed script reads stars for what was redacted, and may send those on.
            for span in self.masker.redacted_spans(&bytes) {
                entry.star(span);
            }
            let as_lines: Vec<u8> = bytes
                .iter()
                .map(|byte| if *byte == b'\r' { b'\n' } else { *byte })
                .collect();
            trail.push(line, &as_lines);
        } else {
            trail.push(line, &bytes);
        }
        for span in redactions.spans(trail.text()) {
            for stretch in trail.locate(span) {
                if stretch.line == line {
                    entry.star(stretch.span);
                } else {
                    self.changes.star(stretch);
                }
            }
        }
        trail.forget(redactions.start_of_context(trail.text()));
    }

    /// Cuts `sent[span]` where the script spelled out a secret, or a password that it typed before.
    fn add_secret_parts(
        &mut self,
        stream: StreamId,
        sent: &[u8],
        mut span: Range<usize>,
        parts: &mut Vec<Part>,
    ) {
        let secrets = self.masker.secrets();
        if let Some(begun) = self.begun_secrets.get_mut(&stream) {
            let line = sent[span.clone()].trim_ascii_end();
            begun.extend(line);
            let continues_secret =
                |start: &usize| !line.is_empty() && secrets.has_one_starting(&begun[*start..]);
            let start = (0..=begun.len() - line.len()).find(continues_secret);
            begun.drain(..start.unwrap_or(begun.len()));
            if start.is_some() {
                let end = span.start + line.len();
                parts.push(Part::masked(span.start..end, None));
                parts.push(Part::plain(end..span.end));
                return;
            }
        }
        loop {
            let rest = &sent[span.clone()];
            let password = self.masker.find_typed(rest).map(|(found, _)| found);
            let Some(found) = secrets
                .find(rest)
                .into_iter()
                .chain(password)
                .min_by_key(|found| found.start)
            else {
                return parts.push(Part::plain(span));
            };
            let found = span.start + found.start..span.start + found.end;
            parts.push(Part::plain(span.start..found.start));
            span.start = found.end;
            parts.push(Part::masked(found, None));
        }
    }
}
