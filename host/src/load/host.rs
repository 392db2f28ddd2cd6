//! The `Host`, which loads a script in any language.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use sha2::{Digest, Sha256};
use wasmtime::component::{InstancePre, Linker};

use super::cache::{self, Cache};
use super::code::CodeStore;
use super::compile::Compiler;
use super::languages::{Interpreter, Language};
use super::script::Script;
use super::shipped::{self, Shipped};
use super::toolchain::Runtime;
use super::{inspect, link};
use crate::base::assets::{self, Guest};
use crate::base::digest::{Hash256, sha256};
use crate::base::error::Error;
use crate::base::files::{check_size, read_bounded, text_of, write_new};
use crate::base::sections::Sections;
use crate::base::sync::lock;
use crate::ending::limits::Limits;
use crate::session::Session;

type Progress = Box<dyn Fn(&str) + Send + Sync>;
type Linked = InstancePre<Session>;

/// Loads scripts. Make one and share it: it holds the engine and what has been compiled.
pub struct Host {
    code: CodeStore,
    linker: Linker<Session>,
    progress: Option<Progress>,
    /// The guest that runs each language's source, once it has been linked.
    interpreters: Mutex<Vec<(Language, Linked)>>,
}

/// Options for a [`Host`].
#[derive(Default)]
#[must_use]
pub struct HostBuilder {
    engine: Option<PathBuf>,
    /// None until the embedder chooses, which may be to have no cache.
    cache: Option<Option<PathBuf>>,
    compiler: Option<PathBuf>,
    shipped_folder: Option<PathBuf>,
    /// None until the embedder chooses.
    hardware_traps: Option<bool>,
    progress: Option<Progress>,
}

impl HostBuilder {
    /// Links this engine component to each script, in place of the embedded one.
    pub fn engine(mut self, path: impl Into<PathBuf>) -> Self {
        self.engine = Some(path.into());
        self
    }

    /// Where compiled code is kept, or `None` for nowhere. The default is `parley` in the user's
    /// cache folder. Whoever can write there can run code as this user.
    pub fn cache_folder(mut self, folder: Option<PathBuf>) -> Self {
        self.cache = Some(folder);
        self
    }

    /// Compiles with the `parley` command at this path, which must be of this library's version. This
    /// program's own executable is then never started again; see [the crate's page](crate#compiling).
    /// The Python runtime of a release is found beside that command too.
    pub fn compile_with(mut self, parley: impl Into<PathBuf>) -> Self {
        self.compiler = Some(parley.into());
        self
    }

