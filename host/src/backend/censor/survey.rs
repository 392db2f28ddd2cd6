//! Finds words in what has been recorded so far.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;

use aho_corasick::AhoCorasick;
use serde_json::Value;

use super::trail::{Stretch, Trail};
use crate::backend::recording::{Entry, EntryKind, Header, Writer};
use crate::base::error::Error;
use crate::calls::StreamId;

/// For each word. A script that is flooded with one must not fill the host's memory.
const MOST_SIGHTINGS: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Site {
    /// An argument, a variable, or a value from the application.
    Header,
    Output(StreamId),
    Send(StreamId),
    /// A program's arguments, an address, or the like.
    Request,
    /// A fact that the script looked up, or a file that it used.
    Fact,
    /// A rule, a note or a message, which a replay does not compare.
    Remark,
}

pub(super) struct Sighting {
    pub site: Site,
    /// It stands alone, or after a flag as in `-pWORD`. The `admin` in `admin1` is something else.
    pub is_word: bool,
    /// Never empty. Only output and sends have more than one, and a span that means anything.
    pub stretches: Vec<Stretch>,
}

pub(super) fn is_word(text: &[u8], span: &Range<usize>) -> bool {
    let joins = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_.".contains(byte);
    let lead = text[..span.start].rsplit(|byte| !joins(byte)).next();
    matches!(lead, Some([] | [b'-', _])) && !text.get(span.end).is_some_and(joins)
}

/// The sightings of each word, in the order of the words.
pub(super) fn survey(writer: &Writer, words: &[Vec<u8>]) -> Result<Vec<Vec<Sighting>>, Error> {
    let finder = AhoCorasick::new(words).map_err(|error| Error::Invalid(error.to_string()))?;
    // `is_word` looks at three bytes before a word.
    let kept = finder.max_pattern_len() + 3;
    let mut sightings: Vec<Vec<Sighting>> = words.iter().map(|_| Vec::new()).collect();
    let mut search = |site: Site, trail: &mut Trail, line: u64, bytes: &[u8]| {
        let new = trail.push(line, bytes);
        for found in finder.find_overlapping_iter(trail.text()) {
            let sightings = &mut sightings[found.pattern().as_usize()];
            if found.end() > new && sightings.len() < MOST_SIGHTINGS {
                let is_word = is_word(trail.text(), &found.range());
                sightings.push(Sighting {
                    site,
                    is_word,
                    stretches: trail.locate(found.range()),
                });
            }
        }
        trail.forget(trail.text().len().saturating_sub(kept));
    };
    let mut trails: BTreeMap<Site, Trail> = BTreeMap::new();
    writer.read_back(|line, text| {
        for (site, bytes) in contents(line, text) {
            match site {
                Site::Output(_) | Site::Send(_) => {
                    search(site, trails.entry(site).or_default(), line, &bytes)
                }
                _ => search(site, &mut Trail::default(), line, &bytes),
            }
        }
    })?;
    Ok(sightings)
}

/// The text in one line of a recording that came from the script or its surroundings.
fn contents(line: u64, text: &[u8]) -> Vec<(Site, Vec<u8>)> {
    let mut found = Vec::new();
    if line == 1 {
        if let Ok(mut header) = serde_json::from_slice::<Header>(text) {
            for value in header.values_mut() {
                found.push((Site::Header, std::mem::take(value).into_bytes()));
            }
        }
        return found;
    }
    let Ok(mut entry) = serde_json::from_slice::<Entry>(text) else {
        return found;
    };
    for remark in entry.remarks_mut() {
        found.push((Site::Remark, std::mem::take(remark).into_bytes()));
    }
    for word in entry.kind.request_mut() {
        found.push((Site::Request, std::mem::take(word).into_bytes()));
    }
    let mut add_strings = |site, json: Option<&mut String>| {
        if let Some(Ok(mut value)) = json.map(|json| serde_json::from_str(json)) {
            each_string(&mut value, &mut |text| {
                found.push((site, text.clone().into_bytes()))
            });
        }
    };
    add_strings(Site::Header, entry.kind.json_given_mut());
    add_strings(Site::Remark, entry.kind.json_returned_mut());
    match entry.kind {
        EntryKind::Output { stream, bytes, .. } => found.push((Site::Output(stream), bytes.0)),
        EntryKind::Send { stream, bytes, .. } => found.push((Site::Send(stream), bytes.0)),
        EntryKind::File(mut file) => {
            let found = RefCell::new(&mut found);
            file.mask(&|bytes| {
                found.borrow_mut().push((Site::Fact, bytes.into()));
                Vec::new()
            });
        }
        EntryKind::Lookup {
            found: Some(fact), ..
        } => {
            each_string(&mut serde_json::json!(fact), &mut |text| {
                found.push((Site::Fact, text.clone().into_bytes()))
            });
        }
        _ => {}
    }
    found
}

pub(super) fn each_string(value: &mut Value, visit: &mut impl FnMut(&mut String)) {
    match value {
        Value::String(text) => visit(text),
        Value::Array(items) => {
            for item in items {
                each_string(item, visit);
            }
        }
        Value::Object(fields) => {
            for field in fields.values_mut() {
                each_string(field, visit);
            }
        }
        _ => {}
    }
}
