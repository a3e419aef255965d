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
  python -m pip install --quiet --no-build-isolation -C "build-dir=$venv/build" "$root${1:+[$1]}"
}

install_build_tools() {
  python - "$root/pyproject.toml" >"$venv/build-requirements.txt" <<'PYTHON'
import sys, tomllib
with open(sys.argv[1], "rb") as stream:
    print(*tomllib.load(stream)["build-system"]["requires"], "cmake", "ninja", sep="\n")
PYTHON
  python -m pip install --quiet --upgrade "pip>=23.1" -r "$venv/build-requirements.txt"
}
