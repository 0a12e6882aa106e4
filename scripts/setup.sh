# Sourced by the other scripts: finds or installs QGIS, then the virtual environment.
set -euo pipefail
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
VENV=${BASINWISE_VENV:-$ROOT/.venv}
cd "$ROOT"

# Installs those of the Debian packages that are missing. Fails where there is no apt.
apt_install() {
  command -v apt-get >/dev/null || return 1
  local package missing=() sudo=()
  for package in "$@"; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" = 0 ] || sudo=(sudo)
  echo "Installing with apt: ${missing[*]}"
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Sets PYTHON to the interpreter that QGIS uses, which need not be the first on the PATH.
need_qgis() {
  if [ -z "${QGIS_PYTHON:-}" ]; then
    apt_install qgis python3-qgis qgis-providers python3-{numpy,scipy,pandas,shapely,gdal,matplotlib,venv} \
      libopenblas0-pthread fonts-dejavu-core || true
  fi
  for PYTHON in "${QGIS_PYTHON:-}" /usr/bin/python3 /Applications/QGIS*.app/Contents/MacOS/{bin/python3,python} python3; do
    if [ -n "$PYTHON" ] && "$PYTHON" -c 'import qgis.core' 2>/dev/null; then return; fi
  done
  echo "QGIS 3.22 or later was not found. Get it from https://qgis.org/download/," >&2
  echo "or set QGIS_PYTHON to the Python that comes with it." >&2
  exit 1
}

# Makes a virtual environment that sees the packages of QGIS, with the tools for development.
need_venv() {
  need_qgis
  if cmp -s requirements-dev.txt "$VENV/requirements.txt" && "$VENV/bin/python" -c '' 2>/dev/null; then return; fi
  echo "Installing into $VENV: $(grep -v '^#' requirements-dev.txt | xargs)"
  "$PYTHON" -m venv --clear --system-site-packages "$VENV"
  # GDAL and pandas were built against the system's numpy, so pip must not replace it.
  "$PYTHON" -c 'import numpy, scipy; print(f"numpy=={numpy.__version__}\nscipy=={scipy.__version__}")' >"$VENV/pins.txt"
  "$VENV/bin/python" -m pip install -q --disable-pip-version-check -r requirements-dev.txt -c "$VENV/pins.txt"
  cp requirements-dev.txt "$VENV/requirements.txt"
}
