package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync"
	"time"
)

const chairName = "chair"

// memberName names the members of a group. The first is the chair.
func memberName(i int) string {
	if i == 0 {
		return chairName
	}
	return fmt.Sprint("member", i)
}

// The polls of the policy chaired that the measurements use.
const (
	giveFloor     = "Give Floor"    // by the chair, with no vote
	revokeFloor   = "Revoke Floor"  // the same
	requestFloor  = "Request Floor" // the chair is the one voter
	proposeMotion = "Propose Motion"
)

// An attendee is a process of ct join --json that says yes to every question.
type attendee struct {
	cmd   *exec.Cmd
	input io.Writer
	ended chan struct{}

	mu      sync.Mutex
	changed chan struct{} // closed and replaced at each event
	seen    observed
}

// observed is what a member's events have shown so far.
type observed struct {
	id, speaker      string
	readyAt, stateAt time.Time
	others           int // present now
	joins, losses    int
	states           int
	carried          int   // ballots
	ballot           event // the last to close
}

type event struct {
	Event, Me, Status, Poll, Reason string
	Vars                            struct{ Speaker string }
	Ballot, Passed                  bool
	Yes                             int
}

type command struct {
	Cmd   string            `json:"cmd"`
	Label string            `json:"label,omitempty"`
	Args  map[string]string `json:"args,omitempty"`
	Poll  string            `json:"poll,omitempty"`
	Vote  string            `json:"vote,omitempty"`
	Text  string            `json:"text,omitempty"`
}

func (l *lab) joinCommand(h host, file, name string, flags ...string) *exec.Cmd {
	cmd := h.command(l.ct, append([]string{"join", file, "--json", "--name", name}, flags...)...)
	cmd.Stderr = os.Stderr
	return cmd
}

func startReady(cmd *exec.Cmd) (*attendee, error) {
	m, err := startAttendee(cmd)
	if err != nil {
		return nil, err
	}
	_, err = m.await("ready", func(o observed) bool { return o.id != "" })
	return m, err
}

func startAttendee(cmd *exec.Cmd) (*attendee, error) {
	input, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	output, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	m := &attendee{cmd: cmd, input: input, ended: make(chan struct{}), changed: make(chan struct{})}
	go func() {
		defer close(m.ended)
		defer cmd.Wait()
		for events := json.NewDecoder(output); ; {
			var e event
			if events.Decode(&e) != nil {
				return
			}
			m.observe(e, time.Now())
		}
	}()
	return m, nil
}

func (m *attendee) observe(e event, now time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch o := &m.seen; {
	case e.Event == "ready":
		o.id, o.readyAt = e.Me, now
	case e.Event == "state":
		o.states++
		o.speaker, o.stateAt = e.Vars.Speaker, now
	case e.Event == "member" && e.Status == "joined":
		o.others++
		o.joins++
	case e.Event == "member":
		if o.others--; e.Status == "lost" {
			o.losses++
		}
	case e.Event == "closed" && e.Ballot:
		if o.ballot = e; e.Passed {
			o.carried++
		}
	case e.Event == "query":
		m.send(command{Cmd: "vote", Poll: e.Poll, Vote: "yes"})
	}
	close(m.changed)
	m.changed = make(chan struct{})
}

func (m *attendee) observed() observed {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.seen
}

func (m *attendee) await(what string, holds func(observed) bool) (observed, error) {
	for timeout := time.After(patience); ; {
		m.mu.Lock()
		seen, changed := m.seen, m.changed
		m.mu.Unlock()
		if holds(seen) {
			return seen, nil
		}
		select {
		case <-changed:
		case <-m.ended:
			return seen, fmt.Errorf("%s ended before this: %s", m.cmd, what)
		case <-timeout:
			return seen, fmt.Errorf("not within %v at %s: %s", patience, m.cmd, what)
		}
	}
}

// send drops the error: a member that has gone fails the next await.
func (m *attendee) send(c command) { json.NewEncoder(m.input).Encode(c) }

func (m *attendee) poll(label string, args map[string]string) {
	m.send(command{Cmd: "poll", Label: label, Args: args})
}

func (m *attendee) quit() {
	m.send(command{Cmd: "quit"})
	<-m.ended
}

func (m *attendee) kill() {
	m.cmd.Process.Kill()
	<-m.ended
}
