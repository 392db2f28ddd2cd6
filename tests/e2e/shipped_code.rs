//! `parley.lib` is used only as far as it fits and can be trusted.

use crate::support::*;

const HELLO: &str = r#"p/parley run --allow-spawn echo "$HELLO/dialogue.toml""#;

fn unpacked() -> Newcomer {
    let user = Newcomer::new();
    user.sh("umask 022; mkdir p; tar -xzf *.tar.gz -C p --strip-components 1")
        .prints("");
    user
}

#[test]
fn code_that_others_could_change_is_not_loaded() {
    for change in [
        "chmod o+w p/parley.lib",
        "chmod g+w p/parley.lib/*",
        "mv p/parley.lib lib; ln -s ../lib p/parley.lib",
    ] {
        let user = unpacked();
        user.sh(&format!("{change}; {HELLO}"))
            .says(0, &["hello", "as others can change"]);
        assert_eq!(user.cache_entries(), 1, "{change}");
    }
    let user = unpacked();
    user.sh(&format!(
        "chmod -R g+w p; ln -s p/parley link; ./link {}",
        &HELLO[9..]
    ))
    .prints("hello\n");
    assert_eq!(user.cache_entries(), 0);
}

#[test]
fn code_that_does_not_fit_is_compiled_anew() {
    // No CPU has a feature by the new name.
    let rename = r#"LC_ALL=C sed -i 's/has_avx2\|has_pauth/\U&/' p/parley.lib/*.code"#;
    for change in [rename, "truncate -s 5000 p/parley.lib/*.code"] {
        let user = unpacked();
        user.sh(&format!("{change}; {HELLO}")).prints("hello\n");
        assert_eq!(user.cache_entries(), 1, "{change}");
    }
}

#[test]
fn no_script_can_change_it_or_the_binary() {
    let user = unpacked();
    for change in [
        "open('p/parley.lib/new', 'w')",
        "os.rename('p/parley.lib', 'p/x')",
        "os.remove('p/parley')",
    ] {
        user.folder.write("s.py", format!("import os\n{change}"));
        user.sh("p/parley run -A s.py")
            .says(1, &["Operation not permitted"]);
    }
}

#[test]
fn a_python_project_is_built_and_run_with_no_tool_and_no_compiling() {
    let user = unpacked();
    let build = r#"p/parley build "$HELLO/with_pexpect.py" -o out.wasm"#;
    user.sh(&format!(
        "{build}; p/parley run --allow-spawn echo out.wasm"
    ))
    .prints("hello\n");
    assert_eq!(user.cache_entries(), 0);
}
