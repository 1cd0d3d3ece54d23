#!/usr/bin/env bash
# Prints a folder with the source of a release: hack/release-source.sh COMMIT.
# It lies in the user's cache, so what is built there is built once.
# RELEASE_SOURCE names a folder to use instead.
set -euo pipefail
cd "$(dirname "$0")/.."

if [[ ${RELEASE_SOURCE:-} ]]; then
	[[ -f $RELEASE_SOURCE/config/default/kustomization.yaml ]] || {
		echo "RELEASE_SOURCE is $RELEASE_SOURCE, which does not hold SENSE's source." >&2
		exit 1
	}
	realpath "$RELEASE_SOURCE"
	exit
fi

commit=$(git rev-parse --quiet --verify "$1^{commit}" 2>/dev/null) || {
	echo "This copy lacks the release's commit, $1. Fetch it (git fetch --unshallow)," >&2
	echo "or set RELEASE_SOURCE to a folder that holds the release's source." >&2
	exit 1
}
dir=${XDG_CACHE_HOME:-$HOME/.cache}/sense/release-$commit
if [[ ! -d $dir ]]; then
	mkdir -p "$dir.$$"
	trap 'rm -rf "$dir.$$"' EXIT
	git archive "$commit" | tar -x -C "$dir.$$"
	mv -T "$dir.$$" "$dir"
fi
echo "$dir"
