//! Real programs that colour, redraw and query.

use crate::support::*;

fn drive(folder: &Folder, steps: &[&str], command: &[&str]) -> Ran {
    let steps: String = steps
        .iter()
        .map(|step| format!("[[step]]\n{}\n", step.replace("; ", "\n")))
        .collect();
    folder.write("d.toml", format!("view = 'text'\ntimeout = '2m'\n{steps}"));
    let mut run = folder.parley(&[&["run", "d.toml", "--"], command].concat());
    run.env("HOME", folder.path(""))
        .env("XDG_CONFIG_HOME", folder.path(""))
        .env("XDG_DATA_HOME", folder.path(""))
        .ran()
}

#[test]
fn vim_edits_and_saves() {
    let folder = Folder::new();
    folder.write("notes", "one\ntwo\n");
    let steps = [
        "screen = '^two$'; keys = ['down', 'end']; send = 'a 日本'",
        "screen = '^two 日本$'; keys = ['escape']; send_line = ':wq'",
        "on = 'exit'; status = 0",
    ];
    drive(
        &folder,
        &steps,
        &["vim", "-N", "-u", "NONE", "-i", "NONE", "-n", "notes"],
    )
    .prints("");
    assert_eq!(folder.read("notes"), "one\ntwo 日本\n");
}

#[test]
fn less_pages_and_follows_a_resize() {
    let folder = Folder::new();
    folder.sh("seq 500 > numbers").says(0, &[]);
    let steps = [
        r"screen = '\A1\n(?s:.*)^23\nnumbers'; keys = ['page-down']",
        r"screen = '\A24\n(?s:.*)^46\n:'; keys = ['down']",
        r"screen = '^47\n:'; resize = '80x10'",
        // less can miss a signal until the next key, or lose a key to the signal.
        r"any = [
            { screen = '\A(\d+)\n(?:\d+\n){7}500\n\(END\)', print = '{{1}}', send = 'q' },
            { idle = '100ms', send = 'G', then = 'continue' },
        ]",
        "on = 'exit'; status = 0",
    ];
    drive(&folder, &steps, &["env", "LESS=", "less", "numbers"]).prints("492\n");
}

#[test]
fn bash_takes_a_bracketed_paste() {
    let steps = [
        r#"expect = 'P> '; send = "\u001b[200~echo $((6 * 7))\necho $((6 * 8))\u001b[201~""#,
        r"screen = '^echo \$\(\(6 \* 8\)\)$'; keys = ['enter']",
        r"regex = '^(\d+)\n(\d+)\nP> '; print = '{{1}} {{2}}'",
    ];
    drive(
        &Folder::new(),
        &steps,
        &["env", "PS1=\\[\\e[32m\\]P\\[\\e[0m\\]> ", "bash", "--norc"],
    )
    .prints("42 48\n");
}

#[test]
fn fish_answers() {
    let steps = [
        "screen = '^F>$'; send_line = 'math 6 x 7'",
        r"screen = '^(\d+)\nF>$'; print = '{{1}}'; keys = ['ctrl-d']",
        "on = 'exit'; status = 0",
    ];
    drive(
        &Folder::new(),
        &steps,
        &[
            "fish",
            "--no-config",
            "--private",
            "-C",
            "function fish_prompt; set_color red; echo -n 'F> '; end",
        ],
    )
    .prints("42\n");
}

#[test]
fn a_whiptail_menu_is_chosen_from() {
    let folder = Folder::new();
    let steps = [
        "screen = 'pear(?s:.*)<Ok>'; keys = ['down', 'enter']",
        "on = 'exit'; status = 0",
    ];
    drive(
        &folder,
        &steps,
        &[
            "sh",
            "-c",
            "whiptail --menu Fruit 12 40 3 a apple p pear q quince 2> choice",
        ],
    )
    .prints("");
    assert_eq!(folder.read("choice"), "p");
}

#[test]
fn prompt_toolkit_gets_its_cursor_report() {
    // It draws the toolbar only once it has been told where the cursor is.
    let program =
        "from prompt_toolkit import prompt; print('got', prompt('name> ', bottom_toolbar='ready'))";
    let steps = [
        "screen = '^ready$'; send = 'lice'; keys = ['home', 'a', 'enter']",
        r"regex = 'got (\w+)\n'; print = '{{1}}'",
    ];
    drive(&Folder::new(), &steps, &["python3", "-c", program]).prints("alice\n");
}

#[test]
fn an_endless_escape_sequence_takes_no_memory() {
    let folder = Folder::new();
    folder.write(
        "d.toml",
        "view = 'text'\ntimeout = '5m'\n[[step]]\nexpect = 'end'\nprint = '[{{before}}]'",
    );
    let endless = r"printf '\033]0;'; head -c 100000000 /dev/zero | tr '\0' x; printf '\007end'";
    folder
        .run(&[
            "--max-memory",
            "16MiB",
            "--pipes",
            "d.toml",
            "--",
            "sh",
            "-c",
            endless,
        ])
        .prints("[]\n");
}

#[test]
fn behind_ssh_input_is_unknown_and_the_repl_still_keeps_in_step() {
    let folder = Folder::new();
    let script = "import parley\nssh = parley.given()\nssh.always('(yes/no', lambda _: ssh.send_line('yes'))\n\
                  ssh.expect('passphrase')\nssh.send_secret('PASSPHRASE')\nrepl = parley.Repl(ssh, prompt='$ ')\n\
                  print([repl.run(f\"echo 'a$ {word}'\").output for word in 'bc'])\nssh.expect(parley.INPUT)";
    let mut command =
        folder
            .write("s.py", script)
            .parley(&["run", "--secret", "PASSPHRASE", "s.py", "--"]);
    let ran = command
        .args(Sshd::start(&folder).client)
        .env("PASSPHRASE", "plum-orbit")
        .ran();
    ran.says(
        2,
        &[
            r"['a$ b\n', 'a$ c\n']",
            "cannot tell when ssh is waiting for input",
        ],
    );
}
