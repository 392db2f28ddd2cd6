//! One compiled literal or regex.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use regex_automata::nfa::thompson::{self, NFA};
use regex_syntax::hir::{Capture, Hir, HirKind, Look, Repetition};

use super::last_bytes::last_bytes;
use super::locator::{Locator, Spans};
use super::verdict::Found;
use crate::buffer::Window;
use crate::byte_set::ByteSet;
use crate::display::quoted;
use crate::error::{Error, Result};

const MAX_SOURCE: usize = 128 << 10;
/// A regex that begins with this has `^` and `$` as the `regex` crate has them: by LF, or with `(?R)` by CR too.
const LF_ANCHORS: &str = "(?-R)";
/// A regex that was translated from another syntax ends with the original in a comment, between these.
const ORIGINAL: (&[u8], &[u8]) = (b"(?x:#as written:", b"\n)");
const MAX_COMPILED: usize = 10 << 20;

pub(crate) struct Pattern {
    pub source: Vec<u8>,
    pub is_literal: bool,
    pub hir: Hir,
    pub nfa: NFA,
    /// The names of groups 1 and up.
    pub group_names: Vec<Option<String>>,
    /// New output completes a match only if it holds one of these. None if any byte might.
    pub last_bytes: Option<ByteSet>,
    /// The host has been told of its `literals`.
    pub is_noted: Cell<bool>,
    locator: RefCell<Locator>,
}

impl Pattern {
    pub fn new(source: &[u8], is_literal: bool) -> Result<Self> {
        let too_big = || {
            Error::invalid(
                "pattern-too-big",
                format!("the pattern {} is too big to compile", quoted(source)),
            )
        };
        if source.len() > MAX_SOURCE {
            return Err(too_big());
        }
        let hir = if is_literal {
            Hir::literal(source)
        } else {
            parse(&String::from_utf8_lossy(source))?
        };
        let config = thompson::Config::new()
            .utf8(false)
            .nfa_size_limit(Some(MAX_COMPILED));
        let nfa = thompson::Compiler::new()
            .configure(config)
            .build_from_hir(&hir)
            .map_err(|_| too_big())?;
        Ok(Self {
            source: source.to_vec(),
            is_literal,
            is_noted: Cell::new(false),
            last_bytes: last_bytes(&hir),
            hir,
            group_names: nfa
                .group_info()
                .all_names()
                .skip(1)
                .map(|(_, _, name)| name.map(String::from))
                .collect(),
            locator: RefCell::new(Locator::new(nfa.clone())),
            nfa,
        })
    }

    /// What a report calls a regex.
    pub fn as_written(&self) -> &[u8] {
        let commented = self.source.strip_suffix(ORIGINAL.1).unwrap_or_default();
        memchr::memmem::find(commented, ORIGINAL.0)
            .map_or(&self.source, |at| &commented[at + ORIGINAL.0.len()..])
    }

    /// The pattern as it was written, and each run of literal text in it.
    pub fn literals(&self) -> Vec<&[u8]> {
        let mut literals = vec![&self.source[..]];
        let mut parts = vec![&self.hir];
        while let Some(part) = parts.pop() {
            parts.extend(part.kind().subs());
            if let HirKind::Literal(literal) = part.kind() {
                literals.push(&literal.0);
            }
        }
        literals
    }

    /// The leftmost match inside `span`, reported as pattern `index`.
    pub fn find(&self, window: Window, span: Range<usize>, index: usize) -> Option<Found> {
        let (whole, groups) = self.search(window.bytes, span.clone())?;
        if window.skips_empty && whole.end == window.start {
            let rest = window.start + 1..span.end;
            return if rest.start > rest.end {
                None
            } else {
                self.find(window, rest, index)
            };
        }
        Some(Found {
            pattern: index,
            through: whole.end,
            span: whole,
            groups,
        })
    }

    /// Narrows `span` to where a match that ends with it can begin.
    pub fn possible_starts(&self, span: Range<usize>) -> Range<usize> {
        let longest = self.hir.properties().maximum_len().unwrap_or(usize::MAX);
        span.start.max(span.end.saturating_sub(longest))..span.end
    }

    fn search(&self, bytes: &[u8], span: Range<usize>) -> Option<Spans> {
        if self.is_literal {
            let text = &bytes[span.clone()];
            let offset = if text == self.source {
                0
            } else {
                memchr::memmem::find(text, &self.source)?
            };
            return Some((
                span.start + offset..span.start + offset + self.source.len(),
                Vec::new(),
            ));
        }
        self.locator.borrow_mut().locate(bytes, span)
    }
}

fn parse(source: &str) -> Result<Hir> {
    let parsed = regex_syntax::ParserBuilder::new()
        .utf8(false)
        .multi_line(true)
        .build()
        .parse(source);
    let hir = parsed.map_err(|error| {
        let (cause, offset) = match &error {
            regex_syntax::Error::Parse(error) => {
                (error.kind().to_string(), error.span().start.offset)
            }
            regex_syntax::Error::Translate(error) => {
                (error.kind().to_string(), error.span().start.offset)
            }
            other => (other.to_string(), 0),
        };
        let cause = cause.replace("backreferences", "back-references (backreferences)");
        let advice = match source.as_bytes().get(offset..) {
            Some([b'\\', b'Z', ..]) => r"; for the end of the output, write \z",
            Some([b'\\', b'0', ..] | [b'\\', b'1'..=b'3', b'0'..=b'7', b'0'..=b'7', ..]) => {
                r"; there are no octal escapes either, so write \033 as \x1b"
            }
            Some([b'\\', b'e', ..]) => r"; for the escape character, write \x1b",
            _ => "",
        };
        let column = source
            .get(..offset)
            .map_or(0, |ahead| ahead.chars().count())
            + 1;
        Error::invalid(
            "bad-regex",
            format!(
                "bad regex /{}/ at character {column}: {cause}{advice}",
                crate::display::visible(source.as_bytes())
            ),
        )
    })?;
    let knows_cr =
        hir.properties().look_set().contains_anchor_lf() && !source.starts_with(LF_ANCHORS);
    Ok(if knows_cr {
        with_terminal_anchors(&hir)
    } else {
        hir
    })
}

/// Makes `^` and `$` know CR. The parser's own CRLF mode would also stop `.` at CR.
fn with_terminal_anchors(hir: &Hir) -> Hir {
    let all = |subs: &[Hir]| subs.iter().map(with_terminal_anchors).collect();
    match hir.kind() {
        HirKind::Look(Look::StartLF) => Hir::look(Look::StartCRLF),
        HirKind::Look(Look::EndLF) => Hir::look(Look::EndCRLF),
        HirKind::Concat(subs) => Hir::concat(all(subs)),
        HirKind::Alternation(subs) => Hir::alternation(all(subs)),
        HirKind::Repetition(repetition) => Hir::repetition(Repetition {
            sub: Box::new(with_terminal_anchors(&repetition.sub)),
            ..*repetition
        }),
        HirKind::Capture(capture) => Hir::capture(Capture {
            index: capture.index,
            name: capture.name.clone(),
            sub: Box::new(with_terminal_anchors(&capture.sub)),
        }),
        _ => hir.clone(),
    }
}
