package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

// A member is a running ct join --json, or ct start --json.
type member struct {
	*testenv.Process
	room      *room
	t         *testing.T
	name, id  string
	bus       string
	tone      float64
	recording string
	stdin     io.WriteCloser

	mutex       sync.Mutex
	partial     []byte // of the next line
	log, unread []fields
}

// fields are a command or an event.
type fields map[string]any

// launch runs ct as a member that quits at the end of the test.
func (r *room) launch(name string, args ...string) *member {
	return r.launchUnnamed(name, append(args, "--name", name)...)
}

// launchUnnamed is launch for a user whose name is in the settings.
func (r *room) launchUnnamed(name string, args ...string) *member {
	t := r.t
	m := &member{room: r, t: t, name: name}
	cmd := r.command(name, append(args, "--json")...)
	var err error
	m.stdin, err = cmd.StdinPipe()
	check(t, err)
	cmd.Stdout = m
	m.Process = testenv.Start(t, cmd)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("%s (%s) got:\n%s", name, m.id, m.transcript())
		}
		m.send("quit", nil)
		m.Wait()
	})
	return m
}

// Write takes the member's output, which must be events and nothing else.
func (m *member) Write(output []byte) (int, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.partial = append(m.partial, output...)
	for {
		line, rest, whole := bytes.Cut(m.partial, []byte("\n"))
		if !whole {
			return len(output), nil
		}
		var event fields
		if err := json.Unmarshal(line, &event); err != nil {
			m.t.Errorf("%s wrote %q: %v", m.name, line, err)
		}
		m.partial, m.unread = rest, append(m.unread, event)
		if event["event"] != "status" {
			m.log = append(m.log, event)
		}
	}
}

func (m *member) ready() *member {
	m.t.Helper()
	ready := m.expect("ready", nil)
	m.id, m.bus = ready["me"].(string), fmt.Sprint(ready["bus"])
	return m
}

func (m *member) transcript() (text string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for _, event := range m.log {
		text += fmt.Sprintf("%.300s\n", fmt.Sprint(event))
	}
	return text
}

func (m *member) send(cmd string, with fields) {
	command := fields{"cmd": cmd}
	maps.Copy(command, with)
	json.NewEncoder(m.stdin).Encode(command) // a member that has gone shows in what is expected next
}

func (f fields) has(want fields) bool {
	for key, value := range want {
		if !reflect.DeepEqual(f[key], value) {
			return false
		}
	}
	return true
}

// expect takes the oldest unread event of a kind that has these fields.
func (m *member) expect(kind string, want fields) (found fields) {
	m.t.Helper()
	testenv.Until(m.t, fmt.Sprintf("%s gets %s %v", m.name, kind, want), func() bool {
		m.mutex.Lock()
		defer m.mutex.Unlock()
		i := slices.IndexFunc(m.unread, func(e fields) bool { return e["event"] == kind && e.has(want) })
		if i >= 0 {
			found = m.unread[i]
			m.unread = slices.Delete(m.unread, i, i+1)
		}
		return i >= 0
	})
	return found
}

// expectText waits for an event of a kind that says something.
func (m *member) expectText(kind, part string) {
	m.t.Helper()
	for !strings.Contains(fmt.Sprint(m.expect(kind, nil)), part) {
	}
}

func (m *member) poll(label string, args fields) {
	m.send("poll", fields{"label": label, "args": args})
}

func (m *member) answer(vote string, to *member) {
	m.t.Helper()
	m.send("vote", fields{"poll": m.expect("query", fields{"initiator": to.id})["poll"], "vote": vote})
}

// grant has m give the floor to a member, who asks for it.
func (m *member) grant(to *member) {
	m.t.Helper()
	to.poll("Request Floor", nil)
	m.answer("yes", to)
	to.expect("result", fields{"label": "Request Floor", "passed": true})
}

func (m *member) status() fields {
	m.t.Helper()
	m.send("status", nil)
	return m.expect("status", nil)
}

// sees returns what m shows of another member, or nil.
func (m *member) sees(other *member) fields {
	for _, person := range m.status()["members"].([]any) {
		if person := fields(person.(map[string]any)); person["id"] == other.id {
			return person
		}
	}
	return nil
}

func meet(members ...*member) {
	for _, m := range members {
		m.t.Helper()
		for _, other := range members {
			testenv.Until(m.t, m.name+" knows "+other.name, func() bool { return m.sees(other) != nil })
		}
	}
}

// agree waits until the members hold one record, which has these values.
func agree(want fields, members ...*member) {
	t := members[0].t
	t.Helper()
	testenv.Until(t, fmt.Sprint("one record with ", want), func() bool {
		first := members[0].status()["vars"].(map[string]any)
		return fields(first).has(want) && !slices.ContainsFunc(members[1:], func(m *member) bool {
			return !reflect.DeepEqual(m.status()["vars"], first)
		})
	})
}
