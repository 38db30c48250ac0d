"""Runs a command, measures its wall time and peak memory, and prints Markdown tables."""
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Sequence

BENCHMARKS = Path(__file__).resolve().parent
STEPWELL = BENCHMARKS.parent / "build" / "bin" / "stepwell"

# Both sides get the same: one thread, and Open MPI's quick start on one machine.
ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OMPI_MCA_pml": "ob1", "OMPI_ALLOW_RUN_AS_ROOT": "1",
               "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1", "OMPI_MCA_rmaps_base_oversubscribe": "1"}


@dataclass
class Run:
    seconds: float
    megabytes: float
    figures: dict[str, float]
    report: dict[str, Any]
    # Of each rank, in no order.
    peaks: Sequence[float] = ()

    def stepping_seconds(self) -> float:
        """Of a run of Stepwell: without its start, its set-up and its output."""
        seconds = self.report["seconds"]
        return float(seconds["total"] - seconds["setup"] - seconds["output"])


def fastest(runs: Iterable[Run]) -> Run:
    return min(runs, key=lambda run: run.seconds)


def measure(command: Sequence[str], ranks: int) -> tuple[float, float, str]:
    """Returns the seconds, the sum of the ranks' peak memory in MB, and the standard output."""
    seconds, peaks, output = measure_each(command, ranks)
    return seconds, sum(peaks), output


def measure_each(command: Sequence[str], ranks: int) -> tuple[float, list[float], str]:
    with tempfile.NamedTemporaryFile("r") as peaks:
        launcher = ["mpirun", "-np", str(ranks)] if ranks > 1 else []
        timer = ["/usr/bin/time", "--append", "--format", "%M", "--output", peaks.name]
        start = time.perf_counter()
        result = subprocess.run([*launcher, *timer, *command], env={**ENVIRONMENT, **os.environ},
                                stdout=subprocess.PIPE, text=True)
        seconds = time.perf_counter() - start
        if result.returncode != 0:
            sys.exit(f"{' '.join(command)} ended with status {result.returncode}.")
        return seconds, [int(peak) * 1024 / 1e6 for peak in peaks.read().split()], result.stdout


def bracket(size: float = 0.0023) -> Path:
    """The bracket's mesh of that size, which Gmsh makes at the first call."""
    mesh = STEPWELL.parents[1] / "benchmarks" / f"bracket-{size}.msh"
    if not mesh.exists():
        mesh.parent.mkdir(exist_ok=True)
        subprocess.run(["gmsh", "-3", "-v", "1", "-setnumber", "size", str(size), "-o", str(mesh),
                        str(BENCHMARKS / "cases" / "bracket.geo")], check=True)
    return mesh


def run_stepwell(file: Path, directory: Path, ranks: int = 1, settings: Sequence[str] = ()) -> Run:
    command = [str(STEPWELL), "run", str(file), "--quiet", "--output", str(directory)]
    if "bracket.msh" in file.read_text():
        settings = [f"Mesh/file={bracket()}", *settings]
    for setting in settings:
        command += ["--set", setting]
    seconds, peaks, _ = measure_each(command, ranks)
    summary = json.loads((directory / "summary.json").read_text())
    return Run(seconds, sum(peaks), summary["monitors"], summary, peaks)


def row(*cells: object) -> None:
    print("| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |",
          flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    print("|" + "---|" * len(titles))
