//! Reads a recording one line at a time, so that its size does not matter.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::entry::{Entry, EntryKind, Header, VERSION};
use crate::base::error::Error;
use crate::calls::StreamId;

/// Leaves room to turn a time into nanoseconds and add to it.
const MAX_TIME: u64 = u64::MAX >> 12;
const MAX_LINE: u64 = 16 << 20;

/// Where an entry is, so that it can be read again instead of being kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Place {
    pub line: u64,
    offset: u64,
    length: u32,
}

/// A place of its own in a file that several readers share.
struct Cursor {
    file: Arc<File>,
    offset: u64,
}

impl Read for Cursor {
    fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read_at(space, self.offset)?;
        self.offset += length as u64;
        Ok(length)
    }
}

impl Cursor {
    fn buffered(file: Arc<File>, offset: u64) -> BufReader<Self> {
        BufReader::with_capacity(64 << 10, Self { file, offset })
    }
}

pub(crate) struct Reader {
    path: PathBuf,
    file: BufReader<Cursor>,
    text: Vec<u8>,
    last: Place,
    /// How many streams have been opened so far.
    opened: StreamId,
    pub has_end: bool,
}

impl Reader {
    pub fn open(path: &Path) -> Result<(Self, Header), Error> {
        let file = seekable(path).map_err(Error::file("read the recording", path))?;
        let last = Place {
            line: 0,
            offset: 0,
            length: 0,
        };
        let mut reader = Self {
            path: path.into(),
            file: Cursor::buffered(Arc::new(file), 0),
            text: Vec::new(),
            last,
            opened: 0,
            has_end: false,
        };
        if !reader.read_line()? {
            return Err(reader.invalid(1, "the recording is empty"));
        }
        let line = reader.last.line;
        if reader.text.starts_with(b"\xff\xfe") || reader.text.starts_with(b"\xfe\xff") {
            return Err(reader.invalid(line, "the recording was saved as UTF-16; save it as UTF-8"));
        }
        let text = reader
            .text
            .strip_prefix(b"\xef\xbb\xbf")
            .unwrap_or(&reader.text);
        let version = reader.parse::<serde_json::Value>(text, line)?["parley-recording"].as_u64();
        let header: Header = match version {
            None => return Err(reader.invalid(line, "this is not a Parley recording")),
            Some(version) if version > VERSION.into() => {
                let cause = format!(
                    "the recording has format version {version}, which is newer than this Parley reads ({VERSION}); upgrade Parley"
                );
                return Err(reader.invalid(line, &cause));
            }
            Some(_) => reader.parse(text, line)?,
        };
        if crate::base::digest::parse_hex(&header.seed).is_none() {
            return Err(reader.invalid(
                line,
                "the recording is damaged: its seed is not 64 hex digits",
            ));
        }
        Ok((reader, header))
    }

    /// Another reader, which goes on from here by itself.
    pub fn fork(&self) -> Self {
        let offset = self.last.offset + u64::from(self.last.length);
        Self {
            path: self.path.clone(),
            file: Cursor::buffered(self.file.get_ref().file.clone(), offset),
            text: Vec::new(),
            ..*self
        }
    }

    pub fn next_entry(&mut self) -> Result<Option<(Place, Entry)>, Error> {
        if !self.read_line()? {
            return Ok(None);
        }
        let entry: Entry = self.parse(&self.text, self.last.line)?;
        let fault = match &entry.kind {
            _ if self.has_end => Some("there is more after its end"),
            _ if entry.t > MAX_TIME => Some("the time is out of range"),
            EntryKind::Sleep { until } if *until > MAX_TIME => Some("the time is out of range"),
            EntryKind::Open { stream, .. } if *stream != self.opened => {
                Some("streams are opened out of order")
            }
            EntryKind::Open { opened, error, .. } if opened.is_some() == error.is_some() => {
                Some("an open needs one of `opened` and `error`")
            }
            EntryKind::Lookup { found, error, .. } if found.is_some() == error.is_some() => {
                Some("a lookup needs one of `found` and `error`")
            }
            EntryKind::Open { .. } => None,
            other => other
                .stream()
                .filter(|stream| *stream >= self.opened)
                .map(|_| "the stream was never opened"),
        };
        if let Some(fault) = fault {
            return Err(self.invalid(
                self.last.line,
                &format!("the recording is damaged: {fault}"),
            ));
        }
        self.opened += StreamId::from(matches!(
            entry.kind,
            EntryKind::Open {
                opened: Some(_),
                ..
            }
        ));
        self.has_end = matches!(entry.kind, EntryKind::End { .. });
        Ok(Some((self.last, entry)))
    }

    pub fn entry_at(&self, place: Place) -> Result<Entry, Error> {
        let mut text = vec![0; place.length as usize];
        self.file
            .get_ref()
            .file
            .read_exact_at(&mut text, place.offset)
            .map_err(Error::file("read the recording", &self.path))?;
        self.parse(&text, place.line)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn last_line(&self) -> u64 {
        self.last.line
    }

    pub fn locate(&self, line: u64) -> String {
        format!("{}:{line}", self.path.display())
    }

    /// Skips blank lines. False at the end of the file.
    fn read_line(&mut self) -> Result<bool, Error> {
        loop {
            self.text.clear();
            let read = (&mut self.file)
                .take(MAX_LINE)
                .read_until(b'\n', &mut self.text);
            let length = read.map_err(Error::file("read the recording", &self.path))?;
            if length == 0 {
                return Ok(false);
            }
            self.last = Place {
                line: self.last.line + 1,
                offset: self.last.offset + u64::from(self.last.length),
                length: length as u32,
            };
            if length as u64 == MAX_LINE {
                return Err(self.invalid(
                    self.last.line,
                    "the recording is damaged: the line is longer than 16 MiB",
                ));
            }
            if !self.text.trim_ascii().is_empty() {
                return Ok(true);
            }
        }
    }

    fn parse<T: DeserializeOwned>(&self, text: &[u8], line: u64) -> Result<T, Error> {
        serde_json::from_slice(text.trim_ascii_end()).map_err(|error| {
            let cause = error.to_string();
            let cause = cause.split(" at line ").next().unwrap_or_default();
            match error.is_eof() {
                true => self.invalid(line, "the recording is truncated: this line is cut short"),
                false => self.invalid(line, &format!("the recording is damaged: {cause}")),
            }
        })
    }

    fn invalid(&self, line: u64, cause: &str) -> Error {
        Error::Invalid(format!("{}: {cause}", self.locate(line)))
    }
}

fn seekable(path: &Path) -> io::Result<File> {
    let mut file = File::open(path)?;
    if !std::os::unix::fs::FileTypeExt::is_fifo(&file.metadata()?.file_type()) {
        return Ok(file);
    }
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut file, &mut copy)?;

    Ok(copy)
}
