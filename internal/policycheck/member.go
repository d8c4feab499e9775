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

// A member is the host of a trial. It has no network, so what the policy sends
// goes nowhere.
type member struct {
	id      agreement.ID
	view    *view
	now     time.Duration
	started map[string]agreement.Vars
}

func newMember(id agreement.ID, record agreement.Vars, started map[string]agreement.Vars) *member {
	return &member{id: id, view: &view{record: record, owner: id, personal: agreement.Vars{}}, started: started}
}

func (m *member) other() agreement.ID { return cast[(slices.Index(cast, m.id)+1)%len(cast)] }

// pause lets enough time go by that a trial does not run into the limits on rates.
func (m *member) pause() { m.now += 10 * time.Second }

func (m *member) ID() agreement.ID                { return m.id }
func (m *member) View() agreement.View            { return m.view }
func (m *member) Now() time.Duration              { return m.now }
func (m *member) Name(id agreement.ID) string     { return strings.ToUpper(string(id[:1])) }
func (m *member) Bus(string, ...string)           {}
func (m *member) Say(string)                      {}
func (m *member) Tell(agreement.ID, string) error { return nil }

func (m *member) Formats(agreement.ID) (send, receive []string) {
	return []string{"pcmu", "gsm"}, []string{"pcmu", "gsm", "opus"}
}

func (m *member) Start(label string, args agreement.Vars) {
	if len(args) > 0 {
		m.started[label] = args
	}
}

func (m *member) SetPersonal(name string, v agreement.Value) error {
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
