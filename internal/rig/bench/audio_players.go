package main

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/ctconf/ct/confbus"
)

// A player receives PCMU streams, mixes them, and writes raw samples at 8 kHz.
// prepare returns its command, and the group to send each stream to.
type player struct {
	name    string
	prepare func(ctx context.Context, l *lab, heard, muted int) (*exec.Cmd, func(stream int) netip.AddrPort, error)
}

// A clocked player writes at a steady pace, as for a sound card. The others
// write when packets come, and leave jitter to whatever is behind them.
var players = []player{
	{"ct, clocked", prepareCT},
	{"GStreamer, clocked", gstreamer{clocked: true}.prepare},
	{"GStreamer", gstreamer{}.prepare},
	{"ffmpeg", prepareFFmpeg},
}

// prepareCT runs the audio tool as in a conference: all streams share a port,
// and it reports levels to a coordinator, whom this program plays.
func prepareCT(ctx context.Context, l *lab, heard, muted int) (*exec.Cmd, func(int) netip.AddrPort, error) {
	s, file, err := l.localSession()
	if err != nil {
		return nil, nil, err
	}
	bus, err := confbus.Claim(0)
	if err != nil {
		return nil, nil, err
	}
	context.AfterFunc(ctx, func() { bus.Close() })
	go func() {
		for bus.Send("coordinator", "listener") == nil {
			time.Sleep(time.Second)
		}
	}()
	go func() {
		for message, err := bus.Receive(); err == nil; message, err = bus.Receive() {
			if message.Verb != "hello" {
				continue
			}
			bus.Send("coordinator", "listener")
			bus.Send("mute", "all")
			for i := range heard + muted {
				if bus.Send("source", memberName(i), "audio", strconv.Itoa(streamNumber(i, heard)+1), "127.0.0.1"); i < heard {
					bus.Send("unmute", memberName(i))
				}
			}
		}
	}()
	cmd := exec.Command(l.ct, "audio", file, "--bus", strconv.Itoa(bus.Number()), "--in", "none", "--out", "-")
	return cmd, func(int) netip.AddrPort { return s.Audio.Group }, nil
}

// ownPort gives the peers a port for each stream, which spares them telling
// the streams apart.
func ownPort(stream int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{239, 255, 0, 1}), uint16(5004+2*stream))
}

type gstreamer struct{ clocked bool }

// prepare cuts the jitter buffer from its default of 200 ms to one
// packet, and mixes in blocks of 20 ms as ct does, which halves its wake-ups.
func (g gstreamer) prepare(_ context.Context, _ *lab, heard, _ int) (*exec.Cmd, func(int) netip.AddrPort, error) {
	pipeline := fmt.Sprintf("-q audiomixer name=mix output-buffer-duration=%d ! audio/x-raw,format=S16LE,rate=8000,channels=1 ! fdsink sync=%t",
		packetPeriod, g.clocked)
	for i := range heard {
		pipeline += fmt.Sprintf(" udpsrc address=%v port=%d multicast-iface=lo"+
			" caps=application/x-rtp,media=audio,encoding-name=PCMU,clock-rate=8000,payload=0"+
			" ! rtpjitterbuffer latency=%d ! rtppcmudepay ! mulawdec ! mix.", ownPort(i).Addr(), ownPort(i).Port(), packetPeriod.Milliseconds())
	}
	return exec.Command("gst-launch-1.0", strings.Fields(pipeline)...), ownPort, nil
}

// prepareFFmpeg turns off the probing, which would leave seconds of sound queued.
func prepareFFmpeg(_ context.Context, l *lab, heard, _ int) (*exec.Cmd, func(int) netip.AddrPort, error) {
	description := fmt.Sprintf("v=0\ns=streams\nc=IN IP4 %v/0\n", ownPort(0).Addr())
	for i := range heard {
		description += fmt.Sprintf("m=audio %d RTP/AVP 0\n", ownPort(i).Port())
	}
	file := l.path(".sdp")
	args := append(strings.Fields("-nostdin -loglevel error -protocol_whitelist file,udp,rtp -localaddr 127.0.0.1 -fflags nobuffer -probesize 32 -analyzeduration 0 -i"), file)
	if heard > 1 {
		args = append(args, "-filter_complex", fmt.Sprintf("amix=inputs=%d:normalize=0", heard))
	}
	args = append(args, strings.Fields("-flush_packets 1 -f s16le -")...)
	return exec.Command("ffmpeg", args...), ownPort, os.WriteFile(file, []byte(description), 0o600)
}
