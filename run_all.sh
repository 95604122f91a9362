#!/usr/bin/env bash
# ./run_all.sh [FLAGS]        every experiment, and a report (flags: ./run_all.sh --help)
# ./run_all.sh quick [FLAGS]  the small version
# ./run_all.sh test [FLAGS]   the tests, with pytest's flags
#
# The first call creates .venv and installs the project. PYTHON names the interpreter to use.
set -euo pipefail

root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")" && pwd)
venv="$root/.venv"
python="$venv/bin/python"

find_python() {
    for candidate in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
        [[ -z ${PYTHON:-} ]] || break
    done
    echo "error: found no Python 3.11 or later. Name one with PYTHON=..." >&2
    return 2
}

# Written last, so that an install that was cut short, outdated or moved is done again.
# Only the tests need the extra `test`.
extras=
[[ ${1:-} != test ]] || extras="[test]"
stamp="$root $(cat "$root"/setup.{cfg,py} "$root"/workflows/parallel/*.pth | cksum) $extras"
if [[ ! -x $python || $(cat "$venv/installed" 2>/dev/null) != "$stamp"* ]]; then
    echo "Installing into $venv" >&2
    if ! "$python" -m pip --version >/dev/null 2>&1; then
        base=$(find_python)
        "$base" -m venv "$venv"
    fi
    (cd "$root" && "$python" -m pip install --quiet --prefer-binary --editable ".$extras" >&2)
    echo "$stamp" >"$venv/installed"
fi

if [[ ${1:-} == test ]]; then
    cd "$root"
    exec "$python" -m pytest --dist worksteal --numprocesses auto --maxprocesses 4 "${@:2}"
elif [[ ${1:-} == quick ]]; then
    set -- --quick "${@:2}"
fi
export DMKP_RESULTS=${DMKP_RESULTS:-$root/results}
exec "$python" -P -c 'import sys; from workflows.cli import main; sys.exit(main())' reproduce "$@"
