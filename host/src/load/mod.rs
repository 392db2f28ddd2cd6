//! From a file to a script that is ready to run: read, inspect, link to the engine, compile, cache.

mod cache;
mod compile;
mod compiler_process;
mod inspect;
mod link;
mod precompiler;
mod script;

use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use sha2::{Digest, Sha256};
use wasmtime::component::{Component, InstancePre, Linker};

use crate::assets::{self, Guest};
use crate::digest::Hash256;
use crate::error::Error;
use crate::files::{check_size, read_bounded, text_of};
use crate::languages::{Interpreter, Language};
use crate::limits::Limits;
use crate::session::Session;
use crate::sync::lock;
use crate::toolchain::{Runtime, bundle};
pub(crate) use cache::Cache;
pub(crate) use link::WASM_STACK;
pub(crate) use precompiler::Precompiler;
pub use script::Script;

type Progress = Box<dyn Fn(&str) + Send + Sync>;

/// Loads scripts. Make one and share it: it holds the engine and what has been compiled.
pub struct Host {
    wasmtime: wasmtime::Engine,
    hardware_traps: bool,
    linker: Linker<Session>,
    engine: Guest,
    cache: Cache,
    progress: Option<Progress>,
    /// The guest that runs each language's source, once it has been linked.
    interpreters: Mutex<Vec<(Language, InstancePre<Session>)>>,
}

/// Options for a [`Host`].
#[derive(Default)]
#[must_use]
pub struct HostBuilder {
    engine: Option<PathBuf>,
    cache: Option<Option<PathBuf>>,
    hardware_traps: bool,
    progress: Option<Progress>,
}

impl HostBuilder {
    /// Links this engine component to each script, in place of the embedded one.
    pub fn engine(self, path: impl Into<PathBuf>) -> Self {
        Self { engine: Some(path.into()), ..self }
    }

    /// Where compiled code is kept, or `None` for nowhere. The default is `parley` in the user's
    /// cache folder. Whoever can write there can run code as this user.
    pub fn cache_folder(self, folder: Option<PathBuf>) -> Self {
        Self { cache: Some(folder), ..self }
    }

    /// Lets Wasmtime install its handlers for `SIGSEGV`, `SIGBUS`, `SIGILL` and `SIGFPE`, so that
    /// guests run without explicit bounds checks, which is faster. Off by default.
    pub fn hardware_traps(self, hardware_traps: bool) -> Self {
        Self { hardware_traps, ..self }
    }

    /// Is told of each step that takes seconds, such as building the Python runtime.
    pub fn on_progress(self, report: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Box::new(report)), ..self }
    }

    /// Makes the host.
    pub fn build(self) -> Result<Host, Error> {
        let unusable =
            |error: wasmtime::Error| Error::Invalid(format!("cannot run WebAssembly on this machine: {error:#}"));
        let wasmtime = wasmtime::Engine::new(&link::config(self.hardware_traps)).map_err(unusable)?;
        let mut linker = Linker::new(&wasmtime);
        crate::session::add_to_linker(&mut linker).map_err(unusable)?;
        let engine = match &self.engine {
            Some(path) => Guest::new(path.display().to_string(), read_bounded(path)?),
            None => assets::ENGINE_GUEST,
        };
        let cache = Cache::open(self.cache.unwrap_or_else(cache::usual_folder));
        Ok(Host {
            wasmtime,
            hardware_traps: self.hardware_traps,
            linker,
            engine,
            cache,
            progress: self.progress,
            interpreters: Default::default(),
        })
    }
}

impl Host {
    /// A host with the embedded engine and the user's cache.
    pub fn new() -> Result<Self, Error> {
        Self::builder().build()
    }

    /// A way to set options.
    pub fn builder() -> HostBuilder {
        HostBuilder::default()
    }

    /// Loads a script in any [`Language`].
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Script, Error> {
        let path = path.as_ref();
        self.load_bytes(&path.display().to_string(), Self::read(path)?, &Limits::default())
    }

    /// Reads a script's file, refusing one past 128 MiB.
    pub fn read(path: &Path) -> Result<Vec<u8>, Error> {
        read_bounded(path)
    }

