package e2e

import (
	"bufio"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/soundtest"
	"github.com/ctconf/ct/internal/testenv"
)

// These tests mostly wait for audio to play, so more of them fit at once than
// there are processors.
func TestMain(m *testing.M) {
	flag.Set("test.parallel", "6")
	os.Exit(m.Run())
}

// Each member sends one of these tones. None is a harmonic of another.
var tones = []float64{430, 710, 1130, 1570, 1990, 2410}

const (
	rate      = 8000
	wavHeader = 44
	loudness  = 10000
	audible   = loudness / 15
	window    = rate / 2 // samples over which a listener is judged
)

// A room is one conference: on loopback, or with each member on its own host.
type room struct {
	t       *testing.T
	dir     string
	network *testenv.Network // nil on loopback
	hosts   map[string]*testenv.Host
	members []*member
	env     []string
}

// onLoopback makes a conference that alice creates with these flags.
func onLoopback(t *testing.T, flags ...string) *room {
	t.Parallel()
	r := &room{t: t, dir: shortTempDir(t)}
	r.create(append(flags, "--local")...)
	return r
}

// onNetwork is like onLoopback, with a network namespace for each member.
func onNetwork(t *testing.T, flags ...string) *room {
	t.Parallel()
	r := &room{t: t, dir: shortTempDir(t), network: testenv.NewNetwork(t), hosts: map[string]*testenv.Host{}}
	r.create(flags...)
	return r
}

// shortTempDir leaves room for a socket's name, whatever the test's name.
func shortTempDir(t *testing.T) string {
	dir, err := os.MkdirTemp("", "ct")
	check(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (r *room) path(name string) string { return filepath.Join(r.dir, name) }

func (r *room) host(name string) *testenv.Host {
	if r.hosts[name] == nil {
		r.hosts[name] = r.network.Host(name)
	}
	return r.hosts[name]
}

// command prepares ct to run as a user, who has a home and perhaps a host.
func (r *room) command(user string, args ...string) *exec.Cmd {
	cmd := exec.Command(testenv.CT(r.t), args...)
	if r.network != nil {
		cmd = r.host(user).Command(cmd.Path, args...)
	}
	cmd.Env = append(slices.Concat(cmd.Environ(), r.env), "CT_HOME="+r.path(user))
	return cmd
}

func (r *room) run(user string, args ...string) string {
	r.t.Helper()
	out, err := r.command(user, args...).CombinedOutput()
	if err != nil {
		r.t.Fatalf("ct %s: %v\n%s", strings.Join(args, " "), err, out)
	}
	return string(out)
}

func (r *room) create(flags ...string) {
	group := testenv.Group(r.t)
	r.run("alice", append([]string{"new", r.path("s.sdp"), "--name", "alice",
		"--group", group.Addr().String(), "--port", strconv.Itoa(int(group.Port()))}, flags...)...)
}

// A member is a running ct join --json.
type member struct {
	room      *room
	t         *testing.T
	name, id  string
	bus       string
	tone      float64
	recording string
	cmd       *exec.Cmd
	stdin     io.Writer
	exited    chan struct{}

	mutex       sync.Mutex
	log, unread []fields
}

// fields are a command or an event.
type fields map[string]any

// join starts a member who sends a tone and records, and waits until it is ready.
func (r *room) join(name string, flags ...string) *member {
	r.t.Helper()
	return r.start(name, flags...).ready()
}

// gather joins members, and waits until they all know each other.
func (r *room) gather(names ...string) (members []*member) {
	r.t.Helper()
	for _, name := range names {
		members = append(members, r.start(name))
	}
	for _, m := range members {
		m.ready()
	}
	meet(members...)
	return members
}

func (r *room) trio() (alice, bob, carol *member) {
	r.t.Helper()
	all := r.gather("alice", "bob", "carol")
	return all[0], all[1], all[2]
}

func (r *room) start(name string, flags ...string) *member {
	t, n := r.t, len(r.members)
	m := &member{room: r, t: t, name: name, tone: tones[n], recording: r.path(fmt.Sprint(n, "-out.wav")), exited: make(chan struct{})}
	r.members = append(r.members, m)
	source := r.path(fmt.Sprint(n, "-in.wav"))
	writeWAV(t, source, soundtest.Tone(m.tone, loudness, rate, rate))
	m.cmd = r.command(name, append([]string{"join", r.path("s.sdp"), "--json", "--name", name, "--in", source, "--out", m.recording, "--vad", "off"}, flags...)...)
	stdout, err := m.cmd.StdoutPipe()
	check(t, err)
	m.stdin, err = m.cmd.StdinPipe()
	check(t, err)
	var stderr strings.Builder
	m.cmd.Stderr = &stderr
	check(t, m.cmd.Start())
	go m.read(stdout)
	t.Cleanup(func() {
		m.send("quit", nil)
		select {
		case <-m.exited:
		case <-time.After(testenv.Patience):
			t.Errorf("%s does not quit", name)
			m.kill()
		}
		if t.Failed() {
			t.Logf("%s (%s) said:\n%s%s", name, m.id, m.transcript(), &stderr)
		}
	})
	return m
}

func (m *member) ready() *member {
	m.t.Helper()
	ready := m.expect("ready", nil)
	m.id, m.bus = ready["me"].(string), fmt.Sprint(ready["bus"])
	return m
}

func (m *member) read(stdout io.Reader) {
	defer close(m.exited)
	defer m.cmd.Wait()
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		var event fields
		if err := json.Unmarshal(lines.Bytes(), &event); err != nil {
			m.t.Errorf("%s wrote %q: %v", m.name, lines.Text(), err)
		}
		m.mutex.Lock()
		m.unread = append(m.unread, event)
		if event["event"] != "status" {
			m.log = append(m.log, event)
		}
		m.mutex.Unlock()
	}
}

func (m *member) transcript() (text string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for _, event := range m.log {
		text += fmt.Sprintf("%.300s\n", fmt.Sprint(event))
	}
	return text
}

func (m *member) kill() {
	m.cmd.Process.Kill()
	<-m.exited
}

// exit waits for the member to end by itself, and returns its exit code.
func (m *member) exit() int {
	m.t.Helper()
	select {
	case <-m.exited:
	case <-time.After(testenv.Patience):
		m.t.Fatalf("%s does not exit", m.name)
	}
	return m.cmd.ProcessState.ExitCode()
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
