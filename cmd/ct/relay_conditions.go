package main

import (
	"sync"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/metrics"
)

// relayConditions shows what is wrong with a relay, until a member does so for it.
type relayConditions struct {
	say func(string)

	mutex  sync.Mutex
	board  health.Board
	member func(health.Change)
}

func (r *relayConditions) apply(change health.Change) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.member != nil {
		r.member(change)
	} else if r.board.Apply(change) && change.Cause != "" {
		r.say(change.String())
	}
}

// handOver keeps them off standard error once the screen may be up.
func (r *relayConditions) handOver(member func(health.Change)) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.member = member
	for _, c := range r.board.Conditions() {
		member(health.Change{Condition: c})
	}
}

// report is a [metrics.Source].
func (r *relayConditions) report(m metrics.Report) {
	r.mutex.Lock()
	conditions := r.board.Conditions()
	r.mutex.Unlock()
	m.Conditions(conditions)
}
