use std::fs;

use super::*;

/// A folder with `plugin` in it.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        fs::create_dir(desk.0.path().join("plugin")).unwrap();
        desk
    }

    fn review(&self, asked: &str) -> Result<Review, Error> {
        let plugin = self.0.path().join("plugin");
        fs::write(plugin.join(FILE_NAME), asked).unwrap();
        Request::read(&plugin)?.review(&self.0.path().join("approved"))
    }

    fn approve(&self, asked: &str) {
        let review = self.review(asked).unwrap();
        fs::write(self.0.path().join("approved"), review.policy).unwrap();
    }
}

fn texts(needs: &[Need]) -> Vec<&str> {
    needs.iter().map(|need| need.text.as_str()).collect()
}

const RULES: &str = "[[send]]\nprompt = '^edge#'\nlines = ['show run']";

#[test]
fn each_key_is_put_in_plain_words() {
    let asked = r#"
        allow-spawn = [{ program = "ping", args = ["-c1", { regex = 'r\d+' }] }]
        allow-read = ["notes\u001b[2K\u202e"]
        allow-stdin = false
        max-cpu = "never"
        confine = true
        send = [{ prompt = '^edge#', lines = ["show run"], keys = ["space"], times = 2 }]"#;
    let review = Desk::new().review(asked).unwrap();
    let mut found = texts(&review.added);
    found.sort_unstable();
    assert_eq!(
        found,
        [
            "have its programs held to these grants too",
            "have no limit on its CPU time",
            r#"press "space" at the prompt /^edge#/, with times = 2"#,
            r#"read "notes\u{1b}[2K\u{202e}""#,
            r#"start "ping" with the arguments "-c1" whatever matches /r\d+/"#,
            r#"type "show run" at the prompt /^edge#/, with times = 2"#,
        ]
    );
}

#[test]
fn the_policy_has_the_keys_that_were_shown_and_the_hash() {
    let asked = format!(
        "# Trust me.\nallow-spawn = [{{ program = 'a', args = [] }}]\nmax-streams = 2\n{RULES}"
    );
    let text = Desk::new().review(&asked).unwrap().policy;
    let (policy, mut keys) = parse(Path::new("approved"), &text).unwrap();
    assert!(policy.sha256.is_some() && !text.contains("Trust"));
    keys.remove("sha256");
    assert_eq!(keys, toml::from_str(&asked).unwrap());
}

#[test]
fn what_amounts_to_a_shell_is_pointed_out() {
    for (asked, why) in [
        ("allow-all = true", "grants everything"),
        ("allow-spawn = ['/bin/bash']", "runs any command"),
        (
            "allow-spawn = [{ program = 'ssh', args = ['r1'] }]",
            "amounts to a shell",
        ),
        ("allow-spawn = ['./plugin/tool']", "the plugin supplies"),
        (
            "allow-spawn = ['out/x']\nallow-write = ['out']",
            "the plugin supplies",
        ),
        ("allow-write = ['~/x/../.profile']", "other programs run"),
        ("allow-env = ['LD_PRELOAD']", "chooses what code"),
        ("allow-connect = [{ regex = '.*' }]", "any container"),
        ("allow-device = ['/dev']", "a disk"),
        ("allow-read = ['~']", "keys or passwords"),
        (
            "send = [{ prompt = '', lines = [{ regex = 'show .*' }] }]",
            "`;`",
        ),
    ] {
        let needs = Desk::new().review(asked).unwrap().added;
        let mut warnings = needs.iter().filter_map(|need| need.warning.as_ref());
        assert!(
            warnings.any(|text| text.contains(why)),
            "{asked}: {needs:#?}"
        );
    }
    let modest = Desk::new().review(&format!(
        "allow-spawn = ['date']\nallow-write = ['out']\n{RULES}"
    ));
    assert!(
        modest
            .unwrap()
            .added
            .iter()
            .all(|need| need.warning.is_none())
    );
}

#[test]
fn a_new_version_shows_only_what_has_changed() {
    let desk = Desk::new();
    let first = format!("allow-read = ['a', 'b']\n{RULES}");
    desk.approve(&first);
    let same = desk.review(&first).unwrap();
    assert!(same.is_same_version && same.added.is_empty() && same.removed.is_empty());

    let second = desk
        .review(&format!("allow-read = ['c', 'a']\n{RULES}"))
        .unwrap();
    assert!(second.is_update && !second.is_same_version);
    assert_eq!(texts(&second.added), ["read \"c\""]);
    assert_eq!(texts(&second.removed), ["read \"b\""]);
}

#[test]
fn dropping_a_restriction_is_asking_for_more() {
    let desk = Desk::new();
    desk.approve(&format!("allow-spawn = ['date']\nconfine = true\n{RULES}"));
    assert_eq!(
        texts(&desk.review("allow-spawn = ['date']").unwrap().added),
        [
            "have its programs run with all your rights",
            "type anything into the streams that it has"
        ]
    );
}

#[test]
fn a_request_cannot_pin_itself_or_hold_a_mistake() {
    let error = |asked: &str| Desk::new().review(asked).unwrap_err().to_string();
    assert!(error(&format!("sha256 = '{}'", "0".repeat(64))).contains("only an approval pins"));
    assert!(error("\nallow-spwan = []").contains("plugin.policy:2: unknown field"));
}
