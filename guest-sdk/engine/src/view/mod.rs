//! Turns a stream's bytes into what patterns see, and text into the stream's bytes.

pub(crate) mod cells;
mod clusters;
mod escapes;
mod modes;
mod palette;
mod row;
pub(crate) mod style;
mod terminal;

use std::borrow::Cow;

use encoding_rs::{CoderResult, Decoder, Encoding, UTF_8};

use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::host::Size;
use escapes::{Scanner, Token};
use modes::Modes;
use row::Row;
pub use terminal::Screen;
pub(crate) use terminal::Terminal;

pub(crate) const DEFAULT_SIZE: Size = Size {
    columns: 80,
    rows: 24,
};

#[derive(Default)]
pub(crate) struct View {
    encoding: Option<&'static Encoding>,
    /// Present when there is an encoding or the text view is on.
    decoder: Option<Decoder>,
    decoded: String,
    scanner: Scanner,
    pub modes: Modes,
    /// Present in the text and rendered views.
    terminal: Option<Box<Terminal>>,
    /// Present in the rendered view.
    row: Option<Box<Row>>,
}

impl View {
    pub fn terminal(&mut self) -> Option<&mut Terminal> {
        self.terminal.as_deref_mut()
    }

    /// True in the rendered view too.
    pub fn is_text(&self) -> bool {
        self.terminal.is_some()
    }

    /// Whether patterns see the stream's own bytes.
    pub fn is_exact(&self) -> bool {
        self.decoder.is_none()
    }

    /// Turns the text view on, and converts output that was read before.
    pub fn start_text(&mut self, terminal: Terminal, buffer: &mut Buffer) {
        let buffered = buffer.take_all();
        (self.terminal, self.scanner) = (Some(Box::new(terminal)), Scanner::default());
        if self.decoder.is_some() {
            self.decoded = String::from_utf8_lossy(&buffered).into();
            self.edit(buffer, Self::append_decoded);
        } else {
            self.decoder = Some(UTF_8.new_decoder_without_bom_handling());
            self.edit(buffer, |view, out| view.convert(&buffered, false, out));
        }
    }

    pub fn stop_text(&mut self) {
        (self.terminal, self.row) = (None, None);
        if self.encoding.is_none() {
            self.decoder = None;
        }
    }

    /// Makes the text view the rendered one. `columns` is the terminal's width, if there is one.
    pub fn start_rendering(&mut self, columns: Option<u16>) {
        self.row.get_or_insert_with(|| {
            Box::new(Row::new(columns.map_or(row::UNKNOWN_WIDTH, usize::from)))
        });
    }

    pub fn stop_rendering(&mut self) {
        self.row = None;
    }

    pub fn resize(&mut self, size: Size) {
        self.terminal
            .iter_mut()
            .for_each(|terminal| terminal.resize(size));
        self.row
            .iter_mut()
            .for_each(|row| row.set_width(size.columns.into()));
    }

    /// At most this many of the buffer's last bytes may be replaced by later output.
    pub fn row_length(&self) -> usize {
        self.row.as_ref().map_or(0, |row| row.copied)
    }

    /// To be called before what was consumed is put back in the buffer. `cut` is the length of the match
    /// that is left out, if that was the last thing to happen to the buffer.
    pub fn prepare_put_back(&mut self, buffer: &Buffer, cut: Option<usize>) {
        let (Some(row), after) = (&mut self.row, buffer.unconsumed().len()) else {
            return;
        };
        if !cut.is_some_and(|length| row.cut(after, length)) {
            row.note_consumption(after);
        }
    }

    pub fn has_encoding(&self) -> bool {
        self.encoding.is_some()
    }

    /// Whether each character is sent as UTF-8.
    pub fn sends_utf8(&self) -> bool {
        self.encoding.is_none_or(|encoding| encoding == UTF_8)
    }

