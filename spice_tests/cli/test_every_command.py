"""Every command on every shipped card: a result or a clear message, and never a traceback."""

import pytest

from ekvgen import load_cards
from ekvgen.cards.physical import usual_supply
from ekvgen.cards.registry import BUILT_IN
from support import QUICK_BUILT_IN, ROOT, case

SOURCES = [*QUICK_BUILT_IN, case("examples/process.toml", quick=False), "one parameter"]
COMMANDS = [
    "card {card} -o card.lib",
    "card {card} --corners",
    "card check {card}",
    "card show {card}",
    "card diff {card} {card}",
    "generate {card} -o handoff",
    "generate {card} --format subckt -o subckt",
    "generate {card} --specialize -o specialised",
    "validate {card} --only flip --jobs 1",
    "eval {card} --points points.csv --outputs -o currents.csv",
    "switch {card} --w 10u --l 5u --vin {vin} --fall-time 10n --hold 1p",
    "mirror {card} --w 10u --l 10u --iref 1n",
    "gmid {card} --l 2u,4u --vgs 0:1:5 --vds 0.1,1 --vsb 0,0.5",
    "gmid {card} --l 2u --gm 100u --gm-id 12",
    "fit currents.csv --start {card} --no-cross-validate -o fit.lib",
]
# The only refusals: the card lacks what the command is about.
REFUSALS = {"--corners": "has no corners", "mirror": "mismatch"}


@pytest.mark.parametrize("source", SOURCES)
def test_every_command(cli, source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one.lib").write_text(".model one ekv3 VTO=0.4\n")
    card = {"one parameter": "one.lib"}.get(source, source if source in BUILT_IN else ROOT / source)
    model = load_cards(card)[-1]
    sign = "-" * (model["SIGN"] < 0)
    rows = [f"10u,5u,{sign}{vd},{sign}{k / 10},0,0\n" for vd in (0.1, 1) for k in range(3, 16)]
    (tmp_path / "points.csv").write_text("".join(["w,l,vd,vg,vs,vb\n", *rows]))
    vin = usual_supply(model) - 0.2 if sign else 0.1  # where the switch turns on
    for command in COMMANDS:
        words = [word.format(card=card, vin=vin) for word in command.split()]
        status, _, said = cli(*words, *([] if words[0] == "fit" else ["--model", model.name]))
        excuse = next((text for word, text in REFUSALS.items() if word in words), None)
        assert status == 0 or (status == 2 and excuse and excuse in said), (command, said)


def test_no_command_is_left_out(cli):
    listed = cli("--help")[1].split("Commands:\n")[1].splitlines()
    names = {line.split()[0] for line in listed if line[2:3].strip()}
    without_a_card = {"convert", "doctor", "dropin", "circuit"}
    assert names == {command.split()[0] for command in COMMANDS} | without_a_card
    assert cli("doctor")[0] == 0
