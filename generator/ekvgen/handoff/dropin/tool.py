"""`ekvgen dropin`: a library of the same name, on which a designer's netlists run the kits."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from ... import __version__
from ...cards.notes import unfinished
from ...cards.registry import KITS
from ...cards.write import comment
from ...foundry.find import Source
from ...foundry.request import paths, warned
from ...model.card import identifier
from ...support.errors import EkvgenError
from ...support.files import PathLike
from ...support.output import Content, Output
from ...support.parallel import Pool, Progress
from ...support.render import render
from ...support.stopping import held
from . import pdks, revision
from .kits import built, covering
from .results import DropIn
from .rewrite import KEPT, Rewritten, library_files, loader, rewritten
from .section import Library
from .wrapper import Wrapper

# ngspice would act on these in the path of a compiled model, even between quotes.
UNSAFE = r"""[\x00-\x1f\x7f'"`$;!{}]"""


def _sections(
    library: Library, kits: Sequence[Path], pool: Pool
) -> tuple[list[Rewritten], list[str]]:
    """Every section, and the includes that are missing."""
    sections = []
    for name in library.names:
        sections.append(library.section(name))
        if pool.progress:
            pool.progress(f"reading {library.path.name}", len(sections), len(library.names))
    members = covering({name for section in sections for name in section.subcircuits}, kits)
    faults = list(dict.fromkeys(fault for section in sections for fault in section.faults))
    if not members:
        raise EkvgenError(
            faults[0]
            if faults
            else f"{library.path} has no transistor of a built-in kit ({', '.join(KITS)}): give "
            "the PDK's library of MOSFETs, or a kit from 'ekvgen convert' with --kit"
        )
    result = [rewritten(section, members, library.path.stem) for section in sections]
    if not any(section.replaced for section in result):
        wanted = dict.fromkeys(name for member in members.values() for name in member.corners)
        raise EkvgenError(
            f"{library.path} has none of the sections that its kits were fitted to "
            f"({', '.join(name or 'no section' for name in wanted)}): give the PDK's own library"
        )
    return result, faults


def _corners(sections: Sequence[Rewritten]) -> list[list[Wrapper]]:
    """Each replaced device in each of its kit's corners, the typical one first."""
    found: dict[str, dict[str, Wrapper]] = {}
    for section in sorted(sections, key=lambda section: len(section.name)):  # the plainest first
        for device, wrapper in section.replaced.items():
            found.setdefault(device, {}).setdefault(wrapper.corner, wrapper)
    return [
        [own[corner] for corner in next(iter(own.values())).member.corners if corner in own]
        for own in found.values()
    ]


def _describe(
    result: DropIn, devices: list[list[Wrapper]], source_of: Callable[[Wrapper], Source], pool: Pool
) -> None:
    sources: dict[tuple[str, str], Source] = {}

    def side(wrapper: Wrapper) -> tuple[Source, Wrapper]:
        source = source_of(wrapper)
        return sources.setdefault((str(source), repr(source.parameters)), source), wrapper

    for done, corners in enumerate(devices, 1):
        wrapper, member, error = corners[0], corners[0].member, None
        if not (same := revision.is_fitted(wrapper)):
            error, warning = revision.compared(list(map(side, corners[: revision.CORNERS])))
            result["warnings"] += [warning] * bool(warning)
        if pool.progress:
            pool.progress("comparing", done, len(devices))
        if wrapper.lacks_mismatch:
            result["warnings"].append(
                f"{member.card.name} has no mismatch: ngspice stops if {wrapper.device}'s is on"
            )
        result["replaced"].append({
            "device": wrapper.device, "kit": member.kit, "model": member.card.name,
            "instance": wrapper.instance, "same_revision": same, "error": error,
        })  # fmt: skip


def drop_in(
    library: PathLike,
    output: PathLike,
    *,
    include: PathLike | Sequence[PathLike] = (),
    kit: PathLike | Sequence[PathLike] = (),
    va: PathLike | Sequence[PathLike] = (),
    force: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> DropIn:
    """Write a PDK's library anew into the folder `output`, with EKV3 for the MOSFETs of the kits.

    `library` is the file that a netlist's .lib line names, or a PDK's name under $PDK_ROOT.
    `kit` adds cards from `convert_library` to the built-in ones. `include` and `va` are the files
    and the model code that the library needs, to be compared with a kit of another revision.
    """
    libraries, root = pdks.libraries(library), Path(output).resolve()
    out = Output(*libraries, *paths(include), *paths(kit), *paths(va), force=force)
    if odd := re.search(UNSAFE, root.as_posix()):
        raise EkvgenError(
            f"ngspice cannot load a model from a path with {odd[0]!r}: choose another -o"
        )
    for file in (*paths(include), *paths(va)):
        if not file.is_file():
            raise EkvgenError(f"{file} is not a file")
    out.check_folder(output, [path.name for path in libraries] + ["README.md", "repair.py"])
    result: DropIn = {
        "libraries": [], "replaced": [], "foundry": [], "sections": [], "foundry_sections": {},
        "warnings": [], "files": [],
    }  # fmt: skip
    shared = {
        "README.md": render("dropin.md.j2"),
        "repair.py": render("repair.py.j2", unsafe=UNSAFE),
    }
    written = {}
    with Pool(jobs, progress=progress) as pool:
        for path in libraries:
            source, folder = Library(path), f"{identifier(path.name)}_ekv"
            sections, faults = _sections(source, paths(kit), pool)
            corners = _corners(sections)
            wrappers = [own[0] for own in corners]
            members = list(dict.fromkeys(wrapper.member for wrapper in wrappers))
            title = f"A library with EKV3 transistors, by ekvgen {__version__}. See README.md."
            title += "".join(f" {comment(note)}" for m in members for note in unfinished(m.card))
            files: dict[str, Content] = {**library_files(source, sections, folder, title)}
            codes = pool.map(built, [(member,) for member in members], "compiling")
            for member, (code, osdi) in zip(members, codes, strict=True):
                files[f"{folder}/{member.module}.va"] = code
                files[f"{folder}/{member.module}.osdi"] = osdi
            loads = sorted(
                f"pre_osdi '{root.as_posix()}/{folder}/{m.module}.osdi'" for m in members
            )
            files[f"{folder}/{loader(folder)}"] = "\n".join([".control", *loads, ".endc", ""])
            result["warnings"] += [f"{fault}; ngspice will stop there too" for fault in faults]
            includes = paths(include) or pdks.companions(path)
            code_files = paths(va) or pdks.model_code(path)
            source_of = partial(revision.source_of, path, includes, code_files)
            _describe(result, corners, source_of, pool)
            devices = {b.name for s in sections for b in s.blocks if b.kind == ".subckt"}
            devices -= {wrapper.device + end for wrapper in wrappers for end in ("", KEPT)}
            result["foundry"] = sorted({*result["foundry"], *devices})
            result["sections"] += [
                s.name for s in sections if s.replaced and s.name not in result["sections"]
            ]
            for section in (section for section in sections if section.kept):
                result["foundry_sections"].setdefault(section.name, []).extend(section.kept)
            result["libraries"].append(str(Path(output) / path.name))
            written[folder] = files
    with held():
        for folder, files in written.items():
            made = out.write_folder(output, files | shared, f"dropin {folder}", lasting=shared)
            result["files"] += [name for name in map(str, made) if name not in result["files"]]
    warned(result["warnings"])
    return result