    /// Takes the interpreters from the `parley.lib` of a release of this library's version, so that Python
    /// needs no tool and no interpreter is compiled. That code is built for
    /// [`hardware_traps`](Self::hardware_traps), so this turns them on unless they have been turned off.
    ///
    /// The folder holds native code. Only root, this user and whoever can change this program may be able to change it.
    pub fn precompiled_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.shipped_folder = Some(folder.into());
        self
    }

    /// Lets Wasmtime install its handlers for `SIGSEGV`, `SIGBUS`, `SIGILL` and `SIGFPE`, so that
    /// guests run without explicit bounds checks, which is faster. Off by default.
    pub fn hardware_traps(mut self, hardware_traps: bool) -> Self {
        self.hardware_traps = Some(hardware_traps);
        self
    }

    /// Is told of each step that takes seconds, such as building the Python runtime.
    pub fn on_progress(mut self, report: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.progress = Some(Box::new(report));
        self
    }

    /// Makes the host.
    pub fn build(self) -> Result<Host, Error> {
        let unusable = |error: wasmtime::Error| {
            Error::Invalid(format!("cannot run WebAssembly on this machine: {error:#}"))
        };
        let hardware_traps = self.hardware_traps.unwrap_or(self.shipped_folder.is_some());
        let config = link::config(hardware_traps);
        let wasmtime = wasmtime::Engine::new(&config).map_err(unusable)?;
        let mut linker = Linker::new(&wasmtime);
        crate::session::add_to_linker(&mut linker).map_err(unusable)?;

        let engine = match &self.engine {
            Some(path) => Guest::new(path.display().to_string(), read_bounded(path)?),
            None => assets::ENGINE_GUEST,
        };
        let compiler = match &self.compiler {
            Some(path) => {
                let real = path.canonicalize();
                Compiler::Named(real.map_err(Error::file("compile with", path))?)
            }
            None => Compiler::OwnExecutable,
        };
        let shipped = match &self.shipped_folder {
            Some(folder) => Some(named_release(folder)?),
            None => compiler.executable().and_then(Shipped::beside),
        };
        let code = CodeStore {
            wasmtime,
            hardware_traps,
            engine,
            cache: Cache::open(self.cache.unwrap_or_else(cache::usual_folder)),
            shipped,
            compiler,
        };
        Ok(Host {
            code,
            linker,
            progress: self.progress,
            interpreters: Mutex::default(),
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
        let name = path.display().to_string();
        self.load_bytes(&name, Self::read(path)?, &Limits::default())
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
        match Language::of(name, &contents)? {
            Language::Component => self.load_component(name, contents, limits),
            language => self.load_source(language, name, contents),
        }
    }

    /// Tcl Expect with its own command line, such as `-c COMMANDS`. `script` is the name and contents of the
    /// file that the line names, if it does, which then needs no grant.
    pub fn load_expect(
        &self,
        arguments: Vec<String>,
        script: Option<(&str, Vec<u8>)>,
    ) -> Result<Script, Error> {
        let has_file = script.is_some();
        let (name, contents) = script.unwrap_or(("expect", Vec::new()));
        let mut script = self.load_source(Language::Tcl, name, contents)?;
        if !has_file {
            script.sha256 = sha256(arguments.join(" ").as_bytes());
        }
        script.interpreter_arguments = Some(arguments);
        Ok(script)
    }

    /// The script behind `parley learn`. It hands its stream to the user, and then prints a
    /// dialogue that repeats what they did. It needs [`Grants::allow_interact`](crate::Grants::allow_interact).
    pub fn learner(&self) -> Result<Script, Error> {
        let guest = assets::LEARN_GUEST;
        let hash = guest.hash;
        let linked = self.link_guest(guest, &Limits::default())?;
        Ok(self.script("learn", Language::Component, hash, linked))
    }

    /// Builds and compiles what a language needs, unless that is cached. Loading does this by itself.
    pub fn warm_up(&self, language: Language) -> Result<(), Error> {
        if language != Language::Component {
            self.link_interpreter(language, "")?;
        }
        Ok(())
    }

    /// For `scripts/dist`: writes the folder that spares the executable in `beside` all building and compiling.
    #[doc(hidden)]
    pub fn write_shipped_files(&self, beside: &Path) -> Result<(), Error> {
        let mut files = Vec::new();
        let mut guests = vec![(assets::LEARN_GUEST.hash, assets::LEARN_GUEST)];
        for language in Language::ALL {
            match language.row().interpreter {
                None => {}
                Some(Interpreter::Embedded(guest)) => guests.push((guest.hash, guest)),
                Some(Interpreter::Built(runtime)) => {
                    require_packages(&runtime)?;
                    let sources = runtime.hash();
                    let guest = self.build_runtime(&runtime, &sources)?;
                    files.extend(shipped::runtime_files(beside, &sources, &guest.bytes));
                    guests.push((sources, guest));
                }
            }
        }
        for (hash, guest) in guests {
            files.push(self.code.file_to_ship(beside, &hash, &guest)?);
        }
        write_new(files)
    }

    fn load_component(
        &self,
        name: &str,
        mut contents: Vec<u8>,
        limits: &Limits,
    ) -> Result<Script, Error> {
        // Without its sections, every project that was built with one interpreter has the same compiled code.
        let sections = Sections::of(&contents);
        let bundle = sections.bundle.map(Into::into);
        let length = sections.component.len();
        // An interpreter is megabytes long, so one pass serves both hashes.
        let hasher = Sha256::new_with_prefix(sections.component);
        let file_hash = hasher.clone().chain_update(&contents[length..]).finalize();
        contents.truncate(length);
        let guest = Guest {
            name: name.to_owned().into(),
            bytes: contents.into(),
            hash: hasher.finalize().into(),
        };
        let linked = self.link_guest(guest, limits)?;
        let mut script = self.script(name, Language::Component, file_hash.into(), linked);
        script.bundle = bundle;
        Ok(script)
    }

    fn load_source(
        &self,
        language: Language,
        name: &str,
        contents: Vec<u8>,
    ) -> Result<Script, Error> {
        let hash = sha256(&contents);
        let (linked, source) = if language.row().is_decoded {
            let text = text_of(name, &contents)?;
            (self.link_interpreter(language, &text)?, text.into_bytes())
        } else {
            (self.link_interpreter(language, "")?, contents)
        };
        let mut script = self.script(name, language, hash, linked);
        script.source = Some(source.into());
        Ok(script)
    }

    fn script(&self, name: &str, language: Language, hash: Hash256, linked: Linked) -> Script {
        let mut script = Script::new(name, language, hash, linked);
        script.cache_folder = self.code.cache.folder();
        if let Some(folder) = self.code.cache.folder() {
            script.own_files.push(("the compile cache", folder));
        }
        if let Some(shipped) = &self.code.shipped {
            for path in [&shipped.folder, &shipped.executable] {
                script.own_files.push(("Parley's own", path.clone()));
            }
        }
        if let Compiler::Named(path) = &self.code.compiler {
            script.own_files.push(("Parley's own", path.clone()));
        }
        script
    }

    /// The component that interprets this source.
    pub(crate) fn interpreter_for(&self, language: Language, source: &str) -> Result<Guest, Error> {
        match interpreter_of(language)? {
            Interpreter::Embedded(guest) => Ok(guest),
            Interpreter::Built(runtime) => {
                self.build_runtime(&runtime, &self.key_of(&runtime, source))
            }
        }
    }

    fn link_interpreter(&self, language: Language, source: &str) -> Result<Linked, Error> {
        for (known, linked) in lock(&self.interpreters).iter() {
            if *known == language {
                return Ok(linked.clone());
            }
        }
        let limits = Limits::default();
        let linked = match interpreter_of(language)? {
            Interpreter::Embedded(guest) => self.link_guest(guest, &limits)?,
            Interpreter::Built(runtime) => {
                let key = self.key_of(&runtime, source);
                let build = || {
                    let guest = self.build_runtime(&runtime, &key)?;
                    self.report(&format!("compiling {}", runtime.name));
                    Ok(guest)
                };
                self.link(&key, runtime.name, build, &limits)?
            }
        };
        lock(&self.interpreters).push((language, linked.clone()));
        Ok(linked)
    }

    fn key_of(&self, runtime: &Runtime, source: &str) -> Hash256 {
        let shipped = self.code.shipped.as_ref();
        runtime.key_for(source, |key| {
            shipped.is_some_and(|shipped| shipped.has_runtime(key)) || self.code.cache.has(key)
        })
    }

    fn build_runtime(&self, runtime: &Runtime, key: &Hash256) -> Result<Guest, Error> {
        let cache = &self.code.cache;
        let shipped = self.code.shipped.as_ref();
        let found = shipped.and_then(|shipped| shipped.runtime(key));
        if let Some(wasm) = found.or_else(|| cache.read(key)) {
            return Ok(Guest::new(runtime.name.into(), wasm));
        }
        runtime.find_tool()?;
        self.report(&format!(
            "building {} with {} (only the first run does this)",
            runtime.name, runtime.tool
        ));
        let wasm = runtime.build(cache.folder().as_deref())?;
        cache.store(key, &wasm);
        Ok(Guest::new(runtime.name.into(), wasm))
    }

    fn link_guest(&self, guest: Guest, limits: &Limits) -> Result<Linked, Error> {
        // A project that was built on the shipped runtime shares that runtime's code.
        let shipped = self.code.shipped.as_ref();
        let sources = shipped.and_then(|shipped| shipped.sources_of(&guest.hash));
        let hash = sources.unwrap_or(guest.hash);
        let name = guest.name.clone();
        self.link(&hash, &name, || Ok(guest), limits)
    }

    fn link(
        &self,
        hash: &Hash256,
        name: &str,
        guest: impl FnOnce() -> Result<Guest, Error>,
        limits: &Limits,
    ) -> Result<Linked, Error> {
        let guest_to_compile = || {
            if let Some(shipped) = &self.code.shipped
                && shipped.is_exposed()
            {
                let folder = shipped.folder.display();
                self.report(&format!(
                    "not using {folder}, as others can change what is in it"
                ));
            }
            guest()
        };
        let component = self.code.load(hash, name, guest_to_compile, limits)?;
        let unmet = |error: wasmtime::Error| {
            Error::Invalid(format!(
                "{name} needs what this Parley does not offer: {error:#}"
            ))
        };
        let linked = self.linker.instantiate_pre(&component).map_err(unmet)?;
        inspect::check_run_type(name, &component)?;
        Ok(linked)
    }

    fn report(&self, step: &str) {
        if let Some(report) = &self.progress {
            report(step);
        }
    }
}

/// A folder that the embedder names is never passed over in silence.
fn named_release(folder: &Path) -> Result<Shipped, Error> {
    let shipped = Shipped::named(folder).map_err(Error::file("use", folder))?;
    let unusable = |why: &str| Error::Invalid(format!("cannot use {}: {why}", folder.display()));
    if shipped.is_exposed() {
        return Err(unusable("others can change what is in it"));
    }
    let mut runtimes = Language::ALL
        .iter()
        .filter_map(|language| language.runtime());
    if !runtimes.all(|runtime| shipped.has_runtime(&runtime.hash())) {
        return Err(unusable(
            "it is not the parley.lib of this library's release",
        ));
    }
    Ok(shipped)
}

fn interpreter_of(language: Language) -> Result<Interpreter, Error> {
    let lacking = || Error::Invalid(format!("a {} has no interpreter", language.description()));
    language.row().interpreter.ok_or_else(lacking)
}

fn require_packages(runtime: &Runtime) -> Result<(), Error> {
    let missing = runtime.missing_packages();
    if missing.is_empty() {
        return Ok(());
    }
    Err(Error::MissingTool(format!(
        "a release needs {}. Install it with:\n  {}",
        missing.join(" and "),
        runtime.install
    )))
}
