# Part of cluster.sh: etcd and the control plane. Time-outs keep their defaults,
# so that a fault takes as long to notice here as on a real cluster.

start_component() { start "$1" nsenter --net="$(netns_file control)" "$@"; }

start_api() {
	running kube-apiserver || start_component kube-apiserver \
		--etcd-servers=http://127.0.0.1:2379 \
		--advertise-address="$control_ip" \
		--service-cluster-ip-range="$service_range" \
		--tls-cert-file="$pki/kube-apiserver.crt" \
		--tls-private-key-file="$pki/kube-apiserver.key" \
		--client-ca-file="$pki/ca.crt" \
		--authorization-mode=Node,RBAC \
		--enable-admission-plugins=NodeRestriction,PodSecurity \
		--allow-privileged \
		--service-account-issuer=https://kubernetes.default.svc \
		--service-account-key-file="$pki/service-accounts.key" \
		--service-account-signing-key-file="$pki/service-accounts.key" \
		--kubelet-certificate-authority="$pki/ca.crt" \
		--kubelet-client-certificate="$pki/admin.crt" \
		--kubelet-client-key="$pki/admin.key" \
		--kubelet-preferred-address-types=InternalIP
	wait_for 180 "the API server" kubectl get --raw /readyz --request-timeout 10s
}

start_control_plane() {
	start forward forward "$(netns_file control)" "$control_ip:6443"
	wait_for 30 "the API server's port" grep -q ^127 "$state/logs/forward.log"
	kubeconfig admin "$(head -n 1 "$state/logs/forward.log")" >"$state/kubeconfig"

	start_component etcd --data-dir="$state/etcd" --unsafe-no-fsync --log-level=warn \
		--listen-client-urls=http://127.0.0.1:2379 --advertise-client-urls=http://127.0.0.1:2379
	start_api
	# With no lease to lose, these two outlast a stopped API server.
	start_component kube-controller-manager --kubeconfig="$pki/kube-controller-manager.kubeconfig" \
		--leader-elect=false --secure-port=0 --use-service-account-credentials --flex-volume-plugin-dir="$state/flex-volumes" \
		--root-ca-file="$pki/ca.crt" --service-account-private-key-file="$pki/service-accounts.key"
	start_component kube-scheduler --kubeconfig="$pki/kube-scheduler.kubeconfig" \
		--leader-elect=false --secure-port=0
}
