# Sourced by the other scripts: makes .venv and puts it on the path. It takes the name of an extra, and then options
# for pip. For no extra give "", since a file sourced without arguments sees those of its caller.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
extra=${1:-}
unset PYTHONDONTWRITEBYTECODE  # without bytecode, every Ray worker starts several times slower
export RAY_USAGE_STATS_ENABLED=0

if [[ ! -x $root/.venv/bin/pip ]]; then
    for python in ${PYTHON:-python3 python3.13 python3.12 python3.11 python} ""; do
        [[ -n $python ]] || { echo "islands needs Python 3.11 or later; name one in PYTHON" >&2; exit 1; }
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    "$python" -m venv "$root/.venv"
fi
export PATH=$root/.venv/bin:$PATH

installed=$root/.venv/installed-${extra:-base}
if [[ ! $installed -nt $root/pyproject.toml || ! $installed -nt $root/constraints.txt ]]; then
    echo "Installing islands${extra:+[$extra]} in .venv" >&2
    pip install --quiet "${@:2}" --constraint "$root/constraints.txt" --editable "$root${extra:+[$extra]}" >&2
    touch "$installed"
fi

run_module() {
    PYTHONPATH=$root${PYTHONPATH:+:$PYTHONPATH} exec python -m "$@"
}
