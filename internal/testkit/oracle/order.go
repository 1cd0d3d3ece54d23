package oracle

import "slices"

// order is a reader's place in a loop's output.
type order struct {
	loop string
	// runs ends with the present one, whose last line had seq.
	runs []string
	seq  uint64
}

// check moves on to the line even if it is out of place, so that one fault is
// reported once.
func (o *order) check(line *Line, midRun bool) error {
	first, want := line.Seq, o.seq+1
	if line.Kind == Gap {
		first = line.FirstSeq
	}
	o.seq = line.Seq
	switch at := slices.Index(o.runs, line.Run); {
	case len(o.runs) == 0:
		o.loop, o.runs = line.Loop, []string{line.Run}
		if midRun {
			want = first
		}
	case line.Loop != o.loop:
		return Order.broken("a line of %s is among those of %s", line.Loop, o.loop)
	case at < 0:
		o.runs, want = append(o.runs, line.Run), 1
	case at < len(o.runs)-1:
		return Order.broken("run %s came back after a later one", line.Run)
	}
	if first != want || first > line.Seq {
		return Order.broken("got seq %d to %d where %d was due", first, line.Seq, want)
	}
	return nil
}
