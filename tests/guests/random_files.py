"""Random operations on files, descriptors and programs. Every Python must print the same, and leave the same files.

Arguments: the first seed, and how many seeds to run. Each runs in a folder of its own, below the working folder.
"""

import contextlib
import fcntl
import os
import random
import shutil
import stat
import subprocess
import sys
from collections.abc import Callable
from typing import Any

STEPS = 120
NAMES = [
    "a",
    "a",
    "a",
    "b",
    "b",
    "d",
    "d",
    "d/a",
    "d/e",
    "d/e/a",
    "l",
    "l",
    "l/a",
    "l/../b",
    "d/../a",
    "a/",
    "",
    "m\udce4",
]
LINK_CONTENTS = ["a", "b", "d", "d/e", "l", "../a", "nowhere"]
MODES = [0o600, 0o644, 0o700, 0o750, 0o777]
OPEN_FLAGS = [os.O_CREAT, os.O_CREAT, os.O_EXCL, os.O_TRUNC, os.O_APPEND, os.O_NOFOLLOW]
SLOTS = range(40, 44)
"""The descriptors that operations use. Any of them may be closed."""
DEPTH = "1/2/3/4"
"""Room for paths and links that lead upwards."""


def described(found: os.stat_result) -> tuple[str, int, int] | str:
    mode = stat.filemode(found.st_mode)
    return mode if stat.S_ISDIR(found.st_mode) else (mode, found.st_size, found.st_nlink)


