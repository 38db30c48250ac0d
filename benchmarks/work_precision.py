"""Draws the error against the run time for one scheme of each family, on the Brusselator.

Each point is one tolerance. The error is the largest of 32 probes at the end time, against a tight
run on the same mesh, and the time is that of the steps alone.
"""
import argparse
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

from measure import BENCHMARKS, Run, run_stepwell

# For each scheme, its family and the digits of its tightest tolerance.
SCHEMES = {"EXRK_DormandPrince_7_5": ("explicit", 8), "rock2": ("stabilised", 6),
           "pirock": ("stabilised, split", 6), "IMEXRK_KC_6_4": ("IMEX", 8),
           "ESDIRK_KC_6_4": ("diagonally implicit", 8), "FIRK_RadauIIA_3_5": ("fully implicit", 7),
           "bdf2": ("multistep", 7), "generalized_alpha": ("generalised-alpha", 7)}
PROBES = [f"Monitors/probe_{field}{i}{j}=at({field}, {0.1 + i / 4}, {0.1 + j / 4})"
          for field in "uv" for i in range(4) for j in range(4)]


def run(scheme: str, tolerance: float) -> Run:
    settings = [f"Time/scheme={scheme}", f"Time/relative tolerance={tolerance}", *PROBES,
                "Mesh/cells=48, 48", "Output/format=none", "Output/monitor every=0"]
    with tempfile.TemporaryDirectory() as directory:
        return run_stepwell(BENCHMARKS.parent / "prm" / "brusselator.prm", Path(directory), 1,
                            settings)


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run work-precision", description=__doc__)
    parser.add_argument("--output", type=Path,
                        default=BENCHMARKS.parent / "docs" / "pictures" / "work-precision.png")
    output = parser.parse_args().output

    reference = run("EXRK_DormandPrince_7_5", 1e-11).figures
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    axes = figure.subplots()
    for (scheme, (family, digits)), marker in zip(SCHEMES.items(), "os^vDP*X"):
        runs = [run(scheme, 10.0**-digit) for digit in range(3, digits + 1)]
        errors = [max(abs(result.figures[name] - value) for name, value in reference.items()
                      if name.startswith("probe_")) for result in runs]
        axes.loglog(errors, [result.stepping_seconds() for result in runs], marker=marker,
                    label=f"{scheme} ({family})")
    axes.set(xlabel="Error", ylabel="Seconds")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(output, dpi=100)
    print(output)


if __name__ == "__main__":
    main()
