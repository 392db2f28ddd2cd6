//! parley build -o script.wasm && parley run script.wasm -- sh

use parley::regex;

parley::script!(main);

fn main() -> parley::Result<()> {
    let shell = parley::given()?;
    shell.send_line("echo answer=$((6 * 7))")?;
    let found = shell.expect(regex(r"answer=(\d+)"))?;
    println!("The shell says {}.", found[1]);
    Ok(())
}
