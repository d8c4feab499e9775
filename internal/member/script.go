package member

import (
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy"
)

// A policy's effects may set off more of its code: a poll that fails at once,
// whose fail code starts it again. So they wait in a queue that is served at a
// limited rate, and such a loop costs a trickle instead of hanging ct.
const (
	effectBurst  = 32
	effectPeriod = time.Second
	maxQueued    = 256

	// faultPause keeps a hook that fails on every event from filling the log.
	faultPause = 5 * time.Second
)

// PolicyFault begins each [Warning] about a fault in the policy's code.
const PolicyFault = "The policy has a fault: "

// A script is the policy in force, as it runs at this member.
type script struct {
	hash   Value
	policy *policy.Policy
	runner *policy.Runner // nil until ready
	// view is the last record that the runner was told of. The engine may be
	// several on, and under another policy, while its events are handled.
	view      agreement.View
	announced agreement.Hash // the last poll whose passing was shown
	tainted   bool           // the runner has acted on an overruled decision
	speech    bool           // the user is talking, which a new runner must be told

	queue  []func()
	spent  int
	refill time.Duration // when spent returns to 0

	// origin is who is behind the polls that the running code starts, and
	// starts counts them.
	origin origin
	starts int

	lastFault   string
	lastFaultAt time.Duration
}

func (s *script) deadline() time.Duration {
	deadline := Never
	if len(s.queue) > 0 {
		deadline = s.refill
	}
	if s.runner != nil {
		if at, ok := s.runner.Deadline(); ok {
			deadline = min(deadline, at)
		}
	}
	return deadline
}

func (m *Member) enqueue(effect func()) {
	if len(m.script.queue) < maxQueued {
		m.script.queue = append(m.script.queue, effect)
	} else {
		m.warnPolicy("it starts polls and hooks faster than they can run, so some are dropped")
	}
}

// runQueued runs the oldest queued effect, if there is one and the rate allows.
func (m *Member) runQueued() bool {
	s := &m.script
	if len(s.queue) == 0 {
		return false
	}
	if m.now >= s.refill {
		s.spent, s.refill = 0, m.now+effectPeriod
	}
	if s.spent == effectBurst {
		return false
	}
	s.spent++
	effect := s.queue[0]
	s.queue = s.queue[1:]
	effect()
	return true
}

func (m *Member) runTimers() {
	if m.script.runner == nil {
		return
	}
	if at, ok := m.script.runner.Deadline(); ok && at <= m.now {
		m.report(m.script.runner.Tick())
	}
}

// runPassCode runs the effects of a new record, changing policy if it says so.
func (m *Member) runPassCode(e agreement.Changed) {
	s, polls := &m.script, e.Polls
	m.traces.noteApplied(polls)
	m.traces.reacting = true
	defer func() { m.traces.reacting = false }()
	hash := e.View.Var(agreement.VarPolicy)
	replaced := s.runner == nil || hash != s.hash
	if replaced && m.policyOf(hash) == nil {
		return // it has been replaced in its turn, and forgotten
	}
	if replaced && s.runner != nil && e.Live {
		m.pass(e.View, polls, true) // the poll that replaces a policy belongs to the old one
		polls = nil
	}
	if replaced || e.Reset {
		m.floor.scripted = audience{}
	}
	s.view = e.View
	if replaced {
		s.hash, s.policy, s.queue = hash, m.policyOf(hash), nil
		if s.runner != nil {
			m.notify("The policy is now " + s.policy.Name() + because(e))
		}
		if request, _ := s.policy.Item(labelRequest); !request.Action && m.engine.View().Personal(m.id, personalHand) != (Value{}) {
			m.report(m.setPersonal(personalHand, Value{})) // nothing else would
			m.notify("The new policy has no queue, so you are no longer in it")
		}
	}
	afresh := replaced || s.tainted && e.Reset
	if s.tainted = false; afresh {
		s.runner = s.policy.Run(host{m})
	}
	m.pass(e.View, polls, e.Live)
	if afresh {
		m.hook(policy.Ready, "")
		if s.speech {
			m.hook(policy.Speech, m.id)
		}
	} else {
		m.hook(policy.Change, "")
	}
}

// policyOf returns the policy that a variable or an argument names, or nil if
// the engine does not hold it.
func (m *Member) policyOf(name Value) *policy.Policy {
	hash, err := agreement.ParseHash(name.Text())
	bundle, held := m.engine.Source(hash)
	if err != nil || !held {
		return nil
	}
	p, _ := policy.Load(bundle, ID(m.config.Session.Creator)) // the engine has reported any fault
	return p
}

// outdated reports whether the engine has gone on to another policy.
func (m *Member) outdated() bool { return m.engine.View().Var(agreement.VarPolicy) != m.script.hash }

func (m *Member) pass(view agreement.View, polls []agreement.Poll, live bool) {
	for _, poll := range polls {
		text, err := m.script.runner.Pass(view, poll, live)
		m.report(err)
		m.notify(text)
		if live {
			m.script.announced = poll.ID
		}
	}
}

// hook runs the policy's code for an event. It must not be called from there.
func (m *Member) hook(event policy.Event, who ID, words ...string) {
	if m.script.runner != nil {
		m.report(m.script.runner.Emit(event, who, words...))
	}
}

// hookLater is hook for events that the policy's own code can cause.
func (m *Member) hookLater(event policy.Event, who ID, words ...string) {
	if m.script.runner != nil && m.script.runner.Handles(event) {
		m.enqueue(func() { m.hook(event, who, words...) })
	}
}

// report shows a fault in the policy's code. The conference goes on.
func (m *Member) report(err error) {
	if err != nil {
		m.warnPolicy(err.Error())
	}
}

func (m *Member) warnPolicy(fault string) {
	s := &m.script
	if fault != s.lastFault || m.now >= s.lastFaultAt+faultPause {
		s.lastFault, s.lastFaultAt = fault, m.now
		m.emit(Warning{Text: PolicyFault + fault})
	}
}

func (m *Member) setPersonal(name string, v Value) error {
	before := m.engine.View().Personal(m.id, name)
	if before == v {
		return nil
	}
	if err := m.engine.SetPersonal(m.now, name, v); err != nil {
		return err
	}
	m.traces.noteSet(name, before, m.script.origin)
	m.floor.due = m.now
	m.hookLater(policy.Personal, m.id)
	return nil
}

// A host is what a policy's code may do to its member.
type host struct{ m *Member }

func (h host) ID() ID                                 { return h.m.id }
func (h host) View() agreement.View                   { return h.m.script.view }
func (h host) Now() time.Duration                     { return h.m.now }
func (h host) Name(id ID) string                      { return h.m.roster.name(id) }
func (h host) Say(text string)                        { h.m.notify(text) }
func (h host) SetPersonal(name string, v Value) error { return h.m.setPersonal(name, v) }
func (h host) Tell(to ID, text string) error          { return h.m.tell(to, text) }
func (h host) Bus(verb string, args ...string)        { h.m.scriptBus(verb, args) }

func (h host) Formats(id ID) (send, receive []string) {
	if p := h.m.roster.peers[id]; p != nil {
		return p.info.send.names(), p.info.receive.names()
	}
	return nil, nil
}

func (h host) Start(label string, args Vars) {
	origin := h.m.script.origin
	if origin == byPolicy && (h.m.contact.holdsBack() || h.m.access.over != nil) {
		h.m.contact.heldBack = true
		return
	}
	h.m.script.starts++
	h.m.enqueue(func() { h.m.start(label, args, origin) })
}
