//! How a program that embeds the library compiles its scripts.

use crate::support::*;

const GREETING: &str = "Hello from the sandbox\n";

/// Opens the example library in Python, with an empty cache, and calls it.
fn greet_from(folder: &Folder, library_folder: &str, compiler: Option<&str>) -> Ran {
    let library = format!("{library_folder}/libshared_library.so");
    let mut install = folder.command("install", ["-D"]);
    install.arg(built("examples/libshared_library.so"));
    install.arg(&library).ran().prints("");

    let program = "import ctypes, sys; sys.exit(ctypes.CDLL(sys.argv[1]).greet())";
    let mut python = folder.command("python3", ["-c", program, &library]);
    python.env("XDG_CACHE_HOME", folder.path("cache"));
    match compiler {
        Some(path) => python.env("PARLEY", path),
        None => python.env_remove("PARLEY"),
    };
    python.ran()
}

#[test]
fn a_shared_library_compiles_by_being_preloaded() {
    greet_from(&Folder::new(), "lib", None).prints(GREETING);
}

#[test]
fn a_named_command_compiles_for_a_library_that_cannot_be_preloaded() {
    let folder = Folder::new();
    greet_from(&folder, "my lib", None).says(2, &["has a space or a colon in it"]);
    let parley = built("parley").display().to_string();
    greet_from(&folder, "my lib", Some(&parley)).prints(GREETING);
}

#[test]
fn a_named_command_that_is_not_parley_is_refused() {
    let folder = Folder::new();
    greet_from(&folder, "lib", Some("/bin/true"))
        .says(2, &["true is not the `parley` command of this library's"]);
    greet_from(&folder, "lib", Some("missing"))
        .says(2, &["cannot compile with missing: No such file"]);
}

#[test]
fn a_program_that_merely_inherits_the_compilers_variable_runs_as_usual() {
    let folder = Folder::new();
    let mut parley = folder.parley(&["--version"]);
    parley.env("PARLEY_COMPILER_PROCESS", "0");
    parley.ran().says(0, &["parley 0."]);
}

#[test]
fn a_named_release_folder_spares_python_its_tool_and_all_compiling() {
    let user = Newcomer::new();
    let library = built("examples/libshared_library.so");
    let greet = |folder: &str| {
        let program = format!("import ctypes, sys; sys.exit(ctypes.CDLL({library:?}).greet())");
        user.sh(&format!(
            "SCRIPT=s.py PARLEY_LIB={folder} python3 -c '{program}'"
        ))
    };
    user.folder.write("s.py", "print(6 * 7)");
    user.sh("tar -xzf parley-*.tar.gz && mv parley-*-linux/parley.lib . && mkdir -m 755 empty")
        .prints("");
    greet("parley.lib").prints("42\n");
    assert_eq!(user.cache_entries(), 0);

    greet("empty").says(2, &["not the parley.lib of this library's release"]);
    user.sh("chmod o+w parley.lib").prints("");
    greet("parley.lib").says(2, &["others can change what is in it"]);
}
