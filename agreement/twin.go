package agreement

import (
	"errors"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	// maxProof is the longest message that is kept to show a key's epoch.
	maxProof = 400
	// twinSilence is how long another run of this key must go unheard before
	// this one carries on.
	twinSilence = 3 * time.Second
)

// proofRate is how often a key is shown its proof.
var proofRate = timing.Rate{Period: time.Second, Burst: 2}

// A twin is a later run of this member's key, most likely on another machine.
// The others take this run's messages for replays, so it keeps quiet until the
// twin has gone, and then moves to a later epoch.
type twin struct {
	sequence uint64         // the twin's latest; zero if there is none
	until    timing.Instant // when it is taken to have gone
	heard    bool           // in person, and the caller has been told
}

var errDisplaced = errors.New("this member's key is in use on another machine")

func (e *Engine) displaced() bool { return e.twin.sequence != 0 }

// keepProof notes the first short message of each of a peer's epochs.
func keepProof(p *peer, v wire.Envelope) {
	if len(v) <= maxProof && (p.Proof == nil || v.Epoch() > p.Proof.Epoch()) {
		p.Proof = slices.Clone(v)
	}
}

// showProof tells the sender of what looks like a replay that its key has moved on.
func (e *Engine) showProof(p *peer, v wire.Envelope) {
	if p.Proof != nil && v.Epoch() < p.Proof.Epoch() && e.oneOfAFew() && p.Proofs.Take(e.clock.Now(), proofRate, 1) {
		e.send(&wire.Recap{Messages: [][]byte{p.Proof}})
	}
}

// hearOwnKey takes a message with this member's key, which it may not have sent.
func (e *Engine) hearOwnKey(v wire.Envelope, inPerson bool) {
	if v.Sequence() <= max(e.sender.Sequence, e.twin.sequence) || !e.authentic(v) {
		return
	}
	e.twin.sequence, e.twin.until = v.Sequence(), e.clock.After(max(twinSilence, 3*e.roster.Interval()))
	if v.Kind() == wire.KindBye {
		e.twin.until = e.clock.After(0)
	} else if inPerson && !e.twin.heard {
		e.twin.heard = true
		e.emit(Displaced{})
	}
}

func (e *Engine) tickTwin() {
	epoch := uint32(e.twin.sequence>>32) + 1
	if !e.clock.Due(e.twin.until) || epoch == 0 { // there is no epoch after the last
		return
	}
	e.twin, e.sender.Sequence = twin{}, uint64(epoch)<<32
	e.emit(Displaced{Epoch: epoch})
	e.roster.AnnounceSoon()
	e.fillRoster()
}
