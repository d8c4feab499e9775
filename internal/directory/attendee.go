package directory

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/directory/invite"
	"github.com/ctconf/ct/internal/directory/sap"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

// An Attendee is a running conference with the directory added: it announces a
// published conference, and sends and takes invitations. When the user accepts
// one, it quits the conference, and Ticket says where to go.
type Attendee struct {
	station
	inner     conference.Client
	announcer *sap.Announcer // nil unless published
	announce  []*mcast.Conn
	out       chan member.Event
	stale     chan struct{}
	done      chan struct{}
}

// Attend takes over the events of client, a member of s.
func Attend(client conference.Client, s *session.Session, options Options) (*Attendee, error) {
	a := &Attendee{
		inner: client,
		out:   make(chan member.Event, cap(client.Events())), stale: make(chan struct{}, 1), done: make(chan struct{}),
	}
	if a.report = options.Health; a.report == nil {
		a.report = func(health.Change) {}
	}
	if err := a.init(options, s, a.sendAnnouncement); err != nil {
		return nil, err
	}
	where, calls := mcast.Options{Interface: options.Interface, Guide: options.Guide, Local: options.Local || s.Local, TTL: s.TTL}, calls4
	if s.Control.Addr().Is6() {
		calls = calls6
	}
	where.Health = sendFaults(a.report, "invitations", "Invitations and their answers do not get out.")
	conn, err := a.open(calls, where)
	if err != nil {
		return nil, err
	}
	a.calls = []*mcast.Conn{conn}
	if s.Published() {
		where.SendOnly = true
		for _, group := range sap.GroupsFor(s) {
			where.Health = sendFaults(a.report, "announcements to "+group.String(), "Others may not find this conference by its title.")
			announce, err := a.open(netip.AddrPortFrom(group, sap.Port), where)
			if err != nil {
				a.station.Close()
				return nil, err
			}
			a.announce = append(a.announce, announce)
		}
		a.announcer = sap.NewAnnouncer(time.Now(), s, options.Key, rand.New(rand.NewPCG(rand.Uint64(), 0)))
	}
	a.read(conn, func(now time.Time, from netip.Addr, datagram []byte) {
		if a.announcer != nil && string(datagram) == solicitation {
			a.announcer.Solicit(now)
		}
		a.takeCall(now, from, datagram)
	})
	a.wake()
	go a.merge()
	return a, nil
}

func (a *Attendee) sendAnnouncement(now time.Time) time.Time {
	if a.announcer == nil {
		return time.Time{}
	}
	for _, packet := range a.announcer.Tick(now, a.announce[0].Addr()) {
		for _, conn := range a.announce {
			conn.Write(packet) // a refusal goes to Health
		}
	}
	return a.announcer.Deadline()
}

// merge passes on the conference's events and the phone's, until the former end.
func (a *Attendee) merge() {
	defer close(a.out)
	stale, leaving := a.inner.Stale(), false
	for {
		var event member.Event
		var open bool
		select {
		case event, open = <-a.inner.Events():
			if !open {
				return
			}
			a.follow(event)
		case event = <-a.events:
		case _, open = <-stale:
			signal(a.stale)
			if !open {
				stale = nil
			}
		case <-a.changed:
			signal(a.stale)
			if !leaving && a.Ticket() != nil {
				leaving = true
				a.inner.Do(member.Quit{})
			}
		}
		if event != nil {
			select {
			case a.out <- event:
			case <-a.done:
			}
		}
	}
}

// follow keeps announcements and invitations in step with the conference.
func (a *Attendee) follow(event member.Event) {
	switch e := event.(type) {
	case member.State:
		title, audio := e.Vars["title"].Text(), e.Vars["audio"].Text()
		format, _, _ := strings.Cut(audio, " ")
		a.step(func(now time.Time) {
			a.phone.SetTitle(title)
			if a.announcer != nil {
				a.announcer.Follow(now, title, format)
			}
		})
	case member.Presence:
		if a.announcer != nil {
			present := e.Status == "joined" || e.ID == a.phone.ID() // only Close withdraws this member
			a.step(func(now time.Time) { a.announcer.Presence(now, e.ID, present) })
		}
	}
}

// Events implements [conference.Client].
func (a *Attendee) Events() <-chan member.Event { return a.out }

// Stale implements [conference.Client].
func (a *Attendee) Stale() <-chan struct{} { return a.stale }

// Do implements [conference.Client]. An invitation that the phone does not know
// may be to an aside, so the conference gets it.
func (a *Attendee) Do(command member.Command) (err error) {
	handled := false
	switch c := command.(type) {
	case member.Invite:
		if len(c.Who) == 0 {
			return invite.ErrNobody
		}
		a.step(func(now time.Time) {
			for _, who := range c.Who {
				err = errors.Join(err, a.phone.Invite(now, who))
			}
		})
		return err
	case member.Revoke:
		a.step(func(now time.Time) { handled = a.phone.Revoke(now, c.Invitation) })
	case member.Answer:
		a.step(func(now time.Time) { handled = a.phone.Answer(now, c) })
	}
	if handled {
		return nil
	}
	return a.inner.Do(command)
}

// Snapshot implements [conference.Client].
func (a *Attendee) Snapshot() member.Snapshot {
	snapshot := a.inner.Snapshot()
	a.mutex.Lock()
	defer a.mutex.Unlock()
	snapshot.Invitations = slices.Concat(snapshot.Invitations, a.phone.Ringing())
	snapshot.Calls = slices.Concat(snapshot.Calls, a.phone.Calls())
	snapshot.Nearby = a.phone.Nearby(time.Now())
	return snapshot
}

// Close withdraws this member's announcement and leaves the directory.
func (a *Attendee) Close() {
	close(a.done)
	for next := time.Now(); a.announcer != nil && !next.IsZero(); {
		time.Sleep(time.Until(next))
		a.step(func(now time.Time) {
			a.announcer.Presence(now, a.phone.ID(), false)
			next = a.announcer.Deadline()
		})
	}
	a.station.Close()
}
