package member

import (
	"encoding/binary"
	"net/netip"
	"slices"
)

// info is what a member announces about its media tools. It rides in every
// alive, so it is compact, and empty for a member without tools:
//
//	send formats, receive formats  1 byte each, a bit for each of formatNames
//	address                        1 byte of length, then 0, 4 or 16 bytes
//	each source                    1 byte (kind << 4 | salt length), SSRC (4), salt
type info struct {
	send, receive formatSet
	address       netip.Addr
	sources       []source
}

// A source is one RTP stream.
type source struct {
	kind kind
	ssrc uint32
	salt string // for its SRTP key; empty in an open session
}

const (
	saltSize = 8
	// sourcesPerKind allows for ct's audio tool, a gate, and one of them
	// restarted. It also keeps the info within agreement.MaxInfo.
	sourcesPerKind = 3
)

type kind byte

// The order of these lists is part of the wire format.
var (
	kindNames   = []string{"audio", "video"}
	formatNames = []string{"pcmu", "pcma", "gsm", "dvi4", "l16", "l24", "opus"}
)

func parseKind(name string) (kind, bool) {
	i := slices.Index(kindNames, name)
	return kind(i), i >= 0
}

func (k kind) String() string { return kindNames[k] }

type formatSet byte

func formatsOf(names []string) (set formatSet) {
	for bit, name := range formatNames {
		if slices.Contains(names, name) {
			set |= 1 << bit
		}
	}
	return set
}

func (set formatSet) names() (names []string) {
	for bit, name := range formatNames {
		if set&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return names
}

func (in info) encode() string {
	if in.send == 0 && in.receive == 0 && len(in.sources) == 0 {
		return ""
	}
	address := in.address.AsSlice()
	b := append([]byte{byte(in.send), byte(in.receive), byte(len(address))}, address...)
	for _, s := range in.sources {
		b = append(b, byte(s.kind)<<4|byte(len(s.salt)))
		b = append(binary.BigEndian.AppendUint32(b, s.ssrc), s.salt...)
	}
	return string(b)
}

// decodeInfo reads as much as makes sense, skipping sources of unknown kinds.
func decodeInfo(b string) (in info) {
	const head, sourceHead = 3, 5
	if len(b) < head || len(b) < head+int(b[2]) {
		return in
	}
	in.send, in.receive = formatSet(b[0]), formatSet(b[1])
	end := head + int(b[2])
	in.address, _ = netip.AddrFromSlice([]byte(b[head:end]))
	for b = b[end:]; len(b) >= sourceHead; b = b[end:] {
		if end = sourceHead + int(b[0]&0xf); end > len(b) {
			break
		}
		s := source{kind(b[0] >> 4), binary.BigEndian.Uint32([]byte(b[1:sourceHead])), b[sourceHead:end]}
		if int(s.kind) < len(kindNames) && (s.salt == "" || len(s.salt) == saltSize) {
			in.add(s)
		}
	}
	return in
}

func (in *info) remove(s source) {
	in.sources = slices.DeleteFunc(in.sources, func(old source) bool { return old.kind == s.kind && old.ssrc == s.ssrc })
}

// add puts a source last, dropping the oldest of its kind to make room.
func (in *info) add(s source) {
	in.remove(s)
	var same []int
	for i, old := range in.sources {
		if old.kind == s.kind {
			same = append(same, i)
		}
	}
	if len(same) == sourcesPerKind {
		in.sources = slices.Delete(in.sources, same[0], same[0]+1)
	}
	in.sources = append(in.sources, s)
}
