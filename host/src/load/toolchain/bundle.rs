//! A project's files, as the last section of an interpreter's component. `invocation.bundle` in the WIT has
//! the format.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::json;
use wasmparser::BinaryReader;

use super::sources;
use crate::base::error::Error;
use crate::base::files::{read_bounded, text_of};

const NAME: &str = "parley:bundle";
const HEADER: &[u8] = b"\0asm\x0d\0\x01\0";

/// Of one script, or with `is_project` of all that is in its folder.
pub(crate) fn of(script: &Path, is_project: bool) -> Result<String, Error> {
    let (folder, main) = (
        script.parent().unwrap_or(script),
        Path::new(script.file_name().unwrap_or_default()),
    );
    let mut names: Vec<PathBuf> = if is_project {
        sources::find_all(folder)?
    } else {
        vec![main.into()]
    };
    let packages = folder.join("node_modules");
    if is_project
        && packages.is_dir()
        && main.extension().is_some_and(|extension| extension == "js")
    {
        names.extend(
            sources::find_packaged(&packages)?
                .iter()
                .map(|name| Path::new("node_modules").join(name)),
        );
    }
    // An earlier build's output is no part of the project.
    names.retain(|name| {
        name.extension()
            .is_none_or(|extension| extension != "wasm" && extension != "pyi")
    });
    let mut files = BTreeMap::new();
    for name in &names {
        let (path, is_source) = (folder.join(name), name.extension() == main.extension());
        let bytes = read_bounded(&path)?;
        let value = match is_source {
            true => json!(text_of(&path.display().to_string(), &bytes)?),
            false => json!([bytes.into_iter().map(char::from).collect::<String>()]),
        };
        files.insert(name.to_string_lossy(), value);
    }
    Ok(json!({ "main": main.to_string_lossy(), "files": files }).to_string())
}

pub(crate) fn attach(component: &[u8], bundle: &str) -> Vec<u8> {
    let size = 1 + NAME.len() + bundle.len();
    // LEB128, padded to five bytes.
    let size = [0, 1, 2, 3, 4]
        .map(|index| (size >> (7 * index)) as u8 & 0x7f | if index < 4 { 0x80 } else { 0 });
    [
        component,
        &[0],
        &size,
        &[NAME.len() as u8],
        NAME.as_bytes(),
        bundle.as_bytes(),
    ]
    .concat()
}

/// Takes it off, if this is a component that has one.
pub(crate) fn detach(component: &mut Vec<u8>) -> Option<String> {
    let (mut reader, mut last) = (BinaryReader::new(component.strip_prefix(HEADER)?, 0), None);
    while !reader.eof() {
        last = Some((
            reader.current_position(),
            reader.read_u8().ok()?,
            reader.read_reader().ok()?,
        ));
    }
    let (start, _, mut section) = last.filter(|(_, id, _)| *id == 0)?;
    section.read_string().ok().filter(|name| *name == NAME)?;
    let bundle =
        String::from_utf8(section.read_bytes(section.bytes_remaining()).ok()?.into()).ok()?;
    component.truncate(HEADER.len() + start);
    Some(bundle)
}
