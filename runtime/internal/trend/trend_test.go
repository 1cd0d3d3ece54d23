package trend

import (
	"math/rand/v2"
	"testing"
	"time"
)

func normal(r *rand.Rand, mean, deviation time.Duration) time.Duration {
	return mean + time.Duration(r.NormFloat64()*float64(deviation))
}

func TestLevelIgnoresAnOutlierAndFollowsAJump(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var l Level
	for range 100 {
		l.Observe(normal(r, 10*time.Millisecond, time.Millisecond))
	}
	l.Observe(time.Minute)
	if (l.Mean() - 10*time.Millisecond).Abs() > time.Millisecond {
		t.Errorf("after one outlier the level is %s", l.Mean())
	}
	for range 6 {
		l.Observe(normal(r, time.Second, time.Millisecond))
	}
	if (l.Mean() - time.Second).Abs() > 5*time.Millisecond {
		t.Errorf("after a jump to 1s the level is %s", l.Mean())
	}
}

func TestTailIsRarelyExceeded(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for name, draw := range map[string]func() time.Duration{
		"normal":      func() time.Duration { return normal(r, 0, time.Second) },
		"exponential": func() time.Duration { return time.Duration(r.ExpFloat64() * float64(time.Second)) },
	} {
		var tail Tail
		const draws = 100_000
		exceeded := 0
		for i := range draws {
			value := draw()
			if i > tailWindow && value > tail.Estimate() {
				exceeded++
			}
			tail.Observe(value)
		}
		if exceeded == 0 || exceeded > draws/1000 {
			t.Errorf("%s: exceeded %d times in %d", name, exceeded, draws)
		}
	}
}

func TestOneOutlierDoesNotSetTheTail(t *testing.T) {
	var tail Tail
	tail.Observe(time.Hour)
	for range 2 * TailEvidence {
		tail.Observe(time.Millisecond)
	}
	if tail.Estimate() != time.Millisecond {
		t.Errorf("the estimate is %s", tail.Estimate())
	}
}

func TestCountsStayWithin32Bits(t *testing.T) {
	l, tail := Level{count: manyObservations}, Tail{count: manyObservations - tailWindow}
	for range 3 * tailWindow {
		l.Observe(0)
		tail.Observe(0)
	}
	if l.Count() > manyObservations || tail.Count() > manyObservations || tail.Count() < tailWindow {
		t.Errorf("counts of %d and %d", l.Count(), tail.Count())
	}
}
