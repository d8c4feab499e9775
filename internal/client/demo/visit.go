package demo

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/conference"
	"github.com/ctconf/ct/internal/member"
)

const (
	// chairPause makes the chair seem to think, so that a request can be seen.
	chairPause = 700 * time.Millisecond
	// intermission leaves the floor to the user between rounds of speeches.
	intermission = 30 * time.Second
)

// Visit seats the user in the conference, and shows it with screen. The actors
// take turns, and agree to whatever the user proposes.
func Visit(ctx context.Context, program, name string, audio conference.Audio, screen func(context.Context, conference.Client) error) error {
	st, err := open(ctx, program)
	if err != nil {
		return err
	}
	defer st.close()
	if slices.ContainsFunc(st.actors(), func(a *actor) bool { return strings.EqualFold(a.name, name) }) {
		name += "2" // the same name would be the same key
	}
	user, err := st.join(name, audio)
	if err != nil {
		return err
	}
	for _, a := range st.actors() {
		st.running.Go(func() { st.oblige(a) })
	}
	st.running.Go(st.takeTurns)
	if err := screen(st.ctx, guided{user}); err != nil {
		return err
	}
	if err := context.Cause(st.ctx); !errors.Is(err, context.Cause(ctx)) {
		return err
	}
	return nil
}

// oblige has an actor vote yes to everything.
func (st *stage) oblige(a *actor) {
	for event := range a.Events() {
		query, asked := event.(member.Query)
		if !asked || st.sleep(chairPause) != nil {
			continue
		}
		vote := "yes"
		scripted := slices.ContainsFunc(st.actors(), func(a *actor) bool { return a.id == query.Initiator })
		if scripted && a.Snapshot().Speaker != "" {
			vote = "no" // the user got in first
		}
		a.Do(member.Vote{Poll: query.Poll, Vote: vote}) // fails if it has been withdrawn
	}
}

// takeTurns has each actor say its clip once, whenever the floor is free.
func (st *stage) takeTurns() {
	for {
		for _, a := range st.actors() {
			length := time.Duration(len(a.voice)) * time.Second / sampleRate
			untilStart := func() time.Duration { return length - time.Since(a.joined)%length }
			if st.sleep((untilStart()+length-chairPause)%length) != nil {
				return
			}
			if a.Snapshot().Speaker == "" {
				a.Do(member.Floor{Want: true}) // the user may have changed the policy to one with no floor
				st.sleep(chairPause + length + settle/2)
				a.Do(member.Floor{})
			}
		}
		if st.sleep(intermission) != nil {
			return
		}
	}
}

// guided tells a new user what to try next.
type guided struct{ conference.Client }

func (g guided) Snapshot() member.Snapshot {
	s := g.Client.Snapshot()
	switch {
	case s.MayTalk && s.NoInput:
		s.Hint = "With a microphone you would be heard now. Space gives the floor up."
	case s.MayTalk && !s.Mic:
		s.Hint = "You have the floor. m switches your microphone on; Space gives the floor up."
	case s.MayTalk:
		s.Hint = "You are live. Space gives the floor up."
	case s.WantsFloor:
		s.Hint = "alice, who chairs, is being asked."
	default:
		s.Hint = "The others are scripted. Space asks for the floor; p shows the policy's polls."
	}
	return s
}