class Operations:
    """Each method whose name begins with `do_` is one."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.chosen: list[object] = []
        """The arguments of the present operation, to be printed."""

    def pick(self, choices: Any) -> Any:
        self.chosen.append(self.random.choice(choices))
        return self.chosen[-1]

    def data(self) -> bytes:
        return bytes([self.pick(b"xyz\n")]) * self.pick([0, 1, 5, 9000])

    def place(self, number: int) -> None:
        os.dup2(number, self.pick(SLOTS), inheritable=False)
        os.close(number)

    def do_open(self) -> None:
        flags = self.pick([os.O_RDONLY, os.O_WRONLY, os.O_RDWR]) | self.pick(OPEN_FLAGS) | self.pick(OPEN_FLAGS)
        self.place(os.open(self.pick(NAMES), flags, self.pick(MODES)))

    def do_create(self) -> None:
        self.place(os.open(self.pick(NAMES), os.O_RDWR | os.O_CREAT, self.pick(MODES)))

    def do_open_folder(self) -> None:
        self.place(os.open(self.pick(NAMES), os.O_RDONLY | os.O_DIRECTORY))

    def do_close(self) -> None:
        os.close(self.pick(SLOTS))

    def do_dup(self) -> None:
        self.place(os.dup(self.pick(SLOTS)))

    def do_read(self) -> bytes:
        return os.read(self.pick(SLOTS), self.pick([0, 3, 20]))

    def do_write(self) -> int:
        return os.write(self.pick(SLOTS), self.data())

    def do_pread(self) -> bytes:
        return os.pread(self.pick(SLOTS), 4, self.pick([0, 2, 50]))

    def do_pwrite(self) -> int:
        return os.pwrite(self.pick(SLOTS), self.data(), self.pick([0, 2, 50]))

    def do_seek(self) -> int | None:
        slot = self.pick(SLOTS)
        # A folder's positions depend on the file system.
        is_folder = stat.S_ISDIR(os.fstat(slot).st_mode)
        return None if is_folder else os.lseek(slot, self.pick([-3, 0, 2, 30]), self.pick([0, 1, 2]))

    def do_ftruncate(self) -> None:
        os.ftruncate(self.pick(SLOTS), self.pick([-1, 0, 3, 40]))

    def do_truncate(self) -> None:
        os.truncate(self.pick(NAMES), self.pick([0, 3, 40]))

    def do_set_append(self) -> int:
        slot = self.pick(SLOTS)
        fcntl.fcntl(slot, fcntl.F_SETFL, self.pick([0, os.O_APPEND]))
        return fcntl.fcntl(slot, fcntl.F_GETFL) & (os.O_ACCMODE | os.O_APPEND)

    def do_lock(self) -> None:
        fcntl.flock(self.pick(SLOTS), self.pick([fcntl.LOCK_SH, fcntl.LOCK_EX, fcntl.LOCK_UN]) | fcntl.LOCK_NB)

    def do_file_object(self) -> list[object]:
        with open(self.pick(NAMES), self.pick(["rb", "wb", "ab", "xb", "r+b", "w+b", "a+b"])) as file:
            results: list[object] = [file.tell()]
            if file.writable():
                results.append(file.write(self.data()))
            file.seek(self.pick([0, 2]))
            if file.readable():
                results.append(file.read(12))
            return results

    def do_stat(self) -> object:
        return described(os.stat(self.pick(NAMES), follow_symlinks=self.pick([True, False])))

    def do_fstat(self) -> object:
        return described(os.fstat(self.pick(SLOTS)))

    def do_stat_at(self) -> object:
        return described(os.stat(self.pick(["a", "e", "."]), dir_fd=self.pick(SLOTS)))

    def do_access(self) -> bool:
        return os.access(self.pick(NAMES), self.pick([os.F_OK, os.R_OK, os.W_OK, os.X_OK]))

    def do_chmod(self) -> None:
        os.chmod(self.pick(NAMES), self.pick([0o700, 0o711, 0o755]))

    def do_umask(self) -> int:
        return os.umask(self.pick([0o002, 0o022, 0o077]))

    def do_utime(self) -> int:
        name = self.pick(NAMES)
        # This comes first, as only newer Pythons name the file when `utime` fails.
        os.stat(name)
        os.utime(name, ns=(1, self.pick([5, 10**18 + 7])))
        return os.stat(name).st_mtime_ns

    def do_mkdir(self) -> None:
        os.mkdir(self.pick(["d", "d/e", "l", "a/", ""]), self.pick([0o700, 0o777]))

    def do_list(self) -> list[object]:
        with os.scandir(self.pick([".", *NAMES])) as entries:
            return sorted((entry.name, entry.is_symlink(), entry.is_dir(follow_symlinks=False)) for entry in entries)

    def do_rmdir(self) -> None:
        os.rmdir(self.pick(NAMES))

    def do_unlink(self) -> None:
        os.unlink(self.pick(NAMES))

    def do_rename(self) -> None:
        os.rename(self.pick(NAMES), self.pick(NAMES))

    def do_symlink(self) -> None:
        os.symlink(self.pick(LINK_CONTENTS), self.pick(["l", "l", "b", "d/a"]))

    def do_link(self) -> None:
        os.link(self.pick(NAMES), self.pick(NAMES), follow_symlinks=False)

    def do_readlink(self) -> str:
        return os.readlink(self.pick(NAMES))

    def do_copy(self) -> None:
        shutil.copyfile(self.pick(["a", "b", "d/a"]), self.pick(["a", "b", "d/a", "l"]))

    def run_program(self, line: str, **options: Any) -> tuple[int, bytes]:
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL} | options
        ended = subprocess.run(["sh", "-c", line], **options)
        return ended.returncode, ended.stdout

    def open_slot(self) -> int:
        slot = self.pick(SLOTS)
        if stat.S_ISDIR(os.fstat(slot).st_mode):
            raise IsADirectoryError("Parley gives a program no folder")
        return int(slot)

    def do_program_writes(self) -> object:
        return self.run_program("printf child", stdout=self.open_slot())

    def do_program_reads(self) -> object:
        return self.run_program("dd bs=1 count=3", stdin=self.open_slot())

    def do_program_creates(self) -> object:
        return self.run_program("echo made >> b", cwd=self.pick([".", "d", "l"]))


def outcome(operation: Callable[[], object]) -> object:
    try:
        return operation()
    except OSError as error:
        return type(error).__name__, error.errno, error.filename, error.filename2


def run(seed: int) -> None:
    operations = Operations(seed)
    names = sorted(name for name in vars(Operations) if name.startswith("do_"))
    os.umask(0o022)
    for _ in range(STEPS):
        name = operations.random.choice([*names, *["do_create", "do_mkdir", "do_write"] * 2])
        operations.chosen.clear()
        result = outcome(getattr(operations, name))
        print(seed, name, ascii(operations.chosen), ascii(result))
    for slot in SLOTS:
        with contextlib.suppress(OSError):
            os.close(slot)


first, count = map(int, sys.argv[1:])
for seed in range(first, first + count):
    os.makedirs(f"{seed}/{DEPTH}")
    with contextlib.chdir(f"{seed}/{DEPTH}"):
        run(seed)
