"""`ekvgen mirror` on a kit, against the foundry's model in the ngspice program.

    python benchmarks/mirror_accuracy.py gf180 [--only drawn|sized]

drawn: plain and cascode mirrors of both polarities, at three sizes and three output voltages, and
at their v_min. The systematic error must be within a quarter or 0.5 points, and the noise within
5 %. sized: the 1:8 cascode of docs/mirror.md must meet its specification, by the library's own
Monte Carlo. Each answer is timed, in seconds of the processor.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from kit_bench import Library, parser, spent, verdict

# W, L, Iref and ratio
DRAWN = ((5e-6, 5e-6, 1e-8, 1), (4e-6, 1e-6, 2e-6, 4), (20e-6, 0.5e-6, 4e-5, 8))
OUTPUTS = {False: (0.25, 0.6, 0.9), True: (0.75, 0.85, 0.95)}  # in supplies, by cascode
SPECIFICATIONS = {  # Iref, sigma, systematic error, least and greatest output
    "gf180": (10e-6, 0.01, 0.005, 1.2, 2.5),
    "sky130": (2e-6, 0.01, 0.005, 0.9, 1.8),
}
SAMPLES, BATCH = 1000, 50
OPTIONS = ".options gmin=1e-17 reltol=1e-7 abstol=1e-16 vntol=1e-9"


def ask(options, kind, words):
    """The command's answer, and its seconds."""
    command = [Path(sys.executable).with_name("ekvgen"), "mirror", options.card or options.kit]
    command += ["--model", f"{options.kit}_{kind}", "--json", *words.split()]
    before = spent()
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    if done.returncode:
        raise SystemExit(done.stderr)
    return json.loads(done.stdout), spent() - before


def mirror(side, kind, w, l, iref, ratio, cascode, k=0):
    """Copy k: its output current flows through v{k}, from the node out."""
    top = f"in{k}" if cascode else f"g{k}"
    places = [(f"g{k} g{k} 0", 1), (f"{'x' if cascode else 'd'}{k} g{k} 0", ratio)]
    places += [(f"in{k} in{k} g{k}", 1), (f"d{k} in{k} x{k}", ratio)] * cascode
    lines = [side.mos(f"{k}_{j}", f"{at} 0", kind, w, l, m=m) for j, (at, m) in enumerate(places)]
    return [*lines, f"i{k} 0 {top} {iref if kind == 'n' else -iref}", f"v{k} out d{k} 0"]


def measured(side, kind, case, cascode, volts):
    """At each voltage: the systematic error, output resistance, and noise from 1 Hz to 1 MHz."""
    (w, l, iref, ratio), sign = case, 1 if kind == "n" else -1
    side.only_size = w, l
    lines = [OPTIONS, *mirror(side, kind, *case, cascode), "vo out 0 0 ac 1", "h1 sense 0 v0 1"]
    commands = []
    for vout in volts:
        commands += [f"alter vo dc = {sign * vout}", "op", "print i(v0)"]
        commands += ["ac lin 1 1u 1u", "print i(v0)"]
        commands += ["noise v(sense) vo dec 20 1 1meg", "print onoise_total"]
    current, conductance, noise = side.printed(lines, commands).real.reshape(-1, 3).T
    return sign * current / (ratio * iref) - 1, 1 / conductance, noise


def drawn(options, side):
    print("mirror, W/L in um, Iref, ratio | vout | error %: ours, library | r_out, noise: ratios")
    for kind in side.kit.lmin:
        for case in DRAWN:
            for cascode, shares in OUTPUTS.items():
                w, l, iref, ratio = case
                volts = ",".join(f"{share * side.kit.vdd:.3g}" for share in shares)
                words = f"--w {w} --l {l} --iref {iref} --ratio {ratio}" + " --cascode" * cascode
                r, _ = ask(options, kind, f"{words} --sweep vout={volts} --samples 2 --jobs 1")
                volts = [*r["vout"], r["v_min"][0]]
                errors, r_out, noise = measured(side, kind, case, cascode, volts)
                name = f"{kind} {'cascode' if cascode else 'plain':7} {w * 1e6:g}/{l * 1e6:g}"
                for k, ours in enumerate([*r["error_systematic"], r["error_range"][0][0]]):
                    row = f"{name} {iref:g} 1:{ratio} | {volts[k]:.3f} | "
                    row += f"{100 * ours:.3f} {100 * errors[k]:.3f} | "
                    if k < len(shares):
                        row += f"{r['r_out'][k] / r_out[k]:.2f} {r['noise'][k] / noise[k]:.3f}"
                    print(row + "at v_min" * (k == len(shares)), flush=True)
                    if abs(ours - errors[k]) > max(0.25 * abs(errors[k]), 0.005):
                        yield f"error: {row}"
                    if k < len(shares) and abs(r["noise"][k] / noise[k] - 1) > 0.05:
                        yield f"noise: {row}"
    _, seconds = ask(options, kind, words)
    print(f"A cascode's answer, with 1000 samples: {seconds:.1f} s")
    if seconds > 10:
        yield f"an answer takes {seconds:.1f} s"


def sized(options, side):
    iref, sigma, error, low, high = SPECIFICATIONS[options.kit]
    words = f"--iref {iref} --ratio 8 --cascode --target-sigma {sigma} --target-error {error}"
    r, seconds = ask(options, "n", f"{words} --vout {low} --vout-max {high}")
    case = r["w"], r["l"], iref / r["m"], 8
    errors, r_out, _ = measured(side, "n", case, True, np.linspace(low, high, 5))
    inner = "m0" if options.kit == "gf180" else "m" + side.kit.device.format("n")
    lines = [OPTIONS, f"vo out 0 {low}"]
    margin = f"print @m.x0_3.{inner}[vds] @m.x0_3.{inner}[vdsat]"
    vds, vdsat = side.printed([*lines, *mirror(side, "n", *case, True)], ["op", margin]).real
    lines += [line for k in range(BATCH) for line in mirror(side, "n", *case, True, k)]
    commands = ["op", "print " + " ".join(f"i(v{k})" for k in range(BATCH))]
    currents = [
        side.printed([*lines, f".option seed={7001 + k}"], commands, statistics=True).real
        for k in range(SAMPLES // BATCH)
    ]
    theirs = np.std(currents, ddof=1) / (8 * case[2]) / r["m"] ** 0.5
    print(f"Sized in {seconds:.1f} s: {r['m']:g} x {r['w']:g} / {r['l']:g}. Ours, library:")
    print(f"sigma {r['sigma_linear']:.3%}, {theirs:.3%} (+- {(2 * SAMPLES) ** -0.5:.1%} of it)")
    print(f"worst error {np.abs(r['error_range']).max():.4%}, {np.abs(errors).max():.4%}")
    print(f"v_min {r['v_min']:.3f}, {low - vds + vdsat:.3f} V")
    print(f"r_out at {low} V {r['r_out']:.3g}, {r_out[0]:.3g} Ohm")
    met = {
        "sigma": theirs <= sigma,
        "error": np.abs(errors).max() <= error,
        "saturation": vds >= vdsat,
        "time": seconds <= 30,
    }
    yield from (f"the sized cascode's {name}" for name, good in met.items() if not good)


if __name__ == "__main__":
    words = parser(__doc__, kit=False)
    words.add_argument("kit", choices=SPECIFICATIONS)
    words.add_argument("--only", choices=("drawn", "sized"))
    options = words.parse_args()
    parts = [part for part in (sized, drawn) if options.only in (None, part.__name__)]
    verdict([miss for part in parts for miss in part(options, Library(options))])
