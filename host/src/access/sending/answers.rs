//! The queries that a program has put to its terminal, and the answers that fit them. An answer
//! holds only fixed text and numbers, so a script cannot spell a command with one.

use super::template::length_fitting;

/// Enough for a program that asks for every colour of the palette at once.
const MOST_OPEN: usize = 512;

/// A template for each answer that is due.
#[derive(Default)]
pub(super) struct OpenQueries(Vec<String>);

impl OpenQueries {
    /// `sequence` is one whole escape sequence that the program printed, without its ESC.
    pub fn note(&mut self, sequence: &str) {
        if self.0.len() >= MOST_OPEN {
            return;
        }
        match sequence.strip_prefix(']') {
            Some(command) => self.0.extend(colour_answers(command)),
            None => self.0.extend(answer_to(sequence)),
        }
    }

    /// If `bytes` is nothing but answers to open queries, closes those queries and gives true.
    pub fn take_answers(&mut self, mut bytes: &[u8]) -> bool {
        if !bytes.starts_with(b"\x1b") {
            return false;
        }
        let mut open = self.0.clone();
        while !bytes.is_empty() {
            let fitting = open
                .iter()
                .enumerate()
                .find_map(|(index, template)| Some((index, length_fitting(template, bytes)?)));
            let Some((index, length)) = fitting else {
                return false;
            };
            open.remove(index);
            bytes = &bytes[length..];
        }
        self.0 = open;
        true
    }
}

fn is_number(text: &str) -> bool {
    length_fitting("#", text.as_bytes()) == Some(text.len())
}

fn answer_to(query: &str) -> Option<String> {
    let template = match query {
        "[c" | "[0c" | "Z" => "\x1b[?#;#c",
        "[>c" | "[>0c" => "\x1b[>#;#;#c",
        "[=c" | "[=0c" => "\x1bP!|00000000\x1b\\",
        "[>q" | "[>0q" => "\x1bP>|Parley\x1b\\",
        "[5n" => "\x1b[0n",
        "[6n" => "\x1b[#;#R",
        "[?6n" => "\x1b[?#;#R",
        "[?996n" => "\x1b[?997;#n",
        "[18t" => "\x1b[8;#;#t",
        "[19t" => "\x1b[9;#;#t",
        "[14t" | "[14;0t" | "[14;2t" => "\x1b[4;#;#t",
        "[15t" => "\x1b[5;#;#t",
        "[16t" => "\x1b[6;#;#t",
        "[?u" => "\x1b[?#u",
        "[?4m" => "\x1b[>4;#m",
        _ => {
            let mode = query.strip_prefix('[')?.strip_suffix("$p")?;
            if !is_number(mode.strip_prefix('?').unwrap_or(mode)) {
                return None;
            }
            return Some(format!("\x1b[{mode};#$y"));
        }
    };
    Some(template.into())
}

/// An OSC command ends with BEL, or else the ESC of its terminator has cut it off.
fn colour_answers(command: &str) -> Vec<String> {
    let (body, terminator) = match command.strip_suffix('\x07') {
        Some(body) => (body, "\x07"),
        None => (command, "\x1b\\"),
    };
    let parts: Vec<&str> = body.split(';').collect();
    let mut slots = Vec::new();
    match parts[0].parse::<u8>() {
        Ok(4) => {
            for [index, request] in parts[1..].as_chunks().0 {
                if is_number(index) && *request == "?" {
                    slots.push(format!("4;{index}"));
                }
            }
        }
        Ok(first @ 10..=19) => {
            for (number, request) in (first..=19).zip(&parts[1..]) {
                if *request == "?" {
                    slots.push(number.to_string());
                }
            }
        }
        _ => {}
    }
    let answer = |slot| format!("\x1b]{slot};rgb:%/%/%{terminator}");
    slots.iter().map(answer).collect()
}
