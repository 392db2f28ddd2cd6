//! Takes a password out of the lines that were recorded before anyone could know that it was one.
//!
//! A stand-in of the same length takes its place where the script got it: stars in an argument or a variable, and
//! letters or digits in a stream's output, which the script may parse. A replayed script then types the stand-in,
//! and a masked send is compared only in length. Where a stand-in could change what a replayed script does in any
//! other way, the password stays.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use memchr::memmem;

use super::survey::{Sighting, Site, is_word, survey};
use super::trail::Stretch;
use crate::access::secrets::{MASK, Masker, SHORTEST_PASSWORD};
use crate::backend::recording::{Entry, EntryKind, Header, Writer};
use crate::base::error::Error;
use crate::base::json;
use crate::calls::StreamId;

/// A longer line is not tried as a password with a code.
const LONGEST_WITH_CODE: usize = 128;

/// A password, and the stream that it was first typed into.
pub(super) type Typed = (Vec<u8>, StreamId);

/// What is to change in the lines that have been written.
#[derive(Default)]
pub(super) struct Changes {
    /// The bytes of each line that become stars.
    stars: BTreeMap<u64, Vec<Range<usize>>>,
    /// The bytes of each output that become a stand-in, with the byte that it is made of.
    stand_ins: BTreeMap<u64, Vec<(Range<usize>, u8)>>,
    /// These become stars in the header, and masks in requests.
    words: Vec<Vec<u8>>,
    /// The lines whose requests or remarks hold a password.
    texts: BTreeSet<u64>,
    /// What was masked and has proved to be no password, by its number.
    pub echoed: BTreeMap<usize, Vec<u8>>,
    /// The passwords that have to stay, as a replay needs them.
    pub needed: Vec<Vec<u8>>,
}

/// Whether it is unlikely to turn up by chance, as the name of a user or a make of router would.
pub(super) fn is_distinctive(password: &[u8]) -> bool {
    password.len() >= 8 && !password.iter().all(u8::is_ascii_alphabetic)
}

/// A one-time code, perhaps after a separator, or the name of a second factor, as in `,push`.
fn is_code(text: &[u8]) -> bool {
    let digits = text.iter().filter(|byte| byte.is_ascii_digit()).count();
    (digits >= 6 && digits + 1 >= text.len()) || text.starts_with(b",") || text.len() >= 32
}

/// Whether the script could have got a password here, to type it into another stream.
fn is_source(sighting: &Sighting, typed_into: StreamId) -> bool {
    match sighting.site {
        Site::Header => true,
        Site::Output(stream) => stream != typed_into,
        _ => false,
    }
}

impl Changes {
    pub fn is_empty(&self) -> bool {
        self.stars.is_empty()
            && self.stand_ins.is_empty()
            && self.words.is_empty()
            && self.texts.is_empty()
            && self.echoed.is_empty()
    }

    pub fn star(&mut self, stretch: Stretch) {
        let spans = self.stars.entry(stretch.line).or_default();
        if !spans.contains(&stretch.span) {
            spans.push(stretch.span);
        }
    }

    /// `script` is the script's source. A password that is spelled out there may be in its patterns too.
    pub fn take_out(
        &mut self,
        passwords: Vec<Typed>,
        writer: &Writer,
        masker: &Masker,
        script: &[u8],
    ) -> Result<(), Error> {
        let values: Vec<Vec<u8>> = passwords.iter().map(|(value, _)| value.clone()).collect();
        let mut from_nowhere = Vec::new();
        for ((value, stream), sightings) in passwords.into_iter().zip(survey(writer, &values)?) {
            let is_in_script = memmem::find(script, &value).is_some();
            let has_source = sightings.iter().any(|sighting| is_source(sighting, stream));
            self.take_out_one(&value, stream, &sightings, is_in_script);
            if !has_source && !is_in_script && value.len() <= LONGEST_WITH_CODE {
                from_nowhere.push((value, stream));
            }
        }
        self.take_out_parts(&from_nowhere, writer, masker)
    }

    fn take_out_one(
        &mut self,
        value: &[u8],
        stream: StreamId,
        sightings: &[Sighting],
        is_in_script: bool,
    ) {
        let is_distinctive = is_distinctive(value);
        let real: Vec<&Sighting> = sightings
            .iter()
            .filter(|sighting| sighting.is_word || is_distinctive)
            .collect();
        // A script that passed it on in clear, as a user's name, must do the same under replay.
        let is_needed = real.iter().any(|sighting| match sighting.site {
            Site::Send(_) => true,
            Site::Request => !is_distinctive,
            _ => false,
        });
        for sighting in sightings {
            if sighting.site == Site::Remark {
                self.texts.insert(sighting.stretches[0].line);
            }
        }
        if is_needed {
            return self.needed.push(value.into());
        }
        for sighting in real {
            match sighting.site {
                // The script may be waiting for a banner that has the same word.
                Site::Output(own) if own == stream && (is_in_script || !is_distinctive) => {}
                Site::Output(_) => {
                    let is_number = value.iter().all(u8::is_ascii_digit);
                    let filler = if is_number { b'0' } else { b'x' };
                    for stretch in &sighting.stretches {
                        let spans = self.stand_ins.entry(stretch.line).or_default();
                        spans.push((stretch.span.clone(), filler));
                    }
                }
                Site::Header | Site::Request => {
                    self.texts.insert(sighting.stretches[0].line);
                    if !self.words.iter().any(|word| word == value) {
                        self.words.push(value.into());
                    }
                }
                Site::Send(_) | Site::Fact | Site::Remark => {}
            }
        }
    }

