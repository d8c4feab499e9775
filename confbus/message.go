package confbus

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"strings"
)

// A packet is the magic number (4 bytes), a zero (2), the sender's process id
// (2), a Tcl list and a NUL.
const (
	magic      = 0x0ef5ee0a
	headerSize = 8
	maxPacket  = 512

	// addressSize is a payload length that vic takes for an IPv4 address.
	addressSize = 4

	// usualLength holds nearly every message, so that its text is allocated once.
	usualLength = 96
)

// processID is cut to the header's two bytes.
var processID = uint16(os.Getpid())

// A Message is a verb and its arguments, such as "mute" and "all".
type Message struct {
	Verb string
	Args []string
}

// String returns the message as a Tcl list on one line, with no control
// characters. Evaluating it in Tcl calls the verb and substitutes nothing.
func (m Message) String() string {
	var list strings.Builder
	list.Grow(usualLength)
	writeWord(&list, m.Verb)
	for _, arg := range m.Args {
		list.WriteByte(' ')
		writeWord(&list, arg)
	}
	return list.String()
}

func encode(m Message) ([]byte, error) {
	list := m.String()
	if len(list)+1 == addressSize {
		list += " "
	}
	packet := binary.BigEndian.AppendUint32(make([]byte, 0, headerSize+len(list)+1), magic)
	packet = binary.BigEndian.AppendUint32(packet, uint32(processID))
	packet = append(append(packet, list...), 0)
	if len(packet) > maxPacket {
		return nil, fmt.Errorf("the message is %d bytes too long for the bus, whose packets hold %d", len(packet)-maxPacket, maxPacket)
	}
	return packet, nil
}

func decode(packet []byte) (Message, bool) {
	if len(packet) <= headerSize || len(packet) > maxPacket {
		return Message{}, false
	}
	if binary.BigEndian.Uint32(packet) != magic && binary.LittleEndian.Uint32(packet) != magic {
		return Message{}, false
	}
	list, _, terminated := bytes.Cut(packet[headerSize:], []byte{0})
	words, ok := splitList(strings.ToValidUTF8(string(list), "\uFFFD"))
	if !terminated || !ok || len(words) == 0 {
		return Message{}, false
	}
	return Message{words[0], words[1:]}, true
}
