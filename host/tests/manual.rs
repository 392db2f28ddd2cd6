use parley_host::{Capture, Error, Host, Run, Source};

#[test]
fn the_shell_can_add() -> Result<(), Error> {
    let script = Host::new()?.load("tests/add.toml")?;
    let stdout = Capture::default();
    let run = Run::new(&script)
        .arguments(["40"])
        .given(Source::command(["sh"]))
        .stdout(stdout.clone());
    assert_eq!(
        (run.execute()?.status(), stdout.bytes()),
        (0, b"42\n".to_vec())
    );
    Ok(())
}
