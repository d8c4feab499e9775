package session

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
)

const nonceSize = 16

// Publish makes the conference one that its members announce. It replaces the
// ID with a hash of the facts that a forger would want to change, so Creator,
// Audio, Policy and Access must be final, and a passphrase is set afterwards.
func (s *Session) Publish() {
	s.nonce = make([]byte, nonceSize)
	rand.Read(s.nonce)
	s.ID = s.certifiedID()
}

// Published reports whether the conference is to be announced, and still has
// the facts that it was published with.
func (s *Session) Published() bool { return s.nonce != nil && s.ID == s.certifiedID() }

func (s *Session) certifiedID() ID {
	sum := sha256.Sum256(fmt.Appendf(nil, "ct session %x %s %v %x %v", s.nonce, s.Creator, s.Audio.Group, s.Policy.Hash, s.Access))
	return ID(sum[:len(s.ID)])
}
