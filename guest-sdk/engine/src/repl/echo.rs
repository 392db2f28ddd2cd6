//! Tells an interpreter's echo of a line from its reply.

use unicode_width::UnicodeWidthStr;

use super::collector::Collector;
use crate::error::Result;
use crate::host::Host;

/// An editor that scrolls a long line sideways still shows its end.
const TELLING_TAIL: usize = 6;

fn without_blanks(text: &str) -> Vec<char> {
    text.chars().filter(|c| !c.is_whitespace()).collect()
}

/// Whether a line could be the echo, with whatever redrawing, suggestions or masking.
fn resembles(shown: &str, typed: &str) -> bool {
    let (typed, mut rest) = (without_blanks(typed), shown.chars());
    let has_tail = typed[typed.len().saturating_sub(TELLING_TAIL)..].iter().all(|wanted| rest.any(|c| c == *wanted));
    has_tail || shown.trim().is_empty() || shown.contains("***")
}

/// Types a line and reads past its echo. Anything else that it reads goes in the output. True if a
/// blank line that follows is the end of the echo too.
pub(super) fn type_line<H: Host>(collector: &mut Collector<H>, line: &str, prompt: &str) -> Result<bool> {
    let conversation = collector.conversation.clone();
    let (modes, is_piped) = {
        let state = conversation.state();
        let stream = state.stream.as_ref().filter(|_| state.info.terminal && state.info.has_program);
        (
            stream.and_then(|stream| state.host.echo_and_line_mode(stream)),
            !state.info.terminal && state.info.has_program,
        )
    };
    // Ctrl-V makes a line editor take a tab as text.
    conversation.send_line(line.replace('\t', "\x16\t").as_bytes())?;
    if modes == Some((false, true)) {
        return Ok(false);
    }
    // Some editors print a newline where the line wraps.
    let is_part = |shown: &str| {
        let (shown_text, typed_text) = (without_blanks(shown), without_blanks(line));
        !shown_text.is_empty()
            && typed_text.starts_with(&shown_text)
            && (shown_text.len() < typed_text.len() || shown.len() < line.len())
    };
    let columns = || conversation.state().known_size().map(|size| usize::from(size.columns));
    let fills_row =
        |shown: &str| columns().is_some_and(|columns| (prompt.width() + shown.width()).is_multiple_of(columns));
    let mut shown = collector.read_through("\n")?;
    while is_part(&shown) && (columns().is_none() || fills_row(&shown) || shown.width() > 40) {
        shown += &collector.read_through("\n")?;
    }
    if !resembles(&shown, line) || (is_piped && without_blanks(&shown) != without_blanks(line)) {
        collector.output.extend(shown.bytes().chain(*b"\n"));
    }
    // Such an editor prints two for a line that ends at the margin. The others add a blank.
    Ok(shown == line && modes.is_some_and(|(echoes, _)| !echoes) && fills_row(&shown))
}
