package proof

import "testing"

func TestIntervals(t *testing.T) {
	i := Interval{10, 20}
	expect(t, "Width", i.Width(), 10)
	expect(t, "Mid", i.Mid(), 15)
	expect(t, "Point", Point(7), Interval{7, 7})
	expect(t, "a point is empty", Point(7).Empty(), false)
	expect(t, "Nothing is empty", Nothing.Empty(), true)
	expect(t, "the hull with Nothing", Nothing.Hull(Interval{-9, -3}), Interval{-9, -3})
	for _, c := range []struct {
		j, hull, both Interval
		held          bool
	}{
		{j: i, hull: i, both: i, held: true},
		{j: Interval{12, 18}, hull: i, both: Interval{12, 18}, held: true},
		{j: Interval{9, 20}, hull: Interval{9, 20}, both: i},
		{j: Interval{10, 21}, hull: Interval{10, 21}, both: i},
		{j: Interval{30, 40}, hull: Interval{10, 40}, both: Interval{30, 20}},
	} {
		expect(t, "Hull", i.Hull(c.j), c.hull)
		expect(t, "Intersect", i.Intersect(c.j), c.both)
		expect(t, "Holds", i.Holds(c.j), c.held)
	}
}

func TestAges(t *testing.T) {
	a := Ages{10, 20}
	expect(t, "Mid", a.Mid(), 15)
	expect(t, "Hull", a.Hull(Ages{30, 40}), Ages{10, 40})
	expect(t, "Hull, the other way", Ages{30, 40}.Hull(a), Ages{10, 40})
	expect(t, "With", a.With(5), Ages{5, 20})
	expect(t, "the first age", NoAges.With(5), Ages{5, 5})
	expect(t, "one age is empty", Ages{5, 5}.Empty(), false)
	expect(t, "NoAges is empty", NoAges.Empty(), true)
}
