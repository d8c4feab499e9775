package bridge

import (
	"fmt"
	"slices"
	"testing"
	"time"
)

// reach returns the networks that live relays join to one.
func (w *world) reach(from int) map[int]bool {
	networks, brokers := map[int]bool{from: true}, map[int]bool{}
	for range w.relays {
		for _, r := range w.relays {
			if !r.dead && !r.cut && (networks[r.network] || brokers[r.broker]) {
				networks[r.network], brokers[r.broker] = true, true
			}
		}
	}
	return networks
}

// expectOneCopy checks that each host gets exactly one copy from every host it can reach.
func (w *world) expectOneCopy() {
	w.t.Helper()
	for _, from := range w.hosts {
		voice, control := from.speak(), from.send(ControlLane, 100)
		w.run(400 * ms)
		reach := w.reach(from.network)
		for _, to := range w.hosts {
			copies := 0
			if to != from && reach[to.network] {
				copies = 1
			}
			to.expect(copies, fmt.Sprint("audio from network ", from.network), voice)
			to.expect(copies, fmt.Sprint("control from network ", from.network), control)
		}
	}
}

func TestAnyGraphCarriesOneCopy(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w := newWorld(t, seed)
			w.oneHost = seed%2 == 0
			networks, brokers := 2+w.random.IntN(4), 1+w.random.IntN(4)
			add := func() {
				r := w.relay(w.random.IntN(networks), w.random.IntN(brokers))
				r.delay = time.Duration(1+w.random.IntN(40)) * ms
			}
			for network := range networks {
				w.host(network).listen(0)
				add()
				add()
			}
			for range 6 {
				// Talk goes on through each change, and must never circle.
				before, sent := w.traffic, 0
				w.every(100*ms, 3*time.Second, func() {
					for _, h := range w.hosts {
						h.speak()
						sent++
					}
				})
				if most := sent * len(w.relays); w.traffic-before > most {
					t.Fatalf("%d packets became %d", sent, w.traffic-before)
				}
				w.expectOneCopy()
				switch r := w.relays[w.random.IntN(len(w.relays))]; w.random.IntN(4) {
				case 0:
					r.dead = true
				case 1:
					r.leave()
				case 2:
					r.connect(r.cut)
				case 3:
					add()
				}
			}
		})
	}
}

func TestRingSurvivesAnyRelay(t *testing.T) {
	const sites = 4
	for victim := range 2 * sites {
		w := newWorld(t, 7)
		for site := range sites {
			w.host(site).listen(0)
			w.relay(site, site)
			w.relay(site, (site+1)%sites)
		}
		w.run(calm)
		w.expectOneCopy()
		w.relays[victim].dead = true
		w.run(calm)
		w.expectOneCopy()
	}
}

func TestSpareTakesOver(t *testing.T) {
	for name, c := range map[string]struct {
		end func(*relay)
		gap time.Duration
	}{
		"killed":  {func(r *relay) { r.dead = true }, 1200 * ms},
		"stopped": {(*relay).leave, 300 * ms},
		"cut off": {func(r *relay) { r.connect(false) }, 900 * ms},
	} {
		for seed := range uint64(12) { // any of the three may be the root
			w := newWorld(t, seed)
			a, b := w.host(0).listen(0), w.host(1).listen(0)
			pair := []*relay{w.relay(0, 0), w.relay(0, 0)}
			w.relay(1, 0)
			w.run(calm)
			w.after(time.Second, func() {
				c.end(pair[slices.IndexFunc(pair, func(r *relay) bool { return r.Status().Forwarding })])
			})
			var out, in []string
			w.every(20*ms, 4*time.Second, func() { out, in = append(out, a.speak()), append(in, b.speak()) })
			w.run(calm)
			for to, sent := range map[*host][]string{b: out, a: in} {
				if slices.ContainsFunc(sent, func(d string) bool { return to.got(d) > 1 }) {
					t.Errorf("%s, seed %d: network %d heard a packet twice", name, seed, to.network)
				}
				if gap := time.Duration(len(sent)-to.got(sent...)) * 20 * ms; gap > c.gap {
					t.Errorf("%s, seed %d: network %d lost %v, want at most %v", name, seed, to.network, gap, c.gap)
				}
			}
		}
	}
}

func TestOtherSitesDoNotNoticeTheRootDie(t *testing.T) {
	w := newWorld(t, 1)
	root := w.relay(2, 0, func(c *Config) { c.ID = 1 })
	a, b := w.host(0), w.host(1).listen(0)
	for _, network := range []int{0, 0, 1, 1} {
		w.relay(network, 0)
	}
	w.run(calm)
	w.after(time.Second, func() { root.dead = true })
	sent := a.talk(4 * time.Second)
	b.expect(len(sent), "speech", sent...)
}

func TestLaterRelayDoesNotDisplaceAnEarlierOne(t *testing.T) {
	start := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	w := newWorld(t, 1)
	first := w.relay(0, 0, func(c *Config) { c.ID = NewID(start, 1<<32-1) })
	w.run(calm)
	second := w.relay(0, 0, func(c *Config) { c.ID = NewID(start.Add(calm), 0) })
	w.every(10*ms, calm, func() {
		if !first.Status().Forwarding || second.Status().Forwarding {
			t.Fatalf("at %v the work changed hands", w.now)
		}
	})
	if !second.Status().StandingBy || second.topics != Topics(0).With(Tree) {
		t.Errorf("the spare has status %+v", second.Status())
	}
}

func TestJoinedNetworksDoNotLoop(t *testing.T) {
	w, a, b, _, rb := twoSites(t, always)
	far := w.host(2)
	w.relay(2, 0, always)
	w.run(calm)
	w.expectOneCopy()
	rb.network, b.network = 0, 0 // both forward until they hear each other
	var sent []string
	w.every(ms, time.Second, func() { sent = append(sent, a.send(ControlLane, 100)) })
	w.run(calm)
	far.expect(len(sent), "control", sent...)
	a.expect(0, "its own control", sent...)
	w.expectOneCopy()
}

func TestRepeatsAreNotLoops(t *testing.T) {
	w, a, b, _, _ := twoSites(t)
	decision := a.send(ControlLane, 100)
	w.every(40*ms, 200*ms, func() { w.multicast(0, a.socket, ControlLane, []byte(decision)) })
	w.run(calm)
	b.expect(6, "a decision", decision)
}

func TestBeaconsOnTheBrokerDoNotGrowWithSites(t *testing.T) {
	w := newWorld(t, 1)
	for site := range 100 {
		w.relay(site, 0)
	}
	w.run(calm)
	r := w.relays[0]
	before := r.received[Tree] + r.published[Tree]
	w.run(10 * time.Second)
	if got := r.received[Tree] + r.published[Tree] - before; got != 50 {
		t.Errorf("%d beacons in 10 s, want the root's 50", got)
	}
}

// Each lane has its own socket, so a relay's last packet can be read after its farewell.
func TestStragglerIsNotTakenForALocalSource(t *testing.T) {
	w, a, b, _, rb := twoSites(t, always)
	w.relay(1, 0, always, func(c *Config) { c.ID = 1<<64 - 1 })
	w.run(calm)
	last := a.talk(time.Second)[0]
	rb.leave()
	w.multicast(1, rb.socket, RTP(0), []byte(last))
	w.run(2 * settleTime)
	sent := a.talk(time.Second)
	b.expect(len(sent), "speech through the spare", sent...)
}