    /// A line that the script did not get whole may be a password with a code before or after it.
    fn take_out_parts(
        &mut self,
        lines: &[Typed],
        writer: &Writer,
        masker: &Masker,
    ) -> Result<(), Error> {
        let mut splits = Vec::new();
        for (line, stream) in lines {
            for at in SHORTEST_PASSWORD..=line.len().saturating_sub(SHORTEST_PASSWORD) {
                splits.push(([&line[..at], &line[at..]], *stream));
            }
        }
        if splits.is_empty() {
            return Ok(());
        }
        let halves: Vec<Vec<u8>> = splits
            .iter()
            .flat_map(|(halves, _)| halves.map(Vec::from))
            .collect();
        let sightings = survey(writer, &halves)?;
        for ((halves, stream), sightings) in splits.into_iter().zip(sightings.chunks(2)) {
            let was_given = |half: usize| {
                sightings[half]
                    .iter()
                    .any(|sighting| sighting.is_word && is_source(sighting, stream))
            };
            let was_passed_on = |half: usize| {
                sightings[half]
                    .iter()
                    .any(|sighting| matches!(sighting.site, Site::Send(_) | Site::Request))
            };
            for (half, other) in [(0, 1), (1, 0)] {
                let is_password =
                    !is_code(halves[half]) && (is_code(halves[other]) || was_given(other));
                if is_password && was_given(half) && !was_passed_on(half) {
                    masker.add_password(halves[half]);
                    self.take_out_one(halves[half], stream, &sightings[half], false);
                }
            }
        }
        Ok(())
    }

    pub fn apply(mut self, writer: &mut Writer, masker: &Masker) -> Result<(), Error> {
        writer.rewrite(|line, text| {
            if line == 1 {
                return self.changed_header(text);
            }
            let may_be_echoed =
                !self.echoed.is_empty() && memmem::find(text, b"\"password\":").is_some();
            let is_changed = self.stars.contains_key(&line)
                || self.stand_ins.contains_key(&line)
                || self.texts.contains(&line);
            if !may_be_echoed && !is_changed {
                return None;
            }
            let mut entry: Entry = serde_json::from_slice(text).ok()?;
            self.change(line, &mut entry, masker);
            serde_json::to_vec(&entry).ok()
        })
    }

    fn changed_header(&self, text: &[u8]) -> Option<Vec<u8>> {
        let mut header: Header = serde_json::from_slice(text).ok()?;
        for value in header.values_mut() {
            *value = self.replace_words(value, |length| vec![b'*'; length]);
        }
        serde_json::to_vec(&header).ok()
    }

    fn change(&mut self, line: u64, entry: &mut Entry, masker: &Masker) {
        for span in self.stars.remove(&line).unwrap_or_default() {
            entry.kind.star(span);
        }
        for (span, filler) in self.stand_ins.remove(&line).unwrap_or_default() {
            if let EntryKind::Output { bytes, .. } = &mut entry.kind
                && let Some(hidden) = bytes.0.get_mut(span)
            {
                hidden.fill(filler);
            }
        }
        for remark in entry.remarks_mut() {
            *remark = masker.hide_text(remark);
        }
        for word in entry.kind.request_mut() {
            *word = self.replace_words(word, |_| MASK.into());
        }
        if let Some(given) = entry.kind.json_given_mut() {
            *given = json::map_strings(given, |text| {
                self.replace_words(text, |length| vec![b'*'; length])
            });
        }
        if let Some(returned) = entry.kind.json_returned_mut() {
            *returned = json::map_strings(returned, |text| masker.hide_text(text));
        }
        if let EntryKind::Send {
            bytes,
            masked,
            password: Some(number),
            ..
        } = &mut entry.kind
            && let Some(value) = self.echoed.get_mut(number)
            && let Some(length) = masked.take_if(|length| *length <= value.len())
        {
            bytes.0 = value.drain(..length).collect();
        }
    }

    fn replace_words(&self, text: &str, replacement: impl Fn(usize) -> Vec<u8>) -> String {
        let mut bytes = text.as_bytes().to_vec();
        for word in &self.words {
            let starts: Vec<usize> = memmem::rfind_iter(&bytes, word).collect();
            for start in starts {
                let span = start..start + word.len();
                if is_distinctive(word) || is_word(&bytes, &span) {
                    bytes.splice(span, replacement(word.len()));
                }
            }
        }
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_common_word_is_starred_only_where_it_stands_alone() {
        let changes = Changes {
            words: vec![b"plum".to_vec()],
            ..Changes::default()
        };
        let text = "plum plum-2 plums --pw=plum -pplum al:plum@host";
        let starred = changes.replace_words(text, |length| vec![b'*'; length]);
        assert_eq!(starred, "**** plum-2 plums --pw=**** -p**** al:****@host");
    }
}
