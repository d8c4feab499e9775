package rtpmedia

import (
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/ctconf/ct/rtpmedia/internal/endpoint"
	"github.com/ctconf/ct/rtpmedia/internal/report"
	"github.com/ctconf/ct/rtpmedia/internal/splice"
)

// keepAliveEvery is well within the ten seconds of silence after which ffmpeg gives up.
const keepAliveEvery = 2 * time.Second

// An outlet delivers the speaker to a local player.
type outlet struct {
	*gate
	socket  *net.UDPConn // nil with no player; not connected, so a player that is not there yet is no error
	splicer *splice.Splicer[*endpoint.Source]
	focus   string // a CNAME
	buffer  []byte

	ssrc       uint32
	nextReport time.Time
}

func (g *gate) openOutlet() (*outlet, error) {
	out := &outlet{gate: g}
	if !g.config.To.IsValid() {
		return out, nil
	}
	config := g.spliceConfig()
	if g.config.Video {
		config.Hold = videoHold
		config.IsEntry = func(p *rtp.Packet) bool {
			f, _ := g.format(p.PayloadType)
			return splice.IsEntry(f.Name, p.Payload)
		}
	}
	var err error
	if out.socket, err = net.ListenUDP("udp", nil); err != nil {
		return nil, fmt.Errorf("cannot open a socket for the player: %w", err)
	}
	out.ssrc = config.Start.SSRC
	out.splicer, out.buffer = splice.New[*endpoint.Source](config), make([]byte, maxDatagram)
	return out, nil
}

// close says BYE, so that a player that records can finish its file.
func (out *outlet) close() {
	if out.socket != nil {
		out.report(true)
		out.socket.Close()
	}
}

func (out *outlet) steer(words []string, _ time.Time) {
	if len(words) > 1 && words[0] == "focus" {
		out.focus = words[1]
	}
}

// Packet passes on a packet of a source that may be heard, if that source has the stream.
func (out *outlet) Packet(from *endpoint.Source, p *rtp.Packet, arrival time.Time) {
	if out.socket == nil || !out.splicer.Pass(from, from.Name() == out.focus, p, arrival) {
		return
	}
	if p.PayloadType != out.stream.Formats[0].PayloadType {
		out.noticeOnce("A speaker uses another format than the player behind the gate expects: if it falls silent, restart both with ct gate --format")
	} else if out.config.PayloadType != 0 {
		p.PayloadType = out.config.PayloadType
	}
	n, err := p.Header.MarshalTo(out.buffer)
	if err == nil {
		n += copy(out.buffer[n:], p.Payload)
		_, err = out.socket.WriteToUDPAddrPort(out.buffer[:n], out.config.To)
	}
	if err != nil {
		out.noticeOnce("The gate cannot reach the player: check the address in --to")
	}
}

// Silence frees the stream for the next speaker.
func (out *outlet) Silence(from *endpoint.Source) {
	if out.socket != nil {
		out.splicer.Release(from)
	}
}

// keepAlive shows the player that the stream is still there while nobody speaks.
func (out *outlet) keepAlive(now time.Time) {
	if out.socket != nil && now.After(out.nextReport) {
		out.nextReport = now.Add(keepAliveEvery)
		out.report(false)
	}
}

func (out *outlet) report(leaving bool) {
	if datagram, err := (report.Report{SSRC: out.ssrc, CNAME: "ct gate", Leaving: leaving}).Marshal(); err == nil {
		to := out.config.To
		_, _ = out.socket.WriteToUDPAddrPort(datagram, netip.AddrPortFrom(to.Addr(), to.Port()+1)) // players need not listen there
	}
}
