package member

import (
	"errors"
	"time"

	"github.com/ctconf/ct/agreement"
)

// ErrLeft answers every command once the member is done.
var ErrLeft = errors.New("you have left the conference")

var errNotReady = errors.New("the conference's state has not arrived yet: try again in a moment")

// Do carries out a command. The error is a sentence for the user.
func (m *Member) Do(now time.Duration, command Command) error {
	if m.done {
		return ErrLeft
	}
	m.now = now
	defer m.settle()
	switch c := command.(type) {
	case Quit:
		m.leave()
		return nil
	case Trace:
		m.tracing = c.On
		return nil
	}
	if !m.ready {
		return errNotReady
	}
	switch c := command.(type) {
	case Poll:
		return m.poll(c)
	case Vote:
		return m.vote(c)
	case Withdraw:
		id, err := parsePollID(c.Poll)
		if err != nil {
			return err
		}
		return m.engine.Withdraw(now, id)
	case Floor:
		return m.askFloor(c.Want, byUser)
	case Volume:
		return m.setVolume(c)
	case Say:
		return m.say(c)
	case Suspend:
		return m.suspend(true)
	case Resume:
		return m.suspend(false)
	case Aside:
		return m.inviteAside(c.With)
	case Answer:
		return m.answerAside(c)
	case Revoke:
		return m.revokeAside(c.Invitation)
	case Return:
		return m.leaveAside("You are back in the conference")
	}
	return errors.New("that command needs a running ct")
}

// leave silences the tools and says goodbye.
func (m *Member) leave() {
	m.followSpeakers(nil)
	m.followFocus("")
	m.setAudience(audience{})
	m.engine.Leave(m.now)
	m.done = true
}

func (m *Member) suspend(on bool) error {
	m.floor.suspended = on
	return m.publishAway()
}

// publishAway tells the others whether this member is listening.
func (m *Member) publishAway() error {
	var away Value
	if m.away() {
		away = agreement.Bool(true)
	}
	m.deriveAudience()
	return m.setPersonal(personalAway, away)
}

func (m *Member) away() bool { return m.floor.suspended || m.asides.inside }
