package relay

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/relay/bridge"
	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startServer runs a real NATS server on loopback.
func startServer(t testing.TB, options server.Options) *server.Server {
	t.Helper()
	options.Host, options.NoLog, options.NoSigs = "127.0.0.1", true, true
	if options.Port == 0 {
		options.Port = server.RANDOM_PORT
	}
	s, err := server.NewServer(&options)
	check(t, err)
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(testenv.Patience) {
		t.Fatal("the NATS server does not start")
	}
	return s
}

func portOf(s *server.Server) int { return s.Addr().(*net.TCPAddr).Port }

// A site stands for a network: one session's own groups on loopback.
type site struct {
	t       testing.TB
	session *session.Session
	ssrc    uint32
	serial  uint64
	groups  map[bridge.Lane]*mcast.Conn

	mutex sync.Mutex
	heard map[string]int
	said  strings.Builder // by its relays
	board health.Board
}

func newSites(t testing.TB, n int) (sites []*site) {
	for range n {
		s := session.New("Test", strings.Repeat("a", 24), testenv.Group(t))
		s.Local = true
		if len(sites) > 0 {
			s.ID = sites[0].session.ID
		}
		check(t, s.AddVideo("h264"))
		sites = append(sites, &site{t: t, session: s, ssrc: rand.Uint32(), groups: map[bridge.Lane]*mcast.Conn{}, heard: map[string]int{}})
	}
	return sites
}

func (s *site) note(text string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	fmt.Fprintln(&s.said, text)
}

func (s *site) apply(change health.Change) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.board.Apply(change) {
		fmt.Fprintln(&s.said, change)
	}
}

// expectConditions waits until just these are raised, each as name or name/subject.
func (s *site) expectConditions(want ...string) {
	s.t.Helper()
	defer func() {
		if s.t.Failed() {
			s.t.Log(s.log())
		}
	}()
	testenv.Until(s.t, fmt.Sprint("the conditions are ", want), func() bool {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		var got []string
		for _, c := range s.board.Conditions() {
			got = append(got, path.Join(c.Name, c.Subject))
		}
		slices.Sort(got)
		return slices.Equal(got, want)
	})
}

func (s *site) log() string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.said.String()
}

func (s *site) expectLog(part string) {
	s.t.Helper()
	testenv.Until(s.t, "the relay says "+part, func() bool { return strings.Contains(s.log(), part) })
}

// start starts a relay that carries nothing yet.
func (s *site) start(options Options) (r *Relay, stop func()) {
	s.t.Helper()
	options.Health, options.Log = s.apply, s.note
	r, err := Start(options)
	check(s.t, err)
	stop = sync.OnceFunc(r.Close)
	s.t.Cleanup(stop)
	return r, stop
}

// relay starts a relay for the site, and waits until it has found its role.
func (s *site) relay(options Options) (r *Relay, stop func()) {
	s.t.Helper()
	r, stop = s.start(options)
	check(s.t, r.Carry(s.session)[0])
	<-r.carriers[0].settled
	return r, stop
}

func via(s *server.Server) Options {
	return Options{Broker: Broker{URL: s.ClientURL()}, Always: bridge.Media}
}

func statusOf(r *Relay) bridge.Status {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.carriers[0].bridge.Status()
}

func (s *site) open(lane bridge.Lane) *mcast.Conn {
	conn, err := routeOf(s.session).open(lane, "", nil)
	check(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	return conn
}

// group joins a lane, and from then on counts what is heard there.
func (s *site) group(lane bridge.Lane) *mcast.Conn {
	if s.groups[lane] == nil {
		conn := s.open(lane)
		s.groups[lane] = conn
		go func() {
			for buf := make([]byte, mcast.MaxDatagram); ; {
				n, _, err := conn.Read(buf)
				if err != nil {
					return
				}
				s.mutex.Lock()
				s.heard[string(buf[:n])]++
				s.mutex.Unlock()
			}
		}()
	}
	return s.groups[lane]
}

const pcmuSize = 172

// datagram returns one like no other, which reads as RTP and as RTCP.
func (s *site) datagram(size int) []byte {
	s.serial++
	b := make([]byte, size)
	b[0] = 0x80
	binary.BigEndian.PutUint32(b[4:], s.ssrc)
	binary.BigEndian.PutUint32(b[8:], s.ssrc)
	binary.BigEndian.PutUint64(b[12:], s.serial)
	return b
}

func (s *site) send(lane bridge.Lane, size int) string {
	datagram := s.datagram(size)
	check(s.t, s.group(lane).Write(datagram))
	return string(datagram)
}

func (s *site) got(sent ...string) (copies int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, datagram := range sent {
		copies += s.heard[datagram]
	}
	return copies
}

// reaches sends on a lane until another site gets some of it.
func (s *site) reaches(to *site, lane bridge.Lane) {
	s.t.Helper()
	to.group(lane)
	var sent []string
	testenv.Until(s.t, fmt.Sprint("a datagram crosses on lane ", lane), func() bool {
		sent = append(sent, s.send(lane, pcmuSize))
		return to.got(sent...) > 0
	})
}

// connected waits until audio and control pass between all the sites.
func connected(sites ...*site) {
	for _, from := range sites {
		for _, to := range sites {
			from.t.Helper()
			if from != to {
				from.reaches(to, bridge.RTP(0))
				from.reaches(to, bridge.ControlLane)
			}
		}
	}
}
