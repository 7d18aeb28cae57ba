"""The parameter table: name, default, unit, range and description, by group.

A default written as an int makes an integer parameter.
"""

from typing import NamedTuple

Row = tuple[str, float, str, str, str]


class Group(NamedTuple):
    title: str
    rows: list[Row]
    instance: bool = False
    extension: bool = False


ANY = "(-inf:inf)"
POSITIVE = "(0:inf)"
FROM_ZERO = "[0:inf)"
NONZERO = "(-inf:inf) exclude 0"
FRACTION = "[0:1]"


def _junction(x: str, side: str) -> Group:
    """One junction's parameters; x is the S or D that ends their names."""
    rows: list[Row] = [
        (f"NJ{x}", 1.0, "", POSITIVE, "Ideality factor"),
        (f"XTI{x}", 3.0, "", ANY, "Temperature exponent of the saturation current"),
        (f"BV{x}", 10.0, "V", ANY, "Breakdown voltage"),
        (f"XJBV{x}", 0.0, "", ANY, "Strength of breakdown"),
    ]
    for wall, part, per, potential, grading in (
        ("", "bottom", "m^2", 0.8, 0.9),
        ("SW", "side wall", "m", 0.6, 0.7),
        ("SWG", "gate edge", "m", 0.6, 0.7),
    ):
        end = wall + x
        rows += [
            (f"JS{end}", 0.0, f"A/{per}", ANY, f"Saturation current, {part}"),
            (f"CJ{end}", 0.0, f"F/{per}", ANY, f"Zero-bias capacitance, {part}"),
            (f"PB{end}", potential, "V", POSITIVE, f"Built-in potential, {part}"),
            (f"MJ{end}", grading, "", f"{ANY} exclude 1", f"Grading exponent, {part}"),
            (f"JTS{end}", 0.0, f"A/{per}", ANY, f"Trap-assisted saturation current, {part}"),
            (f"NJTS{end}", 1.0, "", NONZERO, f"Trap-assisted ideality factor, {part}"),
            (f"VTS{end}", 0.0, "V", ANY, f"Trap-assisted voltage scale, {part}"),
            (f"XTS{end}", 0.0, "", ANY, f"Activation of JTS{end}, in band gaps"),
            (f"TNJTS{end}", 0.0, "", ANY, f"Change of NJTS{end} with T/TNOM"),
        ]
    return Group(f"{side} junction", rows)


SHIFTED_BY_SIZE = (
    "VTO", "BEX", "SIGMA", "KWI", "TKWI", "KWIB", "KMI", "KMB", "KSAT", "KBODY", "LAMW", "LAMS",
    "DVTQ", "KTHW", "KTHS", "DVTH", "KLIN", "KFW", "KFM", "MM_GW", "MM_GM",
)  # fmt: skip
SCALED_BY_SIZE = (
    "KP", "GAMMA", "N0", "UCRIT", "LAMBDA", "E0", "RLX", "KF", "KFQ", "MM_AVT", "MM_ABETA",
    "KSPEC", "IBA", "ACLM", "KTHQ",
)  # fmt: skip
SIZE_SUFFIXES = {
    "L1": "sqrt(x)", "L2": "x", "L3": "x^2", "W1": "sqrt(y)", "W2": "y", "P1": "sqrt(x y)", "P2": "x y",
}  # fmt: skip
TABULATED = (
    "VTO",
    "KP",
    "GAMMA",
    "N0",
    "SIGMA",
    "LAMBDA",
    "KWI",
    "KMI",
    "KMB",
    "DVTQ",
    "KF",
    "KSPEC",
    "DVTH",
)
L_KNOTS, W_KNOTS = [f"LK{k}" for k in range(1, 9)], [f"WK{k}" for k in range(1, 6)]
# The suffix of each entry of a size table, and its two knots.
ENTRIES = {f"T{l[2]}{w[2]}": (l, w) for w in W_KNOTS for l in L_KNOTS}
_UNITS = {"VTO": "V", "DVTQ": "V", "DVTH": "V", "LAMW": "1/V", "LAMS": "1/V"}
_CHANGED = {name: name for name in SHIFTED_BY_SIZE} | {"VTO": "SIGN VTO"}
_CHANGED |= {name: f"ln({name})" for name in SCALED_BY_SIZE}


def _size_tables() -> Group:
    rows: list[Row] = [
        (name, 0.0, "m", FROM_ZERO, f"Drawn {what} at knot {name[2]}, rising; 0: no further knots")
        for names, what in ((L_KNOTS, "length"), (W_KNOTS, "finger width"))
        for name in names
    ]
    rows += [
        (f"{name}_{suffix}", 0.0, _UNITS.get(name, ""), ANY, f"Term of {_CHANGED[name]} at {l}, {w}")
        for name in TABULATED
        for suffix, (l, w) in ENTRIES.items()
    ]  # fmt: skip
    return Group("Size tables", rows, extension=True)


