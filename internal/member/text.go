package member

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy"
)

const (
	topicChat = "chat"
	// maxChat, in bytes, leaves room for the seal within agreement.MaxText.
	maxChat = 4000
	// maxUnread bounds the texts that wait for a media key.
	maxUnread = 32
)

var errNotAdmitted = errors.New("you have not been admitted")

func (m *Member) say(c Say) error {
	var to ID
	var err error
	switch c.To {
	case "":
	case Successor:
		to, err = m.successor()
	default:
		to, err = m.roster.find(c.To)
	}
	if err != nil {
		return err
	}
	return m.tell(to, c.Text)
}

// successor returns the next member in the ring who is not away.
func (m *Member) successor() (ID, error) {
	ring := m.engine.View().Members()
	at, _ := slices.BinarySearch(ring, m.id)
	for _, id := range slices.Concat(ring[at:], ring[:at]) {
		if id != m.id && !m.roster.barred[id] {
			return id, nil
		}
	}
	return "", errors.New("you have no successor: nobody else is in the ring")
}

// reachable says why a member cannot be told anything in private, or nil.
func (m *Member) reachable(id ID) error {
	switch p := m.roster.peers[id]; {
	case !m.engine.Admitted(m.id):
		return errNotAdmitted
	case id == m.id:
		return errors.New("that is you: name another member")
	case p == nil || p.status != statusJoined:
		return fmt.Errorf("%s is not in the conference", m.roster.name(id))
	}
	return nil
}

func (m *Member) tell(to ID, text string) error {
	body := []byte(text)
	switch {
	case strings.TrimSpace(text) == "":
		return errors.New("the text is empty")
	case len(body) > maxChat:
		return fmt.Errorf("the text has %d bytes, and at most %d fit: send it in parts", len(body), maxChat)
	case to != "":
		if err := m.reachable(to); err != nil {
			return err
		}
	case !m.engine.Admitted(m.id):
		return errNotAdmitted
	case m.keys.missing():
		return errors.New("the conference's keys are changing: try again in a moment")
	case m.keys.closed:
		body = m.textSeal(m.keys.current).close(body, []byte(m.id), m.chance)
	}
	number, err := m.engine.Tell(m.now, to, topicChat, body)
	if err != nil {
		return err
	}
	if to == "" {
		number = 0
	} else {
		m.unacknowledged = append(m.unacknowledged, number)
	}
	m.emit(Text{From: m.id, Name: m.roster.name(m.id), To: to, Text: text, Number: number})
	m.hookLater(policy.Text, m.id, text, reach(to != ""))
	return nil
}

func (m *Member) textSeal(mediaKey []byte) *seal {
	return newSeal(m.config.Session.ID, mediaKey, "text")
}

// reach is how a policy's hook is told who a text was for.
func reach(direct bool) string {
	if direct {
		return "direct"
	}
	return "all"
}

func (m *Member) onText(e agreement.Text) {
	if !m.ready || !m.engine.Admitted(e.From) || !m.engine.Admitted(m.id) {
		return
	}
	switch e.Topic {
	case topicChat:
		m.onChat(e)
	case topicKey, topicKeyWanted:
		m.onKeyText(e)
	case topicAside:
		m.onAsideText(e)
	}
}

func (m *Member) onChat(e agreement.Text) {
	body, to := e.Body, ID("")
	if e.Direct {
		to = m.id
	} else if m.keys.closed {
		var opened bool
		if body, opened = m.openChat(e); !opened {
			m.keys.unread = append(m.keys.unread[max(0, len(m.keys.unread)+1-maxUnread):], e)
			return
		}
	}
	text := strings.ToValidUTF8(string(body), "\uFFFD")
	m.emit(Text{From: e.From, Name: m.roster.name(e.From), To: to, Text: text})
	m.hook(policy.Text, e.From, text, reach(e.Direct))
}

func (m *Member) openChat(e agreement.Text) ([]byte, bool) {
	for _, key := range slices.Backward(m.keys.kept) {
		if body, opened := m.textSeal(key).open(e.Body, []byte(e.From)); opened {
			return body, true
		}
	}
	return nil, false
}

func (m *Member) rereadTexts() {
	unread := m.keys.unread
	m.keys.unread = nil
	for _, e := range unread {
		m.onText(e)
	}
}

func (m *Member) onDelivery(e agreement.Delivery) {
	if i := slices.Index(m.unacknowledged, e.ID); i >= 0 {
		m.unacknowledged = slices.Delete(m.unacknowledged, i, i+1)
		m.emit(Delivery{Number: e.ID, To: e.To, Name: m.roster.name(e.To), Delivered: e.Delivered})
	} else {
		m.onAsideDelivery(e)
	}
}
