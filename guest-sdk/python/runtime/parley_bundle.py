"""`parley build` replaces this with a project's files. Without them, the host gives the source."""

MAIN = ""
SOURCES: dict[str, str] = {}
