//! No bytes make a parser do anything but accept them or say where they are wrong.

use std::path::Path;

use parley_host::{Error, FailureKind, Limits, Outcome, Policy, Run};
use proptest::prelude::*;

use crate::support::*;

const ODD: [&str; 16] = [
    "{{",
    "}}",
    "[",
    "]",
    "'",
    "\"",
    "\n",
    "=",
    "-1",
    "1e999",
    "nan",
    "99999999999999999999",
    "{}",
    "é",
    "\\",
    "\0",
];

/// Arbitrary bytes, or a valid file with pieces replaced.
fn for_damaged(sample: &str, check: impl Fn(Vec<u8>)) {
    let sample = std::fs::read(repository(&format!("tests/fixtures/0.1/{sample}"))).unwrap();
    let piece = prop_oneof![
        prop::sample::select(&ODD[..]).prop_map(Vec::from),
        prop::collection::vec(any::<u8>(), 0..3),
        "[0-9a-z]{0,2}".prop_map(Vec::from)
    ];
    let edited = prop::collection::vec((any::<prop::sample::Index>(), 0..6usize, piece), 1..4)
        .prop_map(move |edits| {
            edits
                .into_iter()
                .fold(sample.clone(), |mut bytes, (at, length, piece)| {
                    let at = at.index(bytes.len());
                    bytes.splice(at..(at + length).min(bytes.len()), piece);
                    bytes
                })
        });
    for_all(
        1000,
        prop_oneof![1 => prop::collection::vec(any::<u8>(), 0..200), 4 => edited],
        check,
    );
}

#[test]
fn dialogues() {
    let host = library_host();
    for_damaged("every-key.toml", |bytes| {
        match host
            .load_bytes("d.toml", bytes, &Limits::default())
            .and_then(|script| Run::new(&script).check())
        {
            Ok(Outcome::Exited(0)) => {}
            Ok(Outcome::Failed(failure)) => {
                assert!(
                    failure.kind == FailureKind::Invalid && failure.location.starts_with("d.toml:"),
                    "{failure:?}"
                )
            }
            Err(Error::Invalid(message)) => assert!(message.starts_with("d.toml:"), "{message}"),
            other => panic!("{other:?}"),
        }
    });
}

#[test]
fn policies() {
    for_damaged("policy.toml", |bytes| {
        let parsed = Policy::parse(Path::new("p.toml"), &bytes);
        assert!(
            parsed
                .as_ref()
                .err()
                .is_none_or(|error| error.to_string().starts_with("p.toml:")),
            "{parsed:?}"
        );
    });
}

#[test]
fn recordings() {
    let folder = Folder::new();
    let script = library_host()
        .load(repository("tests/fixtures/0.1/every-key.toml"))
        .unwrap();
    for_damaged("every-key.rec.jsonl", |bytes| {
        let path = folder.write("rec", bytes).path("rec");
        let replayed = Run::new(&script)
            .stdout(std::io::sink())
            .replay(&path)
            .execute();
        assert!(
            matches!(
                replayed,
                Ok(Outcome::Exited(0) | Outcome::Failed(_) | Outcome::Diverged(_))
                    | Err(Error::Invalid(_))
            ),
            "{replayed:?}"
        );
        assert!(matches!(
            parley_host::write_asciicast(path.as_ref(), None, std::io::sink()),
            Ok(()) | Err(Error::Invalid(_))
        ));
    });
}
