"""Measures how Stepwell's own time and memory change with the problem, as Markdown tables."""
import argparse
import csv
import tempfile
from pathlib import Path
from typing import Callable

from measure import BENCHMARKS, Run, bracket, header, row, run_stepwell


def run(case: str, *settings: str, ranks: int = 1) -> Run:
    with tempfile.TemporaryDirectory() as directory:
        return run_stepwell(BENCHMARKS / "cases" / f"{case}.prm", Path(directory), ranks, settings)


def seconds_a_step(result: Run) -> float:
    return float(result.stepping_seconds() / result.report["counts"]["steps"])


def iterations_a_solve(result: Run) -> float:
    counts = result.report["counts"]
    return float(counts["linear_iterations"] / counts["linear_solves"])


def growth() -> None:
    """heat3d with ten times the unknowns, and with a step a hundred times as long."""
    header("heat3d", "Unknowns", "Seconds a step", "Iterations a solve", "Memory (MB)")
    large, multigrid = "Mesh/cells=69, 69, 69", "Solver/preconditioner=multigrid"
    variants: dict[str, list[str]] = {
        "As it is": [], "69³ cells": [large], "Step 0.1": ["Time/step=0.1", "Time/end=4"],
        "With multigrid": [multigrid], "69³ cells, with multigrid": [large, multigrid]}
    for title, settings in variants.items():
        result = run("heat3d", *settings)
        row(title, result.report["dofs"], seconds_a_step(result), iterations_a_solve(result),
            round(result.megabytes))


def two_ranks() -> None:
    """The speed-up of the whole process, and of the steps alone."""
    header("Case", "Whole", "Steps alone", "Seconds outside the run, on 1 rank", "On 2")
    for case in ["heat3d", "nonlinear2d", "wave3d"]:
        one, two = run(case), run(case, ranks=2)
        row(case, one.seconds / two.seconds, one.stepping_seconds() / two.stepping_seconds(),
            *(result.seconds - result.report["seconds"]["total"] for result in (one, two)))


def ranks() -> None:
    """The same number of unknowns on each of 1 to 8 ranks. It needs no more cores than one."""
    header("Ranks", "Unknowns", "Preconditioner", "Iterations a solve", "Memory a rank (MB)")
    for preconditioner in ["amg", "multigrid"]:
        for count, shape in [(1, (1, 1, 1)), (2, (2, 1, 1)), (4, (2, 2, 1)), (8, (2, 2, 2))]:
            result = run("heat3d", "Mesh/upper corner=" + ", ".join(map(str, shape)),
                         "Mesh/cells=" + ", ".join(str(16 * n) for n in shape), "Time/step=0.1",
                         "Time/end=0.2", f"Solver/preconditioner={preconditioner}", ranks=count)
            row(count, result.report["dofs"], preconditioner, iterations_a_solve(result),
                round(result.megabytes / count))


