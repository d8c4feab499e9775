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
	socket  *net.UDPConn // nil with no player
	local   *net.UDPConn // connected to a player on loopback, so that its absence shows
	send    func(datagram []byte)
	seam    splice.Seam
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
		config.OnCut = func(atEntry bool) {
			if out.seam.Open(); !atEntry {
				g.noticeOnce("A speaker's video had no key frame for 2 s, so the picture is wrong until one comes: have each sender make one every second (with ffmpeg, -g 25)")
			}
		}
	}
	config.OnTaken = func(time.Time) {
		g.noticeOnce("Several members are sending at once, and the player behind the gate gets only one: the gate does not mix")
	}
	var err error
	if out.socket, err = net.ListenUDP("udp", nil); err != nil {
		return nil, fmt.Errorf("cannot open a socket for the player: %w", err)
	}
	if g.config.To.Addr().IsLoopback() {
		out.local, _ = net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(g.config.To)) // the other socket will do
	}
	out.send, out.ssrc = g.paced(out.write), config.Start.SSRC
	out.splicer, out.buffer = splice.New[*endpoint.Source](config), make([]byte, maxDatagram)
	return out, nil
}

// close says BYE, so that a player that records can finish its file.
func (out *outlet) close() {
	if out.socket != nil {
		out.report(true)
		out.socket.Close()
	}
	if out.local != nil {
		out.local.Close()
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
	if format, _ := out.format(p.PayloadType); !out.seam.Mend(format.Name, p) {
		out.noticeOnce("A speaker's H.264 began with no IDR picture, so the last speaker can show through: have each sender close its GOPs (with ffmpeg, -x264-params open-gop=0)")
	}
	if !out.relabel(p, arrival) {
		return
	}
	if n, err := p.Header.MarshalTo(out.buffer); err == nil { // it is no longer than the one that came
		out.send(out.buffer[:n+copy(out.buffer[n:], p.Payload)])
	}
}

// write needs no lock.
func (out *outlet) write(datagram []byte) {
	var err error
	if out.local == nil {
		_, err = out.socket.WriteToUDPAddrPort(datagram, out.config.To)
	} else if _, err = out.local.Write(datagram); err != nil {
		_, _ = out.local.Write(datagram) // the error was an earlier datagram's, and this one was not sent
	}
	if err != nil {
		out.note(time.Now(), noPlayer)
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
