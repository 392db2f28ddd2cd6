//! Follows what is typed into each stream, and decides which lines are passwords.
//!
//! A line is a password if a terminal hides it after a prompt. Behind `ssh` or on a socket, the host cannot see
//! echo go off. There a line is a password if the prompt asks for one, unless the line is then echoed.

use std::collections::BTreeMap;
use std::ops::Range;

use super::passwords::{Passwords, Verdict};
use super::prompts::{Prompt, ends_in_question};
use crate::calls::{Echo, StreamId};

const LONGEST_PROMPT: usize = 256;
const LONGEST_LINE: usize = 4096;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum TypedInto {
    /// A terminal that the script made, as pexpect and Expect do. A recording masks every line that it hides.
    OwnTerminal,
    #[default]
    Other,
}

/// Part of a send.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub span: Range<usize>,
    /// Set if it is part of a hidden line: that line's number.
    pub number: Option<usize>,
}

/// A control character, which is no part of a password.
pub(crate) fn is_key(byte: u8) -> bool {
    byte.is_ascii_control() && byte != b'\t'
}

/// Enter, Ctrl-C or Ctrl-D.
fn ends_line(byte: u8) -> bool {
    matches!(byte, b'\r' | b'\n' | 3 | 4)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Secrecy {
    /// Hidden from the screen, but it may be an ordinary command.
    Hidden,
    /// A password, and so is any line that is typed ahead after it.
    Silent,
    /// A password, although the terminal shows it. It came before the program turned echo off.
    Early,
    UnlessEchoed,
}

/// A password, unless the reply begins with it.
struct AwaitedEcho {
    value: Vec<u8>,
    number: usize,
    /// How much of `value` has come back.
    echoed: usize,
}

#[derive(Default)]
struct Conversation {
    typed_into: TypedInto,
    /// The script itself turned echo off, so that says nothing about the program.
    script_hides: bool,
    /// The last line that was looked at was hidden.
    was_hidden: bool,
    /// The end of the output since text was last typed.
    prompt: Vec<u8>,
    /// Set from the start of a line that must be masked until its end.
    secrecy: Option<Secrecy>,
    /// What has been typed of that line since the last key, with its number.
    unfinished: Option<(usize, Vec<u8>)>,
    /// The output that came meanwhile. A slow typist's echo is back before the line ends.
    early_echo: Vec<u8>,
    awaited_echo: Option<AwaitedEcho>,
}

#[derive(Default)]
pub(super) struct Typing {
    /// Something is being written down, so every prompt is worth a look at the terminal.
    pub is_thorough: bool,
    pub passwords: Passwords,
    /// Those that the recording has yet to act on. None if there is no recording.
    pub verdicts: Option<Vec<Verdict>>,
    conversations: BTreeMap<StreamId, Conversation>,
    next_number: usize,
}

impl Typing {
    pub fn open(&mut self, stream: StreamId, typed_into: TypedInto) {
        self.conversations.insert(
            stream,
            Conversation {
                typed_into,
                ..Conversation::default()
            },
        );
    }

    pub fn release(&mut self, stream: StreamId) {
        self.end_piece(stream);
        self.confirm(stream);
        self.conversations.remove(&stream);
    }

    pub fn release_all(&mut self) {
        for stream in self.conversations.keys().copied().collect::<Vec<_>>() {
            self.release(stream);
        }
    }

    pub fn note_script_echo(&mut self, stream: StreamId, on: bool) {
        if let Some(conversation) = self.conversations.get_mut(&stream) {
            conversation.script_hides = !on;
        }
    }

    pub fn note_output(&mut self, stream: StreamId, output: &[u8]) {
        let Some(conversation) = self.conversations.get_mut(&stream) else {
            return;
        };
        let prompt = &mut conversation.prompt;
        prompt.extend_from_slice(&output[output.len().saturating_sub(LONGEST_PROMPT)..]);
        prompt.drain(..prompt.len().saturating_sub(LONGEST_PROMPT));

        if conversation.unfinished.is_some() && conversation.early_echo.len() < LONGEST_LINE {
            conversation.early_echo.extend_from_slice(output);
        }
        let Some(awaited) = &mut conversation.awaited_echo else {
            return;
        };
        let rest = &awaited.value[awaited.echoed..];
        if rest.starts_with(output) && output.len() < rest.len() {
            awaited.echoed += output.len();
        } else if !output.starts_with(rest) {
            self.confirm(stream);
        } else if let Some(AwaitedEcho { value, number, .. }) = conversation.awaited_echo.take() {
            self.passwords.remove(&value);
            self.announce(Verdict::Echoed { value, number });
        }
    }

    /// Whether `begin_line` has a use for the terminal's echo, which takes a system call to learn.
    pub fn needs_echo(&self, stream: StreamId) -> bool {
        let Some(conversation) = self.conversations.get(&stream) else {
            return false;
        };
        if conversation.secrecy.is_some() {
            return false;
        }
        if !self.is_thorough {
            return ends_in_question(&conversation.prompt);
        }
        conversation.typed_into == TypedInto::OwnTerminal
            || Prompt::at_end_of(&conversation.prompt) >= Prompt::Question
    }

    /// Decides about the line that is about to be typed.
    pub fn begin_line(&mut self, stream: StreamId, echo: Echo) {
        let Some(conversation) = self.conversations.get_mut(&stream) else {
            return;
        };
        let prompt = Prompt::at_end_of(&conversation.prompt);
        let is_own = conversation.typed_into == TypedInto::OwnTerminal;
        let has_just_gone_off = !conversation.script_hides && !conversation.was_hidden;
        conversation.was_hidden = echo == Echo::Hidden;
        conversation.secrecy = match echo {
            Echo::Hidden if prompt >= Prompt::Mention => Some(Secrecy::Silent),
            Echo::Hidden if ends_in_question(&conversation.prompt) => Some(Secrecy::Silent),
            Echo::Hidden if prompt == Prompt::Question && has_just_gone_off => {
                Some(Secrecy::Silent)
            }
            Echo::Hidden if is_own && prompt == Prompt::Absent && has_just_gone_off => {
                Some(Secrecy::Silent)
            }
            Echo::Hidden if is_own => Some(Secrecy::Hidden),
            Echo::Shown if prompt == Prompt::Password => Some(Secrecy::Early),
            Echo::Unknown if prompt >= Prompt::Credential => Some(Secrecy::UnlessEchoed),
            _ => None,
        };
    }

    /// The user is typing with echo off, which nothing does but a request for a password.
    pub fn begin_silent_line(&mut self, stream: StreamId) {
        self.conversations.entry(stream).or_default().secrecy = Some(Secrecy::Silent);
    }

    pub fn is_typing_password(&self, stream: StreamId) -> bool {
        let secrecy = self
            .conversations
            .get(&stream)
            .and_then(|conversation| conversation.secrecy);
        secrecy.is_some_and(|secrecy| secrecy != Secrecy::Hidden)
    }

    /// Cuts a send into the parts of hidden lines and the rest. It changes nothing: `note_typed` does.
    pub fn pieces(&self, stream: StreamId, typed: &[u8]) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let mut start = 0;
        if let Some(conversation) = self.conversations.get(&stream)
            && let Some(secrecy) = conversation.secrecy
        {
            let mut next_number = self.next_number;
            let mut unfinished = conversation.unfinished.as_ref().map(|(number, _)| *number);
            for run in typed.chunk_by(|a, b| is_key(*a) == is_key(*b)) {
                let span = start..start + run.len();
                start = span.end;
                let earlier = unfinished.take();
                let number = match earlier {
                    _ if is_key(run[0]) => None,
                    Some(number) => Some(number),
                    None => {
                        next_number += 1;
                        Some(next_number - 1)
                    }
                };
                pieces.push(Piece { span, number });
                let is_one_line = matches!(secrecy, Secrecy::Early | Secrecy::UnlessEchoed);
                if is_one_line && run.iter().copied().any(ends_line) {
                    break;
                }
            }
        }
        if start < typed.len() {
            pieces.push(Piece {
                span: start..typed.len(),
                number: None,
            });
        }
        pieces
    }

    pub fn note_typed(&mut self, stream: StreamId, typed: &[u8]) {
        let Some(conversation) = self.conversations.get_mut(&stream) else {
            return;
        };
        // A key such as Ctrl-U leaves the prompt standing.
        if typed.iter().any(|byte| !is_key(*byte) || ends_line(*byte)) {
            conversation.prompt.clear();
        }
        if conversation.secrecy.is_none() {
            return;
        }
        let mut has_ended = false;
        for Piece { span, number } in self.pieces(stream, typed) {
            let bytes = &typed[span];
            let Some(number) = number else {
                self.end_piece(stream);
                has_ended |= bytes.iter().copied().any(ends_line);
                continue;
            };
            has_ended = false;
            self.next_number = self.next_number.max(number + 1);
            let conversation = self.conversations.entry(stream).or_default();
            let (_, value) = conversation.unfinished.get_or_insert((number, Vec::new()));
            value.extend_from_slice(bytes);
            value.truncate(LONGEST_LINE);
        }
        if has_ended {
            self.conversations.entry(stream).or_default().secrecy = None;
        }
    }

    fn end_piece(&mut self, stream: StreamId) {
        let Some(conversation) = self.conversations.get_mut(&stream) else {
            return;
        };
        let Some((number, value)) = conversation.unfinished.take() else {
            return;
        };
        let secrecy = conversation.secrecy;
        let early_echo = std::mem::take(&mut conversation.early_echo);
        let was_echoed = early_echo == value;
        let echoed = if value.starts_with(&early_echo) {
            early_echo.len()
        } else {
            0
        };
        let is_password = secrecy != Some(Secrecy::Hidden);
        let is_known = self.passwords.find(&value).is_some();
        if secrecy == Some(Secrecy::UnlessEchoed) && was_echoed && !is_known {
            return self.announce(Verdict::Echoed { value, number });
        }
        if !self.passwords.add(&value, Some(number), is_password) || !is_password {
            return;
        }
        if secrecy == Some(Secrecy::UnlessEchoed) {
            self.confirm(stream);
            let awaited = AwaitedEcho {
                value,
                number,
                echoed,
            };
            self.conversations.entry(stream).or_default().awaited_echo = Some(awaited);
        } else {
            self.announce(Verdict::Password { value, stream });
        }
    }

    /// No echo has come, so the line that awaited one is a password.
    fn confirm(&mut self, stream: StreamId) {
        if let Some(conversation) = self.conversations.get_mut(&stream)
            && let Some(AwaitedEcho { value, .. }) = conversation.awaited_echo.take()
        {
            self.announce(Verdict::Password { value, stream });
        }
    }

    fn announce(&mut self, verdict: Verdict) {
        if let Some(verdicts) = &mut self.verdicts {
            verdicts.push(verdict);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The passwords that are known after a prompt, the sends that follow it, and a reply.
    fn passwords(prompt: &str, echo: Echo, sends: &[&str], reply: &str) -> Vec<String> {
        let mut typing = Typing {
            is_thorough: true,
            ..Typing::default()
        };
        typing.open(0, TypedInto::Other);
        typing.note_output(0, prompt.as_bytes());
        for send in sends {
            if typing.needs_echo(0) {
                typing.begin_line(0, echo);
            }
            typing.note_typed(0, send.as_bytes());
        }
        for byte in reply.bytes() {
            typing.note_output(0, &[byte]);
        }
        typing.release_all();
        let values = typing.passwords.values();
        values
            .into_iter()
            .map(|value| String::from_utf8(value).unwrap())
            .collect()
    }

    #[test]
    fn a_hidden_line_is_a_password_after_any_question_but_not_at_a_shell() {
        assert_eq!(
            passwords("Gizli: ", Echo::Hidden, &["pl", "um", "\r", "exit\r"], ""),
            ["plum"]
        );
        assert!(passwords("$ ", Echo::Hidden, &["plum\r"], "").is_empty());
        assert!(passwords("login: ", Echo::Shown, &["plum\r"], "").is_empty());
    }

    #[test]
    fn behind_a_relay_a_password_needs_its_prompt_and_no_echo() {
        let typed = ["\x15", "plum\rexit\r"];
        assert_eq!(
            passwords("Password: ", Echo::Unknown, &typed, "\r\nexit"),
            ["plum"]
        );
        assert_eq!(
            passwords("Password: ", Echo::Unknown, &typed, "****"),
            ["plum"]
        );
        assert!(passwords("Password hint: ", Echo::Unknown, &typed, "plum\r\n").is_empty());
        assert!(passwords("login: ", Echo::Unknown, &typed, "").is_empty());
    }
}
