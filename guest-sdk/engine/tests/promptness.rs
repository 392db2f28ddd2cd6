//! The shortcuts of a wait change neither what fires nor when.

use parley_engine::*;
use proptest::prelude::*;

use crate::matching::{output, patterns, seeded};
use crate::oracle::split;
use crate::support::*;

#[derive(Clone, Debug)]
struct Scene {
    sources: Vec<String>,
    timeline: Vec<(Nanos, Happening)>,
    prefer: Prefer,
    lines: bool,
    limit: u64,
}

/// Pauses fall on both sides of the time to settle, and of the timeout.
fn scene() -> impl Strategy<Value = Scene> {
    let reads = (
        prop::collection::vec(1..5usize, 1..5),
        prop::collection::vec(prop::sample::select(&[1, 3, 17, 45][..]), 1..5),
    );
    let prefer = prop::sample::select(&[Prefer::Leftmost, Prefer::Earliest, Prefer::Listed][..]);
    let limit = prop_oneof![4 => Just(1 << 20), 1 => 2..9u64];
    (
        patterns(),
        output(2, 24),
        reads,
        prefer,
        prop::bool::weighted(0.2),
        limit,
    )
        .prop_map(|(sources, bytes, (sizes, pauses), prefer, lines, limit)| {
            let events = split(&bytes, &sizes)
                .into_iter()
                .map(|read| Happening::Output(read.to_vec()));
            let times = pauses.iter().cycle().scan(0, |now, pause| {
                *now += pause * MS + 1000;
                Some(*now)
            });
            Scene {
                sources,
                timeline: times.zip(events.chain([Happening::Eof])).collect(),
                prefer,
                lines,
                limit,
            }
        })
}

impl Scene {
    fn set_up(&self, host: &Fake) -> (Conversation<Fake>, Rules) {
        let conversation = host.conversation(self.timeline.clone());
        let mut rules = regexes(&self.sources);
        conversation.set_buffer_limit(self.limit).unwrap();
        conversation.set_prefer(self.prefer);
        conversation.set_lines(self.lines);
        rules.add_timeout();
        (conversation, rules)
    }
}

fn until_the_end(host: &Fake, mut step: impl FnMut() -> Result<Match>) -> Vec<(Nanos, Match)> {
    std::iter::from_fn(|| step().ok().map(|matched| (host.now(), matched))).collect()
}

proptest! {
    #![proptest_config(seeded(2500))]

    #[test]
    fn gathering_delays_no_rule(scene in scene()) {
        let [gathered, plain] = [Fake::default(), Fake::never_gathering()].map(|host| {
            let (conversation, rules) = scene.set_up(&host);
            conversation.set_timeout(Some(40 * MS));
            let mut wait = host.wait(&conversation, &rules);
            until_the_end(&host, || next(&mut wait))
        });
        prop_assert_eq!(gathered, plain);
    }

    #[test]
    fn continuing_is_as_prompt_as_a_new_wait(scene in scene()) {
        let [continued, renewed] = [false, true].map(|renews| {
            let host = Fake::default();
            let (conversation, rules) = scene.set_up(&host);
            // A new wait would count the quiet afresh.
            conversation.set_settle(0);
            let mut wait = host.wait(&conversation, &rules);
            let fired = until_the_end(&host, || {
                if renews {
                    wait = host.wait(&conversation, &rules);
                }
                next(&mut wait)
            });
            fired.into_iter().map(|(at, matched)| (at / MS, matched)).collect::<Vec<_>>()
        });
        prop_assert_eq!(continued, renewed);
    }
}
