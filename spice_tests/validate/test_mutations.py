"""Faults planted in the generated Verilog-A must fail the suite. `-m thorough` plants them all."""

import json
import re
from dataclasses import replace

import pytest

from ekvgen import load_card
from ekvgen.cards.modules import verilog_a
from ekvgen.validate.bench import KINDS
from support import assert_passed, checks, everything, program, run_program

# Variables that are made 1 % too large, by the bench that must notice.
VARIABLES = {
    "dc": "ut l_eff vto_sized kp_sized dvt_rsce dvt_inwe sti_mobility sti_threshold "
    "tcv_device dpsi_qm phi u_g v_d end_share "
    "f_nud psi_p dv_dibl q_s v_dsat l_gradual beta coulomb_loss f_dits g_series_s d_psi_edge "
    "i_edge i_forward ig_whole "
    "i_gb i_overlap_d i_gidl i_gisl multiplication i_diffusion_s f_breakdown_d i_traps_d "
    "sign_m",
    "ac": "v_confined psi_p0 n_q q_gate q_skew q_gate_edge q_channel_b q_fringe_source "
    "q_fringe_drain q_junction_s q_junction_d "
    "q_bias_s q_bias_d c_overlap_s c_overlap_b q_injected_s q_injected_d q_image_b r_gate r_bulk "
    "r_bulk_source g_across",
    "noise": "gn gn_heated flicker_unit gn_gate gn_cross transit_scale s_gate_flicker",
    "outputs": "vth ft sigma_ids cgsol",
    "mirror": "mm_z_vfb mm_gamma mm_beta",
}
SPECIAL = [
    ("noise", "from_traps"),
    ("noise", "from_hooge"),
    ("noise", "from_series"),
    ("ac", "i_joint_2_m"),
    ("ac", "q_segment_m"),
]
SOURCE = verilog_a("ekv3_rf")
NOISES = re.findall(r'"(\w+)"\);', SOURCE.split("==== Contributions")[1])
CHARGES = re.findall(r"I\((\w+)\) <\+ ddt", SOURCE)
FAULTS = [(bench, name) for bench, names in VARIABLES.items() for name in names.split()] + SPECIAL
FAULTS += [("noise", f'"{name}"') for name in NOISES] + [("ac", name) for name in CHARGES]
SAMPLE = ("i_gidl", "q_injected_d", "gn_cross", '"r_gi_g"', "mm_gamma", "q_segment_m")


def mutated(source, target, change="1.01 * ({})"):
    """Change every assignment to a variable, a noise source's density, or a branch's charge."""
    head, body = source.split("    analog begin")
    if target.startswith('"'):
        pattern = (
            rf"(_noise\()([^;]*?)(,[^;,]*?,?\s*{target}\);)"
            if "flicker" in target
            else rf"(_noise\()([^;]*?)(,\s*{target}\);)"
        )
    else:
        pattern = (
            rf"(I\({target}\) <\+ ddt\()([^;]*)(\);)"
            if target.startswith("br_")
            else rf"( {target} = )([^;]*)(;)"
        )
    body, count = re.subn(pattern, lambda m: m[1] + change.format(m[2]) + m[3], body)
    assert count, f"{target} is not in the generated code"
    return f"{head}    analog begin{body}"


def card_for(fault):
    if re.match('ig_|i_gb|i_overlap|s_gate|"shot|"flicker_g', fault[1]):
        return everything(KG=0.18)  # demo130's gate current is at the floor of the checks
    if fault[1].endswith("_m") and fault in SPECIAL:
        return everything("ekv3_nqs")
    return (
        everything(LFNOI=1, NT=1e17, ALPHAH=1e-6, SDR=1e-3, ECN=5e6)
        if fault in SPECIAL
        else everything()
    )


@pytest.mark.parametrize(
    "fault",
    [f if f[1] in SAMPLE else pytest.param(f, marks=pytest.mark.thorough) for f in FAULTS],
    ids=lambda f: f[1],
)
def test_a_planted_fault_is_caught(ngspice, fault):
    card = card_for(fault)
    found = checks(
        fault[0],
        card,
        replace(ngspice, code={card.variant: mutated(verilog_a(card.variant), fault[1])}),
    )
    assert not all(c.passed for c in found.values())


@pytest.mark.parametrize(
    "fault", [("mirror", ""), ("dc", "ig_"), ("noise", "ig_"), SPECIAL[0], SPECIAL[-1]]
)
def test_the_cards_pass_without_a_fault(ngspice, fault):
    assert_passed(checks(fault[0], card_for(fault), ngspice))


