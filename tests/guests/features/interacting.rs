//! Handing the given program to the user, whom the test plays.

use parley::*;

crate::checks!(
    watch_both_ways,
    work_while_the_user_types,
    trap_while_interacting,
    spin_while_interacting
);

fn watch_both_ways() -> Result<()> {
    let shell = given()?;
    let output = Rules::new().reply(regex(r"pin\?"), "1234");
    let typed = Rules::new().on(regex(r"~(\w)"), |found| Ok(Done(found[1].to_string())));
    println!("the user typed {:?}", shell.interact_with(output, typed)?);
    assert!(!shell.is_interacting());
    Ok(())
}

fn work_while_the_user_types() -> Result<()> {
    let shell = given()?;
    shell.hand_over()?;
    assert!(shell.is_interacting());
    println!("one\ntwo");
    shell.expect("answer=42")?;
    shell.leave();
    assert!(!shell.is_interacting());
    Ok(())
}

fn trap_while_interacting() -> Result<()> {
    given()?.hand_over()?.expect("x")?;
    panic!("told to");
}

fn spin_while_interacting() -> Result<()> {
    given()?.hand_over()?.expect("x")?;
    loop {
        std::hint::spin_loop();
    }
}
