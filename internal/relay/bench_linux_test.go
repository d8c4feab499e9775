package relay

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/relay/bridge"
	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
)

// twoRelays runs nats-server and two of ct relay, as processes.
func twoRelays(b *testing.B) (from, to *site, pids []int) {
	b.Setenv("CT_HOME", b.TempDir())
	broker := testenv.Start(b, exec.Command(testenv.NATSServer(b), "-a", "127.0.0.1", "-p", "-1")).Await("Server is ready")
	url, sites := "nats://"+regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(broker.Said()), newSites(b, 2)
	for _, s := range sites {
		path := filepath.Join(b.TempDir(), "s.sdp")
		check(b, os.WriteFile(path, s.session.Marshal(), 0o600))
		relay := testenv.Start(b, exec.Command(testenv.CT(b), "relay", path, "--via", url, "--always", "0,1")).Await("forwarding")
		pids = append(pids, relay.Cmd.Process.Pid)
	}
	sites[0].reaches(sites[1], bridge.RTP(0))
	return sites[0], sites[1], pids
}

// stream sends b.N PCMU packets at a rate, and returns the sorted delays of
// those that arrive.
func stream(b *testing.B, from *site, out, in *mcast.Conn, perSecond int) (delays []time.Duration) {
	const stampAt = 20
	began, done := time.Now(), make(chan struct{})
	in.SetReadDeadline(time.Time{})
	go func() {
		defer close(done)
		for buf := make([]byte, pcmuSize); len(delays) < b.N; {
			if _, _, err := in.Read(buf); err != nil {
				return
			}
			delays = append(delays, time.Since(began)-time.Duration(binary.BigEndian.Uint64(buf[stampAt:])))
		}
	}()
	for n := range b.N {
		time.Sleep(time.Until(began.Add(time.Duration(n) * time.Second / time.Duration(perSecond))))
		packet := from.datagram(pcmuSize)
		binary.BigEndian.PutUint64(packet[stampAt:], uint64(time.Since(began)))
		check(b, out.Write(packet))
	}
	in.SetReadDeadline(time.Now().Add(time.Second))
	<-done
	if len(delays) == 0 {
		b.Fatal("nothing arrived")
	}
	slices.Sort(delays)
	return delays
}

func reportDelays(b *testing.B, delays []time.Duration) {
	b.ReportMetric(delays[len(delays)/2].Seconds()*1e3, "ms-p50")
	b.ReportMetric(delays[len(delays)*99/100].Seconds()*1e3, "ms-p99")
	b.ReportMetric(100*float64(len(delays))/float64(b.N), "%-arrived")
}

// BenchmarkDelay is the time from one socket to another at 500 packets a second.
func BenchmarkDelay(b *testing.B) {
	from, to, _ := twoRelays(b)
	b.Run("relayed", func(b *testing.B) {
		reportDelays(b, stream(b, from, from.open(bridge.RTP(1)), to.open(bridge.RTP(1)), 500))
	})
	b.Run("multicast", func(b *testing.B) {
		alone := newSites(b, 1)[0]
		reportDelays(b, stream(b, alone, alone.open(bridge.RTP(1)), alone.open(bridge.RTP(1)), 500))
	})
}

// BenchmarkLoad sends 20,000 packets a second through both relays, and gives
// the larger peak of resident memory.
func BenchmarkLoad(b *testing.B) {
	from, to, pids := twoRelays(b)
	out, in := from.open(bridge.RTP(1)), to.open(bridge.RTP(1))
	b.ResetTimer()
	delays := stream(b, from, out, in, 20_000)
	b.ReportMetric(float64(len(delays))/b.Elapsed().Seconds(), "packets/s")
	reportDelays(b, delays)
	peak := 0
	for _, pid := range pids {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
		check(b, err)
		fields := strings.Fields(string(status))
		kilobytes, err := strconv.Atoi(fields[slices.Index(fields, "VmHWM:")+1])
		check(b, err)
		peak = max(peak, kilobytes)
	}
	b.ReportMetric(float64(peak)*1024/1e6, "MB")
}

// BenchmarkRecovery is the time until audio and control pass between all sites again.
func BenchmarkRecovery(b *testing.B) {
	measure := func(name string, prepare func(b *testing.B, sites []*site) (event func())) {
		b.Run(name, func(b *testing.B) {
			var worst time.Duration
			for range b.N {
				b.StopTimer()
				sites := newSites(b, 3)
				event := prepare(b, sites)
				b.StartTimer()
				began := time.Now()
				event()
				connected(sites...)
				worst = max(worst, time.Since(began))
			}
			b.ReportMetric(worst.Seconds(), "s-worst")
		})
	}
	measure("restart", func(b *testing.B, sites []*site) func() {
		broker := startServer(b, server.Options{})
		port := portOf(broker)
		for _, s := range sites {
			s.relay(via(broker))
		}
		connected(sites...)
		broker.Shutdown()
		return func() { startServer(b, server.Options{Port: port}) }
	})
	measure("node", func(b *testing.B, sites []*site) func() {
		nodes := startCluster(b, server.Options{})
		for i, s := range sites {
			s.relay(via(nodes[i]))
		}
		connected(sites...)
		return nodes[0].Shutdown
	})
}

// BenchmarkRescan is what a relay with 50 sessions spends each second on
// finding that none has changed.
func BenchmarkRescan(b *testing.B) {
	here := newSites(b, 1)[0]
	r, _ := here.start(via(startServer(b, server.Options{})))
	var sessions []*session.Session
	for range 50 {
		sessions = append(sessions, newSites(b, 1)[0].session)
	}
	check(b, errors.Join(r.Carry(sessions...)...))
	for b.Loop() {
		r.Carry(sessions...)
	}
}
