package policycheck

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
)

// cast are the members of a trial, sorted. The first is the creator.
var cast = []agreement.ID{"aaaaaaaaaaaaaaaaaaaaaaaa", "bbbbbbbbbbbbbbbbbbbbbbbb", "cccccccccccccccccccccccc"}

// An actor is the host of a trial. It has no network, so what the policy sends
// goes nowhere.
type actor struct {
	id      agreement.ID
	view    *view
	now     time.Duration
	started map[string]agreement.Vars
}

func newActor(id agreement.ID, record agreement.Vars, started map[string]agreement.Vars) *actor {
	return &actor{id: id, view: &view{record: record, owner: id, personal: agreement.Vars{}}, started: started}
}

func (m *actor) other() agreement.ID { return cast[(slices.Index(cast, m.id)+1)%len(cast)] }

// pause lets enough time go by that a trial does not run into the limits on rates.
func (m *actor) pause() { m.now += 10 * time.Second }

func (m *actor) ID() agreement.ID                { return m.id }
func (m *actor) View() agreement.View            { return m.view }
func (m *actor) Now() time.Duration              { return m.now }
func (m *actor) Name(id agreement.ID) string     { return strings.ToUpper(string(id[:1])) }
func (m *actor) Bus(string, ...string)           {}
func (m *actor) Say(string)                      {}
func (m *actor) Tell(agreement.ID, string) error { return nil }

func (m *actor) Formats(agreement.ID) (send, receive []string) {
	return []string{"pcmu", "gsm"}, []string{"pcmu", "gsm", "opus"}
}

func (m *actor) Start(label string, args agreement.Vars) {
	if len(args) > 0 {
		m.started[label] = args
	}
}

func (m *actor) SetPersonal(name string, v agreement.Value) error {
	m.view.personal[name] = v
	return nil
}

// A view has a record, the cast but for one who has gone, and one member's
// personal variables.
type view struct {
	record   agreement.Vars
	gone     agreement.ID
	owner    agreement.ID
	personal agreement.Vars
}

func (v *view) Var(name string) agreement.Value { return v.record[name] }
func (v *view) Vars() agreement.Vars            { return maps.Clone(v.record) }
func (v *view) Present(id agreement.ID) bool    { return slices.Contains(v.Members(), id) }

func (v *view) Members() []agreement.ID {
	return slices.DeleteFunc(slices.Clone(cast), func(id agreement.ID) bool { return id == v.gone })
}

func (v *view) Personal(id agreement.ID, name string) agreement.Value {
	if id != v.owner {
		return agreement.Value{}
	}
	return v.personal[name]
}

func (v *view) Queue(name string) []agreement.ID {
	if v.personal[name].Kind() == agreement.KindNil {
		return nil
	}
	return []agreement.ID{v.owner}
}
