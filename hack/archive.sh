#!/usr/bin/env bash
# Packs the command-line programs in bin/OS-ARCH: hack/archive.sh OS-ARCH. Use `make dist`.
set -euo pipefail
cd "$(dirname "$0")/.."
name=sense-$1

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p "$stage/$name" dist
cp "bin/$1/sense" "bin/$1/kubectl-sense" "$stage/$name/"
cp -R config/samples "$stage/$name/"
# kubectl completes a plugin's arguments by running the program of this name.
ln -s kubectl-sense "$stage/$name/kubectl_complete-sense"
owner=(--owner=0 --group=0)
[[ $(tar --version) != *bsdtar* ]] || owner=(--uid 0 --gid 0)
tar -C "$stage" "${owner[@]}" --numeric-owner -czf "dist/$name.tar.gz" "$name"
