package sim

import "time"

// event is a message for a node, a node's timer, or a function to run.
type event struct {
	at time.Duration
	// order breaks ties, so that a run does not depend on the shape of the heap.
	order   uint64
	node    *node
	message *message
	do      func()
}

func (e *event) before(other *event) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

// eventQueue is a binary heap. container/heap would allocate for each of the
// hundreds of millions of events in a long run.
type eventQueue struct {
	heap   []event
	pushed uint64
}

func (q *eventQueue) push(e event) {
	q.pushed++
	e.order = q.pushed
	q.heap = append(q.heap, e)
	i := len(q.heap) - 1
	for ; i > 0 && e.before(&q.heap[(i-1)/2]); i = (i - 1) / 2 {
		q.heap[i] = q.heap[(i-1)/2]
	}
	q.heap[i] = e
}

func (q *eventQueue) dueBy(at time.Duration) bool { return len(q.heap) > 0 && q.heap[0].at <= at }

func (q *eventQueue) pop() event {
	first, last := q.heap[0], q.heap[len(q.heap)-1]
	q.heap = q.heap[:len(q.heap)-1]
	i := 0
	for child := 1; child < len(q.heap); child = 2*i + 1 {
		if child+1 < len(q.heap) && q.heap[child+1].before(&q.heap[child]) {
			child++
		}
		if !q.heap[child].before(&last) {
			break
		}
		q.heap[i], i = q.heap[child], child
	}
	if len(q.heap) > 0 {
		q.heap[i] = last
	}
	return first
}
