#!/usr/bin/env bash
# Installs the two wheels of dist into a new Debian root that has only Python, and runs the examples
# of the Python page and the demos there. It needs to be root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
# shellcheck disable=SC2016 # apt fills it in.
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' | head -n 1)
debootstrap --variant=minbase --include=python3-venv bookworm "$root" "$mirror" >/dev/null
chmod 755 "$root"

.venv/bin/pip download --quiet --dest "$root/wheels" dist/*.whl matplotlib pandas scikit-learn
# shellcheck disable=SC2016 # These are the page's own backquotes.
sed -n '/^```python$/,/^```$/{/^```/!p}' docs/python.md >"$root/examples.py"
# shellcheck disable=SC2016 # The inner shell expands it.
env -i PATH=/venv/bin:/usr/sbin:/usr/bin HOME=/root chroot "$root" bash -euc '
  python3 -m venv /venv
  pip install --quiet --no-index /wheels/*.whl
  python -W error examples.py
  for name in mri ct deblur regression spectrum; do lacuna demo "$name" --quiet; done'
echo "The wheels work in a minimal Debian."
