package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"

	"github.com/ctconf/ct/internal/host/mcast"
	"github.com/ctconf/ct/internal/rig/soundtest"
)

const (
	packetSamples = int(packetPeriod / samplePeriod)

	// Every stream is a quiet tone of its own, so that the mix shows who is in
	// it. The first also has a loud click now and then, which times the path.
	maxHeard      = 16
	toneLevel     = 600
	clickLevel    = 22000
	clickPackets  = 25
	clickSamples  = 16
	mutedSenders  = 100
	playerWarm    = 2 * time.Second // start-up is left out
	processorGoal = 0.5
)

// toneOf is a multiple of 50 Hz, so that all of a stream's packets are alike.
// Streams from maxHeard on are muted, and share a tone.
func toneOf(stream int) float64 { return float64(300 + 150*min(stream, maxHeard)) }

// A playing is what one player made of some streams.
type playing struct {
	player                     string
	percent, resident, private float64
	delays                     []time.Duration
}

func measureAudio(l *lab, p plan) error {
	if slices.Max(p.members) > maxHeard {
		return fmt.Errorf("-members must be at most %d", maxHeard)
	}
	t := newTable("streams\tplayer\t% of a core\t÷ ct\tresident MB\tprivate MB\tdelay median ms\tp99 ms")
	defer t.print()
	row := func(streams any, got, ct playing) {
		t.row("%v\t%s\t%s\t%s\t%s\t%s\t%s\t%s", streams, got.player, figure(got.percent), figure(got.percent/ct.percent),
			figure(got.resident), figure(got.private), ms(got.delays, 50), ms(got.delays, 99))
	}
	var first playing
	for i, heard := range p.members {
		var results []playing
		for _, player := range players {
			got, err := listen(l, player, heard, 0, p.window)
			if err != nil {
				return fmt.Errorf("%s with %d streams: %w", player.name, heard, err)
			}
			results = append(results, got)
			row(heard, got, results[0])
		}
		ct, best := results[0], slices.MinFunc(results[1:], func(a, b playing) int { return cmp.Compare(a.percent, b.percent) })
		if i == 0 {
			first = ct
		}
		against := fmt.Sprintf("ct ÷ %s, mixing %d", best.player, heard)
		t.atMost(against+", processor time", ct.percent/best.percent, processorGoal)
		t.atMost(against+", delay", float64(median(ct.delays))/float64(median(best.delays)), 1)
	}
	got, err := listen(l, players[0], 1, mutedSenders, p.window)
	if err != nil {
		return fmt.Errorf("ct with muted senders: %w", err)
	}
	row(fmt.Sprintf("1, and %d muted", mutedSenders), got, first)
	return nil
}

// listen runs a player on some streams, and checks that it mixes the right ones.
func listen(l *lab, player player, heard, muted int, window time.Duration) (got playing, err error) {
	got.player = player.name
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	cmd, groupOf, err := player.prepare(ctx, l, heard, muted)
	if err != nil {
		return got, err
	}
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	e := &ear{}
	if err := play(cmd, e.hear); err != nil {
		return got, err
	}
	defer func() {
		cmd.Process.Kill()
		if cmd.Wait(); err != nil {
			err = fmt.Errorf("%w\n%s", err, &complaints)
		}
	}()
	var streams []*stream
	for i := range heard + muted {
		s, err := newStream(streamNumber(i, heard), groupOf(i))
		if err != nil {
			return got, err
		}
		defer s.conn.Close()
		streams = append(streams, s)
	}
	go send(ctx, streams, e)

	mixed := func() bool { return e.mixes(heard) }
	if err := until("every stream is in the mix", mixed); err != nil {
		return got, err
	}
	time.Sleep(min(playerWarm, window))
	e.takeDelays()
	pid := process(cmd.Process.Pid)
	var errs [4]error
	got.percent, errs[0] = pid.load(window)
	got.resident, errs[1] = pid.megabytes(peakResident)
	got.private, errs[2] = pid.megabytes(private)
	errs[3] = until("a click in the right mix", func() bool {
		got.delays = append(got.delays, e.takeDelays()...)
		return len(got.delays) > 0 && mixed()
	})
	return got, errors.Join(errs[:]...)
}

// streamNumber is a stream's SSRC, less one, and picks its tone.
func streamNumber(i, heard int) int {
	if i < heard {
		return i
	}
	return maxHeard + i
}

type stream struct {
	conn   *mcast.Conn
	packet rtp.Packet
}

func newStream(number int, group netip.AddrPort) (*stream, error) {
	conn, err := mcast.Open(group, mcast.Options{Local: true, SendOnly: true})
	tone := soundtest.Tone(toneOf(number), toneLevel, sampleRate, packetSamples)
	return &stream{conn, rtp.Packet{
		Header:  rtp.Header{Version: 2, SSRC: uint32(number + 1)},
		Payload: g711.EncodeUlaw(soundtest.Bytes(tone)),
	}}, err
}

// send spreads the streams' packets evenly, as unrelated senders would.
func send(ctx context.Context, streams []*stream, e *ear) {
	began, gap := time.Now(), packetPeriod/time.Duration(len(streams))
	for n := 0; ctx.Err() == nil; n++ {
		s := streams[n%len(streams)]
		s.packet.SequenceNumber++
		s.packet.Timestamp += uint32(packetSamples)
		datagram, _ := s.packet.Marshal() // fails only for header extensions
		time.Sleep(time.Until(began.Add(time.Duration(n) * gap)))
		if n%(clickPackets*len(streams)) == 0 {
			copy(datagram[s.packet.Header.MarshalSize():], bytes.Repeat([]byte{g711.EncodeUlawFrame(clickLevel)}, clickSamples))
			e.expectClick()
		}
		s.conn.Write(datagram)
	}
}

// An ear listens to a player's output.
type ear struct {
	mu      sync.Mutex
	clicked time.Time // zero once it has been heard
	delays  []time.Duration
	recent  []int16
}

func (e *ear) expectClick() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.clicked = time.Now()
}

func (e *ear) hear(pcm []int16, at time.Time) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if onset, found := firstAbove(clickLevel/2, pcm, at); found && !e.clicked.IsZero() {
		e.delays, e.clicked = append(e.delays, onset.Sub(e.clicked)), time.Time{}
	}
	e.recent = append(e.recent, pcm...)
	e.recent = e.recent[max(0, len(e.recent)-sampleRate/5):]
}

func (e *ear) takeDelays() (delays []time.Duration) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delays, e.delays = e.delays, nil
	return delays
}

// mixes reports whether the latest sound has the first streams and no others.
func (e *ear) mixes(heard int) bool {
	e.mu.Lock()
	recent := slices.Clone(e.recent)
	e.mu.Unlock()
	for stream := range maxHeard + 1 {
		if present := soundtest.Amplitude(recent, toneOf(stream), sampleRate) > toneLevel/2; present != (stream < heard) {
			return false
		}
	}
	return true
}
