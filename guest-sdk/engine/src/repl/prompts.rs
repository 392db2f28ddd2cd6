//! Follows an interpreter prompt by prompt.
//!
//! A reply can hold the prompt's text, so that text is only a candidate. It is the prompt once the
//! output has stopped there and the program is waiting for input. Where the host cannot tell that, a
//! longer silence stands in for it, and the next command checks that nothing came after all.

use std::collections::VecDeque;

use super::collector::{Collected, Collector};
use super::echo::{self, Echo};
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Host, InputState, MILLISECOND, Nanos};
use crate::matched::Match;

/// How long the output is silent before a candidate is judged, at first and at most.
const FIRST_CHECK: Nanos = MILLISECOND;
const SLOWEST_CHECK: Nanos = 100 * MILLISECOND;
/// The silence that stands in for knowing: for a prompt where one is expected, and for any other.
const SHORT_SILENCE: Nanos = 50 * MILLISECOND;
const LONG_SILENCE: Nanos = 500 * MILLISECOND;
/// An interpreter that is never blocked at its first prompt must read in a way that the host cannot see.
const NEVER_BLOCKS: Nanos = 1000 * MILLISECOND;

pub(super) struct Prompts {
    /// The prompt, and any continuation prompt.
    literals: Vec<String>,
    /// Completes a statement that was left open.
    terminator: &'static str,
    /// What the last prompt's line held ahead of it, such as a router's name.
    lead: Vec<u8>,
    has_prompted: bool,
    can_be_known: bool,
    editor_echoes: Option<bool>,
    /// Which literal the interpreter is waiting at. None if a prompt is still to come.
    at_prompt: Option<usize>,
    candidate: Option<Candidate>,
    command: Command,
}

#[derive(Default)]
struct Command {
    lines: VecDeque<String>,
    has_begun: bool,
    is_terminated: bool,
    /// Where the output may have a newline that is the end of an echo.
    echo_ends_at: Option<usize>,
    /// A prompt with the echo that did not come first. In the output, it shows that the last reply went on.
    late_echo: Option<String>,
    /// An earlier command was left incomplete.
    joins_earlier: bool,
}

struct Candidate {
    literal: usize,
    /// Where it is in the output.
    at: usize,
    /// How long the output has been silent, and the count of bytes received when that began.
    silence: Nanos,
    received: u64,
    interval: Nanos,
}

fn out_of_step(rest: &str) -> Error {
    let message = format!(
        "the last reply was cut short, as it paused after text like the prompt; it went on with {rest:?}"
    );
    Error::new(ErrorKind::Failed, "out-of-step", message)
}

impl Prompts {
    pub fn new(
        prompt: String,
        continuation: Option<String>,
        terminator: &'static str,
    ) -> Result<Self> {
        let literals: Vec<String> = [prompt].into_iter().chain(continuation).collect();
        if literals.iter().any(String::is_empty) {
            return Err(Error::invalid("empty-prompt", "a prompt needs some text"));
        }
        Ok(Self {
            literals,
            terminator,
            lead: Vec::new(),
            has_prompted: false,
            can_be_known: true,
            editor_echoes: None,
            at_prompt: None,
            candidate: None,
            command: Command::default(),
        })
    }

    pub fn start<H: Host>(&mut self, collector: &mut Collector<H>, command: &str) -> Result<()> {
        self.command = Command {
            lines: command.lines().map(String::from).collect(),
            ..Command::default()
        };
        if self.at_prompt.is_none() {
            // A command that timed out may have got as far as its prompt.
            if let Some(candidate) = &mut self.candidate {
                candidate.at = 0;
                collector
                    .output
                    .extend(self.literals[candidate.literal].bytes());
            }
            return self.await_prompt(collector);
        }
        collector.conversation.catch_up();
        let stray = String::from_utf8_lossy(&collector.conversation.clear()).into_owned();
        // A message that interrupts a prompt begins a new line, and may draw the prompt again.
        let ends_in_prompt = self.literals.iter().any(|prompt| {
            stray.trim_end().ends_with(prompt.trim_end()) && stray.trim() != prompt.trim()
        });
        if ends_in_prompt && !stray.starts_with('\n') {
            return Err(out_of_step(&stray));
        }
        Ok(())
    }

