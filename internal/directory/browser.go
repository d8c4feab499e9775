package directory

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/directory/sap"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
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
	err4 := join(calls4, network)
	hasIPv4 := len(b.calls) > 0 // an interface may lack it, but if not, SAP's port must be free
	if err6 := join(calls6, network); err4 != nil && (hasIPv4 || err6 != nil) {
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

// Sessions returns what is being announced, by title.
func (b *Browser) Sessions() []Entry {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	var entries []Entry
	for _, e := range b.listing.Entries(time.Now()) {
		entries = append(entries, Entry{e})
	}
	return entries
}

// Omission is a sentence about conferences that are announced but cannot be
// listed, or empty.
func (b *Browser) Omission() string {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if !b.listing.HeardNewer() {
		return ""
	}
	return fmt.Sprintf("A conference is announced with a session version above %d, which this ct cannot join: update ct", session.Version)
}

// Events delivers each [member.Invitation], and a [member.Progress]
// when one is revoked or runs out.
func (b *Browser) Events() <-chan member.Event { return b.events }

// Ringing lists the invitations that wait for an answer.
func (b *Browser) Ringing() []member.Invitation {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.phone.Ringing()
}

// Answer accepts or rejects an invitation.
func (b *Browser) Answer(answer member.Answer) (err error) {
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
			if p, ok := event.(member.Progress); ok && p.Invitation == invitation {
				return nil, errors.New(strings.TrimSuffix(fmt.Sprintf("the invitation from %s has ended: %s", p.Name, p.Reason), ": "))
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return b.Ticket(), nil
}
