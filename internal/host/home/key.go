package home

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

// KeyPath returns the file that holds name's key.
func (h Home) KeyPath(name string) string { return h.Path("keys", fileName(name)+".key") }

// Key returns name's key, and makes it on first use. A damaged key is an
// error and is never replaced, since it is the member's identity.
func (h Home) Key(name string) (ed25519.PrivateKey, error) {
	path := h.KeyPath(name)
	if key, err := readKey(path); !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	unlock, err := h.lockFolder()
	if err != nil {
		return nil, err
	}
	defer unlock()
	if key, err := readKey(path); !errors.Is(err, fs.ErrNotExist) { // another process was first
		return key, err
	}
	seed := make([]byte, ed25519.SeedSize)
	rand.Read(seed)
	text := fmt.Appendf(nil, "# The Ed25519 key of %q. Whoever has this file is that member.\nversion = %d\nseed = \"%x\"\n", name, version, seed)
	if err := WritePrivate(path, text); err != nil {
		return nil, unwritable(err)
	}
	return ed25519.NewKeyFromSeed(seed), nil
}

func readKey(path string) (ed25519.PrivateKey, error) {
	const remedy = "restore the key from a backup, or remove it to get a new identity"
	var file struct{ Seed string }
	if err := readTOML(path, &file); err != nil {
		return nil, fmt.Errorf("%w (%s)", err, remedy)
	}
	seed, err := hex.DecodeString(file.Seed)
	if err != nil || len(seed) != ed25519.SeedSize {
		return nil, fmt.Errorf("%s: the key is damaged (%s)", path, remedy)
	}
	return ed25519.NewKeyFromSeed(seed), nil
}

// Epoch returns a number greater than any that it has returned for name, for
// sequence numbers that must survive a restart. The stored count covers a clock
// that goes back, and the clock covers a count that is lost.
func (h Home) Epoch(name string) (uint32, error) {
	return h.changeEpoch(name, func(last uint32) uint32 { return max(last+1, uint32(time.Now().Unix())) })
}

// PassEpoch has [Home.Epoch] return more than epoch from now on.
func (h Home) PassEpoch(name string, epoch uint32) error {
	_, err := h.changeEpoch(name, func(last uint32) uint32 { return max(last, epoch) })
	return err
}

func (h Home) changeEpoch(name string, next func(last uint32) uint32) (uint32, error) {
	unlock, err := h.lockFolder()
	if err != nil {
		return 0, err
	}
	defer unlock()
	path := h.Path("keys", fileName(name)+".epoch")
	var file struct{ Epoch uint32 }
	if readTOML(path, &file) != nil {
		file.Epoch = 0
	}
	epoch := next(file.Epoch)
	if err := WritePrivate(path, fmt.Appendf(nil, "version = %d\nepoch = %d\n", version, epoch)); err != nil {
		return 0, unwritable(err)
	}
	return epoch, nil
}

// fileName gives each name its own file name on every file system, whatever
// its case, length or characters. The letters are only there for people.
func fileName(name string) string {
	const maxLetters = 24
	name = norm.NFC.String(name)
	letters := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, strings.ToLower(name))
	return fmt.Sprintf("%.*s-%.8x", maxLetters, letters, sha256.Sum256([]byte(name)))
}