    /// Loads a script from memory. `name` is for messages, and its extension gives the language.
    /// Compiling happens in a child process, which `limits` bound as `docs/security.md` says.
    pub fn load_bytes(&self, name: &str, contents: Vec<u8>, limits: &Limits) -> Result<Script, Error> {
        check_size(name, contents.len())?;
        self.load_as(Language::of(name, &contents)?, name, contents, limits)
    }

    /// Tcl Expect with its own command line, such as `-c COMMANDS`. `script` is the name and contents of the
    /// file that the line names, if it does, which then needs no grant.
    pub fn load_expect(&self, arguments: Vec<String>, script: Option<(&str, Vec<u8>)>) -> Result<Script, Error> {
        let (name, contents) = script.unwrap_or(("expect", Vec::new()));
        let mut script = self.load_as(Language::Tcl, name, contents, &Limits::default())?;
        script.interpreter_arguments = Some(arguments);
        Ok(script)
    }

    fn load_as(&self, language: Language, name: &str, mut contents: Vec<u8>, limits: &Limits) -> Result<Script, Error> {
        // Without it, every project that was built with one interpreter has the same compiled code.
        let bundle = bundle::detach(&mut contents).map(Into::into);
        let (source, linked) = match language.row().interpreter {
            None => (None, self.link_guest(Guest::new(name.into(), contents), limits)?),
            Some(interpreter) => {
                let text = language.row().is_decoded.then(|| text_of(name, &contents)).transpose()?;
                let linked = self.link_interpreter(language, interpreter, text.as_deref().unwrap_or_default())?;
                (Some(text.map_or(contents, String::into_bytes).into()), linked)
            }
        };
        let mut script = Script::new(name, language, source, linked, self.cache.folder());
        script.bundle = bundle;
        Ok(script)
    }

    /// The script behind `parley learn`. It hands its stream to the user, and then prints a
    /// dialogue that repeats what they did. It needs [`Grants::allow_interact`](crate::Grants::allow_interact).
    pub fn learner(&self) -> Result<Script, Error> {
        let linked = self.link_guest(assets::LEARN_GUEST, &Limits::default())?;
        Ok(Script::new("learn", Language::Component, None, linked, self.cache.folder()))
    }

    /// Builds and compiles what a language needs, unless that is cached. Loading does this by itself.
    pub fn warm_up(&self, language: Language) -> Result<(), Error> {
        language
            .row()
            .interpreter
            .map_or(Ok(()), |interpreter| self.link_interpreter(language, interpreter, "").map(drop))
    }

    /// The component that interprets this source.
    pub(crate) fn interpreter_for(&self, interpreter: Interpreter, source: &str) -> Result<Guest, Error> {
        match interpreter {
            Interpreter::Embedded(guest) => Ok(guest),
            Interpreter::Built(runtime) => self.build_runtime(&runtime, &self.key_of(&runtime, source)),
        }
    }

    fn link_interpreter(
        &self,
        language: Language,
        interpreter: Interpreter,
        source: &str,
    ) -> Result<InstancePre<Session>, Error> {
        if let Some((_, linked)) = lock(&self.interpreters).iter().find(|(known, _)| *known == language) {
            return Ok(linked.clone());
        }
        let linked = match interpreter {
            Interpreter::Embedded(guest) => self.link_guest(guest, &Limits::default())?,
            Interpreter::Built(runtime) => {
                let key = self.key_of(&runtime, source);
                self.link(&key, runtime.name, || self.build_runtime(&runtime, &key), &Limits::default())?
            }
        };
        lock(&self.interpreters).push((language, linked.clone()));
        Ok(linked)
    }

    /// A runtime that was built without its package has a key of its own. It serves until a script names
    /// that package and it has been installed.
    fn key_of(&self, runtime: &Runtime, source: &str) -> Hash256 {
        let (whole, Some(package)) = (runtime.hash(), runtime.package) else { return runtime.hash() };
        let without = crate::digest::sha256(&whole);
        let is_whole = self.cache.has(&whole)
            || ((source.contains(package.name) || !self.cache.has(&without)) && runtime.find_package().is_some());
        if is_whole { whole } else { without }
    }

