# Part of cluster.sh: the nodes. Each has its own network, mounts, host name and
# process ids, so ending its first process ends all that it ran and mounted.

sandbox_image=localhost/pause:1

need_node() {
	[[ " ${nodes[*]} " == *" $1 "* ]] || die "There is no node '$1'. The nodes are ${nodes[*]}."
}

on_node() { nsenter --target "$(pid_of "$1")" --net --mount --uts --pid "${@:2}"; }

node_ctr() { on_node "$1" ctr --namespace k8s.io "${@:2}"; }

configure_node() {
	local node=$1 dir=$state/$1
	mkdir -p "$dir"/{cni,lib,log,run,sysctl}
	cat >"$dir/containerd.toml" <<END
version = 2
disabled_plugins = ["io.containerd.internal.v1.opt"]
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "$sandbox_image"
restrict_oom_score_adj = true
disable_apparmor = true
cni = { bin_dir = "/usr/lib/cni", conf_dir = "$dir/cni" }
END
	cat >"$dir/cni/pods.conflist" <<END
{"cniVersion": "0.4.0", "name": "pods", "plugins": [{
  "type": "bridge", "bridge": "cni0", "isDefaultGateway": true, "hairpinMode": true,
  "ipam": {"type": "host-local", "subnet": "$(node_pod_range "$node")"}
}]}
END
	cat >"$dir/kubelet.yaml" <<END
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
authentication: {x509: {clientCAFile: "$pki/ca.crt"}}
tlsCertFile: "$pki/$node.crt"
tlsPrivateKeyFile: "$pki/$node.key"
volumePluginDir: /var/lib/kubelet/volume-plugins
resolvConf: ""
# The host's cgroups, swap and disk are not this kubelet's to manage.
cgroupsPerQOS: false
enforceNodeAllocatable: []
failCgroupV1: false
failSwapOn: false
oomScoreAdj: 0
evictionHard: {memory.available: 100Mi}
imageGCHighThresholdPercent: 100
END
}

start_node() {
	local node=$1
	configure_node "$node"
	start "$node-unshare" nsenter --net="$(netns_file "$node")" unshare --mount --uts --pid --fork --kill-child \
		"$here/node-init.sh" "$node" "$(node_ip "$node")" "$pod_range" "$state"
	wait_for 30 "$node to boot" test -s "$state/$node/run/init.pid"
	record "$node" "$(<"$state/$node/run/init.pid")"
}

start_nodes() {
	local node
	for node in "${nodes[@]}"; do
		start_node "$node"
	done
	for node in "${nodes[@]}"; do
		wait_for 60 "containerd on $node" node_ctr "$node" version
	done
	load_image "$state/pause.tar"
	for node in "${nodes[@]}"; do
		wait_for 180 "$node to be Ready" kubectl wait --for condition=Ready "node/$node"
	done
	# As on k3s, the first node is labelled as the server and also runs pods.
	kubectl label node "${nodes[0]}" node-role.kubernetes.io/control-plane=true >/dev/null
	wait_for 120 "the controller manager" kubectl get serviceaccount/default configmap/kube-root-ca.crt
}

stop_node() {
	local node=$1 bundle cgroup
	stop "$node"
	stop "$node-unshare"
	# Containers that end this way leave their cgroups, which are named by id.
	for bundle in "$state/$node"/run/containerd/io.containerd.runtime.v2.task/k8s.io/*/; do
		[[ -d $bundle ]] || continue
		for cgroup in /sys/fs/cgroup/{,*/}k8s.io/"$(basename "$bundle")"; do
			[[ ! -d $cgroup ]] || wait_for 30 "$cgroup to empty" rmdir "$cgroup"
		done
	done
}

load_image() {
	local node
	[[ -f $1 ]] || die "There is no image at $1. Build it with: make image"
	for node in "${nodes[@]}"; do
		node_ctr "$node" images import - <"$1" >/dev/null
	done
}

# signal_pod NODE POD SIGNAL
signal_pod() {
	local node=$1 pod=$2 signal=$3 containers live
	containers=$(node_ctr "$node" containers list -q \
		"labels.\"io.kubernetes.pod.name\"==\"$pod\",labels.\"io.cri-containerd.kind\"==container")
	live=$(node_ctr "$node" tasks list -q | grep -Fx -e "$containers") || die "Pod $pod has no running container on $node."
	for container in $live; do
		node_ctr "$node" tasks kill --signal "SIG${signal#SIG}" "$container"
	done
}
