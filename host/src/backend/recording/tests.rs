use std::fs;
use std::path::Path;

use super::*;
use crate::os::run_handle::Handle;

const OPEN: &str = r#"{"t":0,"event":"open","stream":0,"request":"given","opened":{"name":"sh"}}"#;

fn header_line() -> String {
    let seed = "0".repeat(64);
    format!(r#"{{"parley-recording":1,"started":0,"seed":"{seed}","given":true}}"#)
}

fn writer(path: &Path) -> Writer {
    let header = serde_json::from_str(&header_line()).unwrap();
    Writer::create(path, &header, &Handle::default()).unwrap()
}

/// What is wrong with a recording that has these lines after its header.
fn fault_in(lines: &[&str]) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, format!("{}\n{}", header_line(), lines.join("\n"))).unwrap();
    let (mut reader, _) = Reader::open(file.path()).unwrap();
    loop {
        match reader.next_entry() {
            Ok(entry) => assert!(entry.is_some(), "nothing is wrong with {lines:?}"),
            Err(error) => return error.to_string(),
        }
    }
}

#[test]
fn each_line_is_written_as_it_is_read() {
    for line in [
        OPEN,
        r#"{"t":1,"event":"open","stream":1,"request":{"find":"ls"},"opened":{"name":"/bin/ls"}}"#,
        r#"{"t":2,"event":"output","stream":0,"escaped":"100%25 %FF"}"#,
        r#"{"t":3,"event":"send","stream":0,"text":"********","masked":4,"password":0}"#,
        r#"{"t":4,"event":"ask","stream":0,"question":"line-mode","answer":{"on":true}}"#,
        r#"{"t":5,"event":"ask","stream":0,"question":"close","answer":{"status":{"exited":3}}}"#,
        r#"{"t":6,"event":"lookup","lookup":{"window-size":1},"found":{"window-size":null}}"#,
        r#"{"t":7,"event":"lookup","lookup":{"reachable":9},"found":{"reachable":null}}"#,
        r#"{"t":8,"event":"lookup","lookup":{"accounts":{"by-id":7}},"found":{"accounts":[]}}"#,
        r#"{"t":9,"event":"lookup","lookup":"load-average","found":{"load-average":[0.5,1.0,2.25]}}"#,
    ] {
        let entry: Entry = serde_json::from_str(line).unwrap();
        assert_eq!(serde_json::to_string(&entry).unwrap(), line);
    }
}

#[test]
fn damage_is_reported_with_its_line_and_its_cause() {
    let end = r#"{"t":0,"event":"end","status":0}"#;
    let eof = r#"{"t":0,"event":"eof","stream":1}"#;
    let lookup = r#"{"t":0,"event":"lookup","lookup":"identity"}"#;
    for (lines, fault) in [
        (
            [OPEN, OPEN],
            ":3: the recording is damaged: streams are opened out of order",
        ),
        (
            [OPEN, eof],
            ":3: the recording is damaged: the stream was never opened",
        ),
        (
            [end, OPEN],
            ":3: the recording is damaged: there is more after its end",
        ),
        (
            [OPEN, lookup],
            ":3: the recording is damaged: a lookup needs one of",
        ),
        ([OPEN, &end[..9]], ":3: the recording is truncated"),
    ] {
        let found = fault_in(&lines);
        assert!(found.contains(fault), "{found}");
    }
}

#[test]
fn an_earlier_recording_stays_until_the_new_one_is_committed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("r");
    fs::write(&path, "earlier").unwrap();
    drop(writer(&path));
    assert_eq!(fs::read_to_string(&path).unwrap(), "earlier");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    writer(&path).commit().unwrap();
    assert!(Reader::open(&path).is_ok());
}

#[test]
fn writing_goes_on_after_earlier_lines_are_read_back_and_shortened() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("r");
    let mut writer = writer(&path);
    writer.write(&"a long line").unwrap();
    writer.commit().unwrap();
    writer
        .rewrite(|number, _| (number == 2).then(|| b"2".to_vec()))
        .unwrap();
    writer.write(&3).unwrap();
    writer.read_back(|_, _| {}).unwrap();
    writer.write(&4).unwrap();
    assert!(fs::read_to_string(&path).unwrap().ends_with("}\n2\n3\n4\n"));
}
