package member

import (
	"crypto/ed25519"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/policy"
)

// Never is the deadline of something that is not due.
const Never = time.Duration(math.MaxInt64)

// ErrBadCharter is wrapped by the error of [New] for a [Kept.Charter] that is
// damaged, or is another session's.
var ErrBadCharter = agreement.ErrCharter

// A Config says who joins what.
type Config struct {
	Session *session.Session
	Key     ed25519.PrivateKey
	Epoch   uint32 // greater at every start with this key
	Name    string
	// Seed is the source of all the member's chance, nonces and media keys
	// included. Outside a simulation it must be fresh and secret.
	Seed [32]byte
	// Kept is the last [Output.Keep] of an earlier sitting, if there was one.
	Kept Kept
	// Address is the source address that the others see.
	Address netip.Addr
	// Pack finds the policy that the user proposes. Without it a proposal
	// must give the hash of a source that the engine holds.
	Pack func(policy string) (bundle []byte, err error)
	// Policies are the names that the menu offers for a proposal.
	Policies []string

	// The rest is for simulations, and may be nil.
	Signer  agreement.Signer
	Observe func(agreement.Event) // sees each event before the member acts on it
	Wrap    func(agreement.Rules) agreement.Rules
}

// Output is what a member has to send and show. Bus messages are in order.
type Output struct {
	Datagrams [][]byte
	Bus       []confbus.Message
	Events    []Event
	// Keep, if not nil, is to be stored in place of the last, before the
	// datagrams are sent.
	Keep *Kept
	// Epoch, if not zero, is the one that the member has moved on to. Later
	// starts with its key must have greater ones.
	Epoch uint32
	// MicOff asks for the microphone to be switched off, before the bus
	// messages are sent.
	MicOff bool
}

// A Member is one participant, as a state machine: an agreement engine, the
// policy in force, and what follows from them for media tools and the user.
// After each call take [Member.Drain], and call [Member.Tick] at
// [Member.Deadline]. The same seed and inputs give the same outputs.
type Member struct {
	config Config
	engine *agreement.Engine
	id     ID
	chance *rand.ChaCha8
	seal   *seal // nil in an open session
	now    time.Duration
	out    Output

	ready   bool
	done    bool
	tracing bool

	script  script
	polls   polls
	roster  roster
	sources sources
	tools   tools
	floor   floor
	access  access
	keys    keys
	asides  asides
	keeper  keeper
	contact contact
	health  conditions
	place   place
	traces  traces

	reliefAt       time.Duration // when a relay's pressure is taken to be over
	unacknowledged []uint64      // the user's texts to one member
}

// New joins a session at time now.
func New(now time.Duration, config Config) (*Member, error) {
	s := config.Session
	m := &Member{config: config, now: now, reliefAt: Never, chance: rand.NewChaCha8(config.Seed)}
	overhead := ipv4Overhead
	if s.Control.Addr().Is6() {
		overhead = ipv6Overhead
	}
	if s.Private() {
		m.seal = newSeal(s.ID, s.Secret, "control")
		overhead += sealOverhead
	}
	vars := sessionVars(s)
	var err error
	m.engine, err = agreement.New(now, agreement.Config{
		Session:  s.ID[:],
		Version:  s.Version,
		Key:      config.Key,
		Epoch:    config.Epoch,
		Seed:     [32]byte(m.random(32)),
		Name:     config.Name,
		Vars:     vars,
		Policy:   agreement.Hash(s.Policy.Hash[:len(agreement.Hash{})]),
		Source:   s.Policy.Bundle,
		Load:     m.load,
		Standing: m.standingVars,
		Charter:  config.Kept.Charter,
		Known:    config.Kept.Admitted,
		Overhead: overhead,
		Signer:   config.Signer,
	})
	if err != nil {
		return nil, fmt.Errorf("joining %q: %w", s.Title, err)
	}
	m.id = m.engine.ID()
	m.script = script{refill: now}
	m.polls = polls{own: map[agreement.Hash]ownPoll{}, questions: map[agreement.Hash]string{}}
	m.roster = newRoster(now, m.id, config.Name)
	m.roster.kept = config.Kept.Names
	m.sources = sources{claims: map[pair][]claim{}, rivals: map[ID]bool{}, told: map[ID]bool{}}
	m.tools = tools{audio: vars[varAudio].Text(), format: vars[varAudio].Text(), volumes: map[ID]int{}}
	m.floor = floor{due: Never}
	m.access = access{knockAt: Never, leaveAt: Never}
	m.keys = newKeys(s)
	m.keeper = newKeeper(config.Kept)
	m.contact = contact{resumeAt: Never, missedAt: Never}
	m.replay()
	m.settle()
	return m, nil
}

// Bytes of IP and UDP header on each datagram.
const (
	ipv4Overhead = 28
	ipv6Overhead = 48
)

func (m *Member) load(bundle []byte) (agreement.Rules, error) {
	p, err := policy.Load(bundle, ID(m.config.Session.Creator))
	if err != nil {
		return nil, err
	}
	var r agreement.Rules = p
	if m.config.Session.Access == session.Closed {
		r = keyRules{r}
	}
	if m.config.Wrap != nil {
		r = m.config.Wrap(r)
	}
	return r, nil
}

