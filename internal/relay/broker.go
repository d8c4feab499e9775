package relay

import (
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
)

// A Broker says where a NATS server or cluster is, and how to log in.
type Broker struct {
	URL string // or several, with commas; it may hold a user and password, or a token

	User, Password, Token string
	Creds, NKey           string // files: a user's JWT and seed, or a seed alone
	CA, Cert, Key         string // PEM files for TLS
}

// nodes reads the URLs. No error quotes one, since a fault may put a password
// in any part of it.
func (b Broker) nodes() (nodes []node, err error) {
	for server := range strings.SplitSeq(b.URL, ",") {
		u, err := url.Parse(strings.TrimSpace(server))
		if err != nil || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) || u.Hostname() == "" ||
			strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return nil, errors.New("the broker's URL will not do: give nats://HOST:PORT, or tls://, ws:// or wss://, " +
				"and percent-encode any punctuation in a password")
		}
		nodes = append(nodes, node{url: *u})
	}
	return nodes, nil
}

// Check reports what is wrong with b, as far as shows without connecting.
func (b Broker) Check() error {
	if (b.Cert == "") != (b.Key == "") {
		return errors.New("a client certificate needs both --tls-cert and --tls-key")
	}
	_, err := b.nodes()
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
