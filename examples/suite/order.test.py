"""From this folder: parley test --policy suite.policy"""

import parley

CLOCK = r"\d\d:\d\d:\d\d"


def start() -> parley.Conversation:
    program = parley.spawn(["./order.sh"], size=(60, 18), view="text")
    program.expect(parley.screen("36 cm"))
    return program


def test_ordering_by_keys_and_a_click() -> None:
    program = start()
    program.send_keys("down", "down")
    program.expect(parley.screen("36 cm", style="bg=blue"))
    program.snapshot("sizes", blank=[CLOCK])
    program.send_keys("enter")
    program.expect(parley.screen("large pizza"))
    program.snapshot("confirm", blank=[CLOCK])
    program.click("Yes")
    assert program.expect(parley.regex(r"Ordered: (\w+)\n"))[1] == "large"


def test_cancelling() -> None:
    program = start()
    program.click("Cancel")
    assert program.wait() == 1
