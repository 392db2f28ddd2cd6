//! Logs in over telnet, and runs a command.
//!
//!     parley run --allow-spawn telnet --secret PASSWORD telnet.wasm HOST PORT USER COMMAND

use parley::{Continue, Done, Error, Repl, Rules, regex};

parley::script!(main);

fn main() -> parley::Result<u8> {
    let [host, port, user, command] = &parley::arguments()[..] else {
        return Err(Error::failed("give HOST PORT USER COMMAND"));
    };
    let telnet = parley::spawn(["telnet", host, port])?;
    let rules = Rules::new()
        .reply("ogin: ", user)
        .on("ssword: ", |_| {
            telnet.send_secret("PASSWORD").map(|()| Continue)
        })
        .on(regex(r"(?i)[^\r\n]*(refused|incorrect)"), |found| {
            Err(Error::failed(found.text()))
        })
        .flow(regex("[$#] $"), Done(()));
    telnet.parley(30, rules)?;

    let reply = Repl::with_dialect(&telnet, "sh")?.run(command)?;
    print!("{}", reply.output);
    telnet.send_line("exit")?;
    telnet.soft_close(10)?;
    Ok(reply.status.unwrap_or(0))
}
