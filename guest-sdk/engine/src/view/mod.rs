//! Turns a stream's bytes into what patterns see, and text into the stream's bytes.

mod palette;
mod queries;
mod row;
pub(crate) mod style_filter;
mod text;

use std::borrow::Cow;

use crate::buffer::Buffer;
use crate::emulator::encoding::{Decoder, Encoding};
use crate::emulator::escapes::Scanner;
use crate::emulator::modes::Modes;
use crate::emulator::terminal::Terminal;
use crate::error::{Error, Result};
use crate::host::{MILLISECOND, Nanos, Size};
pub(crate) use queries::CELL_PIXELS;
use row::Row;
use text::TextView;

pub(crate) const DEFAULT_SIZE: Size = Size {
    columns: 80,
    rows: 24,
};
/// How long a synchronized frame may keep the screen from changing. Terminals allow from 150 ms to 2 s.
const FRAME_PATIENCE: Nanos = 1500 * MILLISECOND;
/// The silence after which a doubtful control string is taken for line noise.
const NOISE_PATIENCE: Nanos = 500 * MILLISECOND;

pub(crate) struct View {
    encoding: Option<Encoding>,
    /// Present when there is an encoding or the text view is on.
    decoder: Option<Decoder>,
    /// Room for the decoder's output, kept between reads.
    decoded: String,
    scanner: Scanner,
    /// They are followed in every view, as some decide what a key sends.
    pub modes: Modes,
    /// Present in the text and rendered views.
    text: Option<Box<TextView>>,
    /// The number of the frame that was open at the last `note_time`, and when it must end.
    frame_deadline: Option<(u64, Nanos)>,
    /// When the scanner must give up the text that it was hiding at the last `note_time`.
    noise_deadline: Option<Nanos>,
}

impl View {
    /// `is_legacy` is for a recording from before revision 3.
    pub fn new(is_legacy: bool) -> Self {
        Self {
            encoding: None,
            decoder: None,
            decoded: String::new(),
            scanner: Scanner::default(),
            modes: Modes::new(is_legacy),
            text: None,
            frame_deadline: None,
            noise_deadline: None,
        }
    }

    pub fn terminal(&mut self) -> Option<&mut Terminal> {
        Some(&mut self.text.as_mut()?.terminal)
    }

    fn row(&mut self) -> Option<&mut Row> {
        self.text.as_mut()?.row.as_mut()
    }

    /// True in the rendered view too.
    pub fn is_text(&self) -> bool {
        self.text.is_some()
    }

    /// Whether patterns see the stream's own bytes.
    pub fn is_exact(&self) -> bool {
        self.decoder.is_none()
    }

    /// Turns the text view on or, with `is_rendered`, the rendered one. Leaving the raw view converts what is
    /// buffered. `size` is the terminal's, if there is one, and `adds_returns` is as for `Terminal::new`.
    pub fn start_text(
        &mut self,
        is_rendered: bool,
        size: Option<Size>,
        adds_returns: bool,
        buffer: &mut Buffer,
    ) {
        let was_raw = self.text.is_none();
        let text = self.text.get_or_insert_with(|| {
            Box::new(TextView::new(size.unwrap_or(DEFAULT_SIZE), adds_returns))
        });
        if !is_rendered {
            text.row = None;
        } else if text.row.is_none() {
            text.row = Some(Row::new(
                size.map_or(row::UNKNOWN_WIDTH, |size| size.columns.into()),
            ));
        }
        if !was_raw {
            return;
        }
        let buffered = buffer.take_all();
        self.scanner = Scanner::default();
        // The modes have followed this output already, and a push of key flags must not count twice.
        let keys = self.modes.keys.clone();
        if self.decoder.is_some() {
            self.decoded = String::from_utf8_lossy(&buffered).into();
            self.edit(buffer, Self::append_decoded);
        } else {
            self.decoder = Some(Encoding::UTF_8.decoder());
            self.edit(buffer, |view, out| view.convert(&buffered, false, out));
        }
        self.modes.keys = keys;
    }

    pub fn stop_text(&mut self) {
        self.text = None;
        self.frame_deadline = None;
        self.noise_deadline = None;
        if self.encoding.is_none() {
            self.decoder = None;
        }
    }

    pub fn resize(&mut self, size: Size) {
        if let Some(terminal) = self.terminal() {
            terminal.resize(size.columns.into(), size.rows.into());
        }
        if let Some(row) = self.row() {
            row.set_width(size.columns.into());
        }
    }

    /// What the terminal has to say to the program's queries since the last call.
    pub fn take_answers(&mut self) -> String {
        match &mut self.text {
            Some(text) => std::mem::take(&mut text.queries.answers),
            None => String::new(),
        }
    }

    /// At most this many of the buffer's last bytes may be replaced by later output.
    pub fn row_length(&self) -> usize {
        let row = self.text.as_ref().and_then(|text| text.row.as_ref());
        row.map_or(0, |row| row.copied)
    }

    /// To be called before what was consumed is put back in the buffer. `cut` is the length of the match
    /// that is left out, if that was the last thing to happen to the buffer.
    pub fn prepare_put_back(&mut self, buffer: &Buffer, cut: Option<usize>) {
        let Some(row) = self.row() else {
            return;
        };
        let after = buffer.unconsumed().len();
        if !cut.is_some_and(|length| row.cut(after, length)) {
            row.note_consumption(after);
        }
    }

