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
/// `src` has what these would give.
const LEFT_OUT: [&str; 3] = ["tclIOSock", "tclUnixSock", "tclLoadNone"];

/// In one file, a symbol gets a prefix. `real_` sets aside a definition, `parley_` diverts a call to
/// `parley-posix`, and `hook_` diverts a call to this crate.
const RENAMED: &[(&str, &str, &str)] = &[
    ("exp_command", "hook_", "expWriteChars"),
    ("exp_command", "hook_", "fork"),
    ("exp_command", "hook_", "pipe"),
    ("exp_log", "hook_", "expWriteCharsUni"),
    ("exp_main_sub", "hook_", "expErrorLogU"),
    ("exp_main_sub", "hook_", "fgets"),
    ("exp_main_sub", "hook_", "fileno"),
    ("exp_main_sub", "hook_", "fopen"),
    ("exp_strf", "hook_", "strftime"),
    ("tclCmdAH", "hook_", "Tcl_Format"),
    ("tclCmdAH", "hook_", "Tcl_FSGetNormalizedPath"),
    ("tclCmdMZ", "hook_", "Tcl_FSGetCwd"),
    ("tclCmdMZ", "hook_", "TclNREvalFile"),
    ("tclCompCmds", "hook_", "Tcl_Format"),
    ("tclEnv", "hook_", "TclpFindVariable"),
    ("tclPathObj", "hook_", "Tcl_FSLink"),
    ("tclPosixStr", "real_", "Tcl_ErrnoMsg"),
    ("tclScan", "real_", "Tcl_ScanObjCmd"),
    ("tclUnixFCmd", "real_", "TclpObjNormalizePath"),
    ("tclUnixFile", "hook_", "TclFSCwdIsNative"),
    ("tclUnixInit", "hook_", "TclpGetPwUid"),
    ("tclUnixInit", "real_", "TclpSetVariables"),
    ("tclUnixPipe", "hook_", "TclUnixOpenTemporaryFile"),
    ("tclUnixPipe", "parley_", "pipe"),
    ("tclUnixPipe", "real_", "Tcl_PidObjCmd"),
    ("tclUnixPipe", "real_", "TclpCreateProcess"),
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
    let sources = Path::new("../../../target/tools/src");
    let out = PathBuf::from(env::var("OUT_DIR")?);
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

/// The names of the C files to compile, without `.c`.
fn source_names(makefile: &str) -> Result<Vec<&str>> {
    let mut names = Vec::new();
    for list in ["GENERIC", "OO", "TOMMATH", "UNIX"] {
        let (_, rest) = makefile
            .split_once(&format!("\n{list}_OBJS ="))
            .ok_or(format!("Tcl's makefile has no {list}_OBJS"))?;
        let paragraph = rest.split("\n\n").next().unwrap_or_default();
        let words = paragraph.split_whitespace();
        names.extend(words.filter_map(|word| word.strip_suffix(".o")));
    }
    names.push("tclUnixNotfy");
    names.extend(ZLIB.split_whitespace());
    names.extend(EXPECT.split_whitespace());
    names.retain(|name| !LEFT_OUT.contains(name));
    Ok(names)
}

fn compiler(folders: &[PathBuf], out: &Path) -> cc::Build {
    let mut build = cc::Build::new();
    build.compiler("clang-19").archiver("ar");
    build.no_default_flags(true).warnings(false);
    build.flags(["--target=wasm32-wasi", "-O2", "-msimd128", "-mbulk-memory"]);
    build.flags(["-std=gnu11", "-include", "port/port.h"]);
    // Both are older than prototypes, but a call with none would not link.
    build.flags(["-Wno-everything", "-Werror=implicit-function-declaration"]);
    build.include("port/include").include(out).includes(folders);
    build
}

fn compile(tcl: &Path, expect: &Path, out: &Path) -> Result<()> {
    let makefile = fs::read_to_string(tcl.join("unix/Makefile.in"))
        .map_err(|_| "run scripts/fetch-tcl first")?;
    let mut folders = vec![];
    for folder in ["generic", "unix", "libtommath", "compat/zlib"] {
        folders.push(tcl.join(folder));
    }
    folders.push(expect.into());
    let uuid = fs::read_to_string(tcl.join("manifest.uuid"))?;
    let uuid_header = format!("#define TCL_VERSION_UUID {uuid}");
    fs::write(out.join("tclUuid.h"), uuid_header)?;

    let mut whole = compiler(&folders, out);
    for name in source_names(&makefile)? {
        let file_name = format!("{name}.c");
        let mut paths = folders.iter().map(|folder| folder.join(&file_name));
        let path = paths
            .find(|path| path.exists())
            .ok_or(format!("{file_name} is missing"))?;
        let mut pragmas = String::new();
        for (_, prefix, symbol) in RENAMED.iter().filter(|(file, ..)| *file == name) {
            writeln!(
                pragmas,
                "#pragma redefine_extname {symbol} {prefix}{symbol}"
            )?;
        }
        if pragmas.is_empty() {
            whole.file(path);
            continue;
        }
        let header = out.join(format!("{name}-renamed.h"));
        fs::write(&header, pragmas)?;
        let mut single = compiler(&folders, out);
        single.flag("-include").flag(&header).file(path);
        whole.objects(single.try_compile_intermediates()?);
    }
    Ok(whole.file("port/port.c").try_compile("expect")?)
}

/// Gives the entries of `library::FILES`.
fn pack_library(library: &Path, out: &Path) -> Result<String> {
    let mut files = Vec::new();
    for (source, name) in INSTALLED {
        let source = library.join(source);
        if !source.is_dir() {
            files.push((PathBuf::from(name), source));
            continue;
        }
        for entry in fs::read_dir(&source)? {
            let entry = entry?;
            if !entry.path().is_dir() {
                files.push((Path::new(name).join(entry.file_name()), entry.path()));
            }
        }
    }
    files.sort();
    let mut index = String::new();
    for (number, (name, source)) in files.iter().enumerate() {
        let mut contents = fs::read(source)?;
        if name == Path::new("tm.tcl") {
            contents.extend(MODULE_PATH.bytes());
        }
        let packed = out.join(format!("library-{number}"));
        fs::write(&packed, miniz_oxide::deflate::compress_to_vec(&contents, 9))?;
        let size = contents.len();
        writeln!(
            index,
            "PackedFile {{ name: {name:?}, size: {size}, packed: include_bytes!({packed:?}) }},"
        )?;
    }
    Ok(index)
}