// ID returns this member's id.
func (m *Member) ID() ID { return m.id }

// Engine returns the engine, for a simulation to inspect.
func (m *Member) Engine() *agreement.Engine { return m.engine }

// Done reports whether the member has left. It then ignores all input.
func (m *Member) Done() bool { return m.done }

// Receive takes a datagram from the control group. It does not keep it.
func (m *Member) Receive(now time.Duration, datagram []byte, from netip.Addr) {
	if m.done {
		return
	}
	m.now = now
	switch {
	case m.seal == nil && isSealed(datagram), m.seal != nil && !m.seal.owns(datagram):
		return // an aside, or another session on this group
	case m.seal != nil:
		var opened bool
		if datagram, opened = m.seal.open(datagram, nil); !opened {
			m.roster.unreadable++
			return
		}
	}
	if m.tracing {
		m.emit(Traffic{Text: agreement.Describe(datagram)})
	}
	m.engine.Receive(now, datagram, from.Unmap().WithZone(""))
	m.settle()
}

// SetBehind says whether datagrams are waiting for [Member.Receive].
func (m *Member) SetBehind(now time.Duration, behind bool) { m.engine.SetBehind(now, behind) }

// Deadline returns when [Member.Tick] is next due.
func (m *Member) Deadline() time.Duration {
	if m.done {
		return Never
	}
	return min(m.engine.Deadline(), m.script.deadline(), m.floor.due, m.roster.worryAt,
		m.access.knockAt, m.access.leaveAt, m.keys.due, m.keeper.due, m.contact.resumeAt, m.contact.missedAt, m.reliefAt, m.asides.deadline())
}

// Tick does whatever has come due.
func (m *Member) Tick(now time.Duration) {
	if m.done {
		return
	}
	m.now = now
	if m.engine.Deadline() <= now {
		m.engine.Tick(now)
	}
	m.followContact()
	m.runTimers()
	m.tickRoster()
	m.tickPressure()
	m.tickKeys()
	m.tickAsides()
	m.tickAccess()
	m.settle()
}

// Drain returns the output since the last call.
func (m *Member) Drain() Output {
	out := m.out
	m.out = Output{}
	return out
}

// settle acts on the engine's events, and on those that follow from that.
func (m *Member) settle() {
	for {
		datagrams, events := m.engine.Drain()
		for _, datagram := range datagrams {
			m.send(datagram)
		}
		if m.done {
			return
		}
		m.followContact()
		for _, event := range events {
			m.handle(event)
		}
		if m.floor.stale { // only now does a newcomer know the speakers' names
			m.floor.stale = false
			m.followSpeakers(speakersIn(m.engine.View()))
		}
		if m.floor.due <= m.now {
			m.deriveAudience()
		}
		if m.keeper.due <= m.now {
			m.handOutKept()
		}
		if len(events) == 0 && !m.runQueued() {
			return
		}
	}
}

func (m *Member) send(datagram []byte) {
	if m.tracing {
		m.emit(Traffic{Sent: true, Text: agreement.Describe(datagram)})
	}
	if m.seal != nil {
		datagram = m.seal.close(datagram, nil, m.chance)
	}
	m.out.Datagrams = append(m.out.Datagrams, datagram)
}

func (m *Member) handle(event agreement.Event) {
	if m.config.Observe != nil {
		m.config.Observe(event)
	}
	switch e := event.(type) {
	case agreement.Changed:
		m.onChanged(e)
	case agreement.Presence:
		m.onPresence(e)
	case agreement.Query:
		m.onQuery(e.Poll)
	case agreement.Closed:
		m.onClosed(e)
	case agreement.Result:
		m.onResult(e)
	case agreement.Text:
		m.onText(e)
	case agreement.Delivery:
		m.onDelivery(e)
	case agreement.Displaced:
		m.onDisplaced(e)
	case agreement.Disagreement:
		m.onDisagreement(e)
	}
}

func (m *Member) onChanged(e agreement.Changed) {
	first := !m.ready
	if first {
		m.ready = true
		m.Report(health.Cleared(noState, ""))
		m.emit(Ready{Me: m.id})
	}
	vars := e.View.Vars()
	m.emit(State{Vars: vars})
	m.followAccess(vars, e.Polls, first)
	m.followFormat(vars[varAudio].Text(), e.Reset)
	m.followKey(vars[varKey].Text(), e.Polls)
	m.undo(e.Overruled)
	said, onAir := len(m.out.Events), m.floor.audience.hears(m.id)
	m.runPassCode(e)
	m.followStanding()
	m.floor.stale = true
	m.deriveAudience()
	m.explainPlace(e, slices.ContainsFunc(m.out.Events[said:], isNotify), onAir)
}

func isNotify(e Event) bool { _, is := e.(Notify); return is }

func (m *Member) emit(e Event) { m.out.Events = append(m.out.Events, e) }

func (m *Member) notify(text string) {
	if text != "" {
		m.emit(Notify{Text: text})
	}
}

func (m *Member) random(n int) []byte {
	b := make([]byte, n)
	m.chance.Read(b)
	return b
}
