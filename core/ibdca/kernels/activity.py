"""Whether a kernel is being compiled just now, which takes seconds on a first launch."""

# `jit` adds an entry for each compilation under way.
compilations: list[object] = []


def is_compiling() -> bool:
    return bool(compilations)
