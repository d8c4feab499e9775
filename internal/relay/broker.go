package relay

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	dialTimeout = 2 * time.Second
	// A dead server shows within three pings, and the next is tried at once.
	pingInterval = time.Second
	pingsOut     = 2
	// retryWait, and as much jitter, separate two rounds of all the servers.
	retryWait = 250 * time.Millisecond
	// writeTimeout gives up on a connection whose backlog is long stale.
	writeTimeout = 3 * time.Second
	// leastPayload holds an envelope with a datagram of a full Ethernet frame.
	leastPayload = 2048
)

// A Broker says where a NATS server or cluster is, and how to log in.
type Broker struct {
	URL string // or several, with commas; it may hold a user and password, or a token

	User, Password, Token string
	Creds, NKey           string // files: a user's JWT and seed, or a seed alone
	CA, Cert, Key         string // PEM files for TLS
}

// servers checks the URLs, and returns them without credentials. No error
// quotes one, since a fault may put a password in any part of it.
func (b Broker) servers() (string, error) {
	var names []string
	for server := range strings.SplitSeq(b.URL, ",") {
		u, err := url.Parse(strings.TrimSpace(server))
		if err != nil || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) || u.Hostname() == "" ||
			strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return "", errors.New("the broker's URL will not do: give nats://HOST:PORT, or tls://, ws:// or wss://, " +
				"and percent-encode any punctuation in a password")
		}
		names = append(names, u.Scheme+"://"+u.Host)
	}
	return strings.Join(names, ","), nil
}

// Check reports what is wrong with b, as far as shows without connecting.
func (b Broker) Check() error {
	if (b.Cert == "") != (b.Key == "") {
		return errors.New("a client certificate needs both --tls-cert and --tls-key")
	}
	_, err := b.servers()
	return err
}

func (b Broker) login() (options []nats.Option, err error) {
	add := func(given string, option nats.Option) {
		if given != "" {
			options = append(options, option)
		}
	}
	add(b.User, nats.UserInfo(b.User, b.Password))
	add(b.Token, nats.Token(b.Token))
	add(b.Creds, nats.UserCredentials(b.Creds))
	add(b.CA, nats.RootCAs(b.CA))
	add(b.Cert, nats.ClientCert(b.Cert, b.Key))
	if b.NKey != "" {
		var option nats.Option
		option, err = nats.NkeyOptionFromSeed(b.NKey)
		add(b.NKey, option)
	}
	return options, err
}

// connect opens a connection for live traffic, which the library's defaults are not.
func (b Broker) connect(handlers ...nats.Option) (*nats.Conn, error) {
	servers, err := b.servers()
	if err != nil {
		return nil, err
	}
	login, err := b.login()
	if err != nil {
		return nil, fmt.Errorf("cannot use the key for %s: %w; give --nkey a file with a user's seed", servers, err)
	}
	conn, err := nats.Connect(b.URL, slices.Concat(login, handlers, []nats.Option{
		nats.Name("ct relay"),
		nats.NoEcho(),
		nats.ReconnectBufSize(-1), // what is said during an outage is dropped, not sent after it
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(retryWait),
		nats.ReconnectJitter(retryWait, retryWait),
		nats.Timeout(dialTimeout),
		nats.Dialer(&net.Dialer{Timeout: dialTimeout, Control: limitBacklog}),
		nats.PingInterval(pingInterval),
		nats.MaxPingsOutstanding(pingsOut),
		nats.FlusherTimeout(writeTimeout),
		nats.ReconnectOnFlusherError(),
		nats.NoCallbacksAfterClientClose(),
	})...)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to %s: %w; %s", servers, err, remedy(err))
	}
	if limit := conn.MaxPayload(); limit < leastPayload {
		conn.Close()
		return nil, fmt.Errorf("%s takes messages of only %d bytes: raise its max_payload to %d or more", servers, limit, leastPayload)
	}
	return conn, nil
}

func remedy(err error) string {
	_, distrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, unreachable := errors.AsType[net.Error](err)
	switch {
	case errors.Is(err, nats.ErrAuthorization):
		return "check --creds, --nkey, NATS_USER and NATS_PASSWORD, or NATS_TOKEN"
	case distrusted:
		return "name the server as its certificate does, and give its authority with --tls-ca"
	case unreachable || errors.Is(err, nats.ErrNoServers):
		return "check the address, and that nats-server runs there"
	}
	return "check the credentials and TLS files against the server's configuration"
}
