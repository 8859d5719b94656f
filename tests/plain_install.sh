#!/usr/bin/env bash
# Run the main commands from a wheel that is installed with no extras, with only its environment on
# PATH. A development package or a system program then cannot hide a missing dependency.
set -euo pipefail
python=$1
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$python" -m hatchling build -t wheel -d "$scratch" 2>/dev/null
"$python" -m venv "$scratch/env"
"$scratch/env/bin/pip" install -q -c constraints.txt "$scratch"/*.whl
cd "$scratch"

bundlesim() {
    timeout 300 env -i HOME="$scratch" PATH="$scratch/env/bin" bundlesim "$@" 2> errors ||
        { cat errors >&2; echo "bundlesim $* failed or did not finish." >&2; return 1; }
    if grep -E "Traceback|^warning" errors >&2; then return 1; fi
}

bundlesim config chapter3 > grid.yaml
bundlesim run chapter3 --config grid.yaml --jobs 2
bundlesim report --jobs 2
bundlesim check
# The dissertation's grid is too small to start workers, so a larger one follows.
bundlesim run chapter3 --config grid.yaml --set "salvage_value=[0, 5, 10, 15, 20]" --jobs 2 --out large
grep -q '"jobs": 2' large/manifest.json
