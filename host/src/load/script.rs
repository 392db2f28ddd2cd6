//! A loaded script.

use std::path::PathBuf;
use std::sync::Arc;

use wasmtime::component::InstancePre;

use crate::load::languages::Language;
use crate::session::Session;

/// A script that is linked to its engine and compiled. It is cheap to clone, and any number of
/// runs can use it at once.
#[derive(Clone)]
pub struct Script {
    name: Arc<str>,
    language: Language,
    pub(crate) source: Option<Arc<[u8]>>,
    pub(crate) bundle: Option<Arc<str>>,
    pub(crate) interpreter_arguments: Option<Vec<String>>,
    pub(crate) linked: InstancePre<Session>,
    pub(crate) cache_folder: Option<PathBuf>,
    /// What later runs load, which no grant opens, each with what a message calls it.
    pub(crate) own_files: Vec<(&'static str, PathBuf)>,
}

impl Script {
    pub(super) fn new(
        name: &str,
        language: Language,
        source: Option<Arc<[u8]>>,
        linked: InstancePre<Session>,
        cache_folder: Option<PathBuf>,
    ) -> Self {
        Self {
            name: name.into(),
            language,
            source,
            bundle: None,
            interpreter_arguments: None,
            linked,
            cache_folder,
            own_files: Vec::new(),
        }
    }

    /// The name that it was loaded under.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it is written in.
    pub fn language(&self) -> Language {
        self.language
    }

    /// The interfaces that it and its engine import from the host, sorted.
    pub fn imports(&self) -> Vec<String> {
        let mut imports: Vec<String> = self
            .linked
            .component()
            .component_type()
            .imports(self.engine())
            .map(|(name, _)| name.to_owned())
            .collect();
        imports.retain(|name| name.contains(':'));
        imports.sort();
        imports
    }

    pub(crate) fn engine(&self) -> &wasmtime::Engine {
        self.linked.engine()
    }
}
