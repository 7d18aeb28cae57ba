"""A 2-D quasi-static reference for the terminal charges of an NMOS switch with Vd = Vs = Vin.

No current flows, so the electrons' quasi-Fermi level is Vin and the holes' is 0 everywhere, and
only the nonlinear Poisson equation is left. It is solved on half the device by finite volumes on a
graded rectangular mesh, with Newton's method. It shares no code with ekvgen.

    x = 0 (mid-channel)          lg/2 - ld      lg/2
    |================ gate ======================|
    |                 oxide                      |          y = -tox .. 0
    |                               |   n+ drain        |   y = 0 .. xj
    |                 p bulk        +-------------------|

Assumed: Boltzmann statistics, full ionisation, no quantum confinement, uniform bulk doping, a metal
gate whose work function gives VFB, and no field outside the gate's edge (so no outer fringing,
which would only add a constant capacitance).

`q_gate` is the whole gate's charge. `q_drain` is one diffusion's: donors less electrons in half the
device. It holds the bottom junction's charge too, so only its changes with vg have a meaning.

As a script, it prints mesh convergence, and mid-channel values against the exact 1-D solution.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.optimize import brentq

Q = 1.602176634e-19
UT = 1.380649e-23 * 300.0 / Q
EPS_SI = 11.7 * 8.8541878128e-12
EPS_OX = 3.9 * 8.8541878128e-12
NI = 1.45e16


@dataclass(frozen=True)
class Device:
    """SI units. The defaults are the switch of Gu and Chen (1996); nd and xj are assumed."""

    tox: float = 25e-9
    na: float = 1e22
    nd: float = 1e26
    grading: float = 0.0  # the share of ld, and of xj, over which the donors fall to na
    xj: float = 0.3e-6
    ld: float = 0.2247e-6
    lg: float = 5e-6
    w: float = 25e-6
    vfb: float = -0.5

    @property
    def cox(self):
        return EPS_OX / self.tox

    @property
    def phif(self):
        return UT * np.log(self.na / NI)

    @property
    def gamma(self):
        return np.sqrt(2 * Q * EPS_SI * self.na) / self.cox

    @property
    def length(self):
        """Between the metallurgical junctions."""
        return self.lg - 2 * self.ld

    def threshold(self, vin):
        """Gate-to-bulk voltage Vin + Vth, with Vth from the paper's equation (3)."""
        return vin + self.vfb + 2 * self.phif + self.gamma * np.sqrt(2 * self.phif + vin)

    def depletion_depth(self, psi):
        return np.sqrt(2 * EPS_SI * psi / (Q * self.na))

    def donors(self, x, y):
        """A flat core with Gaussian flanks that reach na at the junction."""
        share = self.grading
        inside_x, inside_y = x - self.length / 2, self.xj - y
        if share == 0.0:
            return self.nd * ((inside_x > 0) & (inside_y > 0))
        flank_x = np.maximum(1 - inside_x / (share * self.ld), 0)
        flank_y = np.maximum(1 - inside_y / (share * self.xj), 0)
        return self.nd * (self.na / self.nd) ** (flank_x**2 + flank_y**2)


def graded(points, largest, growth, refine):
    """Mesh lines through each (position, step) of `points`, with steps that grow away from them."""
    lines = [points[0][0]]
    for (a, step_a), (b, step_b), cap in zip(points[:-1], points[1:], largest, strict=True):
        s = a + (b - a) * 0.5 * (1 - np.cos(np.linspace(0, np.pi, 4001)))
        step = np.minimum(np.minimum(step_a + growth * (s - a), step_b + growth * (b - s)), cap)
        count = np.r_[0, np.cumsum(np.diff(s) * 2 / (step[1:] + step[:-1]))]
        cells = max(int(np.ceil(refine * count[-1])), 2)
        lines += list(np.interp(np.linspace(0, count[-1], cells + 1)[1:], count, s))
    return np.array(lines)


def to_nodes(per_cell):
    """Give a quarter of each cell's value to each of its corners."""
    c = np.pad(per_cell, 1)
    return 0.25 * (c[1:, 1:] + c[:-1, 1:] + c[1:, :-1] + c[:-1, :-1])


