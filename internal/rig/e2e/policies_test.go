package e2e

import (
	"fmt"
	"testing"

	"github.com/ctconf/ct/internal/rig/testenv"
)

func TestQueueHandsOver(t *testing.T) {
	alice, bob, carol := onLoopback(t, "--policy", "round-table").trio()
	bob.send("floor", fields{"want": true})
	hear(only(bob), alice, bob, carol)
	carol.poll("Request Floor", nil)
	testenv.Until(t, "carol is in the queue", func() bool { return fmt.Sprint(alice.status()["queue"]) == "["+carol.id+"]" })
	bob.send("floor", fields{"want": false})
	hear(only(carol), alice, bob, carol)
}

// The speaker hears the previous speaker, who sends on another group.
func TestChannels(t *testing.T) {
	alice, bob, carol := onLoopback(t, "--policy", "alx-multichannel").trio()
	bob.poll("Request Floor", nil)
	hear(only(bob), alice, carol)
	carol.poll("Request Floor", nil)
	hear(only(carol), alice, bob)
	hear(only(bob), carol)
}
