"""Times Stepwell beside step-26 of deal.II's tutorial, which it builds from Debian's copy."""
import argparse
import contextlib
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from measure import BENCHMARKS, fastest, header, measure, row, run_stepwell

EXAMPLE = Path("/usr/share/doc/libdeal.ii-doc/examples/step-26")
CASE = BENCHMARKS / "cases" / "pulsed_heat.prm"
REPEATS = 7


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run step-26", description=__doc__)
    parser.add_argument("--example", type=Path, default=EXAMPLE, help="the folder of its source")
    example = parser.parse_args().example

    with tempfile.TemporaryDirectory() as directory, contextlib.chdir(directory):
        shutil.copytree(example, ".", dirs_exist_ok=True)
        for command in [["cmake", "-DCMAKE_BUILD_TYPE=Release", "."], ["cmake", "--build", "."]]:
            subprocess.run(command, check=True, capture_output=True)
        pairs = [(measure(["./step-26"], 1), run_stepwell(CASE, Path(f"run-{i}")))
                 for i in range(REPEATS)]
    seconds, _, output = min(theirs for theirs, _ in pairs)
    ours = fastest(run for _, run in pairs)

    header("Program", "Seconds", "Unknowns at the end", "Ratio")
    row("step-26", seconds, re.findall(r"degrees of freedom: (\d+)", output)[-1], "")
    row("Stepwell", ours.seconds, ours.report["dofs"], seconds / ours.seconds)


if __name__ == "__main__":
    main()
