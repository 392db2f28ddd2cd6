use std::io::Write;

use super::*;

const MS: Nanos = 1_000_000;
const LOGIN: [&str; 5] = [
    r#""t":1000,"event":"output","stream":0,"text":"login: ""#,
    r#""t":2000,"event":"send","stream":0,"text":"alice\r""#,
    r#""t":7000,"event":"output","stream":0,"text":"welcome""#,
    r#""t":8000,"event":"eof","stream":0"#,
    r#""t":9000,"event":"end","status":0"#,
];

/// A replay in which stream 0 is open, and poller 0 watches its output.
fn replay(entries: &[&str]) -> Replay {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    writeln!(
        file,
        r#"{{"parley-recording":1,"started":0,"seed":"{}","given":true}}"#,
        "0".repeat(64)
    )
    .unwrap();
    writeln!(
        file,
        r#"{{"t":0,"event":"open","stream":0,"request":"given","opened":{{"name":"sh","pid":7}}}}"#
    )
    .unwrap();
    entries
        .iter()
        .for_each(|entry| writeln!(file, "{{{entry}}}").unwrap());
    let reader = Reader::open(file.path()).unwrap().0;
    let machine = Machine::granted(&Default::default());
    let mut replay = Replay::new(reader, machine, Handle::default());
    assert!(replay.open(&Request::Given(Size::USUAL)).is_ok());
    replay.watch(
        0,
        0,
        Watch {
            output: true,
            max: MAX_READ,
            ..Watch::default()
        },
    );
    replay
}

/// The next event, and its time in milliseconds.
fn poll(replay: &mut Replay, deadline: Nanos) -> (String, Nanos) {
    let event = replay.poll(0, Some(deadline * MS)).unwrap();
    let text = match event.found {
        Some((_, _, Happening::Output(bytes))) => String::from_utf8(bytes).unwrap(),
        Some(_) => "<eof>".into(),
        None => "<nothing>".into(),
    };
    (text, event.at / MS)
}

fn send(replay: &mut Replay, text: &str) -> Result<usize, Stop> {
    CallError::split(replay.write(0, text.as_bytes(), false)).map(Result::unwrap)
}

