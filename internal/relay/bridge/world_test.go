package bridge

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sort"
	"testing"
	"time"
)

const (
	ms       = time.Millisecond
	lanDelay = 200 * time.Microsecond
	// calm is long enough for any change to the tree to have ended.
	calm = 2 * time.Second
)

// A world is networks, brokers and relays in simulated time.
type world struct {
	t       *testing.T
	random  *rand.Rand
	now     time.Duration
	events  []event // by time
	relays  []*relay
	hosts   []*host
	serial  uint32
	oneHost bool // everything has the same address, as on loopback
	traffic int  // datagrams that relays have put on networks, notices aside
}

type event struct {
	at time.Duration
	do func()
}

func newWorld(t *testing.T, seed uint64) *world {
	return &world{t: t, random: rand.New(rand.NewPCG(seed, 0))}
}

func (w *world) after(d time.Duration, do func()) {
	at := w.now + d
	w.events = slices.Insert(w.events, sort.Search(len(w.events), func(i int) bool { return w.events[i].at > at }), event{at, do})
}

func (w *world) run(d time.Duration) {
	end := w.now + d
	for len(w.events) > 0 && w.events[0].at <= end {
		e := w.events[0]
		w.events, w.now = w.events[1:], e.at
		e.do()
	}
	w.now = end
}

// every does something at an interval for a time, and runs the world meanwhile.
func (w *world) every(interval, total time.Duration, do func()) {
	for range total / interval {
		do()
		w.run(interval)
	}
}

func (w *world) address() netip.AddrPort {
	w.serial++
	if w.oneHost {
		return netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), uint16(w.serial))
	}
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 0, byte(w.serial >> 8), byte(w.serial)}), uint16(w.serial))
}

func (w *world) multicast(network int, from netip.AddrPort, lane Lane, datagram []byte) {
	datagram = bytes.Clone(datagram)
	w.after(lanDelay, func() {
		for _, r := range w.relays {
			if r.network == network && r.socket != from {
				r.step(func(now time.Duration) { r.FromNetwork(now, lane, datagram, from) })
			}
		}
		for _, h := range w.hosts {
			if h.network == network && h.socket != from {
				h.receive(lane, datagram, from)
			}
		}
	})
}

// A relay is a bridge with its place in the world.
type relay struct {
	*Bridge
	w               *world
	network, broker int
	socket          netip.AddrPort
	born            time.Duration
	drift           float64       // of its clock
	delay           time.Duration // from it to the other relays
	stalledUntil    time.Duration // what it publishes waits in TCP
	perByte         time.Duration // of its link from the broker
	busyUntil       time.Duration // of that link
	dead, cut       bool
	topics          Topics
	armed           time.Duration
	published       [Tree + 1]int
	received        [Tree + 1]int
}

func (w *world) relay(network, broker int, configure ...func(*Config)) *relay {
	r := &relay{w: w, network: network, broker: broker, socket: w.address(), born: w.now, delay: 20 * ms, armed: -1}
	config := Config{ID: ID(w.random.Uint64()), Budget: NewBudget(0), Output: r}
	for _, change := range configure {
		change(&config)
	}
	r.Bridge = New(config)
	w.relays = append(w.relays, r)
	r.connect(true)
	return r
}

func always(c *Config) { c.Always = Media }

func (r *relay) step(call func(now time.Duration)) {
	if r.dead {
		return
	}
	now := r.w.now - r.born
	now += time.Duration(float64(now) * r.drift)
	call(now)
	if deadline := r.Deadline(); deadline != r.armed {
		r.armed = deadline
		r.w.after(max(deadline-now, 0), func() {
			if r.armed == deadline {
				r.armed = -1
				r.step(r.Tick)
			}
		})
	}
}

func (r *relay) connect(up bool) {
	r.cut = !up
	r.step(func(now time.Duration) { r.SetConnected(now, up) })
}

func (r *relay) leave() {
	r.step(r.Leave)
	r.dead = true
}

