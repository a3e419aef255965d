"""Settings for a process that is the command's own, which a library must not make for its user."""

import atexit
import gc
import importlib.util
import io
import sys

# SciPy copies every name in NumPy's namespace, and so imports these, which take 0.1 s together.
_UNUSED_BY_SCIPY = ("f2py", "testing")
# A thread that comes back from C++ waits this long for one that is running Python.
_SWITCH_SECONDS = 0.0002


def prepare() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    # Searching the libraries' objects for garbage, at import and at exit, slows a short run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    sys.setswitchinterval(_SWITCH_SECONDS)


def put_off_unused_imports() -> None:
    """Leave some parts of NumPy to be loaded when they are first used."""
    import numpy as np

    for part in _UNUSED_BY_SCIPY:
        name = f"numpy.{part}"
        spec = None if name in sys.modules else importlib.util.find_spec(name)
        if spec and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = importlib.util.module_from_spec(spec)
            sys.modules[name] = module
            spec.loader.exec_module(module)
            setattr(np, part, module)
