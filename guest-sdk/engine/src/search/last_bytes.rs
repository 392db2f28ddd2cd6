//! Finds the bytes that can end a match. Output without one of them completes none.

use regex_syntax::hir::{Class, Hir, HirKind};

use crate::byte_set::ByteSet;

/// None if any byte might complete a match.
pub(super) fn last_bytes(hir: &Hir) -> Option<ByteSet> {
    // An anchor that holds also holds where the output is cut, but a word boundary can need the
    // byte after the match.
    (!may_be_empty(hir) && !hir.properties().look_set().contains_word()).then(|| collect(hir))
}

fn may_be_empty(hir: &Hir) -> bool {
    // It is also None for `a|b` where only one side can never match.
    hir.properties()
        .minimum_len()
        .is_none_or(|least| least == 0)
}

fn collect(hir: &Hir) -> ByteSet {
    let of_any = |subs: &[Hir]| {
        subs.iter()
            .map(collect)
            .fold(ByteSet::default(), ByteSet::union)
    };
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => ByteSet::default(),
        HirKind::Literal(literal) => ByteSet::of(literal.0.last().copied()),
        HirKind::Class(class @ Class::Unicode(unicode)) if !unicode.is_ascii() => {
            ByteSet::of_class(class).union(ByteSet::NON_ASCII)
        }
        HirKind::Class(class) => ByteSet::of_class(class),
        HirKind::Capture(capture) => collect(&capture.sub),
        HirKind::Repetition(repetition) => collect(&repetition.sub),
        HirKind::Alternation(subs) => of_any(subs),
        HirKind::Concat(subs) => {
            of_any(&subs[subs.iter().rposition(|sub| !may_be_empty(sub)).unwrap_or(0)..])
        }
    }
}