def _size_terms() -> Group:
    rows: list[Row] = [
        (
            "LREF",
            0.0,
            "m",
            FROM_ZERO,
            "x is this over the drawn length, at most 1; 0: no size terms",
        ),
        ("WREF", 0.0, "m", FROM_ZERO, "y is this over the drawn finger width, at most 1"),
    ]
    rows += [
        (f"{name}_{suffix}", 0.0, _UNITS.get(name, ""), "[-100:100]", f"Term of {what} in {term}")
        for name, what in _CHANGED.items()
        for suffix, term in SIZE_SUFFIXES.items()
    ]
    return Group("Size terms", rows, extension=True)


# fmt: off
GROUPS = [
    Group("Instance", [
        ("L",            10e-6,    "m",         "[1e-9:inf)", "Drawn gate length"),
        ("W",            10e-6,    "m",         "[1e-9:inf)", "Drawn gate width, all fingers"),
        ("NF",           1,        "",          "[1:inf)",    "Number of fingers"),
        ("M",            1.0,      "",          POSITIVE,  "Number of devices in parallel"),
        ("AS",           0.0,      "m^2",       FROM_ZERO, "Source area; 0 takes it from HDIF"),
        ("AD",           0.0,      "m^2",       FROM_ZERO, "Drain area; 0 takes it from HDIF"),
        ("PS",           0.0,      "m",         FROM_ZERO, "Source perimeter; 0 takes it from HDIF"),
        ("PD",           0.0,      "m",         FROM_ZERO, "Drain perimeter; 0 takes it from HDIF"),
        ("SA",           0.0,      "m",         FROM_ZERO, "Gate to isolation, one side; 0: no stress"),
        ("SB",           0.0,      "m",         FROM_ZERO, "Gate to isolation, other side"),
        ("SD",           0.0,      "m",         FROM_ZERO, "Space between fingers"),
    ], instance=True),
    Group("Instance temperature", [
        ("DTEMP",        0.0,      "K",         ANY,       "Temperature above that of the circuit"),
    ], instance=True, extension=True),
    Group("Instance resistance", [
        ("RSC",          0.0,      "Ohm",       ANY,       "Added to the source resistance of one device"),
        ("RDC",          0.0,      "Ohm",       ANY,       "Added to its drain resistance"),
    ], instance=True, extension=True),
    Group("Mismatch deviates", [
        ("Z_VFB",        0.0,      "",          ANY,       "Standard-normal deviate of VFB, and so of the threshold"),
        ("Z_GAMMA",      0.0,      "",          ANY,       "Standard-normal deviate of the body factor"),
        ("Z_BETA",       0.0,      "",          ANY,       "Standard-normal deviate of the current factor"),
    ], instance=True, extension=True),
    Group("Device type and switches", [
        ("SIGN",         1,        "",          "[-1:1] exclude 0", "1 for NMOS, -1 for PMOS"),
        ("TG",           -1.0,     "",          "[-1:1]",  "Gate doping: -1 opposite to the bulk, 1 like it, 0 metal"),
        ("TNOM",         27.0,     "degC",      "(-273.15:inf)", "Temperature at which the card holds"),
        ("SCALE",        1.0,      "",          POSITIVE,  "Factor on all drawn sizes"),
        ("QOFF",         0.0,      "",          FRACTION,  "1 removes the intrinsic charges"),
        ("INFO_LEVEL",   0.0,      "",          FROM_ZERO, "Accepted and ignored"),
    ]),
    Group("Oxide and doping", [
        ("COX",          0.012,    "F/m^2",     POSITIVE,  "Gate oxide capacitance"),
        ("XJ",           20e-9,    "m",         POSITIVE,  "Junction depth"),
        ("VTO",          0.3,      "V",         ANY,       "Long-channel threshold; negative for PMOS"),
        ("PHIF",         0.45,     "V",         FROM_ZERO, "Fermi potential of the bulk"),
        ("GAMMA",        0.3,      "V^0.5",     POSITIVE,  "Body factor"),
        ("GAMMAG",       4.1,      "V^0.5",     POSITIVE,  "Body factor of the polysilicon gate"),
        ("N0",           1.0,      "",          FROM_ZERO, "Factor on the weak-inversion slope"),
        ("VBI",          0.0,      "V",         FROM_ZERO, "Junction built-in potential; 0: 3 UT above inversion"),
    ]),
    Group("Quantum effects", [
        ("AQMA",         0.5,      "",          FROM_ZERO, "Strength in accumulation"),
        ("AQMI",         0.4,      "",          FROM_ZERO, "Strength in inversion"),
        ("ETAQM",        0.75,     "",          FROM_ZERO, "Weight of mobile charge in the confining field"),
    ]),
    Group("Mobility", [
        ("KP",           500e-6,   "A/V^2",     FROM_ZERO, "Low-field mobility times COX"),
        ("E0",           1e10,     "V/m",       POSITIVE,  "Field of first-order mobility reduction"),
        ("E1",           3.1e8,    "V/m",       POSITIVE,  "Field of second-order mobility reduction"),
        ("ETA",          0.5,      "",          FROM_ZERO, "Weight of inversion charge in the vertical field"),
        ("THC",          0.0,      "",          FROM_ZERO, "Strength of Coulomb scattering"),
        ("ZC",           1e-6,     "",          FROM_ZERO, "Screening of Coulomb scattering"),
        ("KA",           0.0,      "",          ANY,       "Mobility loss in the first end zone"),
        ("LA",           1.0,      "m",         FROM_ZERO, "Length of the first end zone"),
        ("KB",           0.0,      "",          ANY,       "Mobility loss in the second end zone"),
        ("LB",           1.0,      "m",         FROM_ZERO, "Length of the second end zone"),
        ("WKP1",         1e-6,     "m",         FROM_ZERO, "Width at the centre of the mobility bump"),
        ("WKP2",         0.0,      "",          ANY,       "Height of the mobility bump"),
        ("WKP3",         1.0,      "",          ANY,       "Span of the mobility bump, in ln(W)"),
        ("WE0",          0.0,      "m",         ANY,       "Width dependence of E0"),
        ("WE1",          0.0,      "m",         ANY,       "Width dependence of E1"),
    ]),
    Group("Effective size", [
        ("XL",           0.0,      "m",         ANY,       "Printed minus drawn length"),
        ("XW",           0.0,      "m",         ANY,       "Printed minus drawn finger width"),
        ("DL",           -10e-9,   "m",         ANY,       "Effective minus printed length"),
        ("DW",           -10e-9,   "m",         ANY,       "Effective minus printed width"),
        ("DLC",          0.0,      "m",         ANY,       "Further length offset for charges"),
        ("DWC",          0.0,      "m",         ANY,       "Further width offset for charges"),
        ("WDL",          0.0,      "m^2",       ANY,       "Width dependence of DL"),
        ("LDW",          0.0,      "m^2",       ANY,       "Length dependence of DW"),
        ("LL",           0.0,      "m^(1+LLN)", ANY,       "Power-law length offset"),
        ("LLN",          1.0,      "",          ANY,       "Exponent of the power-law length offset"),
    ]),
    Group("Threshold and body factor against size", [
        ("AVTO",         0.0,      "1e6*V*m",     ANY,       "Fixed VTO shift times root area"),
        ("AGAMMA",       0.0,      "1e6*V^0.5*m",  ANY,       "Fixed GAMMA shift times root area"),
        ("AKP",          0.0,      "1e6*m",     ANY,       "Fixed relative KP shift times root area"),
        ("AVT",          0.0,      "V",         ANY,       "Threshold fall per e-fold of size"),
        ("LVT",          1.0,      "m",         POSITIVE,  "Length above which AVT acts"),
        ("WVT",          1.0,      "m",         POSITIVE,  "Width above which AVT acts"),
        ("AGAM",         0.0,      "V^0.5",     ANY,       "Body factor fall per e-fold of size"),
        ("LGAM",         1.0,      "m",         POSITIVE,  "Length above which AGAM acts"),
        ("WGAM",         1.0,      "m",         POSITIVE,  "Width above which AGAM acts"),
        ("NFVTA",        0.0,      "V",         FROM_ZERO, "Threshold shift per decade of fingers"),
        ("NFVTB",        1e4,      "",          ANY,       "Weight of each further finger"),
    ]),
    Group("Velocity saturation and length modulation", [
        ("UCRIT",        5e6,      "V/m",       POSITIVE,  "Critical lateral field"),
        ("DELTA",        2.0,      "",          "[1:2]",   "Order of the velocity-field law"),
        ("LAMBDA",       0.5,      "",          FROM_ZERO, "Strength of channel-length modulation"),
        ("ACLM",         0.83,     "",          FROM_ZERO, "Rounding of the onset of saturation"),
        ("WUCRIT",       0.0,      "m",         ANY,       "Width dependence of UCRIT"),
        ("WLAMBDA",      0.0,      "m",         ANY,       "Width dependence of LAMBDA"),
    ]),
    Group("Reverse short-channel effect", [
        ("LR",           50e-9,    "m",         POSITIVE,  "Length of the pocket"),
        ("QLR",          0.5e-3,   "C/m^2",     ANY,       "Pocket charge: raises the threshold"),
        ("NLR",          10e-3,    "F/m^2",     ANY,       "Pocket doping: raises the body factor"),
        ("FLR",          1.0,      "",          FROM_ZERO, "Weight of the pocket in the Fermi potential"),
        ("WLR",          0.0,      "m^2",       ANY,       "Width dependence of LR"),
        ("WQLR",         0.0,      "m",         ANY,       "Width dependence of QLR"),
        ("WNLR",         0.0,      "m",         ANY,       "Width dependence of NLR"),
    ]),
    Group("Inverse narrow-width effect", [
        ("WR",           90e-9,    "m",         POSITIVE,  "Width of the edge zone"),
        ("QWR",          0.3e-3,   "C/m^2",     ANY,       "Edge charge: lowers the threshold"),
        ("NWR",          5e-3,     "F/m^2",     ANY,       "Edge doping loss: lowers the body factor"),
        ("LWR",          0.0,      "m^2",       ANY,       "Length dependence of WR"),
        ("LQWR",         0.0,      "m",         ANY,       "Length dependence of QWR"),
        ("LNWR",         0.0,      "m",         ANY,       "Length dependence of NWR"),
    ]),
    Group("Charge sharing and DIBL", [
        ("LETA0",        0.0,      "1/m",       ANY,       "Charge sharing at any length"),
        ("LETA",         0.5,      "",          FROM_ZERO, "Charge sharing in 1/L"),
        ("LETA2",        0.0,      "m",         ANY,       "Charge sharing in 1/L^2"),
        ("WETA",         0.2,      "",          ANY,       "Narrow-width depletion spreading"),
        ("NCS",          1.0,      "",          FROM_ZERO, "Slope loss through charge sharing"),
        ("ETAD",         1.0,      "",          FROM_ZERO, "Factor on the length over which DIBL decays"),
        ("SIGMAD",       1.0,      "",          FROM_ZERO, "Body-bias dependence of DIBL"),
        ("WETAD",        0.0,      "m",         ANY,       "Width dependence of ETAD"),
    ]),
    Group("Halo output conductance (DITS)", [
        ("PDITS",        0.0,      "",          FROM_ZERO, "Strength; 0 is off"),
        ("PDITSL",       0.0,      "1/m",       FROM_ZERO, "Length dependence"),
        ("PDITSD",       1.0,      "1/V",       FROM_ZERO, "Drain-voltage dependence"),
        ("FPROUT",       1e6,      "m^-0.5",    FROM_ZERO, "Growth towards weak inversion"),
        ("DDITS",        0.3,      "",          FROM_ZERO, "Rounding of the onset"),
    ]),
    Group("Edge conduction", [
        ("WEDGE",        0.0,      "m",         FROM_ZERO, "Width of a finger's two edges; 0 is off"),
        ("DGAMMAEDGE",   0.0,      "V^0.5",     ANY,       "Body factor, edge minus centre"),
        ("DPHIEDGE",     0.0,      "V",         ANY,       "Inversion potential, edge minus centre"),
        ("LDPHIEDGE",    0.0,      "m",         ANY,       "Length dependence of DPHIEDGE"),
        ("WDPHIEDGE",    0.0,      "m",         ANY,       "Width dependence of DPHIEDGE"),
        ("WLDPHIEDGE",   0.0,      "m^2",       ANY,       "Area dependence of DPHIEDGE"),
        ("WLDGAMMAEDGE", 0.0,      "m^2",       ANY,       "Area dependence of DGAMMAEDGE"),
    ]),
    Group("Isolation (STI) stress", [
        ("SAREF",        0.0,      "m",         FROM_ZERO, "SA of the devices that the card describes"),
        ("SBREF",        0.0,      "m",         FROM_ZERO, "SB of the devices that the card describes"),
        ("WLOD",         0.0,      "m",         ANY,       "Width offset for stress"),
        ("KKP",          0.0,      "m",         ANY,       "Mobility change with stress"),
        ("LKKP",         0.0,      "m^LLODKKP", ANY,       "Length dependence of KKP"),
        ("WKKP",         0.0,      "m^WLODKKP", ANY,       "Width dependence of KKP"),
        ("PKKP",         0.0,      "",          ANY,       "Area dependence of KKP"),
        ("TKKP",         0.0,      "",          ANY,       "Temperature dependence of KKP"),
        ("LLODKKP",      1.0,      "",          ANY,       "Length exponent for KKP"),
        ("WLODKKP",      1.0,      "",          ANY,       "Width exponent for KKP"),
        ("KVTO",         0.0,      "V*m",       ANY,       "Threshold change with stress"),
        ("LKVTO",        0.0,      "m^LLODKVTO", ANY,      "Length dependence of KVTO"),
        ("WKVTO",        0.0,      "m^WLODKVTO", ANY,      "Width dependence of KVTO"),
        ("PKVTO",        0.0,      "",          ANY,       "Area dependence of KVTO"),
        ("LLODKVTO",     1.0,      "",          ANY,       "Length exponent for KVTO"),
        ("WLODKVTO",     1.0,      "",          ANY,       "Width exponent for KVTO"),
        ("KGAMMA",       0.0,      "V^0.5*m",   ANY,       "Body factor change with stress"),
        ("LODKGAMMA",    1.0,      "",          ANY,       "Size exponent for KGAMMA"),
        ("KETAD",        0.0,      "m",         ANY,       "ETAD change with stress"),
        ("LODKETAD",     1.0,      "",          ANY,       "Size exponent for KETAD"),
        ("KUCRIT",       0.0,      "",          ANY,       "UCRIT change, relative to that of mobility"),
    ]),
    Group("Temperature", [
        ("TCV",          600e-6,   "V/K",       ANY,       "Fall of VTO; negative for PMOS"),
        ("TCVL",         0.0,      "V*m/K",     ANY,       "Length dependence of TCV"),
        ("TCVW",         0.0,      "V*m/K",     ANY,       "Width dependence of TCV"),
        ("TCVWL",        0.0,      "V*m^2/K",   ANY,       "Area dependence of TCV"),
        ("BEX",          -1.5,     "",          ANY,       "Exponent of KP"),
        ("TE0EX",        0.5,      "",          ANY,       "Exponent of E0"),
        ("TE1EX",        0.5,      "",          ANY,       "Exponent of E1"),
        ("TETA",         -0.9e-3,  "1/K",       ANY,       "Slope of ETA"),
        ("UCEX",         1.5,      "",          ANY,       "Exponent of UCRIT"),
        ("WUCEX",        0.0,      "m",         ANY,       "Width dependence of UCEX"),
        ("TLAMBDA",      0.0,      "",          ANY,       "Change of LAMBDA with T/TNOM"),
        ("IBBT",         800e-6,   "1/K",       ANY,       "Relative slope of IBB"),
        ("TR",           0.0,      "1/K",       ANY,       "Linear coefficient of all resistances"),
        ("TR2",          0.0,      "1/K^2",     ANY,       "Quadratic coefficient of all resistances"),
    ]),
    Group("Impact ionisation", [
        ("IBA",          0.0,      "1/m",       FROM_ZERO, "Ionisation rate; 0 is off"),
        ("IBB",          300e6,    "V/m",       POSITIVE,  "Ionisation field"),
        ("IBN",          1.0,      "",          FROM_ZERO, "Factor on the saturation voltage"),
    ]),
    Group("Gate tunnelling", [
        ("KG",           0.0,      "A/V^2",     FROM_ZERO, "Strength; 0 is off"),
        ("XB",           3.1,      "V",         POSITIVE,  "Barrier height"),
        ("EB",           29e9,     "V/m",       POSITIVE,  "Tunnelling field"),
        ("LOVIG",        20e-9,    "m",         FROM_ZERO, "Overlap length that tunnels"),
    ]),
    Group("Gate-induced drain and source leakage", [
        ("AGIDL",        0.0,      "A/V",       FROM_ZERO, "Strength; 0 is off"),
        ("BGIDL",        2.3e9,    "V/m",       FROM_ZERO, "Tunnelling field"),
        ("CGIDL",        0.5,      "V^3",       FROM_ZERO, "Junction bias, cubed, for half strength"),
        ("EGIDL",        0.8,      "V",         FROM_ZERO, "Band bending at the onset"),
    ]),
    Group("Overlap and fringing charge", [
        ("LOV",          20e-9,    "m",         FROM_ZERO, "Length of the bias-dependent overlap"),
        ("GAMMAOV",      1.6,      "V^0.5",     POSITIVE,  "Body factor of the overlapped diffusion"),
        ("GAMMAGOV",     10.0,     "V^0.5",     POSITIVE,  "Body factor of the gate above it"),
        ("VFBOV",        0.0,      "V",         ANY,       "Flat-band voltage of the overlap"),
        ("VOV",          1.0,      "",          FRACTION,  "Share of the terminal voltage under the overlap"),
        ("CGSO",         0.0,      "F/m",       FROM_ZERO, "Constant gate-source capacitance"),
        ("CGDO",         0.0,      "F/m",       FROM_ZERO, "Constant gate-drain capacitance"),
        ("CGBO",         0.0,      "F/m",       FROM_ZERO, "Constant gate-bulk capacitance, each end"),
        ("KJF",          0.0,      "C/m/V^0.5", FROM_ZERO, "Inner fringing charge; 0 is off"),
        ("CJF",          0.0,      "1/V",       FROM_ZERO, "Bias dependence of KJF"),
        ("VFR",          0.0,      "V",         FROM_ZERO, "Offset of the fringing potential"),
        ("DFR",          1e-3,     "",          FROM_ZERO, "Rounding of the fringing charge"),
    ]),
    Group("Series resistance", [
        ("RLX",          -1.0,     "Ohm*m",     ANY,       "Each side; negative: use RSX and RDX"),
        ("RSX",          -1.0,     "Ohm*m",     ANY,       "Source side; negative: use RSH and RS"),
        ("RDX",          -1.0,     "Ohm*m",     ANY,       "Drain side; negative: use RSH and RD"),
        ("WRLX",         0.0,      "m",         ANY,       "Width dependence"),
        ("RSH",          0.0,      "Ohm/sq",    FROM_ZERO, "Sheet resistance of the diffusions"),
        ("RS",           0.0,      "Ohm/sq",    FROM_ZERO, "Sheet resistance of the source extension"),
        ("RD",           0.0,      "Ohm/sq",    FROM_ZERO, "Sheet resistance of the drain extension"),
        ("HDIF",         0.0,      "m",         FROM_ZERO, "Half length of a diffusion"),
        ("LDIF",         0.0,      "m",         FROM_ZERO, "Length of an extension"),
    ]),
    Group("Gate and substrate resistance", [
        ("RGSH",         3.0,      "Ohm/sq",    FROM_ZERO, "Sheet resistance of the gate"),
        ("GC",           1.0,      "",          "[1:2]",   "Gate contacts: 1 at one end, 2 at both"),
        ("KRGL1",        0.0,      "1/m^2",     FROM_ZERO, "Length dependence of the gate resistance"),
        ("RINGTYPE",     1.0,      "",          FROM_ZERO, "Bulk contact: 1 on three sides, else on two"),
        ("RDSBSH",       1e3,      "Ohm/sq",    FROM_ZERO, "Substrate between source and drain"),
        ("RBWSH",        3e-3,     "Ohm*m",     FROM_ZERO, "Contact to the bulk under the gate"),
        ("RSBWSH",       1e-3,     "Ohm*m",     FROM_ZERO, "Contact to the bulk under the source"),
        ("RDBWSH",       1e-3,     "Ohm*m",     FROM_ZERO, "Contact to the bulk under the drain"),
        ("RBN",          0.0,      "Ohm",       FROM_ZERO, "Third side, per finger, to the gate; 0: none"),
        ("RSBN",         0.0,      "Ohm",       FROM_ZERO, "Third side, per finger, to the source; 0: none"),
        ("RDBN",         0.0,      "Ohm",       FROM_ZERO, "Third side, per finger, to the drain; 0: none"),
    ]),
    _junction("S", "Source"),
    _junction("D", "Drain"),
    Group("Both junctions", [
        ("GMIN",         0.0,      "S",         FROM_ZERO, "Conductance across each junction"),
        ("TCJ",          0.0,      "1/K",       ANY,       "Relative slope of the bottom capacitance"),
        ("TCJSW",        0.0,      "1/K",       ANY,       "Relative slope of the side-wall capacitance"),
        ("TCJSWG",       0.0,      "1/K",       ANY,       "Relative slope of the gate-edge capacitance"),
        ("TPB",          0.0,      "V/K",       ANY,       "Fall of the bottom potential"),
        ("TPBSW",        0.0,      "V/K",       ANY,       "Fall of the side-wall potential"),
        ("TPBSWG",       0.0,      "V/K",       ANY,       "Fall of the gate-edge potential"),
    ]),
    Group("Noise", [
        ("TH_NOI",       0.0,      "",          FRACTION,  "1: channel noise with short-channel effects"),
        ("NQS_NOI",      1.0,      "",          FRACTION,  "1: channel noise with induced gate and bulk noise"),
        ("LFNOI",        0,        "",          FROM_ZERO, "Flicker model: 0 empirical (KF), 1 physical"),
        ("KF",           0.0,      "J",         FROM_ZERO, "Empirical flicker coefficient"),
        ("AF",           1.0,      "",          FROM_ZERO, "Frequency exponent of flicker noise"),
        ("EF",           2.0,      "",          FROM_ZERO, "Transconductance exponent of flicker noise"),
        ("NT",           1e14,     "1/(eV*cm^3)", FROM_ZERO, "Oxide trap density"),
        ("ALPHAC",       1e5,      "V*s/C",     FROM_ZERO, "Scattering by trapped charge"),
        ("ALPHAH",       1e-20,    "",          FROM_ZERO, "Hooge constant"),
        ("ECN",          1e4,      "V/m",       POSITIVE,  "Critical field in the trap noise"),
        ("SDR",          1e-6,     "Ohm^2",     FROM_ZERO, "Flicker noise of the series resistance at 1 Hz"),
        ("KGFN",         0.0,      "",          FROM_ZERO, "Flicker coefficient of the gate current"),
    ]),
    Group("Weak-inversion charge injection", [
        ("KQB",          0.0,      "",          FROM_ZERO, "Factor on the edge charge Qb: 0 off, 1 as published"),
    ], extension=True),
    Group("Mismatch", [
        ("MISMATCH",     0,        "",          FRACTION,  "1 lets the instance deviates act"),
        ("MM_AVFB",      0.0,      "m",         FROM_ZERO, "Relative VFB difference of a pair times root area"),
        ("MM_AVT",       0.0,      "V*m",       FROM_ZERO, "Pelgrom's constant: threshold difference of a pair times root area"),
        ("MM_AGAMMA",    0.0,      "m",         FROM_ZERO, "As MM_AVFB, for the body factor at fixed VFB"),
        ("MM_ABETA",     0.0,      "m",         FROM_ZERO, "As MM_AVFB, for the current factor"),
        ("MM_GM",        0.0,      "1/V",       "[-100:100]", "What adds to gm/Id in the current's response to a threshold deviation"),
        ("MM_GW",        0.0,      "1/V",       "[-100:100]", "The same, further, in weak inversion"),
        ("MM_GS",        0.0,      "1/V",       "[-100:100]", "The same, further, at volts of overdrive"),
    ], extension=True),
    Group("Vertical non-uniform doping", [
        ("NUD",          1.0,      "",          "[0.01:100]", "Deep doping over surface doping; 1 is off"),
        ("VNUD",         0.5,      "V",         FROM_ZERO, "Source-bulk bias at which depletion reaches it"),
        ("DNUD",         0.1,      "V",         "[0.001:inf)", "Rounding of the step"),
    ], extension=True),
    Group("Series resistance without nodes", [
        ("RDSINT",       0,        "",          FRACTION,  "1: it acts within the channel, to first order"),
    ], extension=True),
    Group("Bias-dependent series resistance", [
        ("RLDD",         0.0,      "Ohm*m",     FROM_ZERO, "Gate-controlled part, each side; 0 is off"),
        ("KLDD",         1.0,      "1/V",       FROM_ZERO, "Its fall with gate voltage"),
    ], extension=True),
    Group("Threshold against the whole width", [
        ("NFVTW",        0.0,      "V*m",       ANY,       "Threshold shift, times (NF - 1) / W"),
        ("NFVTP",        0.0,      "V*m^2",     ANY,       "Threshold shift, times (NF - 1) / (W L)"),
    ], extension=True),
    Group("Further temperature dependence", [
        ("TCV2",         0.0,      "V/K^2",     ANY,       "Change of TCV with temperature, so that VTO follows a parabola"),
        ("TNJ",          0.0,      "",          FRACTION,  "1: a junction's slope follows kT/q; 0: it stays at that of TNOM"),
    ], extension=True),
    Group("Recombination in the junctions", [
        ("JREC",         0.0,      "A/m^2",     FROM_ZERO, "Saturation current of ideality 2, bottom"),
        ("JRECSW",       0.0,      "A/m",       FROM_ZERO, "The same, side wall"),
    ], extension=True),
    Group("Symmetric halo factor", [
        ("VDITS",        0.0,      "V",         FROM_ZERO, "Rounds the halo factor's kink at Vds = 0 over this voltage; 0 is off"),
    ], extension=True),
    Group("Outer fringing", [
        ("CFRL",         0.0,      "F/m",       FROM_ZERO, "CGSO and CGDO grow by this times ln(1 + L / 1 um)"),
    ], extension=True),
    Group("Drain-induced shift at any length", [
        ("SIGMA",        0.0,      "",          "[-1:1]",  "Rise of the pinch-off voltage per volt of Vds; 0 is off"),
        ("SIGMAB",       0.0,      "1/V",       ANY,       "Its relative growth with source-bulk bias"),
        ("VSIGMA",       0.1,      "V",         "[0.001:inf)", "Its rounding at Vds = 0"),
    ], extension=True),
    Group("Empirical shape of the current", [
        ("KWI",          0.0,      "",          ANY,       "Change of ln(Id) in weak inversion"),
        ("QWI",          1.0,      "",          POSITIVE,  "Inversion charge at which half of KWI is left"),
        ("TKWI",         0.0,      "",          ANY,       "Change of KWI with ln(T/TNOM)"),
        ("KWIB",         0.0,      "",          ANY,       "Change of KWI with the depletion depth"),
        ("KWIB2",        0.0,      "",          ANY,       "The same, with its square"),
        ("KMI",          0.0,      "",          ANY,       "Change of ln(Id) up to moderate inversion"),
        ("QMI",          5.0,      "",          POSITIVE,  "Inversion charge at which half of KMI is left"),
        ("KMB",          0.0,      "",          ANY,       "Change of ln(Id) in moderate inversion alone"),
        ("KMBB",         0.0,      "",          ANY,       "Change of KMB with the depletion depth"),
        ("KMBS",         0.0,      "",          ANY,       "Change of KMB beyond saturation"),
        ("QMB",          1.0,      "",          POSITIVE,  "Inversion charge at which KMB acts in full"),
        ("KSAT",         0.0,      "",          ANY,       "Change of ln(Id) in strong saturation"),
        ("KSATM",        0.0,      "",          ANY,       "Further change of it, up to moderate inversion"),
        ("KMOST",        8.0,      "",          "[0.01:20]", "The most that all these terms together change ln(Id) by"),
        ("KLIN",         0.0,      "",          ANY,       "Change of ln(Id) below saturation, in weak inversion"),
        ("KLINN",        0.0,      "",          ANY,       "Its part in 1 - 1/n_weak, which undoes N0's rounding of the knee"),
        ("KBODY",        0.0,      "",          ANY,       "Change of ln(Id) with the depletion depth"),
        ("LAMW",         0.0,      "1/V",       ANY,       "Inverse Early voltage in weak inversion"),
        ("LAMS",         0.0,      "1/V",       ANY,       "Inverse Early voltage in strong inversion"),
        ("QLAM",         3.0,      "",          POSITIVE,  "Inversion charge midway between LAMW and LAMS"),
        ("VLAM",         1.0,      "V",         POSITIVE,  "Voltage beyond saturation at which they halve"),
        ("LAMB",         0.0,      "",          ANY,       "Their relative change with the depletion depth"),
    ], extension=True),
    Group("Empirical shape of the charge", [
        ("DVTQ",         0.0,      "V",         ANY,       "By how much the stored charge's threshold is below the current's"),
        ("NVTQ",         1.0,      "",          "[0.5:5]", "How many times as wide the stored charge's turn-on is"),
        ("KQD",          0.0,      "",          "[0:10]",  "Faster fall of the drain end's stored charge with Vds"),
        ("KQSAT",        0.0,      "",          "[0:100]", "Further fall of it near saturation"),
        ("KPART",        0.0,      "",          "[-1:6]",  "Partition in saturation: 0 is 40/60, -1 is 50/50, 4 is 0/100"),
    ], extension=True),
    Group("Noise of the whole current", [
        ("ALL_NOI",      0,        "",          FRACTION,  "1: edge and halo make noise too; replaces TH_NOI and LFNOI"),
        ("KTHW",         0.0,      "",          "[-20:20]", "With ALL_NOI: ln of excess thermal noise in weak inversion"),
        ("KTHM",         0.0,      "",          "[-20:20]", "The same, further, in moderate inversion"),
        ("KTHS",         0.0,      "",          "[-20:20]", "The same in strong inversion"),
        ("KTHV",         0.0,      "",          "[-20:20]", "The same, further, under velocity saturation"),
        ("KTHQ",         0.0,      "",          FROM_ZERO, "With ALL_NOI: growth of thermal noise with the normalised current"),
        ("KFW",          0.0,      "",          "[-20:20]", "With ALL_NOI: ln of excess flicker noise in weak inversion"),
        ("KFM",          0.0,      "",          "[-20:20]", "The same, further, in moderate inversion"),
        ("QFM",          1.0,      "",          POSITIVE,  "Inversion charge at which KFM acts in full"),
        ("KFQ",          0.0,      "",          FROM_ZERO, "With ALL_NOI: growth of flicker noise with inversion charge"),
        ("KIGN",         1.0,      "",          FROM_ZERO, "Factor on the induced gate noise's amplitude"),
        ("KIGT",         0.0,      "",          FROM_ZERO, "Levels the induced gate noise off above the transit frequency; 0 is off"),
    ], extension=True),
    Group("Calibration of ic, ispec and vth", [
        ("KSPEC",        0.0,      "",          FROM_ZERO, "ispec over 2 n KP UT^2 W/L; 0 is off. These change only the outputs"),
        ("TKSPEC",       0.0,      "",          "[-20:20]", "Its temperature exponent"),
        ("TKSPEC2",      0.0,      "",          "[-50:50]", "That exponent's change with ln(T/TNOM)"),
        ("BKSPEC",       0.0,      "",          "[-20:20]", "Change of its logarithm with the depletion depth"),
        ("NSPEC",        0.0,      "",          "[-20:20]", "Its exponent of n_weak, the factor that N0 sets"),
        ("DVTH",         0.0,      "V",         ANY,       "With KSPEC: rise of SIGN vth"),
        ("TDVTH",        0.0,      "V",         ANY,       "Its change with ln(T/TNOM)"),
        ("TDVTH2",       0.0,      "V",         ANY,       "And with its square"),
        ("BDVTH",        0.0,      "V",         ANY,       "Its change with the depletion depth"),
        ("NDVTH",        0.0,      "V",         ANY,       "Its change with n_weak"),
    ], extension=True),
    _size_terms(),
    _size_tables(),
    Group("Stated range", [
        ("LMIN",         0.0,      "m",         FROM_ZERO, "Shortest gate that the card holds for; changes no result"),
        ("LMAX",         0.0,      "m",         FROM_ZERO, "Longest gate; 0: not stated"),
        ("WMIN",         0.0,      "m",         FROM_ZERO, "Narrowest finger"),
        ("WMAX",         0.0,      "m",         FROM_ZERO, "Widest finger; 0: not stated"),
        ("VDDMAX",       0.0,      "V",         FROM_ZERO, "Highest supply, as a magnitude; 0: not stated"),
        ("TEMPMIN",      -273.0,   "degC",      ANY,       "Lowest temperature; the default: not stated"),
        ("TEMPMAX",      1000.0,   "degC",      ANY,       "Highest temperature; the default: not stated"),
    ], extension=True),
    Group("Overvoltage clamp", [
        ("VCLAMP",       0.0,      "V",         FROM_ZERO, "Its onset against the bulk; 0: from oxide, length, BVS and BVD"),
    ], extension=True),
    Group("Internal", [
        ("GNOISE",       1.0,      "S",         POSITIVE,  "Load of the noise node; changes no result"),
    ], extension=True),
]
# fmt: on
