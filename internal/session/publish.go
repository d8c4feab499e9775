package session

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
)

const nonceSize = 16

// Publish makes the conference one that its members announce. It replaces the
// ID with a hash of the facts that a forger would want to change, so Version,
// Creator, Audio, Policy and Access must be final, and a passphrase is set
// afterwards.
func (s *Session) Publish() {
	s.nonce = make([]byte, nonceSize)
	rand.Read(s.nonce)
	s.ID = s.certifiedID(s.Version)
}

// Published reports whether the conference is to be announced, and still has
// the facts that it was published with.
func (s *Session) Published() bool { return s.nonce != nil && s.ID == s.certifiedID(s.Version) }

// versionAltered reports whether the session was published under another version.
func (s *Session) versionAltered() bool {
	for version := 1; version <= Version && s.nonce != nil; version++ {
		if version != s.Version && s.ID == s.certifiedID(version) {
			return true
		}
	}
	return false
}

func (s *Session) certifiedID(version int) ID {
	facts := fmt.Appendf(nil, "ct session %x %s %v %x %v", s.nonce, s.Creator, s.Audio.Group, s.Policy.Hash, s.Access)
	if version > 1 { // the ids of version 1 are in use without it
		facts = fmt.Appendf(facts, " version %d", version)
	}
	sum := sha256.Sum256(facts)
	return ID(sum[:len(s.ID)])
}
