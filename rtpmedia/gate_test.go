package rtpmedia_test

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
)

func (s *seat) gate(flags ...string) *exec.Cmd {
	return exec.Command(testenv.CT(s), append([]string{"gate", s.file, "--bus", strconv.Itoa(s.bus.Number())}, flags...)...)
}

func (r *rig) listenUDP(port int) (*net.UDPConn, error) {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	if err == nil {
		r.Cleanup(func() { conn.Close() })
	}
	return conn, err
}

// ports returns sockets on two neighbouring ports, for RTP and RTCP.
func (r *rig) ports() (data, control *net.UDPConn) {
	for {
		data, err := r.listenUDP(0)
		r.must(err)
		if control, err := r.listenUDP(data.LocalAddr().(*net.UDPAddr).Port + 1); err == nil {
			return data, control
		}
	}
}

// freeAddress returns an address for another process to listen at.
func (r *rig) freeAddress() string {
	data, control := r.ports()
	defer data.Close()
	defer control.Close()
	return data.LocalAddr().String()
}

// gated starts a member's gate for a program that sends, and returns where that must send to.
func (r *rig) gated(name string, flags ...string) (s *seat, from string) {
	s, from = r.seat(name), r.freeAddress()
	r.start(s.gate(append(flags, "--from", from)...))
	s.expect("sending ")
	return s, from
}

func (r *rig) dial(address string) net.Conn {
	conn, err := net.Dial("udp", address)
	r.must(err)
	r.Cleanup(func() { conn.Close() })
	return conn
}

// sender sends a packet of the word every 20 ms, until it is stopped.
func (r *rig) sender(to, word string, header rtp.Header) (stop func()) {
	conn, stopped := r.dial(to), make(chan struct{})
	header.Version = 2
	go func() {
		for ticks := time.Tick(20 * time.Millisecond); ; header.SequenceNumber, header.Timestamp = header.SequenceNumber+1, header.Timestamp+160 {
			datagram, _ := rtp.Packet{Header: header, Payload: []byte(word)}.Marshal()
			conn.Write(datagram)
			select {
			case <-stopped:
				return
			case <-ticks:
			}
		}
	}()
	stop = sync.OnceFunc(func() { close(stopped) })
	r.Cleanup(stop)
	return stop
}

// A player checks that what a gate delivers is one unbroken stream.
type player struct {
	*seat
	process       *testenv.Process
	data, control *net.UDPConn
	last          *rtp.Packet
	words         []string // the payloads, without repeats
}

func (r *rig) player(flags ...string) *player {
	p := &player{seat: r.seat("carol")}
	p.data, p.control = r.ports()
	p.process = r.start(p.gate(append(flags, "--to", p.data.LocalAddr().String())...))
	p.expect("sending ")
	return p
}

func (p *player) read(conn *net.UDPConn) []byte {
	p.Helper()
	buf := make([]byte, 2000)
	conn.SetReadDeadline(time.Now().Add(testenv.Patience))
	n, err := conn.Read(buf)
	p.must(err)
	return buf[:n]
}

// plays reads until the word has come ten times in a row.
func (p *player) plays(word string) {
	p.Helper()
	deadline := time.Now().Add(testenv.Patience)
	for run := 0; run < 10; run++ {
		packet := new(rtp.Packet)
		p.must(packet.Unmarshal(p.read(p.data)))
		if last := p.last; last != nil {
			if packet.SSRC != last.SSRC || packet.SequenceNumber != last.SequenceNumber+1 ||
				packet.Timestamp-last.Timestamp < 160 || packet.Timestamp-last.Timestamp > 8000*uint32(testenv.Patience.Seconds()) {
				p.Fatalf("the stream breaks between %v and %v", last, packet)
			}
		}
		p.last, p.words = packet, slices.Compact(append(p.words, string(packet.Payload)))
		if string(packet.Payload) != word {
			run = -1
		}
		if time.Now().After(deadline) {
			p.Fatalf("played %q, but not %q", p.words, word)
		}
	}
}

func (p *player) played(words ...string) {
	p.Helper()
	if !slices.Equal(p.words, words) {
		p.Errorf("played %q, want %q", p.words, words)
	}
}