#[track_caller]
fn assert_diverges<T>(result: Result<T, Stop>, words: &str) {
    match result.err() {
        Some(Stop::Diverged(how)) => assert!(how.contains(words), "{how}"),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_reply_is_held_until_its_send_and_keeps_its_delay() {
    let mut replay = replay(&LOGIN);
    assert_eq!(poll(&mut replay, 100), ("login: ".into(), 1));
    assert_eq!(poll(&mut replay, 100), ("<nothing>".into(), 100));
    assert_eq!(send(&mut replay, "alice\r").unwrap(), 6);
    assert_eq!(poll(&mut replay, 200), ("welcome".into(), 105));
    assert_eq!(poll(&mut replay, 200), ("<eof>".into(), 106));
    replay.finish(Some(&Outcome::Exited(0))).unwrap();
}

#[test]
fn sends_and_reads_may_be_split_differently() {
    let mut replay = replay(&LOGIN);
    replay.watch(
        0,
        0,
        Watch {
            output: true,
            max: 4,
            ..Watch::default()
        },
    );
    assert_eq!(
        [
            send(&mut replay, "ali").unwrap(),
            send(&mut replay, "ce\r").unwrap()
        ],
        [3, 3]
    );
    assert_eq!(
        [(); 5].map(|()| poll(&mut replay, 100).0),
        ["logi", "n: ", "welc", "ome", "<eof>"]
    );
}

#[test]
fn output_does_not_come_ahead_of_its_time() {
    let mut replay = replay(&LOGIN);
    assert_eq!(
        [poll(&mut replay, 0).0, poll(&mut replay, 1).0],
        ["<nothing>", "login: "]
    );
}

#[test]
fn a_different_missing_or_extra_send_diverges() {
    assert_diverges(send(&mut replay(&LOGIN), "alfie\r"), "they part at byte 2");
    assert_diverges(
        replay(&LOGIN).finish(Some(&Outcome::Exited(0))),
        "a recorded send was never made",
    );
    assert_diverges(
        send(&mut replay(&LOGIN), "alice\rmore"),
        "did more than was recorded",
    );
    assert_diverges(
        CallError::split(replay(&LOGIN).control(0, &Control::Eof)),
        "did something different",
    );
}

#[test]
fn a_wait_that_nothing_can_end_diverges() {
    let mut replay = replay(&LOGIN);
    poll(&mut replay, 100);
    assert_diverges(replay.poll(0, None), "the script waits for ever");
}

#[test]
fn a_recording_with_no_end_replays_as_far_as_it_goes() {
    let mut replay = replay(&LOGIN[..1]);
    assert_eq!(poll(&mut replay, 100).0, "login: ");
    assert_diverges(replay.poll(0, Some(100 * MS)), "truncated");
}

#[test]
fn a_masked_send_is_compared_only_in_length() {
    let entries = [
        r#""t":0,"event":"send","stream":0,"text":"********","masked":4"#,
        LOGIN[1],
        LOGIN[4],
    ];
    assert_eq!(send(&mut replay(&entries), "plumalice\r").unwrap(), 10);
    assert_eq!(send(&mut replay(&entries), "********alice\r").unwrap(), 14);
    assert_diverges(
        send(&mut replay(&entries), "plumsalice\r"),
        "sent something different",
    );
}

#[test]
fn a_sleep_that_the_script_no_longer_takes_is_cut_out() {
    let mut replay = replay(&[r#""t":0,"event":"sleep","until":6000"#, LOGIN[2], LOGIN[4]]);
    assert_eq!(poll(&mut replay, 2), ("welcome".into(), 1));
}

#[test]
fn lookups_are_answered_in_order_wherever_the_script_makes_them() {
    let count = |number: u32| {
        format!(
            r#""t":8000,"event":"lookup","lookup":"processor-count","found":{{"number":{number}}}"#
        )
    };
    let mut replay = replay(&[LOGIN[0], LOGIN[1], &count(7), &count(9), LOGIN[4]]);
    let lookup = Lookup::Machine(MachineLookup::ProcessorCount);
    let found = [(); 3].map(|()| replay.look_up(&lookup).unwrap());
    assert_eq!(found, [7, 9, 9].map(Fact::Number));
    assert_eq!(poll(&mut replay, 100), ("login: ".into(), 1));
}

#[test]
fn an_unrecorded_fact_comes_from_the_machine_but_no_name_is_looked_up() {
    let mut replay = replay(&LOGIN);
    assert!(
        replay
            .look_up(&Lookup::Machine(MachineLookup::SystemName))
            .is_ok()
    );
    let addresses = replay.look_up(&Lookup::Addresses("localhost".into()));
    assert_diverges(CallError::split(addresses), "was not recorded");
}

#[test]
fn a_signal_to_a_process_is_compared() {
    let entries = [
        r#""t":0,"event":"act","action":{"signal":{"id":9,"signal":"SIGTERM"}}"#,
        LOGIN[4],
    ];
    let signal = |id| Action::Signal {
        id,
        signal: "SIGTERM".into(),
    };
    assert!(replay(&entries).act(&signal(9)).is_ok());
    assert_diverges(
        CallError::split(replay(&entries).act(&signal(8))),
        "did something different",
    );
    assert_diverges(
        replay(&entries).finish(Some(&Outcome::Exited(0))),
        "never made",
    );
}

#[test]
fn watching_without_reading_leaves_the_output() {
    let mut replay = replay(&LOGIN);
    let peek = Watch {
        output: true,
        peeks: true,
        max: 1,
        ..Watch::default()
    };
    replay.watch(1, 0, peek);
    let found = replay.poll(1, Some(100 * MS)).unwrap().found;
    assert!(matches!(found, Some((0, _, Happening::Readable))));
    assert_eq!(poll(&mut replay, 100).0, "login: ");
}
