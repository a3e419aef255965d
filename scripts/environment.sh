# Sourced by the other scripts. `prepare EXTRAS` installs this checkout into a virtual environment
# and puts that on the PATH. FASTNAOMI_VENV names the folder; PYTHON names the interpreter.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${FASTNAOMI_VENV:-$root/.venv}

make_environment() {
  [ -x "$venv/bin/python" ] || "${PYTHON:-python3}" -m venv "$venv"
  export PATH="$venv/bin:$PATH"
}

# The build folder is kept, so only the first run compiles everything. FASTNAOMI_WHEEL names a
# built wheel to install instead.
prepare() {
  make_environment
  if [ -n "${FASTNAOMI_WHEEL:-}" ]; then
    python -m pip install --quiet "$FASTNAOMI_WHEEL${1:+[$1]}"
    return
  fi
  echo "Installing fastnaomi into $venv. The first build takes a few minutes." >&2
  install_build_tools
  pip_with_progress install --no-build-isolation -C "build-dir=$venv/build" "$root${1:+[$1]}"
}

# Runs pip, and prints a line for each file that it compiles. All its output follows a failure.
pip_with_progress() {
  local log=$venv/pip.log line
  NINJA_STATUS='[%f/%t] ' python -m pip "$@" --verbose 2>&1 | tee "$log" | while read -r line; do
    if [[ $line =~ ^\[([0-9]+)/([0-9]+)\]\ (Building|Linking|Differentiating) ]]; then
      echo "Compiled step ${BASH_REMATCH[1]} of ${BASH_REMATCH[2]}." >&2
    fi
  done || { cat "$log" >&2; return 1; }
}

# Prints one of the lists of requirements in pyproject.toml, given the keys that lead to it.
requirements() {
  python - "$root/pyproject.toml" "$@" <<'PYTHON'
import sys, tomllib
with open(sys.argv[1], "rb") as stream:
    found = tomllib.load(stream)
for key in sys.argv[2:]:
    found = found[key]
print(*found, sep="\n")
PYTHON
}

install_build_tools() {
  requirements build-system requires >"$venv/build-requirements.txt"
  python -m pip install --quiet --upgrade "pip>=23.1" cmake ninja -r "$venv/build-requirements.txt"
}
