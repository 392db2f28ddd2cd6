//! Starting a project, and building one into a component. Neither needs a checkout of Parley.

use std::path::{Path, PathBuf};

use crate::base::assets;
use crate::base::error::Error;
use crate::base::files::{check_size, write_new};
use crate::base::text::one_of;
use crate::load::Host;
pub use crate::load::languages::Template;
use crate::load::languages::{Build, Language};
use crate::load::toolchain::bundle;

/// Writes a small working project, and gives the path of its script. If any of its files exists
/// already, it writes nothing.
pub fn create(template: Template, folder: &Path) -> Result<PathBuf, Error> {
    let row = template.row();
    let files: Vec<_> = assets::TEMPLATES
        .below(row.names[0], folder)
        .chain((row.sdk_files)(folder))
        .collect();
    if let Some((path, _)) = files
        .iter()
        .find(|(path, _)| path.symlink_metadata().is_ok())
    {
        return Err(Error::Invalid(format!(
            "{} exists already, so nothing was written",
            path.display()
        )));
    }
    write_new(files)?;
    Ok(folder.join(row.script))
}

/// The script that runs when a project's folder is run: its `main`, in a language that needs no build.
pub fn main_script(folder: &Path) -> Result<PathBuf, Error> {
    let rows = Template::ALL.iter().map(|template| template.row());
    let names: Vec<&str> = rows
        .filter(|row| matches!(row.build, Build::Interpreted { .. }))
        .map(|row| row.script)
        .collect();
    names
        .iter()
        .map(|name| folder.join(name))
        .find(|path| path.is_file())
        .ok_or_else(|| {
            let names = one_of(names.iter().map(ToString::to_string));
            Error::Invalid(format!(
                "{} is a folder with no {names}; build any other project first",
                folder.display()
            ))
        })
}

/// Builds a project's folder, or one script whose language has a runtime, and gives the component.
/// A Rust project's build scripts run natively, so build only what you trust.
pub fn build(project: &Path) -> Result<Vec<u8>, Error> {
    project.metadata().map_err(Error::file("build", project))?;
    let nothing = |why: String| {
        Error::Invalid(format!(
            "there is nothing to build in {}: {why}",
            project.display()
        ))
    };
    if project.is_file() {
        let buildable = Template::ALL
            .iter()
            .filter_map(|template| match template.row().build {
                Build::Interpreted {
                    language,
                    is_bundled,
                } => is_bundled.then_some(language),
                Build::Compiled { .. } => None,
            });
        let extensions = one_of(
            buildable
                .clone()
                .map(|language| format!(".{}", language.row().extensions[0])),
        );
        let language = buildable
            .clone()
            .find(|language| Language::from_name(project) == Some(*language));
        let language =
            language.ok_or_else(|| nothing(format!("name a folder, or a {extensions} file")))?;
        return bundled(language, &bundle::of(project, false)?);
    }
    let mut looked_for = Vec::new();
    for row in Template::ALL.iter().map(|template| template.row()) {
        match row.build {
            Build::Compiled { needs, run } => match run(project)? {
                Some(component) => return Ok(component),
                None => looked_for.push(needs.into()),
            },
            Build::Interpreted {
                language,
                is_bundled,
            } => match (is_bundled, project.join(row.script)) {
                (true, script) if script.exists() => {
                    return bundled(language, &bundle::of(&script, true)?);
                }
                (true, _) => looked_for.push(row.script.into()),
                (false, script) if script.exists() => {
                    return Err(nothing(format!(
                        "a {} runs as it is",
                        language.description()
                    )));
                }
                (false, _) => {}
            },
        }
    }
    Err(nothing(format!("a project has {}", one_of(looked_for))))
}

fn bundled(language: Language, bundle: &str) -> Result<Vec<u8>, Error> {
    let interpreter = language
        .row()
        .interpreter
        .map(|interpreter| Host::new()?.interpreter_for(interpreter, bundle));
    let component = bundle::attach(
        &interpreter
            .transpose()?
            .map(|guest| guest.bytes)
            .unwrap_or_default(),
        bundle,
    );
    check_size("the project with its interpreter", component.len()).map(|()| component)
}
