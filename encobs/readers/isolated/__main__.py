"""Reads a file from standard input, under limits, and prints its nodes as JSON."""

import contextlib
import json
import signal
import sys
import warnings
from importlib import import_module

_MEMORY_BYTES = 700 << 20


def _limit_resources(seconds: float) -> None:
    if sys.platform != "win32":
        import resource

        signal.setitimer(signal.ITIMER_PROF, seconds)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):  # a lower limit is set, or none can be
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    name, library, seconds, max_cells, max_depth = sys.argv[1:]
    reader, _ = import_module(f".{name}", __package__), import_module(library)
    _limit_resources(float(seconds))  # after the imports, which a slow disk could prolong
    print(json.dumps(reader.read(sys.stdin.buffer.read(), int(max_cells), int(max_depth))))
