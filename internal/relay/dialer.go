package relay

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	dialTimeout = 2 * time.Second
	// A dead server shows within three pings.
	pingInterval = time.Second
	pingsOut     = 2
	// writeTimeout gives up on a connection whose backlog is long stale.
	writeTimeout = 3 * time.Second
	// leastPayload holds an envelope with a datagram of a full Ethernet frame.
	leastPayload = 2048
)

// A node is one server of a broker.
type node struct {
	url      url.URL
	certName string // if it was learnt as an address, from a node with this name
}

// A dialer opens one connection after another to a broker. The library could
// reconnect by itself, but it gives up for good on an error that it does not
// know, and cannot find out that a server wants TLS first.
type dialer struct {
	broker        Broker
	given, learnt []node
	last          node // that took a connection
	tlsFirst      bool // as the last server wanted it
}

func newDialer(b Broker) (*dialer, error) {
	nodes, err := b.nodes()
	return &dialer{broker: b, given: nodes}, err
}

// dial tries each node once. Of their faults it returns one that says more than
// that a node is down, if there is one.
func (d *dialer) dial(handlers ...nats.Option) (*nats.Conn, *dialError) {
	login, err := d.broker.login()
	if err != nil {
		return nil, &dialError{brokerLogin, hosts(d.given), err, "give --nkey a file with a user's seed"}
	}
	nodes := slices.Concat(d.given, d.learnt)
	rand.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	if i := slices.Index(nodes, d.last); i >= 0 { // the likeliest to be down
		nodes = append(slices.Delete(nodes, i, i+1), d.last)
	}
	var fault *dialError
	for _, n := range nodes {
		conn, err := d.connect(n, slices.Concat(login, handlers))
		if err == nil {
			d.last = n
			return conn, nil
		}
		if fault == nil || fault.condition == brokerLost {
			fault = diagnose(n, err)
		}
	}
	if fault.condition == brokerLost {
		fault.where = hosts(d.given)
	}
	return nil, fault
}

// connect finds out who is to speak first. A server that wants TLS first says
// nothing, and one that does not answers a handshake with plain text.
func (d *dialer) connect(n node, options []nats.Option) (*nats.Conn, error) {
	conn, err := n.connect(d.tlsFirst, options)
	if outOfTurn(err) && !strings.HasPrefix(n.url.Scheme, "ws") {
		if other, otherErr := n.connect(!d.tlsFirst, options); !outOfTurn(otherErr) {
			conn, err, d.tlsFirst = other, otherErr, !d.tlsFirst
		}
	}
	return conn, err
}

func outOfTurn(err error) bool {
	_, plainText := errors.AsType[tls.RecordHeaderError](err)
	op, isOp := errors.AsType[*net.OpError](err)
	return plainText || isOp && op.Op == "read" || errors.Is(err, io.EOF) || errors.Is(err, nats.ErrNoInfoReceived)
}

// connect opens a connection for live traffic, which the library's defaults are not.
func (n node) connect(tlsFirst bool, options []nats.Option) (*nats.Conn, error) {
	if n.certName != "" {
		options = append([]nats.Option{nats.Secure(&tls.Config{ServerName: n.certName})}, options...)
	}
	if tlsFirst {
		options = append([]nats.Option{nats.TLSHandshakeFirst()}, options...)
	}
	conn, err := nats.Connect(n.url.String(), slices.Concat(options, []nats.Option{
		nats.Name("ct relay"),
		nats.NoEcho(),
		nats.NoReconnect(),
		nats.Timeout(dialTimeout),
		nats.SetCustomDialer(tcp{}),
		nats.PingInterval(pingInterval),
		nats.MaxPingsOutstanding(pingsOut),
		nats.FlusherTimeout(writeTimeout),
		nats.NoCallbacksAfterClientClose(),
	})...)
	if err == nil && conn.MaxPayload() < leastPayload {
		defer conn.Close()
		return nil, fmt.Errorf("%w: it takes only %d bytes", nats.ErrMaxPayload, conn.MaxPayload())
	}
	return conn, err
}

// learn keeps the other nodes that the last connection was told of. They are
// approached as that node was, with its login and its certificate's name.
func (d *dialer) learn(conn *nats.Conn, secure bool) {
	if !slices.Contains(d.given, d.last) {
		d.learnt = []node{d.last}
	} else {
		d.learnt = nil
	}
	for _, server := range conn.DiscoveredServers() {
		u, err := url.Parse(server)
		if err != nil || slices.ContainsFunc(d.given, func(n node) bool { return n.url.Host == u.Host }) {
			continue
		}
		n := node{url: d.last.url}
		if n.url.Host = u.Host; secure && net.ParseIP(u.Hostname()) != nil {
			n.certName = cmp.Or(d.last.certName, d.last.url.Hostname())
		}
		d.learnt = append(d.learnt, n)
	}
}

// hosts names nodes without their credentials.
func hosts(nodes []node) string {
	var names []string
	for _, n := range nodes {
		names = append(names, n.url.Scheme+"://"+n.url.Host)
	}
	return strings.Join(names, ",")
}

// tcp makes connections that end at the first write that fails. The library
// would go on writing, and wait as long again each time.
type tcp struct{ net.Conn }

func (tcp) Dial(network, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: dialTimeout, Control: limitBacklog}).Dial(network, address)
	if err != nil {
		return nil, err
	}
	return tcp{conn}, nil
}

func (t tcp) Write(p []byte) (int, error) {
	n, err := t.Conn.Write(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		t.Close()
	}
	return n, err
}
