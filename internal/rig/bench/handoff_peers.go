package main

import (
	"crypto/ed25519"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"slices"
	"time"

	"github.com/hashicorp/serf/serf"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/ctconf/ct/internal/host/mcast"
)

const (
	grantSize = 250 // bytes; about that of ct's decision
	subject   = "floor"
)

// grants make the message that every peer carries: signed by member 0, and
// checked by each of the others. There are no rules and no record.
type grants struct {
	key    ed25519.PrivateKey
	public ed25519.PublicKey
	finish *finishLine
}

func newGrants(finish *finishLine) grants {
	key := keyOf(0)
	return grants{key, key.Public().(ed25519.PublicKey), finish}
}

func (g grants) contender(name string, send func(grant []byte) error) []contender {
	return []contender{{name, func(speaker int) error {
		body := make([]byte, grantSize-ed25519.SignatureSize, grantSize)
		binary.BigEndian.PutUint32(body, uint32(speaker))
		err := send(append(body, ed25519.Sign(g.key, body)...))
		g.finish.applied(0, speaker)
		return err
	}}}
}

func (g grants) receive(member int, grant []byte) {
	const signatureAt = grantSize - ed25519.SignatureSize
	signer := trustingSigner{&g.finish.timing}
	if member != 0 && len(grant) == grantSize && signer.Verify(g.public, grant[:signatureAt], grant[signatureAt:]) {
		g.finish.applied(member, int(binary.BigEndian.Uint32(grant)))
	}
}

// closing returns a function that closes all of some members.
func closing[T any](members []T, close func(T)) func() {
	return func() {
		for _, m := range members {
			close(m)
		}
	}
}

// gatherLimit is the least that any signed hand-off can cost: one datagram, on
// the same kind of socket as ct's.
func gatherLimit(_ *lab, size int, finish *finishLine) (group, error) {
	g, conns := newGrants(finish), []*mcast.Conn{}
	for i := range size {
		conn, err := mcast.Open(netip.MustParseAddrPort("239.255.0.1:5004"), mcast.Options{Local: true})
		if err != nil {
			return group{}, err
		}
		conns = append(conns, conn)
		go receive(conn, func(datagram []byte) { g.receive(i, datagram) })
	}
	return group{g.contender(nameLimit, conns[0].Write), closing(conns, func(c *mcast.Conn) { c.Close() })}, nil
}

// gatherBusyLimit adds as many signed datagrams as ct's members send when idle.
// On a machine each that costs nothing. Here they all share the same cores, and
// this shows how much of ct's delay is due to that.
func gatherBusyLimit(l *lab, size int, finish *finishLine) (group, error) {
	g, err := gatherLimit(l, size, finish)
	if err != nil {
		return g, err
	}
	limit := &g.contenders[0]
	limit.name = nameBusy
	rate := min(size+watchedAlives, idleAlives)
	go func() {
		const nobody = 0 // no round waits for this speaker
		for due := time.Now(); limit.handOff(nobody) == nil; time.Sleep(time.Until(due)) {
			due = due.Add(time.Duration(rand.ExpFloat64() * float64(time.Second) / float64(rate)))
		}
	}()
	return g, nil
}

// ct's alives each second: one from each member and three more from both the
// chair and the speaker, up to what the budget allows.
const watchedAlives, idleAlives = 6, 18

// receive hands on datagrams until the socket is closed.
func receive(conn *mcast.Conn, handle func(datagram []byte)) {
	for buf := make([]byte, 2048); ; {
		n, _, err := conn.Read(buf)
		if err != nil {
			return
		}
		handle(buf[:n])
	}
}

// gatherNATS has one server, and a TCP connection without TLS for each member.
func gatherNATS(_ *lab, size int, finish *finishLine) (group, error) {
	broker, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoLog: true, NoSigs: true})
	if err != nil {
		return group{}, err
	}
	if broker.Start(); !broker.ReadyForConnections(patience) {
		return group{}, errors.New("the NATS server did not start")
	}
	g, conns := newGrants(finish), []*nats.Conn{}
	for i := range size {
		conn, err := nats.Connect(broker.ClientURL(), nats.NoEcho())
		if err != nil {
			return group{}, err
		}
		conns = append(conns, conn)
		_, err = conn.Subscribe(subject, func(m *nats.Msg) { g.receive(i, m.Data) })
		if err := errors.Join(err, conn.Flush()); err != nil {
			return group{}, err
		}
	}
	publish := func(grant []byte) error { return conns[0].Publish(subject, grant) }
	return group{g.contender(nameNATS, publish), func() {
		closing(conns, (*nats.Conn).Close)()
		broker.Shutdown()
	}}, nil
}

// gatherSerf has Serf's LAN defaults, with no encryption and no coalescing.
func gatherSerf(_ *lab, size int, finish *finishLine) (group, error) {
	if size > serfPerCore*runtime.NumCPU() {
		fmt.Printf("Serf is left out: %d agents are too many to gather on %d cores.\n", size, runtime.NumCPU())
		return group{close: func() {}}, nil
	}
	g, agents := newGrants(finish), []*serf.Serf{}
	for i := range size {
		events := make(chan serf.Event, size)
		go func() {
			for event := range events {
				if user, ok := event.(serf.UserEvent); ok {
					g.receive(i, user.Payload)
				}
			}
		}()
		config := serf.DefaultConfig()
		config.NodeName, config.EventCh, config.LogOutput = memberName(i), events, io.Discard
		config.MemberlistConfig.BindAddr, config.MemberlistConfig.BindPort, config.MemberlistConfig.LogOutput = "127.0.0.1", 0, io.Discard
		agent, err := serf.Create(config)
		if err != nil {
			return group{}, err
		}
		agents = append(agents, agent)
	}
	// The first pass tells member 0 of everyone, and the second tells everyone.
	first := agents[0].Memberlist().LocalNode().Address()
	for _, agent := range slices.Concat(agents[1:], agents[1:]) {
		if _, err := agent.Memberlist().Join([]string{first}); err != nil {
			return group{}, err
		}
	}
	err := until("Serf's members know each other", func() bool {
		return !slices.ContainsFunc(agents, func(a *serf.Serf) bool { return a.Memberlist().NumMembers() < size })
	})
	if err != nil {
		return group{}, err
	}
	// Each agent passes on the news of each other, and until it has, an event
	// shares the packets with that.
	time.Sleep(settling + time.Duration(size)*serfNews)
	announce := func(grant []byte) error { return agents[0].UserEvent(subject, grant, false) }
	return group{g.contender(nameSerf, announce), closing(agents, func(a *serf.Serf) { a.Shutdown() })}, nil
}

// serfPerCore bounds a group of Serf's agents. The gossip about 500 arrivals
// overloads two cores, even at a few a second, and the group never forms.
const serfPerCore = 100

// serfNews is how long an agent takes to pass on one arrival: up to 12 times,
// in 15 packets a second that hold about 20 each.
const serfNews = 50 * time.Millisecond
