package relay

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/ctconf/ct/internal/host/metrics"
	"github.com/ctconf/ct/internal/relay/bridge"
	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
)

func TestEveryLaneCrosses(t *testing.T) {
	t.Parallel()
	broker, sites := startServer(t, server.Options{}), newSites(t, 2)
	a, b := sites[0], sites[1]
	ra, _ := a.relay(via(broker))
	b.relay(via(broker))
	for lane := range bridge.NoticeLane {
		a.reaches(b, lane)
	}
	if counts := statusOf(ra).Counts[bridge.Broker]; counts != [bridge.Classes][bridge.Fates]uint64{} {
		t.Errorf("the relay got its own messages back: %v", counts)
	}
}

// A fakeMember listens to what it is told to.
type fakeMember struct {
	channels []int
	pressure chan string
}

func (m fakeMember) Listening() ([]int, bool) { return m.channels, true }
func (m fakeMember) Pressure(dropped string)  { m.pressure <- dropped }

func follow(s *site, channels ...int) fakeMember {
	m := fakeMember{channels, make(chan string, 16)}
	stop, err := Follow(s.session, "", m)
	check(s.t, err)
	s.t.Cleanup(stop)
	return m
}

func TestBrokerSendsOnlyWhatMembersListenTo(t *testing.T) {
	t.Parallel()
	broker, sites := startServer(t, server.Options{}), newSites(t, 2)
	a, b := sites[0], sites[1]
	options := Options{Broker: Broker{URL: broker.ClientURL()}}
	a.relay(options)
	follow(b, 3)
	rb, _ := b.relay(options)
	a.reaches(b, bridge.RTP(3))
	for channel := range bridge.Video {
		if got := broker.GlobalAccount().SubscriptionInterest(rb.carriers[0].subjects[channel]); got != (channel == 3) {
			t.Errorf("the server's interest in channel %d is %v", channel, got)
		}
	}
}

func TestSpareRelay(t *testing.T) {
	t.Parallel()
	broker, sites := startServer(t, server.Options{}), newSites(t, 2)
	a, b := sites[0], sites[1]
	b.relay(via(broker))
	first, stopFirst := a.relay(via(broker))
	second, stopSecond := a.relay(via(broker))
	testenv.Until(t, "one of the pair stands by", func() bool { return statusOf(first).StandingBy || statusOf(second).StandingBy })
	connected(a, b)
	if statusOf(first).StandingBy {
		stopSecond()
	} else {
		stopFirst()
	}
	connected(a, b)
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for datagram, copies := range b.heard {
		if copies > 1 {
			t.Fatalf("%d copies of %q", copies, datagram)
		}
	}
}

func TestRingOfBrokers(t *testing.T) {
	t.Parallel()
	sites := newSites(t, 3)
	stops := map[*Relay]func(){}
	for i, s := range sites {
		broker := startServer(t, server.Options{})
		for _, end := range []*site{s, sites[(i+1)%len(sites)]} {
			r, stop := end.relay(via(broker))
			stops[r] = stop
		}
	}
	var working []*Relay
	testenv.Until(t, "one relay of the six stands by", func() bool {
		working = slices.DeleteFunc(slices.Collect(maps.Keys(stops)), func(r *Relay) bool { return !statusOf(r).Forwarding })
		return len(working) == len(stops)-1
	})
	connected(sites...)
	stops[working[0]]()
	connected(sites...)
}

func TestPressureReachesMembers(t *testing.T) {
	t.Parallel()
	broker, sites := startServer(t, server.Options{}), newSites(t, 2)
	a, b := sites[0], sites[1]
	narrow := via(broker)
	narrow.MaxRate = 100
	a.relay(narrow)
	b.relay(via(broker))
	here, there := follow(a), follow(b)
	testenv.Until(t, "both sites hear of it", func() bool {
		for range 5 {
			a.send(bridge.RTP(bridge.Video), 1200)
		}
		return len(here.pressure) > 0 && len(there.pressure) > 0
	})
	if dropped := <-there.pressure; dropped != "video" {
		t.Errorf("the relay says that it drops %s", dropped)
	}
	a.expectLog("dropping video")
}

// A valve is a TCP proxy that can stop passing data, as a congested link does.
type valve struct {
	url  string
	shut sync.RWMutex
}

func newValve(t *testing.T, to *server.Server) *valve {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	v := &valve{url: "nats://" + listener.Addr().String()}
	pass := func(dst, src net.Conn) {
		defer dst.Close()
		for buf := make([]byte, 4096); ; {
			n, err := src.Read(buf)
			v.shut.RLock()
			dst.Write(buf[:n])
			v.shut.RUnlock()
			if err != nil {
				return
			}
		}
	}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			if upstream, err := net.Dial("tcp", to.Addr().String()); err == nil {
				go pass(upstream, client)
				go pass(client, upstream)
			}
		}
	}()
	return v
}

