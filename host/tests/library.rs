//! What an embedding program relies on. It measures the whole process, so it is the only test here.

use std::fs;
use std::time::Duration;

use parley_host::{Capture, Grants, Host, Limit, Limits, Outcome, Run, Script, Source};

fn status_field(name: &str) -> String {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    status
        .lines()
        .find_map(|line| line.strip_prefix(name))
        .unwrap()
        .split_whitespace()
        .next()
        .unwrap()
        .into()
}

/// Descriptors, threads, children and mappings.
fn holdings() -> [usize; 4] {
    let count = |folder| fs::read_dir(folder).unwrap().count();
    let children = fs::read_to_string("/proc/thread-self/children").unwrap();
    [
        count("/proc/self/fd"),
        count("/proc/self/task"),
        children.split_whitespace().count(),
        fs::read_to_string("/proc/self/maps")
            .unwrap()
            .lines()
            .count(),
    ]
}

fn run_each_way([talks, floods, waits]: &[Script; 3], round: usize) {
    let printed = Capture::default();
    let run = |script| Run::new(script).stdout(printed.clone());
    let mut limits = Limits::default();
    limits.output = 100;
    limits.time = Some(Duration::from_millis(5));
    match round % 5 {
        0 => assert_eq!(
            (
                run(talks)
                    .grants(Grants::default().allow_spawn("echo"))
                    .execute()
                    .unwrap(),
                printed.text()
            ),
            (Outcome::Exited(0), "42\n".into())
        ),
        1 => assert_eq!(run(talks).execute().unwrap().status(), 126),
        2 => assert!(matches!(
            run(floods)
                .given(Source::command(["yes"]))
                .limits(limits)
                .execute()
                .unwrap(),
            Outcome::Limited { .. }
        )),
        3 => assert!(matches!(
            run(waits)
                .given(Source::piped_command(["cat"]))
                .limits(limits)
                .execute()
                .unwrap(),
            Outcome::Limited {
                limit: Limit::Time,
                ..
            }
        )),
        _ => {
            let cancelled = run(waits).given(Source::command(["cat"]));
            cancelled.handle().cancel();
            assert_eq!(cancelled.execute().unwrap(), Outcome::Cancelled);
        }
    }
}

#[test]
fn a_thousand_runs_leave_the_process_as_it_was() {
    let handlers = || {
        // The C library installs two handlers of its own, above these, with its first thread.
        u64::from_str_radix(&status_field("SigCgt:"), 16).unwrap() & 0x7fff_ffff
    };
    let handlers_before = handlers();
    let cache = tempfile::tempdir().unwrap();
    let host = Host::builder()
        .cache_folder(Some(cache.path().into()))
        .build()
        .unwrap();
    let scripts = [
        "spawn = ['echo', 'n=42']\n[[step]]\nregex = 'n=(\\d+)'\nprint = '{{1}}'",
        "[[step]]\nexpect = 'y'\nprint = 'more'\nthen = 'continue'",
        "[[step]]\nexpect = 'never'",
    ];
    let scripts = scripts.map(|text| {
        host.load_bytes("test.toml", text.into(), &Limits::default())
            .unwrap()
    });
    for round in 0..50 {
        run_each_way(&scripts, round);
    }
    let before = holdings();
    let kibibytes = || status_field("VmRSS:").parse::<u64>().unwrap();
    let memory_before = kibibytes();

    for round in 0..1000 {
        run_each_way(&scripts, round);
    }

    // A joined thread can stay listed for a moment, in either count.
    let settled = (0..500).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        holdings()[..3]
            .iter()
            .zip(before)
            .all(|(&now, before)| now <= before)
    });
    assert!(
        settled && holdings()[3] <= before[3] + 8,
        "{before:?} became {:?}",
        holdings()
    );
    assert!(
        kibibytes() < memory_before + 4096,
        "{memory_before} KiB became {}",
        kibibytes()
    );
    assert_eq!(handlers(), handlers_before);
}
