"""Generated card text, read by us and by the simulator that it is written for."""

import random
import subprocess

import pytest

from ekvgen import EkvgenError
from ekvgen.cards.interpret import values
from ekvgen.cards.load import raw_models
from ekvgen.simulate import openvaf
from ekvgen.simulate.rawfile import read_raw
from ekvgen.simulate.vacask import Vacask
from support import program

# Its terminal's voltage is its parameter.
PROBE = """`include "disciplines.vams"
module probe(a); inout a; electrical a; parameter real vto = -77; parameter real kp = 0;
analog I(a) <+ V(a) - vto; endmodule
"""
BATCH = 100


class Writer:
    """One card. Its names end in its number, so that many fit in one netlist."""

    def __init__(self, seed):
        self.rng, self.k, self.calls = random.Random(seed), seed, dict(self.functions)

    def pick(self, usual, odd="", chance=0.04):
        return self.rng.choice((odd if odd and self.maybe(chance) else usual).split())

    def maybe(self, chance):
        return self.rng.random() < chance

    def number(self):
        digits = self.pick("1 2 3 4 7 12 0.5 1.25 2.0 .75 3. 0.37", "0")
        return digits + (self.pick(*self.suffixes, 0.15) if self.maybe(0.2) else "")

    def expression(self, names, depth=2):
        def inner():
            return self.expression(names, depth - 1)

        roll = self.rng.random()
        if depth <= 0 or roll < 0.15:
            return self.rng.choice(names) if names and self.maybe(0.5) else self.number()
        if roll < 0.6:
            space = " " * self.maybe(0.3)
            return inner() + space + self.pick(*self.operators, 0.3) + space + inner()
        if roll < 0.68:
            return f"({inner()})"
        if roll < 0.76:
            return self.pick("(-{}) (-{}) (!{})", "-{} +{} !{}", 0.3).format(inner())
        if roll < 0.82:
            return self.pick("({}?{}:{})", "{}?{}:{}", 0.3).format(inner(), inner(), inner())
        own = [name for name in self.calls if name not in self.functions]
        name = self.rng.choice(own if own and self.maybe(0.5) else list(self.calls))
        comma = self.rng.choice([",", ", "])
        return f"{name}({comma.join(inner() for _ in range(self.calls[name]))})"

    def condition(self, names):
        return f"{self.rng.choice(names)} {self.pick('< > >= != ==')} {self.expression(names, 1)}"


class Spice(Writer):
    suffixes = "k K m M meg MEG u n e3 e-2 E+1 V mV g e1k", "X mil F a T MHz \u00b5 \u03bc"
    operators = "+ - * /", "^ ** % \\ < > <= >= == != <> && ||"
    functions = (
        dict.fromkeys("abs sqrt ln log log10 sgn nint int floor ceil tan atan tanh sqr".split(), 1)
        | dict.fromkeys(("min", "max", "pow", "pwr", "limit"), 2)
        | {"ternary_fcn": 3}
    )

    def value(self, names, depth=2):
        if self.maybe(0.15):
            return self.pick("{} {} -{}").format(self.number())
        text = self.expression(names, depth)
        text = text.upper() if self.maybe(0.1) and text.isascii() else text
        return self.pick("{{{}}} '{}'", '{} {} {} "{}" {{{}}}*2', 0.08).format(text)

    def model(self, names):
        middle = self.rng.choice([" ", ", ", "\n+ ", " $ why\n* note\n+ ", " ; why\n+ "])
        equals = self.rng.choice(["=", " = "])
        every = f"kp={{{'+'.join(names)}}}"  # a fault in any parameter stops the simulator
        return f".model n{self.k} probe {every}{middle}vto{equals}{self.value(names)}"

    def parameters(self, names):
        """Definitions in any order, some of them twice."""
        pairs = [
            f"{name}={self.value(names[:at], 1)}"
            for at, name in enumerate(names)
            for _ in range(1 + self.maybe(0.15))
        ]
        self.rng.shuffle(pairs)
        if self.maybe(0.2) and len(pairs) == len(names):
            return [".param " + " ".join(pairs)]
        return [f".param {pair}" for pair in pairs]

    def card(self):
        """The file's text, its section, and the line that places the model."""
        k, names = self.k, [f"{letter}{self.k}x" for letter in "ab"]
        outer, instance = self.parameters(names), f"ni{k} o{k} n{k}"
        if self.maybe(0.3):
            form = self.pick(".func~{}~{{{}}} .func~{}={{{}}} .param~{}='{}'").replace("~", " ")
            outer.append(form.format(f"f{k}x(p,q)", self.expression(["p", "q", names[0]])))
            self.calls[f"f{k}x"] = 2
        body = [self.model(names)]
        if self.maybe(0.35):
            body = [f".if ({self.condition(names)})", *body]
            body += [f".param {names[1]}={self.number()}"] * self.maybe(0.15)
            if self.maybe(0.4):
                body += [f".elseif ({self.condition(names)})", self.model(names)]
            body += [".else", self.model(names), ".endif"]
        if self.maybe(0.3):
            port = f" {names[0]}={self.number()}" * self.maybe(0.15)
            local = [f".param {names[1]}={self.value(names)}"] * self.maybe(0.6)
            parts = self.rng.sample([local, body], 2)
            body = [f".subckt s{k} t{port}", *parts[0], *parts[1], f"n1 t n{k}", ".ends"]
            instance = f"x{k} o{k} s{k}"
        if self.maybe(0.2):
            body += [f".subckt other{k} t", f".param {names[0]}=99", "r1 t 0 1", ".ends"]
        cut = self.rng.randint(0, len(outer))
        lines = [*outer[:cut], *body, *outer[cut:]]
        if not self.maybe(0.3):
            return lines, None, instance
        if self.maybe(0.4):
            shared = [".lib core", *outer, ".endl"]
            lines = [".lib ss", f".lib 'c{k}.lib' core", *body, ".endl ss", *shared]
        else:
            lines = [".lib ss", *lines, ".endl"]
        stray = [f".param {names[0]}=55", *[f".model n{k} probe vto=66"] * self.maybe(0.1)]
        decoy = [".lib ff", f".param {names[0]}=44", f".model n{k} probe vto=33", ".endl"]
        parts = self.rng.sample([lines, stray, decoy], 3)
        return [line for part in parts for line in part], "ss", instance

    @staticmethod
    def simulate(cards):
        """In the program, as the library does not recover from a netlist that it refuses."""
        folder, lines = cards[0][0].parent, ["title"]
        for path, section, instance in cards:
            lines += [f".lib {path.name} {section}" if section else f".inc {path.name}", instance]
        lines += [".control", "pre_osdi probe.osdi", "op", "write o.raw", ".endc", ".end", ""]
        (folder / "probe.osdi").write_bytes(openvaf.compiled(PROBE))
        (folder / "bench.cir").write_text("\n".join(lines))
        (folder / "o.raw").write_bytes(b"")
        command = [program("ngspice"), "-b", "-n", "bench.cir"]
        subprocess.run(command, cwd=folder, capture_output=True, timeout=120, check=False)
        found = read_raw((folder / "o.raw").read_bytes())
        return [found[f"v({instance.split()[1]})"][0] for *_, instance in cards]


