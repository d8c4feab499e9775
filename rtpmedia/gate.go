package rtpmedia

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/ctconf/ct/internal/host/episode"
	"github.com/ctconf/ct/internal/host/sockbuf"
	"github.com/ctconf/ct/rtpmedia/internal/splice"
	"github.com/ctconf/ct/rtpmedia/internal/spool"
)

const (
	// gateTick is the slowest pace that an endpoint allows. Packets do not wait for it.
	gateTick = 100 * time.Millisecond

	// A source that has stopped keeps the stream for this long: more than the gaps between the
	// bursts of a live sender, and for video, than between the frames of a shared screen.
	audioHold = 500 * time.Millisecond
	videoHold = 2 * time.Second

	// The clock rates of nearly all payload types that need no rtpmap line (RFC 3551).
	staticAudioRate = 8000
	staticVideoRate = 90000
)

// GateConfig describes a gate. It needs From, To or both.
type GateConfig struct {
	// Stream's first format is the one that the program sends and the player expects.
	Stream Stream
	Video  bool // Stream is the session's video, not its audio
	Bus    int  // the number of the member's bus; may be 0 for a plain stream

	// From is where the gate listens for a program's RTP.
	From netip.AddrPort

	// To is where a player listens for RTP. RTCP goes to the next port.
	To netip.AddrPort

	// PayloadType, unless 0, is the number under which the player gets the first format.
	PayloadType uint8

	// Warn, if set, gets each notice and fault that the gate puts on the bus. It is called from any
	// goroutine.
	Warn func(string)
}

// RunGate puts programs that know only RTP under floor control, until ctx ends. It sends what
// arrives at From as this member's source while the member may talk, and delivers the speaker to
// To as one source that never changes. It does not decode, so it cannot mix: of several speakers
// it delivers the one that the bus has in focus, or else the one that began first.
func RunGate(ctx context.Context, config GateConfig) error {
	switch {
	case len(config.Stream.Formats) == 0:
		return errors.New("the stream has no formats")
	case !config.From.IsValid() && !config.To.IsValid():
		return errors.New("a gate needs a program to send for or a player to deliver to")
	}
	g := &gate{config: config, buffer: sockbuf.Burst, told: map[string]bool{}}
	defer g.close()
	if err := g.open(); err != nil {
		return err
	}
	for ticks := time.Tick(gateTick); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-ticks:
			g.do(func(now time.Time) {
				g.endpoint.Tick(now)
				g.outlet.keepAlive(now)
				g.inspect(now)
			})
		}
	}
}

// A gate joins an inlet and an outlet to a link, whose lock guards them.
type gate struct {
	*link
	config GateConfig
	buffer int    // bytes to ask for at From
	inlet  *inlet // nil with no program
	outlet *outlet
	spools []*spool.Spool

	episodes     episode.Tracker
	told         map[string]bool // notices that have been given
	toldOfBuffer bool
}

func (g *gate) open() (err error) {
	if g.link, err = newLink(g.config.Stream, g.config.Bus, g.config.Warn); err != nil {
		return err
	}
	g.episodes.Lull, g.episodes.Report = gateLull, g.Report
	if g.config.From.IsValid() {
		if g.inlet, err = g.openInlet(); err != nil {
			return err
		}
	}
	if g.outlet, err = g.openOutlet(); err != nil {
		return err
	}
	g.attach(g.kind(), g.outlet, g.introduction()...)
	if err = g.start(g.outlet.steer); err == nil && g.inlet != nil {
		g.readers.Go(g.inlet.run)
	}
	return err
}

// close undoes as much as open has done. The player is last, when nothing more can come for it.
func (g *gate) close() {
	if g.inlet != nil {
		g.inlet.port.Close()
	}
	for _, s := range g.spools {
		s.Close()
	}
	g.link.close()
	if g.outlet != nil {
		g.outlet.close()
	}
}

// paced returns a function that hands datagrams to pass. Video goes through a spool, so that the
// socket that it came from is read promptly and the next one is not flooded.
func (g *gate) paced(pass func(datagram []byte)) func(datagram []byte) {
	if !g.config.Video {
		return pass
	}
	s := spool.New()
	g.spools = append(g.spools, s)
	g.readers.Go(func() { s.Run(pass) })
	return func(datagram []byte) {
		if !s.Put(datagram) {
			g.note(time.Now(), behind)
		}
	}
}

func (g *gate) kind() string {
	if g.config.Video {
		return "video"
	}
	return "audio"
}

// introduction keeps a negotiation from moving to a format that the programs do not know.
func (g *gate) introduction() (messages [][]string) {
	name := g.stream.Formats[0].Name
	if !g.config.Video && g.config.From.IsValid() {
		messages = append(messages, []string{"formats", "send", name})
	}
	if !g.config.Video && g.config.To.IsValid() {
		messages = append(messages, []string{"formats", "receive", name})
	}
	return messages
}

// format returns what the session says of a payload type, or else a stand-in.
func (g *gate) format(payloadType uint8) (f Format, listed bool) {
	i := slices.IndexFunc(g.stream.Formats, func(f Format) bool { return f.PayloadType == payloadType })
	if i >= 0 {
		f = g.stream.Formats[i]
	}
	if f.Rate <= 0 {
		if f.Rate = staticAudioRate; g.config.Video {
			f.Rate = staticVideoRate
		}
	}
	return f, i >= 0
}

func (g *gate) spliceConfig() splice.Config {
	return splice.Config{
		Rate:     func(payloadType uint8) int { f, _ := g.format(payloadType); return f.Rate },
		Hold:     audioHold,
		MarkCuts: !g.config.Video,
		Start:    rtp.Header{SSRC: rand.Uint32(), SequenceNumber: uint16(rand.Uint32()), Timestamp: rand.Uint32()},
	}
}
