//! What `parley view` makes of a recording.

use serde_json::{Value, json};

use crate::support::*;

/// Each host talks for a while. `r7` then ends too soon, and `r150` refuses.
const HOST: &str = r#"#!/bin/sh
while printf '%s> ' "$1"; read -r line; do
  [ "$line" = save ] || continue
  case $1 in r7) exit ;; r150) echo 'Flash is full' ;; *) echo saved ;; esac
done"#;
const FLEET: &str = r#"import { spawn } from "parley";
for (let number = 1; number <= 200; number++) {
  const host = spawn(["./host", `r${number}`, "--same-for-all"]);
  try {
    for (const command of ["a", "b", "c", "d", "e", "save"]) {
      host.expect("> ");
      host.sendLine(command);
    }
    host.expect(["saved", "full"]);
  } catch {}
  host.close();
}"#;

fn lines(list: &Value) -> Vec<&str> {
    let lines = list.as_array().unwrap().iter();
    lines.map(|line| line.as_str().unwrap()).collect()
}

/// The timeline that a recording's page is drawn from.
fn timeline(folder: &Folder, recording: &str) -> Value {
    folder
        .parley(&["view", recording, "-o", "v.html"])
        .ran()
        .says(0, &[]);
    let page = folder.read("v.html");
    let (_, rest) = page.split_once("id=\"data\">").unwrap();
    let (data, _) = rest.split_once("</script>").unwrap();
    serde_json::from_str::<Value>(data).unwrap()["items"][0]["timeline"].take()
}

fn steps_of_kind<'a>(timeline: &'a Value, kind: &str) -> Vec<&'a Value> {
    let steps = timeline["steps"].as_array().unwrap().iter();
    steps.filter(|step| step["kind"] == kind).collect()
}

#[test]
fn a_fleets_page_leads_to_the_hosts_that_failed() {
    let folder = Folder::new();
    folder.write_program("host", HOST).write("fleet.js", FLEET);
    folder
        .sh("parley run --allow-spawn ./host --record r.jsonl fleet.js && parley view r.jsonl -o v.html")
        .says(0, &[]);
    let ran = folder.sh(&format!(
        "CHROMIUM=$(command -v chromium) node {} v.html 'flash IS'",
        repository("tests/guests/browse_fleet.js")
    ));
    let seen: Value = serde_json::from_str(&ran.says(0, &[]).stdout).unwrap();
    assert_eq!(seen["faults"], json!([]));
    assert_eq!(seen["trouble"], json!(["host r7", "host r150"]));
    assert!((0.0..60.0).contains(&seen["roomBelow"].as_f64().unwrap()));
    assert!(seen["opensAt"].as_str().unwrap().contains("r7> save"));
    for (list, label) in [
        ("failures", "r7 "),
        ("found", "r150 "),
        ("oneStream", "r150 "),
    ] {
        let lines = lines(&seen[list]);
        let are_its = lines.iter().all(|line| line.contains(label));
        assert!(are_its && !lines.is_empty(), "{list}: {lines:#?}");
    }
    assert!(lines(&seen["oneStream"])[0].contains("start"));
}

#[test]
fn a_step_has_its_keys_by_name_and_its_line() {
    let folder = Folder::new();
    let dialogue = "view = 'text'\n[[step]]\nexpect = 'go'\nkeys = ['up']\nsnapshot = 'start'";
    folder.write("a.test.toml", dialogue);
    folder
        .sh("parley test --update -- sh -c 'stty -echo; echo go; cat'")
        .says(0, &[]);
    let timeline = timeline(&folder, "a.rec.jsonl");
    for (kind, text, line) in [("send", "<up>", 4), ("snapshot", "start", 5)] {
        let step = steps_of_kind(&timeline, kind)[0];
        assert_eq!(step["text"], text);
        assert_eq!(step["line"], format!("a.test.toml:{line}"));
    }
}

#[test]
fn an_early_failure_is_kept_however_much_follows() {
    let script = r#"import { given } from "parley";
const cat = given();
for (let tries = 0; tries < 3; tries++) try { cat.expect("never", { timeout: 10 }); } catch {}
for (let turn = 0; turn < 1000; turn++) { cat.sendLine("x"); cat.expect("x\r\nx\r\n"); }"#;
    let folder = Folder::new();
    folder.write("s.js", script);
    folder
        .run(&["--record", "r.jsonl", "s.js", "--", "cat"])
        .prints("");
    let timeline = timeline(&folder, "r.jsonl");
    assert!(timeline["lanes"][0]["leftOut"].as_u64().unwrap() > 900);
    let failures = steps_of_kind(&timeline, "failure");
    assert_eq!((failures.len(), &failures[0]["times"]), (1, &json!(3)));
    assert!(failures[0]["report"].as_str().unwrap().contains("never"));
}

#[test]
fn the_picture_has_the_characters_that_the_script_saw() {
    let folder = Folder::new();
    folder.write("d.toml", "view = 'text'\n[[step]]\nscreen = 'end'");
    let shown = "e\u{301} \u{26a0}\u{fe0f} \x1b[8mhidden\x1b[m end";
    folder
        .run(&["--record", "r.jsonl", "d.toml", "--", "echo", shown])
        .prints("");
    folder.sh("parley view r.jsonl -o v.svg").says(0, &[]);
    let picture = folder.read("v.svg");
    let wide = "textLength=\"18\" fill=\"#e5e5e5\">\u{26a0}\u{fe0f}<";
    assert!(
        picture.contains("e\u{301}") && picture.contains(wide),
        "{picture}"
    );
    assert!(!picture.contains("hidden"));
}
