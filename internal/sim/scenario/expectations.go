package scenario

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
)

func (r *run) hears(m *actor, names []string) error {
	want, err := r.named(names)
	if err != nil {
		return err
	}
	var heard []string
	differs := false
	for _, other := range r.members {
		if other == m {
			continue
		}
		hears := m.reachedBy(other)
		differs = differs || hears != slices.Contains(want, other)
		if hears {
			heard = append(heard, other.Name)
		}
	}
	if differs {
		return fmt.Errorf("%s hears %s", m.Name, cmp.Or(strings.Join(heard, " "), "nobody"))
	}
	return nil
}

func (r *run) nobodyHears(st step) error {
	unheard, err := r.named(st.words)
	for _, m := range r.running() {
		for _, other := range unheard {
			if other != m && m.reachedBy(other) {
				return fmt.Errorf("%s hears %s", m.Name, other.Name)
			}
		}
	}
	return err
}

// reachedBy reports whether other's voice would come out at m.
func (m *actor) reachedBy(other *actor) bool {
	send, _ := other.channels()
	_, listen := m.channels()
	return other.Hears(other.Node) && slices.Contains(listen, send) && m.Hears(other.Node)
}

func (m *actor) channels() (send string, listen []string) {
	if len(m.Tool.Channels) == 0 {
		return "0", []string{"0"}
	}
	return m.Tool.Channels[0], m.Tool.Channels[1:]
}

func sendsOn(_ *run, m *actor, words []string) error {
	if !m.Hears(m.Node) {
		return fmt.Errorf("%s may not talk", m.Name)
	}
	if send, _ := m.channels(); send != words[0] {
		return fmt.Errorf("%s sends on %s", m.Name, send)
	}
	return nil
}

func listensOn(_ *run, m *actor, words []string) error {
	sorted := func(words []string) []string { return slices.Sorted(slices.Values(withoutAnd(words))) }
	if _, listen := m.channels(); !slices.Equal(sorted(listen), sorted(words)) {
		return fmt.Errorf("%s listens on %s", m.Name, cmp.Or(strings.Join(listen, " "), "nothing"))
	}
	return nil
}

func uses(_ *run, m *actor, words []string) error {
	if !slices.Equal(m.Tool.Format, words) {
		return fmt.Errorf("%s uses %s", m.Name, cmp.Or(strings.Join(m.Tool.Format, " "), "the starting format"))
	}
	return nil
}

func (r *run) cued(m *actor, words []string) error {
	if cues := m.Tool.Cues[m.cues:]; !slices.Contains(cues, words[0]) {
		return fmt.Errorf("%s was cued %q", m.Name, cues)
	}
	return nil
}

func (r *run) sees(m *actor, words []string) error {
	var seen []string
	for _, e := range m.events {
		switch e.(type) {
		case member.Query, member.Notify, member.Result, member.Text:
			if strings.Contains(e.String(), words[0]) {
				return nil
			} else if e.String() != "" {
				seen = append(seen, e.String())
			}
		}
	}
	return fmt.Errorf("%s saw %q", m.Name, seen)
}

func (r *run) cannot(m *actor, words []string) error {
	refusal, err := r.try(m, words)
	if err == nil && refusal == "" {
		return finalf("%s can", m.Name)
	}
	return err
}

func (r *run) fails(m *actor, words []string) error {
	var results []string
	for _, e := range m.events {
		if result, ok := e.(member.Result); ok {
			if result.Reason == words[0] {
				return nil
			}
			results = append(results, result.Label+": "+cmp.Or(result.Reason, "passed"))
		}
	}
	return fmt.Errorf("%s had the results %q", m.Name, results)
}

func (r *run) out(st step) error {
	names := st.subjects
	if slices.Contains(names, "everyone") && len(r.running()) == 0 {
		return nil
	}
	members, err := r.named(names)
	for _, m := range members {
		if m.Running() {
			return fmt.Errorf("%s is still in the conference", m.Name)
		}
	}
	return err
}

// everywhere checks that what read gives at each member is spelt as words.
func (r *run) everywhere(words []string, read func(m *actor) agreement.Value) error {
	if len(r.running()) == 0 {
		return finalf("nobody is in the conference")
	}
	want := strings.Join(withoutAnd(words), " ")
	for _, m := range r.running() {
		if got := r.spell(read(m)); got != want {
			return fmt.Errorf("at %s it is %s", m.Name, got)
		}
	}
	return nil
}

func (r *run) queueIs(st step) error {
	return r.everywhere(st.words, func(m *actor) agreement.Value {
		var queue []agreement.Value
		for _, id := range m.Snapshot().Queue {
			queue = append(queue, agreement.String(string(id)))
		}
		return agreement.List(queue...)
	})
}

func (r *run) variableIs(st step) error {
	for _, name := range st.subjects {
		if running := r.running(); len(running) > 0 && !running[0].hasVariable(name) {
			return fmt.Errorf("there is no variable %q; the record has %s", name, strings.Join(slices.Sorted(maps.Keys(running[0].View().Vars())), ", "))
		}
		if err := r.everywhere(st.words, func(m *actor) agreement.Value { return m.View().Var(name) }); err != nil {
			return err
		}
	}
	return nil
}

// hasVariable counts those that any record may have, though they start as nil.
func (m *actor) hasVariable(name string) bool {
	return m.View().Var(name) != (agreement.Value{}) || slices.Contains([]string{agreement.VarAdmitted, agreement.VarRemoved, "ended"}, name)
}
