//go:build linux

package main

import (
	"context"
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"syscall"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"

	"github.com/sense-operator/sense/internal/identity"
	"github.com/sense-operator/sense/internal/pki"
)

func connectMQTT(conn net.Conn, id string, receive func([]byte)) *paho.Client {
	client := paho.NewClient(paho.ClientConfig{
		Conn: packets.NewThreadSafeConn(conn),
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){func(p paho.PublishReceived) (bool, error) {
			receive(p.Packet.Payload)
			return true, nil
		}},
	})
	must(client.Connect(context.Background(), &paho.Connect{ClientID: id, CleanStart: true}))
	return client
}

// startBroker runs mosquitto with mutual TLS on loopback.
func startBroker(program, dir string) (broker *exec.Cmd, address string) {
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	check(free.Close())
	key := must(pki.NewKey())
	certificate := must(authority.Sign(pki.Subject{Name: joinerName}, key.Public(), time.Now(), time.Hour))
	config := fmt.Sprintf("user %s\nlistener %d 127.0.0.1\nallow_anonymous true\nmax_queued_messages 0\nlog_dest none\n"+
		"require_certificate true\ncafile %[3]s/ca\ncertfile %[3]s/crt\nkeyfile %[3]s/key\n",
		must(user.Current()).Username, free.Addr().(*net.TCPAddr).Port, dir)
	for name, content := range map[string][]byte{
		"ca": authority.CertificatePEM(), "key": must(pki.MarshalKey(key)), "config": []byte(config),
		"crt": pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw}),
	} {
		check(os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	broker = exec.Command(program, "-c", filepath.Join(dir, "config"))
	broker.Stderr, broker.SysProcAttr = os.Stderr, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	check(broker.Start())
	return broker, free.Addr().String()
}

// runThroughBroker runs a central join as a subscriber.
func runThroughBroker(program string, s senders) (tuples []joined, joinerCPU, brokerCPU time.Duration) {
	dir := must(os.MkdirTemp("", "sense-bench"))
	defer os.RemoveAll(dir)
	broker, address := startBroker(program, dir)
	defer func() { check(broker.Process.Signal(syscall.SIGTERM)); check(broker.Wait()) }()
	time.Sleep(time.Second)

	j, h := &joiner{senders: s}, startHelper()
	defer h.stop()
	conn := must(tls.Dial("tcp", address, must(authority.Credentials(identity.Agent("subscriber"))).ClientConfig(joinerName)))
	defer conn.Close()
	must(connectMQTT(conn, "joiner", j.take).Subscribe(context.Background(), &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{{Topic: "sensors/+"}}}))
	s.Address, s.ThroughBroker = address, true
	h.do(order{StartSenders: &s})
	tuples, used := j.watch(cpu, func() time.Duration { return cpuOf(broker.Process.Pid) })
	return tuples, used[0], used[1]
}