func TestTheGateDeliversOneStreamAcrossHandOffsAndRestarts(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	alice, aliceFrom := r.gated("alice")
	bob, bobFrom := r.gated("bob")
	carol := r.player()
	carol.tell(alice.source(), bob.source())
	r.sender(aliceFrom, "alice", rtp.Header{SSRC: 1, SequenceNumber: 65530, Timestamp: 1<<32 - 900})
	stopBob := r.sender(bobFrom, "bob", rtp.Header{SSRC: 1, SequenceNumber: 500, Timestamp: 1 << 31})

	// Both send throughout, so it is the listener's gate that enforces the floor.
	alice.tell("unmute alice")
	bob.tell("unmute bob")
	carol.tell("unmute alice")
	carol.plays("alice")
	carol.tell("mute alice", "unmute bob")
	carol.plays("bob")
	stopBob()
	r.sender(bobFrom, "bob again", rtp.Header{SSRC: 2, SequenceNumber: 9, Timestamp: 77})
	carol.plays("bob again")
	carol.tell("unmute alice")
	carol.plays("bob again")
	carol.tell("focus alice")
	carol.plays("alice")
	carol.played("alice", "bob", "bob again", "alice")
}

func TestTheGateSendsOnlyWhileTheMemberMayTalk(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	wire := r.tap(r.session.Audio.Group)
	alice, from := r.gated("alice")
	r.sender(from, "alice", rtp.Header{SSRC: 1})
	if wire.quiet(t); len(wire.all()) > 0 {
		t.Fatal("the gate sent without the floor")
	}
	alice.tell("unmute alice")
	wire.await(t, 5)
	alice.tell("mute alice")
	wire.quiet(t)
	pause := len(wire.all())
	alice.tell("unmute alice")
	wire.await(t, 5)

	var before, after rtp.Packet
	r.must(before.Unmarshal(wire.all()[pause-1]))
	r.must(after.Unmarshal(wire.all()[pause]))
	if fmt.Sprint(after.SSRC) != alice.expect("sending audio ") || !after.Marker ||
		after.SequenceNumber != before.SequenceNumber+1 || after.Timestamp-before.Timestamp < 8000/4 {
		t.Errorf("a pause of 300 ms lies between %v and %v", before, after)
	}
	alice.setAbsent(true)
	wire.quiet(t)
}

func TestTheGateShowsLossAndDropsWhatIsLate(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	wire := r.tap(r.session.Audio.Group)
	alice, from := r.gated("alice")
	alice.tell("unmute alice")
	stop := r.sender(from, "ready", rtp.Header{SSRC: 1})
	wire.await(t, 1)
	stop()
	wire.quiet(t)
	wire.quiet(t)

	conn, start := r.dial(from), len(wire.all())
	for _, sequence := range []uint16{10, 11, 11, 14, 13, 15} {
		datagram, _ := rtp.Packet{Header: rtp.Header{Version: 2, SSRC: 2, SequenceNumber: sequence}, Payload: []byte{0}}.Marshal()
		conn.Write(datagram)
	}
	testenv.Until(t, "four packets pass", func() bool { return len(wire.all()) >= start+4 })
	var offsets []byte
	for _, datagram := range wire.all()[start:] {
		offsets = append(offsets, datagram[3]-wire.all()[start][3])
	}
	if !bytes.Equal(offsets, []byte{0, 1, 4, 5}) {
		t.Errorf("the sequence numbers run %v", offsets)
	}
}

func TestTheGateDoesTheSRTP(t *testing.T) {
	t.Parallel()
	r := newRig(t, private)
	wire := r.tap(r.session.Audio.Group)
	alice, from := r.gated("alice")
	carol := r.player()
	key := randomKey()
	alice.setKey(key)
	carol.setKey(key)
	carol.tell(alice.source(), "unmute alice")
	alice.tell("unmute alice")
	r.sender(from, "a secret word", rtp.Header{SSRC: 1})
	carol.plays("a secret word")
	if wire.await(t, 1); bytes.Contains(slices.Concat(wire.all()...), []byte("secret")) {
		t.Error("the payload crossed the network in the clear")
	}
}

func TestFFmpegsOpusReachesTheAudioToolUnderTheSessionsPayloadType(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	alice, from := r.gated("alice", "--format", "opus")
	alice.tell("unmute alice")
	alice.expect("formats send opus")
	r.ffmpeg(nil, "-re -stream_loop -1 -i", r.toneFile(aliceHz), "-ar", "48000", "-c:a", "libopus", "-f", "rtp", "rtp://"+from)
	carol, recording := r.listener(alice)
	carol.tell("unmute alice")
	r.hears(recording, aliceHz)
}

