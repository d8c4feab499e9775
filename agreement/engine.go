package agreement

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/presence"
	"github.com/ctconf/ct/agreement/internal/sitting"
	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const (
	ms    = time.Millisecond
	never = timing.Instant(math.MaxInt64)
)

// Config is what a member needs to take part.
type Config struct {
	// Session identifies the conference. Messages for others are ignored.
	Session []byte
	// Version is the session's: 2, or 1 if it is zero. All members must have the
	// same. Version 1 has no charter, no sittings and no formal ballots.
	Version int
	Key     ed25519.PrivateKey
	// Epoch must be greater each time this key starts, or the others take its
	// messages for replays.
	Epoch uint32
	// Seed is the source of all the engine's chance, nonces included.
	Seed [32]byte
	Name string
	// Vars are the session's own variables, the same at every member. They
	// outlive a change of policy.
	Vars Vars
	// Policy is the [HashOf] the first policy's source. Source is that
	// source, or nil to fetch it from the members.
	Policy Hash
	Source []byte
	// Load turns a source into rules. It is also called for proposed
	// policies, which may never take effect.
	Load func(source []byte) (Rules, error)
	// Standing, if not nil, names the variables that outlive a sitting under a
	// policy that loads, besides the four that the engine acts on.
	Standing func(source []byte) []string
	// Charter is what [Engine.Charter] last returned in an earlier sitting.
	Charter []byte
	// Known are members who were admitted then. They have a say in a census of
	// version 1, whose record may have forgotten them.
	Known []ID
	// Overhead is the bytes that IP, UDP and encryption add to a datagram.
	Overhead int
	// Signer is nil for plain Ed25519.
	Signer Signer
}

// Stats count datagrams.
type Stats struct {
	Received, Sent uint64
	Malformed      uint64 // could not be read
	Forged         uint64 // had a bad signature
	Replayed       uint64 // had been received before
	Throttled      uint64 // exceeded a sender's rate, or the rate of new keys
	Refused        uint64 // held a decision that the rules did not bear out
}

// An Engine is one member's side of the protocol. It is not safe for
// concurrent use.
type Engine struct {
	config    Config
	clock     *timing.Clock
	sender    wire.Sender
	roster    *presence.Roster[ID]
	me        *peer
	personals personals

	record  *record // nil until ready
	stopped bool

	backlog
	arrival
	charters
	dissent
	rollCall
	doubts
	history
	fetcher
	blobs
	texts
	census   *census
	target   *target
	twin     twin
	policies []*loadedPolicy
	pending  []*decision
	repeats  []*repeat
	polls    []*poll
	outcomes []*outcome
	missed   []*missedBallot
	ended    recentSet // polls that a late reminder must not open again

	datagrams [][]byte
	events    []Event
	stats     Stats
}

