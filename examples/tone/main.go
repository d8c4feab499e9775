// Tone is the smallest media tool that obeys ct: it sends a tone as RTP, and only while its member
// may talk. All that it knows of the conference comes from the bus (docs/reference/bus.md).
//
//	ct new demo.sdp --local --group 239.255.7.0 --port 5004
//	ct join demo.sdp --bus 7 --no-audio
//	go run ./examples/tone -bus 7 -to 239.255.7.0:5004 -iface lo
package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"net"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"
	"golang.org/x/net/ipv4"

	"github.com/ctconf/ct/confbus"
)

const (
	pcmu          = 0    // the payload type
	rate          = 8000 // Hz
	packetSamples = 160
	packetTime    = time.Second * packetSamples / rate

	// patience is how long a tool may go on after ct last said "coordinator".
	patience = 3 * time.Second
)

func main() {
	number := flag.Int("bus", 0, "the bus of ct join")
	group := flag.String("to", "", "the session's audio `GROUP:PORT` (IPv4)")
	iface := flag.String("iface", "", "the network interface that ct join uses")
	hz := flag.Float64("hz", 440, "the pitch")
	flag.Parse()

	bus, err := confbus.Open(*number)
	if err != nil {
		log.Fatal(err)
	}
	out, err := newSender(*group, *iface, *hz)
	if err != nil {
		log.Fatalf("check -to and -iface: %v", err)
	}
	log.Fatal(run(bus, out))
}

func run(bus *confbus.Bus, out *sender) error {
	messages := make(chan confbus.Message)
	go func() {
		for {
			message, err := bus.Receive()
			if err != nil {
				log.Fatal(err)
			}
			messages <- message
		}
	}()

	var floor floor
	packets, seconds := time.Tick(packetTime), time.Tick(time.Second)
	err := bus.Send("hello")
	for err == nil {
		select {
		case message := <-messages:
			floor.follow(message)
			if message.Verb == "coordinator" {
				// Listeners hear only a source that ct has tied to this member.
				err = bus.Send("sending", "audio", fmt.Sprint(out.header.SSRC))
			}
		case <-seconds:
			if !floor.known() {
				err = bus.Send("hello") // ct answers with its whole state
			}
		case <-packets:
			err = out.next(floor.known() && floor.mine)
		}
	}
	return err
}

// floor is what the bus has said about this member's right to talk.
type floor struct {
	me    string    // this member's CNAME
	heard time.Time // when ct last showed that it is alive
	told  bool      // ct has given its whole state since it was last missed
	mine  bool
}

func (f *floor) known() bool { return f.told && time.Since(f.heard) < patience }

func (f *floor) follow(m confbus.Message) {
	if len(m.Args) == 0 {
		return
	}
	switch who := m.Args[0]; m.Verb {
	case "coordinator":
		f.told = f.known() && who == f.me
		f.me, f.heard = who, time.Now()
	case "mute", "unmute":
		f.told = f.told || who == "all" // the whole state starts so
		if who == "all" || who == f.me {
			f.mine = m.Verb == "unmute"
		}
	}
}

// A sender makes the tone and sends it to the group.
type sender struct {
	conn   *ipv4.PacketConn
	group  *net.UDPAddr
	hz     float64
	header rtp.Header
}

func newSender(group, ifaceName string, hz float64) (*sender, error) {
	to, err := net.ResolveUDPAddr("udp4", group)
	if err != nil {
		return nil, err
	}
	iface, err := net.InterfaceByName(ifaceName)
	if err != nil {
		return nil, err
	}
	// ct ties the source to the address of its own interface, so send from that.
	source := new(net.UDPAddr)
	addrs, _ := iface.Addrs()
	for _, addr := range addrs {
		if prefix, ok := addr.(*net.IPNet); ok && source.IP == nil {
			source.IP = prefix.IP.To4()
		}
	}
	socket, err := net.ListenUDP("udp4", source)
	if err != nil {
		return nil, err
	}
	s := &sender{conn: ipv4.NewPacketConn(socket), group: to, hz: hz}
	s.header = rtp.Header{Version: 2, PayloadType: pcmu, SSRC: rand.Uint32()}
	return s, s.conn.SetMulticastInterface(iface)
}

// next moves on by one packet. The timestamp runs on through a pause, and the marker ends it.
func (s *sender) next(talking bool) error {
	s.header.Timestamp += packetSamples
	if !talking {
		s.header.Marker = true
		return nil
	}
	packet := rtp.Packet{Header: s.header}
	for i := range uint32(packetSamples) {
		seconds := float64(s.header.Timestamp+i) / rate
		packet.Payload = append(packet.Payload, g711.EncodeUlawFrame(int16(8000*math.Sin(2*math.Pi*s.hz*seconds))))
	}
	s.header.SequenceNumber++
	s.header.Marker = false
	datagram, err := packet.Marshal()
	if err == nil {
		_, err = s.conn.WriteTo(datagram, nil, s.group)
	}
	return err
}
