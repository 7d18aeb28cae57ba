"""EKV3, as the compiler is given it."""

from dataclasses import replace

from ..language import parameters
from ..language.branches import Probe
from ..language.description import Description, Network
from ..language.ops import Real
from .ignored import ignored_checks
from .instance.device import set_up
from .instance.limits import size_checks
from .network import network
from .outputs import OUTPUTS
from .parameters import PARAMETERS, Values
from .variants import TERMINALS, Variant, coordinates

_ORIGIN = (
    "EKV3 is the work of Matthias Bucher, Antonios Bazigos, Francois Krummenacher, Nikolaos Makris "
    "and their co-workers. This implementation is not theirs, and they have not endorsed it. "
    "ekvgen was written with the Verilog-A source of EKV3 302.00, and the report that comes with "
    "it (its title page says 301.02), as references. It reads the cards of 302.00."
)
_UNITS = (
    "Inside the model, potentials are in units of UT = kT/q and have the signs of an NMOS, and the "
    "inversion charges at source and drain are in units of 2 n Cox UT. Names that end in _s and _d "
    "belong to the source and the drain terminal, except q_s, q_d, v_s and v_d: as in EKV, their "
    "source is the end at the lower potential. Contributions and operating-point outputs are "
    "those of all M devices."
)
_READING = (
    "The file has the parameters, the outputs, variables and functions, and then the analog block: "
    "set-up, evaluation and contributions. Search for ==== to find those. Each effect is a named "
    "block, under a comment that says where its equations are: in that report, by their numbers, "
    "or in ekvgen's docs/model.md, by a heading or a table's row."
)
OFFICIAL = (
    "This file has only the parameters of 302.00, and none of ekvgen's extensions. What still "
    "differs is in docs/model.md: under Deliberate differences from 302.00, Far beyond the supply "
    "(two guards for Newton's method), Operating-point outputs and Messages."
)
_OUTPUTS_OF_EXTENSIONS = ("sigma_vth", "sigma_ids", "qbs", "qbd")


def describe(
    variant: Variant, *, noise: bool = True, outputs: bool = True, official_only: bool = False
) -> Description:
    """A variant. Without `noise` it has no noise node; with `official_only`, no extensions."""
    left_out = _OUTPUTS_OF_EXTENSIONS if official_only else ()
    shown = {name: row for name, row in OUTPUTS.items() if outputs and name not in left_out}

    def equations(given: parameters.Values, kelvin: Real, probe: Probe) -> Network:
        # The noise node's load must be some parameter, and this one is above 0 where it counts.
        p = Values({"GNOISE": given.NQS_NOI} | vars(given))
        device = set_up(p, kelvin)
        net = network(variant, device, probe, noise=noise, outputs=outputs)
        return replace(
            net,
            outputs={name: value for name, value in net.outputs.items() if name in shown},
            checks=[*size_checks(p), *ignored_checks(variant, device.p)],
        )

    return Description(
        name=variant.name,
        terminals=TERMINALS,
        nodes=coordinates(variant, noise)[len(TERMINALS) :],
        offsets=variant.offsets,
        parameters={
            k: row for k, row in PARAMETERS.items() if not (official_only and row.extension)
        },
        lower_case=("M",),
        network=equations,
        outputs=shown,
        header=(
            f"The EKV3 MOSFET model: {variant.summary}.",
            _ORIGIN,
            *[OFFICIAL] * official_only,
            _READING,
            _UNITS,
        ),
        citations={
            "messages": "docs/model.md, Messages",
            "contributions": "docs/model.md, Branches",
        },
        macro_prefix="EKVGEN_",
    )
