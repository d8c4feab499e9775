package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/sim"
	"github.com/ctconf/ct/policy"
)

func (r *run) join(st step) error {
	const patience = 10 * time.Second
	for _, name := range st.subjects {
		switch m := r.find(name); {
		case name == "" || name == "everyone" || name == "nobody" || len(name) > agreement.MaxName:
			return fmt.Errorf("%q cannot be a member's name", name)
		case m == nil && len(r.members) == maxMembers:
			return fmt.Errorf("a scenario may have at most %d members", maxMembers)
		case m == nil:
			m = &actor{Node: r.Join(name)}
			m.OnEvent = func(e member.Event) { r.observe(m, e) }
			r.members = append(r.members, m)
		case m.Running():
			return fmt.Errorf("%s is already in the conference", name)
		default:
			m.Start()
			m.cues = 0
		}
	}
	if _, ok := r.Until(patience, func() bool {
		return !slices.ContainsFunc(r.running(), func(m *actor) bool { return !m.Ready() })
	}); !ok {
		return fmt.Errorf("not ready after %v", patience)
	}
	return nil
}

// declaredArgs returns the arguments of an item on m's menu.
func (m *actor) declaredArgs(label string) []member.Arg {
	for _, item := range m.Snapshot().Menu {
		if item.Label == label {
			return item.Args
		}
	}
	return nil
}

// readPoll reads a label and its arguments. One that the menu does not declare
// is a number or a member if it looks like one.
func (r *run) readPoll(m *actor, words []string) (member.Poll, error) {
	poll, declared := member.Poll{Label: words[0], Args: agreement.Vars{}}, m.declaredArgs(words[0])
	for _, word := range words[1:] {
		name, text, ok := strings.Cut(word, "=")
		if !ok {
			return poll, finalf("write an argument as NAME=VALUE, and put double quotes around a label of several words")
		}
		var kind policy.ArgKind
		if i := slices.IndexFunc(declared, func(arg member.Arg) bool { return arg.Name == name }); i >= 0 {
			kind = policy.ArgKind(declared[i].Kind)
		}
		poll.Args[name] = agreement.String(text)
		if n, err := strconv.ParseFloat(text, 64); err == nil && (kind == policy.ArgNumber || kind == "") {
			poll.Args[name] = agreement.Number(n)
		} else if other := r.find(text); other != nil && (kind == policy.ArgMember || kind == "") {
			poll.Args[name] = agreement.String(string(other.ID))
		}
	}
	for _, arg := range declared { // or "cannot" would hold for the wrong reason
		if _, given := poll.Args[arg.Name]; !given && !arg.Optional {
			return poll, finalf("%s needs the argument %s=VALUE", poll.Label, arg.Name)
		}
	}
	return poll, nil
}

// try starts a poll or an action, and returns why it was not allowed, if so.
func (r *run) try(m *actor, words []string) (refusal string, err error) {
	poll, err := r.readPoll(m, words)
	if err != nil {
		return "", err
	}
	before := len(m.events)
	if err := m.Do(poll); err != nil {
		return "", final{err}
	}
	for _, e := range m.events[before:] {
		if result, ok := e.(member.Result); ok && result.Label == poll.Label && result.Reason == string(agreement.NotAllowed) {
			return cmp.Or(result.Text, result.Reason), nil
		}
	}
	return "", nil
}

func (r *run) start(m *actor, words []string) error {
	refusal, err := r.try(m, words)
	if refusal != "" {
		return fmt.Errorf("at %s, %s", m.Name, refusal)
	}
	return err
}

func (r *run) vote(st step) error {
	label := ""
	if len(st.words) == 3 && st.words[1] == "on" {
		label = st.words[2]
	} else if len(st.words) > 1 {
		return errors.New("write this as: " + st.verb.usage)
	}
	members, err := r.subjects(st)
	if err != nil {
		return err
	}
	// Find every question first, since the first answers may close the poll.
	questions := make([]string, len(members))
	for i, m := range members {
		if _, asked := r.Until(st.patience, func() bool {
			questions[i] = m.question(label)
			return questions[i] != ""
		}); !asked {
			return fmt.Errorf("%s has not been asked", m.Name)
		}
	}
	for i, m := range members {
		if err := m.Do(member.Vote{Poll: questions[i], Vote: st.words[0]}); err != nil && i == 0 {
			return err
		}
	}
	return nil
}

// question returns the oldest poll that awaits m's answer, or else a ballot in
// which m can change it.
func (m *actor) question(label string) (poll string) {
	if !m.Running() {
		return ""
	}
	for _, p := range m.Snapshot().Polls {
		switch {
		case !p.Asked || label != "" && p.Label != label:
		case p.Vote == "":
			return p.ID
		case p.Ballot && poll == "":
			poll = p.ID
		}
	}
	return poll
}

func pressKey(_ *run, m *actor, _ []string) error {
	return m.Do(member.Floor{Want: !m.Snapshot().WantsFloor})
}

func say(_ *run, m *actor, words []string) error { return m.Do(member.Say{Text: words[0]}) }
func suspend(_ *run, m *actor, _ []string) error { return m.Do(member.Suspend{}) }
func resume(_ *run, m *actor, _ []string) error  { return m.Do(member.Resume{}) }
func leave(_ *run, m *actor, _ []string) error   { return m.Do(member.Quit{}) }

func crash(_ *run, m *actor, _ []string) error {
	m.Crash()
	return nil
}

func onBus(verb string) func(*run, *actor, []string) error {
	return func(_ *run, m *actor, _ []string) error {
		m.Bus(verb)
		return nil
	}
}

func canUse(_ *run, m *actor, formats []string) error {
	for _, direction := range []string{"send", "receive"} {
		m.Bus("formats", append([]string{direction}, withoutAnd(formats)...)...)
	}
	return nil
}

func (r *run) cutOff(st step) error {
	members, err := r.subjects(st)
	var nodes []*sim.Node
	for _, m := range members {
		nodes = append(nodes, m.Node)
	}
	r.Partition(nodes...)
	return err
}

func (r *run) heal(step) error {
	r.Heal()
	return nil
}

func (r *run) lose(st step) error {
	percent, err := strconv.ParseFloat(strings.TrimSuffix(st.words[0], "%"), 64)
	if err != nil || !(percent >= 0 && percent <= 100) {
		return fmt.Errorf("%q is not from 0%% to 100%%", st.words[0])
	}
	r.Link.Loss = percent / 100
	return nil
}

func (r *run) wait(st step) error {
	d, err := duration(st.words[0])
	r.Run(d)
	return err
}
