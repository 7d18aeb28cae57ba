"""Faults planted in generated Verilog-A."""

import re


def mutated(source, target, change="1.01 * ({})"):
    """Change a variable's assignments, a parameter's uses, a noise density or a branch's charge."""
    head, body = source.split("    analog begin")
    if target.isupper():
        change, pattern = f"({change})", rf"(\b)({target})(\b)"
    elif target.startswith('"'):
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
