#!/usr/bin/env bash
# Install the package from a wheel and from a git URL, and use it away from the checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
uv="$root/.venv/bin/uv"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset SHARKBOOK_CACHE PYTHONDONTWRITEBYTECODE

"$uv" build -q --wheel -o dist "$root"
for source in dist/*.whl "git+file://$root"; do
    rm -rf env sandbar
    "$uv" venv -q -p "$root/.venv/bin/python" env
    "$uv" pip install -q -p env -c "$root/constraints.txt" "$source"
    env/bin/python -c "from importlib.util import find_spec; assert not find_spec('sphinx')"
    env/bin/sharkbook example sandbar
    env/bin/sharkbook explain lcs-2006 7 Sandbar K --code > cell.py
    echo "Installed from $source: the example and the documents' data are there"
done

# Both installs hold the same code, so only the last one runs the slow commands.
env/bin/sharkbook fit sandbar/stock.toml --retro 0 > /dev/null
test -s sandbar/results/report.html
env/bin/python cell.py | grep -q '^36'
env/bin/sharkbook reproduce small-coastal --out out 2> progress || { cat progress; exit 1; }
grep -q ',derived,agrees,' out/ledger.csv
echo "Installed from git: fit, explain and reproduce work"
