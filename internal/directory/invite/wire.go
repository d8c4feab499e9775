package invite

import (
	"bytes"
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/hpke"
	"encoding/hex"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/ctconf/ct/agreement"
)

// A datagram is the magic, the sender's public key, the box key of the phone
// that it is for (zeros for all), a message in JSON, and a signature over all of
// that. A message for one phone is sealed with HPKE (RFC 9180).
const (
	magic      = "ct call 1\n"
	boxKeySize = 32
	headerSize = len(magic) + ed25519.PublicKeySize + boxKeySize

	// maxDatagram is twice the size of a ticket.
	maxDatagram = 2400
)

var (
	kem  = hpke.DHKEM(ecdh.X25519())
	kdf  = hpke.HKDFSHA256()
	aead = hpke.AES128GCM()
)

// A boxKey is the public key that seals messages to one phone.
type boxKey [boxKeySize]byte

func (k boxKey) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, k[:]), nil }

func (k *boxKey) UnmarshalText(text []byte) error {
	if len(text) != hex.EncodedLen(len(k)) {
		return errors.New("wrong length for a key")
	}
	_, err := hex.Decode(k[:], text)
	return err
}

func (p *Phone) boxKey() boxKey { return boxKey(p.box.PublicKey().Bytes()) }

// A message has one of Seek and Card, or Call and one of the rest.
type message struct {
	Seek string `json:"seek,omitempty"`
	Card *card  `json:"card,omitempty"`

	Call  string `json:"call,omitempty"`
	Ring  *ring  `json:"ring,omitempty"`
	Reply *reply `json:"reply,omitempty"`
	End   *end   `json:"end,omitempty"`
}

type card struct {
	Name  string        `json:"name"`
	Busy  bool          `json:"busy,omitempty"`
	Gone  bool          `json:"gone,omitempty"`
	Box   boxKey        `json:"box"`
	Clock time.Duration `json:"clock"` // the phone's age
}

type ring struct {
	Name    string        `json:"name"`
	Title   string        `json:"title"`
	Session string        `json:"session"`
	Box     boxKey        `json:"box"`
	Clock   time.Duration `json:"clock"` // from the callee's card, so that it can tell the ring's age
}

type reply struct {
	Status string `json:"status"`
	Reason string `json:"reason,omitempty"`
}

type end struct {
	Status string `json:"status"`
	File   string `json:"file,omitempty"` // the session's public part
	Secret []byte `json:"secret,omitempty"`
}

func (p *Phone) broadcast(m message) { p.seal(boxKey{}, m) }

// seal queues m for one phone. A key that cannot be sealed to gets nothing.
func (p *Phone) seal(to boxKey, m message) {
	header := slices.Concat([]byte(magic), p.key.Public().(ed25519.PublicKey), to[:])
	body, err := json.Marshal(m)
	if err == nil && m.Call != "" {
		var key hpke.PublicKey
		if key, err = kem.NewPublicKey(to[:]); err == nil {
			body, err = hpke.Seal(key, kdf, aead, header, body) // the header binds it to its sender
		}
	}
	if err == nil {
		signed := slices.Concat(header, body)
		p.datagrams = append(p.datagrams, append(signed, ed25519.Sign(p.key, signed)...))
	}
}

// open returns a datagram's message, if it is genuine and for this phone.
func (p *Phone) open(now time.Time, datagram []byte) (from agreement.ID, m message, ok bool) {
	signedSize := len(datagram) - ed25519.SignatureSize
	if signedSize < headerSize || len(datagram) > maxDatagram || !bytes.HasPrefix(datagram, []byte(magic)) {
		return "", m, false
	}
	header, body := datagram[:headerSize], datagram[headerSize:signedSize]
	key, to := ed25519.PublicKey(header[len(magic):headerSize-boxKeySize]), boxKey(header[headerSize-boxKeySize:])
	sealed := to != boxKey{}
	if sealed && to != p.boxKey() || !p.checks.AllowN(now, 1) || !ed25519.Verify(key, datagram[:signedSize], datagram[signedSize:]) {
		return "", m, false
	}
	var err error
	if sealed {
		body, err = hpke.Open(p.box, kdf, aead, header, body)
	}
	if err != nil || json.Unmarshal(body, &m) != nil {
		return "", m, false
	}
	return agreement.IDOf(key), m, sealed == (m.Call != "")
}
