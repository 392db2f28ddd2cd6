#!/usr/bin/env python3
"""A router on a raw terminal, which adds a JSON line to `prompts` for each read: its prompt, and the bytes."""

import json
import os
import select
import signal
import termios
import time
import tty


def note(prompt: str, heard: bytes) -> None:
    with open("prompts", "a") as log:
        print(json.dumps([prompt, heard.decode("latin-1")]), file=log)


def ask(prompt: str) -> bytes:
    if select.select([0], [], [], 0)[0]:
        note("none", os.read(0, 4096))
    os.write(1, f"\r\n{prompt}".encode())
    try:
        heard = os.read(0, 4096)
    except OSError:
        heard = b""
    if not heard:
        raise SystemExit
    note(prompt, heard)
    return heard


tty.setraw(0, termios.TCSANOW)
signal.signal(signal.SIGINT, lambda *_: note("none", b"SIGINT"))
while True:
    line = ask("edge#").strip()
    if line == b"show run":
        os.write(1, b"\r\nbanner\r\nedge#")
        time.sleep(0.01)
        ask("--More--")
    elif line == b"enable":
        ask("Password: ")
