import parley


@parley.export
def get_config() -> dict[str, str]:
    router = parley.given()
    parley.call_host("step", text="asking")
    router.send_line("show run")
    return {"config": router.expect("edge#").before}
