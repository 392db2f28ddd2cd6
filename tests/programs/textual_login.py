"""A login form in Textual. It writes what was entered to the file `result`."""

from pathlib import Path

from textual.app import App, ComposeResult
from textual.widgets import Button, Input, Label


class Login(App[None]):
    def compose(self) -> ComposeResult:
        yield Label("User name:")
        yield Input(id="user")
        yield Label("Password:")
        yield Input(id="password", password=True)
        yield Button("Sign in")

    def on_button_pressed(self) -> None:
        Path("result").write_text(" ".join(field.value for field in self.query(Input)))
        self.exit()


Login().run()
