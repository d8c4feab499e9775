package relay

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/relay/bridge"
	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestBrokerRestarts(t *testing.T) {
	t.Parallel()
	broker, sites := startServer(t, server.Options{}), newSites(t, 2)
	a, b, port := sites[0], sites[1], portOf(broker)
	a.relay(via(broker))
	b.relay(via(broker))
	connected(a, b)

	broker.Shutdown()
	a.expectLog("broker has ended")
	meanwhile := []string{a.send(bridge.RTP(0), pcmuSize), a.send(bridge.ControlLane, pcmuSize)}
	startServer(t, server.Options{Port: port})
	connected(a, b)
	a.expectLog("Reconnected")
	if b.got(meanwhile...) != 0 {
		t.Error("what was sent during the outage arrived after it")
	}
}

func startCluster(t testing.TB, common server.Options) (nodes []*server.Server) {
	for i := range 3 {
		options := common
		options.ServerName = fmt.Sprint("node", i)
		options.Cluster = server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: server.RANDOM_PORT}
		for _, node := range nodes {
			options.Routes = append(options.Routes, server.RoutesFromStr("nats://"+node.ClusterAddr().String())...)
		}
		nodes = append(nodes, startServer(t, options))
	}
	testenv.Until(t, "the cluster forms", func() bool {
		return nodes[0].NumRemotes()+nodes[1].NumRemotes()+nodes[2].NumRemotes() == 6
	})
	return nodes
}

func TestClusterNodeDies(t *testing.T) {
	t.Parallel()
	nodes, sites := startCluster(t, server.Options{}), newSites(t, 3)
	for i, s := range sites {
		s.relay(via(nodes[i])) // each learns of the other nodes from its own
	}
	connected(sites...)
	nodes[0].Shutdown()
	sites[0].expectLog("Reconnected")
	connected(sites...)
}

// Nodes tell of each other by address, while their certificate has only a name.
func TestLearntNodeGetsTheLoginAndTheName(t *testing.T) {
	t.Parallel()
	cert, key, options := certified(t, &x509.Certificate{DNSNames: []string{"localhost"}})
	options.Username, options.Password = "site", "p"
	nodes, here := startCluster(t, options), newSites(t, 1)[0]
	here.relay(Options{Broker: Broker{URL: fmt.Sprint("tls://site:p@localhost:", portOf(nodes[0])), CA: cert, Cert: cert, Key: key}})
	nodes[0].Shutdown()
	here.expectLog("Reconnected")
	here.expectConditions()
}

func TestPayloadLimit(t *testing.T) {
	t.Parallel()
	if _, err := Start(via(startServer(t, server.Options{MaxPayload: 1024}))); !strings.Contains(fmt.Sprint(err), "max_payload") {
		t.Errorf("with too small a limit: %v", err)
	}
	broker, sites := startServer(t, server.Options{MaxPayload: leastPayload}), newSites(t, 2)
	a, b := sites[0], sites[1]
	a.relay(via(broker))
	b.relay(via(broker))
	connected(a, b)
	a.send(bridge.RTP(0), leastPayload)
	a.expectLog("too large for the broker")
	testenv.Until(t, "a full frame crosses", func() bool {
		frame := a.send(bridge.RTP(0), 1472)
		a.reaches(b, bridge.RTP(0))
		return b.got(frame) == 1
	})
}

func TestSlowRelayDropsAndRecovers(t *testing.T) {
	t.Parallel()
	broker, sites := startServer(t, server.Options{}), newSites(t, 2)
	a, b := sites[0], sites[1]
	a.relay(via(broker))
	rb, _ := b.relay(via(broker))
	connected(a, b)
	func() {
		rb.mutex.Lock() // as if it got no processor time
		defer rb.mutex.Unlock()
		testenv.Until(t, "the relay says that it is behind", func() bool {
			for range inboxSize / 8 {
				a.send(bridge.RTP(0), pcmuSize)
			}
			return strings.Contains(b.log(), "cannot keep up")
		})
	}()
	connected(a, b)
}

func writeFile(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, content, 0o600))
	return path
}

// selfSigned returns the files of a certificate for loopback, which serves as
// the authority, the server's and the client's, and a server that demands it.
func selfSigned(t *testing.T) (certFile, keyFile string, options server.Options) {
	return certified(t, &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}})
}

func certified(t *testing.T, template *x509.Certificate) (certFile, keyFile string, options server.Options) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template.NotAfter = time.Now().Add(time.Hour)
	cert, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	check(t, err)
	certFile = writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}))
	keyFile = writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}))
	var config *tls.Config
	config, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: certFile, KeyFile: keyFile, CaFile: certFile, Verify: true})
	check(t, err)
	return certFile, keyFile, server.Options{TLSConfig: config, TLSVerify: true, TLSTimeout: testenv.Patience.Seconds()}
}

