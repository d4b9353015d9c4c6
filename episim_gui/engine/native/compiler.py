"""Compiles with numba once, and keeps the machine code in the user's cache folder.

numba's own `cache=True` does not notice a changed helper or a changed frozen build, and it stops
at a damaged file. Here a file is named by a hash of everything that went into it and carries a
checksum, so a stale or damaged one is never loaded, and an unwritable folder costs only time.
While a window is open, what is missing is compiled by another process: see `first_use.background`.

Compiled code releases the GIL and cannot allocate: callers pass in every array, scratch included.
"""

import contextlib
import functools
import gc
import hashlib
import importlib.util
import marshal
import pickle
import pkgutil
import sys
import types
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from episim_gui.engine.first_use import background
from episim_gui.storage import cache_folder, keep_last_used, read_cached, replacing

# "contract" allows fused multiply-adds; unlike the rest of fastmath, it keeps NaN and the order of sums.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_HELPER = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# Of models' kernels, and again of the engine's own functions: these are costly, and no number of models may oust them.
MAX_CACHED_FILES = 400
_PACKAGE = __name__.rpartition(".")[0]
_GENERATED = "kernel"  # How the file of a model's kernel is named.
_CHECKSUM_BYTES = 32  # A cached file starts with the SHA-256 of the rest.

cache_use: Counter[str] = Counter()  # "hits" and "misses" in this process.


class _ForLinking(Compiler):
    """A helper is linked into its callers, so machine code of its own would take time to make and never be run."""

    def compile_extra(self, function: Callable[..., Any]) -> CompileResult:
        context = self.state.targetctx = self.state.targetctx.subtarget()
        self.state.library = library = context.codegen().create_library(function.__qualname__)
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        context.get_executable = lambda *_: [].copy  # numba needs only a built-in function to know the helper by.
        return super().compile_extra(function)


def _linked(function: Callable[..., Any], **options: Any) -> Any:
    """numba would compile it once more for each constant argument, and for a loop variable's first value."""
    dispatcher = numba.njit(pipeline_class=_ForLinking, **_HELPER | options)(function)
    for_types = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: for_types(tuple(map(numba.types.unliteral, kinds)), named)
    return dispatcher


def inlined(function: Callable[..., Any]) -> Any:
    """For a helper in a vector loop. It must live in this package or in its caller's module."""
    return _linked(function, forceinline=True)


def helper(function: Callable[..., Any]) -> Any:
    """Like `inlined`, for a function that holds loops of its own."""
    return _linked(function)


def summing(function: Callable[..., Any]) -> Any:
    """Like `helper`, but sums may be reordered into SIMD lanes. It must never see NaN."""
    return _linked(function, fastmath={"contract", "reassoc", "nnan", "nsz"})


def compiled(function: Callable[..., Any]) -> Any:
    """For a module's function that Python calls. It compiles, or loads, at its first call with each set of types."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher._cache = cache = _Cache(function.__name__, function.__module__, "")
    compile_here = dispatcher.compile

    def compile_for(signature: Any) -> Any:
        with cache.compiling(signature, functools.partial(_compile, function.__module__, function.__name__, signature)):
            return compile_here(signature)

    dispatcher.compile = compile_for
    return dispatcher


def _compile(module: str, name: str, signature: Any) -> None:
    getattr(importlib.import_module(module), name).compile(signature)


def generated(source: str, signature: Any) -> CFunc:
    """A C function from source that defines `kernel`, and may call `functions`. It must hold no text of a user's."""
    # The module's name becomes part of the symbol, which must differ between kernels.
    module = types.ModuleType(f"episim_kernel_{_digest(source.encode()).hex()[:24]}")
    module.__dict__.update(importlib.import_module(f"{__package__}.functions").NAMESPACE)
    exec(compile(source, module.__name__, "exec"), module.__dict__)
    function = CFunc(module.kernel, (signature.args, signature.return_type), {}, dict(_OPTIONS))
    function._cache = cache = _Cache(_GENERATED, __name__, source)
    with cache.compiling(function._sig, functools.partial(generated, source, signature)):
        sys.modules[module.__name__] = module  # numba finds it by name while it compiles or loads.
        try:
            function.compile()
        finally:
            del sys.modules[module.__name__]
    return function


class _Cache(NullCache):
    def __init__(self, name: str, module: str, source: str) -> None:
        self._name, self._module, self._source = name, module, source

    @contextlib.contextmanager
    def compiling(self, signature: Any, task: background.Task) -> Iterator[None]:
        """Asks for missing code before taking numba's lock, which other threads need in order to load theirs."""
        if _stored(path := self._path(signature)) is None:
            background.obtain(path.name, task)
        with global_compiler_lock:
            collecting = gc.isenabled()
            gc.disable()  # Compiling makes a great many objects, which would be scanned again and again.
            try:
                yield
            finally:
                if collecting:
                    gc.enable()

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        with contextlib.suppress(ImportError, AttributeError, pickle.UnpicklingError):
            if payload := _stored(self._path(signature)):
                result = CompileResult._rebuild(context, *pickle.loads(payload))
                cache_use["hits"] += 1
                return result
        cache_use["misses"] += 1
        return None

    def save_overload(self, signature: Any, result: CompileResult) -> None:
        path, payload = self._path(signature), pickle.dumps(result._reduce())
        background.unsaved[path.name] = payload
        if self._name != _GENERATED:
            background.engine_was_cold.set()
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as stream:
                stream.write(_digest(payload) + payload)
            del background.unsaved[path.name]
            kernels = set(path.parent.glob(f"{_GENERATED}-*.bin"))
            keep_last_used(kernels if path in kernels else set(path.parent.glob("*.bin")) - kernels, MAX_CACHED_FILES)

    def _path(self, signature: Any) -> Path:
        processor = cpu_target.target_context.codegen().magic_tuple()
        inputs = (self._source, str(signature), numba.__version__, sys.version, processor)
        folder = self._module.rpartition(".")[0]
        own = _package_digest(folder) if folder.startswith(_PACKAGE) else _module_digest(self._module)
        key = _digest(repr(inputs).encode() + _package_digest(_PACKAGE) + own)
        return cache_folder() / "kernels" / f"{self._name}-{key.hex()[:32]}.bin"


def _stored(path: Path) -> bytes | None:
    with contextlib.suppress(OSError):
        stored = read_cached(path)
        if stored[:_CHECKSUM_BYTES] == _digest(stored[_CHECKSUM_BYTES:]):
            return stored[_CHECKSUM_BYTES:]
    return background.unsaved.get(path.name)


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


@functools.cache
def _module_digest(name: str) -> bytes:
    loader: Any = getattr(importlib.util.find_spec(name), "loader", None)
    source = loader.get_source(name)
    return _digest(source.encode() if source is not None else marshal.dumps(loader.get_code(name), 2))


@functools.cache
def _package_digest(name: str) -> bytes:
    """Of its own modules. A folder inside it counts only for the functions in that folder."""
    package = sys.modules[name]
    names = sorted(module.name for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."))
    if not names:
        raise RuntimeError("the compiled modules cannot be listed, so cached kernels could be stale")
    return _digest(b"".join(map(_module_digest, names)))
