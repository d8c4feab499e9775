package rtpmedia_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/pion/rtp"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/rtpmedia"
)

// wire is a Group in memory. A real one is a UDP socket that has joined the
// session's multicast group.
type wire struct {
	arriving <-chan []byte
	sent     chan<- []byte
	closed   chan struct{}
}

func (w wire) Read(buf []byte) (int, netip.AddrPort, error) {
	select {
	case datagram := <-w.arriving:
		return copy(buf, datagram), netip.MustParseAddrPort("192.0.2.1:5004"), nil
	case <-w.closed:
		return 0, netip.AddrPort{}, net.ErrClosed
	}
}

func (w wire) Write(datagram []byte) error {
	select {
	case w.sent <- bytes.Clone(datagram):
	default: // lost, as on any network
	}
	return nil
}

func (w wire) Close() error {
	close(w.closed)
	return nil
}

// pcmuStream is a session whose RTP comes from arriving and goes to sent.
func pcmuStream(arriving <-chan []byte, sent chan<- []byte) rtpmedia.Stream {
	return rtpmedia.Stream{
		Formats: []rtpmedia.Format{{PayloadType: 0, Name: "pcmu", Rate: 8000, Channels: 1}},
		Open: func(socket rtpmedia.Socket) (rtpmedia.Group, error) {
			if socket.RTCP {
				return wire{closed: make(chan struct{})}, nil
			}
			return wire{arriving, sent, make(chan struct{})}, nil
		},
	}
}

// coordinate plays the part of ct join: it claims a bus, and tells its state to
// any tool that says hello.
func coordinate(state ...string) *confbus.Bus {
	bus, err := confbus.Claim(0)
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		for message, err := bus.Receive(); err == nil; message, err = bus.Receive() {
			if message.Verb != "hello" {
				continue
			}
			for _, line := range state {
				words := strings.Fields(line)
				bus.Send(words[0], words[1:]...)
			}
		}
	}()
	return bus
}

// The audio tool sends once its coordinator has given the member the floor.
func ExampleRunAudio() {
	bus := coordinate("coordinator alice", "mute all", "unmute alice")
	defer bus.Close()

	ctx, stop := context.WithCancel(context.Background())
	sent := make(chan []byte, 1)
	go func() {
		defer stop()
		var packet rtp.Packet
		if err := packet.Unmarshal(<-sent); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("alice sends payload type %d, %d bytes at a time\n", packet.PayloadType, len(packet.Payload))
	}()

	err := rtpmedia.RunAudio(ctx, rtpmedia.AudioConfig{
		Stream:      pcmuStream(nil, sent),
		Bus:         bus.Number(),
		In:          "-",
		RawIn:       bytes.NewReader(make([]byte, 2*8000*60)), // a silent minute
		SendSilence: true,
		Out:         "none",
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: alice sends payload type 0, 160 bytes at a time
}

// Bob and Carol both send, but the player behind the gate gets only the one who
// has the floor.
func ExampleRunGate() {
	bus := coordinate("coordinator alice", "mute all",
		"source bob audio 1 192.0.2.1", "source carol audio 2 192.0.2.1", "unmute carol")
	defer bus.Close()

	player, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		log.Fatal(err)
	}
	defer player.Close()
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		defer stop()
		var packet rtp.Packet
		buf := make([]byte, 1500)
		if n, err := player.Read(buf); err != nil || packet.Unmarshal(buf[:n]) != nil {
			log.Fatal("the player got no RTP")
		}
		fmt.Printf("the player gets %s\n", packet.Payload)
	}()

	arriving := make(chan []byte)
	go func() { // the part of the other members
		for n, beat := uint16(0), time.Tick(20*time.Millisecond); ; n++ {
			for i, voice := range []string{"Bob's voice", "Carol's voice"} {
				header := rtp.Header{Version: 2, SSRC: uint32(i + 1), SequenceNumber: n, Timestamp: 160 * uint32(n)}
				datagram, _ := rtp.Packet{Header: header, Payload: []byte(voice)}.Marshal()
				select {
				case arriving <- datagram:
				case <-ctx.Done():
					return
				}
			}
			<-beat
		}
	}()

	err = rtpmedia.RunGate(ctx, rtpmedia.GateConfig{
		Stream: pcmuStream(arriving, nil),
		Bus:    bus.Number(),
		To:     player.LocalAddr().(*net.UDPAddr).AddrPort(),
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: the player gets Carol's voice
}

func ExampleCanSend() {
	for _, format := range []rtpmedia.Format{
		{PayloadType: 3, Name: "gsm", Rate: 8000, Channels: 1},
		{PayloadType: 9, Name: "g722", Rate: 8000, Channels: 1},
	} {
		fmt.Println(format.Name, rtpmedia.CanSend(format) == nil)
	}
	// Output:
	// gsm true
	// g722 false
}
