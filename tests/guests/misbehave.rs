//! Does what its first argument names, to see the host refuse it.

#![allow(unsafe_code)]

use std::hint::black_box;
use std::io::Write;
use std::time::Duration;
use std::{env, fs};

use parley::__private::parley::core::{invocation, processes, streams};
use parley::{Command, Error, Result, regex};

parley::script!(main);

fn main() -> Result<()> {
    let arguments = parley::arguments();
    if parley::has_given() {
        // So that the test can see that the child is gone afterwards.
        eprintln!("pid {}", parley::given()?.pid().unwrap_or(0));
    }
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["spin"] => endlessly(|| Ok(())),
        ["spin-in-host"] => endlessly(|| Ok(streams::Poller::new().poll(Some(0)).at)),
        ["hoard"] => endlessly(|| Ok(black_box(vec![1u8; 1 << 20]).leak())),
        ["hoard-in-host"] => endlessly(|| {
            Ok(Box::leak(Box::new(processes::Command::new(&[
                "x".repeat(1 << 20)
            ]))))
        }),
        ["recurse"] => println!("{}", recurse(0)),
        ["panic"] => panic!("told to"),
        ["leak-pollers"] => endlessly(|| Ok(Box::leak(Box::new(streams::Poller::new())))),
        ["leak-shares"] => endlessly(|| Ok(Box::leak(Box::new(streams::given()?)))),
        ["leak-files", path] => endlessly(|| Ok(Box::leak(Box::new(fs::File::open(path)?)))),
        ["huge-read"] => match streams::given()?.read(u32::MAX, None).what {
            streams::Happening::Output(bytes) => println!("{}", bytes.len()),
            other => println!("{other:?}"),
        },
        ["huge-write", mebibytes] => {
            println!(
                "{}",
                streams::given()?.write(&vec![b'x'; mebibytes.parse::<usize>()? << 20])?
            )
        }
        ["huge-regex"] => _ = regex(r"((\w{100}){100}){100}").check()?,
        ["huge-command"] => _ = parley::spawn(["true".into(), "x".repeat(2 << 20)])?,
        ["huge-failure"] => return Err(Error::failed("\x1b]0;title\x07".repeat(1 << 20))),
        ["sleep"] => std::thread::sleep(Duration::MAX / 2),
        ["wait"] => _ = parley::given()?.expect_any(parley::Timeout::Never, ["never"])?,
        ["spawn-loop"] => endlessly(|| Ok(Box::leak(Box::new(parley::spawn(["cat"])?)))),
        ["flood"] => endlessly(|| Ok(std::io::stdout().write_all(&[b'\n'; 4096])?)),
        ["flood-stderr"] => endlessly(|| Ok(std::io::stderr().write_all(&[b'\n'; 4096])?)),
        ["flood-trace"] => endlessly(|| {
            invocation::trace("more");
            Ok(())
        }),
        ["flood-file", path] => {
            let mut file = fs::File::create(path)?;
            endlessly(|| Ok(file.write_all(&[0; 4096])?));
        }
        ["stretch-file", path] => fs::File::create(path)?.set_len(1 << 40)?,
        ["read", path] => print!("{}", fs::read_to_string(path)?),
        ["write", path] => fs::write(path, "changed")?,
        ["remove", path] => fs::remove_file(path)?,
        ["rename", from, to] => fs::rename(from, to)?,
        ["link-and-write", from, to] => {
            hard_link(from, to).and_then(|()| fs::write(to, "changed"))?
        }
        ["variables"] => env::vars().for_each(|(name, value)| println!("{name}={value}")),
        ["print", text] => print!("{text}"),
        ["connect", address] => print!("{}", parley::connect(address)?.read_to_end(30)?),
        ["spawn", ref argv @ ..] => print!(
            "{}",
            Command::new(argv.iter().copied())
                .pipes()
                .spawn()?
                .read_to_end(30)?
        ),
        ["spawn-in", folder, program] => {
            print!(
                "{}",
                Command::new([program])
                    .pipes()
                    .folder(folder)
                    .spawn()?
                    .read_to_end(30)?
            )
        }
        ["spawn-with", name, value, program] => {
            print!(
                "{}",
                Command::new([program])
                    .pipes()
                    .env(name, value)
                    .spawn()?
                    .read_to_end(30)?
            )
        }
        ["rename-and-spawn", from, to, program] => {
            fs::rename(from, to)?;
            print!(
                "{}",
                Command::new([program]).pipes().spawn()?.read_to_end(30)?
            );
        }
        _ => {
            return Err(Error::failed(format!(
                "no such misbehaviour: {arguments:?}"
            )));
        }
    }
    Ok(())
}

/// Straight to WASI, as Debian's wasi-libc passes the second path twice.
fn hard_link(from: &str, to: &str) -> std::io::Result<()> {
    const ROOT: u32 = 3;
    #[link(wasm_import_module = "wasi_snapshot_preview1")]
    unsafe extern "C" {
        fn path_link(
            at: u32,
            flags: u32,
            from: *const u8,
            _: usize,
            to_at: u32,
            to: *const u8,
            _: usize,
        ) -> i32;
    }
    let folder = env::current_dir()?;
    let [from, to] = [from, to].map(|path| folder.join(path).display().to_string());
    // SAFETY: each pointer goes with its string's length.
    match unsafe {
        path_link(
            ROOT,
            0,
            from.as_ptr(),
            from.len(),
            ROOT,
            to.as_ptr(),
            to.len(),
        )
    } {
        0 => Ok(()),
        errno => Err(std::io::Error::from_raw_os_error(errno)),
    }
}

fn endlessly<T>(mut act: impl FnMut() -> Result<T>) {
    loop {
        black_box(act().unwrap());
    }
}

#[inline(never)]
fn recurse(depth: u64) -> u64 {
    if depth == u64::MAX {
        0
    } else {
        recurse(depth + 1).rotate_left(3) ^ recurse(depth + 2)
    }
}
