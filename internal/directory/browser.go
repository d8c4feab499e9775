package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/directory/sap"
	"github.com/ctconf/ct/internal/host/health"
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
	faults      sharedBoard // of the sockets
	groups      []netip.Addr
	started     time.Time
	solicited   int
	nextSolicit time.Time
}

// Browse listens on the network, over IPv4 and IPv6, and on loopback for
// conferences that keep to this machine.
func Browse(options Options) (*Browser, error) {
	b := &Browser{started: time.Now(), groups: sap.Groups()}
	for _, group := range options.Groups {
		if !slices.Contains(b.groups, group) {
			b.groups = append(b.groups, group)
		}
	}
	if err := b.init(options, nil, b.solicit); err != nil {
		return nil, err
	}
	b.report = b.takeChange
	network := mcast.Options{Interface: options.Interface, Local: options.Local}
	_, lacks4 := mcast.Pick(calls4.Addr(), network)
	_, lacks6 := mcast.Pick(calls6.Addr(), network)
	var err error
	switch {
	case lacks4 == nil:
		err = b.listen(calls4, network)
	case lacks6 == nil:
		err = b.listen(calls6, network)
	default:
		err = lacks4
	}
	if err != nil {
		b.Close()
		return nil, err
	}
	if lacks4 == nil && lacks6 == nil {
		if err := b.listen(calls6, network); err != nil {
			b.report(deaf(calls6.Addr(), err))
		}
	}
	for _, group := range options.Groups {
		if _, err := mcast.Pick(group, network); err != nil {
			b.report(deaf(group, err))
		}
	}
	if !b.calls[0].Addr().IsLoopback() {
		if err := b.listen(calls4, mcast.Options{Local: true}); err != nil {
			b.report(deaf(calls4.Addr(), fmt.Errorf("for those that keep to this machine: %w", err)))
		}
	}
	for _, conn := range b.conns {
		if slices.Contains(b.calls, conn) {
			b.read(conn, b.takeCall)
		} else {
			b.read(conn, b.listing.Receive)
		}
	}
	b.wake()
	return b, nil
}

// listen joins calls and the SAP groups of its family, and fails if it gets none
// of those. Each has its own socket, as Linux allows one only 20 memberships.
func (b *Browser) listen(calls netip.AddrPort, where mcast.Options) error {
	first := where
	if b.calls == nil { // one socket speaks for the link
		first.Health = b.report
	}
	conn, err := b.open(calls, first)
	if err != nil {
		return err
	}
	b.calls = append(b.calls, conn)
	var failure error
	joined := false
	for _, group := range b.groups {
		if group.Is4() == calls.Addr().Is4() {
			_, err := b.open(netip.AddrPortFrom(group, sap.Port), where)
			failure, joined = cmp.Or(failure, err), joined || err == nil
		}
	}
	if !joined {
		return failure
	}
	if failure != nil {
		b.report(deaf(calls.Addr(), failure))
	}
	return nil
}

func (b *Browser) takeChange(change health.Change) {
	switch {
	case !b.faults.apply(change) || change.String() == "":
	case change.Cleared:
		b.tell([]member.Event{member.Notify{Text: change.String()}})
	default:
		b.tell([]member.Event{member.Warning{Text: change.String(), Condition: change.Name}})
	}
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

// Conditions says why a session may be missing from [Browser.Sessions].
func (b *Browser) Conditions() []health.Condition {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return append(b.faults.conditions(), b.listing.Omissions(time.Now())...)
}

// Events delivers each [member.Invitation], a [member.Progress] when one is
// revoked or runs out, and news of the network.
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
