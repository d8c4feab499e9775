package agreement

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"
)

const (
	// A text to one member is sent up to textTries times, the gaps growing by
	// textGap: about 12 s in all.
	textGap   = 50 * ms
	textTries = 22
	// broadcastTries is how often a text to everyone is sent.
	broadcastTries = 7
	maxUnsentTexts = 256
)

type texts struct {
	unsent []*unsentText
	told   recentSet // by name
}

type unsentText struct {
	textMsg
	tries int
	at    instant
}

// Tell sends body to one member, or to everyone if to is empty, and returns the
// text's ID. A text to one member can be read by that member alone, and a
// [Delivery] follows. The topic is not secret.
func (e *Engine) Tell(now time.Duration, to ID, topic string, body []byte) (uint64, error) {
	e.advance(now)
	m := textMsg{to: to, id: e.random.Uint64(), topic: topic, body: slices.Clone(body)}
	switch {
	case len(topic) > MaxLabel:
		return 0, fmt.Errorf("the topic has %d bytes; the limit is %d", len(topic), MaxLabel)
	case len(body) > MaxText:
		return 0, fmt.Errorf("the text has %d bytes; the limit is %d", len(body), MaxText)
	case len(e.unsent) >= maxUnsentTexts:
		return 0, fmt.Errorf("%d texts are still being sent; try again shortly", len(e.unsent))
	case to == e.me.ID:
		e.emit(Text{to, true, topic, m.body})
		e.emit(Delivery{m.id, to, true})
		return m.id, nil
	case to != "":
		p := e.peers[to]
		if p == nil || p.standing != live {
			return 0, errors.New("that member is not present")
		}
		if err := e.sealText(&m, p); err != nil {
			return 0, err
		}
	}
	e.unsent = append(e.unsent, &unsentText{textMsg: m, at: e.now})
	e.tickTexts()
	return m.id, nil
}

func (e *Engine) tickTexts() {
	e.unsent = slices.DeleteFunc(e.unsent, func(t *unsentText) bool {
		switch {
		case !e.due(t.at):
			return false
		case t.to == "" && t.tries == broadcastTries:
			return true
		case t.tries == textTries:
			e.emit(Delivery{t.id, t.to, false})
			return true
		}
		e.send(&t.textMsg)
		t.tries++
		t.at = e.after(time.Duration(t.tries) * textGap)
		return false
	})
}

// name is the same for every sending of one text.
func (m *textMsg) name(sender ID) Hash {
	return HashOf(binary.BigEndian.AppendUint64([]byte(sender), m.id))
}

func (e *Engine) onText(from *peer, m *textMsg) {
	if !e.Ready() {
		return
	}
	text := Text{From: from.ID, Direct: m.to != "", Topic: m.topic, Body: slices.Clone(m.body)}
	if name := m.name(from.ID); !e.told.has(name) {
		if text.Direct {
			var err error
			if text.Body, err = e.openText(m, from); err != nil {
				e.stats.Malformed++
				return
			}
		}
		e.told.add(name)
		e.emit(text)
	}
	if text.Direct {
		e.send(&receiptMsg{from.ID, m.id})
	}
}

func (e *Engine) onReceipt(from *peer, m *receiptMsg) {
	at := slices.IndexFunc(e.unsent, func(t *unsentText) bool { return t.id == m.id && t.to == from.ID })
	if at >= 0 {
		e.unsent = slices.Delete(e.unsent, at, at+1)
		e.emit(Delivery{m.id, from.ID, true})
	}
}
