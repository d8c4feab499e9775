package directory

import (
	"context"
	"errors"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/member"
)

// A lobby is a Browser in the shape of a conference, for scripts that wait to
// be invited.
type lobby struct {
	browser *Browser
	events  chan member.Event
	quit    context.CancelFunc
}

// Lobby returns a client that only takes invitations. Its events end when ctx
// does, when the user quits, or when there is a Ticket. The first is a warning
// that says so.
func (b *Browser) Lobby(ctx context.Context) conference.Client {
	ctx, quit := context.WithCancel(ctx)
	l := lobby{b, make(chan member.Event, 1), quit}
	l.events <- member.Warning{Text: "No conference was named, so ct waits for an invitation."}
	go func() {
		defer close(l.events)
		for b.Ticket() == nil && ctx.Err() == nil {
			select {
			case event := <-b.events:
				select {
				case l.events <- event:
				case <-ctx.Done():
				}
			case <-b.changed:
			case <-ctx.Done():
			}
		}
	}()
	return l
}

func (l lobby) Do(command member.Command) error {
	switch c := command.(type) {
	case member.Answer:
		return l.browser.Answer(c)
	case member.Quit:
		l.quit()
		return nil
	}
	return errors.New("you are in no conference yet: answer an invitation, or quit")
}

func (l lobby) Events() <-chan member.Event { return l.events }

// Stale never signals: only the screen would ask, and it has the picker.
func (l lobby) Stale() <-chan struct{} { return nil }

func (l lobby) Snapshot() member.Snapshot {
	snapshot := member.Snapshot{Me: l.browser.phone.ID(), Interface: l.browser.Interface(), Invitations: l.browser.Ringing()}
	if snapshot.Conditions = l.browser.faults.conditions(); len(snapshot.Conditions) > 0 {
		snapshot.Warning = snapshot.Conditions[0].String()
	}
	return snapshot
}
