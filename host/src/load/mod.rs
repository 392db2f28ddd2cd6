//! From a file to a script that is ready to run: read, inspect, link to the engine, compile, cache.

pub(crate) mod languages;
pub(crate) mod toolchain;

mod cache;
mod compile;
mod compiler_process;
mod inspect;
mod link;
mod precompiler;
mod prune;
mod script;
mod shipped;
mod stamp;

use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use sha2::{Digest, Sha256};
use wasmtime::component::{Component, InstancePre, Linker};

use crate::base::assets::{self, Guest};
use crate::base::digest::Hash256;
use crate::base::error::Error;
use crate::base::files::{check_size, read_bounded, text_of, write_new};
use crate::base::sync::lock;
use crate::ending::limits::Limits;
use crate::load::languages::{Interpreter, Language};
use crate::load::toolchain::{Runtime, bundle};
use crate::session::Session;
pub(crate) use cache::Cache;
use link::Target;
pub(crate) use link::WASM_STACK;
pub(crate) use precompiler::Precompiler;
pub use script::Script;
use shipped::Shipped;

type Progress = Box<dyn Fn(&str) + Send + Sync>;

/// Loads scripts. Make one and share it: it holds the engine and what has been compiled.
pub struct Host {
    wasmtime: wasmtime::Engine,
    hardware_traps: bool,
    linker: Linker<Session>,
    engine: Guest,
    cache: Cache,
    shipped: Option<Shipped>,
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
        Self {
            engine: Some(path.into()),
            ..self
        }
    }

    /// Where compiled code is kept, or `None` for nowhere. The default is `parley` in the user's
    /// cache folder. Whoever can write there can run code as this user.
    pub fn cache_folder(self, folder: Option<PathBuf>) -> Self {
        Self {
            cache: Some(folder),
            ..self
        }
    }

    /// Lets Wasmtime install its handlers for `SIGSEGV`, `SIGBUS`, `SIGILL` and `SIGFPE`, so that
    /// guests run without explicit bounds checks, which is faster. Off by default.
    pub fn hardware_traps(self, hardware_traps: bool) -> Self {
        Self {
            hardware_traps,
            ..self
        }
    }

    /// Is told of each step that takes seconds, such as building the Python runtime.
    pub fn on_progress(self, report: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self {
            progress: Some(Box::new(report)),
            ..self
        }
    }

    /// Makes the host.
    pub fn build(self) -> Result<Host, Error> {
        let unusable = |error: wasmtime::Error| {
            Error::Invalid(format!("cannot run WebAssembly on this machine: {error:#}"))
        };
        let wasmtime =
            wasmtime::Engine::new(&link::config(self.hardware_traps)).map_err(unusable)?;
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
            shipped: Shipped::find(),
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
        self.load_bytes(
            &path.display().to_string(),
            Self::read(path)?,
            &Limits::default(),
        )
    }

    /// Reads a script's file, refusing one past 128 MiB.
    pub fn read(path: &Path) -> Result<Vec<u8>, Error> {
        read_bounded(path)
    }

    /// Loads a script from memory. `name` is for messages, and its extension gives the language.
    /// Compiling happens in a child process, which `limits` bound as `docs/security.md` says.
    pub fn load_bytes(
        &self,
        name: &str,
        contents: Vec<u8>,
        limits: &Limits,
    ) -> Result<Script, Error> {
        check_size(name, contents.len())?;
        self.load_as(Language::of(name, &contents)?, name, contents, limits)
    }

    /// Tcl Expect with its own command line, such as `-c COMMANDS`. `script` is the name and contents of the
    /// file that the line names, if it does, which then needs no grant.
    pub fn load_expect(
        &self,
        arguments: Vec<String>,
        script: Option<(&str, Vec<u8>)>,
    ) -> Result<Script, Error> {
        let (name, contents) = script.unwrap_or(("expect", Vec::new()));
        let mut script = self.load_as(Language::Tcl, name, contents, &Limits::default())?;
        script.interpreter_arguments = Some(arguments);
        Ok(script)
    }

    fn load_as(
        &self,
        language: Language,
        name: &str,
        mut contents: Vec<u8>,
        limits: &Limits,
    ) -> Result<Script, Error> {
        // Without it, every project that was built with one interpreter has the same compiled code.
        let bundle = bundle::detach(&mut contents).map(Into::into);
        let (source, linked) = match language.row().interpreter {
            None => (
                None,
                self.link_guest(Guest::new(name.into(), contents), limits)?,
            ),
            Some(interpreter) => {
                let text = language
                    .row()
                    .is_decoded
                    .then(|| text_of(name, &contents))
                    .transpose()?;
                let linked = self.link_interpreter(
                    language,
                    interpreter,
                    text.as_deref().unwrap_or_default(),
                )?;
                (
                    Some(text.map_or(contents, String::into_bytes).into()),
                    linked,
                )
            }
        };
        let mut script = self.script(name, language, source, linked);
        script.bundle = bundle;
        Ok(script)
    }

    /// The script behind `parley learn`. It hands its stream to the user, and then prints a
    /// dialogue that repeats what they did. It needs [`Grants::allow_interact`](crate::Grants::allow_interact).
    pub fn learner(&self) -> Result<Script, Error> {
        let linked = self.link_guest(assets::LEARN_GUEST, &Limits::default())?;
        Ok(self.script("learn", Language::Component, None, linked))
    }

    /// Builds and compiles what a language needs, unless that is cached. Loading does this by itself.
    pub fn warm_up(&self, language: Language) -> Result<(), Error> {
        language.row().interpreter.map_or(Ok(()), |interpreter| {
            self.link_interpreter(language, interpreter, "").map(drop)
        })
    }

    /// For `scripts/dist`: writes the folder that spares the executable in `beside` all building and compiling.
    #[doc(hidden)]
    pub fn write_shipped_files(&self, beside: &Path) -> Result<(), Error> {
        let (mut guests, mut files) = (
            vec![(assets::LEARN_GUEST.hash, assets::LEARN_GUEST)],
            Vec::new(),
        );
        for interpreter in Language::ALL
            .iter()
            .filter_map(|language| language.row().interpreter)
        {
            guests.push(match interpreter {
                Interpreter::Embedded(guest) => (guest.hash, guest),
                Interpreter::Built(runtime) => {
                    if let (Some(package), None) = (runtime.package, runtime.find_package()) {
                        let message = format!(
                            "a release needs {}. Install it with:\n  {}",
                            package.name, runtime.install
                        );
                        return Err(Error::MissingTool(message));
                    }
                    let guest = self.build_runtime(&runtime, &runtime.hash())?;
                    files.extend(shipped::runtime_files(
                        beside,
                        &runtime.hash(),
                        &guest.bytes,
                    ));
                    (runtime.hash(), guest)
                }
            });
        }
        let target = Target {
            hardware_traps: self.hardware_traps,
            is_portable: true,
        };
        for (hash, guest) in guests {
            let code = compile::compile(
                &guest,
                &self.engine,
                target,
                &Limits {
                    cpu: None,
                    ..Limits::default()
                },
            )?;
            files.push(shipped::code_file(
                beside,
                &self.key_of_pair(&hash).finalize().into(),
                code,
            ));
        }
        write_new(files)
    }

    fn script(
        &self,
        name: &str,
        language: Language,
        source: Option<Arc<[u8]>>,
        linked: InstancePre<Session>,
    ) -> Script {
        let cache = self
            .cache
            .folder()
            .map(|folder| ("the compile cache", folder));
        let shipped = self
            .shipped
            .iter()
            .flat_map(|shipped| [&shipped.folder, &shipped.executable]);
        let mut script = Script::new(name, language, source, linked, self.cache.folder());
        script.own_files = cache
            .into_iter()
            .chain(shipped.map(|path| ("Parley's own", path.clone())))
            .collect();
        script
    }

    /// The component that interprets this source.
    pub(crate) fn interpreter_for(
        &self,
        interpreter: Interpreter,
        source: &str,
    ) -> Result<Guest, Error> {
        match interpreter {
            Interpreter::Embedded(guest) => Ok(guest),
            Interpreter::Built(runtime) => {
                self.build_runtime(&runtime, &self.key_of(&runtime, source))
            }
        }
    }

    fn link_interpreter(
        &self,
        language: Language,
        interpreter: Interpreter,
        source: &str,
    ) -> Result<InstancePre<Session>, Error> {
        if let Some((_, linked)) = lock(&self.interpreters)
            .iter()
            .find(|(known, _)| *known == language)
        {
            return Ok(linked.clone());
        }
        let linked = match interpreter {
            Interpreter::Embedded(guest) => self.link_guest(guest, &Limits::default())?,
            Interpreter::Built(runtime) => {
                let key = self.key_of(&runtime, source);
                let guest = || {
                    self.build_runtime(&runtime, &key)
                        .inspect(|_| self.report(&format!("compiling {}", runtime.name)))
                };
                self.link(&key, runtime.name, guest, &Limits::default())?
            }
        };
        lock(&self.interpreters).push((language, linked.clone()));
        Ok(linked)
    }

    /// A runtime that was built without its package has a key of its own. It serves until a script names
    /// that package and it has been installed.
    fn key_of(&self, runtime: &Runtime, source: &str) -> Hash256 {
        let (whole, Some(package)) = (runtime.hash(), runtime.package) else {
            return runtime.hash();
        };
        let without = crate::base::digest::sha256(&whole);
        let is_whole = self
            .shipped
            .as_ref()
            .is_some_and(|shipped| shipped.has_runtime(&whole))
            || self.cache.has(&whole)
            || ((source.contains(package.name) || !self.cache.has(&without))
                && runtime.find_package().is_some());
        if is_whole { whole } else { without }
    }

    fn build_runtime(&self, runtime: &Runtime, key: &Hash256) -> Result<Guest, Error> {
        let build = || {
            runtime.find_tool()?;
            self.report(&format!(
                "building {} with {} (only the first run does this)",
                runtime.name, runtime.tool
            ));
            runtime.build(self.cache.folder().as_deref())
        };
        let wasm = match self
            .shipped
            .as_ref()
            .and_then(|shipped| shipped.runtime(key))
            .or_else(|| self.cache.read(key))
        {
            Some(wasm) => wasm,
            None => build().inspect(|wasm| self.cache.store(key, wasm))?,
        };
        Ok(Guest::new(runtime.name.into(), wasm))
    }

    fn link_guest(&self, guest: Guest, limits: &Limits) -> Result<InstancePre<Session>, Error> {
        let sources = self
            .shipped
            .as_ref()
            .and_then(|shipped| shipped.sources_of(&guest.hash));
        let (hash, name) = (sources.unwrap_or(guest.hash), guest.name.clone());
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
        let component = match self.shipped_code(hash) {
            Some(component) => component,
            None => {
                let mut key = KeyHasher(self.key_of_pair(hash));
                self.wasmtime.precompile_compatibility_hash().hash(&mut key);
                let compile = || {
                    if let Some(Shipped { folder, .. }) =
                        self.shipped.as_ref().filter(|shipped| shipped.is_exposed())
                    {
                        self.report(&format!(
                            "not using {}, as others can change what is in it",
                            folder.display()
                        ));
                    }
                    let target = Target {
                        hardware_traps: self.hardware_traps,
                        is_portable: false,
                    };
                    compile::compile(&script()?, &self.engine, target, limits)
                };
                // SAFETY: `compile` gives what the compiler made. The cache holds only that under this key.
                #[allow(unsafe_code)]
                unsafe { self.load_code(&key.0.finalize().into(), name, compile) }?
            }
        };
        let unmet = |error: wasmtime::Error| {
            Error::Invalid(format!(
                "{name} needs what this Parley does not offer: {error:#}"
            ))
        };
        let linked = self.linker.instantiate_pre(&component).map_err(unmet)?;
        inspect::check_run_type(name, &component)?;
        Ok(linked)
    }

    fn key_of_pair(&self, guest: &Hash256) -> Sha256 {
        let parts = [guest, &self.engine.hash, &assets::FALLBACK_GUEST.hash];
        parts.into_iter().fold(
            Sha256::new_with_prefix(env!("CARGO_PKG_VERSION")),
            Sha256::chain_update,
        )
    }

    /// Wasmtime refuses code that this CPU, or these settings, do not fit.
    fn shipped_code(&self, guest: &Hash256) -> Option<Component> {
        let path = self
            .shipped
            .as_ref()?
            .code(&self.key_of_pair(guest).finalize().into())?;
        // SAFETY: `write_shipped_files` made it, unless someone who could replace this executable has changed it.
        #[allow(unsafe_code)]
        unsafe { Component::deserialize_file(&self.wasmtime, path) }.ok()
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
            let mapped =
                Component::deserialize_file(&self.wasmtime, self.cache.verified_path(key)?);
            // A file on a `noexec` mount cannot be mapped as code, but a copy of it can run.
            mapped
                .ok()
                .or_else(|| Component::deserialize(&self.wasmtime, self.cache.read(key)?).ok())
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
        let loaded = cached().map_or_else(
            || unsafe { Component::deserialize(&self.wasmtime, code) },
            Ok,
        );
        loaded.map_err(|error| Error::Invalid(format!("cannot load {name}: {error:#}")))
    }
}

struct KeyHasher(Sha256);

impl Hasher for KeyHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        self.0
            .clone()
            .finalize()
            .iter()
            .fold(0, |folded, &byte| folded << 8 | u64::from(byte))
    }
}
