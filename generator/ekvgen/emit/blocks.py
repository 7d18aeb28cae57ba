"""Gather a stage's statements into one block for each effect, in an order that computes each value
before it is read. An effect that works both before and after another one contains it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from .graph import Effect


@dataclass(eq=False)
class Step:
    """An assignment, or an if statement with its two sides; and the variables that it touches."""

    effect: Effect
    text: str
    reads: set[str]
    writes: set[str]
    sides: tuple[list[Step], list[Step]] | None = None

    def always_writes(self) -> set[str]:
        if self.sides is None:
            return self.writes
        then, otherwise = ({n for s in side for n in s.always_writes()} for side in self.sides)
        return then & otherwise


@dataclass(eq=False)
class Block:
    effect: Effect
    items: list[Step | Block]
    name: str = ""
    variables: list[str] = field(default_factory=list)


def steps_in(items: list[Step | Block]) -> Iterator[Step]:
    for item in items:
        yield from steps_in(item.items) if isinstance(item, Block) else [item]


def blocks_in(items: list[Step | Block]) -> Iterator[Block]:
    """Each block before those inside it."""
    for item in items:
        if isinstance(item, Block):
            yield item
            yield from blocks_in(item.items)


def fused(steps: list[Step]) -> list[Step]:
    """Join the if statements on one condition, such as those of source and drain."""
    done: list[Step] = []
    for step in steps:
        like = [k for k, s in enumerate(done) if s.sides and step.sides and s.text == step.text]
        if like:
            first, between = done[like[-1]], done[like[-1] + 1 :]
            assert first.sides and step.sides
            if not any(other.reads & first.writes for other in between):
                del done[like[-1]]
                a, b = (fused(x + y) for x, y in zip(first.sides, step.sides, strict=True))
                reads, writes = first.reads | step.reads, first.writes | step.writes
                step = Step(step.effect, step.text, reads, writes, (a, b))
        done.append(step)
    return done


def _knots(groups: list[list[Step]]) -> list[list[list[Step]]]:
    """The sets of groups that need each other, each after all that it needs."""
    owner = {name: k for k, group in enumerate(groups) for step in group for name in step.writes}
    needs = [
        {k} | {owner[name] for step in group for name in step.reads if name in owner}
        for k, group in enumerate(groups)
    ]
    for k in range(len(groups)):
        for found in needs:
            if k in found:
                found |= needs[k]
    knots: list[list[int]] = []
    placed: set[int] = set()

    def place(k: int) -> None:
        if k not in placed:
            knot = sorted(j for j in needs[k] if k in needs[j])
            placed.update(knot)
            for j in sorted(needs[k]):
                place(j)
            knots.append(knot)

    for k in range(len(groups)):
        place(k)
    return [[groups[k] for k in knot] for knot in knots]


def arranged(steps: list[Step], around: frozenset[str] = frozenset([""])) -> list[Step | Block]:
    """Blocks, and between them the steps of the effects `around` them, which are given by heading.

    An outermost effect that would contain much of the stage gets no block: it is the stage's own.
    """
    groups: dict[object, list[Step]] = {}
    for step in steps:
        key = step if step.effect.heading in around else step.effect.heading
        groups.setdefault(key, []).append(step)
    items: list[Step | Block] = []
    for knot in _knots(list(groups.values())):
        members = {step for group in knot for step in group}
        inside = [step for step in steps if step in members]
        effects = [step.effect for step in inside if step.effect.heading not in around]
        if not effects:
            items += inside
            continue
        host = min(effects, key=lambda effect: effect.depth)
        if len(knot) == 1:
            items.append(Block(host, [*fused(inside)]))
        elif 4 * len(inside) > len(steps) and around == {""} and host.depth == 1:
            return arranged(steps, around | {host.heading})
        else:
            items.append(Block(host, arranged(inside, around | {host.heading})))
    return items


def interleaved(items: list[Step | Block]) -> list[Step | Block]:
    """The items, with the blocks that need only the first item dealt out between the others.

    The others are mostly one chain of roots and quotients, each of which waits for the one before.
    A processor does independent work in that time, but only if it stands close by.
    """
    steps = [list(steps_in([item])) for item in items]
    reads = [{name for step in own for name in step.reads} for own in steps]
    owner = {name: k for k, own in enumerate(steps) for step in own for name in step.writes}
    blocks = [k for k, item in enumerate(items) if k and isinstance(item, Block)]
    spare = [k for k in blocks if {owner.get(name, 0) for name in reads[k]} <= {0, k}]
    order: list[int] = []
    for k in range(len(items)):
        if k not in order:
            waiting = [] if k in spare else [j for j in spare if j > k and j not in order]
            order += [k, *waiting[:1]]
    return [items[k] for k in order]
