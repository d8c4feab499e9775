package e2e

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ctconf/ct/internal/rig/soundtest"
	"github.com/ctconf/ct/internal/rig/testenv"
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
	t        *testing.T
	dir      string
	network  *testenv.Network // nil on loopback
	hosts    map[string]*testenv.Host
	members  []*member
	env      []string
	programs map[string]string // the ct of each user who does not run this checkout's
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
	r := emptyNetwork(t)
	r.create(flags...)
	return r
}

// emptyNetwork is like onNetwork, before anyone has made a session file.
func emptyNetwork(t *testing.T) *room {
	t.Parallel()
	return &room{t: t, dir: shortTempDir(t), network: testenv.NewNetwork(t), hosts: map[string]*testenv.Host{}}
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
	cmd := exec.Command(cmp.Or(r.programs[user], testenv.CT(r.t)), args...)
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

// start is join without the wait.
func (r *room) start(name string, flags ...string) *member {
	return r.withSound(func(source, recording string) *member {
		return r.launch(name, append([]string{"join", r.path("s.sdp"), "--in", source, "--out", recording, "--vad", "off"}, flags...)...)
	})
}

// withSound gives the member that launch starts the next tone, and a file to record to.
func (r *room) withSound(launch func(source, recording string) *member) *member {
	n := len(r.members)
	source, recording := r.path(fmt.Sprint(n, "-in.wav")), r.path(fmt.Sprint(n, "-out.wav"))
	writeWAV(r.t, source, soundtest.Tone(tones[n], loudness, rate, rate))
	m := launch(source, recording)
	m.tone, m.recording = tones[n], recording
	r.members = append(r.members, m)
	return m
}
