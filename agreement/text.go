package agreement

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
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
	wire.Text
	tries int
	at    timing.Instant
}

// Tell sends body to one member, or to everyone if to is empty, and returns the
// text's ID. A text to one member can be read by that member alone, and a
// [Delivery] follows. The topic is not secret.
func (e *Engine) Tell(now time.Duration, to ID, topic string, body []byte) (uint64, error) {
	e.clock.Advance(now)
	m := wire.Text{To: string(to), ID: e.clock.Random.Uint64(), Topic: topic, Body: slices.Clone(body)}
	switch {
	case e.displaced():
		return 0, errDisplaced
	case len(topic) > MaxLabel:
		return 0, fmt.Errorf("the topic has %d bytes; the limit is %d", len(topic), MaxLabel)
	case len(body) > MaxText:
		return 0, fmt.Errorf("the text has %d bytes; the limit is %d", len(body), MaxText)
	case len(e.unsent) >= maxUnsentTexts:
		return 0, fmt.Errorf("%d texts are still being sent; try again shortly", len(e.unsent))
	case to == e.me.ID:
		e.emit(Text{to, true, topic, m.Body})
		e.emit(Delivery{m.ID, to, true})
		return m.ID, nil
	case to != "":
		p := e.roster.Find(to)
		if !p.Live() {
			return 0, errors.New("that member is not present")
		}
		if err := e.sealText(&m, p); err != nil {
			return 0, err
		}
	}
	e.unsent = append(e.unsent, &unsentText{Text: m, at: e.clock.Now()})
	e.tickTexts()
	return m.ID, nil
}

func (e *Engine) tickTexts() {
	e.unsent = slices.DeleteFunc(e.unsent, func(t *unsentText) bool {
		switch {
		case !e.clock.Due(t.at):
			return false
		case t.To == "" && t.tries == broadcastTries:
			return true
		case t.tries == textTries:
			e.emit(Delivery{t.ID, ID(t.To), false})
			return true
		}
		e.send(&t.Text)
		t.tries++
		t.at = e.clock.After(time.Duration(t.tries) * textGap)
		return false
	})
}

// textName is the same for every sending of one text.
func textName(sender ID, m *wire.Text) Hash {
	return HashOf(binary.BigEndian.AppendUint64([]byte(sender), m.ID))
}

func (e *Engine) onText(from *peer, m *wire.Text) {
	if !e.Ready() {
		return
	}
	text := Text{From: from.ID, Direct: m.To != "", Topic: m.Topic, Body: slices.Clone(m.Body)}
	if name := textName(from.ID, m); !e.told.has(name) {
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
		e.send(&wire.Receipt{To: string(from.ID), ID: m.ID})
	}
}

func (e *Engine) onReceipt(from *peer, m *wire.Receipt) {
	at := slices.IndexFunc(e.unsent, func(t *unsentText) bool { return t.ID == m.ID && ID(t.To) == from.ID })
	if at >= 0 {
		e.unsent = slices.Delete(e.unsent, at, at+1)
		e.emit(Delivery{m.ID, from.ID, true})
	}
}
