"""Faults planted in the generated Verilog-A must fail the suite."""

import functools
import json
import re
from dataclasses import dataclass, replace

import pytest

from ekvgen.cards.modules import verilog_a
from ekvgen.simulate.ngspice import Ngspice
from mutations import mutated, running
from support import assert_passed, case, checks, everything, program, run_program, shaped

# Variables that are made 1 % too large, by the bench that must notice.
VARIABLES = {
    "dc": "ut l_eff vto_sized kp_sized dvt_rsce dvt_inwe sti_mobility sti_threshold "
    "tcv_device dpsi_qm phi u_g v_ds end_share "
    "f_nud psi_p dv_dibl inv_n v_dsat l_gradual beta coulomb_loss f_dits g_series_s "
    "d_psi_edge i_edge i_forward ig_whole "
    "i_gb i_overlap_d i_btbt_d i_btbt_s multiplication i_diffusion_s f_breakdown_d i_traps_d "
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
# The same for the extensions that `convert` uses.
EXTENSIONS = {
    "dc": "root_x x root_y vto_own kp_own dv_sigma sigma_body f_shape kwi_device bump_height "
    "lambda_early r_sat b_depth TCV2 TNJ JREC",
    "ac": "q_s_offset q_d_offset DVTQ pinch_source pinch_drain q_s_stored q_d_stored CFRL",
    "noise": "gn_whole ln_excess e_lateral_sq kf_whole gm_whole scattered ln_flicker_excess KIGT "
    "heated br_noi",
    "mirror": "MM_AVT",
}
EXTENDED = [(bench, name) for bench, names in EXTENSIONS.items() for name in names.split()]
SOURCE = verilog_a("ekv3_rf")
NOISES = re.findall(r'"(\w+)"\);', SOURCE.split("==== Contributions")[1])
CHARGES = re.findall(r"I\((br_\w+_\w+)\) <\+ ddt", SOURCE)  # the noise node's shows only in noise
FAULTS = [(bench, name) for bench, names in VARIABLES.items() for name in names.split()] + SPECIAL
FAULTS += [("noise", f'"{name}"') for name in NOISES] + [("ac", name) for name in CHARGES]
FAULTS += EXTENDED
ONE_END = [("dc", "v_d"), ("dc", "q_s")]
NUMBERS = {fault: number for number, fault in enumerate([*FAULTS, *ONE_END], 1)}
SAMPLE = ("i_btbt_d", "q_injected_d", "gn_cross", '"r_gi_g"', "mm_gamma", "q_segment_m", "DVTQ")


def card_for(fault):
    if fault in EXTENDED:
        return shaped(VTO_L1=0.02, MISMATCH=1, MM_AVT=4e-9)
    if re.match('ig_|i_gb|i_overlap|s_gate|"shot|"flicker_g', fault[1]):
        return everything(KG=0.18)  # demo130's gate current is at the floor of the checks
    if fault[1].endswith("_m") and fault in SPECIAL:
        return everything("ekv3_nqs")
    return (
        everything(LFNOI=1, NT=1e17, ALPHAH=1e-6, SDR=1e-3, ECN=5e6)
        if fault in SPECIAL
        else everything()
    )


@dataclass(frozen=True)
class WithFault(Ngspice):
    number: int = 0

    def deck(self, *arguments):
        lines, steps = super().deck(*arguments)
        return [x + f" FAULT={self.number}" * x.startswith(".model card") for x in lines], steps


@functools.cache
def with_all_faults(variant):
    """They are compiled together, and the model's parameter FAULT switches one of them on."""
    source = verilog_a(variant)
    for fault, number in NUMBERS.items():
        if card_for(fault).variant == variant:
            source = mutated(source, fault[1], f"(FAULT == {number} ? 1.01 : 1.0) * ({{}})")
    source = source.replace("    analog begin", "parameter real FAULT = 0;\n    analog begin")
    return running(WithFault(timeout=60.0), variant, source)


def checks_with(fault, number):
    card = card_for(fault)
    return checks(fault[0], card, replace(with_all_faults(card.variant), number=number))


@pytest.mark.parametrize(
    "fault", [case(f, quick=f[1] in SAMPLE) for f in FAULTS], ids=lambda f: f[1]
)
def test_a_planted_fault_is_caught(ngspice, shared_reference, fault):
    found = checks_with(fault, NUMBERS[fault])
    measured = [c for c in found.values() if c.error is not None and not c.passed]
    assert measured, [(c.error, c.worst) for c in found.values()]


@pytest.mark.thorough
@pytest.mark.parametrize("fault", ONE_END, ids=lambda f: f[1])
def test_a_fault_at_one_end_fails_too(ngspice, shared_reference, fault):
    """It makes a step in the current at Vds = 0, where ngspice may then find no solution."""
    assert not checks_with(fault, NUMBERS[fault])["dc"].passed


@pytest.mark.parametrize(
    "fault",
    [("mirror", ""), ("dc", "ig_"), ("noise", "ig_"), SPECIAL[0], SPECIAL[-1]]
    + [(bench, names.split()[0]) for bench, names in EXTENSIONS.items()],
)
def test_the_cards_pass_without_a_fault(ngspice, shared_reference, fault):
    assert_passed(checks(fault[0], card_for(fault), ngspice))


def controls():
    """One fault for each pair of a bench and a card."""
    pairs = {(f[0], repr(card_for(f))): f for f in reversed(FAULTS)}
    sampled = {(f[0], repr(card_for(f))) for f in FAULTS if f[1] in SAMPLE}
    return [case(fault, quick=pair in sampled) for pair, fault in pairs.items()]


@pytest.mark.parametrize("fault", controls(), ids=lambda f: f[1])
def test_planting_and_compiling_alone_are_no_fault(ngspice, shared_reference, fault):
    assert_passed(checks_with(fault, 0))


def test_every_fault_can_be_planted():
    assert len(FAULTS) >= 40
    assert all(mutated(source := verilog_a(card_for(f).variant), f[1]) != source for f in FAULTS)


@pytest.mark.parametrize(("target", "check"), [("i_forward", "dc"), ("q_channel_b", "capacitance")])
def test_validate_exits_1_names_the_check_and_leaves_a_netlist(
    cli, ngspice, unoptimised, tmp_path, target, check
):
    (tmp_path / "bad.va").write_text(mutated(verilog_a("ekv3"), target))
    options = ("--only", "dc,capacitance", "--jobs", 2, "-o", tmp_path)
    status, out, _ = cli("validate", "gu1996", "--va", tmp_path / "bad.va", *options)
    assert status == 1 and re.search(rf"FAIL gu1996/{check}: error .*\n +w=", out)
    report = json.loads((tmp_path / "report.json").read_text())
    (failed,) = (c for c in report["checks"] if c["name"] == f"gu1996/{check}")
    assert not report["passed"] and 0.005 < failed["error"] < 0.02
    netlist = tmp_path / failed["netlist"]
    assert "vd#branch =" in run_program(program("ngspice"), "-b", netlist.name, cwd=netlist.parent)
