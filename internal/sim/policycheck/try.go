// Package policycheck looks for faults in a policy that loads: it calls every
// function, and then lets random members loose on it in the simulator.
package policycheck

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/policy"
)

// maxRecords is how many different records [Try] starts from. The nearest to
// the first are tried, which is where most functions are first reached.
const maxRecords = 24

// Try calls every function of a policy, for each of a few members and on the
// records that its polls lead to. It returns the different errors, joined.
func Try(bundle []byte) error {
	p, err := policy.Load(bundle, cast[0])
	if err != nil {
		return err
	}
	t := trial{policy: p, sample: agreement.HashOf(bundle), started: map[string]agreement.Vars{}}
	first := p.Vars()
	first["creator"], first["title"] = agreement.String(string(cast[0])), agreement.String("Trial")
	first["audio"], first["video"] = agreement.String("pcmu"), agreement.String("")
	first[agreement.VarPolicy] = agreement.String(t.sample.String())
	t.records = []agreement.Value{agreement.Map(first)}

	// A runaway costs a tenth of a second each time, so stop at the first record with faults.
	for i := 0; i < len(t.records) && len(t.faults) == 0; i++ {
		for _, me := range cast {
			if len(t.faults) == 0 {
				t.asMember(me, t.records[i].Map())
			}
		}
	}
	return errors.Join(t.faults...)
}

type trial struct {
	policy  *policy.Policy
	sample  agreement.Hash
	records []agreement.Value
	started map[string]agreement.Vars // the arguments with which the code has started each poll
	faults  []error
}

// ok notes err, and reports whether there was none.
func (t *trial) ok(err error, doing string) bool {
	if err == nil {
		return true
	}
	for line := range strings.Lines(err.Error()) {
		line = strings.TrimSpace(line)
		if !slices.ContainsFunc(t.faults, func(f error) bool { return strings.HasPrefix(f.Error(), line) }) {
			t.faults = append(t.faults, fmt.Errorf("%s (%s)", line, doing))
		}
	}
	return false
}

func (t *trial) asMember(me agreement.ID, record agreement.Vars) {
	m := newActor(me, record, t.started)
	r := t.policy.Run(m)
	_, err := t.policy.Media(m.view, me)
	t.ok(err, "in ct.media")
	t.ok(r.Emit(policy.Ready, ""), `in a "ready" hook`)

	// Hidden polls come last, when the arguments that the code gives them are known.
	menu := t.policy.Menu(m.view, me)
	for _, item := range menu {
		if !item.Hidden {
			t.item(m, r, item)
		}
	}
	t.hooks(m, r)
	for _, item := range menu {
		if item.Hidden {
			t.item(m, r, item)
		}
	}
	t.timers(m, r)
}

func (t *trial) item(m *actor, r *policy.Runner, item policy.Item) {
	m.pause()
	doing := fmt.Sprintf("in %q", item.Label)
	poll := agreement.Poll{Label: item.Label, Initiator: m.id, Args: t.started[item.Label]}
	if poll.Args == nil {
		poll.Args = sampleArgs(item, m.other(), t.sample)
	}
	if item.Action {
		if reason, detail := r.Act(item.Label, poll.Args); reason == agreement.PolicyError {
			t.ok(errors.New(detail), doing)
		}
		return
	}
	terms, err := t.policy.Terms(m.view, poll)
	if !t.ok(err, doing) || terms.Refusal != "" {
		return
	}
	noVoter := terms.Rule == agreement.Named && len(terms.Voters) == 0
	for _, reason := range reasons(terms.Rule, noVoter) {
		_, err := r.Fail(poll, reason)
		t.ok(err, doing)
	}
	if noVoter {
		return
	}
	if terms.Rule != agreement.PassAlways {
		_, _, err := r.Ask(poll)
		t.ok(err, doing)
		for _, poll.Tally = range []agreement.Tally{{NoReply: 3}, {Abstain: 3}, {Yes: 1, No: 2}, {Yes: 3}} {
			_, err := t.policy.Carries(m.view, poll)
			t.ok(err, doing)
		}
		_, err = r.Defeat(poll)
		t.ok(err, doing)
	}
	changes, err := t.policy.Changes(m.view, poll)
	if t.ok(err, doing) {
		t.pass(m, r, poll, changes, doing)
	}
}

func reasons(rule agreement.Rule, noVoter bool) []agreement.Reason {
	switch {
	case noVoter:
		return []agreement.Reason{agreement.NoVoter}
	case rule == agreement.PassAlways:
		return []agreement.Reason{agreement.Superseded}
	}
	return []agreement.Reason{agreement.Rejected, agreement.Timeout, agreement.Superseded, agreement.Withdrawn}
}

// pass runs what follows a poll on the record that it leads to, and goes back.
func (t *trial) pass(m *actor, r *policy.Runner, poll agreement.Poll, changes agreement.Vars, doing string) {
	before := m.view.record
	defer func() { m.view.record = before }()
	m.view.record = maps.Clone(before)
	maps.Copy(m.view.record, changes)

	_, err := r.Pass(m.view, poll, true)
	t.ok(err, doing)
	t.ok(r.Emit(policy.Change, ""), `in a "change" hook`)
	t.timers(m, r)
	if next := agreement.Map(m.view.record); len(t.records) < maxRecords && ownChange(t.policy, changes) && !slices.Contains(t.records, next) {
		t.records = append(t.records, next)
	}
}

// ownChange reports whether any of the policy's own variables is among changes.
func ownChange(p *policy.Policy, changes agreement.Vars) bool {
	for name := range p.Vars() {
		if _, ok := changes[name]; ok {
			return true
		}
	}
	return false
}

func (t *trial) hooks(m *actor, r *policy.Runner) {
	emit := func(event policy.Event, who agreement.ID, words ...string) {
		m.pause()
		t.ok(r.Emit(event, who, words...), fmt.Sprintf("in a %q hook", event))
	}
	for _, event := range []policy.Event{policy.RequestFloor, policy.Speech, policy.Silence, policy.ReleaseFloor, policy.Pressure} {
		emit(event, "")
	}
	for _, event := range []policy.Event{policy.Joined, policy.Personal, policy.Formats} {
		emit(event, m.other())
	}
	emit(policy.Text, m.other(), "hello", "all")

	m.view.gone = m.other()
	for _, event := range []policy.Event{policy.Left, policy.Lost, policy.Absent} {
		emit(event, m.other())
	}
	m.view.gone = ""
}

// timers lets a few timers run. Some set themselves again without end.
func (t *trial) timers(m *actor, r *policy.Runner) {
	const rounds = 3
	for range rounds {
		if due, ok := r.Deadline(); ok {
			m.now = max(m.now, due)
			t.ok(r.Tick(), "in a timer")
		}
	}
}

// sampleArgs returns a valid value for each of an item's arguments.
func sampleArgs(item policy.Item, member agreement.ID, bundle agreement.Hash) agreement.Vars {
	args := agreement.Vars{}
	for _, arg := range item.Args {
		switch arg.Kind {
		case policy.ArgMember:
			args[arg.Name] = agreement.String(string(member))
		case policy.ArgText:
			args[arg.Name] = agreement.String("some text")
		case policy.ArgNumber:
			args[arg.Name] = agreement.Number(max(arg.Min, min(2, arg.Max)))
		case policy.ArgChoice:
			args[arg.Name] = agreement.String(arg.Choices[len(arg.Choices)-1])
		case policy.ArgPolicy:
			args[arg.Name] = agreement.String(bundle.String())
		}
	}
	return args
}