def tetrahedra() -> None:
    """The same number of tetrahedra on each of 1 to 8 ranks; then one large file on 1 and on 8."""
    header("Ranks", "Cells", "Unknowns", "Iterations a solve", "Memory a rank (MB)")
    for count, shape in [(1, (1, 1, 1)), (2, (2, 1, 1)), (4, (2, 2, 1)), (8, (2, 2, 2))]:
        result = run("heat3d", "Mesh/upper corner=" + ", ".join(map(str, shape)),
                     "Mesh/cells=" + ", ".join(str(20 * n) for n in shape), "Time/step=0.1",
                     "Mesh/cell shape=simplex", "Time/end=0.2", "Solver/preconditioner=multigrid",
                     ranks=count)
        row(count, 48000 * count, result.report["dofs"], iterations_a_solve(result),
            round(max(result.peaks)))

    header("Ranks", "Unknowns", "MB at start-up", "Beyond that: the largest rank", "The median one")
    for count in (1, 8):
        start = min(run("heat3d", "Mesh/cells=2, 2, 2", "Time/end=0.01", ranks=count).peaks)
        result = run("part_heat", f"Mesh/file={bracket(0.00072)}", "Field T/degree=1", "Time/end=5",
                     "Solver/linear=iterative", ranks=count)
        row(count, result.report["dofs"], round(start), round(max(result.peaks) - start),
            round(sorted(result.peaks)[count // 2] - start))


def front() -> None:
    """A moving front on adaptive simplices, and on the uniform mesh of their finest cells."""
    header("Cells", "Mesh", "Most unknowns", "L² error", "Seconds")
    cube = ["Mesh/upper corner=1, 1, 0.125", "Mesh/cells=8, 8, 1"]
    cases: list[tuple[str, int, list[str]]] = [("Triangles", 5, []), ("Tetrahedra", 4, cube)]
    for cells, levels, settings in cases:
        uniform = ["Adaptivity/every=0", "Adaptivity/maximum level=", f"Mesh/refinements={levels}"]
        adaptive = [f"Adaptivity/maximum level={levels}"]
        for title, own in [("Uniform", uniform), ("Adaptive", adaptive)]:
            with tempfile.TemporaryDirectory() as directory:
                result = run_stepwell(BENCHMARKS / "cases" / "moving_front.prm", Path(directory), 1,
                                      [*settings, *own])
                with open(Path(directory) / "steps.csv") as steps:
                    most = max(int(step["dofs"]) for step in csv.DictReader(steps))
            row(cells, title, most, result.report["errors"]["u"]["l2"], result.seconds)


def adaptivity() -> None:
    """A moving Gaussian on an adaptive mesh, and on the uniform one of its finest cells."""
    header("Mesh", "Unknowns at the end", "L² error", "Seconds")
    uniform = ["Adaptivity/every=0", "Adaptivity/maximum level=", "Mesh/refinements=4"]
    for title, settings in [("Uniform", uniform), ("Adaptive", ["Adaptivity/every=5"])]:
        result = run("moving_gaussian", *settings)
        row(title, result.report["dofs"], result.report["errors"]["u"]["l2"], result.seconds)


def sensitivities() -> None:
    """nonlinear2d with its coefficients as five parameters."""
    header("nonlinear2d", "Seconds")
    parameters = ["Definitions/a=0.01", "Definitions/b=1", "Definitions/c=10", "Definitions/d=1",
                  "Definitions/e=0.5", "Field u/initial value=0.1 + e*cos(3*pi*x)*cos(2*pi*y)",
                  "Equation/residual=(dt(u)*v + a*(1 + b*u^2)*dot(grad(u), grad(v))"
                  " - c*(u - d*u^3)*v)*dx"]
    row("Plain", run("nonlinear2d", *parameters).seconds)
    row("Five sensitivities",
        run("nonlinear2d", *parameters, "Sensitivities/parameters=a, b, c, d, e").seconds)


def solvers() -> None:
    """The automatic choice beside each solver, away from boxes of quadratic bricks."""
    choices = ["linear=auto", "linear=direct", "preconditioner=jacobi", "preconditioner=amg",
               "preconditioner=multigrid"]
    header("Seconds", *(choice.split("=")[1] for choice in choices))
    no_box = ["Mesh/lower corner=", "Mesh/upper corner=", "Mesh/cells="]
    cases = [("Curved, 2D", "heat2d", [*no_box, "Mesh/generator=hyper_ball", "Mesh/dimension=2",
                                       "Mesh/arguments=0.5, 0.5 : 0.5", "Mesh/refinements=6"]),
             ("Tetrahedra", "heat3d", ["Mesh/cell shape=simplex", "Mesh/cells=14, 14, 14"]),
             ("Degree 4, 3D", "heat3d", ["Field u/degree=4", "Mesh/cells=8, 8, 8"])]
    for title, case, settings in cases:
        row(title, *(run(case, *settings, "Time/end=0.04", f"Solver/{choice}").seconds
                     for choice in choices))


STUDIES: dict[str, Callable[[], None]] = {
    study.__name__: study
    for study in [growth, two_ranks, ranks, tetrahedra, front, adaptivity, sensitivities, solvers]}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="benchmarks/run studies", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    for name in parser.parse_args().only:
        STUDIES[name]()
