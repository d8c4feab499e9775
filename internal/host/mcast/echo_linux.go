package mcast

import (
	"encoding/binary"
	"net"
	"net/netip"

	"golang.org/x/net/bpf"
	"golang.org/x/net/ipv4"
)

// ipHeader is Linux's SKF_NET_OFF. Other offsets count from the UDP header.
const ipHeader = 1<<32 - 0x100000

// dropEcho has the kernel drop what comes from source, so that a sender is not
// woken by its own datagrams. Read drops them anyway, so a failure is no fault.
func dropEcho(receiver *net.UDPConn, source netip.AddrPort) {
	const (
		sourceAt4, sourceAt6 = 12, 8
		whole, nothing       = 1 << 16, 0 // bytes of the datagram to keep
	)
	var program []bpf.Instruction
	keepUnless := func(offset uint32, size int, value uint32) {
		program = append(program, bpf.LoadAbsolute{Off: offset, Size: size},
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: value, SkipTrue: 1}, bpf.RetConstant{Val: whole})
	}
	keepUnless(0, 2, uint32(source.Port()))
	at := uint32(ipHeader + sourceAt4)
	if source.Addr().Is6() {
		at = ipHeader + sourceAt6
	}
	for address := source.Addr().AsSlice(); len(address) > 0; address, at = address[4:], at+4 {
		keepUnless(at, 4, binary.BigEndian.Uint32(address))
	}
	if filter, err := bpf.Assemble(append(program, bpf.RetConstant{Val: nothing})); err == nil {
		ipv4.NewPacketConn(receiver).SetBPF(filter) // the option is the same for IPv6
	}
}
