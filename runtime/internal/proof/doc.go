// Package proof holds all that C_g rests on, for agents and loop nodes alike. It
// imports nothing but the counter, so it can be audited alone. A mistake in aiming,
// routing or choosing values can make a tuple late or wide, and never unsound.
//
// It assumes that each counter runs within the allowance (a Drift) of true time
// and ticks at least once a microsecond, that a driver's staleness is true, and
// that no one lies. Every result is rounded outward.
//
// Its callers owe it these, which the simulator and the exhaustive search test:
//   - A time is read before the message that it stands for leaves, or after that has arrived.
//   - What an agent states reaches the first pod unchanged, each value with its own ages,
//     and waits are summed only after a frame's last join.
//   - No epoch, and no question of a Probe, is used twice.
//   - A Drift is within its range, and a request begins in the epoch of its Premises.
//
// In the order of the argument:
//
//	drift.go     How a span on one counter bounds the same span on another.
//	agent.go     What an agent states: a read's Stamp, its Ages at the join, and waits.
//	bracket.go   How a Probe bounds the first pod's counter on an agent.
//	premises.go  What a request begins with: the allowance, and whose counters count.
//	leg.go       Where each join lies on the first pod's counter.
//	request.go   Where each value lies, and the Claim that covers them all.
//	counter.go   The check that catches a counter outside the allowance.
//
// The folder model states the same steps for a prover; see docs/guarantee.md.
package proof
