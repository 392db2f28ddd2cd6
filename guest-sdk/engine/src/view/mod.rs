//! Turns a stream's bytes into what patterns see, and text into the stream's bytes.

mod clusters;
mod escapes;
mod modes;
mod palette;
mod terminal;

use std::borrow::Cow;

use encoding_rs::{CoderResult, Decoder, Encoding, UTF_8};

use crate::error::{Error, Result};
use crate::host::Size;
use escapes::{Scanner, Token};
use modes::Modes;
pub use terminal::Screen;
pub(crate) use terminal::Terminal;

pub(crate) const DEFAULT_SIZE: Size = Size { columns: 80, rows: 24 };

#[derive(Default)]
pub(crate) struct View {
    encoding: Option<&'static Encoding>,
    /// Present when there is an encoding or the text view is on.
    decoder: Option<Decoder>,
    decoded: String,
    scanner: Scanner,
    pub modes: Modes,
    /// Present in the text view.
    terminal: Option<Box<Terminal>>,
}

impl View {
    pub fn terminal(&mut self) -> Option<&mut Terminal> {
        self.terminal.as_deref_mut()
    }

    pub fn is_text(&self) -> bool {
        self.terminal.is_some()
    }

    /// Whether patterns see the stream's own bytes.
    pub fn is_exact(&self) -> bool {
        self.decoder.is_none()
    }

    /// Turns the text view on, and converts output that was read before.
    pub fn start_text(&mut self, terminal: Terminal, buffered: &[u8], out: &mut Vec<u8>) {
        (self.terminal, self.scanner) = (Some(Box::new(terminal)), Scanner::default());
        if self.decoder.is_some() {
            self.decoded = String::from_utf8_lossy(buffered).into();
            self.append_decoded(out);
        } else {
            self.decoder = Some(UTF_8.new_decoder_without_bom_handling());
            self.convert(buffered, false, out);
        }
    }

    pub fn stop_text(&mut self) {
        self.terminal = None;
        if self.encoding.is_none() {
            self.decoder = None;
        }
    }

    pub fn set_encoding(&mut self, label: &str) -> Result<()> {
        let spellings = [label.to_owned(), label.replace(['-', '_'], ""), label.replace('_', "-")];
        let encoding = spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
        let Some(encoding) = encoding.filter(|encoding| encoding.output_encoding() == *encoding) else {
            let message = format!(
                "unknown or unsupported encoding {label:?}; try utf-8, latin1, gbk, big5, shift_jis, euc-kr or koi8-r"
            );
            return Err(Error::invalid("unknown-encoding", message));
        };
        self.encoding = Some(encoding);
        self.decoder = Some(encoding.new_decoder_without_bom_handling());
        Ok(())
    }

    /// Appends the view of `bytes` to `out`.
    pub fn receive(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        if !self.is_text() {
            self.scanner.scan_sequences(bytes, |token| self.modes.observe(token));
        }
        self.convert(bytes, false, out);
    }

    /// Appends what is left of a character that the output ended in.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        self.convert(&[], true, out);
        self.decoder = self.decoder.take().map(|used| used.encoding().new_decoder_without_bom_handling());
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
        let Some(terminal) = &mut self.terminal else { return out.extend_from_slice(self.decoded.as_bytes()) };
        self.scanner.scan(&self.decoded, |token| {
            if let Token::Text(text) = token {
                append_without_returns(text.as_bytes(), out);
            }
            self.modes.observe(token);
            terminal.apply(token, &self.modes);
        });
    }

    /// Encodes text to send. Bytes that are not UTF-8 are taken to be encoded already.
    pub fn encode<'a>(&self, bytes: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        let Some(encoding) = self.encoding else { return Ok(bytes.into()) };
        let Ok(text) = std::str::from_utf8(bytes) else { return Ok(bytes.into()) };
        let (encoded, _, lossy) = encoding.encode(text);
        match text.chars().filter(|_| lossy).find(|c| encoding.encode(c.encode_utf8(&mut [0; 4])).2) {
            Some(c) => Err(Error::invalid(
                "unencodable",
                format!("cannot send {c:?}: {} has no such character", encoding.name()),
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
