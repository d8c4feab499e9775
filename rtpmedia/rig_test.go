package rtpmedia_test

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
)

// rig is a session on loopback whose tools are real ct processes, and whose
// coordinators are played by the test.
type rig struct {
	testing.TB
	session *session.Session
	dir     string
	file    string
}

// newRig writes a session file, after any changes.
func newRig(t testing.TB, changes ...func(*session.Session)) *rig {
	s := session.New("Test", strings.Repeat("a", 24), testenv.Group(t))
	s.Local, s.Policy = true, session.NewPolicy("none", []byte("-- no rules"))
	for _, change := range changes {
		change(s)
	}
	r := &rig{TB: t, session: s, dir: t.TempDir()}
	r.file = r.write("session.sdp", s.Marshal())
	return r
}

func private(s *session.Session) { s.Access, s.Secret = session.Ticket, randomKey() }

func randomKey() []byte {
	key := make([]byte, 32)
	rand.Read(key)
	return key
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

func (r *rig) write(name string, data []byte) string {
	r.must(os.WriteFile(r.path(name), data, 0o600))
	return r.path(name)
}

// start runs a program in the rig's home. It has said only what went to standard error.
func (r *rig) start(cmd *exec.Cmd) *testenv.Process {
	cmd.Env = append(cmd.Environ(), "CT_HOME="+r.dir)
	if cmd.Stdout == nil {
		cmd.Stdout = io.Discard
	}
	return testenv.Start(r, cmd)
}

// seat stands in for one member's ct join: it owns a bus, answers `hello` with
// all that it has told the bus, and keeps what the tools say.
type seat struct {
	*rig
	name string
	bus  *confbus.Bus
	said testenv.SharedText // a message a line

	mutex  sync.Mutex
	told   [][]string
	absent bool
}

func (r *rig) seat(name string) *seat {
	bus, err := confbus.Claim(0)
	r.must(err)
	s := &seat{rig: r, name: name, bus: bus, told: [][]string{{"mute", "all"}}}
	closed := make(chan struct{})
	r.Cleanup(func() { bus.Close() })
	go func() {
		defer close(closed)
		for {
			message, err := bus.Receive()
			if err != nil {
				return
			}
			fmt.Fprintln(&s.said, message.Verb, strings.Join(message.Args, " "))
			if message.Verb == "hello" {
				s.announce(true)
			}
		}
	}()
	go func() {
		for {
			select {
			case <-closed:
				return
			case <-time.After(time.Second):
				s.announce(false)
			}
		}
	}()
	return s
}

func (s *seat) announce(everything bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.absent {
		return
	}
	s.bus.Send("coordinator", s.name)
	if everything {
		for _, words := range s.told {
			s.bus.Send(words[0], words[1:]...)
		}
	}
}

func (s *seat) setAbsent(absent bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.absent = absent
}

// tell sends messages whose words are separated by spaces.
func (s *seat) tell(messages ...string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, message := range messages {
		words := strings.Fields(message)
		s.told = append(s.told, words)
		s.must(s.bus.Send(words[0], words[1:]...))
	}
}

// expect waits for a tool's message that begins with prefix, and returns the rest of the latest.
func (s *seat) expect(prefix string) (rest string) {
	s.Helper()
	testenv.Until(s, s.name+"'s tool says "+prefix, func() (found bool) {
		for _, line := range slices.Backward(strings.Split(s.said.String(), "\n")) {
			if rest, found = strings.CutPrefix(line, prefix); found {
				break
			}
		}
		return found
	})
	return strings.TrimSpace(rest)
}

// source returns the message that ties the seat's tool to its member.
func (s *seat) source() string {
	ssrc, salt, _ := strings.Cut(s.expect("sending audio "), " ")
	return fmt.Sprint("source ", s.name, " audio ", ssrc, " 127.0.0.1 ", salt)
}

func (s *seat) setKey(key []byte) {
	s.must(home.WritePrivate(home.Home(s.dir).MediaKeyPath(s.session.ID, s.bus.Number()), fmt.Appendf(nil, "%x\n", key)))
	s.tell("rekey")
}

// audio prepares ct audio with no input or output, unless the flags give them.
func (s *seat) audio(flags ...string) *exec.Cmd {
	args := []string{"audio", s.file, "--bus", strconv.Itoa(s.bus.Number()), "--in", "none", "--out", "none"}
	return exec.Command(testenv.CT(s), append(args, flags...)...)
}

// pipes starts a tool with its standard input and output in the test's hands.
func (r *rig) pipes(cmd *exec.Cmd) (p *testenv.Process, in io.WriteCloser, out io.Reader) {
	in, err := cmd.StdinPipe()
	r.must(err)
	out, err = cmd.StdoutPipe()
	r.must(err)
	return r.start(cmd), in, out
}

// tap keeps the datagrams that are sent to a group.
type tap struct {
	mutex     sync.Mutex
	datagrams [][]byte
}

func (r *rig) join(group netip.AddrPort) *mcast.Conn {
	conn, err := mcast.Open(group, mcast.Options{Local: true})
	r.must(err)
	r.Cleanup(func() { conn.Close() })
	return conn
}

func (r *rig) tap(group netip.AddrPort) *tap {
	t, conn := &tap{}, r.join(group)
	go func() {
		for buf := make([]byte, mcast.MaxDatagram); ; {
			n, _, err := conn.Read(buf)
			if err != nil {
				return
			}
			t.mutex.Lock()
			t.datagrams = append(t.datagrams, slices.Clone(buf[:n]))
			t.mutex.Unlock()
		}
	}()
	return t
}

func (t *tap) all() [][]byte {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return slices.Clone(t.datagrams)
}

// await waits for n more datagrams.
func (t *tap) await(tb testing.TB, n int) {
	tb.Helper()
	n += len(t.all())
	testenv.Until(tb, "datagrams arrive", func() bool { return len(t.all()) >= n })
}
