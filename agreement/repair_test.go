package agreement

import (
	"slices"
	"testing"
	"time"
)

func labels(polls []Poll) (names []string) {
	for _, p := range polls {
		names = append(names, p.Label)
	}
	return names
}

func TestLateJoinerRunsTheLastWriters(t *testing.T) {
	n := newNetwork(t, 3)
	n.members[0].answer = Yes
	for _, label := range []string{"add", "request", "add"} {
		n.members[1].start(label, nil)
		n.run(time.Second)
	}
	n.members[1].Leave(n.now)
	n.kill(n.members[1])
	late := n.join()
	n.run(400 * ms)
	n.wantAll("count", Number(2))
	changes := eventsOf[Changed](late)
	if len(changes) != 1 || changes[0].Live || !slices.Equal(labels(changes[0].Polls), []string{"request", "add"}) {
		t.Errorf("the late joiner saw %+v", changes)
	}
}

func TestGapIsClosedStepByStep(t *testing.T) {
	n := newNetwork(t, 3)
	away := n.members[2]
	away.side, away.events = 1, nil
	for range 40 {
		n.members[1].start("add", nil)
	}
	n.run(time.Second)
	away.side = 0
	n.run(time.Second)
	n.wantAll("count", Number(40))
	changes := eventsOf[Changed](away)
	if len(changes) != 40 || slices.ContainsFunc(changes, func(c Changed) bool { return c.Live || c.Reset }) {
		t.Errorf("caught up by %d changes, want 40 that are neither live nor resets", len(changes))
	}
}

func TestGapBeyondTheHistory(t *testing.T) {
	n := newNetwork(t, 3)
	n.members[2].side = 1
	for range historyLength + 1 {
		n.members[1].start("add", nil)
		n.run(5 * ms)
	}
	n.run(time.Second)
	n.members[2].side = 0
	n.run(3 * time.Second)
	n.wantAll("count", Number(historyLength+1))
}

func TestLargerSideOfAPartitionStands(t *testing.T) {
	n := newNetwork(t, 5)
	small := n.members[4]
	n.members[3].side, small.side = 1, 1
	n.members[1].start("set", Vars{"side": String("large")})
	small.start("add", nil)
	id := small.start("set", Vars{"side": String("small")})
	n.run(15 * time.Second)
	n.members[3].side, small.side = 0, 0
	n.run(3 * time.Second)
	n.wantAll("side", String("large"))
	small.wantResults(id, Passed, Superseded)
}

func TestTakeoverInIsolationIsUndone(t *testing.T) {
	n := newNetwork(t, 3)
	alone := n.members[2]
	alone.side = 1
	n.run(3 * time.Second)
	id := alone.start("succeed", nil)
	n.run(time.Second)
	alone.side = 0
	n.run(4 * time.Second)
	n.wantAll("chair", n.members[0].value())
	alone.wantResults(id, Passed, Superseded)
}

func TestNewcomersWhoHeardNobodyDoNotResetAConference(t *testing.T) {
	n := newNetwork(t, 1)
	for range historyLength + 1 {
		n.members[0].start("add", nil)
	}
	n.run(time.Second)
	for range 5 {
		n.join().side = 1
	}
	n.run(time.Second)
	for _, m := range n.members {
		m.side = 0
	}
	n.run(5 * time.Second)
	n.wantAll("count", Number(historyLength+1))
}

func TestRestartedChairCarriesOn(t *testing.T) {
	n := newNetwork(t, 3)
	n.members[1].start("add", nil)
	n.run(time.Second)
	n.kill(n.members[0])
	n.start(n.config(0)).answer = Yes
	n.run(time.Second)
	n.members[0].start("request", nil)
	n.run(2 * delay)
	n.wantAll("speaker", n.members[0].value())
}
