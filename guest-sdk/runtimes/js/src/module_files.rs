//! The calls that find and read modules. They go through WASI, and a script's own through the WIT.

use std::fs;
use std::path::Path;

use rquickjs::Exception;

use crate::natives::get;
use crate::values::{Body, IntoScript};

pub const FUNCTIONS: &[(&str, Body)] = &[
    ("isFile", |call| {
        let path: String = get(&call, 0)?;
        Path::new(&path).is_file().into_script(call.ctx())
    }),
    ("readFile", |call| {
        let path: String = get(&call, 0)?;
        match fs::read(path) {
            Ok(bytes) => bytes.into_script(call.ctx()),
            Err(error) => Err(Exception::throw_message(call.ctx(), &error.to_string())),
        }
    }),
    ("readLink", |call| {
        let path: String = get(&call, 0)?;
        let target = fs::read_link(path).ok();
        let shown = target.map(|target| target.display().to_string());
        shown.into_script(call.ctx())
    }),
];
