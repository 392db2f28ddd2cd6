//! Compiles Tcl and Expect, unchanged, from where `scripts/fetch-tcl` put them, and packs Tcl's library.
//! For any target but wasm it does neither, so that the Rust can be linted without them.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const EXPECT: &str = "Dbg exp_chan exp_closetcl exp_command exp_event exp_glob exp_inter exp_log exp_main_sub exp_strf \
    exp_trap exp_tty exp_win expect";
const ZLIB: &str = "adler32 compress crc32 deflate inffast inflate inftrees trees zutil";
/// `src/tcl` has what these would give.
const LEFT_OUT: [&str; 3] = ["tclIOSock", "tclUnixSock", "tclLoadNone"];

/// Symbols to rename in one file. `real_` sets aside a definition, and `parley_` diverts a call.
const RENAMED: &[(&str, &[(&str, &str)])] = &[
    ("exp_command", &[("parley_", "pipe")]),
    (
        "exp_main_sub",
        &[("parley_", "expErrorLogU"), ("parley_", "fgets")],
    ),
    ("tclCmdAH", &[("parley_", "Tcl_Format")]),
    ("tclCmdMZ", &[("parley_", "TclNREvalFile")]),
    ("tclCompCmds", &[("parley_", "Tcl_Format")]),
    ("tclEnv", &[("parley_", "TclpFindVariable")]),
    ("tclPosixStr", &[("real_", "Tcl_ErrnoMsg")]),
    ("tclScan", &[("real_", "Tcl_ScanObjCmd")]),
    ("tclUnixFCmd", &[("real_", "TclpObjNormalizePath")]),
    ("tclUnixInit", &[("real_", "TclpSetVariables")]),
    (
        "tclUnixPipe",
        &[
            ("real_", "TclpCreateProcess"),
            ("parley_", "TclUnixOpenTemporaryFile"),
        ],
    ),
];

/// A file or folder of Tcl's library, and its name once installed.
const INSTALLED: [(&str, &str); 10] = [
    ("", ""),
    ("encoding", "encoding"),
    ("http1.0", "http1.0"),
    ("msgs", "msgs"),
    ("opt", "opt0.4"),
    ("http/http.tcl", "tcl8/http-2.9.8.tm"),
    ("msgcat/msgcat.tcl", "tcl8/msgcat-1.6.1.tm"),
    ("platform/platform.tcl", "tcl8/platform-1.0.19.tm"),
    ("platform/shell.tcl", "tcl8/platform/shell-1.1.4.tm"),
    ("tcltest/tcltest.tcl", "tcl8/tcltest-2.5.5.tm"),
];
/// Installing Tcl adds this to `tm.tcl`.
const MODULE_PATH: &str = "if {![interp issafe]} { ::tcl::tm::roots /usr/lib/tcltk; ::tcl::tm::path add [info library]/tcl8 }\n";

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=port");
    let (sources, out) = (
        Path::new("../../../target/tools/src"),
        PathBuf::from(env::var("OUT_DIR")?),
    );
    let mut index = String::new();
    if env::var("CARGO_CFG_TARGET_FAMILY")?.contains("wasm") {
        compile(&sources.join("tcl"), &sources.join("expect"), &out)?;
        index = pack_library(&sources.join("tcl/library"), &out)?;
        // As much as a native program has, for the C that a deep script recurses through.
        println!("cargo::rustc-link-arg=-zstack-size={}", 8 << 20);
        // A call whose types differ from its function's is otherwise only a warning, and then a trap.
        println!("cargo::rustc-link-arg=--fatal-warnings");
    }
    Ok(fs::write(out.join("library.rs"), format!("&[{index}]"))?)
}

fn compile(tcl: &Path, expect: &Path, out: &Path) -> Result<()> {
    let makefile = fs::read_to_string(tcl.join("unix/Makefile.in"))
        .map_err(|_| "run scripts/fetch-tcl first")?;
    let listed = ["GENERIC", "OO", "TOMMATH", "UNIX"]
        .into_iter()
        .flat_map(|list| {
            let rest = makefile
                .split_once(&format!("\n{list}_OBJS ="))
                .unwrap_or_default()
                .1;
            rest.split("\n\n")
                .take(1)
                .flat_map(str::split_whitespace)
                .filter_map(|word| word.strip_suffix(".o"))
        });
    let names = listed
        .chain(["tclUnixNotfy"])
        .chain(ZLIB.split(' '))
        .chain(EXPECT.split_whitespace());
    let mut folders = ["generic", "unix", "libtommath", "compat/zlib"]
        .map(|folder| tcl.join(folder))
        .to_vec();
    folders.push(expect.into());
    fs::write(
        out.join("tclUuid.h"),
        format!(
            "#define TCL_VERSION_UUID {}",
            fs::read_to_string(tcl.join("manifest.uuid"))?
        ),
    )?;

    let mut common = cc::Build::new();
    common
        .compiler("clang-19")
        .archiver("ar")
        .no_default_flags(true)
        .warnings(false);
    common.flags([
        "--target=wasm32-wasi",
        "-O2",
        "-msimd128",
        "-mbulk-memory",
        "-std=gnu11",
        "-include",
        "port/port.h",
    ]);
    // Both are older than prototypes, but a call with none would not link.
    common.flags(["-Wno-everything", "-Werror=implicit-function-declaration"]);
    common
        .include("port/include")
        .include(out)
        .includes(&folders);
    let (mut plain, mut objects) = (common.clone(), Vec::new());
    for name in names.filter(|name| !LEFT_OUT.contains(name)) {
        let mut paths = folders
            .iter()
            .map(|folder| folder.join(format!("{name}.c")));
        let path = paths
            .find(|path| path.exists())
            .ok_or(format!("{name}.c is missing"))?;
        let Some((_, symbols)) = RENAMED.iter().find(|(file, _)| *file == name) else {
            plain.file(path);
            continue;
        };
        let pragmas = symbols.iter().map(|(prefix, symbol)| {
            format!("#pragma redefine_extname {symbol} {prefix}{symbol}\n")
        });
        let header = out.join(format!("{name}-renamed.h"));
        fs::write(&header, pragmas.collect::<String>())?;
        objects.extend(
            common
                .clone()
                .flag("-include")
                .flag(&header)
                .file(path)
                .try_compile_intermediates()?,
        );
    }
    Ok(plain
        .file("port/port.c")
        .objects(objects)
        .try_compile("expect")?)
}

/// Gives the entries of `posix::library::FILES`.
fn pack_library(library: &Path, out: &Path) -> Result<String> {
    let mut files = Vec::new();
    for (source, name) in INSTALLED.map(|(source, name)| (library.join(source), Path::new(name))) {
        match fs::read_dir(&source) {
            Ok(entries) => files.extend(
                entries
                    .flatten()
                    .map(|entry| (name.join(entry.file_name()), entry.path())),
            ),
            Err(_) => files.push((name.into(), source)),
        }
    }
    files.retain(|(_, source)| !source.is_dir());
    files.sort();
    let mut index = String::new();
    for (number, (name, source)) in files.iter().enumerate() {
        let packed = out.join(format!("library-{number}"));
        let mut contents = fs::read(source)?;
        contents.extend(MODULE_PATH.bytes().filter(|_| name == Path::new("tm.tcl")));
        fs::write(&packed, miniz_oxide::deflate::compress_to_vec(&contents, 9))?;
        writeln!(
            index,
            "({name:?}, {}, include_bytes!({packed:?})),",
            contents.len()
        )?;
    }
    Ok(index)
}