// newKey returns a NATS key with its public and secret texts.
func newKey(t *testing.T, kind nkeys.PrefixByte) (pair nkeys.KeyPair, public string, seed []byte) {
	pair, err := nkeys.CreatePair(kind)
	check(t, err)
	public, _ = pair.PublicKey()
	seed, _ = pair.Seed()
	return pair, public, seed
}

// operated returns a user's credentials file, and a server that trusts its issuer.
func operated(t *testing.T) (creds string, options server.Options) {
	operator, operatorID, _ := newKey(t, nkeys.PrefixByteOperator)
	account, accountID, _ := newKey(t, nkeys.PrefixByteAccount)
	_, userID, seed := newKey(t, nkeys.PrefixByteUser)
	accountToken, err := jwt.NewAccountClaims(accountID).Encode(operator)
	check(t, err)
	userToken, err := jwt.NewUserClaims(userID).Encode(account)
	check(t, err)
	text, err := jwt.FormatUserConfig(userToken, seed)
	check(t, err)
	resolver := &server.MemAccResolver{}
	check(t, resolver.Store(accountID, accountToken))
	return writeFile(t, text), server.Options{TrustedKeys: []string{operatorID}, AccountResolver: resolver}
}

func TestLoggingIn(t *testing.T) {
	t.Parallel()
	const secret = "s3cret"
	cert, key, withTLS := selfSigned(t)
	creds, withOperator := operated(t)
	_, user, seed := newKey(t, nkeys.PrefixByteUser)
	address := func(options server.Options) string { return startServer(t, options).Addr().String() }
	password, token := address(server.Options{Username: "site", Password: secret}), address(server.Options{Authorization: secret})
	secure, keyed, trusting := address(withTLS), address(server.Options{Nkeys: []*server.NkeyUser{{Nkey: user}}}), address(withOperator)
	withTLS.TLSHandshakeFirst = true
	first := address(withTLS)
	stopped := startServer(t, server.Options{})
	gone := stopped.Addr().String()
	stopped.Shutdown()

	for _, c := range []struct {
		broker Broker
		says   string // empty for success
	}{
		{Broker{URL: "nats://" + password, User: "site", Password: secret}, ""},
		{Broker{URL: "nats://site:" + secret + "@" + password}, ""},
		{Broker{URL: "nats://" + gone + ", nats://site:" + secret + "@" + password}, ""},
		{Broker{URL: "nats://" + token, Token: secret}, ""},
		{Broker{URL: "nats://" + keyed, NKey: writeFile(t, seed)}, ""},
		{Broker{URL: "nats://" + trusting, Creds: creds}, ""},
		{Broker{URL: "tls://" + secure, CA: cert, Cert: cert, Key: key}, ""},
		{Broker{URL: "tls://" + first, CA: cert, Cert: cert, Key: key}, ""},

		{Broker{URL: "nats://other:" + secret + "@" + password}, "NATS_PASSWORD"},
		{Broker{URL: "nats://" + secret + "x@" + token}, "NATS_TOKEN"},
		{Broker{URL: "nats://site:" + secret + "@" + gone}, "that nats-server runs"},
		{Broker{URL: "nats://" + keyed, NKey: writeFile(t, []byte(secret))}, "--nkey"},
		{Broker{URL: "nats://" + trusting, Creds: writeFile(t, []byte(secret))}, "credentials"},
		{Broker{URL: "nats://" + trusting, Creds: "missing.creds"}, "missing.creds"},
		{Broker{URL: "tls://" + secure, Cert: cert, Key: key}, "--tls-ca"},
		{Broker{URL: "nats://" + first}, "--tls-ca"},
		{Broker{URL: "tls://" + password, CA: cert}, "secure connection not available"},
		{Broker{URL: "nats://site:" + secret + "%@" + password}, "percent-encode"},
		{Broker{URL: "nats://" + secret + "/x@" + token}, "percent-encode"},
		{Broker{URL: "nats://" + secret + ",x@" + token}, "percent-encode"},
		{Broker{URL: "http://site:" + secret + "@" + password}, "nats://HOST:PORT"},
	} {
		r, err := Start(Options{Broker: c.broker, Health: func(health.Change) {}})
		if err == nil {
			r.Close()
		}
		if text := fmt.Sprint(err); (err == nil) != (c.says == "") || !strings.Contains(text, c.says) || strings.Contains(text, secret) {
			t.Errorf("%+v: %v; want %q and no secret", c.broker, err, c.says)
		}
	}
}
