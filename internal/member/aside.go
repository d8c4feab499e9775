package member

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
)

// An aside is a private conference of its own, known only by a secret that the
// inviter sends to each guest. This file has the invitations; the caller runs
// the aside itself, as a second member.
const (
	topicAside = "aside"
	ringTime   = 30 * time.Second
	// maxRinging bounds the invitations that the user is shown at once.
	maxRinging = 8
	maxReason  = 200 // bytes
	idBytes    = 8
)

// How an invitation stands. The steps on the wire have the same names.
const (
	callRinging  = "ringing"
	callBusy     = "busy"
	callNoAnswer = "no-answer"
	callAccepted = "accepted"
	callRejected = "rejected"
	callRevoked  = "revoked"
)

var errNoInvitation = errors.New("there is no such invitation: it may have run out or been revoked")

// An asideStep is the body of a text on topicAside.
type asideStep struct {
	ID     string `json:"id"`
	Status string `json:"status"`
	Secret []byte `json:"secret,omitempty"`
	Reason string `json:"reason,omitempty"`
}

// A call is an open invitation, from or to this member.
type call struct {
	id      string
	other   ID
	until   time.Duration
	secret  []byte // of one that came in
	text    uint64 // the number of the text that carried one that went out
	inbound bool
}

type asides struct {
	secret []byte // of the aside that this member is in, or is inviting to
	inside bool
	calls  []call
}

func (a *asides) deadline() time.Duration {
	deadline := Never
	for _, c := range a.calls {
		deadline = min(deadline, c.until)
	}
	return deadline
}

// take removes the first call that matches.
func (a *asides) take(match func(call) bool) (call, bool) {
	i := slices.IndexFunc(a.calls, match)
	if i < 0 {
		return call{}, false
	}
	c := a.calls[i]
	a.calls = slices.Delete(a.calls, i, i+1)
	return c, true
}

func outbound(c call) bool { return !c.inbound }

// AsideSecret returns the secret of the aside that this member is in, or nil.
func (m *Member) AsideSecret() []byte {
	if !m.asides.inside || m.done {
		return nil
	}
	return m.asides.secret
}

func (m *Member) inviteAside(names []string) error {
	if len(names) == 0 {
		return errors.New("name the members to take aside")
	}
	var guests []ID
	for _, name := range names {
		id, err := m.roster.find(name)
		if err == nil {
			err = m.reachable(id)
		}
		if err != nil {
			return err
		}
		guests = append(guests, id)
	}
	a := &m.asides
	if !a.inside && !slices.ContainsFunc(a.calls, outbound) {
		a.secret = m.random(keySize)
	}
	for _, id := range guests {
		if slices.ContainsFunc(a.calls, func(c call) bool { return c.other == id && outbound(c) }) {
			continue
		}
		c := call{id: hex.EncodeToString(m.random(idBytes)), other: id, until: m.now + ringTime}
		var err error
		if c.text, err = m.step(c, asideStep{Status: callRinging, Secret: a.secret}); err != nil {
			return err
		}
		a.calls = append(a.calls, c)
	}
	return nil
}

// step tells the other party. Only a lost invitation needs handling: without
// an answer, each side's call runs out.
func (m *Member) step(c call, step asideStep) (uint64, error) {
	step.ID = c.id
	body, err := json.Marshal(step)
	if err != nil {
		return 0, err
	}
	return m.engine.Tell(m.now, c.other, topicAside, body)
}

func (m *Member) progress(c call, status, reason string) Progress {
	return Progress{Invitation: c.id, Member: c.other, Name: m.roster.name(c.other), Status: status, Reason: reason}
}

func (m *Member) invitation(c call) Invitation {
	return Invitation{ID: c.id, From: c.other, Name: m.roster.name(c.other), Title: m.config.Session.Title, Aside: true}
}

func (m *Member) onAsideDelivery(e agreement.Delivery) {
	a := &m.asides
	carried := func(c call) bool { return outbound(c) && c.text == e.ID }
	if i := slices.IndexFunc(a.calls, carried); i >= 0 && e.Delivered {
		m.emit(m.progress(a.calls[i], callRinging, ""))
	} else if c, ok := a.take(carried); ok {
		m.emit(m.progress(c, callNoAnswer, ""))
	}
}

func (m *Member) onAsideText(e agreement.Text) {
	var step asideStep
	if !e.Direct || json.Unmarshal(e.Body, &step) != nil || len(step.ID) != 2*idBytes || len(step.Reason) > maxReason {
		return
	}
	switch step.Status {
	case callRinging:
		m.onRing(call{id: step.ID, other: e.From, until: m.now + ringTime, secret: step.Secret, inbound: true})
	case callAccepted, callRejected, callBusy, callRevoked:
		c, ok := m.asides.take(func(c call) bool {
			return c.id == step.ID && c.other == e.From && c.inbound == (step.Status == callRevoked)
		})
		if !ok {
			return
		}
		m.emit(m.progress(c, step.Status, step.Reason))
		if step.Status == callAccepted && !m.asides.inside {
			m.enterAside(c.other)
		}
	}
}

func (m *Member) onRing(c call) {
	a := &m.asides
	if len(c.secret) != keySize || slices.ContainsFunc(a.calls, func(old call) bool { return old.id == c.id }) {
		return
	}
	a.take(func(old call) bool { return old.inbound && old.other == c.other })
	if a.inside || len(a.calls) >= maxRinging {
		m.step(c, asideStep{Status: callBusy})
		return
	}
	a.calls = append(a.calls, c)
	m.emit(m.invitation(c))
}

func (m *Member) answerAside(answer Answer) error {
	if len(answer.Reason) > maxReason {
		return fmt.Errorf("a reason has at most %d bytes", maxReason)
	}
	c, ok := m.asides.take(func(c call) bool { return c.inbound && c.id == answer.Invitation })
	if !ok {
		return errNoInvitation
	}
	if !answer.Accept {
		m.step(c, asideStep{Status: callRejected, Reason: answer.Reason})
		return nil
	}
	if _, err := m.step(c, asideStep{Status: callAccepted}); err != nil {
		return err
	}
	m.revokeAll()
	m.asides.secret = c.secret
	return m.enterAside(c.other)
}

func (m *Member) revokeAside(id string) error {
	c, ok := m.asides.take(func(c call) bool { return outbound(c) && c.id == id })
	if !ok {
		return errNoInvitation
	}
	m.revoke(c)
	return nil
}

func (m *Member) revoke(c call) {
	m.step(c, asideStep{Status: callRevoked})
	m.emit(m.progress(c, callRevoked, ""))
}

func (m *Member) revokeAll() {
	for c, ok := m.asides.take(outbound); ok; c, ok = m.asides.take(outbound) {
		m.revoke(c)
	}
}

func (m *Member) enterAside(with ID) error {
	m.asides.inside = true
	m.emit(Moved{Aside: true, Text: "You are aside with " + m.roster.name(with) + ", and the conference is on hold"})
	return m.publishAway()
}

func (m *Member) leaveAside(why string) error {
	if !m.asides.inside {
		return errors.New("you are not in an aside")
	}
	m.revokeAll()
	m.asides.inside, m.asides.secret = false, nil
	m.emit(Moved{Text: why})
	return m.publishAway()
}

func (m *Member) tickAsides() {
	expired := func(c call) bool { return c.until <= m.now }
	for c, ok := m.asides.take(expired); ok; c, ok = m.asides.take(expired) {
		m.emit(m.progress(c, callNoAnswer, ""))
	}
}
