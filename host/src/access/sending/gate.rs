//! The core of the send rules: a state machine, with no I/O, that stands before one stream's input.
//!
//! Bytes go through three stages. They are *held* until they make a whole line or key. If a rule allows
//! that line or key, it is *waiting*. When the stream shows that rule's prompt, it is *passed*.
//! `release` is the only way out, and `wait_for_prompt` is the only way in to the second stage.

use std::collections::VecDeque;
use std::time::Duration;

use super::rule::Input;
use super::rulebook::{Destination, Moment, Rulebook, Scene};
use super::typing::Typing;
use crate::access::secrets::Secrets;

/// Room for the longest secret.
const MAX_LINE: usize = 64 << 10;
/// The memory that the waiting inputs of one stream may take.
const MAX_WAITING: usize = 1 << 20;

/// What the other side makes of CR and LF.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LineEndings {
    /// Each is Enter, as on a pseudo-terminal. The LF of CR LF would be a line of its own, so it is left out.
    EitherIsEnter,
    /// CR LF is one ending, and CR alone may be none.
    Unknown,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    NoRule,
    /// This rule would allow it, but has no uses left.
    UsedUp(usize),
    /// A rule allows it, but that rule's prompt did not come.
    NoPrompt,
    /// It is a secret, and the terminal echoes.
    Echoes,
    /// It shares its line with a secret, or it is a secret or an EOF in the middle of a line.
    MidLine,
    TooMuch,
}

#[derive(Debug)]
pub(crate) struct Denial {
    /// Text with a control character in it counts as a key.
    pub input: Input,
    pub fault: Fault,
}

pub(crate) struct Passed {
    /// The input, and the rule that passed it. None for the LF that completes the CR before it.
    pub judged: Option<(Input, usize)>,
    pub typing: Typing,
}

pub(crate) struct Gate {
    pub to: Destination,
    endings: LineEndings,
    /// Unless it is a secret, it holds no whole line, and a control character only as the start of a key.
    held: Typing,
    /// The name of the secret that is all of `held`.
    held_secret: Option<String>,
    /// This much of the start of `held` came in writes of printable keys alone. It may yet prove to be a line.
    held_keys: usize,
    /// In the order sent. Each has the rule that is reserved for it, in place of the rule that passed it.
    waiting: VecDeque<Passed>,
    waiting_size: usize,
    /// The last byte that the script sent was the CR at the end of a line.
    sent_return: bool,
    /// The last byte that was passed was a CR, which the other side may not take for the end of a line.
    passed_lone_return: bool,
}

impl Gate {
    pub fn new(to: Destination, endings: LineEndings) -> Self {
        Self {
            to,
            endings,
            held: Typing::default(),
            held_secret: None,
            held_keys: 0,
            waiting: VecDeque::new(),
            waiting_size: 0,
            sent_return: false,
            passed_lone_return: false,
        }
    }

    /// Takes what the script wrote, `pause` after its last write. A denial drops all that is held,
    /// and the rest of `bytes`. Whole lines before the denied one still wait for their prompts.
    pub fn write(
        &mut self,
        book: &mut Rulebook,
        secrets: &Secrets,
        mut bytes: &[u8],
        pause: Duration,
    ) -> Result<(), Denial> {
        if std::mem::take(&mut self.sent_return) && bytes.starts_with(b"\n") {
            bytes = &bytes[1..];
            if self.endings == LineEndings::Unknown {
                self.enqueue(None, Typing::at_once(b"\n"));
            }
        }
        let length_before = self.held.bytes().len();
        if self.held_secret.is_none()
            && self.held_keys == length_before
            && self.is_only_keys(book, bytes)
        {
            self.held_keys += bytes.len();
        }
        self.held.push(pause, bytes);
        let mut sorted = Ok(());
        if !bytes.is_empty()
            && let Some(name) = self.held_secret.take()
        {
            sorted = self.end_secret(book, name, length_before);
        }
        sorted = sorted.and_then(|()| self.sort_held(book, secrets));
        if sorted.is_err() {
            self.take_held();
        }
        sorted
    }

    /// Holds a secret's value, as the whole of a line.
    pub fn write_secret(&mut self, name: &str, value: Typing) -> Result<(), Denial> {
        if self.take_held().is_some() {
            let input = Input::Secret(name.into());
            return Err(Denial::new(input, Fault::MidLine));
        }
        self.held = value;
        self.held_secret = Some(name.into());
        self.sent_return = false;
        Ok(())
    }

