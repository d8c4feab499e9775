// Package sap is the Session Announcement Protocol (RFC 2974), with no sockets
// or clock: a [Directory] takes packets and the time, and an [Announcer] gives
// packets.
//
// A conference has no owner that is sure to stay, so two of its members
// announce it, each under its own signature. Other tools get an unsigned copy,
// and a Directory lists their announcements too.
package sap

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
)

// MaxPayload bounds a description, also after decompression. The RFC advises
// 1 KiB; video devices send a few.
const MaxPayload = 8 << 10

// The first byte of a packet.
const (
	versionMask    = 0xe0
	version1       = 0x20
	flagIPv6       = 0x10
	flagDeletion   = 0x04
	flagEncrypted  = 0x02
	flagCompressed = 0x01
)

const (
	sdpType  = "application/sdp"
	wordSize = 4 // the unit of the authentication data's length
)

var (
	errCut         = errors.New("the packet is cut short")
	errCompression = errors.New("its compressed data is damaged")
)

type packet struct {
	deletion bool
	hash     uint16 // changes with the description
	source   netip.Addr
	auth     []byte // whole words
	payload  []byte // SDP
}

func (p packet) marshal() []byte {
	flags := byte(version1)
	if p.source.Is6() {
		flags |= flagIPv6
	}
	if p.deletion {
		flags |= flagDeletion
	}
	head := binary.BigEndian.AppendUint16([]byte{flags, byte(len(p.auth) / wordSize)}, p.hash)
	return bytes.Join([][]byte{head, p.source.AsSlice(), p.auth, []byte(sdpType + "\x00"), p.payload}, nil)
}

func parsePacket(data []byte) (packet, error) {
	switch {
	case len(data) < wordSize:
		return packet{}, errCut
	case data[0]&versionMask != version1:
		return packet{}, errors.New("it is not SAP as in RFC 2974")
	case data[0]&flagEncrypted != 0:
		return packet{}, errors.New("it is encrypted")
	}
	flags, authStart := data[0], wordSize+4
	if flags&flagIPv6 != 0 {
		authStart = wordSize + 16
	}
	authEnd := authStart + int(data[1])*wordSize
	if len(data) < authEnd {
		return packet{}, errCut
	}
	p := packet{
		deletion: flags&flagDeletion != 0,
		hash:     binary.BigEndian.Uint16(data[2:]),
		auth:     data[authStart:authEnd],
		payload:  data[authEnd:],
	}
	p.source, _ = netip.AddrFromSlice(data[wordSize:authStart])

	// The type is optional, and senders differ on whether it is compressed.
	p.payload = cutType(p.payload)
	if flags&flagCompressed != 0 {
		inflater, err := zlib.NewReader(bytes.NewReader(p.payload))
		if err != nil {
			return packet{}, errCompression
		}
		if p.payload, err = io.ReadAll(io.LimitReader(inflater, MaxPayload+1)); err != nil {
			return packet{}, errCompression
		}
	}
	if len(p.payload) > MaxPayload {
		return packet{}, tooLarge(MaxPayload)
	}
	p.payload = cutType(p.payload)
	return p, nil
}

func tooLarge(limit int) error { return fmt.Errorf("it is larger than the limit of %d KiB", limit>>10) }

// cutType drops a leading SDP type. Any other stays, and fails as SDP.
func cutType(payload []byte) []byte {
	if kind, rest, ok := bytes.Cut(payload, []byte{0}); ok && bytes.EqualFold(kind, []byte(sdpType)) {
		return rest
	}
	return payload
}
