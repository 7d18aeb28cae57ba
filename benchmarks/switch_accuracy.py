"""`ekvgen switch` against the foundry's model in the ngspice program; gf180 sizes a sampler too.

"Nyquist" is the library's own rms noise over that of 4kTR, with its own R: 1 for a physical model.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from kit_bench import Library, parser, spent, verdict

EXAMPLE = (
    "--kind bootstrapped --l 0.28u --hold 2p --fall-time 50p --vin 1 --amplitude 0.6 --bits 12 "
    "--rate 5meg"
)
KINDS = "pmos tgate dummy bootstrapped bottom-plate bootstrapped-bottom-plate".split()
KT = 1.380649e-23 * 300.15
TIGHT = ".options reltol=1e-6 vntol=1e-9 abstol=1e-10 chgtol=1e-16 method=gear"


def ask(kit, words):
    start, command = spent(), Path(sys.executable).with_name("ekvgen")
    done = subprocess.run([command, "switch", kit, *words.split(), "--json"], capture_output=True)
    if not done.stdout:
        raise SystemExit(done.stderr.decode())
    return json.loads(done.stdout), spent() - start


def sampler(side, r, signal, on):
    """`on` is a source that is 1 while the switch is closed."""

    def mos(name, nodes, kind, w):
        u, d = side.unit, r["diffusion"]
        area, edge = w * d * u * u, 2 * (w + d) * u
        size = f"w={w * u:.6g} l={r['l'] * u:.6g} ad={area:g} as={area:g} pd={edge:g} ps={edge:g}"
        return side.instance(name, nodes, kind, size)

    kind, high = r["kind"], r["high"]
    plate, lift = "bottom" in kind, "+v(in)" * ("boot" in kind)
    return [
        TIGHT,
        f"vin in 0 {signal}\nvon on 0 {on}\nvdd vdd 0 {high}",
        f"bg g 0 v={'1' if plate else 'v(on)'}*({high}{lift})",
        f"be e 0 v={high}*v(on)\nbb gb 0 v={high}*(1-v(on))\neh h 0 out b 1",
        f"c1 out b {r['hold']}",
        mos("1", "out g in 0", "n", r["w"]) if kind != "pmos" else "",
        mos("2", "b e 0 0", "n", r["w_other"]) if plate else "vb b 0 0",
        mos("3", "out gb in vdd", "p", r["w_other"]) if kind in ("pmos", "tgate") else "",
        mos("4", "out gb out 0", "n", r["w_other"]) if kind == "dummy" else "",
    ]


def wave(side, lines, step, stop, indices):
    commands = [f"tran {step} {stop} 0 {step}", "linearize v(h)"]
    return side.printed(lines, commands + [f"print v(h)[{k}]" for k in indices]).real


def foundry(side, r):
    still, fall, period = sampler(side, r, f"dc {r['vin']} ac 1", 1), r["fall_time"], 1 / r["tone"]
    commands = ["ac lin 1 1e5 1e5", "let r=real((v(in)-v(h))/(-i(vin)))", "print r"]
    commands += ["noise v(out,b) vin dec 40 1e3 1e12", "print onoise_total"]
    commands += ["noise v(out,b) vin lin 1 1e5 1e5", "print onoise_spectrum"]
    r_on, noise, density = side.printed(still, commands).real
    edge = sampler(side, r, r["vin"], f"pwl(0 1 {fall} 1 {2 * fall} 0)")
    pedestal = wave(side, edge, fall / 200, 6 * fall, [1180])[0] - r["vin"]
    tone = sampler(side, r, f"sin({r['vin']} {r['amplitude']} {r['tone']})", 1)
    lines = abs(np.fft.rfft(wave(side, tone, period / 1024, 3 * period, range(1536, 2560, 16))))
    thd = np.linalg.norm(lines[2:11]) / lines[1]
    return r_on, noise, pedestal, thd, density / np.sqrt(4 * KT * r_on)


def clocked(side, r):
    """The peak of what a line through the tone leaves of 16 held samples, in LSB."""
    cycle, fall = 1 / r["rate"], r["fall_time"]
    signal = f"sin({r['vin']} {r['amplitude']} {r['rate'] * 7 / 16})"
    on = f"pulse(1 0 {cycle / 2} {fall} {fall} {cycle / 2 - fall} {cycle})"
    lines = sampler(side, r, signal, on)
    spectrum = np.fft.rfft(wave(side, lines, cycle / 200, 17 * cycle, range(390, 3400, 200)))
    spectrum[[0, 7]] = 0.0
    return abs(np.fft.irfft(spectrum)).max() / r["budget"]["lsb"]


def main():
    words = parser(__doc__)
    words.add_argument("--kinds", nargs="*", choices=KINDS, default=KINDS)
    words.add_argument("--no-sizing", action="store_true")
    options = words.parse_args()
    side, misses = Library(options), []
    vdd, l = side.kit.vdd, side.kit.lmin["n"]
    for w, vin in ((4e-6, 0.3 * vdd), (12e-6, 0.2 * vdd)):
        for kind in ("nmos", *options.kinds):
            at = vdd - vin / 2 if kind == "pmos" else vin
            swing = vdd / (16 if kind == "pmos" else 8)
            point = f"--kind {kind} --w {w} --l {l} --vin {at:.3g} --amplitude {swing:.3g}"
            r, seconds = ask(options.kit, f"{point} --hold 2p --fall-time 100p --tone 10meg")
            r_on, noise, pedestal, thd, nyquist = foundry(side, r)
            if kind == "nmos":
                of_nmos = abs(pedestal)
            plain = abs(pedestal) if kind == "pmos" else of_nmos
            errors = {
                "r_on": (r["r_on"] / r_on - 1, 0.1),
                "noise": (r["noise"] / noise - 1, 0.05),
                "pedestal": ((r["dv_simulated"] - pedestal) / plain, 0.1),
                "thd, dB": (20 * np.log10(r["thd"] / thd), 1.5),
                "seconds": (seconds, 10),
            }
            found = (f"{name} {x:+.3f}" for name, (x, _) in errors.items())
            print(point, *found, f"Nyquist {nyquist:.3f}", flush=True)
            misses += [f"{point}: {n}" for n, (x, most) in errors.items() if not abs(x) <= most]
    if options.kit == "gf180" and not options.no_sizing:
        r, seconds = ask("gf180", EXAMPLE)
        total = clocked(side, r) + foundry(side, r)[1] / r["budget"]["lsb"]
        print(r["widths"], r["budget"], f"foundry {total:.3f} LSB; {seconds:.1f} s", flush=True)
        misses += ["the sized sampler"] * (not total <= 0.5 or seconds > 30)
    verdict(misses)


if __name__ == "__main__":
    main()
