package client_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"

	"github.com/sense-operator/sense/client"
)

// dial reads the CA for each connection, since the manager renews it.
func dial(ctx context.Context, network, address string) (net.Conn, error) {
	ca, err := os.ReadFile("/etc/lab/ca.crt")
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(ca)
	dialer := tls.Dialer{Config: &tls.Config{RootCAs: roots}}
	return dialer.DialContext(ctx, network, address)
}

// A pod that mounts the Secret lab-tuples at /etc/lab prints each tuple's C_g.
func ExampleFollow() {
	token, err := os.ReadFile("/etc/lab/token")
	if err != nil {
		log.Fatal(err)
	}

	reader, err := client.Follow(context.Background(), client.Config{
		URL:        "https://lab-tuples.default.svc",
		Token:      string(token),
		HTTPClient: &http.Client{Transport: &http.Transport{DialTLSContext: dial}},
		Notify:     func(e client.Event) { log.Println(e.Type, e.Err) },
	})
	if err != nil {
		log.Fatal(err)
	}
	defer reader.Close()
	for {
		line, err := reader.Next()
		if err != nil {
			log.Println(err)
			return
		}
		if line.Tuple != nil && line.Tuple.CgSeconds != nil {
			fmt.Println(line.Seq, *line.Tuple.CgSeconds)
		}
	}
}
