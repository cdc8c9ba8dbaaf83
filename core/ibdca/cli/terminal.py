"""Messages and progress on standard error."""

import sys

_CLEAR_LINE = "\r\x1b[K"
_BAR_WIDTH = 24


def complain(message: str) -> None:
    clear_progress()
    print("ibdca:", " ".join(message.splitlines()), file=sys.stderr)


def say_that_it_compiles() -> None:
    complain("compiling numerical code for this computer, which is kept for later runs")


def show_progress(fraction: float, text: str = "") -> None:
    if sys.stderr.isatty():
        bar = ("#" * round(fraction * _BAR_WIDTH)).ljust(_BAR_WIDTH, "-")
        print(f"{_CLEAR_LINE}[{bar}] {fraction:4.0%} {text}", end="", file=sys.stderr, flush=True)


def clear_progress() -> None:
    if sys.stderr.isatty():
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
