package agreement

import (
	"crypto/ed25519"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

// A Signer makes and checks signatures. A simulator supplies its own to save
// a thousand members from checking the same one.
type Signer interface {
	Sign(key ed25519.PrivateKey, message []byte) []byte
	Verify(key ed25519.PublicKey, message, signature []byte) bool
}

type ed25519Signer struct{}

func (ed25519Signer) Sign(key ed25519.PrivateKey, message []byte) []byte {
	return ed25519.Sign(key, message)
}

func (ed25519Signer) Verify(key ed25519.PublicKey, message, signature []byte) bool {
	return ed25519.Verify(key, message, signature)
}

func (e *Engine) send(m wire.Message) { e.transmit(e.sender.Wrap(m)) }

func (e *Engine) transmit(raw []byte) {
	switch {
	case e.stopped, e.displaced():
	case len(raw) > wire.MaxDatagram:
		e.sendBlob(HashOf(raw), raw, wire.BlobMessage)
	default:
		e.stats.Sent++
		e.datagrams = append(e.datagrams, raw)
	}
}

// repeatGaps separate the six copies of a message that nobody acknowledges.
// At 10% loss a hundred members all have one of the first four 99 times in
// 100; the later gaps outlast a burst.
var repeatGaps = []time.Duration{40 * ms, 40 * ms, 80 * ms, 160 * ms, 320 * ms}

// A repeat is a signed message that is sent again unchanged, so that receivers
// can drop the copies without checking the signature.
type repeat struct {
	raw  []byte
	at   timing.Instant
	gaps []time.Duration
}

func (e *Engine) sendRepeated(raw []byte) {
	e.transmit(raw)
	if len(raw) <= wire.MaxDatagram { // chunks have a repair of their own
		e.repeats = append(e.repeats, &repeat{raw, e.clock.After(repeatGaps[0]), repeatGaps[1:]})
	}
}

func (e *Engine) tickRepeats() {
	e.repeats = slices.DeleteFunc(e.repeats, func(r *repeat) bool {
		if !e.clock.Due(r.at) {
			return false
		}
		e.transmit(r.raw)
		if len(r.gaps) == 0 {
			return true
		}
		r.at, r.gaps = e.clock.After(r.gaps[0]), r.gaps[1:]
		return false
	})
}
