"""Times Stepwell beside DOLFINx, checks that the answers agree, and prints a Markdown table.

Stepwell's time is that of the whole process. The peer's leaves out Python's start-up, and a tiny
run beforehand fills its cache of compiled forms. Run nothing else meanwhile.
"""
import argparse
import json
import sys
import tempfile
from pathlib import Path

from measure import BENCHMARKS, Run, measure, run_stepwell

# For each case: how closely the answers must agree, relative to the peer's.
TOLERANCES = {"heat2d": 2e-2, "heat3d": 2e-2, "nonlinear2d": 1e-6, "wave3d": 2e-2}


def run_peer(case: str, ranks: int) -> Run:
    command = [sys.executable, str(BENCHMARKS / "dolfinx_peer.py"), case]
    measure(command + ["--cells", "2", "--steps", "1"], ranks)
    _, megabytes, output = measure(command, ranks)
    report = json.loads(output.splitlines()[-1])
    return Run(report["seconds"], megabytes, report["figures"], report)


def disagreements(case: str, ours: Run, peer: Run) -> list[str]:
    return [f"{case}: {name} is {ours.figures[name]:.9g}, and the peer has {value:.9g}"
            for name, value in peer.figures.items()
            if not abs(ours.figures[name] - value) <= TOLERANCES[case] * abs(value)]


def main() -> int:
    parser = argparse.ArgumentParser(prog="benchmarks/run", description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=TOLERANCES, default=list(TOLERANCES))
    parser.add_argument("--ranks", nargs="+", type=int, default=[1, 2])
    args = parser.parse_args()

    print("| Case | Ranks | Stepwell | DOLFINx | Ratio to the peer's best | Stepwell's memory "
          "| DOLFINx's memory |\n|---|---|---|---|---|---|---|")
    faults = []
    for case in args.cases:
        peer_best = float("inf")
        for ranks in sorted(args.ranks):
            peer = run_peer(case, ranks)
            with tempfile.TemporaryDirectory() as directory:
                ours = run_stepwell(BENCHMARKS / "cases" / f"{case}.prm", Path(directory), ranks)
            peer_best = min(peer_best, peer.seconds)
            faults += disagreements(case, ours, peer)
            print(f"| {case} | {ranks} | {ours.seconds:.2f} s | {peer.seconds:.1f} s "
                  f"| {peer_best / ours.seconds:.1f} | {ours.megabytes:.0f} MB "
                  f"| {peer.megabytes:.0f} MB |", flush=True)
    print("\n".join(faults) or "\nThe answers agree.", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
