//! *Remove*: puts back all that a match consumed, except the matched text.

use crate::buffer::LOOK_BEHIND;
use crate::conversation::State;
use crate::error::{Error, Result};
use crate::host::Host;
use crate::matched::{Cause, Match};
use crate::pieces::{LONG, Pieces};
use crate::rules::Plan;

/// What is kept of the last match, in case its action asks for it to be removed.
pub(super) struct Removal {
    pub member: usize,
    cause: Cause,
    dropped: u64,
    earlier: Pieces,
    /// The last piece of `earlier` had not been set aside.
    is_long: bool,
    before: Vec<u8>,
    length: usize,
    after: Vec<u8>,
    /// The buffer's generation and the count of bytes received, just after the match.
    mark: (u64, u64),
}

impl Removal {
    /// None for a match that consumed nothing. A long `before` is moved to where the two can share it.
    pub fn of<H: Host>(matched: &mut Match, state: &State<H>) -> Option<Self> {
        if !matches!(matched.cause, Cause::Text | Cause::Eof | Cause::Exit) {
            return None;
        }
        let is_long = matched.before.len() >= LONG;
        if is_long {
            matched.earlier.push(std::mem::take(&mut matched.before));
        }
        Some(Self {
            member: matched.member,
            cause: matched.cause,
            dropped: matched.dropped,
            earlier: matched.earlier.clone(),
            is_long,
            before: matched.before.clone(),
            length: matched.text.len(),
            after: matched.after.clone(),
            mark: (state.buffer.generation(), state.received),
        })
    }

    pub fn apply<H: Host>(mut self, plan: &Plan, state: &mut State<H>) -> Result<()> {
        if self.cause == Cause::Text && self.length == 0 {
            return Err(Error::invalid(
                "empty-match",
                "the match is empty, so removing it would only find it again",
            ));
        }
        let is_latest = self.mark == (state.buffer.generation(), state.received);
        state.buffer.rejoin();
        state.view.prepare_put_back(
            &state.buffer,
            (is_latest && self.after.is_empty()).then_some(self.length),
        );
        let mut text = if self.is_long {
            self.earlier.pop()
        } else {
            self.before
        };
        let by_lines = state.is_in_lines_mode(plan);
        // The rendered row at the end of the buffer may yet be rewritten.
        let total = text.len() + state.buffer.unconsumed().len();
        let fixed = text
            .len()
            .min(total.saturating_sub(state.view.row_length()));
        let unmatchable = if fixed < LONG {
            0
        } else {
            unmatchable(plan, by_lines, &self.earlier, &text[..fixed])
        };
        if unmatchable >= LONG / 2 {
            let rest = text.split_off(unmatchable);
            text.shrink_to_fit();
            self.earlier.push(std::mem::replace(&mut text, rest));
        }
        text.extend(self.after);
        state.searches.set_aside_for =
            (!self.earlier.is_empty()).then(|| (plan.set.clone(), by_lines));
        state.buffer.put_back(self.dropped, self.earlier, &text);
        state.note_unread();
        state.waits.notify();
        Ok(())
    }
}

/// How much of `text` no match can begin in, whatever comes after it.
fn unmatchable(plan: &Plan, by_lines: bool, earlier: &Pieces, text: &[u8]) -> usize {
    if by_lines {
        return memchr::memrchr(b'\n', text).map_or(0, |end| end + 1);
    }
    let behind = crate::display::tail(earlier.last_piece(), LOOK_BEHIND);
    plan.set
        .last_idle_point(&[behind, text].concat(), behind.len())
        - behind.len()
}
