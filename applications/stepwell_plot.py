#!/usr/bin/python3
"""Draws the results of a Stepwell run as PNG files: monitors.png, steps.png, and a picture of each
field, named field-NAME.png. A vector is drawn by its length, and a body in 3D as it is seen from
above. Of a fit it draws fit.png."""
import argparse
import csv
import math
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional
from xml.etree import ElementTree

try:
    import meshio
    import numpy as np
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.figure import Figure
except ImportError as missing:
    sys.exit(f"stepwell-plot needs {missing.name}. On Debian: "
             "apt-get install python3-matplotlib python3-meshio")

# The faces of each kind of cell in a frame, and for each size of face the triangles that fill it.
# Quadratic prisms are drawn by their corners.
WEDGE = [[0, 1, 2], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]]
PYRAMID = [[0, 1, 2, 3], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]
FACES = {"triangle": [[0, 1, 2]], "triangle6": [[0, 1, 2, 3, 4, 5]], "quad": [[0, 1, 2, 3]],
         "tetra": [[0, 1, 2], [0, 1, 3], [1, 2, 3], [0, 2, 3]],
         "tetra10": [[0, 1, 2, 4, 5, 6], [0, 1, 3, 4, 8, 7], [1, 2, 3, 5, 9, 8],
                     [0, 2, 3, 6, 9, 7]],
         "hexahedron": [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6],
                        [3, 0, 4, 7]],
         "wedge": WEDGE, "wedge18": WEDGE, "pyramid": PYRAMID}
TRIANGLES = {3: [[0, 1, 2]], 4: [[0, 1, 2], [0, 2, 3]],
             6: [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]}
OUTLINES = {3: [0, 1, 2], 4: [0, 1, 2, 3], 6: [0, 3, 1, 4, 2, 5]}


class PlotError(Exception):
    """A mistake in the request, or in the directory."""


@dataclass
class Frame:
    time: float
    pieces: list[Any]

    def kinds(self) -> set[str]:
        return {block.type for piece in self.pieces for block in piece.cells}


def literal(text: str) -> str:
    """Keeps Matplotlib from reading a user's name as a formula."""
    return text.replace("$", r"\$")


def read_columns(file: Path) -> dict[str, list[float]]:
    with file.open(newline="", encoding="utf-8") as stream:
        header, *rows = csv.reader(stream)
    return {name: [float(row[i] or "nan") for row in rows] for i, name in enumerate(header)}


def read_frame(directory: Path, time: Optional[float]) -> Frame:
    """The frame that is nearest to the time, or else the last."""
    entries = [(float(entry.attrib["timestep"]), directory / entry.attrib["file"])
               for entry in ElementTree.parse(directory / "solution.pvd").iter("DataSet")]
    if not entries:
        raise PlotError(f"{directory / 'solution.pvd'} lists no frame yet.")
    wanted = entries[-1][0] if time is None else time
    found, file = min(entries, key=lambda entry: abs(entry[0] - wanted))
    files = [file]
    if file.suffix == ".pvtu":
        files = [file.parent / piece.attrib["Source"]
                 for piece in ElementTree.parse(file).iter("Piece")]
    return Frame(found, [meshio.read(piece) for piece in files])


def draw_histories(times: list[float], series: dict[str, list[float]], scale: str) -> Any:
    columns = 1 if len(series) <= 4 else 2
    rows = math.ceil(len(series) / columns)
    figure = Figure(figsize=(6.4 * columns, 0.6 + 1.8 * rows), layout="constrained")
    for place, (name, values) in enumerate(series.items()):
        axes = figure.add_subplot(rows, columns, place + 1, ylabel=literal(name), yscale=scale)
        axes.plot(times, values, marker="." if len(times) < 30 else "")
        axes.grid(alpha=0.3)
    figure.supxlabel("time", fontsize="medium")
    return figure


