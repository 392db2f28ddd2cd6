//! The one table of languages. To add one, give it a variant in `Template`, and in `Language` if it
//! runs from source, and a row here. The matches are exhaustive, so a missing row does not compile.

use std::path::{Path, PathBuf};

use crate::base::assets::{self, Guest};
use crate::base::error::Error;
use crate::load::toolchain::{self, Runtime};

/// What a script is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Language {
    Dialogue,
    Python,
    JavaScript,
    /// Any language, built already.
    Component,
    /// Tcl, with Expect.
    Tcl,
}

/// What [`create`](crate::project::create) can write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Template {
    Rust,
    Python,
    JavaScript,
    C,
    Dialogue,
    Tcl,
}

/// How scripts in a language are recognised and run.
pub(crate) struct ScriptRow {
    pub description: &'static str,
    /// The first is the usual one. A test is `NAME.test.EXTENSION`.
    pub extensions: &'static [&'static str],
    /// Whether a trimmed line shows that a file with no extension is in this language.
    pub is_shown_by: fn(&str) -> bool,
    /// Whether the host decodes the source. If not, the interpreter gets the bytes.
    pub is_decoded: bool,
    /// Whether its interpreter can list the tests in a file.
    pub declares_tests: bool,
    pub interpreter: Option<Interpreter>,
}

/// The guest that is given a script's source.
pub(crate) enum Interpreter {
    Embedded(Guest),
    Built(Runtime),
}

/// How projects in a language are started and built.
pub(crate) struct ProjectRow {
    /// For `parley new --lang`. The first is also the template's folder in `host/templates`.
    pub names: &'static [&'static str],
    pub script: &'static str,
    /// What a new project gets beside its template.
    pub sdk_files: fn(&Path) -> Vec<(PathBuf, &'static str)>,
    pub build: Build,
}

pub(crate) enum Build {
    /// `script` runs as it is. With `is_bundled`, its folder can also be joined to the interpreter.
    Interpreted {
        language: Language,
        is_bundled: bool,
    },
    /// `run` gives None for a folder that lacks what `needs` names.
    Compiled {
        needs: &'static str,
        run: fn(&Path) -> Result<Option<Vec<u8>>, Error>,
    },
}

impl Language {
    pub(crate) const ALL: &[Self] = &[
        Self::Dialogue,
        Self::Python,
        Self::JavaScript,
        Self::Tcl,
        Self::Component,
    ];

    pub(crate) fn row(self) -> ScriptRow {
        match self {
            Self::Dialogue => ScriptRow {
                description: "dialogue",
                extensions: &["toml"],
                is_shown_by: |line| {
                    line.starts_with("[[step]]") || line.replace(' ', "").starts_with("step=[")
                },
                is_decoded: true,
                declares_tests: false,
                interpreter: Some(Interpreter::Embedded(assets::DIALOGUE_GUEST)),
            },
            Self::Python => ScriptRow {
                description: "Python script",
                extensions: &["py"],
                is_shown_by: |line| {
                    let imports = line.starts_with("import ")
                        && (line.contains("parley") || line.contains("pexpect"))
                        && !is_es_import(line);
                    imports
                        || line.starts_with("from parley")
                        || line.starts_with("from pexpect")
                        || (line.starts_with("#!") && line.contains("python"))
                },
                is_decoded: true,
                declares_tests: true,
                interpreter: Some(Interpreter::Built(Runtime {
                    name: "the Python runtime",
                    sdk: assets::PYTHON_SDK,
                    tool: "componentize-py",
                    version: "0.25.1",
                    install: "pip install componentize-py==0.25.1 pexpect==4.9.0 standard-pipes==3.13.0 standard-telnetlib==3.13.0",
                    arguments: "--quiet -d wit -w plugin --world-module parley_world componentize -p . -p runtime -p packages parley_runtime -o out.wasm",
                    packages: &["pexpect", "pipes", "telnetlib"],
                    find_packages: toolchain::python::find_packages,
                })),
            },
            Self::JavaScript => ScriptRow {
                description: "JavaScript script",
                extensions: &["js", "mjs"],
                is_shown_by: is_es_import,
                is_decoded: true,
                declares_tests: true,
                interpreter: Some(Interpreter::Embedded(assets::JAVASCRIPT_GUEST)),
            },
            Self::Tcl => ScriptRow {
                description: "Tcl Expect script",
                extensions: &["exp", "expect", "tcl"],
                is_shown_by: runs_expect,
                is_decoded: false,
                declares_tests: false,
                interpreter: Some(Interpreter::Embedded(assets::TCL_GUEST)),
            },
            Self::Component => ScriptRow {
                description: "component",
                extensions: &["wasm"],
                is_shown_by: |_| false,
                is_decoded: false,
                declares_tests: false,
                interpreter: None,
            },
        }
    }
}

