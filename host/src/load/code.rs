//! Where a guest's native code comes from: the release's folder, the cache, or else the compiler.

use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};
use wasmtime::component::Component;

use super::cache::Cache;
use super::compile::Compiler;
use super::link::Target;
use super::shipped::{self, Shipped};
use crate::base::assets::{self, Guest};
use crate::base::digest::Hash256;
use crate::base::error::Error;
use crate::ending::limits::Limits;

pub(super) struct CodeStore {
    pub wasmtime: wasmtime::Engine,
    /// As `wasmtime` was configured. Code that was compiled for the other setting does not load.
    pub hardware_traps: bool,
    /// All code has this engine linked in, so every key covers its hash.
    pub engine: Guest,
    pub compiler: Compiler,
    pub cache: Cache,
    pub shipped: Option<Shipped>,
}

impl CodeStore {
    /// The code of the guest with this hash. `guest` is called only if it has to be compiled.
    pub fn load(
        &self,
        hash: &Hash256,
        name: &str,
        guest: impl FnOnce() -> Result<Guest, Error>,
        limits: &Limits,
    ) -> Result<Component, Error> {
        if let Some(component) = self.shipped_code(hash) {
            return Ok(component);
        }
        let key = self.cache_key(hash);
        if let Some(component) = self.cached_code(&key) {
            return Ok(component);
        }
        let _lock = self.cache.lock_entry(&key);
        // Another process may have compiled it while this one waited for the lock.
        if let Some(component) = self.cached_code(&key) {
            return Ok(component);
        }
        let target = self.target(false);
        let code = self
            .compiler
            .compile(&guest()?, &self.engine, target, limits)?;
        self.cache.store(&key, &code);
        if let Some(component) = self.cached_code(&key) {
            return Ok(component);
        }
        // SAFETY: the compiler has just made these bytes.
        #[allow(unsafe_code)]
        unsafe { Component::deserialize(&self.wasmtime, code) }
            .map_err(|error| Error::Invalid(format!("cannot load {name}: {error:#}")))
    }

    /// The path and contents of the file that a release keeps for this guest.
    pub fn file_to_ship(
        &self,
        beside: &Path,
        hash: &Hash256,
        guest: &Guest,
    ) -> Result<(PathBuf, Vec<u8>), Error> {
        let limits = Limits {
            cpu: None,
            ..Limits::default()
        };
        let code = self
            .compiler
            .compile(guest, &self.engine, self.target(true), &limits)?;
        Ok(shipped::code_file(beside, &self.shipped_key(hash), code))
    }

    fn target(&self, is_portable: bool) -> Target {
        Target {
            hardware_traps: self.hardware_traps,
            is_portable,
        }
    }

    fn hash_with_engine(&self, guest: &Hash256) -> Sha256 {
        Sha256::new_with_prefix(env!("CARGO_PKG_VERSION"))
            .chain_update(guest)
            .chain_update(self.engine.hash)
            .chain_update(assets::FALLBACK_GUEST.hash)
    }

    fn shipped_key(&self, guest: &Hash256) -> Hash256 {
        self.hash_with_engine(guest).finalize().into()
    }

    /// It also covers this CPU and Wasmtime's settings.
    fn cache_key(&self, guest: &Hash256) -> Hash256 {
        let mut key = KeyHasher(self.hash_with_engine(guest));
        self.wasmtime.precompile_compatibility_hash().hash(&mut key);
        key.0.finalize().into()
    }

    /// Wasmtime refuses code that this CPU, or these settings, do not fit.
    #[allow(unsafe_code)]
    fn shipped_code(&self, guest: &Hash256) -> Option<Component> {
        let path = self.shipped.as_ref()?.code(&self.shipped_key(guest))?;
        // SAFETY: `file_to_ship` made it, unless someone who could replace the executable has changed it.
        unsafe { Component::deserialize_file(&self.wasmtime, path) }.ok()
    }

    #[allow(unsafe_code)]
    fn cached_code(&self, key: &Hash256) -> Option<Component> {
        let path = self.cache.verified_path(key)?;
        // SAFETY: only `load` stores anything under a `cache_key`, and only what the compiler made. The
        // cache's entries are private to the user, checksummed, and never changed in place.
        if let Ok(mapped) = unsafe { Component::deserialize_file(&self.wasmtime, path) } {
            return Some(mapped);
        }
        // A file on a `noexec` mount cannot be mapped as code, but a copy of it can run.
        let copy = self.cache.read(key)?;
        // SAFETY: as above.
        unsafe { Component::deserialize(&self.wasmtime, copy) }.ok()
    }
}

/// Takes what `Hash` gives into a SHA-256.
struct KeyHasher(Sha256);

impl Hasher for KeyHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        let hash: Hash256 = self.0.clone().finalize().into();
        u64::from_le_bytes(std::array::from_fn(|index| hash[index]))
    }
}
