package session

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"strings"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"
)

// Access says who may join.
type Access int

// The kinds of access, least strict first. All but Open encrypt control traffic and media.
const (
	Open       Access = iota // anyone who can reach the group
	Ticket                   // whoever has the session file
	Passphrase               // whoever knows the passphrase
	Closed                   // a ticket or passphrase leads to the waiting room only
)

var accessNames = []string{"open", "ticket", "passphrase", "closed"}

func (a Access) String() string { return accessNames[a] }

// Argon2id's costs are the second choice of RFC 9106, for small machines. They
// are part of the file's version, so that no file can make ct spend more.
const (
	argonPasses  = 3
	argonMemory  = 64 << 10 // KiB
	argonThreads = 4
)

const (
	secretSize = 32
	checkSize  = 8
)

// ErrWrongPassphrase is returned by [Session.Unlock].
var ErrWrongPassphrase = errors.New("the passphrase is wrong")

// Private reports whether the session is encrypted.
func (s *Session) Private() bool { return s.Access != Open }

// SetTicket makes the session private, with a random secret that its file holds.
func (s *Session) SetTicket() {
	s.Access, s.Secret, s.passphraseCheck = max(s.Access, Ticket), make([]byte, secretSize), nil
	rand.Read(s.Secret)
}

// SetPassphrase makes the session private, with a secret that its file does not hold.
func (s *Session) SetPassphrase(passphrase string) {
	s.Access, s.Secret = max(s.Access, Passphrase), s.derive(passphrase)
	s.passphraseCheck = checkOf(s.Secret)
}

// HasPassphrase reports whether the secret comes from a passphrase.
func (s *Session) HasPassphrase() bool { return s.passphraseCheck != nil }

// NeedsPassphrase reports whether [Session.Unlock] must be called before joining.
func (s *Session) NeedsPassphrase() bool { return s.Secret == nil && s.passphraseCheck != nil }

// NeedsTicket reports whether this is only the announcement of a session that
// takes its file or an invitation to join.
func (s *Session) NeedsTicket() bool {
	return s.Private() && s.Secret == nil && s.passphraseCheck == nil
}

// Unlock sets Secret from the passphrase. It is slow on purpose.
func (s *Session) Unlock(passphrase string) error {
	secret := s.derive(passphrase)
	if !hmac.Equal(checkOf(secret), s.passphraseCheck) {
		return ErrWrongPassphrase
	}
	s.Secret = secret
	return nil
}

// derive evens out what keyboards and pasting do to the same words.
func (s *Session) derive(passphrase string) []byte {
	passphrase = strings.Join(strings.Fields(norm.NFKC.String(passphrase)), " ")
	return argon2.IDKey([]byte(passphrase), s.ID[:], argonPasses, argonMemory, argonThreads, secretSize)
}

// checkOf lets ct tell a wrong passphrase from a quiet network. It helps a
// guesser no more than any encrypted packet does.
func checkOf(secret []byte) []byte {
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte("ct passphrase check"))
	return mac.Sum(nil)[:checkSize]
}

// Public returns what may be announced: no secret, no list of members, and the
// policy by its hash only.
func (s *Session) Public() *Session {
	public := *s
	public.Secret, public.Admitted, public.Policy.Bundle = nil, nil, nil
	return &public
}

// SetSecret gives a session's [Session.Public] part its secret back. From then
// on it needs no passphrase.
func (s *Session) SetSecret(secret []byte) error {
	if !s.Private() {
		return nil
	}
	if len(secret) != secretSize {
		return errors.New("the secret has the wrong length")
	}
	s.Secret = secret
	return nil
}