func TestTheGateSaysWhatIsWrongWithAProgram(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	wire := r.tap(r.session.Audio.Group)
	alice, from := r.gated("alice")
	alice.tell("unmute alice")
	r.dial(from).Write([]byte("G@\x00\x10 an MPEG transport stream"))
	alice.expect("fault gate-not-rtp audio The gate is being sent something that is not RTP")
	stop := r.sender(from, "noise", rtp.Header{SSRC: 1, PayloadType: 97})
	alice.expect("fault gate-unknown-format audio The gate cannot tell which format")
	if wire.quiet(t); len(wire.all()) > 0 {
		t.Error("an unknown format was sent as L24")
	}
	stop()
	r.sender(from, "G.722", rtp.Header{SSRC: 1, PayloadType: 9})
	alice.expect("notice The program behind the gate sends a format that the session does not list")
	if wire.await(t, 5); strings.Count(alice.said.String(), "notice") != 1 {
		t.Errorf("want each notice once:\n%s", &alice.said)
	}
	stop = r.sender(from, "rival", rtp.Header{SSRC: 2})
	alice.expect("fault gate-second-program")
	stop()
	for _, name := range []string{"gate-not-rtp", "gate-unknown-format", "gate-second-program"} {
		alice.expect("mended " + name)
	}
}

func TestTheGateSaysWhenAProgramOrAPlayerIsMissing(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	alice, from := r.gated("alice")
	carol := r.player()
	carol.data.Close()
	carol.tell(alice.source(), "unmute alice")
	alice.tell("unmute alice")
	alice.expect("fault gate-no-program")
	r.sender(from, "hello", rtp.Header{SSRC: 1})
	alice.expect("mended gate-no-program")
	carol.expect("fault gate-no-player")
	var err error
	carol.data, err = r.listenUDP(carol.data.LocalAddr().(*net.UDPAddr).Port)
	r.must(err)
	carol.plays("hello")
	carol.expect("mended gate-no-player")
}

func TestOnlyAProgramsMediaGetsTheFormatsPayloadType(t *testing.T) {
	t.Parallel()
	const key, noise = "\x05\x0a\x00\xa0", "\x40"
	r := newRig(t)
	wire := r.tap(r.session.Audio.Group)
	alice, from := r.gated("alice", "--format", "opus")
	alice.tell("unmute alice")
	stop := r.sender(from, "first", rtp.Header{SSRC: 1, PayloadType: 97})
	wire.await(t, 1)
	stop()
	wire.quiet(t)
	time.Sleep(time.Second) // the first program's hold on the gate
	before, conn := len(wire.all()), r.dial(from)
	for i, p := range []struct {
		payloadType uint8
		payload     string
	}{{101, key}, {120, "speech"}, {101, key}, {96, key}, {105, noise}, {120, "tiny"}, {120, "the end"}} {
		header := rtp.Header{Version: 2, SSRC: 2, PayloadType: p.payloadType, SequenceNumber: uint16(i), Timestamp: uint32(960 * i)}
		datagram, _ := rtp.Packet{Header: header, Payload: []byte(p.payload)}.Marshal()
		conn.Write(datagram)
	}
	testenv.Until(t, "the last packet is sent", func() bool { all := wire.all(); return bytes.HasSuffix(all[len(all)-1], []byte("the end")) })
	var sent []string
	var p, last rtp.Packet
	r.must(last.Unmarshal(wire.all()[before-1]))
	for _, datagram := range wire.all()[before:] {
		r.must(p.Unmarshal(datagram))
		if sent = append(sent, string(p.Payload)); p.PayloadType != last.PayloadType || p.SequenceNumber != last.SequenceNumber+1 {
			t.Errorf("%v follows %v", p, last)
		}
		last = p
	}
	if !slices.Equal(sent, []string{"speech", "tiny", "the end"}) {
		t.Errorf("sent as Opus: %q", sent)
	}
	alice.expect("notice The program behind the gate sends a second payload type")
	if times := strings.Count(alice.said.String(), "telephone events"); times != 1 {
		t.Errorf("the telephone events were named %d times", times)
	}
}

func TestAnIdleGateKeepsThePlayerAliveUntilItEnds(t *testing.T) {
	t.Parallel()
	carol := newRig(t).player()
	saysBye := func() bool {
		packets, err := rtcp.Unmarshal(carol.read(carol.control))
		carol.must(err)
		_, bye := packets[len(packets)-1].(*rtcp.Goodbye)
		return bye
	}
	if saysBye() {
		t.Error("the first report says BYE")
	}
	carol.process.Stop()
	testenv.Until(t, "the gate says BYE", saysBye)
}

