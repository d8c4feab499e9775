package bridge

import (
	"net/netip"
	"testing"
	"time"
)

func TestSiteGetsOnlyWhatItListensTo(t *testing.T) {
	w, a, b, _, rb := twoSites(t)
	sendAll := func() (sent [Video + 1]string) {
		for topic := range Media.All() {
			sent[topic] = a.send(RTP(topic), pcmuSize)
			a.send(RTCP(topic), 32)
		}
		w.run(100 * ms)
		return sent
	}
	sendAll()
	if len(b.heard) != 0 {
		t.Fatalf("with no listener the site got %d datagrams", len(b.heard))
	}

	b.listen(3)
	w.host(1).send(RTCP(Video), 32) // a tool that only reports
	w.run(calm)
	clear(b.heard)
	sent := sendAll()
	b.expect(2, "the two it wants", sent[3], sent[Video])
	if len(b.heard) != 4 || rb.received[3] != 1 || rb.received[4] != 0 {
		t.Errorf("the site got %d datagrams, and its relay the envelopes %v", len(b.heard), rb.received)
	}

	w.run(time.Hour / 10) // far longer than a large conference goes between reports
	sent = sendAll()
	b.expect(1, "a member's channel", sent[3])
	b.expect(0, "the video of a tool that has gone", sent[Video])

	b.member = nil
	w.run(wantLife + tickInterval)
	b.expect(0, "the channel of a member who has gone", sendAll()[3])
}

func TestFewOfACrowdAnswer(t *testing.T) {
	w := newWorld(t, 1)
	r := w.relay(0, 0)
	for range 1000 {
		w.host(0).listen(0)
	}
	w.run(wantLife/2 - beaconInterval)
	answers := 0
	for _, h := range w.hosts {
		answers += h.answers
	}
	if answers > 10 || !r.topics.Has(0) {
		t.Errorf("%d answers, and the relay subscribes to %b", answers, r.topics)
	}
}

func TestControlSharesEnvelopes(t *testing.T) {
	w, a, b, ra, _ := twoSites(t)
	alone := a.send(ControlLane, 100)
	w.run(2*lanDelay + ra.delay)
	b.expect(1, "a lone packet, with no wait", alone)

	var burst []string
	w.every(50*time.Microsecond, 5*ms, func() { burst = append(burst, a.send(ControlLane, 100)) })
	w.run(2*lanDelay + ra.delay + batchTime)
	b.expect(len(burst), "a burst", burst...)
	if envelopes := ra.published[Control] - 1; envelopes > len(burst)/8 {
		t.Errorf("%d packets took %d envelopes", len(burst), envelopes)
	}
}

func TestNobodySendsAsAnother(t *testing.T) {
	for name, network := range map[string]int{"the same site": 0, "the listener's site": 1, "a third site": 2} {
		t.Run(name, func(t *testing.T) {
			w, alice, bob, _, _ := twoSites(t)
			bob.listen(0)
			carol := w.host(3).listen(0)
			w.relay(2, 0)
			w.relay(3, 0)
			w.run(calm)
			mallory := w.host(network)
			mallory.ssrc = alice.ssrc
			if network != 0 { // private addresses recur
				mallory.socket = netip.AddrPortFrom(alice.socket.Addr(), 9)
			}
			var forged []string
			w.every(5*time.Second, time.Minute, func() { // alice only reports
				alice.send(RTCP(0), 32)
				w.after(4*time.Second, func() { forged = append(forged, mallory.speak()) })
			})
			carol.expect(0, "forged speech", forged...)
			sent := alice.talk(time.Second)
			carol.expect(len(sent), "alice's speech", sent...)
		})
	}
}

func TestNewSiteCannotTakeASource(t *testing.T) {
	w, alice, bob, _, _ := twoSites(t, always)
	alice.send(RTCP(0), 32)
	w.run(calm)
	w.relay(2, 0) // it has not heard alice, so it lets mallory out
	w.run(calm)
	mallory := w.host(2)
	mallory.ssrc = alice.ssrc
	bob.expect(0, "forged speech", mallory.talk(time.Second)...)
}

func TestSourceMayChangeAddressOnceItsPinLapses(t *testing.T) {
	w, a, b, _, _ := twoSites(t, always)
	a.talk(time.Second)
	a.socket = w.address()
	a.talk(minPinLife + sweepInterval)
	sent := a.talk(time.Second)
	b.expect(len(sent), "speech", sent...)
}

