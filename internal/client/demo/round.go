package demo

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/member"
)

const (
	// settle lets a cue tone, and the end of the last speaker, play out.
	settle = 500 * time.Millisecond
	// listenFor is longer than any pause in a clip.
	listenFor   = 1500 * time.Millisecond
	listenTries = 3
)

// A round is the demo with no user. After an error its steps do nothing.
type round struct {
	*stage
	out io.Writer
	err error
}

// Round plays one round, and writes what happens and whom each member heard,
// as measured from its received audio. It fails if that is not the floor holder.
func Round(ctx context.Context, program string, out io.Writer) error {
	st, err := open(ctx, program)
	if err != nil {
		return err
	}
	defer st.close()
	r := &round{stage: st, out: out}
	r.say("alice, bob and carol have joined, and all three talk all the time. alice chairs.")
	r.listen(nil)
	r.ask(st.bob, "yes")
	r.listen(st.bob)
	r.ask(st.carol, "no")
	r.listen(st.bob)
	r.free(st.bob, labelRelease, "bob gives up the floor.")
	r.ask(st.carol, "yes")
	r.listen(st.carol)
	r.free(st.alice, labelRevoke, "alice revokes the floor.")
	r.listen(nil)
	r.say("Only the floor holder was heard. Run ct demo in a terminal to take part.")
	return r.err
}

func (r *round) say(line string) {
	if r.err == nil {
		_, r.err = fmt.Fprintln(r.out, line)
	}
}

// do runs steps until one fails.
func (r *round) do(steps ...func() error) {
	for _, step := range steps {
		if r.err == nil {
			r.err = step()
		}
	}
}

// next waits for an actor's next event of type E that matches.
func next[E member.Event](st *stage, a *actor, match func(E) bool) (found E, err error) {
	err = st.until(fmt.Sprintf("%s gets a %s", a.name, found.Kind()), func() bool {
		for len(a.Events()) > 0 {
			if e, ok := (<-a.Events()).(E); ok && match(e) {
				found = e
				return true
			}
		}
		return false
	})
	return found, err
}

// ask has an actor ask for the floor, and the chair answer.
func (r *round) ask(a *actor, vote string) {
	var query member.Query
	var result member.Result
	r.do(func() error {
		return a.Do(member.Poll{Label: labelRequest})
	}, func() (err error) {
		query, err = next(r.stage, r.alice, func(q member.Query) bool { return q.Initiator == a.id })
		return err
	}, func() error {
		return r.alice.Do(member.Vote{Poll: query.Poll, Vote: vote})
	}, func() (err error) {
		result, err = next(r.stage, a, func(e member.Result) bool { return e.Poll == query.Poll })
		return err
	})
	outcome := result.Reason
	if result.Passed {
		outcome = "granted"
		r.do(func() error { return r.awaitSpeaker(a.id) })
	}
	r.say(fmt.Sprintf("%s asks for the floor, and alice says %s: %s.", a.name, vote, outcome))
}

// free has an actor start a poll that leaves the floor empty.
func (r *round) free(a *actor, label, line string) {
	r.do(func() error { return a.Do(member.Poll{Label: label}) }, func() error { return r.awaitSpeaker("") })
	r.say(line)
}

// listen checks that the others hear the speaker, if any, and nobody else. A
// voice that is missing is listened for again, because a
// busy machine can chop it up past recognition.
func (r *round) listen(speaker *actor) {
	heard := map[*actor][]string{}
	for try := 0; try < listenTries && r.err == nil; try++ {
		r.record()
		missing := false
		for _, a := range r.actors() {
			heard[a] = slices.Compact(slices.Sorted(slices.Values(append(heard[a], recognise(a.ear.sound(), r.actors())...))))
			missing = missing || speaker != nil && a != speaker && len(heard[a]) == 0
		}
		if !missing {
			break
		}
	}
	var report []string
	var wrong error
	for _, a := range r.actors() {
		got, want := cmp.Or(strings.Join(heard[a], " and "), "nobody"), "nobody"
		if speaker != nil && speaker != a {
			want = speaker.name
		}
		report = append(report, a.name+" heard "+got)
		if got != want {
			wrong = fmt.Errorf("%s heard %s, and should have heard %s", a.name, got, want)
		}
	}
	r.say("    " + strings.Join(report, ", "))
	r.do(func() error { return wrong })
}

// record fills every actor's ear.
func (r *round) record() {
	for _, a := range r.actors() {
		a.ear.begin()
	}
	r.do(func() error {
		return r.until("the audio tools play", func() bool {
			return !slices.ContainsFunc(r.actors(), func(a *actor) bool { return !a.ear.full() })
		})
	})
}
