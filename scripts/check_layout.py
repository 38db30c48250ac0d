#!/usr/bin/python3
"""Checks that includes follow the order of the layers and their folders, and that no folder is
too full. docs/architecture.md says what each folder is for.

Usage: check_layout.py [ROOT]
"""
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

# A file may include from its own folder and from those before it. "." is the layer's own.
FOLDERS = {
    "support": ".",
    "form": "graph expression calculus features lowering tables language tape",
    "algebra": ". direct iterative preconditioners solvers",
    "ode": "equation stage schemes schemes/tableaus schemes/runge_kutta schemes/multistep "
           "schemes/rosenbrock schemes/stabilized schemes/catalogue integrator checks",
    "fem": "element mesh/coarse mesh/forest mesh mesh/readers mesh/formats "
           "mesh/formats/abaqus mesh/generators dofs "
           "remeshing io loop space jacobian operator functionals functionals/adjoint adaptivity "
           "deal_ii",
    "simulation": "input output setup checkpoints run ceres fit",
}

# How the headers start that a layer may include from the others.
USES = {
    "support": "",
    "form": "support/",
    "algebra": "support/",
    "ode": "support/ algebra/ stepwell/algebra/",
    "fem": "support/ form/ stepwell/form/ algebra/ stepwell/algebra/ stepwell/ode/ "
           "ode/equation/features.h ode/equation/transposes.h ode/integrator/reversible.h "
           "stepwell/deal_ii.h",
    "simulation": "support/ stepwell/form/ stepwell/algebra/ stepwell/ode/ stepwell/fem/",
}

MOST_FILES = 25


def folder_of(path: str) -> tuple[str, str]:
    """The layer of a path below source/, and the folder in it."""
    layer, _, rest = path.partition("/")
    return layer, str(Path(rest).parent)


def includes(file: Path) -> Iterator[tuple[int, str]]:
    """The line and the name of each of the project's own headers."""
    for number, line in enumerate(file.read_text(encoding="utf-8").splitlines(), 1):
        if match := re.match(r'\s*#\s*include\s*(?:"([^"]+)"|<([^>]+)>)', line):
            if match[1] or match[2].split("/")[0] in ("stepwell", *FOLDERS):
                yield number, match[1] or match[2]


def objection(layer: str, folder: str | None, header: str) -> str | None:
    """Why a file may not include a header. A public header has no folder."""
    if folder is None and not header.startswith("stepwell/"):
        return "a public header includes only public headers"
    if ".." in header.split("/"):
        return "give its path from source/"
    if layer not in USES or header.startswith(
            ("stepwell/error.h", f"stepwell/{layer}/", *USES[layer].split())):
        return None
    other_layer, other = folder_of(header)
    if other_layer != layer:
        return f"{layer} uses only: {', '.join([layer + '/', *USES[layer].split()])}"
    order = FOLDERS[layer].split()
    if other in order and folder in order and order.index(other) > order.index(folder):
        return f"{layer}/{other} comes after {layer}/{folder}"
    return None


def findings(root: Path) -> Iterator[str]:
    files = sorted(file.relative_to(root) for top in ("include", "source", "tests")
                   for file in (root / top).rglob("*") if file.is_file())
    for parent, count in Counter(file.parent for file in files).items():
        if count > MOST_FILES:
            yield f"{parent}: {count} files are more than {MOST_FILES}; split the folder"

    for file in files:
        if file.suffix not in (".h", ".cc") or file.parts[0] == "tests":
            continue
        layer, folder = file.parts[2 if file.parts[0] == "include" else 1], None
        if file.parts[0] == "source":
            folder = folder_of("/".join(file.parts[1:]))[1]
            if folder not in FOLDERS.get(layer, "").split():
                yield f"{file}: its folder has no place in the order in scripts/check_layout.py"
        for line, header in includes(root / file):
            if reason := objection(layer, folder, header):
                yield f"{file}:{line}: may not include {header}: {reason}"


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent.parent
    found = list(findings(root))
    for finding in found:
        print(finding, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
