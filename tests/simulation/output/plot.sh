#!/usr/bin/env bash
# Draws a 1D, a 2D and a 3D run, which reads their frames back with meshio.
# Usage: plot.sh STEPWELL SOURCE_DIR
set -euo pipefail
plot=$2/applications/stepwell_plot.py
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"$1" run "$2/prm/nafems_t3.prm" --quiet --output rod
"$1" run "$2/prm/patch.prm" --quiet --output plate --set "Mesh/cell shape=simplex"
"$1" fit "$2/prm/quench.prm" --quiet --output fit --data "$2/prm/quench.csv" --parameters h
"$1" run "$2/prm/laser_flange.prm" --quiet --output flange --set Time/end=0.02
"$plot" flange --mesh
"$plot" fit
"$plot" rod
"$plot" plate --mesh --time 0.005
for picture in rod/{monitors,steps,field-T}.png plate/field-u.png flange/field-T.png fit/fit.png; do
  [[ $(head -c 4 "$picture" | tail -c 3) == PNG ]]
done
if "$plot" plate --field w 2>message; then exit 1; fi
grep -q "Choose from: u" message

# The frame holds the exact solution, to the precision of the file.
/usr/bin/python3 - <<'PYTHON'
import glob, meshio
frame = meshio.read(sorted(glob.glob("plate/*.vtu"))[-1])
x, y = frame.points[:, 0], frame.points[:, 1]
assert abs(frame.point_data["u"].ravel() - (1.012 + x**2 + 3 * y**2)).max() < 1e-5
PYTHON
