//! Starting a project, and building one into a component. Neither needs a checkout of Parley.

use std::path::{Path, PathBuf};

use crate::assets;
use crate::error::Error;
use crate::files::write_new;
pub use crate::languages::Template;
use crate::languages::{Build, Language};
use crate::text::one_of;

/// Writes a small working project, and gives the path of its script. If any of its files exists
/// already, it writes nothing.
pub fn create(template: Template, folder: &Path) -> Result<PathBuf, Error> {
    let row = template.row();
    let files: Vec<_> = assets::TEMPLATES.below(row.names[0], folder).chain((row.sdk_files)(folder)).collect();
    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Error::Invalid(format!("{} exists already, so nothing was written", path.display())));
    }
    write_new(files)?;
    Ok(folder.join(row.script))
}

/// The script that runs when a project's folder is run: its `main`, in a language that needs no build.
pub fn main_script(folder: &Path) -> Result<PathBuf, Error> {
    let rows = Template::ALL.iter().map(|template| template.row());
    let names: Vec<&str> =
        rows.filter(|row| matches!(row.build, Build::Interpreted(_))).map(|row| row.script).collect();
    names.iter().map(|name| folder.join(name)).find(|path| path.is_file()).ok_or_else(|| {
        let names = one_of(names.iter().map(ToString::to_string));
        Error::Invalid(format!("{} is a folder with no {names}; build any other project first", folder.display()))
    })
}

/// Builds a project's folder, or one script whose language has a runtime, and gives the component.
/// A Rust project's build scripts run natively, so build only what you trust.
pub fn build(project: &Path) -> Result<Vec<u8>, Error> {
    project.metadata().map_err(Error::file("build", project))?;
    let nothing = |why: String| Error::Invalid(format!("there is nothing to build in {}: {why}", project.display()));
    if project.is_file() {
        let buildable = Language::ALL.iter().filter(|language| language.runtime().is_some());
        let extensions = one_of(buildable.map(|language| format!(".{}", language.row().extensions[0])));
        let runtime = Language::from_name(project).and_then(Language::runtime);
        return runtime.ok_or_else(|| nothing(format!("name a folder, or a {extensions} file")))?.build_file(project);
    }
    let mut looked_for = Vec::new();
    for row in Template::ALL.iter().map(|template| template.row()) {
        match row.build {
            Build::Compiled { needs, run } => match run(project)? {
                Some(component) => return Ok(component),
                None => looked_for.push(needs.into()),
            },
            Build::Interpreted(language) => match (language.runtime(), project.join(row.script).exists()) {
                (Some(runtime), true) => return runtime.build_project(project, Path::new(row.script)),
                (Some(_), false) => looked_for.push(row.script.into()),
                (None, true) => return Err(nothing(format!("a {} runs as it is", language.description()))),
                (None, false) => {}
            },
        }
    }
    Err(nothing(format!("a project has {}", one_of(looked_for))))
}
