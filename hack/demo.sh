#!/usr/bin/env bash
# Runs a sample on the local cluster: hack/demo.sh IMAGE_FILE. Use `make demo`.
set -euo pipefail
cd "$(dirname "$0")/.."

show() {
	printf '\n$ %s\n' "$*"
	"$@"
}

hack/cluster/cluster.sh up
hack/cluster/cluster.sh install "$1"
exports=$(hack/cluster/cluster.sh env)
eval "$exports"

show kubectl apply -f config/samples/wrong-clocks.yaml
show kubectl wait --for condition=Ready --timeout 2m sensingloop/lab
show kubectl get sensornodes
show kubectl get sensingloops
show kubectl sense tail lab --count 10

cat <<'END'

The cluster is still running. To use it, as root in this folder:

  eval "$(hack/cluster/cluster.sh env)"
  kubectl describe sensingloop lab
  kubectl sense tail lab

To remove it:

  make demo-down
END