    /// Gives the next thing that may be typed, if the stream is ready for anything. The caller must type
    /// all of it, and clear what was printed, before it calls this again.
    pub fn release(&mut self, book: &mut Rulebook, scene: &Scene) -> Option<Passed> {
        if self.waiting.front().is_some_and(|own| own.judged.is_none()) {
            return self.pass(0);
        }
        if self.passed_lone_return && scene.printed.is_empty() {
            return None;
        }
        // A key may overtake, or a line that was sent early would keep a pager from ever ending.
        let first_key = self.waiting.iter().position(Passed::is_key);
        let candidates = [
            (Some(0), Moment::InTurn(scene)),
            (first_key, Moment::OutOfTurn(scene)),
        ];
        for (position, moment) in candidates {
            if let Some(position) = position
                && let Some((input, rule)) = self.waiting.get_mut(position).and_then(Passed::judged)
                && let Some(passing) = book.redeem(&self.to, input, *rule, moment)
            {
                *rule = passing;
                return self.pass(position);
            }
        }
        if first_key.is_some() {
            return None;
        }
        self.release_held_key(book, scene)
    }

    /// A printable key may be the start of a line, until its own prompt shows that it is not.
    fn release_held_key(&mut self, book: &mut Rulebook, scene: &Scene) -> Option<Passed> {
        if !self.holds_only_keys() {
            return None;
        }
        let length = self.key_length(book, self.held.bytes())?;
        let input = Input::Key(self.held.bytes()[..length].into());
        let moment = if self.waiting.is_empty() {
            Moment::InTurn(scene)
        } else {
            Moment::OutOfTurn(scene)
        };
        let reserved = book.reserve(&self.to, &input).ok()?;
        let Some(rule) = book.redeem(&self.to, &input, reserved, moment) else {
            book.refund(reserved);
            return None;
        };
        self.passed_lone_return = false;
        Some(Passed {
            judged: Some((input, rule)),
            typing: self.take_front(length),
        })
    }

    fn pass(&mut self, position: usize) -> Option<Passed> {
        let passed = self.waiting.remove(position)?;
        self.waiting_size -= passed.size();
        self.passed_lone_return =
            self.endings == LineEndings::Unknown && passed.typing.bytes().ends_with(b"\r");
        Some(passed)
    }

    fn end_secret(&mut self, book: &mut Rulebook, name: String, end: usize) -> Result<(), Denial> {
        let input = Input::Secret(name);
        if !matches!(self.held.bytes()[end], b'\r' | b'\n') {
            return Err(Denial::new(input, Fault::MidLine));
        }
        self.wait_as_line(book, input, end)
    }

    /// Moves each whole line and key from `held` to `waiting`.
    fn sort_held(&mut self, book: &mut Rulebook, secrets: &Secrets) -> Result<(), Denial> {
        while self.held_secret.is_none() && !self.held.bytes().is_empty() {
            let held = self.held.bytes();
            let control_at = first_control(held);
            if control_at.unwrap_or(held.len()) > MAX_LINE {
                return Err(Denial::new(Input::Key(Vec::new()), Fault::TooMuch));
            }
            let Some(end) = control_at else { break };
            let mut denial = None;
            if matches!(held[end], b'\r' | b'\n') {
                let input = Input::Line {
                    text: held[..end].into(),
                    spells: secret_spelled_by(&held[..end], secrets),
                };
                match self.wait_as_line(book, input, end) {
                    Ok(()) => continue,
                    Err(refused) => denial = Some(refused),
                }
            }
            let held = self.held.bytes();
            match self.key_length(book, held) {
                // Printable bytes at the start of a longer write are text, and no key.
                Some(length) if length > end || length <= self.held_keys => {
                    self.wait_as_key(book, length)?;
                }
                _ if book.keys_for(&self.to).any(|key| key.begins_with(held)) => break,
                _ => {
                    let unknown_key = || Denial::new(Input::Key(held.into()), Fault::NoRule);
                    return Err(denial.unwrap_or_else(unknown_key));
                }
            }
        }
        Ok(())
    }

    /// The line's ending is at `end` in `held`.
    fn wait_as_line(
        &mut self,
        book: &mut Rulebook,
        input: Input,
        end: usize,
    ) -> Result<(), Denial> {
        let has_both = self.held.bytes()[end..].starts_with(b"\r\n");
        let keeps_both = has_both && self.endings == LineEndings::Unknown;
        let is_last_return = self.held.bytes()[end..] == *b"\r";
        self.wait_for_prompt(book, input, end + if keeps_both { 2 } else { 1 })?;
        if has_both && !keeps_both {
            self.take_front(1);
        }
        self.sent_return = is_last_return;
        Ok(())
    }

    fn wait_as_key(&mut self, book: &mut Rulebook, length: usize) -> Result<(), Denial> {
        let input = Input::Key(self.held.bytes()[..length].into());
        self.wait_for_prompt(book, input, length)
    }

    /// If a rule allows the input, which is the first `length` bytes of `held`, has it wait.
    fn wait_for_prompt(
        &mut self,
        book: &mut Rulebook,
        input: Input,
        length: usize,
    ) -> Result<(), Denial> {
        if self.waiting_size > MAX_WAITING {
            return Err(Denial::new(input, Fault::TooMuch));
        }
        let rule = Denial::unless_reserved(book, &self.to, &input)?;
        let typing = self.take_front(length);
        self.enqueue(Some((input, rule)), typing);
        Ok(())
    }

