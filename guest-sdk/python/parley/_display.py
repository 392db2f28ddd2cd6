"""The part of a conversation that is for full-screen programs: styles, snapshots and the mouse."""

import re
from collections.abc import Iterable

from parley_world.imports import extensions

from ._errors import call
from ._patterns import regex
from ._stream import Stream
from ._values import count, text

Place = str | tuple[int, int] | None
"""Text, whose first cell is waited for; a row and a column, from 0; or the cursor."""


def lower_place(place: Place) -> extensions.Place:
    if place is None:
        return extensions.Place_Cursor()
    if isinstance(place, str):
        return extensions.Place_Text(text(place))
    row, column = place
    return extensions.Place_Cell((count(row, 16), count(column, 16)))


class Displayed(Stream):
    __slots__ = ()

    @property
    def display(self) -> extensions.Display:
        """The `title`, `cursor_visible`, and `cells[row][column]`. Needs the text view.

        A cell has its `text`, `foreground` and `background`, and flags such as `bold` and `reverse`.
        """
        return call(extensions.get_display, self._engine)

    def snapshot(self, name: str, *, blank: Iterable[str | re.Pattern[str]] | str = ()) -> None:
        """Compares the settled screen with a file beside the script. What the regexes match is left out."""
        patterns = [blank] if isinstance(blank, str) else blank
        sources = [regex(each).source for each in patterns]
        call(extensions.snapshot, self._engine, text(name), sources)

    def click(self, at: Place, *, button: str = "left") -> None:
        """The button is `left`, `middle` or `right`, after any modifiers, as in `ctrl-shift-left`."""
        call(extensions.click, self._engine, lower_place(at), text(button))
        self._deliver()

    def hover(self, at: Place) -> None:
        """Moves the mouse there with no button down."""
        self.click(at, button="none")

    def drag(self, start: Place, end: Place) -> None:
        call(extensions.drag, self._engine, lower_place(start), lower_place(end))
        self._deliver()

    def scroll(self, notches: int, at: Place = None) -> None:
        """Turns the wheel down, or up for a negative number."""
        distance = count(abs(notches), 15)
        call(extensions.scroll, self._engine, lower_place(at), -distance if notches < 0 else distance)
        self._deliver()

    def paste(self, content: str) -> None:
        """Sends text as a terminal pastes it."""
        call(extensions.paste, self._engine, text(content))
        self._deliver()
