#!/usr/bin/env bash
# Builds the named Kubernetes programs (or etcd) from source, once, and prints
# the folder that holds them. They live in the user's cache, keyed by version,
# so every checkout shares them.
set -euo pipefail
cd "$(dirname "$0")/kubernetes"

version=$(awk '$1 == "k8s.io/kubernetes" { print $2; exit }' go.mod)
dir=${XDG_CACHE_HOME:-$HOME/.cache}/sense/kubernetes-$version
IFS=. read -r major minor _ <<<"${version#v}"
stamp=k8s.io/component-base/version
mkdir -p "$dir"

for program in "$@"; do
	[[ -x $dir/$program ]] && continue
	case $program in
	etcd) package=go.etcd.io/etcd/server/v3 cost="under a minute" ;;
	kube-apiserver) package=k8s.io/kubernetes/cmd/$program cost="about 9 minutes" ;;
	*) package=k8s.io/kubernetes/cmd/$program cost="up to 3 minutes" ;;
	esac
	echo "Building $program into $dir. This happens once and takes $cost on two cores." >&2
	CGO_ENABLED=0 go build -o "$dir/$program.$$" \
		-ldflags "-s -w -X $stamp.gitVersion=$version -X $stamp.gitMajor=$major -X $stamp.gitMinor=$minor" \
		"$package"
	mv "$dir/$program.$$" "$dir/$program"
done
echo "$dir"