func TestAudioHeldUpInTCPIsDropped(t *testing.T) {
	for _, stalled := range []string{"sender", "listener"} {
		t.Run(stalled, func(t *testing.T) {
			t.Parallel()
			broker, sites := startServer(t, server.Options{}), newSites(t, 2)
			a, b, v := sites[0], sites[1], newValve(t, broker)
			options := map[string]Options{"sender": via(broker), "listener": via(broker)}
			options[stalled] = Options{Broker: Broker{URL: v.url}, Always: bridge.Media}
			ra, _ := a.relay(options["sender"])
			b.relay(options["listener"])
			connected(a, b)

			v.shut.Lock()
			forwarded := func() uint64 { return statusOf(ra).Counts[bridge.Network][bridge.AudioClass][bridge.Forwarded] }
			before, stale := forwarded(), a.send(bridge.RTP(0), pcmuSize)
			testenv.Until(t, "the relay has taken the packet", func() bool { return forwarded() > before })
			time.Sleep(time.Second) // the stall itself
			v.shut.Unlock()
			connected(a, b)
			if b.got(stale) != 0 {
				t.Error("a packet was played a second late")
			}
		})
	}
}

func TestBlackHoleIsNoticed(t *testing.T) {
	t.Parallel()
	broker, sites := startServer(t, server.Options{}), newSites(t, 2)
	a, b, v := sites[0], sites[1], newValve(t, broker)
	a.relay(Options{Broker: Broker{URL: v.url}, Always: bridge.Media})
	b.relay(via(broker))
	connected(a, b)
	v.shut.Lock()
	a.expectLog("broker has ended")
	v.shut.Unlock()
	connected(a, b)
}

func TestFolderOfSessions(t *testing.T) {
	t.Parallel()
	broker, here, dir := startServer(t, server.Options{}), newSites(t, 1)[0], t.TempDir()
	write := func(title string, rate, precedence int) string {
		s := session.New(title, here.session.Creator, testenv.Group(t))
		s.Local, s.Rate, s.Precedence, s.Policy = true, rate, precedence, session.NewPolicy("open", []byte("{}"))
		path := filepath.Join(dir, title+".sdp")
		check(t, os.WriteFile(path, s.Marshal(), 0o600))
		return path
	}
	options := via(broker)
	options.MaxRate = 300
	r, _ := here.start(options)
	expectCarried := func(titles ...string) {
		t.Helper()
		testenv.Until(t, "the relay carries "+strings.Join(titles, " and "), func() bool {
			r.mutex.Lock()
			defer r.mutex.Unlock()
			return slices.EqualFunc(r.carriers, titles, func(c *carrier, title string) bool { return c.route.spec.Title == title })
		})
	}

	huge, err := OpenFiles([]string{write("huge", 301, 0)})
	check(t, err)
	if err := r.Serve(t.Context(), huge); err == nil || !strings.Contains(err.Error(), "huge.sdp: refused: it needs 301 kbit/s") {
		t.Errorf("with nothing that fits: %v", err)
	}

	routine := write("routine", 200, 1)
	files, err := OpenFiles([]string{dir})
	check(t, err)
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- r.Serve(ctx, files) }()
	defer func() { stop(); check(t, <-served) }()
	expectCarried("routine")

	equal := write("equal", 200, 1)
	check(t, os.WriteFile(routine, []byte("half an edit"), 0o600))
	here.expectLog(`equal.sdp: refused: it needs 200 kbit/s at precedence 1, and only 100 of 300 are left after "routine"`)
	check(t, os.Remove(equal))
	urgent := write("urgent", 200, 2)
	here.expectLog("routine.sdp: pre-empted")
	expectCarried("urgent")
	check(t, os.Remove(urgent))
	expectCarried("routine")
	here.expectConditions(path.Join(relayFile, dir, "huge.sdp"), path.Join(relayFile, routine))
	if times := strings.Count(here.log(), "huge.sdp"); times != 1 {
		t.Errorf("one refusal was logged %d times", times)
	}
}

func TestCarryNamesWhatItLeavesOut(t *testing.T) {
	t.Parallel()
	here := newSites(t, 1)[0]
	r, _ := here.relay(via(startServer(t, server.Options{})))
	carrier := r.carriers[0]
	faults := r.Carry(&session.Session{}, here.session, here.session)
	for i, want := range []string{"a plain stream", "<nil>", "given twice"} {
		if !strings.Contains(fmt.Sprint(faults[i]), want) {
			t.Errorf("session %d: got %v, want %s", i, faults[i], want)
		}
	}
	if len(r.carriers) != 1 || r.carriers[0] != carrier {
		t.Error("a session that had not changed was interrupted")
	}
}

func TestMetrics(t *testing.T) {
	t.Parallel()
	broker, sites := startServer(t, server.Options{}), newSites(t, 1)
	r, _ := sites[0].relay(via(broker))
	endpoint, err := metrics.Serve("127.0.0.1:0")
	check(t, err)
	defer endpoint.Close()
	endpoint.Add(r.Report)
	sites[0].send(bridge.RTP(0), pcmuSize)
	labels := `from="network",session="` + sites[0].session.ID.String()[:16] + `"}`
	testenv.Until(t, "the packet is counted", func() bool {
		response, err := http.Get("http://" + endpoint.Addr().String() + "/metrics")
		check(t, err)
		defer response.Body.Close()
		page, err := io.ReadAll(response.Body)
		check(t, err)
		return strings.Contains(string(page), `ct_relay_packets_total{class="audio",fate="forwarded",`+labels+" 1\n") &&
			strings.Contains(string(page), `ct_relay_bytes_total{class="audio",`+labels+" 172\n")
	})
}
