//! A project's files, as the last section of an interpreter's component. `invocation.bundle` in the WIT has
//! the format.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::sources;
use crate::base::error::Error;
use crate::base::files::{read_bounded, text_of};

/// Of one script, or with `is_project` of all that is in its folder.
pub(crate) fn of(script: &Path, is_project: bool) -> Result<String, Error> {
    let folder = script.parent().unwrap_or(script);
    let main = Path::new(script.file_name().unwrap_or_default());
    let mut names: Vec<PathBuf> = if is_project {
        sources::find_all(folder)?
    } else {
        vec![main.into()]
    };
    let packages = folder.join("node_modules");
    let is_javascript = main.extension() == Some("js".as_ref());
    if is_project && is_javascript && packages.is_dir() {
        for name in sources::find_packaged(&packages)? {
            names.push(Path::new("node_modules").join(name));
        }
    }
    // An earlier build's output is no part of the project.
    names.retain(|name| {
        name.extension()
            .is_none_or(|extension| extension != "wasm" && extension != "pyi")
    });
    let mut files = BTreeMap::new();
    for name in &names {
        let path = folder.join(name);
        let bytes = read_bounded(&path)?;
        let value = if name.extension() == main.extension() {
            json!(text_of(&path.display().to_string(), &bytes)?)
        } else {
            json!([bytes.into_iter().map(char::from).collect::<String>()])
        };
        files.insert(name.to_string_lossy(), value);
    }
    Ok(json!({ "main": main.to_string_lossy(), "files": files }).to_string())
}
