"""Draws the error against the CPU time of the schemes, on a mildly stiff problem and a stiff one.

Each point is one tolerance. The error is the largest of 32 probes at the end time, against a tight
run on the same mesh. The time is the user time of the process, less that of a run of one short
explicit step.
"""
import argparse
import resource
import tempfile
from dataclasses import dataclass
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from measure import BENCHMARKS, Run, header, row, run_stepwell

# For each scheme, its family and the digits of its tightest tolerance.
SCHEMES = {"EXRK_DormandPrince_7_5": ("explicit", 7), "rock2": ("stabilised", 6),
           "pirock": ("stabilised, split", 6), "IMEXRK_KC_6_4": ("IMEX", 7),
           "ESDIRK_KC_6_4": ("diagonally implicit", 7), "DIRK_WSO_6_4": ("diagonally implicit", 6),
           "FIRK_RadauIIA_3_5": ("fully implicit", 6), "RODAS4": ("Rosenbrock", 6),
           "bdf": ("multistep", 8), "bdf2": ("multistep", 6),
           "generalized_alpha": ("generalised-alpha", 6)}
STYLES = {scheme: {"marker": marker, "color": f"C{index}" if index < 10 else "black"}
          for index, (scheme, marker) in enumerate(zip(SCHEMES, "os^vD<P>h*X"))}


@dataclass
class Problem:
    title: str
    file: Path
    fields: str
    reference: tuple[str, float]
    schemes: list[str]

    def run(self, scheme: str, *settings: str) -> tuple[Run, float]:
        """Also returns the seconds of user time."""
        probes = [f"Monitors/probe_{field}{i}{j}=at({field}, {0.1 + i / 4}, {0.1 + j / 4})"
                  for field in self.fields for i in range(4) for j in range(4)]
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        with tempfile.TemporaryDirectory() as directory:
            result = run_stepwell(self.file, Path(directory), 1,
                                  [f"Time/scheme={scheme}", *settings, *probes,
                                   "Output/format=none", "Output/monitor every=0"])
        return result, resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before

    def draw(self, axes: Axes) -> None:
        scheme, tolerance = self.reference
        reference = self.run(scheme, f"Time/relative tolerance={tolerance}")[0].figures
        idle = min(self.run("forward_euler", "Time/end=1e-9", "Time/step=1e-9",
                            "Time/relative tolerance=")[1] for _ in range(3))
        header(self.title, "Tolerance", "Error", "CPU seconds", "Steps", "Linear solves",
               "Factorisations", "Share of solving")
        for scheme in self.schemes:
            family, digits = SCHEMES[scheme]
            errors, times = [], []
            for digit in range(3, digits + 1):
                result, seconds = self.run(scheme, f"Time/relative tolerance=1e-{digit}")
                errors.append(max(abs(result.figures[name] - value)
                                  for name, value in reference.items() if name.startswith("probe")))
                times.append(seconds - idle)
                counts = result.report["counts"]
                row(scheme, f"1e-{digit}", errors[-1], times[-1], counts["steps"],
                    counts["linear_solves"], counts["factorizations"],
                    result.report["seconds"]["solve"] / result.stepping_seconds())
            axes.loglog(errors, times, label=f"{scheme} ({family})",
                        marker=STYLES[scheme]["marker"], color=STYLES[scheme]["color"])
        axes.set(title=self.title, xlabel="Error", ylabel="CPU seconds")
        axes.grid(alpha=0.3)


PROBLEMS = [
    Problem("Brusselator", BENCHMARKS.parent / "prm" / "brusselator.prm", "uv",
            ("EXRK_DormandPrince_7_5", 1e-11), list(SCHEMES)),
    Problem("Ignition", BENCHMARKS / "cases" / "ignition.prm", "TY", ("ESDIRK_KC_6_4", 1e-9),
            ["ESDIRK_KC_6_4", "DIRK_WSO_6_4", "FIRK_RadauIIA_3_5", "RODAS4", "bdf", "bdf2"])]


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run work-precision", description=__doc__)
    parser.add_argument("--output", type=Path,
                        default=BENCHMARKS.parent / "docs" / "pictures" / "work-precision.png")
    output = parser.parse_args().output

    figure = Figure(figsize=(12, 4.6), layout="constrained")
    panels = figure.subplots(1, len(PROBLEMS))
    for problem, axes in zip(PROBLEMS, panels):
        problem.draw(axes)
    panels[-1].legend(*panels[0].get_legend_handles_labels(), fontsize="small", loc="upper left",
                      bbox_to_anchor=(1, 1))
    figure.savefig(output, dpi=100)
    print(output)


if __name__ == "__main__":
    main()
