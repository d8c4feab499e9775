package main

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/library"
)

// sessionFlags describe a new conference.
type sessionFlags struct {
	policy                      string
	settings                    []string
	group                       string
	port                        uint16
	ttl                         uint8
	local, announce             bool
	audio, video                string
	private, passphrase, closed bool
	admit                       []string
	rate, precedence            int
	version                     int

	old *predecessor // set by inherit
}

func (f *sessionFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.policy, "policy", library.Default, "a `NAME` from ct policy list, or the path of a .lua file")
	flags.StringArrayVar(&f.settings, "set", nil, "a parameter of the policy, as `NAME=VALUE`; may be repeated")
	flags.StringVar(&f.group, "group", "", "multicast `ADDR` of the audio, IPv4 or IPv6 (default: a random one in 239.255/16)")
	flags.Uint16Var(&f.port, "port", session.DefaultPort, "UDP `PORT` of the audio; the next five are used too")
	flags.Uint8Var(&f.ttl, "ttl", session.DefaultTTL, "time to live `N`: 1 stays on this network, more crosses multicast routers")
	flags.BoolVar(&f.local, "local", false, "keep all traffic on this machine")
	flags.StringVar(&f.audio, "audio", session.AudioNames()[0], "starting `FORMAT`: "+strings.Join(session.AudioNames(), ", "))
	flags.StringVar(&f.video, "video", "", "add a video stream in `FORMAT`: "+strings.Join(session.VideoNames(), ", "))
	flags.BoolVar(&f.private, "private", false, "encrypt; the session file is the ticket")
	flags.BoolVar(&f.passphrase, "passphrase", false, "encrypt under a passphrase, asked for or taken from $"+passphraseVariable)
	flags.BoolVar(&f.closed, "closed", false, "encrypt, and keep newcomers in a waiting room until a poll admits them")
	flags.StringSliceVar(&f.admit, "admit", nil, "a `FINGERPRINT` from ct identity that skips the waiting room; implies --closed")
	flags.IntVar(&f.rate, "rate", 0, "the `KBITS` a second that a relay must have to spare")
	flags.IntVar(&f.precedence, "precedence", 0, fmt.Sprintf("`N` from 0 to %d; a full relay drops lower ones first", session.MaxPrecedence))
	flags.IntVar(&f.version, "session-version", session.Version, "`1|2`; give 1 if a member's ct cannot read version 2")

	complete := func(flag string, values []string) {
		cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
	}
	complete("audio", session.AudioNames())
	complete("video", session.VideoNames())
}

func (f *sessionFlags) isLocal() bool { return f.local || f.ttl == 0 }

// build returns the conference, created by name. Unless the flags give a group,
// it picks one that is clear of those in taken.
func (f *sessionFlags) build(cmd *cobra.Command, title, name string, taken []netip.Addr) (*session.Session, error) {
	s, err := f.layOut(title, taken)
	if err != nil {
		return nil, usageError{err}
	}
	params, err := parseParams(f.settings)
	if err != nil {
		return nil, err
	}
	if s.Policy, err = f.pack(cmd, params); err != nil {
		return nil, err
	}

	_, key, err := openKey(name)
	if err != nil {
		return nil, err
	}
	s.Creator = memberID(key)
	return s, f.restrict(cmd, s)
}

func (f *sessionFlags) pack(cmd *cobra.Command, params map[string]string) (session.Policy, error) {
	if f.old != nil && !cmd.Flags().Changed("policy") {
		return f.old.renewPolicy(params)
	}
	name, bundle, err := library.Pack(f.policy, params)
	return session.NewPolicy(name, bundle), err
}

// layOut places the conference's streams on the network.
func (f *sessionFlags) layOut(title string, taken []netip.Addr) (*session.Session, error) {
	addr := session.FreeGroup(taken)
	if f.group != "" {
		var err error
		if addr, err = netip.ParseAddr(f.group); err != nil {
			return nil, fmt.Errorf("--group %q is not an address such as 239.255.1.0; the port goes in --port", f.group)
		}
	}
	group, local := netip.AddrPortFrom(addr, f.port), f.isLocal()
	title = strings.TrimSpace(title)
	switch err := cmp.Or(session.CheckNewGroup(group), textfile.CheckTyped("the title", title)); {
	case err != nil:
		return nil, err
	case local && addr.Is6():
		return nil, fmt.Errorf("IPv6 multicast does not work on loopback: leave out --group %v", addr)
	case title == "" || title != session.CleanTitle(title):
		return nil, fmt.Errorf("the title %.40q will not do: use 1 to %d bytes of printable text", title, session.MaxTitle)
	case f.rate < 0 || f.rate > math.MaxInt32:
		return nil, fmt.Errorf("--rate %d is out of range: give kbit/s, such as 200", f.rate)
	case f.precedence < 0 || f.precedence > session.MaxPrecedence:
		return nil, fmt.Errorf("--precedence %d is out of range: use 0 to %d", f.precedence, session.MaxPrecedence)
	case f.version < 1 || f.version > session.Version:
		return nil, fmt.Errorf("--session-version %d is out of range: use 1 to %d", f.version, session.Version)
	}
	s := session.New(title, "", group)
	s.Version = f.version
	if f.old != nil {
		s.Audio.Formats = f.old.Audio.Formats
	}
	s.TTL, s.Local, s.Rate, s.Precedence = int(f.ttl), local, f.rate, f.precedence
	if local {
		s.TTL = 0 // for other tools that read the file
	}
	if err := s.Audio.Prefer(f.audio); err != nil {
		return nil, fmt.Errorf("--audio: %w", err)
	}
	if f.video != "" {
		if err := s.AddVideo(f.video); err != nil {
			return nil, fmt.Errorf("--video: %w", err)
		}
	}
	return s, nil
}

// restrict sets who may find and join the conference.
func (f *sessionFlags) restrict(cmd *cobra.Command, s *session.Session) error {
	closed := f.closed || len(f.admit) > 0
	if closed {
		s.Admitted = []string{s.Creator}
	}
	for _, id := range f.admit {
		id = strings.ToLower(strings.TrimSpace(id))
		if !agreement.ID(id).Valid() {
			return usagef("--admit %q is not a fingerprint: ask that person to run ct identity", id)
		}
		if !slices.Contains(s.Admitted, id) {
			s.Admitted = append(s.Admitted, id)
		}
	}
	switch {
	case closed:
		s.Access = session.Closed
	case f.passphrase:
		s.Access = session.Passphrase
	case f.private:
		s.Access = session.Ticket
	}
	if f.announce {
		s.Publish()
	}
	if f.passphrase {
		passphrase, err := newPassphrase(cmd)
		if err != nil {
			return err
		}
		s.SetPassphrase(passphrase)
	} else if s.Private() {
		s.SetTicket()
	}
	return nil
}
