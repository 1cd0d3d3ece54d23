package client_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/sense-operator/sense/client"
)

const tupleJSON = `{"kind":"Tuple","loop":"default/lab","run":"k3x9q2","seq":17,"time":"2026-12-20T10:00:00.2Z",` +
	`"earliest":"2026-12-20T10:00:00.1939Z","latest":"2026-12-20T10:00:00.2063Z","cgSeconds":0.0124,"ceSeconds":null,` +
	`"roundTripSeconds":0.0093,"withinLimit":true,"segments":1,"later":[1],` +
	`"values":{"kitchen":{"value":21.4,"rain":null},"hall":null},"notes":{"hall":{"source":"Missing","reason":"Unreachable"}}}`

func TestParseTuple(t *testing.T) {
	line, err := client.Parse([]byte(tupleJSON))
	if err != nil {
		t.Fatal(err)
	}
	tuple := line.Tuple
	hall, listed := tuple.Values["hall"]
	for what, ok := range map[string]bool{
		"identity":       line.Loop == "default/lab" && line.Run == "k3x9q2" && line.Seq == 17,
		"bounds":         *tuple.CgSeconds == 0.0124 && tuple.Latest.Sub(*tuple.Earliest) == 12400*time.Microsecond,
		"null bound":     tuple.CeSeconds == nil,
		"value":          *tuple.Values["kitchen"]["value"] == 21.4,
		"null channel":   len(tuple.Values["kitchen"]) == 2 && tuple.Values["kitchen"]["rain"] == nil,
		"missing member": listed && hall == nil && tuple.Notes["hall"].Source == client.SourceMissing,
	} {
		if !ok {
			t.Errorf("wrong %s in %+v", what, tuple)
		}
	}
}

func TestParseOtherKinds(t *testing.T) {
	for data, check := range map[string]func(client.Line) bool{
		`{"kind":"Gap","seq":9,"firstSeq":4}`:                func(l client.Line) bool { return l.Gap.FirstSeq == 4 },
		`{"kind":"Filtered","seq":9,"member":"hall"}`:        func(l client.Line) bool { return l.Filtered.Member == "hall" },
		`{"kind":"Dropped","seq":9,"cgSeconds":2}`:           func(l client.Line) bool { return *l.Dropped.CgSeconds == 2 },
		`{"kind":"Later","seq":9,"time":5,"values":["new"]}`: func(l client.Line) bool { return l.Kind == "Later" && l.Tuple == nil },
	} {
		if line, err := client.Parse([]byte(data)); err != nil || line.Seq != 9 || !check(line) {
			t.Errorf("%s gave %+v, %v", data, line, err)
		}
	}
	for _, data := range []string{"", "null", "{}", "<html>", `{"kind":"Tuple","values":3}`} {
		if _, err := client.Parse([]byte(data)); err == nil {
			t.Errorf("%q was accepted", data)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(tupleJSON))
	f.Add([]byte(`{"kind":"Gap","seq":9,"firstSeq":4}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		line, err := client.Parse(data)
		if err == nil && (!bytes.Equal(line.JSON, data) || (line.Tuple != nil) != (line.Kind == client.KindTuple)) {
			t.Errorf("got %+v", line)
		}
	})
}
