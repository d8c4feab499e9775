package main

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/member"
)

// settling lets the newcomers' roll calls and first announcements die away.
const settling = 2 * time.Second

// rollCall is how long newcomers go on calling the roll, for each member.
const rollCall = 10 * time.Millisecond

// A trustingSigner takes every signature for good, except while checking is set.
type trustingSigner struct{ checking *atomic.Bool }

func (trustingSigner) Sign(key ed25519.PrivateKey, message []byte) []byte {
	return ed25519.Sign(key, message)
}

func (s trustingSigner) Verify(key ed25519.PublicKey, message, signature []byte) bool {
	return !s.checking.Load() || ed25519.Verify(key, message, signature)
}

// A ctGroup is whole conferences, each with its own sockets, bus and Lua.
type ctGroup struct {
	finish  *finishLine
	members []*conference.Conference
	ids     []member.ID
	numbers map[member.ID]int
	known   atomic.Int64 // members in all the rosters together, each one's own included
}

func gatherCT(l *lab, size int, finish *finishLine) (group, error) {
	s, _, err := l.localSession()
	if err != nil {
		return group{}, err
	}
	g := &ctGroup{finish: finish, numbers: map[member.ID]int{}}
	for i := range size {
		key, err := home.Home(l.dir).Key(memberName(i))
		if err != nil {
			return group{}, err
		}
		g.ids = append(g.ids, agreement.IDOf(key.Public().(ed25519.PublicKey)))
		g.numbers[g.ids[i]] = i
	}

	// Gathering makes every member check every other's signature several times,
	// in seconds. That is little for a machine each, but too much for one.
	signer := trustingSigner{&finish.timing}
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	leave := func() {
		stop()
		running.Wait()
	}
	for i := range size {
		c, err := conference.Join(conference.Options{Session: s, Home: home.Home(l.dir), Name: memberName(i), Bus: i + 1, Signer: signer})
		if err != nil {
			return group{}, err
		}
		g.members = append(g.members, c)
		running.Go(func() { c.Run(ctx) }) // a member that fails leaves the rounds unfinished
		go g.follow(i, c)
		// The chair founds the conference. The rest come together, and so share their roll calls.
		if i == 0 || i == size-1 {
			if err := g.awaitRosters(); err != nil {
				return group{}, err
			}
		}
	}
	time.Sleep(settling + time.Duration(size)*rollCall)
	return group{[]contender{{nameNoVote, g.give}, {nameOneVoter, g.request}}, leave}, nil
}

func (g *ctGroup) awaitRosters() error {
	n := int64(len(g.members))
	return until(fmt.Sprint(n, " members know each other"), func() bool { return g.known.Load() == n*n })
}

// follow is a member's user. A State comes after the pass code has run and the
// media tools have been told.
func (g *ctGroup) follow(number int, c *conference.Conference) {
	for event := range c.Events() {
		switch e := event.(type) {
		case member.State:
			g.finish.applied(number, g.numbers[member.ID(e.Vars["speaker"].Text())])
		case member.Query:
			c.Do(member.Vote{Poll: e.Poll, Vote: "yes"})
		case member.Ready:
			g.known.Add(1)
		case member.Presence:
			if e.Status == "joined" {
				g.known.Add(1)
			} else {
				g.known.Add(-1)
			}
		}
	}
}

func (g *ctGroup) give(speaker int) error {
	return g.members[0].Do(member.Poll{Label: giveFloor, Args: member.Vars{"who": agreement.String(string(g.ids[speaker]))}})
}

func (g *ctGroup) request(speaker int) error {
	return g.members[speaker].Do(member.Poll{Label: requestFloor})
}
