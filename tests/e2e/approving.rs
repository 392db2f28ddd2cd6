//! `plugin.policy`, `parley check` and `parley approve`.

use crate::support::*;

const GREETER: &str =
    "import { spawn } from 'parley';\nconsole.log(spawn(['echo', 'hello']).readLine());";

fn with_greeter(asked: &str) -> Folder {
    let folder = Folder::new();
    folder
        .write("greeter/main.js", GREETER)
        .write("greeter/plugin.policy", asked);
    folder
}

#[test]
fn a_built_plugin_carries_its_request_and_gets_nothing_until_it_is_approved() {
    let folder = with_greeter("allow-spawn = ['echo']");
    folder.sh("parley build greeter -o g.wasm").says(0, &[]);
    folder
        .sh("parley check g.wasm")
        .says(
            0,
            &[
                "is a valid component",
                "- start \"echo\" with any arguments",
            ],
        )
        .lacks("parley:core");
    folder.run(&["g.wasm"]).says(126, &["--allow-spawn echo"]);
    folder.sh("parley approve --yes g.wasm -o p").says(0, &[]);
    folder.run(&["--policy", "p", "g.wasm"]).prints("hello\n");
    folder
        .sh("parley approve g.wasm -o p")
        .prints("g.wasm is approved already.\n");

    folder.write("greeter/plugin.policy", "allow-spawn = ['echo', 'sh']");
    folder.sh("parley build greeter -o g.wasm").says(0, &[]);
    folder
        .run(&["--policy", "p", "g.wasm"])
        .says(126, &["is not the script that --policy pins"]);
    folder
        .sh("parley approve --yes g.wasm -o p")
        .says(0, &["now also asks", "start \"sh\"", "amounts to a shell"])
        .lacks("\"echo\"");
    folder.run(&["--policy", "p", "g.wasm"]).prints("hello\n");
}

#[test]
fn only_a_yes_approves() {
    let folder = with_greeter("allow-spawn = ['echo']");
    let approve = || folder.parley(&["approve", "greeter", "-o", "p"]);
    approve().ran().says(1, &["not approved", "--yes"]);
    Live::start(approve())
        .expect("[y/N] ")
        .send("\r")
        .ends_with(1);
    assert!(!folder.has("p"));
    Live::start(approve())
        .expect("[y/N] ")
        .send("y\r")
        .ends_with(0);
    folder.run(&["--policy", "p", "greeter"]).prints("hello\n");
}

#[test]
fn an_approval_replaces_only_a_policy_and_stays_out_of_its_plugin() {
    let folder = with_greeter("");
    folder.write("notes", "mine");
    folder
        .sh("parley approve --yes greeter -o notes")
        .says(2, &["notes is no policy"]);
    assert_eq!(folder.read("notes"), "mine");
    folder
        .sh("parley approve --yes greeter -o greeter/p")
        .says(2, &["inside the plugin"]);
    folder
        .sh("parley approve --yes notes -o p")
        .says(2, &["cannot tell what language"]);
}

#[test]
fn a_mistake_in_a_request_stops_each_command_with_its_line() {
    let folder = with_greeter("\nallow-spawn = 3");
    for command in ["check", "build -o g.wasm", "approve --yes -o p"] {
        folder
            .sh(&format!("parley {command} greeter"))
            .says(2, &["greeter/plugin.policy:2: "]);
    }
}