func (r *relay) Multicast(lane Lane, datagram []byte) {
	if lane != NoticeLane {
		r.w.traffic++
	}
	r.w.multicast(r.network, r.socket, lane, datagram)
}

func (r *relay) Subscribe(topics Topics) { r.topics = topics }

func (r *relay) Publish(topic Topic, message []byte) {
	if r.cut {
		return
	}
	r.published[topic]++
	r.w.after(max(r.stalledUntil-r.w.now, 0)+r.delay, func() {
		for _, other := range r.w.relays {
			if other != r && other.broker == r.broker && !other.cut && other.topics.Has(topic) {
				other.received[topic]++
				other.busyUntil = max(other.busyUntil, r.w.now) + time.Duration(len(message))*other.perByte
				r.w.after(other.busyUntil-r.w.now, func() { other.step(func(now time.Duration) { other.FromBroker(now, message) }) })
			}
		}
	})
}

// A host is a member, reduced to what it sends and hears.
type host struct {
	w       *world
	network int
	socket  netip.AddrPort
	ssrc    uint32
	heard   map[string][]netip.Addr // by datagram, whom each copy came from

	member   *Member // nil unless it listens
	answers  int
	pressure []Class
}

func (w *world) host(network int) *host {
	h := &host{w: w, network: network, socket: w.address(), ssrc: w.random.Uint32(), heard: map[string][]netip.Addr{}}
	w.hosts = append(w.hosts, h)
	return h
}

func (h *host) listen(topics ...Topic) *host {
	var set Topics
	for _, topic := range topics {
		set = set.With(topic)
	}
	h.member = NewMember(func() Topics { return set }, h.w.random)
	return h
}

func (h *host) receive(lane Lane, datagram []byte, from netip.AddrPort) {
	if lane != NoticeLane {
		h.heard[string(datagram)] = append(h.heard[string(datagram)], from.Addr())
		return
	}
	m := h.member
	if m == nil {
		return
	}
	if class, news := m.Receive(h.w.now, datagram); news {
		h.pressure = append(h.pressure, class)
	}
	if due, set := m.Deadline(); set {
		h.w.after(max(due-h.w.now, 0), func() {
			if answer := m.Tick(h.w.now); answer != nil {
				h.answers++
				h.w.multicast(h.network, h.socket, NoticeLane, answer)
			}
		})
	}
}

// send sends a datagram like no other, which reads as RTP and as RTCP.
func (h *host) send(lane Lane, size int) string {
	h.w.serial++
	datagram := make([]byte, size)
	datagram[0] = 0x80
	binary.BigEndian.PutUint32(datagram[4:], h.ssrc)
	binary.BigEndian.PutUint32(datagram[8:], h.ssrc)
	binary.BigEndian.PutUint32(datagram[12:], h.w.serial)
	h.w.multicast(h.network, h.socket, lane, datagram)
	return string(datagram)
}

const pcmuSize = 172

func (h *host) speak() string { return h.send(RTP(0), pcmuSize) }

// talk speaks for a time, and waits for the last packet to arrive.
func (h *host) talk(d time.Duration) (sent []string) {
	h.w.every(20*ms, d, func() { sent = append(sent, h.speak()) })
	h.w.run(300 * ms)
	return sent
}

// got counts the copies that a host has of some datagrams.
func (h *host) got(sent ...string) (copies int) {
	for _, datagram := range sent {
		copies += len(h.heard[datagram])
	}
	return copies
}

func (h *host) expect(copies int, what string, sent ...string) {
	h.w.t.Helper()
	if got := h.got(sent...); got != copies {
		h.w.t.Errorf("at %v network %d has %d copies of %s, want %d", h.w.now, h.network, got, what, copies)
	}
}

// twoSites returns a host and a working relay on each of two networks.
func twoSites(t *testing.T, configure ...func(*Config)) (w *world, a, b *host, ra, rb *relay) {
	w = newWorld(t, 1)
	a, b, ra, rb = w.host(0), w.host(1), w.relay(0, 0, configure...), w.relay(1, 0, configure...)
	w.run(calm)
	return w, a, b, ra, rb
}
