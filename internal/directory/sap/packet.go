// Package sap is the Session Announcement Protocol (RFC 2974), with no sockets
// or clock: a [Directory] takes packets and the time, and an [Announcer] gives
// packets.
//
// A conference has no owner that is sure to stay, so two of its members
// announce it, each under its own signature. Other tools read these packets as
// plain SAP, and a Directory lists theirs too.
package sap

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
)

// Port is the same for every group.
const Port = 9875

// MaxPayload bounds a description, also after decompression. The RFC advises
// 1 KiB; video devices send a few.
const MaxPayload = 8 << 10

var (
	localScope  = netip.MustParseAddr("239.255.255.255") // also AES67 devices
	globalScope = netip.MustParseAddr("224.2.127.254")   // also ffmpeg
	siteScope6  = netip.MustParseAddr("ff05::2:7ffe")
)

// Groups lists where announcers send.
var Groups = []netip.Addr{
	localScope, globalScope,
	netip.MustParseAddr("224.0.0.56"), // PulseAudio and PipeWire
	siteScope6,
	netip.MustParseAddr("ff0e::2:7ffe"), // ffmpeg
}

// GroupFor returns where to announce a session whose media are on group.
func GroupFor(group netip.Addr) netip.Addr {
	switch {
	case group.Is6():
		return siteScope6
	case group.As4()[0] == 239:
		return localScope
	}
	return globalScope
}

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

var errMalformed = errors.New("malformed SAP packet")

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
	if len(data) < wordSize || data[0]&versionMask != version1 || data[0]&flagEncrypted != 0 {
		return packet{}, errMalformed
	}
	flags, authStart := data[0], wordSize+4
	if flags&flagIPv6 != 0 {
		authStart = wordSize + 16
	}
	authEnd := authStart + int(data[1])*wordSize
	if len(data) < authEnd {
		return packet{}, errMalformed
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
			return packet{}, errMalformed
		}
		if p.payload, err = io.ReadAll(io.LimitReader(inflater, MaxPayload+1)); err != nil {
			return packet{}, errMalformed
		}
	}
	if len(p.payload) > MaxPayload {
		return packet{}, errMalformed
	}
	p.payload = cutType(p.payload)
	return p, nil
}

// cutType drops a leading SDP type. Any other stays, and fails as SDP.
func cutType(payload []byte) []byte {
	if kind, rest, ok := bytes.Cut(payload, []byte{0}); ok && bytes.EqualFold(kind, []byte(sdpType)) {
		return rest
	}
	return payload
}
