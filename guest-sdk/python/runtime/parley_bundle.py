"""`parley build` replaces this with a project's files. Without them, the host gives the source."""

MAIN = ""
FILES: dict[str, str | list[str]] = {}
"""A module is its text. A data file is a list of one string, with a character for each byte."""
