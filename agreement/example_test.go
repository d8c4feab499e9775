package agreement_test

import (
	"crypto/ed25519"
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/ctconf/ct/agreement"
)

// agenda lets anyone propose the next topic, if a majority agrees.
type agenda struct{}

func (agenda) Vars() agreement.Vars { return agreement.Vars{"topic": agreement.String("")} }

func (agenda) Terms(agreement.View, agreement.Poll) (agreement.Terms, error) {
	return agreement.Terms{Rule: agreement.Majority}, nil
}

func (agenda) Carries(agreement.View, agreement.Poll) (bool, error) { return false, nil }

func (agenda) Changes(_ agreement.View, p agreement.Poll) (agreement.Vars, error) {
	return agreement.Vars{"topic": p.Args["topic"]}, nil
}

// Two members agree on a topic. The loop stands in for a clock and a socket.
func Example() {
	source := []byte("agenda")
	var members []*agreement.Engine
	for i, name := range []string{"first", "second"} {
		seed := [32]byte{byte(i)} // a real member takes this and its key from crypto/rand
		e, err := agreement.New(0, agreement.Config{
			Session: []byte("weekly"), Name: name, Key: ed25519.NewKeyFromSeed(seed[:]), Seed: seed, Epoch: 1,
			Policy: agreement.HashOf(source), Source: source,
			Load: func([]byte) (agreement.Rules, error) { return agenda{}, nil },
		})
		if err != nil {
			log.Fatal(err)
		}
		members = append(members, e)
	}
	for now := time.Duration(0); now < 3*time.Second; now += 10 * time.Millisecond {
		if now == 2*time.Second {
			members[0].Start(now, "Next Topic", agreement.Vars{"topic": agreement.String("budget")})
		}
		for i, e := range members {
			e.Tick(now)
			datagrams, events := e.Drain()
			for _, datagram := range datagrams {
				members[1-i].Receive(now, datagram, netip.Addr{})
			}
			for _, event := range events {
				switch event := event.(type) {
				case agreement.Query:
					fmt.Println("member", i, "is asked about", event.Poll.Args["topic"])
					e.Vote(now, event.Poll.ID, agreement.Yes)
				case agreement.Changed:
					if event.Live {
						fmt.Println("member", i, "has the topic", event.View.Var("topic"))
					}
				}
			}
		}
	}
	// Output:
	// member 1 is asked about "budget"
	// member 0 has the topic "budget"
	// member 1 has the topic "budget"
}
