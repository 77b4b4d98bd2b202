#!/usr/bin/env bash
# Builds the image with Buildah, with no daemon and no registry, and has it serve one recovery to
# the command line outside it. Run it as root on Debian 12.
#
#   deploy/build-image.sh [FLAG...]    the flags go to `buildah bud`
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

export STORAGE_DRIVER=${STORAGE_DRIVER:-vfs} BUILDAH_ISOLATION=${BUILDAH_ISOLATION:-chroot}
BASE=localhost/lacuna-base
IMAGE=localhost/lacuna
scratch=$(mktemp -d)
container=

clean_up() {
  [[ ! -s $scratch/pid ]] || kill "$(<"$scratch/pid")" 2>/dev/null || true
  wait
  [[ -z $container ]] || buildah rm "$container" >/dev/null
  rm -rf "$scratch"
}
trap clean_up EXIT

# A Debian root, from the sources that this machine's apt uses.
make_base() {
  local file sources=()
  for file in /etc/apt/sources.list /etc/apt/sources.list.d/debian.sources; do
    [[ ! -s $file ]] || sources+=("$file")
  done
  mmdebstrap --variant=minbase --aptopt='APT::Install-Recommends false' \
    --aptopt="$(apt-config dump Acquire::Check-Valid-Until Acquire::http::Proxy)" \
    bookworm "$scratch/root.tar" "${sources[@]}"
  container=$(buildah from scratch)
  buildah add --quiet "$container" "$scratch/root.tar" /
  buildah commit --quiet --rm "$container" "$BASE"
  container=
}

try_image() {
  local address
  container=$(buildah from --pull-never "$IMAGE")
  # The container shares this machine's network and process numbers, so it keeps to loopback.
  exec 3< <(buildah run --pid host --env LACUNAD_LISTEN=127.0.0.1:0 \
    --env LACUNAD_METRICS_LISTEN=127.0.0.1:0 "$container" -- sh -c 'echo $$; exec lacunad')
  read -r -t 60 -u 3 && echo "$REPLY" >"$scratch/pid"
  read -r -t 60 -u 3 _ _ _ address
  buildah run --env "LACUNAD_LISTEN=$address" "$container" -- lacuna health --local
  build/bin/lacuna demo --server "$address" --output "$scratch"
  echo "$IMAGE served a recovery, as user $(stat -c %u "/proc/$(<"$scratch/pid")")."
}

./dev setup buildah mmdebstrap
./dev build lacuna
buildah inspect --type image "$BASE" &>/dev/null || make_base
# Docker's format, because OCI's has no health check.
buildah bud --pull-never --format docker --build-arg "BASE_IMAGE=$BASE" --tag "$IMAGE" "$@" .
try_image
