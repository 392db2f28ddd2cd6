//! The decisions that no test of the whole command can safely try.

use std::sync::Arc;

use super::state::Guard;
use crate::access::sending::{SendRule, SendTerms};
use crate::access::{Grants, Permissions};
use crate::backend::live::backend::Live;
use crate::calls::Action;
use crate::ending::refusal::CallError;

fn guard_with(rules: Vec<SendRule>) -> Guard {
    let permissions = Permissions::resolve(&Grants::default(), &Default::default(), &[], &[]);
    let permissions = Arc::new(permissions.unwrap());
    let handle = Default::default();
    let live = Live::new(
        Default::default(),
        Default::default(),
        permissions.clone(),
        Arc::default(),
        1,
        false,
        handle,
    );
    let terms = SendTerms {
        rules: Some(rules),
        ..SendTerms::TRUSTED
    };
    let mut guard = Guard::new(live.unwrap(), permissions, Arc::default(), Arc::default());
    guard.adopt(terms);
    guard
}

/// Only decides, and takes no action.
fn denial_of(guard: &mut Guard, action: &Action) -> Option<String> {
    let decided = CallError::split(guard.permit_action(action)).unwrap();
    decided.err().map(|refusal| refusal.message)
}

#[test]
fn a_line_for_the_systems_log_needs_a_rule() {
    let rule = SendRule::at("").unwrap().to("unix:/dev/log");
    let mut guard = guard_with(vec![rule.line("<14>done")]);
    let mut log = |line: &str| denial_of(&mut guard, &Action::SystemLog(line.into()));
    assert_eq!(log("<14>done"), None);
    assert!(
        log("<14>other")
            .unwrap()
            .contains("lines = [\"<14>other\"]")
    );
    assert!(log("<14>done\n<14>done").is_some());
}

#[test]
fn a_signal_for_a_process_outside_the_run_needs_a_rule() {
    let rule = SendRule::at("").unwrap().control("SIGUSR1").unwrap();
    let mut guard = guard_with(vec![rule]);
    let mut signal = |name: &str| {
        let action = Action::Signal {
            id: i32::MAX,
            signal: name.into(),
        };
        denial_of(&mut guard, &action)
    };
    assert_eq!(signal("SIGUSR1"), None);
    assert!(signal("SIGKILL").unwrap().contains("[\"SIGKILL\"]"));
}
