package relay

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/ctconf/ct/internal/host/episode"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/relay/bridge"
	"github.com/ctconf/ct/internal/rig/testenv"
)

// configured starts a server from a file, which reload rewrites as an admin would.
func configured(t *testing.T, config string) (s *server.Server, reload func(string)) {
	const listen = "listen: 127.0.0.1:-1\n"
	file := writeFile(t, []byte(listen+config))
	options, err := server.ProcessConfigFile(file)
	check(t, err)
	s = startServer(t, *options)
	return s, func(config string) {
		t.Helper()
		check(t, os.WriteFile(file, []byte(listen+config), 0o600))
		check(t, s.Reload())
	}
}

func TestPayloadLimitIsLowered(t *testing.T) {
	t.Parallel()
	broker, reload := configured(t, "")
	sites := newSites(t, 2)
	a, b := sites[0], sites[1]
	a.relay(via(broker))
	b.relay(via(broker))
	connected(a, b)

	reload("max_payload: 4096")
	a.send(bridge.RTP(0), 5000)
	a.expectLog("Maximum Payload Violation")
	connected(a, b)
	a.expectConditions()
	a.send(bridge.RTP(0), 5000)
	a.expectConditions(brokerPayload)
	a.expectLog("the limit is 4096")

	reload("max_payload: 1024")
	a.send(bridge.RTP(0), 1400)
	a.expectConditionNamed(brokerLimit)
	reload("")
	connected(a, b)
}

func TestRefusalsAreRetried(t *testing.T) {
	users := func(permissions string) string {
		return fmt.Sprintf("authorization { users = [{user: far, password: p}, {user: site, password: p, permissions: {%s}}] }", permissions)
	}
	allowed := users(`publish: "ct.>", subscribe: "ct.>"`)
	for name, c := range map[string]struct {
		permissions, kind string
		later             bool // than the relay's start
	}{
		"subscription": {`subscribe: "other.>"`, subscribing, false},
		"withdrawn":    {`subscribe: {deny: "ct.*.control"}`, subscribing, true},
		"publication":  {`publish: {deny: "ct.*.audio.*"}`, publishing, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			broker, reload := configured(t, allowed)
			if !c.later {
				reload(users(c.permissions))
			}
			sites := newSites(t, 2)
			a, b, options := sites[0], sites[1], via(broker)
			options.Broker.User, options.Broker.Password = "far", "p"
			b.relay(options)
			options.Broker.User = "site"
			a.relay(options)
			if c.later {
				connected(a, b)
				reload(users(c.permissions))
			}
			a.send(bridge.RTP(0), pcmuSize)
			a.expectConditions(brokerPermissions + "/" + c.kind)
			time.Sleep(2*refusalRetry + refusalRetry/2) // the admin's own delay, over two tries
			if strings.Contains(a.log(), "no longer") {
				t.Errorf("it was cleared before it was mended: %s", a.log())
			}
			reload(allowed)
			a.expectConditions()
			connected(a, b)
		})
	}
}

func TestTooFewSubscriptionsKeepsControl(t *testing.T) {
	t.Parallel()
	broker, sites := startServer(t, server.Options{MaxSubs: 3}), newSites(t, 2)
	a, b := sites[0], sites[1]
	a.relay(via(broker))
	b.relay(via(broker))
	a.expectConditions(brokerPermissions + "/" + tooMany)
	b.reaches(a, bridge.ControlLane)
}

func TestServerComesBackChanged(t *testing.T) {
	t.Parallel()
	cert, key, trusted := selfSigned(t)
	_, _, stranger := selfSigned(t)
	broker, here := startServer(t, trusted), newSites(t, 1)[0]
	here.relay(Options{Broker: Broker{URL: broker.ClientURL(), CA: cert, Cert: cert, Key: key}})
	port := portOf(broker)
	restart := func(options server.Options) {
		broker.Shutdown()
		here.expectConditionNamed(brokerLost)
		options.Port = port
		broker = startServer(t, options)
	}

	restart(stranger)
	here.expectConditions(brokerCertificate, brokerLost)
	here.expectLog("--tls-ca")

	locked := trusted
	locked.Authorization = "token"
	restart(locked)
	here.expectConditions(brokerLogin, brokerLost)

	for _, trusted.TLSHandshakeFirst = range []bool{true, false} {
		restart(trusted)
		here.expectConditions()
	}
}

func (s *site) expectConditionNamed(name string) {
	s.t.Helper()
	testenv.Until(s.t, name+" is raised", func() bool {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		return slices.ContainsFunc(s.board.Conditions(), func(c health.Condition) bool { return c.Name == name })
	})
}

func TestLastingDropsAreRaisedUntilALull(t *testing.T) {
	var board health.Board
	e := &episode.Tracker{Lull: lull, Report: func(c health.Change) { board.Apply(c) }}
	var status bridge.Status
	var seen tally
	var now time.Time
	look := func(times int, dropped uint64, want int) {
		t.Helper()
		for range times {
			now = now.Add(lookInterval)
			status.Counts[bridge.Network][bridge.AudioClass][bridge.Impostor] += dropped
			seen = seen.next(now, "Test", status, e)
			e.Expire(now)
		}
		if got := board.Conditions(); len(got) != want {
			t.Fatalf("raised: %v", got)
		}
	}
	look(lastingLooks-1, 50, 0)
	look(1, 0, 0)
	look(lastingLooks, 50, 1)
	look(int(lull/lookInterval)-1, 0, 1)
	look(1, 0, 0)
}
