package directory

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/mcast"
	"github.com/ctconf/ct/internal/sap"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/textfile"
)

const (
	// Settle is how long a Browser solicits. After it, a conference on this link
	// is missing once in a thousand times at 20% loss.
	Settle = solicitations * solicitInterval

	solicitations   = 8
	solicitInterval = 200 * time.Millisecond

	// Glance is long enough for all conferences to answer, if nothing is lost.
	Glance = 2 * solicitInterval
)

// A Browser lists announced sessions, and takes invitations for an idle user.
// Its methods may be called concurrently.
type Browser struct {
	station
	listing     sap.Directory
	started     time.Time
	solicited   int
	nextSolicit time.Time
}

// Browse listens on the network, over IPv4 and IPv6, and on loopback for
// conferences that keep to this machine.
func Browse(options Options) (*Browser, error) {
	b := &Browser{started: time.Now()}
	if err := b.init(options, nil, b.solicit); err != nil {
		return nil, err
	}
	var listeners []*mcast.Conn
	join := func(calls netip.AddrPort, where mcast.Options) error {
		conn, err := b.open(calls, where)
		if err != nil {
			return err
		}
		b.calls = append(b.calls, conn)
		for _, group := range sap.Groups {
			if group.Is4() == calls.Addr().Is4() {
				if conn, err = b.open(netip.AddrPortFrom(group, sap.Port), where); err != nil {
					return err
				}
				listeners = append(listeners, conn)
			}
		}
		return nil
	}
	network := mcast.Options{Interface: options.Interface, Local: options.Local}
	err4, err6 := join(calls4, network), join(calls6, network)
	if err4 != nil && (err6 != nil || len(b.calls) > 1) { // an interface may lack IPv4, but its ports must be free
		b.Close()
		return nil, err4
	}
	if !b.calls[0].Addr().IsLoopback() {
		join(calls4, mcast.Options{Local: true}) // the network is worth browsing without it
	}
	for _, conn := range b.calls {
		b.read(conn, b.takeCall)
	}
	for _, conn := range listeners {
		b.read(conn, b.listing.Receive)
	}
	b.wake()
	return b, nil
}

func (b *Browser) solicit(now time.Time) time.Time {
	if b.solicited < solicitations && !now.Before(b.nextSolicit) {
		b.sendCalls([]byte(solicitation))
		b.solicited, b.nextSolicit = b.solicited+1, now.Add(solicitInterval)
	}
	if b.solicited == solicitations {
		return time.Time{}
	}
	return b.nextSolicit
}

// Interface names the interface that is being listened on.
func (b *Browser) Interface() string { return b.calls[0].Interface() }

// Changed signals that the sessions or invitations may have changed. An entry
// that runs out gives no signal.
func (b *Browser) Changed() <-chan struct{} { return b.changed }

// An Entry is an announced session.
type Entry struct{ sap.Entry }

// Session returns what it takes to join, or why ct cannot.
func (e Entry) Session() (*session.Session, error) {
	s, err := session.FromDescription(e.Description)
	if fault, ok := errors.AsType[*textfile.Error](err); ok {
		err = errors.New(fault.Cause) // the user has no file to find the line in
	}
	if err != nil {
		return nil, fmt.Errorf("cannot join %q: %w", e.Description.Title, err)
	}
	s.Local = s.Local || e.Source.IsLoopback()
	return s, nil
}

// Address is that of the first stream.
func (e Entry) Address() string {
	m := e.Description.Media[0]
	return net.JoinHostPort(m.Host, strconv.Itoa(int(m.Port)))
}

// Sessions returns what is being announced, by title.
func (b *Browser) Sessions() []Entry {
	b.mu.Lock()
	defer b.mu.Unlock()
	var entries []Entry
	for _, e := range b.listing.Entries(time.Now()) {
		entries = append(entries, Entry{e})
	}
	return entries
}

// Find waits for the session with this title, address or id, until ctx ends.
// Failing that, it takes the one whose title contains what.
func (b *Browser) Find(ctx context.Context, what string) (Entry, error) {
	glanced := time.After(time.Until(b.started.Add(Glance))) // so that a namesake is noticed
	for changed := (<-chan struct{})(nil); ; {
		select {
		case <-glanced:
			changed = b.changed
		case <-changed:
		case <-ctx.Done():
		}
		entries := b.Sessions()
		found := match(entries, what)
		if len(found) == 0 && ctx.Err() != nil {
			found = slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool {
				return !strings.Contains(strings.ToLower(e.Description.Title), strings.ToLower(what))
			})
		}
		switch {
		case len(found) == 1:
			return found[0], nil
		case len(found) > 1:
			return Entry{}, fmt.Errorf("%d sessions match %q: join one by its address or id\n%s", len(found), what, list(found))
		case ctx.Err() != nil && len(entries) > 0:
			return Entry{}, fmt.Errorf("%q is neither a file nor an announced session. These are announced:\n%s", what, list(entries))
		case ctx.Err() != nil:
			return Entry{}, fmt.Errorf("%q is not a file, and no session is announced on %s: check the name, or try --iface and ct doctor", what, b.Interface())
		}
	}
}

// match prefers conferences, since anyone can announce a stream under any title.
func match(entries []Entry, what string) []Entry {
	found := slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool {
		return !strings.EqualFold(e.Description.Title, strings.TrimSpace(what)) && e.Address() != what && e.Key != what
	})
	if slices.ContainsFunc(found, func(e Entry) bool { return e.Signed }) {
		return slices.DeleteFunc(found, func(e Entry) bool { return !e.Signed })
	}
	return found
}

func list(entries []Entry) string {
	const most = 10
	var text strings.Builder
	for _, e := range entries[:min(len(entries), most)] {
		fmt.Fprintf(&text, "  %s  %s", e.Address(), session.CleanTitle(e.Description.Title))
		if e.Signed {
			fmt.Fprintf(&text, "  (id %s)", e.Key)
		}
		text.WriteByte('\n')
	}
	if len(entries) > most {
		text.WriteString("  and more: see ct sessions\n")
	}
	return text.String()
}

// Events delivers each [conference.Invitation], and a [conference.Progress]
// when one is revoked or runs out.
func (b *Browser) Events() <-chan conference.Event { return b.events }

// Ringing lists the invitations that wait for an answer.
func (b *Browser) Ringing() []conference.Invitation {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.phone.Ringing()
}

// Answer accepts or rejects an invitation.
func (b *Browser) Answer(answer conference.Answer) (err error) {
	b.step(func(now time.Time) {
		if !b.phone.Answer(now, answer) {
			err = fmt.Errorf("invitation %q is not ringing", answer.Invitation)
		}
	})
	return err
}

// AwaitTicket waits for the outcome of an invitation that has been accepted.
func (b *Browser) AwaitTicket(ctx context.Context, invitation string) (*session.Session, error) {
	for b.Ticket() == nil {
		select {
		case <-b.changed:
		case event := <-b.events:
			if p, ok := event.(conference.Progress); ok && p.Invitation == invitation {
				return nil, errors.New(strings.TrimSuffix(fmt.Sprintf("the invitation from %s has ended: %s", p.Name, p.Reason), ": "))
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return b.Ticket(), nil
}
