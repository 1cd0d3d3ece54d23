// Package trend follows noisy durations, for tuning and for time-outs. What it
// estimates steers the system, and no bound depends on it.
package trend

import "time"

const (
	// Memory is about how many observations the mean rests on.
	Memory = 32
	// learning is how many observations are taken as they come, before the
	// deviation is known well enough to call one an outlier.
	learning = 4
	// shiftAfter outliers in a row on one side are a new level, not noise.
	shiftAfter = 3
	// manyObservations keeps counts within 32 bits, however long a program runs.
	manyObservations = 1 << 30
	// quiet is a deviation too small to matter.
	quiet = 20 * time.Microsecond
)

// Level follows a duration that is steady for a while and may then jump. One
// outlier barely moves it, and a jump is followed within a few observations.
// The zero value knows nothing.
type Level struct {
	mean, deviation time.Duration
	count           int
	// streak counts outliers in a row, negative for those below the mean.
	streak int
}

// Observe takes in one value, and returns the part of its distance from the
// mean that was believed.
func (l *Level) Observe(value time.Duration) time.Duration {
	if l.count == 0 {
		*l = Level{mean: value, count: 1}
		return 0
	}
	distance := value - l.mean
	if reach := 5*l.deviation + quiet; l.count < learning || distance.Abs() <= reach {
		l.streak = 0
	} else {
		side := int(distance / distance.Abs())
		if l.streak*side < 0 {
			l.streak = 0
		}
		if l.streak += side; l.streak*side >= shiftAfter {
			*l = Level{mean: value, count: 1}
			return 0
		}
		distance = reach * time.Duration(side)
	}
	l.deviation += (distance.Abs() - l.deviation) / time.Duration(min(l.count, Memory))
	l.count = min(l.count+1, manyObservations)
	l.mean += distance / time.Duration(min(l.count, Memory))
	return distance
}

// Shift moves the level by a change that is known to have happened.
func (l *Level) Shift(by time.Duration) { l.mean += by }

// Mean returns the level, or 0 before the first observation.
func (l *Level) Mean() time.Duration { return l.mean }

// Or returns the level, or guess before the first observation.
func (l *Level) Or(guess time.Duration) time.Duration {
	if l.count == 0 {
		return guess
	}
	return l.mean
}

// Deviation returns the mean distance of values from the level.
func (l *Level) Deviation() time.Duration { return l.deviation }

// Count returns how many observations the present level has had.
func (l *Level) Count() int { return l.count }
