package main

import (
	"crypto/ed25519"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/session"
)

// This file speaks as much of docs/internals/protocol.md as a synthetic member needs.

const (
	kindAlive    = 1
	kindBye      = 2
	kindPoll     = 3
	kindResponse = 4
	kindState    = 5
	kindProbe    = 8

	sittingAt  = 50
	headerSize = 58
	ipOverhead = 28 // IPv4 and UDP
)

// A population is synthetic members. They have real keys and announce an audio
// source each, but check nothing: they hold whatever the real member holds.
type population struct {
	session agreement.Hash
	members []*synthetic
	keys    int // ever made

	sitting, counter, record []byte // as on the wire
}

type synthetic struct {
	key      ed25519.PrivateKey
	id       agreement.ID
	name     []byte
	address  netip.Addr
	sequence uint64
}

func keyOf(n int) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(binary.BigEndian.AppendUint64(make([]byte, ed25519.SeedSize-8), uint64(n)))
}

func newPopulation(s *session.Session) *population {
	return &population{session: agreement.HashOf(s.ID[:])}
}

func (p *population) add() *synthetic {
	p.keys++
	n := p.keys
	m := &synthetic{key: keyOf(n), name: fmt.Append(nil, "member", n), address: netip.AddrFrom4([4]byte{10, byte(n >> 16), byte(n >> 8), byte(n)})}
	m.id = agreement.IDOf(m.key.Public().(ed25519.PublicKey))
	p.members = append(p.members, m)
	return m
}

// hear follows the real member's record, and reports whether it has changed.
func (p *population) hear(datagram []byte) (decided bool) {
	const aliveCounter, aliveRecord, stateResult, stateCounter = 5, 6, 2, 3
	p.sitting = slices.Clone(datagram[sittingAt:headerSize])
	switch f := fieldsOf(datagram); {
	case datagram[1] == kindAlive && p.record == nil:
		p.counter, p.record = f[aliveCounter], f[aliveRecord]
	case datagram[1] == kindState && numberIn(f[stateCounter]) > numberIn(p.counter):
		p.counter, p.record = f[stateCounter], f[stateResult]
		return true
	}
	return false
}

// fieldsOf reads a well-formed message.
func fieldsOf(datagram []byte) map[byte][]byte {
	fields := map[byte][]byte{}
	for b := slices.Clone(datagram[headerSize : len(datagram)-ed25519.SignatureSize]); len(b) > 0; {
		size, n := binary.Uvarint(b[1:])
		fields[b[0]], b = b[1+n:][:size], b[1+n:][size:]
	}
	return fields
}

func (p *population) alive(m *synthetic) []byte { return p.aliveWith(m, nil, nil) }

func (p *population) aliveWith(m *synthetic, personal, tickets []byte) []byte {
	const allFormats, audioSource = 0x7f, 0
	address := m.address.AsSlice()
	info := slices.Concat([]byte{allFormats, allFormats, byte(len(address))}, address, []byte{audioSource}, address)
	return p.sign(m, kindAlive, m.name, info, personal, tickets, p.counter, p.record, number(uint64(len(p.members)+1)))
}

// raiseHand is an alive that puts the member in the queue.
func (p *population) raiseHand(m *synthetic, ticket int) []byte {
	hand := func(value []byte) []byte { return item(item([]byte{'m'}, []byte("hand")), value) }
	place, _ := binary.Append([]byte{'n'}, binary.BigEndian, float64(ticket))
	return p.aliveWith(m, hand([]byte{'b', 1}), hand(place))
}

func (p *population) bye(m *synthetic) []byte { return p.sign(m, kindBye) }

func (p *population) probe(m *synthetic, id agreement.ID) []byte {
	return p.sign(m, kindProbe, []byte(id))
}

func (p *population) requestFloor(m *synthetic, chair agreement.ID) []byte {
	nonce := number(m.sequence + 1)
	return p.sign(m, kindPoll, []byte(requestFloor), nil, p.counter, nonce, []byte(chair), m.name)
}

func (p *population) voteYes(m *synthetic, poll agreement.Hash) []byte {
	return p.sign(m, kindResponse, poll[:], number(1), nil, m.name)
}

// sign makes a message whose fields have the tags 1, 2 and so on.
func (p *population) sign(m *synthetic, kind byte, fields ...[]byte) []byte {
	const version = 2
	m.sequence++
	b := slices.Concat([]byte{version, kind}, p.session[:8], m.key.Public().(ed25519.PublicKey))
	b = append(binary.BigEndian.AppendUint64(b, m.sequence), p.sitting...)
	for i, content := range fields {
		if len(content) > 0 {
			b = item(append(b, byte(i+1)), content)
		}
	}
	return append(b, ed25519.Sign(m.key, b)...)
}

func item(b, content []byte) []byte {
	return append(binary.AppendUvarint(b, uint64(len(content))), content...)
}

func number(n uint64) (b []byte) {
	for ; n > 0; n >>= 8 {
		b = slices.Insert(b, 0, byte(n))
	}
	return b
}

func numberIn(b []byte) (n uint64) {
	for _, digit := range b {
		n = n<<8 | uint64(digit)
	}
	return n
}
