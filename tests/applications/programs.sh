#!/usr/bin/env bash
# Runs each example program, and compares what it prints with what is known of its problem.
# Usage: programs.sh BINARY_DIR SOURCE_DIR
set -euo pipefail
bin=$1
source=$2

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

run() {
  echo "== $*"
  "$bin/$1" "${@:2}" | tee "$1.out" >out
}

# expect LABEL CONDITION: the number after the label, as x, must meet the condition of awk.
expect() {
  local number
  number=$(sed -nE "s/.*$1[: =]+(-?[0-9][0-9.e+-]*).*/\1/p" out | tail -n 1)
  if [[ -z $number ]] ||
    ! awk -v x="$number" "function abs(a) { return a < 0 ? -a : a } BEGIN { exit !($2) }"; then
    echo "FAILED: '$1' does not meet $2"
    cat out
    exit 1
  fi
}

# The source alone gives at most 100 t, and the maximum principle keeps the plate above zero.
run heat
expect "is at" 'x > 0 && x < 600'

# The program and the file state one problem.
run stepwell run "$source/prm/schaefer_turek.prm" --set Time/end=0.01 --set Output/format=none
drag=$(sed -nE 's/.*drag[: =]+([0-9][0-9.e+-]*).*/\1/p' out)
run cylinder 0.01
expect drag "x > 0.1 && abs(x / $drag - 1) < 1e-5"

# It is the beam of Turek and Hron but for the shape of the clamp. About 8 J/m change their form.
run beam 0.6
expect "lowest tip" 'abs(x / -0.128767 - 1) < 0.03'
expect "energy drift" 'x < 0.01'

# A half is excited at first. The fronts are at the finest level, and the rest is not.
run spiral 0.2
expect "excited share" 'x > 0.48 && x < 0.56'
expect cells 'x > 1024 && x < 128 * 128 / 3'

run fit
expect runs 'x < 10'
expect k0 'abs(x / 15 - 1) < 1e-6'
expect k1 'abs(x / 0.0125 - 1) < 1e-6'

# The inclusion lies at (0.35, 0.25), and the first misfit is 1.65.
run inclusion 12 8
expect "last misfit" 'x < 0.1'
expect "centre x" 'abs(x - 0.35) < 0.1'
expect "centre y" 'abs(x - 0.25) < 0.1'

run material_law
expect flux 'abs(x / (2 * exp(1)) - 1) < 1e-5'
run mesh_data
expect "mean temperature" 'abs(x - 2) < 1e-6'
run hand_jacobian
expect difference 'abs(x) < 1e-8'
run own_solvers
expect difference 'x < 1e-4'
grep -q "With u = 1 at the start: .*Dirichlet" out
run own_matrices
expect middle 'abs(x / exp(-0.1 * atan2(0, -1)^2) - 1) < 2e-4'
expect faults 'x == 0'
run own_scheme
expect faults 'x == 0'
expect error 'x < 1e-5'
run sweep "$source/prm/nafems_t3.prm" "Sweep/conductivities=70, 35"
expect "k = 35" 'abs(x - 36.603) < 0.01'
run with_deal_ii
expect mean 'abs(x - 4 / 3 + 1 / log(4)) < 1e-6'

for program in "$source"/applications/*.cc "$source"/applications/examples/*.cc; do
  [[ -e $(basename "$program" .cc).out ]] || { echo "FAILED: $program is not run here" && exit 1; }
done
(($(wc -l <"$source/applications/heat.cc") <= 30))
