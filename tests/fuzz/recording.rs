//! Any file replays and converts, or is refused as invalid.

#![no_main]

use std::sync::LazyLock;

use parley_host::{Error, Host, Limits, Outcome, Run, Script};

static SCRIPT: LazyLock<Script> = LazyLock::new(|| {
    let dialogue = include_bytes!("../fixtures/0.1/every-key.toml");
    Host::new()
        .unwrap()
        .load_bytes("every-key.toml", dialogue.into(), &Limits::default())
        .unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let replayed = Run::new(&SCRIPT)
        .stdout(std::io::sink())
        .replay(file.path())
        .execute();
    assert!(
        matches!(
            replayed,
            Ok(Outcome::Exited(_) | Outcome::Failed(_) | Outcome::Diverged(_))
                | Err(Error::Invalid(_))
        ),
        "{replayed:?}"
    );
    let cast = parley_host::write_asciicast(file.path(), None, std::io::sink());
    assert!(matches!(cast, Ok(()) | Err(Error::Invalid(_))), "{cast:?}");
});
