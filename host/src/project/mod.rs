//! Starting a project, and building one into a component. Neither needs a checkout of Parley.

mod c;
mod runtime;
mod rust;
mod tools;
mod trees;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::error::Error;
use crate::files::{read_bounded, text_of, write_new};
use crate::load::Language;
pub(crate) use runtime::Runtime;

/// Folders that hold tools and their output rather than a project's source.
const NOT_SOURCE: [&str; 4] = ["node_modules", "target", "venv", "__pycache__"];

/// What [`create`] can write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Template {
    Rust,
    Python,
    JavaScript,
    C,
    Dialogue,
}

/// Writes a small working project, and gives the path of its script. If any of its files exists
/// already, it writes nothing.
pub fn create(template: Template, folder: &Path) -> Result<PathBuf, Error> {
    let (own, script) = match template {
        Template::Rust => ("rust/", "src/lib.rs"),
        Template::Python => ("python/", "main.py"),
        Template::JavaScript => ("js/", "main.js"),
        Template::C => ("c/", "main.c"),
        Template::Dialogue => ("dialogue/", "main.toml"),
    };
    let mut files: Vec<(PathBuf, &str)> =
        trees::TEMPLATES.under(own).map(|(path, text)| (folder.join(path), text)).collect();
    match template {
        Template::Rust => files
            .extend(trees::RUST.at(&folder.join("parley-sdk")).chain(trees::WIT.at(&folder.join("parley-sdk/wit")))),
        Template::JavaScript => files.extend(trees::JS.at(folder).filter(|(path, _)| path.ends_with("parley.d.ts"))),
        Template::C => files.extend(trees::C.at(folder).filter(|(path, _)| path.ends_with("parley.h"))),
        Template::Python | Template::Dialogue => {}
    }
    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Error::Invalid(format!("{} exists already, so nothing was written", path.display())));
    }
    write_new(files)?;
    Ok(folder.join(script))
}

/// Builds a Rust, Python, JavaScript or C project, or one `.py` or `.js` file, and gives the
/// component. A Rust project's build scripts run natively, so build only what you trust.
pub fn build(project: &Path) -> Result<Vec<u8>, Error> {
    project.metadata().map_err(Error::file("build", project))?;
    let nothing = |why: &str| Err(Error::Invalid(format!("there is nothing to build in {}: {why}", project.display())));
    if project.is_file() {
        let Some(runtime) = Language::from_name(project).and_then(Runtime::of) else {
            return nothing("name a folder, or a .py or .js file");
        };
        let name = project.file_name().unwrap_or_default().to_string_lossy().into_owned();
        return runtime.build_project(&name, &BTreeMap::from([(name.clone(), read_text(project)?)]));
    }
    if project.join("Cargo.toml").exists() {
        return rust::build(project);
    }
    for (runtime, extension) in [(Runtime::Python, "py"), (Runtime::JavaScript, "js")] {
        let main = format!("main.{extension}");
        if project.join(&main).exists() {
            let read = |path: PathBuf| Ok((path.to_string_lossy().into_owned(), read_text(&project.join(path))?));
            return runtime.build_project(
                &main,
                &find(project, Path::new(""), extension)?.into_iter().map(read).collect::<Result<_, Error>>()?,
            );
        }
    }
    match &find(project, Path::new(""), "c")?[..] {
        [] if project.join("main.toml").exists() => nothing("a dialogue runs as it is"),
        [] => nothing("a project has Cargo.toml, main.py, main.js or .c files"),
        sources => c::build(project, sources),
    }
}

fn read_text(path: &Path) -> Result<String, Error> {
    text_of(&path.display().to_string(), &read_bounded(path)?)
}

/// The sources below a project's folder, as paths from it.
fn find(project: &Path, below: &Path, extension: &str) -> Result<Vec<PathBuf>, Error> {
    let (folder, mut found) = (project.join(below), Vec::new());
    for entry in
        fs::read_dir(&folder).and_then(Iterator::collect::<Result<Vec<_>, _>>).map_err(Error::file("read", &folder))?
    {
        let name = entry.file_name();
        if name.as_encoded_bytes().starts_with(b".") || NOT_SOURCE.iter().any(|skipped| name == *skipped) {
            continue;
        }
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            found.extend(find(project, &below.join(name), extension)?);
        } else if Path::new(&name).extension().is_some_and(|found| found == extension) {
            found.push(below.join(name));
        }
    }
    found.sort();
    Ok(found)
}