func TestTheGatePrintsThePlayersSDP(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	var out testenv.SharedText
	to := r.freeAddress()
	_, port, _ := net.SplitHostPort(to)
	carol := r.seat("carol")
	cmd := carol.gate("--to", port, "--format", "L24")
	cmd.Stdout = &out
	gate := r.start(cmd)
	carol.expect("formats receive l24")
	if code := gate.Stop(); code != 0 {
		t.Errorf("exit code %d after SIGTERM", code)
	}
	want := "v=0\no=- 0 0 IN IP4 127.0.0.1\ns=Test\nc=IN IP4 127.0.0.1\nt=0 0\nm=audio " + port + " RTP/AVP 97\na=rtpmap:97 L24/48000\n"
	if got := strings.ReplaceAll(out.String(), "\r", ""); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestWrongUseOfTheGate(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	alice := r.seat("alice")
	busy, _ := r.ports()
	free := r.freeAddress()
	for _, c := range []struct {
		flags []string
		code  int
		want  string
	}{
		{nil, 2, "give --from"},
		{[]string{"--from", "127.0.0.1:none"}, 2, "such as 127.0.0.1:6000"},
		{[]string{"--from", r.session.Audio.Group.String()}, 2, "multicast group"},
		{[]string{"--from", free, "--to", free}, 2, "use two ports"},
		{[]string{"--to", free, "--media", "text"}, 2, "audio or video"},
		{[]string{"--to", free, "--format", "mp3"}, 2, "use one of pcmu"},
		{[]string{"--to", free, "--payload-type", "200"}, 2, "from 96 to 127"},
		{[]string{"--to", free, "--sdp", r.file}, 2, "overwrite the session file"},
		{[]string{"--to", free, "--sdp", r.dir}, 1, "a path that you can write to"},
		{[]string{"--to", free, "--media", "video"}, 1, "has no video"},
		{[]string{"--from", busy.LocalAddr().String()}, 1, "choose a free port"},
	} {
		gate := r.start(alice.gate(c.flags...))
		if code := gate.Wait(); code != c.code || !strings.Contains(gate.Said(), c.want) {
			t.Errorf("%v: exit code %d and %q, want %d and %q", c.flags, code, gate.Said(), c.code, c.want)
		}
	}
	if text, _ := os.ReadFile(r.file); !bytes.Equal(text, r.session.Marshal()) {
		t.Error("the session file changed")
	}
}

// BenchmarkGate measures the delay from a program to a player through two gates, one at each end,
// beside that of a bare socket.
func BenchmarkGate(b *testing.B) {
	b.Run("no-gate", func(b *testing.B) {
		r := newRig(b)
		p := &player{seat: r.seat("carol")}
		p.data, _ = r.ports()
		p.measure(b, p.data.LocalAddr().String())
	})
	for name, change := range map[string]func(*session.Session){"two-gates": func(*session.Session) {}, "two-gates-srtp": private} {
		b.Run(name, func(b *testing.B) {
			r := newRig(b, change)
			alice, from := r.gated("alice")
			carol, key := r.player(), randomKey()
			alice.setKey(key)
			carol.setKey(key)
			carol.tell(alice.source(), "unmute alice")
			alice.tell("unmute alice")
			carol.measure(b, from)
		})
	}
}

// measure pauses between packets, so that each finds the gates asleep, as in real use.
func (p *player) measure(b *testing.B, from string) {
	const pause = 5 * time.Millisecond
	time.Sleep(time.Second)
	conn, packet := p.dial(from), rtp.Packet{Header: rtp.Header{Version: 2}, Payload: make([]byte, 160)}
	var delays []time.Duration
	for b.Loop() {
		packet.SequenceNumber++
		packet.Timestamp += uint32(8000 * pause / time.Second)
		datagram, _ := packet.Marshal()
		start := time.Now()
		conn.Write(datagram)
		p.read(p.data)
		delays = append(delays, time.Since(start))
		time.Sleep(pause)
	}
	slices.Sort(delays)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(delays[len(delays)/2].Microseconds()), "median-µs")
	b.ReportMetric(float64(delays[len(delays)*99/100].Microseconds()), "p99-µs")
}
