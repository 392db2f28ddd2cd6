//! The REPL helper, on the given program.

use parley::*;

crate::checks!(shell_repl, python_repl, sqlite_repl, repl_with_prompts);

fn shell_repl() -> Result<()> {
    let repl = Repl::new(&given()?)?;
    let run = |command: &str| repl.run(command).map(|reply| (reply.output, reply.status));
    assert_eq!(run("echo $((6 * 7))")?, ("42\n".into(), Some(0)));
    assert_eq!(
        run("printf 'no newline'; (exit 3)")?,
        ("no newline".into(), Some(3))
    );
    assert_eq!(run("echo $?; kept='é\t!'")?.0, "3\n");
    assert_eq!(
        run("for word in a b\ndo\n  echo $word \"$kept\"\ndone")?.0,
        "a é\t!\nb é\t!\n"
    );
    assert_eq!(
        run("cat <<END\n$ looks like a prompt\nEND")?.0,
        "$ looks like a prompt\n"
    );
    assert_eq!(
        run(&format!("echo {} | wc -c", "x".repeat(20_000)))?.0,
        "20001\n"
    );
    assert_eq!(run("seq 20000")?.0.lines().count(), 20_000);
    assert_ne!(run("if then")?.1, Some(0));
    assert_eq!(
        repl.run_within(0.05, "sleep 0.5; echo late")
            .unwrap_err()
            .kind(),
        ErrorKind::Timeout
    );
    assert_eq!(run("true")?, (String::new(), Some(0)));
    Ok(())
}

fn python_repl() -> Result<()> {
    let repl = Repl::new(&given()?)?;
    assert_eq!(repl.run("6 * 7")?.output, "42\n");
    assert_eq!(
        repl.run("def double(x):\n    y = x * 2\n\n    return y\nprint(double('é'))")?
            .output,
        "éé\n"
    );
    assert_eq!(
        repl.run(&format!("len('{}')", "x".repeat(20_000)))?.output,
        "20000\n"
    );
    assert!(
        repl.run("1 / 0")?
            .output
            .ends_with("ZeroDivisionError: division by zero\n")
    );
    assert_eq!(repl.run("print('>>> ')")?.output, ">>> \n");
    Ok(())
}

fn sqlite_repl() -> Result<()> {
    let repl = Repl::new(&given()?)?;
    assert_eq!(repl.run("create table t(a, b);")?.output, "");
    assert_eq!(
        repl.run("insert into t\nvalues (1, 'one'),\n\t(2, 'two');\nselect * from t;")?
            .output,
        "1|one\n2|two\n"
    );
    assert_eq!(
        repl.run(&format!("select length('{}');", "x".repeat(6000)))?
            .output,
        "6000\n"
    );
    assert_eq!(repl.run("select 'sqlite> '")?.output, "sqlite> \n");
    assert_eq!(repl.run(".tables")?.output, "t\n");
    Ok(())
}

fn repl_with_prompts() -> Result<()> {
    let repl = Repl::with_prompts(&given()?, ">>> ", Some("... "))?;
    assert_eq!(repl.run("for n in 1, 2:\n    n * 21")?.output, "21\n42\n");
    Ok(())
}