class Dotless(Writer):
    suffixes = "k K m M meg MEG u n e3 e-2 X x G mV", "mil T f a P V U"
    operators = "+ - * /", "** ** ^ & | << < > <= >= == != && ||"
    functions = dict.fromkeys(
        "abs sqrt ln log log10 sgn round integer floor ceil tan atan tanh".split(), 1
    ) | dict.fromkeys(("min", "max", "pow", "hypot", "fmod", "atan2"), 2)

    def model(self, names):
        form = self.rng.choice(["vto={} {}", "{1} vto={0} // why", "(\n  vto={} /* why */\n {}\n)"])
        return f"model n{self.k} probe " + form.format(
            self.expression(names), "kp=" + "+".join(names)
        )

    def card(self):
        k, names = self.k, [f"{letter}{self.k}x" for letter in "aA"]
        outer = [f"parameters {n}={self.expression(names[:at], 1)}" for at, n in enumerate(names)]
        body = [self.model(names)]
        if self.maybe(0.35):
            body = [f"@if {self.condition(names)}", *body]
            if self.maybe(0.4):
                body += [f"@elseif {self.condition(names)}", self.model(names)]
            body += ["@else", self.model(names), "@end"]
        cut = self.rng.randint(0, 2)
        return [*outer[:cut], *body, *outer[cut:]], None, f"i{k} (o{k}) n{k}"

    @staticmethod
    def simulate(cards):
        lines = ["title", 'load "probe.osdi"']
        for path, _, instance in cards:
            lines += [f'include "{path}"', instance]
        lines += ["control", 'options rawfile="binary"', "analysis a0 op", "endc", ""]
        (found,) = Vacask().execute("\n".join(lines), {"probe.osdi": openvaf.compiled(PROBE)}, 1)
        return [found[instance.split()[1].strip("()")][0] for *_, instance in cards]


def answers(writer, cards):
    """The simulator's values, with None for each card that it refuses."""
    try:
        return writer.simulate(cards)
    except (EkvgenError, KeyError):
        if len(cards) == 1:
            return [None]
        half = len(cards) // 2
        return answers(writer, cards[:half]) + answers(writer, cards[half:])


@pytest.mark.parametrize(
    ("writer", "count"),
    [
        (Spice, 200),
        (Dotless, 100),
        pytest.param(Spice, 2000, marks=pytest.mark.thorough),
        pytest.param(Dotless, 1000, marks=pytest.mark.thorough),
    ],
)
def test_a_value_is_the_simulators_or_has_a_warning(tmp_path, caplog, writer, count):
    claimed, silent = [], 0
    for seed in range(count):
        lines, section, instance = writer(seed).card()
        path = tmp_path / f"c{seed}.lib"
        path.write_text("\n".join([*lines, ""]), encoding="utf-8")
        caplog.clear()
        try:
            (model,), _ = raw_models(path, None, section)
            ours = values(model)["VTO"][1]
        except EkvgenError:
            continue
        silent += not caplog.messages
        # A warning that says "as in ngspice" claims the simulator's value too.
        if all(": as in " in message for message in caplog.messages):
            claimed.append(((path, section, instance), ours))
    wrong, refused = [], []
    for start in range(0, len(claimed), BATCH):
        cards, expected = zip(*claimed[start : start + BATCH], strict=True)
        for card, ours, theirs in zip(cards, expected, answers(writer, cards), strict=True):
            if theirs is None:
                refused.append(card[0].read_text("utf-8"))
            elif theirs != pytest.approx(ours, rel=1e-9, abs=1e-30):
                wrong.append(f"ours {ours}, theirs {theirs}:\n{card[0].read_text('utf-8')}")
    print(f"{count} cards: {silent} read without a warning, {len(claimed)} simulated")
    print(f"{len(refused)} refused by the simulator", *sorted(refused, key=len)[:8], sep="\n")
    assert not wrong, f"{len(wrong)} differ\n" + "\n".join(sorted(wrong, key=len)[:12])
    assert len(refused) <= 0.02 * count  # as for a fault in text that we have no need to read
    assert silent > 0.5 * count