    pub fn has_encoding(&self) -> bool {
        self.encoding.is_some()
    }

    /// Whether each character is sent as UTF-8.
    pub fn sends_utf8(&self) -> bool {
        self.encoding
            .is_none_or(|encoding| encoding == Encoding::UTF_8)
    }

    pub fn set_encoding(&mut self, label: &str) -> Result<()> {
        let Some(encoding) = Encoding::for_label(label) else {
            let message = format!(
                "unknown or unsupported encoding {label:?}; try utf-8, latin1, cp437, gbk, big5, shift_jis, euc-kr or koi8-r"
            );
            return Err(Error::invalid("unknown-encoding", message));
        };
        self.encoding = Some(encoding);
        self.decoder = Some(encoding.decoder());
        Ok(())
    }

    /// Encodes text to send. Bytes that are not UTF-8 are taken to be encoded already.
    pub fn encode<'a>(&self, bytes: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        let Some(encoding) = self.encoding else {
            return Ok(bytes.into());
        };
        let Ok(text) = str::from_utf8(bytes) else {
            return Ok(bytes.into());
        };
        encoding.encode(text).map_err(|c| {
            let message = format!(
                "cannot send {c:?}: {} has no such character",
                encoding.name()
            );
            Error::invalid("unencodable", message)
        })
    }

    /// Appends the view of `bytes`.
    pub fn receive(&mut self, bytes: &[u8], buffer: &mut Buffer) {
        if !self.is_text() {
            self.scanner
                .scan_sequences(bytes, |token| self.modes.observe(token));
        }
        self.edit(buffer, |view, out| view.convert(bytes, false, out));
    }

    /// Appends what is left of a character that the output ended in, and withholds nothing more.
    pub fn finish(&mut self, buffer: &mut Buffer) {
        self.edit(buffer, |view, out| view.convert(&[], true, out));
        if self.decoder.is_some() {
            self.decoder = Some(self.encoding.unwrap_or(Encoding::UTF_8).decoder());
        }
        if self.scanner.suspects_noise() {
            self.abandon_string(buffer);
        }
        if let Some(terminal) = self.terminal() {
            terminal.end_frame();
        }
        self.frame_deadline = None;
        self.noise_deadline = None;
    }

    /// Text that patterns have not seen, as it follows the opener of a control string that has not ended.
    pub fn hidden_text(&self) -> &str {
        if self.is_text() {
            self.scanner.hidden_text()
        } else {
            ""
        }
    }

    /// To be called after each read. It reads the clock only if output is being withheld.
    pub fn note_time(&mut self, now: impl Fn() -> Nanos) {
        let Some(text) = &self.text else {
            return;
        };
        let frame = text.terminal.open_frame();
        if frame != self.frame_deadline.map(|(number, _)| number) {
            self.frame_deadline = frame.map(|number| (number, now() + FRAME_PATIENCE));
        }
        self.noise_deadline = self
            .scanner
            .suspects_noise()
            .then(|| now() + NOISE_PATIENCE);
    }

    /// When `release_overdue` will have something to do.
    pub fn release_at(&self) -> Option<Nanos> {
        let frame = self.frame_deadline.map(|(_, at)| at);
        frame.into_iter().chain(self.noise_deadline).min()
    }

    /// Shows the output that an unfinished frame or control string has withheld for too long.
    pub fn release_overdue(&mut self, now: Nanos, buffer: &mut Buffer) {
        if self.noise_deadline.take_if(|at| *at <= now).is_some() {
            self.abandon_string(buffer);
        }
        if self.frame_deadline.take_if(|(_, at)| *at <= now).is_some()
            && let Some(terminal) = self.terminal()
        {
            terminal.end_frame();
        }
    }

    fn abandon_string(&mut self, buffer: &mut Buffer) {
        self.edit(buffer, |view, out| {
            if let Some(text) = &mut view.text {
                view.scanner
                    .abandon_string(|token| text.apply(token, &view.modes, out));
            }
        });
    }

    /// Appends to the buffer, and keeps the copy of the rendered row at its end.
    fn edit(&mut self, buffer: &mut Buffer, append: impl FnOnce(&mut Self, &mut Vec<u8>)) {
        let unconsumed = buffer.unconsumed().len();
        let out = buffer.tail();
        if let Some(row) = self.row() {
            row.note_consumption(unconsumed);
            out.truncate(out.len() - row.copied);
        }
        append(self, out);
        if let Some(row) = self.row() {
            row.copy_to(out);
        }
    }

    fn convert(&mut self, mut bytes: &[u8], is_last: bool, out: &mut Vec<u8>) {
        while let Some(decoder) = &mut self.decoder {
            let rest = decoder.step(bytes, is_last, &mut self.decoded);
            self.append_decoded(out);
            match rest {
                Some(rest) => bytes = rest,
                None => return,
            }
        }
        out.extend_from_slice(bytes);
    }

    fn append_decoded(&mut self, out: &mut Vec<u8>) {
        let Some(text) = &mut self.text else {
            return out.extend_from_slice(self.decoded.as_bytes());
        };
        self.scanner.scan(&self.decoded, |token| {
            self.modes.observe(token);
            text.apply(token, &self.modes, out);
        });
    }
}