/// `#!/usr/bin/expect -f`, `#!/usr/bin/env expect`, or a shell's `exec expect -- "$0" "$@"`. Debian's own scripts
/// start `tclsh`, and then load Expect.
pub(super) fn runs_expect(line: &str) -> bool {
    let is_expect = |word: &str| {
        let name = word.rsplit('/').next().unwrap_or(word);
        ["expect", "tclsh"]
            .contains(&name.trim_end_matches(|c: char| c.is_ascii_digit() || ".-".contains(c)))
    };
    let starts_own_file =
        line.starts_with("#!") || (line.starts_with("exec ") && line.contains("$0"));
    let mut words = line.trim_start_matches("#!").split_whitespace();
    starts_own_file && words.any(is_expect)
}

fn is_es_import(line: &str) -> bool {
    line.contains("from \"parley\"") || line.contains("from 'parley'")
}

impl Template {
    /// Every template. [`build`](crate::project::build) tries a folder as each, in this order.
    pub const ALL: &[Self] = &[
        Self::Rust,
        Self::Python,
        Self::JavaScript,
        Self::C,
        Self::Dialogue,
        Self::Tcl,
    ];

    pub(crate) fn row(self) -> ProjectRow {
        match self {
            Self::Rust => ProjectRow {
                names: &["rust"],
                script: "src/lib.rs",
                sdk_files: |folder| {
                    let sdk = folder.join("parley-sdk");
                    assets::RUST_SDK
                        .at(&sdk)
                        .chain(assets::WIT.at(&sdk.join("wit")))
                        .collect()
                },
                build: Build::Compiled {
                    needs: "Cargo.toml",
                    run: toolchain::rust::build,
                },
            },
            Self::Python => ProjectRow {
                names: &["python"],
                script: "main.py",
                // As stubs, for an editor. The runtime has its own copy.
                sdk_files: |folder| {
                    let stubs = folder.join("parley");
                    let sdk = assets::PYTHON_SDK.below("parley", &stubs);
                    let sources = sdk.filter(|(path, _)| {
                        path.extension().is_some_and(|extension| extension == "py")
                    });
                    sources
                        .map(|(path, text)| (path.with_extension("pyi"), text))
                        .collect()
                },
                build: Build::Interpreted {
                    language: Language::Python,
                    is_bundled: true,
                },
            },
            Self::JavaScript => ProjectRow {
                names: &["js", "javascript"],
                script: "main.js",
                sdk_files: |folder| assets::JS_SDK.at(folder).collect(),
                build: Build::Interpreted {
                    language: Language::JavaScript,
                    is_bundled: true,
                },
            },
            Self::C => ProjectRow {
                names: &["c"],
                script: "main.c",
                sdk_files: |folder| {
                    assets::C_SDK
                        .at(folder)
                        .filter(|(path, _)| path.ends_with("parley.h"))
                        .collect()
                },
                build: Build::Compiled {
                    needs: ".c files",
                    run: toolchain::c::build,
                },
            },
            Self::Dialogue => ProjectRow {
                names: &["dialogue"],
                script: "main.toml",
                sdk_files: |_| Vec::new(),
                build: Build::Interpreted {
                    language: Language::Dialogue,
                    is_bundled: false,
                },
            },
            Self::Tcl => ProjectRow {
                names: &["tcl", "expect"],
                script: "main.exp",
                sdk_files: |_| Vec::new(),
                build: Build::Interpreted {
                    language: Language::Tcl,
                    is_bundled: false,
                },
            },
        }
    }
}
