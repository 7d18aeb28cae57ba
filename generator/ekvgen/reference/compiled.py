"""The fast path: the traced equations as machine code. The plain `Evaluator` is its judge."""

import ctypes
import functools
import hashlib
import importlib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from ..circuit.elements import Array
from ..emit.adjoint import adjoint_ir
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
_SIGNATURE = ctypes.CFUNCTYPE(
    None, _POINTER, _COUNT, *[_POINTER] * 2, *[_COUNT] * 2, *[_POINTER] * 6
)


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
def available() -> bool:
    """llvmlite has no wheel for some systems."""
    try:
        importlib.import_module("llvmlite.binding")
    except (ImportError, OSError):
        return False
    return True


@functools.cache
def _engine(variant: str, slopes: bool, adjoint: bool) -> Any:
    import llvmlite
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    host = {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}
    machine = llvm.Target.from_default_triple().create_target_machine(**host, opt=2, jit=True)

    def build(_: Path) -> bytes:
        model = describe(VARIANTS[variant], noise=False, outputs=False)
        module = llvm.parse_assembly(adjoint_ir(model, slopes) if adjoint else llvm_ir(model))
        module.triple = llvm.get_process_triple()
        module.verify()
        passes = llvm.create_pass_builder(
            machine, llvm.create_pipeline_tuning_options(speed_level=2)
        )
        passes.getModulePassManager().run(module, passes)
        return bytes(machine.emit_object(module))

    key = f"llvmlite {llvmlite.__version__} {variant} {slopes} {adjoint} {_fingerprint()}"
    code = cached(key, build)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


class Compiled:
    """As `Evaluator`, which it falls back on for noise and outputs, and without llvmlite."""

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

    def _run(
        self, kernel: str, slopes: bool, arrays: list[Array], changes: Mapping[str, float]
    ) -> None:
        """`arrays` are x, f, q, g, c and pinned. Those that are written must be contiguous."""
        parameters, count = self._parameters.copy(), arrays[0].shape[1]
        for name, value in changes.items():
            parameters[_ROWS[name]] = value
        assert count and self._columns.size == count * len(self._which)
        given = [self._columns.reshape(-1, count), *arrays]
        if count < LANES:
            given = [np.take(array, range(LANES), axis=-1, mode="clip") for array in given]
        given = [np.ascontiguousarray(array, dtype=float) for array in given]
        columns, *others = (array.ctypes.data for array in given)
        address = _engine(self.variant.name, slopes, kernel != "stamp").get_function_address(kernel)
        varying = len(self._which), self._which.ctypes.data, columns
        sizes = max(count, LANES), len(arrays[1])
        _SIGNATURE(address)(parameters.ctypes.data, *varying, *sizes, *others)
        if count < LANES:
            for result, padded in zip(arrays[1:], given[2:], strict=True):
                result[...] = padded[..., :count]

    @functools.cached_property
    def _plain(self) -> Evaluator:
        return Evaluator(self.variant, *self._given)

    def stamp(self, x: Array, *, noise: bool = False, outputs: bool = False) -> Stamp:
        if noise or outputs or not available():
            return self._plain.stamp(x, noise=noise, outputs=outputs)
        result, pinned = Stamp.zeros(*x.shape), np.zeros(x.shape)
        self._run("stamp", True, [x, result.f, result.q, result.g, result.c, pinned], {})
        result.pinned = pinned != 0.0
        return result

    def _set_up_size(self, slopes: bool) -> int:
        address = _engine(self.variant.name, slopes, True).get_global_value_address("set_up_size")
        return ctypes.c_int64.from_address(address).value

    def set_up(self, slopes: bool, changes: Mapping[str, float]) -> Array:
        """(values, N): all that the evaluation takes from the parameters, with some changed."""
        values = np.empty((self._set_up_size(slopes), self._columns.shape[1]))
        self._run("set_up_values", slopes, [values] * 6, changes)
        return values

    def adjoint(self, x: Array, f: Array, g: Array | None, c: Array | None) -> Array:
        """(sets, values, N): the derivatives of weighted sums of the stamp by `set_up`'s values.

        Each weight has the shape of its part of the stamp, behind an axis of sets.
        """
        result = np.zeros((len(f), self._set_up_size(g is not None), x.shape[1]))
        matrices = [f, f] if g is None or c is None else [g, c]
        self._run("adjoint", g is not None, [x, f, f, *matrices, result], {})
        return result
