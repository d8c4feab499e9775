package relay

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// The conditions that a relay raises.
const (
	brokerLost        = "broker-lost"
	brokerCertificate = "broker-certificate"
	brokerLogin       = "broker-login"
	brokerLimit       = "broker-limit"
	brokerPermissions = "broker-permissions"
	brokerPayload     = "broker-payload"
	relayBehind       = "relay-behind"
	relayDropping     = "relay-dropping"
	relayPressure     = "relay-pressure"
	relayFile         = "relay-file"
)

// A dialError is why no connection could be made.
type dialError struct {
	condition string
	where     string
	err       error
	remedy    string // a clause
}

func (e *dialError) Error() string {
	return fmt.Sprintf("cannot connect to %s: %v; %s", e.where, e.err, e.remedy)
}

func diagnose(n node, err error) *dialError {
	_, distrusted := errors.AsType[*tls.CertificateVerificationError](err)
	op, isOp := errors.AsType[*net.OpError](err)
	_, unresolved := errors.AsType[*net.DNSError](err)
	condition, remedy := brokerLogin, "check the credentials and TLS files against the server's configuration"
	switch {
	case errors.Is(err, nats.ErrAuthorization):
		remedy = "check --creds, --nkey, NATS_USER and NATS_PASSWORD, or NATS_TOKEN"
	case errors.Is(err, nats.ErrMaxPayload):
		condition, remedy = brokerLimit, fmt.Sprintf("raise its max_payload to %d or more", leastPayload)
	case strings.Contains(strings.ToLower(err.Error()), "connections exceeded"): // the library gives only the text
		condition, remedy = brokerLimit, "raise its max_connections"
	case distrusted:
		condition, remedy = brokerCertificate, "renew the certificate if it has expired, name the server as it does, and give its authority with --tls-ca"
	case isOp && op.Op == "remote error": // a TLS alert
		condition, remedy = brokerCertificate, "give --tls-cert and --tls-key a current certificate that the server trusts"
	case errors.Is(err, nats.ErrTLS) && !outOfTurn(err):
		condition = brokerCertificate
	case isOp || unresolved || errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF):
		condition, remedy = brokerLost, "check the address, and that nats-server runs there"
	}
	return &dialError{condition, hosts([]node{n}), err, remedy}
}

// lull is how long drops must have stopped for their cause to count as mended.
// It spans the gap between key frames.
const lull = 10 * time.Second
