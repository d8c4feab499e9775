package sap

import (
	"bytes"
	"crypto/ed25519"
	"encoding/binary"
	"slices"

	"github.com/ctconf/ct/agreement"
)

// announcers is how many members announce a conference. With two, listeners
// already hold the second's entry when the first leaves or crashes.
const announcers = 2

// authTag opens ct's authentication data: version 1 with a type that the RFC
// leaves undefined, "ct", and the version of what follows.
var authTag = [wordSize]byte{0x2f, 'c', 't', 1}

// idSize is the length of a member's id.
const idSize = 24

const signatureContext = "ct announcement\x00"

// An auth is the authentication data of a conference's packet, as on the wire.
type auth struct {
	Tag       [wordSize]byte
	Sequence  uint64 // grows with each packet of this key, against replay
	Key       [ed25519.PublicKeySize]byte
	Heirs     [announcers][idSize]byte // the ids of those who should announce now
	Signature [ed25519.SignatureSize]byte
}

func (a *auth) signer() agreement.ID { return agreement.IDOf(a.Key[:]) }

func (a *auth) heirs() []agreement.ID {
	var ids []agreement.ID
	for _, heir := range a.Heirs {
		ids = append(ids, agreement.ID(heir[:]))
	}
	return ids
}

func (a *auth) marshal() []byte {
	data, _ := binary.Append(nil, binary.BigEndian, a) // fails only for types of no fixed size
	return data
}

// signed returns what the signature covers: the whole packet, with zeros in
// the signature's place.
func (a auth) signed(p packet) []byte {
	a.Signature = [ed25519.SignatureSize]byte{}
	p.auth = a.marshal()
	return slices.Concat([]byte(signatureContext), p.marshal())
}

func sign(p packet, key ed25519.PrivateKey, sequence uint64, heirs []agreement.ID) []byte {
	a := auth{Tag: authTag, Sequence: sequence}
	copy(a.Key[:], key.Public().(ed25519.PublicKey))
	for i, heir := range heirs {
		copy(a.Heirs[i][:], heir)
	}
	copy(a.Signature[:], ed25519.Sign(key, a.signed(p)))
	p.auth = a.marshal()
	return p.marshal()
}

func claimsSignature(p packet) bool { return bytes.HasPrefix(p.auth, authTag[:]) }

func verify(p packet) (a auth, ok bool) {
	_, err := binary.Decode(p.auth, binary.BigEndian, &a)
	return a, err == nil && ed25519.Verify(a.Key[:], a.signed(p), a.Signature[:])
}
