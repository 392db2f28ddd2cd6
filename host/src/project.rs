//! Starting a project, and building one into a component. Neither needs a checkout of Parley.

use std::path::{Path, PathBuf};

use crate::access::approval;
use crate::base::assets;
use crate::base::error::Error;
use crate::base::files::{check_size, write_new};
use crate::base::sections::Sections;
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
    let mut names = Vec::new();
    for template in Template::ALL {
        if template.is_compiled() {
            continue;
        }
        let name = template.row().script;
        if folder.join(name).is_file() {
            return Ok(folder.join(name));
        }
        names.push(name.to_owned());
    }
    Err(Error::Invalid(format!(
        "{} is a folder with no {}; build any other project first",
        folder.display(),
        one_of(names)
    )))
}

/// Builds a project's folder, or one script whose language has a runtime, and gives the component.
/// A folder's `plugin.policy` goes in the component too.
/// A Rust project's build scripts run natively, so build only what you trust.
pub fn build(project: &Path) -> Result<Vec<u8>, Error> {
    project.metadata().map_err(Error::file("build", project))?;
    if project.is_file() {
        return build_script(project);
    }
    let policy = approval::text_in(project)?;
    let built = build_folder(project)?;
    let mut sections = Sections::of(&built);
    sections.policy = policy.as_deref();
    joined(&sections)
}

fn build_script(script: &Path) -> Result<Vec<u8>, Error> {
    let mut extensions = Vec::new();
    for template in Template::ALL {
        if let Build::Interpreted {
            language,
            is_bundled: true,
        } = template.row().build
        {
            if Language::from_name(script) == Some(language) {
                return bundled(language, &bundle::of(script, false)?);
            }
            extensions.push(format!(".{}", language.row().extensions[0]));
        }
    }
    let why = format!("name a folder, or a {} file", one_of(extensions));
    Err(nothing_to_build(script, &why))
}

fn build_folder(folder: &Path) -> Result<Vec<u8>, Error> {
    let mut looked_for = Vec::new();
    for template in Template::ALL {
        let row = template.row();
        let script = folder.join(row.script);
        match row.build {
            Build::Compiled { needs, run } => {
                if let Some(component) = run(folder)? {
                    return Ok(component);
                }
                looked_for.push(needs.into());
            }
            Build::Interpreted {
                language,
                is_bundled: true,
            } => {
                if script.exists() {
                    return bundled(language, &bundle::of(&script, true)?);
                }
                looked_for.push(row.script.into());
            }
            Build::Interpreted { language, .. } => {
                if script.exists() {
                    let why = format!("a {} runs as it is", language.description());
                    return Err(nothing_to_build(folder, &why));
                }
            }
        }
    }
    let why = format!("a project has {}", one_of(looked_for));
    Err(nothing_to_build(folder, &why))
}

fn nothing_to_build(project: &Path, why: &str) -> Error {
    let project = project.display();
    Error::Invalid(format!("there is nothing to build in {project}: {why}"))
}

fn bundled(language: Language, bundle: &str) -> Result<Vec<u8>, Error> {
    let interpreter = Host::new()?.interpreter_for(language, bundle)?;
    joined(&Sections {
        component: &interpreter.bytes,
        policy: None,
        bundle: Some(bundle),
    })
}

fn joined(sections: &Sections) -> Result<Vec<u8>, Error> {
    let file = sections.joined();
    check_size("the project with its interpreter", file.len())?;
    Ok(file)
}
