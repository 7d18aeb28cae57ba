"""The non-quasi-static channel: a chain of quasi-static segments.

The unknown between two segments is the inversion charge there, not its voltage. A channel that is
off leaves its voltage undetermined, which stalls a simulator; its charge is simply zero, and the
current stays linear in it. The node's potential is -2 UT q, with the sign reversed for PMOS.
"""

from ...language.branches import Branches, Probe
from ...language.ops import Real, choose, effect_named, minimum, tagged
from ..bias import oriented
from ..extrinsic.overvoltage import voltage_limit
from ..transistor import Transistor
from ..variants import Variant
from .channel import Strip
from .charges import charge_unit, stretch_charges


def _flow(i_segment: Real, i_near: Real, i_far: Real) -> Real:
    i_link = i_segment * (i_near - i_far)
    return i_link


def _stored(q_segment: Real, q: Real) -> Real:
    q_stored = q_segment * q
    return q_stored


@effect_named("nqs")
def _chain(tr: Transistor, strip: Strip, inner: list[Real]) -> tuple[Real, ...]:
    """Non-quasi-static channel: its numbered segments, in the centre (_m) and the edge (_e).

    Each of N segments carries N I_spec (i_k - i_k+1), with i = q^2 + q at its ends, and holds the
    quasi-static charges of 1 / N of the length. The report's section 2.1 lists this mode.

    `inner` has the potentials of the inner nodes, from the source terminal. Returns the current
    towards the source in each segment, the charge on each node, ends included, and that of the
    bulk.

    See docs/model.md, Non-quasi-static.
    """
    dev, count = tr.bias.dev, len(inner) + 1
    i_segment = count * strip.share * tr.bias.channel.i_unit
    q_segment = strip.share * charge_unit(dev) / count
    q_most = 4.0 * voltage_limit(dev) * dev.t.inv_ut
    q_per_volt = -0.5 * dev.t.inv_ut
    q_first, q_last = oriented(tr.bias.forward, strip.q_s, strip.q_d)

    def joint(k: int) -> tuple[Real, Real]:
        q_joint = q_per_volt * inner[k - 1] if 0 < k < count else q_last if k else q_first
        # It rises even if an iteration makes q negative, and stays well scaled if that goes wild.
        i_joint = q_joint * (1.0 + minimum(abs(q_joint), q_most))
        return q_joint, i_joint

    joints = []
    for k in range(count + 1):
        with tagged(str(k)):
            joints.append(joint(k))
    currents, on_nodes, q_bulk = [], [0.0] * (count + 1), 0.0
    for k in range(count):
        with tagged(str(k + 1)):
            q = stretch_charges(dev, strip.surface, joints[k][0], joints[k + 1][0])
            currents.append(_flow(i_segment, joints[k][1], joints[k + 1][1]))
        on_nodes[k] = on_nodes[k] - q.source
        on_nodes[k + 1] = on_nodes[k + 1] - q.drain
        q_bulk = q_bulk + q.source + q.drain - q.gate
    charges = []
    for k, _q in enumerate([*on_nodes, q_bulk]):
        with tagged(str(k) if k <= count else "bulk"):
            charges.append(_stored(q_segment, _q))
    return *currents, *charges


def add_segments(net: Branches, variant: Variant, tr: Transistor, v: Probe) -> None:
    """Add the chains of the centre and of the edge."""
    count, gate = variant.segments, variant.inner("g")

    def add(letter: str, strip: Strip, present: Real) -> None:
        inner = variant.charge_nodes(letter)
        nodes = [variant.inner("s"), *inner, variant.inner("d")]
        chain = choose(
            present,
            lambda: _chain(tr, strip, [v(node, None) for node in inner]),
            (0.0,) * (2 * count + 2),
        )
        for k in range(count):
            net.add(nodes[k + 1], nodes[k], current=chain[k])
        for node, _charge in zip([*nodes, variant.inner("b")], chain[count:], strict=True):
            net.add(node, gate, charge=_charge)

    with tagged("m"):
        add("m", tr.centre, True)
    with tagged("e"):
        add("e", tr.edge, tr.edge.share > 0.0)
    for node in variant.charge_nodes("e"):
        net[node, None].short = tr.edge.share <= 0.0