def test_every_fault_can_be_planted():
    assert len(FAULTS) >= 40
    assert all(mutated(source := verilog_a(card_for(f).variant), f[1]) != source for f in FAULTS)


@pytest.mark.parametrize(("target", "check"), [("i_forward", "dc"), ("q_channel_b", "capacitance")])
def test_validate_exits_1_names_the_check_and_leaves_a_netlist(
    cli, ngspice, tmp_path, target, check
):
    (tmp_path / "bad.va").write_text(mutated(verilog_a("ekv3"), target))
    status, out, _ = cli(
        "validate",
        "gu1996",
        "--va",
        tmp_path / "bad.va",
        "--only",
        "dc,capacitance",
        "-o",
        tmp_path,
    )
    assert status == 1 and f"FAIL gu1996/{check}: w=" in out
    report = json.loads((tmp_path / "report.json").read_text())
    (failed,) = (c for c in report["checks"] if c["name"] == f"gu1996/{check}")
    assert not report["passed"] and 0.005 < failed["error"] < 0.02
    netlist = tmp_path / failed["netlist"]
    assert "vd#branch =" in run_program(program("ngspice"), "-b", netlist.name, cwd=netlist.parent)


# For each check that needs no Python: a variable, and what a bad model makes of it.
BAD = {
    "flip": ("i_channel", "({}) * (forward ? 1.0 : 1.01)"),
    "polarity": ("kp_device", "({}) * (1.0 + 0.01 * SIGN)"),
    "multiplicity": ("sign_m", "({}) / M"),
    "noise_multiplicity": ("s_thermal", "({}) / M"),
    "scale": ("kp_device", "({}) * pow(SCALE, 0.01)"),
    "nominal_temperature": ("t_rise", "{} + 1.0"),
    "gummel": ("i_forward", "({}) / (1.0 + 0.02 * v_ds)"),
    "ac_symmetry": ("q_skew", "{} + 0.2 * dq_ends * (forward ? 1.0 : 0.0)"),
    "current_conservation": ("q_gate", "{}; I(di) <+ 1e-6 * V(di)"),
    "charge_conservation": ("q_source", "{}; I(g) <+ ddt(1e-16 * V(g))"),
    "reciprocity": ("q_channel_g", "1.1 * ({})"),
    "slope_ratio": ("i_net", "i_f * v_ds + 0.0 * ({})"),
    "tree_top": ("n_weak", "1.3 * ({})"),
    "temperature": ("ut", "0.02587 + 0.0 * ({})"),
    "core_g_of_ic": ("i_net", "({}) * sqrt(1.0 + q_s)"),
    "gm_continuity": ("i_forward", "({}) * (q_s > 1.0 ? 1.0 + 0.1 * (q_s - 1.0) : 1.0)"),
    "capacitance_continuity": ("q_channel_g", "{} + 0.1 * q_unit_centre * max(q_s - 1.0, 0.0)"),
    "noise_equilibrium": ("gn_long", "2.3 * ({})"),
    "core_noise_weak_inversion": ("gn_long", "{} + q_diff"),
    "core_pao_sah_current": ("i_scale", "1.2 * ({})"),
    "core_pao_sah_charge": ("q_unit", "1.1 * ({})"),
    "inverter": ("vt_device", "{} - 4.0"),
    "ring": ("vt_device", "{} - 6.0"),
    "differential_pair": ("i_forward", "{}; I(si, b) <+ 1e-4 * V(si, b)"),
    "amplifier_op": ("i_forward", "{} + 1e-4 * v_ds"),
    "amplifier_ac": ("i_forward", "{} + 1e-4 * v_ds"),
    "sample_and_hold": ("i_forward", "{} + 1e-5 * v_ds"),
}


def test_every_physics_check_has_a_bad_model():
    assert {
        name
        for kind in KINDS.values()
        if kind.group in ("physics", "invariance")
        for name in kind.limits
    } <= set(BAD)


@pytest.mark.parametrize("check", BAD)
def test_a_bad_model_fails_the_check(ngspice, check):
    (bench,) = (name for name, kind in KINDS.items() if check in kind.limits)
    bad = replace(ngspice, code={"ekv3": mutated(verilog_a("ekv3"), *BAD[check])})
    found = checks(bench, load_card("gu1996"), bad)[check]
    assert not found.passed and found.error is not None, found.worst
