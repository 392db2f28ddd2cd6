//! Finds, for a pattern, a few rare adjacent bytes that every match must contain.

use regex_syntax::hir::{Class, Hir, HirKind};

use crate::byte_set::ByteSet;

/// The bytes in a fingerprint.
pub(super) const WIDTH: usize = 4;
const MAX_BRANCHES: usize = 8;
/// Items past this add nothing worth the time to weigh them.
const MAX_ITEMS: usize = 64;

pub(super) struct Fingerprint {
    pub sets: [ByteSet; WIDTH],
    /// Every byte that a match can hold ahead of the fingerprint.
    pub ahead: ByteSet,
    /// The sets hold only for ASCII text: any other byte must be looked at.
    pub ascii_only: bool,
    /// The share of positions in ordinary output where it is expected.
    pub rate: f32,
}

#[derive(Clone, Copy)]
enum Item {
    /// One byte, or with `wide` perhaps one non-ASCII character instead.
    One { set: ByteSet, wide: bool },
    /// Any number of these.
    Gap(ByteSet),
}

impl Item {
    fn alphabet(self) -> ByteSet {
        match self {
            Item::One { set, wide: true } => set.union(ByteSet::NON_ASCII),
            Item::One { set, .. } | Item::Gap(set) => set,
        }
    }
}

/// One fingerprint for each way in which the pattern can match, or none if some way has none.
pub(super) fn fingerprints(hir: &Hir) -> Option<Vec<Fingerprint>> {
    branches(hir).iter().map(|items| rarest(items)).collect()
}

fn rarest(items: &[Item]) -> Option<Fingerprint> {
    let rates: Vec<f32> = items
        .iter()
        .map(|item| item.alphabet().bytes().map(frequency).sum::<f32>().min(1.0))
        .collect();
    let mut ahead = ByteSet::default();
    let mut best: Option<Fingerprint> = None;
    for (start, first) in items.iter().enumerate() {
        let mut print = Fingerprint {
            sets: [ByteSet::ALL; WIDTH],
            ahead,
            ascii_only: false,
            rate: 1.0,
        };
        for (offset, item) in items[start..].iter().take(WIDTH).enumerate() {
            let Item::One { set, wide } = *item else {
                break;
            };
            print.sets[offset] = set;
            print.ascii_only |= wide;
            print.rate *= rates[start + offset];
        }
        if print.rate < best.as_ref().map_or(1.0, |best| best.rate) {
            best = Some(print);
        }
        ahead = ahead.union(first.alphabet());
    }
    best
}

/// Sequences of items such that every match fits one of them.
fn branches(hir: &Hir) -> Vec<Vec<Item>> {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => vec![Vec::new()],
        HirKind::Literal(literal) => {
            vec![capped(
                literal
                    .0
                    .iter()
                    .map(|&byte| Item::One {
                        set: ByteSet::of([byte]),
                        wide: false,
                    })
                    .collect(),
            )]
        }
        HirKind::Class(class) => {
            let wide = matches!(class, Class::Unicode(class) if !class.is_ascii());
            vec![vec![Item::One {
                set: ByteSet::of_class(class),
                wide,
            }]]
        }
        HirKind::Capture(capture) => branches(&capture.sub),
        HirKind::Concat(subs) => subs.iter().map(branches).fold(vec![Vec::new()], product),
        HirKind::Alternation(subs) => {
            let all: Vec<_> = subs.iter().flat_map(branches).collect();
            if all.len() <= MAX_BRANCHES {
                all
            } else {
                gap(&all)
            }
        }
        HirKind::Repetition(repetition) => {
            let once = branches(&repetition.sub);
            let copies = repetition.min.min(WIDTH as u32);
            let required = (0..copies).fold(vec![Vec::new()], |all, _| product(all, once.clone()));
            if repetition.max == Some(copies) {
                required
            } else {
                product(required, gap(&once))
            }
        }
    }
}

fn product(left: Vec<Vec<Item>>, right: Vec<Vec<Item>>) -> Vec<Vec<Item>> {
    let right = if left.len() * right.len() <= MAX_BRANCHES {
        right
    } else {
        gap(&right)
    };
    left.iter()
        .flat_map(|head| {
            right
                .iter()
                .map(move |tail| capped([&head[..], tail].concat()))
        })
        .collect()
}

fn gap(branches: &[Vec<Item>]) -> Vec<Vec<Item>> {
    vec![vec![Item::Gap(alphabet(branches.iter().flatten()))]]
}

fn capped(mut items: Vec<Item>) -> Vec<Item> {
    if items.len() > MAX_ITEMS {
        let rest = alphabet(items.split_off(MAX_ITEMS).iter());
        items.push(Item::Gap(rest));
    }
    items
}

fn alphabet<'a>(items: impl Iterator<Item = &'a Item>) -> ByteSet {
    items.fold(ByteSet::default(), |all, item| all.union(item.alphabet()))
}

/// A rough guess at a byte's share of logs and terminal output. It affects speed only.
fn frequency(byte: u8) -> f32 {
    match byte {
        b' ' => 0.12,
        b'e' | b't' | b'a' | b'o' | b'i' | b'n' | b's' | b'r' => 0.045,
        b'l' | b'd' | b'c' | b'u' | b'm' | b'p' | b'h' | b'0'..=b'2' => 0.022,
        b'3'..=b'9' | b'.' | b':' | b'-' | b'/' | b'\n' | b'\r' => 0.014,
        b'j' | b'q' | b'x' | b'z' => 0.003,
        b'a'..=b'z' => 0.009,
        b'!'..=b'~' => 0.002,
        _ => 0.0001,
    }
}
