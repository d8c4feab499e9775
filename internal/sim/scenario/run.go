package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/host/textfile"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/sim"
)

const (
	// afterAction is the time that passes after each action, so that an
	// expectation that nothing changed has a chance to be wrong.
	afterAction = 500 * time.Millisecond
	// usualPatience is how much longer an expectation may take to come true.
	usualPatience = 3 * time.Second
	maxMembers    = 200
)

type run struct {
	*sim.Sim
	creator string
	members []*actor // in the order of joining
	fault   error    // the first in the policy's code
}

type actor struct {
	*sim.Node
	events []member.Event // since the last action
	cues   int            // played before the last action
}

// Run plays one of the suite's scenarios. An error names the first line that
// failed. The seed decides the members' keys, their timers and which datagrams
// are lost. A transcript that is not nil gets a line for all that happens.
func (suite Suite) Run(s *Scenario, seed uint64, transcript io.Writer) error {
	bundle, err := suite.pack(suite.policy, s.params)
	if err != nil {
		return err
	}
	simulated := sim.Config{
		Seed: seed, Policy: bundle, Transcript: transcript,
		Pack:    func(proposed string) ([]byte, error) { return suite.pack(proposed, nil) },
		Creator: cmp.Or(s.creator, "creator"), Link: sim.Link{Delay: sim.Tau}, MockSignatures: true, Alphabetical: true,
	}
	if s.closed {
		simulated.Access = session.Closed
	}
	r := &run{Sim: sim.New(simulated), creator: simulated.Creator}
	for _, st := range s.steps {
		if transcript != nil {
			fmt.Fprintf(transcript, "%s:%d: %s\n", s.path, st.line, st.text)
		}
		err := r.step(st)
		if err = cmp.Or(r.fault, r.Err(), err); err != nil {
			return &textfile.Error{Path: s.path, Line: st.line, Cause: fmt.Sprintf("%s: %v", st.text, err)}
		}
	}
	return nil
}

func (r *run) step(st step) (err error) {
	if st.verb.do == nil {
		r.Until(st.patience, func() bool {
			err = st.verb.expect(r, st)
			_, hopeless := errors.AsType[final](err)
			return err == nil || hopeless
		})
		return err
	}
	for _, m := range r.members {
		m.events, m.cues = nil, len(m.Tool.Cues)
	}
	if err := st.verb.do(r, st); err != nil {
		return err
	}
	if st.verb.subjects {
		r.Run(afterAction)
	}
	return nil
}

// A final error is one that waiting cannot mend.
type final struct{ error }

func finalf(format string, args ...any) error { return final{fmt.Errorf(format, args...)} }

func (r *run) find(name string) *actor {
	if i := slices.IndexFunc(r.members, func(m *actor) bool { return m.Name == name }); i >= 0 {
		return r.members[i]
	}
	return nil
}

func (r *run) running() []*actor {
	return slices.DeleteFunc(slices.Clone(r.members), func(m *actor) bool { return !m.Running() })
}

// named returns the members with these names, running or not.
func (r *run) named(names []string) (members []*actor, err error) {
	for _, name := range withoutAnd(names) {
		switch m := r.find(name); {
		case m != nil:
			members = append(members, m)
		case name == "everyone":
			members = append(members, r.running()...)
		case name != "nobody":
			return nil, finalf("%s has not joined", name)
		}
	}
	return members, nil
}

// subjects returns the members that a step is about. They must be running.
func (r *run) subjects(st step) ([]*actor, error) {
	members, err := r.named(st.subjects)
	if err == nil && len(members) == 0 {
		return nil, finalf("nobody is in the conference")
	}
	for _, m := range members {
		if !m.Running() {
			return nil, finalf("%s is no longer in the conference", m.Name)
		}
	}
	return members, err
}

// each applies f to every subject, with no time passing in between.
func each(f func(r *run, m *actor, words []string) error) func(*run, step) error {
	return func(r *run, st step) error {
		members, err := r.subjects(st)
		for _, m := range members {
			if err == nil {
				err = f(r, m, st.words)
			}
		}
		return err
	}
}

func (r *run) observe(m *actor, e member.Event) {
	m.events = append(m.events, e)
	if fault, ok := policyFault(e); ok && r.fault == nil {
		r.fault = fmt.Errorf("at %s, %s", m.Name, fault)
	}
}

// policyFault returns what an event says about a fault in the policy's code.
func policyFault(e member.Event) (string, bool) {
	switch e := e.(type) {
	case member.Warning:
		return strings.CutPrefix(e.Text, member.PolicyFault)
	case member.Result:
		return cmp.Or(e.Text, e.Label+" failed"), e.Reason == string(agreement.PolicyError)
	}
	return "", false
}

// spell writes a value as a scenario would.
func (r *run) spell(v agreement.Value) string {
	switch v.Kind() {
	case agreement.KindNil:
		return "nil"
	case agreement.KindString:
		if i := slices.IndexFunc(r.members, func(m *actor) bool { return string(m.ID) == v.Text() }); i >= 0 {
			return r.members[i].Name
		}
		if v == r.running()[0].View().Var("creator") {
			return r.creator // who may not have come yet
		}
		return cmp.Or(v.Text(), "nobody")
	case agreement.KindList:
		var words []string
		for _, item := range v.List() {
			words = append(words, r.spell(item))
		}
		return cmp.Or(strings.Join(words, " "), "empty")
	}
	return v.String()
}