def draw_fit(columns: dict[str, list[float]]) -> Any:
    """Each monitor over its measurements, and their differences beside it."""
    times = np.array(columns.pop("time"))
    series = [np.array(values) for values in columns.values()]
    names = list(columns)[:len(series) // 2]
    figure = Figure(figsize=(10, 0.6 + 2.4 * len(names)), layout="constrained")
    panels = figure.subplots(len(names), 2, squeeze=False, sharex=True, width_ratios=[3, 2])
    for (both, difference), name, model, data in zip(panels, names, series, series[len(names):]):
        known = ~np.isnan(model)
        both.plot(times, data, "o", markersize=3, color="0.45", label="measured")
        both.plot(times[known], model[known], color="C3", label="fitted",
                  marker="_" if np.ptp(times) == 0 else "")
        both.set_ylabel(literal(name))
        difference.axhline(0, color="C3")
        difference.plot(times, data - model, "o", markersize=3, color="0.45")
        difference.set_ylabel("measured - fitted")
        both.grid(alpha=0.3)
        difference.grid(alpha=0.3)
    panels[0, 0].legend()
    figure.supxlabel("time", fontsize="medium")
    return figure


def values_of(piece: Any, name: str) -> Any:
    values = piece.point_data[name].reshape(len(piece.points), -1)
    return values[:, 0] if values.shape[1] == 1 else np.linalg.norm(values, axis=1)


def draw_line(frame: Frame, name: str, figure: Any) -> None:
    axes = figure.add_subplot(xlabel="x", ylabel=literal(name))
    for piece in frame.pieces:
        segments = piece.cells_dict["line"]
        gaps = np.full((len(segments), 1), np.nan)
        axes.plot(np.hstack([piece.points[segments, 0], gaps]).ravel(),
                  np.hstack([values_of(piece, name)[segments], gaps]).ravel(), color="C0")
    axes.grid(alpha=0.3)


def outer_faces(frame: Frame) -> dict[int, Any]:
    """By their size, the faces that one cell of a piece has alone, among the points of all."""
    faces: dict[int, list[Any]] = {}
    start = 0
    for piece in frame.pieces:
        for block in piece.cells:
            for face in FACES[block.type]:
                faces.setdefault(len(face), []).append(block.data[:, face] + start)
        start += len(piece.points)
    outer = {}
    for size, lists in faces.items():
        every = np.vstack(lists)
        _, first, count = np.unique(np.sort(every), axis=0, return_index=True, return_counts=True)
        outer[size] = every[first[count == 1]]
    return outer


def draw_faces(frame: Frame, values: Any, axes: Any, with_mesh: bool) -> Any:
    points = np.vstack([piece.points for piece in frame.pieces])
    faces = outer_faces(frame)
    triangles = np.vstack([own[:, TRIANGLES[size]].reshape(-1, 3) for size, own in faces.items()])
    # The lowest are drawn first, so that the others hide them.
    triangles = triangles[np.argsort(points[triangles, 2].mean(axis=1), kind="stable")]
    picture = axes.tripcolor(points[:, 0], points[:, 1], triangles, values, shading="gouraud",
                             cmap="inferno", vmin=np.nanmin(values), vmax=np.nanmax(values))
    if with_mesh:
        top = points[:, 2].max() - 1e-6 * np.ptp(points[:, 2])
        for size, own in faces.items():
            outlines = points[own[points[own, 2].min(axis=1) >= top][:, OUTLINES[size]], :2]
            axes.add_collection(PolyCollection(outlines, facecolors="none", edgecolors="white",
                                               linewidths=0.2, alpha=0.5))
    return picture


def draw_curves(frame: Frame, name: str, axes: Any) -> Any:
    lines = [(piece, piece.cells_dict["line"]) for piece in frame.pieces]
    picture = LineCollection(np.vstack([piece.points[own, :2] for piece, own in lines]),
                             cmap="inferno", linewidths=3)
    picture.set_array(np.hstack([values_of(piece, name)[own].mean(axis=1) for piece, own in lines]))
    axes.add_collection(picture)
    axes.autoscale()
    return picture


def draw_plane(frame: Frame, name: str, figure: Any, with_mesh: bool) -> None:
    axes = figure.add_subplot(xlabel="x", ylabel="y", aspect="equal")
    if frame.kinds() == {"line"}:
        picture = draw_curves(frame, name, axes)
    else:
        values = np.concatenate([values_of(piece, name) for piece in frame.pieces])
        picture = draw_faces(frame, values, axes, with_mesh)
    axes.margins(0)
    shape = axes.dataLim.height / (axes.dataLim.width or 1)
    figure.set_size_inches(7.5, min(max(1.2 + 5.6 * shape, 2), 7))
    figure.colorbar(picture, label=literal(name))


def draw_fields(frame: Frame, names: list[str], with_mesh: bool) -> dict[str, Any]:
    known = list(frame.pieces[0].point_data)
    for name in names:
        if name not in known:
            raise PlotError(f"There is no field '{name}'. Choose from: {', '.join(known)}.")
    figures = {}
    for name in names or known:
        figure = Figure(layout="constrained")
        if not any(piece.points[:, 1:].any() for piece in frame.pieces):
            draw_line(frame, name, figure)
        else:
            draw_plane(frame, name, figure, with_mesh)
        figure.axes[0].set_title(f"t = {frame.time:.6g}")
        figures["field-" + re.sub(r"[^\w()-]+", "_", name)] = figure
    return figures


def draw(directory: Path, time: Optional[float], names: list[str],
         with_mesh: bool) -> dict[str, Any]:
    figures = {}
    if (directory / "fit.csv").exists():
        figures["fit"] = draw_fit(read_columns(directory / "fit.csv"))
    if not (directory / "steps.csv").exists():
        if figures:
            return figures
        raise PlotError(f"{directory} holds no steps.csv. Name the output directory of a run.")
    monitors = read_columns(directory / "monitors.csv")
    if times := monitors.pop("time"):
        if monitors:
            figures["monitors"] = draw_histories(times, monitors, "linear")
    steps = read_columns(directory / "steps.csv")
    if steps["time"]:
        shown = ["step", "dofs"] if len(set(steps["dofs"])) > 1 else ["step"]
        figures["steps"] = draw_histories(steps["time"], {key: steps[key] for key in shown}, "log")
    if names or (directory / "solution.pvd").exists():
        figures |= draw_fields(read_frame(directory, time), names, with_mesh)
    return figures


def main() -> int:
    parser = argparse.ArgumentParser(prog="stepwell-plot", description=__doc__)
    parser.add_argument("directory", type=Path, help="the output directory of a run or a fit")
    parser.add_argument("--time", type=float, help="draw the frame nearest to it, not the last")
    parser.add_argument("--field", action="append", default=[], help="draw only this field")
    parser.add_argument("--mesh", action="store_true", help="draw the cells of the frame too")
    parser.add_argument("--output", type=Path, help="put the pictures here, not with the results")
    args = parser.parse_args()
    target = args.output or args.directory
    try:
        figures = draw(args.directory, args.time, args.field, args.mesh)
        target.mkdir(parents=True, exist_ok=True)
        for stem, figure in figures.items():
            figure.savefig(target / f"{stem}.png", dpi=110)
            print(target / f"{stem}.png")
    except (PlotError, OSError, ValueError, ElementTree.ParseError, meshio.ReadError) as error:
        print(f"stepwell-plot: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
