package member

import (
	"crypto/ed25519"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/session"
)

// unsigned leaves out the signatures, which would hide the rest of the work.
type unsigned struct{}

func (unsigned) Sign(ed25519.PrivateKey, []byte) []byte        { return make([]byte, ed25519.SignatureSize) }
func (unsigned) Verify(ed25519.PublicKey, []byte, []byte) bool { return true }

// BenchmarkHandOff is a listener's work to check and apply a Give Floor.
func BenchmarkHandOff(b *testing.B) {
	l, trusting := newLAN(b, "chaired", session.Open), func(c *Config) { c.Signer = unsigned{} }
	alice, bob := l.add("alice", trusting), l.add("bob", trusting)
	l.run(5 * time.Second)
	var decisions [][]byte
	for i := range b.N {
		who := agreement.String(string([]ID{alice.id, bob.id}[i%2]))
		alice.Do(l.now, Poll{Label: "Give Floor", Args: Vars{"who": who}})
		decisions = append(decisions, alice.Drain().Datagrams[0])
	}
	b.ReportAllocs()
	b.ResetTimer()
	for i, decision := range decisions {
		bob.Receive(l.now+time.Duration(i)*10*time.Millisecond, decision, alice.config.Address)
		if len(bob.Drain().Bus) == 0 {
			b.Fatalf("decision %d was not applied", i)
		}
	}
}
