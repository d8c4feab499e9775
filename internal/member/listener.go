package member

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/session"
)

const (
	// maxStreams bounds the sources that a listener lists.
	maxStreams = 256
	// listenerName stands for a member's id on the bus.
	listenerName = "listener"
)

// A Listener stands in for a Member when the session is a plain stream from
// another program. It lists the sources that the audio tool reports, which
// have names like SSRC@ADDRESS. Its methods do as those of [Member].
type Listener struct {
	title   string
	streams map[ID]*stream
	out     Output
	health  conditions
	done    bool
}

type stream struct {
	meter  meter
	volume int
	heard  time.Duration
}

// NewListener listens to the plain stream s.
func NewListener(s *session.Session) *Listener {
	return &Listener{title: s.Title, streams: map[ID]*stream{}, out: Output{Events: []Event{Ready{}}}}
}

func (l *Listener) ReceiveBus(now time.Duration, message confbus.Message) {
	l.out.Events = l.health.receive(now, message, l.out.Events)
	switch args := message.Args; {
	case message.Verb == "hello":
		for id, s := range l.streams {
			l.tellVolume(id, s)
		}
	case (message.Verb == "level" || message.Verb == "quality") && len(args) > 0 && args[0] != "":
		s := l.stream(ID(args[0]))
		s.heard = now
		s.meter.read(message.Verb, args[1:])
	}
}

// stream finds or adds a source, in place of the stalest if there is no room.
func (l *Listener) stream(id ID) *stream {
	if s := l.streams[id]; s != nil {
		return s
	}
	if len(l.streams) == maxStreams {
		var stalest ID
		for other, s := range l.streams {
			if stalest == "" || s.heard < l.streams[stalest].heard {
				stalest = other
			}
		}
		delete(l.streams, stalest)
	}
	l.streams[id] = &stream{volume: normalVolume}
	l.out.Events = append(l.out.Events, Presence{ID: id, Name: string(id), Status: statusJoined})
	return l.streams[id]
}

func (l *Listener) tellVolume(id ID, s *stream) {
	l.out.Bus = append(l.out.Bus, confbus.Message{Verb: "volume", Args: []string{string(id), strconv.Itoa(s.volume)}})
}

func (l *Listener) Do(_ time.Duration, command Command) error {
	switch c := command.(type) {
	case Quit:
		l.done = true
		return nil
	case Volume:
		s := l.streams[ID(c.Member)]
		if s == nil {
			return fmt.Errorf("no source is called %q: the status lists them", c.Member)
		}
		if err := c.check(); err != nil {
			return err
		}
		s.volume = c.Percent
		l.tellVolume(ID(c.Member), s)
		return nil
	}
	return errors.New("this is a plain stream from another program, so you can only listen")
}

func (l *Listener) Snapshot(time.Duration) Snapshot {
	snapshot := Snapshot{Title: cmp.Or(l.title, "Untitled stream"), Policy: "none", Access: session.Open.String(), Ready: true}
	for _, id := range slices.Sorted(maps.Keys(l.streams)) {
		s := l.streams[id]
		snapshot.Members = append(snapshot.Members, Person{ID: id, Name: string(id), Heard: true, Level: s.meter.level, Volume: s.volume, Link: s.meter.link})
	}
	snapshot.setConditions(&l.health)
	return snapshot
}

func (l *Listener) Drain() Output {
	out := l.out
	l.out = Output{}
	return out
}

func (l *Listener) ID() ID           { return listenerName }
func (l *Listener) MediaKey() []byte { return nil }
func (l *Listener) Done() bool       { return l.done }
