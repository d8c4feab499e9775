package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/ctconf/ct/internal/session"
)

// passphraseVariable stands in for the prompt. There is no flag with a value,
// because every user of a machine can read a command line.
const passphraseVariable = "CT_PASSPHRASE"

const passphraseTries = 3

// errPassphraseEncoding shows none of the passphrase, unlike other faults in typed text.
var errPassphraseEncoding = errors.New("the passphrase is not UTF-8, so it differs from the same words typed elsewhere: set the terminal, or save the script, to UTF-8")

// unlockSession asks for the passphrase of a session that needs one.
func unlockSession(cmd *cobra.Command, s *session.Session) error {
	if s.NeedsTicket() {
		return fmt.Errorf("%q is private: ask a member for the session file or an invitation", s.Title)
	}
	for try := 1; s.NeedsPassphrase(); try++ {
		passphrase, err := askPassphrase(cmd, fmt.Sprintf("Passphrase for %q: ", s.Title))
		if err != nil {
			return err
		}
		if err := s.Unlock(passphrase); err != nil {
			if !utf8.ValidString(passphrase) { // tried first, as a session may have been made with these bytes
				return errPassphraseEncoding
			}
			if try == passphraseTries || os.Getenv(passphraseVariable) != "" {
				return fmt.Errorf("%w: ask whoever set up %q", err, s.Title)
			}
			warn(cmd)(err.Error())
		}
	}
	return nil
}

// newPassphrase asks twice, since a slip would lock everyone out.
func newPassphrase(cmd *cobra.Command) (string, error) {
	first, err := askPassphrase(cmd, "Passphrase: ")
	if err != nil {
		return "", err
	}
	if strings.TrimSpace(first) == "" {
		return "", errors.New("the passphrase is empty: use a few words that are hard to guess")
	}
	if !utf8.ValidString(first) {
		return "", errPassphraseEncoding
	}
	second, err := askPassphrase(cmd, "Again: ")
	if err == nil && first != second {
		err = errors.New("the two passphrases differ: try again")
	}
	return first, err
}

func askPassphrase(cmd *cobra.Command, prompt string) (string, error) {
	if passphrase := os.Getenv(passphraseVariable); passphrase != "" {
		return passphrase, nil
	}
	fd := int(os.Stdin.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", fmt.Errorf("a passphrase is needed and there is no terminal to ask on: set %s", passphraseVariable)
	}
	cmd.PrintErr(prompt)
	defer cmd.PrintErrln()
	var typed []byte
	done := make(chan error, 1)
	go func() {
		var err error
		typed, err = term.ReadPassword(fd)
		done <- err
	}()
	select {
	case err := <-done:
		return string(typed), err
	case <-cmd.Context().Done():
		term.Restore(fd, state) // ReadPassword cannot be stopped, and has echo off
		return "", errors.New("interrupted")
	}
}
