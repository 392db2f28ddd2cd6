import parley


@parley.export
def echo(port: int) -> dict[str, int]:
    return {"port": port}


@parley.export
def get_config() -> dict[str, str]:
    parley.given().send_line("show run")
    return {"config": parley.given().expect("edge#").before}
