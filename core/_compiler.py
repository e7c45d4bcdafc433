"""XLA's CPU compiler, with options that `jax.jit` cannot pass on.

XLA makes a kernel of each few operations, and calls them in turn. In a march through time, or a
single ray's search, the arrays are so short that those calls take most of the time. XLA can make a
whole loop one kernel, but does so only below a threshold that is set for the whole process.
"""

import contextlib
import functools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
from jax.extend.backend import get_compile_options


class Options(NamedTuple):
    """How a program is compiled."""

    flags: tuple[tuple[str, Any], ...]  # XLA's; those that its version lacks are left out
    loop_bytes: int  # a loop that touches fewer in one pass becomes a single kernel


_LESS = "xla_backend_optimization_level", 1  # a quarter less compiling, and code as fast
_OLDER = "xla_cpu_use_fusion_emitters", False  # that code generator takes half the time
_NO_PRODUCTS = "xla_cpu_experimental_ynn_fusion_type", "LIBRARY_FUSION_TYPE_REDUCE"
QUICK = Options((_LESS, _OLDER, _NO_PRODUCTS), 2**17)
"""A matrix product by a library would keep its loop from becoming a kernel."""

FOR_RAYS = Options((_LESS, ("xla_cpu_prefer_vector_width", 512)), 2**15)
"""Rays need the newer generator, and XLA leaves half of an AVX-512 unit idle unless it is asked.
A loop over whole chunks of rays gains little as one kernel, and takes far longer to compile."""

_COMPILING = "/jax/core/compile/backend_compile_duration"  # as JAX tells its listeners
_NATIVE_LOOPS = jax.make_user_context(False)


@contextlib.contextmanager
def for_native_loops() -> Iterator[None]:
    """Within this, what is traced is meant for `compile_lowered`."""
    with _NATIVE_LOOPS(True), _embedding_constants():
        yield


def _embedding_constants() -> contextlib.AbstractContextManager:
    """JAX 0.12 passes a large constant as a further argument, which stored code would lack.

    It has no public way to prevent that for one thread. Without this one, such code is not stored.
    """
    try:
        from jax._src.config import embedded_constants_max_bytes
    except ImportError:
        return contextlib.nullcontext()
    return embedded_constants_max_bytes(2**31 - 1)


def has_native_loops() -> bool:
    """Whether the code being traced will have its small loops compiled as single kernels."""
    return _NATIVE_LOOPS.value


def compile_lowered(lowered: jax.stages.Lowered, options: Options) -> tuple[Any, Any]:
    """XLA's executable, and None if it stands alone. Otherwise also JAX's own, to call instead.

    JAX sets up a host callback while it lowers, so only JAX can compile a call to one, and that
    code would crash in a process that had only loaded it.
    """
    flags = {name: value for name, value in options.flags if _is_known(name, value)}
    targets = re.findall(r"custom_call @([\w.]+)", lowered.as_text())
    known = all(name.startswith(("heliograd_", "lapack_")) for name in targets)
    if known and not _takes_constants(lowered):
        with contextlib.suppress(AttributeError, TypeError):  # a later JAX may have another way
            return _with_threshold(lowered, flags, options.loop_bytes), None
    compiled = lowered.compile(flags)
    return compiled.runtime_executable(), compiled


def _takes_constants(lowered: jax.stages.Lowered) -> bool:
    """Whether JAX has given the code more arguments than its function has."""
    module: Any = lowered.compiler_ir()
    main = next(x for x in module.body.operations if x.sym_name.value == "main")
    return len(main.arguments) > len(jax.tree.leaves(lowered.args_info))


def _with_threshold(lowered: jax.stages.Lowered, flags: dict[str, Any], loop_bytes: int) -> Any:
    settings = get_compile_options(1, 1)
    settings = settings.ParseFromString(settings.SerializeAsString() + _threshold(loop_bytes))
    settings.env_option_overrides = list(flags.items())
    devices = jax.device_put(0).sharding._internal_device_list
    jax.monitoring.record_scalar(_COMPILING, 0)
    try:
        return jax.devices()[0].client.compile_and_load(lowered.compiler_ir(), devices, settings)
    finally:
        jax.monitoring.record_event_duration_secs(_COMPILING, 0.0)


def _threshold(size: int) -> bytes:
    """The protocol buffer that adds the threshold to XLA's `CompileOptionsProto`."""
    entry = _field(1, b"xla_cpu_small_while_loop_byte_threshold") + _field(2, b"%d" % size)
    # executable_build_options, debug_options, xla_backend_extra_options
    return _field(3, _field(3, _field(500, entry)))


def _field(number: int, content: bytes) -> bytes:
    return _varint(number << 3 | 2) + _varint(len(content)) + content


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)


@functools.cache
def _is_known(name: str, value: Any) -> bool:
    try:
        jax.jit(lambda x: x, compiler_options={name: value}).lower(0.0).compile()
    except (jax.errors.JaxRuntimeError, ValueError, TypeError):
        return False
    return True
