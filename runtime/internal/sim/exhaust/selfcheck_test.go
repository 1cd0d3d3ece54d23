package exhaust

import (
	"errors"
	"maps"
	"slices"
	"testing"

	"github.com/sense-operator/sense/internal/testkit/oracle"
)

func TestHiddenStalenessIsFound(t *testing.T) {
	lying := instant
	lying.warmUp, lying.hidden = 0, 2*staleness
	err := newSearch(&lying, bounds{}).run()
	if violation := new(oracle.Violation); !errors.As(err, &violation) || violation.Rule != oracle.Spread {
		t.Fatalf("got %v, want a C_g under the true spread", err)
	}
}

func TestASearchThatIsCutShortFails(t *testing.T) {
	complete := newSearch(&timed, bounds{})
	if err := complete.run(); err != nil {
		t.Fatal(err)
	}
	few, early := newSearch(&timed, bounds{}), newSearch(&timed, bounds{})
	few.maxWorlds, early.horizon = complete.worlds-1, complete.longest-1
	if err := few.run(); !errors.Is(err, errTooMany) {
		t.Errorf("with room for one world less, got %v", err)
	}
	if err := early.run(); !errors.Is(err, errEndless) {
		t.Errorf("with a nanosecond less, got %v", err)
	}
}

func TestTheReductionsLoseNoTuple(t *testing.T) {
	sizes := []bounds{{overtaking: true}, {faults: 1}}
	if testing.Short() {
		sizes = sizes[:1]
	}
	for _, b := range sizes {
		reduced, plain := newSearch(&timed, b), newSearch(&timed, b)
		plain.unreduced = true
		if err := errors.Join(reduced.run(), plain.run()); err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(slices.Sorted(maps.Keys(reduced.lines)), slices.Sorted(maps.Keys(plain.lines))) || plain.worlds <= reduced.worlds {
			t.Errorf("%s: %d tuples in %d worlds, and unreduced %d in %d", b, len(reduced.lines), reduced.worlds, len(plain.lines), plain.worlds)
		}
	}
}

func TestFingerprintsTellValuesApart(t *testing.T) {
	type node struct {
		number int
		next   *node
		list   []node
		byName map[string]any
	}
	variants := []func(*node){
		func(*node) {},
		func(n *node) { n.next = n },
		func(n *node) { n.next = &n.list[0] },
		func(n *node) { n.next = &n.list[1] },
		func(n *node) { n.next = &node{} },
		func(n *node) { n.list[1].number = 1 },
		func(n *node) { n.byName["a"] = uint(0) },
		func(n *node) { n.byName["a"], n.byName["b"] = n.byName["b"], n.byName["a"] },
	}
	var f fingerprinter
	met := map[digest]int{}
	for i, vary := range variants {
		build := func() *node {
			n := &node{list: make([]node, 2), byName: map[string]any{"a": 0, "b": 1, "c": "", "d": []byte{1}}}
			vary(n)
			return n
		}
		key := f.of(build())
		if key != f.of(build()) {
			t.Errorf("variant %d differs from itself", i)
		}
		if other, alike := met[key]; alike {
			t.Errorf("variants %d and %d are alike", other, i)
		}
		met[key] = i
	}
}
