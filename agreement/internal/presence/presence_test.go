package presence

import (
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

// A rig is one roster, with the others played by the test.
type rig struct {
	*Roster[string]
	now      time.Duration
	sequence uint64
	changes  map[string][]Change // by name
	probes   int
	alives   int
}

func keyOf(name string) ed25519.PublicKey {
	key := sha256.Sum256([]byte(name))
	return key[:]
}

func idOf(name string) string { return wire.IDOf(keyOf(name)) }

func newRig() *rig {
	r := &rig{changes: map[string][]Change{}}
	r.Roster = New(timing.NewClock(0, [32]byte{}), keyOf("me"), "me", func(p *Peer[string], c Change) {
		r.changes[p.Name] = append(r.changes[p.Name], c)
	})
	r.Enter()
	return r
}

func (r *rig) hear(name string, m wire.Message) {
	r.sequence++
	p := r.Meet(keyOf(name))
	r.Hear(p, r.sequence, m)
	if alive, ok := m.(*wire.Alive); ok {
		r.HearAlive(p, r.sequence, alive, netip.Addr{}, typicalAlive)
	}
}

// run lets d pass, while those named announce themselves each second.
func (r *rig) run(d time.Duration, names ...string) {
	for end := r.now + d; r.now < end; r.now += 10 * ms {
		r.clock.Advance(r.now)
		for _, name := range names {
			if r.now%time.Second == 0 {
				r.hear(name, &wire.Alive{Name: name})
			}
		}
		if r.Probe() != nil {
			r.probes++
		}
		if r.AliveDue() {
			r.alives++
			r.SentAlive(typicalAlive)
		}
	}
}

func (r *rig) want(t *testing.T, name string, want ...Change) {
	t.Helper()
	if got := r.changes[name]; !slices.Equal(got, want) {
		t.Errorf("at %v %s has had the changes %v, want %v", r.now, name, got, want)
	}
}

func TestComingAndGoing(t *testing.T) {
	r := newRig()
	r.run(time.Second, "stays", "leaves", "dies")
	r.hear("leaves", &wire.Alive{Name: "leaves", Info: "new"})
	r.hear("leaves", &wire.Bye{})
	r.run(7*time.Second, "stays")
	r.want(t, "stays", Joined)
	r.want(t, "leaves", Joined, Updated, Left)
	r.want(t, "dies", Joined, Lost)
	if r.probes < probeRounds || r.Count() != 2 {
		t.Errorf("%d probes were sent, and %d are live", r.probes, r.Count())
	}
}

func TestWatchedMemberIsMissedSooner(t *testing.T) {
	r := newRig()
	r.Watch([]string{idOf("chair")})
	if !r.Find(idOf("chair")).Present() {
		t.Error("a watched member who is not yet heard has no benefit of the doubt")
	}
	r.run(2500*ms+time.Second, "other")
	r.run(time.Second, "chair", "other")
	r.run(2*time.Second, "other")
	r.want(t, "", Lost)
	r.want(t, "chair", Joined, Lost)
	r.want(t, "other", Joined)
}

func TestFalseProbesDoNotOustOneWhoAnswers(t *testing.T) {
	r := newRig()
	r.run(time.Second, "ann")
	for range 50 {
		r.HearProbe(&wire.Probe{IDs: []byte(idOf("ann"))})
		r.run(probeGap, "ann")
	}
	r.want(t, "ann", Joined)
}

func TestOneLiarDoesNotMoveTheSize(t *testing.T) {
	r := newRig()
	r.hear("liar", &wire.Alive{Size: 9000})
	if r.Size() != 2 {
		t.Errorf("after a liar the size is %d", r.Size())
	}
	for _, name := range []string{"ann", "ben", "cy"} {
		r.hear(name, &wire.Alive{Size: 100})
	}
	if r.Size() != 100 || r.Unheard() != 95 {
		t.Errorf("the size is %d, with %d unheard", r.Size(), r.Unheard())
	}
}

func TestAlivesThinOutInACrowd(t *testing.T) {
	var crowd []string
	for i := range 200 {
		crowd = append(crowd, fmt.Sprint(i))
	}
	r := newRig()
	r.run(5*time.Minute, crowd...)
	if rate := r.alives * r.Count() * typicalAlive / 300; rate < idleBudget*8/10 || rate > idleBudget*12/10 {
		t.Errorf("at this member's pace all would send %d bytes a second, want about %d", rate, idleBudget)
	}
}

func TestReplayWindow(t *testing.T) {
	var w replayWindow
	w.mark(100)
	w.mark(98)
	for sequence, want := range map[uint64]bool{101: false, 100: true, 99: false, 98: true, 37: false, 36: true} {
		if w.seen(sequence) != want {
			t.Errorf("seen(%d) is not %v", sequence, want)
		}
	}
}

func TestOwnOutageIsToldFromAnothersLoss(t *testing.T) {
	r := newRig()
	r.Watch([]string{idOf("chair")})
	r.run(2*time.Second, "chair", "other")
	r.run(3 * time.Second) // other does not answer as a witness either
	if r.want(t, "other", Joined, Lost); !r.CutOff() || r.Find(idOf("chair")).Present() {
		t.Fatal("a member that hears nobody is not cut off")
	}
	r.hear("other", &wire.Alive{Name: "other"})
	if r.CutOff() || !r.Find(idOf("chair")).Present() {
		t.Fatal("the chair has no benefit of the doubt after the outage")
	}
	for range 30 {
		r.hear("other", &wire.Alive{Name: "other"})
		r.run(100 * ms)
	}
	if r.want(t, "chair", Joined, Lost, Lost); r.CutOff() || !slices.Equal(slices.Collect(r.Missing), []string{idOf("chair")}) {
		t.Errorf("with a witness, cut off is %v and the missing are %v", r.CutOff(), slices.Collect(r.Missing))
	}
}
