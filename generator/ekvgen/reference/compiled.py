"""The fast path: the traced equations as machine code. The plain `Evaluator` is its judge."""

import ctypes
import functools
import hashlib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from ..circuit.elements import Array
from ..emit.llvm import LANES, llvm_ir
from ..language.ops import Real
from ..model.constants import ZERO_CELSIUS
from ..model.description import describe
from ..model.parameters import PARAMETERS
from ..model.variants import VARIANTS, Variant
from ..support.cache import cached
from .stamp import Evaluator, Stamp

_ROWS = {name: row for row, name in enumerate([*PARAMETERS, "kelvin"])}
_DEFAULTS = np.array([*(row.default for row in PARAMETERS.values()), 0.0])
_POINTER, _COUNT = ctypes.c_void_p, ctypes.c_int64
_SIGNATURE = ctypes.CFUNCTYPE(None, _POINTER, _COUNT, _POINTER, _POINTER, _COUNT, *[_POINTER] * 6)


def _fingerprint() -> str:
    """Of all that the machine code is made from; cheaper than making it."""
    files = [
        path
        for name in ("language", "model", "emit")
        for path in sorted((Path(__file__).parents[1] / name).rglob("*.py"))
    ]
    files.append(Path(str(resources.files("ekvgen.templates"))) / "kernel.ll.j2")
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


@functools.cache
def _kernel(variant: str, slopes: bool) -> tuple[Any, Any]:
    """The function, and the engine that owns its memory."""
    import llvmlite
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    host = {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}
    machine = llvm.Target.from_default_triple().create_target_machine(**host, opt=2, jit=True)

    def build(_: Path) -> bytes:
        model = describe(VARIANTS[variant], noise=False, outputs=False)
        module = llvm.parse_assembly(llvm_ir(model, slopes))
        module.triple = llvm.get_process_triple()
        module.verify()
        passes = llvm.create_pass_builder(
            machine, llvm.create_pipeline_tuning_options(speed_level=2)
        )
        passes.getModulePassManager().run(module, passes)
        return bytes(machine.emit_object(module))

    code = cached(f"llvmlite {llvmlite.__version__} {variant} {slopes} {_fingerprint()}", build)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return _SIGNATURE(engine.get_function_address("kernel")), engine


class Compiled:
    """As `Evaluator`, which it falls back on for noise and operating-point outputs."""

    def __init__(self, variant: Variant, values: Mapping[str, Real], celsius: Real) -> None:
        self.variant, self._given = variant, (values, celsius)
        self._parameters, varying = _DEFAULTS.copy(), {}
        for name, value in {**values, "kelvin": celsius + ZERO_CELSIUS}.items():
            if isinstance(value, np.ndarray) and value.ndim:
                varying[_ROWS[name]] = value
            else:
                self._parameters[_ROWS[name]] = value
        self._which = np.array(list(varying), dtype=np.int64)
        self._columns = np.array(list(varying.values()), dtype=float)

    def _run(self, x: Array, slopes: bool, changes: Mapping[str, float], out: list[Array]) -> None:
        parameters, count = self._parameters.copy(), x.shape[1]
        for name, value in changes.items():
            parameters[_ROWS[name]] = value
        assert count and self._columns.size == count * len(self._which)
        arrays = [self._columns.reshape(-1, count), np.ascontiguousarray(x, dtype=float), *out]
        if count < LANES:
            arrays = [np.take(array, range(LANES), axis=-1, mode="clip") for array in arrays]
        columns, *others = (array.ctypes.data for array in arrays)
        _kernel(self.variant.name, slopes)[0](
            parameters.ctypes.data,
            len(self._which),
            self._which.ctypes.data,
            columns,
            max(count, LANES),
            *others,
        )
        if count < LANES:
            for result, padded in zip(out, arrays[2:], strict=True):
                result[...] = padded[..., :count]

    def stamp(self, x: Array, *, noise: bool = False, outputs: bool = False) -> Stamp:
        if noise or outputs:
            return Evaluator(self.variant, *self._given).stamp(x, noise=noise, outputs=outputs)
        return self.changed(x, {})

    def changed(self, x: Array, changes: Mapping[str, float], reused: Stamp | None = None) -> Stamp:
        """The stamp with some parameters changed. An earlier one may lend its memory."""
        result, pinned = reused or Stamp.zeros(*x.shape), np.zeros(x.shape)
        self._run(x, True, changes, [result.f, result.q, result.g, result.c, pinned])
        result.pinned = pinned != 0.0
        return result

    def currents(self, x: Array, changes: Mapping[str, float]) -> Array:
        """`Stamp.f` alone, with some parameters changed: several times faster."""
        f, unused = np.zeros(x.shape), np.empty(x.shape)
        self._run(x, False, changes, [f, *[unused] * 4])
        return f
