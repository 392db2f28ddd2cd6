//! The calls on files that `node:fs` and imports are made of.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::time::{SystemTime, UNIX_EPOCH};

use rquickjs::function::Params;
use rquickjs::{Ctx, Result, Value};

use crate::natives::get;
use crate::values::{Body, IntoScript, object};

const EISDIR: i32 = 31;
/// WASI's numbers, with Node's names and words. The first stands for any other.
const ERRORS: [(i32, &str, &str); 11] = [
    (29, "EIO", "i/o error"),
    (2, "EACCES", "permission denied"),
    (20, "EEXIST", "file already exists"),
    (28, "EINVAL", "invalid argument"),
    (EISDIR, "EISDIR", "illegal operation on a directory"),
    (32, "ELOOP", "too many symbolic links encountered"),
    (44, "ENOENT", "no such file or directory"),
    (51, "ENOSPC", "no space left on device"),
    (54, "ENOTDIR", "not a directory"),
    (55, "ENOTEMPTY", "directory not empty"),
    (63, "EPERM", "operation not permitted"),
];

pub const FUNCTIONS: &[(&str, Body)] = &[
    ("readAt", |call| {
        let (from, most): (f64, f64) = (get(&call, 1)?, get(&call, 2)?);
        on_path(&call, |path| {
            let (mut file, mut bytes) = (File::open(path)?, Vec::new());
            if file.metadata()?.is_dir() {
                return Err(io::Error::from_raw_os_error(EISDIR));
            }
            if from > 0.0 {
                file.seek(SeekFrom::Start(from as u64))?;
            }
            file.take(most as u64)
                .read_to_end(&mut bytes)
                .map(|_| bytes)
        })
    }),
    ("writeAt", |call| {
        let (from, bytes): (Option<f64>, Vec<u8>) = (get(&call, 1)?, get(&call, 2)?);
        on_path(&call, |path| {
            let mut file = File::options()
                .write(true)
                .append(from.is_none())
                .open(path)?;
            from.filter(|from| *from > 0.0)
                .map(|from| file.seek(SeekFrom::Start(from as u64)))
                .transpose()?;
            file.write_all(&bytes)
        })
    }),
    ("create", |call| {
        let (empties, is_new) = (get(&call, 1)?, get(&call, 2)?);
        on_path(&call, |path| {
            File::options()
                .write(true)
                .create(true)
                .truncate(empties)
                .create_new(is_new)
                .open(path)
                .map(drop)
        })
    }),
    ("resize", |call| {
        get::<f64>(&call, 1).and_then(|size| {
            on_path(&call, |path| {
                File::options().write(true).open(path)?.set_len(size as u64)
            })
        })
    }),
    ("stat", |call| {
        get(&call, 1).and_then(|follows| {
            on_path(
                &call,
                if follows {
                    fs::metadata
                } else {
                    fs::symlink_metadata
                },
            )
        })
    }),
    ("list", |call| {
        on_path(&call, |path| {
            fs::read_dir(path)?
                .map(|entry| Ok(entry?.file_name().display().to_string()))
                .collect::<io::Result<Vec<_>>>()
        })
    }),
    ("makeFolder", |call| on_path(&call, fs::create_dir)),
    ("removeFolder", |call| on_path(&call, fs::remove_dir)),
    ("remove", |call| on_path(&call, fs::remove_file)),
    ("rename", |call| {
        get::<String>(&call, 1).and_then(|to| on_path(&call, |from| fs::rename(from, to)))
    }),
    ("readLink", |call| {
        on_path(&call, |path| Ok(fs::read_link(path)?.display().to_string()))
    }),
];

/// An error is thrown with Node's `code`.
fn on_path<'js, T: IntoScript>(
    call: &Params<'_, 'js>,
    act: impl FnOnce(String) -> io::Result<T>,
) -> Result<Value<'js>> {
    let ctx = call.ctx();
    let error = match act(get(call, 0)?) {
        Ok(done) => return done.into_script(ctx),
        Err(error) => error,
    };
    let (_, code, words) = ERRORS
        .iter()
        .find(|(number, ..)| Some(*number) == error.raw_os_error())
        .unwrap_or(&ERRORS[0]);
    Err(ctx.throw(object(
        ctx,
        [
            ("code", code.into_script(ctx)?),
            ("words", words.into_script(ctx)?),
        ],
    )?))
}

impl IntoScript for fs::Metadata {
    fn into_script<'js>(self, ctx: &Ctx<'js>) -> Result<Value<'js>> {
        let milliseconds = |time: io::Result<SystemTime>| {
            time.ok()
                .and_then(|time| time.duration_since(UNIX_EPOCH).ok())
                .unwrap_or_default()
                .as_secs_f64()
                * 1e3
        };
        let kinds = [
            (self.is_file(), "file"),
            (self.is_dir(), "folder"),
            (self.is_symlink(), "link"),
        ];
        object(
            ctx,
            [
                (
                    "kind",
                    kinds
                        .iter()
                        .find(|(holds, _)| *holds)
                        .map_or("other", |(_, name)| name)
                        .into_script(ctx)?,
                ),
                ("size", (self.len() as f64).into_script(ctx)?),
                ("mtimeMs", milliseconds(self.modified()).into_script(ctx)?),
                ("atimeMs", milliseconds(self.accessed()).into_script(ctx)?),
            ],
        )
    }
}
