//! The manual's ways to install, and its tutorial, followed to the letter.

use std::collections::BTreeSet;

use crate::support::*;

const VENV: &str = "python3 -m venv .venv && . .venv/bin/activate";
const EVERY_LANGUAGE: &str =
    r#"for script in "$HELLO"/*; do parley run --allow-spawn echo "$script"; done"#;

fn install_lines() -> BTreeSet<String> {
    let pages = std::fs::read_dir(repository("docs")).unwrap();
    let pages = pages.map(|page| format!("docs/{}", page.unwrap().file_name().display()));
    let pages = pages
        .filter(|page| page.ends_with(".md"))
        .chain(["README.md".into()]);
    let blocks: Vec<Block> = pages
        .flat_map(|page| blocks_of(&page))
        .filter(|block| block.language == "sh")
        .collect();
    let lines = blocks
        .iter()
        .flat_map(|block| block.text.lines())
        .map(|line| line.split(" #").next().unwrap().trim());
    let installs = |line: &&str| {
        [" install ", "target add", "tar -x"]
            .iter()
            .any(|sign| line.contains(sign))
    };
    lines.filter(installs).map(String::from).collect()
}

fn install_line(start: &str) -> String {
    let found: Vec<String> = install_lines()
        .into_iter()
        .filter(|line| line.starts_with(start))
        .collect();
    <[String; 1]>::try_from(found).unwrap()[0].clone()
}

#[test]
fn the_manual_has_no_other_way_to_install() {
    let tested = [
        "pip install parley",
        "pip install comp",
        "tar ",
        "cargo install",
        "apt-get",
        "rustup",
    ];
    assert_eq!(install_lines(), tested.map(install_line).into());
}

#[test]
fn the_wheel_and_the_tarball_run_every_language_with_no_tool_and_no_compiling() {
    for line in [
        format!("{VENV}; {}", install_line("pip install parley")),
        install_line("tar "),
    ] {
        let user = Newcomer::new();
        let ran = user.sh(&format!("{line} > /dev/null\n{EVERY_LANGUAGE}"));
        assert_eq!(
            (
                ran.prints(&"hello\n".repeat(5)).stderr.as_str(),
                user.cache_entries()
            ),
            ("", 0)
        );
    }
}

#[test]
fn a_build_from_source_runs_python_once_its_tool_is_installed() {
    let user = Newcomer::without_release();
    let binary = built("parley");
    let line = install_line("pip install comp");
    user.sh(&format!("{} run \"$HELLO/python.py\"", binary.display()))
        .says(2, &[&line]);
    let install = format!(
        "{VENV}; {line} > /dev/null; ln -s {} .venv/bin",
        binary.display()
    );
    user.sh(&format!("{install}\n{EVERY_LANGUAGE}"))
        .prints(&"hello\n".repeat(5));
}

/// Compiling it again would take as long as all the other tests.
#[test]
fn the_crate_is_whole_and_under_ten_megabytes() {
    assert_eq!(
        install_line("cargo install"),
        "cargo install --locked --path host"
    );
    let folder = Folder::new();
    let manifest = repository("host/Cargo.toml");
    let package = "cargo package --quiet --locked --allow-dirty --no-verify --target-dir .";
    let listed = folder.sh(&format!(
        "{package} --manifest-path {manifest} && tar -tf package/*.crate | grep -v /src/"
    ));
    listed.says(
        0,
        &[
            "/wit/worlds.wit",
            "/sdk/python/parley/__init__.py",
            "/sdk/rust/Cargo.toml.in",
        ],
    );
    assert!(
        folder
            .sh("cat package/*.crate | wc -c")
            .stdout
            .trim()
            .parse::<u64>()
            .unwrap()
            < 10_000_000
    );
}

/// These change the whole machine, so `scripts/setup` runs them. The tests of `parley build` then use the result.
#[test]
fn the_set_up_installs_what_the_manual_names_for_c_and_rust() {
    let setup = std::fs::read_to_string(repository("scripts/setup")).unwrap();
    assert!(setup.contains(&install_line("rustup")));
    assert!(
        setup
            .lines()
            .any(|line| install_line("apt-get") == format!("apt-get install {}", line.trim()))
    );
}

#[test]
fn a_missing_rust_target_is_reported_before_cargo_runs() {
    let folder = Folder::new();
    folder.write_program(
        "bin/rustc",
        "#!/bin/sh\necho /no/such/rustlib/wasm32-wasip2/lib",
    );
    folder.write_program("bin/cargo", "#!/bin/sh\necho compiling >&2");
    let ran =
        folder.sh("parley new --lang rust p && unset CARGO RUSTC && PATH=$PWD/bin:$PATH parley build p -o p.wasm");
    ran.says(2, &[&install_line("rustup")]).lacks("compiling");
}

/// Runs a page's blocks in order. In a `console` block, what follows a command must be in its output.
fn follow(user: &Newcomer, blocks: &[Block]) {
    let mut script = String::new();
    for block in blocks {
        if let Some(name) = block.file_name() {
            user.folder.write(name, &block.text);
        } else if block.language == "sh" {
            script += &block.text;
        } else {
            for step in block.text.split("$ ").skip(1) {
                script += &match step.trim_end().split_once('\n') {
                    None => step.into(),
                    Some((command, shown)) => {
                        let shown = shown.trim_start_matches("… ");
                        format!(
                            "said=$({command} 2>&1) || true; echo \"$said\"; [[ $said == *'{shown}'* ]]\n"
                        )
                    }
                };
            }
        }
    }
    user.sh(&script).says(0, &[]).lacks("opensesame");
}

#[test]
fn the_tutorial() {
    let user = Newcomer::new();
    follow(&user, &blocks_of("docs/tutorial.md"));
    assert!(
        !user
            .folder
            .read("uptime.test_the_days_are_read.rec.jsonl")
            .contains("opensesame")
    );
    assert!(user.folder.read("report.html").contains("reboot") && user.folder.has("report.xml"));
}

#[test]
fn the_readme_begins_with_a_working_script() {
    let user = Newcomer::new();
    let venv = Block {
        language: "sh".into(),
        text: format!("{VENV}\n"),
    };
    follow(
        &user,
        &[venv]
            .into_iter()
            .chain(blocks_of("README.md").into_iter().take(3))
            .collect::<Vec<_>>(),
    );
}

#[test]
fn the_manuals_rust_test_is_one_that_runs() {
    let shown = blocks_of("docs/testing.md")
        .into_iter()
        .find(|block| block.language == "rust")
        .unwrap();
    assert_eq!(
        shown.text,
        std::fs::read_to_string(repository("host/tests/manual.rs")).unwrap()
    );
}

#[test]
fn the_wheel_has_the_types_of_the_sdk() {
    let user = Newcomer::new();
    user.folder.write(
        "s.py",
        "import parley\nshell = parley.given()\nshell.display.title + 1\nshell.send_line(3)\n",
    );
    user.sh(&format!(
        "{VENV}; pip install parley_host-*.whl; python3 s.py"
    ))
    .says(1, &["parley run SCRIPT.py"]);
    let checked = user
        .folder
        .sh("mypy --strict --python-executable .venv/bin/python s.py");
    checked.says(
        1,
        &[
            "s.py:3: error: Unsupported operand",
            "s.py:4: error: Argument 1",
            "Found 2 errors",
        ],
    );
}