class Solver:
    """One device at one Vin. The unknown u is the intrinsic potential in UT; row 0 is the gate."""

    def __init__(self, dev, vin, refine=1.0):
        self.dev, self.vin = dev, vin
        self.x, self.y = x, y = self._mesh(refine)
        dx, dy = np.diff(x)[:, None], np.diff(y)[None, :]
        xc, yc = x[:-1, None] + dx / 2, y[None, :-1] + dy / 2
        silicon = (yc > 0) * np.ones_like(xc)
        # A negligible permittivity beside the gate keeps the mesh rectangular.
        eps = UT * np.where(yc > 0, EPS_SI, np.where(xc < dev.lg / 2, EPS_OX, 1e-9 * EPS_OX))
        across = np.pad(eps * dy / dx / 2, ((0, 0), (1, 1)))
        down = np.pad(eps * dx / dy / 2, ((1, 1), (0, 0)))
        self.gx, self.gy = across[:, 1:] + across[:, :-1], down[1:] + down[:-1]
        self.area = to_nodes(silicon * dx * dy)
        self.donors = to_nodes(silicon * dx * dy * dev.donors(xc, yc))
        self.surface = int(np.argmin(abs(y)))
        net = self.donors / np.maximum(self.area, 1e-300) - dev.na
        self.u = np.arcsinh(net / (2 * NI)) + (net > 0) * vin / UT
        self.vg, self.du_dvg = None, None

    def _mesh(self, refine):
        d = self.dev
        depth = d.depletion_depth(self.vin + 1.1)
        debye = np.sqrt(EPS_SI * UT / (Q * d.nd))
        share = d.grading
        at_junction = share * d.ld / 50 if share else debye / 2
        x = graded(
            [
                (0, d.length / 10),
                (d.length / 2, at_junction),
                (d.lg / 2, d.tox / 2),
                (d.lg / 2 + d.xj, d.xj / 3),
            ],
            [d.length / 10, max(share, 0.3) * d.ld / 20 if share else d.ld / 5, d.xj / 3],
            0.2,
            refine,
        )
        y = graded(
            [
                (-d.tox, d.tox / 4),
                (0, min(debye / 3, 0.15e-9)),
                (d.xj, d.xj / 50),
                (d.xj + 1.6 * depth, depth / 8),
            ],
            [d.tox / 4, d.xj / 12, depth / 14],
            0.25,
            refine,
        )
        return x, y

    def _carriers(self, u):
        """Electrons and holes in each node's box, per unit width."""
        u = np.where(self.area > 0, u, 0.0)
        return self.area * NI * np.exp(u - self.vin / UT), self.area * NI * np.exp(-u)

    def _flux(self, u):
        """Displacement flux out of each node's box."""
        out = np.zeros_like(u)
        fx, fy = self.gx * (u[:-1] - u[1:]), self.gy * (u[:, :-1] - u[:, 1:])
        out[:-1] += fx
        out[1:] -= fx
        out[:, :-1] += fy
        out[:, 1:] -= fy
        return out

    def _factor(self, n, p):
        """A function that solves with the Jacobian, which is banded and positive definite."""
        gx, gy = np.pad(self.gx, ((1, 1), (0, 0))), np.pad(self.gy, ((0, 0), (1, 1)))
        diagonal = (Q * (n + p) + gx[1:] + gx[:-1] + gy[:, 1:] + gy[:, :-1])[:, 1:]
        band = np.zeros((diagonal.shape[1] + 1, diagonal.size), order="F")
        band[0], band[1], band[-1] = diagonal.ravel(), -gy[:, 2:].ravel(), -gx[1:, 1:].ravel()
        factor = cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)

        def solve(rhs):
            step = cho_solve_banded((factor, True), rhs[:, 1:].ravel(), check_finite=False)
            return np.pad(step.reshape(diagonal.shape), ((0, 0), (1, 0)))

        return solve

    def at(self, vg):
        """Charges (C), capacitances (F, both positive) and mid-channel values at vg."""
        d, u = self.dev, self.u
        if self.vg is not None and abs(vg - self.vg) < 0.21:
            u += self.du_dvg * (vg - self.vg)
        u[:, 0] = (vg - d.vfb - d.phif) / UT
        for _ in range(300):
            n, p = self._carriers(u)
            solve = self._factor(n, p)
            step = solve(Q * (p - n + self.donors - d.na * self.area) - self._flux(u))
            u += np.sign(step) * np.log1p(abs(step))
            if abs(step).max() < 1e-5:
                break
        else:
            raise RuntimeError(f"no convergence at vg = {vg}")
        n, p = self._carriers(u)
        gate = np.zeros_like(u)
        gate[:, 0] = 1 / UT
        self.vg, self.du_dvg = vg, gate - solve(self._flux(gate))
        first_box = self.x[1] / 2
        return {
            "vg": vg,
            "q_gate": 2 * d.w * self._flux(u)[:, 0].sum(),
            "q_drain": d.w * Q * (self.donors - n).sum(),
            "q_bulk": 2 * d.w * Q * (p - d.na * self.area).sum(),
            "cgg": 2 * d.w * self._flux(self.du_dvg)[:, 0].sum(),
            "cdg": d.w * Q * (n * self.du_dvg).sum(),
            "psi_mid": UT * u[0, self.surface] + d.phif,
            "qi_mid": Q * n[0].sum() / first_box,
            "ci_mid": Q * (n * self.du_dvg)[0].sum() / first_box,
        }


