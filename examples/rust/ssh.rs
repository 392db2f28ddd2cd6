//! Logs in with ssh, accepting a new host key and unlocking a key file, and runs a command.
//!
//!     parley run --secret PASSPHRASE ssh.wasm COMMAND -- ssh HOST

use parley::{Continue, Done, Error, Repl, Rules, View, regex};

parley::script!(main);

fn main() -> parley::Result<u8> {
    let command = parley::arguments().join(" ");
    let ssh = parley::given()?;
    ssh.set_view(View::Text)?;
    let rules = Rules::new()
        .on(
            regex(r"(?s)(SHA256:[\w+/]+).*\(yes/no[^)]*\)\? "),
            |found| {
                eprintln!("Accepting the host key {}", found[1]);
                ssh.send_line("yes").map(|()| Continue)
            },
        )
        .on(regex("Enter passphrase .*: "), |_| {
            ssh.send_secret("PASSPHRASE").map(|()| Continue)
        })
        .on(regex("Permission denied.*"), |found| {
            Err(Error::failed(found.text()))
        })
        .flow(regex("[$#] $"), Done(()));
    ssh.parley(30, rules)?;

    let reply = Repl::with_dialect(&ssh, "sh")?.run(&command)?;
    print!("{}", reply.output);
    ssh.send_line("exit")?;
    ssh.soft_close(10)?;
    Ok(reply.status.unwrap_or(0))
}