    fn enqueue(&mut self, judged: Option<(Input, usize)>, typing: Typing) {
        let entry = Passed { judged, typing };
        self.waiting_size += entry.size();
        self.waiting.push_back(entry);
    }

    fn take_front(&mut self, length: usize) -> Typing {
        self.held_keys = self.held_keys.saturating_sub(length);
        self.held.take_front(length)
    }

    /// Of the longest allowed key at the start of `bytes`.
    fn key_length(&self, book: &Rulebook, bytes: &[u8]) -> Option<usize> {
        let keys = book.keys_for(&self.to);
        keys.filter_map(|key| key.length_at(bytes)).max()
    }

    fn is_only_keys(&self, book: &Rulebook, mut bytes: &[u8]) -> bool {
        while let Some(length) = self.key_length(book, bytes) {
            bytes = &bytes[length..];
        }
        bytes.is_empty()
    }

    fn holds_only_keys(&self) -> bool {
        self.held_keys > 0 && self.held_keys == self.held.bytes().len()
    }

    /// Whether `release` could give anything, at some prompt.
    pub fn is_waiting(&self) -> bool {
        !self.waiting.is_empty() || self.holds_only_keys()
    }

    /// Whether part of a line is held.
    pub fn is_mid_line(&self) -> bool {
        !self.held.bytes().is_empty()
    }

    pub fn held_length(&self) -> usize {
        self.held.bytes().len()
    }

    pub fn holds_secret(&self) -> bool {
        self.held_secret.is_some()
    }

    /// The input that is next in turn.
    pub fn first_waiting(&self) -> Option<&Input> {
        let (input, _) = self.waiting.front()?.judged.as_ref()?;
        Some(input)
    }

    /// Drops what is held, and says what it was.
    pub fn take_held(&mut self) -> Option<Input> {
        let held = self.take_front(self.held.bytes().len());
        match self.held_secret.take() {
            Some(name) => Some(Input::Secret(name)),
            None if held.bytes().is_empty() => None,
            None => Some(Input::Key(held.bytes().into())),
        }
    }

    /// Drops all that is waiting, and says what it was.
    pub fn take_waiting(&mut self, book: &mut Rulebook) -> Vec<Input> {
        self.waiting_size = 0;
        self.sent_return = false;
        let mut dropped = Vec::new();
        for (input, reserved) in self.waiting.drain(..).filter_map(|entry| entry.judged) {
            book.refund(reserved);
            dropped.push(input);
        }
        dropped
    }

    /// For a run that pins what it sends: takes bytes that are no line as one key, if a rule allows that.
    pub fn write_as_key(&mut self, book: &mut Rulebook, bytes: &[u8]) -> Result<(), Denial> {
        self.take_held();
        self.held = Typing::at_once(bytes);
        let waited = self.wait_as_key(book, bytes.len());
        self.take_held();
        waited
    }
}

impl Passed {
    fn judged(&mut self) -> Option<&mut (Input, usize)> {
        self.judged.as_mut()
    }

    /// Enter alone counts.
    fn is_key(&self) -> bool {
        match &self.judged {
            Some((Input::Key(_), _)) => true,
            Some((Input::Line { text, .. }, _)) => text.is_empty(),
            _ => false,
        }
    }

    fn size(&self) -> usize {
        size_of::<Self>() + self.typing.size()
    }
}

impl Denial {
    pub fn new(input: Input, fault: Fault) -> Self {
        Self { input, fault }
    }

    /// Reserves a rule for the input, or denies it.
    pub fn unless_reserved(
        book: &mut Rulebook,
        to: &Destination,
        input: &Input,
    ) -> Result<usize, Self> {
        book.reserve(to, input).map_err(|used_up| {
            Self::new(input.clone(), used_up.map_or(Fault::NoRule, Fault::UsedUp))
        })
    }
}

fn secret_spelled_by(text: &[u8], secrets: &Secrets) -> Option<String> {
    let mut names = secrets.names().into_iter();
    names.find(|name| secrets.get(name) == Some(text))
}

/// The offset of the first byte that could edit a line. Outside UTF-8, those are the C1 controls and
/// telnet's IAC. The start of a character at the very end is not judged until it is whole.
fn first_control(bytes: &[u8]) -> Option<usize> {
    let mut offset = 0;
    for chunk in bytes.utf8_chunks() {
        if let Some(at) = chunk.valid().find(char::is_control) {
            return Some(offset + at);
        }
        offset += chunk.valid().len();
        let is_unfinished =
            str::from_utf8(&bytes[offset..]).is_err_and(|error| error.error_len().is_none());
        let is_control = |byte: &u8| matches!(byte, 0x80..=0x9f | 0xff);
        if !is_unfinished && let Some(at) = chunk.invalid().iter().position(is_control) {
            return Some(offset + at);
        }
        offset += chunk.invalid().len();
    }
    None
}