    pub fn set_encoding(&mut self, label: &str) -> Result<()> {
        let spellings = [
            label.to_owned(),
            label.replace(['-', '_'], ""),
            label.replace('_', "-"),
        ];
        let encoding = spellings
            .iter()
            .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
        let Some(encoding) = encoding.filter(|encoding| encoding.output_encoding() == *encoding)
        else {
            let message = format!(
                "unknown or unsupported encoding {label:?}; try utf-8, latin1, gbk, big5, shift_jis, euc-kr or koi8-r"
            );
            return Err(Error::invalid("unknown-encoding", message));
        };
        self.encoding = Some(encoding);
        self.decoder = Some(encoding.new_decoder_without_bom_handling());
        Ok(())
    }

    /// Appends the view of `bytes`.
    pub fn receive(&mut self, bytes: &[u8], buffer: &mut Buffer) {
        if !self.is_text() {
            self.scanner
                .scan_sequences(bytes, |token| self.modes.observe(token));
        }
        self.edit(buffer, |view, out| view.convert(bytes, false, out));
    }

    /// Appends what is left of a character that the output ended in.
    pub fn finish(&mut self, buffer: &mut Buffer) {
        self.edit(buffer, |view, out| view.convert(&[], true, out));
        self.terminal
            .iter_mut()
            .for_each(|terminal| terminal.end_frame());
        self.decoder = self
            .decoder
            .take()
            .map(|used| used.encoding().new_decoder_without_bom_handling());
    }

    /// Appends to the buffer, and keeps the copy of the rendered row at its end.
    fn edit(&mut self, buffer: &mut Buffer, append: impl FnOnce(&mut Self, &mut Vec<u8>)) {
        let unconsumed = buffer.unconsumed().len();
        let out = buffer.tail();
        if let Some(row) = &mut self.row {
            row.note_consumption(unconsumed);
            out.truncate(out.len() - row.copied);
        }
        append(self, out);
        self.row.iter_mut().for_each(|row| row.copy_to(out));
    }

    fn convert(&mut self, mut bytes: &[u8], last: bool, out: &mut Vec<u8>) {
        while let Some(decoder) = &mut self.decoder {
            self.decoded.clear();
            self.decoded.reserve(bytes.len().min(64 << 10) + 16);
            let (result, read, _) = decoder.decode_to_string(bytes, &mut self.decoded, last);
            self.append_decoded(out);
            if result == CoderResult::InputEmpty {
                return;
            }
            bytes = &bytes[read..];
        }
        out.extend_from_slice(bytes);
    }

    fn append_decoded(&mut self, out: &mut Vec<u8>) {
        let Some(terminal) = &mut self.terminal else {
            return out.extend_from_slice(self.decoded.as_bytes());
        };
        self.scanner.scan(&self.decoded, |token| {
            match (&mut self.row, token) {
                (Some(row), _) => row.apply(token, out),
                (None, Token::Text(text)) => append_without_returns(text.as_bytes(), out),
                (None, _) => {}
            }
            self.modes.observe(token);
            terminal.apply(token, &self.modes);
        });
    }

    /// Encodes text to send. Bytes that are not UTF-8 are taken to be encoded already.
    pub fn encode<'a>(&self, bytes: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        let Some(encoding) = self.encoding else {
            return Ok(bytes.into());
        };
        let Ok(text) = std::str::from_utf8(bytes) else {
            return Ok(bytes.into());
        };
        let (encoded, _, lossy) = encoding.encode(text);
        match text
            .chars()
            .filter(|_| lossy)
            .find(|c| encoding.encode(c.encode_utf8(&mut [0; 4])).2)
        {
            Some(c) => Err(Error::invalid(
                "unencodable",
                format!(
                    "cannot send {c:?}: {} has no such character",
                    encoding.name()
                ),
            )),
            None => Ok(encoded),
        }
    }
}

fn append_without_returns(text: &[u8], out: &mut Vec<u8>) {
    let mut start = 0;
    for cr in memchr::memchr_iter(b'\r', text) {
        out.extend_from_slice(&text[start..cr]);
        start = cr + 1;
    }
    out.extend_from_slice(&text[start..]);
}
