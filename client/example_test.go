package client_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log"
	"net/http"
	"os"

	"github.com/sense-operator/sense/client"
)

// A pod that mounts the Secret lab-tuples at /etc/lab prints each tuple's C_g.
func ExampleFollow() {
	token, err := os.ReadFile("/etc/lab/token")
	if err != nil {
		log.Fatal(err)
	}
	ca, err := os.ReadFile("/etc/lab/ca.crt")
	if err != nil {
		log.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(ca)

	reader, err := client.Follow(context.Background(), client.Config{
		URL:        "https://lab-tuples.default.svc:7703",
		Token:      string(token),
		HTTPClient: &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}},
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
