package sensoragent

// localQueue holds messages between the stations of one host. It is emptied
// before the agent's lock is released, so it holds one hop's messages at most.
type localQueue struct {
	filling, delivering batch
}

type batch struct {
	bytes []byte
	ends  []int
}

func (q *localQueue) empty() bool { return len(q.filling.ends) == 0 }

func (q *localQueue) push(message []byte) {
	q.filling.bytes = append(q.filling.bytes, message...)
	q.filling.ends = append(q.filling.ends, len(q.filling.bytes))
}

// deliver hands out the messages so far. Those pushed meanwhile wait for the next call.
func (q *localQueue) deliver(to func([]byte)) {
	q.delivering, q.filling = q.filling, batch{q.delivering.bytes[:0], q.delivering.ends[:0]}
	start := 0
	for _, end := range q.delivering.ends {
		to(q.delivering.bytes[start:end])
		start = end
	}
}
