"""EKV3's Verilog-A modules: one for each variant, or one for a single card."""

import functools
from collections.abc import Mapping
from dataclasses import replace

from ..emit.veriloga import module_source
from ..model.card import Card
from ..model.description import describe
from ..model.parameters import PARAMETERS
from ..model.spice_outputs import Convention, with_outputs_of
from ..model.variants import VARIANTS

_FOLDED = "One card is folded into this file: only instance parameters, MISMATCH and GNOISE remain."


def verilog_a(
    variant: str,
    module: str | None = None,
    constants: Mapping[str, float] | None = None,
    *,
    outputs: Convention | None = None,
    official_only: bool = False,
) -> str:
    """The source of a variant. `constants` are folded in, and are no longer parameters."""
    folded = tuple(sorted((constants or {}).items()))
    return _source(variant, module or variant, folded, outputs, official_only)


def is_folded(name: str) -> bool:
    """Whether a specialised module has this parameter as a constant."""
    return not PARAMETERS[name].instance and name not in ("MISMATCH", "GNOISE")


def specialised(card: Card, module: str) -> str:
    """The source of one card: its values are constants, and the effects that it leaves off are
    gone.
    """
    return verilog_a(
        card.variant, module, {name: card[name] for name in PARAMETERS if is_folded(name)}
    )


@functools.lru_cache(maxsize=32)
def _source(
    variant: str,
    module: str,
    folded: tuple[tuple[str, float], ...],
    outputs: Convention | None,
    official_only: bool,
) -> str:
    model = describe(VARIANTS[variant], official_only=official_only)
    model = with_outputs_of(outputs, model) if outputs else model
    header = [*model.header, _FOLDED] if folded else model.header
    return module_source(replace(model, name=module, header=header), dict(folded))
