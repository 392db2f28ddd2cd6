//! Components to be linked, and the ones that are built into the binary.

use std::borrow::Cow;

use crate::digest::{Hash256, sha256};

include!(concat!(env!("OUT_DIR"), "/guest_hashes.rs"));

pub(super) const ENGINE: Part =
    Part::embedded("the embedded engine", include_bytes!("../../guests/engine.wasm"), ENGINE_HASH);
pub(super) const DIALOGUE: Part =
    Part::embedded("the dialogue guest", include_bytes!("../../guests/dialogue.wasm"), DIALOGUE_HASH);
pub(super) const LEARN: Part =
    Part::embedded("the learning guest", include_bytes!("../../guests/learn.wasm"), LEARN_HASH);

pub(super) struct Part {
    pub name: Cow<'static, str>,
    pub bytes: Cow<'static, [u8]>,
    pub hash: Hash256,
}

impl Part {
    const fn embedded(name: &'static str, bytes: &'static [u8], hash: Hash256) -> Self {
        Self { name: Cow::Borrowed(name), bytes: Cow::Borrowed(bytes), hash }
    }

    pub fn given(name: String, bytes: Vec<u8>) -> Self {
        Self { hash: sha256(&bytes), name: name.into(), bytes: bytes.into() }
    }
}