// New returns an engine that has begun to look for the conference. It becomes
// [Ready] with the record that most members hold, or with the first record if
// it hears nobody.
func New(now time.Duration, config Config) (*Engine, error) {
	switch {
	case len(config.Key) != ed25519.PrivateKeySize:
		return nil, errors.New("the member has no Ed25519 key")
	case len(config.Name) > MaxName:
		return nil, fmt.Errorf("the name has %d bytes; the limit is %d", len(config.Name), MaxName)
	case config.Version < 0 || config.Version > 2:
		return nil, fmt.Errorf("the session has version %d; this engine knows 1 and 2", config.Version)
	case config.Load == nil:
		return nil, errors.New("there is no function to load policies")
	case config.Source != nil && HashOf(config.Source) != config.Policy:
		return nil, errors.New("the policy does not match the session's hash of it")
	}
	if config.Signer == nil {
		config.Signer = ed25519Signer{}
	}
	config.Version, config.Vars = max(1, config.Version), maps.Clone(config.Vars)
	session, key := HashOf(config.Session), config.Key.Public().(ed25519.PublicKey)
	e := &Engine{
		config: config,
		clock:  timing.NewClock(now, config.Seed),
		sender: wire.Sender{
			Version: config.Version, Session: wire.Session(session[:]), Key: key, Sequence: uint64(config.Epoch) << 32,
			Sign: func(message []byte) []byte { return config.Signer.Sign(config.Key, message) },
		},
		doubts:    doubts{presumed: map[ID]bool{}},
		dissent:   dissent{dissenters: map[ID]dissenter{}},
		personals: personals{of: map[ID]map[string]personalVar{}, cleared: Vars{}},
	}
	e.roster = presence.New(e.clock, key, config.Name, e.onPresence)
	e.me = e.roster.Me
	if config.Source != nil {
		first := e.loadPolicy(config.Source)
		if first.err != nil {
			return nil, first.err
		}
		if _, err := e.firstRecord(e.charter()); err != nil {
			return nil, err
		}
	}
	if config.Version > 1 {
		e.door = sitting.New(e.clock, config.Epoch)
		e.sender.Sitting = e.door.Own()
	}
	if config.Version > 1 && config.Charter != nil {
		if e.kept = e.restoreCharter(config.Charter); e.kept == nil {
			return nil, ErrCharter
		}
	}
	e.beginCensus()
	return e, nil
}

// ID returns this member's ID.
func (e *Engine) ID() ID { return e.me.ID }

// Ready reports whether the policy and the record are held.
func (e *Engine) Ready() bool { return e.record != nil }

// Stats returns the counts so far.
func (e *Engine) Stats() Stats { return e.stats }

// Drain returns the datagrams to multicast and the events that have happened
// since it was last called. The caller must not change the datagrams.
func (e *Engine) Drain() (datagrams [][]byte, events []Event) {
	datagrams, events = e.datagrams, e.events
	e.datagrams, e.events = nil, nil
	return datagrams, events
}

// Deadline returns when [Engine.Tick] is next due. Any other call may bring
// it forward.
func (e *Engine) Deadline() time.Duration { return e.clock.Deadline() }

// Tick does what is due. Calling it early is harmless.
func (e *Engine) Tick(now time.Duration) {
	e.clock.Advance(now)
	// Intervals follow the size of the group, so none is trusted for long.
	e.clock.Tick(time.Second)
	if e.stopped {
		return
	}
	e.tickTwin()
	e.tickSitting()
	e.held = e.behind()
	if !e.held {
		if probe := e.roster.Probe(); probe != nil {
			e.send(probe)
		}
	}
	e.tickDecisions()
	e.tickPolls()
	e.tickOutcomes()
	if !e.held {
		e.tickDoubts()
		e.tickCensus()
		e.tickRollCall()
		e.tickMissed()
		e.tickWants()
		e.tickDissent()
	}
	e.tickBlobs()
	e.tickTexts()
	e.tickRepeats()
	if e.roster.AliveDue() {
		e.announce()
	}
}

// byeCopies is small because a lost goodbye only delays the news.
const byeCopies = 3

// Leave says goodbye, and withdraws this member's polls but for the ballots of
// version 2. The engine sends nothing more once that has been drained.
func (e *Engine) Leave(now time.Duration) {
	e.clock.Advance(now)
	for _, p := range slices.Clone(e.polls) {
		if p.ruling.formal && p.answer != NoReply {
			e.reply(p)
		} else if !p.ruling.formal && p.Initiator == e.me.ID {
			e.fail(p, fault{Withdrawn, "the initiator left"})
		}
	}
	// A decision may be this member's last act, and it will not be there to
	// repeat it.
	for _, r := range e.repeats {
		e.transmit(r.raw)
	}
	bye := e.sender.Wrap(&wire.Bye{})
	for range byeCopies {
		e.transmit(bye)
	}
	e.stopped = true
}

func (e *Engine) emit(event Event) { e.events = append(e.events, event) }
