//! A loaded script.

use std::path::PathBuf;
use std::sync::Arc;

use wasmtime::component::{ComponentExportIndex, InstancePre};

use crate::base::digest::Hash256;
use crate::load::inspect::FUNCTIONS;
use crate::load::languages::Language;
use crate::session::Session;

/// A script that is linked to its engine and compiled. It is cheap to clone, and any number of
/// runs can use it at once.
#[derive(Clone)]
pub struct Script {
    name: Arc<str>,
    language: Language,
    pub(super) sha256: Hash256,
    /// None for a component.
    pub(crate) source: Option<Arc<[u8]>>,
    /// Only a component that `parley build` joined to an interpreter has one.
    pub(crate) bundle: Option<Arc<str>>,
    /// Only under `parley expect`.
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
        sha256: Hash256,
        linked: InstancePre<Session>,
    ) -> Self {
        Self {
            name: name.into(),
            language,
            sha256,
            source: None,
            bundle: None,
            interpreter_arguments: None,
            linked,
            cache_folder: None,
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

    /// The SHA-256 of the file that it was loaded from, or of Expect's command line if that names no file.
    pub fn sha256(&self) -> [u8; 32] {
        self.sha256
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

    pub(crate) fn export(&self, name: &str) -> Option<ComponentExportIndex> {
        self.linked.component().get_export_index(None, name)
    }

    /// One of the functions of `interface functions`, if this is a plugin.
    pub(crate) fn plugin_export(&self, name: &str) -> Option<ComponentExportIndex> {
        let component = self.linked.component();
        // Wasmtime takes any compatible version for this one.
        let interface = component.get_export_index(None, format!("{FUNCTIONS}0.1.0"))?;
        component.get_export_index(Some(&interface), name)
    }

    pub(crate) fn engine(&self) -> &wasmtime::Engine {
        self.linked.engine()
    }
}