    /// Goes on until the command is done, or a standing rule fires.
    pub fn advance<H: Host>(&mut self, collector: &mut Collector<H>) -> Result<Option<Match>> {
        loop {
            let Some(literal) = self.at_prompt else {
                match self.read(collector)? {
                    None => continue,
                    standing => return Ok(standing),
                }
            };
            let is_open = literal > 0 && self.command.has_begun;
            let line = match self.command.lines.pop_front() {
                Some(line) => line,
                None if !is_open => {
                    let output = String::from_utf8_lossy(&collector.output);
                    let late = self
                        .command
                        .late_echo
                        .as_ref()
                        .and_then(|echo| output.split_once(echo));
                    return late.map_or(Ok(None), |(rest, _)| Err(out_of_step(rest)));
                }
                None if !std::mem::replace(&mut self.command.is_terminated, true) => {
                    self.terminator.into()
                }
                None => {
                    let what = if self.command.joins_earlier {
                        "an earlier command is still"
                    } else {
                        "the command is"
                    };
                    let message = format!("{what} incomplete: the interpreter is asking for more");
                    return Err(Error::invalid("incomplete-command", message));
                }
            };
            self.command.joins_earlier |= literal > 0 && !self.command.has_begun;
            (self.at_prompt, self.command.has_begun) = (None, true);
            let prompt = String::from_utf8_lossy(&self.lead) + self.literals[literal].as_str();
            let echo = echo::type_line(collector, &line, &prompt, &mut self.editor_echoes)?;
            self.command.echo_ends_at =
                (echo == Echo::ReadToMargin).then_some(collector.output.len());
            if echo == Echo::Missing && self.editor_echoes == Some(true) {
                self.command.late_echo = Some(format!("{prompt}{line}\n"));
            }
            self.await_prompt(collector)?;
        }
    }

    fn await_prompt<H: Host>(&self, collector: &mut Collector<H>) -> Result<()> {
        let literals: Vec<&str> = self.literals.iter().map(String::as_str).collect();
        collector.await_any(
            &literals,
            self.candidate.as_ref().map(|candidate| candidate.interval),
            true,
        )
    }

    /// Takes one event, and sets `at_prompt` if that settles it.
    fn read<H: Host>(&mut self, collector: &mut Collector<H>) -> Result<Option<Match>> {
        match collector.next() {
            Ok(Collected::Standing(matched)) => return Ok(Some(matched)),
            Ok(Collected::Literal(literal)) => {
                let (at, received) = (
                    collector.output.len(),
                    collector.conversation.state().received,
                );
                collector.output.extend(self.literals[literal].bytes());
                self.candidate = Some(Candidate {
                    literal,
                    at,
                    silence: 0,
                    received,
                    interval: FIRST_CHECK,
                });
            }
            Ok(Collected::Idle) => self.judge(collector, false),
            // Nothing more will come in time, so the silence is as long as it can be.
            Err(error) if matches!(error.kind, ErrorKind::Timeout | ErrorKind::Eof) => {
                self.judge(collector, true);
                return self.at_prompt.map(|_| None).ok_or(error);
            }
            Err(error) => return Err(error),
        }
        self.await_prompt(collector).map(|()| None)
    }

    fn judge<H: Host>(&mut self, collector: &mut Collector<H>, is_last_chance: bool) {
        let Some(mut candidate) = self.candidate.take() else {
            return;
        };
        let (conversation, output) = (collector.conversation.clone(), &mut collector.output);
        let received = conversation.state().received;
        let earlier = if std::mem::replace(&mut candidate.received, received) == received {
            candidate.silence
        } else {
            0
        };
        candidate.silence = if is_last_chance {
            Nanos::MAX
        } else {
            earlier + candidate.interval
        };
        candidate.interval = (2 * candidate.interval).min(SLOWEST_CHECK);

        let lead = output[..candidate.at]
            .rsplit(|&byte| byte == b'\n')
            .next()
            .unwrap_or_default()
            .to_vec();
        let rest = [
            &output[candidate.at + self.literals[candidate.literal].len()..],
            &conversation.buffer(),
        ]
        .concat();
        let is_in_place = lead.is_empty() || lead == self.lead;
        let is_last = !rest.contains(&b'\n') && (is_in_place || rest.trim_ascii().is_empty());
        if !is_last && !is_in_place {
            return;
        }
        let state = conversation.state();
        let is_waiting = match self.can_be_known && !state.eof {
            true => match state.input_state() {
                InputState::Waiting => Some(true),
                InputState::Busy => Some(false),
                InputState::Unknown(_) => None,
            },
            false => None,
        };
        let needed_silence = match (is_waiting, is_last) {
            (Some(true), true) => Some(0),
            // A message that came after the prompt.
            (Some(true), false) => Some(LONG_SILENCE),
            (None, true) => Some(if is_in_place {
                SHORT_SILENCE
            } else {
                LONG_SILENCE
            }),
            (Some(false), true) if !self.has_prompted => Some(NEVER_BLOCKS),
            _ => None,
        };
        if needed_silence.is_none_or(|needed| candidate.silence < needed) {
            self.candidate = Some(candidate);
            return;
        }
        self.can_be_known &= is_waiting != Some(false);
        (self.at_prompt, self.lead, self.has_prompted) = (Some(candidate.literal), lead, true);
        // What comes ahead of the first line's prompt belongs to no command, or to one that timed out.
        output.truncate(if self.command.has_begun {
            candidate.at
        } else {
            0
        });
        if let Some(at) = self
            .command
            .echo_ends_at
            .take()
            .filter(|at| output.get(*at) == Some(&b'\n'))
        {
            output.remove(at);
        }
    }
}
