//! A plugin: an application, or `parley call`, calls its functions on a router that is logged in.

use serde::Serialize;
use serde_json::Value;

parley::plugin!(get_config, echo);

#[derive(Serialize)]
struct Config {
    config: String,
}

fn get_config() -> parley::Result<Config> {
    let router = parley::given()?;
    router.set_view(parley::View::Text)?;
    router.send_line("show run")?;
    // The echo of the command comes first.
    router.expect("show run\n")?;
    let config = router.expect("edge#")?.before().to_string();
    Ok(Config { config })
}

fn echo(argument: Value) -> parley::Result<Value> {
    Ok(argument)
}
