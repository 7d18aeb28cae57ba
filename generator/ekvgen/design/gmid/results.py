"""What `size_device` and `gmid_table` return.

Signs are those of an NMOS. Values are those at the outer terminals; cross-capacitances are negated.
"""

from typing import TypedDict

from ...circuit.elements import Array

Accuracy = dict[str, dict[str, dict[str, float]]]


class SizedDevice(TypedDict):
    model: str  # its name on the card
    corner: str  # the section, or tt or nominal
    w: float  # m, total width
    l: float  # m, gate length
    nf: int  # fingers
    temp: float  # Celsius
    vgs: float  # V, gate to source
    vds: float  # V, drain to source
    vsb: float  # V, source to bulk
    id: float  # A, drain current
    gm: float  # S, gate transconductance
    gm_id: float  # 1/V, gm / id
    ic: float  # inversion coefficient
    vth: float  # V, threshold
    vdsat: float  # V, saturation voltage
    gain: float | None  # gm / gds; None if gds is 0
    ft: float | None  # Hz, gm / (2 pi cgg); None if cgg is 0
    finger_width: float  # m, w / nf
    diffusion: float  # m, length of drain and source; 0 if the card gives areas, or none
    sigma_vth: float | None  # V, of a pair's threshold difference; None without mismatch
    sigma_id: float | None  # of a pair's relative current difference, at one VGS
    gds: float  # S, output conductance
    gmb: float  # S, bulk transconductance
    cgg: float  # F, the gate's total
    cgs: float  # F, gate charge by source voltage
    cgd: float  # F, gate charge by drain voltage
    cgb: float  # F, gate charge by bulk voltage
    cdd: float  # F, the drain's total
    cdb: float  # F, drain charge by bulk voltage
    css: float  # F, the source's total
    csb: float  # F, source charge by bulk voltage
    sid_thermal: float  # A^2/Hz, all white drain current noise
    sid_flicker: float  # A^2/Hz, flicker noise at 1 Hz
    vn_thermal: float  # V/sqrt(Hz), sid_thermal at the gate
    vn_flicker: float  # V/sqrt(Hz), sid_flicker at the gate
    flicker_corner: float | None  # Hz at which the two are equal; None without flicker noise


class LookupTable(TypedDict):
    """The keys of pygmid, and ACCURACY. From ID on, each array is over (L, VGS, VDS, VSB)."""

    INFO: str  # the model and its variant
    CORNER: str  # the library section, or NOM
    TEMP: float  # K
    W: float  # um, total width
    NFING: float  # fingers
    DIFFUSION: float  # um, length of drain and source; 0 if the card gives areas, or none
    L: Array  # um, axis of gate lengths
    VGS: Array  # V, axis
    VDS: Array  # V, axis
    VSB: Array  # V, axis
    ID: Array  # A, drain current
    VT: Array  # V, threshold
    IGD: Array  # A, gate current to the drain
    IGS: Array  # A, gate current to the source
    GM: Array  # S, gate transconductance
    GMB: Array  # S, bulk transconductance
    GDS: Array  # S, output conductance
    CGG: Array  # F, the gate's total
    CGS: Array  # F, gate charge by source voltage
    CSG: Array  # F, source charge by gate voltage
    CGD: Array  # F, gate charge by drain voltage
    CDG: Array  # F, drain charge by gate voltage
    CGB: Array  # F, gate charge by bulk voltage
    CDD: Array  # F, the drain's total
    CSS: Array  # F, the source's total
    STH: Array  # A^2/Hz, all white drain current noise
    SFL: Array  # A^2/Hz, flicker noise at 1 Hz
    ACCURACY: Accuracy  # worst relative error of a look-up, by region, axis and table
