package relay

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/relay/bridge"
	"github.com/ctconf/ct/internal/session"
)

const (
	// noticeSize exceeds any notice.
	noticeSize = 256
	// lingerTime lets a member's last datagram, its bye, reach its own relay.
	lingerTime = 50 * time.Millisecond
	// settleTime is far more than a relay needs to learn whether to forward.
	settleTime = 5 * time.Second
)

// A Member is a running conference, as relays concern it.
type Member interface {
	// Listening returns the audio channels that its tools listen to, and
	// whether one of them takes video.
	Listening() (channels []int, video bool)
	// Pressure says that a relay keeps dropping "video", "audio" or "control".
	Pressure(dropped string)
}

// Follow speaks for a member to any relays on its network, until stop is called.
func Follow(s *session.Session, iface string, member Member) (stop func(), err error) {
	conn, err := routeOf(s).open(bridge.NoticeLane, iface, nil)
	if err != nil {
		return nil, err
	}
	m := bridge.NewMember(func() bridge.Topics { return topicsOf(member.Listening()) }, rand.New(rand.NewPCG(rand.Uint64(), 0)))
	go func() {
		began, buf := time.Now(), make([]byte, noticeSize)
		for {
			var deadline time.Time
			if due, set := m.Deadline(); set {
				deadline = began.Add(due)
			}
			conn.SetReadDeadline(deadline)
			switch n, _, err := conn.Read(buf); {
			case err == nil:
				if class, news := m.Receive(time.Since(began), buf[:n]); news {
					member.Pressure(class.String())
				}
			case !errors.Is(err, os.ErrDeadlineExceeded):
				return
			}
			if answer := m.Tick(time.Since(began)); answer != nil {
				conn.Write(answer)
			}
		}
	}()
	return func() { conn.Close() }, nil
}

func topicsOf(channels []int, video bool) (topics bridge.Topics) {
	for _, channel := range channels {
		topics = topics.With(bridge.Topic(channel))
	}
	if video {
		topics = topics.With(bridge.Video)
	}
	return topics
}

// Private starts the relay of a member who has no multicast. The session must
// be on loopback, which is then a site like any other, shared with whoever else
// on this host does the same. It returns when the member can be heard.
func Private(ctx context.Context, s *session.Session, options Options) (r *Relay, stop func(), err error) {
	report := options.Health
	options.Health = func(change health.Change) {
		if change.Name != relayPressure { // the member learns of it from the notices, as of any relay's
			report(change)
		}
	}
	if r, err = Start(options); err != nil {
		return nil, nil, err
	}
	if err := r.Carry(s)[0]; err != nil {
		r.Close()
		return nil, nil, fmt.Errorf("cannot join %q through a broker: %w", s.Title, err)
	}
	select {
	case <-r.carriers[0].settled:
	case <-time.After(settleTime): // the broker has gone again, and the user has been warned
	case <-ctx.Done():
	}
	return r, func() {
		time.Sleep(lingerTime)
		r.Close()
	}, nil
}
