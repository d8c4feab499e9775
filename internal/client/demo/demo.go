// Package demo holds a chaired conference on this machine, among scripted
// members who speak recorded clips. They are ordinary members: each has its own
// key, sockets, bus and audio process, all on loopback.
package demo

import (
	"context"
	"crypto/ed25519"
	"embed"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/library"
)

//go:generate sh clips/make.sh
//go:embed clips/*.wav
var clips embed.FS

const (
	sampleRate = 8000 // of the clips, and of what the members record
	wavHeader  = 44

	// patience is how long anything may take before the demo gives up.
	patience = 10 * time.Second
	probe    = 20 * time.Millisecond

	labelRequest = "Request Floor"
	labelRelease = "Release Floor"
	labelRevoke  = "Revoke Floor"
)

// A stage is the conference, with the scripted members in it. Alice chairs.
type stage struct {
	program           string
	home              home.Home
	session           *session.Session
	alice, bob, carol *actor

	ctx     context.Context // ends with the stage, or with a member's failure
	end     context.CancelCauseFunc
	running sync.WaitGroup
}

// An actor is a scripted member. Its clip plays in a loop from the moment it
// joins, like an open microphone; only the floor decides whether it is heard.
type actor struct {
	*conference.Conference
	name   string
	id     member.ID
	voice  []int16
	joined time.Time
	ear    ear
}

// open sets the stage. program is the path of ct.
func open(ctx context.Context, program string) (_ *stage, err error) {
	dir, err := os.MkdirTemp("", "ct-demo-")
	if err != nil {
		return nil, err
	}
	st := &stage{program: program, home: home.Home(dir)}
	st.ctx, st.end = context.WithCancelCause(ctx)
	defer func() {
		if err != nil {
			st.close()
		}
	}()
	chair, err := st.idOf("alice")
	if err != nil {
		return nil, err
	}
	name, bundle, err := library.Pack("chaired", nil)
	if err != nil {
		return nil, err
	}
	st.session = session.New("Demo", string(chair), netip.AddrPortFrom(session.FreeGroup(nil), session.DefaultPort))
	st.session.Local, st.session.TTL, st.session.Policy = true, 0, session.NewPolicy(name, bundle)
	if st.alice, err = st.cast("alice"); err != nil {
		return nil, err
	}
	if st.bob, err = st.cast("bob"); err != nil {
		return nil, err
	}
	if st.carol, err = st.cast("carol"); err != nil {
		return nil, err
	}
	return st, st.await("the members find each other", func(s member.Snapshot) bool {
		return s.Ready && len(s.Members) == len(st.actors())
	})
}

func (st *stage) idOf(name string) (member.ID, error) {
	key, err := st.home.Key(name)
	if err != nil {
		return "", err
	}
	return agreement.IDOf(key.Public().(ed25519.PublicKey)), nil
}

func (st *stage) cast(name string) (*actor, error) {
	clip, err := clips.ReadFile("clips/" + name + ".wav")
	if err != nil {
		return nil, err
	}
	path := st.home.Path(name + ".wav")
	a := &actor{name: name, voice: samples(clip[wavHeader:]), joined: time.Now()}
	a.id, err = st.idOf(name)
	if err := errors.Join(err, os.WriteFile(path, clip, 0o600)); err != nil {
		return nil, err
	}
	a.Conference, err = st.join(name, conference.Audio{In: path, Out: "-", RawOut: &a.ear, Mic: true})
	return a, err
}

func (st *stage) join(name string, audio conference.Audio) (*conference.Conference, error) {
	audio.Program = st.program
	c, err := conference.Join(conference.Options{Session: st.session, Home: st.home, Name: name, Audio: &audio})
	if err != nil {
		return nil, err
	}
	st.running.Go(func() {
		if err := c.Run(st.ctx); err != nil {
			st.end(fmt.Errorf("%s: %w", name, err))
		}
	})
	return c, nil
}

func (st *stage) actors() []*actor { return []*actor{st.alice, st.bob, st.carol} }

func (st *stage) close() {
	st.end(nil)
	st.running.Wait()
	os.RemoveAll(string(st.home))
}

func (st *stage) sleep(d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-st.ctx.Done():
		return context.Cause(st.ctx)
	}
}

// until waits for something that the script has set in motion.
func (st *stage) until(what string, holds func() bool) error {
	for deadline := time.Now().Add(patience); !holds(); {
		if time.Now().After(deadline) {
			return fmt.Errorf("not within %v: %s; ct doctor checks multicast on loopback", patience, what)
		}
		if err := st.sleep(probe); err != nil {
			return err
		}
	}
	return nil
}

// await waits until something holds for every actor.
func (st *stage) await(what string, holds func(member.Snapshot) bool) error {
	return st.until(what, func() bool {
		return !slices.ContainsFunc(st.actors(), func(a *actor) bool { return !holds(a.Snapshot()) })
	})
}

func (st *stage) awaitSpeaker(id member.ID) error {
	return st.await("all agree who has the floor", func(s member.Snapshot) bool { return s.Speaker == id })
}
