//! Steps through a Python program, and reports each assignment.
//!
//!     parley run pdb.wasm -- python3 -m pdb examples/programs/area.py

use parley::{View, regex};

parley::script!(main);

fn main() -> parley::Result<()> {
    let debugger = parley::given()?;
    debugger.set_view(View::Text)?;
    let stop = regex(r"\((?<line>\d+)\)\S+\n-> (?:(?<name>\w+) [-+*/]?= )?.*\n\(Pdb\) ");
    let mut assigned: Option<(String, String)> = None;
    loop {
        let here = debugger.expect(&stop)?;
        if let Some((line, name)) = assigned.take() {
            debugger.send_line(format!("p {name}"))?;
            println!(
                "line {line}: {name} = {}",
                debugger.expect(regex(r"\n(.*)\n\(Pdb\) "))?[1]
            );
        }
        if here.before().contains("--Return--") {
            break;
        }
        assigned = here
            .named("name")
            .map(|name| (here["line"].to_string(), name.to_string()));
        debugger.send_line("next")?;
    }
    debugger.close();
    Ok(())
}