def sweep(dev, vin, gate_voltages, refine=1.0):
    """`Solver.at` along a list of gate voltages, as a dictionary of arrays."""
    solver = Solver(dev, vin, refine)
    rows = [solver.at(vg) for vg in gate_voltages]
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def exact_1d(dev, vin, vg):
    """Surface potential and electron charge per area of the MOS capacitor, above flat band."""
    minority = np.exp(-(2 * dev.phif + vin) / UT)

    def field(u):
        return np.sqrt(np.expm1(-u) + u + minority * (np.expm1(u) - u))

    top = (2 * dev.phif + vin) / UT + 20
    us = brentq(lambda u: UT * u + dev.gamma * np.sqrt(UT) * field(u) + dev.vfb - vg, 1e-6, top)
    sheet = quad(lambda u: minority * np.expm1(u) / field(u), 0, us, epsabs=0, limit=200)[0]
    return UT * us, 0.5 * dev.gamma * dev.cox * np.sqrt(UT) * sheet


def separate(dev, vin, refine=1.0):
    """What one terminal gives up from threshold to vg = 0: total, overlap, channel and edge."""
    vt = dev.threshold(vin)
    r = sweep(dev, vin, [0.0, vt], refine)
    total = r["q_drain"][0] - r["q_drain"][1]
    overlap = dev.w * dev.ld * dev.cox * vt
    channel = dev.w * dev.length / 2 * (r["qi_mid"][1] - r["qi_mid"][0])
    return total, overlap, channel, total - overlap - channel


def check():
    for grading in (0.0, 1.0):
        dev = Device(grading=grading)
        for refine in (0.5, 1.0, 2.0):
            solver = Solver(dev, 1.0, refine)
            edge = separate(dev, 1.0, refine)[3]
            print(f"grading {grading:g}, mesh {solver.u.shape}: edge charge {edge * 1e15:.4f} fC")
            for vg in (1.0, dev.threshold(1.0), 5.0):
                r, (psi, qi) = solver.at(vg), exact_1d(dev, 1.0, vg)
                balance = (r["q_gate"] + 2 * r["q_drain"] + r["q_bulk"]) / r["q_gate"]
                print(
                    f"  vg {vg:.3f}: against 1-D, psi {1e3 * (r['psi_mid'] - psi):+.3f} mV,"
                    f" qi {100 * (r['qi_mid'] / qi - 1):+.2f} %; neutrality {balance:.0e}"
                )


if __name__ == "__main__":
    check()
