# What the checks share: the project's root, a scratch folder, and finding a Python.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# The path of that version's interpreter: on the PATH, or installed beside the default one.
python_of() {
    local versions candidate
    versions=$(dirname "$(python3 -c 'import sys; print(sys.base_prefix)')")
    for candidate in "python$1" {"$versions","${PYENV_ROOT:-$HOME/.pyenv}/versions"}/"$1"*/bin/python; do
        "$candidate" -c 'import sys; print(sys.executable)' 2>/dev/null && return
    done
    echo "Python $1 is needed, and was not found." >&2
    return 1
}
