"""The operating-point outputs as the benches and symbols of a PDK expect them."""

from dataclasses import replace
from typing import Literal

from ..language.branches import Probe
from ..language.description import Description, Network, Output
from ..language.ops import Real, effect, where
from ..language.parameters import Values
from .variants import TERMINALS

Convention = Literal["BSIM4", "PSP"]
_ALIASES = {
    "BSIM4": {"id": "ids", "gmbs": "gmb", "cgso": "cgsol", "cgdo": "cgdol"},
    "PSP": {"cjs": "cjsb", "cjd": "cjdb"},
}
_NOTE = (
    "Outputs follow {}, whatever their descriptions say: voltages and the channel's current have "
    "the signs of an NMOS, and the channel's source is the end that acts as one."
)
_OTHER_END = str.maketrans("ds", "sd")


@effect
def library_outputs(convention: Convention, sign: Real, out: dict[str, Real]) -> dict[str, Real]:
    """Outputs as a foundry's model gives them.

    See docs/model.md, Operating-point outputs.
    """
    new = {name: sign * out[name] for name in ("vgs", "vds", "vbs", "vth", "vdsat")}
    as_drawn = new["vds"] >= 0.0
    new["ids"] = abs(out["ids"])
    for name in ("gm", "gmb"):
        new[name] = where(as_drawn, out[name], -out[name])
    new["gds"] = where(as_drawn, out["gds"], out["gms"])
    new["gms"] = where(as_drawn, out["gms"], out["gds"])
    new["gain"] = new["gm"] * new["gds"] / (new["gds"] * new["gds"] + 1e-90)
    for name in (f"c{x}{y}" for x in TERMINALS for y in TERMINALS):
        other = name.translate(_OTHER_END)
        new[name] = out[name] if other == name else where(as_drawn, out[name], out[other])
        if convention == "PSP" and name[1] != name[2]:
            new[name] = -new[name]
    if convention == "PSP":
        v_source = where(as_drawn, 0.0, new["vds"])
        new |= {name: new[name] - v_source for name in ("vgs", "vbs")}
        new |= {"vds": abs(new["vds"]), "vsb": -new["vbs"]}
        for name in ("cgsol", "cgdol", "cjsb", "cjdb"):
            new[name] = where(as_drawn, out[name], out[name.translate(_OTHER_END)])
    new = out | new
    return new | {alias: new[name] for alias, name in _ALIASES[convention].items()}


def with_outputs_of(convention: Convention, model: Description) -> Description:
    """The same device, whose outputs have the signs and the other names of a foundry's model."""

    def equations(p: Values, kelvin: Real, probe: Probe) -> Network:
        net = model.network(p, kelvin, probe)
        return replace(net, outputs=library_outputs(convention, p.SIGN, net.outputs))

    outputs = dict(model.outputs)
    outputs |= {alias: outputs[name] for alias, name in _ALIASES[convention].items()}
    if convention == "PSP":
        outputs["vsb"] = Output("V", "Voltage from source to bulk")
    header = [*model.header, _NOTE.format(convention)]
    return replace(model, network=equations, outputs=outputs, header=header)
