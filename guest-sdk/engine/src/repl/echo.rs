//! Tells an interpreter's echo of a line from its reply.

use unicode_width::UnicodeWidthStr;

use super::collector::Collector;
use crate::error::Result;
use crate::host::{Host, InputState, MILLISECOND};

/// An editor that scrolls a long line sideways still shows its end.
const TELLING_TAIL: usize = 6;

fn without_blanks(text: &str) -> Vec<char> {
    text.chars().filter(|c| !c.is_whitespace()).collect()
}

/// Whether a line could be the echo, with whatever redrawing, suggestions or masking.
fn resembles(shown: &str, typed: &str) -> bool {
    let mut typed = without_blanks(typed);
    let mut rest = shown.chars();
    // An editor may show other characters as question marks or codes.
    typed.retain(char::is_ascii);
    let has_tail = typed[typed.len().saturating_sub(TELLING_TAIL)..]
        .iter()
        .all(|wanted| rest.any(|c| c == *wanted));
    has_tail || shown.trim().is_empty() || shown.contains("***")
}

/// How a line was echoed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Echo {
    Read,
    /// It was read, and a blank line that follows is the end of it too.
    ReadToMargin,
    /// There is none, or something else came first.
    Missing,
}

/// A line whose echo was `Missing`. A device may yet draw one by itself, once it has the whole line.
pub(super) struct UnechoedLine {
    pub prompt: String,
    pub line: String,
    /// Where its reply begins in the output.
    pub reply_at: usize,
}

impl UnechoedLine {
    /// Takes such an echo off the front of the whole reply. `draws_echo` is whether this interpreter draws one,
    /// once a reply has shown that.
    pub fn remove_drawn_echo(&self, output: &mut Vec<u8>, draws_echo: &mut Option<bool>) {
        let reply = output.get(self.reply_at..).unwrap_or_default();
        let Some(end) = memchr::memchr(b'\n', reply) else {
            return;
        };
        let first = String::from_utf8_lossy(&reply[..end]);
        let first = first.trim_end();
        let line = self.line.trim_end();
        let is_redrawn = first.ends_with(format!("{}{line}", self.prompt).trim_end());
        // A reply of one line may equal its command, as `4` does.
        let has_more = end + 1 < reply.len();
        let is_repeated = first == line && draws_echo.unwrap_or(has_more && !line.is_empty());
        if is_redrawn || is_repeated {
            *draws_echo = Some(true);
            output.drain(self.reply_at..=self.reply_at + end);
        } else if first != line {
            draws_echo.get_or_insert(false);
        }
    }
}

/// Types one key to a program that is waiting, and says whether it shows anything before it waits again.
/// What it shows is dropped, as it may hold a preview.
fn shows_key<H: Host>(collector: &mut Collector<H>, key: &str) -> Result<bool> {
    let conversation = collector.conversation.clone();
    let received = conversation.state().received;
    conversation.send(key.as_bytes())?;
    collector.await_any(&[], Some(MILLISECOND), false)?;
    while conversation.state().input_state() == InputState::Busy {
        collector.next()?;
    }
    conversation.clear();
    Ok(conversation.state().received > received)
}

/// Types a line and reads past its echo. Anything else that it reads goes in the output. `editor_echoes`
/// is whether a line editor shows what is typed, once that has been learned.
pub(super) fn type_line<H: Host>(
    collector: &mut Collector<H>,
    line: &str,
    prompt: &str,
    editor_echoes: &mut Option<bool>,
) -> Result<Echo> {
    let conversation = collector.conversation.clone();
    let state = conversation.state();
    let modes = state
        .local_terminal()
        .and_then(|stream| state.host.echo_and_line_mode(stream));
    let is_piped = !state.info.terminal && state.info.has_program;
    drop(state);
    let has_editor = modes == Some((false, false));
    // Ctrl-V makes a line editor take a tab as text.
    let typed = line.replace('\t', "\x16\t");
    let mut first = "";
    if has_editor && editor_echoes.is_none() && line.starts_with(|c: char| c.is_ascii_graphic()) {
        let is_known = conversation.state().input_state() == InputState::Waiting;
        first = &line[..usize::from(is_known)];
        *editor_echoes = Some(!is_known || shows_key(collector, first)?);
    }
    conversation.send_line(&typed.as_bytes()[first.len()..])?;
    if modes == Some((false, true)) || (has_editor && *editor_echoes == Some(false)) {
        return Ok(Echo::Missing);
    }
    // Some editors print a newline where the line wraps.
    let is_part = |shown: &str| {
        let shown_text = without_blanks(shown);
        let typed_text = without_blanks(line);
        !shown_text.is_empty()
            && typed_text.starts_with(&shown_text)
            && (shown_text.len() < typed_text.len() || shown.len() < line.len())
    };
    let columns = || {
        conversation
            .state()
            .known_size()
            .map(|size| usize::from(size.columns))
    };
    let fills_row = |shown: &str| {
        columns().is_some_and(|columns| (prompt.width() + shown.width()).is_multiple_of(columns))
    };
    let mut shown = first.to_owned() + &collector.read_through("\n")?;
    while is_part(&shown) && (columns().is_none() || fills_row(&shown) || shown.width() > 40) {
        shown += &collector.read_through("\n")?;
    }
    if !resembles(&shown, line) || (is_piped && without_blanks(&shown) != without_blanks(line)) {
        collector.output.extend(shown.bytes().chain(*b"\n"));
        return Ok(Echo::Missing);
    }
    // Such an editor prints two for a line that ends at the margin. The others add a blank.
    let is_at_margin =
        shown == line && modes.is_some_and(|(echoes, _)| !echoes) && fills_row(&shown);
    Ok(if is_at_margin {
        Echo::ReadToMargin
    } else {
        Echo::Read
    })
}
