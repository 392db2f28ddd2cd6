//! The colours that the emulated terminal says it has: xterm's, white on black, until a program sets others.

use std::collections::BTreeMap;

#[rustfmt::skip]
const BASIC: [u32; 16] = [
    0x000000, 0xcd0000, 0x00cd00, 0xcdcd00, 0x0000ee, 0xcd00cd, 0x00cdcd, 0xe5e5e5,
    0x7f7f7f, 0xff0000, 0x00ff00, 0xffff00, 0x5c5cff, 0xff00ff, 0x00ffff, 0xffffff,
];
/// The commands for the foreground, the background, the cursor and so on. Adding 100 resets one.
const SPECIAL: std::ops::RangeInclusive<u8> = 10..=19;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Slot {
    Indexed(u8),
    Special(u8),
}

#[derive(Default)]
pub(super) struct Palette {
    changed: BTreeMap<Slot, [u8; 3]>,
}

impl Palette {
    /// Carries out an OSC command, and gives the body of each answer.
    pub fn apply(&mut self, command: &str) -> Vec<String> {
        let mut parts = command.split(';');
        let number = parts.next().and_then(|number| number.parse::<u8>().ok());
        let rest: Vec<&str> = parts.collect();
        let mut requests = Vec::new();
        match number {
            Some(4) => {
                for &[index, request] in rest.as_chunks().0 {
                    if let Ok(index) = index.parse() {
                        requests.push((Slot::Indexed(index), request));
                    }
                }
            }
            Some(first) if SPECIAL.contains(&first) => {
                requests.extend((first..=*SPECIAL.end()).map(Slot::Special).zip(rest));
            }
            Some(104) if rest.is_empty() => self
                .changed
                .retain(|slot, _| matches!(slot, Slot::Special(_))),
            Some(104) => {
                for index in rest.iter().filter_map(|index| index.parse().ok()) {
                    self.changed.remove(&Slot::Indexed(index));
                }
            }
            Some(reset @ 110..=119) => _ = self.changed.remove(&Slot::Special(reset - 100)),
            _ => {}
        }
        let mut answers = Vec::new();
        for (slot, request) in requests {
            if request == "?" {
                answers.push(self.describe(slot));
            } else if let Some(colour) = parse(request) {
                self.changed.insert(slot, colour);
            }
        }
        answers
    }

    fn describe(&self, slot: Slot) -> String {
        let colour = self
            .changed
            .get(&slot)
            .copied()
            .unwrap_or_else(|| initial(slot));
        let colour = colour.map(|part| format!("{part:02x}{part:02x}")).join("/");
        match slot {
            Slot::Indexed(index) => format!("4;{index};rgb:{colour}"),
            Slot::Special(number) => format!("{number};rgb:{colour}"),
        }
    }
}

fn initial(slot: Slot) -> [u8; 3] {
    match slot {
        Slot::Special(11 | 14 | 16 | 19) => [0; 3],
        Slot::Special(_) => [0xff; 3],
        Slot::Indexed(index @ ..16) => {
            [16, 8, 0].map(|shift| (BASIC[usize::from(index)] >> shift) as u8)
        }
        Slot::Indexed(index @ ..232) => [36, 6, 1]
            .map(|step| (index - 16) / step % 6)
            .map(|level| level * 40 + level.min(1) * 55),
        Slot::Indexed(grey) => [8 + 10 * (grey - 232); 3],
    }
}

/// `rgb:R/G/B`, with up to four hex digits in each, or `#RRGGBB`.
fn parse(colour: &str) -> Option<[u8; 3]> {
    let parts: Vec<&str> = match colour.strip_prefix('#') {
        Some(digits) => vec![digits.get(..2)?, digits.get(2..4)?, digits.get(4..)?],
        None => colour.strip_prefix("rgb:")?.split('/').collect(),
    };
    let top_byte = |digits: &&str| u8::from_str_radix(digits.repeat(2).get(..2)?, 16).ok();
    parts
        .iter()
        .map(top_byte)
        .collect::<Option<Vec<u8>>>()?
        .try_into()
        .ok()
}
