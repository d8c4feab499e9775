package sim

import (
	"crypto/ed25519"
	"errors"
	"math"
	"net/netip"
	"strconv"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/member"
)

// A Node is a host with one member on it.
type Node struct {
	Name string
	ID   agreement.ID
	// OnEvent, if set, sees what the user would. It may give commands.
	OnEvent func(member.Event)
	// Tool is what a media tool on this host has been told.
	Tool Tool

	sim     *Sim
	index   int
	key     ed25519.PrivateKey
	address netip.Addr
	ssrc    uint32
	member  *member.Member // nil while it is down
	record  agreement.Hash
	cheater *cheater // nil for an honest member

	// What outlives a run.
	kept     member.Kept
	charter  *amendment // the last that its kept charter has
	epoch    uint32
	saidBye  bool // ever
	setBacks uint32
	setBack  bool // the next run's epoch is behind
	behind   bool // this run's is

	// Its clock reads offset + the true time × pace.
	offset time.Duration
	pace   float64
	tickAt time.Duration
	spins  int // ticks at one moment

	stall
	side           int
	unpluggedUntil time.Duration
	acting         bool   // on a command of its user's
	paths          []path // from each other node, by index
	audit          audit
}

// Join starts a member. Its name must be new.
func (s *Sim) Join(name string) *Node {
	n := s.newNode(name, name)
	n.Start()
	return n
}

func (s *Sim) newNode(name, keyName string) *Node {
	index := len(s.nodes)
	n := &Node{
		Name: name, sim: s, index: index, key: s.key(keyName), pace: 1,
		address: netip.AddrFrom4([4]byte{10, 0, byte((index + 1) >> 8), byte(index + 1)}),
	}
	n.ID = agreement.IDOf(n.key.Public().(ed25519.PublicKey))
	s.nodes, s.byID[n.ID] = append(s.nodes, n), n
	return n
}

// Start starts a member that is down, with its key and what it has kept.
func (n *Node) Start() {
	s := n.sim
	s.logf("%s starts", n.Name)
	n.record, n.audit, n.Tool, n.tickAt = agreement.Hash{}, audit{startedAt: s.now, in: s.sitting}, Tool{}, member.Never
	n.stall = stall{}
	config := member.Config{
		Session: s.session, Key: n.key, Epoch: n.nextEpoch(), Kept: n.kept, Name: n.Name, Seed: [32]byte(s.bytes(32)),
		Address: n.address, Pack: s.config.Pack, Signer: nodeSigner{n}, Observe: n.observe,
	}
	if n.cheater != nil {
		config.Wrap = n.cheater.wrap
	}
	var err error
	if n.member, err = member.New(n.clock(), config); err != nil {
		s.failf("%s cannot start: %v", n.Name, err)
		return
	}
	n.ssrc = s.random.Uint32()
	n.Bus("sending", "audio", strconv.FormatUint(uint64(n.ssrc), 10))
}

// Crash stops the member without a word.
func (n *Node) Crash() {
	n.sim.logf("%s crashes", n.Name)
	n.member = nil
}

// SetClock makes the member's clock wrong. It must not be running.
func (n *Node) SetClock(offset time.Duration, pace float64) { n.offset, n.pace = offset, pace }

func (n *Node) clock() time.Duration { return n.offset + time.Duration(float64(n.sim.now)*n.pace) }

// Running reports whether the member is in the conference, paused or not.
func (n *Node) Running() bool { return n.member != nil && !n.member.Done() }

// Ready reports whether the member is running and holds a record.
func (n *Node) Ready() bool { return n.Running() && n.record != agreement.Hash{} }

// View returns the member's record and roster. It must be running.
func (n *Node) View() agreement.View { return n.member.Engine().View() }

// Snapshot returns what the member's screen would show. It must be running.
func (n *Node) Snapshot() member.Snapshot { return n.member.Snapshot(n.clock()) }

// Hears reports whether this host's tools would play other. Of a node itself,
// it says whether they would send.
func (n *Node) Hears(other *Node) bool { return n.Running() && n.Tool.hears(other.ID) }

// Do gives the member a command, as its user.
func (n *Node) Do(command member.Command) error {
	if !n.Running() || n.paused {
		return errors.New(n.Name + " is not running")
	}
	n.sim.logCommand(n, command)
	n.acting = true
	err := n.member.Do(n.clock(), command)
	n.acting = false
	n.drain()
	return err
}

// Bus sends the member a message, as one of its media tools.
func (n *Node) Bus(verb string, args ...string) {
	if n.Running() && !n.paused {
		n.member.ReceiveBus(n.clock(), confbus.Message{Verb: verb, Args: args})
		n.drain()
	}
}

// AnswerAll makes the user answer every query at once. It replaces OnEvent.
func (n *Node) AnswerAll(vote string) {
	n.OnEvent = func(e member.Event) {
		if q, ok := e.(member.Query); ok {
			n.Do(member.Vote{Poll: q.Poll, Vote: vote}) // the poll may have closed
		}
	}
}

func (n *Node) observe(e agreement.Event) {
	n.sim.logEvent(n, e)
	n.sim.checker.observe(n, e)
	if change, ok := e.(agreement.Changed); ok {
		n.record = change.Hash
	}
}

// maxSpins is more ticks at one moment than any member needs.
const maxSpins = 1000

func (n *Node) tick() {
	n.tickAt = member.Never
	if n.Running() && !n.stalled() {
		n.member.SetBehind(n.clock(), len(n.backlog) > 0)
		n.member.Tick(n.clock())
		n.drain()
	}
}

// drain carries out what the member has put out, and books its next tick.
func (n *Node) drain() {
	s, m := n.sim, n.member
	out := m.Drain()
	if out.Keep != nil {
		n.kept = *out.Keep
	}
	if out.Epoch != 0 {
		s.Covered.add("member: moved to a later epoch")
		n.epoch, n.behind = max(n.epoch, out.Epoch), out.Epoch <= n.epoch
	}
	for _, datagram := range out.Datagrams {
		if n.cheater != nil {
			datagram = n.cheater.tamper(datagram)
		}
		s.multicast(n, datagram)
	}
	s.checker.followBus(n, out.Bus)
	if deadline := m.Deadline(); deadline != member.Never {
		n.bookTick(max(s.now, time.Duration(math.Ceil(float64(deadline-n.offset)/n.pace))+n.skewAllowance()))
	}
	for _, e := range out.Events {
		if s.checker.shown(n, e); n.OnEvent != nil && n.member == m {
			n.OnEvent(e)
		}
	}
}

// skewAllowance keeps rounding from waking a wrong clock too early.
func (n *Node) skewAllowance() time.Duration {
	if n.pace == 1 {
		return 0
	}
	return time.Nanosecond
}

func (n *Node) bookTick(at time.Duration) {
	s := n.sim
	if at >= n.tickAt {
		return
	}
	if n.spins++; at > s.now {
		n.spins = 0
	} else if n.spins > maxSpins {
		s.failf("%s keeps asking for a tick at once", n.Name)
	}
	n.tickAt = at
	s.After(at-s.now, func() {
		if n.tickAt == at {
			n.tick()
		}
	})
}