func TestOneHostCannotFillThePins(t *testing.T) {
	w, a, b, ra, _ := twoSites(t, always)
	flooder := w.host(0)
	for range 3 * maxPinsOfHost {
		flooder.ssrc++
		flooder.speak()
	}
	sent := a.talk(time.Second)
	b.expect(len(sent), "speech", sent...)
	if pins := len(ra.pins.bySSRC); pins != maxPinsOfHost+1 {
		t.Errorf("%d pins", pins)
	}
}

func TestStaleAudioIsDropped(t *testing.T) {
	w, a, b, ra, rb := twoSites(t, always)
	b.listen()
	a.talk(time.Second)
	ra.stalledUntil = w.now + 2*time.Second
	control := a.send(ControlLane, 100)
	early := a.talk(2*time.Second - 400*ms) // and 300 ms of silence
	late := a.talk(time.Second)
	b.expect(0, "audio that waited 400 ms or more", early...)
	b.expect(len(late), "audio that waited 100 ms or less", late...)
	b.expect(1, "control", control)
	if stale := rb.Status().Counts[Broker][AudioClass][Stale]; stale != uint64(len(early)) || b.pressure != nil {
		t.Errorf("%d counted as stale; one stall was taken for pressure: %v", stale, b.pressure)
	}
}

func TestClocksDoNotMakeAudioStale(t *testing.T) {
	w, a, b, ra, _ := twoSites(t, always)
	ra.drift = -200e-6
	var sent []string
	w.every(time.Second, time.Hour/2, func() { sent = append(sent, a.speak()) })
	b.expect(len(sent), "speech with a slow clock", sent...)

	ra.dead = true
	w.run(time.Minute)
	ra.dead, ra.born, ra.armed = false, ra.born+time.Minute, -1
	ra.Slept(time.Minute)
	ra.step(ra.Tick)
	w.run(calm)
	sent = a.talk(time.Second)
	b.expect(len(sent), "speech after a sleep", sent...)

	ra.delay += staleAfter + 100*ms
	a.talk(11 * time.Second)
	sent = a.talk(time.Second)
	w.run(ra.delay)
	b.expect(len(sent), "speech by a longer route", sent...)
}

// FuzzInput feeds a working bridge and a member the same bytes from every side.
func FuzzInput(f *testing.F) {
	rtp := packet{lane: RTP(0), origin: netip.MustParseAddr("fd00::1"), datagram: []byte("\x80..........."), transit: true}
	f.Add(packet{lane: ControlLane}.appendTo(rtp.appendTo(newEnvelope(1, 0, 0))))
	f.Add(packet{lane: NoticeLane, datagram: encode(kindPressure, pressure{Class: Classes})}.appendTo(newEnvelope(1, 0, 0)))
	f.Add(encode(kindBeacon, beacon{Relay: 1, Root: 1, Flags: offering | forwarding}))
	f.Add(encode(kindWant, want{1<<32 - 1}))
	f.Fuzz(func(t *testing.T, data []byte) {
		w := newWorld(t, 1)
		r := w.relay(0, 0, always)
		w.host(0).listen(0)
		w.run(2 * settleTime)
		r.step(func(now time.Duration) { r.FromBroker(now, data) })
		for lane := range Lanes {
			w.multicast(0, netip.MustParseAddrPort("10.9.9.9:9"), lane, data)
		}
		w.run(calm)
		if !r.Status().Forwarding || r.topics != Media.With(Control).With(Tree) {
			t.Errorf("one message left the relay with %+v", r.Status())
		}
	})
}

// Relays of different releases must understand each other.
func TestWireFormat(t *testing.T) {
	p := packet{lane: RTCP(1), origin: netip.MustParseAddr("10.0.0.7"), transit: true, datagram: []byte("hi")}
	for want, got := range map[string][]byte{
		"\x01E\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x02\x92\x04\x0a\x00\x00\x07\x00\x02hi": p.appendTo(newEnvelope(1, 2, 0)),

		"\x01B\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x02\x00\x00\x00\x03\x04\x03\x00\x01\x00\x00": encode(kindBeacon,
			beacon{1, 2, 3, 4, offering | forwarding, Topics(0).With(Video)}),

		"\x01W\x00\x00\x00\x05": encode(kindWant, want{5}),
		"\x01P\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x02\x01": encode(kindPressure, pressure{1, 2, AudioClass}),
	} {
		if string(got) != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
