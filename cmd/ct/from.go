package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/library"
)

// A predecessor is the session of ct new --from, with the title, policy and
// members that it had come to.
type predecessor struct {
	*session.Session
	path    string
	removed []keptMember
	keptFor string // the name under which its decisions were kept, if they were
	hint    string // about other names, if they were not
	renewal string // what became of the policy, if it was taken
}

func readPredecessor(cmd *cobra.Command, path, name string) (*predecessor, error) {
	if path == "" {
		return nil, usagef("--from needs the path of a session file")
	}
	s, err := readSession(cmd, path)
	if err != nil {
		return nil, err
	}
	if s.Plain() {
		return nil, fmt.Errorf("%s is a plain stream from another tool, with no policy or members to carry on: leave out --from", path)
	}
	st, err := openStore(name)
	if err != nil {
		return nil, err
	}
	old := &predecessor{Session: s, path: path}
	s.Admitted = append([]string{s.Creator}, s.Admitted...) // also if only the new session is closed
	e, found := st.Get(s.ID)
	switch {
	case e.Fault != nil:
		return nil, e.Fault
	case !found || e.Record.Kept.Policy == nil: // it never got into a sitting
		old.hint = otherNames(st)
		return old, nil
	}
	kept, summary := e.Record.Kept, summariseKept(e)
	old.keptFor, old.removed = name, summary.Removed
	s.Title, s.Policy = e.Title, session.NewPolicy(session.CleanTitle(kept.PolicyName), kept.Policy)
	s.Admitted = nil
	if !slices.Contains(kept.Removed, member.ID(s.Creator)) {
		s.Admitted = []string{s.Creator}
	}
	for _, m := range summary.Admitted {
		s.Admitted = append(s.Admitted, string(m.ID))
	}
	return old, nil
}

// inherit gives the flags that the command line left out the values of old.
func (f *sessionFlags) inherit(cmd *cobra.Command, old *predecessor) error {
	given := cmd.Flags().Changed
	f.old = old
	orOld(given("group"), &f.group, old.Audio.Group.Addr().String())
	orOld(given("port"), &f.port, old.Audio.Group.Port())
	orOld(given("local") || given("ttl"), &f.local, old.Local)
	orOld(given("ttl") || old.Local, &f.ttl, uint8(old.TTL))
	orOld(given("audio"), &f.audio, old.Audio.Formats[0].Name)
	if old.Video != nil {
		orOld(given("video"), &f.video, old.Video.Formats[0].Name)
	}
	orOld(given("rate"), &f.rate, old.Rate)
	orOld(given("precedence"), &f.precedence, old.Precedence)
	orOld(given("announce"), &f.announce, old.Published())

	orOld(given("passphrase") || f.private, &f.passphrase, old.HasPassphrase())
	orOld(given("closed"), &f.closed, old.Access == session.Closed)
	if given("private") && !f.private && (f.closed || f.passphrase) {
		return usagef("--private=false cannot open a session that is closed or has a passphrase: add --closed=false --passphrase=false")
	}
	orOld(given("private"), &f.private, old.Private())
	if f.closed || len(f.admit) > 0 {
		f.admit = slices.Concat(old.Admitted, f.admit)
	}
	return nil
}

func orOld[T any](given bool, flag *T, old T) {
	if !given {
		*flag = old
	}
}

func (old *predecessor) renewPolicy(params map[string]string) (session.Policy, error) {
	if old.Policy.Bundle == nil {
		return session.Policy{}, fmt.Errorf("%s names its policy but does not hold it: give --policy", old.path)
	}
	bundle, note, err := library.Renew(old.Policy.Bundle, params)
	if err != nil {
		return session.Policy{}, fmt.Errorf("the policy of %s: %w", old.path, err)
	}
	old.renewal = note
	return session.NewPolicy(old.Policy.Name, bundle), nil
}

// report says what s took from where.
func (old *predecessor) report(cmd *cobra.Command, s *session.Session) {
	say := func(format string, args ...any) {
		fmt.Fprintln(cmd.OutOrStdout(), textfile.Printable(fmt.Sprintf(format, args...)))
	}
	var given []string
	for _, flag := range []string{"title", "policy", "set", "admit", "private", "passphrase", "closed", "audio", "video", "group", "port", "ttl", "local", "rate", "precedence", "announce"} {
		if cmd.Flags().Changed(flag) {
			given = append(given, "--"+flag)
		}
	}
	if old.keptFor != "" {
		say("From %s: access, formats and groups. From what is kept for %s: title, policy and members.", old.path, old.keptFor)
	} else {
		say("From %s: title, policy, access, members, formats and groups.", old.path)
		say("No decisions are kept for it under this name%s, so later admissions and removals are not known.", old.hint)
	}
	if given != nil {
		say("From the command line, over those: %s.", strings.Join(given, ", "))
	}
	if old.renewal != "" {
		say("Policy %s: %s.", s.Policy.Name, old.renewal)
	}
	if s.Access == session.Closed {
		say("Admitted: %s.", strings.Join(s.Admitted, ", "))
	}
	for _, m := range old.removed {
		outcome := "is left out"
		if m.ID == member.ID(s.Creator) || slices.Contains(s.Admitted, string(m.ID)) {
			outcome = "is admitted again"
		} else if !s.Private() {
			outcome = "can join, as the session is open"
		}
		say("%s (%s) was removed, and %s.", cmp.Or(m.Name, "Someone"), m.ID, outcome)
	}
	if s.Creator != old.Creator {
		say("The creator was %s, and is now %s.", old.Creator, s.Creator)
	}
	say("It is a new session: those who join with the old file are not in it.")
}