    fn build_runtime(&self, runtime: &Runtime, key: &Hash256) -> Result<Guest, Error> {
        let build = || {
            runtime.find_tool()?;
            self.report(&format!("building {} with {} (only the first run does this)", runtime.name, runtime.tool));
            runtime.build(self.cache.folder().as_deref())
        };
        let wasm = match self.cache.read(key) {
            Some(wasm) => wasm,
            None => build().inspect(|wasm| self.cache.store(key, wasm))?,
        };
        self.report(&format!("compiling {}", runtime.name));
        Ok(Guest::new(runtime.name.into(), wasm))
    }

    fn link_guest(&self, guest: Guest, limits: &Limits) -> Result<InstancePre<Session>, Error> {
        let (hash, name) = (guest.hash, guest.name.clone());
        self.link(&hash, &name, || Ok(guest), limits)
    }

    fn report(&self, step: &str) {
        self.progress.iter().for_each(|report| report(step));
    }

    fn link(
        &self,
        hash: &Hash256,
        name: &str,
        script: impl FnOnce() -> Result<Guest, Error>,
        limits: &Limits,
    ) -> Result<InstancePre<Session>, Error> {
        let mut key = KeyHasher(
            Sha256::new()
                .chain_update(env!("CARGO_PKG_VERSION"))
                .chain_update(hash)
                .chain_update(self.engine.hash)
                .chain_update(assets::FALLBACK_GUEST.hash),
        );
        self.wasmtime.precompile_compatibility_hash().hash(&mut key);
        let key: Hash256 = key.0.finalize().into();
        let compile = || compile::compile(&script()?, &self.engine, self.hardware_traps, limits);
        // SAFETY: `compile` gives what the compiler made. The cache holds only that under this key.
        #[allow(unsafe_code)]
        let component = unsafe { self.load_code(&key, name, compile) }?;
        let unmet =
            |error: wasmtime::Error| Error::Invalid(format!("{name} needs what this Parley does not offer: {error:#}"));
        let linked = self.linker.instantiate_pre(&component).map_err(unmet)?;
        inspect::check_run_type(name, &component)?;
        Ok(linked)
    }

    /// Maps the cache's entry for `key`, having made it with `compile` if there was none.
    ///
    /// # Safety
    /// The bytes are run as native code, unchecked. What `compile` gives, and whatever was stored
    /// under `key` before, must come from `Engine::precompile_component`. `Cache` sees to the rest: its
    /// entries are private to the user, checksummed, and replaced by renaming, never changed in place.
    #[allow(unsafe_code)]
    unsafe fn load_code(
        &self,
        key: &Hash256,
        name: &str,
        compile: impl FnOnce() -> Result<Vec<u8>, Error>,
    ) -> Result<Component, Error> {
        // SAFETY: the caller's promise.
        let cached = || unsafe {
            let mapped = Component::deserialize_file(&self.wasmtime, self.cache.verified_path(key)?);
            // A file on a `noexec` mount cannot be mapped as code, but a copy of it can run.
            mapped.ok().or_else(|| Component::deserialize(&self.wasmtime, self.cache.read(key)?).ok())
        };
        if let Some(component) = cached() {
            return Ok(component);
        }
        let _lock = self.cache.lock_entry(key);
        // Another process may have compiled it while this one waited for the lock.
        if let Some(component) = cached() {
            return Ok(component);
        }
        let code = compile()?;
        self.cache.store(key, &code);
        // SAFETY: the caller's promise.
        let loaded = cached().map_or_else(|| unsafe { Component::deserialize(&self.wasmtime, code) }, Ok);
        loaded.map_err(|error| Error::Invalid(format!("cannot load {name}: {error:#}")))
    }
}

struct KeyHasher(Sha256);

impl Hasher for KeyHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        self.0.clone().finalize().iter().fold(0, |folded, &byte| folded << 8 | u64::from(byte))
    }
}
